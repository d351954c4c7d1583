//! The keys of the `[sweep]` table, which `sweep.rs` reads.

use std::sync::LazyLock;

use sojourn::Sweep;

use super::declaration::{Shape, declare};
use super::key;

pub(super) static SWEEP: LazyLock<Shape> = LazyLock::new(|| {
    let by_key = || Shape::named(Shape::Any);
    let chart = declare![
        key::text("title", "The heading of a chart on the sweep's page").otherwise(""),
        key::texts("metrics", "What the chart shows"),
        key::text("along", "The factor on its horizontal axis").otherwise(""),
        key::text("lines", "The factor that has a line for each value").otherwise(""),
        key::raw("at", by_key(), "Where another factor stands").otherwise(""),
    ];
    Shape::Table(declare![
        key::raw(
            "vary",
            by_key(),
            "The values that `sojourn sweep` gives this key, or levels of the form { label, set }"
        )
        .otherwise(""),
        key::texts("metrics", "The metrics that a sweep keeps")
            .otherwise("all")
            .sets(Sweep::metrics),
        key::list_of_tables("charts", chart).otherwise(""),
    ])
});

/// A level that sets any number of keys.
pub(super) static NAMED_LEVEL: LazyLock<Shape> = LazyLock::new(|| {
    Shape::Table(declare![
        key::raw("label", Shape::Any, "What it is called"),
        key::raw("set", Shape::named(Shape::Any), "The keys that it sets").otherwise(""),
    ])
});
