//! The command `sojourn`.

fn main() -> std::process::ExitCode {
    sojourn_cli::main(sojourn_cli::Registry::new())
}
