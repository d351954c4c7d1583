//! What the thread of a node's connections tells the thread of its entities.

use std::net::SocketAddr;

use tokio::net::TcpStream;

use super::frame::Frame;

pub(super) enum Event {
    JoinRequest(JoinRequest),
    Frame(usize, Frame),
    Lost(usize, String),
}

/// A node that has shown the token, and waits to be admitted or refused.
pub(super) struct JoinRequest {
    pub(super) node: usize,
    pub(super) address: SocketAddr,
    pub(super) stream: TcpStream,
}
