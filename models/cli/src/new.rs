//! `sojourn new`.

use std::io::{self, BufRead, IsTerminal, Read, Write};
use std::path::Path;

use sojourn_models::scenario::Source;

use crate::arguments::New;
use crate::check::is_substantial;
use crate::failure::{Failure, note, printable};
use crate::files::OutputFile;
use crate::input::{Input, folder_of};
use crate::output::print;
use crate::program::{self, registry};

const LONGEST_ANSWER: usize = 1 << 20;

pub(crate) fn new(arguments: &New) -> Result<(), Failure> {
    let is_asked = arguments.ask || arguments.from.is_none() && io::stdin().is_terminal();
    if let Some(path) = arguments
        .file
        .as_ref()
        .filter(|path| path.is_file() && !arguments.force)
    {
        return Err(Failure::BadInput(format!(
            "`{}` exists already: `--force` replaces it",
            path.display()
        )));
    }
    let file = arguments.file.as_deref().map(OutputFile::new).transpose()?;
    let source =
        match &arguments.from {
            Some(path) => Input::open(path, &[], &[])?.source,
            None if is_asked => choose_built_in()?,
            None => return Err(Failure::BadInput(
                "there is no terminal to ask: give `--from` one of the scenarios of `sojourn list`"
                    .to_owned(),
            )),
        };
    let source = arguments.settings.iter().fold(source, Source::set);
    source.load()?;
    let source = if is_asked {
        ask_for_values(source)?
    } else {
        source
    };
    let text =
        source.to_commented_toml(arguments.file.as_deref().map_or(Path::new(""), folder_of))?;
    let Some((file, path)) = file.zip(arguments.file.as_ref()) else {
        return print(&text);
    };
    file.write(&text)?;
    if is_asked {
        note(&format!(
            "\nWritten. Run it with: {} run {}",
            program::name(),
            path.display()
        ));
    }
    Ok(())
}

/// The answer, trimmed.
fn ask(question: &str) -> Result<String, Failure> {
    let _ = write!(io::stderr(), "{}: ", printable(question));
    let mut answer = String::new();
    match io::stdin()
        .lock()
        .take(LONGEST_ANSWER as u64)
        .read_line(&mut answer)
    {
        Ok(LONGEST_ANSWER) => Err(Failure::BadInput(
            "the answer is over the limit of 1 MiB".to_owned(),
        )),
        Ok(0) => Err(Failure::BadInput(
            "the input ended before the dialogue did, so nothing was written".to_owned(),
        )),
        Ok(_) => Ok(answer.trim().to_owned()),
        Err(why) => Err(Failure::BadInput(format!("cannot read the answer: {why}"))),
    }
}

fn choose_built_in() -> Result<Source, Failure> {
    for (index, line) in crate::list::scenarios()?.lines().enumerate() {
        note(&format!("{:3}  {line}", index + 1));
    }
    loop {
        let answer = ask("\nWhich is nearest to your system? [1]")?.to_lowercase();
        let number = if answer.is_empty() {
            Some(1)
        } else {
            answer.parse::<usize>().ok()
        };
        let name = number.and_then(|number| registry().scenarios().nth(number.checked_sub(1)?));
        match registry().source(name.unwrap_or(&answer)) {
            Some(source) => return Ok(source),
            None => note("Give a number or a name from the list."),
        }
    }
}

/// Asks again until the scenario is valid with the answer.
fn ask_for_values(mut source: Source) -> Result<Source, Failure> {
    note("\nPress Enter to keep a value, or type . to keep all the rest.");
    for key in source.keys()?.iter().filter(|key| is_substantial(key)) {
        note(&format!("\n{}", key.meaning));
        loop {
            let changed =
                match ask(&format!("{} [{}]", key.path, key.value.trim_matches('"')))?.as_str() {
                    "" => break,
                    "." => return Ok(source),
                    answer => source.clone().set(format!("{}={answer}", key.path)),
                };
            match changed.load() {
                Ok(_) => break source = changed,
                Err(error) => note(&error.to_string()),
            }
        }
    }
    Ok(source)
}
