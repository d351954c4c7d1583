//! The built-in disk policies, as entries.

use std::sync::Arc;

use super::entry::Entry;
use crate::computer::{CLook, DiskFcfs, DiskPolicy, Drive, Look, Scan, Sstf};
use crate::scenario::key::Parameters;

pub(in crate::scenario) type SetPolicy = Arc<dyn Fn(Drive) -> Drive + Send + Sync>;

pub(in crate::scenario) fn entry<K: Parameters, P: DiskPolicy>(
    name: &str,
    help: &str,
    keys: K,
    make: impl Fn(K::Values) -> P + Send + Sync + 'static,
) -> Entry<SetPolicy> {
    let make = Arc::new(make);
    Entry::new(name, help, keys, move |values| -> SetPolicy {
        let make = Arc::clone(&make);
        Arc::new(move |drive| {
            let (make, values) = (Arc::clone(&make), values.clone());
            drive.policy(move || make(values.clone()))
        })
    })
}

pub(super) fn built_in() -> Vec<Entry<SetPolicy>> {
    vec![
        entry("fcfs", "In order of arrival", (), |()| DiskFcfs::default()),
        entry("sstf", "The nearest cylinder first", (), |()| {
            Sstf::default()
        }),
        entry("scan", "On to the edge, and then back", (), |()| {
            Scan::default()
        }),
        entry(
            "look",
            "On in one direction while an I/O lies ahead",
            (),
            |()| Look::default(),
        ),
        entry(
            "c-look",
            "Upward only, and then back to the lowest",
            (),
            |()| CLook::default(),
        ),
    ]
}
