//! The followers that a leader starts itself.

use std::net::SocketAddr;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use super::run_error;
use crate::app::error::AppError;

pub(super) const NODE: &str = "SOJOURN_NODE";
pub(super) const LEADER: &str = "SOJOURN_LEADER";
pub(super) const TOKEN: &str = "SOJOURN_TOKEN";
pub(super) const LISTEN: &str = "SOJOURN_LISTEN";

pub(super) type Launcher = Box<dyn FnMut(usize) -> std::io::Result<Command> + Send>;

/// The processes of nodes 1 and up. Any that are left when this is dropped are killed.
#[derive(Default)]
pub(super) struct Launched(Vec<Child>);

impl Launched {
    pub(super) fn start(
        mut launcher: Launcher,
        nodes: usize,
        leader: SocketAddr,
        token: &str,
    ) -> Result<Launched, AppError> {
        if std::env::var_os(NODE).is_some() {
            let why = "this process is a follower itself, and must ask `Follower::launched` first";
            return Err(run_error("cannot launch nodes", why));
        }
        let mut launched = Launched::default();
        for node in 1..nodes {
            let child = launcher(node).and_then(|mut command| {
                command
                    .env(NODE, node.to_string())
                    .env(LEADER, leader.to_string())
                    .env(TOKEN, token);
                command.stdin(Stdio::null()).spawn()
            });
            launched
                .0
                .push(child.map_err(|cause| {
                    run_error(format_args!("cannot launch node {node}"), cause)
                })?);
        }
        Ok(launched)
    }

    /// Waits until one of the processes ends, which is an error before the run has begun.
    pub(super) async fn first_to_end(&mut self) -> AppError {
        loop {
            for (child, node) in self.0.iter_mut().zip(1..) {
                if let Ok(Some(status)) = child.try_wait() {
                    return run_error(
                        format_args!("node {node} ended before the run began"),
                        status,
                    );
                }
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    }

    /// Gives the processes of `nodes`, which know that the run is over, some time to exit by themselves.
    pub(super) async fn wait_for(&mut self, nodes: &[usize], patience: Duration) {
        let began = Instant::now();
        for (child, _) in self
            .0
            .iter_mut()
            .zip(1..)
            .filter(|(_, node)| nodes.contains(node))
        {
            while matches!(child.try_wait(), Ok(None)) && began.elapsed() < patience {
                tokio::time::sleep(Duration::from_millis(2)).await;
            }
        }
    }
}

impl Drop for Launched {
    fn drop(&mut self) {
        for child in &mut self.0 {
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}
