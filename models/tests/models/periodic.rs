//! Periodic classes, and the share of requests that are late.

use sojourn::prelude::*;
use sojourn_models::computer::*;

use crate::support::{assert_metrics, report_after};

fn task(period: u32, work: u32) -> JobClass {
    JobClass::periodic(1, period.secs()).burst(work.secs())
}

#[test]
fn rate_monotonic_gives_the_worst_responses_of_the_recurrence() {
    // R = C + sum of ceil(R / T) * C over the shorter periods.
    let report = report_after(156.secs(), || {
        let cpu = Cpu::builder("cpu").policy(RateMonotonic::default()).build();
        task(13, 3).start("slow", cpu);
        task(6, 2).start("middle", cpu);
        task(4, 1).start("fast", cpu);
    });
    let expected = [
        ("jobs.fast.response.max", 1.0),
        ("jobs.middle.response.max", 3.0),
        ("jobs.slow.response.max", 10.0),
        ("jobs.slow.completed", 12.0),
        ("jobs.slow.late", 0.0),
    ];
    assert_metrics(&report, &expected);
}

#[test]
fn an_offset_keeps_two_classes_apart() {
    let report = report_after(100.secs(), || {
        let cpu = Cpu::new("cpu");
        task(10, 4).start("first", cpu);
        task(10, 4).offset(4.secs()).start("second", cpu);
    });
    assert_metrics(
        &report,
        &[
            ("jobs.second.response.max", 4.0),
            ("jobs.second.completed", 10.0),
        ],
    );
}

#[test]
fn a_request_waits_for_its_users_last_and_counts_from_when_it_was_due() {
    // Due at 0, 2, ... 10; done at 3, 6 and 9, though a core is idle. That of 6 is overdue at 10.5.
    let report = report_after(10.5.secs(), || {
        let cpu = Cpu::builder("cpu").count(2).build();
        task(2, 3).deadline(4.secs()).start("a", cpu);
    });
    let expected = [
        ("jobs.a.response.mean", 4.0),
        ("jobs.a.population.at_end", 3.0),
        ("jobs.a.late", 2.0 / 4.0),
    ];
    assert_metrics(&report, &expected);
}

#[test]
fn a_class_that_starves_is_all_late() {
    let report = report_after(100.secs(), || {
        let cpu = Cpu::builder("cpu").policy(RateMonotonic::default()).build();
        task(2, 2).start("hog", cpu);
        task(7, 1).start("starved", cpu);
    });
    assert_metrics(
        &report,
        &[("jobs.starved.late", 1.0), ("jobs.hog.late", 0.0)],
    );
}
