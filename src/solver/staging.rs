//! Arrays that the solver cannot work in as they are: those with ghost layers, or in another order than its own.

use crate::linalg::pages::Aligned;
use crate::problem::{Frame, Mesh};
use crate::{Error, Result};

/// One of a caller's arrays, with room for a plain copy if it needs one.
pub(super) struct Staged {
    pub frame: Frame,
    ghosts: [usize; 3],
    copy: Aligned<f64>,
}

impl Staged {
    pub fn new(mesh: &Mesh, ghosts: [usize; 3]) -> Self {
        let frame = mesh.frame(mesh.shape(), ghosts);
        Self { frame, ghosts, copy: Aligned::zeros(if frame.is_plain() { 0 } else { mesh.points() }) }
    }

    pub fn check(&self, mesh: &Mesh, parameter: &'static str, name: &str, len: usize) -> Result<()> {
        if self.ghosts == [0; 3] {
            return mesh.checked(parameter, name, mesh.shape(), len).map(drop);
        }
        let reason =
            || format!("{name} has {len} values, but with its ghost layers it needs {}", self.frame.len);
        if len == self.frame.len { Ok(()) } else { Err(Error::invalid(parameter, reason())) }
    }

    pub fn read<'a>(&'a mut self, array: &'a [f64]) -> &'a [f64] {
        if self.copy.is_empty() {
            return array;
        }
        self.frame.gather(array, &mut self.copy);
        &self.copy
    }

    /// Lets `work` change the plain form of `array`. The ghosts stay as they are.
    pub fn change<R>(&mut self, array: &mut [f64], work: impl FnOnce(&mut [f64]) -> R) -> R {
        if self.copy.is_empty() {
            return work(array);
        }
        self.frame.gather(array, &mut self.copy);
        let result = work(&mut self.copy);
        self.frame.scatter(&self.copy, array);
        result
    }
}
