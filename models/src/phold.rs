//! PHOLD, the usual benchmark of parallel simulators: messages that wander between modules for ever.
//!
//! ```
//! use sojourn::prelude::*;
//! use sojourn_models::phold::Phold;
//!
//! let phold = Phold::new(10, 1.millis()).messages(3);
//! let experiment = Experiment::new(|sim| sim.enter(|| phold.start())).duration(1.secs());
//! assert_eq!(experiment.partitions(2).run()?["events.count"], 30_000.0);
//! # Ok::<(), ExperimentError>(())
//! ```

use std::rc::Rc;

use sojourn::{
    Channel, Counter, Dist, Module, Row, Shared, Span, Stream, Unit, hold, on_report, spawn,
};

/// At each event a message draws a delay, and stays in its module or takes one of its links.
///
/// It reports `events.count`, `events.rate`, and `events.remote`: the share that came over a link.
#[derive(Clone, Debug)]
#[must_use = "nothing happens until `start` is called"]
pub struct Phold {
    modules: usize,
    lookahead: Span,
    delay: Dist<Span>,
    links: usize,
    messages: usize,
    remote: f64,
}

struct Site {
    phold: Rc<Phold>,
    rng: Stream,
    links: Vec<Channel<()>>,
    events: Counter,
}

impl Phold {
    /// `modules` with one message and eight links each. A message takes `lookahead`, and leaves one time in four.
    pub fn new(modules: usize, lookahead: Span) -> Phold {
        Phold {
            modules,
            lookahead,
            delay: Span::ZERO.into(),
            links: 8,
            messages: 1,
            remote: 0.25,
        }
    }

    /// What each message takes on top of the lookahead.
    pub fn delay(self, delay: impl Into<Dist<Span>>) -> Phold {
        Phold {
            delay: delay.into(),
            ..self
        }
    }

    /// How many other modules each can send to, evenly spaced among them; at most all.
    pub fn links(self, links: usize) -> Phold {
        Phold { links, ..self }
    }

    /// How many messages each module starts with.
    pub fn messages(self, messages: usize) -> Phold {
        Phold { messages, ..self }
    }

    /// The chance that a message leaves its module.
    pub fn remote(self, remote: f64) -> Phold {
        Phold { remote, ..self }
    }

    /// Starts it in the current simulation.
    pub fn start(&self) {
        let [events, crossings] = ["events", "crossings"].map(|name| Counter::new(name).unlisted());
        on_report(move |report| {
            let row = Row::new("Events", "events")
                .with("count", events.count() as f64, Unit::Number)
                .with("rate", events.rate(), Unit::PerSecond)
                .with(
                    "remote",
                    crossings.count() as f64 / events.count() as f64,
                    Unit::Fraction,
                );
            report.add(row.headline("rate"));
        });
        let phold = Rc::new(self.clone());
        let site = |index: usize| Site {
            phold: Rc::clone(&phold),
            rng: Stream::new(format!("module.{index}")),
            links: Vec::new(),
            events,
        };
        let sites: Vec<(Module, Shared<Site>)> = (0..self.modules)
            .map(|index| (Module::new(), Shared::new(site(index))))
            .collect();
        let others = self.modules.saturating_sub(1);
        let links = self.links.min(others);
        for (from, &(module, site)) in sites.iter().enumerate() {
            for to in (0..links).map(|link| (from + 1 + link * others / links) % self.modules) {
                let (its_module, its_site) = sites[to];
                let arrive = move |()| {
                    events.add(1);
                    crossings.add(1);
                    spawn(wander(its_site));
                };
                let link = Channel::new(
                    format!("link.{from}-{to}"),
                    module,
                    its_module,
                    self.lookahead,
                    arrive,
                );
                site.with(|site| site.links.push(link));
            }
            module.enter(|| (0..self.messages).for_each(|_| drop(spawn(wander(site)))));
        }
    }
}

/// A message, for as long as it stays in one module.
async fn wander(site: Shared<Site>) {
    loop {
        let (delay, link, events) = site.with(
            |Site {
                 phold,
                 rng,
                 links,
                 events,
             }| {
                let leaves = !links.is_empty() && rng.chance(phold.remote);
                (
                    phold.lookahead + rng.draw(&phold.delay),
                    leaves.then(|| links[rng.pick(links.len())]),
                    *events,
                )
            },
        );
        if let Some(link) = link {
            return link.send((), delay);
        }
        hold(delay).await;
        events.add(1);
    }
}
