//! `mgrun converge`.

use super::session::{Session, files_field, write_csv};
use super::terminal::Exit;
use crate::experiment::case::cases;
use crate::report::figures::history::Arrangement;
use crate::report::plot::Picture;
use crate::report::{histories, summary};
use crate::{Result, files};

pub fn run(session: &Session) -> Result<Exit> {
    let cases = cases(&session.spec.groups, &session.spec.inputs, session.command)?;
    let read_plot =
        || -> Result<_> { Ok((Arrangement::read(&session.spec, &cases)?, Picture::read(&session.spec)?)) };
    let plot = session.draws()?.then(read_plot).transpose()?;
    if session.writes_files() {
        files::prepare_folder(&session.out)?;
    }
    let (mut rows, exit) = session.rows(cases)?;

    let (steps, mut files) = (histories::records(&rows), Vec::new());
    if session.writes_files() && session.shard.is_none() && !steps.is_empty() {
        files.push(session.path(".csv"));
        write_csv(&files[0], &steps)?;
        if let Some((arrangement, picture)) = plot {
            let mut figure = arrangement.figure(&rows);
            if !session.title().is_empty() {
                figure.title = session.title().into();
            }
            files.push(session.path(picture.ending()));
            picture.save(&figure, &files[1])?;
        }
    }
    rows.iter_mut().for_each(|row| row.results.extend([files_field(&files)]));

    let set = session.spec.parameter_names();
    let mut page =
        summary::page(session.title(), &rows, &set, &["status", "cycles", "factor", "error", "seconds"]);
    if !steps.is_empty() {
        page.blocks.insert(0, histories::block(&rows, &summary::varying(&rows, &set)));
    }
    session.show(&page, &rows.iter().map(summary::Row::record).collect::<Vec<_>>(), &files)?;
    Ok(exit)
}
