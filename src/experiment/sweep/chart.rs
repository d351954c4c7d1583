//! What the page of a sweep draws.

use serde::{Deserialize, Serialize};

use super::grid::Axis;

/// Curves with error bands on the [page](crate::Results::to_html) of a [`Sweep`](crate::Sweep).
///
/// It runs along the first factor, with a line for each value of the next, unless it says otherwise.
/// The remaining factors stand at their first values. The reader of the page can change all that.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[must_use]
pub struct Chart {
    pub(crate) title: String,
    pub(crate) metrics: Vec<String>,
    along: Option<String>,
    lines: Option<String>,
    at: Vec<(String, String)>,
}

impl Chart {
    /// A chart of the metrics with these names, in which `*` stands for any text.
    pub fn new(
        title: impl Into<String>,
        metrics: impl IntoIterator<Item = impl Into<String>>,
    ) -> Chart {
        Chart {
            title: title.into(),
            metrics: metrics.into_iter().map(Into::into).collect(),
            along: None,
            lines: None,
            at: Vec::new(),
        }
    }

    /// The factor on the horizontal axis.
    pub fn along(self, factor: impl Into<String>) -> Chart {
        Chart {
            along: Some(factor.into()),
            ..self
        }
    }

    /// The factor that has a line for each value.
    pub fn lines(self, factor: impl Into<String>) -> Chart {
        Chart {
            lines: Some(factor.into()),
            ..self
        }
    }

    /// The value at which another factor stands.
    pub fn at(mut self, factor: impl Into<String>, value: impl ToString) -> Chart {
        self.at.push((factor.into(), value.to_string()));
        self
    }

    /// The axis along the chart, that of its lines, and the place on every axis. What it names and
    /// the sweep lacks is passed over, so that a chart outlives a change of the grid.
    pub(crate) fn resolve(&self, axes: &[Axis]) -> (usize, Option<usize>, Vec<usize>) {
        let fixed = |axis: &Axis| {
            self.at
                .iter()
                .find(|(name, _)| *name == axis.name)
                .map(|(_, value)| value)
        };
        let named = |name: &Option<String>| {
            axes.iter()
                .position(|axis| Some(&axis.name) == name.as_ref())
        };
        let free = |taken: Option<usize>| {
            (0..axes.len()).find(|place| {
                Some(*place) != taken
                    && axes[*place].values.len() > 1
                    && fixed(&axes[*place]).is_none()
            })
        };
        let along = named(&self.along).or(free(named(&self.lines))).unwrap_or(0);
        let lines = named(&self.lines)
            .filter(|lines| *lines != along)
            .or(free(Some(along)));
        let places = axes.iter().map(|axis| {
            axis.values
                .iter()
                .position(|value| Some(value) == fixed(axis))
                .unwrap_or(0)
        });
        (along, lines, places.collect())
    }
}
