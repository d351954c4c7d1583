//! Damaged copies of the built-in scenarios are read or refused, and never panic.

use std::fs;

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use sojourn_models::scenario::{Source, built_in_names};

const VALUES: &str = "0|-1|1|3|2.5|1e300|nan|inf|0x|99999999999999999999999999999999999999999|true|1979-05-27\
    |[]|[[]]|[0, 0]|{}|[{}]|''|'é'|'each'|'half'|'client'|'typing'|'0s'|'0.4ns'|'213503d'|'1e-320s'|1_0s\
    |'exp(1e300)'|'exp(1s, min = 213000d)'|'table(1: 1)'|'table()'|'randint(0, 9e15)'|'pareto(200000d, 1.0001)'\
    |'lognormal(1ns, 99d)'|'uniform(0, 1e308)'|'('";
const SCRAPS: [&str; 14] = [
    "",
    "\"",
    "'",
    "[",
    "]",
    "{",
    "=",
    ".",
    ",",
    "#",
    "\n",
    "\r",
    "\0",
    "語\u{feff}",
];

#[derive(Clone, Debug)]
enum Damage {
    Value(&'static str),
    /// Replaces one character.
    Scrap(Index, &'static str),
    Remove,
    MoveTo(Index),
}

impl Damage {
    fn apply(&self, lines: &mut Vec<String>, place: usize) {
        match self {
            Damage::Value(value) => {
                let key = lines[place].split('=').next().unwrap();
                lines[place] = format!("{key}= {value}");
            }
            Damage::Scrap(at, scrap) => {
                let mut pieces: Vec<String> = lines[place].chars().map(String::from).collect();
                pieces.push(String::new());
                *at.get_mut(&mut pieces) = (*scrap).to_owned();
                lines[place] = pieces.concat();
            }
            Damage::Remove => drop(lines.remove(place)),
            Damage::MoveTo(other) => {
                let line = lines.remove(place);
                lines.insert(other.index(lines.len()), line);
            }
        }
    }
}

fn value() -> impl Strategy<Value = &'static str> {
    select(VALUES.split('|').collect::<Vec<_>>())
}

fn damage() -> impl Strategy<Value = Damage> {
    prop_oneof![
        4 => value().prop_map(Damage::Value),
        2 => (any::<Index>(), select(&SCRAPS[..])).prop_map(|(at, scrap)| Damage::Scrap(at, scrap)),
        1 => Just(Damage::Remove),
        1 => any::<Index>().prop_map(Damage::MoveTo),
    ]
}

fn built_in_name() -> impl Strategy<Value = &'static str> {
    select(built_in_names().collect::<Vec<_>>())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 10_000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_damaged_file_is_read_or_refused_at_one_of_its_lines(
        name in built_in_name(),
        damages in prop::collection::vec((any::<Index>(), damage()), 1..3),
    ) {
        let path = format!("{}/scenarios/{name}.toml", env!("CARGO_MANIFEST_DIR"));
        let text = fs::read_to_string(path).unwrap();
        let mut lines: Vec<String> = text.split_terminator('\n').map(str::to_owned).collect();
        lines.retain(|line| !line.is_empty());
        for (place, damage) in damages {
            let place = place.index(lines.len());
            damage.apply(&mut lines, place);
        }
        let text = lines.join("\n");
        if let Err(error) = Source::from_text("damaged.toml", &text).load() {
            prop_assert!(error.to_string().contains("damaged.toml"), "{error}");
            prop_assert!(error.line() <= Some(text.split('\n').count()), "{error}");
        }
    }

    #[test]
    fn a_wild_setting_is_taken_or_refused(
        name in built_in_name(),
        path in "(run|network|network\\.links\\.[0-4]|network\\.routes\\.0|system|nodes\\.[0-4]|cpu|disks|jobs\\.user|profiles\\.(client|query)|processes\\.[01])\
            (\\.(0|nodes|baud|via|count|speed|node|destination|interarrival|memory_bytes|cpu_time|loops|seek|warmup))?",
        value in value(),
    ) {
        let source = Source::built_in(name).unwrap().set(format!("{path}={value}"));
        if let Err(error) = source.load() {
            prop_assert!(error.to_string().contains(name), "{error}");
        }
    }
}
