//! The bounds on each chain's throughput, and the stations that set them.

use sojourn::{Report, Row, Unit};

use super::kind::Kind;
use super::product_form::Capacity;
use super::solution::Solution;
use crate::queueing::network::{Network, Visitor};

/// The bounds of one chain, or of several open ones that grow together. Rates are per second.
struct Bounds<'a> {
    bottleneck: &'a str,
    upper: f64,
    closed: Option<ClosedBounds>,
}

struct ClosedBounds {
    lower: f64,
    /// How many customers would keep the bottleneck busy, if they never had to wait.
    knee: f64,
}

struct Analysis<'a> {
    network: &'a Network,
    kinds: &'a [Kind<'a>],
    solution: &'a Solution,
}

/// Adds a note on each class, and on the network if it has no class or only open ones. A class has metrics too.
pub(super) fn add_to(
    report: &mut Report,
    network: &Network,
    kinds: &[Kind<'_>],
    solution: &Solution,
) {
    let analysis = Analysis {
        network,
        kinds,
        solution,
    };
    let all: Vec<usize> = (0..network.chains.len()).collect();
    let is_one_subject = match &network.chains[..] {
        [chain] => chain.class.is_none(),
        _ => all.iter().all(|chain| analysis.is_open(*chain)),
    };
    let mut lines = Vec::new();
    if is_one_subject && let Some(bounds) = analysis.bounds(&all) {
        lines.push(bounds.in_words("network"));
    }
    for (number, chain) in network.chains.iter().enumerate() {
        if let Some((class, bounds)) = network.class(chain.class).zip(analysis.bounds(&[number])) {
            lines.push(bounds.in_words(&class.part()));
            report.add(bounds.row(&class.part()));
        }
    }
    if !lines.is_empty() {
        report.add_note("Bounds on throughput", lines.join("\n"));
    }
}

impl Bounds<'_> {
    fn in_words(&self, name: &str) -> String {
        let (upper, bottleneck) = (rounded(self.upper), self.bottleneck);
        match &self.closed {
            None => format!("{name}: below {upper} /s. The bottleneck is {bottleneck}."),
            Some(closed) => format!(
                "{name}: from {} to {upper} /s. The bottleneck is {bottleneck}, with the knee at {} customers.",
                rounded(closed.lower),
                rounded(closed.knee)
            ),
        }
    }

    fn row(&self, name: &str) -> Row {
        let row = Row::new("Bounds", format!("{name}.bounds")).with_detail(
            "upper",
            self.upper,
            Unit::PerSecond,
        );
        match &self.closed {
            None => row,
            Some(closed) => row
                .with_detail("lower", closed.lower, Unit::PerSecond)
                .with_detail("knee", closed.knee, Unit::Number),
        }
    }
}

/// `value` to four significant digits.
fn rounded(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}

impl<'a> Analysis<'a> {
    fn is_open(&self, chain: usize) -> bool {
        self.network.chains[chain].closed().is_none()
    }

    /// The bounds of `chains` together. `None` if no station limits them, or if losses make their
    /// demands depend on the load.
    fn bounds(&self, chains: &[usize]) -> Option<Bounds<'a>> {
        let is_own = |visitor: &Visitor<'_>| chains.contains(&visitor.chain);
        let rate: f64 = chains.iter().map(|chain| self.solution.rates[*chain]).sum();
        let (mut bottleneck, mut most) = (None, f64::INFINITY);
        // The time of a round if nobody waits, and if each visit finds every other closed customer there.
        let (mut shortest, mut longest) = (0.0, 0.0);
        for kind in self
            .kinds
            .iter()
            .filter(|kind| kind.visitors.iter().any(is_own))
        {
            if kind.can_lose() {
                return None;
            }
            let demand = self.solution.load(kind, is_own) / rate;
            // Other open chains take their share however busy these get. Closed ones give way.
            let open_load = (self.solution).load(kind, |visitor| {
                self.is_open(visitor.chain) && !is_own(visitor)
            });
            let limit = (kind.station.servers).map_or(f64::INFINITY, |servers| {
                (servers as f64 - open_load) / demand
            });
            if limit < most {
                (bottleneck, most) = (Some(&*kind.station.name), limit);
            }
            shortest += demand;
            longest += demand * worst_slowdown(kind, open_load);
        }
        let customers = self.network.chains[chains[0]]
            .closed()
            .map(|(_, count)| count as f64);
        Some(Bounds {
            bottleneck: bottleneck?,
            upper: customers.map_or(most, |count| most.min(count / shortest)),
            closed: customers.map(|count| ClosedBounds {
                lower: count / longest,
                knee: shortest * most,
            }),
        })
    }
}

/// The time of a visit over that of its service, with all the closed customers there that can come.
fn worst_slowdown(kind: &Kind<'_>, open_load: f64) -> f64 {
    match (kind.servers, kind.closed_customers) {
        (Some(servers), all @ 1..) => all as f64 / Capacity::new(servers, open_load, all).with(all),
        _ => 1.0,
    }
}
