//! The `[system]` and `[nodes.N]` tables.

use crate::hpc::Machine;
use crate::scenario::computer;
use crate::scenario::error::Fault;
use crate::scenario::field::{Field, Table};
use crate::scenario::policy::{self, PolicySpec};

const KEYS: [&str; 9] = [
    "switch_overhead",
    "user_slice",
    "message_generation",
    "message_routing",
    "speed",
    "memory_bytes",
    "swap_in_per_byte",
    "swap_out_per_byte",
    "transfer_rate",
];

#[derive(Clone, Default)]
struct MachineSpec {
    machine: Machine,
    policy: PolicySpec,
}

impl MachineSpec {
    /// This, changed by the keys that the table `field` has.
    fn with_keys_of(&self, field: &Field<'_>) -> Result<MachineSpec, Fault> {
        let table = field.table(&[&KEYS[..], &policy::KEYS].concat())?;
        Ok(MachineSpec {
            machine: constants(&table, self.machine.clone())?,
            policy: self.policy.with_keys_of(&table)?,
        })
    }

    fn build(self, node: usize) -> Machine {
        if !self.policy.is_given() {
            return self.machine;
        }
        let policy = self.policy.or_quantum(self.machine.user_slice);
        let cpu = format!("node.{node}.cpu");
        if policy.puts_system_first() {
            self.machine.policy(move || policy.build(&cpu))
        } else {
            self.machine.user_policy(move || policy.build(&cpu))
        }
    }
}

/// `[system]` for every node, changed by `[nodes.N]` for some.
pub(super) fn read(root: &Table<'_>, nodes: usize) -> Result<Vec<Machine>, Fault> {
    let common = root.optional("system", |system| {
        MachineSpec::default().with_keys_of(system)
    })?;
    let mut machines = vec![common.unwrap_or_default(); nodes];
    for (key, field) in root
        .optional("nodes", Field::open_table)?
        .iter()
        .flat_map(Table::fields)
    {
        let Some(node) = key.parse::<usize>().ok().filter(|node| *node < nodes) else {
            return Err(field.fault(format!("`{key}` is not a node from 0 to {}", nodes - 1)));
        };
        machines[node] = machines[node].with_keys_of(&field)?;
    }
    let machines = machines.into_iter().enumerate();
    Ok(machines.map(|(node, spec)| spec.build(node)).collect())
}

fn constants(table: &Table<'_>, machine: Machine) -> Result<Machine, Fault> {
    let machine = table.apply(
        machine,
        "switch_overhead",
        Field::span,
        Machine::switch_overhead,
    )?;
    let machine = table.apply(
        machine,
        "user_slice",
        Field::positive_span,
        Machine::user_slice,
    )?;
    let machine = table.apply(
        machine,
        "message_generation",
        Field::span,
        Machine::message_generation,
    )?;
    let machine = table.apply(
        machine,
        "message_routing",
        Field::span,
        Machine::message_routing,
    )?;
    let machine = table.apply(machine, "speed", computer::speed, Machine::speed)?;
    let machine = table.apply(
        machine,
        "memory_bytes",
        |bytes| bytes.whole(1, 1 << 53),
        Machine::memory_bytes,
    )?;
    let machine = table.apply(
        machine,
        "swap_in_per_byte",
        Field::time_each,
        Machine::swap_in_per_byte,
    )?;
    let machine = table.apply(
        machine,
        "swap_out_per_byte",
        Field::time_each,
        Machine::swap_out_per_byte,
    )?;
    table.apply(
        machine,
        "transfer_rate",
        |rate| rate.real(1e-3, 1e18),
        Machine::transfer_rate,
    )
}
