//! Noticing, before anything is built, that a run would exhaust memory or take very long.

use sojourn::Span;

use super::context::Context;
use super::error::KeyError;
use super::field::Table;
use super::plan::MOST_PROCESSES;

/// This many events take minutes to simulate.
const MANY_EVENTS: f64 = 1e9;
/// The keys that count the processes which exist from the start, as (model, section, key).
const POPULATIONS: [(&str, &str, &str); 2] = [
    ("computer", "jobs", "users"),
    ("queueing", "classes", "customers"),
];

/// Refuses a scenario of `model` that would start with more processes than its run may have.
pub(super) fn check_population(model: &str, root: &Table<'_>) -> Result<(), KeyError> {
    let limit: usize = root.table("run")?.value("max_processes")?;
    let mut total = 0;
    for (_, section, key) in POPULATIONS.iter().filter(|(owner, ..)| *owner == model) {
        let Some(section) = root.get(section) else {
            continue;
        };
        for (_, entry) in section.open_table()?.fields() {
            let Some(count) = entry.open_table()?.get(key) else {
                continue;
            };
            total += count.whole(0, usize::MAX)?;
            // A limit below the default is enforced by the run instead, so that a sweep loses only this point.
            if total > limit.max(MOST_PROCESSES) {
                let error = count.error(format!(
                    "this makes {total} processes in all, which is over the limit of {limit}"
                ));
                return Err(
                    error.help("raise `run.max_processes`, if there is memory for about 1 kB each")
                );
            }
        }
    }
    Ok(())
}

impl Context {
    /// Warns if something that `key` of `table` sets would recur so often that a run takes very long.
    /// It comes every `interval` at each of `places`, such as cores.
    pub(super) fn warn_if_frequent(
        &mut self,
        table: &Table<'_>,
        key: &str,
        interval: Span,
        places: usize,
    ) {
        let Some((field, duration)) = table.get(key).zip(self.duration) else {
            return;
        };
        let events = duration / interval * places as f64;
        if events < MANY_EVENTS {
            return;
        }
        let warning = field.error(format!(
            "one every {interval} makes up to {events:.1e} events in a run of {duration}, \
             which may take very long: lengthen it, or shorten the run"
        ));
        if !self.warnings.iter().any(|known| known == warning.message()) {
            self.warnings.push(warning.message().to_owned());
        }
    }
}
