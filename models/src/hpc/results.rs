//! The results that the CPUs and links do not report themselves.

use sojourn::{Counter, Gathered, Level, Report, Row, Span, Tally, TimeUnits, Unit, on_report};

use super::messages;
use super::network::Network;
use super::node::Node;
use crate::computer::CpuUsage;
use crate::network::Topology;

#[derive(Clone, Copy, Debug)]
pub(super) struct NodeMeters {
    /// How many of the node's own processes are running here, and how many elsewhere for them.
    pub(super) local_user: Level,
    pub(super) remote_work: Level,
    /// From start to completion, of its own processes and of those that serve requests here.
    pub(super) local_lives: Tally,
    pub(super) remote_lives: Tally,
    /// From asking to being restarted.
    pub(super) requests: Tally,
    pub(super) generated: Counter,
    pub(super) routed: Counter,
    /// How many sources of messages it has, and the delays of such messages that end here.
    pub(super) sources: usize,
    pub(super) delays: Tally,
}

impl NodeMeters {
    pub(super) fn new(node: &str, remote_work: Level) -> NodeMeters {
        let level = |what: &str| Level::new(format!("{node}.{what}"), 0.0).unlisted();
        let tally = |what: &str| Tally::new(format!("{node}.{what}")).unlisted();
        let counter = |what: &str| Counter::new(format!("{node}.{what}")).unlisted();
        NodeMeters {
            local_user: level("cpu.local_user"),
            remote_work,
            local_lives: tally("local.turnaround"),
            remote_lives: tally("remote.turnaround"),
            requests: tally("requests.response"),
            generated: counter("generated"),
            routed: counter("routed"),
            sources: 0,
            delays: tally("messages.delay"),
        }
    }
}

pub(super) fn report_on(network: Network, topology: &Topology, transaction_time: Span) {
    topology.show_in_reports();
    let nodes = move || (0..network.nodes()).map(move |index| network.node(index));
    let in_flight = Gathered::new(move || {
        nodes()
            .map(|node| node.remote_waits.with(|waits| waits.len()))
            .collect::<Vec<usize>>()
    });
    on_report(move |report| {
        let nodes: Vec<Node> = nodes().collect();
        report.add(totals(&nodes, transaction_time));
        messages::add_rows(&nodes, report);
    });
    // Apart from the headlines, so that pilot runs can skip these rows.
    on_report(move |report| {
        let in_flight = in_flight.all();
        nodes().for_each(|node| {
            add_node(
                &node,
                in_flight.iter().map(|counts| counts[node.index]).sum(),
                report,
            )
        });
    });
}

fn totals(nodes: &[Node], transaction_time: Span) -> Row {
    let sum = |part: fn(&CpuUsage) -> f64| {
        nodes
            .iter()
            .map(|node| part(&node.cpu.usage()))
            .sum::<f64>()
    };
    let share = |part: fn(&CpuUsage) -> f64| sum(part) / sum(CpuUsage::total);
    let utilization = share(|usage| usage.user);
    let transactions = utilization * nodes.len() as f64 / transaction_time.as_secs();
    let requests = || nodes.iter().map(|node| node.meters.get().requests);
    let answered = requests().map(Tally::count).sum::<u64>() as f64;
    Row::new("Network", "network")
        .not_a_part()
        .with("utilization", utilization, Unit::Fraction)
        .with("system", share(|usage| usage.system), Unit::Fraction)
        .with("overhead", share(|usage| usage.overhead), Unit::Fraction)
        .with("idle", share(|usage| usage.idle), Unit::Fraction)
        .with("transactions", transactions, Unit::PerSecond)
        .with_detail("requests.answered", answered, Unit::Number)
        .with(
            "requests.response",
            requests().map(Tally::total).sum::<f64>() / answered,
            Unit::Seconds,
        )
        .weighted(answered)
        .headline("transactions")
        .headline("utilization")
        .headline("requests.response")
}

fn add_node(node: &Node, in_flight: usize, report: &mut Report) {
    let (name, meters) = (format!("node.{}", node.index), node.meters.get());
    let local_user = meters.local_user.area();
    // In whole nanoseconds, so that the difference is exact.
    let remote_user = node
        .cpu
        .usage()
        .user
        .secs()
        .saturating_sub(local_user.secs());
    let work = Row::new("User work", &name)
        .with("cpu.local_user", local_user, Unit::Seconds)
        .with("cpu.remote_user", remote_user.as_secs(), Unit::Seconds)
        .with("remote_work", meters.remote_work.area(), Unit::Seconds)
        .with(
            "requests.answered",
            meters.requests.count() as f64,
            Unit::Number,
        )
        .with("requests.response", meters.requests.mean(), Unit::Seconds)
        .weighted(meters.requests.count() as f64)
        .with_detail("requests.at_end", in_flight as f64, Unit::Number);
    report.add(work);
    let processes = Row::new("Processes done", name)
        .with(
            "local.count",
            meters.local_lives.count() as f64,
            Unit::Number,
        )
        .with("local.turnaround", meters.local_lives.mean(), Unit::Seconds)
        .weighted(meters.local_lives.count() as f64)
        .with(
            "remote.count",
            meters.remote_lives.count() as f64,
            Unit::Number,
        )
        .with_detail(
            "remote.turnaround",
            meters.remote_lives.mean(),
            Unit::Seconds,
        )
        .weighted(meters.remote_lives.count() as f64)
        .with(
            "generation.count",
            meters.generated.count() as f64,
            Unit::Number,
        )
        .with("routing.count", meters.routed.count() as f64, Unit::Number);
    report.add(processes);
}
