//! A type of entity, as plain data. The `Application` keeps its code.

use std::any::TypeId;

use super::port::Declaration;

/// A type of entity.
pub(super) struct Kind {
    pub(super) name: &'static str,
    pub(super) ports: Vec<Declaration>,
    /// Whether it is a device or a service, which has a model to run in its place in a simulation.
    pub(super) is_virtual: bool,
    /// The type of its async fn, by which other entities name it.
    pub(super) function: TypeId,
}

impl Kind {
    pub(super) fn check_port(&self, port: &Declaration) -> Result<(), String> {
        let (kind, name) = (self.name, port.name);
        match self.ports.iter().find(|declared| declared.name == name) {
            Some(declared) if declared == port => Ok(()),
            Some(_) => Err(format!("`{kind}` declares a different port `{name}`")),
            None => Err(format!("`{kind}` declares no port `{name}`")),
        }
    }
}

/// Refuses a name that cannot be part of a path, in which `.` and `#` have their own meanings.
pub(super) fn check_name(name: &str) -> Result<(), String> {
    let is_bad = |letter: char| letter == '.' || letter == '#' || letter.is_control();
    if name.is_empty() || name.len() > 100 || name.contains(is_bad) {
        return Err(format!(
            "{name:?} is no name: it takes 1 to 100 bytes, without `.` or `#`"
        ));
    }
    Ok(())
}
