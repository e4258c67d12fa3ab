//! Orders of elimination that keep the factors sparse.

mod compressed;
mod dissection;
mod separator;
mod weighted;

pub(super) use compressed::Compressed;
pub(super) use dissection::dissection;

use crate::Error;
use crate::kernels::memory;
use crate::sparse::Lists;

/// The vertices by approximate minimum fill (Rothberg and Eisenstat, 1998), from the feral-amf crate.
/// Those of a degree over `10 sqrt(n)` are set aside, and come last.
///
/// `edges` has the neighbours of each vertex, ascending.
pub(super) fn minimum_fill(edges: &Lists) -> Result<Vec<u32>, Error> {
    let n = edges.len();
    let failure =
        |cause: &str| Error::Backend(format!("the ordering of the matrix failed: {cause}"));
    if edges.entries() == 0 {
        return Ok((0..n as u32).collect());
    } else if 2 * edges.entries() + n > i32::MAX as usize {
        return Err(failure("it has over a billion entries"));
    }
    let offsets = memory::tabulate(n + 1, 1, |v| edges.span(0..v).end as i32)?;
    let indices = memory::tabulate(edges.entries(), 1, |k| edges.indices()[k] as i32)?;
    let pattern = feral_amf::CscPattern { n, col_ptr: &offsets, row_idx: &indices };
    let order = feral_amf::amf_order(&pattern).map_err(|cause| failure(&cause.to_string()))?;
    Ok(order.into_iter().map(|v| v as u32).collect())
}
