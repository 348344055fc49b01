//! Finds the rectangle of numbers among a file's titles, header, labels and comments.

use super::cells::{self, for_each_row, is_data};

/// What is wrong, and the byte offset of the row where it is.
#[derive(Debug)]
pub struct Fault {
    pub start: Option<usize>,
    pub reason: String,
}

impl Fault {
    pub fn at(start: usize, reason: String) -> Self {
        Self { start: Some(start), reason }
    }

    /// The line, counted from 1. A row's offset lies before any blank lines that precede it.
    pub fn line(&self, text: &str) -> Option<usize> {
        let (before, after) = text.as_bytes().split_at(self.start?);
        let is_end = |byte: &&u8| **byte == b'\n';
        Some(1 + before.iter().filter(is_end).count() + after.iter().take_while(is_end).count())
    }
}

#[derive(Default)]
pub struct Table {
    /// The rows of text above the numbers, each with its offset.
    pub headers: Vec<(usize, Vec<String>)>,
    /// The columns left of the numbers: empty, or labels.
    pub margin: usize,
    labelled: bool,
    pub width: usize,
    /// Row by row.
    pub values: Vec<f64>,
    /// The offset of each row of numbers.
    pub starts: Vec<usize>,
    /// The first number with a decimal point, and the first with a decimal comma.
    marks: [Option<(usize, String)>; 2],
    /// Whether some comma cannot be separating thousands.
    has_decimal_comma: bool,
}

impl Table {
    pub fn parse(text: &str) -> Result<Self, Fault> {
        let delimiter = cells::delimiter(text);
        let table = Self::split(text, delimiter);
        if delimiter != b',' {
            return table;
        }
        // "0,5" on every line is one column with decimal commas, or two columns of whole numbers.
        match (table, Self::split(text, b';')) {
            (Ok(pairs), Ok(column)) if column.width == 1 && pairs.width == 2 => match pairs.header_width() {
                Some(2) => Ok(pairs),
                Some(_) => Ok(column),
                None => Err(Fault::at(
                    pairs.starts[0],
                    "this is either two columns or one with decimal commas; write decimals with a point"
                        .into(),
                )),
            },
            (Err(_), Ok(column)) => Ok(column),
            (table, _) => table,
        }
    }

    fn header_width(&self) -> Option<usize> {
        self.headers.last().map(|(_, names)| names.len().saturating_sub(self.margin))
    }

    fn split(text: &str, delimiter: u8) -> Result<Self, Fault> {
        let mut table = Self::default();
        for_each_row(text, delimiter, |start, cells| table.take(start, cells))?;
        if table.values.is_empty() {
            return Err(Fault { start: None, reason: "holds no row of numbers".into() });
        }
        match &table.marks {
            [Some((first, point)), Some((second, comma))] => Err(Fault::at(
                *first.max(second),
                format!(
                    "the file has both {point} and {comma}; use one decimal mark, and no thousands separator"
                ),
            )),
            [None, Some((start, comma))] if !table.has_decimal_comma && delimiter != b';' => Err(Fault::at(
                *start,
                format!(
                    "the comma in {comma} may mark decimals or thousands; use a decimal point and no separator"
                ),
            )),
            _ => Ok(table),
        }
    }

    fn take(&mut self, start: usize, cells: &[&str]) -> Result<(), Fault> {
        let is_comment = cells[0].starts_with('#') && !is_data(cells[0]);
        if !self.starts.is_empty() {
            return if is_comment { Ok(()) } else { self.take_numbers(start, cells) };
        }
        let blank = cells.iter().take_while(|cell| cell.is_empty()).count();
        // pandas heads its index column with nothing, and an unnamed array's columns with 0, 1, 2, ...
        let counts = self.headers.is_empty()
            && blank == 1
            && (0..).zip(&cells[1..]).all(|(k, cell)| cell.parse() == Ok(k));
        let labelled = self.headers.last().is_some_and(|(_, names)| {
            names.len() == cells.len()
                && ["", "index", "unnamed: 0"].contains(&names[0].to_lowercase().as_str())
        });
        let margin = blank.max(usize::from(labelled && cells.len() > 1));
        let data = cells[margin..].iter().filter(|cell| is_data(cell)).count();
        // A title may hold a number, but does not start with one.
        if is_comment || counts || !(is_data(cells[margin]) || 2 * data > cells.len() - margin) {
            self.headers.push((start, cells.iter().map(|&cell| cell.to_owned()).collect()));
            return Ok(());
        }
        (self.margin, self.labelled, self.width) = (margin, labelled, cells.len() - margin);
        // In a single column, no other cell gives away a botched first value below the header.
        if let (1, [_, .., (above, names)]) = (self.width, &self.headers[..])
            && let [name] = &names[..]
            && !name.starts_with('#')
            && name.split(' ').any(is_data)
        {
            return Err(Fault::at(
                *above,
                format!("{name:?} is not a number; correct it, or start the line with #"),
            ));
        }
        self.take_numbers(start, cells)
    }

    fn take_numbers(&mut self, start: usize, cells: &[&str]) -> Result<(), Fault> {
        let refuse = |reason: String| Err(Fault::at(start, reason));
        let (margin, numbers) = cells.split_at(self.margin.min(cells.len()));
        if !self.labelled && margin.iter().any(|cell| !cell.is_empty()) {
            return Err(Fault::at(self.starts[0], "column 1 is empty; every node needs a value".into()));
        }
        for (column, &cell) in (self.margin + 1..).zip(numbers) {
            let shown = || cell.chars().take(40).collect::<String>();
            match cells::number(cell) {
                Some(value) if value.is_finite() => self.values.push(value),
                Some(_) => {
                    return refuse(format!("column {column} is {}; all values must be finite", shown()));
                }
                None if cell.is_empty() => {
                    return refuse(format!("column {column} is empty; every node needs a value"));
                }
                None => {
                    return refuse(format!(
                        "column {column} holds {:?}, which is not a number; below the header the file must hold \
                         only numbers, with no units or thousands separators",
                        shown()
                    ));
                }
            }
            if let Some(mark) = cell.bytes().find(|byte| b".,".contains(byte)) {
                self.marks[usize::from(mark == b',')].get_or_insert_with(|| (start, shown()));
                self.has_decimal_comma |= mark == b',' && !cells::may_group_thousands(cell);
            }
        }
        if numbers.len() != self.width {
            return refuse(format!(
                "this row has {} values, but the first row of numbers has {}",
                numbers.len(),
                self.width
            ));
        }
        self.starts.push(start);
        Ok(())
    }
}
