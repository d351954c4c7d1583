//! The manual as pages of prose and fenced blocks.

use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::{env, fs};

pub(super) struct Page {
    pub(super) path: PathBuf,
    /// All that is outside the fences.
    pub(super) prose: String,
    pub(super) blocks: Vec<Block>,
}

pub(super) struct Block {
    pub(super) language: String,
    pub(super) text: String,
}

impl Page {
    /// `path` starts at the root of the workspace.
    pub(super) fn read(path: impl AsRef<Path>) -> Page {
        let path = root().join(path);
        let (mut prose, mut blocks, mut open) = (String::new(), Vec::new(), None);
        for line in fs::read_to_string(&path).unwrap().lines() {
            match (line.strip_prefix("```"), &mut open) {
                (Some(language), None) => {
                    open = Some(Block {
                        language: language.to_owned(),
                        text: String::new(),
                    });
                }
                (Some(_), Some(_)) => blocks.extend(open.take()),
                (None, Some(block)) => block.text.extend([line, "\n"]),
                (None, None) => prose.extend([line, "\n"]),
            }
        }
        Page {
            path,
            prose,
            blocks,
        }
    }

    pub(super) fn name(&self) -> &str {
        self.path.file_name().unwrap().to_str().unwrap()
    }

    pub(super) fn blocks_in(&self, language: &str) -> impl Iterator<Item = &str> {
        let blocks = self.blocks.iter();
        blocks.filter_map(move |block| (block.language == language).then_some(&*block.text))
    }

    /// Fails unless the block `shown` is what was `printed`. With `UPDATE_MANUAL` set, it mends the page.
    pub(super) fn assert_shows(&self, shown: &str, printed: &str) {
        self.assert_has("```text\n", shown, printed, "```");
    }

    /// The same for any text between `opening` and `closing`.
    pub(super) fn assert_has(&self, opening: &str, shown: &str, printed: &str, closing: &str) {
        static WRITING: Mutex<()> = Mutex::new(());

        let (name, printed) = (self.name(), printed.trim_end().to_owned() + "\n");
        if shown == printed {
            return;
        }
        assert!(
            env::var_os("UPDATE_MANUAL").is_some(),
            "{name} shows\n{shown}instead of\n{printed}If that is right, test again with UPDATE_MANUAL=1."
        );
        let _alone = WRITING.lock().unwrap();
        let [old, new] = [shown, &printed].map(|text| format!("{opening}{text}{closing}"));
        // Other tests are reading the page, so it is replaced whole.
        let draft = self.path.with_extension("partial");
        let text = fs::read_to_string(&self.path).unwrap();
        fs::write(&draft, text.replace(&old, &new)).unwrap();
        fs::rename(draft, &self.path).unwrap();
    }

    /// What its prose has between backticks.
    pub(super) fn quoted(&self) -> impl Iterator<Item = &str> {
        self.prose.split('`').skip(1).step_by(2)
    }
}

pub(super) fn root() -> &'static Path {
    let command = Path::new(env!("CARGO_MANIFEST_DIR"));
    command.ancestors().nth(2).unwrap()
}

/// The pages under `docs`.
pub(super) fn topics() -> impl Iterator<Item = Page> {
    let entries = fs::read_dir(root().join("docs")).unwrap();
    entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|ending| ending == "md"))
        .map(Page::read)
}

/// Those and the README.
pub(super) fn all() -> impl Iterator<Item = Page> {
    topics().chain([Page::read("README.md")])
}
