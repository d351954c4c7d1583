//! Where results go.

use std::io::{self, Write};
use std::path::Path;

use sojourn::Results;

use crate::arguments::{Format, Output};
use crate::failure::{Failure, warn};
pub(crate) use crate::files::has_extension;
use crate::files::{Files, Outlet, OutputFile, is_standard_output_taken, without_gz};

/// To standard output, or to standard error if an output file has taken that.
pub(crate) fn print(text: &str) -> Result<(), Failure> {
    let mut out: Outlet<Box<dyn Write>> = match is_standard_output_taken() {
        true => Outlet(Box::new(io::stderr())),
        false => Outlet(Box::new(io::stdout())),
    };
    (out.write_all(text.as_bytes()).and_then(|()| out.flush()))
        .map_err(|error| Failure::Failed(format!("cannot write the results: {error}")))
}

fn render(results: &Results, format: Format) -> String {
    match format {
        Format::Table => results.to_text(),
        Format::Json => results.to_json(),
        Format::Csv => results.to_csv(),
    }
}

pub(crate) struct Destination {
    format: Format,
    file: Option<OutputFile>,
    page: Option<OutputFile>,
}

impl Destination {
    pub(crate) fn new(options: &Output, files: &mut Files) -> Result<Destination, Failure> {
        let ends = |extension: &str| {
            options
                .file
                .as_ref()
                .is_some_and(|path| has_extension(&without_gz(path), extension))
        };
        if ends("html") {
            return Err(Failure::BadInput(
                "`--output` writes tables, JSON or CSV: a page is written by `--html`".to_owned(),
            ));
        }
        let implied = [("json", Format::Json), ("csv", Format::Csv)]
            .into_iter()
            .find(|(extension, _)| ends(extension));
        let format =
            (options.format.or(implied.map(|(_, format)| format))).unwrap_or(Format::Table);
        let file = match (&options.file, format) {
            (Some(path), _) => Some(files.reserve(path)?),
            (None, Format::Table) => None,
            (None, _) => Some(OutputFile::new(Path::new("-"))?),
        };
        Ok(Destination {
            format,
            file,
            page: options
                .html
                .as_ref()
                .map(|path| files.reserve(path))
                .transpose()?,
        })
    }

    /// Tries every output, so that one that fails does not lose the others.
    pub(crate) fn write(self, results: &Results) -> Result<(), Failure> {
        results.warnings().iter().for_each(|warning| warn(warning));
        let is_printed = (self.file.as_ref()).is_some_and(OutputFile::is_standard_output);
        let outcomes = [
            self.file
                .map_or(Ok(()), |file| file.write(&render(results, self.format))),
            self.page
                .map_or(Ok(()), |page| page.write(&results.to_html())),
            if is_printed {
                Ok(())
            } else {
                print(&results.to_text())
            },
        ];
        outcomes.into_iter().collect()
    }
}
