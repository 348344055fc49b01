//! `mgrun radius`, `mgrun lfa` and `mgrun tune`: a record per case.

use super::session::{Session, files_field};
use super::terminal::Exit;
use crate::Result;
use crate::experiment::case::cases;
use crate::experiment::keys::Command;
use crate::report::figures::{Kind, Plot};
use crate::report::plot::Picture;
use crate::report::summary::{self, Row};

pub fn run(session: &Session) -> Result<Exit> {
    let cases = cases(&session.spec.groups, &session.spec.inputs, session.command)?;
    let picture = Picture::read(&session.spec)?;
    let symbol = session
        .spec
        .switch("plot", session.spec.text("plot-format").is_some())?
        .then(|| Plot::of_kind(Kind::Symbol, &session.spec))
        .transpose()?;
    let (mut rows, exit) = session.rows(cases)?;
    let mut files = Vec::new();
    if let Some(plot) = symbol {
        files.push(session.path(picture.ending()));
        let figure = session.with_runner(session.name(), false, |runner| plot.draw(runner))?;
        picture.save(&figure, &files[0])?;
        rows.iter_mut().for_each(|row| row.results.extend([files_field(&files)]));
    }
    let fields: &[&str] = match session.command {
        Command::Radius => &["rho", "method"],
        Command::Lfa => &["mu1", "mu2", "mu3", "rho", "h_ellipticity"],
        _ => &["omega", "p", "pror", "gamma", "w", "value", "start_value"],
    };
    let page = summary::page(session.title(), &rows, &session.spec.parameter_names(), fields);
    session.show(&page, &rows.iter().map(Row::record).collect::<Vec<_>>(), &files)?;
    Ok(exit)
}
