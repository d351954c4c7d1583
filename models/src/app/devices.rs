//! The virtual entities that every application has.

use std::io;

use serde::{Deserialize, Serialize};

use super::entity::Entity;
use super::error::Outcome;
use super::host::Host;
use super::message::Never;
use super::port::Port;
use super::storage::{FileAccess, Storage, check_file_name};

/// The port of a [`file`](file()).
pub const FILE: Port<FileRequest, FileReply> = Port::interface("file");
/// The port of a [`terminal`].
pub const TERMINAL: Port<TerminalRequest, TerminalReply> = Port::interface("terminal");
/// The port of [`commands`].
pub const COMMANDS: Port<Never, String> = Port::interface("commands");

/// What a file does, in the order asked.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum FileRequest {
    /// Appends a record: a line, without line breaks.
    Put(String),
    /// Replies with the next [`Record`](FileReply::Record), or with [`End`](FileReply::End).
    Next,
    /// Goes back to the first record.
    Rewind,
    /// Removes all records.
    Clear,
    /// Replies with [`Synced`](FileReply::Synced) once all that was put is on the disk.
    Sync,
}

/// What a file answers.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum FileReply {
    /// The next record.
    Record(String),
    /// There are no more records.
    End,
    /// All is on the disk.
    Synced,
}

/// The virtual entity for a file of its node, which is made if need be. An I/O error makes it fail.
///
/// The name is a relative path, without `.` or `..`.
pub async fn file(me: Entity, name: String) -> Outcome {
    let host = me.host()?;
    let explain = |cause: io::Error| format!("{name}: {cause}");
    check_file_name(&name).map_err(explain)?;
    let mut storage = host.open_file(&name).map_err(explain)?;
    loop {
        let (request, asker) = me.get(FILE.with_sender()).await;
        let serving = serve_file(&*host, &name, &mut storage, request, me.message_limit());
        if let Some(reply) = serving.await.map_err(explain)? {
            me.reply(&asker, reply).await;
        }
    }
}

async fn serve_file(
    host: &dyn Host,
    name: &str,
    storage: &mut Storage,
    request: FileRequest,
    limit: usize,
) -> io::Result<Option<FileReply>> {
    let bytes_of = |record: &str| record.len() as u64 + 1;
    match request {
        FileRequest::Put(record) => {
            host.access_file(name, FileAccess::Write(bytes_of(&record)))
                .await;
            storage.put(record).map(|()| None)
        }
        FileRequest::Next => {
            let Some(record) = storage.next(limit)? else {
                return Ok(Some(FileReply::End));
            };
            host.access_file(name, FileAccess::Read(bytes_of(&record)))
                .await;
            Ok(Some(FileReply::Record(record)))
        }
        FileRequest::Rewind => storage.rewind().map(|()| None),
        FileRequest::Clear => storage.clear().map(|()| None),
        FileRequest::Sync => {
            host.access_file(name, FileAccess::Sync).await;
            if let Some(file) = storage.file()? {
                host.unblock(Box::new(move || file.sync_data())).await?;
            }
            Ok(Some(FileReply::Synced))
        }
    }
}

/// What a terminal does, in the order asked.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum TerminalRequest {
    /// Shows a line.
    Write(String),
    /// Replies with the next [`Line`](TerminalReply::Line), or with [`End`](TerminalReply::End).
    Read,
}

/// What a terminal answers.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum TerminalReply {
    /// What was typed.
    Line(String),
    /// The input has ended.
    End,
}

/// The virtual entity for the terminal of its node.
pub async fn terminal(me: Entity, (): ()) -> Outcome {
    let host = me.host()?;
    loop {
        match me.get(TERMINAL.with_sender()).await {
            (TerminalRequest::Write(line), _) => host.write_line(line)?,
            (TerminalRequest::Read, asker) => {
                let line = me
                    .unless_closed(host.read_line())
                    .await
                    .transpose()?
                    .flatten();
                me.reply(&asker, line.map_or(TerminalReply::End, TerminalReply::Line))
                    .await;
            }
        }
    }
}

/// The virtual entity that transmits each command that its node is given from outside.
pub async fn commands(me: Entity, (): ()) -> Outcome {
    let host = me.host()?;
    loop {
        me.transmit(COMMANDS, host.next_command().await).await;
    }
}
