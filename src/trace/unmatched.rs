//! The names in a trace's filter that have matched nothing, which are likely to be misspelt.

use std::collections::BTreeSet;

use super::filter::{SEPARATORS, stands_for};
use crate::spelling::nearest_name;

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
            match nearest_name(stem, self.candidates.iter().map(String::as_str)) {
                Some(name) if name == stem => {
                    format!("{wanted:?}, though it has others of {name:?}")
                }
                Some(name) => format!("{wanted:?}; the nearest name is {name:?}"),
                None => format!("{wanted:?}"),
            }
        })
    }
}
