//! Finding where the steady state begins.

use std::collections::BTreeMap;

use crate::kernel::Span;

const BATCH: usize = 5;
/// A pilot run is cut into this many slices, each of which gives one observation of every metric.
pub(super) const SLICES: u64 = 500;

/// Each metric's value in each slice of a pilot run, with the slice's number.
pub(super) type Pilot = BTreeMap<String, Vec<(u64, f64)>>;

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
pub(super) fn slice_start(duration: Span, index: u64) -> Span {
    Span::from_nanos(
        (u128::from(duration.as_nanos()) * u128::from(index) / u128::from(SLICES)) as u64,
    )
}

/// The longest warm-up that a metric needs on average over the pilots, and a metric that never settles.
pub(super) fn choose(duration: Span, pilots: &[&Pilot]) -> (Span, Option<String>) {
    let mut sums: BTreeMap<&str, BTreeMap<u64, (f64, f64)>> = BTreeMap::new();
    for (name, series) in pilots.iter().copied().flatten() {
        let slices = sums.entry(name).or_default();
        for &(slice, value) in series {
            let (sum, count) = slices.entry(slice).or_default();
            (*sum, *count) = (*sum + value, *count + 1.0);
        }
    }
    let (mut longest, mut unsettled) = (0, None);
    for (name, slices) in sums
        .into_iter()
        .filter(|(_, slices)| slices.len() >= 4 * BATCH)
    {
        let means: Vec<f64> = slices.values().map(|(sum, count)| sum / count).collect();
        let cut = match mser5(&means) {
            Some(0) => Some(0),
            cut => cut.and_then(|cut| slices.into_keys().nth(cut)),
        };
        if cut.is_none() {
            unsettled.get_or_insert_with(|| name.to_owned());
        }
        longest = longest.max(cut.unwrap_or(SLICES).min(SLICES / 2));
    }
    (slice_start(duration, longest), unsettled)
}
