//! The results of `radius`, `lfa`, `tune`, `converge` and `solve`: a row per case.

use std::sync::Arc;

use serde_json::Value;

use super::format::{Block, Page};
use super::{numbers, parameters};
use crate::experiment::case::Case;
use crate::experiment::runner::Outcome;
use crate::experiment::{Record, plain};
use crate::{Error, Result};

/// A case's parameters and results.
pub struct Row {
    pub parameters: Record,
    pub results: Record,
}

impl Row {
    /// Both in one record. A result replaces the parameter of its name, as the method used replaces `auto`.
    pub fn record(&self) -> Record {
        let mut record = self.parameters.clone();
        record.retain(|name, _| !self.results.contains_key(name));
        record.extend(self.results.clone());
        record
    }

    pub fn number(&self, field: &str) -> Option<f64> {
        self.results.get(field).and_then(Value::as_f64)
    }
}

/// The keys that tell the rows apart; `set` are those that the user set.
pub fn varying<'a>(rows: &'a [Row], set: &[&'a str]) -> Vec<&'a str> {
    parameters::distinguishing(&rows.iter().map(|row| &row.parameters).collect::<Vec<_>>(), &[], set)
}

/// A page with those of `fields` that any row has, then each row's remarks, then the common parameters.
pub fn page(title: &str, rows: &[Row], set: &[&str], fields: &[&str]) -> Page {
    let keys = varying(rows, set);
    let has = |field: &&str| {
        rows.iter().any(|row| row.results.get(*field).is_some_and(|value| !plain(value).is_empty()))
    };
    let fields: Vec<&str> = fields
        .iter()
        .copied()
        .filter(has)
        .filter(|field| *field != "method" || !keys.contains(field))
        .collect();
    let line = |row: &Row| {
        let results =
            fields.iter().map(|&field| numbers::field(row.results.get(field).unwrap_or(&Value::Null)));
        parameters::values(&row.parameters, &keys).into_iter().chain(results).collect()
    };
    let header = keys.iter().chain(&fields).map(|&name| name.to_owned()).collect();
    let block =
        Block { caption: String::new(), header, rows: rows.iter().map(line).collect(), stubs: keys.len() };

    let mut notes = Vec::new();
    for (row, field) in rows.iter().flat_map(|row| ["picked", "advice", "note"].map(|field| (row, field))) {
        if let Some(remark) = row.results.get(field).and_then(Value::as_str) {
            let name = Some(parameters::heading(&row.parameters, &keys)).filter(|name| !name.is_empty());
            notes.push(format!(
                "{}: {}.",
                name.unwrap_or(if field == "picked" { "Method" } else { "Note" }.into()),
                remark.trim_end_matches('.')
            ));
        }
    }
    let records: Vec<&Record> = rows.iter().map(|row| &row.parameters).collect();
    if !rows.is_empty() {
        notes.push(format!(
            "Parameters: {}.",
            parameters::listing(&records, &[keys, fields.clone()].concat())
        ));
    }
    Page { title: title.into(), blocks: if fields.is_empty() { Vec::new() } else { vec![block] }, notes }
}

/// The rows of a sweep that is of no use unless every case succeeded.
pub fn all_rows(outcomes: Vec<(Case, Outcome)>) -> Result<Vec<Row>> {
    let row = |(case, outcome): (Case, Outcome)| Ok(Row { parameters: case.parameters, results: outcome? });
    let rows: std::result::Result<Vec<Row>, Arc<Error>> = outcomes.into_iter().map(row).collect();
    // The other cases are dropped by now, so this is the last reference.
    rows.map_err(|error| {
        Arc::try_unwrap(error).unwrap_or_else(|shared| Error::NotConverged(shared.to_string()))
    })
}
