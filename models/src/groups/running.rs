//! A model in a simulation, and what it measures.

use std::collections::HashMap;
use std::rc::Rc;

use sojourn::{
    Counter, Diagram, Guard, Level, Report, Resource, Row, Shared, Span, Tally, Unit, on_report,
};

use super::model::{Model, Place, Role};
use super::rules::{self, Ends, GroupError};

/// The occupancy and the stays of a group, or of one class in it.
pub(super) struct Meter {
    name: String,
    occupancy: Level,
    stays: Tally,
}

impl Meter {
    fn new(name: String) -> Meter {
        Meter {
            occupancy: Level::new(format!("{name}.occupancy"), 0.0).unlisted(),
            stays: Tally::new(format!("{name}.stay")).unlisted(),
            name,
        }
    }

    pub(super) fn enter(&self) {
        self.occupancy.add(1.0);
    }

    /// A stay counts only if it ends in a transition.
    pub(super) fn leave(&self, stay: Option<Span>) {
        self.occupancy.add(-1.0);
        if let Some(stay) = stay {
            self.stays.record(stay);
        }
    }

    fn row(&self, table: &str) -> Row {
        Row::new(table, &self.name)
            .with("occupancy.mean", self.occupancy.mean(), Unit::Number)
            .with("occupancy.max", self.occupancy.max(), Unit::Number)
            .with("stay.count", self.stays.count() as f64, Unit::Number)
            .with("stay.mean", self.stays.mean(), Unit::Seconds)
            .weighted(self.stays.count() as f64)
            .with("stay.std_dev", self.stays.std_dev(), Unit::Seconds)
            .spread_about(self.stays.mean(), self.stays.count() as f64)
            .with("stay.max", self.stays.max(), Unit::Seconds)
    }
}

struct Group {
    places: Option<Resource>,
    all: Meter,
    /// A meter for each of the group's classes, if it has several.
    by_class: Vec<Meter>,
}

impl Group {
    fn new(place: &Place) -> Group {
        let classes = place.classes.iter().filter(|_| place.classes.len() > 1);
        Group {
            places: place
                .capacity
                .map(|capacity| Resource::new(place.part(), capacity)),
            all: Meter::new(place.part()),
            by_class: classes
                .map(|class| Meter::new(format!("{}.{class}", place.part())))
                .collect(),
        }
    }
}

pub(super) struct State {
    pub(super) model: Model,
    pub(super) ends: Ends,
    /// For each place, its state if it is a group.
    groups: Vec<Option<Group>>,
    pub(super) passages: Vec<Counter>,
    /// Each class, with the whole model as its group.
    pub(super) classes: Vec<(String, Meter)>,
    transitions: HashMap<String, usize>,
}

impl State {
    pub(super) fn transition(&self, name: &str) -> usize {
        *self
            .transitions
            .get(name)
            .unwrap_or_else(|| panic!("there is no transition `{name}`"))
    }

    pub(super) fn class(&self, name: &str) -> usize {
        let class = self.classes.iter().position(|(class, _)| class == name);
        class.unwrap_or_else(|| panic!("there is no class `{name}`"))
    }

    pub(super) fn group(&self, name: &str) -> usize {
        let group = self
            .model
            .places
            .iter()
            .position(|place| place.name == name && place.role == Role::Group);
        group.unwrap_or_else(|| panic!("there is no group `{name}`"))
    }

    pub(super) fn check_class(&self, place: usize, class: usize) {
        let (place, class) = (&self.model.places[place], &self.classes[class].0);
        assert!(
            place.has(class),
            "the {} `{}` is not for the class `{class}`",
            place.role.noun(),
            place.name
        );
    }

    /// Waits until an entity of `class` can enter `place`.
    pub(super) async fn room(&self, place: usize, class: usize) -> Option<Guard> {
        self.check_class(place, class);
        Some(self.groups[place].as_ref()?.places?.acquire(1).await)
    }

    /// The meters that count an entity of `class` in `place`.
    pub(super) fn meters(&self, place: usize, class: usize) -> impl Iterator<Item = &Meter> {
        let own = self.model.places[place]
            .classes
            .iter()
            .position(|name| *name == self.classes[class].0);
        self.groups[place].iter().flat_map(move |group| {
            [&group.all]
                .into_iter()
                .chain(own.and_then(|own| group.by_class.get(own)))
        })
    }

    fn report(&self, report: &mut Report) {
        for group in self.groups.iter().flatten() {
            report.add(group.all.row("Groups").headline("stay.mean"));
            group
                .by_class
                .iter()
                .for_each(|meter| report.add(meter.row("Groups")));
        }
        self.classes
            .iter()
            .for_each(|(_, meter)| report.add(meter.row("Classes")));
        for (transition, passages) in self.model.transitions.iter().zip(&self.passages) {
            let row = Row::new("Transitions", format!("transition.{}", transition.name));
            report.add(
                row.with("count", passages.count() as f64, Unit::Number)
                    .with("rate", passages.rate(), Unit::PerSecond),
            );
        }
        let load = |place: usize| format!("{}.utilization", self.model.places[place].part());
        let mut diagram = Diagram::new(&self.model.title);
        for (index, place) in self.model.places.iter().enumerate() {
            diagram.node(&place.name, load(index));
        }
        self.ends
            .iter()
            .for_each(|&[from, to]| diagram.edge(from, to, load(to)));
        report.add_diagram(diagram);
    }
}

impl Model {
    /// Checks the model, and starts it with no entities in the current simulation.
    pub fn start(&self) -> Result<Groups, GroupError> {
        Ok(Groups::start(self, rules::check(self)?))
    }
}

/// A [`Model`] that has been started.
#[derive(Clone, Copy, Debug)]
pub struct Groups(pub(super) Shared<Rc<State>>);

impl Groups {
    fn start(model: &Model, ends: Ends) -> Groups {
        let mut classes: Vec<(String, Meter)> = Vec::new();
        for class in model.places.iter().flat_map(|place| &place.classes) {
            if classes.iter().all(|(known, _)| known != class) {
                classes.push((class.clone(), Meter::new(format!("class.{class}"))));
            }
        }
        let names = || {
            model
                .transitions
                .iter()
                .map(|transition| transition.name.clone())
        };
        let groups = Groups(Shared::new(Rc::new(State {
            model: model.clone(),
            ends,
            groups: model
                .places
                .iter()
                .map(|place| (place.role == Role::Group).then(|| Group::new(place)))
                .collect(),
            passages: names()
                .map(|name| Counter::new(format!("transition.{name}")).unlisted())
                .collect(),
            classes,
            transitions: names().zip(0..).collect(),
        })));
        on_report(move |report| groups.0.get().report(report));
        groups
    }

    /// How many entities are in `group`.
    ///
    /// # Panics
    /// If there is no such group.
    pub fn occupancy(self, group: &str) -> usize {
        let state = self.0.get();
        state.groups[state.group(group)]
            .as_ref()
            .map_or(0, |group| group.all.occupancy.get() as usize)
    }
}
