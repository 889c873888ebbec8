//! The `worker` binary.

fn main() -> std::process::ExitCode {
    kedge_worker::main()
}
