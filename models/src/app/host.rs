//! What a runtime does for the entities of one node.

use std::io;

use futures::future::LocalBoxFuture;
use sojourn::{Span, Stream, Time, Track};

use super::estimate::Unwritten;
use super::kind::Kind;
use super::message::ExpectedSize;
use super::notice::Notice;
use super::storage::{FileAccess, Storage};

pub(super) type Task<T = ()> = LocalBoxFuture<'static, T>;

/// What a runtime may keep statistics of.
#[derive(Clone, Copy, Debug)]
pub(super) enum EntityEvent {
    Created,
    Ended {
        has_failed: bool,
    },
    Transmitted(Option<ExpectedSize>),
    /// A message was taken, after this long in the entity's port.
    Got(Span),
}

/// All that differs between the simulated runtime and the real one.
pub(super) trait Host {
    fn now(&self) -> Time;

    fn spawn(&self, name: &str, task: Task);

    fn sleep(&self, span: Span) -> Task;

    /// Notices from one node to another arrive in order, unless either is lost.
    fn send(&self, node: usize, notice: Notice);

    fn stream(&self, name: &str) -> Stream;

    /// Accounts for a computing phase that has just been run, and lets others have a turn.
    fn compute(&self, kind: &Kind, phase: &str, unwritten: &[Unwritten]) -> Task;

    fn open_file(&self, name: &str) -> io::Result<Storage>;

    /// Takes the time that `access` would, where that is modelled.
    fn access_file(&self, name: &str, access: FileAccess) -> Task;

    /// Runs work that would hold up the node's other entities.
    fn unblock(&self, work: Box<dyn FnOnce() -> io::Result<()> + Send>) -> Task<io::Result<()>>;

    fn write_line(&self, line: String) -> io::Result<()>;

    fn read_line(&self) -> Task<io::Result<Option<String>>>;

    fn next_command(&self) -> Task<String>;

    /// The track on which the node's messages are traced. Only a simulated node has one.
    fn track(&self) -> Option<Track> {
        None
    }

    fn observe(&self, _kind: &Kind, _occurrence: EntityEvent) {}

    /// Counts a message that was dropped because its receiver had ended.
    fn observe_drop(&self) {}
}
