//! Switches and links that go down and come up.

use sojourn::{
    Counter, Dist, Level, Row, Shared, Span, Stream, Time, Unit, hold, hold_until, on_report,
    process, settle,
};

use super::network::Network;
use super::plan::Plan;
use crate::network::Side;
use crate::rank;

/// When a switch or a link is down. The switches next to it know at once.
#[derive(Clone, Debug)]
#[must_use]
pub struct Failure(Pattern);

#[derive(Clone, Debug)]
enum Pattern {
    Once {
        at: Time,
        repair: Option<Dist<Span>>,
    },
    Recurring {
        uptime: Dist<Span>,
        repair: Dist<Span>,
    },
}

impl Failure {
    /// Down from `at`, for good.
    pub fn permanent(at: impl Into<Time>) -> Failure {
        Failure(Pattern::Once {
            at: at.into(),
            repair: None,
        })
    }

    /// Down from `at`, for as long as `repair` takes.
    pub fn once(at: impl Into<Time>, repair: impl Into<Dist<Span>>) -> Failure {
        Failure(Pattern::Once {
            at: at.into(),
            repair: Some(repair.into()),
        })
    }

    /// Up for `uptime` and down for `repair`, in turn, each drawn anew.
    pub fn recurring(uptime: impl Into<Dist<Span>>, repair: impl Into<Dist<Span>>) -> Failure {
        Failure(Pattern::Recurring {
            uptime: uptime.into(),
            repair: repair.into(),
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Part {
    Switch(usize),
    Link(usize),
}

/// Starts a process for each failure. It depends on nothing but the plan and the stream named after
/// its part, so it runs the same in every simulation that has a switch which needs to know.
pub(super) fn start(network: Network, plan: &Plan) {
    let mut ranks = rank::FAILURE..;
    for (&part, failures) in &plan.failures {
        let name = match part {
            Part::Switch(node) => format!("node.{node}"),
            Part::Link(link) => plan.topology().direction_name(link, Side::A),
        };
        let record = Record::new(&name);
        for (index, (Failure(pattern), rank)) in failures.iter().zip(&mut ranks).enumerate() {
            let name = format!("{name}.failure.{index}");
            let outages = Outages {
                network,
                part,
                record,
                rank,
            };
            process(name.clone()).spawn(outages.follow(pattern.clone(), Stream::new(name)));
        }
    }
}

/// How often and how long a part has been down.
#[derive(Clone, Copy)]
struct Record {
    /// How many of the part's failures are in progress.
    lasting: Shared<u32>,
    is_up: Level,
    failures: Counter,
}

impl Record {
    fn new(name: &str) -> Record {
        let is_up = Level::new(format!("{name}.up"), 1.0).unlisted();
        let failures = Counter::new(format!("{name}.failures")).unlisted();
        let row = Row::new("Failures", name);
        on_report(move |report| {
            let row = row
                .clone()
                .with("failures", failures.count() as f64, Unit::Number);
            report.add(row.with("availability", is_up.mean(), Unit::Fraction));
        });
        Record {
            lasting: Shared::new(0),
            is_up,
            failures,
        }
    }

    fn note(self, begins: bool) {
        let before = self.lasting.get();
        self.lasting
            .set(if begins { before + 1 } else { before - 1 });
        self.failures.add(u64::from(before == 0));
        self.is_up.set(f64::from(self.lasting.get() == 0));
    }
}

#[derive(Clone, Copy)]
struct Outages {
    network: Network,
    part: Part,
    record: Record,
    rank: u64,
}

impl Outages {
    async fn follow(self, pattern: Pattern, rng: Stream) {
        match pattern {
            Pattern::Once { at, repair } => {
                hold_until(at).await;
                self.change(true).await;
                if let Some(repair) = repair {
                    hold(rng.draw(&repair)).await;
                    self.change(false).await;
                }
            }
            Pattern::Recurring { uptime, repair } => loop {
                hold(rng.draw(&uptime)).await;
                self.change(true).await;
                hold(rng.draw(&repair)).await;
                self.change(false).await;
            },
        }
    }

    /// Tells every switch that is affected that the failure begins, or ends.
    async fn change(self, begins: bool) {
        settle(self.rank).await;
        self.record.note(begins);
        let plan = self.network.plan();
        let topology = plan.topology();
        let notify = |node: usize, link: usize| {
            self.network.any_switch(node).with(|state| {
                let port = state
                    .ports
                    .iter()
                    .position(|port| port.link == link)
                    .expect("a link has a port at each end");
                if begins {
                    state.cut(port)
                } else {
                    state.ports[port].mend()
                }
            });
        };
        match self.part {
            Part::Link(link) => {
                let (a, b) = topology.links()[link];
                notify(a, link);
                notify(b, link);
            }
            Part::Switch(node) => {
                self.network
                    .any_switch(node)
                    .with(|state| if begins { state.fail() } else { state.repair() });
                for neighbour in topology.neighbours(node) {
                    topology
                        .links_between(node, neighbour)
                        .for_each(|link| notify(neighbour, link));
                }
            }
        }
    }
}
