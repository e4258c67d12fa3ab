use zakros::collocation::{Equation, Mesh};
use zakros_multidomain::{Error, InterfaceRelaxation, Scheme, Subdomain};

use super::*;

/// An L of three squares, so that the fourth rank owns nothing.
fn corner(last_source: f64) -> Vec<Subdomain> {
    let square = |(x, y, elements, source): (f64, f64, usize, f64)| {
        let mesh = Mesh::uniform(&[[x, x + 1.0], [y, y + 1.0]], &[elements; 2]).unwrap();
        Subdomain::collocation(mesh, Equation::laplacian(2)).source(source).conductivity(1.0 + x)
    };
    [(0.0, 0.0, 6, 1.0), (1.0, 0.0, 5, 2.0), (0.0, 1.0, 4, last_source)].map(square).into()
}

pub fn relaxation_matches_the_serial_one(world: &World) -> Outcome {
    for scheme in [Scheme::Auto, Scheme::Geo, Scheme::Sco, Scheme::Rob] {
        let relaxation = InterfaceRelaxation::new().scheme(scheme).rtol(1e-6);
        let (serial, spread) = (
            relaxation.build(&corner(3.0))?.solve()?,
            relaxation.build_on(&corner(3.0), world)?.solve()?,
        );
        assert_eq!(serial.report(), spread.report());
        for (subdomain, point) in [[0.4, 0.5], [1.5, 0.3], [0.2, 1.6]].iter().enumerate() {
            let is_owned = subdomain % world.size() == world.rank();
            assert_eq!(spread.value(point).ok(), serial.value(point).ok().filter(|_| is_owned));
        }
    }
    let outcome = InterfaceRelaxation::new()
        .build_on(&corner(f64::NAN), world)
        .and_then(|mut solver| Ok(solver.solve()?));
    assert!(
        matches!(&outcome, Err(Error::Process(text)) if text.contains("in subdomain 3")),
        "{outcome:?}"
    );
    Ok(())
}
