//! Progress: a bar on a terminal, and plain lines in a log.

use std::time::Instant;

use indicatif::{ProgressBar, ProgressStyle};

use crate::simulation::Event;
use crate::text::{self, duration};

const BAR_STEPS: f64 = 1000.0;

/// The spin-up and the run go at different speeds, so each is a phase with its own time left.
pub struct Progress {
    bar: ProgressBar,
    spin_up: f64,
    end: f64,
    is_spinning_up: bool,
    phase_start: Instant,
    /// How much of the phase was done before `phase_start`, by the run that this one resumes.
    head_start: f64,
    /// Seconds into the phase at which progress was last shown.
    shown: f64,
}

/// Passes a step or a warning on. A quiet run has no `progress`, but still warns.
pub fn show(event: Event, progress: Option<&mut Progress>) {
    match (event, progress) {
        (Event::Reached(time), Some(progress)) => progress.reached(time),
        (Event::Warning(warning), Some(progress)) => progress.bar.suspend(|| note!("warning: {warning}")),
        (Event::Warning(warning), None) => note!("warning: {warning}"),
        (Event::Reached(_), None) => {}
    }
}

impl Progress {
    /// A resumed run starts at the time `saved`.
    pub fn new(spin_up: f64, end: f64, saved: Option<f64>) -> Self {
        let style =
            ProgressStyle::with_template("{bar:30} {msg}").unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(BAR_STEPS as u64).with_style(style);
        let time = saved.unwrap_or(-spin_up);
        let head_start = if time < 0.0 { time + spin_up } else { time };
        Self {
            bar,
            spin_up,
            end,
            is_spinning_up: time < 0.0,
            head_start,
            phase_start: Instant::now(),
            shown: 0.0,
        }
    }

    fn reached(&mut self, time: f64) {
        if self.is_spinning_up && time >= 0.0 {
            self.is_spinning_up = false;
            self.phase_start = Instant::now();
            self.head_start = 0.0;
            self.shown = 0.0;
        }
        // A log gets a line every few seconds at first, and one every five minutes in the end.
        let elapsed = self.phase_start.elapsed().as_secs_f64();
        let interval = if self.bar.is_hidden() { (0.2 * elapsed).clamp(2.0, 300.0) } else { 0.1 };
        let (label, done, total) = if self.is_spinning_up {
            ("spin-up", time + self.spin_up, self.spin_up)
        } else {
            ("t =", time, self.end)
        };
        if elapsed - self.shown < interval || done <= self.head_start {
            return;
        }
        self.shown = elapsed;
        let fraction = done / total;
        let left = duration((elapsed * (total - done) / (done - self.head_start)).ceil());
        let message = format!(
            "{label} {} of {} ({:.0} %), {left} left",
            text::number(done, 3),
            text::number(total, 6),
            100.0 * fraction
        );
        if self.bar.is_hidden() {
            note!("{message}");
        } else {
            self.bar.set_position((fraction * BAR_STEPS) as u64);
            self.bar.set_message(message);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
