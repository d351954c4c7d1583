use sojourn::Rate;
use sojourn::prelude::*;

use crate::support::panic_message;

#[test]
fn units_are_whole_nanoseconds() {
    assert_eq!(1.days().as_nanos(), 86_400_000_000_000);
    assert_eq!(0.1.secs() + 0.2.secs(), 0.3.secs());
    assert_eq!(1.5.hours(), 90.mins());
    assert_eq!((1.4.nanos(), 1.6.nanos()), (1.nanos(), 2.nanos()));
    assert_eq!(200_000.0.days(), 200_000.days());
    assert_eq!(
        (3.secs() * 2, 3.secs() * 0.5, 3.secs() / 2.0),
        (6.secs(), 1500.millis(), 1500.millis())
    );
    assert_eq!(3.secs() / 2.secs(), 1.5);
}

#[test]
fn negative_and_nan_are_errors() {
    assert!(panic_message(|| (-1).secs()).contains("negative"));
    assert!(panic_message(|| (-0.5).secs()).contains("negative"));
    assert!(panic_message(|| 1.secs() - 2.secs()).contains("negative"));
    assert!(panic_message(|| f64::NAN.secs()).contains("NaN"));
}

#[test]
fn spans_print_exactly_and_parse_back() {
    for text in ["0s", "7ns", "1.5us", "250ms", "100s", "1.000000001s"] {
        assert_eq!(text.parse::<Span>().unwrap().to_string(), text);
    }
    for (text, span) in [
        (" 500 MS ", 500.millis()),
        ("3µs", 3.micros()),
        ("1e3ms", 1.secs()),
        ("1,5\u{a0}s", 1500.millis()),
        ("0,250s", 250.millis()),
        ("1\u{202f}500 ms", 1500.millis()),
        ("2 Hours", 120.mins()),
        ("1_440min", 1.days()),
    ] {
        assert_eq!(text.parse(), Ok(span));
    }
}

#[test]
fn a_bad_time_says_why() {
    let cases = [
        ("5", "needs a unit"),
        ("5m", "not a unit"),
        ("-1s", "negative"),
        ("1,500ms", "thousands or decimals"),
        ("1 5s", "not a time"),
        ("1e9d", "584"),
        ("soon", "not a time"),
        ("NaN s", "not a time"),
    ];
    for (text, cause) in cases {
        let error = text.parse::<Span>().unwrap_err().to_string();
        assert!(error.contains(cause), "{text}: {error}");
    }
}

#[test]
fn a_rate_carries_its_remainder() {
    let mut thirds = Rate::per_second(3.0);
    let nanos = [(); 3].map(|()| thirds.time_for(1.0).as_nanos());
    assert_eq!(nanos, [333_333_333, 333_333_334, 333_333_333]);

    let mut fast: Rate = "0.3ns".parse().unwrap();
    assert_eq!(
        (0..1_000_000).map(|_| fast.time_for(1.0)).sum::<Span>(),
        300.micros()
    );
}
