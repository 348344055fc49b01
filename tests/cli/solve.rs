//! `mgrun solve`. The solver's accuracy and iteration counts are tested through the library.

use crate::folder::{Folder, assert_near};

fn probes(folder: &Folder, flags: &str) -> Vec<f64> {
    let run = &folder.records(&format!("solve --plot false {flags}"))[0];
    run["probes"].as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect()
}

#[test]
fn both_methods_agree_with_the_peers() {
    for method in ["direct", "multigrid"] {
        let flags = format!(
            "--n 128 --dim 3 --c 3 --rhs '1+sin(3*x+1)*cos(5*y)*cos(2*z)' --probe 0.5:0.5:0.5 --method {method}"
        );
        assert_near(&probes(&Folder::new(), &flags), &[-0.04866999762], 1e-9);
    }
}

#[test]
fn each_face_takes_its_own_condition() {
    let folder = Folder::new();
    // u = x² + 3y, which the scheme holds exactly.
    let spec = "n = '10x7'\nrhs = 2\nprobe = [[1, 1], [0.5, 0]]\nboundary-value = 'x^2 + 3*y'\n\
                boundary-value-x-high = 2\nboundary-value-y-low = -3\n[boundary]\nx-high = 'neumann'\ny-low = 'neumann'\n";
    folder.write("mixed.toml", spec);
    assert_near(&probes(&folder, "--config mixed.toml"), &[4.0, 0.25], 1e-7);
}

#[test]
fn saved_fields_serve_as_data() {
    let folder = Folder::new();
    folder.write("x.csv", "x\n0\n0.1\n0.25\n0.5\n0.9\n1\n");
    let grid = "--n 7 --nodes-x x.csv --probe 0.25:0.5";
    let expected = probes(&folder, &format!("{grid} --rhs 1+x+2*y --sigma 1+x+2*y --boundary-value 1+x+2*y"));
    for file in ["linear.npy", "linear.csv"] {
        probes(&folder, &format!("{grid} --rhs 0 --boundary-value 1+x+2*y --tol 1e-13 --save {file}"));
        assert_near(
            &probes(&folder, &format!("{grid} --rhs {file} --sigma {file} --boundary-value {file}")),
            &expected,
            1e-7,
        );
        let ran = folder.run(&format!("solve --n 7 --rhs {file}"));
        assert!(ran.code == Some(2) && ran.err.contains("[6, 8]"), "{}", ran.err);
    }
}

#[test]
fn an_incompatible_right_hand_side_is_projected_with_a_warning() {
    let ran = Folder::new().ok("solve --n 20 --boundary neumann --rhs 1+x --format json");
    assert!(
        ran.err.contains("incompatible") && ran.records()[0]["mismatch"].as_f64() > Some(0.5),
        "{}",
        ran.err
    );
}

#[test]
fn a_tolerance_below_round_off_stalls_and_still_saves() {
    let folder = Folder::new();
    let ran = folder.run("solve --n 40 --c 2 --tol 1e-20 --save u.vtr --export system --format json");
    assert_eq!((ran.code, &ran.records()[0]["status"]), (Some(1), &"stalled".into()));
    assert!(["u.vtr", "system.mtx", "system-rhs.mtx"].iter().all(|file| folder.path(file).exists()));
}

#[test]
fn a_flag_overrides_the_specs_faces_and_axes() {
    let folder = Folder::new();
    folder.write("parts.toml", "sigma-x = 5\n[boundary]\nx-low = 'neumann'\n");
    let flags = "--n 8 --probe 0.5:0.5 --probe 0.25:0.5 --sigma 1 --boundary dirichlet";
    let plain = probes(&folder, flags);
    assert_eq!(plain.len(), 2);
    assert_eq!(probes(&folder, &format!("{flags} --config parts.toml")), plain);
}

#[test]
fn neither_an_input_nor_a_good_answer_is_overwritten() {
    let folder = Folder::new();
    folder.ok("solve --n 8 --save u.csv");
    let good = folder.read("u.csv");
    assert_eq!(folder.run("solve --n 8 --rhs u.csv --save ./u.csv").code, Some(2));
    assert_ne!(folder.run("solve --n 8 --rhs 1e300 --sigma 1e-100 --save u.csv").code, Some(0));
    assert_eq!(folder.read("u.csv"), good);
}
