//! The inner algorithm: whose page goes when none is free.

use sojourn::Stream;

/// Chooses who gives up a page, or a segment, when a program faults and there is no room.
pub trait PageAllocation: 'static {
    /// The place in `residents`, most urgent first, of the program that loses its oldest page.
    ///
    /// They are the programs that have pages and, at the place `needy`, the one that faulted. `None`,
    /// or a program with no pages, blocks it. When memory changes the blocked are tried again, most
    /// urgent first, until one is refused.
    fn victim(&mut self, needy: usize, residents: &[Resident]) -> Option<usize>;
}

/// For an allocation that is chosen at run time.
impl PageAllocation for Box<dyn PageAllocation> {
    fn victim(&mut self, needy: usize, residents: &[Resident]) -> Option<usize> {
        (**self).victim(needy, residents)
    }
}

/// What a program in memory is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// It waits for a CPU.
    Ready,
    /// It is on a CPU.
    Running,
    /// It waits for a page or a segment.
    Faulting,
    /// It is between bursts, as for an I/O.
    Elsewhere,
}

/// A program that has been let in. Of two with equal priority, the earlier is the more urgent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Resident {
    /// Its place in the order of arrival.
    pub number: u64,
    /// The priority of its process.
    pub priority: i32,
    /// Its pages that can be taken: not those in transit, nor those that it has faulted for and
    /// not yet had a CPU to use.
    pub pages: u64,
    /// The size of its working set.
    pub working_set: u64,
    /// What it is doing.
    pub status: Status,
}

/// Wharton's algorithm: a page of the least urgent program below the needy one, else one of its own.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wharton;

impl PageAllocation for Wharton {
    fn victim(&mut self, needy: usize, residents: &[Resident]) -> Option<usize> {
        (needy..residents.len()).rfind(|place| residents[*place].pages > 0)
    }
}

/// Horning's algorithm: a page picked at random from all in memory.
#[derive(Clone, Copy, Debug)]
pub struct Horning(Stream);

impl Horning {
    /// Draws its victims from `rng`.
    pub fn new(rng: Stream) -> Horning {
        Horning(rng)
    }
}

impl PageAllocation for Horning {
    fn victim(&mut self, _: usize, residents: &[Resident]) -> Option<usize> {
        let pages: u64 = residents.iter().map(|resident| resident.pages).sum();
        let (page, mut passed) = (self.0.between(0, pages.checked_sub(1)?), 0);
        residents.iter().position(|resident| {
            passed += resident.pages;
            page < passed
        })
    }
}

/// A program replaces only its own pages.
#[derive(Clone, Copy, Debug, Default)]
pub struct Local;

impl PageAllocation for Local {
    fn victim(&mut self, needy: usize, _: &[Resident]) -> Option<usize> {
        Some(needy)
    }
}
