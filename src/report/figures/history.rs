//! Convergence histories on a logarithmic scale.

use super::{Computation, MAX_PANELS, MAX_SERIES, captions, check_count, parameters_of};
use crate::Result;
use crate::experiment::Record;
use crate::experiment::case::{Case, cases};
use crate::experiment::keys::Command;
use crate::experiment::runner::Runner;
use crate::experiment::spec::Spec;
use crate::multigrid::Smoother;
use crate::report::histories::{Per, defects};
use crate::report::parameters;
use crate::report::plot::{Figure, Mark, Marker, Panel, Scale, Style, Ticks, colours};
use crate::report::summary::{Row, all_rows};

/// How histories are split into panels and series.
pub struct Arrangement {
    per: Per,
    panel_keys: Vec<&'static str>,
    set: Vec<&'static str>,
}

impl Arrangement {
    pub fn read(spec: &Spec, cases: &[Case]) -> Result<Self> {
        let per = spec.named("per")?.unwrap_or(Per::Relaxation);
        let arrangement = Self { per, panel_keys: spec.key_list("panels")?, set: spec.parameter_names() };
        let records: Vec<&Record> = cases.iter().map(|case| &case.parameters).collect();
        let count = |keys: &[&str]| parameters::grouped(&records, 0..records.len(), keys).len();
        check_count(count(&arrangement.panel_keys), MAX_PANELS, "panels")?;
        check_count(count(&arrangement.series_keys(&records)), MAX_SERIES, "curves in a panel")?;
        Ok(arrangement)
    }

    fn series_keys<'a>(&self, records: &[&'a Record]) -> Vec<&'a str> {
        let keys = parameters::distinguishing(records, &self.panel_keys, &self.set);
        if keys.is_empty() { vec!["smoother"] } else { keys }
    }

    pub fn figure(&self, rows: &[Row]) -> Figure {
        let records: Vec<&Record> = rows.iter().map(|row| &row.parameters).collect();
        let keys = self.series_keys(&records);
        let series = parameters::grouped(&records, 0..rows.len(), &keys);
        let printed: Option<Vec<Style>> =
            series.iter().map(|members| printed_style(records[members[0]])).collect();
        let styles =
            printed.filter(|_| keys == ["smoother"]).unwrap_or((0..series.len()).map(Style::nth).collect());
        let style =
            |index: usize| styles[series.iter().position(|members| members.contains(&index)).unwrap_or(0)];

        let panel = |members: Vec<usize>| {
            let curve = |&index: &usize| Mark::Curve(self.points(&rows[index]), style(index));
            let (x, y) = self.scales(&members.iter().map(|&index| &rows[index]).collect::<Vec<_>>());
            let title = captions::caption(records[members[0]], &self.panel_keys);
            Panel { title, ..Panel::new(x, y, members.iter().map(curve).collect()) }
        };
        let names = series.iter().map(|members| captions::caption(records[members[0]], &keys));
        Figure {
            title: captions::common(&records),
            panels: parameters::grouped(&records, 0..rows.len(), &self.panel_keys)
                .into_iter()
                .map(panel)
                .collect(),
            across: 0,
            legend: names.zip(styles.iter().copied()).filter(|(name, _)| !name.is_empty()).collect(),
        }
    }

    fn points(&self, row: &Row) -> Vec<[f64; 2]> {
        let point = |(cycles, defect): (usize, f64)| [cycles as f64 * self.per.cost(row), defect];
        defects(row).into_iter().enumerate().map(point).collect()
    }

    /// The axes frame the runs that converge. One that crawls or diverges leaves the frame.
    fn scales(&self, rows: &[&Row]) -> (Scale, Scale) {
        let end = |row: &&Row| self.points(row).last().map_or(0.0, |point| point[0]);
        let converged =
            rows.iter().filter(|row| row.results.get("status").is_some_and(|status| status == "converged"));
        let reach = 2.5 * converged.map(end).fold(f64::INFINITY, f64::min);
        let right = rows.iter().map(end).fold(0.0, f64::max).min(reach);
        let (label, ticks) = match self.per {
            Per::Relaxation => ("relaxations on the finest grid", Ticks::Whole),
            Per::Cycle => ("cycles", Ticks::Whole),
            Per::Flop => ("flops per unknown", Ticks::Linear),
            Per::Second => ("seconds", Ticks::Linear),
        };
        let x = Scale::tight(label, [0.0, right], ticks).rounded();
        let shown = rows
            .iter()
            .flat_map(|row| self.points(row))
            .filter(|point| point[0] <= x.high)
            .map(|point| point[1].min(1e8));
        let is_max = rows.iter().all(|row| row.parameters.get("norm").is_some_and(|norm| norm == "max"));
        let y = Scale::tight(if is_max { "max |d| / max |d₀|" } else { "‖d‖₂ / ‖d₀‖₂" }, shown, Ticks::Log)
            .rounded();
        (x, y)
    }
}

/// The colours and markers of the tweed paper's figures.
fn printed_style(record: &Record) -> Option<Style> {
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

pub(super) fn read(spec: &Spec) -> Result<(Vec<Record>, Computation)> {
    let cases = cases(&spec.groups, Command::Converge)?;
    let arrangement = Arrangement::read(spec, &cases)?;
    let parameters = parameters_of(&cases);
    Ok((parameters, Box::new(move |runner: &Runner| Ok(arrangement.figure(&all_rows(runner.run(cases)?)?)))))
}
