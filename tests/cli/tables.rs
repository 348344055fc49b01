//! `mgrun table`, `list` and `show`.

use crate::folder::{Folder, assert_near, numbers};

const SPEC: &str = "title = \"Schüller's grid\"\nn = 8\nstretch = \"centre\"\nc = 3.0\nsmoother = [\"tweed\", \"zebra\"]\nnu = [1, 2]\n";

#[test]
fn the_tweed_tables_match_but_for_one_misprint() {
    let folder = Folder::new();
    let cells: Vec<_> = (1..=4)
        .flat_map(|table| folder.records(&format!("table --config tables/table{table}.toml")))
        .collect();
    assert_eq!(cells.len(), 288);
    let odd: Vec<_> = cells.iter().filter(|cell| cell["status"] != "match").collect();
    assert_eq!(odd.len(), 1, "{odd:?}");
    assert_eq!((&odd[0]["status"], &odd[0]["published"]), (&"misprint".into(), &0.4986.into()));
    assert_eq!(folder.read("results/table3.csv").lines().count(), 73);
}

#[test]
fn other_parameters_have_no_published_value() {
    let cell =
        &Folder::new().records("table table3 --n 128 --smoother checkerboard --restriction full --nu 1")[0];
    assert_near(&[cell["value"].as_f64().unwrap()], &[0.9830], 5e-5);
    assert!(cell["published"].is_null() && cell["status"] == "");
}

#[test]
fn an_unrecorded_difference_exits_1() {
    let folder = Folder::new();
    folder.write("edited.toml", folder.ok("show table3").out.replace("0.1866", "0.2866"));
    let ran =
        folder.run("table --config edited.toml --smoother tweed --restriction full --nu 1,2 --format json");
    assert_eq!(ran.code, Some(1));
    assert_eq!(
        ran.records().iter().map(|cell| cell["status"].as_str().unwrap()).collect::<Vec<_>>(),
        ["differs", "match"]
    );
}

#[test]
fn every_format_shows_the_value() {
    let folder = Folder::new();
    folder.write("mine.toml", SPEC);
    let value = folder.records("table --config mine.toml")[0]["value"].as_f64().unwrap();
    for format in ["text", "markdown", "latex"] {
        assert!(
            folder
                .ok(&format!("table --config mine.toml --format {format}"))
                .out
                .contains(&format!("{value:.4}"))
        );
    }
    assert!(folder.ok("table --config mine.toml --format csv").out.contains(&value.to_string()));
    assert!(
        folder
            .read("results/mine.csv")
            .lines()
            .next()
            .unwrap()
            .ends_with("quantity,value,published,difference,status,note")
    );
}

#[test]
fn a_spec_reads_the_same_however_it_was_saved() {
    let folder = Folder::new();
    let table = |bytes: &[u8]| {
        folder.write("spec.toml", bytes);
        folder.ok("table --config spec.toml").out
    };
    let clean = table(SPEC.as_bytes());
    let utf16: Vec<u8> = format!("\u{feff}{SPEC}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin: Vec<u8> = SPEC.chars().map(|character| character as u8).collect();
    let retyped = SPEC
        .replace("centre", "Center")
        .replace("3.0", "3")
        .replace("smoother", "SMOOTHER")
        .replace('\n', "\r\n");
    for bytes in [format!("\u{feff}{SPEC}").into_bytes(), utf16, latin, retyped.into_bytes()] {
        assert_eq!(table(&bytes), clean);
    }
}

#[test]
fn a_flag_displaces_its_synonyms_in_the_spec() {
    let flags = "--n 8 --smoother tweed --restriction full";
    let overridden = numbers(&format!("table table3 {flags} --stretch uniform --nu1 2"), "value");
    assert_eq!(overridden, numbers(&format!("radius {flags} --nu 3"), "rho"));
}

#[test]
fn every_listed_spec_can_be_shown() {
    let folder = Folder::new();
    let specs = folder.records("list");
    assert!(specs.len() > 50);
    for spec in specs {
        assert!(folder.ok(&format!("show {}", spec["spec"])).out.contains(spec["title"].as_str().unwrap()));
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = Folder::new().command("list").stdout(writer).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn a_title_owns_up_to_changed_parameters() {
    let shown = Folder::new().ok("table table3 --n 8 --c 1").out;
    assert!(shown.lines().next().unwrap().ends_with("c = 3 (changed: n = 8; c = 1)"), "{shown}");
}
