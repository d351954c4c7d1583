//! Ranges among the values of a factor: `1..8`, `10..50:10`, `exp(50ms..200ms)`.

use sojourn::{Span, Sweep};

/// A range that gives no step gets a round one, which cuts it into at least this many steps.
const USUAL_STEPS: f64 = 100.0;

/// The whole numbers of `FIRST..LAST` or `FIRST..LAST:STEP`, if `text` has that form.
pub(super) fn range(text: &str) -> Option<Result<impl Iterator<Item = i64> + use<>, String>> {
    let (first, rest) = text.split_once("..")?;
    let (last, step) = rest.split_once(':').unwrap_or((rest, "1"));
    let [first, last, step] = [first, last, step].map(|number| number.trim().parse::<i64>().ok());
    let (first, last, step) = (first?, last?, step?);
    Some(if step < 1 || last < first {
        Err(format!("`{text}` does not count upward"))
    } else if last.abs_diff(first) / step as u64 >= Sweep::MOST_POINTS as u64 {
        Err(format!(
            "`{text}` is over the limit of {} points",
            Sweep::MOST_POINTS
        ))
    } else {
        Ok((first..=last).step_by(step as usize))
    })
}

/// A number and its unit, which may be empty.
fn quantity(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let digits =
        text.trim_end_matches(|character: char| character.is_alphabetic() || character == '%');
    let number = digits
        .trim()
        .parse::<f64>()
        .ok()
        .filter(|number| number.is_finite())?;
    Some((number, &text[digits.len()..]))
}

/// `text` as a number of `unit`. Only times convert.
fn in_unit(text: &str, unit: &str) -> Option<f64> {
    let (number, own) = quantity(text)?;
    let size = |unit: &str| format!("1{unit}").parse::<Span>().ok();
    Some(if own == unit {
        number
    } else {
        number * (size(own)? / size(unit)?)
    })
}

/// The values of `text`, if it has a range of decimals or of quantities with units, alone or inside brackets.
pub(super) fn expand_range(text: &str) -> Option<Result<Vec<String>, String>> {
    let (left, right) = text.split_once("..")?;
    let (before, first) = left.split_at(left.rfind(['(', ',', '=']).map_or(0, |place| place + 1));
    let (rest, after) = right.split_at(right.find([')', ',']).unwrap_or(right.len()));
    let (last, step) = rest
        .split_once(':')
        .map_or((rest, None), |(last, step)| (last, Some(step)));
    let ((first, unit), _) = (quantity(first)?, quantity(last)?);
    let Some((last, step)) =
        in_unit(last, unit).zip(step.map_or(Some(None), |step| in_unit(step, unit).map(Some)))
    else {
        return Some(Err(format!("the units in `{text}` do not agree")));
    };
    let has_step = step.is_some();
    let step = step.unwrap_or_else(|| {
        let rough = (last - first) / USUAL_STEPS;
        let power = 10_f64.powf(rough.log10().floor());
        let round = [5.0, 2.0, 1.0].map(|digit| digit * power).into_iter();
        round
            .into_iter()
            .find(|step| *step <= 1.000001 * rough)
            .unwrap_or(power)
    });
    // The small addition keeps a rounding error from losing the last value.
    let steps = ((last - first) / step + 1e-9).floor();
    Some(if !(step > 0.0 && steps >= 0.0) {
        Err(format!("`{text}` does not count upward"))
    } else if steps >= Sweep::MOST_POINTS as f64 {
        Err(format!(
            "`{text}` is over the limit of {} points",
            Sweep::MOST_POINTS
        ))
    } else {
        // A step that the user did not choose must not leave out the end of the range.
        let misses_last = !has_step && (last - first) / step - steps > 1e-9;
        let numbers = (0..=steps as u32).map(|index| first + f64::from(index) * step);
        let values = numbers.chain(misses_last.then_some(last)).map(|number| {
            let tidy: f64 = format!("{number:.11e}").parse().unwrap_or(number);
            format!("{before}{tidy}{unit}{after}")
        });
        Ok(values.collect())
    })
}
