//! Scenario files, as editors save them.

use crate::support::{SCENARIO, assert_fails, folder_with, sojourn, success};

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn encodings_and_line_ends_make_no_difference() {
    let run = |contents: &[u8]| {
        let folder = folder_with("my.toml", contents);
        success(sojourn("run my.toml").current_dir(&folder))
    };
    let (plain, marked) = (run(SCENARIO.as_bytes()), format!("\u{feff}{SCENARIO}"));
    assert!(plain.starts_with("Café\n"));
    for contents in [
        SCENARIO.replace('\n', "\r\n").into_bytes(),
        SCENARIO.replace('\n', "\r").into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(SCENARIO, u16::to_le_bytes),
        marked.into_bytes(),
        [b"# Caf\xe9\n", SCENARIO.as_bytes()].concat(),
    ] {
        assert_eq!(run(&contents), plain);
    }
}

#[test]
fn a_code_page_outside_comments_is_not_guessed() {
    let folder = folder_with("my.toml", b"model = 'hpc'\ndescription = '#1 Caf\xe9'\n");
    assert_fails(
        sojourn("run my.toml").current_dir(&folder),
        2,
        &["my.toml", "line 2", "save the file as UTF-8"],
    );
}

#[test]
fn a_file_wins_over_a_built_in_scenario_but_a_folder_does_not() {
    let folder = folder_with("star", SCENARIO);
    std::fs::create_dir(folder.path().join("remote-request")).unwrap();
    assert!(success(sojourn("run star").current_dir(&folder)).starts_with("Café"));
    assert!(success(sojourn("run remote-request").current_dir(&folder)).starts_with("MNSS"));
}

#[test]
fn what_is_not_a_scenario_is_bad_input() {
    for (contents, cause) in [
        (Vec::new(), "`model` is missing"),
        (vec![b' '; (16 << 20) + 1], "16 MiB"),
    ] {
        let folder = folder_with("my.toml", contents);
        assert_fails(
            sojourn("run my.toml").current_dir(&folder),
            2,
            &["my.toml", cause],
        );
    }
    assert_fails(&mut sojourn("run ."), 2, &["cannot read `.`"]);
    assert_fails(
        &mut sojourn("run nowhere.toml"),
        2,
        &["`nowhere.toml`", "sojourn list"],
    );
    assert_fails(
        &mut sojourn("run terminal"),
        2,
        &["did you mean `terminals`?"],
    );
}
