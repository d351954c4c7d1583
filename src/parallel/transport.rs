//! Bytes between partitions.

use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::kernel::{RunError, Time};

/// Putting a thread to sleep and waking it takes far longer than most waits between rounds.
const BUSY_WAIT: Duration = Duration::from_micros(500);

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    postcard::to_extend(value, Vec::new())
        .unwrap_or_else(|why| panic!("a value cannot be encoded: {why}"))
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    postcard::from_bytes(bytes).ok()
}

/// One partition's end of a full network, on which messages between two keep their order.
pub(crate) trait Transport {
    /// Its own number, and how many there are.
    fn place(&self) -> (usize, usize);

    /// It may wait until the other receives.
    fn send(&self, to: usize, bytes: Vec<u8>);

    /// `None` if the other has gone.
    fn receive(&self, from: usize) -> Option<Vec<u8>>;

    /// Sends to each and receives from each, who may all be doing the same.
    fn exchange(&self, messages: Vec<(usize, Vec<u8>)>) -> Option<Vec<Vec<u8>>>;
}

pub(crate) struct Threads {
    own: usize,
    senders: Vec<Sender<Vec<u8>>>,
    receivers: Vec<Receiver<Vec<u8>>>,
}

impl Threads {
    pub(crate) fn network(count: usize) -> Vec<Threads> {
        let mut ends: Vec<Threads> = (0..count)
            .map(|own| Threads {
                own,
                senders: Vec::new(),
                receivers: Vec::new(),
            })
            .collect();
        for (from, to) in (0..count).flat_map(|from| (0..count).map(move |to| (from, to))) {
            let (sender, receiver) = channel();
            ends[from].senders.push(sender);
            ends[to].receivers.push(receiver);
        }
        ends
    }
}

impl Transport for Threads {
    fn place(&self) -> (usize, usize) {
        (self.own, self.senders.len())
    }

    fn send(&self, to: usize, bytes: Vec<u8>) {
        // That the other has gone shows when its answer is wanted.
        let _ = self.senders[to].send(bytes);
    }

    fn receive(&self, from: usize) -> Option<Vec<u8>> {
        let (receiver, start) = (&self.receivers[from], Instant::now());
        loop {
            match receiver.try_recv() {
                // Yielding lets the other run, if there are more partitions than cores.
                Err(TryRecvError::Empty) if start.elapsed() < BUSY_WAIT => std::thread::yield_now(),
                Err(_) => return receiver.recv().ok(),
                Ok(bytes) => return Some(bytes),
            }
        }
    }

    fn exchange(&self, messages: Vec<(usize, Vec<u8>)>) -> Option<Vec<Vec<u8>>> {
        let others: Vec<usize> = messages.iter().map(|(other, _)| *other).collect();
        messages
            .into_iter()
            .for_each(|(other, bytes)| self.send(other, bytes));
        others
            .into_iter()
            .map(|other| self.receive(other))
            .collect()
    }
}

/// A [`RunError`] on its way from another partition, rank or shard.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum SentError {
    Panicked(String, u64, String),
    Stalled(String, u64, u64),
    Overcrowded(String, u64, usize),
    Unsplittable(String),
    Other(String),
}

impl From<RunError> for SentError {
    fn from(error: RunError) -> SentError {
        match error {
            RunError::Panicked {
                process,
                time,
                message,
            } => SentError::Panicked(process, time.as_nanos(), message),
            RunError::Stalled {
                process,
                time,
                steps,
            } => SentError::Stalled(process, time.as_nanos(), steps),
            RunError::Overcrowded {
                process,
                time,
                limit,
            } => SentError::Overcrowded(process, time.as_nanos(), limit),
            RunError::Unsplittable { why } => SentError::Unsplittable(why),
            other => SentError::Other(other.to_string()),
        }
    }
}

impl From<SentError> for RunError {
    fn from(error: SentError) -> RunError {
        match error {
            SentError::Panicked(process, time, message) => RunError::Panicked {
                process,
                time: Time::from_nanos(time),
                message,
            },
            SentError::Stalled(process, time, steps) => RunError::Stalled {
                process,
                time: Time::from_nanos(time),
                steps,
            },
            SentError::Overcrowded(process, time, limit) => RunError::Overcrowded {
                process,
                time: Time::from_nanos(time),
                limit,
            },
            SentError::Unsplittable(why) => RunError::Unsplittable { why },
            SentError::Other(message) => RunError::Elsewhere { message },
        }
    }
}
