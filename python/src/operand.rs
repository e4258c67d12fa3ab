//! What can stand as an operator or a preconditioner: a matrix, one of our own preconditioners, or a
//! Python function.

use std::any::Any;
use std::sync::{Arc, Mutex, MutexGuard};

use numpy::{IntoPyArray, PyArray1};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use zakros::kernels::memory;
use zakros::singular::{NullSpace, Singular};
use zakros::{Error, Operator, Preconditioner, Vector};

use crate::arrays::{Number, copied, rows, with_type_of};
use crate::host::{self, Function, Host};
use crate::stored::Stored;

pub type Boxed<T> = Box<dyn Operator<Vector = [T]>>;

/// Waits for a solver that another thread is using. One that has panicked is not used again.
pub fn lock<S: ?Sized>(solver: &Mutex<S>) -> Result<MutexGuard<'_, S>, Error> {
    solver.lock().map_err(|_| Error::Invalid("this object has had a fault; make a new one".into()))
}

/// A preconditioner that is set up, of any of the four types.
#[pyclass(frozen)]
pub struct Built(Box<dyn Any + Send + Sync>);

#[derive(Clone)]
struct Inverse<T: Number> {
    size: usize,
    m: Arc<Mutex<dyn Preconditioner<[T]> + Send>>,
}

impl Built {
    pub fn new<T: Number>(size: usize, m: Box<dyn Preconditioner<[T]> + Send>) -> Self {
        Self(Box::new(Inverse { size, m: Arc::new(Mutex::new(m)) }))
    }

    fn inverse<T: Number>(&self) -> PyResult<Inverse<T>> {
        self.0.downcast_ref().cloned().ok_or_else(|| PyTypeError::new_err("the types differ"))
    }
}

impl<T: Number> Operator for Inverse<T> {
    type Vector = [T];

    fn nrows(&self) -> usize {
        self.size
    }

    fn ncols(&self) -> usize {
        self.size
    }

    fn apply(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        lock(&self.m)?.apply(x, y)
    }

    fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        lock(&self.m)?.apply_adjoint(x, y)
    }
}

/// Applies a preconditioner, or its adjoint.
#[pyfunction]
pub fn apply<'py>(m: &Built, r: &Bound<'py, PyAny>, adjoint: bool) -> PyResult<Bound<'py, PyAny>> {
    with_type_of!(r, |T| {
        let (py, m, r) = (r.py(), m.inverse::<T>()?, copied::<T>(r)?);
        let z = host::run(py, move |_| {
            let mut z = memory::zeros(m.size)?;
            if adjoint { m.apply_adjoint(&r, &mut z) } else { m.apply(&r, &mut z) }.map(|()| z)
        })?;
        Ok(PyArray1::from_vec(py, z).into_any())
    })
}

/// Python functions for the product and its adjoint. Each returns an array of the type that it gets.
struct Functions {
    shape: [usize; 2],
    product: Function,
    adjoint: Option<Function>,
    host: Host,
}

/// [`Functions`] on one type of vector.
struct Products<T>(Functions, std::marker::PhantomData<T>);

impl<T: Number> Products<T> {
    fn call(&self, function: &Function, x: &[T], y: &mut [T]) -> Result<(), Error> {
        // The function gets an array of its own, which it may keep or change.
        let (function, x) = (function.clone(), x.to_vec());
        let call = move |py: Python<'_>| copied(&function.bind(py).call1((x.into_pyarray(py),))?);
        let image: Vec<T> = self.0.host.call(call)?;
        Error::check_size("the function's result", y.len(), image.len()).map(|()| y.set(&image))
    }
}

impl<T: Number> Operator for Products<T> {
    type Vector = [T];

    fn nrows(&self) -> usize {
        self.0.shape[0]
    }

    fn ncols(&self) -> usize {
        self.0.shape[1]
    }

    fn apply(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        self.call(&self.0.product, x, y)
    }

    fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<(), Error> {
        let fault =
            "the method needs an adjoint; pass a LinearOperator with `rmatvec`, not a function";
        self.call(self.0.adjoint.as_ref().ok_or(Error::Invalid(fault.into()))?, x, y)
    }
}

/// An operator as the Python side passes it.
#[derive(FromPyObject)]
pub enum Operand<'py> {
    Stored(Bound<'py, Stored>),
    Built(Bound<'py, Built>),
    /// The shape, the product, its adjoint, and the vectors of a null space.
    Functions([usize; 2], Py<PyAny>, Option<Py<PyAny>>, Option<Bound<'py, PyAny>>),
}

/// An operator on its way to a job, which supplies the host.
pub type Pending<T> = Box<dyn FnOnce(&Host) -> Result<Boxed<T>, Error> + Send>;

impl Operand<'_> {
    pub fn pending<T: Number>(self) -> PyResult<Pending<T>> {
        fn ready<T: Number>(a: impl Operator<Vector = [T]> + Send + 'static) -> Pending<T> {
            Box::new(|_| Ok(Box::new(a)))
        }
        let (shape, product, adjoint, null_space) = match self {
            Self::Stored(a) => return a.get().matrix().map(ready),
            Self::Built(m) => return m.get().inverse().map(ready),
            Self::Functions(shape, product, adjoint, vectors) => (shape, product, adjoint, vectors),
        };
        let null_space = null_space.as_ref().map(rows::<T>).transpose()?;
        Ok(Box::new(move |host| {
            let (product, adjoint) = (Arc::new(product), adjoint.map(Arc::new));
            let functions = Functions { shape, product, adjoint, host: host.clone() };
            let a = Products::<T>(functions, std::marker::PhantomData);
            Ok(match null_space {
                Some(vectors) => Box::new(Singular::new(a, NullSpace::spanned_by(&vectors)?)?),
                None => Box::new(a),
            })
        }))
    }
}

/// Whether it acts like a Hermitian matrix on two random vectors. `like` is an array of its type.
#[pyfunction]
pub fn is_hermitian(a: Operand<'_>, like: &Bound<'_, PyAny>) -> PyResult<bool> {
    with_type_of!(like, |T| {
        let a = a.pending::<T>()?;
        host::run(like.py(), move |host| zakros::choice::looks_hermitian(&a(host)?))
    })
}
