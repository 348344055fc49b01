//! Which markers of a panel's curves are drawn, so that no curve hides another.

use super::{Spot, Style};

/// In radii: markers of one curve stand this far apart, and those of two curves this far.
const OWN_GAP: f64 = 2.6;
const SHARED_GAP: f64 = 1.5;

fn distance(a: Spot, b: Spot) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// The points, in pixels, that keep their markers. Curves that run together take turns. Markers without a line
/// are the data themselves, and are all kept.
pub fn staggered(curves: &[(Vec<Spot>, Style)]) -> Vec<Vec<Spot>> {
    let mut kept = vec![Vec::new(); curves.len()];
    let mut candidates: Vec<(usize, Spot)> = Vec::new();
    for (curve, (points, style)) in curves.iter().enumerate() {
        let mut points = points.clone();
        if style.width == 0.0 || points.len() == 1 {
            kept[curve] = points;
        } else if style.radius > 0.0 {
            points.dedup_by(|next, last| distance(*next, *last) <= OWN_GAP * style.radius);
            candidates.extend(points.into_iter().map(|point| (curve, point)));
        }
    }
    candidates.sort_by(|a, b| a.1[0].total_cmp(&b.1[0]));
    let (mut is_open, mut last_turn) = (vec![true; candidates.len()], vec![None; curves.len()]);
    for (first, &(curve, at)) in candidates.iter().enumerate() {
        if !is_open[first] {
            continue;
        }
        let gap = SHARED_GAP * curves[curve].1.radius;
        let rivals: Vec<usize> = (first..candidates.len())
            .take_while(|&other| candidates[other].1[0] <= at[0] + gap)
            .filter(|&other| is_open[other] && distance(candidates[other].1, at) <= gap)
            .collect();
        rivals.iter().for_each(|&rival| is_open[rival] = false);
        let longest_wait =
            rivals.into_iter().map(|rival| candidates[rival]).min_by_key(|rival| last_turn[rival.0]);
        if let Some((curve, at)) = longest_wait {
            kept[curve].push(at);
            last_turn[curve] = Some(first);
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_curves_that_coincide_take_turns() {
        let curve = |y: f64| ((0..6).map(|x| [20.0 * f64::from(x), y]).collect(), Style::nth(0));
        let kept = staggered(&[curve(0.0), curve(1.0), curve(2.0), curve(50.0)]);
        assert_eq!(kept[1], [[20.0, 1.0], [80.0, 1.0]]);
        assert_eq!(kept.iter().map(Vec::len).collect::<Vec<_>>(), [2, 2, 2, 6]);
    }
}
