//! `.npz`: a zip archive of `.npy` files, some of which may make up a SciPy sparse matrix.

use std::io::{self, Write};

use zakros_linalg_core::text::quoted;

use crate::archive::Member;
use crate::array::{self, Array, Entries, ONE, Order};
use crate::binary::Endian;
use crate::fault::{Fault, refuse};
use crate::item::Item;
use crate::npy::{self, Npy, write_npy_header};
use crate::numbers::{Numbers, PIECE, Values};
use crate::variables::Variables;
use crate::zip;

/// The arrays that `scipy.sparse.save_npz` writes.
const SPARSE_PARTS: [&str; 10] = [
    "format",
    "shape",
    "data",
    "indices",
    "indptr",
    "row",
    "col",
    "coords",
    "offsets",
    "_is_array",
];

pub fn is_npz(members: &[Member]) -> bool {
    !members.is_empty() && members.iter().all(|member| member.name.ends_with(".npy"))
}

pub fn read(members: &[Member]) -> Result<Variables, Fault> {
    let mut arrays = Arrays(Vec::new());
    for Member { name, bytes } in members {
        let name = name.trim_end_matches(".npy");
        arrays.0.push((name, Npy::parse(bytes.clone()).map_err(|fault| fault.in_part(name))?));
    }
    let mut variables = Variables::default();
    let layout = arrays.find("format").ok().and_then(Npy::word);
    let holds = |name: &str| arrays.find(name).is_ok();
    if let Some(layout) = &layout {
        variables.add("A", Ok(arrays.sparse(layout)?))?;
    } else if holds("indptr") || ["row", "col", "data"].into_iter().all(holds) {
        refuse!(
            Ambiguous,
            "it holds the arrays of a sparse matrix but no `format` to say how they are laid out; \
             save the matrix with scipy.sparse.save_npz"
        );
    }
    for (name, npy) in &arrays.0 {
        if layout.is_none() || !SPARSE_PARTS.contains(name) {
            variables.add(name, npy.array())?;
        }
    }
    Ok(variables)
}

struct Arrays<'a>(Vec<(&'a str, Npy)>);

impl Arrays<'_> {
    fn find(&self, name: &str) -> Result<&Npy, Fault> {
        match self.0.iter().find(|array| array.0 == name) {
            Some((_, npy)) => Ok(npy),
            None => refuse!(Header, "the sparse matrix lacks its array `{name}`"),
        }
    }

    /// The shape and the items in C's order, of an array that must have `N` axes.
    fn take<const N: usize>(&self, name: &str) -> Result<([usize; N], Values), Fault> {
        let npy = self.find(name)?;
        let mut values = npy.values().map_err(|fault| fault.in_part(name))?;
        let Ok(shape) = <[u64; N]>::try_from(&npy.shape[..]) else {
            refuse!(Header, "`{name}` has {} axes, but needs {N}", npy.shape.len());
        };
        let shape = shape.map(|len| len as usize);
        if npy.is_fortran && N > 1 {
            let turned = |part: &Numbers| in_c_order(part, &shape);
            values = Values::new(turned(&values.re)?, values.im.as_ref().map(turned).transpose()?)?;
        }
        Ok((shape, values))
    }

    fn list(&self, name: &str) -> Result<Numbers, Fault> {
        Ok(self.take::<1>(name)?.1.re)
    }

    fn sparse(&self, layout: &str) -> Result<Array, Fault> {
        let shape = match self.list("shape")?.load()?[..] {
            [rows, cols] => array::shape(rows, cols)?,
            [len] => return self.sparse_vector(layout, len),
            ref axes => refuse!(Mismatch, "it has {} axes, but one or two are needed", axes.len()),
        };
        match layout {
            "csr" | "csc" => self.compressed(shape, layout == "csr"),
            "bsr" => self.blocks(shape),
            "dia" => self.diagonals(shape),
            "coo" => self.coordinates(shape),
            _ => refuse!(
                Header,
                "the layout is {}, but must be csr, csc, coo, bsr or dia",
                quoted(layout.as_bytes())
            ),
        }
    }

    /// A sparse array of one axis, as one row.
    fn sparse_vector(&self, layout: &str, len: f64) -> Result<Array, Fault> {
        let shape = array::shape(1.0, len)?;
        if layout == "csr" {
            return self.compressed(shape, true);
        }
        let cols = self.take::<2>("coords")?.1.re;
        let zeros = Numbers::new(cols.len, || {
            Box::new(|out| {
                out.resize(PIECE, 0.0);
                Ok(())
            })
        });
        let places = array::pair(shape, [zeros, cols], 0)?;
        Array::new(shape, Order::Listed(places), self.take::<1>("data")?.1)
    }

    fn compressed(&self, shape: (usize, usize), is_by_rows: bool) -> Result<Array, Fault> {
        let indices = self.list("indices")?;
        let places = array::expand(shape, is_by_rows, self.list("indptr")?, indices.clone(), 0)?;
        let mut values = self.take::<1>("data")?.1;
        if values.len() == indices.len {
            values.truncate(places.len);
        }
        Array::new(shape, Order::Listed(places), values)
    }

    fn coordinates(&self, shape: (usize, usize)) -> Result<Array, Fault> {
        let places = if self.find("coords").is_ok() {
            let ([_, count], both) = self.take("coords")?;
            array::pair(shape, [both.re.pick(0, 1, count), both.re.pick(count, 1, usize::MAX)], 0)?
        } else {
            array::pair(shape, [self.list("row")?, self.list("col")?], 0)?
        };
        Array::new(shape, Order::Listed(places), self.take::<1>("data")?.1)
    }

    fn blocks(&self, (rows, cols): (usize, usize)) -> Result<Array, Fault> {
        let ([count, height, width], mut values) = self.take("data")?;
        if rows.checked_rem(height) != Some(0) || cols.checked_rem(width) != Some(0) {
            refuse!(Header, "blocks of {height} x {width} do not tile a {rows} x {cols} matrix");
        }
        let (grid, indices) = ((rows / height, cols / width), self.list("indices")?);
        if indices.len != count {
            refuse!(Count, "there are {count} blocks for {} indices", indices.len);
        }
        let blocks = array::expand(grid, true, self.list("indptr")?, indices, 0)?;
        let places = Entries::new(move |visit| {
            blocks.each(&mut |[i, j], _| {
                let (top, left) = (i as usize * height, j as usize * width);
                let place = |k: usize| [(top + k / width) as u32, (left + k % width) as u32];
                (0..height * width).try_for_each(|k| visit(place(k), ONE))
            })
        })?;
        values.truncate(places.len);
        Array::new((rows, cols), Order::Listed(places), values)
    }

    /// Item `j` of each diagonal is in column `j`. Zeros are padding, and SciPy drops them too.
    fn diagonals(&self, (rows, cols): (usize, usize)) -> Result<Array, Fault> {
        let (([count, len], data), offsets) = (self.take("data")?, self.list("offsets")?.load()?);
        if offsets.len() != count || !offsets.iter().all(|offset| array::is_whole(offset.abs())) {
            refuse!(Count, "`offsets` must hold a whole number for each of the {count} diagonals");
        }
        let is_complex = data.is_complex();
        let entries = Entries::new(move |visit| {
            let mut next = data.feed();
            for k in 0..data.len() {
                let (j, value) = (k % len, next()?);
                let i = j as f64 - offsets[k / len];
                if j < cols && (0.0..rows as f64).contains(&i) && value != 0.0.into() {
                    visit([i as u32, j as u32], value)?;
                }
            }
            Ok(())
        })?;
        Ok(Array::listed((rows, cols), entries, is_complex))
    }
}

/// The items of an array whose first axis runs fastest, with its last axis running fastest.
fn in_c_order(items: &Numbers, shape: &[usize]) -> Result<Numbers, Fault> {
    let items = items.load()?;
    let step =
        |(rest, source): (usize, usize), &len: &usize| (rest / len, source * len + rest % len);
    Ok(Vec::from_iter((0..items.len()).map(|k| items[shape.iter().rev().fold((k, 0), step).1]))
        .into())
}

/// Writes a matrix as SciPy's CSR, with any right side as `b`. Vectors are the one array `x`.
pub fn write(out: &mut dyn Write, item: &Item, right_side: Option<&Item>) -> io::Result<()> {
    let mut members = Vec::new();
    let mut add = |name: &str, fill: &dyn Fn(&mut dyn Write) -> io::Result<()>| {
        let mut bytes = Vec::new();
        fill(&mut bytes).map(|()| members.push((format!("{name}.npy"), bytes)))
    };
    let a = &item.entries;
    if item.is_dense {
        add("x", &|out| npy::write(out, item))?;
    } else {
        add("format", &|out| {
            write_npy_header(out, "|S3", &[]).and_then(|()| out.write_all(b"csr"))
        })?;
        add("shape", &|out| write_indices(out, &[a.nrows() as u32, a.ncols() as u32]))?;
        add("indptr", &|out| write_indices(out, a.offsets()))?;
        add("indices", &|out| write_indices(out, a.indices()))?;
        add("data", &|out| {
            write_npy_header(out, npy::descr_of(item), &[a.nnz()])?;
            a.values().iter().try_for_each(|&value| item.write_value(out, value, Endian::Little))
        })?;
    }
    if let Some(b) = right_side {
        add("b", &|out| npy::write(out, b))?;
    }
    zip::write(out, &members)
}

fn write_indices(out: &mut dyn Write, indices: &[u32]) -> io::Result<()> {
    let size = if indices.iter().all(|&index| i32::try_from(index).is_ok()) { 4 } else { 8 };
    write_npy_header(out, &format!("<i{size}"), &[indices.len()])?;
    indices.iter().try_for_each(|&index| out.write_all(&u64::from(index).to_le_bytes()[..size]))
}
