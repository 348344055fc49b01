//! The source keeps to the layers that the architecture page lists.

use std::path::{Path, PathBuf};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.with_extension("rs")],
    }
}

/// The first name of every path from the crate's root, those in `crate::{a, b::{c, d}}` included.
fn imports(text: &str) -> Vec<&str> {
    let mut names = Vec::new();
    for path in text.split("crate::").skip(1) {
        let (mut starts, mut depth) = (vec![0], 0);
        for (index, letter) in path.char_indices() {
            depth += i32::from(letter == '{') - i32::from(letter == '}');
            match (depth, letter) {
                (..=0, _) => break,
                (1, '{' | ',') => starts.push(index + 1),
                _ => {}
            }
        }
        let name = |start: usize| {
            path[start..].trim_start().split(|c: char| !c.is_alphanumeric() && c != '_').next()
        };
        names.extend(starts.into_iter().filter_map(name).filter(|name| !name.is_empty()));
    }
    names
}

#[test]
fn every_form_of_import_is_seen() {
    assert_eq!(
        imports("use crate::{a,\n b::{c, d}, e,};\nuse crate::f;\ncrate::g::h(i, j)"),
        ["a", "b", "e", "f", "g"]
    );
}

#[test]
fn a_folder_imports_only_from_those_below_it() {
    let page = std::fs::read_to_string(format!("{ROOT}/docs/architecture.md")).unwrap();
    let rows =
        page.split("| Folder |").nth(1).unwrap().lines().skip(2).take_while(|line| line.starts_with('|'));
    let layers: Vec<Vec<&str>> =
        rows.map(|row| row.split('|').nth(1).unwrap().split('`').skip(1).step_by(2).collect()).collect();
    for entry in std::fs::read_dir(format!("{ROOT}/src")).unwrap().map(|entry| entry.unwrap().path()) {
        let folder = entry.file_stem().unwrap().to_str().unwrap();
        if ["lib", "main"].contains(&folder) {
            continue;
        }
        let depth = layers
            .iter()
            .position(|row| row.contains(&folder))
            .unwrap_or_else(|| panic!("{folder} has no row"));
        for file in sources(&entry) {
            for name in imports(&std::fs::read_to_string(&file).unwrap()) {
                assert!(
                    name == folder || !layers[..=depth].concat().contains(&name),
                    "{} imports {name}",
                    file.display()
                );
            }
        }
    }
}
