//! How a file separates its cells and spells its numbers.

use csv::{ReaderBuilder, StringRecord};

/// In order of preference where they fit a file equally well.
const DELIMITERS: [u8; 5] = *b"\t;|, ";

/// Calls `visit` with the byte offset and the trimmed cells of each row that has any, trailing empty ones left out.
pub fn for_each_row<E>(
    text: &str,
    delimiter: u8,
    mut visit: impl FnMut(usize, &[&str]) -> Result<(), E>,
) -> Result<(), E> {
    let mut reader = ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(delimiter)
        .from_reader(text.as_bytes());
    let mut record = StringRecord::new();
    // Text in memory, with rows of any length, gives the reader nothing to fail on.
    while reader.read_record(&mut record).unwrap_or(false) {
        let trimmed = record
            .iter()
            .map(|cell| cell.trim_matches(|c: char| c.is_whitespace() || "\"'\u{200b}\u{feff}".contains(c)));
        let cells: Vec<&str> = trimmed.filter(|cell| delimiter != b' ' || !cell.is_empty()).collect();
        if let Some(last) = cells.iter().rposition(|cell| !cell.is_empty()) {
            visit(record.position().map_or(0, |position| position.byte() as usize), &cells[..=last])?;
        }
    }
    Ok(())
}

/// The delimiter that cuts the first rows into the most numbers. Rows with text count only if all have some.
pub fn delimiter(text: &str) -> u8 {
    let score = |&delimiter: &u8| {
        let (mut clean, mut all, mut rows) = (0, 0, 0);
        let _ = for_each_row(text, delimiter, |_, cells| {
            let filled = || cells.iter().filter(|cell| !cell.is_empty());
            let numbers = filled().filter(|cell| number(cell).is_some()).count();
            clean += if numbers == filled().count() { numbers } else { 0 };
            (all, rows) = (all + numbers, rows + 1);
            if rows < 200 && all < 10_000 { Ok(()) } else { Err(()) }
        });
        (clean, if clean == 0 { all } else { 0 })
    };
    DELIMITERS.into_iter().rev().max_by_key(score).unwrap_or(b',')
}

/// A number with a decimal point or comma, a typographic minus or Fortran's D exponent. It may be NaN or infinite.
pub fn number(cell: &str) -> Option<f64> {
    cell.parse().ok().or_else(|| {
        // In "1, 2" the comma is a delimiter.
        let between_digits = |(whole, fraction): (&str, &str)| {
            whole.ends_with(|c: char| c.is_ascii_digit())
                && fraction.starts_with(|c: char| c.is_ascii_digit())
        };
        if !cell.split_once(',').is_none_or(between_digits) {
            return None;
        }
        cell.replace(',', ".").replace('−', "-").replace(['d', 'D'], "e").parse().ok()
    })
}

/// Whether a cell is a number, a botched one or a mark for a missing one, and so no name or title.
pub fn is_data(cell: &str) -> bool {
    let missing = ["na", "n/a", "null", "none", "-", "?"].iter().any(|mark| cell.eq_ignore_ascii_case(mark));
    let spreadsheet_error = cell.starts_with('#') && (cell.ends_with(['!', '?']) || cell == "#N/A");
    let digits_first = cell.trim_start_matches(['+', '-', '−', '.']).starts_with(char::is_numeric);
    missing || spreadsheet_error || (digits_first && !cell.contains(' ')) || number(cell).is_some()
}

/// Whether a comma could be separating thousands, as in 1,234.
pub fn may_group_thousands(cell: &str) -> bool {
    cell.trim_start_matches(['+', '-', '−']).split_once(',').is_some_and(|(whole, rest)| {
        whole.len() <= 3
            && !whole.starts_with('0')
            && rest.len() == 3
            && rest.bytes().all(|c| c.is_ascii_digit())
    })
}
