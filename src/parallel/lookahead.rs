//! How soon one partition can affect another. Times are in nanoseconds, and `NEVER` is never.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use super::layout::{Connection, Outbox};

pub(super) const NEVER: u64 = u64::MAX;

/// All the links between this partition and another, as one channel.
pub(super) struct Peer {
    pub(super) partition: usize,
    /// The least delays of the links from it, and to it.
    pub(super) delay_in: u64,
    pub(super) delay_out: u64,
    /// From the arrival of a message of each peer to the soonest arrival at this one that it can cause.
    pub(super) through: Vec<u64>,
    /// No message that it has yet to send arrives before this.
    pub(super) link_time: u64,
    pub(super) outbox: Outbox,
}

pub(super) fn peers(connections: &[Connection], assigned: &[usize], own: usize) -> Vec<Peer> {
    let ends = |link: &Connection| (assigned[link.from], assigned[link.to]);
    let between = |pair: (usize, usize)| connections.iter().filter(move |link| ends(link) == pair);
    let others = connections
        .iter()
        .map(ends)
        .filter(|(from, to)| (*from == own) != (*to == own));
    let others: BTreeSet<usize> = others
        .map(|(from, to)| if from == own { to } else { from })
        .collect();

    let mut inner = vec![Vec::new(); assigned.len()];
    between((own, own))
        .for_each(|link| inner[link.from].push((link.to, link.least_delay.as_nanos())));
    let reach: Vec<Vec<u64>> = others
        .iter()
        .map(|other| shortest_paths(&inner, between((*other, own)).map(|link| link.to)))
        .collect();
    let peer = |&partition: &usize| {
        let exits: Vec<&Connection> = between((own, partition)).collect();
        let soonest = |start: &dyn Fn(usize) -> u64| {
            exits
                .iter()
                .map(|link| start(link.from).saturating_add(link.least_delay.as_nanos()))
                .min()
                .unwrap_or(NEVER)
        };
        let delay_in = between((partition, own))
            .map(|link| link.least_delay.as_nanos())
            .min()
            .unwrap_or(NEVER);
        Peer {
            partition,
            delay_in,
            delay_out: soonest(&|_| 0),
            through: reach
                .iter()
                .map(|delays| soonest(&|module| delays[module]))
                .collect(),
            link_time: delay_in,
            outbox: Outbox::default(),
        }
    };
    others.iter().map(peer).collect()
}

/// The least delay to each module from any of `starts`, by Dijkstra's method.
fn shortest_paths(links: &[Vec<(usize, u64)>], starts: impl Iterator<Item = usize>) -> Vec<u64> {
    let mut delays = vec![NEVER; links.len()];
    let mut frontier: BinaryHeap<Reverse<(u64, usize)>> =
        starts.map(|module| Reverse((0, module))).collect();
    while let Some(Reverse((delay, module))) = frontier.pop() {
        if delay < delays[module] {
            delays[module] = delay;
            frontier.extend(
                links[module]
                    .iter()
                    .map(|(next, step)| Reverse((delay.saturating_add(*step), *next))),
            );
        }
    }
    delays
}
