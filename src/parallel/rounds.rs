//! Conservative synchronization, after Mühlhäuser's DESIGN.
//!
//! In each round a partition runs up to the earliest link time of its peers, and then sends each of
//! them its messages and a new link time. Every few rounds, they find the next event of all,
//! to which every link time can jump; no message is on its way then. That also shows the end.

use serde::{Deserialize, Serialize};

use super::layout::Connection;
use super::lookahead::{NEVER, Peer};
use super::transport::{SentError, Transport, decode, encode};
use crate::kernel::{Ended, RunError, Time};
use crate::simulation::Simulation;

/// The most rounds between two looks at the whole. While looks pay, there is one after every round.
const MOST_ROUNDS: u32 = 32;
const LINK_TIME_BYTES: usize = size_of::<u64>();

/// Of one partition, or of all.
#[derive(Serialize, Deserialize)]
struct Status {
    next_event: u64,
    safe_until: u64,
    clock: u64,
    /// The earliest, with its time.
    failure: Option<(u64, SentError)>,
}

impl Status {
    fn and(self, other: Status) -> Status {
        Status {
            next_event: self.next_event.min(other.next_event),
            safe_until: self.safe_until.min(other.safe_until),
            clock: self.clock.max(other.clock),
            failure: self
                .failure
                .into_iter()
                .chain(other.failure)
                .min_by_key(|(time, _)| *time),
        }
    }
}

pub(super) fn lost() -> RunError {
    RunError::Elsewhere {
        message: "a partition has gone".to_owned(),
    }
}

pub(super) struct Rounds<'a> {
    pub(super) transport: &'a dyn Transport,
    pub(super) peers: Vec<Peer>,
    pub(super) connections: Vec<Connection>,
    /// Everything before this has happened.
    pub(super) reached: u64,
    pub(super) failure: Option<(u64, SentError)>,
}

impl Rounds<'_> {
    /// Runs up to and including `until`, or until all are idle. Every partition calls it, and all get the same answer.
    pub(super) fn advance(
        &mut self,
        sim: &mut Simulation,
        until: Option<Time>,
    ) -> Result<(), RunError> {
        let (last, mut rounds) = (until.map_or(NEVER, Time::as_nanos), 1);
        let all = loop {
            (0..rounds).try_for_each(|_| self.round(sim, last))?;
            let all = self.agree(sim)?;
            if all.next_event > last || all.next_event == NEVER {
                break all;
            }
            for peer in &mut self.peers {
                peer.link_time = peer
                    .link_time
                    .max(all.next_event.saturating_add(peer.delay_in));
            }
            rounds = if all.next_event >= all.safe_until {
                1
            } else {
                (2 * rounds).min(MOST_ROUNDS)
            };
        };
        // A partition that waits is deadlocked only if all do.
        let end = until.unwrap_or(Time::from_nanos(all.clock));
        self.attempt(sim, |sim| {
            if all.next_event == NEVER {
                sim.run_until(end).map(drop)
            } else {
                sim.skip_to(end)
            }
        });
        self.agree(sim).map(drop)
    }

    fn attempt(
        &mut self,
        sim: &mut Simulation,
        step: impl FnOnce(&mut Simulation) -> Result<(), RunError>,
    ) {
        if self.failure.is_none() {
            self.failure = sim
                .guarded(step)
                .err()
                .map(|error| (sim.now().as_nanos(), error.into()));
        }
    }

    fn safe_until(&self) -> u64 {
        self.peers
            .iter()
            .map(|peer| peer.link_time)
            .min()
            .unwrap_or(NEVER)
    }

    fn next_event(&self, sim: &Simulation) -> u64 {
        sim.next_event()
            .map_or(NEVER, |time| time.as_nanos().max(self.reached))
    }

    fn round(&mut self, sim: &mut Simulation, last: u64) -> Result<(), RunError> {
        let horizon = last.min(self.safe_until() - 1);
        self.attempt(sim, |sim| {
            match sim.run_within(Time::from_nanos(horizon))? {
                Ended::Stopped => Err(RunError::Unsplittable {
                    why: "a process calls `stop`, which the other partitions cannot know in time"
                        .to_owned(),
                }),
                _ => Ok(()),
            }
        });
        self.reached = self.reached.max(horizon + 1);
        let next_event = self.next_event(sim);
        let messages = self.peers.iter().map(|peer| {
            let caused = self
                .peers
                .iter()
                .zip(&peer.through)
                .map(|(other, delay)| other.link_time.saturating_add(*delay));
            let link_time = caused.fold(next_event.saturating_add(peer.delay_out), u64::min);
            let mut bytes = peer.outbox.take();
            // After a failure, the others are held where they are.
            bytes.extend(if self.failure.is_some() { 0 } else { link_time }.to_le_bytes());
            (peer.partition, bytes)
        });
        let received = self
            .transport
            .exchange(messages.collect())
            .ok_or_else(lost)?;
        for (index, bytes) in received.iter().enumerate() {
            let (events, link_time) = bytes
                .split_last_chunk::<LINK_TIME_BYTES>()
                .ok_or_else(lost)?;
            self.peers[index].link_time = self.peers[index]
                .link_time
                .max(u64::from_le_bytes(*link_time));
            if !events.is_empty() {
                let (connections, reached) = (std::mem::take(&mut self.connections), self.reached);
                self.attempt(sim, |sim| {
                    sim.enter(|| inject(events, &connections, reached))
                });
                self.connections = connections;
            }
        }
        Ok(())
    }

    /// The status of all, up a binomial tree to partition 0 and down again. A failure of any is an error for all.
    fn agree(&self, sim: &Simulation) -> Result<Status, RunError> {
        let own = Status {
            next_event: self.next_event(sim),
            safe_until: self.safe_until(),
            clock: sim.now().as_nanos(),
            failure: self.failure.clone(),
        };
        let receive = |from: usize| {
            self.transport
                .receive(from)
                .and_then(|bytes| decode::<Status>(&bytes))
                .ok_or_else(lost)
        };
        let (place, count) = self.transport.place();
        let (parent, children) = relatives(place, count);
        let mut all = (children.clone()).try_fold(own, |all, child| {
            receive(child).map(|status| all.and(status))
        })?;
        if let Some(parent) = parent {
            self.transport.send(parent, encode(&all));
            all = receive(parent)?;
        }
        children
            .rev()
            .for_each(|child| self.transport.send(child, encode(&all)));
        all.failure
            .take()
            .map_or(Ok(all), |(_, error)| Err(error.into()))
    }
}

/// The parent and the children of `place`. Each subtree is a range, so a fold keeps the partitions in order.
fn relatives(
    place: usize,
    count: usize,
) -> (
    Option<usize>,
    impl DoubleEndedIterator<Item = usize> + Clone,
) {
    let children = (0..place.trailing_zeros()).map(move |level| place + (1 << level));
    let parent = place.checked_sub(1).map(|below| place & below);
    (parent, children.filter(move |child| *child < count))
}

fn inject(mut events: &[u8], connections: &[Connection], reached: u64) -> Result<(), RunError> {
    while !events.is_empty() {
        let ((number, arrival), rest): ((usize, u64), _) =
            postcard::take_from_bytes(events).map_err(|_| lost())?;
        let Some(Connection {
            name,
            endpoint: Some(endpoint),
            ..
        }) = connections.get(number)
        else {
            return Err(lost());
        };
        let arrival_time = Time::from_nanos(arrival);
        if arrival < reached {
            let why = format!(
                "a message on `{name}` arrives at {arrival_time}, earlier than the links promised: modules must affect each other only through channels"
            );
            return Err(RunError::Unsplittable { why });
        }
        events = endpoint.inject(arrival_time, rest);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::relatives;

    fn visit(place: usize, count: usize, seen: &mut Vec<usize>) {
        seen.push(place);
        for child in relatives(place, count).1 {
            assert_eq!(relatives(child, count).0, Some(place));
            visit(child, count, seen);
        }
    }

    #[test]
    fn the_tree_reaches_every_partition_once_and_in_order() {
        for count in 1..70 {
            let mut seen = Vec::new();
            visit(0, count, &mut seen);
            assert_eq!(seen, Vec::from_iter(0..count));
        }
    }
}
