//! The keys of an entry in a [`Registry`](super::Registry).
//!
//! A key is declared once, with its name, one line of help, and perhaps a range and a default. The
//! entry's function gets its value, already checked:
//!
//! ```
//! use sojourn_models::computer::Feedback;
//! use sojourn_models::scenario::{Registry, key};
//!
//! let slice = key::positive_time("slice", "The shortest turn").default("10ms");
//! let depth = key::whole("depth", 1..=8, "How many queues there are").default("4");
//! let registry = Registry::new().policy("deep", "Feedback, with more queues", (slice, depth), |(slice, depth)| {
//!     Feedback::new(slice, depth)
//! });
//! registry.open("time-sharing")?.set("cpu.policy=deep").set("cpu.depth=8").load()?;
//! # Ok::<(), sojourn_models::scenario::ScenarioError>(())
//! ```

use std::fmt::{self, Display};
use std::ops::RangeInclusive;
use std::sync::Arc;

use sojourn::{Dist, Rate, Span};

use super::declaration::{Absence, Declaration, Reader, Setter, Shape};
use super::error::KeyError;
use super::field::{Field, Table};

/// A key whose value is a `T`. It is required unless it has a [`default`](Self::default) or is [`optional`](Self::optional).
#[must_use]
pub struct Parameter<T> {
    declaration: Declaration,
    read: Reader<T>,
    /// Gives the value of an optional key that is left out.
    absent: Option<fn() -> T>,
}

/// `true` or `false`.
pub fn flag(name: &str, help: &str) -> Parameter<bool> {
    Parameter::new(name, Shape::Flag, help, |field| field.flag())
}

/// Any text.
pub fn text(name: &str, help: &str) -> Parameter<String> {
    Parameter::new(name, Shape::Text, help, |field| {
        Ok(field.text()?.to_owned())
    })
}

/// One of some names, in any letter case. Each stands for a value.
pub fn choice<T>(name: &str, options: &[(&str, T)], help: &str) -> Parameter<T>
where
    T: Clone + Send + Sync + 'static,
{
    let names: Vec<String> = options.iter().map(|(name, _)| (*name).to_owned()).collect();
    let values: Vec<T> = options.iter().map(|(_, value)| value.clone()).collect();
    Parameter::new(name, Shape::Choice(names.clone()), help, move |field| {
        Ok(values[field.choice(names.iter().map(String::as_str))?].clone())
    })
}

/// A whole number within `range`.
pub fn whole<T>(name: &str, range: RangeInclusive<T>, help: &str) -> Parameter<T>
where
    T: TryFrom<i128> + TryInto<i128> + PartialOrd + Display + Copy + Send + Sync + 'static,
{
    let (least, most) = range.into_inner();
    let [low, high] = [least, most].map(|end| end.try_into().unwrap_or(i128::MAX));
    Parameter::new(name, Shape::Whole(low, high), help, move |field| {
        field.whole(least, most)
    })
}

/// A number within `range`.
pub fn number(name: &str, range: RangeInclusive<f64>, help: &str) -> Parameter<f64> {
    let (least, most) = range.into_inner();
    Parameter::new(name, Shape::Number(least, most), help, move |field| {
        field.real(least, most)
    })
}

/// A time with its unit, such as `"250ms"`.
pub fn time(name: &str, help: &str) -> Parameter<Span> {
    Parameter::new(name, Shape::Time { is_positive: false }, help, |field| {
        field.span()
    })
}

/// A time that is not zero.
pub fn positive_time(name: &str, help: &str) -> Parameter<Span> {
    Parameter::new(name, Shape::Time { is_positive: true }, help, |field| {
        field.positive_span()
    })
}

/// A constant time, a distribution of times, or the name of one under `[distributions]`.
pub fn drawn_time(name: &str, help: &str) -> Parameter<Dist<Span>> {
    Parameter::new(
        name,
        Shape::DrawnTime { is_positive: false },
        help,
        |field| field.dist(),
    )
}

/// Like [`drawn_time`], with a mean above zero, as the time between arrivals must have.
pub fn positive_drawn_time(name: &str, help: &str) -> Parameter<Dist<Span>> {
    let shape = Shape::DrawnTime { is_positive: true };
    Parameter::new(name, shape, help, |field| field.positive_dist())
}

/// A constant count or size, or a distribution of them.
pub fn drawn_count(name: &str, help: &str) -> Parameter<Dist<u64>> {
    Parameter::new(name, Shape::DrawnNumber, help, |field| field.dist())
}

/// The time of one unit of work, which may be under a nanosecond.
pub(super) fn time_each(name: &str, help: &str) -> Parameter<Rate> {
    Parameter::new(name, Shape::Time { is_positive: false }, help, |field| {
        field.time_each()
    })
}

/// One piece of text, or a list of them.
pub(super) fn texts(name: &str, help: &str) -> Parameter<Vec<String>> {
    Parameter::new(name, Shape::one_or_more(Shape::Text), help, |field| {
        field.texts()
    })
}

/// A factor that divides times.
pub(super) fn speed(name: &str, help: &str) -> Parameter<f64> {
    number(name, 1e-3..=1e9, help)
}

pub(super) fn baud(help: &str) -> Parameter<f64> {
    number("baud", 1e-3..=1e18, help).unit("bit/s")
}

/// A key that is only declared here. The model's reader checks its value, which takes the rest of the scenario.
pub(super) fn raw(name: &str, shape: Shape, help: &str) -> Parameter<()> {
    let mut key = Parameter::new(name, shape, help, |_| Ok(()));
    (key.declaration.check, key.declaration.reader) = (None, None);
    key
}

pub(super) fn table(name: &str, keys: Vec<Declaration>) -> Parameter<()> {
    raw(name, Shape::Table(keys), "")
}

/// A table of tables that the user names, as in `[jobs.NAME]`.
pub(super) fn tables(name: &str, keys: Vec<Declaration>) -> Parameter<()> {
    raw(name, Shape::named(Shape::Table(keys)), "")
}

pub(super) fn list_of_tables(name: &str, keys: Vec<Declaration>) -> Parameter<()> {
    raw(name, Shape::list_of(Shape::Table(keys)), "")
}

impl<T: 'static> Parameter<T> {
    pub(super) fn new(
        name: &str,
        shape: Shape,
        help: &str,
        read: impl Fn(&Field<'_>) -> Result<T, KeyError> + Send + Sync + 'static,
    ) -> Parameter<T> {
        let declaration = Declaration {
            name: name.to_owned(),
            help: help.to_owned(),
            unit: None,
            shape,
            absence: Absence::Required,
            stands_for: &[],
            excludes: Vec::new(),
            needs: Vec::new(),
            check: None,
            reader: None,
            setter: None,
        };
        Parameter::reading(declaration, Arc::new(read))
    }

    fn reading(mut declaration: Declaration, read: Reader<T>) -> Parameter<T> {
        let checked = Arc::clone(&read);
        declaration.check = Some(Arc::new(move |field| checked(field).map(drop)));
        declaration.reader = Some(Arc::new(Arc::clone(&read)));
        Parameter {
            declaration,
            read,
            absent: None,
        }
    }

    /// The key's value if it is left out, written as for `--set`.
    pub fn default(mut self, value: &str) -> Parameter<T> {
        self.declaration.absence = Absence::Default(value.to_owned());
        self
    }

    /// Lets the key be left out, which gives `None`. `meaning` says what that does, such as "no limit".
    pub fn optional(self, meaning: &str) -> Parameter<Option<T>> {
        let Parameter {
            declaration, read, ..
        } = self.otherwise(meaning);
        Parameter {
            absent: Some(|| None),
            ..Parameter::reading(declaration, Arc::new(move |field| read(field).map(Some)))
        }
    }

    /// The unit of a number, such as "bytes", for its description.
    pub fn unit(mut self, unit: &str) -> Parameter<T> {
        self.declaration.unit = Some(unit.to_owned());
        self
    }

    /// Makes the key take a list of such values.
    pub fn list(self) -> Parameter<Vec<T>> {
        let (mut declaration, read) = (self.declaration, self.read);
        declaration.shape = Shape::list_of(declaration.shape);
        let each: Reader<Vec<T>> =
            Arc::new(move |field| field.list()?.iter().map(&*read).collect());
        Parameter::reading(declaration, each)
    }

    /// Lets the key be left out. `meaning` is the manual's word on what the model then does, and may be empty.
    pub(super) fn otherwise(mut self, meaning: &str) -> Parameter<T> {
        self.declaration.absence = Absence::Means(meaning.to_owned());
        self
    }

    /// Marks the keys at `paths` as required unless this one is given, for the schema.
    pub(super) fn stands_for(mut self, paths: &'static [&'static str]) -> Parameter<T> {
        self.declaration.stands_for = paths;
        self
    }

    pub(super) fn help(mut self, help: &str) -> Parameter<T> {
        help.clone_into(&mut self.declaration.help);
        self
    }

    /// Refuses the key if any of `keys` is given too.
    pub(super) fn excludes(mut self, keys: &[&'static str]) -> Parameter<T> {
        self.declaration.excludes.extend(keys);
        self
    }

    /// Refuses the key unless `key` is given too.
    pub(super) fn needs(mut self, key: &'static str) -> Parameter<T> {
        self.declaration.needs.push(key);
        self
    }

    /// Has [`Table::configure`] pass the key's value to a builder's method.
    pub(super) fn sets<B: 'static>(
        mut self,
        set: impl Fn(B, T) -> B + Send + Sync + 'static,
    ) -> Parameter<T> {
        let read = Arc::clone(&self.read);
        let setter: Setter<B> = Box::new(move |builder, field| Ok(set(builder, read(field)?)));
        self.declaration.setter = Some(Arc::new(setter));
        self
    }

    /// Like [`sets`](Self::sets), for a field of a struct.
    pub(super) fn stores<B: 'static>(
        self,
        store: impl Fn(&mut B, T) + Send + Sync + 'static,
    ) -> Parameter<T> {
        self.sets(move |mut target: B, value| {
            store(&mut target, value);
            target
        })
    }

    pub(super) fn declaration(self) -> Declaration {
        self.declaration
    }

    /// The key's value in the first of `tables` that has one, or else its default.
    fn value_in(&self, tables: &[&Table<'_>]) -> Result<T, KeyError> {
        let name = &self.declaration.name;
        let given = tables.iter().find_map(|table| table.get(name));
        match (given, self.declaration.default_node(), self.absent) {
            (Some(field), _, _) => (self.read)(&field),
            (_, Some(default), _) => (self.read)(&tables[0].field_for(name, &default)),
            (_, _, Some(absent)) => Ok(absent()),
            _ => Err(tables[0].missing(name)),
        }
    }
}

impl<T> Clone for Parameter<T> {
    fn clone(&self) -> Parameter<T> {
        Parameter {
            declaration: self.declaration.clone(),
            read: Arc::clone(&self.read),
            absent: self.absent,
        }
    }
}

impl<T> fmt::Debug for Parameter<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Parameter")
            .field(&self.declaration.name)
            .finish()
    }
}

/// The keys of an entry: `()`, one [`Parameter`], or a tuple of up to twelve, which may be tuples too.
pub trait Parameters {
    /// The values of the keys, in the same arrangement.
    type Values: Clone + Send + Sync + 'static;

    /// Combines the keys into one set.
    fn into_set(self) -> ParameterSet<Self::Values>;
}

/// [`Parameters`] that have been put together, with values of type `V`.
pub struct ParameterSet<V> {
    pub(super) keys: Vec<Declaration>,
    pub(super) read: ValuesReader<V>,
}

/// Reads the values of a set of keys, each from the first of the tables that has it.
pub(super) type ValuesReader<V> = Arc<dyn Fn(&[&Table<'_>]) -> Result<V, KeyError> + Send + Sync>;

impl<V> fmt::Debug for ParameterSet<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list()
            .entries(self.keys.iter().map(|key| &key.name))
            .finish()
    }
}

impl<T: Clone + Send + Sync + 'static> Parameters for Parameter<T> {
    type Values = T;

    fn into_set(self) -> ParameterSet<T> {
        ParameterSet {
            keys: vec![self.declaration.clone()],
            read: Arc::new(move |tables| self.value_in(tables)),
        }
    }
}

impl Parameters for () {
    type Values = ();

    fn into_set(self) -> ParameterSet<()> {
        ParameterSet {
            keys: Vec::new(),
            read: Arc::new(|_| Ok(())),
        }
    }
}

macro_rules! tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        #[allow(non_snake_case, reason = "each value is named after its type")]
        impl<$first: Parameters, $($rest: Parameters),*> Parameters for ($first, $($rest),*) {
            type Values = ($first::Values, $($rest::Values),*);

            fn into_set(self) -> ParameterSet<Self::Values> {
                let ($first, $($rest),*) = self;
                let ($first, $($rest),*) = ($first.into_set(), $($rest.into_set()),*);
                ParameterSet {
                    keys: [$first.keys, $($rest.keys),*].concat(),
                    read: Arc::new(move |tables| {
                        Ok((($first.read)(tables)?, $(($rest.read)(tables)?),*))
                    }),
                }
            }
        }
        tuples!($($rest)*);
    };
}

tuples!(A B C D E F G H I J K L);
