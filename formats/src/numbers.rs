//! Lists of numbers that are read piece by piece, as often as they are needed.

use std::rc::Rc;

use zakros_linalg_core::Complex;
use zakros_linalg_core::kernels::memory;

use crate::fault::{Fault, changed, refuse};

pub type C64 = Complex<f64>;

/// The numbers that are worth fetching at once.
pub const PIECE: usize = 4096;

/// Appends the next few numbers of a list, or none at its end.
pub type Refill = Box<dyn FnMut(&mut Vec<f64>) -> Result<(), Fault>>;

#[derive(Clone)]
pub struct Numbers {
    pub len: usize,
    /// They are every `step`th number that `open` gives, from the `first` on.
    first: usize,
    step: usize,
    open: Rc<dyn Fn() -> Refill>,
}

impl From<Vec<f64>> for Numbers {
    fn from(all: Vec<f64>) -> Self {
        let all = Rc::new(all);
        Self::new(all.len(), move || {
            let (all, mut pieces) = (all.clone(), 0..);
            Box::new(move |out| {
                out.extend(
                    pieces.next().and_then(|k| all.chunks(PIECE).nth(k)).unwrap_or_default(),
                );
                Ok(())
            })
        })
    }
}

impl Numbers {
    /// Each call of `open` starts at the first number.
    pub fn new(len: usize, open: impl Fn() -> Refill + 'static) -> Self {
        Self { len, first: 0, step: 1, open: Rc::new(open) }
    }

    /// Every `step`th number from the `first` on, up to `len` of them.
    pub fn pick(&self, first: usize, step: usize, len: usize) -> Self {
        Self {
            len: len.min(self.len.saturating_sub(first).div_ceil(step)),
            first: self.first + first * self.step,
            step: step * self.step,
            open: self.open.clone(),
        }
    }

    /// 0, and then the sum up to each number.
    pub fn running_sums(self) -> Self {
        Self::new(self.len + 1, move || {
            let (mut feed, mut left, mut sum) = (self.feed(), self.len, None);
            Box::new(move |out| {
                out.extend(sum.is_none().then_some(0.0));
                let (count, sum) = (left.min(PIECE), sum.get_or_insert(0.0));
                for _ in 0..count {
                    *sum += feed.next()?;
                    out.push(*sum);
                }
                left -= count;
                Ok(())
            })
        })
    }

    pub fn feed(&self) -> Feed {
        Feed { piece: Vec::new(), at: self.first, step: self.step, refill: (self.open)() }
    }

    pub fn get(&self, k: usize) -> Result<f64, Fault> {
        self.pick(k, 1, 1).feed().next()
    }

    pub fn load(&self) -> Result<Vec<f64>, Fault> {
        let (mut feed, mut all) = (self.feed(), memory::with_capacity(self.len)?);
        (0..self.len).try_for_each(|_| feed.next().map(|number| all.push(number)))?;
        Ok(all)
    }
}

/// One reading of a list. The caller counts, and asks for no more numbers than the list has.
pub struct Feed {
    piece: Vec<f64>,
    at: usize,
    step: usize,
    refill: Refill,
}

impl Feed {
    #[inline]
    pub fn next(&mut self) -> Result<f64, Fault> {
        while self.at >= self.piece.len() {
            self.next_piece()?;
        }
        self.at += self.step;
        Ok(self.piece[self.at - self.step])
    }

    #[cold]
    fn next_piece(&mut self) -> Result<(), Fault> {
        self.at -= self.piece.len();
        self.piece.clear();
        (self.refill)(&mut self.piece)?;
        if self.piece.is_empty() { Err(changed()) } else { Ok(()) }
    }
}

/// Real or complex values.
#[derive(Clone)]
pub struct Values {
    pub re: Numbers,
    /// As many as `re`, if the values are complex.
    pub im: Option<Numbers>,
}

impl Values {
    pub fn new(re: Numbers, im: Option<Numbers>) -> Result<Self, Fault> {
        if let Some(im) = im.as_ref().filter(|im| im.len != re.len) {
            refuse!(Count, "there are {} real parts, but {} imaginary ones", re.len, im.len);
        }
        Ok(Self { re, im })
    }

    /// From a list in which, if `is_complex`, each real part is followed by its imaginary part.
    pub fn interleaved(parts: Numbers, is_complex: bool) -> Self {
        let part = |k: usize| parts.pick(k, 2, parts.len / 2);
        match is_complex {
            true => Self { re: part(0), im: Some(part(1)) },
            false => Self { re: parts, im: None },
        }
    }

    pub fn len(&self) -> usize {
        self.re.len
    }

    pub fn is_complex(&self) -> bool {
        self.im.is_some()
    }

    pub fn truncate(&mut self, len: usize) {
        self.im.iter_mut().chain([&mut self.re]).for_each(|part| part.len = part.len.min(len));
    }

    /// Each call of the result gives the next value.
    pub fn feed(&self) -> impl FnMut() -> Result<C64, Fault> + use<> {
        let (mut re, mut im) = (self.re.feed(), self.im.as_ref().map(Numbers::feed));
        move || Ok(C64::new(re.next()?, im.as_mut().map_or(Ok(0.0), Feed::next)?))
    }
}
