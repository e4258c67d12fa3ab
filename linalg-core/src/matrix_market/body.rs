//! Reads all entries: blocks are parsed on every thread, then checked in the order of the file.

use super::entries::{Block, Place};
use super::error::{Cause, Fault};
use super::header::Header;
use super::kinds::Layout;
use super::source::{self, Source};
use crate::Scalar;
use crate::kernels::{memory, tasks};

/// The blocks that hold the `wanted` entries, and the number of entries in the file.
pub(super) fn read<T: Scalar>(
    source: &mut Source<'_>,
    header: &Header,
    wanted: impl Fn(Place, T) -> bool,
) -> Result<(Vec<Block<T>>, usize), Fault> {
    let batch = vec![Vec::new(); (8 * tasks::threads()).min(128)];
    let (mut current, mut next) = (Batch::new(batch.clone()), Batch::new(batch));
    let mut tally = Tally::new(header);
    let mut blocks = Vec::new();
    current.fill(source);
    loop {
        let parsed = current.parse(header, || next.fill(source));
        for (mut block, text) in parsed.into_iter().zip(&current.texts) {
            tally.add(&mut block, text.len())?;
            block.retain(&wanted);
            tally.keep(&block)?;
            blocks.push(block);
        }
        match current.end.take() {
            None => std::mem::swap(&mut current, &mut next),
            Some(Ok(())) => return Ok((blocks, tally.finish()?)),
            Some(Err(cause)) => return Err(cause.at(tally.lines + 1)),
        }
    }
}

/// The texts of several blocks, in buffers that are used again and again.
struct Batch {
    texts: Vec<Vec<u8>>,
    /// How the stream ended, if it did after these texts.
    end: Option<Result<(), Cause>>,
}

impl Batch {
    fn new(texts: Vec<Vec<u8>>) -> Self {
        Self { texts, end: None }
    }

    fn fill(&mut self, source: &mut Source<'_>) {
        for count in 0..self.texts.len() {
            let outcome = source.next_block(&mut self.texts[count]);
            if outcome.is_err() || self.texts[count].is_empty() {
                self.texts.truncate(count);
                self.end = Some(outcome);
                return;
            }
        }
    }

    /// Parses on the pool, while this thread, which alone may touch the stream, runs `read_ahead`.
    fn parse<T: Scalar>(&self, header: &Header, read_ahead: impl FnOnce()) -> Vec<Block<T>> {
        if (self.texts.len() == 1 && self.end.is_some()) || tasks::threads() == 1 {
            let blocks = self.texts.iter().map(|text| Block::parse(text, header)).collect();
            self.end.is_none().then(read_ahead);
            return blocks;
        }
        let mut blocks: Vec<_> = self.texts.iter().map(|_| None).collect();
        rayon::in_place_scope(|scope| {
            for (block, text) in blocks.iter_mut().zip(&self.texts) {
                scope.spawn(move |_| *block = Some(Block::parse(text, header)));
            }
            if self.end.is_none() {
                read_ahead();
            }
        });
        blocks.into_iter().flatten().collect()
    }
}

/// What only the blocks so far, taken in order, can tell.
struct Tally<'a> {
    header: &'a Header,
    lines: u64,
    bytes: u64,
    entries: usize,
    /// The row and column of an array's next entry.
    cursor: (u32, u32),
    /// The bytes kept since the free memory was last looked at.
    unchecked: u64,
}

impl<'a> Tally<'a> {
    fn new(header: &'a Header) -> Self {
        let cursor = (header.symmetry.top(0), 0);
        Self { header, lines: header.size_line, bytes: 0, entries: 0, cursor, unchecked: 0 }
    }

    fn add<T: Scalar>(&mut self, block: &mut Block<T>, bytes: usize) -> Result<(), Fault> {
        let Header { entries: stated, size_line, .. } = *self.header;
        block.lines_before = self.lines;
        if let Some(&extra) = block.places.get(stated - self.entries) {
            let cause = match self.header.layout {
                Layout::Column => Cause::Limit(format!("the limit is {stated} entries")),
                _ => Cause::Count(format!(
                    "this entry is one more than the {stated} that line {size_line} calls for"
                )),
            };
            return Err(cause.at(block.line_of(extra)));
        }
        self.lines += u64::from(block.lines);
        self.bytes += bytes as u64;
        self.entries += block.places.len();
        let padding = source::check_padding(self.bytes, self.entries as u64);
        block.fault.take().map_or(padding, Err).map_err(|cause| cause.at(self.lines))?;
        if matches!(self.header.layout, Layout::Array | Layout::Column) {
            block.places.iter_mut().for_each(|place| (place.row, place.col) = self.advance());
        }
        Ok(())
    }

    fn advance(&mut self) -> (u32, u32) {
        let (i, j) = self.cursor;
        let is_last = i as usize + 1 >= self.header.rows;
        self.cursor = if is_last { (self.header.symmetry.top(j + 1), j + 1) } else { (i + 1, j) };
        (i, j)
    }

    /// Fails while there is still memory to fail with.
    fn keep<T>(&mut self, block: &Block<T>) -> Result<(), Fault> {
        const STEP: u64 = 256 << 20;
        self.unchecked += (block.places.capacity() * (size_of::<Place>() + size_of::<T>())) as u64;
        if self.unchecked >= STEP {
            self.unchecked = 0;
            memory::require(2 * STEP).map_err(|cause| Cause::from(cause).at(self.lines))?;
        }
        Ok(())
    }

    fn finish(self) -> Result<usize, Fault> {
        let Header { entries: stated, size_line, layout, .. } = *self.header;
        if layout == Layout::Column || self.entries == stated {
            return Ok(self.entries);
        }
        let found = self.entries;
        let shortfall = format!(
            "the file ends after {found} of the {stated} entries that line {size_line} calls for"
        );
        Err(Cause::Count(shortfall).at(self.lines + 1))
    }
}
