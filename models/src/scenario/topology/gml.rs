//! The Graph Modelling Language: keys, each followed by a number, a string or a list in brackets.

use super::graph::{DEEPEST, Element, Graph, Key, is_true, unescaped};
use crate::input::{FileError, quoted};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Token<'a> {
    Open,
    Close,
    Word(&'a str),
    Text(&'a str),
}

struct Tokens<'a> {
    rest: &'a str,
    line: usize,
}

impl<'a> Tokens<'a> {
    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.line += taken.matches('\n').count();
        self.rest = rest;
        taken
    }

    fn take_until(&mut self, ends: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(ends).unwrap_or(self.rest.len()))
    }

    fn next(&mut self) -> Result<Option<Token<'a>>, FileError> {
        loop {
            self.take_until(|character| !character.is_whitespace() && character != '\u{1a}');
            let token = match self.rest.chars().next() {
                None => return Ok(None),
                Some('#') => {
                    self.take_until(|character| character == '\n');
                    continue;
                }
                Some('[' | ']') if self.take(1) == "[" => Token::Open,
                Some('[' | ']') => Token::Close,
                Some('"') => {
                    let length = self.rest[1..]
                        .find('"')
                        .ok_or_else(|| FileError::at(self.line, "the quote is never closed"))?;
                    Token::Text(&self.take(length + 2)[1..=length])
                }
                Some(_) => Token::Word(self.take_until(|character| {
                    character.is_whitespace() || "[]\"".contains(character)
                })),
            };
            return Ok(Some(token));
        }
    }
}

/// Moves past the first `graph [`, and so past any titles.
fn find_graph(text: &str) -> Option<Tokens<'_>> {
    let (mut tokens, mut last) = (
        Tokens {
            rest: text,
            line: 1,
        },
        None,
    );
    loop {
        match (last, tokens.next().ok()??) {
            (Some(Token::Word(key)), Token::Open) if key.eq_ignore_ascii_case("graph") => {
                return Some(tokens);
            }
            (_, token) => last = Some(token),
        }
    }
}

pub(super) fn is_gml(text: &str) -> bool {
    text.contains('[') && find_graph(text).is_some()
}

pub(super) fn parse(text: &str) -> Result<Graph, FileError> {
    let mut tokens = find_graph(text).ok_or_else(|| FileError::of_file("it has no `graph [`"))?;
    let mut graph = Graph::of_format("GML");
    // `open` has the key and line of each list that has not been closed. `element` is the node or edge being read.
    let mut open = vec![("graph".to_owned(), tokens.line)];
    let mut element = None;
    while let Some((list, opened)) = open.last() {
        let key = match tokens.next()? {
            None => {
                return Err(FileError::at(
                    *opened,
                    format!("the `[` of {} is never closed", quoted(list)),
                ));
            }
            Some(Token::Close) => {
                match element.take_if(|_| open.len() == 2) {
                    Some(node) if list == "node" => graph.add_node(node)?,
                    Some(edge) => graph.add_edge(edge)?,
                    None => {}
                }
                open.pop();
                continue;
            }
            Some(Token::Word(key))
                if key.starts_with(|first: char| first.is_alphabetic() || first == '_') =>
            {
                key.to_lowercase()
            }
            Some(Token::Word(found) | Token::Text(found)) => {
                return Err(FileError::at(
                    tokens.line,
                    format!("expected a key, found {}", quoted(found)),
                ));
            }
            Some(Token::Open) => {
                return Err(FileError::at(tokens.line, "expected a key, found `[`"));
            }
        };
        let line = tokens.line;
        match tokens.next()? {
            None | Some(Token::Close) => {
                return Err(FileError::at(
                    line,
                    format!("{} has no value", quoted(&key)),
                ));
            }
            Some(Token::Open) if open.len() == DEEPEST => {
                return Err(FileError::at(
                    line,
                    format!("lists are nested over the limit of {DEEPEST}"),
                ));
            }
            Some(Token::Open) => {
                let is_element = key == "node" || key == "edge";
                if is_element && open.len() == 2 && element.is_some() {
                    return Err(FileError::at(
                        *opened,
                        format!("the `[` of {} is never closed", quoted(list)),
                    ));
                }
                if is_element && open.len() == 1 {
                    element = Some(Element::at(line));
                }
                open.push((key, line));
            }
            Some(Token::Word(value) | Token::Text(value)) => match (&mut element, open.len()) {
                (_, 1) if key == "directed" => graph.is_directed = is_true(value),
                (Some(element), 2) => {
                    if let Some(key) = meaning(&key) {
                        element.set(key, &unescaped(value));
                    }
                }
                _ => {}
            },
        }
    }
    match tokens.next()? {
        Some(Token::Word(key))
            if ["node", "edge", "graph"]
                .iter()
                .any(|word| word.eq_ignore_ascii_case(key)) =>
        {
            Err(FileError::at(
                tokens.line,
                format!("{} comes after the `]` that ends the graph", quoted(key)),
            ))
        }
        _ => Ok(graph),
    }
}

fn meaning(key: &str) -> Option<Key> {
    match key {
        "id" => Some(Key::Id),
        "source" => Some(Key::Source),
        "target" => Some(Key::Target),
        _ => Key::of_attribute(key),
    }
}
