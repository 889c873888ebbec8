//! End-to-end tests of Kedge's binaries.
