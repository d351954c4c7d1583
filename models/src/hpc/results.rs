//! The results that the CPUs and links do not report themselves.

use sojourn::{Gathered, Report, Row, Span, Tally, TimeUnits, Unit, on_report};

use super::meters::NodeMeters;
use crate::computer::{Cpu, CpuUsage};
use crate::network::Topology;

/// What the results need of one node, at the time of a report.
pub(super) struct NodeReading {
    pub(super) index: usize,
    pub(super) cpu: Cpu,
    pub(super) meters: NodeMeters,
    /// How many of its user processes wait for a response.
    pub(super) requests_in_flight: usize,
}

/// Adds the rows of the network and of its `nodes` to every report. The nodes may be made later.
pub(super) fn report_on(
    nodes: impl Fn() -> Vec<NodeReading> + Copy + 'static,
    topology: &Topology,
    transaction_time: Span,
) {
    topology.show_in_reports();
    let in_flight = Gathered::new(move || {
        nodes()
            .iter()
            .map(|node| node.requests_in_flight)
            .collect::<Vec<usize>>()
    });
    on_report(move |report| {
        let nodes = nodes();
        report.add(totals(&nodes, transaction_time));
        add_source_rows(&nodes, report);
    });
    // Apart from the headlines, so that pilot runs can skip these rows.
    on_report(move |report| {
        let in_flight = in_flight.all();
        nodes().into_iter().for_each(|node| {
            add_node(
                &node,
                in_flight.iter().map(|counts| counts[node.index]).sum(),
                report,
            )
        });
    });
}

fn totals(nodes: &[NodeReading], transaction_time: Span) -> Row {
    let sum = |part: fn(&CpuUsage) -> f64| {
        nodes
            .iter()
            .map(|node| part(&node.cpu.usage()))
            .sum::<f64>()
    };
    let share = |part: fn(&CpuUsage) -> f64| sum(part) / sum(CpuUsage::total);
    let utilization = share(|usage| usage.user);
    let transactions = utilization * nodes.len() as f64 / transaction_time.as_secs();
    let requests = || nodes.iter().map(|node| node.meters.requests);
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

fn add_node(node: &NodeReading, in_flight: usize, report: &mut Report) {
    let (name, meters) = (format!("node.{}", node.index), node.meters);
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

/// Adds the messages that each node, and the network, has absorbed, if there are any sources.
fn add_source_rows(nodes: &[NodeReading], report: &mut Report) {
    if nodes.iter().all(|node| node.meters.sources == 0) {
        return;
    }
    let row = |name: &str, nodes: &[NodeReading]| {
        let delays = || nodes.iter().map(|node| node.meters.delays);
        let count = delays().map(Tally::count).sum::<u64>() as f64;
        Row::new("Messages from sources", name)
            .with("messages.delivered", count, Unit::Number)
            .with(
                "messages.delay",
                delays().map(Tally::total).sum::<f64>() / count,
                Unit::Seconds,
            )
            .weighted(count)
            .with(
                "messages.max_delay",
                delays().filter_map(Tally::max).reduce(f64::max),
                Unit::Seconds,
            )
    };
    report.add(row("network", nodes).headline("messages.delay"));
    nodes.iter().for_each(|node| {
        report.add(row(
            &format!("node.{}", node.index),
            std::slice::from_ref(node),
        ))
    });
}
