//! JSON as rt-app's files have it: with comments, trailing commas, repeated keys, and keys with no value.

use crate::input::{FileError, quoted};

const DEEPEST: usize = 32;

pub(super) enum Value {
    /// `null`, or the value of a key that has none.
    Absent,
    Flag(bool),
    Number(f64),
    Text(String),
    List(Vec<Node>),
    /// In the order of the file.
    Object(Vec<Node>),
}

pub(super) struct Node {
    /// The node's key. An item of a list has the list's key.
    pub(super) key: String,
    pub(super) line: usize,
    pub(super) value: Value,
}

impl Node {
    pub(super) fn error(&self, why: impl std::fmt::Display) -> FileError {
        FileError::at(self.line, format!("{} {why}", quoted(&self.key)))
    }

    pub(super) fn entries(&self) -> Result<&[Node], FileError> {
        match &self.value {
            Value::Object(entries) => Ok(entries),
            _ => Err(self.error("must be an object, in braces")),
        }
    }

    /// The entry `key`, which must not be given twice.
    pub(super) fn get(&self, key: &str) -> Result<Option<&Node>, FileError> {
        let mut found = self.entries()?.iter().filter(|entry| entry.key == key);
        match (found.next(), found.next()) {
            (_, Some(again)) => Err(again.error("is given twice")),
            (entry, None) => Ok(entry),
        }
    }

    pub(super) fn need(&self, key: &str) -> Result<&Node, FileError> {
        self.get(key)?
            .ok_or_else(|| self.error(format_args!("needs `{key}`")))
    }

    pub(super) fn text(&self) -> Result<&str, FileError> {
        match &self.value {
            Value::Text(text) => Ok(text),
            _ => Err(self.error("must be a name, in quotes")),
        }
    }

    pub(super) fn whole(&self, least: i64, most: i64) -> Result<i64, FileError> {
        match self.value {
            Value::Number(number)
                if number.fract() == 0.0 && (least as f64..=most as f64).contains(&number) =>
            {
                Ok(number as i64)
            }
            _ => Err(self.error(format_args!(
                "must be a whole number from {least} to {most}"
            ))),
        }
    }
}

struct Parser<'a> {
    rest: &'a str,
    line: usize,
}

pub(super) fn parse(text: &str) -> Result<Node, FileError> {
    let mut parser = Parser {
        rest: text,
        line: 1,
    };
    let root = parser.node("the file".to_owned(), 0)?;
    parser.skip_blanks()?;
    match parser.rest {
        "" => Ok(root),
        _ => Err(parser.unexpected("the end of the file")),
    }
}

impl<'a> Parser<'a> {
    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        (self.rest, self.line) = (rest, self.line + taken.matches('\n').count());
        taken
    }

    fn unexpected(&self, wanted: &str) -> FileError {
        let found = match self.rest.lines().next() {
            Some(line) => quoted(line),
            None => "the end of the file".to_owned(),
        };
        FileError::at(self.line, format!("expected {wanted}, and found {found}"))
    }

    fn skip_blanks(&mut self) -> Result<(), FileError> {
        loop {
            self.take(self.rest.len() - self.rest.trim_start().len());
            let length = if self.rest.starts_with("//") {
                self.rest.find('\n').unwrap_or(self.rest.len())
            } else if let Some(comment) = self.rest.strip_prefix("/*") {
                4 + comment
                    .find("*/")
                    .ok_or_else(|| FileError::at(self.line, "this comment is never closed"))?
            } else {
                return Ok(());
            };
            self.take(length);
        }
    }

    /// Takes `mark` if it comes next.
    fn accept(&mut self, mark: char) -> Result<bool, FileError> {
        self.skip_blanks()?;
        let is_next = self.rest.starts_with(mark);
        self.take(usize::from(is_next));
        Ok(is_next)
    }

    /// A string, a number, `true`, `false` or `null`.
    fn scalar(&mut self, wanted: &str) -> Result<Value, FileError> {
        self.skip_blanks()?;
        let length = match self.rest.strip_prefix('"') {
            Some(inside) => {
                let mut is_escaped = false;
                let end = inside.find(|mark: char| {
                    let was_escaped = std::mem::replace(&mut is_escaped, false);
                    is_escaped = mark == '\\' && !was_escaped;
                    mark == '"' && !was_escaped
                });
                end.map_or(0, |end| end + 2)
            }
            None => (self
                .rest
                .find(|mark: char| !mark.is_ascii_alphanumeric() && !"+-.".contains(mark)))
            .unwrap_or(self.rest.len()),
        };
        let value = match serde_json::from_str(&self.rest[..length])
            .map_err(|_| self.unexpected(wanted))?
        {
            serde_json::Value::Bool(flag) => Value::Flag(flag),
            serde_json::Value::Number(number) => Value::Number(number.as_f64().unwrap_or(f64::NAN)),
            serde_json::Value::String(text) => Value::Text(text),
            _ => Value::Absent,
        };
        self.take(length);
        Ok(value)
    }

    fn node(&mut self, key: String, depth: usize) -> Result<Node, FileError> {
        self.skip_blanks()?;
        let line = self.line;
        let value = if depth > DEEPEST {
            return Err(FileError::at(line, "it nests too deeply"));
        } else if self.accept('{')? {
            Value::Object(self.sequence('}', |parser| parser.entry(depth + 1))?)
        } else if self.accept('[')? {
            Value::List(self.sequence(']', |parser| parser.node(key.clone(), depth + 1))?)
        } else {
            self.scalar("a value")?
        };
        Ok(Node { key, line, value })
    }

    fn entry(&mut self, depth: usize) -> Result<Node, FileError> {
        let Value::Text(key) = self.scalar("a key in quotes")? else {
            return Err(FileError::at(self.line, "a key must be in quotes"));
        };
        let (line, value) = (self.line, Value::Absent);
        if self.accept(':')? {
            self.node(key, depth)
        } else {
            Ok(Node { key, line, value })
        }
    }

    fn sequence(
        &mut self,
        end: char,
        item: impl Fn(&mut Self) -> Result<Node, FileError>,
    ) -> Result<Vec<Node>, FileError> {
        let mut items = Vec::new();
        while !self.accept(end)? {
            items.push(item(self)?);
            if !self.accept(',')? && !self.rest.starts_with(end) {
                return Err(self.unexpected(&format!("`,` or `{end}`")));
            }
        }
        Ok(items)
    }
}
