//! The lines of one request's trace, cut down to those after which the most time passed.

use std::cmp::Reverse;

use crate::kernel::{Span, Time};
use crate::trace::output::rounded;

/// A story of up to this many lines is told whole.
const MOST_LINES: usize = 20;
/// A longer one keeps its first and last lines, and this many others.
const LONGEST_KEPT: usize = 6;
const LONGEST_LINE: usize = 80;

struct Step {
    number: usize,
    time: Time,
    /// The time until the next step.
    lasted: Span,
    words: String,
    note: Option<String>,
}

#[derive(Default)]
pub(super) struct Steps {
    kept: Vec<Step>,
    count: usize,
}

impl Steps {
    pub(super) fn add(&mut self, time: Time, words: String) {
        if let Some(last) = self.kept.last_mut() {
            last.lasted = time - last.time;
            // On its own, a hold would not say what it is for.
            if last.time == time
                && words.starts_with("holds for")
                && last.words.len() < LONGEST_LINE
            {
                return last.words.push_str(", and holds");
            }
        }
        if self.kept.len() >= 10 * MOST_LINES {
            self.keep_longest();
        }
        self.count += 1;
        self.kept.push(Step {
            number: self.count,
            time,
            lasted: Span::ZERO,
            words,
            note: None,
        });
    }

    /// Adds a note to the step that was in force just before `now`.
    pub(super) fn annotate(&mut self, now: Time, note: String) {
        let step = self.kept.iter_mut().rfind(|step| step.time < now);
        if let Some(step) =
            step.filter(|step| step.lasted.is_zero() || step.time + step.lasted == now)
        {
            step.note.get_or_insert(note);
        }
    }

    fn keep_longest(&mut self) {
        let last = self.kept.len() - 1;
        self.kept[1..last].sort_by_key(|step| (Reverse(step.lasted), step.number));
        self.kept.drain(last.min(1 + LONGEST_KEPT)..last);
        self.kept.sort_by_key(|step| step.number);
    }

    pub(super) fn lines(&mut self, arrived: Time, end: Time) -> Vec<String> {
        if let Some(last) = self.kept.last_mut() {
            last.lasted = end - last.time;
        }
        if self.count > MOST_LINES {
            self.keep_longest();
        }
        let line = |at: &str, lasted: &str, words: &str| format!("{at:>12}  {lasted:>10}  {words}");
        let mut lines = vec![line("after", "for", "").trim_end().to_owned()];
        let mut next = 1;
        for step in &self.kept {
            if step.number > next {
                lines.push(line("", "", &format!("... {} shorter", step.number - next)));
            }
            next = step.number + 1;
            let lasted = if step.lasted.is_zero() {
                String::new()
            } else {
                rounded(step.lasted)
            };
            lines.push(line(&rounded(step.time - arrived), &lasted, &step.words));
            lines.extend(
                step.note
                    .iter()
                    .map(|note| line("", "", &format!("  {note}"))),
            );
        }
        lines
    }
}
