//! The JSON Schema of scenarios.

use serde_json::{Map, Value as Json, json};

use super::declaration::{Absence, Declaration, Shape};

/// A number, and then a unit.
const TIME: &str = r"^\s*\+?[0-9.,].*[A-Za-zµμ]\s*$";
const ZERO_TIME: &str = r"^\s*[0.,_]+\s*[A-Za-zµμ]+\s*$";
const NUMBER_ALONE: &str = r"^[-+0-9.,_\s]*$";

/// The schema of a scenario, given the shape of a whole scenario of each model.
pub(super) fn of_models(models: &[Shape]) -> String {
    let schema = json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "A scenario of sojourn",
        "type": "object",
        "anyOf": models.iter().map(of_shape).collect::<Vec<Json>>(),
    });
    format!("{schema:#}\n")
}

fn of_shape(shape: &Shape) -> Json {
    let refused = |patterns: &[&str]| json!({ "anyOf": patterns.iter().map(|pattern| json!({ "pattern": pattern })).collect::<Json>() });
    match shape {
        Shape::Any => json!({}),
        Shape::Flag => json!({ "type": "boolean" }),
        Shape::Text => json!({ "type": "string" }),
        Shape::Choice(names) if names.is_empty() => json!({ "not": {} }),
        // Editors offer the names in the `enum`, and the pattern accepts them in any letter case.
        Shape::Choice(names) => json!({ "anyOf": [
            { "enum": names },
            { "type": "string", "pattern": in_any_case(names) },
        ] }),
        Shape::Whole(least, most) => {
            json!({ "type": "integer", "minimum": bound(*least), "maximum": bound(*most) })
        }
        Shape::Number(least, most) => {
            let (least, most) = (least.max(f64::MIN), most.min(f64::MAX));
            json!({ "type": "number", "minimum": least, "maximum": most })
        }
        Shape::Time { is_positive: false } => json!({ "type": "string", "pattern": TIME }),
        Shape::Time { is_positive: true } => {
            json!({ "type": "string", "pattern": TIME, "not": refused(&[ZERO_TIME]) })
        }
        Shape::DrawnTime { is_positive: false } => {
            json!({ "type": "string", "not": refused(&[NUMBER_ALONE]) })
        }
        Shape::DrawnTime { is_positive: true } => {
            json!({ "type": "string", "not": refused(&[NUMBER_ALONE, ZERO_TIME]) })
        }
        Shape::DrawnNumber => json!({ "type": ["string", "number"], "minimum": 0 }),
        Shape::List(item) => json!({ "type": "array", "items": of_shape(item) }),
        Shape::Table(keys) => of_table(keys),
        Shape::Named(value) => json!({ "type": "object", "additionalProperties": of_shape(value) }),
        Shape::Either(_) => {
            json!({ "anyOf": shape.alternatives().into_iter().map(of_shape).collect::<Json>() })
        }
    }
}

fn bound(end: i128) -> Json {
    serde_json::Number::from_i128(end).map_or_else(|| json!(end as f64), Json::Number)
}

fn in_any_case(names: &[String]) -> String {
    let either_case = |letter: char| match letter {
        'a'..='z' | 'A'..='Z' => format!(
            "[{}{}]",
            letter.to_ascii_lowercase(),
            letter.to_ascii_uppercase()
        ),
        _ if r"\^$.|?*+()[]{}".contains(letter) => format!(r"\{letter}"),
        _ => letter.to_string(),
    };
    let names: Vec<String> = (names.iter())
        .map(|name| name.chars().map(either_case).collect())
        .collect();
    format!(r"^\s*({})\s*$", names.join("|"))
}

fn of_table(keys: &[Declaration]) -> Json {
    let (mut properties, mut dependencies, mut required) = (Map::new(), Map::new(), Vec::new());
    for key in keys {
        let mut schema = of_shape(&key.shape);
        if !key.help.is_empty() {
            schema["description"] = key.help.as_str().into();
        }
        match &key.absence {
            Absence::Required => required.push(&key.name),
            Absence::Default(value) => {
                schema["default"] = serde_json::from_str(value).unwrap_or_else(|_| json!(value));
            }
            _ => {}
        }
        properties.insert(key.name.clone(), schema);
        if !(key.needs.is_empty() && key.excludes.is_empty()) {
            let excluded = key
                .excludes
                .iter()
                .map(|other| ((*other).to_owned(), json!(false)));
            let beside = json!({ "required": key.needs, "properties": Map::from_iter(excluded) });
            dependencies.insert(key.name.clone(), beside);
        }
    }
    let mut table = json!({
        "type": "object",
        "properties": properties,
        "additionalProperties": false,
        "required": required,
        "dependencies": dependencies,
    });
    let choices: Vec<Json> = (keys.iter())
        .flat_map(|key| {
            key.stands_for
                .iter()
                .map(|path| json!({ "anyOf": [requiring(&key.name), requiring(path)] }))
        })
        .collect();
    if !choices.is_empty() {
        table["allOf"] = choices.into();
    }
    table
}

fn requiring(path: &str) -> Json {
    match path.split_once('.') {
        Some((first, rest)) => {
            json!({ "required": [first], "properties": { first: requiring(rest) } })
        }
        None => json!({ "required": [path] }),
    }
}
