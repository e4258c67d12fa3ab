//! On whatever device the machine has, which in CI is PoCL.

use std::sync::LazyLock;

use zakros::choice::{MethodName, Settings};
use zakros::collocation::{
    CollocationOperator, Condition, Derivative, Equation, Face, Mesh, Problem,
};
use zakros::contract::{Backend, Contract, Violation};
use zakros::gallery::Model;
use zakros::precond::Chebyshev;
use zakros::prelude::*;
use zakros::{Error, Method, Scalar, Vector};
use zakros_opencl::*;

static DOUBLE: LazyLock<Device<f64>> = LazyLock::new(|| Device::new().unwrap());
static SINGLE: LazyLock<Device<f32>> = LazyLock::new(|| Device::new().unwrap());

struct On<T: 'static>(&'static Device<T>);

impl<T: DeviceReal> Backend<T> for On<T> {
    type Operator = DeviceCsr<T>;

    fn matrix(&self, a: &Csr<T>) -> Result<DeviceCsr<T>, Error> {
        DeviceCsr::new(self.0, a)
    }

    fn upload(&self, entries: &[T]) -> Result<DeviceVector<T>, Error> {
        self.0.upload(entries)
    }

    fn download(&self, vector: &DeviceVector<T>) -> Result<Vec<T>, Error> {
        vector.download()
    }
}

fn random<T: Scalar>(len: usize, seed: u64) -> Vec<T> {
    let mut x = vec![T::zero(); len];
    x.set_random(seed);
    x
}

fn distance<T: Scalar>(x: &[T], y: &[T]) -> f64 {
    x.to_vec().axpy_norm(-T::one(), y) / y.norm()
}

/// Every launch costs tens of microseconds here, so each method meets fewer systems than on the host.
fn contract<T: DeviceReal>(device: &'static Device<T>) -> Result<(), Violation> {
    use MethodName::*;
    let methods = [
        Cg, Minres, Gmres, Fgmres, Fom, Gcr, Orthomin, Bicg, Cgs, Bicgstab, BicgstabL, Qmr, Tfqmr,
        Idrs, Cgnr, Cgne, Lsqr, Richardson, Chebyshev,
    ];
    for (seed, name) in (0..).zip(methods) {
        let (contract, method) = (
            Contract::new().cases(1).seed(seed).backend(On(device)),
            name.method(Settings::default()),
        );
        contract.method(&method).inspect_err(|_| eprintln!("with {}", method.properties().name))?;
        if matches!(name, Lsqr | Cgnr) {
            contract.least_squares(&method)?;
        }
    }
    Ok(())
}

#[test]
fn the_contract_in_double_precision() -> Result<(), Violation> {
    contract(&DOUBLE)
}

#[test]
fn the_contract_in_single_precision() -> Result<(), Violation> {
    contract(&SINGLE)
}

#[test]
fn reductions_over_many_groups_match_the_host() -> Result<(), Error> {
    for (len, scale) in [(1, 1.0), (513, 1e200), (300_001, 1e-200)] {
        let (mut host, mut x) = (random::<f64>(len, 3), DOUBLE.zeros(len)?);
        x.set_random(3);
        assert_eq!(x.download()?, host);
        let dot = x.dot(&DOUBLE.upload(&random(len, 4))?);
        assert!((dot - host.dot(&random(len, 4))).abs() < 1e-15 * len as f64);
        host.scale(scale);
        x.scale(scale);
        assert!((x.norm() / host.norm() - 1.0).abs() < 1e-14 && x.max_norm() == host.max_norm());
        host[len / 2] = f64::NAN;
        assert!(DOUBLE.upload(&host)?.max_norm().is_nan());
    }
    Ok(())
}

/// Solves twice on a device of its own. Returns the iterations, after checking the second solve's traffic.
fn stays_on_the_device<A: Operator<Vector = DeviceVector<f64>>>(
    a: &A,
    m: &mut dyn Preconditioner<DeviceVector<f64>>,
    b: &DeviceVector<f64>,
    (method, scalars_an_iteration): (MethodName, u64),
) -> Result<(usize, Vec<f64>), Error> {
    let mut solver = method.method(Settings::default()).reusable();
    solver.solve(a, m, b)?;
    let (before, solution) = (b.device().traffic(), solver.solve(a, m, b)?);
    let (after, iterations) = (b.device().traffic(), solution.report.iterations);
    let scalars = (after.downloaded_bytes - before.downloaded_bytes) / 8;
    assert_eq!(after.uploads, before.uploads);
    assert!(
        scalars > 0 && scalars <= scalars_an_iteration * iterations as u64 + 8,
        "{scalars} in {iterations}"
    );
    Ok((iterations, solution.x.download()?))
}

#[test]
fn preconditioned_solves_move_only_scalars() -> Result<(), Error> {
    let device = Device::new()?;
    let host = "variable2d:63".parse::<Model>()?.build()?;
    let (a, b) = (DeviceCsr::new(&device, &host)?, random(host.nrows(), 1));
    let on_host = Cg::new().solve(&host, &mut Jacobi::new().build(&host)?, &b)?;
    let preconditioners: [(Box<dyn Preconditioner<_>>, usize); 4] = [
        (Box::new(Jacobi::new().build(&a)?), on_host.report.iterations + 2),
        (Box::new(Chebyshev::new().build(&a)?), on_host.report.iterations / 2),
        (Box::new(DeviceAmg::new().build(&a)?), 12),
        (Box::new(DeviceAmg::new().cycle(zakros::multigrid::Cycle::W).build(&a)?), 10),
    ];
    for (mut m, most) in preconditioners {
        let (iterations, x) =
            stays_on_the_device(&a, &mut m, &device.upload(&b)?, (MethodName::Cg, 3))?;
        assert!(iterations <= most && distance(&x, &on_host.x) < 1e-6, "{iterations} for {most}");
    }
    Ok(())
}

#[test]
fn multigrid_takes_single_precision_and_convection() -> Result<(), Error> {
    let host = "convection3d:15".parse::<Model>()?.build()?;
    let (a, b) = (DeviceCsr::new(&SINGLE, &host)?, SINGLE.upload(&random(host.nrows(), 1))?);
    assert!(Gmres::new().solve(&a, &mut DeviceAmg::new().build(&a)?, &b)?.report.iterations <= 12);
    Ok(())
}

fn problem(elements: &[usize]) -> Problem {
    let graded = |&n: &usize| (0..=n).map(|k| (k as f64 / n as f64).powf(1.2)).collect();
    let mut equation = Equation::laplacian(elements.len())
        .term(Derivative::X, |x: f64| 3.0 * x)
        .term(Derivative::U, -2.0);
    if elements.len() > 1 {
        equation =
            equation.term(Derivative::YY, |x: f64, y: f64| 1.0 + x * y).term(Derivative::XY, 0.4);
    }
    let mesh = Mesh::from_nodes(elements.iter().map(graded).collect()).unwrap();
    Problem::new(mesh, equation).source(1.0).boundary(Face::X_MAX, Condition::robin(1.0, 2.0, 1.0))
}

fn collocation_matches_the_host<T: DeviceReal>(
    device: &Device<T>,
) -> Result<(), Box<dyn std::error::Error>> {
    let changing = problem(&[3, 4]).boundary(Face::Y_MIN, Condition::robin(1.0, |x: f64| x, 0.0));
    for problem in [problem(&[1]), problem(&[7]), problem(&[5, 3]), problem(&[3, 1, 4]), changing] {
        let host = CollocationOperator::<T>::new(&problem)?;
        let (a, x) = (DeviceCollocation::new(device, &host)?, random(host.nrows(), 1));
        let (mut expected, mut found) = (x.clone(), device.zeros(x.len())?);
        host.apply(&x, &mut expected)?;
        a.apply(&device.upload(&x)?, &mut found)?;
        assert!(distance(&found.download()?, &expected) < 20.0 * T::precision());
        host.apply_adjoint(&x, &mut expected)?;
        a.apply_adjoint(&device.upload(&x)?, &mut found)?;
        assert!(distance(&found.download()?, &expected) < 20.0 * T::precision());
    }
    Ok(())
}

#[test]
fn the_collocation_operator_matches_the_host() -> Result<(), Box<dyn std::error::Error>> {
    collocation_matches_the_host(&DOUBLE).and_then(|()| collocation_matches_the_host(&SINGLE))
}

#[test]
fn a_collocation_solve_moves_only_scalars() -> Result<(), Box<dyn std::error::Error>> {
    let device = Device::new()?;
    for problem in [problem(&[200]), problem(&[16, 16]), problem(&[64, 64]), problem(&[10, 10, 10])]
    {
        let host = CollocationOperator::new(&problem)?;
        let (a, b) = (
            DeviceCollocation::new(&device, &host)?,
            device.upload(&host.right_side(problem.data())?)?,
        );
        let (iterations, x) = stays_on_the_device(
            &a,
            &mut a.multigrid(&DeviceAmg::new())?,
            &b,
            (MethodName::Bicgstab, 8),
        )?;
        assert!(
            iterations <= 15 && distance(&x, &problem.solve()?.unknowns()?) < 1e-6,
            "{iterations}"
        );
    }
    Ok(())
}

#[test]
fn no_double_precision_and_too_little_memory_are_clear_errors() -> Result<(), Error> {
    let changed = |change: fn(&mut DeviceInfo)| {
        let mut devices = DeviceInfo::all();
        devices.iter_mut().for_each(change);
        devices
    };
    let single_only = changed(|device| device.has_double = false);
    assert!(
        Device::<f64>::best_of(single_only.clone()).unwrap_err().to_string().contains("use f32")
    );
    Device::<f32>::best_of(single_only)?;

    let gpus =
        [(true, 32 << 30), (false, 4 << 30), (false, 2 << 30)].map(|(is_integrated, memory)| {
            let mut gpu = DeviceInfo::all().remove(0);
            (gpu.is_gpu, gpu.is_integrated, gpu.memory) = (true, is_integrated, memory);
            gpu
        });
    assert_eq!(Device::<f32>::best_of(gpus.into())?.info().memory, 4 << 30);

    assert!(matches!(DOUBLE.zeros(1 << 40), Err(Error::OutOfMemory { .. })));
    // GMRES outgrows this after a few iterations, and a later solve finds the memory free again.
    let small = Device::best_of(changed(|device| device.memory = 2 << 20))?;
    let (a, b) =
        (DeviceCsr::new(&small, &Stencil::poisson(&[100, 100])?)?, small.upload(&[1.0; 10_000])?);
    let failure = Gmres::new().solve(&a, &mut Identity, &b).unwrap_err();
    assert!(failure.to_string().contains("not enough memory"), "{failure}");
    Cg::new().solve(&a, &mut Identity, &b)?;
    assert!(
        matches!(Cg::new().solve(&a, &mut Identity, &DOUBLE.upload(&[1.0; 10_000])?).map_err(|f| f.to_string()), Err(text) if text.contains("different devices"))
    );
    Ok(())
}

/// Runs itself again with the OpenCL loader pointed at a folder that has no drivers.
#[test]
#[cfg(target_os = "linux")]
fn no_device_is_a_clear_error() {
    let empty = concat!(env!("CARGO_MANIFEST_DIR"), "/tests");
    if std::env::var("OCL_ICD_VENDORS").is_ok_and(|folder| folder == empty) {
        return assert!(
            Device::<f32>::new().unwrap_err().to_string().contains("no OpenCL device was found")
        );
    }
    let mut again = std::process::Command::new(std::env::current_exe().unwrap());
    let output =
        again.arg("no_device_is_a_clear_error").env("OCL_ICD_VENDORS", empty).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"), "{output:?}");
}

#[test]
fn a_null_space_is_honoured() -> Result<(), Error> {
    use zakros::singular::{NullSpace, Singular};
    // A ring long enough to be cut into pieces, a pair, and a node with no entries.
    let edges = (0..2500).map(|i| (i, (i + 1) % 2500)).chain([(2500, 2501)]);
    let entries = edges.flat_map(|(i, j)| [(i, i, 1.0), (j, j, 1.0), (i, j, -1.0), (j, i, -1.0)]);
    let laplacian = Csr::from_triplets(2503, 2503, entries)?;
    let (host, b) =
        (Singular::new(&laplacian, NullSpace::constants(&laplacian)?)?, random(2503, 1));
    let expected = Cg::new().solve(&host, &mut SparseCholesky::new(&host)?, &b)?;
    let (a, b) = (DeviceCsr::new(&DOUBLE, &host)?, DOUBLE.upload(&b)?);
    let found = Cg::new().rtol(1e-10).solve(&a, &mut DeviceAmg::new().build(&a)?, &b)?;
    assert!(distance(&found.x.download()?, &expected.x) < 1e-7);
    let [found, expected] =
        [found.report, expected.report].map(|report| report.null_space.unwrap());
    assert!(found.dimension == 3 && (found.share - expected.share).abs() < 1e-12);
    Ok(())
}
