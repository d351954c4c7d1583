//! Named random streams, and distributions as values.

mod dist;
mod draws;
mod exponential;
mod matching;
mod moments;
mod normal;
mod parse;
mod quantity;
mod shape;
mod stream;
mod survival;

pub use dist::Dist;
pub use draws::Draws;
pub(crate) use draws::subkey;
pub use quantity::Quantity;
pub use stream::Stream;
pub(crate) use survival::Survival;
