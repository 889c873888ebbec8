//! The Rust client of a Kedge coordinator.
