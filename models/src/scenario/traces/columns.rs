//! The columns that a model knows, and which of a file's headings stand for them.

use sojourn::Span;

use super::values::unit_named;
use crate::input::names::{folded, suggestion};
use crate::input::quoted;

/// How many headings a message lists.
const MOST_LISTED: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::scenario) enum Kind {
    Instant,
    Time,
    /// A whole number from the first bound to the second.
    Whole(i64, i64),
    Text,
}

/// A column that a model knows.
#[derive(Clone, Copy)]
pub(in crate::scenario) struct Column {
    pub(super) name: &'static str,
    pub(super) kind: Kind,
    /// Other headings for the column, in lower case and without punctuation. Headings within one item, between
    /// spaces, are synonyms, and the first that a file has is taken. Two from different items are ambiguous.
    pub(super) headings: &'static [&'static str],
}

impl Column {
    pub(in crate::scenario) const fn new(name: &'static str, kind: Kind) -> Column {
        Column {
            name,
            kind,
            headings: &[],
        }
    }

    pub(super) const fn or(self, headings: &'static [&'static str]) -> Column {
        Column { headings, ..self }
    }

    pub(super) fn is_time(&self) -> bool {
        matches!(self.kind, Kind::Instant | Kind::Time)
    }

    fn is_called(&self, name: &str, heading: &Heading) -> bool {
        let rest = heading.stem.strip_prefix(name);
        rest.is_some_and(|rest| rest.is_empty() || self.is_time() && rest == "time")
    }

    /// The indices of the headings that could stand for this column. More than one is ambiguous.
    pub(super) fn candidates(&self, headings: &[Heading]) -> Vec<usize> {
        let called = |name: &str| -> Vec<usize> {
            (0..headings.len())
                .filter(|place| self.is_called(name, &headings[*place]))
                .collect()
        };
        let own = called(&self.name.replace('_', ""));
        if !own.is_empty() {
            return own;
        }
        let first_of = |synonyms: &&str| {
            synonyms
                .split(' ')
                .map(called)
                .find(|found| !found.is_empty())
        };
        let mut places: Vec<usize> = self
            .headings
            .iter()
            .filter_map(first_of)
            .flatten()
            .collect();
        places.sort_unstable();
        places.dedup();
        places
    }
}

/// A heading such as `CPU time (ms)`, taken apart.
#[derive(Clone, Default)]
pub(super) struct Heading {
    /// Its letters and digits without the unit, such as `cputime`.
    pub(super) stem: String,
    pub(super) unit: Option<Span>,
}

impl Heading {
    pub(super) fn all(texts: &[impl AsRef<str>]) -> Vec<Heading> {
        let words: Vec<Vec<String>> = texts.iter().map(|text| words_of(text.as_ref())).collect();
        let of_statistics: Vec<&[String]> = (words.iter().filter_map(|words| words.split_last()))
            .filter(|(last, _)| ["max", "avg", "mean", "median"].contains(&last.as_str()))
            .map(|(_, start)| start)
            .take(100)
            .collect();
        let heading = |words: &Vec<String>| {
            // Beside `Arrival max`, `Arrival min` is a minimum.
            let unit = words
                .split_last()
                .filter(|(last, start)| *last != "min" || !of_statistics.contains(start));
            let unit = unit.and_then(|(last, _)| unit_named(last));
            let stem = words[..words.len() - usize::from(unit.is_some())].concat();
            Heading { stem, unit }
        };
        words.iter().map(heading).collect()
    }
}

/// Words end at punctuation, and where a capital follows a small letter.
fn words_of(heading: &str) -> Vec<String> {
    let (mut spaced, mut was_small) = (String::new(), false);
    for letter in heading.chars().take(200) {
        // The `S` of `mS` starts no word.
        if was_small && letter.is_uppercase() && letter != 'S' {
            spaced.push(' ');
        }
        was_small = letter.is_lowercase();
        spaced.push(letter);
    }
    let spaced = folded(&spaced);
    let words = spaced.split(|mark: char| mark.is_whitespace() || "()[]-_/".contains(mark));
    words
        .filter(|word| !word.is_empty())
        .map(str::to_owned)
        .collect()
}

/// A column as a user names it.
#[derive(Clone)]
pub(super) enum ColumnRef {
    Heading(String),
    /// From 1.
    Number(usize),
}

impl ColumnRef {
    /// The column's index among `headings`, which are empty if the file has none.
    pub(super) fn among(&self, headings: &[impl AsRef<str>]) -> Result<usize, String> {
        let wanted = match self {
            ColumnRef::Number(number) if headings.is_empty() || *number <= headings.len() => {
                return Ok(number - 1);
            }
            ColumnRef::Number(number) => {
                return Err(format!(
                    "there is no column {number}, only {}",
                    headings.len()
                ));
            }
            ColumnRef::Heading(wanted) => wanted,
        };
        let places = |matches: &dyn Fn(&str) -> bool| -> Vec<usize> {
            (0..headings.len())
                .filter(|place| matches(headings[*place].as_ref()))
                .collect()
        };
        let (exact, folded_wanted) = (places(&|heading| heading == wanted), folded(wanted));
        let found = if exact.is_empty() {
            places(&|heading| folded(heading) == folded_wanted)
        } else {
            exact
        };
        match found[..] {
            [place] => Ok(place),
            [first, second, ..] => Err(format!(
                "columns {} and {} are both headed {}: give a column's number",
                first + 1,
                second + 1,
                quoted(wanted)
            )),
            [] => Err(format!(
                "no column is headed {}, only {}{}",
                quoted(wanted),
                listed(headings),
                suggestion(wanted, headings.iter().map(AsRef::as_ref))
            )),
        }
    }

    /// Whether the column is named by a heading, and `cells` have that heading.
    pub(super) fn heads(&self, cells: &[impl AsRef<str>]) -> bool {
        matches!(self, ColumnRef::Heading(wanted) if cells.iter().any(|cell| folded(cell.as_ref()) == folded(wanted)))
    }
}

pub(super) fn listed(headings: &[impl AsRef<str>]) -> String {
    let filled = headings
        .iter()
        .map(AsRef::as_ref)
        .filter(|heading| !heading.is_empty());
    let mut names: Vec<String> = filled.clone().take(MOST_LISTED).map(quoted).collect();
    names.extend(
        filled
            .count()
            .checked_sub(MOST_LISTED + 1)
            .map(|more| format!("and {} more", more + 1)),
    );
    names.join(", ")
}

/// What a scenario says of one column.
#[derive(Clone)]
pub(in crate::scenario) struct Choice {
    pub(super) place: ColumnRef,
    pub(super) unit: Option<Span>,
    pub(super) format: Option<String>,
}

pub(super) fn unit_in(text: &str) -> Result<Span, String> {
    let unit = unit_named(text.trim())
        .or_else(|| text.parse().ok())
        .filter(|unit| !unit.is_zero());
    unit.ok_or_else(|| {
        format!(
            "{} is not a unit of time, such as `ms` or `100ns`",
            quoted(text)
        )
    })
}

/// The key `columns`. A column whose heading is given as `""` is not read, and has `None`.
#[derive(Default)]
pub(super) struct Choices(pub(super) Vec<(&'static str, Option<Choice>)>);

impl Choices {
    pub(super) fn has(&self, name: &str) -> bool {
        self.0.iter().any(|(chosen, _)| *chosen == name)
    }

    pub(super) fn given(&self) -> impl Iterator<Item = (&'static str, &Choice)> + Clone {
        self.0
            .iter()
            .filter_map(|(name, choice)| Some((*name, choice.as_ref()?)))
    }

    /// Whether `cells` are a header: they have a heading that is chosen, or one that stands for `main`.
    pub(super) fn is_header(&self, cells: &[impl AsRef<str>], main: &Column) -> bool {
        self.given().any(|(_, choice)| choice.place.heads(cells))
            || !self.has(main.name) && !main.candidates(&Heading::all(cells)).is_empty()
    }

    /// Whether `main` is chosen by its number, so that a file needs no header.
    pub(super) fn numbers(&self, main: &Column) -> bool {
        self.given()
            .any(|(name, choice)| name == main.name && matches!(choice.place, ColumnRef::Number(_)))
    }
}
