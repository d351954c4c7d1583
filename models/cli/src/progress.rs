//! A progress bar, on a terminal only.

use std::io::{self, IsTerminal};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use sojourn::Progress;

/// A job that ends sooner shows no bar.
const DELAY: Duration = Duration::from_millis(300);
const STEPS_PER_RUN: f64 = 1000.0;

/// The bar goes when the result and its clones are dropped.
pub(crate) fn bar(is_wanted: bool) -> impl Fn(Progress) + Send + Sync + 'static {
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}, {eta} left")
        .expect("the template is valid");
    let bar = (is_wanted && io::stderr().is_terminal()).then(|| {
        ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr_with_hz(8))
            .with_style(style)
            .with_finish(ProgressFinish::AndClear)
    });
    move |Progress { done, total, .. }| {
        if let Some(bar) = bar.as_ref().filter(|bar| bar.elapsed() >= DELAY) {
            bar.set_message(format!("{} of {total} runs", done.floor()));
            bar.update(|state| {
                state.set_len((total as f64 * STEPS_PER_RUN) as u64);
                state.set_pos((done * STEPS_PER_RUN) as u64);
            });
        }
    }
}
