//! What goes over a connection: frames, each after its length in four bytes.

use std::hash::Hasher;
use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use fnv::FnvHasher;
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use tokio::time::timeout;

use super::transits::Transit;
use crate::app::application::Application;
use crate::app::calibration::Calibration;
use crate::app::message::{Message, decode, encode};
use crate::app::notice::Notice;

pub(super) const PROTOCOL: u32 = 1;
/// The largest frame of a peer that has not shown the token. Other frames may be this much longer than their message.
pub(super) const SMALL_FRAME: usize = 64 << 10;

/// The first frame of a connection.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Hello {
    pub(super) protocol: u32,
    pub(super) token: String,
    pub(super) purpose: Purpose,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Purpose {
    Join {
        node: usize,
        address: SocketAddr,
        fingerprint: u64,
    },
    Command(String),
}

/// The answer to a [`Hello`]: why it is turned away, or else the run's settings for a node.
pub(super) type Answer = Result<Option<Settings>, String>;

/// What the leader decides for all nodes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Settings {
    pub(super) nodes: usize,
    /// Time zero.
    pub(super) epoch: SystemTime,
    pub(super) seed: u64,
    pub(super) directory: PathBuf,
    pub(super) recording: Option<PathBuf>,
    pub(super) is_calibrating: bool,
    pub(super) spends_estimates: bool,
    pub(super) patience: Duration,
    pub(super) startup: Duration,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Frame {
    Heartbeat,
    /// Where the followers listen, from node 1 up.
    Addresses(Vec<SocketAddr>),
    /// A follower is connected to all nodes.
    Ready,
    Notice(Notice),
    /// A follower has lost another, for a reason.
    CannotReach(usize, String),
    /// A follower's last frame.
    Measured(Measurements),
    /// A notice of a calibration, with the nanoseconds of the run at which it was sent.
    Timed(u64, Notice),
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Measurements {
    pub(super) phases: Calibration,
    /// The CPU time spent outside entities, and the number of notices sent and received in that time.
    pub(super) overhead: Duration,
    pub(super) notices: u64,
    pub(super) transits: Vec<Transit>,
}

/// A hash of the declarations that all nodes must share. It catches mistakes, not attacks.
pub(super) fn fingerprint(app: &Application) -> u64 {
    let mut parts = vec![app.name.clone(), app.message_limit.to_string()];
    for kind in &app.kinds {
        parts.push(kind.name.into());
        parts.extend(
            kind.ports
                .iter()
                .map(|port| format!("{} {}", port.name, port.is_inner)),
        );
    }
    let mut hasher = FnvHasher::default();
    hasher.write(parts.join("\n").as_bytes());
    hasher.finish()
}

pub(super) fn pack(frame: &impl Message) -> io::Result<Vec<u8>> {
    let body = encode(frame, u32::MAX as usize).map_err(io::Error::other)?;
    Ok([&(body.len() as u32).to_le_bytes(), &body[..]].concat())
}

pub(super) async fn write(
    output: &mut (impl AsyncWrite + Unpin),
    frame: &impl Message,
) -> io::Result<()> {
    output.write_all(&pack(frame)?).await
}

/// Fails if the frame is over `limit`, or if no byte comes for as long as `patience`.
pub(super) async fn read<M: Message>(
    input: &mut (impl AsyncRead + Unpin),
    limit: usize,
    patience: Duration,
) -> io::Result<M> {
    let mut length = [0; 4];
    fill(input, &mut length, patience).await?;
    let length = u32::from_le_bytes(length) as usize;
    if length > limit {
        return Err(io::Error::other(format!(
            "it sent a frame of {length} bytes, over the limit of {limit}"
        )));
    }
    let mut body = vec![0; length];
    fill(input, &mut body, patience).await?;
    decode(&body).map_err(io::Error::other)
}

async fn fill(
    input: &mut (impl AsyncRead + Unpin),
    mut buffer: &mut [u8],
    patience: Duration,
) -> io::Result<()> {
    while !buffer.is_empty() {
        let silent = |_| io::Error::other(format!("it has been silent for {patience:?}"));
        match timeout(patience, input.read(buffer))
            .await
            .map_err(silent)??
        {
            0 => return Err(io::Error::other("it closed the connection")),
            read => buffer = &mut buffer[read..],
        }
    }
    Ok(())
}
