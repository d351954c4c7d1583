//! Reports that ask only the sources of some chosen metrics.
//!
//! A pilot run reports hundreds of times, and reads a few metrics of a model that may have thousands.
//! Its first report asks every source, and so shows which sources the later reports can skip.

use std::collections::HashSet;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::choice::Choice;
use super::report::Report;

/// Some sources, by their numbers. The default is all.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Selection {
    /// In ascending order, and all below `open_from`.
    kept: Vec<usize>,
    /// Every source from this number on is selected.
    open_from: usize,
}

impl Selection {
    pub(crate) fn contains(&self, source: usize) -> bool {
        source >= self.open_from || self.kept.binary_search(&source).is_ok()
    }
}

/// Which sources a report asks, and what they gave to the latest report.
#[derive(Default)]
pub(crate) struct Focus {
    selection: Selection,
    /// Each source that was asked, with the places of its rows. `None` if it may yet have something to say.
    answers: Vec<(usize, Option<Range<usize>>)>,
}

impl Focus {
    pub(crate) fn selection(&self) -> &Selection {
        &self.selection
    }

    /// Calls `ask` for each selected source of the first `count`, to add its part to `report` and say
    /// whether it is listed.
    pub(crate) fn fill(
        &mut self,
        report: &mut Report,
        count: usize,
        mut ask: impl FnMut(usize, &mut Report) -> bool,
    ) {
        let size = |report: &Report| report.rows.len() + report.notes.len() + report.diagrams.len();
        let Selection { kept, open_from } = &self.selection;
        let answers = (kept.iter().copied().chain(*open_from..count)).map(|source| {
            let (first_row, size_before) = (report.rows.len(), size(report));
            let is_listed = ask(source, report);
            let has_answered = !is_listed || size(report) > size_before;
            (source, has_answered.then_some(first_row..report.rows.len()))
        });
        self.answers = answers.collect();
    }

    /// Has `make` give a report with the metrics of `choice`. Later reports skip the sources that gave only others.
    ///
    /// No source is skipped while a chosen metric is missing, or while a source reads the report, since
    /// that source may work its own metrics out from any others.
    pub(crate) fn report<E>(
        &mut self,
        choice: &Choice,
        make: impl Fn(&mut Focus) -> Result<Report, E>,
    ) -> Result<Report, E> {
        let report = make(self)?;
        if !report.was_read() && choice.is_found_in(&report) {
            self.narrow(choice, &report);
        } else if std::mem::take(self).selection.open_from > 0 {
            return self.report(choice, make);
        }
        Ok(report)
    }

    fn narrow(&mut self, choice: &Choice, report: &Report) {
        // Rows of one name are numbered in order, so `desk#2` needs `desk`.
        let stem = |row: usize| report.rows[row].name.split('#').next();
        let chosen: HashSet<Option<&str>> = (choice.of(report).iter())
            .map(|metric| stem(report.places[metric.name()].0))
            .collect();
        let Selection { kept, open_from } = &mut self.selection;
        kept.clear();
        for (source, rows) in self.answers.drain(..) {
            if rows.is_none_or(|mut rows| rows.any(|row| chosen.contains(&stem(row)))) {
                kept.push(source);
            }
            *open_from = (*open_from).max(source + 1);
        }
    }
}
