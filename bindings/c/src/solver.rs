//! Setting up and solving.

use std::ffi::c_int;

use mgrun::{Face, Report, Solver, Status};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::arguments::{check_count, create, destroy, many, many_mut, one, one_mut};
use crate::constants::{self, MGRUN_INTO_FIXED, MGRUN_NOT_CONVERGED, MGRUN_TOO_LARGE};
use crate::errors::{Failure, Outcome, guarded};
use crate::problem::{Shape, mgrun_problem};

const MAX_THREADS: c_int = 1024;
const MAX_GHOSTS: c_int = 1024;

/// The solver shares out no work on fewer points than this, so they need no threads.
const SERIAL_BELOW: usize = 1 << 15;

/// A problem that is set up for any number of right-hand sides.
pub struct mgrun_solver {
    solver: Solver,
    shape: Shape,
    pool: Option<ThreadPool>,
}

/// How a solve ended.
#[repr(C)]
pub struct mgrun_report {
    /// Multigrid cycles, or direct solves.
    pub iterations: c_int,
    /// The regions that nothing holds. In each, f is made compatible and u has zero mean.
    pub floating_regions: c_int,
    /// The norm of the residual over that of the right-hand side.
    pub residual: f64,
    /// The estimated largest algebraic error, over the range of u.
    pub error_estimate: f64,
    /// The share of the right-hand side that was taken out to make it compatible.
    pub mismatch: f64,
}

fn within<T: Send>(pool: Option<&ThreadPool>, work: impl FnOnce() -> T + Send) -> T {
    match pool {
        Some(pool) => pool.install(work),
        None => work(),
    }
}

/// Does `work` on the solver behind a handle.
unsafe fn with(solver: *mut mgrun_solver, work: impl FnOnce(&mut mgrun_solver) -> Outcome) -> c_int {
    guarded(|| work(unsafe { one_mut("solver", solver) }?))
}

fn check_range(name: &str, value: c_int, most: c_int) -> Outcome<usize> {
    let count = usize::try_from(value).ok().filter(|_| value <= most);
    count.ok_or_else(|| Failure::invalid(format!("{name} must be from 0 to {most}, not {value}")))
}

fn converged(report: &Report) -> Outcome {
    let reached = || format!("an estimated error of {:.1e} of the range of u", report.error_estimate);
    let message = match report.status {
        Status::Converged => return Ok(()),
        Status::Stalled => format!("stalled at {}, where round-off stops it; raise the tolerance", reached()),
        Status::MaxIterations => {
            format!("ran out of iterations at {}; allow more, or solve again", reached())
        }
        _ => "the iteration diverged; check f, sigma and the node spacing for extreme values".into(),
    };
    Err(Failure { code: MGRUN_NOT_CONVERGED, message })
}

/// Checks the problem's values, and sets a solver up. It has so many `threads` of its own; 0 is one for each core.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mgrun_solver_create(
    solver: *mut *mut mgrun_solver,
    problem: *const mgrun_problem,
    method: c_int,
    threads: c_int,
) -> c_int {
    let make = || {
        let (problem, method) = (unsafe { one("problem", problem) }?, constants::method(method)?);
        let builder = ThreadPoolBuilder::new().num_threads(check_range("threads", threads, MAX_THREADS)?);
        let pool = (problem.shape.points() >= SERIAL_BELOW).then(|| builder.build()).transpose().map_err(
            |error| Failure {
                code: MGRUN_TOO_LARGE,
                message: format!("cannot start the threads ({error}); ask for fewer"),
            },
        )?;
        let (shape, problem) = (problem.shape.clone(), problem.copy()?);
        Ok(mgrun_solver { solver: within(pool.as_ref(), || Solver::new(problem, method))?, shape, pool })
    };
    guarded(|| unsafe { create("solver", solver, make) })
}

/// Frees a solver and ends its threads, or does nothing for null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mgrun_solver_destroy(solver: *mut mgrun_solver) {
    unsafe { destroy(solver) }
}

/// Sets the relative residual to reach and the most iterations of a solve. The defaults are 1e-8 and 100.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mgrun_solver_set_limits(
    solver: *mut mgrun_solver,
    tolerance: f64,
    iterations: c_int,
) -> c_int {
    let set = |handle: &mut mgrun_solver| {
        let iterations = check_range("iterations", iterations, c_int::MAX)?;
        handle.solver.set_tolerance(tolerance)?;
        handle.solver.set_max_iterations(iterations);
        Ok(())
    };
    unsafe { with(solver, set) }
}

/// Says that f and u have so many ghost layers on both sides of x, y and, in 3D, z: a number for each axis.
/// Ghosts are neither read nor written. No other array has them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mgrun_solver_set_ghosts(
    solver: *mut mgrun_solver,
    f_layers: *const c_int,
    u_layers: *const c_int,
    count: usize,
) -> c_int {
    let layers = |name: &str, given: *const c_int| -> Outcome<[usize; 3]> {
        let mut layers = [0; 3];
        for (layers, &given) in layers.iter_mut().zip(unsafe { many(name, given, count) }?) {
            *layers = check_range(name, given, MAX_GHOSTS)?;
        }
        Ok(layers)
    };
    let set = |handle: &mut mgrun_solver| {
        check_count("each list of layers", count, &[handle.shape.0.len()])?;
        handle.solver.set_ghosts(layers("f_layers", f_layers)?, layers("u_layers", u_layers)?);
        Ok(())
    };
    unsafe { with(solver, set) }
}

/// Replaces sigma on one axis or on every one, for much less than a new set-up. The array is as for the problem.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mgrun_solver_set_sigma(
    solver: *mut mgrun_solver,
    axis: c_int,
    sigma: *const f64,
    count: usize,
) -> c_int {
    let set = |mgrun_solver { solver, pool, .. }: &mut mgrun_solver| {
        let (axis, sigma) = (constants::axis(axis)?, unsafe { many("sigma", sigma, count) }?);
        Ok(within(pool.as_ref(), || match axis {
            Some(axis) => solver.set_sigma_along(axis, sigma),
            None => solver.set_sigma(sigma),
        })?)
    };
    unsafe { with(solver, set) }
}

/// Sets g on a face: one number, or one for each of its points. The default is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mgrun_solver_set_boundary_values(
    solver: *mut mgrun_solver,
    face: c_int,
    values: *const f64,
    count: usize,
) -> c_int {
    let set = |handle: &mut mgrun_solver| {
        let face = constants::face(face)?;
        let points = handle.shape.face(face)?;
        check_count("values", count, &[1, points])?;
        Ok(match unsafe { many("values", values, count) }? {
            &[value] => handle.solver.set_boundary_values(face, &vec![value; points]),
            values => handle.solver.set_boundary_values(face, values),
        }?)
    };
    unsafe { with(solver, set) }
}

/// Sets u at the fixed points: one number, or one for every point of the grid. The default is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mgrun_solver_set_fixed_values(
    solver: *mut mgrun_solver,
    values: *const f64,
    count: usize,
) -> c_int {
    unsafe { with(solver, |handle| Ok(handle.solver.set_fixed_values(many("values", values, count)?)?)) }
}

/// Adds `strength` to the integral of f, at a position with a coordinate for each axis.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mgrun_solver_add_point_source(
    solver: *mut mgrun_solver,
    f: *mut f64,
    f_count: usize,
    position: *const f64,
    position_count: usize,
    strength: f64,
) -> c_int {
    let add = |handle: &mut mgrun_solver| {
        check_count("position", position_count, &[handle.shape.0.len()])?;
        if !strength.is_finite() {
            return Err(Failure::invalid(format!("strength is {strength}; it must be finite")));
        }
        let position = unsafe { many("position", position, position_count) }?.to_vec();
        Ok(handle.solver.add_point_source(unsafe { many_mut("f", f, f_count) }?, &position, strength)?)
    };
    unsafe { with(solver, add) }
}

/// Solves in place: u is the first guess, zeros if there is none, and the answer, with NaN in solids.
/// The counts include the ghosts. `report` may be null, and is also filled with `MGRUN_NOT_CONVERGED`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mgrun_solver_solve(
    solver: *mut mgrun_solver,
    f: *const f64,
    f_count: usize,
    u: *mut f64,
    u_count: usize,
    report: *mut mgrun_report,
) -> c_int {
    let solve = |mgrun_solver { solver, pool, .. }: &mut mgrun_solver| {
        let f = unsafe { many("f", f, f_count) }?;
        let taken = f.as_ptr_range();
        if u.cast_const() < taken.end && taken.start < u.cast_const().wrapping_add(u_count) && !u.is_null() {
            return Err(Failure::invalid(
                "f and u overlap; give each its own memory, and check their counts",
            ));
        }
        let u = unsafe { many_mut("u", u, u_count) }?;
        let end = within(pool.as_ref(), || solver.solve(f, u))?;
        let narrow = |count: usize| c_int::try_from(count).unwrap_or(c_int::MAX);
        if !report.is_null() {
            let filled = mgrun_report {
                iterations: narrow(end.iterations),
                floating_regions: narrow(solver.floating_regions()),
                residual: end.residual,
                error_estimate: end.error_estimate,
                mismatch: end.mismatch,
            };
            unsafe { report.write_unaligned(filled) };
        }
        converged(&end)
    };
    unsafe { with(solver, solve) }
}

/// Fills seven `fluxes` for a solution u with the source f: the integrals of -sigma du/dn out through each face,
/// and at `MGRUN_INTO_FIXED` into the fixed points.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mgrun_solver_fluxes(
    solver: *mut mgrun_solver,
    f: *const f64,
    f_count: usize,
    u: *const f64,
    u_count: usize,
    fluxes: *mut f64,
    flux_count: usize,
) -> c_int {
    let find = |mgrun_solver { solver, pool, .. }: &mut mgrun_solver| {
        check_count("fluxes", flux_count, &[Face::ALL.len() + 1])?;
        let (f, u) = unsafe { (many("f", f, f_count)?, many("u", u, u_count)?) };
        let found = within(pool.as_ref(), || solver.fluxes(f, u))?;
        let fluxes = unsafe { many_mut("fluxes", fluxes, flux_count) }?;
        fluxes.iter_mut().zip(Face::ALL).for_each(|(flux, face)| *flux = found.through(face));
        fluxes[MGRUN_INTO_FIXED as usize] = found.into_fixed();
        Ok(())
    };
    unsafe { with(solver, find) }
}
