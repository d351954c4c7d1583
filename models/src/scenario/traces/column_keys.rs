//! The keys by which a scenario says which columns of a file to read.

use super::columns::{Choice, Choices, Column, ColumnRef, Kind, unit_in};
use crate::scenario::declaration::{Declaration, Shape, declare};
use crate::scenario::document::Value;
use crate::scenario::error::KeyError;
use crate::scenario::field::{Field, Table};
use crate::scenario::key;

const MOST_COLUMNS: usize = 100_000;

fn place_shape() -> Shape {
    Shape::Either(vec![Shape::Text, Shape::Whole(1, MOST_COLUMNS as i128)])
}

/// The keys `column`, `unit` and `format`.
pub(in crate::scenario) fn choice_keys() -> Vec<Declaration> {
    declare![
        key::raw(
            "column",
            place_shape(),
            "The column's heading, or its number from 1"
        ),
        key::text(
            "unit",
            "The unit of its bare numbers, such as `ms` or `100ns`"
        )
        .otherwise("that of its heading, or seconds"),
        key::text(
            "format",
            "The layout of its dates, such as `%d/%m/%Y %H:%M`"
        )
        .otherwise("told from the dates"),
    ]
}

/// The key `columns`, for a table that has a `trace`.
pub(in crate::scenario) fn key() -> key::Parameter<()> {
    let choice = Shape::Either(vec![place_shape(), Shape::Table(choice_keys())]);
    let help = "Which of the trace's columns gives one of ours. It is a heading, a number from 1, or `{ column, unit, format }`";
    key::raw("columns", Shape::named(choice), help)
        .otherwise("by their names")
        .needs("trace")
}

impl Choice {
    pub(in crate::scenario) fn read(field: &Field<'_>) -> Result<Choice, KeyError> {
        let place = |field: &Field<'_>| match field.value() {
            Value::Text(heading) => Ok(ColumnRef::Heading(heading.trim().to_owned())),
            Value::Whole(_) => field.whole(1, MOST_COLUMNS).map(ColumnRef::Number),
            _ => Err(field.expected("a heading in quotes, or a column's number")),
        };
        if !matches!(field.value(), Value::Table(_)) {
            return Ok(Choice {
                place: place(field)?,
                unit: None,
                format: None,
            });
        }
        let table = field.table()?;
        Ok(Choice {
            place: place(&table.need("column")?)?,
            unit: table.optional("unit", |unit| {
                unit_in(unit.text()?).map_err(|why| unit.error(why))
            })?,
            format: table.optional("format", |format| format.text().map(str::to_owned))?,
        })
    }
}

impl Choices {
    pub(super) fn read(table: &Table<'_>, known: &[Column]) -> Result<Choices, KeyError> {
        let read = |(name, field): (&str, Field<'_>)| {
            let column = known
                .iter()
                .find(|column| column.name.eq_ignore_ascii_case(name));
            let names = known.iter().map(|column| column.name);
            let column = column
                .ok_or_else(|| field.error("no such column is known").suggest(name, names))?;
            let choice = Choice::read(&field)?;
            if choice.unit.is_some() && !column.is_time() {
                return Err(field.error("it is not a time, so it has no `unit`"));
            } else if choice.format.is_some() && column.kind != Kind::Instant {
                return Err(field.error("it is not a date, so it has no `format`"));
            }
            Ok((column.name, Some(choice).filter(|_| !field.is(""))))
        };
        table
            .named("columns")?
            .into_iter()
            .map(read)
            .collect::<Result<_, KeyError>>()
            .map(Choices)
    }
}
