//! Numbers read from a file.

/// Finite numbers, at least one, in an array of any number of axes.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    pub shape: Vec<usize>,
    /// The first index runs fastest.
    pub values: Vec<f64>,
    /// The increasing coordinates along each axis of the array, if the file gives them.
    pub nodes: Option<Vec<Vec<f64>>>,
}

impl Array {
    /// From values whose last index runs fastest.
    pub(super) fn from_row_major(shape: Vec<usize>, values: Vec<f64>) -> Self {
        let [first, ref middle @ .., last] = shape[..] else { return Self { shape, values, nodes: None } };
        let between: usize = middle.iter().product();
        let mut turned = vec![0.0; values.len()];
        for from in 0..between {
            let (to, _) =
                middle.iter().rev().fold((0, from), |(to, rest), len| (to * len + rest % len, rest / len));
            // A few source rows at a time, so that both sides use whole cache lines.
            for band in (0..first).step_by(16) {
                for k in 0..last {
                    for i in band..first.min(band + 16) {
                        turned[(k * between + to) * first + i] = values[(i * between + from) * last + k];
                    }
                }
            }
        }
        Self { shape, values: turned, nodes: None }
    }

    /// Whether [`Self::on`] would accept axes of these lengths.
    pub fn fits(&self, shape: &[usize]) -> bool {
        self.shape.iter().filter(|&&len| len > 1).eq(shape.iter().filter(|&&len| len > 1))
    }

    /// The values on the named axes, first index fastest, or the reason why the file does not hold them.
    pub fn on(self, axes: &[(&str, &[f64])]) -> Result<Vec<f64>, String> {
        let shape: Vec<usize> = axes.iter().map(|(_, nodes)| nodes.len()).collect();
        if self.fits(&shape) { Ok(self.values) } else { Err(format!("has the shape {:?}", self.shape)) }
    }

    /// If the file gave coordinates and they are not those of `axes`, to 1% of a cell: the first that is off.
    pub fn misplaced(&self, axes: &[&[f64]]) -> Option<String> {
        self.nodes.iter().flatten().zip(axes).enumerate().find_map(|(axis, (given, grid))| {
            let cell = |i: usize| grid[(i + 1).min(grid.len() - 1)] - grid[i.saturating_sub(1)];
            let i =
                (0..given.len().min(grid.len())).find(|&i| (given[i] - grid[i]).abs() > 0.005 * cell(i))?;
            Some(format!(
                "node {i} (counted from 0) along the file's axis {} is at {}, but the grid's is at {}; \
                 sample the data on the grid's own nodes, which `--save` writes",
                axis + 1,
                given[i],
                grid[i]
            ))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn row_major_values_are_turned() {
        let array = Array::from_row_major(vec![18, 3, 4, 2], (0..432).map(f64::from).collect());
        for (at, value) in array.values.iter().enumerate() {
            let [i, j, k, l] = [at % 18, at / 18 % 3, at / 54 % 4, at / 216];
            assert_eq!(*value, (((i * 3 + j) * 4 + k) * 2 + l) as f64);
        }
    }

    #[test]
    fn coordinates_may_be_rounded_but_not_different() {
        let array = Array { shape: vec![3], values: vec![0.0; 3], nodes: Some(vec![vec![0.0, 0.333, 1.0]]) };
        assert_eq!(array.misplaced(&[&[0.0, 1.0 / 3.0, 1.0]]), None);
        assert!(array.misplaced(&[&[0.0, 0.5, 1.0]]).unwrap().contains("node 1"));
    }
}
