//! Writing a scenario out again, with its comments and layout.

use std::collections::HashSet;

use toml_edit::{DocumentMut, Item, Table};

use super::document::{Node, Value};
use super::reference::Reference;
use super::setting::Setting;
use super::{Registry, letter_case};

const WIDTH: usize = 100;

/// Applies `settings` to `text`, keeping its comments. `root` is the document that the result must equal.
pub(super) fn rewrite(text: &str, settings: &[Setting], root: &Node) -> String {
    let edited = || {
        let mut document: DocumentMut = text.parse().ok()?;
        settings.iter().try_for_each(|setting| {
            change(
                document.as_item_mut(),
                &setting.segments,
                setting.value.as_ref(),
            )
        })?;
        Some(document.to_string())
    };
    // If editing in place gives another document, the comments are given up and `root` is written afresh.
    let is_faithful = |text: &String| {
        letter_case::parse(text, Registry::built_in().shapes())
            .is_ok_and(|again| canonical(&again).to_string() == canonical(root).to_string())
    };
    edited().filter(is_faithful).unwrap_or_else(|| {
        root.entries()
            .iter()
            .map(|entry| format!("{entry}\n"))
            .collect()
    })
}

/// `node` in a canonical order, so that documents that mean the same are equal.
///
/// Plain values are sorted by key. Subtables keep their order, which can matter to a model.
pub(super) fn canonical(node: &Node) -> Node {
    fn sort(node: &mut Node) {
        match &mut node.value {
            Value::Table(entries) => {
                let is_table = |node: &Node| matches!(node.value, Value::Table(_));
                entries.sort_by_cached_key(|entry| {
                    (!is_table(&entry.node)).then(|| entry.key.clone())
                });
                entries.iter_mut().for_each(|entry| sort(&mut entry.node));
            }
            Value::List(items) => items.iter_mut().for_each(sort),
            _ => {}
        }
    }
    let mut node = node.clone();
    // The order of the top-level sections never matters.
    if let Value::Table(entries) = &mut node.value {
        entries.sort_by(|a, b| a.key.cmp(&b.key));
    }
    sort(&mut node);
    node
}

/// Sets the value at `segments` under `item`, or removes it. `None` if that cannot be done in place.
fn change(item: &mut Item, segments: &[String], value: Option<&Node>) -> Option<()> {
    let Some((segment, rest)) = segments.split_first() else {
        let mut new: toml_edit::Value = value?.to_string().parse().ok()?;
        if let Some(old) = item.as_value() {
            *new.decor_mut() = old.decor().clone();
        }
        *item = Item::Value(new);
        return Some(());
    };
    // The file may spell a declared key in another letter case.
    let keys = item
        .as_table_like()
        .filter(|table| !table.contains_key(segment));
    let mut keys = keys
        .into_iter()
        .flat_map(|table| table.iter().map(|(key, _)| key));
    let segment = &keys
        .find(|key| key.eq_ignore_ascii_case(segment))
        .unwrap_or(segment)
        .to_owned();
    drop(keys);
    let is_removal = rest.is_empty() && value.is_none();
    match item {
        _ if is_removal && item.is_table_like() => {
            item.as_table_like_mut()?.remove(segment).map(drop)
        }
        Item::ArrayOfTables(tables) if is_removal => {
            segment.parse().ok().map(|index| drop(tables.remove(index)))
        }
        _ if is_removal => item
            .as_array_mut()
            .zip(segment.parse().ok())
            .map(|(items, index)| drop(items.remove(index))),
        Item::Table(table) if !rest.is_empty() => {
            let mut section = Table::new();
            section.set_implicit(true);
            change(
                table.entry(segment).or_insert(Item::Table(section)),
                rest,
                value,
            )
        }
        _ if item.is_array() || item.is_array_of_tables() => {
            change(item.get_mut(segment.parse::<usize>().ok()?)?, rest, value)
        }
        _ => change(item.get_mut(segment.as_str())?, rest, value),
    }
}

/// `text` wrapped into lines of comment.
fn comment(text: &str, indent: &str) -> String {
    let mut lines = vec![String::from("#")];
    for word in text.split(' ') {
        if lines[lines.len() - 1].len() + word.len() >= WIDTH {
            lines.push(format!("#{indent}"));
        }
        *lines.last_mut().expect("there is a line") += &format!(" {word}");
    }
    lines.join("\n") + "\n"
}

/// `text` with the meaning of each key above its first use, and the unused keys at the end.
pub(super) fn annotate(text: &str, reference: &Reference<'_>, root: &Node) -> String {
    let Ok(mut document) = text.parse::<DocumentMut>() else {
        return text.to_owned();
    };
    annotate_table(document.as_table_mut(), &[], reference, &mut HashSet::new());
    let unused: String = reference
        .unused(root)
        .map(|line| comment(&format!("{}: {}", line.path, line.help()), "    "))
        .collect();
    format!(
        "{}\n\n# Other keys. `*` is a name of your own, and `[]` an item of a list.\n#\n{unused}",
        document.to_string().trim_end()
    )
}

fn annotate_table(
    table: &mut Table,
    above: &[String],
    reference: &Reference<'_>,
    done: &mut HashSet<String>,
) {
    for (mut key, item) in table.iter_mut() {
        let mut segments = [above, &[key.get().to_owned()]].concat();
        letter_case::lowercase_path(&mut segments, Registry::built_in().shapes());
        match item {
            Item::Table(table) => annotate_table(table, &segments, reference, done),
            Item::ArrayOfTables(tables) => {
                let segments = [segments, vec!["0".to_owned()]].concat();
                tables
                    .iter_mut()
                    .for_each(|table| annotate_table(table, &segments, reference, done));
            }
            _ => {
                let before = key
                    .leaf_decor()
                    .prefix()
                    .and_then(|prefix| prefix.as_str())
                    .unwrap_or_default()
                    .to_owned();
                if let Some(line) = reference
                    .find(&segments)
                    .filter(|line| !before.contains('#') && done.insert(line.path.clone()))
                {
                    key.leaf_decor_mut()
                        .set_prefix(before + &comment(&line.help(), ""));
                }
            }
        }
    }
}
