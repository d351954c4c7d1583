//! Records of a network's state, taken at an interval.

use sojourn::{Row, Shared, Span, Unit, hold, now, on_report, process, settle};

use super::meters::{Meters, Totals};
use super::network::Network;
use crate::rank;

pub(super) fn start(network: Network, meters: Meters, interval: Span) {
    let records = Shared::new(Vec::new());
    on_report(move |report| {
        records
            .get()
            .into_iter()
            .for_each(|record| report.add(record))
    });
    process("monitor").spawn(async move {
        let mut before = Totals::default();
        for number in 1_u64.. {
            hold(interval).await;
            settle(rank::MONITOR).await;
            let totals = meters.totals();
            let row = record(
                Row::new("Monitor", format!("monitor.{number}")),
                network,
                &before,
                &totals,
            );
            records.with(|records| records.push(row));
            before = totals;
        }
    });
}

/// What has happened since `before`, and the state now.
fn record(row: Row, network: Network, before: &Totals, totals: &Totals) -> Row {
    let since = |count: fn(&Totals) -> u64| (count(totals) - count(before)) as f64;
    let delay = (totals.data_delay_nanos - before.data_delay_nanos) as f64 / 1e9;
    row.with("time", now().as_secs(), Unit::Seconds)
        .with("created", since(|totals| totals.created), Unit::Number)
        .with("delivered", since(|totals| totals.delivered), Unit::Number)
        .with("aborted", since(|totals| totals.aborted), Unit::Number)
        .with(
            "delay",
            delay / since(|totals| totals.data_delivered),
            Unit::Seconds,
        )
        .with("in_flight", network.in_flight() as f64, Unit::Number)
        .with(
            "buffers",
            network.buffers().sum::<u64>() as f64,
            Unit::Number,
        )
        .with(
            "most_buffers",
            network.buffers().max().unwrap_or(0) as f64,
            Unit::Number,
        )
}
