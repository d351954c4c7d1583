//! The factors of a sweep, and their combinations.

use std::fmt::{self, Display};
use std::str::FromStr;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Axis {
    pub(crate) name: String,
    pub(crate) values: Vec<String>,
}

/// One combination of the values of a [`Sweep`](crate::Sweep). It prints as `name=value` pairs.
#[derive(Clone, PartialEq, Eq)]
pub struct Point {
    axes: Arc<[Axis]>,
    /// The last axis changes fastest.
    index: usize,
}

impl Point {
    /// `None` if there are more than `most`.
    pub(crate) fn all(axes: &[Axis], most: usize) -> Option<Vec<Point>> {
        let count = axes
            .iter()
            .try_fold(1_usize, |count, axis| count.checked_mul(axis.values.len()));
        let axes: Arc<[Axis]> = axes.into();
        let point = |index: usize| Point {
            axes: Arc::clone(&axes),
            index,
        };
        Some(
            (0..count.filter(|count| *count <= most)?)
                .map(point)
                .collect(),
        )
    }

    /// The place of its value on each axis.
    pub(crate) fn places(&self) -> Vec<usize> {
        let mut rest = self.index;
        let mut places = vec![0; self.axes.len()];
        for (place, axis) in places.iter_mut().zip(&*self.axes).rev() {
            (*place, rest) = (rest % axis.values.len(), rest / axis.values.len());
        }
        places
    }

    /// Its place among the [points](crate::Sweep::points), counted from 0.
    pub fn number(&self) -> usize {
        self.index
    }

    /// The name and the value of each factor.
    pub fn values(&self) -> impl Iterator<Item = (&str, &str)> {
        self.axes
            .iter()
            .zip(self.places())
            .map(|(axis, place)| (axis.name.as_str(), axis.values[place].as_str()))
    }

    /// The value of the factor `name`.
    ///
    /// # Panics
    /// If there is no such factor, or its value is not a `T`.
    #[track_caller]
    pub fn get<T: FromStr<Err: Display>>(&self, name: &str) -> T {
        let Some((_, value)) = self.values().find(|(known, _)| *known == name) else {
            panic!("the sweep does not vary `{name}`")
        };
        match value.parse() {
            Ok(value) => value,
            Err(why) => panic!("`{name}` is `{value}`: {why}"),
        }
    }
}

impl Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pairs: Vec<String> = self
            .values()
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        f.write_str(&pairs.join(", "))
    }
}

impl fmt::Debug for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.values()).finish()
    }
}
