//! The `mgrun` command.

fn main() -> std::process::ExitCode {
    mgrun::cli::main()
}
