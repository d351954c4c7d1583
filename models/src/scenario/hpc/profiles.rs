//! The `[profiles.NAME]` tables.

use sojourn::{Dist, Span};

use crate::hpc::{Machine, Profile};
use crate::scenario::declaration::{Declaration, declare};
use crate::scenario::error::KeyError;
use crate::scenario::field::{Field, Table};
use crate::scenario::key;

pub(super) fn keys() -> Vec<Declaration> {
    declare![
        key::drawn_time("cpu_time", "How long a process computes until it completes")
            .otherwise("for ever")
            .sets(Profile::cpu_time),
        key::drawn_time(
            "request_interval",
            "How long it computes between remote requests"
        )
        .otherwise("none")
        .needs("remote_profile"),
        key::text(
            "remote_profile",
            "The profile that serves its requests. That needs a `cpu_time`, and makes no requests"
        )
        .otherwise("")
        .needs("request_interval"),
        key::positive_drawn_time(
            "long_wait_interval",
            "How long it computes between waits that give up the CPU"
        )
        .otherwise("none")
        .needs("long_wait"),
        key::drawn_time("long_wait", "The length of such a wait")
            .otherwise("")
            .needs("long_wait_interval"),
        key::positive_drawn_time(
            "short_wait_interval",
            "How long it computes between waits that keep the CPU"
        )
        .otherwise("none")
        .needs("short_wait"),
        key::drawn_time("short_wait", "The length of such a wait")
            .otherwise("")
            .needs("short_wait_interval"),
        key::drawn_count(
            "message_bytes",
            "The size of its requests, or of its response"
        )
        .default("100")
        .sets(Profile::message_bytes),
        key::drawn_count(
            "memory_bytes",
            "Its size in memory, drawn once for each process. It must always fit"
        )
        .default("0")
        .sets(Profile::memory_bytes),
        key::whole(
            "priority",
            i32::MIN..=i32::MAX,
            "Higher goes first, under the two priority policies"
        )
        .default("0")
        .sets(Profile::priority),
    ]
}

pub(super) struct Profiles<'a>(Table<'a>);

impl<'a> Profiles<'a> {
    /// Checks every profile, whether it is used or not.
    pub(super) fn checked(table: Table<'a>) -> Result<Profiles<'a>, KeyError> {
        let profiles = Profiles(table);
        (profiles.0.fields()).try_for_each(|(_, profile)| profiles.read(&profile).map(drop))?;
        Ok(profiles)
    }

    /// The profile that `name` refers to.
    pub(super) fn find(&self, name: &Field<'a>) -> Result<Field<'a>, KeyError> {
        let text = name.text()?;
        (self.0.get(text)).ok_or_else(|| {
            name.error(format!("there is no profile `{text}`"))
                .suggest(text, self.0.keys())
        })
    }

    pub(super) fn read(&self, field: &Field<'a>) -> Result<Profile, KeyError> {
        let table = field.table()?;
        let time = |key: &str| table.maybe::<Dist<Span>>(key);
        let mut profile = table.configure(Profile::new())?;
        if let Some((interval, name)) = time("request_interval")?.zip(table.get("remote_profile")) {
            profile = profile.requests(interval, self.read_remote(&name)?);
        }
        if let Some((interval, length)) = time("long_wait_interval")?.zip(time("long_wait")?) {
            profile = profile.long_waits(interval, length);
        }
        if let Some((interval, length)) = time("short_wait_interval")?.zip(time("short_wait")?) {
            profile = profile.short_waits(interval, length);
        }
        Ok(profile)
    }

    fn read_remote(&self, name: &Field<'a>) -> Result<Profile, KeyError> {
        let (field, text) = (self.find(name)?, name.text()?);
        let table = field.table()?;
        if table.get("cpu_time").is_none() {
            return Err(name.error(format!(
                "`{text}` has no `cpu_time`, so it would never respond"
            )));
        }
        if table.get("request_interval").is_some() {
            return Err(name.error(format!(
                "`{text}` makes requests, which only a local process can"
            )));
        }
        self.read(&field)
    }
}

/// Checks that a profile's processes fit in the memory of each of `nodes`.
pub(super) fn check_memory(
    profile: &Table<'_>,
    machines: &[Machine],
    mut nodes: impl Iterator<Item = usize>,
) -> Result<(), KeyError> {
    let Some(field) = profile.get("memory_bytes") else {
        return Ok(());
    };
    let largest = field.dist::<u64>()?.max();
    match nodes.find(|node| !machines[*node].can_hold(largest)) {
        Some(node) => Err(field.error(format!(
            "it can be more than the `memory_bytes` of node {node}"
        ))),
        None => Ok(()),
    }
}
