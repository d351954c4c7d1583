//! `[distributions]`: each is written out, or draws from a column of a file.

use sojourn::{Dist, Span};

use super::context::Context;
use super::declaration::{Shape, declare};
use super::document::Value;
use super::error::KeyError;
use super::field::{Field, Table, is_name};
use super::key;
use super::measured::Measured;
use super::traces::column_keys;
use super::traces::columns::Choice;
use super::traces::samples::Samples;

pub(super) fn key() -> key::Parameter<()> {
    let from_file = [
        declare![key::text(
            "file",
            "A table of measured values, each of which is drawn with equal chance"
        )],
        column_keys::choice_keys(),
        declare![
            key::flag("gaps", "Takes the times between its arrivals or dates").default("false")
        ],
    ];
    let drawn = Shape::Either(vec![
        Shape::Text,
        Shape::Number(f64::MIN, f64::MAX),
        Shape::Table(from_file.concat()),
    ]);
    let help = "A distribution that other keys can give by this name";
    key::raw("distributions", Shape::named(drawn), help).otherwise("")
}

/// Checks every entry where it is written, whether it is used or not, and reads those that are in files.
pub(super) fn read(
    root: &Table<'_>,
    context: &mut Context,
) -> Result<Vec<(String, Measured)>, KeyError> {
    let mut measured = Vec::new();
    for (name, field) in root.named("distributions")? {
        if !is_name(name) {
            return Err(
                field.error("a distribution's name starts with a letter, and has no brackets")
            );
        } else if matches!(field.value(), Value::Table(_)) {
            measured.push((name.to_owned(), from_file(&field, context)?));
        } else {
            check_written(&field)?;
        }
    }
    Ok(measured)
}

fn check_written(field: &Field<'_>) -> Result<(), KeyError> {
    let text = field.source_text("a constant, a distribution or `{ file, column }`")?;
    let (Err(as_time), Err(as_number)) = (text.parse::<Dist<Span>>(), text.parse::<Dist<f64>>())
    else {
        return Ok(());
    };
    let has_unit = |word: &str| word.parse::<Span>().is_ok();
    let is_time = text.split(['(', ')', ',', ':', '=']).any(has_unit);
    Err(field.error(if is_time { as_time } else { as_number }))
}

fn from_file(field: &Field<'_>, context: &mut Context) -> Result<Measured, KeyError> {
    let table = field.table()?;
    let file = table.need("file")?;
    let path = context.folder.join(file.text()?);
    let samples = Samples::chosen(&path, Choice::read(field)?, table.value("gaps")?);
    let samples = samples.map_err(|error| file.error(error.in_file(&path)))?;
    context.inputs.push(path);
    context.readings.push(samples.reading().to_owned());
    context.warnings.extend_from_slice(samples.warnings());
    Ok(Measured::new(samples))
}

/// A warning for each column that has no unit, and that some key has used for times.
pub(super) fn warnings(measured: &[(String, Measured)]) -> impl Iterator<Item = String> {
    let unitless = measured
        .iter()
        .filter(|(_, column)| column.has_assumed_seconds());
    unitless.map(|(name, _)| format!("`distributions.{name}` has no unit, and is read as seconds: say which it has, as in `unit = \"s\"`"))
}
