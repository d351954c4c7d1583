//! Which addresses are free.

use std::collections::{BTreeMap, BTreeSet};

use super::program::Program;

/// Which hole a segment goes into. Of equals it is the lowest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fit {
    /// The lowest that is large enough.
    First,
    /// The smallest that is large enough.
    Best,
    /// The largest.
    Worst,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Partitions(Vec<u64>),
    Segments(Fit),
    Pages,
}

/// How a memory is divided.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    pub(super) kind: Kind,
    size: u64,
}

impl Layout {
    /// Fixed partitions of these sizes. A program gets the smallest free one that holds it or, in
    /// virtual memory, failing that the largest.
    ///
    /// # Panics
    /// If there is none, or one is empty.
    #[track_caller]
    pub fn partitions(sizes: impl IntoIterator<Item = u64>) -> Layout {
        let sizes: Vec<u64> = sizes.into_iter().collect();
        assert!(!sizes.contains(&0), "a partition needs at least one page");
        Layout::of(sizes.iter().sum(), Kind::Partitions(sizes))
    }

    /// `size` pages, from which contiguous segments are cut. Neighbouring holes coalesce.
    #[track_caller]
    pub fn segments(size: u64, fit: Fit) -> Layout {
        Layout::of(size, Kind::Segments(fit))
    }

    /// `frames` page frames, any of which will do.
    #[track_caller]
    pub fn pages(frames: u64) -> Layout {
        Layout::of(frames, Kind::Pages)
    }

    #[track_caller]
    fn of(size: u64, kind: Kind) -> Layout {
        assert!(size > 0, "a memory needs at least one page");
        Layout { kind, size }
    }

    /// The pages in all.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Whether `program` can run here, or else why not.
    pub(crate) fn can_run(&self, program: &Program, is_virtual: bool) -> Result<(), String> {
        let (what, pages, place, room) = match (&self.kind, is_virtual) {
            (Kind::Partitions(sizes), false) => (
                "job",
                program.pages,
                "largest partition",
                sizes.iter().copied().max().unwrap_or(0),
            ),
            (_, false) => ("job", program.pages, "memory", self.size),
            (Kind::Segments(_), true) => ("segment", program.segment, "memory", self.size),
            (_, true) => return Ok(()),
        };
        if pages > room {
            return Err(format!(
                "a {what} of {pages} pages is larger than the {place}, which has {room}"
            ));
        }
        Ok(())
    }
}

/// A run of pages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Extent {
    pub(super) start: u64,
    pub(super) pages: u64,
}

pub(super) struct FreeList {
    /// How a hole is chosen. `None` for partitions, which are neither cut nor joined.
    fit: Option<Fit>,
    /// The holes, as sizes by their starts and as (size, start) pairs.
    holes: BTreeMap<u64, u64>,
    by_size: BTreeSet<(u64, u64)>,
    pub(super) free: u64,
}

impl FreeList {
    pub(super) fn new(layout: &Layout) -> FreeList {
        let (fit, sizes) = match &layout.kind {
            Kind::Partitions(sizes) => (None, sizes.clone()),
            Kind::Segments(fit) => (Some(*fit), vec![layout.size]),
            Kind::Pages => (Some(Fit::First), vec![layout.size]),
        };
        let mut free_list = FreeList {
            fit,
            holes: BTreeMap::new(),
            by_size: BTreeSet::new(),
            free: 0,
        };
        sizes
            .into_iter()
            .for_each(|pages| free_list.add_hole(free_list.free, pages));
        free_list
    }

    fn add_hole(&mut self, start: u64, pages: u64) {
        if pages > 0 {
            self.holes.insert(start, pages);
            self.by_size.insert((pages, start));
            self.free += pages;
        }
    }

    /// Removes the hole at `start` and returns its size, which is zero if there is none.
    fn remove_hole(&mut self, start: u64) -> u64 {
        let pages = self.holes.remove(&start).unwrap_or(0);
        self.by_size.remove(&(pages, start));
        self.free -= pages;
        pages
    }

    pub(super) fn largest_hole(&self) -> u64 {
        self.by_size.last().map_or(0, |(pages, _)| *pages)
    }

    /// Takes `pages` contiguous pages, or a whole partition of at least that size.
    pub(super) fn take(&mut self, pages: u64) -> Option<Extent> {
        let smallest_of = |pages: u64| {
            self.by_size
                .range((pages, 0)..)
                .next()
                .map(|(_, start)| *start)
        };
        let best = smallest_of(pages)?;
        let start = match self.fit {
            Some(Fit::First) => *self.holes.iter().find(|(_, hole)| **hole >= pages)?.0,
            Some(Fit::Worst) => smallest_of(self.largest_hole())?,
            Some(Fit::Best) | None => best,
        };
        let hole = self.remove_hole(start);
        let pages = if self.fit.is_some() { pages } else { hole };
        self.add_hole(start + pages, hole - pages);
        Some(Extent { start, pages })
    }

    /// Takes `pages` pages, wherever they are.
    pub(super) fn take_scattered(&mut self, pages: u64) -> Option<Vec<Extent>> {
        let rest = self.free.checked_sub(pages)?;
        let mut extents = Vec::new();
        while self.free > rest {
            extents.extend(self.take(self.largest_hole().min(self.free - rest)));
        }
        Some(extents)
    }

    pub(super) fn give_back(
        &mut self,
        Extent {
            mut start,
            mut pages,
        }: Extent,
    ) {
        if self.fit.is_some() {
            pages += self.remove_hole(start + pages);
            if let Some((&before, &size)) = self.holes.range(..start).next_back()
                && before + size == start
            {
                (start, pages) = (before, pages + self.remove_hole(before));
            }
        }
        self.add_hole(start, pages);
    }
}
