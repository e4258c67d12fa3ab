//! Copies a CSR matrix into the slices that the Gauss-Seidel sweeps read, as `slices.rs` describes them.
//!
//! One pass counts each row's entries in the three lists, and puts rows with like counts in the same
//! slice, so that little is padded. A second pass copies the entries.

use std::hint::select_unpredictable;
use std::ops::Range;

use zakros_linalg_core::kernels::{memory, serial, tasks};
use zakros_linalg_core::{Csr, Error, Scalar};

use super::schedule::{Schedule, When};
use super::slices::{HEIGHT, Part, Slice, Step, Store, inverse};

/// Converts a matrix's entries from `T` to the stored type `S`, and chooses each row's divisor.
pub trait Rule<T, S>: Sync {
    fn stored(&self, value: T) -> S;
    /// Whether [`divisor`](Self::divisor) reads the sums for the points before and after a row.
    fn needs_triangles(&self) -> bool;
    /// What the off-diagonal `entry` at `(i, j)` adds to one of those sums.
    fn coupling(&self, i: usize, j: usize, entry: T) -> f64;
    /// What to divide row `i` by. `sums` adds up its couplings, indexed by [`When`].
    fn divisor(&self, i: usize, sums: [f64; 3]) -> T;
}

/// What the first pass learns of a row.
#[derive(Clone, Copy)]
struct Counted<S> {
    row: u32,
    lengths: [u32; 3],
    inverse: S,
    /// `a_ii - d`.
    excess: S,
}

/// Where the rows of one block go. Steps are counted from the block's first.
struct Plan<S> {
    rows: Range<usize>,
    parts: [Part<S>; 2],
    /// For each row, [`HEIGHT`] times the number of its slice in its part, plus its lane in that slice.
    seats: Vec<u32>,
    /// The rows with an excess on their diagonal, ascending.
    excesses: Vec<(u32, S)>,
    /// The number of steps. The last is a spare, to which the copy sends the diagonal entries.
    steps: usize,
}

pub fn sliced<T: Scalar, S: Scalar>(
    a: &Csr<T>,
    schedule: &Schedule,
    rule: &impl Rule<T, S>,
) -> Result<Store<S>, Error> {
    let (rows, length) = (schedule.own, schedule.block_length);
    let plans = tasks::map((0..rows).step_by(length), |first| {
        plan(schedule, first..rows.min(first + length), |i| count(a, schedule, rule, i, first))
    });
    let blank = Step { columns: [0; HEIGHT], values: [S::zero(); HEIGHT] };
    let mut steps = memory::filled(plans.iter().map(|plan| plan.steps).sum(), blank)?;
    let (mut rest, mut end) = (&mut steps[..], 0);
    let rooms = plans.into_iter().map_while(|plan| {
        let (start, room) = (end, rest.split_off_mut(..plan.steps)?);
        end += plan.steps;
        Some((plan, start, room))
    });
    let blocks = tasks::map(rooms, |(plan, start, room)| {
        fill(a, schedule, rule, &plan, room);
        let moved = |list: Range<usize>| start + list.start..start + list.end;
        plan.parts.map(|part| Part { lists: part.lists.map(moved), ..part })
    });
    Ok(Store { blocks, steps, rows: a.nrows() })
}

/// Row `i`, of the block that begins at row `first`.
#[inline(always)]
fn count<T: Scalar, S: Scalar>(
    a: &Csr<T>,
    schedule: &Schedule,
    rule: &impl Rule<T, S>,
    i: usize,
    first: usize,
) -> Counted<S> {
    let ((columns, values), when) = (a.row(i), schedule.seen_from(i, first));
    let (mut before, mut after, mut lower) = (0, 0, 0);
    for &j in columns {
        before += u32::from(when(j) == When::Before);
        after += u32::from(when(j) == When::After);
        lower += usize::from((j as usize) < i);
    }
    let has_diagonal = columns.get(lower) == Some(&(i as u32));
    let meanwhile = columns.len() as u32 - before - after - u32::from(has_diagonal);
    let mut sums = [0.0; 3];
    if meanwhile > 0 || rule.needs_triangles() {
        let counts = |j: u32| rule.needs_triangles() || when(j) == When::Meanwhile;
        for (j, value) in a.row_entries(i).filter(|&(j, _)| j != i && counts(j as u32)) {
            sums[when(j as u32) as usize] += rule.coupling(i, j, value);
        }
    }
    let divisor = rule.divisor(i, sums);
    let excess = rule.stored(if has_diagonal { values[lower] - divisor } else { -divisor });
    let lengths = [before, after, meanwhile + u32::from(!excess.is_zero())];
    Counted { row: i as u32, lengths, inverse: inverse(rule.stored(divisor)), excess }
}

fn plan<S: Scalar>(
    schedule: &Schedule,
    block: Range<usize>,
    count: impl Fn(usize) -> Counted<S>,
) -> Plan<S> {
    let (mut slices, mut excesses) = ([Vec::new(), Vec::new()], Vec::new());
    let (mut counted, mut sorter, mut seats) =
        (Vec::new(), Sorter::default(), vec![0; block.len()]);
    for first in block.clone().step_by(schedule.window_length) {
        counted.clear();
        counted.extend((first..block.end.min(first + schedule.window_length)).map(&count));
        let enlarged = counted.iter().filter(|row| !row.excess.is_zero());
        excesses.extend(enlarged.map(|row| (row.row, row.excess)));
        sorter.keys.clear();
        sorter.keys.extend(
            counted.iter().zip(0..).map(|(row, place)| {
                Sorter::key(schedule.turn(row.row as usize), row.lengths, place)
            }),
        );
        for turn in sorter.sorted().chunk_by(|a, b| a >> 48 == b >> 48) {
            for keys in turn.chunks(HEIGHT) {
                let rows =
                    std::array::from_fn(|k| &counted[keys[k.min(keys.len() - 1)] as u16 as usize]);
                let slices = &mut slices[schedule.phase(rows[0].row as usize)];
                for (lane, row) in rows[..keys.len()].iter().enumerate() {
                    seats[row.row as usize - block.start] = (HEIGHT * slices.len() + lane) as u32;
                }
                slices.push(slice_of(rows));
            }
        }
    }
    let mut end = 0;
    let parts = slices.map(|slices| {
        let lists = [0, 1, 2].map(|list| {
            let start = end;
            end += slices.iter().map(|slice| slice.lengths[list] as usize).sum::<usize>();
            start..end
        });
        Part { slices, lists }
    });
    Plan { rows: block, parts, seats, excesses, steps: end + 1 }
}

fn slice_of<S: Scalar>(rows: [&Counted<S>; HEIGHT]) -> Slice<S> {
    let longest = |list: usize| rows.iter().fold(0, |most, row| row.lengths[list].max(most));
    Slice {
        rows: rows.map(|row| row.row),
        inverses: rows.map(|row| row.inverse),
        lengths: [0, 1, 2].map(longest),
    }
}

/// Orders the rows of a window by their turns, and within a turn by their lengths.
#[derive(Default)]
struct Sorter {
    keys: Vec<u64>,
    spare: Vec<u64>,
}

impl Sorter {
    /// The top 16 bits of the key are the turn, and the lowest 16 the row's place in its window.
    #[inline(always)]
    fn key(turn: u16, lengths: [u32; 3], place: u64) -> u64 {
        let [before, after, meanwhile] = lengths.map(|length| u64::from(length.min(255)));
        // `after` rises and falls in turn, so it makes no jump where `before` goes up by one.
        let after = after ^ (before % 2 * 255);
        u64::from(turn) << 48 | meanwhile << 32 | before << 24 | after << 16 | place
    }

    /// A radix sort, which passes over the bytes in which all keys agree.
    fn sorted(&mut self) -> &[u64] {
        let Self { keys, spare } = self;
        let differences = keys.iter().fold(0, |all, key| all | (key ^ keys[0]));
        spare.resize(keys.len(), 0);
        for shift in (16..64).step_by(8).filter(|shift| (differences >> shift) as u8 != 0) {
            let (digit, mut starts) = (|key: u64| usize::from((key >> shift) as u8), [0; 256]);
            keys.iter().for_each(|&key| starts[digit(key)] += 1);
            serial::counts_to_starts(&mut starts);
            for &key in keys.iter() {
                spare[starts[digit(key)]] = key;
                starts[digit(key)] += 1;
            }
            std::mem::swap(keys, spare);
        }
        keys
    }
}

/// Copies a block's entries into `room`. It reads the rows in their own order, which suits the cache.
fn fill<T: Scalar, S: Scalar>(
    a: &Csr<T>,
    schedule: &Schedule,
    rule: &impl Rule<T, S>,
    plan: &Plan<S>,
    room: &mut [Step<S>],
) {
    let starts = plan.parts.each_ref().map(|part| pad(part, room));
    let (mut excesses, spare) = (plan.excesses.iter().peekable(), room.len() - 1);
    for (i, &seat) in plan.rows.clone().zip(&plan.seats) {
        let (slice, lane) = (seat as usize / HEIGHT, seat as usize % HEIGHT);
        let [mut before, mut after, mut meanwhile] = starts[schedule.phase(i)][slice];
        let ((columns, values), when) = (a.row(i), schedule.seen_from(i, plan.rows.start));
        for (&j, &value) in columns.iter().zip(values) {
            // A branch on the list would be mispredicted for every other entry.
            let (is_before, is_after, is_own) =
                (when(j) == When::Before, when(j) == When::After, j as usize == i);
            let rest = select_unpredictable(is_own, spare, meanwhile);
            let step = &mut room[select_unpredictable(
                is_before,
                before,
                select_unpredictable(is_after, after, rest),
            )];
            (step.columns[lane], step.values[lane]) = (j, rule.stored(value));
            before += usize::from(is_before);
            after += usize::from(is_after);
            meanwhile += usize::from(!(is_before | is_after | is_own));
        }
        if let Some(&excess) = excesses.next_if(|excess| excess.0 as usize == i) {
            (room[meanwhile].columns[lane], room[meanwhile].values[lane]) = excess;
        }
    }
    for (part, starts) in plan.parts.iter().zip(&starts) {
        part.slices
            .iter()
            .zip(starts)
            .for_each(|(slice, starts)| repeat_last_row(slice, starts, room));
    }
}

/// Gives every step of `part` the columns of its padding, and returns each slice's first steps.
fn pad<S>(part: &Part<S>, room: &mut [Step<S>]) -> Vec<[usize; 3]> {
    let mut next = part.lists.clone().map(|list| list.start);
    let pad_slice = |slice: &Slice<S>| {
        let starts = next;
        for (next, length) in next.iter_mut().zip(slice.lengths) {
            room[*next..][..length as usize].iter_mut().for_each(|step| step.columns = slice.rows);
            *next += length as usize;
        }
        starts
    };
    part.slices.iter().map(pad_slice).collect()
}

/// Fills the lanes that a slice of fewer than [`HEIGHT`] rows has left.
fn repeat_last_row<S: Copy>(slice: &Slice<S>, starts: &[usize; 3], room: &mut [Step<S>]) {
    for lane in (1..HEIGHT).filter(|&lane| slice.rows[lane] == slice.rows[lane - 1]) {
        for (&start, length) in starts.iter().zip(slice.lengths) {
            for step in &mut room[start..][..length as usize] {
                (step.columns[lane], step.values[lane]) =
                    (step.columns[lane - 1], step.values[lane - 1]);
            }
        }
    }
}
