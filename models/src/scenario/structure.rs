//! The parameter file of a communicating structure that is built in Rust.

use std::sync::Arc;

use super::context::Build;
use super::declaration::{Declaration, Shape, declare};
use super::error::KeyError;
use super::field::Table;
use super::key;
use crate::structures::{DesignBuilder, Settings, Steps, StructureError};

type Attach = fn(DesignBuilder, String, Settings) -> DesignBuilder;

/// For each type of part: its table of patterns, its noun in errors, and the builder's method.
const SORTS: [(&str, &str, Attach); 3] = [
    ("nodes", "node", DesignBuilder::nodes),
    ("links", "link", DesignBuilder::links),
    ("memories", "memory", DesignBuilder::memories),
];

/// Left out, a key has the value of a less specific pattern, or that given in Rust.
const AS_BUILT: &str = "";

fn servers(help: &str) -> Declaration {
    key::whole("servers", 1..=100_000, help)
        .otherwise(AS_BUILT)
        .sets(Settings::servers)
        .declaration()
}

pub(super) fn link_keys() -> Vec<Declaration> {
    let mut keys = declare![
        key::baud("The speed of the links that match this pattern. The most specific pattern wins")
            .otherwise(AS_BUILT)
            .sets(Settings::baud),
        key::time("propagation", "The delay of these links after sending")
            .otherwise(AS_BUILT)
            .sets(Settings::propagation),
    ];
    keys.push(servers("How many messages each carries at once"));
    keys
}

pub(super) fn keys() -> Vec<Declaration> {
    let service = |help: &str| {
        key::drawn_time("service", help)
            .otherwise(AS_BUILT)
            .sets(Settings::service)
    };
    let numbers = Shape::named(Shape::Number(f64::MIN, f64::MAX));
    let values = || {
        key::raw(
            "values",
            numbers.clone(),
            "A number of your own, for `Part::value`",
        )
        .otherwise(AS_BUILT)
    };
    let mut nodes = declare![
        service("The time that the nodes that match this pattern spend on an item for them"),
        key::drawn_time(
            "forwarding",
            "The time that they spend on an item that they send or pass on"
        )
        .otherwise(AS_BUILT)
        .sets(Settings::forwarding),
        key::flag(
            "waits",
            "Whether these nodes stay busy until the next node has stored the item"
        )
        .otherwise(AS_BUILT)
        .sets(Settings::waits),
        values(),
    ];
    nodes.push(servers("How many items each handles at once"));
    let links = [
        link_keys(),
        declare![service("The time that they add to any item"), values()],
    ]
    .concat();
    let mut memories = declare![
        key::whole(
            "capacity",
            1..=u64::MAX,
            "How many items the memories that match this pattern hold"
        )
        .otherwise(AS_BUILT)
        .sets(Settings::capacity),
        values(),
    ];
    memories.push(servers("How many processes can hold each at once"));
    declare![
        key::tables("nodes", nodes).otherwise(""),
        key::tables("links", links).otherwise(""),
        key::tables("memories", memories).otherwise(""),
    ]
}

pub(super) fn read(
    root: &Table<'_>,
    mut builder: DesignBuilder,
    steps: fn() -> Steps,
) -> Result<Build, KeyError> {
    for (section, _, attach) in SORTS {
        for (pattern, field) in root.named(section)? {
            let table = field.table()?;
            let mut settings = table.configure(Settings::new())?;
            for (name, value) in table.named("values")? {
                settings = settings.value(name, value.real(f64::MIN, f64::MAX)?);
            }
            builder = attach(builder, pattern.to_owned(), settings);
        }
    }
    let design = builder.build().map_err(|error| blame(root, &error))?;
    Ok(Arc::new(move || {
        if let Err(error) = design.start_with(&steps()) {
            panic!("{error}");
        }
    }))
}

/// Points at the pattern that matches nothing, if the scenario has it.
fn blame(root: &Table<'_>, error: &StructureError) -> KeyError {
    let field = match error {
        StructureError::NoMatch { pattern, kind, .. } => {
            let section = SORTS.iter().find(|(_, noun, _)| noun == kind);
            section.and_then(|(section, ..)| root.get(section)?.open_table().ok()?.get(pattern))
        }
        StructureError::Invalid { .. } => None,
    };
    field.map_or_else(|| root.error(error), |field| field.error(error))
}
