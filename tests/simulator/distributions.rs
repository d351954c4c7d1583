use std::f64::consts::E;

use proptest::prelude::*;
use sojourn::prelude::*;

use crate::support::{assert_near, panic_message, seeded, simulate};

const DRAWS: usize = 100_000;

fn draws(text: &str) -> (Dist<f64>, Vec<f64>) {
    let dist: Dist<f64> = text.parse().unwrap();
    simulate(async move {
        let rng = Stream::new("x");
        let values = (0..DRAWS).map(|_| rng.draw(&dist)).collect();
        (dist, values)
    })
}

#[test]
fn each_form_has_its_mean_and_a_point_of_its_distribution_function() {
    // The text, the mean, x and P(X <= x), all by hand.
    let cases = [
        ("7", 7.0, 7.0, 1.0),
        ("uniform(2, 6)", 4.0, 3.0, 0.25),
        ("randint(1, 10)", 5.5, 1.0, 0.1),
        ("exp(2)", 2.0, 2.0, 1.0 - 1.0 / E),
        ("exp(2, min = 3)", 5.0, 5.0, 1.0 - 1.0 / E),
        (
            "exp(1, min=1, max=2, bounds=redraw)",
            2.0 - 1.0 / (E - 1.0),
            1.5,
            (1.0 - E.powf(-0.5)) / (1.0 - 1.0 / E),
        ),
        (
            "exp(1, min=1, max=2, bounds=clamp)",
            1.0 + 1.0 / E - 1.0 / (E * E),
            1.0,
            1.0 - 1.0 / E,
        ),
        ("erlang(2, 2)", 2.0, 1.0, 1.0 - 2.0 / E),
        ("lognormal(2, 2)", 2.0, 2_f64.sqrt(), 0.5),
        ("normal(-1, 2)", -1.0, 1.0, 0.841345),
        // Half a stage: the square of a standard normal.
        ("gamma(1, 1.4142135623730951)", 1.0, 1.0, 0.682689),
        // The square of an exponential, halved.
        (
            "weibull(1, 2.23606797749979)",
            1.0,
            2.0,
            1.0 - 1.0 / (E * E),
        ),
        // Means of 2 and 2/3, with chances of 1/4 and 3/4.
        (
            "hyperexp(1, 1.2909944487358056)",
            1.0,
            2.0,
            1.0 - 0.25 / E - 0.75 / E.powi(3),
        ),
        ("pareto(2, 5)", 2.5, 4.0, 31.0 / 32.0),
        ("table(1: 0.2, 9: 0, 5: 0.5, 2: 0.3)", 3.3, 2.0, 0.5),
    ];
    for (text, mean, x, chance) in cases {
        let (dist, values) = draws(text);
        let n = DRAWS as f64;
        assert_near(dist.mean(), mean, 1e-12);
        // Four standard errors; no standard deviation here is above 3.
        assert_near(values.iter().sum::<f64>() / n, mean, 4.0 * 3.0 / n.sqrt());
        let share = values.iter().filter(|value| **value <= x).count() as f64 / n;
        assert_near(share, chance, 4.0 * (chance * (1.0 - chance) / n).sqrt());
        assert!(
            values
                .iter()
                .all(|value| *value >= dist.min() && dist.max().is_none_or(|max| *value <= max)),
            "{text}"
        );
    }
}

#[test]
fn times_have_the_mean_and_deviation_that_they_are_given() {
    let spreads = [
        ("normal", [0.01, 0.5, 0.9]),
        ("gamma", [0.01, 0.7, 2.0]),
        ("weibull", [0.01, 0.7, 2.0]),
        ("hyperexp", [1.0, 1.1, 3.0]),
    ];
    for (name, spreads) in spreads {
        for spread in spreads {
            let dist: Dist<Span> = format!("{name}(1s, {spread}s)").parse().unwrap();
            let [first, second, fourth] = [1, 2, 4].map(|order| dist.moment(order));
            assert_near(first, 1.0, 1e-8);
            assert_near(second, 1.0 + spread * spread, 1e-8);
            let values: Vec<f64> = simulate(async move {
                let rng = Stream::new("x");
                (0..DRAWS).map(|_| rng.draw(&dist).as_secs()).collect()
            });
            // Four standard errors.
            let n = DRAWS as f64;
            assert_near(values.iter().sum::<f64>() / n, 1.0, 4.0 * spread / n.sqrt());
            let squares = values.iter().map(|value| value * value).sum::<f64>();
            assert_near(
                squares / n,
                second,
                4.0 * ((fourth - second * second) / n).sqrt(),
            );
        }
    }
}

#[test]
fn redrawing_ends_however_unlikely_the_range() {
    let (_, values) = draws("exp(1, min = 1000, max = 1000.001)");
    assert!(
        values
            .iter()
            .all(|value| (1000.0..=1000.001).contains(value))
    );
}

#[test]
fn text_and_constructors_agree() {
    assert_eq!(" EXP( 20 s ) ".parse(), Ok(Dist::exp(20.secs())));
    assert_eq!(
        "exp(2s, max=1min, min=1s, bounds=clamp)".parse(),
        Ok(Dist::exp_clamped(2.secs(), 1.secs(), 1.mins()))
    );
    assert_eq!(
        "table(1ms: 0.5, 1s: 0.5,)".parse(),
        Ok(Dist::table([(1.millis(), 0.5), (1.secs(), 0.5)]))
    );
    assert_eq!(
        "randint(10_000, 5e4)".parse(),
        Ok(Dist::randint(10_000, 50_000))
    );
    assert_eq!(Dist::randint(1, 4).chance_of(4), Some(0.25));
}

#[test]
fn a_bad_distribution_says_why() {
    let cases = [
        ("exp(20)", "needs a unit"),
        ("exp(0s)", "above zero"),
        ("exp(1s", "expected exp(MEAN)"),
        ("exp(1s, 2s)", "expected exp(MEAN)"),
        ("exp(1s, min=2s, max=1s)", "`min` must be below"),
        ("uniform(2s, 1s)", "low end"),
        ("uniform(1s)", "uniform(LOW, HIGH)"),
        ("randint(1s, 2s)", "use `uniform`"),
        ("table(1s: 0.5, 2s: 0.4)", "add up to 0.9"),
        ("table(1s: 1.5, 2s: -0.5)", "from 0 to 1"),
        ("pareto(1s, 1)", "above 1"),
        ("gauss(1s)", "not a distribution"),
        ("beta(1s, 2s)", "use one of exp, uniform"),
        ("normal(1s, 2s)", "use `gamma` or `lognormal`"),
        ("hyperexp(2s, 1s)", "at least the mean"),
        ("weibull(0s, 1s)", "above zero"),
        ("erlang(1.5, 1s)", "whole number"),
        ("unifrom(1s, 2s)", "did you mean `uniform`?"),
        ("exponential(1s)", "did you mean `exp`?"),
        ("uniform(1,5s, 2,5s)", "put `;` between the arguments"),
    ];
    for (text, cause) in cases {
        let error = text.parse::<Dist<Span>>().unwrap_err().to_string();
        assert!(error.contains(cause), "{text}: {error}");
    }
    assert!(panic_message(|| Dist::exp(-1.0)).contains("above zero"));
}

#[test]
fn a_distribution_may_have_decimal_commas() {
    for (text, millis) in [
        ("EXP(1,5 s)", 1500),
        ("uniform(1,5s; 2,5s)", 2000),
        ("table(1s: 0,25; 2s: 0,75)", 1750),
        ("erlang(2,5s)", 5000),
    ] {
        assert_eq!(
            text.parse::<Dist<Span>>().unwrap().mean(),
            millis.millis(),
            "{text}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn whatever_parses_gives_values_in_its_range(
        text in r"(exp|uniform|randint|table|erlang|lognormal|pareto|µ)\(((min=|max=)?(0|1|2|-1|0\.5|1e9|1e-300|inf|NaN)(:1|:0\.5)?,){1,3}\)"
    ) {
        if let Ok(dist) = text.parse::<Dist<f64>>() {
            let value = Simulation::new().enter(|| Stream::new("x").draw(&dist));
            prop_assert!(value >= dist.min() && dist.max().is_none_or(|max| value <= max), "{}", value);
        }
    }
}
