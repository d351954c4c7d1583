//! The text form of distributions.

use super::quantity::Quantity;
use super::quantity::sealed::Real;
use super::shape::Shape;
use crate::kernel::ParseError;
use crate::spelling::nearest_name;

/// Each distribution's name, and how it is written.
const FORMS: [(&str, &str); 11] = [
    (
        "exp",
        "exp(MEAN), or exp(MEAN, min = A, max = B, bounds = redraw or clamp)",
    ),
    ("uniform", "uniform(LOW, HIGH)"),
    ("randint", "randint(LOW, HIGH)"),
    ("table", "table(VALUE: CHANCE, VALUE: CHANCE, ...)"),
    ("erlang", "erlang(STAGES, MEAN)"),
    ("lognormal", "lognormal(MEAN, STD_DEV)"),
    ("normal", "normal(MEAN, STD_DEV)"),
    ("gamma", "gamma(MEAN, STD_DEV)"),
    ("weibull", "weibull(MEAN, STD_DEV)"),
    ("hyperexp", "hyperexp(MEAN, STD_DEV)"),
    ("pareto", "pareto(LEAST, TAIL)"),
];

pub(super) fn parse<T: Quantity>(text: &str) -> Result<Shape, ParseError> {
    let Some((name, rest)) = text.split_once('(') else {
        return T::parse_real(text).map(Shape::Constant);
    };
    let name = name.trim().to_lowercase();
    let Some((_, form)) = FORMS.iter().find(|(known, _)| *known == name) else {
        return Err(unknown(&name));
    };
    let misuse = || {
        let has_comma = (rest.as_bytes().windows(3))
            .any(|three| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']));
        let hint = if has_comma {
            "; with decimal commas, put `;` between the arguments"
        } else {
            ""
        };
        ParseError(format!("expected {form}{hint}"))
    };
    let inside = rest
        .trim_end()
        .strip_suffix(')')
        .ok_or_else(misuse)?
        .trim_end();
    // As in a spreadsheet's formula, semicolons between the arguments make commas decimal marks.
    let inside = match inside.contains(';') {
        true => inside.replace(',', ".").replace(';', ","),
        false => inside.to_owned(),
    };
    let inside = inside.strip_suffix(',').unwrap_or(&inside);
    let arguments: Vec<&str> = inside.split(',').collect();
    let (value, number) = (T::parse_argument, f64::parse_real);
    Ok(match (name.as_str(), arguments.as_slice()) {
        (_, [""]) => return Err(misuse()),
        ("exp", [mean]) => Shape::Exp { mean: value(mean)? },
        ("exp", [whole, fraction])
            if f64::parse_real(whole).is_ok() && !fraction.contains('=') && !T::IS_NUMBER =>
        {
            Shape::Exp {
                mean: value(inside)?,
            }
        }
        ("exp", [mean, options @ ..]) => {
            bounded_exp::<T>(value(mean)?, options)?.ok_or_else(misuse)?
        }
        ("uniform", [low, high]) => Shape::Uniform {
            low: value(low)?,
            high: value(high)?,
        },
        ("randint", _) if !T::IS_NUMBER => {
            return Err(ParseError(
                "`randint` gives whole numbers: for a time, use `uniform`".into(),
            ));
        }
        ("randint", [low, high]) => Shape::Randint {
            low: value(low)?,
            high: value(high)?,
        },
        ("erlang", [stages, mean]) => {
            Shape::erlang(number(stages)?, value(mean)?).map_err(ParseError)?
        }
        ("normal", [mean, std_dev]) => {
            Shape::normal(value(mean)?, value(std_dev)?, T::IS_SIGNED).map_err(ParseError)?
        }
        ("gamma", [mean, std_dev]) => {
            Shape::gamma(value(mean)?, value(std_dev)?).map_err(ParseError)?
        }
        ("weibull", [mean, std_dev]) => {
            Shape::weibull(value(mean)?, value(std_dev)?).map_err(ParseError)?
        }
        ("hyperexp", [mean, std_dev]) => {
            Shape::hyperexp(value(mean)?, value(std_dev)?).map_err(ParseError)?
        }
        ("lognormal", [mean, std_dev]) => Shape::LogNormal {
            mean: value(mean)?,
            std_dev: value(std_dev)?,
        },
        ("pareto", [least, tail]) => Shape::Pareto {
            least: value(least)?,
            tail: number(tail)?,
        },
        ("table", entries) => {
            let entry = |entry: &&str| {
                let (given, chance) = entry.split_once(':').ok_or_else(misuse)?;
                Ok((value(given)?, number(chance)?))
            };
            let entries = entries
                .iter()
                .map(entry)
                .collect::<Result<Vec<_>, ParseError>>()?;
            Shape::table(entries).map_err(ParseError)?
        }
        _ => return Err(misuse()),
    })
}

fn unknown(name: &str) -> ParseError {
    let start: String = name.chars().take(40).collect();
    let names = FORMS.map(|(known, _)| known);
    // A name in full, such as `exponential`, is not much like its short form.
    let shortened = names.into_iter().find(|known| start.starts_with(known));
    let advice = match shortened.or_else(|| nearest_name(&start, names.into_iter())) {
        Some(meant) => format!("did you mean `{meant}`?"),
        None => format!("use one of {}", names.join(", ")),
    };
    ParseError(format!("`{start}` is not a distribution: {advice}"))
}

/// An exponential with `min`, `max` or `bounds`. `None` if an option is unknown or given twice.
fn bounded_exp<T: Quantity>(mean: f64, options: &[&str]) -> Result<Option<Shape>, ParseError> {
    let (mut min, mut max, mut clamp) = (None, None, None);
    for option in options {
        let option = option.to_lowercase();
        match option
            .split_once('=')
            .map(|(key, text)| (key.trim(), text.trim()))
        {
            Some(("min", text)) if min.is_none() => min = Some(T::parse_argument(text)?),
            Some(("max", text)) if max.is_none() => max = Some(T::parse_argument(text)?),
            Some(("bounds", text @ ("redraw" | "clamp"))) if clamp.is_none() => {
                clamp = Some(text == "clamp")
            }
            _ => return Ok(None),
        }
    }
    let (min, max) = (min.unwrap_or(0.0), max.unwrap_or(f64::INFINITY));
    Ok(Some(match clamp {
        Some(true) => Shape::ClampedExp { mean, min, max },
        _ => Shape::RedrawnExp { mean, min, max },
    }))
}
