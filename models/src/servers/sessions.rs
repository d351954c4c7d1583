//! Sessions as processes.

use std::rc::Rc;

use sojourn::prelude::*;
use sojourn::{ProcessBuilder, current_request};

use super::Clients;
use super::meters::ClientMeters;
use super::requests::{Rejected, Running};

/// A client's series of requests.
#[derive(Clone)]
struct Session {
    running: Rc<Running>,
    /// The index of its group of clients.
    group: usize,
    number: u64,
    /// The responses of the phase in which the session began.
    phase: Option<Histogram>,
}

/// The request that arrives. The session's later ones are requests of their own, so that thinking
/// counts neither in a breakdown nor as unfinished work.
pub(super) async fn first_request(
    running: Rc<Running>,
    group: usize,
    mut rng: Draws,
) -> Result<(), Rejected> {
    let by_phase = &running.clients[group].by_phase;
    let session = Session {
        phase: current_request().and_then(|request| by_phase.of(request.phase()?)),
        number: running.sessions.replace(running.sessions.get() + 1),
        group,
        running,
    };
    let count = rng.draw(&session.clients().requests);
    if count == 0 {
        session.meters().refusals.count(false);
        return Err(Rejected);
    }
    // A hit in a cache saves some draws, which must not shift those of the next request.
    session.request(true, &mut rng.split()).await?;
    if count == 1 {
        session.meters().refusals.count(false);
    } else {
        let helper = ProcessBuilder::default().unlisted();
        helper.spawn(session.later_requests(count - 1, rng));
    }
    Ok(())
}

impl Session {
    fn clients(&self) -> &Clients {
        &self.running.plan.sources[self.group].clients
    }

    fn meters(&self) -> &ClientMeters {
        &self.running.clients[self.group]
    }

    async fn later_requests(self, count: u64, mut rng: Draws) {
        let requests = self.running.workloads.borrow()[self.group];
        for _ in 0..count {
            hold(rng.draw(&self.clients().think)).await;
            let (session, mut rng) = (self.clone(), rng.split());
            let request =
                requests.submit(|_| async move { session.request(false, &mut rng).await });
            if request.await.is_err() {
                return;
            }
        }
        self.meters().refusals.count(false);
    }

    /// A rejection ends the session.
    async fn request(&self, is_first: bool, rng: &mut Draws) -> Result<(), Rejected> {
        let (running, meters, asked) = (&self.running, self.meters(), now());
        let source = &running.plan.sources[self.group];
        let call = running.call(source.service, self.number, is_first, rng);
        let outcome = match source.proxy {
            Some(proxy) => running.ask_proxy(source.node, proxy, call, rng).await,
            None => {
                running
                    .ask_cluster(source.node, source.node, call, rng)
                    .await
            }
        };
        meters.rejections.count(outcome.is_err());
        if outcome.is_err() {
            meters.aborted.add((!is_first).into());
            meters.refusals.count(is_first);
            return outcome;
        }
        let histograms = [meters.responses, running.responses];
        for responses in histograms.into_iter().chain(self.phase) {
            responses.record(now() - asked);
        }
        Ok(())
    }
}
