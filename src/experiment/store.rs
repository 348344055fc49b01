//! Finished cases on disk, one file each, so that a sweep can be resumed or gathered from several machines.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::Record;
use crate::{Result, files};

/// The layout of a saved case.
const FORMAT: u32 = 1;
const VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Serialize, Deserialize)]
struct Saved {
    format: u32,
    /// The program that computed it. Another version may have corrected the result, so it computes afresh.
    version: String,
    /// The measurement and all its parameters.
    case: serde_json::Value,
    results: Record,
}

pub struct Store {
    folder: PathBuf,
}

impl Store {
    /// The store inside the output folder `out`.
    pub fn open(out: &Path) -> Result<Self> {
        let folder = out.join(".resume");
        files::prepare_folder(&folder)?;
        Ok(Self { folder })
    }

    fn path(&self, identity: &str) -> PathBuf {
        let hash = xxhash_rust::xxh3::xxh3_128(format!("{VERSION} {identity}").as_bytes());
        self.folder.join(format!("{hash:032x}.json"))
    }

    /// The saved results of a case. A missing, damaged or foreign file counts as none.
    pub fn load(&self, identity: &str) -> Option<Record> {
        let saved: Saved = serde_json::from_slice(&std::fs::read(self.path(identity)).ok()?).ok()?;
        let case: serde_json::Value = serde_json::from_str(identity).ok()?;
        (saved.format == FORMAT && saved.version == VERSION && saved.case == case).then_some(saved.results)
    }

    /// Waiting for the disk would take longer than a small case does, and a damaged file is only computed again.
    pub fn save(&self, identity: &str, results: &Record) -> Result<()> {
        files::write_cache(&self.path(identity), |out| {
            let case = serde_json::from_str(identity)?;
            let saved = Saved { format: FORMAT, version: VERSION.into(), case, results: results.clone() };
            Ok(serde_json::to_writer(out, &saved)?)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CASE: &str = r#"{"measurement":"radius","n":8}"#;

    fn load(text: &str) -> Option<Record> {
        let out = tempfile::tempdir().unwrap();
        let store = Store::open(out.path()).unwrap();
        std::fs::write(store.path(CASE), text).unwrap();
        store.load(CASE)
    }

    #[test]
    fn files_that_the_first_release_wrote_open() {
        let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/resume")).unwrap();
        for path in files.map(|entry| entry.unwrap().path()) {
            let saved: Saved = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
            assert!(
                saved.format == FORMAT && saved.case["measurement"].is_string() && !saved.results.is_empty()
            );
        }
    }

    #[test]
    fn format_1_opens_and_nothing_else_is_trusted() {
        let text = format!(r#"{{"format":1,"version":"{VERSION}","case":{CASE},"results":{{"rho":0.25}}}}"#);
        assert_eq!(load(&text).unwrap()["rho"], 0.25);
        assert_eq!(load(&text[..text.len() - 3]), None);
        assert_eq!(load(&text.replace(VERSION, "0.0.0")), None);
        assert_eq!(load(&text.replace("\"n\":8", "\"n\":16")), None);
    }
}
