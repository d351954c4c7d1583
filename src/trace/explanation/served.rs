//! Who was served while a request waited.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::kernel::Span;
use crate::stats::schedule::class_of;
use crate::trace::output::rounded;

/// Beyond this many, processes are counted under the names of their classes, so that memory stays bounded.
const MOST_NAMES: usize = 100_000;
const MOST_CLASSES: usize = 3;

/// The time for which one process, or one class, had the part.
#[derive(Default)]
struct Use {
    span: Span,
    /// How much of that it spent in the queue of each other part, as the holder of a lock does.
    queued: BTreeMap<String, Span>,
}

impl Use {
    fn merge(&mut self, other: &Use) {
        self.span += other.span;
        for (queue, span) in &other.queued {
            *self.queued.entry(queue.clone()).or_default() += *span;
        }
    }

    fn in_words(&self) -> String {
        let longest = self.queued.iter().max_by_key(|(_, span)| **span);
        let queued = longest.map_or_else(String::new, |(queue, span)| {
            format!(" ({} of that waiting for {queue})", rounded(*span))
        });
        format!("for {}{queued}", rounded(self.span))
    }
}

#[derive(Default)]
pub(super) struct Served {
    /// How long the wait was.
    pub(super) span: Span,
    /// How much of it the part served nobody else.
    idle: Span,
    uses: BTreeMap<String, Use>,
}

impl Served {
    fn use_of(&mut self, name: &str) -> &mut Use {
        let has_room = self.uses.len() < MOST_NAMES || self.uses.contains_key(name);
        let name = if has_room { name } else { class_of(name) };
        self.uses.entry(name.to_owned()).or_default()
    }

    /// Each of `others` is a name, with the queue that the process is in meanwhile.
    pub(super) fn add<'a>(
        &mut self,
        elapsed: Span,
        others: impl Iterator<Item = (&'a str, Option<&'a str>)>,
    ) {
        let mut others = others.peekable();
        self.span += elapsed;
        if others.peek().is_none() {
            self.idle += elapsed;
        }
        for (name, queue) in others {
            let used = self.use_of(name);
            used.span += elapsed;
            if let Some(queue) = queue {
                *used.queued.entry(queue.to_owned()).or_default() += elapsed;
            }
        }
    }

    pub(super) fn merge(&mut self, other: Served) {
        self.span += other.span;
        self.idle += other.idle;
        for (name, used) in &other.uses {
            self.use_of(name).merge(used);
        }
    }

    /// The one that was served longest, and a count of the others.
    pub(super) fn in_a_line(&self) -> String {
        let longest = self.uses.iter().min_by_key(|(_, used)| Reverse(used.span));
        match (longest, self.uses.len()) {
            (None, _) => "nobody else".to_owned(),
            (Some((name, used)), 1) => format!("{name} {}", used.in_words()),
            (Some((name, used)), count) => {
                format!("{name} {}, and {} more", used.in_words(), count - 1)
            }
        }
    }

    /// A line for each of the classes that were served longest.
    pub(super) fn by_class(&self) -> Vec<String> {
        let mut classes: BTreeMap<&str, Vec<(&String, &Use)>> = BTreeMap::new();
        for (name, used) in &self.uses {
            classes
                .entry(class_of(name))
                .or_default()
                .push((name, used));
        }
        let describe = |(class, members): (&str, Vec<(&String, &Use)>)| {
            let mut total = Use::default();
            members.iter().for_each(|(_, used)| total.merge(used));
            let (name, longest) = members.iter().min_by_key(|(_, used)| Reverse(used.span))?;
            let words = match members.len() {
                1 => format!("{name} {}", total.in_words()),
                count => format!(
                    "{count} of {class} {}, most of all {name} for {}",
                    total.in_words(),
                    rounded(longest.span)
                ),
            };
            Some((total.span, words))
        };
        let mut classes: Vec<(Span, String)> = classes.into_iter().filter_map(describe).collect();
        classes.sort_by_key(|(span, _)| Reverse(*span));
        let more = classes.len().saturating_sub(MOST_CLASSES);
        let lines = classes
            .into_iter()
            .take(MOST_CLASSES)
            .map(|(_, words)| words);
        let more = (more > 0).then(|| format!("{more} more classes"));
        let idle =
            (!self.idle.is_zero()).then(|| format!("nobody else for {}", rounded(self.idle)));
        lines.chain(more).chain(idle).collect()
    }
}
