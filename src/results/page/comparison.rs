//! The page of a comparison.

use serde_json::Value;

use super::causes;
use super::html::Page;
use crate::experiment::{ComparisonReport, Difference, Verdict};
use crate::stats::Report;

pub(super) fn add(page: &mut Page, comparison: &ComparisonReport) -> Value {
    let alternatives: Vec<(&str, &Report)> = comparison.overviews().collect();
    causes::add_summary(
        page,
        &comparison.frame,
        &comparison.main_rows(),
        &alternatives,
    );
    let data = causes::add(page, &alternatives);
    page.section("Differences");
    page.say("Each bar is the 95% interval of a difference, and the line is zero. A bar that crosses the line shows no clear difference.");
    for (differences, lines) in comparison.tables() {
        let reach = |difference: &Difference| {
            difference.mean().unwrap_or(0.0).abs() + difference.half_width().unwrap_or(0.0)
        };
        let widest = differences
            .iter()
            .map(reach)
            .fold(f64::MIN_POSITIVE, f64::max);
        let intervals = differences.iter().map(|difference| {
            let Some((mean, half_width)) = difference.mean().zip(difference.half_width()) else {
                return String::new();
            };
            let is_clear = matches!(difference.verdict(), Verdict::Lower | Verdict::Higher);
            let (left, width) = (
                50.0 + 48.0 * (mean - half_width) / widest,
                96.0 * half_width / widest,
            );
            format!(
                "<i class=\"interval{}\" style=\"margin-left:{left:.2}%;width:{width:.2}%\"></i>",
                if is_clear { " clear" } else { "" }
            )
        });
        page.table(
            &lines,
            1,
            &[String::new()]
                .into_iter()
                .chain(intervals)
                .collect::<Vec<String>>(),
        );
    }
    data
}
