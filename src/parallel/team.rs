//! The partitions of one run: the first leads, and the others do as it says.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::layout::{Layout, Owner, Route};
use super::rounds::{Rounds, lost};
use super::snapshot::{Owners, Snapshot};
use super::transport::{SentError, Transport, decode, encode};
use super::{lookahead, split};
use crate::checksum::checksum;
use crate::kernel::{Ended, Kernel, RunError, Time, with_current};
use crate::simulation::Simulation;
use crate::stats::{
    Focus, Report, Selection, reset_selected, reset_statistics, sources, unjudged_report,
};

#[derive(Serialize, Deserialize)]
enum Command {
    /// Answered by a checksum of the model as it was built.
    Check,
    Advance(Option<u64>),
    Reset,
    /// Answered by a snapshot, with the rows of these sources.
    Report(Selection),
    End,
}

/// The other partitions, which are told to end when this is dropped.
pub(crate) struct Followers<'a>(pub(crate) &'a dyn Transport);

impl Followers<'_> {
    fn broadcast(&self, command: &Command) {
        (1..self.0.place().1).for_each(|other| self.0.send(other, encode(command)));
    }

    fn ask<T: DeserializeOwned>(&self, command: &Command) -> Result<Vec<T>, RunError> {
        self.broadcast(command);
        let answer = |other: usize| {
            self.0
                .receive(other)
                .and_then(|bytes| decode::<Result<T, SentError>>(&bytes))
                .ok_or_else(lost)?
                .map_err(RunError::from)
        };
        // All are heard, even after a failure.
        let answers: Vec<Result<T, RunError>> = (1..self.0.place().1).map(answer).collect();
        answers.into_iter().collect()
    }
}

impl Drop for Followers<'_> {
    fn drop(&mut self) {
        self.broadcast(&Command::End);
    }
}

/// Ends the building of the current simulation. `None` if it has no modules.
fn owners(kernel: &Kernel) -> Option<Owners> {
    let sources = sources();
    let owners = Layout::of(kernel).with(|layout, _| {
        (!layout.wishes.is_empty()).then(|| {
            Owners(
                (0..sources.len())
                    .map(|index| layout.owner_of_source(index))
                    .collect(),
            )
        })
    })?;
    sources
        .iter()
        .zip(&owners.0)
        .filter(|(_, owner)| **owner == Owner::Nobody)
        .for_each(|(source, _)| source.share());
    Some(owners)
}

/// Makes the current simulation one partition. Also returns a checksum on which all must agree.
fn become_partition<'a>(
    transport: &'a dyn Transport,
    owners: Option<&Owners>,
    kernel: &Kernel,
) -> Result<(Rounds<'a>, String), RunError> {
    let ((own, count), handle) = (transport.place(), Layout::of(kernel));
    let refuse = |why: String| RunError::Unsplittable { why };
    let assigned = handle
        .with(|layout, _| split::assign(layout, count))
        .map_err(refuse)?;
    let sources = sources();
    for (source, _) in sources
        .iter()
        .zip(owners.iter().flat_map(|owners| &owners.0))
        .filter(|(_, owner)| **owner == Owner::Nobody)
    {
        match (source.name(), source.save()) {
            (Some(name), None) => {
                return Err(refuse(format!("`{name}` was made outside every module")));
            }
            // What was counted while building is counted by the first alone.
            (_, Some(saved)) if own > 0 => source.load(saved.emptied()),
            _ => {}
        }
    }
    let processes = kernel.processes();
    for &(serial, slot) in &processes {
        match handle.with(|layout, _| layout.owner_of_process(serial)) {
            Owner::Nobody => {
                return Err(refuse(format!(
                    "the process `{}` was spawned outside every module, and not `everywhere`",
                    kernel.name_of(slot)
                )));
            }
            Owner::Module(module) if assigned[module] != own => kernel.cancel(slot),
            _ => {}
        }
    }
    let connections = handle.with(|layout, _| {
        layout.is_remote = assigned.iter().map(|partition| *partition != own).collect();
        layout.connections.clone()
    });
    let peers = lookahead::peers(&connections, &assigned, own);
    for link in &connections {
        let route = match peers.binary_search_by_key(&assigned[link.to], |peer| peer.partition) {
            _ if assigned[link.from] != own => Route::Nowhere,
            Ok(peer) => Route::Out(peers[peer].outbox.clone()),
            Err(_) => Route::Here,
        };
        link.endpoint
            .iter()
            .for_each(|endpoint| endpoint.reroute(route.clone()));
    }
    let links: Vec<(usize, usize, u64)> = connections
        .iter()
        .map(|link| (link.from, link.to, link.least_delay.as_nanos()))
        .collect();
    let sum = checksum(&encode(&(assigned, links, sources.len(), processes.len())));
    Ok((
        Rounds {
            transport,
            peers,
            connections,
            reached: 0,
            failure: None,
        },
        sum,
    ))
}

/// A simulation that has been built, with any other partitions behind it.
pub(crate) struct Team<'a> {
    pub(crate) sim: &'a mut Simulation,
    owners: Option<Owners>,
    split: Option<(&'a Followers<'a>, Rounds<'a>)>,
}

impl<'a> Team<'a> {
    pub(crate) fn new(
        sim: &'a mut Simulation,
        followers: Option<&'a Followers<'a>>,
    ) -> Result<Team<'a>, RunError> {
        let owners = sim.enter(|| with_current("Team", owners));
        let mut split = None;
        if let Some(followers) = followers {
            let (rounds, sum) = sim.enter(|| {
                with_current("Team", |kernel| {
                    become_partition(followers.0, owners.as_ref(), kernel)
                })
            })?;
            if followers
                .ask::<String>(&Command::Check)?
                .iter()
                .any(|other| *other != sum)
            {
                return Err(RunError::Unsplittable {
                    why: "the partitions built different models".to_owned(),
                });
            }
            split = Some((followers, rounds));
        }
        Ok(Team { sim, owners, split })
    }

    /// Runs up to `until`, or until nothing is scheduled. Says whether a process stopped it.
    pub(crate) fn advance(&mut self, until: Option<Time>) -> Result<bool, RunError> {
        let until = until.map(|until| until.max(self.sim.now()));
        let ended = match (&mut self.split, until) {
            (Some((followers, rounds)), _) => {
                followers.broadcast(&Command::Advance(until.map(Time::as_nanos)));
                return rounds.advance(self.sim, until).map(|()| false);
            }
            (None, Some(until)) => self.sim.run_until(until)?,
            (None, None) => self.sim.run()?,
        };
        Ok(ended == Ended::Stopped)
    }

    pub(crate) fn is_split(&self) -> bool {
        self.split.is_some()
    }

    pub(crate) fn reset(&self) {
        self.reset_only(&Selection::default());
    }

    /// The other partitions reset all their sources in any case.
    pub(crate) fn reset_only(&self, selection: &Selection) {
        self.split
            .iter()
            .for_each(|(followers, _)| followers.broadcast(&Command::Reset));
        self.sim.enter(|| reset_selected(selection));
    }

    pub(crate) fn report(&self) -> Result<Report, RunError> {
        self.report_on(&mut Focus::default())
    }

    pub(crate) fn report_on(&self, focus: &mut Focus) -> Result<Report, RunError> {
        let others: Vec<Snapshot> = self
            .split
            .as_ref()
            .map_or(Ok(Vec::new()), |(followers, _)| {
                followers.ask(&Command::Report(focus.selection().clone()))
            })?;
        self.sim.enter(|| match &self.owners {
            Some(owners) => owners.report(others, focus),
            None => Ok(unjudged_report(focus)),
        })
    }
}

/// Runs a partition other than the first, until the first says to end.
pub(crate) fn follow(
    sim: &mut Simulation,
    build: impl FnOnce(&mut Simulation) -> Result<(), RunError>,
    transport: &dyn Transport,
) {
    let mut state = sim.guarded(|sim| {
        build(sim)?;
        sim.enter(|| {
            with_current("follow", |kernel| {
                let owners = owners(kernel);
                let (rounds, sum) = become_partition(transport, owners.as_ref(), kernel)?;
                Ok((rounds, sum, owners.ok_or_else(lost)?))
            })
        })
    });
    while let Some(command) = transport.receive(0).and_then(|bytes| decode(&bytes)) {
        match (command, &mut state) {
            (Command::Check, state) => transport.send(
                0,
                encode(
                    &state
                        .as_ref()
                        .map(|(_, sum, _)| sum)
                        .map_err(|error| SentError::from(error.clone())),
                ),
            ),
            // The first hears of any failure, and ends the run.
            (Command::Advance(until), Ok((rounds, ..))) => {
                drop(rounds.advance(sim, until.map(Time::from_nanos)))
            }
            (Command::Reset, _) => sim.enter(reset_statistics),
            (Command::Report(selection), Ok((.., owners))) => {
                let snapshot = sim.guarded(|sim| Ok(sim.enter(|| owners.snapshot(&selection))));
                transport.send(0, encode(&snapshot.map_err(SentError::from)));
            }
            _ => return,
        }
    }
}
