//! The `comity` command.

fn main() -> std::process::ExitCode {
    comity::main(&comity::Catalog::builtin())
}
