//! The `[quotas.NAME]` tables, and the classes that join them.

use super::cpu::CpuSpec;
use crate::computer::Quota;
use crate::scenario::context::Context;
use crate::scenario::declaration::{Declaration, declare};
use crate::scenario::error::KeyError;
use crate::scenario::field::{Field, Table};
use crate::scenario::key;

pub(super) fn keys() -> Vec<Declaration> {
    declare![
        key::positive_time(
            "runtime",
            "How long its classes together may run in each period"
        ),
        key::positive_time("period", "How often the runtime is renewed"),
    ]
}

/// The quotas of `root`, with the classes in `jobs` that name them.
pub(super) fn read(
    root: &Table<'_>,
    jobs: &Table<'_>,
    cpu: &CpuSpec,
    context: &mut Context,
) -> Result<Vec<Quota>, KeyError> {
    let tables = root.optional("quotas", Field::open_table)?;
    let names: Vec<&str> = tables.iter().flat_map(Table::keys).collect();
    let mut members: Vec<(&str, &str)> = Vec::new();
    for (class, field) in jobs.fields() {
        let Some(field) = field.open_table()?.get("quota") else {
            continue;
        };
        let name = field.text()?;
        if !names.contains(&name) {
            let error = field.error(format!("there is no `[quotas.{name}]`"));
            return Err(error.suggest(name, names.iter().copied()));
        } else if cpu.policy.is_processor_sharing() {
            return Err(field.error(
                "a quota cannot be used with `processor-sharing`; use `round-robin` with a short quantum",
            ));
        }
        members.push((name, class));
    }

    let mut quotas = Vec::new();
    for (name, field) in tables.iter().flat_map(Table::fields) {
        let table = field.table()?;
        let (runtime, period) = (table.value("runtime")?, table.value("period")?);
        let joined = members.iter().filter(|(quota, _)| *quota == name);
        let classes: Vec<&str> = joined.map(|(_, class)| *class).collect();
        if classes.is_empty() {
            context.warnings.push(format!(
                "no class has `quota = \"{name}\"`, so it limits nothing"
            ));
        } else {
            context.warn_if_frequent(&table, "period", period, 1);
            quotas.push(Quota::new(name, runtime, period).classes(classes));
        }
    }
    Ok(quotas)
}
