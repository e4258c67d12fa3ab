//! What the caller knows that a file may not say.

/// What a file is opened for. It picks among several variables, and tells triplets from columns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wanted {
    /// A matrix, and any right side that is stored with it.
    Matrix,
    /// One or more vectors. In a file that holds a whole system, these are its right sides.
    RightSide,
    /// One or more vectors, as the columns of an array.
    Vectors,
    /// A matrix if the file holds one, and otherwise vectors.
    Either,
}

/// The index of the first row and column in a table of triplets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum IndexBase {
    /// As in C and Python.
    Zero,
    /// As in Fortran and MATLAB.
    One,
}

/// What a comma means in a text table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Comma {
    /// `1,5` is one and a half.
    Decimal,
    /// `1,5` is two numbers.
    Separator,
}

/// How a text table lays out a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// Every line is an entry: its row, its column and its value.
    Triplets,
    /// Every line is a row.
    Dense,
}

/// Settles what a file leaves open. Messages name each field as the commands spell it, so
/// `--index-base` is [`index_base`](Self::index_base). A field that a format has no use for is
/// ignored, but for `variable`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// The variable, or the member of an archive, to read from a file that holds several.
    pub variable: Option<String>,
    /// Where the indices of triplets start.
    pub index_base: Option<IndexBase>,
    /// What a comma in a text table means.
    pub comma: Option<Comma>,
    /// Whether a text table lists triplets or rows.
    pub layout: Option<Layout>,
    /// Whether a PETSc file is in single precision. Without this, a scalar of eight bytes is read as
    /// a real double, since the file does not tell it from a complex single.
    pub petsc_single: bool,
    /// The bytes that compressed data may unpack to, beyond 100 for each byte read. 128 MiB by default.
    pub unpack_limit: u64,
    /// Whether [`Reader::open`](crate::Reader::open) passes over a file several times in place of holding
    /// it in memory. With [`Reader::rows`](crate::Reader::rows), memory is then taken only for those rows.
    pub in_parts: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            variable: None,
            index_base: None,
            comma: None,
            layout: None,
            petsc_single: false,
            unpack_limit: 128 << 20,
            in_parts: false,
        }
    }
}
