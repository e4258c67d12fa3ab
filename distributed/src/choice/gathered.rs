//! Solves a small system on the first rank, by the serial `auto`, and tells the others the result.

use zakros::choice::{self, Matrix, MethodName, PreconditionerName};
use zakros_linalg_core::singular::NullSpace;
use zakros_linalg_core::solver::{Options, Removed};
use zakros_linalg_core::{Breakdown, Csr, Error, Operator, Reason, Report, Warning};

use super::corrector::report_of;
use super::vocabulary::{Outcome, System};
use crate::{DistributedCsr, DistributedVector, Transferable};

pub(super) fn solve<T: Transferable>(
    System { a, b, block_size, modes }: System<'_, T>,
    (options, settings): (Options, choice::Settings),
    x: &mut DistributedVector<T>,
) -> Result<Outcome, Error> {
    let (layout, world) = (a.column_layout(), a.row_layout().world());
    let (whole, whole_b, mut whole_x) = (on_first(a)?, b.gather_on_first()?, x.gather_on_first()?);
    let sides =
        a.carried().map(|both| Ok::<_, Error>([on_first(&both.right)?, on_first(&both.left)?]));
    let (sides, modes) = (sides.transpose()?, modes.iter().map(DistributedVector::gather_on_first));
    let modes = modes.collect::<Result<Vec<_>, _>>()?;
    let on_this_rank = || {
        let mut a = Matrix::from(whole);
        if let Some([right, left]) = sides {
            let [right, left] = [right, left].map(|basis| NullSpace::of_rows(&basis.transpose()?));
            a = a.with_null_space(right?.with_left(left?)?)?;
        }
        a = if let Some(size) = block_size { a.with_block_size(size)? } else { a };
        a = if modes.is_empty() { a } else { a.with_near_null_space(modes)? };
        let mut auto = choice::Choice::auto().options(options).settings(settings);
        let report = report_of(auto.solve_in_place(&a, &whole_b, &mut whole_x))?;
        let kept = auto.kept().expect("a solve with a report has made an attempt");
        let setup_time: std::time::Duration =
            auto.attempts().iter().map(|each| each.setup_time).sum();
        let names = [kept.method as usize as f64, kept.preconditioner as usize as f64];
        Ok([&names[..], &[setup_time.as_secs_f64()], &numbers_of(&report)?].concat())
    };
    let numbers = world.gather(&world.agree(if world.rank() == 0 {
        on_this_rank()
    } else {
        Ok(Vec::new())
    })?);
    let parts = layout.ranges().map(|range| whole_x.get(range).unwrap_or_default().to_vec());
    x.own = world.deal(&parts.collect::<Vec<_>>()).swap_remove(0);
    Ok(Outcome {
        method: MethodName::ALL[numbers[0] as usize],
        preconditioner: PreconditionerName::ALL[numbers[1] as usize].name(),
        setup_time: std::time::Duration::from_secs_f64(numbers[2]),
        why: "the system is small enough for one rank to solve it alone".into(),
        is_repartitioned: false,
        result: Ok(report_from(&numbers[3..])),
    })
}

/// The whole matrix on the first rank, and one with no rows on the others.
fn on_first<T: Transferable>(a: &DistributedCsr<T>) -> Result<Csr<T>, Error> {
    let (own, world) = (a.own_rows()?, a.row_layout().world());
    let lengths: Vec<u32> = own.offsets().windows(2).map(|ends| ends[1] - ends[0]).collect();
    let mut offsets = [world.gather_on_first(&lengths), vec![0]].concat();
    zakros_linalg_core::kernels::serial::counts_to_starts(&mut offsets);
    world.agree(Csr::new(
        a.ncols(),
        offsets,
        world.gather_on_first(own.indices()),
        world.gather_on_first(own.values()),
    ))
}

/// Every reason that `auto` ends with. Those that hold numbers take them from the arguments.
fn reasons(removed: Removed, row: usize) -> Vec<Reason> {
    use Reason::*;
    let breakdowns = [
        self::Breakdown::Lanczos,
        self::Breakdown::Pivot,
        self::Breakdown::Stabilisation,
        self::Breakdown::Singular,
    ];
    let plain =
        [Converged, SmallStep, LeastSquares, Rounding, IterationLimit, TimeLimit, Stagnation];
    let others = [
        Divergence,
        NonFinite,
        IndefiniteMatrix,
        IndefinitePreconditioner,
        Imbalance(removed),
        EmptyRow(row),
    ];
    plain.into_iter().chain(others).chain(breakdowns.map(Reason::Breakdown)).collect()
}

/// The report as numbers, in which NaN stands for `None`.
fn numbers_of(report: &Report) -> Result<Vec<f64>, Error> {
    let (removed, row) = match report.reason {
        Reason::Imbalance(removed) => (removed, 0),
        Reason::EmptyRow(row) => (Removed::new(0, 0.0), row),
        _ => (Removed::new(0, 0.0), 0),
    };
    let reason = reasons(removed, row).iter().position(|reason| *reason == report.reason);
    let reason = reason.ok_or_else(|| Error::Backend(report.reason.to_string()))?;
    let (dimension, share) =
        report.null_space.map_or((0, f64::NAN), |part| (part.dimension, part.share));
    let counts = [reason, removed.dimension, row, report.iterations, report.restarts, dimension];
    let sizes = [
        removed.share,
        share,
        report.residual_norm,
        report.relative_residual,
        report.estimated_error.unwrap_or(f64::NAN),
    ];
    let warnings = report.warnings.iter().flat_map(|warning| match *warning {
        Warning::FewDigits { error } => [0.0, error],
        Warning::BadlyScaled { backward_error } => [1.0, backward_error],
        Warning::StructurallySingular { row } => [2.0, row as f64],
        _ => [3.0, 0.0],
    });
    Ok(counts.map(|count| count as f64).into_iter().chain(sizes).chain(warnings).collect())
}

fn report_from(numbers: &[f64]) -> Report {
    let [reason, unbalanced, row, iterations, restarts, dimension] =
        std::array::from_fn(|k| numbers[k] as usize);
    let [imbalance, share, residual_norm, relative_residual, error] =
        std::array::from_fn(|k| numbers[6 + k]);
    let reason = reasons(Removed::new(unbalanced, imbalance), row).swap_remove(reason);
    let mut report = Report::measured(reason, iterations, residual_norm, 1.0);
    (report.restarts, report.relative_residual) = (restarts, relative_residual);
    report.estimated_error = Some(error).filter(|error| !error.is_nan());
    report.null_space = (!share.is_nan()).then(|| Removed::new(dimension, share));
    report.warnings.extend(numbers[11..].chunks(2).map(|pair| match pair[0] as usize {
        0 => Warning::FewDigits { error: pair[1] },
        1 => Warning::BadlyScaled { backward_error: pair[1] },
        2 => Warning::StructurallySingular { row: pair[1] as usize },
        _ => Warning::Unconfirmed,
    }));
    report
}
