//! The programs of the manual print what is shown below them.
//!
//! A doctest cannot see its own output, so this folder has a copy of each.

use std::env;
use std::process::{Command, ExitCode, Termination};

use super::pages;
use crate::support::outcome;

/// Set in the child process, which runs the program instead of checking it.
const CHILD: &str = "SOJOURN_MANUAL_PROGRAM";
/// Sets a program's output off from that of the test harness.
const MARK: &str = "\u{c}";

macro_rules! programs {
    ($($program:ident)*) => {
        const PROGRAMS: &[&str] = &[$(stringify!($program)),*];

        $(mod $program {
            include!(concat!(stringify!($program), ".rs"));

            #[test]
            fn prints_what_is_shown() {
                let source = include_str!(concat!(stringify!($program), ".rs"));
                super::check(stringify!($program), source, main);
            }
        })*
    };
}

programs!(
    process resource statistics timeout replications profile trace swap policy
    application groups harbour link measuring readme stealing structure terms workload
);

fn check<T: Termination>(program: &str, source: &str, main: fn() -> T) {
    if env::var_os(CHILD).is_some() {
        print!("{MARK}");
        assert_eq!(main().report(), ExitCode::SUCCESS);
        return print!("{MARK}");
    }
    let found = pages::all().find_map(|page| {
        let place = page.blocks.iter().position(|block| block.text == source)?;
        Some((page, place))
    });
    let (page, place) = found.unwrap_or_else(|| panic!("{program}.rs is on no page"));

    let mut child = Command::new(env::current_exe().unwrap());
    child.args([&format!("programs::{program}::"), "--nocapture"]);
    let (status, output, trace) = outcome(child.env(CHILD, program).env_remove("RUST_LOG"));
    assert_eq!(status, Some(0), "{trace}");
    let printed = trace + output.split(MARK).nth(1).unwrap();
    page.assert_shows(&page.blocks[place + 1].text, &printed);
}

#[test]
fn no_program_is_left_out() {
    let pages: Vec<_> = pages::all().collect();
    let blocks = pages.iter().flat_map(|page| page.blocks_in("rust"));
    let shown = blocks.filter(|block| block.contains("fn main"));
    assert_eq!(shown.count(), PROGRAMS.len());
}
