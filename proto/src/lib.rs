//! The kedge.v1 gRPC protocol.
