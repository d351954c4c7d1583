//! An overload is warned of under every policy, and a healthy run under none.

use sojourn::prelude::*;
use sojourn_models::computer::Cpu;

use crate::support::{MakePolicy, every_policy};

/// Bursts have a mean of 1 s.
fn computer(policy: MakePolicy, load: f64) -> Experiment<'static> {
    Experiment::new(move |sim| {
        sim.enter(|| {
            let cpu = Cpu::builder("cpu").policy(policy()).build();
            let gap = Dist::exp((1.0 / load).secs());
            Workload::open("web", gap).start(move |mut rng| cpu.run(rng.exp(1.secs())));
        })
    })
}

#[test]
fn an_overload_is_warned_of_under_every_policy() {
    for (name, policy) in every_policy() {
        let report = computer(policy, 1.5).duration(1.hours()).run().unwrap();
        assert!(
            report
                .warnings()
                .any(|warning| warning.starts_with("`web` is overloaded")),
            "{name}"
        );
    }
}

/// The experiments that warn, and how many there are. Each run is some 100 correlation times of the queue, after a warm-up of ten.
fn false_alarms(loads: &[f64], replications: &[u64], seeds: u64) -> (Vec<String>, u64) {
    let (mut alarms, mut count) = (Vec::new(), 0);
    for (name, policy) in every_policy() {
        for &load in loads {
            let memory = (1.0 + load) / (1.0 - load).powi(2);
            let experiment = computer(policy, load)
                .warm_up((10.0 * memory).secs())
                .duration((110.0 * memory).secs());
            for &runs in replications
                .iter()
                .cycle()
                .take(replications.len() * seeds as usize)
            {
                count += 1;
                let report = experiment
                    .clone()
                    .replications(runs)
                    .seed(count)
                    .run()
                    .unwrap();
                alarms.extend(
                    report
                        .warnings()
                        .next()
                        .map(|warning| format!("{name}, {load}, {runs}: {warning}")),
                );
            }
        }
    }
    (alarms, count)
}

#[test]
fn false_alarms_are_rare() {
    let (alarms, count) = false_alarms(&[0.3, 0.7], &[1, 10], 5);
    assert!(
        50 * alarms.len() < count as usize,
        "of {count}: {alarms:#?}"
    );
}

#[test]
#[ignore = "it takes minutes; the validation page gives its result"]
fn false_alarms_are_rare_up_to_nine_tenths() {
    let (alarms, count) = false_alarms(&[0.3, 0.5, 0.7, 0.8, 0.9], &[1, 10], 10);
    println!("{} of {count}: {alarms:#?}", alarms.len());
    assert!(50 * alarms.len() < count as usize);
}
