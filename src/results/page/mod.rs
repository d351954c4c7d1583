//! Results as one HTML page. Text, tables and diagrams are made here, and charts by `page.js`.

mod causes;
mod comparison;
mod diagram;
mod fit;
mod html;
mod layout;
mod run;
mod sweep;

use html::{Page, Text};
use serde_json::Value;

use super::{Body, Results};

/// Nothing can be loaded or sent, whatever a name may hold.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

pub(super) fn write(results: &Results) -> String {
    let mut page = Page::default();
    let (heading, mut data) = match &results.body {
        Body::Run(report, bars) => (
            report.heading(),
            run::add(&mut page, report, bars, results.command.as_deref()),
        ),
        Body::Sweep(sweep) => (sweep.heading(), sweep::add(&mut page, sweep)),
        Body::Comparison(comparison) => {
            (comparison.heading(), comparison::add(&mut page, comparison))
        }
    };
    data["command"] = results.command.clone().into();
    add_recipes(&mut page, results);

    let name = results.recipes.first().map(|recipe| &recipe.name);
    let title = (results.title.as_ref().or(name)).map_or("Simulation results", String::as_str);
    let header = Header {
        title,
        heading: &heading,
        warnings: &results.warnings(),
        version: &results.version,
    };
    document(&header, &page, &data, include_str!("causes.js"))
}

/// What a page says of itself.
struct Header<'a> {
    title: &'a str,
    heading: &'a str,
    warnings: &'a [String],
    version: &'a str,
}

/// The whole file. `script` follows `page.js`, and both draw `data`.
fn document(header: &Header<'_>, page: &Page, data: &Value, script: &str) -> String {
    let title = Text(header.title);
    let warnings: String = header
        .warnings
        .iter()
        .map(|warning| format!("<p class=warning role=alert>Warning: {}</p>", Text(warning)))
        .collect();
    format!(
        "<!doctype html>\n<html lang=en>\n<meta charset=utf-8>\n\
         <meta name=viewport content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=Content-Security-Policy content=\"{POLICY}\">\n\
         <title>{title}</title>\n<style>{chart_style}\n{style}</style>\n\
         <header><h1>{title}</h1><p>{heading}</p>{warnings}</header>\n<nav>{links}</nav>\n<main>{sections}</section></main>\n\
         <footer>Made by sojourn {version}. Charts by uPlot.<details><summary>Its licence</summary><pre>{licence}</pre></details></footer>\n\
         <script type=application/json id=data>{data}</script>\n<script>{charts}</script>\n<script>{helpers}{script}</script>\n</html>\n",
        chart_style = include_str!("vendor/uPlot.min.css"),
        style = include_str!("page.css"),
        heading = Text(header.heading),
        links = page.links,
        sections = page.sections,
        version = Text(header.version),
        licence = Text(include_str!("vendor/uPlot.LICENSE")),
        // Only a string can hold a `<`, and so none can end the element.
        data = data.to_string().replace('<', "\\u003c"),
        charts = include_str!("vendor/uPlot.iife.min.js"),
        helpers = include_str!("page.js"),
    )
}

fn add_recipes(page: &mut Page, results: &Results) {
    if results.recipes.is_empty() {
        return;
    }
    page.section("Scenario");
    if let Some(command) = &results.command {
        page.add(format_args!("<pre>{}</pre>", Text(command)));
    }
    for recipe in &results.recipes {
        page.add(format_args!(
            "<details><summary>{}</summary><pre>{}</pre></details>",
            Text(&recipe.name),
            Text(&recipe.text)
        ));
    }
}
