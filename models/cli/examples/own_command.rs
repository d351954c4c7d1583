//! The whole command `sojourn`, with one more CPU policy:
//!
//! ```sh
//! cargo run --release --example own_command -- compare time-sharing --vary cpu.policy=round-robin,least-attained
//! ```

use std::collections::BTreeMap;
use std::process::ExitCode;

use sojourn::prelude::*;
use sojourn_cli::{Registry, key};
use sojourn_models::computer::{Burst, Policy};

/// The burst that has run least so far goes first, for at most `slice`.
struct LeastAttained {
    slice: Span,
    queue: BTreeMap<(Span, u64), Burst>,
}

impl Policy for LeastAttained {
    fn push(&mut self, burst: Burst) {
        let attained = burst.size() - burst.remaining();
        self.queue.insert((attained, burst.number()), burst);
    }

    fn pop(&mut self) -> Option<Burst> {
        self.queue.pop_first().map(|(_, burst)| burst)
    }

    fn slice(&mut self, _: &Burst) -> Option<Span> {
        Some(self.slice)
    }
}

fn main() -> ExitCode {
    let slice = key::positive_time("slice", "The longest turn of a burst").default("20ms");
    let make = |slice| LeastAttained {
        slice,
        queue: BTreeMap::new(),
    };
    let help = "The burst that has run least goes first";
    sojourn_cli::main(Registry::new().policy("least-attained", help, slice, make))
}
