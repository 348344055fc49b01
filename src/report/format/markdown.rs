//! A page in Markdown.

use super::{Block, Page, one_line};

/// The page, with its title as a heading of this level.
pub fn page(page: &Page, level: usize) -> String {
    let title = Some(&page.title)
        .filter(|title| !title.is_empty())
        .map(|title| format!("{} {}", "#".repeat(level), escape(title)));
    let parts = title
        .into_iter()
        .chain(page.blocks.iter().map(block))
        .chain(page.notes.iter().map(|note| escape(note)));
    parts.collect::<Vec<_>>().join("\n\n") + "\n"
}

pub fn block(block: &Block) -> String {
    let line = |row: &Vec<String>| {
        format!("| {} |", row.iter().map(|cell| escape(cell)).collect::<Vec<_>>().join(" | "))
    };
    let rule: String = (0..block.header.len())
        .map(|column| if column < block.stubs { " :-- |" } else { " --: |" })
        .collect();
    let caption = Some(&block.caption)
        .filter(|caption| !caption.is_empty())
        .map(|caption| format!("**{}**\n", escape(caption)));
    let lines = caption
        .into_iter()
        .chain([line(&block.header), format!("|{rule}")])
        .chain(block.rows.iter().map(line));
    lines.collect::<Vec<_>>().join("\n")
}

/// Text that renders as itself.
pub fn escape(text: &str) -> String {
    let text = one_line(text);
    let starts_a_list = text.starts_with("- ") || text.starts_with("+ ") || text.starts_with("--");
    let mut escaped = String::from(if starts_a_list { "\\" } else { "" });
    let rest = text.trim_start_matches(|character: char| character.is_ascii_digit());
    let is_numbered = rest.len() < text.len() && matches!(rest.split(' ').next(), Some("." | ")"));
    for (at, character) in text.char_indices() {
        if "\\`*_[]<>|#~&$".contains(character) || (is_numbered && at == text.len() - rest.len()) {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}
