//! A page in LaTeX that needs no package. It compiles alone, and can be `\input` into a document as it is.

use super::{Block, Page, one_line};

/// Inside a document, LaTeX has made `\@nodocument` mean `\relax`.
const OPENING: &str = r"\expandafter\ifx\csname @nodocument\endcsname\relax\def\mgrunend{}\else
\documentclass{article}\setlength{\textwidth}{19cm}\setlength{\oddsidemargin}{-1.3cm}
\begin{document}\def\mgrunend{\end{document}}\fi";

const GREEK: [&str; 25] = [
    "alpha",
    "beta",
    "gamma",
    "delta",
    "varepsilon",
    "zeta",
    "eta",
    "theta",
    "iota",
    "kappa",
    "lambda",
    "mu",
    "nu",
    "xi",
    "mathnormal{o}",
    "pi",
    "rho",
    "varsigma",
    "sigma",
    "tau",
    "upsilon",
    "phi",
    "chi",
    "psi",
    "omega",
];

pub fn page(page: &Page) -> String {
    let mut parts = vec![OPENING.to_owned()];
    if !page.title.is_empty() {
        parts.push(format!("\\noindent\\textbf{{{}}}", escape(&page.title)));
    }
    parts.extend(page.blocks.iter().map(block));
    parts.extend(page.notes.iter().map(|note| format!("\\smallskip\\noindent{{\\small {}}}", escape(note))));
    parts.join("\n\n") + "\n\\mgrunend\n"
}

fn block(block: &Block) -> String {
    // The braces keep a `[` or `*` that starts a row from being read as part of the `\\` before it.
    let line = |row: &Vec<String>| {
        format!("{{}}{} \\\\", row.iter().map(|cell| escape(cell)).collect::<Vec<_>>().join(" & "))
    };
    let count = block.header.len();
    let columns: String = (0..count).map(|column| if column < block.stubs { 'l' } else { 'r' }).collect();
    let mut lines = vec![format!("\\medskip\\noindent\n\\begin{{tabular}}{{{columns}}}")];
    if !block.caption.is_empty() {
        lines.push(format!("\\multicolumn{{{count}}}{{l}}{{{}}} \\\\", escape(&block.caption)));
    }
    lines.extend(["\\hline".into(), line(&block.header), "\\hline".into()]);
    lines.extend(block.rows.iter().map(line));
    lines.push("\\hline\n\\end{tabular}".into());
    lines.join("\n")
}

fn escape(text: &str) -> String {
    let offset = |character: char, first: char| (character as u32 - first as u32) as usize;
    let escape = |character: char| match character {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{character}"),
        '\\' => "\\textbackslash{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '|' => "\\textbar{}".into(),
        '<' => "\\textless{}".into(),
        '>' => "\\textgreater{}".into(),
        'α'..='ω' => format!("$\\{}$", GREEK[offset(character, 'α')]),
        '₀'..='₉' => format!("${{}}_{}$", offset(character, '₀')),
        '⁴'..='⁹' => format!("${{}}^{}$", offset(character, '⁰')),
        '²' => "${}^2$".into(),
        '³' => "${}^3$".into(),
        '−' => "$-$".into(),
        '×' => "$\\times$".into(),
        '·' => "$\\cdot$".into(),
        '≤' => "$\\le$".into(),
        '≥' => "$\\ge$".into(),
        '≈' => "$\\approx$".into(),
        '∇' => "$\\nabla$".into(),
        'Δ' => "$\\Delta$".into(),
        '°' => "${}^\\circ$".into(),
        // LaTeX's default fonts have accented Latin letters, but for these few.
        ' '..='~' | 'À'..='ÿ' | '–' | '—' | '‘' | '’' | '“' | '”' if !"ÐÞðþ÷".contains(character) => {
            character.into()
        }
        _ => format!("[U+{:04X}]", character as u32),
    };
    one_line(text).chars().map(escape).collect()
}
