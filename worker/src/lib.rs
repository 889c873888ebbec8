//! The Kedge worker: lease, evaluate, heartbeat, report.
