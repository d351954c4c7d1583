//! Reports and resets that pass over the sources which some chosen metrics do not need.
//!
//! A pilot run reports and resets hundreds of times, and watches a few metrics of a model that may have
//! thousands. Its first report shows which sources give those metrics, and its second which statistics
//! those sources read. A model may read something else later, so reports and statistics note that they
//! were read, and a pilot that has missed something starts again.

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
    /// Those of the first `count` sources that are `wanted`, and all later ones.
    pub(super) fn new(count: usize, wanted: impl FnMut(&usize) -> bool) -> Selection {
        Selection {
            kept: (0..count).filter(wanted).collect(),
            open_from: count,
        }
    }

    pub(crate) fn contains(&self, source: usize) -> bool {
        source >= self.open_from || self.kept.binary_search(&source).is_ok()
    }

    /// The selected ones among `count` sources, in order.
    pub(super) fn among(&self, count: usize) -> impl Iterator<Item = usize> {
        self.kept.iter().copied().chain(self.open_from..count)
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
        let answers = self.selection.among(count).map(|source| {
            let (first_row, size_before) = (report.rows.len(), size(report));
            let is_listed = ask(source, report);
            let has_answered = !is_listed || size(report) > size_before;
            (source, has_answered.then_some(first_row..report.rows.len()))
        });
        self.answers = answers.collect();
    }

    /// Drops the sources that gave `report` only metrics outside `choice`, unless a chosen metric is still missing.
    pub(crate) fn narrow(&mut self, choice: &Choice, report: &Report) {
        if !choice.is_found_in(report) {
            return;
        }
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
