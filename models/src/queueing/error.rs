//! Mistakes in the description of a network.

/// The most stations of a network.
pub(super) const MOST_STATIONS: usize = 1000;

/// Why stations and classes do not make a network.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum QueueingError {
    /// There are too many stations.
    #[error("{0} stations are over the limit of {MOST_STATIONS}")]
    TooLarge(usize),
    /// Nobody ever comes.
    #[error(
        "no station has an `interarrival` or `customers`, and there is no class, so nobody ever comes"
    )]
    Deserted,
    /// Something is wrong with one station.
    #[error("the station `{station}`: {why}")]
    #[non_exhaustive]
    Station {
        /// Its name.
        station: String,
        /// The setting at fault, such as `fork`, if it is one.
        key: Option<&'static str>,
        /// What is wrong.
        why: String,
    },
    /// Something is wrong with one class.
    #[error("the class `{class}`: {why}")]
    #[non_exhaustive]
    Class {
        /// Its name.
        class: String,
        /// What is wrong.
        why: String,
    },
}
