//! Typed, checked cases: what each command reads from a spec, and what it then computes.

mod advice;
pub mod fourier;
mod full_multigrid;
pub mod grid;
mod measurement;
pub mod method;
pub mod run;
pub mod setup;
mod tuning;

use serde_json::Value;

use super::keys::{Command, Key};
use super::quantity::{Family, Quantity};
use super::reader::{Read, Reader, read_sweep};
use super::spec::{Setting, Settings};
use super::{Record, names};
use crate::multigrid::Smoother;
use crate::{Error, Result, geodesic, hexagonal};
use measurement::Measurement;
use tuning::Tuning;

/// `n` where it is not given: for `converge` and `solve`, and for the other commands.
pub const LARGE_N: usize = 128;
pub const SMALL_N: usize = 64;

/// A computation, and the field of its results that a table shows.
#[derive(Clone, Debug)]
pub struct Task {
    measurement: Measurement,
    tuning: Option<Tuning>,
    pub field: String,
    /// Whether the time that it takes is a result, so that it must run alone.
    pub is_timed: bool,
}

pub type Case = Read<Task>;

/// The cases that `command` makes of `groups`.
pub fn cases(groups: &[Settings], command: Command) -> Result<Vec<Case>> {
    let plain = |measurement, is_timed| Task { measurement, tuning: None, field: String::new(), is_timed };
    match command {
        Command::Radius => {
            read_sweep(groups, |reader| Ok(plain(Measurement::read(reader, Family::Radius, SMALL_N)?, false)))
        }
        Command::Converge => read_sweep(&with_rivals(groups)?, |reader| {
            Ok(plain(Measurement::read(reader, Family::History, LARGE_N)?, true))
        }),
        Command::Lfa => read_sweep(groups, |reader| {
            let analysis = fourier::read(reader, SMALL_N)?;
            Ok(plain(Measurement::FourierSummary(analysis, reader.count("levels", 2, 1..=3)?), false))
        }),
        Command::Tune => read_sweep(groups, |reader| Task::read(reader, true)),
        _ => read_sweep(groups, |reader| Task::read(reader, false)),
    }
}

/// Where no smoother is named, a comparison takes those that the grid's own source compares.
fn with_rivals(groups: &[Settings]) -> Result<Vec<Settings>> {
    use Smoother::{AlternatingZebra, Checkerboard, Tweed, TweedWireframe, Wireframe, Zebra};
    let mut groups = groups.to_vec();
    for group in groups.iter_mut().filter(|group| !group.contains_key("smoother")) {
        let set = |name: &str| group.get(name).map(|setting| names::normalise(&setting.values.join(",")));
        let rivals = match set("grid").as_deref() {
            None | Some("rectilinear") if set("coarsening").is_none_or(|coarsening| coarsening == "full") => {
                &[Checkerboard, Zebra, AlternatingZebra, Tweed, Wireframe, TweedWireframe]
            }
            Some("hexagonal") => hexagonal::SMOOTHERS,
            Some("geodesic") => geodesic::SMOOTHERS,
            _ => continue,
        };
        let key = Key::find("smoother").map_err(|reason| Error::invalid("smoother", reason))?;
        group.insert(
            key.name,
            Setting::new(key, rivals.iter().map(Smoother::to_string).collect(), "--smoother".into())?,
        );
    }
    Ok(groups)
}

impl Task {
    /// A task that gives one quantity, minimised if `always_tunes` or if the case asks for it.
    fn read(reader: &mut Reader, always_tunes: bool) -> Result<Self> {
        let only_radius =
            ["method", "levels", "seed", "coarsening", "order"].iter().any(|key| reader.given(key).is_some());
        let suits_fourier =
            always_tunes && !only_radius && fourier::read(&mut reader.scratch(), SMALL_N).is_ok();
        let quantity = reader.named("quantity", if suits_fourier { Quantity::Mu1 } else { Quantity::Rho })?;
        if quantity == Quantity::Error && reader.given("exact").is_none() {
            return Err(Error::invalid("quantity", "the error needs the formula `exact`"));
        }
        let measurement = Measurement::read(reader, quantity.family(), SMALL_N)?;
        let mut task =
            Self { measurement, tuning: None, field: quantity.field(), is_timed: quantity.is_timing() };
        if always_tunes || reader.given("vary").is_some() {
            let tuning = Tuning::read(reader, &task.measurement, quantity)?;
            task.field = reader.given("output").map_or("value".into(), names::normalise);
            let outputs = tuning.outputs();
            let choices: Vec<&str> =
                ["value"].into_iter().chain(outputs.iter().map(String::as_str)).collect();
            if !choices.contains(&task.field.as_str()) {
                return Err(Error::invalid("output", names::unknown("output", &task.field, &choices)));
            }
            if !always_tunes {
                reader.note("output", task.field.clone());
            }
            task.tuning = Some(tuning);
        }
        Ok(task)
    }

    pub fn bytes(&self) -> f64 {
        self.measurement.bytes()
    }

    pub fn run(&self) -> Result<Record> {
        match &self.tuning {
            Some(tuning) => tuning.search(&self.measurement),
            None => self.measurement.measure(),
        }
    }
}

impl Case {
    /// Equal for cases that are answered by the same computation.
    pub fn identity(&self) -> String {
        let mut parameters = self.parameters.clone();
        parameters.retain(|name, _| {
            name != "label" && name != "output" && (name != "quantity" || self.value.tuning.is_some())
        });
        parameters.insert("measurement".into(), self.value.measurement.kind().into());
        parameters.sort_keys();
        Value::from(parameters).to_string()
    }
}
