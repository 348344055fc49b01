//! A page in LaTeX that needs no package. It compiles alone, and can be `\input` into a document as it is.

mod fit;
mod text;

use std::ops::Range;

use super::{Block, Page};
use fit::Fit;
use text::{escape, escaped};

/// Inside a document, LaTeX has made `\@nodocument` mean `\relax`.
const OPENING: &str = r"\expandafter\ifx\csname @nodocument\endcsname\relax\def\mgrunend{}\else
\documentclass{article}\begin{document}\def\mgrunend{\end{document}}\fi";

/// In a paragraph, a word of more ems than this may be broken.
const LONGEST_WORD: f64 = 20.0;

pub fn page(page: &Page) -> String {
    let mut parts = vec![OPENING.to_owned()];
    if !page.title.is_empty() {
        parts.push(paragraph("\\bfseries", &page.title) + "\\nopagebreak");
    }
    for block in page.blocks.iter().filter(|block| !block.header.is_empty()) {
        let fit = Fit::of(block);
        parts.extend(fit.pieces.iter().enumerate().map(|(k, part)| piece(block, &fit, part, k > 0)));
    }
    parts.extend(page.notes.iter().map(|note| format!("\\smallskip{}", paragraph("\\small", note))));
    parts.join("\n\n") + "\n\\mgrunend\n"
}

fn paragraph(style: &str, text: &str) -> String {
    format!("{{{style}\\raggedright\\noindent {}\\par}}", escaped(text, LONGEST_WORD))
}

fn piece(block: &Block, fit: &Fit, (across, down): &(Range<usize>, Range<usize>), is_later: bool) -> String {
    let shown = || (0..fit.stubs).chain(across.clone()).map(|k| (k, &fit.columns[k]));
    let side = |k: usize| if k < block.stubs { 'l' } else { 'r' };
    // The braces keep a `[` or `*` that starts a row from being read as part of the `\\` before it.
    let line = |cells: Vec<String>| format!("{{}}{} \\\\", cells.join(" & "));
    let heading = |(k, column): (usize, &fit::Column)| match &column.heading[..] {
        [heading] => escape(heading),
        lines => {
            let lines: Vec<String> = lines.iter().map(|line| format!("{{}}{}", escape(line))).collect();
            format!("\\begin{{tabular}}[b]{{@{{}}{}@{{}}}}{}\\end{{tabular}}", side(k), lines.join("\\\\"))
        }
    };
    let row = |row: &Vec<String>| {
        let cell = |(k, column): (usize, &fit::Column)| match column.wraps {
            true => format!(
                "\\parbox[t]{{{:.1}em}}{{\\raggedright {}\\strut}}",
                column.width,
                escaped(&row[k], column.width)
            ),
            false => escape(&row[k]),
        };
        line(shown().map(cell).collect())
    };
    let mut lines = vec!["\\medskip".to_owned()];
    let caption = format!("{}{}", block.caption, if is_later { " (continued)" } else { "" });
    if !caption.is_empty() {
        lines.push(paragraph("", &caption) + "\\nopagebreak");
    }
    let size = if fit.is_small { "\\footnotesize\\setlength{\\tabcolsep}{0.4em}" } else { "" };
    let sides: String = shown().map(|(k, _)| side(k)).collect();
    lines.push(format!("\\noindent{{{size}\\begin{{tabular}}[t]{{{sides}}}"));
    lines.extend(["\\hline".into(), line(shown().map(heading).collect()), "\\hline".into()]);
    lines.extend(block.rows[down.clone()].iter().map(row));
    lines.push("\\hline\n\\end{tabular}}".into());
    lines.join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn greek_letters_and_signs_have_commands() {
        assert_eq!(escape("Ω ± ω⁻¹"), r"$\Omega$ $\pm$ $\omega$${}^-$${}^1$");
        assert!(!escape(&('α'..='ω').chain('Α'..='Ω').collect::<String>()).contains("U+"));
        assert_eq!(escape("q\u{302} 中"), r"\^{q} [U+4E2D]");
    }

    #[test]
    fn a_large_block_is_cut_into_pages_that_hold_each_cell_once() {
        let row = |i: usize| (0..30).map(|j| format!("{i:02}.{j:03}")).collect::<Vec<_>>();
        let block = Block { header: row(99), rows: (0..80).map(row).collect(), stubs: 1, ..Block::default() };
        let latex = page(&Page { blocks: vec![block.clone()], ..Page::default() });
        assert!(block.rows.iter().flat_map(|row| &row[1..]).all(|cell| latex.matches(cell).count() == 1));
        for piece in latex.split("\\begin{tabular}").skip(1) {
            let rows: Vec<&str> = piece.lines().filter(|line| line.ends_with("\\\\")).collect();
            assert!(rows.len() < 35 && rows[0].starts_with("{}99.000") && rows[0].matches('&').count() < 10);
        }
    }
}
