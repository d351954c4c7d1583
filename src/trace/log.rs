//! Every observation, as CSV.

use std::borrow::Cow;
use std::io::Write;

use super::filter::Filter;
use super::record::{Record, Source};
use super::sink::Sink;
use super::{Written, seconds};

/// The version of the log. It is an ordinary first row, so that readers need no options.
const FORMAT: &str = "1";

pub(super) struct Log<W: Write> {
    csv: csv::Writer<W>,
    has_header: bool,
}

impl<W: Write> Log<W> {
    pub(super) fn new(out: W) -> Log<W> {
        Log {
            csv: csv::Writer::from_writer(out),
            has_header: false,
        }
    }

    fn start(&mut self) -> Written {
        if !std::mem::replace(&mut self.has_header, true) {
            self.csv
                .write_record(["time", "part", "metric", "value", "process"])?;
            // With decimal points, so that a reader that samples the first rows infers real numbers.
            self.csv
                .write_record(["0.0", "sojourn", "format", &format!("{FORMAT}.0"), "-"])?;
        }
        Ok(())
    }
}

/// An apostrophe keeps a spreadsheet from taking a name for a formula.
fn as_text(name: &str) -> Cow<'_, str> {
    if name.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{name}").into()
    } else {
        name.into()
    }
}

impl<W: Write + Send> Sink for Log<W> {
    fn name(&self) -> &'static str {
        "log"
    }

    fn wants(&self, source: Source, is_inside: bool) -> bool {
        is_inside && source == Source::Observation
    }

    fn record(&mut self, record: &Record<'_>, _: &Filter) -> Written {
        self.start()?;
        let part = as_text(record.part.as_deref().unwrap_or_default());
        let process = record
            .process
            .map_or("-".into(), |process| as_text(&process.name));
        let value = record.value.to_string();
        Ok(self.csv.write_record([
            seconds(record.time).as_str(),
            &part,
            &record.metric,
            &value,
            &process,
        ])?)
    }

    fn flush(&mut self) -> Written {
        self.start()?;
        self.csv.flush()
    }
}
