//! Results as text, JSON, CSV and a page, with what it takes to get them again.

mod csv;
mod json;
mod page;
mod pretty;
mod recipe;

use std::collections::HashSet;
use std::fmt::{self, Write};

pub use recipe::Recipe;

use crate::experiment::{ComparisonReport, SweepReport};
use crate::kernel::ParseError;
use crate::stats::table::{abridged, printable};
use crate::stats::{Bars, Report, Shape};
use crate::version::VERSION;

#[derive(Clone, Debug)]
enum Body {
    Run(Report, Vec<Bars>),
    Sweep(SweepReport),
    Comparison(ComparisonReport),
}

/// A [`Report`], [`SweepReport`] or [`ComparisonReport`], to save or to show.
///
/// ```
/// use sojourn::{Results, prelude::*};
///
/// let mut sim = Simulation::new();
/// sim.trace(Trace::history());
/// sim.block_on(async {
///     let _key = Resource::new("room", 1).acquire(1).await;
///     hold(15.mins()).await;
/// })?;
/// let saved = Results::from(sim.report()).title("One room").to_json();
/// let page = Results::from_json(&saved)?.to_html();
/// assert!(page.contains("One room"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Results {
    body: Body,
    version: String,
    title: Option<String>,
    command: Option<String>,
    recipes: Vec<Recipe>,
}

impl From<Report> for Results {
    fn from(mut report: Report) -> Results {
        let main: HashSet<String> = report.main_rows().into_iter().map(|row| row.name).collect();
        let is_main = |shape: &&Shape| main.contains(&shape.name);
        report.tails = report
            .shapes
            .iter()
            .filter(is_main)
            .map(Shape::tail)
            .collect();
        let bars = std::mem::take(&mut report.shapes)
            .iter()
            .filter_map(Shape::bars)
            .collect();
        Results::of(Body::Run(report, bars))
    }
}

impl From<SweepReport> for Results {
    fn from(report: SweepReport) -> Results {
        Results::of(Body::Sweep(report))
    }
}

impl From<ComparisonReport> for Results {
    fn from(report: ComparisonReport) -> Results {
        Results::of(Body::Comparison(report))
    }
}

impl Results {
    fn of(body: Body) -> Results {
        Results {
            body,
            version: VERSION.to_owned(),
            title: None,
            command: None,
            recipes: Vec::new(),
        }
    }

    /// Reads what [`to_json`](Self::to_json) wrote, in this version or an earlier one.
    pub fn from_json(text: &str) -> Result<Results, ParseError> {
        json::read(text).map_err(ParseError)
    }

    /// The line that heads them.
    pub fn title(self, title: impl Into<String>) -> Results {
        Results {
            title: Some(title.into()),
            ..self
        }
    }

    /// The `sojourn` command that gave them, to which a page adds the options for a closer look.
    pub fn command(self, command: impl Into<String>) -> Results {
        Results {
            command: Some(command.into()),
            ..self
        }
    }

    /// Adds what they were made from. A comparison has one for each alternative.
    pub fn made_from(mut self, recipe: Recipe) -> Results {
        self.recipes.push(recipe);
        self
    }

    /// What they were made from.
    pub fn recipes(&self) -> &[Recipe] {
        &self.recipes
    }

    /// The version of sojourn that made them.
    pub fn version(&self) -> &str {
        &self.version
    }

    /// Reasons to doubt them, and any runs that failed. [`to_text`](Self::to_text) and the CSV leave these out.
    pub fn warnings(&self) -> Vec<String> {
        match &self.body {
            Body::Run(report, _) => abridged("warnings", report.warnings()).collect(),
            Body::Sweep(sweep) => sweep.remarks(),
            Body::Comparison(comparison) => {
                abridged("warnings", comparison.frame.warnings()).collect()
            }
        }
    }

    /// Tables of the main metrics.
    pub fn to_text(&self) -> String {
        let mut text = String::new();
        self.write_text(&mut text).expect("a string takes any text");
        text
    }

    fn write_text(&self, text: &mut String) -> fmt::Result {
        self.title
            .iter()
            .try_for_each(|title| writeln!(text, "{}", printable(title.replace('\n', " "))))?;
        match &self.body {
            Body::Run(report, _) => report.write_tables(text, self.command.as_deref())?,
            Body::Sweep(sweep) => sweep.write_table(text)?,
            Body::Comparison(comparison) => comparison.write_tables(text)?,
        }
        writeln!(text)
    }

    /// Everything, in a versioned form that [`from_json`](Self::from_json) reads.
    pub fn to_json(&self) -> String {
        json::write(self)
    }

    /// A row for each metric: at each point of a sweep, or of each alternative.
    pub fn to_csv(&self) -> String {
        csv::write(self)
    }

    /// One page with charts, which needs no other file and no network.
    ///
    /// It shows load over time if the run had a [`Trace::history`](crate::Trace::history).
    pub fn to_html(&self) -> String {
        page::write(self)
    }
}
