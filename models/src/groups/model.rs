//! The structure of a model.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Source,
    Group,
    Sink,
}

impl Role {
    pub(super) fn noun(self) -> &'static str {
        match self {
            Role::Source => "source",
            Role::Group => "group",
            Role::Sink => "sink",
        }
    }
}

/// A source, a group or a sink.
#[derive(Clone, Debug)]
pub(super) struct Place {
    pub(super) name: String,
    pub(super) role: Role,
    pub(super) classes: Vec<String>,
    pub(super) capacity: Option<u64>,
}

impl Place {
    pub(super) fn has(&self, class: &str) -> bool {
        self.classes.iter().any(|own| own == class)
    }

    /// The prefix of the place's metrics.
    pub(super) fn part(&self) -> String {
        format!("{}.{}", self.role.noun(), self.name)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Transition {
    pub(super) name: String,
    pub(super) from: String,
    pub(super) to: String,
}

/// Sources, groups and sinks, each for some classes of entities, and the transitions between them.
/// See the [module](super) for an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct Model {
    pub(super) title: String,
    pub(super) places: Vec<Place>,
    pub(super) transitions: Vec<Transition>,
}

impl Model {
    /// An empty model, whose drawings have this title.
    pub fn new(title: impl Into<String>) -> Model {
        Model {
            title: title.into(),
            places: Vec::new(),
            transitions: Vec::new(),
        }
    }

    /// Adds a source, at which entities of these classes come into being.
    pub fn source(
        self,
        name: impl Into<String>,
        classes: impl IntoIterator<Item = impl Into<String>>,
    ) -> Model {
        self.with(name.into(), Role::Source, classes, None)
    }

    /// Adds a group: any number of entities that behave in one way.
    pub fn group(
        self,
        name: impl Into<String>,
        classes: impl IntoIterator<Item = impl Into<String>>,
    ) -> Model {
        self.with(name.into(), Role::Group, classes, None)
    }

    /// Adds a group of at most `capacity` entities. Others wait in the group that they are in, by the priority of
    /// their processes, and first come, first served among equals.
    pub fn limited_group(
        self,
        name: impl Into<String>,
        classes: impl IntoIterator<Item = impl Into<String>>,
        capacity: u64,
    ) -> Model {
        self.with(name.into(), Role::Group, classes, Some(capacity))
    }

    /// Adds a sink, at which entities cease to be.
    pub fn sink(
        self,
        name: impl Into<String>,
        classes: impl IntoIterator<Item = impl Into<String>>,
    ) -> Model {
        self.with(name.into(), Role::Sink, classes, None)
    }

    /// Adds a transition, which entities of the classes that its two ends share can take.
    pub fn transition(
        mut self,
        name: impl Into<String>,
        from: impl Into<String>,
        to: impl Into<String>,
    ) -> Model {
        self.transitions.push(Transition {
            name: name.into(),
            from: from.into(),
            to: to.into(),
        });
        self
    }

    fn with(
        mut self,
        name: String,
        role: Role,
        classes: impl IntoIterator<Item = impl Into<String>>,
        capacity: Option<u64>,
    ) -> Model {
        let mut place = Place {
            name,
            role,
            classes: Vec::new(),
            capacity,
        };
        for class in classes.into_iter().map(Into::into) {
            if !place.has(&class) {
                place.classes.push(class);
            }
        }
        self.places.push(place);
        self
    }
}
