//! The programs of the tutorial and of other pages print what is shown below them.
//!
//! A doctest cannot see its own output, so this folder has a copy of each.

use std::env;
use std::process::{Command, ExitCode, Termination};

use super::pages::Page;
use crate::support::outcome;

const PAGES: [&str; 3] = [
    "docs/tutorial.md",
    "docs/schedulers.md",
    "docs/workloads.md",
];
/// Set in the child process, which runs the program instead of checking it.
const CHILD: &str = "SOJOURN_TUTORIAL_STEP";
/// Sets a program's output off from that of the test harness.
const MARK: &str = "\u{c}";

macro_rules! steps {
    ($($step:ident)*) => {
        const STEPS: &[&str] = &[$(stringify!($step)),*];

        $(mod $step {
            include!(concat!(stringify!($step), ".rs"));

            #[test]
            fn prints_what_is_shown() {
                let source = include_str!(concat!(stringify!($step), ".rs"));
                super::check(stringify!($step), source, main);
            }
        })*
    };
}

steps!(process resource statistics timeout replications profile trace swap policy stealing workload);

fn check<T: Termination>(step: &str, source: &str, main: fn() -> T) {
    if env::var_os(CHILD).is_some() {
        print!("{MARK}");
        assert_eq!(main().report(), ExitCode::SUCCESS);
        return print!("{MARK}");
    }
    let found = PAGES.map(Page::read).into_iter().find_map(|page| {
        let place = page.blocks.iter().position(|block| block.text == source)?;
        Some((page, place))
    });
    let (page, place) = found.unwrap_or_else(|| panic!("{step}.rs is not a program of {PAGES:?}"));

    let mut child = Command::new(env::current_exe().unwrap());
    child.args([&format!("tutorial::{step}::"), "--nocapture"]);
    let (status, output, trace) = outcome(child.env(CHILD, step).env_remove("RUST_LOG"));
    assert_eq!(status, Some(0), "{trace}");
    let printed = trace + output.split(MARK).nth(1).unwrap();
    page.assert_shows(&page.blocks[place + 1].text, &printed);
}

#[test]
fn no_step_is_left_out() {
    let pages = PAGES.map(Page::read);
    let blocks = pages.iter().flat_map(|page| page.blocks_in("rust"));
    let programs = blocks.filter(|block| block.contains("fn main"));
    assert_eq!(programs.count(), STEPS.len());
}
