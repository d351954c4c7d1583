//! Named events that interrupt an entity.

use std::fmt;
use std::marker::PhantomData;

use super::error::Failure;
use super::message::{Message, decode, describe, encode};
use super::notice::Raised;

/// A named event that interrupts an entity at an interaction point, with a value of type `T`.
pub struct Exception<T> {
    pub(super) name: &'static str,
    value: PhantomData<fn(T) -> T>,
}

/// A subsystem has returned an error, has panicked, or was on a node that is lost.
pub const FAILED: Exception<Failure> = Exception::new("failed");

impl<T> Exception<T> {
    /// An exception of the application's own.
    pub const fn new(name: &'static str) -> Self {
        Exception {
            name,
            value: PhantomData,
        }
    }
}

impl<T: Message> Exception<T> {
    pub(super) fn with(self, value: &T, limit: usize) -> Result<Raised, String> {
        Ok(Raised {
            name: self.name.into(),
            text: describe(value),
            bytes: encode(value, limit)?,
        })
    }
}

impl<T> Clone for Exception<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Exception<T> {}

impl<T> fmt::Debug for Exception<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Exception").field(&self.name).finish()
    }
}

impl Raised {
    /// The reason with which an entity fails if it has no handler for this exception.
    pub(super) fn unhandled(&self) -> String {
        match decode::<Failure>(&self.bytes) {
            Ok(failure) if self.name == FAILED.name => failure.to_string(),
            _ => format!(
                "it has no handler for the exception `{}`: {}",
                self.name, self.text
            ),
        }
    }

    pub(super) fn is_failure(&self) -> bool {
        self.name == FAILED.name
    }
}
