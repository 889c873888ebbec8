//! The `coordinator` binary.

fn main() -> std::process::ExitCode {
    kedge_coordinator::main()
}
