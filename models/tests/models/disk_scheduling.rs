//! The order in which disks serve their queues, and what seeks cost.

use sojourn::prelude::*;
use sojourn_models::computer::*;

use crate::support::{assert_covers, assert_metrics, failure, steady_state, story};

/// A cylinder takes 1 s, and nothing else takes time.
fn drive() -> Drive {
    Drive::new(Span::ZERO)
        .cylinders(200)
        .head_at(53)
        .seek_curve(|distance| distance.secs())
}

/// Each cylinder as it is served, given when it is asked for.
fn serve(drive: Drive, ios: &[(u32, u32)]) -> (String, Report) {
    story(|diary| {
        let disk = Disk::new("disk", drive);
        for &(start, cylinder) in ios {
            spawn_after(start.secs(), async move {
                disk.io_at(cylinder).await;
                diary.note(cylinder);
            });
        }
    })
}

#[test]
fn the_textbook_queue() {
    let ios = [98, 183, 37, 122, 14, 124, 65, 67].map(|cylinder| (0, cylinder));
    let upward = "65@12 67@14 98@45 122@69 124@71 183@130";
    for (drive, order, moved) in [
        (
            drive(),
            "98@45 183@130 37@276 122@361 14@469 124@579 65@638 67@640".to_owned(),
            640.0,
        ),
        (
            drive().policy(Sstf::default),
            "65@12 67@14 37@44 14@67 98@151 122@175 124@177 183@236".to_owned(),
            236.0,
        ),
        (
            drive().policy(Look::default),
            format!("{upward} 37@276 14@299"),
            299.0,
        ),
        // 146 up to the edge, and 185 down.
        (
            drive().policy(Scan::default),
            format!("{upward} 37@308 14@331"),
            331.0,
        ),
        // 130 up, 169 back, and 23 up.
        (
            drive().policy(CLook::default),
            format!("{upward} 14@299 37@322"),
            322.0,
        ),
    ] {
        let (ends, report) = serve(drive, &ios);
        assert_eq!(ends, order);
        assert_metrics(
            &report,
            &[
                ("disk.cylinders_moved", moved),
                ("disk.mean_distance", moved / 8.0),
            ],
        );
    }
}

#[test]
fn an_elevator_keeps_its_direction_past_a_nearer_io() {
    let ios = [(0, 43), (1, 45), (1, 3)];
    assert_eq!(
        serve(drive().policy(Look::default), &ios).0,
        "43@10 3@50 45@92"
    );
    assert_eq!(
        serve(drive().policy(Sstf::default), &ios).0,
        "43@10 45@12 3@54"
    );
}

#[test]
fn a_seek_curve_is_asked_only_for_a_move() {
    let drive = drive().seek_curve(|distance| (10 + distance.isqrt()).secs());
    assert_eq!(
        serve(drive, &[(0, 53), (0, 62), (0, 162)]).0,
        "53@0 62@13 162@33"
    );
}

#[test]
fn priority_beats_position_and_a_withdrawn_io_moves_nothing() {
    let (ends, report) = story(|diary| {
        let disk = Disk::new("disk", drive().policy(Sstf::default));
        diary.at(0, "near", disk.io_at(54));
        diary.at(0, "gone", timeout(1.secs(), disk.io_at(199)));
        diary.at(0, "urgent", async move {
            set_priority(1);
            disk.io_at(63).await;
        });
    });
    assert_eq!(ends, "gone@1 urgent@10 near@19");
    assert_metrics(&report, &[("disk.cylinders_moved", 19.0)]);
}

#[test]
fn random_seeks_cross_a_third_of_the_disk() {
    let report = steady_state(100_000.secs(), || {
        let disk = Disk::new("disk", drive());
        spawn(async move {
            loop {
                disk.io().await;
            }
        });
    });
    assert_covers(&report, "disk.mean_distance", (200.0 * 200.0 - 1.0) / 600.0);
}

#[test]
fn a_cylinder_that_does_not_exist_is_named() {
    assert!(
        failure(async { Disk::new("disk", drive()).io_at(200).await }).contains("no cylinder 200")
    );
}

#[cfg(feature = "scenario")]
#[test]
fn a_scenarios_curve_runs_from_the_shortest_seek_to_the_longest() {
    // On four cylinders, moves of 1, 2 and 3 have the chances 6, 4 and 2 in 16.
    for (curve, middle) in [("linear", 2.0), ("square-root", 1.0 + 2.0 * 0.5_f64.sqrt())] {
        let text = format!(
            "model = 'computer'\nrun = {{ duration = '1h', replications = 16 }}\njobs.a = {{ users = 1, burst = '0s' }}\n\
             disks = {{ cylinders = 4, seek_min = '1s', seek_max = '3s', seek_curve = '{curve}' }}"
        );
        let report = sojourn_models::scenario::Source::from_text("seeks", text)
            .load()
            .unwrap()
            .run()
            .unwrap();
        assert_covers(
            &report,
            "disk.0.mean_service",
            (6.0 + 4.0 * middle + 2.0 * 3.0) / 16.0,
        );
    }
}
