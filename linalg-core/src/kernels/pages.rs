//! Chooses between huge and ordinary pages for a large block, on Linux.
//!
//! A huge page is usually ten times quicker to touch first than the same memory in small pages, and Linux
//! often gives one only on request. But it is several times slower if the kernel must first compact its
//! memory, or if a virtual machine has handed its free huge pages back to the host. So the first huge page
//! of a block is timed. If it is slow, a few small pages are timed too, and the block gets the quicker kind.
#![allow(unsafe_code)]

use std::mem::MaybeUninit;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

const HUGE_PAGE: usize = 2 << 20;
const SMALL_PAGE: usize = 4 << 10;
/// The bytes at the start of a block on which small pages are timed.
const SAMPLE: usize = 32 * SMALL_PAGE;
/// Small pages are quick only while the kernel has loose ones. A larger block than this would use those up,
/// and then wait for the same memory as huge pages do.
const LOOSE: usize = 256 << 20;
/// Any machine clears a huge page in this time, so a first touch that takes longer has waited for something.
const PROMPT: Duration = Duration::from_millis(1);
/// The least and the most bytes that are allocated before a slow huge page is tried again.
const PAUSES: [usize; 2] = [32 << 20, 512 << 20];

/// The last timing of a huge page. Each slow one in a row is kept for longer, so that few are waited for.
struct Timing {
    time: Duration,
    pause: usize,
    bytes_left: usize,
}

impl Timing {
    const NONE: Self = Self { time: Duration::ZERO, pause: 0, bytes_left: 0 };

    /// The time to assume for a block of this size, unless a new one is due.
    fn assumed_for(&mut self, bytes: usize) -> Option<Duration> {
        let time = (self.bytes_left > 0).then_some(self.time);
        self.bytes_left = self.bytes_left.saturating_sub(bytes);
        time
    }

    fn record(&mut self, time: Duration) {
        let pause = if time > PROMPT { (4 * self.pause).clamp(PAUSES[0], PAUSES[1]) } else { 0 };
        *self = Self { time, pause, bytes_left: pause };
    }
}

static LAST: Mutex<Timing> = Mutex::new(Timing::NONE);

/// Asks for huge pages under `block`, unless they are slow to come by.
pub(super) fn choose_for<T>(block: &mut [MaybeUninit<T>]) {
    // SAFETY: this is the same memory, and neither type asks anything of its contents.
    choose(unsafe {
        std::slice::from_raw_parts_mut(block.as_mut_ptr().cast(), size_of_val(block))
    });
}

fn choose(block: &mut [MaybeUninit<u8>]) {
    if block.len() < 2 * HUGE_PAGE {
        return;
    }
    let last = || LAST.lock().unwrap_or_else(PoisonError::into_inner);
    let (start, len) = (block.as_ptr().addr(), block.len());
    let (head, rest) = block.split_at_mut((start + SAMPLE).next_multiple_of(HUGE_PAGE) - start);
    let pages = rest.as_chunks_mut::<HUGE_PAGE>().0;
    if len > LOOSE {
        return advise_huge(pages.as_flattened_mut());
    }
    let Some(first) = pages.first_mut() else { return };
    let assumed = last().assumed_for(len);
    let huge = assumed.unwrap_or_else(|| {
        advise_huge(first);
        let time = touch(&mut first[..1]);
        last().record(time);
        time
    });
    // Huge pages also speed up later passes, so they may take twice as long as small ones.
    if huge <= PROMPT || huge <= touch(&mut head[..SAMPLE]) * (2 * HUGE_PAGE / SAMPLE) as u32 {
        advise_huge(pages.as_flattened_mut());
    }
}

/// The time taken to write to each small page of `bytes`.
fn touch(bytes: &mut [MaybeUninit<u8>]) -> Duration {
    let started = Instant::now();
    for byte in bytes.iter_mut().step_by(SMALL_PAGE) {
        // SAFETY: the pointer comes from a reference. A plain write could be optimised away.
        unsafe { byte.as_mut_ptr().write_volatile(0) };
    }
    started.elapsed()
}

fn advise_huge(pages: &mut [MaybeUninit<u8>]) {
    // SAFETY: the range is ours, and this advice changes neither its contents nor its protection. If the
    // kernel declines, the range keeps its small pages.
    unsafe { libc::madvise(pages.as_mut_ptr().cast(), pages.len(), libc::MADV_HUGEPAGE) };
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Which of `count` blocks of 16 MB are timed, if block `k` would prove slow when `is_slow(k)`.
    fn timed(count: usize, is_slow: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut last = Timing::NONE;
        let is_timed = |&k: &usize| {
            let is_due = last.assumed_for(16 << 20).is_none();
            if is_due {
                last.record(if is_slow(k) { 5 * PROMPT } else { PROMPT / 10 });
            }
            is_due
        };
        (0..count).filter(is_timed).collect()
    }

    #[test]
    fn slow_pages_are_tried_ever_less_often_but_never_given_up() {
        assert_eq!(timed(100, |_| true), [0, 3, 12, 45, 78]);
    }

    #[test]
    fn one_quick_page_ends_the_pauses() {
        assert_eq!(timed(18, |k| k < 4 || k == 13), [0, 3, 12, 13, 16, 17]);
    }

    #[test]
    fn a_block_of_any_size_and_place_is_taken_and_what_precedes_it_is_kept() {
        for room in [0, 2 * HUGE_PAGE - 1, 2 * HUGE_PAGE, 3 * HUGE_PAGE + 1, LOOSE + 1] {
            for used in [1, SAMPLE, HUGE_PAGE - SAMPLE, HUGE_PAGE - 1] {
                let mut bytes = Vec::with_capacity(used + room);
                bytes.resize(used, 7u8);
                choose_for(&mut bytes.spare_capacity_mut()[..room]);
                assert!(bytes.iter().all(|&byte| byte == 7));
            }
        }
    }
}
