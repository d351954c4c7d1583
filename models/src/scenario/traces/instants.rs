//! The instants in a column: times from the start, counts since 1970, dates, or times of day.

use std::ops::Range;

use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::fmt::{rfc2822, strtime, temporal::Pieces};
use jiff::tz::Offset;
use sojourn::Span;

use super::values::{self, Decimal, SECOND, name_of_unit};

const NANOS: i128 = SECOND.as_nanos() as i128;
/// An instant this late, over three years, is taken for a date.
const LEAST_DATE: i128 = 100_000_000 * NANOS;
/// The years 1995 to 2100. A count has a unit in which it falls here, or none; clock ticks since 1601 or the year 1 have none.
const LIKELY_DATES: Range<i128> = 788_918_400 * NANOS..4_102_444_800 * NANOS;
/// The years 2000 to 2050 as a spreadsheet counts them, in days since 1900, when those are taken for seconds.
const SPREADSHEET_DATES: Range<i128> = 36_526 * NANOS..54_789 * NANOS;
/// Layouts beside ISO 8601 and RFC 2822 that can mean only one thing.
const LAYOUTS: [&str; 8] = [
    "%d/%b/%Y:%H:%M:%S%.f %z",
    "%d/%b/%Y:%H:%M:%S%.f",
    "%d.%m.%Y %H:%M:%S%.f",
    "%d.%m.%Y %H:%M",
    "%d-%b-%Y %H:%M:%S%.f",
    "%d %b %Y %H:%M:%S%.f",
    "%b %d, %Y %H:%M:%S%.f",
    "%a %b %e %H:%M:%S %Y",
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Notation {
    /// Numbers, with the unit of those that have none.
    Count(Span),
    Date {
        has_zone: bool,
    },
    TimeOfDay,
}

impl Notation {
    fn describe(self) -> String {
        match self {
            Notation::Count(unit) => format!("in {}", name_of_unit(unit)),
            Notation::Date { has_zone: true } => "dates with a zone".to_owned(),
            Notation::Date { has_zone: false } => "dates without a zone".to_owned(),
            Notation::TimeOfDay => "times of day".to_owned(),
        }
    }
}

/// Reads the cells of one column, which must all be written in one way.
#[derive(Clone, Default)]
pub(super) struct Instants {
    /// A layout of dates, as `strptime` takes it.
    pub(super) format: Option<String>,
    notation: Option<Notation>,
    last: i128,
    has_fraction: bool,
    is_unlike_days: bool,
}

impl Instants {
    /// Reads a cell as nanoseconds from the start, from 1970 or from midnight. An error completes "the
    /// cell is `x`, ...".
    pub(super) fn read(&mut self, text: &str, unit: Option<Span>) -> Result<i128, String> {
        let (nanos, notation) = self.parse(text, unit)?;
        // Zero is the same in every unit, and logs write it for a date that never came.
        if nanos == 0 && matches!(notation, Notation::Count(_)) {
            return Ok(0);
        }
        self.has_fraction |= !self.is_unlike_days && nanos % NANOS != 0;
        self.is_unlike_days |= !SPREADSHEET_DATES.contains(&nanos);
        let earlier = *self.notation.get_or_insert(notation);
        if earlier != notation {
            return Err(format!(
                "but the cells above it are {}: write them all in one way",
                earlier.describe()
            ));
        }
        if notation == Notation::TimeOfDay
            && nanos + 12 * 3600 * NANOS < std::mem::replace(&mut self.last, nanos)
        {
            return Err(
                "which seems to be on the next day: write each time with its date".to_owned(),
            );
        }
        Ok(nanos)
    }

    fn parse(&self, text: &str, unit: Option<Span>) -> Result<(i128, Notation), String> {
        if let Some(format) = &self.format {
            return in_layout(text, format)
                .map_err(|why| format!("not a date in the format `{format}`: {why}"));
        } else if !text.contains(':')
            && let Some(number) = Decimal::parse(text)
        {
            return count(number, unit);
        } else if let Some(date) = date(text) {
            return Ok(date);
        } else if let Some(nanos) = values::on_a_clock(text) {
            return Ok((nanos, Notation::TimeOfDay));
        }
        match text.parse::<Span>() {
            Ok(span) => Ok((span.as_nanos().into(), Notation::Count(unit.unwrap_or(SECOND)))),
            Err(_) if text.matches('/').count() == 2 => Err(
                "whose day and month may be either way round: give its column a `format` under `columns`, such as `{ column = \"…\", format = \"%d/%m/%Y %H:%M:%S\" }`".to_owned(),
            ),
            Err(_) => Err("not a time such as `1.5` (seconds) or `250ms`, nor a date such as `2026-03-02 14:30:00`".to_owned()),
        }
    }

    /// Whether the instants are dates or times of day, so that a run starts at the `first` and not at zero.
    pub(super) fn count_from_first(&self, first: i128) -> bool {
        first >= LEAST_DATE || !matches!(self.notation, None | Some(Notation::Count(_)))
    }

    /// Whether the cells so far are numbers that all look like the dates of a spreadsheet.
    pub(super) fn may_be_days(&self) -> bool {
        self.unit() == Some(SECOND) && self.has_fraction && !self.is_unlike_days
    }

    /// The unit, if the cells are numbers.
    pub(super) fn unit(&self) -> Option<Span> {
        match self.notation {
            Some(Notation::Count(unit)) => Some(unit),
            _ => None,
        }
    }

    pub(super) fn describe(&self) -> Option<String> {
        self.notation.map(Notation::describe)
    }

    /// An instant of this column, as a user would write it.
    pub(super) fn show(&self, nanos: i128) -> String {
        let date = Timestamp::from_nanosecond(nanos).ok();
        match (self.notation, date) {
            (Some(Notation::Date { has_zone: false }), Some(date)) => {
                Offset::UTC.to_datetime(date).to_string()
            }
            (Some(Notation::TimeOfDay), Some(date)) => {
                Offset::UTC.to_datetime(date).time().to_string()
            }
            (_, Some(date)) if self.count_from_first(nanos) => date.to_string(),
            _ => u64::try_from(nanos).map_or_else(
                |_| format!("{nanos}ns"),
                |nanos| Span::from_nanos(nanos).to_string(),
            ),
        }
    }
}

/// Reads a number as an instant. Without a `unit` it is seconds, unless it is too large for that and is
/// a date in a smaller unit.
fn count(number: Decimal, unit: Option<Span>) -> Result<(i128, Notation), String> {
    let is_short = |unit: &Span| {
        number
            .nanos(*unit)
            .is_some_and(|nanos| nanos <= u64::MAX.into())
    };
    let is_date = |unit: &Span| {
        number
            .nanos(*unit)
            .is_some_and(|nanos| LIKELY_DATES.contains(&nanos))
    };
    let smaller = || {
        [1_000_000, 1000, 1]
            .map(Span::from_nanos)
            .into_iter()
            .find(is_date)
    };
    let unit = unit
        .or_else(|| Some(SECOND).filter(is_short))
        .or_else(smaller);
    let (nanos, unit) = unit.and_then(|unit| Some((number.nanos(unit)?, unit))).ok_or(
        "too large for seconds, and no date since 1995 in a smaller unit: give its column a `unit` under `columns`",
    )?;
    if number.exponent > 3 && LIKELY_DATES.contains(&nanos) && unit < SECOND {
        return Err(
            "a date that has lost its last digits, as in a spreadsheet: export the column in full"
                .to_owned(),
        );
    }
    Ok((nanos, Notation::Count(unit)))
}

fn instant(clock: DateTime, offset: Option<Offset>) -> Result<(i128, Notation), jiff::Error> {
    let nanos = offset
        .unwrap_or(Offset::UTC)
        .to_timestamp(clock)?
        .as_nanosecond();
    Ok((
        nanos,
        Notation::Date {
            has_zone: offset.is_some(),
        },
    ))
}

fn in_layout(text: &str, layout: &str) -> Result<(i128, Notation), jiff::Error> {
    let parts = strtime::parse(layout, text)?;
    instant(parts.to_datetime()?, parts.offset())
}

fn iso(text: &str) -> Option<(i128, Notation)> {
    let pieces = Pieces::parse(text).ok()?;
    let clock = pieces.date().to_datetime(pieces.time().unwrap_or_default());
    instant(clock, pieces.to_numeric_offset()).ok()
}

fn date(text: &str) -> Option<(i128, Notation)> {
    let text = text.trim_matches(['[', ']']);
    let nearly_iso = || {
        let joined = text.replace('/', "-").replace(" +", "+").replace(" -", "-");
        let zoneless = [" UTC", " GMT", " Z"]
            .iter()
            .find_map(|zone| joined.strip_suffix(zone));
        zoneless.map_or_else(
            || iso(&joined),
            |rest| {
                iso(rest)
                    .filter(|(_, notation)| *notation == Notation::Date { has_zone: true })
                    .or_else(|| iso(&format!("{rest}Z")))
            },
        )
    };
    let in_mail = || {
        let instant = rfc2822::DateTimeParser::new().parse_timestamp(text).ok()?;
        Some((instant.as_nanosecond(), Notation::Date { has_zone: true }))
    };
    let in_another = || {
        LAYOUTS
            .iter()
            .find_map(|layout| in_layout(text, layout).ok())
    };
    iso(text)
        .or_else(nearly_iso)
        .or_else(in_another)
        .or_else(in_mail)
}
