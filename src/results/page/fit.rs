//! A page that draws fitted distributions over the measured values.

use serde_json::{Value, json};

use super::html::{Page, Text};
use super::{Header, document};
use crate::fit::{Fit, Sample};
use crate::version::VERSION;

const MOST_BARS: f64 = 60.0;
const TAIL_POINTS: u32 = 200;

impl Fit {
    /// One page with the table and charts, which works offline.
    pub fn to_html(&self, title: &str) -> String {
        let mut page = Page::default();
        page.section("Ranking");
        page.add(format_args!("<p class=lead>{}</p>", Text(&self.verdict())));
        page.table(&self.lines(), 3, &[]);
        page.say(Fit::LEGEND);
        page.section("Shape");
        page.say(
            "The best three are drawn. A click on a name in a legend shows or hides its line.",
        );
        page.add("<div class=\"charts wide\" id=shape-charts></div>");
        page.section("Order");
        page.say("Independent values have no trend, and correlations within the dashed lines, save one in twenty.");
        page.add("<div class=\"charts wide\" id=order-charts></div>");
        let data = json!({ "command": null, "fit": {
            "unit": self.kind.unit().symbol(),
            "names": self.lines()[2..].iter().map(|cells| &cells[0]).collect::<Vec<&String>>(),
            "count": self.sample.values.len(),
            "body": self.body_chart(),
            "tail": self.tail_chart(),
            "block_size": self.block_size,
            "block_means": self.block_means,
            "correlations": self.correlations.by_lag,
        }});
        let header = Header {
            title,
            heading: &self.heading(),
            warnings: &self.warnings(),
            version: VERSION,
        };
        document(&header, &page, &data, include_str!("fit.js"))
    }

    /// A column for the measured values and one for each distribution, from their shares above a limit.
    fn columns(&self, places: &[f64], figure: impl Fn(f64, &dyn Fn(f64) -> f64) -> f64) -> Value {
        let count = self.sample.values.len() as f64;
        let column =
            |above: &dyn Fn(f64) -> f64| places.iter().map(|place| figure(*place, above)).collect();
        let measured = column(&|limit| 1.0 - self.sample.count_up_to(limit) as f64 / count);
        let fitted = self
            .ranking()
            .iter()
            .map(|fitted| column(&|limit| fitted.survival.above(limit)));
        [places.to_vec(), measured]
            .into_iter()
            .chain(fitted)
            .collect::<Vec<Vec<f64>>>()
            .into()
    }

    /// The share in each bar of a histogram, which leaves the last percent to the chart of the tail.
    fn body_chart(&self) -> Value {
        let Sample {
            values, resolution, ..
        } = &self.sample;
        let (low, range) = (
            values[0] - resolution / 2.0,
            self.sample.exceeded_by(0.01) - values[0],
        );
        let wanted = range / (2.0 * (values.len() as f64).cbrt()).min(MOST_BARS);
        // Each bar covers equally many of the rounded values.
        let width = if *resolution > 0.0 {
            (wanted / resolution).ceil().max(1.0) * resolution
        } else {
            wanted.max(1e-9 * self.sample.mean)
        };
        let middles: Vec<f64> = (0..=(range / width) as u32)
            .map(|bar| low + (f64::from(bar) + 0.5) * width)
            .collect();
        let columns = self.columns(&middles, |middle, above| {
            above((middle - width / 2.0).next_down()) - above((middle + width / 2.0).next_down())
        });
        json!({ "width": width, "columns": columns })
    }

    /// The share above each limit, from the median on, evenly spaced on a logarithmic axis.
    fn tail_chart(&self) -> Value {
        let sample = &self.sample;
        let Some(least_positive) = sample.values.get(sample.count_up_to(0.0)) else {
            return Value::Null;
        };
        let (low, high) = (sample.exceeded_by(0.5).max(*least_positive), sample.max());
        let ratio = (high / low).max(1.001).powf(1.1);
        let limits = (0..=TAIL_POINTS)
            .map(|point| low * ratio.powf(f64::from(point) / f64::from(TAIL_POINTS)));
        self.columns(&limits.collect::<Vec<f64>>(), |limit, above| above(limit))
    }
}
