//! Data that come from a formula or from a file.

use std::path::{Path, PathBuf};

use crate::data::{self, Array, Formula};
use crate::experiment::reader::{self, Reader};
use crate::problem::Axis;
use crate::{Error, Result};

pub enum Source {
    Formula(&'static str, Formula),
    File(&'static str, PathBuf),
}

/// A data file is looked for beside the spec, then in the working folder.
pub fn locate(path: &str, folder: &Path) -> PathBuf {
    Some(folder.join(path)).filter(|path| path.exists()).unwrap_or(path.into())
}

/// An axis with the coordinates in a file.
pub fn axis(path: &Path) -> Result<Axis> {
    let array = data::read_array(path)?;
    if array.shape.iter().filter(|&&extent| extent > 1).count() > 1 {
        let reason =
            format!("has the shape {:?}, but node coordinates are a single row or column", array.shape);
        return Err(Error::input(path.display(), reason));
    }
    Axis::from_nodes(array.values).map_err(|error| Error::input(path.display(), error.to_string()))
}

impl Source {
    pub fn new(name: &'static str, text: &str, dim: usize, folder: &Path) -> Result<Self> {
        let extension = Path::new(text).extension().map(|extension| extension.to_ascii_lowercase());
        if extension
            .is_some_and(|extension| ["npy", "csv", "tsv", "txt"].iter().any(|known| extension == *known))
        {
            return Ok(Self::File(name, locate(text, folder)));
        }
        match reader::formula(name, text, dim) {
            Err(_) if locate(text, folder).is_file() => {
                Err(Error::invalid(name, format!("{text} is not a .npy or .csv file; save the array as one")))
            }
            formula => Ok(Self::Formula(name, formula?)),
        }
    }

    pub fn read(
        reader: &mut Reader,
        name: &'static str,
        default: Option<&str>,
        dim: usize,
        folder: &Path,
    ) -> Result<Option<Self>> {
        let Some(text) = reader.given(name).or(default) else { return Ok(None) };
        reader.note(name, text);
        Self::new(name, text, dim, folder).map(Some)
    }

    pub fn path(&self) -> Option<&Path> {
        if let Self::File(_, path) = self { Some(path) } else { None }
    }

    pub fn constant(&self) -> Option<f64> {
        match self {
            Self::Formula(_, formula) => formula.constant(),
            Self::File(..) => None,
        }
    }

    /// The values at every node of the grid with these axes, x fastest.
    pub fn sample(&self, axes: &[&[f64]]) -> Result<Vec<f64>> {
        match self {
            Self::Formula(name, formula) => finite(name, formula.sample(axes), axes),
            Self::File(name, path) => on_grid(name, path, data::read_array(path)?, axes),
        }
    }

    /// The values on a face, numbered as x low, x high, y low and so on. A file holds that face or the whole grid.
    pub fn sample_face(&self, axes: &[&[f64]], face: usize) -> Result<Vec<f64>> {
        let (normal, shape) = (face / 2, axes.iter().map(|axis| axis.len()).collect::<Vec<_>>());
        let layer = face % 2 * (shape[normal] - 1);
        let Self::File(name, path) = self else {
            let mut on_face = axes.to_vec();
            on_face[normal] = &axes[normal][layer..=layer];
            return self.sample(&on_face);
        };
        let array = data::read_array(path)?;
        let face_shape =
            shape.iter().enumerate().filter(|&(axis, _)| axis != normal).map(|(_, extent)| extent);
        if array.shape == shape {
            let stride = shape[..normal].iter().product();
            Ok(on_grid(name, path, array, axes)?
                .chunks(stride)
                .skip(layer)
                .step_by(shape[normal])
                .flatten()
                .copied()
                .collect())
        } else if *name != "boundary-value" && array.shape.iter().filter(|&&extent| extent > 1).eq(face_shape)
        {
            Ok(array.values)
        } else {
            Err(wrong_shape(name, path, &array.shape, &shape))
        }
    }
}

/// The values of an array that has one at each node of the grid.
fn on_grid(name: &str, path: &Path, array: Array, axes: &[&[f64]]) -> Result<Vec<f64>> {
    let shape: Vec<usize> = axes.iter().map(|axis| axis.len()).collect();
    if array.shape != shape {
        return Err(wrong_shape(name, path, &array.shape, &shape));
    }
    array.misplaced(axes).map_or(Ok(array.values), |reason| Err(Error::input(path.display(), reason)))
}

fn wrong_shape(name: &str, path: &Path, found: &[usize], wanted: &[usize]) -> Error {
    let reason = format!(
        "has the shape {found:?}, but {name} needs {wanted:?}: a value at every node, boundary included, \
         with x as the first index. Change the file, or set n to one less than each extent"
    );
    Error::input(path.display(), reason)
}

fn finite(name: &'static str, values: Vec<f64>, axes: &[&[f64]]) -> Result<Vec<f64>> {
    let Some(index) = values.iter().position(|value| !value.is_finite()) else { return Ok(values) };
    let mut rest = index;
    let coordinate = |(axis, name): (&&[f64], &str)| {
        let text = format!("{name} = {}", axis[rest % axis.len()]);
        rest /= axis.len();
        text
    };
    let place: Vec<String> = axes.iter().zip(["x", "y", "z"]).map(coordinate).collect();
    let reason = format!(
        "{name} is {} at {}; it must be finite at every node, boundary included",
        values[index],
        place.join(", ")
    );
    Err(Error::invalid(name, reason))
}
