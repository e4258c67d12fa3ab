//! From a path or a stream to a [`Reader`] of the array that is wanted.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::rc::Rc;

use zakros_linalg_core::matrix_market::{self, Error};

use crate::archive::{self, Member};
use crate::bytes::Bytes;
use crate::detect::{self, Found};
use crate::fault::{Fault, refuse};
use crate::format::Format;
use crate::input::{Budget, Input};
use crate::lines::Lines;
use crate::matlab::{v4, v5};
use crate::npy::Npy;
use crate::options::{Options, Wanted};
use crate::reader::{Body, Reader};
use crate::variables::{Named, Variables};
use crate::{boeing, npz, petsc, table, tar, zip};

/// Splits `FILE:NAME` into the file and the name of a variable in it.
///
/// A path that exists is never split, and nor is one whose `FILE` does not.
pub fn split_variable(path: &Path) -> (&Path, Option<&str>) {
    match path.to_str().and_then(|text| text.rsplit_once(':')) {
        Some((file, name)) if !path.exists() && Path::new(file).is_file() => {
            (Path::new(file), Some(name))
        }
        _ => (path, None),
    }
}

impl<'a> Reader<'a> {
    /// Opens a file, or with `FILE:NAME` one variable of it. Its format and any compression are told
    /// from its bytes, not from its name.
    pub fn open(path: impl AsRef<Path>, wanted: Wanted, options: &Options) -> Result<Self, Error> {
        let (path, variable) = split_variable(path.as_ref());
        let variable = variable.map(String::from).or_else(|| options.variable.clone());
        let file =
            if path.is_dir() { Err(io::ErrorKind::IsADirectory.into()) } else { File::open(path) };
        let file = file.map_err(|cause| Error::new(path.display(), None, cause.into()))?;
        let (name, options) =
            (&path.display().to_string(), &Options { variable, ..options.clone() });
        // A pipe can be read only once.
        let Some(about) = file.metadata().ok().filter(|about| options.in_parts && about.is_file())
        else {
            return Self::new(file, name, wanted, options);
        };
        let budget = &Budget::new(options.unpack_limit);
        budget.credit(about.len());
        Opening { name, wanted, options, budget, is_member: false }
            .open(Input::of(Bytes::of(file, about.len()), budget))
    }

    /// Starts on any stream, which needs no buffer. `name` stands for it in messages.
    pub fn new(
        stream: impl Read + 'a,
        name: impl Display,
        wanted: Wanted,
        options: &Options,
    ) -> Result<Self, Error> {
        let budget = Budget::new(options.unpack_limit);
        Opening { name: &name.to_string(), wanted, options, budget: &budget, is_member: false }
            .open(Input::new(budget.count(stream), &budget))
    }
}

#[derive(Clone, Copy)]
struct Opening<'o> {
    name: &'o str,
    wanted: Wanted,
    options: &'o Options,
    budget: &'o Rc<Budget>,
    is_member: bool,
}

enum Contents<'a> {
    /// Matrix Market text, which is read only once its scalar type is known.
    Stream(Box<dyn Read + 'a>),
    Variables(Format, Variables),
    Archive(Vec<Member>),
}

impl Opening<'_> {
    fn open<'a>(self, input: Result<Input<'a>, Fault>) -> Result<Reader<'a>, Error> {
        let in_file = |fault: Fault| fault.in_file(self.name);
        let variable = self.options.variable.as_deref();
        match input.and_then(|input| self.contents(input)).map_err(in_file)? {
            Contents::Stream(stream) => {
                let body = Body::Stream(Box::new(matrix_market::Reader::new(stream, self.name)?));
                Ok(Reader::of(self.name.into(), Format::MatrixMarket, body))
            }
            Contents::Variables(format, variables) => {
                let chosen = variables.choose(self.wanted, variable).map_err(in_file)?;
                let mut reader = self.variable(format, chosen.main)?;
                reader.right_side =
                    chosen.right_side.map(|b| self.variable(format, b).map(Box::new));
                reader.notes = chosen.notes;
                Ok(reader)
            }
            Contents::Archive(members) => {
                let (main, b) = archive::choose(members, self.wanted, variable).map_err(in_file)?;
                let mut reader = self.member(main, self.wanted)?;
                if let Some(b) = b {
                    reader.right_side = Some(self.member(b, Wanted::RightSide).map(Box::new));
                }
                Ok(reader)
            }
        }
    }

    fn variable<'a>(self, format: Format, (part, array): Named) -> Result<Reader<'a>, Error> {
        let name = part.map_or(self.name.into(), |part| format!("{}:{part}", self.name));
        let array = array.map_err(|fault| fault.in_file(&name))?;
        Ok(Reader::of(name, format, Body::Array(array)))
    }

    fn member<'a>(self, member: Member, wanted: Wanted) -> Result<Reader<'a>, Error> {
        let name = &format!("{}:{}", self.name, member.file_name());
        let layout = self.options.layout.filter(|_| wanted == self.wanted);
        let options = &Options { variable: None, layout, ..self.options.clone() };
        Opening { name, wanted, options, is_member: true, ..self }
            .open(Input::of(member.bytes, self.budget))
    }

    fn contents<'a>(self, input: Input<'a>) -> Result<Contents<'a>, Fault> {
        let (start, input) = input.peek(detect::START)?;
        let (format, variables) = match detect::detect(start, self.wanted)? {
            Found::MatrixMarket => match &self.options.variable {
                Some(name) => {
                    refuse!(Mismatch, "it holds no `{name}`, only one array with no name")
                }
                None => return Ok(Contents::Stream(input.stream)),
            },
            Found::Tar => return self.archive(tar::read(input.bytes()?)?),
            Found::Zip => match zip::read(input.bytes()?, self.budget)? {
                members if npz::is_npz(&members) => (Format::Npz, npz::read(&members)?),
                members => return self.archive(members),
            },
            Found::Npy => {
                (Format::Npy, Variables::only(Npy::parse(input.bytes()?)?.array()?, Vec::new()))
            }
            Found::Matlab4 => (Format::Matlab, v4::read(input.bytes()?)?),
            Found::Matlab5 => (Format::Matlab, v5::read(input.bytes()?, self.budget)?),
            Found::Petsc => {
                (Format::Petsc, petsc::read(input.bytes()?, self.options.petsc_single)?)
            }
            Found::Boeing => (Format::HarwellBoeing, of_text(input, &boeing::read)?),
            Found::Table => (
                Format::Table,
                of_text(input, &|text| table::read(text, self.wanted, self.options))?,
            ),
        };
        Ok(Contents::Variables(format, variables))
    }

    fn archive<'a>(self, members: Vec<Member>) -> Result<Contents<'a>, Fault> {
        if self.is_member {
            refuse!(Limit, "an archive inside an archive is not read; unpack the outer one first");
        } else if members.iter().any(|member| member.name == "xl/workbook.xml") {
            refuse!(
                Mismatch,
                "this is an Excel workbook, which is not read; save the sheet as CSV"
            );
        }
        Ok(Contents::Archive(members))
    }
}

fn of_text(
    input: Input<'_>,
    read: &dyn Fn(Lines) -> Result<Variables, Fault>,
) -> Result<Variables, Fault> {
    let text = Lines::new(input.bytes()?);
    text.check(read(text.clone()))
}
