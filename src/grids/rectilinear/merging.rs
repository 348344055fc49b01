//! The rule of conditional coarsening on one axis: merge two neighbouring cells only where they are narrow.

/// Two cells merge if together they are at most this many times as wide as the level's narrowest pair.
const GROWTH: f64 = 2.0;

/// Widths that agree to this relative error count as equal.
const ROUND_OFF: f64 = 1e-6;

/// The nodes that each axis keeps, or `None` once every axis is down to two cells.
///
/// Only cells near the level's smallest spacing merge, so no node loses resolution along an axis on which it
/// is weakly coupled. The narrowest pair always qualifies, so each level is smaller than the last.
pub fn conditional(axes: &[&[f64]]) -> Option<Vec<Vec<usize>>> {
    let narrowest = axes.iter().filter_map(|nodes| narrowest_pair(nodes)).reduce(f64::min)?;
    Some(axes.iter().map(|nodes| kept_nodes(nodes, GROWTH * narrowest)).collect())
}

/// The smallest joint width of two cells that may merge.
fn narrowest_pair(nodes: &[f64]) -> Option<f64> {
    free_part(nodes).windows(3).map(|pair| pair[2] - pair[0]).reduce(f64::min)
}

/// The nodes that remain when pairs of cells no wider than `limit` merge.
///
/// A mirror-symmetric axis with an even number of cells keeps both properties.
fn kept_nodes(nodes: &[f64], limit: f64) -> Vec<usize> {
    let part = free_part(nodes);
    let narrow =
        |cell: usize| part.get(cell + 2).is_some_and(|x| x - part[cell] <= limit * (1.0 + ROUND_OFF));
    let width = |cell: usize| part[cell + 1] - part[cell];
    let mut kept = vec![0];
    let mut cell = 0;
    while cell + 1 < part.len() {
        // In a stretch of cells that may all pair up, an odd count leaves the widest one single.
        let end = cell + 1 + (cell..).take_while(|&cell| narrow(cell)).count();
        let wider = |best, next| if width(next) > width(best) * (1.0 + ROUND_OFF) { next } else { best };
        let single = if (end - cell) % 2 == 1 { (cell..end).step_by(2).reduce(wider) } else { None };
        while cell < end {
            cell += if single == Some(cell) { 1 } else { 2 };
            kept.push(cell);
        }
    }
    if part.len() < nodes.len() {
        let mirrored: Vec<usize> = kept.iter().rev().skip(1).map(|i| nodes.len() - 1 - i).collect();
        kept.extend(mirrored);
    }
    kept
}

/// The nodes on which merges are chosen: the lower half if the upper half can mirror it, else all.
fn free_part(nodes: &[f64]) -> &[f64] {
    let cells = nodes.len() - 1;
    let noise = 8.0 * f64::EPSILON * nodes[0].abs().max(nodes[cells].abs());
    let mirrors = |cell: usize| {
        let (lower, upper) = (nodes[cell + 1] - nodes[cell], nodes[cells - cell] - nodes[cells - cell - 1]);
        (lower - upper).abs() <= ROUND_OFF * lower + noise
    };
    let halves = cells == 2 || (cells.is_multiple_of(2) && (0..cells / 2).all(mirrors));
    if halves { &nodes[..=cells / 2] } else { nodes }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn uniform(cells: usize, length: f64) -> Vec<f64> {
        (0..=cells).map(|i| length * i as f64 / cells as f64).collect()
    }

    #[test]
    fn only_the_narrow_axis_is_halved() {
        let kept = conditional(&[&uniform(8, 1.0), &uniform(4, 3.0)]).unwrap();
        assert_eq!(kept, [vec![0, 2, 4, 6, 8], vec![0, 1, 2, 3, 4]]);
    }

    #[test]
    fn a_symmetric_axis_keeps_its_middle_node() {
        assert_eq!(conditional(&[&uniform(6, 1.0)]).unwrap(), [vec![0, 1, 3, 5, 6]]);
    }

    #[test]
    fn a_sliver_merges_with_a_wide_neighbour() {
        assert_eq!(conditional(&[&[0.0, 1.0, 2.0, 2.001]]).unwrap(), [vec![0, 1, 3]]);
    }

    #[test]
    fn two_cells_are_the_end() {
        assert_eq!(conditional(&[&[0.0, 0.1, 1.0], &uniform(2, 1.0)]), None);
    }
}
