//! `mgrun solve`.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::session::{Session, files_field};
use super::terminal::{self, Exit, Spinner};
use crate::data::{self, SavedField};
use crate::experiment::Record;
use crate::experiment::reader::Read;
use crate::experiment::runner::{Job, fingerprint};
use crate::experiment::solve::{Prepared, Solve, problems};
use crate::problem::Order;
use crate::report::figures::solution;
use crate::report::plot::Picture;
use crate::report::summary::{self, Row};
use crate::{Result, files};

const SHOWN: [&str; 14] = [
    "status",
    "method",
    "iterations",
    "residual",
    "error_estimate",
    "error",
    "error_max",
    "setup_s",
    "solve_s",
    "effective_sigma",
    "volume_fraction",
    "tortuosity",
    "fluxes",
    "probes",
];

/// One problem, and the files to make of it.
struct Task {
    solve: Solve,
    title: String,
    probes: Vec<String>,
    save: Option<PathBuf>,
    /// For the matrix and the right-hand side.
    export: Option<[PathBuf; 2]>,
    picture: Picture,
    plot: Option<PathBuf>,
    history: Option<PathBuf>,
    shows_progress: bool,
}

pub fn run(session: &Session) -> Result<Exit> {
    let (spec, problems) = (&session.spec, problems(&session.spec)?);
    let is_single = problems.len() == 1;
    if let Some(key) = ["save", "export"].into_iter().find(|key| spec.text(key).is_some() && !is_single) {
        return Err(
            spec.fault(key, format!("{} cases cannot share one file; solve one at a time", problems.len()))
        );
    }
    let save = spec.option("save", |path| {
        data::check_save_path(Path::new(path))
            .map(|()| PathBuf::from(path))
            .map_err(|error| error.to_string())
    })?;
    let is_input = |path: &Path| {
        let mut inputs = problems.iter().flat_map(|case| case.value.files());
        path.canonicalize()
            .is_ok_and(|path| inputs.any(|input| input.canonicalize().is_ok_and(|input| input == path)))
    };
    if save.as_deref().is_some_and(is_input) {
        return Err(spec.fault(
            "save",
            "this file is also an input of the problem, and would be lost; choose another name",
        ));
    }
    let export = session
        .export_stem()
        .map(|stem| [".mtx", "-rhs.mtx"].map(|ending| PathBuf::from(stem.clone() + ending)));
    let (picture, draws, has_history) =
        (Picture::read(spec)?, spec.switch("plot", true)?, spec.switch("history", false)?);
    let task = |(index, case): (usize, Read<Solve>)| {
        let number = if is_single { String::new() } else { format!("-{}", index + 1) };
        let path = |kind: &str| session.path(&format!("{number}{kind}{}", picture.ending()));
        let value = Task {
            solve: case.value,
            title: session.title().into(),
            probes: spec.list("probe").to_vec(),
            save: save.clone(),
            export: export.clone(),
            picture,
            plot: draws.then(|| path("")),
            history: has_history.then(|| path("-history")),
            shows_progress: is_single,
        };
        Read { parameters: case.parameters, value }
    };
    let tasks: Vec<_> = problems.into_iter().enumerate().map(task).collect();
    let (mut rows, mut exit) = match &tasks[..] {
        [only] if !session.is_resumable() => {
            (vec![Row { parameters: only.parameters.clone(), results: only.value.run()? }], Exit::Done)
        }
        _ => session.rows(tasks)?,
    };

    let (mut files, mut told) = (Vec::new(), Vec::new());
    for results in rows.iter_mut().map(|row| &mut row.results) {
        let texts = |field: &str| {
            results.get(field).and_then(Value::as_array).into_iter().flatten().filter_map(Value::as_str)
        };
        files.extend(texts("files").map(PathBuf::from));
        for warning in texts("warnings").map(str::to_owned).collect::<Vec<_>>() {
            if !told.contains(&warning) {
                terminal::tell(&format!("warning: {warning}"));
                told.push(warning);
            }
        }
        if let Some(Value::String(advice)) = results.shift_remove("advice") {
            terminal::tell(&format!("error: {advice}"));
            exit = exit.max(Exit::Failed);
        }
    }
    let page = summary::page(session.title(), &rows, &spec.parameter_names(), &SHOWN);
    session.show(&page, &rows.iter().map(Row::record).collect::<Vec<_>>(), &files)?;
    Ok(exit)
}

impl Job for Task {
    fn identity(&self, mut parameters: Record) -> Record {
        let outputs =
            [&self.plot, &self.history].map(|path| path.as_ref().and_then(|path| path.file_name()?.to_str()));
        parameters.insert("measurement".into(), "solve".into());
        parameters.insert("probe".into(), self.probes.clone().into());
        parameters.insert("outputs".into(), serde_json::json!([outputs, self.save, self.export]));
        parameters.extend(fingerprint(&self.solve.files()));
        parameters
    }

    fn bytes(&self) -> f64 {
        self.solve.bytes()
    }

    fn is_timed(&self) -> bool {
        true
    }

    fn run(&self) -> Result<Record> {
        let spinner = Spinner::new(self.shows_progress, "setting up");
        let mut prepared = self.solve.prepare(Order::XFastest)?;
        let outputs = [&self.save, &self.plot, &self.history];
        outputs
            .into_iter()
            .flatten()
            .chain(self.export.iter().flatten())
            .try_for_each(|path| files::prepare_file(path))?;
        let mut files = Vec::new();
        if let Some(paths @ [matrix, rhs]) = &self.export {
            let Prepared { solver, f, .. } = &mut prepared;
            data::save_system(matrix, rhs, &solver.matrix()?, &solver.right_hand_side(f)?)?;
            files.extend(paths.clone());
        }
        let mut steps = Vec::new();
        let (u, mut results) = self.solve.solve(&mut prepared, |state| {
            spinner.show(format!("iteration {}, residual {:.1e}", state.iterations, state.residual));
            steps.push([state.residual, state.error_estimate]);
            true
        })?;
        spinner.show("writing".into());
        let Prepared { mut solver, grid, f, mut warnings, .. } = prepared;
        warnings.extend(
            results["warnings"]
                .as_array()
                .into_iter()
                .flatten()
                .filter_map(|text| text.as_str().map(str::to_owned)),
        );
        results.insert("warnings".into(), warnings.into());

        // An answer that overflowed must not replace an earlier file.
        let (is_finite, (network, [_, u])) = (results["status"] != "diverged", solver.inspect(&f, &u));
        if let Some(path) = self.save.as_ref().filter(|_| is_finite) {
            let domain = &self.solve.equation.domain;
            let reversed = [0, 1, 2].map(|axis| axis < domain.dim() && domain.is_reversed(axis));
            SavedField { network, grid: &grid, u, reversed }.save(path)?;
            files.push(path.clone());
        }
        if let Some(path) = self.plot.as_ref().filter(|_| is_finite) {
            self.picture.save(&solution::figure(&self.title, network, &grid, u), path)?;
            files.push(path.clone());
        }
        if let Some(path) = &self.history {
            steps.push(
                ["residual", "error_estimate"].map(|field| results[field].as_f64().unwrap_or(f64::NAN)),
            );
            self.picture.save(&solution::history(&self.title, &steps), path)?;
            results.insert("history".into(), steps.iter().map(|step| step[0]).collect());
            files.push(path.clone());
        }
        results.extend([files_field(&files)]);
        Ok(results)
    }
}
