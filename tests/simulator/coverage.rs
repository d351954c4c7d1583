//! 95% intervals cover the truth about 95% of the time.

use sojourn::prelude::*;

/// M/M/1 with a mean service of 1 s, whose mean time in the system is 1 / (1 - load).
pub(crate) fn mm1(load: f64) -> Experiment<'static> {
    Experiment::new(move |sim| {
        sim.spawn(async move {
            let (line, stay) = (Mailbox::new("line"), Tally::new("stay"));
            let (arrivals, service) = (Stream::new("arrivals"), Stream::new("service"));
            spawn(async move {
                loop {
                    let arrived: Time = line.recv().await;
                    hold(service.exp(1.secs())).await;
                    stay.record(now() - arrived);
                }
            });
            let gap = (1.0 / load).secs();
            loop {
                hold(arrivals.exp(gap)).await;
                line.send(now());
            }
        })
    })
    .metrics(["stay.mean"])
}

/// 92 and 98% lie 2.75 standard errors from 95% with 400 trials, and 6 with 2,000.
fn assert_coverage(experiment: &Experiment<'_>, truth: f64, trials: u64) {
    let covers = |seed: &u64| {
        let report = experiment.clone().seed(*seed).run().unwrap();
        (report["stay.mean"] - truth).abs()
            <= report.get("stay.mean").unwrap().half_width().unwrap()
    };
    let covered = (1..=trials).filter(covers).count() as u64;
    println!("{covered} of {trials}");
    assert!((92 * trials..=98 * trials).contains(&(100 * covered)));
}

#[test]
fn replications_at_half_load() {
    assert_coverage(
        &mm1(0.5)
            .warm_up(100.secs())
            .duration(2100.secs())
            .replications(10),
        2.0,
        2000,
    );
}

/// The queue takes about 400 s to forget its start, so shorter runs would be skewed.
#[test]
fn replications_at_nine_tenths() {
    assert_coverage(
        &mm1(0.9)
            .warm_up(1000.secs())
            .duration(13_000.secs())
            .replications(10),
        10.0,
        400,
    );
}

#[test]
fn batch_means_at_half_load() {
    assert_coverage(
        &mm1(0.5)
            .warm_up(100.secs())
            .duration(20_100.secs())
            .batches(20),
        2.0,
        400,
    );
}
