//! The finished factors, and the solve that goes up their tree and down again.
//!
//! Each branch of the tree has a part of the work vector to itself: an entry for each of its pivots,
//! and then one for each unknown that its last front passes on. So branches can be solved side by
//! side, and what they pass on is added in a fixed order.

use super::Number;
use super::panels::Panels;
use crate::Error;
use crate::direct::symmetry::Symmetry;
use crate::kernels::{Lanes, memory, simd, tasks};

/// The numbers of right sides that are solved for at once.
pub const WIDTHS: [usize; 3] = [1, 4, 8];

/// The factors of one branch.
pub struct Segment<F> {
    /// `L`, and `U` if it differs.
    pub triangles: Vec<Panels<F>>,
    /// For each pivot, the entries of `D^-1` on the diagonal and below it.
    pub inverse: Vec<[F; 2]>,
    below: Vec<Segment<F>>,
    /// For each triangle, the places of the passed-on unknowns in the part of the branch above.
    links: Vec<Vec<u32>>,
    /// The length of its part of the work vector, together with the parts below, which come first.
    span: usize,
}

impl<F: Number> Segment<F> {
    pub fn new(triangles: Vec<Panels<F>>, below: Vec<Self>) -> Self {
        Self { triangles, inverse: Vec::new(), below, links: Vec::new(), span: 0 }
    }

    /// Turns positions into places in this branch's part, given the rows and the columns that it
    /// passes on. Its own links stay positions until the branch above does the same.
    pub fn renumber(&mut self, passed: [&[u32]; 2], places: &mut [u32]) {
        for (side, panels) in self.triangles.iter_mut().enumerate() {
            panels
                .pivots
                .iter()
                .chain(passed[side])
                .zip(0..)
                .for_each(|(&at, k)| places[at as usize] = k);
            let links = self.below.iter_mut().flat_map(|below| &mut below.links[side]);
            panels.rows.iter_mut().chain(links).for_each(|at| *at = places[*at as usize]);
            self.links.push(passed[side].to_vec());
        }
        self.span = self.start() + self.inverse.len() + passed[0].len();
    }

    /// Where its own part begins within its span.
    fn start(&self) -> usize {
        self.below.iter().map(|below| below.span).sum()
    }

    fn entries(&self) -> usize {
        let own: usize = self.triangles.iter().map(|panels| panels.values.len()).sum();
        own + self.inverse.len() + self.below.iter().map(Self::entries).sum::<usize>()
    }

    /// Notes where each pivot stands in the work vector, if this span begins at `start`.
    fn locate(&self, mut start: usize, side: usize, order: &[u32], places: &mut [u32]) {
        for below in &self.below {
            below.locate(start, side, order, places);
            start += below.span;
        }
        for (&at, place) in self.triangles[side].pivots.iter().zip(start as u32..) {
            places[order[at as usize] as usize] = place;
        }
    }

    /// The branches below with their spans of `work`, and this branch's own part.
    fn split<'w, E>(&self, mut work: &'w mut [E]) -> (Vec<(&Self, &'w mut [E])>, &'w mut [E]) {
        let spans =
            self.below.iter().map_while(|below| Some((below, work.split_off_mut(..below.span)?)));
        (spans.collect(), work)
    }

    /// Solves with triangle number `side`.
    fn forward<const W: usize>(&self, side: usize, work: &mut [[F; W]]) {
        let (mut below, own) = self.split(work);
        tasks::chunks(&mut below, 1, 1, |_, one| one[0].0.forward(side, one[0].1));
        for (below, span) in below {
            let links = &below.links[side];
            for (&place, &term) in links.iter().zip(&span[span.len() - links.len()..]) {
                own[place as usize] = (Lanes(own[place as usize]) + Lanes(term)).0;
            }
        }
        simd(
            #[inline(always)]
            || self.triangles[side].forward(own),
        );
    }

    /// Solves with `D` and the transpose of triangle number `side`. A Hermitian matrix needs the
    /// adjoint instead, so there the vector is conjugated, and is left so.
    fn backward<const W: usize, const STEP: usize>(
        &self,
        symmetry: Symmetry,
        side: usize,
        work: &mut [[F; W]],
    ) {
        let (mut below, own) = self.split(work);
        simd(
            #[inline(always)]
            || {
                let mut from_above = Lanes::splat(F::zero());
                for (k, &[diagonal, beside]) in self.inverse.iter().enumerate() {
                    let mut value = Lanes(own[k]) * diagonal + from_above;
                    from_above = Lanes(own[k]) * beside;
                    if !beside.is_zero() {
                        value = value + Lanes(own[k + 1]) * symmetry.mirror(beside);
                    }
                    own[k] = Lanes::from_fn(|lane| symmetry.mirror(value.0[lane])).0;
                }
                self.triangles[side].backward::<W, STEP>(own);
            },
        );
        let own = &*own;
        tasks::chunks(&mut below, 1, 1, |_, one| {
            let (below, span) = &mut one[0];
            let passed = span.iter_mut().rev().zip(below.links[side].iter().rev());
            passed.for_each(|(entry, &place)| *entry = own[place as usize]);
            below.backward::<W, STEP>(symmetry, side, span);
        });
    }
}

pub struct Triangles<F> {
    root: Segment<F>,
    symmetry: Symmetry,
    /// The place in the work vector of each row of the matrix, and of each column if that differs.
    places: Vec<Vec<u32>>,
    entries: usize,
}

impl<F: Number> Triangles<F> {
    /// `orders` has the row and the column at each position.
    pub fn new(root: Segment<F>, symmetry: Symmetry, orders: [&[u32]; 2]) -> Result<Self, Error> {
        crate::Csr::<F>::check_capacity(root.span, 0, 0)?;
        let locate = |side: usize| {
            let mut places = memory::zeros(orders[side].len())?;
            root.locate(0, side, orders[side], &mut places);
            Ok(places)
        };
        let places = (0..symmetry.triangles()).map(locate).collect::<Result<_, Error>>()?;
        Ok(Self { entries: root.entries(), root, symmetry, places })
    }

    pub fn entries(&self) -> usize {
        self.entries
    }

    pub fn is_hermitian(&self) -> bool {
        self.symmetry.conjugates()
    }

    /// The length of the work vector for one right side.
    pub fn work_len(&self) -> usize {
        self.root.span
    }

    /// The triangle that a solve takes first, and the one that it takes last.
    fn sides(&self, is_transposed: bool) -> [usize; 2] {
        let upper = self.places.len() - 1;
        if is_transposed { [upper, 0] } else { [0, upper] }
    }

    /// Where the work vector takes each entry of the right side, and where it gives each of `x`.
    pub fn places(&self, is_transposed: bool) -> [&[u32]; 2] {
        self.sides(is_transposed).map(|side| &self.places[side][..])
    }

    /// Solves with the matrix or its transpose. `work` holds `width` right sides at their places, one
    /// of [`WIDTHS`], and is zero elsewhere. For a Hermitian matrix it gives the conjugate of `x`.
    pub fn substitute(&self, work: &mut [F], width: usize, is_transposed: bool) {
        match width {
            1 => self.at_width::<1, 4>(work, is_transposed),
            4 => self.at_width::<4, 1>(work, is_transposed),
            _ => self.at_width::<8, 1>(work, is_transposed),
        }
    }

    fn at_width<const W: usize, const STEP: usize>(&self, work: &mut [F], is_transposed: bool) {
        let ([first, last], work) = (self.sides(is_transposed), work.as_chunks_mut::<W>().0);
        self.root.forward(first, work);
        self.root.backward::<W, STEP>(self.symmetry, last, work);
    }
}
