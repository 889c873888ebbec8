//! Kedge's built-in objectives, and the runner of external commands.
