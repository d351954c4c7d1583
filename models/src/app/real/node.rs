//! What the leader and its followers have in common.

use std::collections::BTreeMap;
use std::net::{SocketAddr, TcpListener};
use std::rc::Rc;
use std::time::Duration;

use futures::channel::mpsc::UnboundedReceiver;
use sojourn::Time;
use tokio::runtime::Builder;
use tokio::task::LocalSet;

use super::event::Event;
use super::frame::{Frame, Measurements, Settings};
use super::host::RealHost;
use super::network::{Network, Peer};
use super::run_error;
use crate::app::admin::{Admin, Setup};
use crate::app::application::Application;
use crate::app::error::AppError;
use crate::app::notice::Notice;
use crate::app::recording::Recorder;

pub(super) fn listen(address: SocketAddr) -> Result<(TcpListener, SocketAddr), AppError> {
    let bound = TcpListener::bind(address)
        .and_then(|listener| listener.local_addr().map(|address| (listener, address)));
    bound.map_err(|cause| run_error(format_args!("cannot listen at {address}"), cause))
}

/// Runs a node's entities on this thread.
pub(super) fn block_on<T>(run: impl Future<Output = Result<T, AppError>>) -> Result<T, AppError> {
    if tokio::runtime::Handle::try_current().is_ok() {
        return Err(AppError::Run(
            "a node blocks its thread, so it cannot run within a tokio runtime".into(),
        ));
    }
    // With I/O, for virtual entities that use tokio's.
    let runtime = Builder::new_current_thread().enable_all().build();
    LocalSet::new().block_on(
        &runtime.map_err(|cause| run_error("cannot start tokio", cause))?,
        run,
    )
}

/// A node that is connected to all others.
pub(super) struct Node {
    pub(super) admin: Rc<Admin>,
    pub(super) host: Rc<RealHost>,
    pub(super) network: Network,
    cpu_time_at_start: Duration,
}

/// What concerns the run as a whole, rather than the node's entities.
pub(super) enum RunEvent {
    Finish,
    Lost(usize, String),
    Measured(usize, Measurements),
}

impl Node {
    pub(super) async fn start(
        (node, settings): (usize, Settings),
        app: &Application,
        (network, commands): (Network, UnboundedReceiver<String>),
        peers: BTreeMap<usize, Peer>,
    ) -> Result<Node, AppError> {
        let Settings {
            nodes,
            is_calibrating,
            ..
        } = settings;
        let recorder = settings
            .recording
            .as_ref()
            .map(|directory| Recorder::create(directory, node, nodes, true));
        let recorder = recorder.transpose()?;
        let host = Rc::new(RealHost::new(
            node,
            settings,
            app.message_limit,
            peers,
            commands,
        ));
        let admin = Admin::new(Setup {
            node,
            nodes,
            app: app.clone(),
            host: host.clone(),
            recorder,
            is_calibrating,
        });
        Ok(Node {
            admin,
            host,
            cpu_time_at_start: network.cpu_time().await,
            network,
        })
    }

    /// Hands notices to the entities until something concerns the run as a whole.
    pub(super) async fn serve(&mut self) -> RunEvent {
        loop {
            let is_connected = |node: usize| self.host.peers.borrow().contains_key(&node);
            match self.network.next().await {
                Event::JoinRequest(request) => self
                    .network
                    .refuse(request, "the run has all its nodes".into()),
                Event::Frame(from, _) | Event::Lost(from, _) if !is_connected(from) => {}
                Event::Frame(_, Frame::Notice(Notice::Finish)) => return RunEvent::Finish,
                Event::Frame(_, Frame::Notice(notice)) => self.receive(notice),
                Event::Frame(from, Frame::Timed(sent, notice)) => {
                    self.host.time_transit(from, Time::from_nanos(sent));
                    self.receive(notice);
                }
                Event::Frame(from, Frame::Measured(measurements)) => {
                    return RunEvent::Measured(from, measurements);
                }
                // A run cannot work unless all its nodes reach each other, so one of the two has to go.
                Event::Frame(from, Frame::CannotReach(node, why)) if is_connected(node) => {
                    return RunEvent::Lost(node, format!("{why}, says node {from}"));
                }
                Event::Frame(..) => {}
                Event::Lost(node, why) => return RunEvent::Lost(node, why),
            }
        }
    }

    fn receive(&self, notice: Notice) {
        self.host.notices.update(|notices| notices + 1);
        self.admin.receive(notice);
    }

    pub(super) fn lose(&self, node: usize, why: String) {
        self.host.peers.borrow_mut().remove(&node);
        self.admin.receive(Notice::Lost(node, why));
    }

    pub(super) async fn measurements(&self) -> Measurements {
        let phases = self
            .admin
            .measured
            .as_ref()
            .map(|phases| phases.take())
            .unwrap_or_default();
        let in_phases = phases
            .phases()
            .map(|(_, count, mean)| Duration::from(mean * count))
            .sum::<Duration>();
        let not_overhead = self.cpu_time_at_start + in_phases + self.host.spent.get();
        let overhead = self.network.cpu_time().await.saturating_sub(not_overhead);
        Measurements {
            phases,
            overhead,
            notices: self.host.notices.get(),
            transits: self.host.transits.take().into_medians(self.admin.node),
        }
    }
}
