//! The `zakros` command.

fn main() -> std::process::ExitCode {
    zakros_cli::main()
}
