//! The specs in `configs/` are built into the binary, so a new or changed one must trigger a rebuild.

fn main() {
    println!("cargo::rerun-if-changed=configs");
}
