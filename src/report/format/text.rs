//! A page for the terminal.

use super::{Block, Page, one_line};

const WIDTH: usize = 100;

pub fn page(page: &Page) -> String {
    let title = Some(one_line(&page.title)).filter(|title| !title.is_empty());
    let notes: Vec<String> = page.notes.iter().map(|note| wrapped(&one_line(note))).collect();
    let notes = Some(notes.join("\n")).filter(|notes| !notes.is_empty());
    title.into_iter().chain(page.blocks.iter().map(block)).chain(notes).collect::<Vec<_>>().join("\n\n")
        + "\n"
}

fn block(block: &Block) -> String {
    let rows: Vec<Vec<String>> = [&block.header]
        .into_iter()
        .chain(&block.rows)
        .map(|row| row.iter().map(|cell| one_line(cell)).collect())
        .collect();
    // A footnote mark hangs to the right, so that digits stay in line.
    let hangs = |column: usize| {
        column >= block.stubs && rows.iter().any(|row| row[column].ends_with(['*', '~', '!']))
    };
    let hanging: Vec<bool> = (0..block.header.len()).map(hangs).collect();
    let padded = |(column, cell): (usize, &String)| match hanging[column] && !cell.ends_with(['*', '~', '!'])
    {
        true => format!("{cell} "),
        false => cell.clone(),
    };
    let rows: Vec<Vec<String>> =
        rows.iter().map(|row| row.iter().enumerate().map(padded).collect()).collect();
    let widths: Vec<usize> = (0..hanging.len())
        .map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0))
        .collect();
    let line = |row: &Vec<String>| {
        let align = |(column, (cell, &width)): (usize, (&String, &usize))| match column < block.stubs {
            true => format!("{cell:<0$}", width.min(9999)),
            false => format!("{cell:>0$}", width.min(9999)),
        };
        row.iter().zip(&widths).enumerate().map(align).collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    let mut lines: Vec<String> = rows.iter().map(line).collect();
    lines.insert(1, line(&widths.iter().map(|&width| "-".repeat(width)).collect()));
    if !block.caption.is_empty() {
        lines.insert(0, one_line(&block.caption));
    }
    lines.join("\n")
}

/// `text` in lines that never part a key from its value.
fn wrapped(text: &str) -> String {
    let mut lines = vec![String::new()];
    for word in text.replace(" = ", "\t=\t").split(' ') {
        match lines.last_mut() {
            Some(line) if line.is_empty() => line.push_str(word),
            Some(line) if line.chars().count() + word.chars().count() < WIDTH => line.extend([" ", word]),
            _ => lines.push(format!("  {word}")),
        }
    }
    lines.join("\n").replace('\t', " ")
}
