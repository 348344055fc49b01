//! The problem behind `mgrun.Solver`. Its arrays are flat here, in the order that it was set up for.

use mgrun::Order;
use mgrun::cli::embedded::{Part, Posed, Stated};
use numpy::{IntoPyArray, PyArray1, PyArrayDyn, PyArrayMethods, PyReadonlyArrayDyn, PyReadwriteArrayDyn};
use pyo3::exceptions::{PyKeyboardInterrupt, PyValueError};
use pyo3::prelude::*;

use crate::arguments::{self, Keys};
use crate::errors::guarded;
use crate::pool::{self, Pool};

type Vector<'py, T> = Bound<'py, PyArray1<T>>;

/// The status, the iterations, all results as JSON, the warnings and the advice.
type Outcome = (String, usize, String, Vec<String>, Option<String>);

#[pyclass(module = "mgrun._native")]
pub struct Problem {
    posed: Posed,
    threads: usize,
}

impl Problem {
    /// Does `work` without the GIL: on this thread if it `may_be_serial` and the problem is small.
    fn run<T: Send>(
        &mut self,
        py: Python,
        may_be_serial: bool,
        work: impl FnOnce(&mut Posed, &(dyn Fn() -> bool + Sync)) -> mgrun::Result<T> + Send,
    ) -> PyResult<T> {
        let posed = &mut self.posed;
        if may_be_serial && posed.is_serial() {
            return py.detach(|| guarded(|| work(posed, &|| true)));
        }
        Pool::take(py, self.threads)?.run(py, |goes_on| work(posed, goes_on))
    }

    /// The same for work on a value. A formula is sampled in parallel whatever its size.
    fn with_value<T: Send>(
        &mut self,
        value: &Bound<PyAny>,
        work: impl FnOnce(&mut Posed, Part) -> mgrun::Result<T> + Send,
    ) -> PyResult<T> {
        let part = arguments::part(value)?;
        self.run(value.py(), matches!(part, Part::Array(_)), |posed, _| work(posed, part))
    }
}

fn borrow<'py>(
    f: &Bound<'py, PyArrayDyn<f64>>,
    u: &Bound<'py, PyArrayDyn<f64>>,
) -> PyResult<(PyReadonlyArrayDyn<'py, f64>, PyReadwriteArrayDyn<'py, f64>)> {
    let clash =
        |_| PyValueError::new_err("another thread is solving in f or out; give each thread its own out");
    Ok((f.try_readonly().map_err(clash)?, u.try_readwrite().map_err(clash)?))
}

#[pymethods]
impl Problem {
    #[new]
    fn new(py: Python, config: Option<String>, keys: Keys, x_fastest: bool) -> PyResult<Self> {
        let keywords = arguments::keywords(config, keys)?;
        let stated = Pool::take(py, 1)?.run(py, |_| Stated::new(keywords))?;
        let threads = pool::count(stated.threads());
        let order = if x_fastest { Order::XFastest } else { Order::XSlowest };
        Ok(Self { posed: Pool::take(py, threads)?.run(py, |_| Posed::new(stated, order))?, threads })
    }

    fn parameters(&self) -> String {
        self.posed.parameters()
    }

    fn points<'py>(&self, py: Python<'py>) -> Vec<(Vector<'py, f64>, bool)> {
        self.posed.points().into_iter().map(|(points, falls)| (points.into_pyarray(py), falls)).collect()
    }

    fn reads_files(&self) -> bool {
        self.posed.reads_files()
    }

    fn takes_plain_rhs(&self) -> bool {
        self.posed.takes_plain_rhs()
    }

    fn take_warnings(&mut self) -> Vec<String> {
        self.posed.take_warnings()
    }

    fn rhs<'py>(&mut self, py: Python<'py>, value: Option<Bound<PyAny>>) -> PyResult<Vector<'py, f64>> {
        let f = match value {
            Some(value) => self.with_value(&value, |posed, part| posed.rhs(Some(part))),
            None => self.run(py, false, |posed, _| posed.rhs(None)),
        };
        Ok(f?.into_pyarray(py))
    }

    fn solve<'py>(
        &mut self,
        f: &Bound<'py, PyArrayDyn<f64>>,
        u: &Bound<'py, PyArrayDyn<f64>>,
    ) -> PyResult<Outcome> {
        let (py, (f, mut u)) = (f.py(), borrow(f, u)?);
        let (f, u) = (f.as_slice()?, u.as_slice_mut()?);
        let answer = self.run(py, true, |posed, goes_on| posed.solve(f, u, goes_on))?;
        let answer = answer.ok_or_else(|| PyKeyboardInterrupt::new_err(()))?;
        Ok((answer.status, answer.iterations, answer.results, answer.warnings, answer.advice))
    }

    fn iterate<'py>(
        &mut self,
        f: &Bound<'py, PyArrayDyn<f64>>,
        u: &Bound<'py, PyArrayDyn<f64>>,
        iterations: usize,
    ) -> PyResult<()> {
        let (py, (f, mut u)) = (f.py(), borrow(f, u)?);
        let (f, u) = (f.as_slice()?, u.as_slice_mut()?);
        self.run(py, true, |posed, _| posed.iterate(f, u, iterations))
    }

    fn set_sigma(&mut self, value: &Bound<PyAny>, axis: Option<usize>) -> PyResult<()> {
        self.with_value(value, |posed, part| posed.set_sigma(axis, part))
    }

    fn set_boundary_values(&mut self, face: &str, value: &Bound<PyAny>) -> PyResult<()> {
        self.with_value(value, |posed, part| posed.set_boundary_values(face, part))
    }

    fn set_fixed_values(&mut self, value: &Bound<PyAny>) -> PyResult<()> {
        self.with_value(value, Posed::set_fixed_values)
    }

    fn turn(&mut self, py: Python) -> PyResult<()> {
        self.run(py, false, |posed, _| posed.turn())
    }

    /// The values, their columns, and the starts of the rows.
    fn matrix<'py>(
        &mut self,
        py: Python<'py>,
    ) -> PyResult<(Vector<'py, f64>, Vector<'py, usize>, Vector<'py, usize>)> {
        let matrix = self.run(py, true, |posed, _| posed.matrix())?;
        Ok((matrix.values.into_pyarray(py), matrix.columns.into_pyarray(py), matrix.starts.into_pyarray(py)))
    }

    fn right_hand_side<'py>(&mut self, f: PyReadonlyArrayDyn<'py, f64>) -> PyResult<Vector<'py, f64>> {
        let (py, f) = (f.py(), f.as_slice()?);
        Ok(self.run(py, true, |posed, _| posed.right_hand_side(f))?.into_pyarray(py))
    }

    /// The place and the volume of each.
    fn unknowns<'py>(&mut self, py: Python<'py>) -> PyResult<(Vector<'py, usize>, Vector<'py, f64>)> {
        let (places, volumes) = self.run(py, true, |posed, _| Ok(posed.unknowns()))?;
        Ok((places.into_pyarray(py), volumes.into_pyarray(py)))
    }
}
