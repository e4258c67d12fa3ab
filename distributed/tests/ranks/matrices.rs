use zakros::Error;
use zakros::choice::{MethodName, Settings};
use zakros::contract::{Backend, Contract};
use zakros::kernels::random::{bits, scalar};
use zakros::prelude::*;

use super::*;

type C64 = Complex<f64>;

pub fn kernels_match_the_serial_ones(world: &World) -> Outcome {
    for scale in [1.0, 1e-200, 1e200, 1e140, 1e-140] {
        let (layout, mut x, y) =
            (uneven(world, 5003), random::<C64>(5003, 1), random::<C64>(5003, 2));
        let (mut u, v) = (layout.zeros()?, share(&layout, &y));
        u.set_random(1);
        assert_eq!(u.gather()?, x);
        x.scale(scale.into());
        u.scale(scale.into());
        let (mut expected, mut found) = ([[C64::ZERO; 2]; 2], [[C64::ZERO; 2]; 2]);
        <[C64]>::dots(&[&y[..], &y[..]], [&x, &y], &mut expected);
        DistributedVector::dots(&[&v, &v], [&u, &v], &mut found);
        let pairs = [
            (u.dot(&v), x.dot(&y)),
            (u.norm().into(), x.norm().into()),
            (u.dot_norm(&v).1.into(), x.norm().into()),
        ];
        for (found, expected) in
            pairs.into_iter().chain(found.concat().into_iter().zip(expected.concat()))
        {
            assert!((found.over(expected) - 1.0).norm() < 1e-12, "{found} for {expected}");
        }
        assert_eq!(u.max_norm(), x.max_norm());
        x[5002] = f64::NAN.into();
        assert!(share(&layout, &x).norm().is_nan() && share(&layout, &x).max_norm().is_nan());
    }
    Ok(())
}

pub fn products_match_the_serial_ones(world: &World) -> Outcome {
    for (rows, cols) in [(200, 200), (90, 140), (2, 2)] {
        let entry =
            |k: u64| (bits(1, k) as usize % rows, bits(2, k) as usize % cols, scalar::<C64>(3, k));
        let serial = Csr::from_triplets(rows, cols, (0..5 * rows as u64).map(entry))?;
        let a = spread(&uneven(world, rows), &serial);
        let (x, b) = (random(cols, 4), random(rows, 5));
        let (mut y, mut back) = (b.clone(), x.clone());
        let (u, c, mut v) =
            (share(a.column_layout(), &x), share(a.row_layout(), &b), a.row_layout().zeros()?);
        a.residual(&c, &u, &mut v).and(serial.residual(&b, &x, &mut y))?;
        assert!(distance(&v.gather()?, &y) < 1e-14);
        a.apply(&u, &mut v).and(serial.apply(&x, &mut y))?;
        assert!(distance(&v.gather()?, &y) < 1e-14);
        if rows == cols {
            assert!((a.apply_dot(&u, &mut v)? / x.dot(&y) - 1.0).norm() < 1e-12);
        }
        let mut w = a.column_layout().zeros()?;
        a.apply_adjoint(&c, &mut w).and(serial.apply_adjoint(&b, &mut back))?;
        assert!(distance(&w.gather()?, &back) < 1e-14);
    }
    Ok(())
}

struct Ranks<'w>(&'w World);

impl<T: Transferable> Backend<T> for Ranks<'_> {
    type Operator = DistributedCsr<T>;

    fn matrix(&self, a: &Csr<T>) -> Result<DistributedCsr<T>, Error> {
        Ok(spread(&uneven(self.0, a.nrows()), a))
    }

    fn upload(&self, entries: &[T]) -> Result<DistributedVector<T>, Error> {
        Ok(share(&uneven(self.0, entries.len()), entries))
    }

    fn download(&self, vector: &DistributedVector<T>) -> Result<Vec<T>, Error> {
        vector.gather()
    }
}

pub fn every_method_keeps_the_contract(world: &World) -> Outcome {
    use MethodName::*;
    let methods = [
        Cg,
        Minres,
        Gmres,
        Fgmres,
        Fom,
        Gcr,
        Orthomin,
        Bicg,
        Cgs,
        Bicgstab,
        BicgstabL,
        Qmr,
        Tfqmr,
        Idrs,
        Cgnr,
        Cgne,
        Lsqr,
        Richardson,
        Chebyshev,
        SingleReductionCg,
    ];
    for (seed, name) in (100 * world.size() as u64..).zip(methods) {
        let contract = Contract::new().cases(1).seed(seed).backend(Ranks(world));
        contract
            .method::<C64>(&name.method(Settings::default()))
            .map_err(|violation| format!("{name} {violation}"))?;
    }
    Ok(())
}

pub fn iterations_take_few_reductions_and_one_exchange(world: &World) -> Outcome {
    let layout = Layout::even(world, 48 * 48);
    let (a, b) = (spread(&layout, &model("poisson2d:48")), share(&layout, &random(48 * 48, 1)));
    let neighbours = u64::from(world.rank() > 0) + u64::from(world.rank() + 1 < world.size());
    for (name, reductions, products) in [
        (MethodName::Cg, 3, 1),
        (MethodName::SingleReductionCg, 1, 1),
        (MethodName::Gmres, 2, 1),
        (MethodName::Bicgstab, 4, 2),
    ] {
        let (mut solver, mut m) =
            (name.method(Settings::default()).reusable(), Jacobi::new().build(&a)?);
        let [_, few, more] = [20, 10, 20].map(|max_iter| {
            solver.solver_mut().options.max_iter = max_iter;
            let before = world.traffic();
            assert_eq!(
                solver.solve(&a, &mut m, &b).unwrap_err().report().unwrap().iterations,
                max_iter
            );
            let after = world.traffic();
            [
                after.collectives - before.collectives,
                after.messages - before.messages,
                after.message_bytes - before.message_bytes,
            ]
        });
        let per_iteration = [0, 1, 2].map(|k| (more[k] - few[k]) / 10);
        assert_eq!(
            per_iteration,
            [reductions, products * neighbours, products * neighbours * 48 * 8],
            "{name}"
        );
    }
    Ok(())
}
