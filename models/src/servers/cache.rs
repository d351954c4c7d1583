//! What a proxy keeps.

use std::collections::{BTreeMap, HashMap, HashSet};

use sojourn::Stream;

/// A cache of your own, for [`Proxy::cache`](super::Proxy::cache). Objects of different services have different keys.
///
/// ```
/// use std::collections::HashSet;
/// use sojourn_models::servers::{Cache, Proxy};
///
/// /// Keeps the first hundred objects for good.
/// #[derive(Clone, Default)]
/// struct Hoard(HashSet<u64>);
///
/// impl Cache for Hoard {
///     fn look_up(&mut self, key: u64) -> bool {
///         self.0.contains(&key)
///     }
///
///     fn offer(&mut self, key: u64) {
///         self.0.extend((self.0.len() < 100).then_some(key));
///     }
/// }
///
/// let proxy = Proxy::new("edge", 0).cache(Hoard::default());
/// ```
pub trait Cache: 'static {
    /// Whether it has the object, which is being asked for.
    fn look_up(&mut self, key: u64) -> bool;

    /// An object that it lacked has been fetched. Another request may have brought it meanwhile.
    fn offer(&mut self, key: u64);
}

/// What a full cache gives up for a new object.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Eviction {
    /// The least recently used.
    #[default]
    Lru,
    /// The one that came first.
    Fifo,
    /// Any.
    Random,
}

impl Eviction {
    pub(super) fn cache(self, capacity: usize, rng: Stream) -> Box<dyn Cache> {
        match self {
            Eviction::Random => Box::new(EvictRandom {
                capacity,
                rng,
                keys: Vec::new(),
                kept: HashSet::new(),
            }),
            Eviction::Lru | Eviction::Fifo => Box::new(EvictOldest {
                capacity,
                hits_renew: self == Eviction::Lru,
                clock: 0,
                stamps: HashMap::new(),
                keys: BTreeMap::new(),
            }),
        }
    }
}

/// Evicts the key with the oldest stamp: LRU if a hit renews the stamp, and otherwise FIFO.
struct EvictOldest {
    capacity: usize,
    hits_renew: bool,
    clock: u64,
    stamps: HashMap<u64, u64>,
    /// The keys by their stamps.
    keys: BTreeMap<u64, u64>,
}

impl EvictOldest {
    fn stamp(&mut self, key: u64) {
        self.clock += 1;
        if let Some(old) = self.stamps.insert(key, self.clock) {
            self.keys.remove(&old);
        }
        self.keys.insert(self.clock, key);
    }
}

impl Cache for EvictOldest {
    fn look_up(&mut self, key: u64) -> bool {
        let is_hit = self.stamps.contains_key(&key);
        if is_hit && self.hits_renew {
            self.stamp(key);
        }
        is_hit
    }

    fn offer(&mut self, key: u64) {
        if !self.look_up(key) {
            self.stamp(key);
        }
        if self.keys.len() > self.capacity
            && let Some((_, oldest)) = self.keys.pop_first()
        {
            self.stamps.remove(&oldest);
        }
    }
}

struct EvictRandom {
    capacity: usize,
    rng: Stream,
    keys: Vec<u64>,
    kept: HashSet<u64>,
}

impl Cache for EvictRandom {
    fn look_up(&mut self, key: u64) -> bool {
        self.kept.contains(&key)
    }

    fn offer(&mut self, key: u64) {
        if self.capacity == 0 || !self.kept.insert(key) {
            return;
        }
        if self.keys.len() == self.capacity {
            self.kept
                .remove(&self.keys.swap_remove(self.rng.pick(self.capacity)));
        }
        self.keys.push(key);
    }
}
