//! Texts and NumPy's arrays as the values of keys.

use mgrun::Order;
use mgrun::cli::embedded::{Keywords, LentArray, Part};
use numpy::{PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::PyString;

/// Each key with its values, and each value in its parts.
pub type Keys<'py> = Vec<(String, Vec<Vec<Bound<'py, PyAny>>>)>;

/// The memory of a contiguous array, which stays alive as long as this does.
struct Buffer {
    _owner: Py<PyArrayDyn<f64>>,
    values: *const [f64],
}

// SAFETY: the values are only read, and the owner may be sent and shared.
unsafe impl Send for Buffer {}
// SAFETY: the same.
unsafe impl Sync for Buffer {}

impl AsRef<[f64]> for Buffer {
    fn as_ref(&self) -> &[f64] {
        // SAFETY: NumPy neither frees nor moves the memory of an array that is referred to. As with its own
        // functions, the user must not write to the array from another thread during a call.
        unsafe { &*self.values }
    }
}

pub fn part(value: &Bound<PyAny>) -> PyResult<Part> {
    if value.is_instance_of::<PyString>() {
        return value.extract().map(Part::Text);
    }
    let array = value.cast::<PyArrayDyn<f64>>()?;
    let values = std::ptr::from_ref(array.try_readonly()?.as_slice()?);
    let order = if array.is_c_contiguous() { Order::XSlowest } else { Order::XFastest };
    let buffer = Buffer { _owner: array.clone().unbind(), values };
    Ok(Part::Array(LentArray::new(array.shape().to_vec(), order, buffer)))
}

pub fn keywords(config: Option<String>, keys: Keys) -> PyResult<Keywords> {
    let parts = |value: &Vec<Bound<PyAny>>| value.iter().map(part).collect::<PyResult<Vec<_>>>();
    let keys =
        keys.into_iter().map(|(name, values)| Ok((name, values.iter().map(parts).collect::<PyResult<_>>()?)));
    Ok(Keywords { config, keys: keys.collect::<PyResult<_>>()? })
}
