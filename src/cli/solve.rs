//! `mgrun solve`.

use std::path::{Path, PathBuf};

use super::session::{Session, files_field};
use super::terminal::{self, Exit};
use crate::experiment::Record;
use crate::experiment::solve::{Problem, problems};
use crate::report::figures::field;
use crate::report::summary::{self, Row};
use crate::solver::{Report, Status};
use crate::{Result, data, files};

/// A mismatch below this is round-off.
const NOTABLE_MISMATCH: f64 = 1e-12;
/// An answer whose round-off is above this is of no use.
const HOPELESS: f64 = 1e-3;

pub fn run(session: &Session) -> Result<Exit> {
    let spec = &session.spec;
    let problems = problems(spec)?;
    if let Some(key) =
        ["save", "export"].into_iter().find(|key| spec.text(key).is_some() && problems.len() > 1)
    {
        return Err(
            spec.fault(key, format!("{} cases cannot share one file; solve one at a time", problems.len()))
        );
    }
    let save = spec.option("save", |path| {
        data::check_save_path(Path::new(path))
            .map(|()| PathBuf::from(path))
            .map_err(|error| error.to_string())
    })?;
    if save.as_deref().is_some_and(|path| problems.iter().any(|case| case.value.reads(path))) {
        return Err(spec.fault(
            "save",
            "this file is also an input of the problem, and would be lost; choose another name",
        ));
    }
    let draws = spec.switch("plot", true)?;

    let (mut rows, mut all_files, mut exit) = (Vec::new(), Vec::new(), Exit::Done);
    for (index, case) in problems.iter().enumerate() {
        let ending = if problems.len() == 1 { ".png".into() } else { format!("-{}.png", index + 1) };
        let (row, files, report) =
            solve(session, &case.value, save.as_deref(), draws.then(|| session.path(&ending)))?;
        warn(&report);
        if report.status != Status::Converged {
            exit = Exit::Failed;
        }
        rows.push(Row { parameters: case.parameters.clone(), results: row });
        all_files.extend(files);
    }
    let fields = ["status", "method", "iterations", "residual", "error", "setup_s", "solve_s", "probes"];
    let page = summary::page(session.title(), &rows, &spec.parameter_names(), &fields);
    session.show(&page, &rows.iter().map(Row::record).collect::<Vec<_>>(), &all_files)?;
    Ok(exit)
}

fn solve(
    session: &Session,
    problem: &Problem,
    save: Option<&Path>,
    picture: Option<PathBuf>,
) -> Result<(Record, Vec<PathBuf>, Report)> {
    let prepared = problem.prepare()?;
    save.into_iter()
        .chain(picture.as_deref())
        .filter_map(Path::parent)
        .try_for_each(files::prepare_folder)?;
    let mut files = Vec::new();
    if let Some(name) = session.spec.text("export") {
        files.extend(
            [".mtx", "-rhs.mtx"]
                .map(|ending| PathBuf::from(name.trim_end_matches(".mtx").to_owned() + ending)),
        );
        prepared.export(&files[0], &files[1])?;
    }
    let mut solution = problem.solve(prepared)?;
    // An answer that overflowed must not replace an earlier file.
    let is_finite = solution.u.iter().all(|value| value.is_finite());
    if let Some(path) = save.filter(|_| is_finite) {
        data::save_field(path, &problem.grid, &solution.u)?;
        files.push(path.into());
    }
    if let Some(path) = picture.filter(|_| is_finite) {
        field::solution(session.title(), &problem.grid, &solution.u).save(&path)?;
        files.push(path);
    }
    solution.results.extend([files_field(&files)]);
    Ok((solution.results, files, solution.report))
}

fn warn(report: &Report) {
    if report.mismatch > NOTABLE_MISMATCH {
        terminal::tell(&format!(
            "warning: the right-hand side is incompatible with the boundary conditions: with no Dirichlet face, the integral of f \
             must equal the flux through the boundary. The mismatch, {:.2e} of the right-hand side, was projected out. \
             A small one may be only the error of the quadrature.",
            report.mismatch
        ));
    }
    let reached = report.residual;
    match report.status {
        Status::Converged => {}
        Status::Stalled if reached > HOPELESS => terminal::tell(&format!(
            "error: stalled at a residual of {reached:.1e}: the problem is too close to singular for double precision. \
             With no Dirichlet face, set a tiny lambda to 0"
        )),
        Status::Stalled => terminal::tell(&format!(
            "error: stalled at a residual of {reached:.1e}. That is round-off: the answer is as good as double \
             precision allows on this grid. A --tol above it counts as converged"
        )),
        Status::MaxIterations => terminal::tell(&format!(
            "error: ran out of cycles at a residual of {reached:.1e}; raise --max-cycles"
        )),
        Status::Diverged => terminal::tell(
            "error: the iteration diverged; check rhs, sigma and the node spacing for extreme values",
        ),
    }
}
