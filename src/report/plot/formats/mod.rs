//! A canvas as a file: a module for each format.

pub mod pdf;
pub mod png;
pub mod svg;

/// The printed size of a pixel, in points. Two panels side by side then fill the width of a page's text.
const POINTS_PER_PIXEL: f64 = 0.36;

/// A coordinate to a hundredth of a pixel, which keeps vector files short.
fn short(value: f64) -> f32 {
    ((100.0 * value).round() / 100.0) as f32
}
