//! Whom each part serves at present, worked out from the changes of state in a trace.

use std::collections::BTreeMap;
use std::ops::Bound;

use crate::kernel::{ServiceState, Time};

/// One process at one part.
pub(super) struct Stay {
    pub(super) name: String,
    pub(super) since: Time,
    pub(super) is_setup: bool,
}

/// The stays at one part, by the number of the process. A process with several branches can have several.
type Stays = BTreeMap<u64, Vec<Stay>>;

#[derive(Default)]
pub(super) struct Occupancy(BTreeMap<String, Stays>);

/// `cpu` and 3 for `cpu.3`.
pub(super) fn split_server(part: &str) -> Option<(&str, u64)> {
    let (pool, number) = part.rsplit_once('.')?;
    Some((pool, number.parse().ok()?))
}

/// Whether `part` takes processes from the queue of `queue`.
pub(super) fn serves_queue(part: &str, queue: &str) -> bool {
    part == queue || split_server(part).is_some_and(|(pool, _)| pool == queue)
}

impl Occupancy {
    /// Notes a process's change of state at a part. Returns the stay that the change ends, if any.
    pub(super) fn apply(
        &mut self,
        (part, process, state): (&str, u64, ServiceState),
        name: &str,
        now: Time,
    ) -> Option<Stay> {
        let begins = match state {
            ServiceState::SettingUp | ServiceState::Served | ServiceState::Sharing => true,
            ServiceState::Left => false,
            _ => return None,
        };
        if !self.0.contains_key(part) {
            self.0.insert(part.to_owned(), Stays::new());
        }
        let all = self.0.get_mut(part)?;
        let stays = all.entry(process).or_default();
        let ended = stays.pop_if(|stay| !begins || stay.is_setup);
        if begins {
            stays.push(Stay {
                name: name.to_owned(),
                since: now,
                is_setup: state == ServiceState::SettingUp,
            });
        } else if stays.is_empty() {
            all.remove(&process);
        }
        ended
    }

    /// The stays at `part`, with the numbers of their processes.
    pub(super) fn at(&self, part: &str) -> impl Iterator<Item = (u64, &Stay)> {
        let all = self.0.get(part).into_iter().flatten();
        all.flat_map(|(process, stays)| stays.iter().map(|stay| (*process, stay)))
    }

    /// The stays at all the parts that serve `queue`.
    pub(super) fn served_from(&self, queue: &str) -> impl Iterator<Item = (u64, &Stay)> {
        let later = (self.0).range::<str, _>((Bound::Included(queue), Bound::Unbounded));
        (later.take_while(move |(part, _)| part.starts_with(queue)))
            .filter(move |(part, _)| serves_queue(part, queue))
            .flat_map(|(part, _)| self.at(part))
    }
}
