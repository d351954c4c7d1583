//! `sojourn fit`.

use sojourn::Fit;
use sojourn_models::scenario::Samples;

use crate::arguments::{FitArguments, FitFormat};
use crate::failure::{Failure, printable, warn};
use crate::files::Files;
use crate::output::print;

pub(crate) fn fit(arguments: &FitArguments) -> Result<(), Failure> {
    let mut files = Files::reading([&arguments.file]);
    let page = arguments
        .html
        .as_ref()
        .map(|path| files.reserve(path))
        .transpose()?;
    let (name, samples) = (arguments.file.display(), read(arguments)?);
    let refuse = |why: &dyn std::fmt::Display| Failure::BadInput(format!("{name}: {why}"));
    let fit = match (arguments.numbers, samples.has_unit()) {
        (true, true) => return Err(refuse(&"the column holds times: leave out `--numbers`")),
        (true, false) => Fit::of_numbers(samples.numbers()),
        (false, _) if samples.times().any(|time| time == sojourn::Span::MAX) => {
            return Err(refuse(
                &"a value is too large for seconds: give `--unit`, `--gaps` or `--numbers`",
            ));
        }
        (false, _) => Fit::of_times(samples.times()),
    };
    let fit = fit.map_err(|error| refuse(&error))?;

    samples.warnings().iter().for_each(|warning| warn(warning));
    if !arguments.numbers && !samples.has_unit() {
        warn(
            "the column has no unit, and is read as seconds: give `--unit`, or `--numbers` if it does not hold times",
        );
    }
    fit.warnings().iter().for_each(|warning| warn(warning));
    if let Some(page) = page {
        let column = samples
            .heading()
            .map_or_else(String::new, |heading| format!(", {heading}"));
        page.write(&fit.to_html(&format!("{name}{column}")))?;
    }
    print(&match arguments.format {
        FitFormat::Json => fit.to_json(),
        FitFormat::Table => printable(&format!(
            "{fit}\n\n{}\n{}",
            to_paste(arguments, &samples, &fit),
            samples.reading()
        )),
    })
}

fn read(arguments: &FitArguments) -> Result<Samples, Failure> {
    let mut builder = Samples::builder();
    if let Some(column) = &arguments.column {
        builder = builder.column(column);
    }
    if let Some(unit) = &arguments.unit {
        builder = builder.unit(unit);
    }
    if let Some(layout) = &arguments.date_format {
        builder = builder.date_format(layout);
    }
    if arguments.gaps {
        builder = builder.gaps();
    }
    Ok(builder.read(&arguments.file)?)
}

/// The lines for a scenario: the best distribution and the values themselves, of which the less apt is a comment.
fn to_paste(arguments: &FitArguments, samples: &Samples, fit: &Fit) -> String {
    // A JSON string is also one of TOML.
    let quoted = |text: &str| serde_json::Value::from(text).to_string();
    let column = samples.heading().filter(|_| {
        arguments
            .column
            .as_ref()
            .is_none_or(|given| given.parse::<usize>().is_err())
    });
    let keys = [
        Some(format!(
            "file = {}",
            quoted(&arguments.file.to_string_lossy())
        )),
        Some(format!(
            "column = {}",
            column.map_or_else(|| samples.column_number().to_string(), quoted)
        )),
        arguments
            .unit
            .as_ref()
            .map(|unit| format!("unit = {}", quoted(unit))),
        arguments
            .date_format
            .as_ref()
            .map(|layout| format!("format = {}", quoted(layout))),
        arguments.gaps.then(|| "gaps = true".to_owned()),
    ];
    let from_file = format!(
        "{{ {} }}",
        keys.into_iter()
            .flatten()
            .collect::<Vec<String>>()
            .join(", ")
    );
    let fitted = quoted(fit.best().text());
    let [first, second] = if fit.best().fits() {
        [fitted, from_file]
    } else {
        [from_file, fitted]
    };
    let key = match (arguments.gaps, arguments.numbers) {
        (true, _) => "interarrival",
        (_, true) => "bytes",
        _ => "burst",
    };
    format!(
        "Paste this into a scenario, and name it in a key, as in `{key} = \"measured\"`:\n\n[distributions]\nmeasured = {first}\n# measured = {second}\n"
    )
}
