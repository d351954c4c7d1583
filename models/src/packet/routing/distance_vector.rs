//! The first routing algorithm of the ARPANET: the paper's processes UPDATE and REVISE.

use std::sync::Arc;

use sojourn::{Counter, Row, Shared, Span, Stream, Unit, hold, on_report, process};

use super::{Router, Routing};
use crate::graph_search::Dijkstra;
use crate::packet::meters::counts;
use crate::packet::plan::Plan;
use crate::packet::switch::Switch;

const NEVER: u64 = u64::MAX;
/// The bytes of an update for each switch: a hop count and a delay.
const BYTES_PER_SWITCH: u32 = 4;

/// Each switch works out its routes from what its neighbours tell it, in messages that take time.
///
/// At every update it sends them the hops and delays that it worked out the time before, and works
/// them out anew. Packets go where the delay is least. A switch is out of reach once it is as many
/// hops away as there are switches.
///
/// At every revision it compares that with its list of the switches that are down. One that two
/// revisions in a row find out of reach is declared down, and gets no packets until two in a row
/// have found it in reach.
///
/// The tables start as those of the idle network, and each switch has its own random phase.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct DistanceVector {
    update_interval: Span,
    revise_interval: Span,
    update_bytes: Option<u32>,
    unreachable_hops: Option<u32>,
    bias: u32,
}

impl DistanceVector {
    /// Updates at every `interval`, and revises as often.
    ///
    /// # Panics
    /// If `interval` is zero.
    #[track_caller]
    pub fn new(interval: Span) -> DistanceVector {
        assert!(
            !interval.is_zero(),
            "the interval of updates must be above zero"
        );
        DistanceVector {
            update_interval: interval,
            revise_interval: interval,
            update_bytes: None,
            unreachable_hops: None,
            bias: 4,
        }
    }

    /// The time between revisions.
    ///
    /// # Panics
    /// If it is zero.
    #[track_caller]
    pub fn revise_interval(self, revise_interval: Span) -> DistanceVector {
        assert!(
            !revise_interval.is_zero(),
            "the interval of revisions must be above zero"
        );
        DistanceVector {
            revise_interval,
            ..self
        }
    }

    /// The size of an update. The default is that of a control packet, and 4 bytes for each switch.
    pub fn update_bytes(self, bytes: u32) -> DistanceVector {
        DistanceVector {
            update_bytes: Some(bytes),
            ..self
        }
    }

    /// Counts every hop as this many idle ones more, so that a short queue changes no route. Without
    /// that, stale news of queues sends packets round in circles. The default is 4.
    pub fn bias(self, bias: u32) -> DistanceVector {
        DistanceVector { bias, ..self }
    }

    /// The hops at which a switch is out of reach. A number nearer the longest route finds that out sooner.
    pub fn unreachable_hops(self, hops: u32) -> DistanceVector {
        DistanceVector {
            unreachable_hops: Some(hops),
            ..self
        }
    }
}

impl Routing for DistanceVector {
    fn least_update_bytes(&self) -> Option<u32> {
        self.update_bytes
    }

    fn start(&self, switch: Switch) -> Box<dyn Router> {
        let (plan, name) = (switch.plan(), format!("node.{}.routing", switch.number()));
        let nodes = plan.topology().nodes() as u32;
        let tables = Shared::new(Tables::of_idle_network(
            switch,
            self.unreachable_hops.unwrap_or(nodes).into(),
            self.bias.into(),
        ));
        let bytes = self
            .update_bytes
            .unwrap_or(plan.control_bytes.saturating_add(BYTES_PER_SWITCH * nodes));

        let rng = Stream::new(&name);
        let start = |task: &str, interval: Span| {
            process(format!("{name}.{task}")).after(rng.uniform(Span::ZERO, interval))
        };
        process(format!("{name}.listen")).spawn(listen(switch, tables));
        start("update", self.update_interval).spawn(update(
            switch,
            tables,
            self.update_interval,
            bytes,
        ));
        let declared = ["declared_down", "declared_up"]
            .map(|what| (what, Counter::new(format!("{name}.{what}")).unlisted()));
        start("revise", self.revise_interval).spawn(revise(
            switch,
            tables,
            self.revise_interval,
            declared.map(|(_, count)| count),
        ));
        on_report(move |report| {
            let down = tables.with(|tables| {
                tables
                    .beliefs
                    .iter()
                    .filter(|belief| belief.is_down)
                    .count()
            });
            let row = counts(Row::new("Revisions", &name), declared.into_iter());
            report.add(row.with_detail("down_at_end", down as f64, Unit::Number));
        });
        Box::new(move |to| tables.with(|tables| tables.route(to)))
    }
}

/// Keeps the latest vector from each neighbour.
async fn listen(switch: Switch, tables: Shared<Tables>) {
    loop {
        let update = switch.next_update().await;
        tables.with(|tables| {
            let place = tables
                .neighbours
                .partition_point(|neighbour| neighbour.number < update.from);
            tables.neighbours[place].vector = Some(update.words);
        });
    }
}

/// The paper's UPDATE: sends the switch's vector to its neighbours, and then recomputes it.
async fn update(switch: Switch, tables: Shared<Tables>, interval: Span, bytes: u32) {
    loop {
        tables.with(|tables| {
            for neighbour in &tables.neighbours {
                switch.send_update(neighbour.number, Arc::clone(&tables.own), bytes);
            }
            tables.recompute();
        });
        hold(interval).await;
    }
}

/// The paper's REVISE: declares a switch down, or up, once two revisions in a row have found it so.
async fn revise(
    switch: Switch,
    tables: Shared<Tables>,
    interval: Span,
    [went_down, came_up]: [Counter; 2],
) {
    loop {
        if switch.is_up() {
            tables.with(|tables| {
                for (belief, hops) in tables.beliefs.iter_mut().zip(tables.own.iter()) {
                    let disagrees = (*hops == NEVER) != belief.is_down;
                    if disagrees && belief.is_doubted {
                        *belief = Belief {
                            is_down: !belief.is_down,
                            is_doubted: false,
                        };
                        if belief.is_down { went_down } else { came_up }.add(1);
                    } else {
                        belief.is_doubted = disagrees;
                    }
                }
            });
        }
        hold(interval).await;
    }
}

/// The hops to each switch, and then the nanoseconds of delay to each.
type Vector = Arc<[u64]>;

struct Neighbour {
    number: usize,
    vector: Option<Vector>,
}

/// Whether a switch is believed to be down, and whether the last revision disagreed. A doubted switch
/// is in the paper's GODOWN table if it is up, and in COMEUP if it is down.
#[derive(Clone, Copy)]
struct Belief {
    is_down: bool,
    is_doubted: bool,
}

struct Tables {
    switch: Switch,
    unreachable_hops: u64,
    bias: u64,
    neighbours: Vec<Neighbour>,
    own: Vector,
    /// The neighbour on the way to each switch.
    next: Vec<Option<u32>>,
    beliefs: Vec<Belief>,
}

impl Tables {
    fn of_idle_network(switch: Switch, unreachable_hops: u64, bias: u64) -> Tables {
        let plan = switch.plan();
        let neighbours = plan.topology().neighbours(switch.number());
        let neighbours = neighbours.map(|number| Neighbour {
            number,
            vector: Some(idle_vector(&plan, number)),
        });
        let mut tables = Tables {
            switch,
            unreachable_hops,
            bias,
            neighbours: neighbours.collect(),
            own: Arc::new([]),
            next: vec![None; plan.topology().nodes()],
            beliefs: Vec::new(),
        };
        tables.recompute();
        let hops = tables.own.iter().take(tables.next.len());
        tables.beliefs = hops
            .map(|hops| Belief {
                is_down: *hops == NEVER,
                is_doubted: false,
            })
            .collect();
        tables
    }

    fn recompute(&mut self) {
        let nodes = self.next.len();
        let mut own = vec![NEVER; 2 * nodes];
        let (hops, delays) = own.split_at_mut(nodes);
        self.next.fill(None);
        for neighbour in &mut self.neighbours {
            let first_hop = self.switch.with(|state| {
                Some(state.ports[state.best_port(neighbour.number)?].biased_delay(self.bias))
            });
            let Some(first_hop) = first_hop else {
                neighbour.vector = None;
                continue;
            };
            let Some((its_hops, its_delays)) = neighbour
                .vector
                .as_ref()
                .map(|vector| vector.split_at(nodes))
            else {
                continue;
            };
            for to in
                (0..nodes).filter(|to| its_hops[*to].saturating_add(1) < self.unreachable_hops)
            {
                hops[to] = hops[to].min(its_hops[to] + 1);
                let delay = its_delays[to].saturating_add(first_hop).min(NEVER - 1);
                if delay < delays[to] {
                    (delays[to], self.next[to]) = (delay, Some(neighbour.number as u32));
                }
            }
        }
        let at = self.switch.number();
        (hops[at], delays[at]) = (0, 0);
        self.own = own.into();
    }

    fn route(&mut self, to: usize) -> Option<usize> {
        // A switch knows at once that one of its own links has failed, so it need not wait for the next update.
        if self.next[to].is_some_and(|via| self.switch.delay_to(via as usize).is_none()) {
            self.recompute();
        }
        self.next[to]
            .filter(|_| !self.beliefs[to].is_down)
            .map(|via| via as usize)
    }
}

/// What `from` would tell its neighbours once an idle network had settled.
fn idle_vector(plan: &Plan, from: usize) -> Vector {
    let (topology, mut dijkstra) = (plan.topology(), Dijkstra::default());
    let mut costs = |cost: &dyn Fn(usize, usize) -> u64| {
        let paths = dijkstra.search(topology.nodes(), from, None, |node, (), relax| {
            for next in topology.neighbours(node) {
                for link in topology.links_between(node, next) {
                    relax(next, cost(link, next), ());
                }
            }
        });
        paths
            .iter()
            .map(|path| path.map_or(NEVER, |(cost, ())| cost))
            .collect::<Vec<u64>>()
    };
    let work_out = || {
        [
            costs(&|_, _| 1),
            costs(&|link, to| plan.idle_delay(link, to)),
        ]
        .concat()
        .into()
    };
    Arc::clone(plan.idle_vectors[from].get_or_init(work_out))
}
