//! How many bursts have each core or are placed on it.

use super::burst::Core;
use super::min_tree::MinTree;

pub(super) struct Loads {
    counts: Vec<u32>,
    /// Made when first asked for. A key is a load and a core.
    order: Option<Box<MinTree<(u32, u32)>>>,
}

/// The core toward whose load a burst counts, if any.
#[derive(Default)]
pub(super) struct PlacedOn(Option<u32>);

impl Loads {
    pub(super) fn new(cores: usize) -> Loads {
        Loads {
            counts: vec![0; cores],
            order: None,
        }
    }

    #[inline]
    pub(super) fn of(&self, core: Core) -> usize {
        self.counts[core] as usize
    }

    /// The first of the cores with the least load.
    pub(super) fn least(&mut self, among: Option<&[Core]>) -> Core {
        let key = |core: Core| (self.counts[core], core as u32);
        let listed = among.and_then(|cores| cores.iter().copied().map(key).min());
        let all = || Box::new(MinTree::new((0..self.counts.len()).map(key)));
        let (_, core) = listed.unwrap_or_else(|| self.order.get_or_insert_with(all).least());
        core as Core
    }

    /// Counts a burst toward the load of `core`, and of no other.
    #[inline(always)]
    pub(super) fn place(&mut self, burst: &mut PlacedOn, core: Core) {
        if burst.0 != Some(core as u32) {
            self.unplace(burst);
            burst.0 = Some(core as u32);
            self.change(core, 1);
        }
    }

    #[inline(always)]
    pub(super) fn unplace(&mut self, burst: &mut PlacedOn) {
        if let Some(core) = burst.0.take() {
            self.change(core as Core, -1);
        }
    }

    #[inline(always)]
    fn change(&mut self, core: Core, change: i32) {
        let load = &mut self.counts[core];
        *load = load.wrapping_add_signed(change);
        if let Some(order) = &mut self.order {
            reorder(order, core, *load);
        }
    }
}

#[inline(never)]
fn reorder(order: &mut MinTree<(u32, u32)>, core: Core, load: u32) {
    order.set(core, (load, core as u32));
}
