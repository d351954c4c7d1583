use sojourn::prelude::*;
use sojourn::{Comparison, Verdict};

use crate::coverage::mm1;
use crate::support::assert_near;

/// Records what `change` makes of a random number.
fn drawing(change: fn(f64) -> f64) -> Experiment<'static> {
    Experiment::new(move |sim| {
        sim.enter(|| Tally::new("x").record(change(Stream::new("x").uniform(0.0, 1000.0))))
    })
}

#[test]
fn common_random_numbers_show_a_difference_far_below_the_noise() {
    let results = Comparison::new("base", drawing(|x| x).seed(5))
        .with("more", drawing(|x| x + 1.0).seed(6))
        .with("less", drawing(|x| x - 1.0))
        .with("same", drawing(|x| x))
        .with("mirror", drawing(|x| 1000.0 - x))
        .with("none", Experiment::new(|_| ()))
        .run()
        .unwrap();
    let verdicts: Vec<Verdict> = results
        .differences()
        .map(|difference| difference.verdict())
        .collect();
    assert_eq!(
        verdicts,
        [
            Verdict::Higher,
            Verdict::Lower,
            Verdict::Same,
            Verdict::Unclear,
            Verdict::Unknown
        ]
    );
    let more = results.difference("more", "x.mean").unwrap();
    assert_near(more.mean().unwrap(), 1.0, 1e-9);
    assert_near(more.half_width().unwrap(), 0.0, 1e-9);
    assert_eq!(
        more.means().0,
        Some(drawing(|x| x).seed(5).replications(10).run().unwrap()["x.mean"])
    );
}

#[test]
fn the_interval_of_a_difference_covers_theory() {
    for measured in [
        |load| mm1(load).duration(20_000.secs()).replications(20),
        |load| mm1(load).duration(400_000.secs()).batches(20),
    ] {
        let results = Comparison::new("half", measured(0.5))
            .with("more", measured(0.6))
            .run()
            .unwrap();
        let difference = results.difference("more", "stay.mean").unwrap();
        // 1/0.4 - 1/0.5, within about four standard errors.
        assert_near(
            difference.mean().unwrap(),
            0.5,
            2.0 * difference.half_width().unwrap(),
        );
        assert!(
            difference.half_width().unwrap() < 0.1 && results.to_string().contains("higher by")
        );
    }
}

#[test]
fn alternatives_in_batches_have_the_figures_of_their_own_runs() {
    let at = |load: f64| {
        mm1(load)
            .duration(5000.secs())
            .warm_up(100.secs())
            .batches(50)
    };
    let comparison = Comparison::new("half", at(0.5)).with("more", at(0.6));
    let results = comparison.with("most", at(0.7)).run().unwrap();
    let [half, most] = [0.5, 0.7].map(|load| at(load).run().unwrap()["stay.mean"]);
    let difference = results.difference("most", "stay.mean").unwrap();
    assert_eq!(difference.mean(), Some(most - half));
}

#[test]
fn a_failure_in_a_later_batch_names_its_alternative() {
    let in_process: fn() = || drop(spawn_after(5.secs(), async { panic!("broken") }));
    let in_report: fn() = || sojourn::on_report(|_| assert!(now() < 5.secs().into(), "broken"));
    for (fault, faulty) in [in_process, in_report]
        .into_iter()
        .flat_map(|fault| [0, 1, 2].map(|index| (fault, index)))
    {
        let at = |index: usize| {
            let build = if index == faulty { fault } else { || () };
            Experiment::new(move |sim| sim.enter(build))
                .duration(10.secs())
                .batches(10)
        };
        let comparison = Comparison::new("0", at(0))
            .with("1", at(1))
            .with("2", at(2));
        let error = comparison.run().unwrap_err().to_string();
        assert!(
            error.contains(&format!("of `{faulty}` failed")) && error.contains("broken"),
            "{error}"
        );
    }
}

#[test]
fn a_failure_names_its_alternative() {
    let error = Comparison::new("base", drawing(|x| x))
        .with("odd", drawing(|_| f64::NAN))
        .run()
        .unwrap_err();
    assert!(
        error
            .to_string()
            .starts_with("replication 0 of seed 1 of `odd` failed"),
        "{error}"
    );
    assert!(Comparison::new("alone", drawing(|x| x)).run().is_err());
}
