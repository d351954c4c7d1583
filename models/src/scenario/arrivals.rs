//! The keys of arrivals from outside, which every model has: `interarrival` or `phases`, and `group`.

use sojourn::{Arrivals, Dist, Span};

use super::declaration::{Declaration, declare};
use super::error::KeyError;
use super::field::{Field, Table};
use super::key;

/// The arrival keys of a table that must have arrivals. `help` describes `interarrival`.
pub(super) fn required_keys(help: &str) -> Vec<Declaration> {
    keys(help, "required, or `phases`", &[], &["interarrival"])
}

/// The arrival keys of a table that may have no arrivals. They are refused beside any of the keys `rivals`.
pub(super) fn optional_keys(help: &str, rivals: &[&'static str]) -> Vec<Declaration> {
    keys(help, "", rivals, &[])
}

fn keys(
    help: &str,
    absence: &str,
    rivals: &[&'static str],
    required: &'static [&'static str],
) -> Vec<Declaration> {
    let phase = declare![
        key::positive_drawn_time("interarrival", "The time between arrivals in this phase")
            .otherwise("no arrivals"),
        key::positive_drawn_time(
            "lasts",
            "How long the phase lasts. They are taken in turn, and over again"
        ),
    ];
    declare![
        key::positive_drawn_time("interarrival", help)
            .otherwise(absence)
            .excludes(rivals),
        key::list_of_tables("phases", phase)
            .otherwise("")
            .excludes(&["interarrival"])
            .excludes(rivals)
            .stands_for(required),
        key::drawn_count("group", "How many come at each arrival")
            .default("1")
            .excludes(rivals),
    ]
}

pub(super) fn required(table: &Table<'_>) -> Result<Arrivals, KeyError> {
    optional(table)?.ok_or_else(|| table.missing("interarrival"))
}

pub(super) fn optional(table: &Table<'_>) -> Result<Option<Arrivals>, KeyError> {
    let steady = table
        .maybe::<Dist<Span>>("interarrival")?
        .map(Arrivals::from);
    let arrivals = steady.or(table.optional("phases", phases)?);
    let Some(group) = table.get("group") else {
        return Ok(arrivals);
    };
    let arrivals =
        arrivals.ok_or_else(|| group.error("it needs `interarrival` or `phases` too"))?;
    match arrivals.group(group.dist::<u64>()?) {
        arrivals if arrivals.is_empty() => Err(group.error("it is always zero")),
        arrivals => Ok(Some(arrivals)),
    }
}

fn phases(list: &Field<'_>) -> Result<Arrivals, KeyError> {
    let mut arrivals = Arrivals::in_phases();
    for phase in list.list()? {
        let phase = phase.table()?;
        let lasts: Dist<Span> = phase.value("lasts")?;
        arrivals = match phase.maybe::<Dist<Span>>("interarrival")? {
            Some(interarrival) => arrivals.phase(interarrival, lasts),
            None => arrivals.pause(lasts),
        };
    }
    if arrivals.is_empty() {
        return Err(
            list.error("nothing would arrive: some phase must last at least its `interarrival`")
        );
    }
    Ok(arrivals)
}
