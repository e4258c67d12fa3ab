//! Copies the lines of a 3-D array into tiles, runs a kernel on each, and copies them back.
//!
//! The array is stored with its last slot (axis) running fastest, and a line is its entries along
//! one slot. A tile holds 16 lines side by side: each row of it has one entry of every line, and
//! each column (lane) is one line.
//!
//! Lines along the last slot are contiguous, and are transposed into the tile. Along another slot
//! the entries of a line lie far apart, but those of neighbouring lines are adjacent. Several tiles
//! of neighbouring lines, a *panel*, are then filled together, so that memory is read in long runs.

use std::marker::PhantomData;
use std::sync::{Mutex, PoisonError};

use zakros_linalg_core::Real;
use zakros_linalg_core::kernels::tasks;
use zakros_linalg_core::kernels::{CACHE_LINE, parallel, prefetch_range, simd};

use super::{LANES, Row};

/// The most rows in all the tiles of a panel, unless one tile alone has more.
const PANEL_ROWS: usize = 2048;
/// The most tiles in a panel.
const PANEL_TILES: usize = 8;
/// How many runs ahead a panel prefetches. The hardware prefetcher does not follow runs that lie a
/// page or more apart.
const AHEAD: usize = 6;

/// Which row of a tile holds each entry of a line.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    /// For each entry, the row that it is copied to and the factor that it is multiplied by.
    pub read: Vec<(usize, f64)>,
    /// The row that each entry is taken back from.
    pub write: Vec<usize>,
    /// The number of rows in a tile. A row that no entry is copied to starts with arbitrary values.
    pub rows: usize,
    /// The rows of scratch space that the kernel needs.
    pub work: usize,
}

impl Layout {
    /// Entries in their own order.
    pub fn plain(len: usize, work: usize) -> Self {
        Self {
            read: (0..len).map(|q| (q, 1.0)).collect(),
            write: (0..len).collect(),
            rows: len,
            work,
        }
    }
}

/// Called with a tile, scratch space and the number of the tile's first line. Lines are numbered in
/// the order of storage, and lanes past the last line hold zeros.
type Kernel<'a> = &'a (dyn Fn(&mut [Row], &mut [Row], usize) + Sync);

/// A pool of tile buffers, which are reused from one pass to the next.
#[derive(Default)]
pub(crate) struct Tiles {
    idle: Mutex<Vec<Vec<f64>>>,
}

/// The lines along one slot of an array: entry `q` of line `l` is stored at
/// `(l / stride * len + q) * stride + l % stride`.
struct Lines<'a, T> {
    start: *mut T,
    count: usize,
    len: usize,
    stride: usize,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: it stands for a `&mut [T]`, whose parts are handed out only by `Lines::run`.
#[allow(unsafe_code)]
unsafe impl<T: Send> Sync for Lines<'_, T> {}

impl<T> Lines<'_, T> {
    /// `len` entries from `offset`.
    ///
    /// # Safety
    /// No other reference to them may be alive.
    #[allow(unsafe_code, clippy::mut_from_ref)]
    #[inline(always)]
    unsafe fn run(&self, offset: usize, len: usize) -> &mut [T] {
        assert!(offset + len <= self.count * self.len);
        // SAFETY: the range lies in the borrowed slice, and the caller has it to itself.
        unsafe { std::slice::from_raw_parts_mut(self.start.add(offset), len) }
    }
}

impl Tiles {
    /// Passes every line along `slot` through `kernel`, in place.
    pub fn for_each<T: Real>(
        &self,
        data: &mut [T],
        (shape, slot): ([usize; 3], usize),
        layout: &Layout,
        kernel: Kernel<'_>,
    ) {
        let (len, stride) = (shape[slot], shape[slot + 1..].iter().product());
        assert!(
            data.len() == shape.iter().product()
                && len == layout.read.len()
                && len == layout.write.len()
        );
        let lines = Lines {
            start: data.as_mut_ptr(),
            count: data.len() / len,
            len,
            stride,
            borrow: PhantomData,
        };
        // A group is a set of lines that are adjacent in memory. A panel never spans two groups.
        let (group, tiles) = match stride {
            1 => (lines.count, 1),
            _ => (stride, (PANEL_ROWS / layout.rows).clamp(1, PANEL_TILES)),
        };
        let per_group = group.div_ceil(tiles * LANES);
        let panel = |panel: usize| {
            let within = panel % per_group * tiles * LANES;
            let (first, width) =
                (panel / per_group * group + within, (group - within).min(tiles * LANES));
            self.with_rows(tiles * (layout.rows + 1) + layout.work, |rows| {
                simd(
                    #[inline(always)]
                    || lines.panel(first, width, layout, rows, kernel),
                );
            });
        };
        let panels = lines.count / group * per_group;
        if parallel::is_worth_threads(4 * lines.count * len) {
            tasks::for_each(panels, panel);
        } else {
            (0..panels).for_each(panel);
        }
    }

    fn with_rows(&self, count: usize, work: impl FnOnce(&mut [Row])) {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let mut buffer = idle().pop().unwrap_or_default();
        buffer.resize(buffer.len().max((count + 1) * LANES), 0.0);
        let skip = buffer.as_ptr().align_offset(CACHE_LINE).min(LANES);
        work(&mut buffer[skip..].as_chunks_mut().0[..count]);
        idle().push(buffer);
    }
}

impl<T: Real> Lines<'_, T> {
    /// Works on the lines `first..first + width`, which no other panel has.
    #[allow(unsafe_code)]
    #[inline(always)]
    fn panel(
        &self,
        first: usize,
        width: usize,
        layout: &Layout,
        rows: &mut [Row],
        kernel: Kernel<'_>,
    ) {
        let (work, tiles) = rows.split_at_mut(layout.work);
        if self.stride == 1 {
            // SAFETY: these are the entries of the panel's own lines.
            let lines = unsafe { self.run(first * self.len, width * self.len) };
            transpose_in(lines, &layout.read, tiles);
            kernel(&mut tiles[..layout.rows], work, first);
            return transpose_out(tiles, &layout.write, lines);
        }
        // A spare row after each tile stops tiles whose length is a power of two from mapping to
        // the same cache sets.
        let (pitch, origin) =
            (layout.rows + 1, first / self.stride * self.len * self.stride + first % self.stride);
        // SAFETY: this is entry `q` of the panel's own lines, and one run is alive at a time.
        let entries = |q: usize| unsafe { self.run(origin + q * self.stride, width) };
        // A run seldom starts where a cache line does, and so reaches into one more.
        let reach = width + CACHE_LINE / size_of::<T>();
        let fetch_ahead =
            |q: usize| prefetch_range(entries((q + AHEAD).min(self.len - 1)), 0..reach);
        for (q, &(row, factor)) in layout.read.iter().enumerate() {
            fetch_ahead(q);
            let (whole, rest) = entries(q).as_chunks::<LANES>();
            for (tile, entries) in whole.iter().enumerate() {
                let (entries, out) = (*entries, &mut tiles[tile * pitch + row]);
                (0..LANES).for_each(|lane| out[lane] = entries[lane].as_f64() * factor);
            }
            if !rest.is_empty() {
                let entry = |lane: usize| rest.get(lane).map_or(0.0, |x| x.as_f64() * factor);
                tiles[whole.len() * pitch + row] = std::array::from_fn(entry);
            }
        }
        for tile in 0..width.div_ceil(LANES) {
            kernel(&mut tiles[tile * pitch..][..layout.rows], work, first + tile * LANES);
        }
        for (q, &row) in layout.write.iter().enumerate() {
            fetch_ahead(q);
            let (whole, rest) = entries(q).as_chunks_mut::<LANES>();
            for (tile, out) in whole.iter_mut().enumerate() {
                let values = tiles[tile * pitch + row];
                (0..LANES).for_each(|lane| out[lane] = T::of(values[lane]));
            }
            if !rest.is_empty() {
                rest.iter_mut()
                    .zip(tiles[whole.len() * pitch + row])
                    .for_each(|(x, value)| *x = T::of(value));
            }
        }
    }
}

/// Copies contiguous lines into the lanes of a tile. It reads four lines at a time, because more
/// would evict each other from the cache when their length is a power of two.
#[inline(always)]
fn transpose_in<T: Real>(lines: &[T], read: &[(usize, f64)], tile: &mut [Row]) {
    let len = read.len();
    let count = lines.len() / len;
    for four in 0..count / 4 {
        let line = |t: usize| &lines[(4 * four + t) * len..][..len];
        let (a, b, c, d) = (line(0), line(1), line(2), line(3));
        for (q, &(row, factor)) in read.iter().enumerate() {
            let scaled = |x: T| x.as_f64() * factor;
            tile[row].as_chunks_mut().0[four] =
                [scaled(a[q]), scaled(b[q]), scaled(c[q]), scaled(d[q])];
        }
    }
    if count < LANES {
        for (q, &(row, factor)) in read.iter().enumerate() {
            for (lane, out) in tile[row].iter_mut().enumerate().skip(count / 4 * 4) {
                *out = lines.get(lane * len + q).map_or(0.0, |x| x.as_f64() * factor);
            }
        }
    }
}

#[inline(always)]
fn transpose_out<T: Real>(tile: &[Row], write: &[usize], lines: &mut [T]) {
    let (len, whole) = (write.len(), lines.len() / write.len() / 4 * 4);
    let mut fours = lines.chunks_exact_mut(4 * len);
    for (four, lines) in fours.by_ref().enumerate() {
        let (front, back) = lines.split_at_mut(2 * len);
        let ((a, b), (c, d)) = (front.split_at_mut(len), back.split_at_mut(len));
        for ((((&row, a), b), c), d) in write.iter().zip(a).zip(b).zip(c).zip(d) {
            let values: [f64; 4] = tile[row].as_chunks().0[four];
            (*a, *b, *c, *d) =
                (T::of(values[0]), T::of(values[1]), T::of(values[2]), T::of(values[3]));
        }
    }
    for (lane, line) in (whole..).zip(fours.into_remainder().chunks_mut(len)) {
        line.iter_mut().zip(write).for_each(|(x, &row)| *x = T::of(tile[row][lane]));
    }
}
