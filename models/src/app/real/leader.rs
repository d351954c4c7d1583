//! Node 0, which gathers the others and runs the root.

use std::collections::BTreeMap;
use std::fmt;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::PathBuf;
use std::process::Command;
use std::time::SystemTime;

use sojourn::{Either, Span, TimeUnits, race};
use tokio::time::timeout;

use super::event::Event;
use super::frame::{Frame, Measurements, Settings};
use super::launch::{Launched, Launcher};
use super::network::{Network, Peer};
use super::node::{Node, RunEvent, block_on, listen};
use super::{run_error, transits};
use crate::app::admin::Root;
use crate::app::application::{Application, EntityFn};
use crate::app::calibration::Calibration;
use crate::app::error::AppError;
use crate::app::message::Message;
use crate::app::notice::Notice;

const MAX_NODES: usize = 256;

/// Node 0 of a real run. It waits for a [`Follower`](super::Follower) at every other node, and then
/// runs the root.
///
/// Traffic is not encrypted, and that includes the token.
///
/// ```
/// use sojourn_models::app::prelude::*;
///
/// async fn root(me: Entity, (): ()) -> Outcome<usize> {
///     let far = me.create(whereabouts, ()).on(1).await?;
///     Ok(me.join(&far).await?)
/// }
///
/// async fn whereabouts(me: Entity, (): ()) -> Outcome<usize> {
///     Ok(me.node())
/// }
///
/// let app = Application::new("tour").entity("root", root, &[]).entity("far", whereabouts, &[]);
/// let leader = Leader::bind(2)?;
/// // As a rule this is another process, perhaps on another machine.
/// let (follower, same_app) = (Follower::bind(1, leader.address(), leader.token())?, app.clone());
/// std::thread::spawn(move || follower.serve(&same_app));
/// assert_eq!(leader.run(&app, root, ())?, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "nothing runs until `run` is called"]
pub struct Leader {
    listener: TcpListener,
    address: SocketAddr,
    token: String,
    settings: Settings,
    launcher: Option<Launcher>,
}

impl Leader {
    /// Listens on a free port of the loopback interface, for a run of 1 to 256 nodes.
    pub fn bind(nodes: usize) -> Result<Leader, AppError> {
        Leader::bind_to((Ipv4Addr::LOCALHOST, 0).into(), nodes)
    }

    /// Like [`bind`](Self::bind), at an address that other machines may reach.
    pub fn bind_to(address: SocketAddr, nodes: usize) -> Result<Leader, AppError> {
        if !(1..=MAX_NODES).contains(&nodes) {
            return Err(AppError::Run(format!(
                "a real run has 1 to {MAX_NODES} nodes, not {nodes}"
            )));
        }
        let mut token = [0; 16];
        getrandom::fill(&mut token).map_err(|cause| run_error("cannot make a token", cause))?;
        let (listener, address) = listen(address)?;
        let settings = Settings {
            nodes,
            epoch: SystemTime::now(),
            seed: 1,
            directory: ".".into(),
            recording: None,
            is_calibrating: false,
            spends_estimates: false,
            patience: 10.secs().into(),
            startup: 1.mins().into(),
        };
        Ok(Leader {
            listener,
            address,
            token: hex::encode(token),
            settings,
            launcher: None,
        })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// What every peer has to show: 128 random bits, unless it has been [set](Self::with_token).
    pub fn token(&self) -> &str {
        &self.token
    }

    /// Uses a token that the followers know already.
    pub fn with_token(self, token: impl Into<String>) -> Leader {
        Leader {
            token: token.into(),
            ..self
        }
    }

    /// The seed of the entities' streams. The default is 1, as in a simulation.
    pub fn seed(mut self, seed: u64) -> Leader {
        self.settings.seed = seed;
        self
    }

    /// Keeps node N's files in `node-N` under `directory`. The default is the working directory.
    pub fn directory(mut self, directory: impl Into<PathBuf>) -> Leader {
        self.settings.directory = directory.into();
        self
    }

    /// Has each node write its part of a [`Recording`](crate::app::Recording) to `directory`.
    pub fn record(mut self, directory: impl Into<PathBuf>) -> Leader {
        self.settings.recording = Some(directory.into());
        self
    }

    /// Has code that is [`to_develop`](crate::app::Entity::to_develop) keep the CPU busy for its
    /// estimate. Otherwise only its substitute runs.
    pub fn spend_estimates(mut self) -> Leader {
        self.settings.spends_estimates = true;
        self
    }

    /// How long a node may be silent before it counts as lost. The default is 10 s, the least 10 ms.
    pub fn patience(mut self, patience: Span) -> Leader {
        self.settings.patience = patience.max(10.millis()).into();
        self
    }

    /// How long the followers have to join. The default is a minute.
    pub fn startup(mut self, startup: Span) -> Leader {
        self.settings.startup = startup.into();
        self
    }

    /// Starts each follower as a copy of this program, with the same arguments.
    ///
    /// Its `main` must begin by asking [`Follower::launched`](super::Follower::launched).
    pub fn launch_copies(self) -> Leader {
        let copy = |_| {
            let mut command = Command::new(std::env::current_exe()?);
            command.args(std::env::args_os().skip(1));
            Ok(command)
        };
        Leader {
            launcher: Some(Box::new(copy)),
            ..self
        }
    }

    /// Like [`launch_copies`](Self::launch_copies), with a command for each node's number.
    pub fn launch(self, mut command: impl FnMut(usize) -> Command + Send + 'static) -> Leader {
        Leader {
            launcher: Some(Box::new(move |node| Ok(command(node)))),
            ..self
        }
    }

    /// Runs `root` to its end, which also ends the followers. It blocks this thread.
    pub fn run<A: Message, R: Message, F: EntityFn<A, R>>(
        self,
        app: &Application,
        _root: F,
        argument: A,
    ) -> Result<R, AppError> {
        let root = Root::new::<F>(app, &argument)?;
        block_on(self.lead(app, &root)).map(|(result, _)| result)
    }

    /// Like [`run`](Self::run), to measure the CPU time of every computing phase and of a message.
    ///
    /// The nodes should be machines of one kind, since their measurements are pooled. One run says little:
    /// repeat it with [`Calibration::until_steady`].
    pub fn calibrate<A: Message, R: Message, F: EntityFn<A, R>>(
        mut self,
        app: &Application,
        _root: F,
        argument: A,
    ) -> Result<Calibration, AppError> {
        self.settings.is_calibrating = true;
        let root = Root::new::<F>(app, &argument)?;
        let (_, measurements): (R, Vec<Measurements>) = block_on(self.lead(app, &root))?;
        let (mut calibration, mut overhead, mut notices) = (Calibration::of_this_machine(), 0, 0);
        calibration.transit_ns = transits::mean_ns(
            measurements
                .iter()
                .flat_map(|of_node| &of_node.transits)
                .copied(),
        );
        for of_node in measurements {
            calibration.merge(of_node.phases);
            (overhead, notices) = (
                overhead + of_node.overhead.as_nanos(),
                notices + of_node.notices,
            );
        }
        calibration.message_ns = overhead.checked_div(notices.into()).unwrap_or(0) as f64;
        Ok(calibration)
    }

    async fn lead<R: Message>(
        self,
        app: &Application,
        root: &Root,
    ) -> Result<(R, Vec<Measurements>), AppError> {
        let Leader {
            listener,
            mut address,
            token,
            settings,
            launcher,
        } = self;
        let (mut network, commands) = Network::start(listener, token.clone(), app)?;
        if address.ip().is_unspecified() {
            address.set_ip(if address.is_ipv4() {
                Ipv4Addr::LOCALHOST.into()
            } else {
                std::net::Ipv6Addr::LOCALHOST.into()
            });
        }
        let launched =
            launcher.map(|launcher| Launched::start(launcher, settings.nodes, address, &token));
        let mut launched = launched.transpose()?.unwrap_or_default();
        let peers = match race(gather(&mut network, &settings), launched.first_to_end()).await {
            Either::First(peers) => peers?,
            Either::Second(error) => return Err(error),
        };

        let patience = settings.patience;
        let mut node = Node::start((0, settings), app, (network, commands), peers).await?;
        let mut life = tokio::task::spawn_local(root.start(&node.admin));
        let ending = loop {
            match race(&mut life, node.serve()).await {
                Either::First(ending) => {
                    break ending.map_err(|cause| run_error("the root was lost", cause))?;
                }
                Either::Second(RunEvent::Lost(lost, why)) => node.lose(lost, why),
                Either::Second(_) => {}
            }
        };

        let (mut measurements, mut finished) = (vec![node.measurements().await], Vec::new());
        (1..node.admin.nodes).for_each(|follower| node.admin.send(follower, Notice::Finish));
        while !node.host.peers.borrow().is_empty() {
            match node.serve().await {
                RunEvent::Measured(follower, measured) => {
                    node.host.peers.borrow_mut().remove(&follower);
                    measurements.push(measured);
                    finished.push(follower);
                }
                RunEvent::Lost(lost, why) => node.lose(lost, why),
                RunEvent::Finish => {}
            }
        }
        launched.wait_for(&finished, patience).await;
        Ok((root.result(ending)?, measurements))
    }
}

/// Admits the followers, tells them of each other, and waits until all are connected.
async fn gather(
    network: &mut Network,
    settings: &Settings,
) -> Result<BTreeMap<usize, Peer>, AppError> {
    let followers = 1..settings.nodes;
    let (mut peers, mut addresses, mut ready) = (BTreeMap::new(), BTreeMap::new(), 0);
    let gathering = async {
        while ready < followers.len() {
            match network.next().await {
                Event::JoinRequest(request)
                    if followers.contains(&request.node) && !peers.contains_key(&request.node) =>
                {
                    addresses.insert(request.node, request.address);
                    peers.insert(request.node, network.admit(request, settings));
                    for peer in peers
                        .values()
                        .filter(|_| addresses.len() == followers.len())
                    {
                        let _ = peer.unbounded_send(Frame::Addresses(
                            addresses.values().copied().collect(),
                        ));
                    }
                }
                Event::JoinRequest(request) => {
                    let why = format!(
                        "a run of {} nodes is not waiting for node {}",
                        settings.nodes, request.node
                    );
                    network.refuse(request, why);
                }
                Event::Frame(_, frame) => ready += usize::from(matches!(frame, Frame::Ready)),
                Event::Lost(node, why) => {
                    return Err(run_error(
                        format_args!("node {node} was lost before the run began"),
                        why,
                    ));
                }
            }
        }
        Ok(())
    };
    match timeout(settings.startup, gathering).await {
        Ok(gathered) => gathered.map(|()| peers),
        Err(_) => {
            let missing: Vec<usize> = followers.filter(|node| !peers.contains_key(node)).collect();
            let why = match missing[..] {
                [] => "the nodes cannot all reach each other".into(),
                _ => format!("nodes {missing:?} have not joined"),
            };
            Err(run_error(
                format_args!("the run has not begun after {:?}", settings.startup),
                why,
            ))
        }
    }
}

impl fmt::Debug for Leader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Leader")
            .field("address", &self.address)
            .field("settings", &self.settings)
            .finish_non_exhaustive()
    }
}
