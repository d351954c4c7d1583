//! The declaration of a key: its name, type, range, default and help.
//!
//! Reading and checking a table (`field`), the JSON Schema (`schema.rs`), and the comments of a new
//! file and the manual's tables (`reference.rs`) all come from these declarations.

use std::any::Any;
use std::sync::Arc;

use super::document::Node;
use super::error::{KeyError, Origin};
use super::field::Field;

/// Checks a key's value, and converts it to a `T`.
pub(super) type Reader<T> = Arc<dyn Fn(&Field<'_>) -> Result<T, KeyError> + Send + Sync>;

/// Passes a key's value to a builder of type `B`.
pub(super) type Setter<B> = Box<dyn Fn(B, &Field<'_>) -> Result<B, KeyError> + Send + Sync>;

/// The values that a key takes.
#[derive(Clone)]
pub(super) enum Shape {
    Any,
    Flag,
    Text,
    Choice(Vec<String>),
    Whole(i128, i128),
    Number(f64, f64),
    Time {
        is_positive: bool,
    },
    DrawnTime {
        is_positive: bool,
    },
    DrawnNumber,
    List(Box<Shape>),
    /// A table with no keys but these.
    Table(Vec<Declaration>),
    /// A table whose keys are the user's own names.
    Named(Box<Shape>),
    Either(Vec<Shape>),
}

/// What it means to leave a key out.
#[derive(Clone)]
pub(super) enum Absence {
    Required,
    /// The key has this default, written as `--set` would take it.
    Default(String),
    /// The key is optional. The text says what the model then does, for the manual.
    Means(String),
    /// The value comes from the same key of a more general table, as `[nodes.3]` falls back on `[system]`.
    Inherited,
}

#[derive(Clone)]
pub(super) struct Declaration {
    pub(super) name: String,
    /// What the key means. The first sentence must make sense alone.
    pub(super) help: String,
    pub(super) unit: Option<String>,
    pub(super) shape: Shape,
    pub(super) absence: Absence,
    /// Keys of the same table that cannot be given together with this one.
    pub(super) excludes: Vec<&'static str>,
    /// Keys of the same table that must be given together with this one.
    pub(super) needs: Vec<&'static str>,
    /// Keys that are required unless this one is given, as paths from this key's table.
    pub(super) stands_for: &'static [&'static str],
    /// Checks a value. `None` if only the model's reader can, because that takes the rest of the scenario.
    pub(super) check: Option<Reader<()>>,
    /// A `Reader<T>` and a `Setter<B>`, with their types erased so that all keys of a table fit in one list.
    pub(super) reader: Option<Arc<dyn Any + Send + Sync>>,
    pub(super) setter: Option<Arc<dyn Any + Send + Sync>>,
}

/// A list of declarations, from keys of any types.
macro_rules! declare {
    ($($key:expr),* $(,)?) => {
        vec![$($key.declaration()),*]
    };
}
pub(super) use declare;

impl Declaration {
    /// The default as a value.
    pub(super) fn default_node(&self) -> Option<Node> {
        match &self.absence {
            Absence::Default(text) => Some(Node::from_text(text, &Origin::WholeFile)),
            _ => None,
        }
    }
}

/// Makes `keys` fit for a table that overrides another: all are optional, and none has a default.
pub(super) fn inherited(mut keys: Vec<Declaration>) -> Vec<Declaration> {
    for key in &mut keys {
        key.absence = Absence::Inherited;
        key.shape.inherit();
    }
    keys
}

impl Shape {
    pub(super) fn list_of(item: Shape) -> Shape {
        Shape::List(Box::new(item))
    }

    pub(super) fn named(value: Shape) -> Shape {
        Shape::Named(Box::new(value))
    }

    /// One piece of text that has a meaning of its own.
    pub(super) fn word(word: &str) -> Shape {
        Shape::Choice(vec![word.to_owned()])
    }

    /// A `shape`, or a list of them.
    pub(super) fn one_or_more(shape: Shape) -> Shape {
        Shape::Either(vec![shape.clone(), Shape::list_of(shape)])
    }

    fn inherit(&mut self) {
        match self {
            Shape::Table(keys) => *keys = inherited(std::mem::take(keys)),
            Shape::Either(shapes) => shapes.iter_mut().for_each(Shape::inherit),
            _ => {}
        }
    }

    pub(super) fn alternatives(&self) -> Vec<&Shape> {
        match self {
            Shape::Either(shapes) => shapes.iter().flat_map(Shape::alternatives).collect(),
            other => vec![other],
        }
    }

    fn find<'a, T>(&'a self, pick: fn(&'a Shape) -> Option<T>) -> Option<T> {
        match self {
            Shape::Either(shapes) => shapes.iter().find_map(|shape| shape.find(pick)),
            other => pick(other),
        }
    }

    /// The keys of the shape's table form, if it has one.
    pub(super) fn keys(&self) -> &[Declaration] {
        let keys = self.find(|shape| match shape {
            Shape::Table(keys) => Some(keys.as_slice()),
            _ => None,
        });
        keys.unwrap_or_default()
    }

    /// The shape of the items in the shape's list form, if it has one.
    pub(super) fn item(&self) -> Option<&Shape> {
        self.find(|shape| match shape {
            Shape::List(item) => Some(&**item),
            _ => None,
        })
    }

    /// The shape of the value under `name` in the shape's table form.
    pub(super) fn entry(&self, name: &str) -> Option<&Shape> {
        let declared = self.keys().iter().find(|key| key.name == name);
        declared.map(|key| &key.shape).or_else(|| {
            self.find(|shape| match shape {
                Shape::Named(value) => Some(&**value),
                _ => None,
            })
        })
    }

    /// The type and range in Markdown, for the manual's tables.
    pub(super) fn describe(&self) -> String {
        let above_zero = |is_positive: &bool| if *is_positive { " above 0" } else { "" };
        match self {
            Shape::Any => "any".to_owned(),
            Shape::Flag => "`true` or `false`".to_owned(),
            Shape::Text => "text".to_owned(),
            Shape::Choice(names) if names.is_empty() => "name".to_owned(),
            Shape::Choice(names) => format!("`{}`", names.join("`, `")),
            Shape::Whole(least, _) if *least <= i32::MIN.into() => "whole number".to_owned(),
            Shape::Whole(least, most) if *most >= i32::MAX.into() => format!("{least} or more"),
            Shape::Whole(least, most) => format!("{least} to {most}"),
            Shape::Number(least, most) if *least < -1e7 && *most >= 1e7 => "number".to_owned(),
            Shape::Number(least, most) if *most >= 1e7 => format!("number from {least}"),
            Shape::Number(least, most) => format!("number from {least} to {most}"),
            Shape::Time { is_positive } => format!("time{}", above_zero(is_positive)),
            Shape::DrawnTime { is_positive } => format!("drawn time{}", above_zero(is_positive)),
            Shape::DrawnNumber => "drawn number".to_owned(),
            Shape::List(_) => "list".to_owned(),
            Shape::Table(_) | Shape::Named(_) => "table".to_owned(),
            Shape::Either(shapes) => {
                let each: Vec<String> = shapes.iter().map(Shape::describe).collect();
                each.join(" or ")
            }
        }
    }
}
