//! Schematic pictures of the hexagonal and diagonal lattices.

use std::f64::consts::TAU;

use super::camera::Scene;
use crate::report::plot::{Colour, Dash, Mark, Marker, Panel, Spot, Style, colours};

/// A hexagonal patch that is `n` cells across: with its stencil and axes, or with the next coarser grid.
pub fn hexagonal(n: usize, with_coarse: bool) -> Panel {
    let reach = (n / 2) as i32;
    let centre = |(j1, j2): (i32, i32)| [f64::from(j1) + 0.5 * f64::from(j2), 0.75f64.sqrt() * f64::from(j2)];
    let cells = (-reach..=reach)
        .flat_map(|j1| (-reach..=reach).map(move |j2| (j1, j2)))
        .filter(|(j1, j2)| (j1 + j2).abs() <= reach);
    let hexagon = |[x, y]: Spot, spacing: f64| -> Vec<Spot> {
        let corner = |k: u8| TAU * f64::from(k) / 6.0;
        (0..=6)
            .map(corner)
            .map(|angle| [x + spacing / 3f64.sqrt() * angle.sin(), y + spacing / 3f64.sqrt() * angle.cos()])
            .collect()
    };
    let stencil = [(0, 0), (1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1)].map(centre);
    let mut marks: Vec<Mark> = stencil
        .iter()
        .filter(|_| !with_coarse)
        .map(|&at| Mark::Fill(hexagon(at, 1.0), colours::PALE))
        .collect();
    marks.extend(
        cells.clone().map(|cell| Mark::Curve(hexagon(centre(cell), 1.0), Style::line(colours::BLACK, 1.0))),
    );
    marks.push(Mark::Curve(
        cells.clone().map(centre).collect(),
        Style::points(colours::BLACK, Marker::Dot, 4.0),
    ));
    if with_coarse {
        for at in cells.filter(|(j1, j2)| j1 % 2 == 0 && j2 % 2 == 0).map(centre) {
            marks.push(Mark::Curve(hexagon(at, 2.0), Style::line(colours::BLUE, 3.5)));
            marks.push(Mark::Curve(vec![at], Style::points(colours::BLUE, Marker::Circle, 10.0)));
        }
        return Panel::drawing(marks);
    }
    marks.extend(stencil.iter().enumerate().map(|(index, [x, y])| {
        Mark::Text([x + 0.05, y - if index == 2 { -0.22 } else { 0.24 }], index.to_string())
    }));
    for ([x, y], name, at) in [(stencil[1], "a₁", [0.72, 0.2]), (stencil[2], "a₂", [0.2, 0.66])] {
        marks.push(Mark::Curve(vec![[0.0, 0.0], [0.8 * x, 0.8 * y]], Style::line(colours::RED, 3.0)));
        let barb = |side: f64| [0.78 * x - side * y, 0.78 * y + side * x];
        marks.extend([
            Mark::Fill(vec![[x, y], barb(0.07), barb(-0.07)], colours::RED),
            Mark::Text(at, name.into()),
        ]);
    }
    Panel::drawing(marks)
}

/// Three levels of the 2D diagonal hierarchy on `n` cells a side.
pub fn diagonal(n: usize) -> Panel {
    let n = n as i32;
    let levels = [
        (1, [(1, 0), (0, 1)], Style::line(colours::GREEN, 2.0).dashed(Dash::Dotted)),
        (2, [(1, 1), (1, -1)], Style::line(colours::RED, 2.0).dashed(Dash::Dashed)),
        (4, [(2, 0), (0, 2)], Style::line(colours::BLUE, 2.8)),
    ];
    let (mut marks, mut dots) = (Vec::new(), Vec::new());
    for (sparsity, steps, style) in levels {
        let holds = |&(i, j): &(i32, i32)| {
            (0..=n).contains(&i)
                && (0..=n).contains(&j)
                && (sparsity < 2 || (i + j) % 2 == 0)
                && (sparsity < 4 || i % 2 == 0)
        };
        let spot = |(i, j): (i32, i32)| [f64::from(i), f64::from(j)];
        let nodes: Vec<(i32, i32)> =
            (0..=n).flat_map(|i| (0..=n).map(move |j| (i, j))).filter(holds).collect();
        let wires = nodes.iter().flat_map(|&(i, j)| steps.map(|(di, dj)| [(i, j), (i + di, j + dj)]));
        marks.extend(
            wires.filter(|wire| holds(&wire[1])).map(|wire| Mark::Curve(wire.map(spot).into(), style)),
        );
        let radius = (4.0 + f64::from(sparsity)) * (8.0 / f64::from(n)).min(1.0);
        dots.push(Mark::Curve(
            nodes.into_iter().map(spot).collect(),
            Style::points(style.colour, Marker::Dot, radius),
        ));
    }
    Panel::drawing([marks, dots].concat())
}

/// One coarse cell of the 3D diagonal hierarchy, with a panel for each of its four levels.
pub fn diagonal_cell() -> Vec<Panel> {
    // A node's class is how many of its indices are odd: corner, edge, face, centre.
    let level = |title: &str, colour: Colour, classes: &[usize], wire_squared: usize| {
        let all = (0..27usize).map(|index| [index % 3, index / 3 % 3, index / 9]);
        let nodes: Vec<[usize; 3]> =
            all.filter(|node| classes.contains(&node.iter().filter(|&&i| i == 1).count())).collect();
        let point = |node: [usize; 3]| node.map(|index| index as f64);
        let mut scene = Scene::default();
        scene.cuboid([0.0; 3], [2.0; 3], Style::line(colours::GREY, 0.8));
        for (index, &a) in nodes.iter().enumerate() {
            scene.dot(point(a), Style::points(colour, Marker::Dot, 9.0));
            let is_wired =
                |b: &&[usize; 3]| (0..3).map(|i| a[i].abs_diff(b[i]).pow(2)).sum::<usize>() == wire_squared;
            nodes[..index]
                .iter()
                .filter(is_wired)
                .for_each(|&b| scene.line([a, b].map(point), Style::line(colour, 2.0)));
        }
        Panel { title: title.into(), ..Panel::drawing(scene.marks()) }
    };
    vec![
        level("green: spacing h", colours::GREEN, &[0, 1, 2, 3], 1),
        level("red: corners and faces", colours::RED, &[0, 2], 2),
        level("magenta: corners and centres", colours::MAGENTA, &[0, 3], 3),
        level("blue: spacing 2h", colours::BLUE, &[0], 4),
    ]
}
