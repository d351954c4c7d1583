//! What entities send each other.

use std::fmt::{self, Debug, Write};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// Plain data that can go to another node. Derive `Debug`, `Serialize` and `Deserialize`.
///
/// The encoding is compact and does not describe itself, so serde's `untagged`, `tag`, `flatten`
/// and `skip_serializing_if` do not work.
pub trait Message: Serialize + DeserializeOwned + Debug + 'static {}

impl<M: Serialize + DeserializeOwned + Debug + 'static> Message for M {}

/// The messages of a port's direction that is not used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Never {}

/// A message that stands in for a longer one, which is still to be developed.
#[derive(Debug)]
pub struct Dummy<M> {
    pub(super) message: M,
    pub(super) expected: Option<ExpectedSize>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct ExpectedSize {
    pub(super) name: &'static str,
    pub(super) description: &'static str,
    pub(super) bytes: u64,
}

impl<M> Dummy<M> {
    /// `message`, which a modelled network carries as if it had `bytes`. Reports list it by `name`.
    pub fn new(name: &'static str, description: &'static str, bytes: u64, message: M) -> Dummy<M> {
        Dummy {
            message,
            expected: Some(ExpectedSize {
                name,
                description,
                bytes,
            }),
        }
    }
}

/// A finished message, which has its own size.
impl<M> From<M> for Dummy<M> {
    fn from(message: M) -> Dummy<M> {
        Dummy {
            message,
            expected: None,
        }
    }
}

pub(super) fn encode<M: Serialize>(message: &M, limit: usize) -> Result<Vec<u8>, String> {
    let name = std::any::type_name::<M>();
    let bytes = postcard::to_stdvec(message)
        .map_err(|error| format!("a `{name}` cannot be encoded: {error}"))?;
    match bytes.len() {
        size if size > limit => Err(format!(
            "a `{name}` of {size} bytes is over the limit of {limit} for a message"
        )),
        _ => Ok(bytes),
    }
}

pub(super) fn decode<M: DeserializeOwned>(bytes: &[u8]) -> Result<M, String> {
    let name = std::any::type_name::<M>();
    match postcard::take_from_bytes(bytes) {
        Ok((message, [])) => Ok(message),
        Ok(_) => Err(format!("a message is too long for a `{name}`")),
        Err(error) => Err(format!("a `{name}` cannot be decoded: {error}")),
    }
}

/// The start of a value's text. Formatting stops there, so a large value costs no more.
struct Prefix<F> {
    text: String,
    goes_on: F,
}

impl<F: Fn(&str, char) -> bool> Write for Prefix<F> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().try_for_each(|next| {
            let goes_on = (self.goes_on)(&self.text, next);
            goes_on.then(|| self.text.push(next)).ok_or(fmt::Error)
        })
    }
}

fn prefix(value: &dyn Debug, goes_on: impl Fn(&str, char) -> bool) -> (String, bool) {
    let mut prefix = Prefix {
        text: String::new(),
        goes_on,
    };
    let is_whole = write!(prefix, "{value:?}").is_ok();
    (prefix.text, is_whole)
}

/// The name of a message's variant or struct. A number, text or list has none.
pub(super) fn kind_of(message: &dyn Debug) -> String {
    let is_in_name = |text: &str, next: char| match text.len() {
        0 => next.is_uppercase(),
        length => length < 100 && (next.is_alphanumeric() || next == '_'),
    };
    prefix(message, is_in_name).0
}

/// A value for people to read, cut after 200 bytes.
pub(super) fn describe(value: &dyn Debug) -> String {
    match prefix(value, |text, _| text.len() < 200) {
        (text, true) => text,
        (text, false) => text + "...",
    }
}
