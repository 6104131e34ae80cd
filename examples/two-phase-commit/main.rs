//! The code of `docs/tutorial.md`: `cargo run --example two-phase-commit -- check two-phase-commit`.

mod protocol;

fn main() -> std::process::ExitCode {
    comity::main(&protocol::catalog())
}
