//! The trace in words, in the manner of Demos.

use std::io::{self, Write};

use super::filter::Filter;
use super::output::{Written, seconds};
use super::record::{Record, Source};
use super::sink::Sink;
use crate::kernel::Time;

/// Standard error, as `eprint!` sees it. A reader that has left is no reason to fail a run.
pub(super) struct Console;

impl Write for Console {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let _ = io::stderr().write_all(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> Written {
        Ok(())
    }
}

pub(super) struct Text<W> {
    out: W,
    /// The longest name so far, which keeps the columns straight.
    name_width: usize,
}

impl<W> Text<W> {
    pub(super) fn new(out: W) -> Text<W> {
        Text {
            out,
            name_width: 16,
        }
    }
}

/// Keeps a name or a message on its line, and from steering the terminal.
pub(super) fn on_one_line(text: &str) -> String {
    let escape = |character: char| {
        if character.is_control() {
            character.escape_default().collect()
        } else {
            String::from(character)
        }
    };
    if text.contains(char::is_control) {
        text.chars().map(escape).collect()
    } else {
        text.to_owned()
    }
}

impl<W: Write + Send> Sink for Text<W> {
    fn name(&self) -> &'static str {
        "trace"
    }

    fn wants(&self, source: Source, time: Time, filter: &Filter) -> bool {
        filter.covers(time)
            && match source {
                Source::Story | Source::Modeller(_) => true,
                Source::Detail => filter.shows_details() || !filter.processes.is_empty(),
                Source::Observation | Source::Timeline => false,
            }
    }

    fn selects(&self, record: &Record<'_>, filter: &Filter) -> bool {
        filter.selects(record) && (record.source != Source::Detail || filter.shows_detail(record))
    }

    fn record(&mut self, record: &Record<'_>, _: &Filter) -> Written {
        let time = seconds(record.time);
        let (whole, fraction) = time.split_once('.').unwrap_or((&time, ""));
        let name = on_one_line(record.process.map_or("-", |process| &process.name));
        self.name_width = self.name_width.max(name.chars().count().min(40));
        let level = match record.source {
            Source::Modeller(level) => format!("{level} "),
            _ => String::new(),
        };
        let (width, message) = (self.name_width, on_one_line(&record.message));
        // One write for each line, so that lines stay whole among other output.
        self.out.write_all(
            format!("{whole:>6}.{fraction:0<9}  {name:width$}  {level}{message}\n").as_bytes(),
        )
    }

    fn flush(&mut self) -> Written {
        self.out.flush()
    }
}
