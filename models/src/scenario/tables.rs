//! Routing tables and traffic matrices, whose size is the square of a network's.
//!
//! Every point of a sweep is loaded before any runs, so points share routes where they can, and the
//! total size is limited.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::error::KeyError;
use super::field::{Field, Table};
use crate::network::{Routes, Topology};

const MOST_GIBIBYTES: usize = 4;

/// The tables of all the points of a sweep. Points with the same topology share its routes.
#[derive(Clone, Default)]
pub(super) struct Tables(Arc<Mutex<Store>>);

#[derive(Default)]
struct Store {
    /// The routes made so far, by their topology's numbers of nodes and links.
    routes: HashMap<(usize, usize), Vec<Routes>>,
    bytes: usize,
}

impl Store {
    fn add<Entry>(&mut self, side: usize) -> Result<(), String> {
        self.bytes += side * side * size_of::<Entry>();
        if self.bytes > MOST_GIBIBYTES << 30 {
            return Err(format!(
                "the routes and matrices of the sweep are over the limit of {MOST_GIBIBYTES} GiB: split it"
            ));
        }
        Ok(())
    }
}

impl Tables {
    fn store(&self) -> MutexGuard<'_, Store> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn routes(
        &self,
        topology: Topology,
        blamed: &Table<'_>,
    ) -> Result<Routes, KeyError> {
        let (mut store, size) = (self.store(), (topology.nodes(), topology.links().len()));
        let mut known = store.routes.get(&size).into_iter().flatten();
        if let Some(routes) = known.find(|routes| *routes.topology() == topology) {
            return Ok(routes.clone());
        }
        store.add::<u32>(size.0).map_err(|why| blamed.error(why))?;
        let routes = topology.routes_within_islands();
        store.routes.entry(size).or_default().push(routes.clone());
        Ok(routes)
    }

    /// Counts the memory of routes that are changed by hand, and so cannot be shared.
    pub(super) fn add_routes(&self, nodes: usize, blamed: &Field<'_>) -> Result<(), KeyError> {
        self.store()
            .add::<u32>(nodes)
            .map_err(|why| blamed.error(why))
    }

    pub(super) fn add_matrix(&self, hosts: usize, blamed: &Field<'_>) -> Result<(), KeyError> {
        self.store()
            .add::<f64>(hosts)
            .map_err(|why| blamed.error(why))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Through a scenario this would take the 4 GiB.
    #[test]
    fn the_routes_of_64_of_the_largest_networks_are_the_most() {
        let mut store = Store::default();
        (0..64).try_for_each(|_| store.add::<u32>(4096)).unwrap();
        assert!(store.add::<u32>(2).unwrap_err().contains("limit of 4 GiB"));
    }
}
