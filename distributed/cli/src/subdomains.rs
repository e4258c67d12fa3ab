//! `zakros-mpi pde` on a file with several subdomains.

use zakros::collocation::Collocation;
use zakros::multidomain::{Failure, InterfaceRelaxation, Subdomain};
use zakros_cli::failure::{BadInput, Status};
use zakros_distributed::World;
use zakros_problem::Record;
use zakros_problem::{Part, ProblemFile};
use zakros_problem::{Piece, nodal_values};

use crate::ending::{on_first, report, timed, together};
use crate::pde::Arguments;

pub fn run(world: &World, arguments: &Arguments, file: &ProblemFile) -> Result<Status, BadInput> {
    let Arguments { elements, solver, scheme, stopping, .. } = arguments;
    let subdomain = |part: Part<'_>| {
        Ok(part.subdomain(part.mesh(elements)?, Collocation::new().solver(*solver)))
    };
    let subdomains: Vec<Subdomain> = together(world, file.parts().map(subdomain).collect())?;
    let mut record = Record::unstarted(
        subdomains.iter().map(Subdomain::unknowns).fold(0, usize::saturating_add),
    );
    record.method = scheme.name();

    let relaxation = file
        .relaxation(InterfaceRelaxation::new())
        .scheme(*scheme)
        .rtol(stopping.rtol)
        .max_iter(stopping.options().max_iter);
    let (built, outcome);
    (built, record.setup_seconds) = timed(world, || relaxation.build_on(&subdomains, world));
    (outcome, record.solve_seconds) = timed(world, || built?.solve());
    let solution = match outcome {
        Ok(solution) => solution,
        Err(Failure { solution: Some(solution), .. }) => *solution,
        Err(Failure { error, .. }) => return Err(file.blame(&error).into()),
    };
    record.tell(solution.report());
    record.estimated_error = solution.estimate().map(|estimate| estimate.error);
    record.warnings.extend(solution.warnings().iter().map(ToString::to_string));

    // The least and the greatest error, the first negated so that one maximum finds both.
    let (mut extremes, mut pieces) = ([f64::NEG_INFINITY; 2], Vec::new());
    for (index, (part, subdomain)) in file.parts().zip(&subdomains).enumerate() {
        let mesh = subdomain.mesh();
        let own = solution.piece(index).map(|u| nodal_values(u, mesh)).transpose();
        let exact = part
            .exact()
            .filter(|_| solution.piece(index).is_some())
            .map(|exact| nodal_values(&exact, mesh))
            .transpose();
        let (own, exact) = world.agree(own.and_then(|own| Ok((own, exact?))))?;
        for (u, exact) in own.iter().flatten().zip(exact.iter().flatten()) {
            extremes = [(extremes[0], exact - u), (extremes[1], u - exact)]
                .map(|(a, b)| if b > a || b.is_nan() { b } else { a });
        }
        if arguments.out.is_some() {
            let mut values = own
                .unwrap_or_else(|| vec![0.0; mesh.grid().iter().map(|axis| axis.len()).product()]);
            world.sum(&mut values);
            pieces.push(Piece::of_nodes(mesh.clone(), values));
        }
    }
    let [below, above] = extremes.map(|extreme| world.max(extreme));
    let error = if solution.floats() { 0.5 * (below + above) } else { below.max(above) };
    let is_known = file.parts().all(|part| part.exact().is_some());
    on_first(world, || arguments.out.iter().try_for_each(|out| Ok(out.save(&pieces)?)))?;
    report(world, &record, is_known.then_some(error), arguments.json)
}
