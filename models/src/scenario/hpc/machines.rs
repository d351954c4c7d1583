//! The `[system]` and `[nodes.N]` tables.

use crate::hpc::Machine;
use crate::network::Topology;
use crate::scenario::context::Context;
use crate::scenario::declaration::{Absence, Declaration, declare};
use crate::scenario::document::Node;
use crate::scenario::error::{KeyError, Origin};
use crate::scenario::field::{Field, Table};
use crate::scenario::plugins::Plugins;
use crate::scenario::plugins::cpu_policies::Scheduling;
use crate::scenario::policy::PolicySpec;
use crate::scenario::{key, network};

pub(super) fn keys(plugins: &Plugins) -> Vec<Declaration> {
    let mut keys = declare![
        key::time(
            "switch_overhead",
            "The CPU time of each launch of a user process"
        )
        .default("100ms")
        .sets(Machine::switch_overhead),
        key::positive_time(
            "user_slice",
            "How long a user process runs while others wait. It is not scaled by `speed`"
        )
        .default("500ms")
        .sets(Machine::user_slice),
        key::time("message_generation", "The CPU time to send a message")
            .default("200ms")
            .sets(Machine::message_generation),
        key::time(
            "message_routing",
            "The CPU time at every node that a message reaches"
        )
        .default("100ms")
        .sets(Machine::message_routing),
        key::speed("speed", "Divides all CPU work")
            .default("1")
            .sets(Machine::speed),
        key::whole("memory_bytes", 1..=1 << 53, "The memory for user processes")
            .otherwise("one process")
            .sets(Machine::memory_bytes),
        key::time_each(
            "swap_in_per_byte",
            "The CPU time to swap a byte in. It may be under 1 ns"
        )
        .default("0s")
        .sets(Machine::swap_in_per_byte),
        key::time_each("swap_out_per_byte", "The CPU time to swap a byte out")
            .default("0s")
            .sets(Machine::swap_out_per_byte),
        key::number(
            "transfer_rate",
            1e-3..=1e18,
            "The speed between memory and disk"
        )
        .unit("bytes/s")
        .otherwise("no time")
        .sets(Machine::transfer_rate),
        plugins
            .policies
            .choice(
                "policy",
                "Which user process runs next. System processes stay above them"
            )
            .default("hpc"),
    ];
    for key in plugins.policies.keys() {
        let key = keys.push_mut(key);
        if key.name == "quantum" {
            key.absence = Absence::Means("`user_slice`".to_owned());
        }
    }
    keys
}

/// The machine of each node: as `[system]` says, with any changes from its `[nodes.N]`.
pub(super) fn read(
    root: &Table<'_>,
    topology: &Topology,
    context: &mut Context,
) -> Result<Vec<Machine>, KeyError> {
    let system = root.table("system")?;
    let mut own_tables: Vec<Option<Table<'_>>> = (0..topology.nodes()).map(|_| None).collect();
    for (key, field) in root.named("nodes")? {
        let node = network::node_of_table(key, &field, topology, context)?;
        own_tables[node] = Some(field.table()?);
    }
    let common_nodes = own_tables.iter().filter(|own| own.is_none()).count();
    let own = own_tables.iter().flatten().map(|own| (own, 1));
    for (table, count) in own.chain([(&system, common_nodes.max(1))]) {
        if let Some(slice) = table.maybe("user_slice")? {
            context.warn_if_frequent(table, "user_slice", slice, count);
        }
    }
    let common = system.configure(Machine::default())?;
    let machine = |(node, own): (usize, &Option<Table<'_>>)| match own {
        Some(own) => with_policy(
            own.configure(common.clone())?,
            node,
            &[own, &system],
            context,
        ),
        None => with_policy(common.clone(), node, &[&system], context),
    };
    own_tables.iter().enumerate().map(machine).collect()
}

fn with_policy(
    machine: Machine,
    node: usize,
    tables: &[&Table<'_>],
    context: &mut Context,
) -> Result<Machine, KeyError> {
    let quantum = format!("{{ quantum = '{}ns' }}", machine.user_slice.as_nanos());
    let quantum = Node::from_text(&quantum, &Origin::WholeFile);
    let fallback = Field::root(&quantum).open_table()?;
    let Some(policy) = PolicySpec::read(&[tables, &[&fallback]].concat(), context)? else {
        return Ok(machine);
    };
    let cpu = format!("node.{node}.cpu");
    Ok(match policy.scheduling.clone() {
        // This policy puts system work first itself, so it needs no wrapper that does.
        Scheduling::Policy(make) if policy.name == "hpc" => machine.policy(move || make(&cpu)),
        _ => machine.user_policy(move || policy.build(&cpu)),
    })
}
