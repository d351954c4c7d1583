//! A node other than node 0.

use std::collections::BTreeMap;
use std::fmt;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::str::FromStr;
use std::time::Duration;

use sojourn::Span;
use tokio::time::timeout;

use super::event::Event;
use super::frame::{Frame, Settings};
use super::launch::{LEADER, LISTEN, NODE, TOKEN};
use super::network::{Network, Peer};
use super::node::{Node, RunEvent, block_on, listen};
use super::run_error;
use crate::app::application::Application;
use crate::app::error::AppError;

/// A node of a real run, which hosts the entities that are placed on it; see [`Leader`](super::Leader).
#[must_use = "nothing runs until `serve` is called"]
pub struct Follower {
    node: usize,
    leader: SocketAddr,
    token: String,
    listener: TcpListener,
    address: SocketAddr,
    startup: Duration,
}

fn variable<T: FromStr<Err: fmt::Display>>(name: &str) -> Result<Option<T>, AppError> {
    let value = std::env::var_os(name).map(|value| value.to_string_lossy().parse());
    value
        .transpose()
        .map_err(|cause| run_error(format_args!("cannot read {name}"), cause))
}

fn lost(node: usize, why: String) -> AppError {
    run_error(format_args!("node {node} is lost"), why)
}

impl Follower {
    /// Listens on a free port of the loopback interface, as `node` of the run that is led at `leader`.
    pub fn bind(
        node: usize,
        leader: SocketAddr,
        token: impl Into<String>,
    ) -> Result<Follower, AppError> {
        Follower::bind_to((Ipv4Addr::LOCALHOST, 0).into(), node, leader, token)
    }

    /// Like [`bind`](Self::bind), at an address that other machines may reach.
    pub fn bind_to(
        address: SocketAddr,
        node: usize,
        leader: SocketAddr,
        token: impl Into<String>,
    ) -> Result<Follower, AppError> {
        let (listener, address) = listen(address)?;
        Ok(Follower {
            node,
            leader,
            token: token.into(),
            listener,
            address,
            startup: Duration::from_secs(60),
        })
    }

    /// The follower that this process is, if a leader has launched it.
    ///
    /// That is told by the environment, which you can also set yourself: `SOJOURN_NODE`,
    /// `SOJOURN_LEADER`, `SOJOURN_TOKEN`, and for other than loopback `SOJOURN_LISTEN`.
    pub fn launched() -> Result<Option<Follower>, AppError> {
        let Some(node) = variable(NODE)? else {
            return Ok(None);
        };
        let unset = |name| AppError::Run(format!("{NODE} is set, but {name} is not"));
        let leader = variable(LEADER)?.ok_or_else(|| unset(LEADER))?;
        let token: String = variable(TOKEN)?.ok_or_else(|| unset(TOKEN))?;
        let address = variable(LISTEN)?.unwrap_or((Ipv4Addr::LOCALHOST, 0).into());
        Follower::bind_to(address, node, leader, token).map(Some)
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// How long it tries to reach a leader that is not there yet. The default is a minute.
    pub fn startup(self, startup: Span) -> Follower {
        Follower {
            startup: startup.into(),
            ..self
        }
    }

    /// Joins the run, and blocks this thread until that ends or the leader is lost.
    pub fn serve(self, app: &Application) -> Result<(), AppError> {
        let Follower {
            node,
            leader,
            token,
            listener,
            address,
            startup,
        } = self;
        block_on(async {
            let (mut network, commands) = Network::start(listener, token, app)?;
            let (leader, settings) = network.join((0, leader), node, address, startup).await?;
            let peers = timeout(
                settings.startup,
                meet(&mut network, (node, address), leader, &settings),
            )
            .await;
            let peers = peers.map_err(|_| {
                AppError::Run(format!(
                    "the run has not begun after {:?}",
                    settings.startup
                ))
            })??;
            follow(Node::start((node, settings), app, (network, commands), peers).await?).await
        })
    }
}

/// Connects to the followers with lower numbers, and admits those with higher ones.
async fn meet(
    network: &mut Network,
    (node, address): (usize, SocketAddr),
    leader: Peer,
    settings: &Settings,
) -> Result<BTreeMap<usize, Peer>, AppError> {
    let (mut peers, mut has_addresses) = (BTreeMap::from([(0, leader)]), false);
    while !has_addresses || peers.len() + 1 < settings.nodes {
        match network.next().await {
            Event::Frame(0, Frame::Addresses(addresses)) => {
                for lower in (1..node).zip(addresses) {
                    let (peer, _) = network
                        .join(lower, node, address, settings.patience)
                        .await?;
                    peers.insert(lower.0, peer);
                }
                has_addresses = true;
            }
            Event::JoinRequest(request)
                if (node + 1..settings.nodes).contains(&request.node)
                    && !peers.contains_key(&request.node) =>
            {
                peers.insert(request.node, network.admit(request, settings));
            }
            Event::JoinRequest(request) => {
                network.refuse(request, format!("this is node {node}, not the leader"))
            }
            Event::Lost(other, why) => return Err(lost(other, why)),
            Event::Frame(..) => {}
        }
    }
    Ok(peers)
}

async fn follow(mut node: Node) -> Result<(), AppError> {
    node.host.send_frame(0, Frame::Ready);
    let mut is_finished = false;
    loop {
        match node.serve().await {
            RunEvent::Finish => {
                // The leader hangs up when it has this.
                node.host
                    .send_frame(0, Frame::Measured(node.measurements().await));
                is_finished = true;
            }
            RunEvent::Lost(0, _) if is_finished => return Ok(()),
            RunEvent::Lost(0, why) => return Err(lost(0, why)),
            RunEvent::Lost(..) if is_finished => {}
            RunEvent::Lost(other, why) => {
                node.host
                    .send_frame(0, Frame::CannotReach(other, why.clone()));
                node.lose(other, why);
            }
            RunEvent::Measured(..) => {}
        }
    }
}

impl fmt::Debug for Follower {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Follower")
            .field("node", &self.node)
            .field("leader", &self.leader)
            .finish_non_exhaustive()
    }
}
