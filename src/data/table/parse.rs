//! Runs the steps from text to a table: its numbers, its index if it has one, and the names of its columns.

use super::body::Body;
use super::header::{self, Header, Names};
use super::{Fault, cells, lines, long_form};
use crate::data::axes;

pub struct Table<'a> {
    pub header: Header<'a>,
    pub body: Body,
    /// The first column of data: 1 if there is an index, else 0.
    pub first: usize,
    /// The lines that may name the columns of data, nearest first.
    pub names: Vec<Names>,
    pub delimiter: char,
}

impl<'a> Table<'a> {
    pub fn parse(text: &'a str, is_literal: bool) -> Result<Self, Fault> {
        let delimiter = cells::delimiter(lines::lines(text).filter(|line| !line.is_comment));
        let table = Self::split(text, delimiter, is_literal);
        if delimiter != ',' || table.as_ref().is_ok_and(|table| table.first > 0 || table.width() != 2) {
            return table;
        }
        // "0,5" on every line is one column with decimal commas, or two columns of whole numbers.
        let column = Self::split(text, ';', is_literal).ok().filter(|column| column.check(false).is_ok());
        match (table, column) {
            (Ok(pairs), Some(column)) => match pairs.header.above.last() {
                Some(_) if pairs.is_headed_by(2) => Ok(pairs),
                Some(_) => Ok(column),
                None => Err(Fault::at(
                    pairs.body.lines[0],
                    "this is either two columns or one with decimal commas; write decimals with a point"
                        .into(),
                )),
            },
            (Err(_), Some(column)) => Ok(column),
            (table, None) => table,
        }
    }

    /// Whether the line above the numbers has this many cells, or names the columns of the long form.
    fn is_headed_by(&self, width: usize) -> bool {
        let cells = self.header.above.last().map(|line| cells::split(line.text, self.delimiter).len());
        cells == Some(width) || self.names.iter().any(|names| long_form::Columns::named(names).is_some())
    }

    fn split(text: &'a str, delimiter: char, is_literal: bool) -> Result<Self, Fault> {
        let header = Header::find(lines::lines(text), delimiter, is_literal).ok_or_else(Fault::no_numbers)?;
        let content = lines::lines(text).filter(|line| !line.is_comment && line.number >= header.end);
        let labelled = header.labels.as_ref().map_or(0, |labels| 1 + labels.values.len());
        let body = Body::read(content, delimiter, is_literal, labelled)?;
        let mut table = Self { header, body, first: 0, names: Vec::new(), delimiter };
        table.find_index();
        table.check_header()?;
        Ok(table)
    }

    fn find_index(&mut self) {
        let width = self.body.columns.len();
        let names = |width| self.header.names(self.delimiter, self.body.margin, width);
        let (mut full, short) = (names(width), names(width - 1));
        let has_corner = |names: &Names| !names.is_comment && header::is_index_name(&names.names[0]);
        // With white space for a delimiter, the heading of an index is simply absent.
        let lacks_corner = |names: &Names| {
            let is_long_form = long_form::Columns::named(names).is_some();
            let is_indented =
                self.header.above.iter().any(|line| line.number == names.line && line.text.starts_with(' '));
            !names.is_comment
                && self.has_integer_index()
                && (is_long_form || (is_indented && self.counts_rows()))
        };
        (self.first, self.names) = if self.header.labels.is_some() {
            (1, Vec::new())
        } else if width > 1 && full.iter().any(has_corner) {
            full.iter_mut().for_each(|names| drop(names.names.remove(0)));
            (1, full)
        } else if width > 1 && full.iter().all(|names| names.is_comment) && short.iter().any(lacks_corner) {
            (1, short)
        } else {
            (0, full)
        };
    }

    fn check_header(&self) -> Result<(), Fault> {
        if let Some(labels) = self.header.labels.as_ref().filter(|labels| labels.values.len() != self.width())
        {
            let reason = format!(
                "this row labels {} columns, but the rows have {}",
                labels.values.len(),
                self.width()
            );
            return Err(Fault::at(labels.line, reason));
        }
        // In a single column, no other cell gives away a botched first value below the header.
        let titles: Vec<_> = self.header.above.iter().filter(|line| !line.is_comment).collect();
        if let (1, [_, .., line]) = (self.body.columns.len(), &titles[..])
            && let [name] = cells::split(line.text, self.delimiter)[..]
            && name.split(' ').any(cells::is_data)
        {
            let reason = format!("{name:?} is not a number; correct it, or start the line with #");
            return Err(Fault::at(line.number, reason));
        }
        Ok(())
    }

    pub fn rows(&self) -> usize {
        self.body.lines.len()
    }

    /// The number of columns of data.
    pub fn width(&self) -> usize {
        self.body.columns.len() - self.first
    }

    /// The first cell of data that is not a number.
    pub fn check(&self, allows_gaps: bool) -> Result<(), Fault> {
        let faults =
            self.body.columns[self.first..].iter().filter_map(|column| column.check(allows_gaps).err());
        faults.min_by_key(|fault| fault.line).map_or(Ok(()), Err)
    }

    fn has_integer_index(&self) -> bool {
        self.body.columns[0].integers == self.rows()
    }

    /// Whether the first column numbers the rows.
    pub fn counts_rows(&self) -> bool {
        self.rows() > 1 && self.has_integer_index() && axes::counts(&self.body.column(0).collect::<Vec<_>>())
    }

    /// Whether the first row is 0, 1, 2, ..., as pandas heads columns that have no names.
    pub fn counts_columns(&self) -> bool {
        let mut columns = self.body.columns.iter().enumerate();
        self.first == 0
            && self.rows() > 1
            && self
                .names
                .iter()
                .all(|names| names.is_comment || self.width() == 1 && names.names[0].contains(' '))
            && columns.all(|(k, column)| column.starts_with_integer && self.body.at(0, k) == k as f64)
    }

    /// Whether only the first row has numbers that are written as integers.
    pub fn has_reals_below(&self) -> bool {
        self.body.columns.iter().all(|column| column.integers == 1)
    }
}
