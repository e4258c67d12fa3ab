//! Runs a job on a pool, while the thread that called waits without the GIL.
//!
//! That thread runs the job's Python callbacks, so they see its context, and it watches for Ctrl-C.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use zakros::{Error, Progress};

use crate::errors::{InternalError, exception, without_panic};
use crate::pools::Lease;

/// A thread polls for this long before it sleeps, since waking takes longer than most callbacks.
const POLLING: Duration = Duration::from_micros(200);
const SIGNALS_EVERY: Duration = Duration::from_millis(50);
/// A set-up cannot be stopped. After this long the caller leaves it to end in the background.
const PATIENCE: Duration = Duration::from_millis(500);

/// A Python function that a job can hold.
pub type Function = Arc<Py<PyAny>>;

enum Message {
    Call(Box<dyn FnOnce(Python<'_>) -> PyResult<()> + Send>),
    Finished,
}

/// A job's way back to the thread that started it.
#[derive(Clone)]
pub struct Host {
    outbox: Sender<Message>,
    has_raised: Arc<AtomicBool>,
}

impl Host {
    /// Runs `call` on the caller's thread. If it raises, the job is to end, and the caller gets
    /// that exception.
    pub fn call<R: Send + 'static>(
        &self,
        call: impl FnOnce(Python<'_>) -> PyResult<R> + Send + 'static,
    ) -> Result<R, Error> {
        let (reply, inbox) = channel();
        let call = move |py: Python<'_>| call(py).map(|result| drop(reply.send(result)));
        // A call that fails or is never run drops `reply`, which ends the wait.
        let _ = self.outbox.send(Message::Call(Box::new(call)));
        receive(&inbox, Duration::MAX).map_err(|_| Error::Backend("a callback raised".into()))
    }

    /// Tells the user's monitor, if there are both, and breaks if it says so or an exception waits.
    pub fn tell(&self, monitor: Option<&Function>, progress: Option<Progress>) -> ControlFlow<()> {
        let is_stopped = monitor.cloned().zip(progress).is_some_and(|(monitor, progress)| {
            let arguments = (progress.iteration, progress.relative_residual);
            self.call(move |py| monitor.call1(py, arguments)?.is_truthy(py)).unwrap_or(true)
        });
        match is_stopped || self.has_raised.load(Ordering::Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}

fn receive<M>(inbox: &Receiver<M>, limit: Duration) -> Result<M, RecvTimeoutError> {
    let started = Instant::now();
    while started.elapsed() < POLLING {
        match inbox.try_recv() {
            Ok(message) => return Ok(message),
            Err(_) => std::thread::yield_now(),
        }
    }
    inbox.recv_timeout(limit)
}

/// Runs a job that owns all its data, and returns its result or the first exception.
pub fn run<R: Send + 'static>(
    py: Python<'_>,
    job: impl FnOnce(&Host) -> Result<R, Error> + Send + 'static,
) -> PyResult<R> {
    let (reply, result) = channel();
    serve(py, Box::new(move |host| drop(reply.send(without_panic(|| job(host))))))?;
    let result = result.try_recv().map_err(|_| InternalError::new_err("a job gave no result"))?;
    result?.map_err(exception)
}

fn serve(py: Python<'_>, job: Box<dyn FnOnce(&Host) + Send>) -> PyResult<()> {
    let ((outbox, mut inbox), has_raised) = (channel(), Arc::new(AtomicBool::new(false)));
    let (lease, host) = (Lease::take(py)?, Host { outbox, has_raised: has_raised.clone() });
    lease.pool.spawn(move || {
        job(&host);
        let _ = host.outbox.send(Message::Finished);
    });
    let mut raised: Option<(PyErr, Instant)> = None;
    while raised.as_ref().is_none_or(|(_, at)| at.elapsed() < PATIENCE) {
        let inbox = &mut inbox;
        let outcome = match py.detach(move || receive(inbox, SIGNALS_EVERY)) {
            Ok(Message::Finished) | Err(RecvTimeoutError::Disconnected) => {
                lease.give_back(py);
                break;
            }
            _ if raised.is_some() => continue,
            Ok(Message::Call(call)) => call(py).and_then(|()| py.check_signals()),
            Err(RecvTimeoutError::Timeout) => py.check_signals(),
        };
        raised = outcome.err().map(|error| (error, Instant::now()));
        has_raised.store(raised.is_some(), Ordering::Relaxed);
    }
    raised.map_or(Ok(()), |(error, _)| Err(error))
}
