//! A formula as a flat list of steps, each of which fills a row from earlier rows.

use super::operations::Operation;

/// The number of the "coordinate" that is an image's value.
pub const IMAGE: usize = 3;

/// The bits of the variables that change along a row.
const ALONG_ROW: u8 = 1 | 1 << IMAGE;

/// Two numbers this near, relatively, were surely meant to be equal.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

#[derive(Clone, Debug)]
pub enum Step {
    Number(f64),
    Coordinate(usize),
    Apply(&'static Operation, [usize; 3]),
}

/// The result is that of the last step.
#[derive(Clone, Debug, Default)]
pub struct Program {
    /// Each step, and a bit for each coordinate that it depends on.
    steps: Vec<(Step, u8)>,
}

impl Program {
    /// Appends a step and returns its number.
    pub fn push(&mut self, step: Step) -> usize {
        let axes = match &step {
            Step::Number(_) => 0,
            Step::Coordinate(axis) => 1 << axis,
            Step::Apply(_, arguments) => {
                arguments.iter().fold(0, |axes, &argument| axes | self.steps[argument].1)
            }
        };
        self.steps.push((step, axes));
        self.steps.len() - 1
    }

    pub fn is_number(&self, step: usize, number: f64) -> bool {
        matches!(self.steps[step].0, Step::Number(value) if value == number)
    }

    /// Whether a comparison tests a position for equality, or a coordinate against a bound. Round-off can then
    /// decide it.
    fn is_delicate(&self, name: &str, [a, b, _]: [usize; 3]) -> bool {
        let is_coordinate =
            |step: usize| matches!(self.steps[step].0, Step::Coordinate(axis) if axis != IMAGE);
        let on_position = (self.steps[a].1 | self.steps[b].1) & !(1 << IMAGE) != 0;
        match name {
            "==" | "!=" => on_position,
            _ => matches!(name, "<" | "<=" | ">" | ">=") && (is_coordinate(a) || is_coordinate(b)),
        }
    }

    /// The steps that test a position for equality.
    pub fn equalities(&self) -> impl Iterator<Item = usize> {
        let is_equality = |step: &Step| matches!(*step, Step::Apply(operation, arguments) if operation.name == "==" && self.is_delicate("==", arguments));
        (0..self.steps.len()).filter(move |&step| is_equality(&self.steps[step].0))
    }

    pub fn axes(&self) -> u8 {
        self.steps.last().map_or(0, |&(_, axes)| axes)
    }
}

/// A row for each step, kept from one evaluation to the next.
pub struct Registers<'a> {
    program: &'a Program,
    width: usize,
    rows: Vec<f64>,
    /// The coordinates that the rows hold.
    place: Option<(&'a [f64], f64, f64)>,
    /// For each step, whether it is a comparison that is watched and whether it has been true.
    delicate: Vec<bool>,
    pub has_held: Vec<bool>,
    /// Two numbers whose comparison round-off has decided.
    pub near_miss: Option<[f64; 2]>,
}

impl<'a> Registers<'a> {
    pub fn new(program: &'a Program, width: usize) -> Self {
        let is_delicate = |(step, _): &(Step, u8)| matches!(*step, Step::Apply(operation, arguments) if program.is_delicate(operation.name, arguments));
        let (delicate, len) = (
            if width > 1 { program.steps.iter().map(is_delicate).collect() } else { Vec::new() },
            program.steps.len(),
        );
        Self {
            program,
            width,
            rows: vec![0.0; width * len],
            place: None,
            has_held: vec![false; delicate.len()],
            delicate,
            near_miss: None,
        }
    }

    /// The values at up to `width` points along x. `image` fills in its values there.
    pub fn evaluate(&mut self, xs: &'a [f64], y: f64, z: f64, image: &dyn Fn(&mut [f64])) -> &[f64] {
        let changed = self.place.replace((xs, y, z)).map(|(old_xs, old_y, old_z)| {
            let differs = |old: f64, new: f64| u8::from(old.to_bits() != new.to_bits());
            u8::from(!std::ptr::eq(old_xs, xs)) | differs(old_y, y) << 1 | differs(old_z, z) << 2 | 1 << IMAGE
        });
        for (number, (step, axes)) in self.program.steps.iter().enumerate() {
            if changed.is_some_and(|changed| changed & axes == 0) {
                continue;
            }
            let (earlier, rest) = self.rows.split_at_mut(number * self.width);
            let row = &mut rest[..self.width];
            match *step {
                Step::Number(value) => row.fill(value),
                Step::Coordinate(0) => row[..xs.len()].copy_from_slice(xs),
                Step::Coordinate(IMAGE) => image(&mut row[..xs.len()]),
                Step::Coordinate(axis) => row.fill([y, z][axis - 1]),
                Step::Apply(operation, arguments) => {
                    let along_x = axes & ALONG_ROW != 0;
                    let computed = &mut row[..if along_x { xs.len() } else { 1 }];
                    let operands @ [a, b, _] = arguments.map(|argument| &earlier[argument * self.width..]);
                    (operation.apply)(computed, operands);
                    if self.delicate.get(number) == Some(&true) {
                        let if_equal = f64::from(matches!(operation.name, "==" | "<=" | ">="));
                        let is_miss = |&i: &usize| {
                            computed[i] != if_equal && (a[i] - b[i]).abs() <= ROUNDING * a[i].abs()
                        };
                        self.near_miss = self
                            .near_miss
                            .or_else(|| (0..computed.len()).find(is_miss).map(|i| [a[i], b[i]]));
                        self.has_held[number] |= computed.contains(&1.0);
                    }
                    if !along_x {
                        row.fill(row[0]);
                    }
                }
            }
        }
        &self.rows[self.rows.len() - self.width..][..xs.len()]
    }
}
