//! The three types of part that have settings.

/// The type of part that a pattern picks among.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sort {
    Node,
    Link,
    Memory,
}

impl Sort {
    pub(super) fn noun(self) -> &'static str {
        match self {
            Sort::Node => "node",
            Sort::Link => "link",
            Sort::Memory => "memory",
        }
    }
}
