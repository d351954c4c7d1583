//! Putting switches and hosts together.

use std::sync::Arc;

use sojourn::{Module, Shared};

use super::host::Host;
use super::meters::Meters;
use super::plan::Plan;
use super::queue::Places;
use super::switch::Switch;
use super::traffic::Traffic;
use super::{failure, monitor};

struct State {
    plan: Arc<Plan>,
    modules: Vec<Module>,
    switches: Vec<Switch>,
    /// How many times traffic was added, which names its streams.
    traffics: usize,
    /// `None` until the network has started.
    meters: Option<Meters>,
}

/// A running packet-switched network. See the [module](super) for an example.
#[derive(Clone, Copy, Debug)]
pub struct Network(Shared<State>);

impl Network {
    pub(super) fn start(plan: Arc<Plan>) -> Network {
        let network = Network(Shared::new(State {
            plan: Arc::clone(&plan),
            modules: (0..plan.topology().nodes())
                .map(|_| Module::new())
                .collect(),
            switches: Vec::new(),
            traffics: 0,
            meters: None,
        }));
        let (meters, places) = (Meters::new(network, &plan), Places::new());
        if let Some(interval) = plan.monitor {
            monitor::start(network, meters, interval);
        }
        let switches = (0..plan.topology().nodes()).map(|number| {
            network
                .module(number)
                .enter(|| Switch::start(network, number, meters, places))
        });
        let switches = switches.collect();
        network
            .0
            .with(|state| (state.switches, state.meters) = (switches, Some(meters)));
        Module::everywhere(|| failure::start(network, &plan));
        for number in (1..network.switches()).filter(|_| plan.routing.sees_whole_network()) {
            let why = "its routing knows the whole network at once, as `least-delay` does, so use `fewest-hops` or `distance-vector`";
            network.module(0).tie(network.module(number), why);
        }
        plan.topology().show_in_reports();
        network
    }

    pub(super) fn plan(self) -> Arc<Plan> {
        self.0.with(|state| Arc::clone(&state.plan))
    }

    /// How many switches there are.
    pub fn switches(self) -> usize {
        self.0.with(|state| state.switches.len())
    }

    /// How many hosts there are.
    pub fn hosts(self) -> usize {
        self.0.with(|state| state.plan.homes.len())
    }

    /// The switch on the topology's node `number`.
    ///
    /// # Panics
    /// If there is no such node, or it is in another partition.
    #[track_caller]
    pub fn switch(self, number: usize) -> Switch {
        let switch = self.any_switch(number);
        assert!(
            self.module(number).is_local(),
            "switch {number} is in another partition"
        );
        switch
    }

    /// The module of the switch on node `number`, in which to spawn the generators of its hosts if the run may be split.
    ///
    /// # Panics
    /// If there is no such node.
    pub fn module(self, number: usize) -> Module {
        self.0.with(|state| state.modules[number])
    }

    /// The switch on node `number`, in any partition. A switch of another partition has an idle copy in this one.
    #[inline]
    #[track_caller]
    pub(super) fn any_switch(self, number: usize) -> Switch {
        match self.0.with(|state| state.switches.get(number).copied()) {
            Some(switch) => switch,
            None => panic!(
                "there is no switch {number}: the {} switches are numbered from 0",
                self.switches()
            ),
        }
    }

    /// The host `number`.
    ///
    /// # Panics
    /// If there is no such host.
    #[track_caller]
    pub fn host(self, number: usize) -> Host {
        match self.0.with(|state| state.plan.homes.get(number).copied()) {
            Some(home) => Host::new(number, self.any_switch(home), self.module(home)),
            None => panic!(
                "there is no host {number}: the {} hosts are numbered from 0",
                self.hosts()
            ),
        }
    }

    /// Starts the hosts sending `traffic`, on top of any that they send already.
    ///
    /// # Panics
    /// If one of its matrices is not for this many hosts, or its weights are all zero.
    #[track_caller]
    pub fn add(self, traffic: &Traffic) {
        let number = self.0.with(|state| {
            state.traffics += 1;
            state.traffics - 1
        });
        let meters = self
            .0
            .with(|state| state.meters)
            .expect("the network has started");
        traffic.start(self, meters, &format!("traffic.{number}"));
    }

    fn all(self) -> impl Iterator<Item = Switch> {
        self.0.with(|state| state.switches.clone()).into_iter()
    }

    /// This partition's part of the packets in switches and on links.
    pub(super) fn in_flight(self) -> i64 {
        self.all()
            .map(|switch| switch.with(|state| state.in_flight()))
            .sum()
    }

    /// The buffers in use at each switch.
    pub(super) fn buffers(self) -> impl Iterator<Item = u64> {
        self.all()
            .map(|switch| switch.with(|state| state.buffers.in_use()))
    }
}
