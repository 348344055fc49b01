//! How the series of a plot are drawn.

use crate::experiment::Record;
use crate::experiment::quantity::Quantity;
use crate::multigrid::Smoother;
use crate::report::plot::{Dash, Marker, Style, colours};

/// A style for each series, given one of its records: a conventional one if that tells them all apart.
pub fn of(series: &[&Record]) -> Vec<Style> {
    let conventional = |style: fn(&Record) -> Option<Style>| {
        let styles: Vec<Style> = series.iter().map(|record| style(record)).collect::<Option<_>>()?;
        (0..styles.len()).all(|index| !styles[..index].contains(&styles[index])).then_some(styles)
    };
    conventional(by_smoother)
        .or_else(|| conventional(by_quantity))
        .unwrap_or((0..series.len()).map(Style::nth).collect())
}

/// The colours and markers of the tweed paper's figures.
fn by_smoother(record: &Record) -> Option<Style> {
    Some(match record.get("smoother")?.as_str()?.parse().ok()? {
        Smoother::Checkerboard => Style::series(colours::GREEN, Marker::Cross),
        Smoother::Zebra => Style::series(colours::BLUE, Marker::Circle),
        Smoother::AlternatingZebra => Style::series(colours::RED, Marker::Square),
        Smoother::Tweed => Style::series(colours::BLACK, Marker::Up),
        Smoother::Wireframe => Style::series(colours::LIGHT_BLUE, Marker::Down),
        Smoother::TweedWireframe => Style::series(colours::MAGENTA, Marker::Diamond),
        Smoother::Zonal => Style::series(colours::ORANGE, Marker::Dot),
        _ => return None,
    })
}

/// Fourier predictions are lines, and measurements are markers.
fn by_quantity(record: &Record) -> Option<Style> {
    Some(match record.get("quantity")?.as_str()?.parse().ok()? {
        Quantity::Mu1 => Style::line(colours::BLUE, 2.4).dashed(Dash::Dashed),
        Quantity::Mu2 => Style::line(colours::RED, 2.4),
        Quantity::Mu3 => Style::line(colours::GREEN, 2.8).dashed(Dash::Dotted),
        Quantity::MuN => Style::points(colours::BLACK, Marker::Circle, 5.0),
        _ => return None,
    })
}
