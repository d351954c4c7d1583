//! One report from the statistics of all partitions, the same as that of a plain run.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::layout::{Layout, Owner};
use crate::kernel::{RunError, with_current};
use crate::stats::stored::{self, Values};
use crate::stats::{Focus, Growth, Report, Saved, Selection, blank_report, sources};

/// Every process of a simulation shares these queues, so their figures would depend on the split.
const UNSPLITTABLE_QUEUES: [&str; 2] = ["passive.wait", "interrupts"];

/// What one source adds to a report.
#[derive(Serialize, Deserialize)]
struct Fragment {
    json: String,
    growths: Vec<Option<Growth>>,
}

impl Fragment {
    fn of(report: &Report) -> Fragment {
        Fragment {
            json: serde_json::to_string(&(stored::Layout::of(report), Values::of(report)))
                .expect("reports are plain data"),
            growths: report.rows.iter().map(|row| row.growth).collect(),
        }
    }

    fn into_report(self) -> Report {
        let (layout, values): (stored::Layout, Values) =
            serde_json::from_str(&self.json).expect("a fragment was written as it is read");
        let mut report = values
            .into_report(&layout)
            .expect("a fragment fits its layout");
        report
            .rows
            .iter_mut()
            .zip(self.growths)
            .for_each(|(row, growth)| row.growth = growth);
        report
    }
}

/// What partition 0 needs of another, by the numbers of the sources.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Snapshot {
    saved: Vec<(usize, Saved)>,
    fragments: Vec<(usize, Fragment)>,
    gathered: Vec<Vec<u8>>,
}

/// The owner of each source of statistics. Those past the end of the list were made during the run.
pub(super) struct Owners(pub(super) Vec<Owner>);

impl Owners {
    /// Takes the snapshot of the current simulation.
    pub(super) fn snapshot(&self, selection: &Selection) -> Snapshot {
        let layout = with_current("report", Layout::of);
        let (is_remote, reads) = layout.with(|layout, _| {
            (
                layout.is_remote.clone(),
                layout
                    .gatherings
                    .iter()
                    .map(|gathering| gathering.read.clone())
                    .collect::<Vec<_>>(),
            )
        });
        let mut snapshot = Snapshot {
            gathered: reads.iter().map(|read| read()).collect(),
            ..Snapshot::default()
        };
        let blank = blank_report();
        for (index, source) in sources().iter().enumerate() {
            let (is_saved, is_reported) = match self.0.get(index) {
                Some(Owner::Nobody) => (true, false),
                Some(Owner::Module(module)) if !is_remote[*module] => (true, true),
                Some(_) => continue,
                None => (false, true),
            };
            snapshot
                .saved
                .extend(is_saved.then(|| Some((index, source.save()?))).flatten());
            if is_reported && selection.contains(index) {
                let mut report = blank.clone();
                source.report(&mut report);
                snapshot
                    .fragments
                    .extend((report != blank).then(|| (index, Fragment::of(&report))));
            }
        }
        snapshot
    }

    /// The report of the current simulation together with `others`. The simulation is left as it was.
    pub(super) fn report(
        &self,
        others: Vec<Snapshot>,
        focus: &mut Focus,
    ) -> Result<Report, RunError> {
        let (sources, layout) = (sources(), with_current("report", Layout::of));
        let (mut own, mut fragments, mut late) = (HashMap::new(), HashMap::new(), Vec::new());
        for Snapshot {
            saved,
            fragments: theirs,
            gathered,
        } in others
        {
            for (index, mut saved) in saved {
                let source = &sources[index];
                if self.0[index] == Owner::Nobody
                    && let Some(so_far) = source.save()
                {
                    own.entry(index).or_insert_with(|| so_far.clone());
                    saved = so_far.merge(saved).map_err(|why| RunError::Unsplittable {
                        why: format!("`{}` is changed in several partitions, and {why}: give each module its own", source.name().unwrap_or_default()),
                    })?;
                }
                source.load(saved);
            }
            for (index, fragment) in theirs {
                if index < self.0.len() {
                    fragments.insert(index, fragment.into_report());
                } else {
                    late.push(fragment.into_report());
                }
            }
            layout.with(|layout, _| {
                layout
                    .gatherings
                    .iter_mut()
                    .zip(gathered)
                    .for_each(|(gathering, value)| gathering.others.push(value))
            });
        }

        let (mut report, is_remote) = (
            blank_report(),
            layout.with(|layout, _| layout.is_remote.clone()),
        );
        focus.fill(&mut report, self.0.len(), |index, report| {
            match self.0[index] {
                Owner::Module(module) if is_remote.get(module) == Some(&true) => {
                    if let Some(theirs) = fragments.remove(&index) {
                        report.absorb(theirs);
                    }
                    true
                }
                _ => sources[index].report(report),
            }
        });
        for source in &sources[self.0.len()..] {
            source.report(late.push_mut(blank_report()));
        }
        // The order in which they were made is not known across partitions.
        late.retain(|fragment| {
            fragment
                .rows
                .first()
                .is_none_or(|row| !UNSPLITTABLE_QUEUES.contains(&row.name.as_str()))
        });
        late.sort_by_cached_key(|fragment| {
            let metrics = fragment
                .metrics()
                .map(|metric| (metric.name().to_owned(), metric.mean().map(f64::to_bits)));
            (
                metrics.collect::<Vec<(String, Option<u64>)>>(),
                fragment.notes.clone(),
                fragment.warnings().collect::<Vec<String>>(),
            )
        });
        late.into_iter()
            .for_each(|fragment| report.absorb(fragment));

        own.into_iter()
            .for_each(|(index, saved)| sources[index].load(saved));
        layout.with(|layout, _| {
            layout
                .gatherings
                .iter_mut()
                .for_each(|gathering| gathering.others.clear())
        });
        Ok(report)
    }
}
