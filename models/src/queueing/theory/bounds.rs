//! The bounds on each chain's throughput, and the stations that set them.

use sojourn::{Report, Row, Unit};

use super::kind::Kind;
use super::product_form::Centre;
use super::solution::Solution;
use crate::queueing::network::{Network, Visitor};

/// The highest throughput that one station allows.
struct Limit<'a> {
    station: &'a str,
    throughput: f64,
}

struct Bounds<'a> {
    network: &'a Network,
    kinds: &'a [Kind<'a>],
    solution: &'a Solution,
}

/// Adds a row for each class, and for the network if it has one chain or only open ones.
pub(super) fn add_rows(
    network: &Network,
    kinds: &[Kind<'_>],
    solution: &Solution,
    report: &mut Report,
) {
    let bounds = Bounds {
        network,
        kinds,
        solution,
    };
    let all: Vec<usize> = (0..network.chains.len()).collect();
    let mut subjects = Vec::new();
    if network.chains[0].class.is_none() && all.len() == 1
        || all.len() > 1 && all.iter().all(|chain| bounds.is_open(*chain))
    {
        subjects.push(("network".to_owned(), &all[..]));
    }
    for (number, chain) in network.chains.iter().enumerate() {
        subjects.extend(
            network
                .class(chain.class)
                .map(|class| (class.part(), &all[number..=number])),
        );
    }
    let mut lines = Vec::new();
    for (name, chains) in subjects {
        if let Some(bottleneck) = bounds.bottleneck(chains) {
            report.add(bounds.row(&name, chains, &bottleneck));
            lines.push(format!("{name}: {}", bottleneck.station));
        }
    }
    if !lines.is_empty() {
        report.add_note("Bottlenecks that bound the throughput", lines.join("\n"));
    }
}

impl<'a> Bounds<'a> {
    fn is_open(&self, chain: usize) -> bool {
        self.network.chains[chain].closed().is_none()
    }

    /// The service time at a station for each customer that `chains` bring through the network.
    fn demand(&self, kind: &Kind<'_>, chains: &[usize]) -> f64 {
        let rate: f64 = chains.iter().map(|chain| self.solution.rates[*chain]).sum();
        self.solution
            .load(kind, |visitor| chains.contains(&visitor.chain))
            / rate
    }

    /// The servers that the other open chains take, however busy `chains` get. Closed ones would give way.
    fn other_open_load(&self, kind: &Kind<'_>, chains: &[usize]) -> f64 {
        let is_other =
            |visitor: &Visitor<'_>| self.is_open(visitor.chain) && !chains.contains(&visitor.chain);
        self.solution.load(kind, is_other)
    }

    fn visited(&self, chains: &[usize]) -> impl Iterator<Item = &'a Kind<'a>> {
        (self.kinds.iter()).filter(|kind| {
            kind.visitors
                .iter()
                .any(|visitor| chains.contains(&visitor.chain))
        })
    }

    /// `None` if no station limits them, or if losses make their demands depend on the load.
    fn bottleneck(&self, chains: &[usize]) -> Option<Limit<'a>> {
        if self.visited(chains).any(Kind::can_lose) {
            return None;
        }
        let limits = self.visited(chains).filter_map(|kind| {
            let free = kind.station.servers? as f64 - self.other_open_load(kind, chains);
            Some(Limit {
                station: &kind.station.name,
                throughput: free / self.demand(kind, chains),
            })
        });
        limits.min_by(|a, b| a.throughput.total_cmp(&b.throughput))
    }

    fn row(&self, name: &str, chains: &[usize], bottleneck: &Limit<'_>) -> Row {
        let row = Row::new("Bounds on throughput", format!("{name}.bounds"));
        let Some((_, customers)) = self.network.chains[chains[0]].closed() else {
            return row.with("upper", bottleneck.throughput, Unit::PerSecond);
        };
        let (mut shortest, mut longest) = (0.0, 0.0);
        for kind in self.visited(chains) {
            let demand = self.demand(kind, chains);
            shortest += demand;
            longest += demand * self.worst_slowdown(kind, chains);
        }
        let [lower, unhindered] = [longest, shortest].map(|round| customers as f64 / round);
        row.with("lower", lower, Unit::PerSecond)
            .with(
                "upper",
                unhindered.min(bottleneck.throughput),
                Unit::PerSecond,
            )
            .with(
                "saturation_population",
                shortest * bottleneck.throughput,
                Unit::Number,
            )
    }

    /// That of a visit which finds every other closed customer there.
    fn worst_slowdown(&self, kind: &Kind<'_>, chains: &[usize]) -> f64 {
        let Some(servers) = kind.servers else {
            return 1.0;
        };
        let centre = Centre {
            demands: Vec::new(),
            servers,
            open_load: self.other_open_load(kind, chains),
        };
        let all = kind.closed_customers;
        all as f64 / centre.capacity(all).with(all)
    }
}
