//! Measured data in files: requests, job logs, and columns of values to draw from.
//!
//! From the bottom up: `values` and `instants` read a cell, `columns` and `layout` say which cells
//! to read, by the `column_keys`, and `stream` puts arrivals in order. Then `requests`, `samples`
//! and `job_log`, with `job_rows` and `swf`, each read one kind of file.

pub(super) mod column_keys;
pub(super) mod columns;
mod instants;
pub(super) mod job_log;
mod job_rows;
mod layout;
pub(super) mod requests;
pub(super) mod samples;
pub(super) mod stream;
mod swf;
mod values;
