//! The way of a request through proxies and clusters.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use sojourn::prelude::*;
use sojourn::{Requests, Row, Unit, is_settled, on_report, settle};

use super::balancing::{Balancer, Pool, Request};
use super::cache::Cache;
use super::cluster::{Admission, Cluster};
use super::meters::{ClientMeters, Proportion};
use super::plan::{Offer, Plan};
use super::sessions::first_request;
use super::{Proxy, Service};
use crate::rank;
use crate::structures::{Id, Node, Structure};

#[derive(Debug, thiserror::Error)]
#[error("it is not served")]
pub(super) struct Rejected;

/// The balancer and the admission control of a cluster.
struct ClusterState {
    outstanding: RefCell<Vec<usize>>,
    admission: Option<RefCell<Box<Admission>>>,
    choices: Stream,
    responses: Histogram,
    rejections: Proportion,
}

impl ClusterState {
    fn new(cluster: &Cluster) -> ClusterState {
        let name = |what: &str| format!("cluster.{}.{what}", cluster.name);
        ClusterState {
            outstanding: RefCell::new(vec![0; cluster.servers]),
            admission: cluster
                .admission
                .as_ref()
                .map(|make| RefCell::new(make.0())),
            choices: Stream::new(name("balancer")),
            responses: Histogram::new(name("response")),
            rejections: Proportion::new(name("requests"), name("rejections")),
        }
    }

    /// The number of the server that takes `request`, unless it is rejected.
    fn assign(
        &self,
        cluster: &Cluster,
        offer: &Offer,
        balancer: &mut Balancer,
        request: &Request<'_>,
    ) -> Option<usize> {
        let mut outstanding = self.outstanding.borrow_mut();
        let pool = Pool {
            members: &offer.members,
            outstanding: &outstanding,
            rng: self.choices,
        };
        let picked = balancer(request, &pool);
        assert!(
            picked < pool.servers(),
            "the balancer of `{}` picked server {picked} of {}",
            cluster.name,
            pool.servers()
        );
        let mut limits = cluster
            .queue_limit
            .into_iter()
            .chain(cluster.session_limit.filter(|_| request.is_first));
        let is_admitted = limits.all(|limit| pool.outstanding(picked) < limit)
            && self
                .admission
                .iter()
                .all(|admits| admits.borrow_mut()(request, &pool, picked));
        self.rejections.count(!is_admitted);
        let server = is_admitted.then(|| offer.members[picked])?;
        outstanding[server] += 1;
        Some(server)
    }
}

struct ProxyState {
    cache: RefCell<Box<dyn Cache>>,
    hits: Proportion,
}

impl ProxyState {
    fn new(proxy: &Proxy) -> ProxyState {
        let name = |what: &str| format!("proxy.{}.{what}", proxy.name);
        let built_in = || {
            proxy
                .eviction
                .cache(proxy.capacity, Stream::new(name("eviction")))
        };
        ProxyState {
            cache: RefCell::new(proxy.cache.as_ref().map_or_else(built_in, |make| make.0())),
            hits: Proportion::new(name("requests"), name("hits")),
        }
    }
}

/// For one service, the cumulative probabilities of its objects, most popular first.
struct Popularity(Vec<f64>);

impl Popularity {
    fn new(service: &Service) -> Popularity {
        let mut cumulative = service.popularity();
        (1..cumulative.len()).for_each(|object| cumulative[object] += cumulative[object - 1]);
        Popularity(cumulative)
    }

    fn draw(&self, rng: &mut Draws) -> Option<u64> {
        let (_, but_last) = self.0.split_last()?;
        let draw = rng.uniform(0.0, 1.0);
        Some(but_last.partition_point(|up_to| *up_to <= draw) as u64)
    }
}

/// A request, with what the system knows of it.
#[derive(Clone, Copy)]
pub(super) struct Call<'a> {
    request: Request<'a>,
    service: usize,
    request_bytes: u64,
    response_bytes: u64,
}

impl Call<'_> {
    /// The size of the answer. A rejection has no length.
    fn answer_bytes(&self, outcome: &Result<(), Rejected>) -> u64 {
        outcome.as_ref().map_or(0, |()| self.response_bytes)
    }
}

pub(super) struct Running {
    pub(super) plan: Arc<Plan>,
    structure: Structure,
    popularity: Vec<Popularity>,
    /// A balancer for each of the plan's offers.
    balancers: Vec<Vec<RefCell<Box<Balancer>>>>,
    clusters: Vec<ClusterState>,
    proxies: Vec<ProxyState>,
    pub(super) clients: Vec<ClientMeters>,
    /// One for each group of clients.
    pub(super) workloads: RefCell<Vec<Requests>>,
    nearest: RefCell<HashMap<(Id, usize), Vec<usize>>>,
    pub(super) sessions: Cell<u64>,
    pub(super) responses: Histogram,
}

impl Running {
    fn node(&self, id: Id) -> Node {
        self.structure.node_at(id)
    }

    pub(super) fn call(
        &self,
        service: usize,
        session: u64,
        is_first: bool,
        rng: &mut Draws,
    ) -> Call<'_> {
        let spec = &self.plan.services[service];
        Call {
            request: Request {
                service: &spec.name,
                session,
                is_first,
                object: self.popularity[service].draw(rng),
            },
            service,
            request_bytes: rng.draw(&spec.request_bytes),
            response_bytes: rng.draw(&spec.response_bytes),
        }
    }

    pub(super) async fn ask_proxy(
        &self,
        client: Id,
        index: usize,
        call: Call<'_>,
        rng: &mut Draws,
    ) -> Result<(), Rejected> {
        let ((proxy, at), state) = (&self.plan.proxies[index], &self.proxies[index]);
        self.node(client)
            .carry(self.node(*at), call.request_bytes)
            .await;
        if let Some(work) = &proxy.work {
            self.node(*at)
                .resource()
                .acquire(1)
                .use_for(rng.draw(work))
                .await;
        }
        let key = call
            .request
            .object
            .map(|object| (call.service as u64) << 32 | object);
        let is_hit = key.is_some_and(|key| state.cache.borrow_mut().look_up(key));
        state.hits.count(is_hit);
        let mut outcome = Ok(());
        if !is_hit {
            outcome = self.ask_cluster(*at, *at, call, rng).await;
            if let (Some(key), Ok(())) = (key, &outcome) {
                state.cache.borrow_mut().offer(key);
            }
        }
        self.node(*at)
            .carry(self.node(client), call.answer_bytes(&outcome))
            .await;
        outcome
    }

    /// Asks, from the node `asker`, one of the clusters that are nearest to `near`.
    pub(super) async fn ask_cluster(
        &self,
        asker: Id,
        near: Id,
        call: Call<'_>,
        rng: &mut Draws,
    ) -> Result<(), Rejected> {
        let (plan, asker, place) = (
            &self.plan,
            self.node(asker),
            self.choose_offer(near, call.service, &mut rng.split()),
        );
        let offer = &plan.offers[call.service][place];
        let (placed, state) = (&plan.clusters[offer.cluster], &self.clusters[offer.cluster]);
        let gate = self.node(placed.gate);
        asker.carry(gate, call.request_bytes).await;
        // Work that ends at this instant is no longer outstanding.
        if !is_settled() {
            settle(rank::ADMISSION).await;
        }

        let work = rng.draw(&plan.services[call.service].work) / placed.cluster.speed;
        let balancer = &self.balancers[call.service][place];
        let assigned = state.assign(
            &placed.cluster,
            offer,
            &mut **balancer.borrow_mut(),
            &call.request,
        );
        let Some(number) = assigned else {
            gate.carry(asker, 0).await;
            return Err(Rejected);
        };
        let server = self.node(placed.servers[number]);
        gate.carry(server, call.request_bytes).await;
        let arrived = now();
        server.resource().acquire(1).use_for(work).await;
        state.outstanding.borrow_mut()[number] -= 1;
        state.responses.record(now() - arrived);

        let mut outcome = Ok(());
        for &service in &plan.calls[call.service] {
            let inner = self.call(service, call.request.session, call.request.is_first, rng);
            outcome =
                Box::pin(self.ask_cluster(placed.servers[number], placed.gate, inner, rng)).await;
            if outcome.is_err() {
                break;
            }
        }
        server.carry(asker, call.answer_bytes(&outcome)).await;
        outcome
    }

    fn choose_offer(&self, near: Id, service: usize, rng: &mut Draws) -> usize {
        if self.plan.offers[service].len() == 1 {
            return 0;
        }
        let mut known = self.nearest.borrow_mut();
        let nearest = known
            .entry((near, service))
            .or_insert_with(|| self.plan.nearest(near, service));
        nearest[rng.pick(nearest.len())]
    }

    fn report(&self, report: &mut Report) {
        let requests = |table: &str, name: String, all: Counter| {
            Row::new(table, name).with("requests", all.rate(), Unit::PerSecond)
        };
        for (source, meters) in self.plan.sources.iter().zip(&self.clients) {
            let (name, sessions) = (&source.clients.name, meters.refusals.all);
            let row = requests("Clients", format!("clients.{name}"), meters.rejections.all);
            let row = (meters.rejections.add_to(row, "rejected")).with(
                "sessions.rate",
                sessions.rate(),
                Unit::PerSecond,
            );
            let aborted = meters.aborted.count() as f64 / sessions.count() as f64;
            let row = (meters.refusals.add_to(row, "sessions.refused"))
                .with("sessions.aborted", aborted, Unit::Fraction)
                .weighted(sessions.count() as f64);
            report.add(row);
        }
        for ((proxy, _), state) in self.plan.proxies.iter().zip(&self.proxies) {
            let row = requests("Proxies", format!("proxy.{}", proxy.name), state.hits.all);
            report.add(state.hits.add_to(row, "hit_ratio"));
        }
        for (placed, state) in self.plan.clusters.iter().zip(&self.clusters) {
            let row = requests(
                "Clusters",
                format!("cluster.{}", placed.cluster.name),
                state.rejections.all,
            );
            report.add(state.rejections.add_to(row, "rejected"));
        }
    }
}

pub(super) fn start(plan: Arc<Plan>) -> Structure {
    let balancer = |offer: &Offer| {
        let cluster = &plan.clusters[offer.cluster].cluster;
        RefCell::new(
            cluster
                .balancer
                .as_ref()
                .map_or_else(|| cluster.balancing.balancer(), |make| make.0()),
        )
    };
    let running = Rc::new(Running {
        responses: Histogram::new("response").headline(),
        clients: plan
            .sources
            .iter()
            .map(|source| ClientMeters::new(&source.clients, plan.sources.len() > 1))
            .collect(),
        proxies: plan
            .proxies
            .iter()
            .map(|(proxy, _)| ProxyState::new(proxy))
            .collect(),
        clusters: plan
            .clusters
            .iter()
            .map(|placed| ClusterState::new(&placed.cluster))
            .collect(),
        balancers: plan
            .offers
            .iter()
            .map(|offers| offers.iter().map(balancer).collect())
            .collect(),
        popularity: plan.services.iter().map(Popularity::new).collect(),
        structure: plan.design.start(),
        workloads: RefCell::default(),
        nearest: RefCell::default(),
        sessions: Cell::new(0),
        plan: Arc::clone(&plan),
    });
    for (index, source) in plan.sources.iter().enumerate() {
        let (clients, shared) = (&source.clients, Rc::clone(&running));
        let workload = Workload::open(
            format!("clients.{}", clients.name),
            clients.interarrival.clone(),
        );
        let requests =
            (workload.unmeasured()).start(move |rng| first_request(Rc::clone(&shared), index, rng));
        running.workloads.borrow_mut().push(requests);
    }
    let structure = running.structure;
    on_report(move |report| running.report(report));
    structure
}
