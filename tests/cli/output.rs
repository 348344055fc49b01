//! The names of files, and what is printed.

use std::process::Command;

use crate::folder::{Folder, Ran};

#[test]
fn other_cases_do_not_replace_a_table_of_the_report() {
    let folder = Folder::new();
    folder.ok("table table3 --n 8");
    assert!(folder.path("results/table3-n8.csv").exists() && !folder.path("results/table3.csv").exists());
}

#[test]
fn a_note_goes_when_flags_change_the_cases() {
    let folder = Folder::new();
    folder.write("mine.toml", "n = 8\nc = 3.0\nnote = 'Eight intervals.'");
    let shows = |flags: &str| folder.ok(&format!("table mine.toml {flags}")).out.contains("Eight");
    assert!(!shows("--n 4") && folder.path("results/mine.csv").exists());
    assert!(shows("") && shows("--n 8 --c 3") && shows("--n 4 --note Eight"));
}

#[test]
fn a_name_does_not_get_a_second_ending() {
    let folder = Folder::new();
    folder.ok("plot grid --n 4 --name foo.png");
    folder.ok("table --n 4 --name v1.2.csv");
    assert!(folder.path("results/foo.png").exists() && folder.path("results/v1.2.csv").exists());
}

#[test]
fn a_flag_of_another_command_says_which() {
    for (arguments, owner) in
        [("radius --probe 0:0", "solve"), ("solve --rows=n", "table"), ("list --save a", "solve")]
    {
        let ran = Folder::new().run(arguments);
        assert!(ran.code == Some(2) && ran.err.contains(&format!("it is a key of {owner}")), "{}", ran.err);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_link_to_standard_output_is_written_through() {
    let folder = Folder::new();
    std::os::unix::fs::symlink("/dev/stdout", folder.path("u.csv")).unwrap();
    let arguments = "solve --n 4 --plot false --save u.csv";
    let piped = folder.ok(arguments).out;
    folder.command(arguments).stdout(std::fs::File::create(folder.path("log")).unwrap()).output().unwrap();
    for out in [piped, folder.read("log")] {
        assert!(out.starts_with("x,y,u\n") && out.contains("converged"), "{out}");
    }
    assert!(folder.path("u.csv").is_symlink());
}

/// Passes where there is no `pdflatex`.
#[test]
fn large_latex_tables_fit_their_pages() {
    if Command::new("pdflatex").arg("--version").output().is_err() {
        return;
    }
    let folder = Folder::new();
    folder.write("host.tex", r"\documentclass[12pt]{article}\begin{document}\input{table}\end{document}");
    for sweep in ["--smoother tweed,zonal --c 0..5/0.25", "--c 0..5/0.05 --title 'Ω ± ω ≠ ∞'"] {
        folder.write("table.tex", folder.ok(&format!("table --n 4 {sweep} --format latex")).out);
        for name in ["table", "host"] {
            let ran = Ran::of(
                Command::new("pdflatex")
                    .args(["-interaction=nonstopmode", name])
                    .current_dir(folder.path("")),
            );
            assert!(ran.code == Some(0) && !ran.out.contains("Overfull"), "{}", ran.out);
        }
    }
}
