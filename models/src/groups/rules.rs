//! The rules by which a model's parts may be connected.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::model::{Model, Place, Role};

/// Why a [`Model`] cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum GroupError {
    /// A name is unknown or given twice, or a part has no class or no room.
    #[error("{0}")]
    Invalid(String),
    /// It breaks a rule of the discipline:
    ///
    /// 1. Two groups that a transition joins have a class in common.
    /// 2. A source's transitions lead from it to groups with which it has a class in common.
    /// 3. A sink's transitions lead to it from groups with which it has a class in common.
    /// 4. Transitions lead to and from every group, from every source, and to every sink.
    /// 5. Every path of a class is closed, or leads from a source to a sink.
    #[error("rule {rule} is broken: {why}")]
    #[non_exhaustive]
    Rule {
        /// The rule's number, from 1 to 5.
        rule: u8,
        /// Where the model breaks it.
        why: String,
    },
}

impl Model {
    /// Checks the names, and the [five rules](GroupError::Rule) of connection.
    pub fn check(&self) -> Result<(), GroupError> {
        check(self).map(drop)
    }
}

/// The two ends of each transition, as places in the model's list.
pub(super) type Ends = Vec<[usize; 2]>;

pub(super) fn check(model: &Model) -> Result<Ends, GroupError> {
    let (places, ends) = (&model.places, resolve(model).map_err(GroupError::Invalid)?);
    let broken = |rule: u8, why: String| Err(GroupError::Rule { rule, why });
    for (transition, ends) in model.transitions.iter().zip(&ends) {
        let ([from, to], name) = (ends.map(|end| &places[end]), &transition.name);
        let rule = match (from.role, to.role) {
            (Role::Group, Role::Group) => 1,
            (Role::Source, Role::Group) => 2,
            (Role::Group, Role::Sink) => 3,
            (_, Role::Source) | (Role::Source, _) => {
                return broken(
                    2,
                    format!("`{name}` touches a source, but does not lead from it to a group"),
                );
            }
            (Role::Sink, _) => return broken(3, format!("`{name}` leads out of a sink")),
        };
        if !from.classes.iter().any(|class| to.has(class)) {
            return broken(
                rule,
                format!(
                    "`{name}` joins `{}` and `{}`, which have no class in common",
                    from.name, to.name
                ),
            );
        }
    }
    for (index, place) in places.iter().enumerate() {
        for (side, word, exempt) in [(1, "to", Role::Source), (0, "from", Role::Sink)] {
            if place.role != exempt && !ends.iter().any(|ends| ends[side] == index) {
                return broken(
                    4,
                    format!(
                        "no transition leads {word} the {} `{}`",
                        place.role.noun(),
                        place.name
                    ),
                );
            }
        }
    }
    let classes: BTreeSet<&String> = places.iter().flat_map(|place| &place.classes).collect();
    for class in classes {
        if let Some(name) = dead_end(model, &ends, class) {
            return broken(
                5,
                format!(
                    "for the class `{class}`, `{name}` is on no closed path, and on none from a source to a sink"
                ),
            );
        }
    }
    Ok(ends)
}

fn resolve(model: &Model) -> Result<Ends, String> {
    let mut numbers = HashMap::new();
    for (
        number,
        Place {
            name,
            classes,
            capacity,
            ..
        },
    ) in model.places.iter().enumerate()
    {
        if numbers.insert(name, number).is_some() {
            return Err(format!("two parts are called `{name}`"));
        }
        if classes.is_empty() || *capacity == Some(0) {
            return Err(format!("`{name}` needs a class, and room for an entity"));
        }
    }
    let mut names = HashSet::new();
    let ends = model.transitions.iter().map(|transition| {
        let name = &transition.name;
        let find = |end| {
            numbers.get(end).copied().ok_or_else(|| {
                format!("`{name}` leads to or from `{end}`, which is no source, group or sink")
            })
        };
        match names.insert(name) {
            true => Ok([find(&transition.from)?, find(&transition.to)?]),
            false => Err(format!("two transitions are called `{name}`")),
        }
    });
    ends.collect()
}

/// The name of a transition or place of `class` that is on no closed path, and on none from a source to a sink.
fn dead_end<'a>(model: &'a Model, ends: &Ends, class: &str) -> Option<&'a str> {
    let places = &model.places;
    let open: Vec<usize> = (0..ends.len())
        .filter(|index| ends[*index].iter().all(|end| places[*end].has(class)))
        .collect();
    let mut neighbours = [
        vec![Vec::new(); places.len()],
        vec![Vec::new(); places.len()],
    ];
    for [from, to] in open.iter().map(|index| ends[*index]) {
        neighbours[0][from].push(to);
        neighbours[1][to].push(from);
    }
    let [forth, back] = &neighbours;
    let all = |role: Role| (0..places.len()).filter(move |place| places[*place].role == role);
    let (is_fed, is_drained) = (
        reachable(forth, all(Role::Source)),
        reachable(back, all(Role::Sink)),
    );
    let is_on_a_path =
        |[from, to]: [usize; 2]| is_fed[from] && is_drained[to] || reachable(forth, [to])[from];
    let transition = open.iter().find(|index| !is_on_a_path(ends[**index]));
    let is_cut_off = |place: &usize| {
        places[*place].has(class) && forth[*place].is_empty() && back[*place].is_empty()
    };
    let place = (0..places.len())
        .find(is_cut_off)
        .map(|place| places[place].name.as_str());
    transition
        .map(|index| model.transitions[*index].name.as_str())
        .or(place)
}

fn reachable(neighbours: &[Vec<usize>], starts: impl IntoIterator<Item = usize>) -> Vec<bool> {
    crate::graph_search::reachable(neighbours.len(), starts, |place| {
        neighbours[place].iter().copied()
    })
}
