//! In every model, what would come after 584 years never comes.

use sojourn::prelude::*;
use sojourn_models::batch::{Cluster, Discipline, Job};
use sojourn_models::scenario::Source;

use crate::support::{assert_metrics, story};

/// Its draws are below a minute with a chance under 10^-12.
const AGES: &str = "'exp(1e9d)'";

/// A minute of the scenario, with [`AGES`] for each `AGES`.
fn minute_of(scenario: &str) -> Report {
    let text = format!("run.duration = '1min'\n{}", scenario.replace("AGES", AGES));
    Source::from_text("my.toml", text)
        .load()
        .unwrap()
        .run()
        .unwrap()
}

#[test]
fn a_failure_never_comes() {
    let network = "model = 'packet'
        network = { nodes = 5, topology = 'ring', baud = 56000 }
        traffic = { interarrival = 'exp(1s)', single = 1 }";
    let failures = "failures = [{ node = 'each', uptime = AGES, repair = '4h' }]";
    let (plain, fallible) = (
        minute_of(network),
        minute_of(&format!("{network}\n{failures}")),
    );
    assert!(plain["packets.delay.mean"] > 0.0);
    assert_eq!(fallible["packets.delay.mean"], plain["packets.delay.mean"]);
}

#[test]
fn a_burst_never_ends_and_a_user_never_stops_thinking() {
    for policy in ["fcfs", "srpt", "processor-sharing", "linux"] {
        let report = minute_of(&format!(
            "model = 'computer'
            cpu.policy = '{policy}'
            jobs.long = {{ users = 1, think = '15s', burst = AGES }}
            jobs.absent = {{ users = 1, think = AGES, burst = '1s' }}"
        ));
        let completed = [("jobs.long.completed", 0.0), ("jobs.absent.completed", 0.0)];
        assert_metrics(&report, &completed);
        assert_metrics(&report, &[("cpu.utilization", 0.75)]);
    }
}

#[test]
fn a_service_never_ends() {
    let report =
        minute_of("model = 'queueing'\nstations.desk = { interarrival = '15s', service = AGES }");
    assert_metrics(&report, &[("station.desk.utilization", 0.75)]);
}

#[test]
fn a_batch_job_that_never_ends_gets_a_warning() {
    let (_, report) = story(|_| {
        let cluster = Cluster::new(2, Discipline::Fcfs);
        for run_time in [Span::MAX, 5.secs()] {
            spawn_after(
                1.secs(),
                async move { cluster.submit(Job::new(1, run_time)) },
            );
        }
    });
    assert_metrics(&report, &[("jobs.response.max", 5.0)]);
    assert!(
        report
            .warnings()
            .any(|warning| warning.contains("584 years"))
    );
}
