//! Records as CSV: a row each, and a column for every field that any of them has.

use serde_json::Value;

use crate::experiment::{Record, plain};

pub fn csv(records: &[Record]) -> String {
    let columns = columns(records);
    let mut writer = csv::Writer::from_writer(Vec::new());
    let rows = records
        .iter()
        .map(|record| columns.iter().map(|&name| record.get(name).map(cell).unwrap_or_default()).collect());
    let header: Vec<String> = columns.iter().map(|&name| name.to_owned()).collect();
    for row in std::iter::once(header).chain(rows).filter(|row| !row.is_empty()) {
        writer.write_record(row).expect("rows of equal length can be written to memory");
    }
    String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned()
}

/// A field that only later records have goes after the field that it follows there.
fn columns(records: &[Record]) -> Vec<&str> {
    let mut columns: Vec<&str> = Vec::new();
    for record in records {
        let mut next = 0;
        for name in record.keys() {
            match columns.iter().position(|column| column == name) {
                Some(position) => next = position,
                None => columns.insert(next, name),
            }
            next += 1;
        }
    }
    columns
}

/// A spreadsheet would run text that starts like a formula; an apostrophe keeps it text.
fn cell(value: &Value) -> String {
    let text = plain(value);
    let holds_text = value.is_string() || value.get(0).is_some_and(Value::is_string);
    let looks_like_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    if holds_text && looks_like_formula { format!("'{text}") } else { text }
}
