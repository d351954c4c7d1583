//! Fitting finds the distribution that values were drawn from, and says when none will do.

use sojourn::prelude::*;
use sojourn::{Fit, FitError, TailFit};

fn drawn(text: &str, count: usize, seed: u64) -> Vec<Span> {
    let (dist, mut rng): (Dist<Span>, Draws) = (text.parse().unwrap(), Draws::seeded(seed));
    (0..count).map(|_| rng.draw(&dist)).collect()
}

fn family(text: &str) -> &str {
    text.split('(').next().unwrap()
}

#[test]
fn each_family_is_recognised_with_its_parameters() {
    for truth in [
        "exp(20ms)",
        "gamma(3s, 1.5s)",
        "gamma(3us, 6us)",
        "lognormal(4ms, 6ms)",
        "weibull(1s, 2s)",
        "hyperexp(10ms, 30ms)",
        "normal(100ms, 10ms)",
        "uniform(2s, 5s)",
        "pareto(1ms, 3)",
    ] {
        let fit = Fit::of_times(drawn(truth, 20_000, 1)).unwrap();
        let best = fit.best();
        assert_eq!(
            (family(best.text()), best.tail()),
            (family(truth), TailFit::Good),
            "{fit}"
        );
        assert_eq!(fit.warnings(), [""; 0], "{fit}");
        // The standard error of the mean is at most 2.1%, and the second moment has twice that and more.
        let [found, truth] = [best.text(), truth].map(|text| text.parse::<Dist<Span>>().unwrap());
        assert!(
            (found.moment(1) / truth.moment(1) - 1.0).abs() < 0.07,
            "{fit}"
        );
        assert!(
            (found.moment(2) / truth.moment(2) - 1.0).abs() < 0.2,
            "{fit}"
        );
    }
}

#[test]
fn every_distribution_keeps_the_measured_mean() {
    let times = drawn("lognormal(4ms, 6ms)", 500, 2);
    let mean = times.iter().map(|time| time.as_secs()).sum::<f64>() / 500.0;
    for fitted in Fit::of_times(times).unwrap().ranking() {
        let dist: Dist<Span> = fitted.text().parse().unwrap();
        assert!(
            (dist.moment(1) / mean - 1.0).abs() < 0.002,
            "{}",
            fitted.text()
        );
    }
}

#[test]
fn rounding_to_whole_milliseconds_does_not_spoil_a_fit() {
    let times = drawn("exp(3ms)", 20_000, 3).into_iter();
    let fit = Fit::of_times(times.map(|time| (time.as_secs() * 1e3).round().millis())).unwrap();
    assert!(
        fit.best().fits() && family(fit.best().text()) == "exp",
        "{fit}"
    );
}

#[test]
fn a_few_values_that_recur_are_a_table_or_a_constant() {
    let best = |numbers: &[f64]| {
        Fit::of_numbers(numbers.repeat(10))
            .unwrap()
            .best()
            .text()
            .to_owned()
    };
    assert_eq!(
        best(&[64.0, 1500.0, 64.0, 64.0]),
        "table(64: 0.75, 1500: 0.25)"
    );
    assert_eq!(best(&[0.0]), "0");
    assert_eq!(best(&[2.5]), "2.5");
}

#[test]
fn a_tail_that_is_too_light_or_too_heavy_is_called_so() {
    let tail = |truth: &str, wanted: &str| {
        let fit = Fit::of_times(drawn(truth, 5000, 4)).unwrap();
        fit.ranking()
            .iter()
            .find(|fitted| family(fitted.text()) == wanted)
            .unwrap()
            .tail()
    };
    assert_eq!(tail("lognormal(1s, 3s)", "exp"), TailFit::TooLight);
    assert_eq!(tail("exp(1s)", "lognormal"), TailFit::TooHeavy);
    let few = Fit::of_times(drawn("exp(1s)", 30, 4)).unwrap();
    assert_eq!(few.best().tail(), TailFit::Unknown);
}

#[test]
fn two_humps_fit_nothing() {
    let (hits, misses) = (
        drawn("normal(1ms, 100us)", 2000, 5),
        drawn("normal(9ms, 1ms)", 2000, 6),
    );
    let mut rng = Draws::seeded(7);
    let mixed = hits
        .into_iter()
        .zip(misses)
        .map(|(hit, miss)| if rng.chance(0.8) { hit } else { miss });
    let fit = Fit::of_times(mixed).unwrap();
    assert!(
        !fit.best().fits() && fit.warnings()[0].contains("no distribution fits"),
        "{fit}"
    );
}

#[test]
fn bursts_are_correlated_and_independent_values_seldom_are() {
    let slow_and_fast = drawn("exp(1s)", 2000, 8).into_iter().enumerate();
    let bursty = Fit::of_numbers(
        slow_and_fast.map(|(index, time)| time.as_secs() * [1.0, 3.0][index / 100 % 2]),
    )
    .unwrap();
    assert!(
        bursty.warnings()[0].contains("correlated"),
        "{:?}",
        bursty.warnings()
    );
    // The test's level is 0.1%, so three alarms in a hundred would have a chance under 1 in 5,000.
    let alarms = (0..100).filter(|seed| {
        Fit::of_times(drawn("lognormal(1s, 3s)", 300, *seed))
            .unwrap()
            .is_correlated()
    });
    assert!(alarms.count() < 3);
}

#[test]
fn values_that_cannot_be_fitted_are_refused() {
    assert_eq!(Fit::of_numbers([1.0; 9]).unwrap_err(), FitError::TooFew(9));
    assert_eq!(
        Fit::of_numbers([-1.0; 10]).unwrap_err(),
        FitError::OutOfRange(-1.0)
    );
    assert!(Fit::of_numbers([f64::NAN; 10]).is_err());
}

#[test]
fn extreme_samples_are_fitted_and_drawn_without_a_panic() {
    let mut rng = Draws::seeded(9);
    for _ in 0..60 {
        let (base, scale) = (rng.pick(2) as f64 * 1e9, 10_f64.powi(rng.between(-12, 15)));
        let (zeros, power) = (rng.uniform(0.0, 1.0), rng.between(1, 12));
        let count = rng.between(10, 200);
        let values = (0..count).map(|_| {
            base + if rng.chance(zeros) {
                0.0
            } else {
                scale * rng.exp(1.0_f64).powi(power)
            }
        });
        let fit = Fit::of_numbers(values.collect::<Vec<f64>>()).unwrap();
        assert!(fit.best().text().parse::<Dist<f64>>().is_ok());
        assert!(!format!("{fit}{}", fit.to_json()).contains("NaN"), "{fit}");
        assert!(fit.to_html("").len() < 200_000);
    }
}
