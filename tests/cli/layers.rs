//! The source keeps to the layers that the architecture page lists.

use std::path::{Path, PathBuf};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn sources(path: &Path) -> Vec<PathBuf> {
    match std::fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| sources(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.with_extension("rs")],
    }
}

#[test]
fn a_folder_imports_only_from_those_below_it() {
    let page = std::fs::read_to_string(format!("{ROOT}/docs/architecture.md")).unwrap();
    let rows = page.lines().filter(|line| line.starts_with("| `"));
    let layers: Vec<Vec<&str>> =
        rows.map(|row| row.split('|').nth(1).unwrap().split('`').skip(1).step_by(2).collect()).collect();
    assert!(layers.len() > 5);
    for (depth, folder) in
        layers.iter().enumerate().flat_map(|(depth, row)| row.iter().map(move |folder| (depth, folder)))
    {
        for file in sources(&Path::new(ROOT).join("src").join(folder)) {
            let text = std::fs::read_to_string(&file).unwrap();
            for above in layers[..=depth].concat().into_iter().filter(|other| other != folder) {
                assert!(!text.contains(&format!("crate::{above}::")), "{} imports {above}", file.display());
            }
        }
    }
}
