//! The parts of an operator add up to it.

use zakros_collocation::backend::RowValues;
use zakros_collocation::{
    CollocationOperator, Condition, Derivative, Equation, Face, Mesh, Problem,
};
use zakros_linalg_core::tensor::Block;
use zakros_linalg_core::{Error, ToCsr};

#[test]
fn the_terms_and_the_blocks_give_the_assembled_matrix() -> Result<(), Error> {
    let equation = Equation::laplacian(2).term(Derivative::X, |x: f64, y: f64| x + y * y);
    let mesh = Mesh::from_nodes(vec![vec![0.0, 0.3, 1.0, 1.2], vec![0.0, 0.4, 1.0]])?;
    let problem = Problem::new(mesh, equation).boundary(Face::Y_MAX, Condition::neumann(0.0));
    let operator = CollocationOperator::<f64>::new(&problem)?;
    let (parts, assembled) = (operator.parts(), operator.to_csr()?);
    let (all, local) = (parts.unknowns(), Block::of_shape(parts.unknowns().shape()));
    let at = |field: &RowValues<f64>, p: [usize; 3]| {
        field.values[(0..3).map(|axis| p[axis] * field.strides[axis]).sum::<usize>()]
    };
    for (column, q) in local.indices().enumerate() {
        let (mut product, single) =
            (vec![f64::NAN; all.count()], all.index(column).map(|k| k..k + 1));
        parts.apply_block(&Block(single), &[1.0], &all, &mut product)?;
        for (row, p) in local.indices().enumerate() {
            let mut entry = 0.0;
            for (orders, coefficient) in parts.terms() {
                let factor =
                    |axis: usize| Ok(parts.derivative(axis, orders[axis])?.get(p[axis], q[axis]));
                entry +=
                    at(&coefficient, p) * (0..3).map(factor).product::<Result<f64, Error>>()?;
            }
            for found in [at(&parts.row_scales(), p) * entry, product[row]] {
                assert!((found - assembled.get(row, column)).abs() < 1e-13);
            }
        }
    }
    assert!(parts.is_neumann(Face::Y_MAX) && !parts.is_neumann(Face::X_MAX));
    assert!(parts.apply_block(&all.with(1, 0..9), &[0.0; 36], &all, &mut [0.0; 24]).is_err());
    Ok(())
}
