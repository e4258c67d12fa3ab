//! What the user knows of the matrix beyond its entries: its null space, and its nodes.

use std::fmt::Display;
use std::path::Path;

use zakros::formats::Wanted;
use zakros::multigrid::block_size_of_places;
use zakros_cli::arguments::{Description, Reading};
use zakros_cli::failure::BadInput;
use zakros_cli::input::VectorFile;
use zakros_cli::output::is_stream;
use zakros_distributed::{
    DistributedChoice, DistributedCsr, DistributedVector, Layout, Transferable,
};

use crate::ending::together;
use crate::system::read_vectors;

/// Gives `a` its null space, and `choice` the block size and the near-null space.
pub fn describe<'c, T: Transferable>(
    (description, reading): (&Description, &Reading),
    a: &mut DistributedCsr<T>,
    mut choice: DistributedChoice<'c, T>,
) -> Result<DistributedChoice<'c, T>, BadInput> {
    if description.files().any(is_stream) {
        return Err(BadInput("every rank reads the input, so it cannot be standard input".into()));
    }
    let layout = &a.column_layout().clone();
    let open = |path: &Path| {
        together(layout.world(), VectorFile::open_with(path, Wanted::Vectors, reading))
    };
    match &description.null_space {
        None => {}
        Some(word) if word.as_os_str() == "constant" => *a = a.with_constant_null_space()?,
        Some(path) => {
            let vectors = read_vectors(layout, open(path)?, "columns")?;
            *a = a.with_null_space(&vectors, &vectors).map_err(|cause| blame(path, cause))?;
        }
    }
    let mut block_size = description.block_size;
    if let Some(path) = &description.coordinates {
        let (places, dimension) =
            together(layout.world(), open(path)?.read_places(layout.total()))?;
        let size = *block_size
            .get_or_insert_with(|| block_size_of_places(&places, dimension, layout.total()));
        let modes = modes(layout, (&places, dimension), size);
        choice = choice.near_null_space(modes.map_err(|BadInput(cause)| blame(path, cause))?);
    } else if let Some(path) = &description.near_null_space {
        choice = choice.near_null_space(read_vectors(layout, open(path)?, "columns")?);
    }
    Ok(match block_size {
        Some(size) => choice.block_size(size),
        None => choice,
    })
}

/// The rigid-body modes, from all the `places`: one for each node, or for each unknown.
fn modes<T: Transferable>(
    layout: &Layout,
    (places, dimension): (&[f64], usize),
    block_size: usize,
) -> Result<Vec<DistributedVector<T>>, BadInput> {
    let (rows, n) = (places.len() / dimension, layout.total());
    let Some(each) = [1, block_size].into_iter().find(|each| rows.checked_mul(*each) == Some(n))
    else {
        let of_nodes = if block_size > 1 {
            format!(", or for each of the {} nodes", n / block_size)
        } else {
            String::new()
        };
        return Err(BadInput(format!(
            "the coordinates have {rows} rows, but need one for each of the {n} unknowns{of_nodes}"
        )));
    };
    let own: Vec<f64> =
        layout.own().flat_map(|i| &places[i / each * dimension..][..dimension]).copied().collect();
    Ok(layout.rigid_body_modes(&own, dimension, block_size)?)
}

fn blame(path: &Path, cause: impl Display) -> BadInput {
    BadInput(format!("{}: {cause}", path.display()))
}
