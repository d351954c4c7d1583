//! Finding where the steady state begins.

use std::collections::{BTreeMap, BTreeSet};

use crate::kernel::{RunError, Span};
use crate::parallel::Team;
use crate::stats::{Choice, Focus, Selection, has_stale_reads, sources_in_use};

const BATCH: usize = 5;
/// A pilot run is cut into this many slices, each of which gives one observation of every metric.
const SLICES: usize = 500;

/// Each metric's value in each slice of a pilot run. NaN stands for none.
pub(super) type Pilot = BTreeMap<String, Box<[f64; SLICES]>>;

/// How much of a run to leave out.
pub(super) struct WarmUp {
    pub(super) span: Span,
    /// A metric that reached no steady state in the pilot runs.
    pub(super) unsettled: Option<String>,
}

/// How many of the first `observations` to leave out as warm-up, by White's MSER-5.
///
/// It takes means of five, and cuts where the standard error of the rest is least. `None` means that
/// there are under 20 observations, or that the best cut is at the middle, beyond which it does not
/// look: the series has not settled.
///
/// ```
/// let series: Vec<f64> = (0..100).map(|index| if index < 15 { 9.0 } else { f64::from(index % 2) }).collect();
/// assert_eq!(sojourn::mser5(&series), Some(15));
/// ```
pub fn mser5(observations: &[f64]) -> Option<usize> {
    let means: Vec<f64> = observations
        .chunks_exact(BATCH)
        .map(|batch| batch.iter().sum::<f64>() / BATCH as f64)
        .collect();
    let middle = Some(means.len() / 2).filter(|middle| *middle >= 2)?;
    // From the end, by Welford's method.
    let (mut mean, mut squares, mut best) = (0.0, 0.0, (f64::INFINITY, middle));
    for (cut, value) in means.iter().enumerate().rev() {
        let (count, deviation) = ((means.len() - cut) as f64, value - mean);
        mean += deviation / count;
        squares += deviation * (value - mean);
        // What is only rounding counts as none, so that a constant series is not cut.
        let error = if squares <= 1e-20 * mean * mean {
            0.0
        } else {
            squares / (count * count)
        };
        if cut <= middle && error <= best.0 {
            best = (error, cut);
        }
    }
    (best.1 < middle).then_some(BATCH * best.1)
}

/// When slice `index` begins.
fn slice_start(duration: Span, index: usize) -> Span {
    Span::from_nanos((u128::from(duration.as_nanos()) * index as u128 / SLICES as u128) as u64)
}

/// What a pilot run skips for the sources that give no chosen metric.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Skip {
    ReportsAndResets,
    Reports,
    Nothing,
}

/// Makes a pilot run. `None` if the model turns out to read something that was skipped.
pub(super) fn observe(
    team: &mut Team<'_>,
    duration: Span,
    choice: &Choice,
    skip: Skip,
) -> Result<Option<Pilot>, RunError> {
    let (mut pilot, mut focus, mut to_reset) =
        (Pilot::new(), Focus::default(), Selection::default());
    for slice in 0..SLICES {
        if team.advance(Some(slice_start(duration, slice + 1).into()))? {
            break;
        }
        let report = team.report_on(&mut focus)?;
        if skip != Skip::Nothing {
            // A source that reads the report may work its metrics out from any others.
            if report.was_read() {
                return Ok(None);
            }
            focus.narrow(choice, &report);
        }
        for metric in choice.of(&report) {
            let series = pilot.entry(metric.name().to_owned());
            series.or_insert_with(|| Box::new([f64::NAN; SLICES]))[slice] =
                metric.mean().unwrap_or(f64::NAN);
        }
        // The first report asked every source, and so read nearly every statistic.
        if slice == 1 && skip == Skip::ReportsAndResets {
            to_reset = team.sim.enter(|| sources_in_use(focus.selection()));
        }
        team.reset_only(&to_reset);
    }
    let is_stale = team.sim.enter(|| has_stale_reads(&to_reset));
    Ok((!is_stale).then_some(pilot))
}

/// The slices in which some pilot has a value of the metric `name`, and the mean of those values in each.
fn averaged(pilots: &[Pilot], name: &str) -> (Vec<usize>, Vec<f64>) {
    let series: Vec<_> = pilots.iter().filter_map(|pilot| pilot.get(name)).collect();
    let mean_in = |slice: usize| {
        let values = (series.iter().map(|series| series[slice])).filter(|value| !value.is_nan());
        let count = values.clone().count();
        (count > 0).then(|| (slice, values.sum::<f64>() / count as f64))
    };
    (0..SLICES).filter_map(mean_in).unzip()
}

/// The longest warm-up that a metric needs on average over the pilots.
pub(super) fn choose(duration: Span, pilots: &[Pilot]) -> WarmUp {
    let names: BTreeSet<&String> = pilots.iter().flat_map(Pilot::keys).collect();
    let (mut longest, mut unsettled) = (0, None);
    for name in names {
        let (slices, means) = averaged(pilots, name);
        if means.len() < 4 * BATCH {
            continue;
        }
        let first_kept = match mser5(&means) {
            Some(0) => 0,
            Some(cut) => slices[cut],
            None => {
                unsettled.get_or_insert_with(|| name.clone());
                SLICES
            }
        };
        longest = longest.max(first_kept.min(SLICES / 2));
    }
    let span = slice_start(duration, longest);
    WarmUp { span, unsettled }
}
