use std::sync::atomic::{AtomicU64, Ordering};

use sojourn::prelude::*;
use sojourn::{Channel, Gathered, Module, Row, Unit, on_report, settle};

use crate::support::assert_near;

/// What every module adds to.
#[derive(Clone, Copy)]
struct Totals {
    ages: Histogram,
    hops: Tally,
    arrivals: Counter,
    working: Level,
}

/// The time of a message's birth in nanoseconds, and the hops that it has left.
type Message = (u64, u32);

struct Site {
    desk: Resource,
    rng: Stream,
    links: Vec<(Channel<Message>, Span)>,
    /// Changes with the order of everything that happens here.
    digest: u64,
}

async fn handle(site: Shared<Site>, totals: Totals, (born, hops): Message) {
    let (desk, rng) = site.with(|site| {
        site.digest = (site.digest * 31 + born / 1000 + u64::from(hops)) % 1_000_003;
        (site.desk, site.rng)
    });
    totals.arrivals.add(1);
    let _turn = desk.acquire(1).await;
    totals.working.add(1.0);
    // Whole milliseconds make many ties. Now and then all are idle for long.
    hold(if rng.chance(0.01) {
        1.hours()
    } else {
        rng.between(0, 2).millis()
    })
    .await;
    totals.working.add(-1.0);
    totals.ages.record(now() - Time::from_nanos(born));
    totals.hops.record(hops);
    if hops == 0 {
        return Counter::new(format!("grave.{}", rng.between(0, 5))).add(born);
    }
    let (link, least) = site.with(|site| site.links[rng.pick(site.links.len())]);
    link.send((born, hops - 1), least + rng.between(0, 1).millis());
}

/// A random graph, in which only links among the first three modules may take no time.
fn build(graph: u64) {
    let shape = Stream::new(format!("graph.{graph}"));
    let totals = Totals {
        ages: Histogram::with_bins("age", Span::ZERO, 100.millis(), 4),
        hops: Tally::new("hops"),
        arrivals: Counter::new("arrivals"),
        working: Level::new("working", 0.0).unlisted(),
    };
    let sites: Vec<(Module, Shared<Site>)> = (0..6 + shape.pick(10))
        .map(|index| {
            let module = Module::new();
            let site = module.enter(|| {
                let name = format!("site.{index}");
                let site = Shared::new(Site {
                    desk: Resource::new(&name, 3),
                    rng: Stream::new(&name),
                    links: Vec::new(),
                    digest: 0,
                });
                on_report(move |report| {
                    report.add(Row::new("Sites", &name).with(
                        "digest",
                        site.with(|site| site.digest) as f64,
                        Unit::Number,
                    ))
                });
                site
            });
            (module, site)
        })
        .collect();
    for (from, &(module, site)) in sites.iter().enumerate() {
        for _ in 0..1 + shape.pick(3) {
            let to = shape.pick(sites.len());
            let least = [0, 1, 1, 2, 7][usize::from(from.max(to) > 2) + shape.pick(4)].millis();
            let there = sites[to].1;
            let link = Channel::new(
                format!("{from}-{to}"),
                module,
                sites[to].0,
                least,
                move |message| drop(spawn(handle(there, totals, message))),
            );
            site.with(|site| site.links.push((link, least)));
        }
        site.with(|site| site.links[0].0).send((0, 20), 7.millis());
    }
    let all = sites.clone();
    let digests = Gathered::new(move || {
        all.iter()
            .map(|(_, site)| site.with(|site| site.digest))
            .sum::<u64>()
    });
    on_report(move |report| {
        let row = Row::new("All", "all").with(
            "digest",
            digests.all().iter().sum::<u64>() as f64,
            Unit::Number,
        );
        report.add(row.with("work", totals.working.area(), Unit::Seconds));
    });
    Module::everywhere(|| {
        spawn(async move {
            for _ in 0..40 {
                hold(shape.between(0, 3).millis()).await;
                settle(7).await;
                let (module, site) = sites[shape.pick(sites.len())];
                if module.is_local() {
                    spawn(handle(site, totals, (now().as_nanos(), 12)));
                }
            }
        })
    });
}

#[test]
fn random_graphs_give_the_same_bits_however_they_are_split() {
    for graph in 0..60 {
        let model = Experiment::new(move |sim| sim.enter(|| build(graph)));
        let experiment = match graph % 4 {
            0 => model,
            1 => model
                .warm_up(20.millis())
                .duration(90.millis())
                .replications(2),
            2 => model.duration(3.hours()),
            _ => model.duration(100.millis()).batches(3),
        };
        let plain = experiment.run().unwrap();
        assert!(plain["arrivals.count"] > 20.0 && plain["all.digest"] > 0.0);
        for partitions in [2, 3, 4] {
            assert!(
                experiment.clone().partitions(partitions).run().unwrap() == plain,
                "graph {graph} in {partitions}"
            );
        }
    }
}

#[test]
fn an_experiment_on_modules_is_the_plain_simulation() {
    let mut sim = Simulation::new();
    sim.enter(|| build(1));
    sim.run().unwrap();
    let split = Experiment::new(|sim| sim.enter(|| build(1)))
        .partitions(2)
        .run()
        .unwrap();
    // The sums of what modules share are exact in an experiment, and rounded at each step without.
    for metric in sim
        .report()
        .metrics()
        .filter(|metric| !metric.name().starts_with("grave") && metric.mean().is_some())
    {
        assert_near(
            split[metric.name()],
            metric.mean().unwrap(),
            1e-9 * metric.mean().unwrap().abs(),
        );
    }
    assert_eq!(split.measured(), sim.now() - Time::ZERO);
}

/// Two modules with a link each way, named `east` and `west`, that carries nothing.
fn pair(
    least: Span,
    more: impl Fn([Module; 2], Channel<()>) + Send + Sync + 'static,
) -> Experiment<'static> {
    let build = move || {
        let [a, b] = [(); 2].map(|()| Module::new());
        let east = Channel::new("east", a, b, least, |()| ());
        Channel::new("west", b, a, least, |()| ());
        more([a, b], east);
    };
    Experiment::new(move |sim| sim.enter(&build)).partitions(2)
}

#[track_caller]
fn assert_refused(experiment: Experiment<'_>, parts: &[&str]) {
    let why = experiment.run().unwrap_err().to_string();
    assert!(parts.iter().all(|part| why.contains(part)), "{why}");
}

#[test]
fn idle_stretches_are_jumped() {
    // At a nanosecond a round, this would take 10^16 rounds.
    let experiment = pair(1.nanos(), |[_, b], _| {
        drop(b.enter(|| spawn(hold(100.days()))))
    });
    assert_eq!(experiment.run().unwrap().measured(), 100.days());
}

#[test]
fn a_breakdown_of_a_split_run_is_refused() {
    let experiment = pair(1.secs(), |_, _| ()).breakdown();
    assert_refused(experiment, &["a breakdown needs each run in one piece"]);
}

#[test]
fn shared_spans_have_exact_moments_however_large() {
    let experiment = pair(1.secs(), |modules, _| {
        let [close, far] = ["close", "far"].map(Tally::new);
        for (module, offset) in modules.into_iter().zip([0, 2048]) {
            module.enter(|| {
                spawn(async move {
                    (0..50).for_each(|_| close.record(Span::from_nanos((1 << 62) + offset)));
                    (0..50).for_each(|_| far.record(Span::from_nanos(offset << 51)));
                })
            });
        }
    });
    let (report, factor) = (experiment.run().unwrap(), (100.0_f64 / 99.0).sqrt());
    assert_near(report["close.std_dev"], 1024e-9 * factor, 1e-18);
    assert_near(report["far.std_dev"], 2_f64.powi(61) / 1e9 * factor, 1e-3);
}

#[test]
fn links_without_delay_and_broken_promises_are_named() {
    assert_refused(
        pair(Span::ZERO, |_, _| ()),
        &["`east` has no least delay", "propagation"],
    );
    assert_refused(
        pair(Span::ZERO, |[a, b], _| {
            [(a, 0), (b, 1)]
                .into_iter()
                .for_each(|(module, place)| module.place(place))
        }),
        &["`east`"],
    );
    assert_refused(
        pair(1.secs(), |[a, b], _| a.tie(b, "a rope joins them")),
        &["a rope joins them"],
    );
    for partitions in [1, 2] {
        let hasty = pair(1.secs(), |[a, _], east| {
            drop(a.enter(|| spawn(async move { east.send((), 999.millis()) })))
        });
        assert_refused(
            hasty.partitions(partitions),
            &["`east` takes 999ms", "at least 1s"],
        );
    }
}

#[test]
fn a_failure_in_any_partition_ends_the_run() {
    async fn for_ever() {
        loop {
            hold(1.millis()).await;
        }
    }
    for failing in [0, 1] {
        let experiment = pair(1.secs(), move |modules, _| {
            modules[1 - failing].enter(|| spawn(for_ever()));
            modules[failing].enter(|| {
                process("fuse")
                    .after(5.secs())
                    .spawn(async { panic!("blown") })
            });
        });
        assert_refused(experiment, &["`fuse` panicked at 5s: blown"]);
    }
    let builds = AtomicU64::new(0);
    assert_refused(
        pair(1.secs(), move |_, _| {
            assert!(
                builds.fetch_add(1, Ordering::Relaxed) == 0,
                "second thoughts"
            )
        }),
        &["second thoughts"],
    );
    let stuck = async || {
        let key = Resource::new("key", 1);
        let _held = key.acquire(1).await;
        spawn(async move { drop(key.acquire(1).await) }).await;
    };
    assert_refused(
        pair(1.secs(), move |[_, b], _| drop(b.enter(|| spawn(stuck())))),
        &["deadlock"],
    );
}

#[test]
fn what_cannot_be_the_same_when_split_is_refused() {
    let in_both = |modules: [Module; 2], act: Box<dyn Fn()>| {
        let act = Shared::new(act);
        modules
            .into_iter()
            .for_each(|module| drop(module.enter(|| spawn(async move { act.with(|act| act()) }))));
    };
    assert_refused(
        Experiment::new(|_| ()).partitions(2),
        &["not built of modules"],
    );
    assert_refused(pair(1.secs(), |_, _| ()).partitions(3), &["only 2 modules"]);
    assert_refused(
        pair(1.secs(), |_, _| drop(process("stray").spawn(async {}))),
        &["`stray` was spawned outside"],
    );
    assert_refused(
        pair(1.secs(), |_, _| _ = Resource::new("commons", 1)),
        &["`commons` was made outside"],
    );
    assert_refused(
        pair(1.secs(), move |modules, _| in_both(modules, Box::new(stop))),
        &["`stop`"],
    );
    let fractions = pair(1.secs(), move |modules, _| {
        let tally = Tally::new("tenths");
        in_both(modules, Box::new(move || tally.record(0.1)));
    });
    assert_refused(fractions, &["`tenths` is changed in several partitions"]);
}
