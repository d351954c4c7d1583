//! What experiments cost as they grow, in counts and not in time. It is a program of its own, since it
//! replaces the allocator.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use allocation_counter::measure;
use sojourn::prelude::*;
use sojourn::{Comparison, Module, Row, Spread, Sweep, Unit, on_report};
use sojourn_models::scenario::Source;

/// The length of [`settling`]'s transient.
const TRANSIENT: u64 = 120;

/// Calls `record` each second with a value that is constant after the transient.
fn settling(record: impl Fn(f64) + 'static) {
    spawn(async move {
        hold(500.millis()).await;
        for second in 0.. {
            record(if second < TRANSIENT { 9.0 } else { 1.0 });
            hold(1.secs()).await;
        }
    });
}

/// An automatic warm-up over slices of 2 s, on the caller's thread.
fn piloted<'a>(build: impl Fn() + Send + Sync + 'a) -> Experiment<'a> {
    let experiment = Experiment::new(move |sim| sim.enter(&build));
    experiment.duration(1000.secs()).auto_warm_up().threads(1)
}

fn assert_finds_the_transient(experiment: &Experiment<'_>) {
    assert_eq!(experiment.run().unwrap().warm_up(), TRANSIENT.secs());
}

#[track_caller]
fn assert_costs_under_three_times_a_fixed_warm_up(experiment: Experiment<'_>) {
    let [fixed, automatic] = [experiment.clone().warm_up(TRANSIENT.secs()), experiment]
        .map(|experiment| measure(|| drop(experiment.run().unwrap())).count_total);
    assert!(
        automatic < 3 * fixed,
        "{automatic} allocations against {fixed}"
    );
}

fn headline(value: Option<f64>) -> Row {
    let row = Row::new("Own", "own").with("value", value, Unit::Number);
    row.headline("value")
}

#[test]
fn a_pilot_asks_a_source_of_other_metrics_only_once() {
    for partitions in [1, 2] {
        let calls = &*Box::leak(Box::new(AtomicU64::new(0)));
        let experiment = piloted(|| {
            for _ in 0..2 {
                Module::new().enter(|| {
                    let watched = Histogram::new("watched").headline();
                    settling(move |value| watched.record(value));
                    on_report(move |report| {
                        calls.fetch_add(1, Ordering::Relaxed);
                        report.add(Row::new("Others", "other").with("one", 1.0, Unit::Number));
                    });
                });
            }
        });
        assert_finds_the_transient(&experiment.replications(3).partitions(partitions));
        // Two sources, in three pilots and three replications.
        assert_eq!(calls.load(Ordering::Relaxed), 2 * (3 + 3));
    }
}

#[test]
fn parts_that_are_not_watched_cost_a_pilot_about_as_much_as_a_replication() {
    let experiment = piloted(|| {
        let watched = Histogram::new("watched").headline();
        settling(move |value| watched.record(value));
        for number in 0..2000 {
            Resource::new(format!("desk.{number}"), 1);
        }
    });
    assert_costs_under_three_times_a_fixed_warm_up(experiment);
}

#[test]
fn the_nodes_of_a_network_cost_a_pilot_about_as_much_as_a_replication() {
    let star =
        |count: usize| format!("network = {{ nodes = {count}, topology = 'star', baud = 1e6 }}");
    let packet = |count: usize| {
        let traffic = "traffic = { interarrival = 'exp(1s)', single = 'all-pairs' }";
        format!("model = 'packet'\n{traffic}\n{}", star(count))
    };
    let hpc = |count: usize| {
        let work =
            "profiles.a.cpu_time = '1s'\nprocesses = [{ node = 0, count = 1, profile = 'a' }]";
        format!("model = 'hpc'\n{work}\n{}", star(count))
    };
    let queueing = |count: usize| {
        let stations = (0..count).map(|number| {
            format!("stations.s{number} = {{ service = '1ms', interarrival = '7s' }}\n")
        });
        format!("model = 'queueing'\n{}", stations.collect::<String>())
    };
    for model in [&packet as &dyn Fn(usize) -> String, &hpc, &queueing] {
        let [fixed, automatic] = ["1s", "auto"].map(|warm_up| {
            let [small, large] = [10, 100].map(|count| {
                let text = format!(
                    "run = {{ duration = '10s', warmup = '{warm_up}' }}\n{}",
                    model(count)
                );
                let experiment = Source::from_text("growth", text)
                    .load()
                    .unwrap()
                    .experiment();
                measure(|| drop(experiment.run().unwrap())).count_total
            });
            large - small
        });
        assert!(
            automatic < 3 * fixed,
            "{automatic} more allocations against {fixed}:\n{}",
            model(2)
        );
    }
}

#[test]
fn a_headline_may_be_worked_out_from_the_report() {
    let by_name: fn(&Report) -> Option<f64> = |report| report.get("x.mean")?.mean();
    let by_index: fn(&Report) -> Option<f64> = |report| Some(report["x.mean"]);
    for read in [by_name, by_index] {
        for first_reading in [0.secs(), 10.secs()] {
            assert_finds_the_transient(&piloted(move || {
                let x = Tally::new("x");
                settling(move |value| x.record(value));
                on_report(move |report| {
                    let is_reading = now() >= first_reading.into();
                    report.add(headline(if is_reading { read(report) } else { Some(9.0) }));
                });
            }));
        }
    }
}

#[test]
fn a_pilot_resets_what_is_first_read_late() {
    type RecordAndRead = (Box<dyn Fn(f64)>, Box<dyn Fn() -> Option<f64>>);
    let readers: [fn() -> RecordAndRead; 4] = [
        || {
            let x = Tally::new("x");
            (
                Box::new(move |value| x.record(value)),
                Box::new(move || x.max()),
            )
        },
        || {
            let x = Histogram::new("x");
            (
                Box::new(move |value| x.record(value)),
                Box::new(move || x.percentile(100.0)),
            )
        },
        || {
            let x = Counter::new("x");
            (
                Box::new(move |value| x.add(value as u64)),
                Box::new(move || x.rate()),
            )
        },
        || {
            let x = Level::new("x", 0.0);
            let pulse = move |value| [value, 0.0].into_iter().for_each(|value| x.set(value));
            (Box::new(pulse), Box::new(move || Some(x.max())))
        },
    ];
    for make in readers {
        assert_finds_the_transient(&piloted(move || {
            let (record, read) = make();
            settling(record);
            on_report(move |report| {
                report.add(headline((now() > 10.secs().into()).then(&read).flatten()))
            });
        }));
    }
}

#[test]
fn a_pilot_does_not_reset_what_nothing_reads() {
    // A histogram allocates anew after each reset.
    let experiment = piloted(|| {
        let watched = Histogram::new("watched").headline();
        let others: Vec<Histogram> = (0..500)
            .map(|number| Histogram::new(format!("other.{number}")))
            .collect();
        settling(move |value| {
            watched.record(value);
            others.iter().for_each(|other| other.record(1.0));
        });
    });
    assert_costs_under_three_times_a_fixed_warm_up(experiment);
}

#[test]
fn a_pilot_watches_metrics_that_appear_late() {
    let steady = || Histogram::new("steady").headline().record(1.0);
    assert_finds_the_transient(&piloted(|| {
        steady();
        spawn_after(10.secs(), async {
            let late = Histogram::new("late").headline();
            loop {
                hold(500.millis()).await;
                late.record(if now() < TRANSIENT.secs().into() {
                    9.0
                } else {
                    1.0
                });
                hold(500.millis()).await;
            }
        });
    }));
    assert_finds_the_transient(&piloted(|| {
        steady();
        let x = Tally::new("x").unlisted();
        settling(move |value| x.record(value));
        on_report(move |report| {
            if now() > 10.secs().into() {
                report.add(headline(x.mean()));
            }
        });
    }));
}

#[test]
fn a_pilot_tells_parts_of_one_name_apart() {
    let experiment = piloted(|| {
        let [rising, second] = ["x", "x"].map(Tally::new);
        settling(move |value| {
            rising.record(now().as_secs());
            second.record(value);
        });
    });
    assert_finds_the_transient(&experiment.metrics(["x#2.mean"]));
}

/// Twenty desks, each with a customer, for 1,000 s in `batches`.
fn desks(service: Span, batches: u64) -> Experiment<'static> {
    let build = move || {
        let (rng, visits) = (Stream::new("desks"), Histogram::new("visit").headline());
        for number in 0..20 {
            let desk = Resource::new(format!("desk.{number}"), 1);
            spawn(async move {
                loop {
                    let visit = service * rng.between(1, 5);
                    desk.acquire(1).use_for(visit).await;
                    visits.record(visit);
                    hold(rng.exp(1.secs())).await;
                }
            });
        }
    };
    let experiment = Experiment::new(move |sim| sim.enter(build));
    experiment.duration(1000.secs()).batches(batches).threads(1)
}

/// `job` takes a count and a file that does not exist yet.
#[track_caller]
fn assert_flat_in_memory(job: impl Fn(u64, &Path)) {
    let [small, large] = [50, 500].map(|count| {
        let folder = tempfile::tempdir().unwrap();
        measure(|| job(count, &folder.path().join("file"))).bytes_max
    });
    assert!(10 * large < 12 * small, "from {small} to {large} bytes");
}

#[test]
fn memory_is_flat_in_the_batches() {
    assert_flat_in_memory(|count, _| drop(desks(1.secs(), count).run().unwrap()));
    assert_flat_in_memory(|count, _| {
        let report = desks(1.secs(), 50).precision(1e-9, count).run().unwrap();
        assert!(report.to_string().contains(&format!(" {count} batches")));
    });
}

#[test]
fn memory_is_flat_in_the_batches_of_a_comparison() {
    assert_flat_in_memory(|count, _| {
        let comparison = Comparison::new("quick", desks(1.secs(), count));
        comparison
            .with("slow", desks(2.secs(), count))
            .run()
            .unwrap();
    });
}

#[test]
fn memory_is_flat_in_the_batches_of_a_sweep_and_its_journal() {
    assert_flat_in_memory(|count, path| {
        let sweep = Sweep::new().vary("service", [1.secs(), 2.secs()]);
        let sweep = sweep.journal(path, "desks").threads(1);
        let run = || sweep.run(|point| desks(point.get("service"), count));
        let (made, journal_size) = (run().unwrap(), path.metadata().unwrap().len());
        assert_eq!(run().unwrap(), made);
        assert_eq!(path.metadata().unwrap().len(), journal_size);
    });
}

#[test]
fn memory_and_file_are_flat_in_the_batches_of_a_shard() {
    assert_flat_in_memory(|count, path| {
        let experiment = desks(1.secs(), count);
        experiment.run_spread(&Spread::shard(1, 1, path)).unwrap();
        let merged = experiment.run_spread(&Spread::merge([path])).unwrap();
        assert_eq!(merged, experiment.run().ok());
        assert!(path.metadata().unwrap().len() < 50_000);
    });
}

#[test]
fn memory_is_flat_in_the_runs_of_a_shard_whose_layouts_differ() {
    let build = || {
        let rng = Stream::new("columns");
        on_report(move |report| {
            for number in 0..400 {
                let add = [Row::with, Row::with_detail][rng.pick(2)];
                let row = Row::new("Parts", format!("part.{number}"));
                report.add(add(row, "one", 1.0, Unit::Number));
            }
        });
    };
    assert_flat_in_memory(|count, path| {
        let experiment = Experiment::new(|sim| sim.enter(build));
        let experiment = experiment.replications(count / 5).threads(1);
        experiment.run_spread(&Spread::shard(1, 1, path)).unwrap();
        experiment.run_spread(&Spread::merge([path])).unwrap();
    });
}
