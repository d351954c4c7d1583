//! Request traces with dates and with headings of their own, and columns to draw from.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sojourn_models::scenario::Samples;

use crate::support::assert_metrics;
use crate::traces::{COMPUTER, assert_refused, replay};

const SECOND: u64 = 1_000_000_000;
/// 14:00 UTC on 2 March 2026, which is 20,514 days after the start of 1970.
const EPOCH: u64 = (20_514 * 86_400 + 14 * 3600) * SECOND;

/// The ways to write an instant so many nanoseconds after that, within its hour.
fn spellings(nanos: u64) -> [String; 7] {
    let clock = |hour: u64| {
        format!(
            "{hour}:{:02}:{:02}.{:09}",
            nanos / SECOND / 60,
            nanos / SECOND % 60,
            nanos % SECOND
        )
    };
    let count = |digits: u32| {
        format!(
            "{}.{:0width$}",
            (EPOCH + nanos) / 10_u64.pow(digits),
            (EPOCH + nanos) % 10_u64.pow(digits),
            width = digits as usize
        )
    };
    [
        format!("2026-03-02 {}", clock(14)),
        // Each row may have a zone of its own.
        if nanos.is_multiple_of(2) {
            format!("2026-03-02T{}Z", clock(14))
        } else {
            format!("2026-03-02T{}+02:00", clock(16))
        },
        format!("02/Mar/2026:{} -0100", clock(13)),
        count(9),
        count(6),
        count(3),
        (EPOCH + nanos).to_string(),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn dates_lose_no_nanosecond(
        first in 0..3000 * SECOND,
        gap in 0..40 * SECOND,
        mark in prop::sample::select(&[",", ";", "\t", "|"][..]),
        order in Just([0, 1, 2]).prop_shuffle(),
    ) {
        for (first, second) in spellings(first).into_iter().zip(spellings(first + gap)) {
            let rows = [["Received", "Route", "CPU (ms)"], [&first, "\"/a,b;c\"", "40000"], [&second, "", "0.001"]];
            let file: String = rows.map(|cells| order.map(|place| cells[place]).join(mark) + "\n").concat();
            let (report, _) = replay(COMPUTER, &file, &["jobs.a.columns={ arrival = 'Received', burst = 'CPU (ms)' }"]);
            // The second request waits until 40 s.
            let response = (report["jobs.a.response.mean"] * 2e9).round() as u64 - 40 * SECOND;
            prop_assert_eq!(response, 40 * SECOND - gap + 1000, "{}", file);
        }
    }
}

#[test]
fn a_column_takes_a_unit_a_number_or_a_format() {
    for (file, columns) in [
        (
            "t,cost\n0,2000\n10,500\n",
            "{ arrival = { column = 't', unit = '100ms' }, burst = { column = 'cost', unit = 'ms' } }",
        ),
        ("x,2,0\ny,0.5,1\n", "{ arrival = 3, burst = 2 }"),
        (
            "t,burst\n02/03/2026 23:59:59,2\n03/03/2026 00:00:00,0.5\n",
            "{ arrival = { column = 't', format = '%d/%m/%Y %H:%M:%S' } }",
        ),
    ] {
        let (report, _) = replay(COMPUTER, file, &[&format!("jobs.a.columns={columns}")]);
        assert_metrics(&report, &[("jobs.a.response.mean", 1.75)]);
    }
}

#[test]
fn a_minimum_beside_a_maximum_is_not_in_minutes() {
    let file = "Arrival min,Arrival max,burst\n0,9,2\n1,9,0.5\n";
    assert_refused(COMPUTER, file, &[], "no header with a column `arrival`");
    let (report, _) = replay(COMPUTER, file, &["jobs.a.columns.arrival=Arrival min"]);
    assert_metrics(&report, &[("jobs.a.response.mean", 1.75)]);
}

#[test]
fn an_ambiguous_trace_is_refused_with_what_to_write() {
    for (file, cause) in [
        (
            "time,timestamp,burst\n1,1700000000,1\n",
            "choose one, as in `columns = { arrival = ",
        ),
        (
            "date,time,burst\n2026-03-02,14:00:00,1\n",
            "both `time` and `date` could be the arrival",
        ),
        (
            "arrival,burst\n02/03/2026 14:00,1\n",
            "day and month may be either way round",
        ),
        (
            "arrival,burst\n2026-03-02T14:00Z,1\n2026-03-02T15:00,1\n",
            "load:3: `arrival` is `2026-03-02T15:00`, but the cells above it are dates with a zone",
        ),
        (
            "arrival,burst\n23:59:59,1\n00:00:01,1\n",
            "seems to be on the next day",
        ),
        ("arrival,burst\n1.7E+12,1\n", "lost its last digits"),
        (
            "arrival,burst\n0,01:30\n",
            "may be hours and minutes, or minutes and seconds",
        ),
    ] {
        assert_refused(COMPUTER, file, &[], cause);
    }
    assert_refused(
        COMPUTER,
        "When,burst\n0,1\n",
        &["jobs.a.columns.arrival=Wehn"],
        "did you mean `When`?",
    );
}

const DRAWN: &str = "model = 'computer'\nrun.duration = '100000.9s'\n\
    distributions.d = { file = 'load', column = 'cpu' }\njobs.a = { interarrival = '10s', burst = 'd' }";

#[test]
fn a_measured_column_is_drawn_with_equal_chance() {
    let (report, warnings) = replay(
        DRAWN,
        "route,cpu\n/a,100\n/b,\n/a,100\n/c,700\n",
        &["distributions.d.unit=ms"],
    );
    assert_metrics(&report, &[("jobs.a.response.max", 0.7)]);
    // Four standard errors of 10,000 draws with a deviation of 0.283.
    assert!((report["jobs.a.response.mean"] - 0.3).abs() < 0.012);
    assert!(warnings.contains("`cpu` is empty in 1 row"), "{warnings}");
    assert!(replay(DRAWN, "cpu\n1\n", &[]).1.contains("has no unit"));
    assert_refused(DRAWN, "cpu\n1\nslow\n", &[], "load:3: `cpu` is `slow`");
    assert_refused(
        DRAWN,
        "route,cpu\n/a,1\nTotal,1\n",
        &[],
        "load:3: it seems to be a row of totals",
    );
    assert_refused(DRAWN, "cpu\n-1\n", &[], "load:2: `cpu` is `-1`");
}

#[test]
fn gaps_between_dates_can_be_drawn() {
    let settings = [
        "distributions.d.gaps=true",
        "jobs.a.interarrival=d",
        "jobs.a.burst=100ms",
    ];
    let (report, _) = replay(
        DRAWN,
        "cpu\n2026-03-02 14:00:00\n2026-03-02 14:33:20\n2026-03-02 14:16:40\n",
        &settings,
    );
    assert_metrics(&report, &[("jobs.a.completed", 100.0)]);
}

#[test]
fn the_dates_of_a_spreadsheet_get_a_warning() {
    let file = "arrival,burst\n46083.5,1\n46083.50001,1\n";
    assert!(
        replay(COMPUTER, file, &[])
            .1
            .contains("a spreadsheet's dates in days")
    );
    // The second comes after 0.864 s.
    let (report, _) = replay(
        COMPUTER,
        file,
        &["jobs.a.columns.arrival={ column = 1, unit = 'd' }"],
    );
    assert_metrics(&report, &[("jobs.a.response.max", 1.136)]);
}

#[test]
fn the_heading_of_a_lone_column_may_have_several_words() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("times.csv");
    for (heading, seconds) in [("response time", [2.0, 5.0]), ("CPU (ms)", [0.002, 0.005])] {
        std::fs::write(&path, format!("{heading}\n2\n5\n")).unwrap();
        let samples = Samples::builder().read(&path).unwrap();
        assert_eq!(samples.heading(), Some(heading));
        assert_eq!(samples.numbers().collect::<Vec<f64>>(), seconds);
    }
}

#[test]
fn a_row_that_lacks_its_value_is_not_taken_for_the_header() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("times.csv");
    let read = |text: &str| {
        std::fs::write(&path, text).unwrap();
        Samples::builder().read(&path)
    };
    for text in [
        "CPU (ms)\n2\n-\n5\n",
        "host,CPU (ms)\nweb,\nweb,2\ndb,5\n",
        "Monday\nhost,CPU (ms)\nweb,-\ndb,\nweb,2\ndb,5\n",
    ] {
        let samples = read(text).unwrap();
        assert_eq!(
            samples.numbers().collect::<Vec<f64>>(),
            [0.002, 0.005],
            "{text}"
        );
    }
    for (text, line) in [
        ("CPU (ms)\nNaN\n2\n5\n", 2),
        ("CPU (ms)\n2\n5\nNaN\n", 4),
        ("host,CPU (ms)\nweb,NaN\ndb,5\n", 2),
    ] {
        let error = read(text).unwrap_err().to_string();
        assert!(
            error.contains(&format!("times.csv:{line}: `CPU (ms)` is `NaN`")),
            "{error}"
        );
    }
}
