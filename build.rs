//! `include_dir!` does not tell Cargo what it read, so without this the built-in checks go stale.

fn main() {
    println!("cargo::rerun-if-changed=checks");
    println!("cargo::rerun-if-changed=traces");
}
