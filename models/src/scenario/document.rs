//! A TOML document in which every key and value knows where it came from.

use std::fmt;
use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::error::{KeyError, Origin};

#[derive(Clone, Debug)]
pub(super) enum Value {
    Text(String),
    Whole(i128),
    Real(f64),
    Flag(bool),
    Date,
    List(Vec<Node>),
    /// In the order of the file.
    Table(Vec<Entry>),
}

#[derive(Clone, Debug)]
pub(super) struct Node {
    pub(super) value: Value,
    pub(super) origin: Origin,
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub(super) key: String,
    pub(super) key_origin: Origin,
    pub(super) node: Node,
}

pub(super) fn parse(text: &str) -> Result<Node, KeyError> {
    let table = DeTable::parse(text).map_err(|error| syntax_error(&error, text))?;
    Ok(Node {
        value: Value::Table(entries(table.into_inner(), &Origin::File)),
        origin: Origin::WholeFile,
    })
}

/// The characters of a line up to its comment, each with whether it is outside quotes.
pub(super) fn chars_outside_comments(line: &str) -> impl Iterator<Item = (char, bool)> {
    let (mut quote, mut is_escaped) = (None, false);
    let characters = line.chars().map(move |character| {
        match (quote, character) {
            _ if std::mem::take(&mut is_escaped) => {}
            (Some('"'), '\\') => is_escaped = true,
            (None, '"' | '\'') => quote = Some(character),
            (Some(opening), _) if opening == character => quote = None,
            _ => {}
        }
        (character, quote.is_none())
    });
    characters.take_while(|found| *found != ('#', true))
}

/// Replaces the Unicode spaces outside quotes, if they keep `text` from parsing. Text that is pasted
/// from a web page or a word processor often has them.
pub(super) fn with_plain_spaces(text: String) -> String {
    let is_odd = |space: char| space.is_whitespace() && !space.is_ascii();
    if !text.contains(is_odd) || DeTable::parse(&text).is_ok() {
        return text;
    }
    let lines = text.split_inclusive('\n').flat_map(|line| {
        let are_bare = chars_outside_comments(line)
            .map(|(_, is_bare)| is_bare)
            .chain(std::iter::repeat(false));
        (line.chars().zip(are_bare))
            .map(|(mark, is_bare)| if is_bare && is_odd(mark) { ' ' } else { mark })
    });
    lines.collect()
}

fn syntax_error(cause: &toml::de::Error, text: &str) -> KeyError {
    let origin = cause.span().map_or(Origin::WholeFile, Origin::File);
    let error = KeyError::new(
        &origin,
        format!("this is not valid TOML: {}", cause.message()),
    );
    let start = text.floor_char_boundary(cause.span().map_or(0, |span| span.start));
    let line = text[text[..start].rfind('\n').map_or(0, |end| end + 1)..]
        .lines()
        .next();
    let code = line.and_then(|line| line.split('#').next());
    if let Some(curly) = code.and_then(|code| code.chars().find(|mark| "“”„‘’".contains(*mark)))
    {
        let number = u32::from(curly);
        return error.help(format!(
            "this line has the character U+{number:04X}: type a plain quote instead"
        ));
    }
    match code.and_then(|code| code.split_once('=')) {
        Some((_, value)) if has_decimal_comma(value) => error.help(DECIMAL_POINT),
        Some((key, value)) if value.trim().parse::<sojourn::Dist<sojourn::Span>>().is_ok() => error
            .help(format!(
                "a time goes in quotes: {} = \"{}\"",
                key.trim(),
                value.trim()
            )),
        _ => error,
    }
}

pub(super) const DECIMAL_POINT: &str =
    "a number has a decimal point, and no marks of thousands but `_`";

pub(super) fn has_decimal_comma(text: &str) -> bool {
    text.contains(',') && text.trim().replace([',', '.'], "").parse::<i128>().is_ok()
}

fn entries(table: DeTable<'_>, origin: &impl Fn(Range<usize>) -> Origin) -> Vec<Entry> {
    let entries = table.into_iter().map(|(key, value)| Entry {
        key_origin: origin(key.span()),
        key: key.into_inner().into_owned(),
        node: node(value, origin),
    });
    entries.collect()
}

fn node(spanned: Spanned<DeValue<'_>>, origin: &impl Fn(Range<usize>) -> Origin) -> Node {
    let span = spanned.span();
    let value = match spanned.into_inner() {
        DeValue::String(text) => Value::Text(text.into_owned()),
        // The parser leaves digits unchecked, and so takes `1_000ms` for a number.
        DeValue::Integer(whole) => i128::from_str_radix(whole.as_str(), whole.radix())
            .map_or_else(|_| Value::Text(whole.to_string()), Value::Whole),
        DeValue::Float(real) => {
            (real.as_str().parse()).map_or_else(|_| Value::Text(real.to_string()), Value::Real)
        }
        DeValue::Boolean(flag) => Value::Flag(flag),
        DeValue::Datetime(_) => Value::Date,
        DeValue::Array(items) => {
            Value::List(items.into_iter().map(|item| node(item, origin)).collect())
        }
        DeValue::Table(table) => Value::Table(entries(table, origin)),
    };
    let origin = origin(span);
    Node { value, origin }
}

impl Node {
    /// Parses `text` as a TOML value. What does not parse is taken as a string, so `--set` needs no quotes.
    pub(super) fn from_text(text: &str, origin: &Origin) -> Node {
        match DeValue::parse(text) {
            Ok(value) => node(value, &|_| origin.clone()),
            Err(_) => Node {
                value: Value::Text(text.to_owned()),
                origin: origin.clone(),
            },
        }
    }

    /// Sets the key at `segments`, making any tables on the way.
    pub(super) fn put(&mut self, segments: &[String], value: Node) -> Result<(), KeyError> {
        let target = segments
            .iter()
            .try_fold(self, |parent, segment| parent.child(segment, &value.origin))?;
        *target = value;
        Ok(())
    }

    /// The entries of a table. Any other value has none.
    pub(super) fn entries(&self) -> &[Entry] {
        if let Value::Table(entries) = &self.value {
            entries
        } else {
            &[]
        }
    }

    fn position(&self, segment: &str) -> Option<usize> {
        match &self.value {
            Value::Table(entries) => entries.iter().position(|entry| entry.key == segment),
            Value::List(items) => segment.parse().ok().filter(|index| *index < items.len()),
            _ => None,
        }
    }

    /// The item or key `segment`. A key that is not there yet becomes an empty table.
    fn child(&mut self, segment: &str, origin: &Origin) -> Result<&mut Node, KeyError> {
        let position = self.position(segment);
        match (&mut self.value, position) {
            (Value::Table(entries), Some(index)) => Ok(&mut entries[index].node),
            (Value::Table(entries), None) => {
                let entry = Entry {
                    key: segment.to_owned(),
                    key_origin: origin.clone(),
                    node: Node {
                        value: Value::Table(Vec::new()),
                        origin: origin.clone(),
                    },
                };
                Ok(&mut entries.push_mut(entry).node)
            }
            (Value::List(items), Some(index)) => Ok(&mut items[index]),
            (Value::List(items), None) => {
                let message = format!(
                    "`{segment}` is not an item of this list of {}, numbered from 0",
                    items.len()
                );
                Err(KeyError::new(origin, message))
            }
            _ => Err(KeyError::new(
                origin,
                format!("what comes before `{segment}` is a value, not a table"),
            )),
        }
    }

    pub(super) fn remove(&mut self, segments: &[String], origin: &Origin) -> Result<(), KeyError> {
        let (segment, rest) = segments.split_first().expect("a path has a segment");
        let Some(index) = self.position(segment) else {
            return Err(KeyError::new(
                origin,
                format!("there is no `{segment}` to remove"),
            ));
        };
        match &mut self.value {
            Value::Table(entries) if rest.is_empty() => drop(entries.remove(index)),
            Value::List(items) if rest.is_empty() => drop(items.remove(index)),
            _ => self.child(segment, origin)?.remove(rest, origin)?,
        }
        Ok(())
    }
}

/// As an inline TOML value.
impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.value {
            Value::Text(text) => write!(f, "{}", quoted(text)),
            Value::Whole(whole) => write!(f, "{whole}"),
            Value::Real(real) => write!(f, "{}", format!("{real:?}").to_lowercase()),
            Value::Flag(flag) => write!(f, "{flag}"),
            // No key takes a date, so its value is not kept.
            Value::Date => f.write_str("1970-01-01"),
            Value::List(items) => write!(
                f,
                "[{}]",
                items
                    .iter()
                    .map(Node::to_string)
                    .collect::<Vec<String>>()
                    .join(", ")
            ),
            Value::Table(entries) => write!(
                f,
                "{{ {} }}",
                entries
                    .iter()
                    .map(Entry::to_string)
                    .collect::<Vec<String>>()
                    .join(", ")
            ),
        }
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", as_key(&self.key), self.node)
    }
}

/// `text` as a basic string of TOML, with every control character as `\uXXXX`.
///
/// Journals store a scenario's fingerprint in this spelling, so it cannot be left to `toml_edit`,
/// which chooses among four kinds of string by their contents.
fn quoted(text: &str) -> String {
    let escaped = text.chars().map(|character| match character {
        '"' | '\\' => format!("\\{character}"),
        _ if character.is_control() => format!("\\u{:04X}", u32::from(character)),
        _ => character.to_string(),
    });
    format!("\"{}\"", escaped.collect::<String>())
}

/// `key` as TOML writes it: in quotes, unless it may stand bare.
fn as_key(key: &str) -> String {
    let is_bare = toml_edit::Key::new(key).display_repr() == key;
    if is_bare { key.to_owned() } else { quoted(key) }
}

/// A path as TOML writes it, such as `jobs."night batch".users`.
pub(super) fn dotted(segments: &[String]) -> String {
    segments
        .iter()
        .map(|segment| as_key(segment))
        .collect::<Vec<String>>()
        .join(".")
}
