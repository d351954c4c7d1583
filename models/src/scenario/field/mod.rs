//! Typed, checked access to the values of a document.

mod table;

use std::fmt::Display;

use sojourn::{Dist, Quantity, Rate, Span};

use super::declaration::Shape;
use super::document::{DECIMAL_POINT, Node, Value, has_decimal_comma};
use super::error::KeyError;
use super::measured::Measured;
pub(super) use table::Table;

static ANY: Shape = Shape::Any;

/// A value of a document, with its dotted path for errors and the shape that its key is declared to have.
#[derive(Clone)]
pub(super) struct Field<'a> {
    path: String,
    node: &'a Node,
    root: &'a Node,
    shape: &'a Shape,
    /// The entries of `[distributions]` that were read from files.
    measured: &'a [(String, Measured)],
}

impl<'a> Field<'a> {
    pub(super) fn root(root: &'a Node) -> Field<'a> {
        let path = String::new();
        Field {
            path,
            node: root,
            root,
            shape: &ANY,
            measured: &[],
        }
    }

    pub(super) fn declared_as(self, shape: &'a Shape) -> Field<'a> {
        Field { shape, ..self }
    }

    pub(super) fn with_measured(self, measured: &'a [(String, Measured)]) -> Field<'a> {
        Field { measured, ..self }
    }

    fn child(&self, segment: impl Display, node: &'a Node, shape: Option<&'a Shape>) -> Field<'a> {
        let dot = if self.path.is_empty() { "" } else { "." };
        let path = format!("{}{dot}{segment}", self.path);
        Field {
            path,
            node,
            root: self.root,
            shape: shape.unwrap_or(&ANY),
            measured: self.measured,
        }
    }

    pub(super) fn node(&self) -> &'a Node {
        self.node
    }

    /// One piece of text, or a list of them.
    pub(super) fn texts(&self) -> Result<Vec<String>, KeyError> {
        let items = self.list().unwrap_or_else(|_| vec![self.clone()]);
        items
            .iter()
            .map(|item| item.text().map(str::to_owned))
            .collect()
    }

    pub(super) fn value(&self) -> &'a Value {
        &self.node.value
    }

    /// An error that names this field's key, and points at its value.
    pub(super) fn error(&self, why: impl Display) -> KeyError {
        let message = if self.path.is_empty() {
            why.to_string()
        } else {
            format!("`{}`: {why}", self.path)
        };
        KeyError::new(&self.node.origin, message)
    }

    pub(super) fn expected(&self, what: impl Display) -> KeyError {
        let found = match self.value() {
            Value::Text(text) => format!("\"{}\"", text.chars().take(60).collect::<String>()),
            Value::Whole(whole) => whole.to_string(),
            Value::Real(real) => format!("{real:?}"),
            Value::Flag(flag) => flag.to_string(),
            Value::Date => "a date".to_owned(),
            Value::List(items) => format!("a list of {}", items.len()),
            Value::Table(_) => "a table".to_owned(),
        };
        self.error(format!("expected {what}, found {found}"))
    }

    fn expected_number(&self, what: impl Display) -> KeyError {
        match self.value() {
            Value::Text(text) if text.trim().parse::<f64>().is_ok() => {
                self.expected(what).help("a number goes without quotes")
            }
            Value::Text(text) if has_decimal_comma(text) => self.expected(what).help(DECIMAL_POINT),
            _ => self.expected(what),
        }
    }

    /// The value as a table whose keys are not checked, such as one of the user's own names.
    pub(super) fn open_table(&self) -> Result<Table<'a>, KeyError> {
        let Value::Table(entries) = self.value() else {
            return Err(self.expected("a table"));
        };
        let field = self.clone();
        Ok(Table { field, entries })
    }

    /// The value as a table, checked against its declared keys. Tables within it are checked when they are opened.
    pub(super) fn table(&self) -> Result<Table<'a>, KeyError> {
        let table = self.open_table()?;
        table.check_names(self.shape.keys().iter().map(|key| key.name.as_str()))?;
        table.check_values()?;
        Ok(table)
    }

    pub(super) fn list(&self) -> Result<Vec<Field<'a>>, KeyError> {
        let Value::List(items) = self.value() else {
            return Err(self.expected("a list"));
        };
        Ok(items
            .iter()
            .enumerate()
            .map(|(index, item)| self.child(index, item, self.shape.item()))
            .collect())
    }

    pub(super) fn text(&self) -> Result<&'a str, KeyError> {
        match self.value() {
            Value::Text(text) => Ok(text),
            _ => Err(self.expected("text in quotes")),
        }
    }

    pub(super) fn flag(&self) -> Result<bool, KeyError> {
        match self.value() {
            Value::Flag(flag) => Ok(*flag),
            _ => Err(self.expected("true or false")),
        }
    }

    /// The index of the value among `names`, in any letter case.
    pub(super) fn choice<'n>(
        &self,
        names: impl Iterator<Item = &'n str> + Clone,
    ) -> Result<usize, KeyError> {
        let given = self.text()?.trim();
        let chosen = names
            .clone()
            .position(|name| name.eq_ignore_ascii_case(given));
        chosen.ok_or_else(|| {
            self.error(format!("`{given}` is not known"))
                .suggest(given, names)
        })
    }

    /// Whether the value is this word, in any letter case.
    pub(super) fn is(&self, word: &str) -> bool {
        self.text()
            .is_ok_and(|text| text.trim().eq_ignore_ascii_case(word))
    }

    /// A whole number from `least` to `most`. It may be written as `1e6`.
    pub(super) fn whole<T: TryFrom<i128> + PartialOrd + Display>(
        &self,
        least: T,
        most: T,
    ) -> Result<T, KeyError> {
        let whole = match *self.value() {
            Value::Whole(whole) => Some(whole),
            Value::Real(real) if real.fract() == 0.0 => Some(real as i128),
            _ => None,
        };
        let number = whole.and_then(|whole| T::try_from(whole).ok());
        (number.filter(|number| least <= *number && *number <= most))
            .ok_or_else(|| self.expected_number(format!("a whole number from {least} to {most}")))
    }

    /// A number from `least` to `most`.
    pub(super) fn real(&self, least: f64, most: f64) -> Result<f64, KeyError> {
        let real = match *self.value() {
            Value::Whole(whole) => whole as f64,
            Value::Real(real) => real,
            _ => f64::NAN,
        };
        if (least..=most).contains(&real) {
            return Ok(real);
        }
        let [least, most] = [least, most].map(|end| {
            if end < 1e7 {
                format!("{end}")
            } else {
                format!("{end:e}")
            }
        });
        Err(self.expected_number(format!("a number from {least} to {most}")))
    }

    /// The value as text, for a parser of times or distributions. A bare number is passed on too, so
    /// that the parser can explain that it needs a unit.
    pub(super) fn source_text(&self, what: &str) -> Result<String, KeyError> {
        match self.value() {
            Value::Text(text) => Ok(text.clone()),
            Value::Whole(whole) => Ok(whole.to_string()),
            Value::Real(real) => Ok(real.to_string()),
            _ => Err(self.expected(what)),
        }
    }

    fn time<T: std::str::FromStr<Err: Display>>(&self) -> Result<T, KeyError> {
        let text = self.source_text("a time, such as \"250ms\"")?;
        if text.contains('(') {
            return Err(self.error("this is a constant, not a distribution"));
        }
        text.parse().map_err(|error| self.error(error))
    }

    pub(super) fn span(&self) -> Result<Span, KeyError> {
        self.time()
    }

    pub(super) fn positive_span(&self) -> Result<Span, KeyError> {
        match self.span()? {
            Span::ZERO => Err(self.error("it must be above zero")),
            span => Ok(span),
        }
    }

    /// The time of one unit of work, which may be under a nanosecond.
    pub(super) fn time_each(&self) -> Result<Rate, KeyError> {
        self.time()
    }

    /// A constant, a distribution, or the name of one under `[distributions]`.
    pub(super) fn dist<T: Quantity>(&self) -> Result<Dist<T>, KeyError> {
        self.dist_in(&self.source_text("a constant or a distribution")?)
    }

    /// Like [`dist`](Self::dist) for `text`, which is all or part of this field's value.
    pub(super) fn dist_in<T: Quantity>(&self, text: &str) -> Result<Dist<T>, KeyError> {
        let name = text.trim();
        if !is_name(name) {
            return text.parse().map_err(|error| self.error(error));
        }
        if let Some((_, column)) = self.measured.iter().find(|(known, _)| known == name) {
            return (column.dist())
                .map_err(|why| self.error(format!("`{name}` does not fit here: {why}")));
        }
        let named = Field::root(self.root)
            .open_table()?
            .optional("distributions", Field::open_table)?;
        let Some(definition) = named.as_ref().and_then(|named| named.get(name)) else {
            let error = self.error(format!(
                "`{name}` is not a value, nor a name under `[distributions]`"
            ));
            return Err(error.suggest(name, named.iter().flat_map(Table::keys)));
        };
        let text = definition.source_text("a constant or a distribution")?;
        text.parse().map_err(|error| {
            self.error(format!(
                "`{name}`, which is `{text}`, does not fit here: {error}"
            ))
        })
    }

    /// A distribution of times that are not all zero.
    pub(super) fn positive_dist(&self) -> Result<Dist<Span>, KeyError> {
        let dist = self.dist::<Span>()?;
        if dist.mean().is_zero() {
            return Err(self.error("its mean must be above zero"));
        }
        Ok(dist)
    }
}

/// Whether `text` is the name of a distribution, rather than a constant or one that is written out.
pub(super) fn is_name(text: &str) -> bool {
    text.starts_with(char::is_alphabetic) && !text.contains('(')
}
