//! Every observation, as CSV.

use std::borrow::Cow;
use std::io::Write;

use super::filter::Filter;
use super::output::{Written, seconds};
use super::record::{Record, Source};
use super::sink::Sink;
use crate::kernel::Time;

/// The version is an ordinary first row, so that readers need no options. Those that guess the dialect
/// from the first rows learn from it that numbers are real and that text may be quoted.
const FIRST_ROWS: &str = "time,part,metric,value,process\n0.0,\"sojourn\",format,1.0,-\n";

pub(super) struct Log<W: Write> {
    csv: csv::Writer<W>,
    /// How writing the first rows went, until that is reported.
    opening: Written,
}

impl<W: Write> Log<W> {
    pub(super) fn new(mut out: W) -> Log<W> {
        Log {
            opening: out.write_all(FIRST_ROWS.as_bytes()),
            csv: csv::Writer::from_writer(out),
        }
    }

    fn check_opening(&mut self) -> Written {
        std::mem::replace(&mut self.opening, Ok(()))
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

    fn wants(&self, source: Source, time: Time, filter: &Filter) -> bool {
        filter.covers(time) && source == Source::Observation
    }

    fn record(&mut self, record: &Record<'_>, _: &Filter) -> Written {
        self.check_opening()?;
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
        self.check_opening()?;
        self.csv.flush()
    }
}
