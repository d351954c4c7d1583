//! `sojourn list`.

use crate::failure::{Failure, printable};
use crate::program::registry;

/// A line for each scenario.
pub(crate) fn scenarios() -> Result<String, Failure> {
    let width = registry().scenarios().map(str::len).max().unwrap_or(0);
    let line = |name: &str| {
        let source = registry()
            .source(name)
            .expect("the name is of the registry");
        // The keys are enough, and a model's own scenario may lack one that is required.
        let keys = source.keys()?;
        let text_of = |path: &str| {
            let value = keys
                .iter()
                .find(|key| key.path == path)
                .map(|key| key.value.as_str());
            value.map_or_else(String::new, |value| {
                serde_json::from_str(value).unwrap_or_else(|_| value.to_owned())
            })
        };
        let (model, description) = (text_of("model"), text_of("description"));
        Ok(printable(&format!(
            "{name:width$}  {model:8}  {description}\n"
        )))
    };
    registry().scenarios().map(line).collect()
}

/// The models, policies and profiles, each kind under a heading.
pub(crate) fn entries() -> String {
    let width = registry()
        .entries()
        .map(|entry| entry.name.len())
        .max()
        .unwrap_or(0);
    let (mut text, mut kind) = (String::new(), "");
    for entry in registry().entries() {
        if std::mem::replace(&mut kind, entry.kind) != entry.kind {
            text += match kind {
                "model" => "\nModels, for `model`\n",
                "policy" => "\nCPU policies, for `cpu.policy`\n",
                "disk policy" => "\nDisk policies, for `disks.policy`\n",
                _ => "\nJob profiles, for `jobs.NAME.profile`\n",
            };
        }
        text += &printable(&format!("  {:width$}  {}\n", entry.name, entry.help));
    }
    text
}
