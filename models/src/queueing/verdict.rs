//! What theory says of its own answer: that it is exact or approximate, or why there is none.

use sojourn::{Arrivals, Dist, Report, Span};

const MOST_NAMES: usize = 6;
/// A load that is 1 on paper can come out a rounding error below it.
const FULL_LOAD: f64 = 1.0 - 1e-12;

/// Why theory gives no steady state.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Unsolvable {
    /// There is none: work comes faster than it can be done.
    #[error("`{part}` is unstable: it is offered {:.1} % of the work that it can do, so its queue grows without bound", 100.0 * load)]
    #[non_exhaustive]
    Unstable {
        /// The most overloaded station or part.
        part: String,
        /// The work that it is offered, over what it can do.
        load: f64,
    },
    /// No formula here covers it, for this reason.
    #[error("theory cannot solve this, so it has to be simulated: {0}")]
    Beyond(String),
}

impl Unsolvable {
    /// The time between `arrivals`, which our formulas need to come singly and steadily.
    pub(crate) fn steady_gap(arrivals: &Arrivals) -> Result<&Dist<Span>, Unsolvable> {
        (arrivals.interarrival())
            .ok_or_else(|| Unsolvable::Beyond("arrivals come in phases or groups".to_owned()))
    }

    /// Names the highest of `loads`, if that is 1 or more.
    pub(crate) fn check_loads(
        loads: impl IntoIterator<Item = (impl Into<String>, f64)>,
    ) -> Result<(), Unsolvable> {
        match loads.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((part, load)) if load >= FULL_LOAD => Err(Unsolvable::Unstable {
                part: part.into(),
                load,
            }),
            _ => Ok(()),
        }
    }
}

/// The first few names, and a count of the rest.
pub(crate) fn name_list<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let first: Vec<String> = names
        .by_ref()
        .take(MOST_NAMES)
        .map(|name| format!("`{name}`"))
        .collect();
    match names.count() {
        0 => first.join(", "),
        rest => format!("{} and {rest} more", first.join(", ")),
    }
}

/// Says how the figures were found, and gives a warning for each of the `approximations`.
pub(crate) fn explain(report: &mut Report, method: &str, approximations: &[String]) {
    let verdict = match approximations {
        [] => "All figures are exact.",
        _ => "Some figures are approximations.",
    };
    report.add_note("Method", format!("{method}\n{verdict}"));
    for what in approximations {
        report.warn(format!("theory gives only an approximation {what}"));
    }
}
