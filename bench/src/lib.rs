//! Quality and speed measurements of Kedge, beside its peers.
