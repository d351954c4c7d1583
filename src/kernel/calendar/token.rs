//! What the calendar's queues hold.

/// Slots share a `u32` with the two bits of a token's kind.
pub(crate) const MOST_SLOTS: usize = 1 << 30;

// Kinds of token. `CachedTimer` needs `OWN_TIMER` to be even.
pub(super) const WAKE: u32 = 0;
pub(super) const START: u32 = 1;
pub(super) const OWN_TIMER: u32 = 2;
pub(super) const SPARE_TIMER: u32 = 3;

/// A kind and a slot. Each process has a timer of its own, which saves a cache miss in the usual
/// case; any more that it needs at once are spares.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::kernel) struct Target(pub(in crate::kernel) u32);

impl Target {
    #[inline]
    pub(super) fn new(kind: u32, slot: usize) -> Target {
        Target((slot as u32) << 2 | kind)
    }

    #[inline]
    pub(in crate::kernel) fn own_timer(slot: u32) -> Target {
        Target::new(OWN_TIMER, slot as usize)
    }

    #[inline]
    pub(super) fn kind(self) -> u32 {
        self.0 & 3
    }

    #[inline]
    pub(in crate::kernel) fn slot(self) -> usize {
        (self.0 >> 2) as usize
    }
}

/// A scheduled event. Changing its target's stamp cancels the event without a search of the queues.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::kernel) struct Token(u64);

// One word, because two stored halves that are read back whole stall the processor.
impl Token {
    #[inline]
    pub(super) fn new(target: Target, stamp: u32) -> Token {
        Token(u64::from(stamp) << 32 | u64::from(target.0))
    }

    #[inline]
    pub(in crate::kernel) fn target(self) -> Target {
        Target(self.0 as u32)
    }

    pub(in crate::kernel) fn is_start(self) -> bool {
        self.target().kind() == START
    }

    #[inline]
    pub(super) fn stamp(self) -> u32 {
        (self.0 >> 32) as u32
    }
}
