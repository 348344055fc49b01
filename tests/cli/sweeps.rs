//! Resuming, sharding, and failures within a sweep.

use std::path::PathBuf;
use std::process::Stdio;
use std::time::Duration;

use crate::folder::Folder;

const SWEEP: &str = "table --name sweep --n 48 --c 0..3/0.25 --nu 1,2,3";

fn saved(folder: &Folder) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder.path("results/.resume")).into_iter().flatten();
    entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|ending| ending == "json"))
        .collect()
}

fn unbroken() -> (String, String) {
    let folder = Folder::new();
    (folder.ok(SWEEP).out, folder.read("results/sweep.csv"))
}

#[test]
fn a_killed_sweep_resumes_to_the_same_bytes() {
    let folder = Folder::new();
    let mut child = folder.command(SWEEP).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    while saved(&folder).len() < 3 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    let finished = saved(&folder);
    std::fs::write(&finished[0], "{\"format\":1,\"vers").unwrap();

    let resumed = folder.ok(&format!("{SWEEP} --resume"));
    assert!(resumed.err.contains(&format!("reusing {} of 39", finished.len() - 1)), "{}", resumed.err);
    assert_eq!((resumed.out, folder.read("results/sweep.csv")), unbroken());
}

#[test]
fn shards_are_gathered_by_resume() {
    let folder = Folder::new();
    let cells: usize = (1..=4).map(|part| folder.records(&format!("{SWEEP} --shard {part}/4")).len()).sum();
    assert_eq!(cells, 39);
    assert!(!folder.path("results/sweep.csv").exists());
    let gathered = folder.ok(&format!("{SWEEP} --resume"));
    assert!(gathered.err.contains("reusing 39 of 39"));
    assert_eq!((gathered.out, folder.read("results/sweep.csv")), unbroken());
}

#[test]
fn nothing_is_reused_without_the_flag() {
    let folder = Folder::new();
    let honest = folder.records("table --n 8")[0]["value"].clone();
    let file = &saved(&folder)[0];
    std::fs::write(file, std::fs::read_to_string(file).unwrap().replace(&honest.to_string(), "0.75"))
        .unwrap();
    assert_eq!(folder.records("table --n 8 --resume")[0]["value"], 0.75);
    assert_eq!(folder.records("table --n 8")[0]["value"], honest);
}

#[test]
fn one_failing_case_does_not_lose_the_others() {
    let folder = Folder::new();
    let ran =
        folder.run("table --name mixed --n 16 --smoother jacobi --nu 400 --omega 0.8,900 --format json");
    assert_eq!(ran.code, Some(1));
    let cells = ran.records();
    assert!(cells[0]["value"].is_f64() && cells[1]["value"].is_null() && cells[1]["status"] == "failed");
    assert!(folder.read("results/mixed.csv").contains("overflows"));
}
