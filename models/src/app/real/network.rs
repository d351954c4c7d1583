//! A node's connections, on their own thread.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use cpu_time::ThreadTime;
use futures::StreamExt;
use futures::channel::mpsc::{UnboundedReceiver, UnboundedSender, unbounded};
use futures::channel::oneshot;
use sojourn::{Either, race};
use tokio::io::{AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::{Builder, Handle};
use tokio::time::timeout;

use super::acceptor::{Acceptor, connect, greet};
use super::event::{Event, JoinRequest};
use super::frame::{self, Answer, Frame, Purpose, SMALL_FRAME, Settings};
use super::run_error;
use crate::app::application::Application;
use crate::app::error::AppError;

/// The sending end of a connection. Dropping it closes the connection, once what was sent has gone.
pub(super) type Peer = UnboundedSender<Frame>;

pub(super) struct Network {
    runtime: Handle,
    thread: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
    acceptor: Arc<Acceptor>,
    frame_limit: usize,
    events: UnboundedReceiver<Event>,
}

impl Network {
    /// Starts to listen. Also returns the receiver of the commands that come from outside.
    pub(super) fn start(
        listener: std::net::TcpListener,
        token: String,
        app: &Application,
    ) -> Result<(Network, UnboundedReceiver<String>), AppError> {
        if token.is_empty() || token.len() > 1000 {
            return Err(AppError::Run("a token has 1 to 1,000 bytes".into()));
        }
        let ((event_sender, events), (command_sender, commands)) = (unbounded(), unbounded());
        let fingerprint = frame::fingerprint(app);
        let acceptor = Arc::new(Acceptor {
            token,
            fingerprint,
            events: event_sender,
            commands: command_sender,
        });
        let start = || -> io::Result<Network> {
            let runtime = Builder::new_current_thread().enable_all().build()?;
            let (handle, (stop, stopped)) = (runtime.handle().clone(), oneshot::channel());
            let thread = std::thread::Builder::new().name("network".into());
            let thread = thread.spawn(move || runtime.block_on(stopped).unwrap_or_default())?;
            listener.set_nonblocking(true)?;
            let listener = {
                let _context = handle.enter();
                TcpListener::from_std(listener)?
            };
            handle.spawn(Arc::clone(&acceptor).accept_all(listener));
            let frame_limit = app.message_limit + SMALL_FRAME;
            Ok(Network {
                runtime: handle,
                thread: Some((stop, thread)),
                acceptor,
                frame_limit,
                events,
            })
        };
        Ok((
            start().map_err(|cause| run_error("cannot start the network", cause))?,
            commands,
        ))
    }

    pub(super) async fn next(&mut self) -> Event {
        self.events
            .next()
            .await
            .expect("the acceptor holds a sender")
    }

    /// Joins the node at `to`, as `node`, which listens at `address`.
    pub(super) async fn join(
        &self,
        to: (usize, SocketAddr),
        node: usize,
        mut address: SocketAddr,
        patience: Duration,
    ) -> Result<(Peer, Settings), AppError> {
        let acceptor = Arc::clone(&self.acceptor);
        let joining = self.runtime.spawn(async move {
            let mut stream = connect(to.1, patience).await?;
            if address.ip().is_unspecified() {
                address.set_ip(stream.local_addr()?.ip());
            }
            let purpose = Purpose::Join {
                node,
                address,
                fingerprint: acceptor.fingerprint,
            };
            let settings = greet(&mut stream, &acceptor.token, purpose).await?;
            Ok((
                stream,
                settings.ok_or_else(|| io::Error::other("it sent no settings"))?,
            ))
        });
        let joined: io::Result<_> = joining.await.unwrap_or_else(|error| Err(error.into()));
        let (stream, settings) = joined.map_err(|cause| {
            run_error(
                format_args!("node {node} cannot join node {} at {}", to.0, to.1),
                cause,
            )
        })?;
        Ok((self.attach(to.0, stream, None, settings.patience), settings))
    }

    pub(super) fn admit(&self, request: JoinRequest, settings: &Settings) -> Peer {
        self.attach(
            request.node,
            request.stream,
            Some(Ok(Some(settings.clone()))),
            settings.patience,
        )
    }

    pub(super) fn refuse(&self, mut request: JoinRequest, why: String) {
        self.runtime
            .spawn(async move { frame::write(&mut request.stream, &Answer::Err(why)).await });
    }

    fn attach(
        &self,
        node: usize,
        mut stream: TcpStream,
        answer: Option<Answer>,
        patience: Duration,
    ) -> Peer {
        let ((peer, mut outgoing), events, limit) = (
            unbounded::<Frame>(),
            self.acceptor.events.clone(),
            self.frame_limit,
        );
        self.runtime.spawn(async move {
            let talk = async {
                stream.set_nodelay(true)?;
                if let Some(answer) = answer {
                    frame::write(&mut stream, &answer).await?;
                }
                let (input, mut output) = stream.split();
                let listen = async {
                    let mut input = BufReader::new(input);
                    loop {
                        match frame::read(&mut input, limit, patience).await? {
                            Frame::Heartbeat => {}
                            frame => drop(events.unbounded_send(Event::Frame(node, frame))),
                        }
                    }
                };
                let speak = async {
                    while let Some(frame) = timeout(patience / 4, outgoing.next())
                        .await
                        .unwrap_or(Some(Frame::Heartbeat))
                    {
                        frame::write(&mut output, &frame).await?;
                    }
                    output.shutdown().await
                };
                let (Either::First(ended) | Either::Second(ended)) = race(listen, speak).await;
                ended
            };
            if let Err::<(), io::Error>(cause) = talk.await {
                let _ = events.unbounded_send(Event::Lost(node, cause.to_string()));
            }
        });
        peer
    }

    /// The CPU time that this thread and the thread of the connections have used.
    pub(super) async fn cpu_time(&self) -> Duration {
        let own = || ThreadTime::now().as_duration();
        self.runtime
            .spawn(async move { own() })
            .await
            .unwrap_or_default()
            + own()
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.thread.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}
