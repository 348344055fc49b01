//! Numbers read from a file, and how they lie on a grid.

use super::axes::{self, Given};

/// At least one number, in an array of any number of axes. All are finite, or NaN where gaps are allowed.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    pub shape: Vec<usize>,
    /// The first index runs fastest.
    pub values: Vec<f64>,
    /// What the file says about each axis.
    pub(super) axes: Vec<Given>,
    /// What was assumed about the file, if anything.
    assumption: Option<String>,
    /// The less likely readings of the same file.
    others: Vec<Array>,
}

/// Extents of 1 say nothing about how values lie.
fn squeezed(shape: &[usize]) -> Vec<usize> {
    shape.iter().copied().filter(|&len| len != 1).collect()
}

impl Array {
    pub fn new(shape: Vec<usize>, values: Vec<f64>) -> Self {
        Self {
            axes: vec![Given::default(); shape.len()],
            shape,
            values,
            assumption: None,
            others: Vec::new(),
        }
    }

    pub(super) fn read_as(self, assumption: impl Into<String>) -> Self {
        Self { assumption: Some(assumption.into()), ..self }
    }

    /// With `other` as a further reading.
    pub(super) fn or(mut self, mut other: Self) -> Self {
        let further = std::mem::take(&mut other.others);
        self.others.extend([other].into_iter().chain(further));
        self
    }

    /// With the order of the axes reversed.
    pub(super) fn transposed(&self) -> Self {
        let shape: Vec<usize> = self.shape.iter().rev().copied().collect();
        let (values, axes) =
            (first_fastest(&shape, self.values.clone()), self.axes.iter().rev().cloned().collect());
        Self { shape, values, axes, assumption: self.assumption.clone(), others: Vec::new() }
    }

    fn readings(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(&self.others)
    }

    /// What `shape` rests on, if the file could have another. Whoever sizes a grid by it should say so.
    pub fn doubt(&self) -> Option<String> {
        let other = self.others.iter().find(|other| squeezed(&other.shape) != squeezed(&self.shape))?;
        let reason = match (&self.assumption, &other.assumption) {
            (Some(assumption), _) => format!(" ({assumption})"),
            (None, Some(assumption)) => format!(" (if {assumption})"),
            (None, None) => return None,
        };
        Some(format!("is read with the shape {:?}, but may have {:?}{reason}", self.shape, other.shape))
    }

    /// Whether [`Self::on`] would accept axes of these lengths.
    pub fn fits(&self, shape: &[usize]) -> bool {
        self.readings().any(|reading| squeezed(&reading.shape) == squeezed(shape))
    }

    /// The values on the named axes, first index fastest, or the reason why the file does not hold them.
    ///
    /// An axis may have several names, as in `r|x`. Where the file gives coordinates they place the values;
    /// otherwise the values are taken to be in the order of `axes`. The reason reads on from the file's name.
    pub fn on(mut self, axes: &[(&str, &[f64])]) -> Result<Vec<f64>, String> {
        let axes: Vec<_> = axes.iter().copied().filter(|(_, points)| points.len() != 1).collect();
        let shape: Vec<usize> = axes.iter().map(|(_, points)| points.len()).collect();
        let fitting = || self.readings().enumerate().filter(|(_, reading)| squeezed(&reading.shape) == shape);
        let Some((which, orders)) = fitting().find_map(|(k, reading)| Some((k, reading.orders(&axes).ok()?)))
        else {
            let reading = fitting().next().map_or(&self, |(_, reading)| reading);
            return Err(self.refusal(reading, &axes, &shape));
        };
        let values = if which == 0 { self.values } else { self.others.swap_remove(which - 1).values };
        if orders.iter().all(|order| order.is_sorted()) {
            return Ok(values);
        }
        let source = |at: usize| {
            let step = |(from, stride): (usize, usize), order: &Vec<usize>| {
                (from + stride * order[at / stride % order.len()], stride * order.len())
            };
            orders.iter().fold((0, 1), step).0
        };
        Ok((0..values.len()).map(|at| values[source(at)]).collect())
    }

    /// For each axis of a grid of this shape, the array's index at each of its points.
    fn orders(&self, axes: &[(&str, &[f64])]) -> Result<Vec<Vec<usize>>, String> {
        let given =
            || self.axes.iter().zip(&self.shape).filter(|(_, len)| **len != 1).map(|(given, _)| given);
        if !given().zip(axes).all(|(given, (names, _))| given.may_be(names)) {
            let found: Vec<&str> = given().filter_map(|given| given.name).collect();
            return Err(format!(
                "has values along {}, but they are needed along {}; check that it is the right file, or rename its columns",
                found.join(", "),
                listed(axes)
            ));
        }
        given().zip(axes).map(|(given, (names, points))| given.order(names, points)).collect()
    }

    /// Why `reading`, the likeliest one, does not lie on the axes.
    fn refusal(&self, reading: &Self, axes: &[(&str, &[f64])], shape: &[usize]) -> String {
        let reversed: Vec<_> = axes.iter().rev().copied().collect();
        let is_transposed = |reading: &&Self| {
            squeezed(&reading.shape).iter().rev().eq(shape)
                && reading.axes.iter().all(|given| given.name.is_none())
                && reading.orders(&reversed).is_ok()
        };
        let transposed = self.readings().find(is_transposed);
        let reading = transposed.unwrap_or(reading);
        let reason = match (squeezed(&reading.shape) == shape).then(|| reading.orders(axes)) {
            _ if transposed.is_some() => format!(
                "is transposed: it has the shape {:?} along {}, but {shape:?} along {} is needed; \
                 save its transpose (a.T), or use meshgrid with indexing='ij'",
                reading.shape,
                listed(&reversed),
                listed(axes)
            ),
            Some(Err(reason)) => reason,
            _ => format!("has the shape {:?}, but {shape:?} along {} is needed", reading.shape, listed(axes)),
        };
        reading.assumption.as_ref().map_or(reason.clone(), |assumption| format!("{reason} ({assumption})"))
    }
}

fn listed(axes: &[(&str, &[f64])]) -> String {
    axes.iter().map(|(names, _)| axes::main_name(names)).collect::<Vec<_>>().join(", ")
}

/// Values whose last index runs fastest, put in the order in which the first does.
pub(super) fn first_fastest<T: Copy + Default>(shape: &[usize], values: Vec<T>) -> Vec<T> {
    let [first, ref middle @ .., last] = shape[..] else { return values };
    let between: usize = middle.iter().product();
    let mut turned = vec![T::default(); values.len()];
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
    turned
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn row_major_values_are_turned() {
        for (at, value) in first_fastest(&[18, 3, 4, 2], (0..432).collect()).into_iter().enumerate() {
            let [i, j, k, l] = [at % 18, at / 18 % 3, at / 54 % 4, at / 216];
            assert_eq!(value, ((i * 3 + j) * 4 + k) * 2 + l);
        }
    }
}
