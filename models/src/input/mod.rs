//! The one way in for a user's file: [`text`] decodes it, `table` reads rows from that, and `grid` keeps them in memory.
//!
//! Nothing here knows of scenarios or models.

// Applications read only JSON, and so leave the rest of `text` unused.
#![cfg_attr(not(feature = "scenario"), allow(dead_code, unused_imports))]

#[cfg(feature = "scenario")]
pub(crate) mod cells;
mod error;
#[cfg(feature = "scenario")]
pub(crate) mod grid;
#[cfg(feature = "scenario")]
pub(crate) mod matrix;
#[cfg(feature = "scenario")]
pub(crate) mod names;
#[cfg(feature = "scenario")]
pub(crate) mod numbers;
#[cfg(feature = "scenario")]
pub(crate) mod reading;
#[cfg(feature = "scenario")]
pub(crate) mod row;
#[cfg(feature = "scenario")]
pub(crate) mod table;
pub(crate) mod text;
mod unpack;

pub(crate) use error::{FileError, quoted};
