//! The user processes that a node is given.

use std::rc::Rc;
use std::sync::Arc;

use sojourn::{Arrivals, ByPhase, Dist, Draws, Requests, Span, Workload, current_request, now};

use super::destinations::{choose_destination, others_of};
use super::message::Service;
use super::network::Network;
use super::profile::Profile;

#[derive(Clone, Debug, PartialEq)]
enum Source {
    Permanent(usize),
    Arriving(Arrivals),
    Submitted,
}

/// User processes of one [`Profile`], to [`add`](Network::add) to a node.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Load {
    source: Source,
    profile: Profile,
    destination: Option<Dist<u64>>,
    start: Span,
    phase_in: Span,
}

impl Load {
    /// `count` processes that are there from the start. One whose profile completes is not replaced.
    pub fn permanent(count: usize, profile: Profile) -> Load {
        Load::of(Source::Permanent(count), profile)
    }

    /// A new process after each `interarrival`.
    pub fn arriving(interarrival: impl Into<Arrivals>, profile: Profile) -> Load {
        Load::of(Source::Arriving(interarrival.into()), profile)
    }

    /// Processes that come only through [`Users::submit`], as from a trace.
    pub fn submitted(profile: Profile) -> Load {
        Load::of(Source::Submitted, profile)
    }

    fn of(source: Source, profile: Profile) -> Load {
        Load {
            source,
            profile,
            destination: None,
            start: Span::ZERO,
            phase_in: Span::ZERO,
        }
    }

    /// Where requests go: a constant, a table or `randint`. The sender's own node is left out, and
    /// the others keep their proportions. By default every other node is as likely.
    pub fn destination(self, node: impl Into<Dist<u64>>) -> Load {
        let destination = Some(node.into());
        Load {
            destination,
            ..self
        }
    }

    /// Begins after `delay` instead of at once.
    pub fn after(self, delay: Span) -> Load {
        Load {
            start: delay,
            ..self
        }
    }

    /// Starts permanent processes one after the other, `period / count` apart, instead of together.
    pub fn phase_in(self, period: Span) -> Load {
        Load {
            phase_in: period,
            ..self
        }
    }

    /// Changes how many processes there are, if they are permanent.
    #[cfg(feature = "scenario")]
    pub(crate) fn with_count(mut self, count: usize) -> Load {
        if let Source::Permanent(old) = &mut self.source {
            *old = count;
        }
        self
    }

    /// The destinations of requests from `node`, or why there are none. `None` is any other node.
    pub(crate) fn destinations_from(
        &self,
        node: usize,
        nodes: usize,
    ) -> Result<Option<Dist<u64>>, String> {
        let Some(given) = &self.destination else {
            let is_stuck = nodes == 1 && self.profile.remote().is_some();
            return if is_stuck {
                Err("requests need a second node to go to".into())
            } else {
                Ok(None)
            };
        };
        others_of(given, node, nodes).map(Some)
    }

    #[track_caller]
    fn start(&self, network: Network, node: usize, name: &str) -> Users {
        let destinations = match self.destinations_from(node, network.nodes()) {
            Ok(destinations) => destinations,
            Err(why) => panic!("{why}"),
        };
        let group = Rc::new(Group {
            network,
            node,
            profile: Rc::new(self.profile.clone()),
            service: self
                .profile
                .remote()
                .map(|remote| remote_service(network, Arc::clone(remote))),
            destinations,
            turnarounds: match &self.source {
                Source::Arriving(arrivals) => arrivals.by_phase(name, "turnaround"),
                _ => ByPhase::default(),
            },
        });
        let workload = match self.source.clone() {
            Source::Permanent(count) => Workload::closed(name, count, Span::ZERO)
                .limit(count as u64)
                .phase_in(self.phase_in),
            Source::Arriving(interarrival) => Workload::open(name, interarrival),
            Source::Submitted => Workload::submitted(name),
        };
        let own = Rc::clone(&group);
        let requests = (workload.offset(self.start).unmeasured())
            .start(move |rng| Rc::clone(&own).user(Rc::clone(&own.profile), rng));
        Users(group, requests)
    }
}

impl Network {
    /// Starts the user processes of `load` on `node`.
    ///
    /// # Panics
    /// If there is no such node, or the load's requests have no other node to go to.
    #[track_caller]
    pub fn add(self, node: usize, load: &Load) -> Users {
        let module = self.module(node);
        let name = format!("node.{node}.load.{}", self.next_load_number(node));
        module.enter(|| load.start(self, node, &name))
    }
}

/// A [`Load`] that has been added to a node.
#[derive(Clone, Debug)]
pub struct Users(Rc<Group>, Requests);

impl Users {
    /// Starts one more process now, with the load's profile after `change`.
    ///
    /// # Panics
    /// If `change` gives it another remote profile.
    #[track_caller]
    pub fn submit(&self, change: impl FnOnce(Profile) -> Profile) {
        let profile = change(Profile::clone(&self.0.profile));
        assert!(
            profile.remote() == self.0.profile.remote(),
            "a submitted process keeps its load's remote profile"
        );
        let module = self.0.network.module(self.0.node);
        if module.is_local() {
            let group = Rc::clone(&self.0);
            module.enter(|| self.1.submit(move |rng| group.user(Rc::new(profile), rng)));
        }
    }
}

/// Serves requests by `profile`, with the random numbers that each brings.
fn remote_service(network: Network, profile: Arc<Profile>) -> Service {
    network.service(move |user| {
        let rng = Draws::seeded(user.seed);
        Arc::clone(&profile).respond(user, rng)
    })
}

/// What the processes of one load on one node share.
#[derive(Debug)]
struct Group {
    network: Network,
    node: usize,
    profile: Rc<Profile>,
    service: Option<Service>,
    destinations: Option<Dist<u64>>,
    turnarounds: ByPhase,
}

impl Group {
    async fn user(self: Rc<Group>, profile: Rc<Profile>, rng: Draws) {
        let destination = |rng: &mut Draws| {
            choose_destination(
                self.destinations.as_ref(),
                self.node,
                self.network.nodes(),
                rng,
            )
        };
        profile
            .run(self.network.user(self.node), rng, self.service, destination)
            .await;
        if let Some(request) = current_request()
            && let Some(turnarounds) = request.phase().and_then(|phase| self.turnarounds.of(phase))
        {
            turnarounds.record(now() - request.arrived());
        }
    }
}
