//! The kedge command line.
