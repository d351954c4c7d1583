//! `sojourn check`.

use sojourn_models::scenario::{Key, Scenario, Study};

use crate::arguments::Check;
use crate::failure::{Failure, printable, warn};
use crate::files::Files;
use crate::input::Input;
use crate::output::print;

const MOST_KEYS: usize = 200;
const MOST_NAMES: usize = 6;
const WIDEST_SETTING: usize = 52;

pub(crate) fn check(arguments: &Check) -> Result<(), Failure> {
    let input = Input::open(&arguments.scenario, &arguments.changes.settings, &[])?;
    let (scenario, keys) = (input.source.load()?, input.source.keys()?);
    let has_sweep = keys.iter().any(|key| key.path.starts_with("sweep.vary."));
    let study = has_sweep.then(|| input.source.load_study()).transpose()?;
    scenario.warnings().iter().for_each(|warning| warn(warning));

    let mut text = format!(
        "{} is a valid scenario of the model `{}`.\n",
        arguments.scenario.display(),
        scenario.model()
    );
    text.extend(
        scenario
            .description()
            .map(|description| format!("{description}\n")),
    );
    text += &describe_keys(&keys);
    text += &describe_parts(&scenario)?;
    text.extend(study.as_ref().map(describe_sweep));
    text.extend(
        scenario
            .readings()
            .iter()
            .map(|reading| format!("\n{reading}")),
    );
    let mut files = Files::reading(scenario.inputs().iter().chain([&arguments.scenario]));
    input.save(&arguments.changes, &arguments.scenario, &mut files)?;
    print(&printable(&text))
}

/// Those that say something of the system or the run.
pub(crate) fn is_substantial(key: &Key) -> bool {
    !["format", "model", "description"].contains(&key.path.as_str())
        && !key.path.starts_with("sweep.")
}

fn describe_keys(keys: &[Key]) -> String {
    let keys: Vec<&Key> = keys.iter().filter(|key| is_substantial(key)).collect();
    let setting = |key: &Key| match format!("{} = {}", key.path, key.value) {
        long if long.chars().count() > WIDEST_SETTING => {
            long.chars().take(WIDEST_SETTING - 1).chain(['…']).collect()
        }
        short => short,
    };
    let width = keys
        .iter()
        .take(MOST_KEYS)
        .map(|key| setting(key).chars().count())
        .max()
        .unwrap_or(0);
    let lines = keys.iter().take(MOST_KEYS).map(|key| {
        format!(
            "  {:width$}   {}\n",
            setting(key),
            key.meaning
                .split(". ")
                .next()
                .unwrap_or_default()
                .trim_end_matches('.')
        )
    });
    let rest = (keys.len() > MOST_KEYS).then(|| format!("  and {} more\n", keys.len() - MOST_KEYS));
    ["\nKeys\n".to_owned()]
        .into_iter()
        .chain(lines)
        .chain(rest)
        .collect()
}

/// Builds the model, which is the last check, and lists what it measures.
fn describe_parts(scenario: &Scenario) -> Result<String, Failure> {
    let report = scenario.experiment().at_start()?;
    let mut parts: Vec<&str> = report
        .metrics()
        .filter_map(|metric| metric.name().strip_suffix(".utilization"))
        .collect();
    let rest = parts.split_off(parts.len().min(MOST_NAMES)).len();
    let lead = if parts.is_empty() {
        ""
    } else {
        ", with the utilization of "
    };
    let more = if rest > 0 {
        format!(" and {rest} more")
    } else {
        String::new()
    };
    let main: Vec<&str> = report
        .headlines()
        .take(MOST_NAMES)
        .map(|metric| metric.name())
        .collect();
    Ok(format!(
        "\nIt reports {} metrics{lead}{}{more}.\nThe model's main metrics are {}.\n",
        report.metrics().count(),
        parts.join(", "),
        main.join(", ")
    ))
}

fn describe_sweep(study: &Study) -> String {
    let names: Vec<&str> = study.points()[0].0.values().map(|(name, _)| name).collect();
    format!(
        "\n`sojourn sweep` varies {}: {} points, all valid.\n",
        names.join(", "),
        study.points().len()
    )
}
