//! Runs every `mgrun` command that the README, the docs and `--help` show.
#![cfg(unix)]

use std::path::Path;
use std::process::Command;

use crate::folder::{Folder, MGRUN, Ran};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn shell(folder: &Folder, line: &str) {
    let path = format!("{}:{}", Path::new(MGRUN).parent().unwrap().display(), std::env::var("PATH").unwrap());
    let ran = Ran::of(Command::new("sh").args(["-c", line]).env("PATH", path).current_dir(folder.path("")));
    assert_eq!(ran.code, Some(0), "{line}\n{}", ran.err);
}

/// Runs a page's `sh` blocks in order. A `toml` block that starts with `# NAME.toml` is saved under that name.
fn follow(page: &str) -> usize {
    let (folder, mut count) = (Folder::new(), 0);
    for block in page.split("```").skip(1).step_by(2) {
        if let Some((name, _)) = block.strip_prefix("toml\n# ").and_then(|spec| spec.split_once(".toml\n")) {
            folder.write(&format!("{name}.toml"), block.trim_start_matches("toml\n"));
        }
        for line in block.strip_prefix("sh\n").unwrap_or("").replace("\\\n", " ").lines() {
            let line = line.replace("cargo run --release --", "mgrun");
            // The whole reproduction has a test of its own.
            let is_whole = line.split('#').next().unwrap().trim() == "mgrun reproduce";
            if line.starts_with("mgrun ") && !is_whole {
                shell(&folder, &line);
                count += 1;
            }
        }
    }
    count
}

#[test]
fn the_commands_of_the_manual_run() {
    let pages = std::fs::read_dir(format!("{ROOT}/docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = pages.chain([Path::new(ROOT).join("README.md")]);
    assert!(pages.map(|page| follow(&std::fs::read_to_string(page).unwrap())).sum::<usize>() > 25);
}

#[test]
fn the_examples_of_the_help_run() {
    let folder = Folder::new();
    for command in ["table", "converge", "radius", "lfa", "tune", "plot", "solve", "reproduce"] {
        let help = folder.ok(&format!("{command} --help")).out;
        let examples: Vec<&str> = help.split("Examples:").nth(1).unwrap().trim().lines().collect();
        assert!(examples.len() >= 2);
        examples.into_iter().for_each(|example| shell(&folder, example));
    }
}

#[test]
fn the_reference_has_every_flag() {
    let reference = std::fs::read_to_string(format!("{ROOT}/docs/specs.md")).unwrap();
    for command in ["table", "converge", "plot", "solve"] {
        let help = Folder::new().ok(&format!("{command} --help")).out;
        for flag in help.lines().filter_map(|line| line.strip_prefix("      --")?.split(' ').next()) {
            assert!(
                reference.contains(&format!("`{flag}`")) || flag == "config",
                "docs/specs.md lacks `{flag}`"
            );
        }
    }
}
