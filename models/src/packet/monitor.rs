//! Records of a network's state, taken at an interval.

use serde::{Deserialize, Serialize};
use sojourn::{Gathered, Module, Row, Shared, Span, Unit, hold, on_report, process, settle};

use super::meters::{Meters, Totals};
use super::network::Network;
use crate::rank;

/// What one partition sees at one time.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Reading {
    totals: Totals,
    in_flight: i64,
    buffers: u64,
    most_buffers: u64,
}

pub(super) fn start(network: Network, meters: Meters, interval: Span) {
    let readings = Shared::new(vec![Reading::default()]);
    let partitions = Gathered::new(move || readings.get());
    on_report(move |report| {
        let partitions = partitions.all();
        for number in 1..partitions[0].len() {
            let row = Row::new("Monitor", format!("monitor.{number}")).with(
                "time",
                (interval * number).as_secs(),
                Unit::Seconds,
            );
            let pairs: Vec<&[Reading]> = partitions
                .iter()
                .map(|readings| &readings[number - 1..=number])
                .collect();
            report.add(record(row, &pairs));
        }
    });
    let watch = async move {
        loop {
            hold(interval).await;
            settle(rank::MONITOR).await;
            let reading = Reading {
                totals: meters.totals(),
                in_flight: network.in_flight(),
                buffers: network.buffers().sum(),
                most_buffers: network.buffers().max().unwrap_or(0),
            };
            readings.with(|readings| readings.push(reading));
        }
    };
    Module::everywhere(|| process("monitor").unlisted().spawn(watch));
}

/// Adds to `row` what happened between each partition's two readings, and the state at the second.
fn record(row: Row, pairs: &[&[Reading]]) -> Row {
    let since = |count: fn(&Totals) -> u128| {
        pairs
            .iter()
            .map(|pair| count(&pair[1].totals) - count(&pair[0].totals))
            .sum::<u128>() as f64
    };
    let last = || pairs.iter().map(|pair| pair[1]);
    let delay = since(|totals| totals.data_delay_nanos)
        / 1e9
        / since(|totals| totals.data_delivered.into());
    row.with(
        "created",
        since(|totals| totals.created.into()),
        Unit::Number,
    )
    .with(
        "delivered",
        since(|totals| totals.delivered.into()),
        Unit::Number,
    )
    .with(
        "aborted",
        since(|totals| totals.aborted.into()),
        Unit::Number,
    )
    .with("delay", delay, Unit::Seconds)
    .with(
        "in_flight",
        last().map(|reading| reading.in_flight).sum::<i64>() as f64,
        Unit::Number,
    )
    .with(
        "buffers",
        last().map(|reading| reading.buffers).sum::<u64>() as f64,
        Unit::Number,
    )
    .with(
        "most_buffers",
        last()
            .map(|reading| reading.most_buffers)
            .max()
            .unwrap_or(0) as f64,
        Unit::Number,
    )
}
