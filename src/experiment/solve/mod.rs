//! The user's own problem: its keys, its data, and the record of its solution.

mod source;

use std::path::{Path, PathBuf};
use std::time::Instant;

use serde_json::json;
use strum::{Display, EnumString, VariantNames};

use super::case::grid::Outline;
use super::case::{LARGE_N, method, run};
use super::reader::{self, Read, Reader, read_sweep};
use super::spec::Spec;
use super::{Record, record};
use crate::data::{self, Formula};
use crate::multigrid::Norms;
use crate::solver::{self, Boundary, Face, Method, Sigma, Solver, Status};

use crate::problem::{Axis, Grid};
use crate::{Error, Result, memory};
use source::Source;

const NODES: [&str; 3] = ["nodes-x", "nodes-y", "nodes-z"];
const SIGMAS: [&str; 3] = ["sigma-x", "sigma-y", "sigma-z"];
/// The keys of each face, in the order of [`Face::ALL`].
const FACES: [[&str; 2]; 6] = [
    ["boundary-x-low", "boundary-value-x-low"],
    ["boundary-x-high", "boundary-value-x-high"],
    ["boundary-y-low", "boundary-value-y-low"],
    ["boundary-y-high", "boundary-value-y-high"],
    ["boundary-z-low", "boundary-value-z-low"],
    ["boundary-z-high", "boundary-value-z-high"],
];

#[derive(Clone, Copy, PartialEq, Display, EnumString, VariantNames)]
#[strum(serialize_all = "lowercase")]
enum Condition {
    Dirichlet,
    Neumann,
    Periodic,
}

#[derive(Clone, Copy, Display, EnumString, VariantNames)]
#[strum(serialize_all = "lowercase")]
enum MethodName {
    Auto,
    Multigrid,
    Direct,
}

/// A checked problem whose data are not yet sampled.
pub struct Problem {
    pub grid: Grid,
    rhs: Source,
    /// One for all axes, or one each.
    sigma: Vec<Source>,
    lambda: f64,
    faces: Vec<(Condition, Option<Source>)>,
    exact: Option<Formula>,
    method: Method,
    tolerance: f64,
    max_iterations: usize,
    probes: Vec<Vec<f64>>,
    /// The files of node coordinates.
    node_files: Vec<PathBuf>,
}

/// A solver that is set up, with its right-hand side.
pub struct Prepared {
    solver: Solver,
    f: Vec<f64>,
    setup_s: f64,
}

pub struct Solution {
    /// At every node, x fastest.
    pub u: Vec<f64>,
    pub results: Record,
    pub report: solver::Report,
}

pub fn problems(spec: &Spec) -> Result<Vec<Read<Problem>>> {
    read_sweep(&spec.groups, |reader| Problem::read(reader, spec))
}

impl Problem {
    fn read(reader: &mut Reader, spec: &Spec) -> Result<Self> {
        for (name, only) in [("grid", "rectilinear"), ("restriction", "volume"), ("smoother", "auto")] {
            if !reader.accept(name, only) && reader.given(name).is_some() {
                let reason = format!(
                    "solve works on rectilinear grids, and picks its own smoother and transfers; leave `{name}` out, \
                     or compare cycles with `mgrun converge`"
                );
                return Err(Error::invalid(name, reason));
            }
        }
        let grid = grid(reader, &spec.folder)?;
        let dim = grid.dim();
        let node_files =
            NODES.iter().filter_map(|name| Some(source::locate(reader.given(name)?, &spec.folder))).collect();
        let rhs = Source::read(reader, "rhs", Some("1"), dim, &spec.folder)?
            .ok_or(Error::invalid("rhs", "rhs is missing"))?;
        let sigma = sigma(reader, dim, &spec.folder)?;
        let lambda = method::lambda(reader)?;
        let faces = faces(reader, dim, &spec.folder)?;
        let method = match reader.named("method", MethodName::Auto)? {
            MethodName::Auto => Method::Auto,
            MethodName::Multigrid => Method::Multigrid,
            MethodName::Direct => Method::Direct,
        };
        let nodes: Vec<usize> = grid.axes().iter().map(|axis| axis.nodes().len()).collect();
        let bytes = solver::bytes(&nodes, sigma.iter().any(|sigma| sigma.constant().is_none()), method);
        memory::require(bytes, || "this problem".into(), "lower n")?;
        let (tolerance, max_iterations) = run::limits(reader, 1e-8, 100)?;
        let probes = spec
            .list("probe")
            .iter()
            .map(|text| probe(text, &grid).map_err(|error| spec.fault("probe", error.to_string())));
        let (probes, exact) = (probes.collect::<Result<_>>()?, reader.formula("exact", dim)?);
        Ok(Self {
            grid,
            rhs,
            sigma,
            lambda,
            faces,
            exact,
            method,
            tolerance,
            max_iterations,
            probes,
            node_files,
        })
    }

    /// Whether `path` is one of the problem's data files.
    pub fn reads(&self, path: &Path) -> bool {
        let sources = self
            .sigma
            .iter()
            .chain([&self.rhs])
            .chain(self.faces.iter().filter_map(|(_, source)| source.as_ref()));
        let mut inputs = sources.filter_map(Source::path).chain(self.node_files.iter().map(PathBuf::as_path));
        path.canonicalize()
            .is_ok_and(|path| inputs.any(|input| input.canonicalize().is_ok_and(|input| input == path)))
    }

    /// Samples the data and sets the solver up.
    pub fn prepare(&self) -> Result<Prepared> {
        let axes: Vec<&[f64]> = self.grid.axes().iter().map(Axis::nodes).collect();
        let mut problem = solver::Problem::new(self.grid.clone()).lambda(self.lambda);
        for (axis, source) in self.sigma.iter().enumerate() {
            let sigma = match source.constant() {
                Some(value) => Sigma::Constant(value),
                None => Sigma::Nodes(source.sample(&axes)?),
            };
            problem =
                if self.sigma.len() == 1 { problem.sigma(sigma) } else { problem.sigma_along(axis, sigma) };
        }
        for (face, (condition, _)) in Face::ALL.into_iter().zip(&self.faces) {
            let boundary = match condition {
                Condition::Dirichlet => Boundary::Dirichlet,
                Condition::Neumann => Boundary::Neumann,
                Condition::Periodic => Boundary::Periodic,
            };
            problem = problem.boundary(face, boundary);
        }
        let f = self.rhs.sample(&axes)?;
        let sources =
            self.faces.iter().enumerate().filter_map(|(face, (_, source))| Some((face, source.as_ref()?)));
        let values = sources
            .map(|(face, source)| Ok((face, source.sample_face(&axes, face)?)))
            .collect::<Result<Vec<_>>>()?;

        let started = Instant::now();
        let mut solver = Solver::new(problem, self.method)?;
        solver.set_tolerance(self.tolerance)?;
        solver.set_max_iterations(self.max_iterations);
        for (face, values) in values {
            solver.set_boundary_values(Face::ALL[face], &values)?;
        }
        Ok(Prepared { solver, f, setup_s: started.elapsed().as_secs_f64() })
    }

    pub fn solve(&self, Prepared { mut solver, f, setup_s }: Prepared) -> Result<Solution> {
        let started = Instant::now();
        let mut u = vec![0.0; f.len()];
        let report = solver.solve(&f, &mut u)?;
        let solve_s = started.elapsed().as_secs_f64();
        let (method, picked) = (solver.method().to_string(), solver.description());
        drop((solver, f));
        let status = match report.status {
            Status::Converged => "converged",
            Status::Stalled => "stalled",
            Status::MaxIterations => "max-cycles",
            Status::Diverged => "diverged",
        };
        let probes: Vec<f64> =
            self.probes.iter().map(|point| data::interpolate(&self.grid, &u, point)).collect();
        let results = record(json!({
            "status": status,
            "method": method,
            "picked": picked,
            "iterations": report.iterations,
            "residual": report.residual,
            "mismatch": report.mismatch,
            "error": self.exact.as_ref().map(|exact| self.error(exact, &u)),
            "setup_s": setup_s,
            "solve_s": solve_s,
            "probes": probes,
        }));
        Ok(Solution { u, results, report })
    }

    /// The root-mean-square error at the nodes, up to a constant if the problem leaves one free.
    fn error(&self, exact: &Formula, u: &[f64]) -> f64 {
        let mut errors = exact.sample(&self.grid.axes().iter().map(Axis::nodes).collect::<Vec<_>>());
        errors.iter_mut().zip(u).for_each(|(error, u)| *error -= u);
        let is_singular =
            self.lambda == 0.0 && self.faces.iter().all(|(condition, _)| *condition != Condition::Dirichlet);
        let shift = if is_singular { errors.iter().sum::<f64>() / errors.len() as f64 } else { 0.0 };
        Norms::of(errors.iter().map(|error| error - shift)).rms
    }
}

impl Prepared {
    /// Writes the matrix and the right-hand side in Matrix Market form.
    pub fn export(&self, matrix: &Path, rhs: &Path) -> Result<()> {
        memory::require(7.0 * 48.0 * self.f.len() as f64, || "the exported matrix".into(), "lower n")?;
        let mut entries = Vec::new();
        let b = self.solver.system(&self.f, &mut |row, column, value| entries.push((row, column, value)));
        data::save_matrix_market(matrix, rhs, &entries, &b)
    }
}

fn grid(reader: &mut Reader, folder: &Path) -> Result<Grid> {
    let outline = Outline::read(reader, LARGE_N, if reader.given("nodes-z").is_some() { 3 } else { 2 })?;
    let mut axes = Vec::new();
    for (axis, name) in NODES.into_iter().enumerate().take(outline.sizes.len()) {
        axes.push(match reader.given(name) {
            Some(path) => {
                reader.note(name, path);
                source::axis(&source::locate(path, folder))?
            }
            None => outline.axis(axis)?,
        });
    }
    let sizes: Vec<usize> = axes.iter().map(Axis::intervals).collect();
    if NODES[..sizes.len()].iter().all(|name| reader.given(name).is_some()) {
        let contradicts =
            |name: &&str| reader.given(name).is_some() && (*name != "n" || sizes != outline.sizes);
        if let Some(name) = ["n", "length", "stretch", "c"].into_iter().find(contradicts) {
            return Err(Error::invalid(
                name,
                format!("every axis has its nodes from a file, so `{name}` does not apply; leave it out"),
            ));
        }
    }
    reader.note_parts("n", &sizes);
    reader.note_parts(
        "length",
        &axes.iter().map(|axis| axis.nodes()[axis.intervals()] - axis.nodes()[0]).collect::<Vec<_>>(),
    );
    Grid::new(axes)
}

fn sigma(reader: &mut Reader, dim: usize, folder: &Path) -> Result<Vec<Source>> {
    let text = reader.given("sigma").unwrap_or("1");
    // A path may hold a colon of its own.
    let parts = if source::locate(text, folder).exists() { vec![text] } else { reader::split("sigma", text) };
    if parts.len() != 1 && parts.len() != dim {
        return Err(Error::invalid(
            "sigma",
            format!("sigma takes one value or {dim} here, one per axis, not {}", parts.len()),
        ));
    }
    reader.note("sigma", text);
    let is_isotropic = parts.len() == 1 && SIGMAS.iter().all(|name| reader.given(name).is_none());
    let mut along = |axis: usize| match Source::read(reader, SIGMAS[axis], None, dim, folder)? {
        Some(source) => Ok(source),
        None => Source::new("sigma", parts[axis % parts.len()], dim, folder),
    };
    (0..if is_isotropic { 1 } else { dim }).map(&mut along).collect()
}

fn faces(reader: &mut Reader, dim: usize, folder: &Path) -> Result<Vec<(Condition, Option<Source>)>> {
    let per_axis = reader.parts("boundary", dim, "axis", |text| reader::parse_name("boundary", text))?;
    let per_axis = per_axis.unwrap_or(vec![Condition::Dirichlet; dim]);
    reader.note_parts("boundary", &per_axis.iter().map(Condition::to_string).collect::<Vec<_>>());
    let mut faces = Vec::new();
    for (face, [kind_key, value_key]) in FACES.into_iter().enumerate().take(2 * dim) {
        let default = per_axis[face / 2];
        let condition =
            if reader.given(kind_key).is_some() { reader.named(kind_key, default)? } else { default };
        let source = match condition {
            Condition::Periodic => None,
            _ if reader.given(value_key).is_some() => Source::read(reader, value_key, None, dim, folder)?,
            _ => Source::read(reader, "boundary-value", Some("0"), dim, folder)?,
        };
        faces.push((condition, source));
    }
    reader.accept("boundary-value", "0");
    Ok(faces)
}

fn probe(text: &str, grid: &Grid) -> Result<Vec<f64>> {
    let point = reader::split("probe", text)
        .into_iter()
        .map(|part| reader::number("probe", part))
        .collect::<Result<Vec<_>>>()?;
    if point.len() != grid.dim() {
        let example = ["0.5"; 3][..grid.dim()].join(":");
        return Err(Error::invalid(
            "probe",
            format!("probe `{text}` needs {} coordinates, as in {example}", grid.dim()),
        ));
    }
    for ((coordinate, axis), name) in point.iter().zip(grid.axes()).zip(["x", "y", "z"]) {
        let (low, high) = (axis.nodes()[0], axis.nodes()[axis.intervals()]);
        if !(low..=high).contains(coordinate) {
            return Err(Error::invalid(
                "probe",
                format!("probe `{text}` is outside the domain, where {name} runs from {low} to {high}"),
            ));
        }
    }
    Ok(point)
}
