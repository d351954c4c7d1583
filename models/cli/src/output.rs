//! Where results go.

use std::io::{self, Write};
use std::path::Path;

use sojourn::Results;

use crate::arguments::{Format, Output};
use crate::failure::{Failure, warn};
use crate::files::{Files, Outlet, OutputFile};

pub(crate) fn print(text: &str) -> Result<(), Failure> {
    let mut out = Outlet(io::stdout().lock());
    (out.write_all(text.as_bytes()).and_then(|()| out.flush()))
        .map_err(|error| Failure::Failed(format!("cannot write the results: {error}")))
}

pub(crate) fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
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
                .is_some_and(|path| has_extension(path, extension))
        };
        if ends("html") {
            return Err(Failure::BadInput(
                "`--output` writes tables, JSON or CSV: a page is written by `--html`".to_owned(),
            ));
        }
        let implied = [("json", Format::Json), ("csv", Format::Csv)]
            .into_iter()
            .find(|(extension, _)| ends(extension));
        Ok(Destination {
            format: options
                .format
                .or(implied.map(|(_, format)| format))
                .unwrap_or(Format::Table),
            file: options
                .file
                .as_ref()
                .map(|path| files.reserve(path))
                .transpose()?,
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
        let printed = if self.file.is_some() {
            Format::Table
        } else {
            self.format
        };
        let outcomes = [
            self.file
                .map_or(Ok(()), |file| file.write(&render(results, self.format))),
            self.page
                .map_or(Ok(()), |page| page.write(&results.to_html())),
            print(&render(results, printed)),
        ];
        outcomes.into_iter().collect()
    }
}
