use rand::Rng;
use sojourn::prelude::*;

use crate::support::{assert_near, simulate};

fn three<T>(seed: u64, replication: u64, name: &str, draw: impl Fn(Stream) -> T) -> [T; 3] {
    Simulation::replication(seed, replication).enter(|| [(); 3].map(|()| draw(Stream::new(name))))
}

/// The values were worked out apart from this code, from the published definitions of FNV-1a,
/// SplitMix64, xoshiro256++ and the ziggurat method. If a dependency changes them, results change.
#[test]
fn streams_are_pinned() {
    let raw = |mut stream: Stream| stream.next_u64();
    assert_eq!(
        three(1, 0, "arrivals", raw),
        [0x40c010e319612807, 0x613ab7ee99e87d8e, 0x7bc77162865d58ab]
    );
    assert_eq!(
        three(7, 3, "größe", raw),
        [0x560941657335cfbd, 0xc0733a659118bfc9, 0xe77de30f8cf1a661]
    );
    assert_eq!(
        three(1, 0, "arrivals", |stream| stream.uniform(0.0, 1.0)),
        [0.25293069404995505, 0.37980222296929067, 0.4835120072879041]
    );
    assert_eq!(
        three(1, 0, "arrivals", |stream| stream.between(1, 1000)),
        [253, 380, 484]
    );
    assert_eq!(
        three(1, 0, "arrivals", |stream| stream.exp(1.secs()).as_nanos()),
        [1_386_791_332, 569_966_225, 568_165_616]
    );
}

#[test]
fn using_another_stream_changes_nothing() {
    let disturbed = three(1, 0, "a", |stream| {
        Stream::new("b").pick(10);
        stream.pick(1000)
    });
    assert_eq!(disturbed, three(1, 0, "a", |stream| stream.pick(1000)));
}

#[test]
fn neighbouring_keys_give_uncorrelated_streams() {
    let first = |seed, replication, name: &str| {
        three(seed, replication, name, |stream| stream.uniform(-1.0, 1.0))[0]
    };
    let count = 4000;
    let series: [Vec<f64>; 3] = [
        (0..=count).map(|seed| first(seed, 0, "a")).collect(),
        (0..=count)
            .map(|replication| first(1, replication, "a"))
            .collect(),
        (0..=count)
            .map(|index| first(1, 0, &format!("user {index}")))
            .collect(),
    ];
    for values in series {
        // The variance is 1/3, and a correlation's standard error is 1/sqrt(n).
        let correlation =
            3.0 * values.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>() / count as f64;
        assert_near(correlation, 0.0, 4.0 / (count as f64).sqrt());
    }
}

#[test]
fn any_distribution_of_rand_distr_can_be_sampled() {
    simulate(async {
        let (rng, poisson) = (Stream::new("x"), rand_distr::Poisson::new(4.0).unwrap());
        let mean = (0..10_000).map(|_| rng.sample::<f64>(poisson)).sum::<f64>() / 1e4;
        // Four standard errors of 2/100, and of sqrt(0.21)/100.
        assert_near(mean, 4.0, 0.08);
        assert_near(
            (0..10_000).filter(|_| rng.chance(0.3)).count() as f64 / 1e4,
            0.3,
            0.019,
        );
    });
}
