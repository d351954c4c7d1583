//! Each node's statistics of its entities, and their sums.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use serde::{Deserialize, Serialize};
use sojourn::{Counter, Gathered, Module, Report, Row, Shared, Span, Tally, Unit, on_report};

use crate::app::estimate::Unwritten;
use crate::app::host::EntityEvent;

const SCREEN_LINES: usize = 1000;

pub(super) struct Meters {
    node: usize,
    kinds: BTreeMap<&'static str, KindMeters>,
    /// Times of unwritten code, and sizes of dummy messages.
    code: Undeveloped,
    messages: Undeveloped,
    uncalibrated: BTreeSet<String>,
    screen: VecDeque<String>,
    pub(super) dropped: Counter,
}

/// A description and the uses, by name.
type Undeveloped = BTreeMap<&'static str, (&'static str, Tally)>;

/// The statistics of all the entities of one type.
pub(super) struct KindMeters {
    created: Counter,
    failed: Counter,
    transmitted: Counter,
    waits: Tally,
    pub(super) cpu: Tally,
}

fn uses(list: &mut Undeveloped, name: &'static str, description: &'static str) -> Tally {
    list.entry(name)
        .or_insert_with(|| (description, Tally::new(name).unlisted()))
        .1
}

impl Meters {
    pub(super) fn start(node: usize) -> Shared<Meters> {
        let meters = Shared::new(Meters {
            node,
            kinds: BTreeMap::new(),
            code: BTreeMap::new(),
            messages: BTreeMap::new(),
            uncalibrated: BTreeSet::new(),
            screen: VecDeque::new(),
            dropped: Counter::new(format!("node.{node}.dropped")).unlisted(),
        });
        on_report(move |report| meters.with(|meters| meters.add_to(report)));
        meters
    }

    pub(super) fn of(&mut self, kind: &'static str) -> &KindMeters {
        let name = |what: &str| format!("node.{}.entity.{kind}.{what}", self.node);
        self.kinds.entry(kind).or_insert_with(|| KindMeters {
            created: Counter::new(name("created")).unlisted(),
            failed: Counter::new(name("failed")).unlisted(),
            transmitted: Counter::new(name("transmitted")).unlisted(),
            waits: Tally::new(name("wait")).unlisted(),
            cpu: Tally::new(name("cpu")).unlisted(),
        })
    }

    pub(super) fn observe(&mut self, kind: &'static str, event: EntityEvent) {
        let meters = self.of(kind);
        match event {
            EntityEvent::Created => meters.created.add(1),
            EntityEvent::Ended { has_failed } => meters.failed.add(has_failed.into()),
            EntityEvent::Got(wait) => meters.waits.record(wait),
            EntityEvent::Transmitted(dummy) => {
                meters.transmitted.add(1);
                if let Some(dummy) = dummy {
                    uses(&mut self.messages, dummy.name, dummy.description).record(dummy.bytes);
                }
            }
        }
    }

    pub(super) fn use_unwritten(&mut self, code: &Unwritten, time: Span) {
        uses(&mut self.code, code.name, code.description).record(time);
    }

    pub(super) fn miss(&mut self, phase: &str) {
        if !self.uncalibrated.contains(phase) {
            self.uncalibrated.insert(phase.into());
        }
    }

    pub(super) fn show(&mut self, line: String) {
        if self.screen.len() == SCREEN_LINES {
            self.screen.pop_front();
        }
        self.screen.push_back(line);
    }

    fn add_to(&mut self, report: &mut Report) {
        for (kind, meters) in &self.kinds {
            let row = Row::new("Entities", format!("node.{}.entity.{kind}", self.node))
                .with("created", meters.created.count() as f64, Unit::Number)
                .with("failed", meters.failed.count() as f64, Unit::Number)
                .with("cpu", meters.cpu.total(), Unit::Seconds)
                .with(
                    "transmitted",
                    meters.transmitted.count() as f64,
                    Unit::Number,
                )
                .with("got", meters.waits.count() as f64, Unit::Number)
                .with("mean_wait", meters.waits.mean(), Unit::Seconds)
                .weighted(meters.waits.count() as f64);
            report.add(row);
        }
        if !self.screen.is_empty() {
            report.add_note(
                format!("Terminal of node {}", self.node),
                self.screen.make_contiguous().join("\n"),
            );
        }
    }
}

/// The description, the number of uses and their total, by name.
type Uses = BTreeMap<String, (String, f64, f64)>;

/// What one node adds to the application's totals.
#[derive(Serialize, Deserialize)]
struct NodeTotals {
    node: usize,
    cpu: f64,
    got: f64,
    dropped: f64,
    code: Uses,
    messages: Uses,
    uncalibrated: BTreeSet<String>,
}

impl Meters {
    fn totals(&mut self) -> NodeTotals {
        let uses = |list: &Undeveloped| {
            let entries = list.iter().map(|(name, (description, tally))| {
                (
                    name.to_string(),
                    (description.to_string(), tally.count() as f64, tally.total()),
                )
            });
            entries.collect()
        };
        NodeTotals {
            node: self.node,
            cpu: self.kinds.values().map(|kind| kind.cpu.total()).sum(),
            got: self
                .kinds
                .values()
                .map(|kind| kind.waits.count() as f64)
                .sum(),
            dropped: self.dropped.count() as f64,
            code: uses(&self.code),
            messages: uses(&self.messages),
            uncalibrated: self.uncalibrated.clone(),
        }
    }
}

fn sum(totals: &[NodeTotals], list: fn(&NodeTotals) -> &Uses) -> Uses {
    let mut sums = Uses::new();
    for (name, (description, uses, total)) in totals.iter().flat_map(list) {
        let sum = sums
            .entry(name.clone())
            .or_insert((description.clone(), 0.0, 0.0));
        (sum.1, sum.2) = (sum.1 + uses, sum.2 + total);
    }
    sums
}

/// Adds the application's totals, and the list of what is still to be developed, to every report.
pub(super) fn report_totals(nodes: Vec<(Module, Shared<Meters>)>) {
    let totals = Gathered::new(move || {
        let local = nodes.iter().filter(|(module, _)| module.is_local());
        local
            .map(|(_, meters)| meters.with(Meters::totals))
            .collect::<Vec<NodeTotals>>()
    });
    on_report(move |report| {
        // In the order of the nodes, so that the sums do not depend on the partitions.
        let mut totals: Vec<NodeTotals> = totals.all().into_iter().flatten().collect();
        totals.sort_by_key(|node| node.node);
        let total = |of: fn(&NodeTotals) -> f64| totals.iter().map(of).sum::<f64>();
        let (cpu, got) = (total(|node| node.cpu), total(|node| node.got));
        let (code, messages) = (
            sum(&totals, |node| &node.code),
            sum(&totals, |node| &node.messages),
        );
        let undeveloped = code.values().map(|(_, _, time)| time).sum::<f64>();
        let row = Row::new("Application", "app")
            .with("cpu", cpu, Unit::Seconds)
            .with("undeveloped", undeveloped / cpu, Unit::Fraction)
            .with("messages", got, Unit::Number)
            .with(
                "throughput",
                got / report.measured().as_secs(),
                Unit::PerSecond,
            )
            .with("dropped", total(|node| node.dropped), Unit::Number);
        report.add(row.headline("throughput"));

        for (name, (_, uses, time)) in &code {
            let row = Row::new("Code to develop", format!("to_develop.{name}")).with(
                "uses",
                *uses,
                Unit::Number,
            );
            report.add(row.with("time", *time, Unit::Seconds).with(
                "share",
                time / cpu,
                Unit::Fraction,
            ));
        }
        for (name, (_, uses, bytes)) in &messages {
            let row = Row::new("Messages to develop", format!("dummy.{name}")).with(
                "uses",
                *uses,
                Unit::Number,
            );
            report.add(row.with("bytes", *bytes, Unit::Bytes));
        }
        let list = code
            .iter()
            .chain(&messages)
            .map(|(name, (description, ..))| format!("{name}: {description}"));
        add_list(report, "Still to develop", list.collect());

        let missed: BTreeSet<_> = totals
            .into_iter()
            .flat_map(|node| node.uncalibrated)
            .collect();
        if !missed.is_empty() {
            report.warn(
                "the calibration lacks some computing phases, whose written code costs nothing",
            );
        }
        add_list(
            report,
            "Phases that are not calibrated",
            missed.into_iter().collect(),
        );
    });
}

fn add_list(report: &mut Report, title: &str, lines: Vec<String>) {
    if !lines.is_empty() {
        report.add_note(title, lines.join("\n"));
    }
}
