//! How long a notice takes from one node to another, as a calibration measures it.
//!
//! A few notices wait for a core behind some entity's whole phase. That depends on the load, and a simulation
//! models it itself, so the figure is a median.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// How many times are kept for each sender.
const MOST_TIMES: usize = 100_000;

/// The nanoseconds of the notices that a node has received, by sender. Clocks that disagree can make them negative.
#[derive(Default)]
pub(super) struct TransitTimes(BTreeMap<usize, Vec<i64>>);

/// The typical time in one direction between two nodes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Transit {
    from: usize,
    to: usize,
    count: usize,
    median_ns: i64,
}

impl TransitTimes {
    pub(super) fn add(&mut self, from: usize, nanos: i64) {
        let times = self.0.entry(from).or_default();
        times.extend((times.len() < MOST_TIMES).then_some(nanos));
    }

    pub(super) fn into_medians(self, to: usize) -> Vec<Transit> {
        let median = |(from, mut times): (usize, Vec<i64>)| {
            let count = times.len();
            Transit {
                from,
                to,
                count,
                median_ns: *times.select_nth_unstable(count / 2).1,
            }
        };
        self.0.into_iter().map(median).collect()
    }
}

/// The mean over all pairs of nodes, or zero. Both directions of a pair have one weight, which cancels an offset between their clocks.
pub(super) fn mean_ns(transits: impl Iterator<Item = Transit>) -> f64 {
    let by_ends: BTreeMap<[usize; 2], Transit> = transits
        .map(|transit| ([transit.from, transit.to], transit))
        .collect();
    let (mut total, mut weights) = (0.0, 0.0);
    for there in by_ends.values() {
        let weight = by_ends
            .get(&[there.to, there.from])
            .map_or(0, |back| back.count.min(there.count)) as f64;
        (total, weights) = (total + weight * there.median_ns as f64, weights + weight);
    }
    total.max(0.0) / weights.max(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neither_a_few_long_waits_nor_an_offset_of_the_clocks_counts() {
        let received = |from: usize, to: usize, times: &[i64]| {
            let mut all = TransitTimes::default();
            times.iter().for_each(|nanos| all.add(from, *nanos));
            all.into_medians(to)
        };
        // Node 1's clock is 1,000 ns ahead, and a notice takes 50.
        let both = [received(0, 1, &[1049, 9000, 1050]), received(1, 0, &[-950])];
        assert_eq!(mean_ns(both.concat().into_iter()), 50.0);
    }
}
