//! Voxel images.

use std::path::Path;

use crate::Result;

pub struct Image {
    /// Along x, y and perhaps z.
    pub shape: Vec<usize>,
    voxels: Vec<f64>,
}

impl Image {
    /// Copies consecutive voxels, x fastest, from the one numbered `start`.
    pub fn fill(&self, start: usize, out: &mut [f64]) {
        out.copy_from_slice(&self.voxels[start..][..out.len()]);
    }
}

pub fn read_image(path: &Path) -> Result<Image> {
    super::read_array(path).map(|array| Image { shape: array.shape, voxels: array.values })
}

pub fn image_shape(path: &Path) -> Result<Vec<usize>> {
    read_image(path).map(|image| image.shape)
}
