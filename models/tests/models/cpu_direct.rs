//! A first-come, first-served CPU gives the same results whether or not its scheduler is bypassed.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sojourn::prelude::*;
use sojourn_models::computer::Cpu;

use crate::support::story;

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_plain_run_is_served_like_a_job(bursts in prop::collection::vec((0..40_u32, 1..8_u32, 0..12_u32), 1..10), speed in 1..3_u32) {
        let outcome = |is_job: bool| {
            let (diary, report) = story(|diary| {
                let cpu = Cpu::builder("cpu").speed(speed.into()).build();
                for (index, &(start, work, patience)) in (1..).zip(&bursts) {
                    // Each gives up at a time at which nothing else happens.
                    let patience = patience.secs() + (1_u32 << index).micros();
                    spawn_after(start.secs(), async move {
                        let burst = async { if is_job { cpu.job().run(work.secs()).await } else { cpu.run(work.secs()).await } };
                        let is_done = timeout(patience, burst).await.is_ok();
                        diary.note(format!("{index}:{is_done}"));
                    });
                }
            });
            let metrics = ["cpu.user", "cpu.idle", "cpu.launches", "cpu.bursts", "cpu_wait.entries", "cpu_wait.total_wait", "cpu_wait.area"];
            (diary, metrics.map(|name| report[name]))
        };
        prop_assert_eq!(outcome(false), outcome(true));
    }
}
