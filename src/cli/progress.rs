//! Shows how far an analysis has come: a bar on a terminal, plain lines in a log.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use super::terminal;
use crate::analysis::words::{count, duration, probability};
use crate::coordinator::Progress;
use crate::report::table::or_blank;

const FIRST_LINE_AFTER: Duration = Duration::from_secs(2);
const LONGEST_BETWEEN_LINES: Duration = Duration::from_secs(300);

pub(super) struct Meter {
    bar: Option<ProgressBar>,
    started: Instant,
    /// When the next plain line is due, after the start, and what the last one counted.
    next_line: Duration,
    logged: Option<u64>,
}

impl Meter {
    pub fn start() -> Self {
        let is_shown = terminal::is_interactive() && tracing::enabled!(tracing::Level::INFO);
        let bar = is_shown.then(ProgressBar::no_length);
        terminal::bar().clone_from(&bar);
        Self {
            bar,
            started: Instant::now(),
            next_line: FIRST_LINE_AFTER,
            logged: None,
        }
    }

    pub fn show(&mut self, progress: &Progress) {
        let elapsed = self.started.elapsed();
        let expected = expected(progress);
        if let Some(bar) = &self.bar {
            let template = if expected.is_some() {
                "{spinner} [{bar:16}] {wide_msg}"
            } else {
                "{spinner} {wide_msg}"
            };
            if let Ok(style) = ProgressStyle::with_template(template) {
                bar.set_style(style.progress_chars("=> "));
            }
            bar.update(|state| {
                state.set_len(expected.unwrap_or(u64::MAX));
                state.set_pos(progress.done);
            });
            bar.set_message(describe(progress, elapsed));
        } else if elapsed >= self.next_line && self.logged != Some(progress.done) {
            tracing::info!(
                "after {}: {}",
                duration(elapsed.as_secs_f64()),
                describe(progress, elapsed)
            );
            // Ever rarer, so that a week's log stays readable.
            self.next_line = elapsed + elapsed.min(LONGEST_BETWEEN_LINES);
            self.logged = Some(progress.done);
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        if let Some(bar) = terminal::bar().take() {
            bar.finish_and_clear();
        }
    }
}

/// The method's guess at the whole count, until it has been overtaken.
fn expected(progress: &Progress) -> Option<u64> {
    progress.expected.filter(|&all| all >= progress.done)
}

/// In seconds, at the pace of the points that were not in the cache.
pub(super) fn time_left(progress: &Progress, elapsed: Duration) -> Option<f64> {
    let left = progress.expected?.checked_sub(progress.done)?;
    let paid = progress.done.saturating_sub(progress.cached);
    (paid > 0 && left > 0).then(|| elapsed.as_secs_f64() * left as f64 / paid as f64)
}

fn describe(progress: &Progress, elapsed: Duration) -> String {
    let of = or_blank(expected(progress), |all| format!(" of {}", count(all)));
    let mut parts = vec![
        format!("{}{of} done", count(progress.done)),
        format!("{} running", count(progress.running)),
    ];
    parts.extend((progress.queued > 0).then(|| format!("{} queued", count(progress.queued))));
    parts.push(format!("{} cached", count(progress.cached)));
    parts.push(format!("{} failed", count(progress.failed)));
    parts.extend(time_left(progress, elapsed).map(|left| format!("about {} left", duration(left))));
    parts.extend(
        progress
            .estimate
            .map(|estimate| format!("Pf {}", probability(estimate.pf))),
    );
    let counts = parts.join(", ");
    match &progress.stage {
        Some(stage) => format!("{}: {counts}", stage.label),
        None => counts,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cached_points_do_not_flatter_the_time_left() {
        let progress = Progress {
            done: 110,
            cached: 100,
            running: 4,
            failed: 1,
            expected: Some(130),
            ..Progress::default()
        };
        assert_eq!(
            describe(&progress, Duration::from_secs(20)),
            "110 of 130 done, 4 running, 100 cached, 1 failed, about 40 s left"
        );
    }
}
