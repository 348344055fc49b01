//! A formula as a flat list of steps, each of which fills a row from earlier rows.

use super::operations::Operation;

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
}

impl<'a> Registers<'a> {
    pub fn new(program: &'a Program, width: usize) -> Self {
        Self { program, width, rows: vec![0.0; width * program.steps.len()], place: None }
    }

    /// The values at up to `width` points along x.
    pub fn evaluate(&mut self, xs: &'a [f64], y: f64, z: f64) -> &[f64] {
        let changed = self.place.replace((xs, y, z)).map(|(old_xs, old_y, old_z)| {
            let differs = |old: f64, new: f64| u8::from(old.to_bits() != new.to_bits());
            u8::from(!std::ptr::eq(old_xs, xs)) | differs(old_y, y) << 1 | differs(old_z, z) << 2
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
                Step::Coordinate(axis) => row.fill([y, z][axis - 1]),
                Step::Apply(operation, arguments) => {
                    let along_x = axes & 1 == 1;
                    let computed = &mut row[..if along_x { xs.len() } else { 1 }];
                    (operation.apply)(computed, arguments.map(|argument| &earlier[argument * self.width..]));
                    if !along_x {
                        row.fill(row[0]);
                    }
                }
            }
        }
        &self.rows[self.rows.len() - self.width..][..xs.len()]
    }
}
