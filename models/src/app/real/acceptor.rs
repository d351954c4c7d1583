//! How a connection begins: a hello with the token, and its answer.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use futures::channel::mpsc::UnboundedSender;
use subtle::ConstantTimeEq;
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Builder;
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};

use super::event::{Event, JoinRequest};
use super::frame::{self, Answer, Hello, PROTOCOL, Purpose, SMALL_FRAME, Settings};
use super::run_error;
use crate::app::error::AppError;

/// How long a new connection has for its hello, and for the answer.
const GREETING: Duration = Duration::from_secs(10);
/// The most connections that have not yet shown the token. Beyond it the oldest is dropped, so that
/// they cannot use up the file descriptors.
const MAX_UNVERIFIED: usize = 256;

/// Accepts a node's incoming connections, and checks the hello of each.
pub(super) struct Acceptor {
    pub(super) token: String,
    pub(super) fingerprint: u64,
    pub(super) events: UnboundedSender<Event>,
    pub(super) commands: UnboundedSender<String>,
}

impl Acceptor {
    pub(super) async fn accept_all(self: Arc<Self>, listener: TcpListener) {
        let mut unverified = VecDeque::<JoinHandle<_>>::new();
        loop {
            let Ok((stream, _)) = listener.accept().await else {
                // Perhaps the process is out of file descriptors, so wait for some to be freed.
                sleep(Duration::from_millis(50)).await;
                continue;
            };
            unverified.retain(|handshake| !handshake.is_finished());
            unverified.push_back(tokio::spawn(timeout(
                GREETING,
                Arc::clone(&self).handshake(stream),
            )));
            if unverified.len() > MAX_UNVERIFIED {
                unverified.pop_front().inspect(|oldest| oldest.abort());
            }
        }
    }

    async fn handshake(self: Arc<Self>, mut stream: TcpStream) -> io::Result<()> {
        let hello: Hello = frame::read(&mut stream, SMALL_FRAME, GREETING).await?;
        let is_member = bool::from(hello.token.as_bytes().ct_eq(self.token.as_bytes()));
        let answer: Answer = match hello.purpose {
            _ if !is_member => Err("the token is not the run's".into()),
            _ if hello.protocol != PROTOCOL => {
                Err(format!("the run speaks version {PROTOCOL} of the protocol"))
            }
            Purpose::Command(command) => self
                .commands
                .unbounded_send(command)
                .map(|()| None)
                .map_err(|_| "the run is over".into()),
            Purpose::Join { fingerprint, .. } if fingerprint != self.fingerprint => {
                Err("the run is of another application".into())
            }
            Purpose::Join { node, address, .. } => {
                let _ = self.events.unbounded_send(Event::JoinRequest(JoinRequest {
                    node,
                    address,
                    stream,
                }));
                return Ok(());
            }
        };
        frame::write(&mut stream, &answer).await
    }
}

/// Connects to `address`. It tries again while nothing listens there, since the nodes of a run can start in any order.
pub(super) async fn connect(address: SocketAddr, patience: Duration) -> io::Result<TcpStream> {
    let mut last = io::Error::from(io::ErrorKind::TimedOut);
    let attempts = async {
        loop {
            match TcpStream::connect(address).await {
                Err(error) if error.kind() == io::ErrorKind::ConnectionRefused => last = error,
                connected => return connected,
            }
            sleep(Duration::from_millis(50)).await;
        }
    };
    timeout(patience, attempts).await.unwrap_or(Err(last))
}

pub(super) async fn greet(
    stream: &mut TcpStream,
    token: &str,
    purpose: Purpose,
) -> io::Result<Option<Settings>> {
    frame::write(
        stream,
        &Hello {
            protocol: PROTOCOL,
            token: token.into(),
            purpose,
        },
    )
    .await?;
    let answer: Answer = frame::read(stream, SMALL_FRAME, GREETING).await?;
    answer.map_err(|why| io::Error::other(format!("it was turned away: {why}")))
}

/// Gives the node that listens at `address` one of its [`commands`](crate::app::commands), of at
/// most 60,000 bytes. It blocks until the node has it.
pub fn send_command(address: SocketAddr, token: &str, command: &str) -> Result<(), AppError> {
    let send = || {
        if command.len() > 60_000 {
            return Err(io::Error::other("a command has at most 60,000 bytes"));
        }
        Builder::new_current_thread()
            .enable_all()
            .build()?
            .block_on(async {
                let mut stream = timeout(GREETING, TcpStream::connect(address)).await??;
                greet(&mut stream, token, Purpose::Command(command.into()))
                    .await
                    .map(drop)
            })
    };
    send().map_err(|cause| run_error(format_args!("cannot send a command to {address}"), cause))
}
