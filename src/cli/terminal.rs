//! Standard output for results; standard error for progress and messages; the exit status.

use std::io::{self, Write};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::experiment::runner::Progress;
use crate::{Error, Result};

/// In order of gravity.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Done = 0,
    Failed = 1,
    BadInput = 2,
}

impl From<&Error> for Exit {
    fn from(error: &Error) -> Self {
        match error {
            Error::NotConverged(_) | Error::Write { .. } => Self::Failed,
            _ => Self::BadInput,
        }
    }
}

/// A reader that has gone away, as `head` does, is no error.
pub fn print(text: &str) -> Result<()> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(source) if source.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::Write { path: "standard output".into(), source })
        }
        _ => Ok(()),
    }
}

pub fn tell(message: &str) {
    writeln!(io::stderr(), "{message}").ok();
}

/// A progress bar, which shows only on a terminal.
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new(label: String) -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len} {elapsed}");
        Self(
            ProgressBar::no_length()
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
                .with_message(label),
        )
    }
}

impl Progress for Bar {
    fn start(&self, total: usize, reused: usize) {
        if reused > 0 {
            tell(&format!("{}: reusing {reused} of {total} finished cases", self.0.message()));
        }
        self.0.set_length(total as u64);
        self.0.set_position(reused as u64);
        self.0.enable_steady_tick(Duration::from_millis(200));
    }

    fn step(&self) {
        self.0.inc(1);
    }

    fn finish(&self) {
        self.0.finish_and_clear();
    }
}
