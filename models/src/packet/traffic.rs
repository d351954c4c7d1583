//! The paper's message generator: two matrices and a time between messages.

use std::sync::Arc;

use sojourn::{Arrivals, Dist, Module, Span, Stream, Time, TimeUnits, hold, now, process, settle};

use super::host::Host;
use super::meters::Meters;
use super::network::Network;
use crate::phase_delays::Origin;
use crate::rank;

/// How much each host sends to each, in weights that count only relative to each other.
#[derive(Clone, Debug, PartialEq)]
pub struct Demand(Weights);

#[derive(Clone, Debug, PartialEq)]
enum Weights {
    AllPairs(f64),
    /// For each sender, its receivers with their cumulative weights.
    Rows(Arc<[Vec<(usize, f64)>]>),
}

impl Demand {
    /// The same `weight` from every host to every other.
    ///
    /// # Panics
    /// If `weight` is negative or not finite.
    #[track_caller]
    pub fn all_pairs(weight: f64) -> Demand {
        Demand(Weights::AllPairs(checked(weight)))
    }

    /// A row for each sender, with a weight for each receiver. A host can send to itself.
    ///
    /// # Panics
    /// If the matrix is not square, or a weight is negative or not finite.
    #[track_caller]
    pub fn matrix<R: AsRef<[f64]>>(rows: &[R]) -> Demand {
        let cumulative = |row: &R| {
            assert!(
                row.as_ref().len() == rows.len(),
                "a traffic matrix must be square"
            );
            let weights = row
                .as_ref()
                .iter()
                .map(|weight| checked(*weight))
                .enumerate();
            let sums =
                weights
                    .filter(|(_, weight)| *weight > 0.0)
                    .scan(0.0, |sum, (to, weight)| {
                        *sum += weight;
                        Some((to, *sum))
                    });
            sums.collect()
        };
        Demand(Weights::Rows(rows.iter().map(cumulative).collect()))
    }

    /// The weight of all that `from` sends.
    pub(crate) fn total_from(&self, from: usize, hosts: usize) -> f64 {
        match &self.0 {
            Weights::AllPairs(weight) => weight * (hosts - 1) as f64,
            Weights::Rows(rows) => rows[from].last().map_or(0.0, |(_, sum)| *sum),
        }
    }

    /// A sender and a receiver with traffic between them that `are_apart`.
    ///
    /// `are_apart` must divide the hosts into islands, so that testing host 0 against the others is enough.
    #[cfg(feature = "scenario")]
    pub(crate) fn find_pair(
        &self,
        hosts: usize,
        are_apart: impl Fn(usize, usize) -> bool,
    ) -> Option<(usize, usize)> {
        match &self.0 {
            Weights::AllPairs(weight) => (1..hosts)
                .map(|to| (0, to))
                .find(|(from, to)| *weight > 0.0 && are_apart(*from, *to)),
            Weights::Rows(rows) => {
                let mut pairs = rows
                    .iter()
                    .enumerate()
                    .flat_map(|(from, row)| row.iter().map(move |(to, _)| (from, *to)));
                pairs.find(|(from, to)| are_apart(*from, *to))
            }
        }
    }

    fn receiver(&self, from: usize, hosts: usize, rng: Stream) -> usize {
        match &self.0 {
            Weights::AllPairs(_) => {
                let other = rng.pick(hosts - 1);
                other + usize::from(other >= from)
            }
            Weights::Rows(rows) => draw_from(&rows[from], rng),
        }
    }
}

#[track_caller]
fn checked(weight: f64) -> f64 {
    assert!(
        weight >= 0.0 && weight.is_finite(),
        "a weight cannot be {weight}"
    );
    weight
}

/// One of the hosts in `cumulative`, by weight.
fn draw_from(cumulative: &[(usize, f64)], rng: Stream) -> usize {
    let (last, all) = cumulative[cumulative.len() - 1];
    let drawn = rng.uniform(0.0, all);
    let found = cumulative.get(cumulative.partition_point(|(_, sum)| *sum <= drawn));
    found.map_or(last, |(host, _)| *host)
}

/// Messages that arrive in the network as a whole, each picked by weight from two matrices together.
#[derive(Clone, Debug)]
#[must_use = "add it to a network"]
pub struct Traffic {
    interarrival: Arrivals,
    single: Demand,
    files: Demand,
    file_packets: Dist<u64>,
    limit: Option<u64>,
}

impl Traffic {
    /// A message after every `interarrival`, somewhere in the network.
    pub fn new(interarrival: impl Into<Arrivals>) -> Traffic {
        Traffic {
            interarrival: interarrival.into(),
            single: Demand::all_pairs(0.0),
            files: Demand::all_pairs(0.0),
            file_packets: Dist::constant(8),
            limit: None,
        }
    }

    /// Who sends messages of a single packet to whom. By default nobody does.
    pub fn single(self, single: Demand) -> Traffic {
        Traffic { single, ..self }
    }

    /// Who sends files to whom. By default nobody does.
    pub fn files(self, files: Demand) -> Traffic {
        Traffic { files, ..self }
    }

    /// How many packets a file has, from 1 to [`Host::MOST_PACKETS`]. The default is 8.
    pub fn file_packets(self, packets: impl Into<Dist<u64>>) -> Traffic {
        Traffic {
            file_packets: packets.into(),
            ..self
        }
    }

    /// Ends the traffic after so many messages.
    pub fn messages(self, messages: u64) -> Traffic {
        Traffic {
            limit: Some(messages),
            ..self
        }
    }

    #[track_caller]
    pub(super) fn start(&self, network: Network, meters: Meters, name: &str) {
        let hosts = network.hosts();
        for Demand(weights) in [&self.single, &self.files] {
            if let Weights::Rows(rows) = weights {
                assert!(
                    rows.len() == hosts,
                    "a matrix for {} hosts does not fit a network of {hosts}",
                    rows.len()
                );
            }
        }
        let senders = (0..hosts).map(|number| Sender {
            host: network.host(number),
            hosts,
            single: self.single.total_from(number, hosts),
            files: self.files.total_from(number, hosts),
            rng: Stream::new(format!("host.{number}.{name}")),
        });
        let senders: Vec<Sender> = senders.filter(|sender| sender.weight() > 0.0).collect();
        assert!(!senders.is_empty(), "the traffic's weights are all zero");

        // Only an endless Poisson stream splits into independent ones.
        let gap = self.interarrival.interarrival();
        let mean = gap.map_or(Span::ZERO, Dist::mean);
        if self.limit.is_some() || mean.is_zero() || gap != Some(&Dist::exp(mean)) {
            let source = meters.add_source(name, &self.interarrival);
            Module::everywhere(|| {
                process(name.to_owned()).spawn(self.clone().common_source(
                    senders,
                    Stream::new(name),
                    source,
                ))
            });
            return;
        }
        let all: f64 = senders.iter().map(Sender::weight).sum();
        for sender in senders {
            let mean = mean.as_secs() * (all / sender.weight());
            let (module, source) = (
                sender.host.module,
                process(format!("host.{}.{name}", sender.host.number())),
            );
            module.enter(|| source.spawn(self.clone().own_source(sender, mean)));
        }
    }

    /// One host's share of Poisson traffic.
    async fn own_source(self, sender: Sender, mean_seconds: f64) {
        loop {
            let gap = sender.rng.exp(mean_seconds.min(f64::MAX));
            // A host with a tiny share may not send again before the end of time.
            if gap >= (Time::MAX - now()).as_secs() / 2.0 {
                return;
            }
            hold(gap.secs()).await;
            sender.send(&self, None);
        }
    }

    /// The source of traffic that cannot be split by host. Its stream gives only times and senders, so
    /// it runs the same in every
    /// partition that has some of the hosts.
    async fn common_source(self, senders: Vec<Sender>, rng: Stream, source: u32) {
        let sums = senders.iter().scan(0.0, |sum, sender| {
            *sum += sender.weight();
            Some(*sum)
        });
        let cumulative: Vec<(usize, f64)> = sums.enumerate().collect();
        let mut arrivals = self.interarrival.clone().source(rng);
        for _ in 0..self.limit.unwrap_or(u64::MAX) {
            let Some(phase) = arrivals.wait().await else {
                return;
            };
            settle(rank::TRAFFIC).await;
            senders[draw_from(&cumulative, rng)].send(
                &self,
                Some(Origin {
                    source,
                    phase: phase as u32,
                }),
            );
        }
    }
}

struct Sender {
    host: Host,
    hosts: usize,
    /// The total weights of the host's single packets and of its files.
    single: f64,
    files: f64,
    rng: Stream,
}

impl Sender {
    fn weight(&self) -> f64 {
        self.single + self.files
    }

    fn send(&self, traffic: &Traffic, origin: Option<Origin>) {
        let receiver = |demand: &Demand| demand.receiver(self.host.number(), self.hosts, self.rng);
        if self.files > 0.0 && self.rng.chance(self.files / self.weight()) {
            let packets = self
                .rng
                .draw(&traffic.file_packets)
                .clamp(1, Host::MOST_PACKETS.into());
            self.host
                .send(receiver(&traffic.files), Some(packets as u32), origin);
        } else {
            self.host.send(receiver(&traffic.single), None, origin);
        }
    }
}
