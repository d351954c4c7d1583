//! The names in a trace's filter that have matched nothing, which are likely to be misspelt.

use std::collections::BTreeSet;

use super::filter::{SEPARATORS, stands_for};

/// No more names than this are kept for suggestions, so that memory stays bounded.
const MOST_CANDIDATES: usize = 4096;

/// The unmatched names of processes, or those of parts.
#[derive(Default)]
pub(super) struct Unmatched {
    wanted: Vec<String>,
    candidates: BTreeSet<String>,
}

impl Unmatched {
    pub(super) fn add(&mut self, wanted: String) {
        self.wanted.push(wanted);
    }

    /// Notes a name that occurs in the run.
    pub(super) fn observe(&mut self, name: &str) {
        self.wanted.retain(|start| !stands_for(start, name));
        if self.wanted.is_empty() {
            return;
        }
        // A request's number would make every name a new one.
        let stem = name.split('#').next().unwrap_or(name);
        if self.candidates.len() < MOST_CANDIDATES && !self.candidates.contains(stem) {
            let groups = stem.match_indices(SEPARATORS).map(|(end, _)| &stem[..end]);
            self.candidates
                .extend(groups.chain([stem]).map(str::to_owned));
        }
    }

    /// Each name, quoted, with the nearest that occurs.
    pub(super) fn describe(&self) -> impl Iterator<Item = String> {
        self.wanted.iter().map(|wanted| {
            let stem = wanted.split('#').next().unwrap_or(wanted);
            let nearest = (self.candidates.iter())
                .map(|name| (strsim::normalized_damerau_levenshtein(stem, name), name))
                .filter(|(likeness, _)| *likeness >= 0.5)
                .min_by(|a, b| b.0.total_cmp(&a.0));
            match nearest {
                Some((_, name)) => format!("{wanted:?}; the nearest name is {name:?}"),
                None => format!("{wanted:?}"),
            }
        })
    }
}
