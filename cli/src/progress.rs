//! The progress bar of a long solve.

use std::io::IsTerminal;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// Work that ends sooner shows no bar.
const DELAY: Duration = Duration::from_millis(500);
const REFRESH: Duration = Duration::from_millis(100);
const TICKS: u64 = 1000;

/// Shows the digits that the residual has gained, of those that the tolerance asks for.
///
/// It draws on standard error if that is a terminal, and erases itself when dropped.
pub struct Progress {
    bar: ProgressBar,
    rtol: f64,
    /// Dropping the sender ends the thread.
    painter: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    pub fn new(rtol: f64) -> Self {
        let style = ProgressStyle::with_template("{prefix} [{bar:24}] {elapsed} {wide_msg}");
        let bar = ProgressBar::with_draw_target(Some(TICKS), ProgressDrawTarget::hidden())
            .with_style(style.expect("the template is valid").progress_chars("=> "));
        let painter = std::io::stderr().is_terminal().then(|| {
            let ((sender, ended), bar) = (mpsc::channel(), bar.clone());
            let paint = move || {
                if ended.recv_timeout(DELAY) == Err(RecvTimeoutError::Timeout) {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                }
                while ended.recv_timeout(REFRESH) == Err(RecvTimeoutError::Timeout) {
                    bar.tick();
                }
            };
            (sender, thread::spawn(paint))
        });
        Self { bar, rtol, painter }
    }

    /// Starts again, for the solver of this name.
    pub fn start(&self, name: String) {
        self.bar.set_prefix(name);
        self.bar.set_message("setting up");
        self.bar.set_position(0);
    }

    pub fn update(&self, progress: zakros::Progress) {
        if self.painter.is_some() {
            let zakros::Progress { iteration, relative_residual: residual, .. } = progress;
            let share = residual.ln() / self.rtol.clamp(f64::EPSILON, 0.5).ln();
            self.bar.set_position((share.clamp(0.0, 1.0) * TICKS as f64) as u64);
            self.bar.set_message(format!("iteration {iteration}, residual {residual:.1e}"));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.painter.take() {
            drop(sender);
            let _ = thread.join();
        }
        self.bar.finish_and_clear();
    }
}
