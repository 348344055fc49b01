//! `mgrun._native`: the compiled part of the Python module. The Python files beside it shape its arguments, so
//! that it sees only texts and contiguous arrays of doubles.

mod arguments;
mod errors;
mod pool;
mod problem;

use std::ffi::OsString;
use std::sync::Arc;

use mgrun::cli::embedded::{self, Experiment};
use pyo3::prelude::*;

use arguments::Keys;
use errors::guarded;
use pool::Pool;

/// The standard name of a key, and that of its syntax.
#[pyfunction]
fn describe_key(name: &str) -> PyResult<(&'static str, String)> {
    guarded(|| embedded::describe_key(name))
}

/// The records of a command as JSON, its warnings, and what went wrong with some of its cases.
#[pyfunction]
fn experiment(
    py: Python,
    command: &str,
    config: Option<String>,
    keys: Keys,
) -> PyResult<(String, Vec<String>, Vec<String>)> {
    let keywords = arguments::keywords(config, keys)?;
    let experiment = Arc::new(guarded(|| Experiment::new(command, keywords))?);
    let (pool, running) = (Pool::take(py, pool::count(experiment.threads()))?, Arc::clone(&experiment));
    pool.run_detached(py, move || running.run(), || experiment.cancel())
}

/// Runs a command line, and returns its exit status.
#[pyfunction]
fn main(py: Python, words: Vec<OsString>) -> PyResult<u8> {
    py.detach(|| guarded(|| Ok(mgrun::cli::run(&words))))
}

// The cache of pools relies on the GIL to be consistent at a fork.
#[pymodule(gil_used = true)]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(describe_key, module)?)?;
    module.add_function(wrap_pyfunction!(experiment, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_class::<problem::Problem>()
}
