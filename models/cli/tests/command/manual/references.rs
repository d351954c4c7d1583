//! What the manual points to is there.

use std::fs;

use super::pages::{self, Page, root};

/// The anchor that GitHub gives a heading.
fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase();
    let kept = words.replace(|c: char| !c.is_alphanumeric() && !" -_".contains(c), "");
    kept.replace(' ', "-")
}

fn leads_somewhere(page: &Page, link: &str) -> bool {
    let (file, section) = link.split_once('#').unwrap_or((link, ""));
    let file = if file.is_empty() { page.name() } else { file };
    let path = page.path.with_file_name(file);
    let has_section = || {
        let prose = Page::read(&path).prose;
        let mut headings = prose.lines().filter(|line| line.starts_with('#'));
        headings.any(|heading| anchor(heading) == section)
    };
    path.exists() && (section.is_empty() || has_section())
}

#[test]
fn the_programs_of_the_page_on_extending_are_the_examples() {
    let page = Page::read("docs/extending.md");
    let shown: Vec<&str> = page.blocks_in("rust,no_run").collect();
    for (name, shown) in ["own_command", "own_model"].iter().zip(&shown) {
        let path = root().join(format!("models/cli/examples/{name}.rs"));
        assert!(fs::read_to_string(path).unwrap().ends_with(shown), "{name}");
    }
    assert_eq!(shown.len(), 2);
}

#[test]
fn relative_links_lead_to_a_file_and_a_heading() {
    let mut broken = Vec::new();
    for page in pages::all().chain([Page::read("benches/README.md")]) {
        for rest in page.prose.split("](").skip(1) {
            let (link, _) = rest.split_once(')').unwrap();
            if !link.contains("://") && !leads_somewhere(&page, link) {
                broken.push(format!("{}: {link}", page.path.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_readme_lists_every_page() {
    let readme = Page::read("README.md").prose;
    for page in pages::topics() {
        let link = format!("(docs/{})", page.name());
        assert!(readme.contains(&link), "no link {link}");
    }
}

#[test]
fn every_page_shows_an_output_before_its_first_section() {
    let others = [
        "architecture",
        "kernel",
        "performance",
        "tutorial",
        "upgrading",
    ];
    for page in pages::all() {
        let text = fs::read_to_string(&page.path).unwrap();
        let opening = text.split("\n## ").next().unwrap();
        let is_exempt = others.contains(&page.name().trim_end_matches(".md"));
        assert!(is_exempt || opening.contains("```text"), "{}", page.name());
    }
}

#[test]
fn the_tests_that_the_validation_page_names_exist() {
    let folders = [
        "tests/simulator",
        "models/tests/models",
        "models/tests/app",
        "models/cli/tests/command",
    ];
    let page = Page::read("docs/validation.md");
    let tests: Vec<_> = page
        .quoted()
        .flat_map(|name| name.split_once("::"))
        .collect();
    assert!(!tests.is_empty());
    for (file, test) in tests {
        let paths = folders.map(|folder| root().join(format!("{folder}/{file}.rs")));
        let mut sources = paths.iter().flat_map(fs::read_to_string);
        let start = format!("fn {test}");
        assert!(
            sources.any(|source| source.contains(&start)),
            "{file}::{test}"
        );
    }
}

#[test]
fn the_readme_shows_the_example_that_it_names() {
    let example = fs::read_to_string(root().join("examples/two_policies.rs")).unwrap();
    let readme = Page::read("README.md");
    assert!(example.ends_with(readme.blocks_in("rust").next().unwrap()));
}

#[test]
fn every_page_with_rust_in_it_is_a_doctest() {
    let libraries = ["src/lib.rs", "models/src/lib.rs"]
        .map(|path| fs::read_to_string(root().join(path)).unwrap())
        .concat();
    for page in pages::all().filter(|page| page.blocks_in("rust").next().is_some()) {
        let name = page.name();
        assert!(libraries.contains(&format!("/{name}\")]")), "{name}");
    }
}
