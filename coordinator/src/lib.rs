//! The Kedge coordinator: studies, leases, storage, gRPC and the dashboard.
