//! Voxel images, from TIFF stacks and NumPy arrays.

mod description;
mod grey;
mod page;
mod stack;
#[cfg(test)]
mod tests;

use std::path::Path;

use npyz::TypeChar;

use super::npy::{self, Npy};
use crate::{Error, Result};
use stack::Stack;

#[derive(Debug)]
pub struct Image {
    /// Along x, y and perhaps z.
    pub shape: Vec<usize>,
    voxels: Voxels,
}

/// Numbers as narrow as the file has them, in this machine's byte order.
#[derive(Debug)]
pub struct Voxels {
    sample: Sample,
    bytes: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sample {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F32,
    F64,
}

impl Sample {
    fn size(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
        }
    }
}

impl From<super::Array> for Image {
    fn from(array: super::Array) -> Self {
        let bytes = bytemuck::cast_slice(&array.values).to_vec();
        Self { shape: array.shape, voxels: Voxels { sample: Sample::F64, bytes } }
    }
}

impl Image {
    /// Copies consecutive voxels, x fastest, from the one numbered `start`. They must exist.
    pub fn fill(&self, start: usize, out: &mut [f64]) {
        macro_rules! widen {
            ($number:ty) => {{
                let items = &self.voxels.bytes.as_chunks().0[start..start + out.len()];
                out.iter_mut()
                    .zip(items)
                    .for_each(|(out, &item)| *out = <$number>::from_ne_bytes(item) as f64)
            }};
        }
        match self.voxels.sample {
            Sample::U8 => widen!(u8),
            Sample::I8 => widen!(i8),
            Sample::U16 => widen!(u16),
            Sample::I16 => widen!(i16),
            Sample::U32 => widen!(u32),
            Sample::I32 => widen!(i32),
            Sample::U64 => widen!(u64),
            Sample::I64 => widen!(i64),
            Sample::F32 => widen!(f32),
            Sample::F64 => widen!(f64),
        }
    }

    /// The number of the first voxel that is NaN or infinite.
    fn first_gap(&self) -> Option<usize> {
        let Voxels { sample, bytes } = &self.voxels;
        match sample {
            Sample::F32 => bytes.as_chunks().0.iter().position(|&item| !f32::from_ne_bytes(item).is_finite()),
            Sample::F64 => bytes.as_chunks().0.iter().position(|&item| !f64::from_ne_bytes(item).is_finite()),
            _ => None,
        }
    }
}

/// Reads a TIFF, whose columns are x, rows y and pages z, or a `.npy` file with x as its first index.
pub fn read_image(path: &Path) -> Result<Image> {
    if npy::is_meant(path) {
        let npy = Npy::open(path)?;
        return Ok(Image { shape: npy_shape(path, &npy)?, voxels: npy_voxels(npy)? });
    }
    let stack = Stack::survey(path)?;
    let image = Image { shape: stack.shape(), voxels: stack.read()? };
    let Some(at) = image.first_gap() else { return Ok(image) };
    let (width, height) = (image.shape[0], image.shape[1]);
    let reason = format!(
        "the voxel in column {}, row {} of page {} (counted from 0) is not finite; give every voxel a value",
        at % width,
        at / width % height,
        at / width / height
    );
    Err(Error::input(path.display(), reason))
}

/// The shape that [`read_image`] would give, from the file's headers alone.
pub fn image_shape(path: &Path) -> Result<Vec<usize>> {
    if npy::is_meant(path) { npy_shape(path, &Npy::open(path)?) } else { Ok(Stack::survey(path)?.shape()) }
}

fn npy_shape(path: &Path, npy: &Npy) -> Result<Vec<usize>> {
    match npy.shape[..] {
        [x, y] | [x, y, 1] => Ok(vec![x, y]),
        [x, y, z] => Ok(vec![x, y, z]),
        _ => Err(Error::input(
            path.display(),
            format!(
                "has the shape {:?}, but an image has two or three axes; save one channel of it",
                npy.shape
            ),
        )),
    }
}

fn npy_voxels(npy: Npy) -> Result<Voxels> {
    macro_rules! narrow {
        ($sample:ident, $number:ty) => {
            Voxels {
                sample: Sample::$sample,
                bytes: npy.values(false, |value| (value as $number).to_ne_bytes())?.into_flattened(),
            }
        };
    }
    Ok(match npy.item() {
        (TypeChar::Uint | TypeChar::Bool, 1) => narrow!(U8, u8),
        (TypeChar::Int, 1) => narrow!(I8, i8),
        (TypeChar::Uint, 2) => narrow!(U16, u16),
        (TypeChar::Int, 2) => narrow!(I16, i16),
        (TypeChar::Uint, 4) => narrow!(U32, u32),
        (TypeChar::Int, 4) => narrow!(I32, i32),
        (TypeChar::Float, 4) => narrow!(F32, f32),
        _ => narrow!(F64, f64),
    })
}
