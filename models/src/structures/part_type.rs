//! The three types of part that have settings.

/// The type of part that a pattern picks among.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PartType {
    Node,
    Link,
    Memory,
}

impl PartType {
    pub(super) fn noun(self) -> &'static str {
        match self {
            PartType::Node => "node",
            PartType::Link => "link",
            PartType::Memory => "memory",
        }
    }
}
