//! Sleeping until woken by name, as in Simula.

use std::collections::HashMap;
use std::panic::Location;

use super::line::{Line, SingleLine};
use super::ranked::Place;
use super::wait::{Service, Wait, trace_action};
use crate::kernel::{Handle, Kernel, ProcessId, current_process, with_current};
use crate::stats::Label;

struct Activation;

/// The line of passive processes, and the place of each in it.
type State = SingleLine<Activation, HashMap<ProcessId, Place>>;

impl Service for Activation {
    type Part = State;
    type Ask = ProcessId;
    type Grant = ();
    type Output = ();

    fn line(state: &mut State) -> &mut Line<Activation> {
        &mut state.line
    }

    fn wanted(_: &ProcessId, _: &Label) -> String {
        "activation".to_owned()
    }

    fn admit(state: &mut State, process: ProcessId, _: i64, _: &Kernel) -> Result<(), ProcessId> {
        assert!(
            !state.state.contains_key(&process),
            "`{process}` is passive already"
        );
        Err(process)
    }

    fn queued(state: &mut State, place: Place, _: &Kernel) {
        state.state.insert(*state.line.ask(place), place);
    }

    fn collect(state: &mut State, _: Handle<State>, _: (), kernel: &Kernel) {
        trace_action!(kernel, state.line.label(), "is active again");
    }

    fn gave_up(state: &mut State, _: Place, process: &ProcessId, _: &Kernel) {
        state.state.remove(process);
    }
}

/// The simulation's passive processes, once there has been one.
fn sleepers(kernel: &Kernel) -> Handle<Option<Handle<State>>> {
    Handle::singleton(kernel)
}

/// Waits until another process [`activate`](ProcessId::activate)s this one.
///
/// All such waits are reported together, as the queue `passive.wait`.
///
/// ```
/// use sojourn::prelude::*;
///
/// Simulation::new().block_on(async {
///     let me = current_process();
///     spawn_after(8.hours(), async move { me.activate() });
///     passivate().await;
///     assert_eq!(now(), 8.hours().into());
/// })?;
/// # Ok::<(), RunError>(())
/// ```
#[track_caller]
pub fn passivate() -> impl Future<Output = ()> {
    let location = Location::caller();
    async move {
        let register = || State::register("passivate", "passive", HashMap::new());
        let state = with_current("passivate", sleepers)
            .with(|state, _| *state.get_or_insert_with(register));
        Wait::<Activation>::at(state, current_process(), location).await;
    }
}

impl ProcessId {
    /// Wakes the process if it is in [`passivate`], and says whether it was. The caller runs on.
    pub fn activate(self) -> bool {
        let Some(state) = self.enter(sleepers).with(|state, _| *state) else {
            return false;
        };
        state.with(|SingleLine { line, state }, kernel| {
            let Some(place) = state.remove(&self) else {
                return false;
            };
            trace_action!(kernel, line.label(), "activates {self}");
            line.grant(place, (), kernel);
            true
        })
    }
}
