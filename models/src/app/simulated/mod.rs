//! The simulated runtime.
//!
//! Each node is a module, and all that passes between them is a [`Parcel`] on a channel.

mod communication;
mod files;
mod kernel;
mod links;
mod load;
mod machine;
mod meters;
mod node;

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::Arc;

use sojourn::{Module, Simulation, Span, on_report, process};

use communication::AnySubsystem;
pub use communication::{CommunicationSubsystem, Parcel, Station};
pub use files::{FileIo, FileModule};
use kernel::Kernel;
pub use links::Links;
pub use load::{Load, System};
pub use machine::Machine;
use node::Node;

use super::admin::{Admin, Root, Setup};
use super::application::{Application, EntityFn};
use super::calibration::Calibration;
use super::error::AppError;
use super::message::Message;
use super::notice::{Ending, Notice};
use super::recording::Recorder;
use crate::computer::Cpu;

/// The computers and the network that an [`Application`] is simulated on.
#[derive(Clone)]
#[must_use]
pub struct Model {
    network: Arc<dyn AnySubsystem>,
    machines: Vec<Machine>,
    calibration: Option<Arc<Calibration>>,
    memory: BTreeMap<String, u64>,
    recording: Option<PathBuf>,
    is_calibrating: bool,
    is_one_machine: bool,
}

impl Model {
    /// A default [`Machine`] at each node of `network`, such as [`Links`].
    pub fn new(network: impl CommunicationSubsystem) -> Model {
        Model {
            machines: vec![Machine::new(); network.nodes()],
            network: Arc::new(network),
            calibration: None,
            memory: BTreeMap::new(),
            recording: None,
            is_calibrating: false,
            is_one_machine: false,
        }
    }

    /// Puts `machine` at every node.
    pub fn machine(mut self, machine: Machine) -> Model {
        self.machines.fill(machine);
        self
    }

    /// Puts `machine` at one node.
    ///
    /// # Panics
    /// If there is no such node.
    #[track_caller]
    pub fn machine_at(mut self, node: usize, machine: Machine) -> Model {
        let nodes = self.machines.len();
        assert!(
            node < nodes,
            "there is no node {node}: the {nodes} nodes are numbered from 0"
        );
        self.machines[node] = machine;
        self
    }

    /// Makes the nodes processes on one machine, as a real run on loopback is. They share the CPUs of node 0's [`Machine`].
    ///
    /// As in that run, the entities of a node take turns on one thread, and its messages have another.
    /// The CPUs report as `machine.cpu`. Memory and files stay each node's own.
    pub fn on_one_machine(self) -> Model {
        Model {
            is_one_machine: true,
            ..self
        }
    }

    /// Gives written code its measured cost. Without one it costs nothing.
    pub fn calibration(self, calibration: Calibration) -> Model {
        Model {
            calibration: Some(Arc::new(calibration)),
            ..self
        }
    }

    /// The main memory that each entity of a type takes while it lives. The default is none.
    pub fn memory_bytes_of(mut self, entity: impl Into<String>, bytes: u64) -> Model {
        self.memory.insert(entity.into(), bytes);
        self
    }

    /// Writes a [`Recording`](super::Recording) to `directory`.
    pub fn record(self, directory: impl Into<PathBuf>) -> Model {
        Model {
            recording: Some(directory.into()),
            ..self
        }
    }

    /// Builds the nodes in the current simulation, and runs `root` on node 0 to its end.
    ///
    /// Give it to `block_on`, or `spawn` it if the application never ends.
    pub fn run<A: Message, R: Message, F: EntityFn<A, R>>(
        &self,
        app: &Application,
        _root: F,
        argument: A,
    ) -> impl Future<Output = Result<R, AppError>> + use<A, R, F> {
        let (model, app) = (self.clone(), app.clone());
        async move {
            let run = async {
                let root = Root::new::<F>(&app, &argument)?;
                let nodes = model.build(&app, &root)?;
                root.result(model.run_root(&nodes[0], &root).await)
            };
            run.await.inspect_err(warn_of)
        }
    }

    /// Like [`run`](Self::run), for a run that may be split into [partitions](sojourn::Experiment::partitions):
    /// call it in [`Simulation::enter`]. The root's result is dropped, and its failure is a warning of the report.
    pub fn start<A: Message, R: Message, F: EntityFn<A, R>>(
        &self,
        app: &Application,
        _root: F,
        argument: A,
    ) -> Result<(), AppError> {
        let root = Root::new::<F>(app, &argument)?;
        let nodes = self.build(app, &root)?;
        nodes[0].module.enter(|| {
            let ending = self.run_root(&nodes[0], &root);
            process("app").spawn(async move {
                if let Err(error) = root.result::<R>(ending.await) {
                    warn_of(&error);
                }
            });
        });
        Ok(())
    }

    /// Measures the CPU time of the written code in a simulated run of at most `limit`.
    ///
    /// That leaves out what messages and virtual entities cost, which only a real run shows.
    pub fn calibrate<A: Message, R: Message, F: EntityFn<A, R>>(
        &self,
        app: &Application,
        _root: F,
        argument: A,
        limit: Span,
    ) -> Result<Calibration, AppError> {
        let model = Model {
            is_calibrating: true,
            ..self.clone()
        };
        let (mut sim, root) = (Simulation::new(), Root::new::<F>(app, &argument)?);
        let nodes = sim.enter(|| model.build(app, &root))?;
        let run = sim.enter(|| sojourn::timeout(limit, model.run_root(&nodes[0], &root)));
        if let Ok(ending) = sim
            .block_on(run)
            .map_err(|error| AppError::Run(error.to_string()))?
        {
            root.result::<R>(ending)?;
        }
        let mut calibration = Calibration::of_this_machine();
        let measured = nodes.iter().filter_map(|node| node.admin.measured.as_ref());
        measured.for_each(|phases| calibration.merge(phases.take()));
        Ok(calibration)
    }

    /// Builds all nodes, and joins them.
    fn build(&self, app: &Application, root: &Root) -> Result<Vec<Node>, AppError> {
        self.check(app, root).map_err(AppError::Run)?;
        let mut shared_cpu = None;
        let nodes = (0..self.machines.len()).map(|node| {
            let module = Module::new();
            module.enter(|| {
                let build = || self.machines[0].build_cpu("machine.cpu");
                let shared_cpu = self
                    .is_one_machine
                    .then(|| *shared_cpu.get_or_insert_with(build));
                self.start_node(app, root, node, module, shared_cpu)
            })
        });
        let nodes = nodes.collect::<Result<Vec<Node>, AppError>>()?;
        for (from, to) in nodes
            .iter()
            .flat_map(|from| nodes.iter().map(move |to| (from, to)))
        {
            if let Some(least_delay) = self
                .network
                .least_delay(from.station.node(), to.station.node())
            {
                from.station
                    .join(to.station, [from.module, to.module], least_delay);
            }
        }
        let reasons = [
            (
                self.recording.is_some(),
                "a recording is made of a plain run",
            ),
            (
                self.is_one_machine,
                "its nodes share the CPUs of one machine",
            ),
        ];
        for (_, why) in reasons.into_iter().filter(|(holds, _)| *holds) {
            nodes
                .iter()
                .for_each(|node| nodes[0].module.tie(node.module, why));
        }
        if let Some(calibration) = self.calibration.clone() {
            on_report(move |report| {
                calibration
                    .warnings()
                    .for_each(|warning| report.warn(warning))
            });
        }
        self.network.describe();
        meters::report_totals(
            nodes
                .iter()
                .map(|node| (node.module, node.meters))
                .collect(),
        );
        Ok(nodes)
    }

    /// Builds one node, within its `module`.
    fn start_node(
        &self,
        app: &Application,
        root: &Root,
        node: usize,
        module: Module,
        shared_cpu: Option<Cpu>,
    ) -> Result<Node, AppError> {
        let (nodes, mut machine) = (self.machines.len(), self.machines[node].clone());
        if shared_cpu.is_some() {
            machine.speed = self.machines[0].speed;
        }
        let recorder = self
            .recording
            .as_ref()
            .map(|directory| Recorder::create(directory, node, nodes, false));
        let (calibration, memory) = (self.calibration.clone(), self.memory.clone());
        let kernel = Rc::new(Kernel::new(node, machine, calibration, memory, shared_cpu));
        let admin = Admin::new(Setup {
            node,
            nodes,
            app: app.clone(),
            host: kernel.clone(),
            recorder: recorder.transpose()?,
            is_calibrating: self.is_calibrating,
        });
        let network = Arc::clone(&self.network);
        Ok(Node::start(module, kernel, admin, network, &root.id()))
    }

    fn check(&self, app: &Application, root: &Root) -> Result<(), String> {
        if self.machines.is_empty() {
            return Err("the network has no node".into());
        }
        if let Some(unknown) = self
            .memory
            .keys()
            .find(|name| app.kind_named(name).is_none())
        {
            return Err(format!(
                "`memory_bytes_of` names `{unknown}`, which the application does not declare"
            ));
        }
        self.machines
            .iter()
            .try_for_each(|machine| load::check(&machine.loads, app, root))
    }

    fn run_root(&self, first: &Node, root: &Root) -> impl Future<Output = Ending> + use<> {
        let (life, admin) = (root.start(&first.admin), Rc::clone(&first.admin));
        process(root.kind.name).spawn(async move {
            let ending = life.await;
            (0..admin.nodes).for_each(|node| admin.send(node, Notice::Finish));
            ending
        })
    }
}

/// Puts `error` in the report too, since whoever started the run may never look at its result.
fn warn_of(error: &AppError) {
    let warning = error.to_string();
    on_report(move |report| report.warn(&warning));
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model")
            .field("machines", &self.machines)
            .finish_non_exhaustive()
    }
}
