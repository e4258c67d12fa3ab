//! The serial smoothers on a piece of a level.

use zakros_linalg_core::{Csr, Error, Operator, Scalar, Vector, sparse};

use super::exchange::Exchange;
use crate::Sweeps;
use crate::algebraic::levels::{
    FineInverses, GaussSeidel, NO_RESIDUAL, NodeSmoother, Rule, Source,
};
use crate::algebraic::nodes::Nodes;
use crate::algebraic::operator::{LevelMatrix, Link, direction};

pub enum Smoother<S> {
    /// Gauss-Seidel on points. Another rank's points count as another thread's do in one process,
    /// so the ghosts are refreshed after each phase. The flag says whether there are two phases.
    Points(GaussSeidel<S>, bool),
    Nodes(FrozenGhosts<S>),
    Eliminated(FineInverses<S>),
}

impl<S: Scalar> Smoother<S> {
    pub fn new<T: Scalar>(source: &Source<'_, T>, link: &Link<T>) -> Result<Self, Error> {
        match &link.nodes {
            Some([nodes, _]) if !T::IS_COMPLEX => FrozenGhosts::new(source, nodes).map(Self::Nodes),
            _ if link.is_exact => FineInverses::new(source, link).map(Self::Eliminated),
            _ => {
                let goes_first = link.goes_first.as_deref();
                Ok(Self::Points(GaussSeidel::new(source, goes_first)?, goes_first.is_some()))
            }
        }
    }

    /// Smooths, and leaves the residual in `r` if that is given. The ghosts of `x` need not be fresh.
    pub fn relax(
        &mut self,
        (near, sweeps): (&Exchange, Sweeps),
        b: &[S],
        x: &mut [S],
        mut r: Option<&mut [S]>,
    ) -> Result<(), Error> {
        if let (Self::Eliminated(inverses), None) = (&*self, &r) {
            inverses.relax::<1>(sweeps, b, x);
            return Ok(());
        }
        let mut is_zero = sweeps.from_zero;
        if is_zero {
            x.set_zero();
        }
        for pass in 1..=sweeps.count {
            if !is_zero {
                near.refresh(x);
            }
            let r = r.take_if(|_| pass == sweeps.count);
            match self {
                Self::Points(smoother, has_two_phases) => {
                    let from_zero = is_zero && !sweeps.reversed;
                    let between = &mut |x: &mut [S]| _ = has_two_phases.then(|| near.refresh(x));
                    smoother.sweep(!sweeps.reversed, from_zero, b, x, between);
                    if let Some(r) = r {
                        near.refresh(x);
                        smoother.residual_of((!from_zero).then_some(b), x, r);
                    }
                }
                Self::Nodes(smoother) => smoother.sweep((near, is_zero), b, x, r)?,
                Self::Eliminated(_) => return Err(NO_RESIDUAL),
            }
            is_zero = false;
        }
        let Some(r) = r else { return Ok(()) };
        near.refresh(x);
        match self {
            Self::Points(smoother, _) => smoother.residual(b, x, r),
            Self::Nodes(smoother) => smoother.residual(b, x, r)?,
            Self::Eliminated(_) => return Err(NO_RESIDUAL),
        }
        Ok(())
    }
}

/// Symmetric Gauss-Seidel on a rank's own nodes, during which the ghosts keep their values.
///
/// It splits the own rows as `A = B + C`. `B` holds the own columns, with half of each row's other
/// couplings added to its diagonal, which is enough to make the sweeps converge for any definite `A`.
/// A sweep then smooths `B x = b - C x`.
pub struct FrozenGhosts<S> {
    inner: NodeSmoother<S>,
    c: Csr<S>,
    /// `C x`, and room for a vector of the own points.
    terms: Vec<S>,
    spare: Vec<S>,
}

impl<S: Scalar> FrozenGhosts<S> {
    fn new<T: Scalar>(source: &Source<'_, T>, nodes: &Nodes) -> Result<Self, Error> {
        let LevelMatrix { a, own, diagonal, bulk, .. } = source.level;
        let (points, mut c) = (Vec::from_iter(0..*own as u32), Vec::new());
        let mut b = sparse::submatrix(a, &points, &points)?;
        let mut added = Vec::new();
        for (i, &diagonal) in diagonal[..*own].iter().enumerate() {
            let outside = || a.row_entries(i).rev().take_while(|entry| entry.0 >= *own);
            let sum: f64 = outside().map(|(j, entry)| source.level.coupling(i, j, entry)).sum();
            let extra = direction(diagonal) * T::of(0.5 * sum);
            c.extend(outside().map(|(j, value)| (i, j, source.stored(value))));
            if let (false, Ok(k)) = (extra.is_zero(), b.row(i).0.binary_search(&(i as u32))) {
                c.push((i, i, source.stored(-extra)));
                added.push((b.offsets()[i] as usize + k, extra));
            }
        }
        let values = b.values_mut();
        added.into_iter().for_each(|(place, extra)| values[place] += extra);
        let level = LevelMatrix::with_bulk(b, *own, bulk[..*own].to_vec(), true)?;
        let inner = NodeSmoother::new(&Source { level: &level, ..*source }, &nodes.resized(*own))?;
        let [terms, spare] = [(); 2].map(|()| vec![S::zero(); *own]);
        Ok(Self { inner, c: Csr::from_triplets(*own, a.ncols(), c)?, terms, spare })
    }

    fn sweep(
        &mut self,
        (near, from_zero): (&Exchange, bool),
        b: &[S],
        x: &mut [S],
        r: Option<&mut [S]>,
    ) -> Result<(), Error> {
        let (own, Self { inner, c, terms, spare }) = (..self.c.nrows(), self);
        let mut right = &b[own];
        if !from_zero {
            c.residual(right, x, spare)?;
            right = spare;
        }
        let once = Sweeps { count: 1, reversed: false, from_zero };
        inner.relax::<1>(once, right, &mut x[own], r.is_some())?;
        let Some(r) = r else { return Ok(()) };
        // The sweep gives `right - B x`, and the residual is `b - B x - C x`.
        near.refresh(x);
        c.residual(inner.last_residual(), x, terms)?;
        r[own].set(terms);
        if !from_zero {
            r[own].axpbypcz(S::one(), &b[own], -S::one(), right, S::one());
        }
        Ok(())
    }

    fn residual(&mut self, b: &[S], x: &[S], r: &mut [S]) -> Result<(), Error> {
        let own = ..self.c.nrows();
        self.c.residual(&b[own], x, &mut self.spare)?;
        self.inner.residual::<1>(&self.spare, &x[own], &mut r[own]);
        Ok(())
    }
}
