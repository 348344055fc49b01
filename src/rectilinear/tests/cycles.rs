//! Whole cycles: known factors, accuracy, norms and threads.

use super::reference::Reference;
use super::{assert_close, blueprint, jittered, stretched};
use crate::linalg::random;
use crate::multigrid::Restriction::{Full, Half, Volume};
use crate::multigrid::{Blueprint, Cycle, Multigrid, Norms, Point, Shape, Smoother};
use crate::rectilinear::{Coarsening, Rectilinear, Stretch};

const V11: Cycle = Cycle { shape: Shape::V, pre: 1, post: 1 };

/// The multigrid method, a random field and a zero field.
fn start(blueprint: &Rectilinear) -> (Multigrid, Vec<f64>, Vec<f64>) {
    let multigrid = Multigrid::new(blueprint.build().unwrap(), V11);
    let (mut random, zero) = (multigrid.field(), multigrid.field());
    multigrid.hierarchy.scatter(&random::vector(multigrid.hierarchy.unknowns(), 1), &mut random);
    (multigrid, random, zero)
}

/// The mean factor of the second half of `cycles` V(1,1) cycles.
fn factor(blueprint: &Rectilinear, cycles: i32) -> f64 {
    let (mut multigrid, mut u, f) = start(blueprint);
    let [early, late] = [0, 1].map(|_| {
        (0..cycles / 2).for_each(|_| multigrid.run(&mut u, &f));
        multigrid.hierarchy.defect_norms(&u, &f).rms
    });
    (late / early).powf(2.0 / f64::from(cycles))
}

#[test]
fn two_grid_factors_are_those_of_the_paper() {
    let cases = [
        (Stretch::Wall(3.0), Smoother::Tweed, Full, 0.0537),
        (Stretch::Wall(3.0), Smoother::AlternatingZebra, Half, 0.5765),
        (Stretch::Centre(1.5), Smoother::Wireframe, Full, 0.0408),
        (Stretch::Wall(1.5), Smoother::Checkerboard, Full, 0.6179),
    ];
    for (stretch, smoother, restriction, printed) in cases {
        let two_grid = Rectilinear {
            levels: Some(2),
            ..blueprint(stretched(&[64, 64], stretch), smoother, restriction)
        };
        // The leading eigenvalues are clustered, so the power method is slow: run it down to 1e-120.
        let found = factor(&two_grid, 2 * (-60.0 / f64::log10(printed)) as i32);
        assert!((found / printed - 1.0).abs() < 0.01, "{smoother}: {found}");
    }
}

#[test]
fn conditional_coarsening_keeps_3d_convergence_independent_of_n() {
    let factor = |cells: [usize; 3], smoother, coarsening| {
        let grid = stretched(&cells, Stretch::Wall(3.0));
        factor(&Rectilinear { coarsening, ..blueprint(grid, smoother, Volume) }, 20)
    };
    assert!(factor([64; 3], Smoother::Tweed, Coarsening::Full) > 0.6);
    assert!(factor([64; 3], Smoother::Tweed, Coarsening::Conditional) < 0.2);
    for cells in [[24; 3], [41, 37, 45], [64; 3]] {
        assert!(factor(cells, Smoother::Checkerboard, Coarsening::Conditional) < 0.55, "{cells:?}");
    }
}

#[test]
fn a_quadratic_is_solved_exactly_on_any_grid() {
    let exact = |[x, y, z]: Point| 1.0 + x * x + 2.0 * y * y - 0.5 * z * z + x * y;
    for (cells, levels) in [(&[24, 10][..], None), (&[7, 5, 6], Some(1)), (&[12, 8, 16], None)] {
        let plan = blueprint(stretched(cells, Stretch::Wall(1.0)), Smoother::AlternatingZebra, Volume);
        let (mut multigrid, mut u, mut f) = start(&Rectilinear { lambda: 2.0, levels, ..plan });
        let laplacian = if cells.len() == 2 { 6.0 } else { 5.0 };
        let mut packed = multigrid.hierarchy.right_hand_side(&|point| laplacian - 2.0 * exact(point), &exact);
        multigrid.hierarchy.scatter(&packed, &mut f);
        (0..20).for_each(|_| multigrid.run(&mut u, &f));
        multigrid.hierarchy.gather(&u, &mut packed);
        let expected: Vec<f64> = (0..packed.len()).map(|i| exact(multigrid.hierarchy.position(i))).collect();
        assert_close(&packed, &expected, cells);
    }
}

#[test]
fn defects_and_norms_match_the_reference() {
    for grid in [jittered(&[34, 6], 1), jittered(&[6, 8, 4], 2)] {
        let reference = Reference::new(&grid, 0.3);
        let mut hierarchy =
            Rectilinear { lambda: 0.3, ..blueprint(grid, Smoother::Jacobi, Full) }.build().unwrap();
        let [u, f, mut found] = [1, 2, 3].map(|seed| random::vector(hierarchy.unknowns(), seed));
        let (u_field, f_field, expected) =
            (reference.field(&u), reference.field(&f), reference.defect(&u, &f));
        hierarchy.defect(&u_field, &f_field, &mut found);
        assert_close(&found, &expected, "defect");
        let scaled = reference.rows.iter().zip(&u).map(|(row, u)| row[0].1 * u);
        for (found, expected) in [
            (hierarchy.defect_norms(&u_field, &f_field), Norms::of(expected)),
            (hierarchy.diagonal_norms(&u_field), Norms::of(scaled)),
        ] {
            assert_close(&[found.max, found.rms], &[expected.max, expected.rms], "norms");
        }
    }
}

#[test]
fn a_cycle_commutes_with_the_mirrors() {
    let (mut multigrid, mut u, f) =
        start(&blueprint(stretched(&[8, 12, 4], Stretch::Wall(2.0)), Smoother::Triplet, Full));
    let mut cycle = |packed: &[f64]| {
        let mut result = packed.to_vec();
        multigrid.hierarchy.scatter(packed, &mut u);
        multigrid.run(&mut u, &f);
        multigrid.hierarchy.gather(&u, &mut result);
        (result, multigrid.hierarchy.mirrors())
    };
    let error = random::vector(7 * 11 * 3, 2);
    let (result, mirrors) = cycle(&error);
    assert_eq!(mirrors.len(), 3);
    for mirror in mirrors {
        let reflect = |values: &[f64]| mirror.iter().map(|&i| values[i]).collect::<Vec<_>>();
        assert_ne!(reflect(&error), error);
        assert_close(&cycle(&reflect(&error)).0, &reflect(&result), "mirror");
    }
}

#[test]
fn results_do_not_depend_on_the_threads() {
    let cases = [
        (&[600, 300][..], Smoother::TweedWireframe, Volume, Coarsening::Full),
        (&[48, 40, 36], Smoother::Checkerboard, Half, Coarsening::Full),
        (&[141, 75, 7], Smoother::Zonal, Volume, Coarsening::Conditional),
        (&[2000, 8, 6], Smoother::Checkerboard, Full, Coarsening::Full),
    ];
    for (cells, smoother, restriction, coarsening) in cases {
        let plan = Rectilinear {
            coarsening,
            ..blueprint(stretched(cells, Stretch::Wall(2.0)), smoother, restriction)
        };
        let [one, three, seven] = [1, 3, 7].map(|threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
                let (mut multigrid, f, mut u) = start(&plan);
                multigrid.run(&mut u, &f);
                (multigrid.hierarchy.defect_norms(&u, &f), u)
            })
        });
        assert!(one == three && one == seven, "{smoother}");
    }
}

#[test]
fn sweeps_cost_the_flops_of_the_paper() {
    use Smoother::{AlternatingZebra, Checkerboard, Tweed, TweedWireframe, Wireframe, Zebra};
    let flops = [Checkerboard, Zebra, AlternatingZebra, Tweed, Wireframe, TweedWireframe].map(|smoother| {
        blueprint(stretched(&[8, 8], Stretch::Uniform), smoother, Full).build().unwrap().work(0).sweep
    });
    assert_eq!(flops, [9.0, 12.0, 24.0, 12.0, 18.0, 30.0]);
}
