//! From a path or a stream to a [`Reader`] of the array that is wanted.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::rc::Rc;

use zakros_linalg_core::matrix_market::{self, Error};

use crate::archive::{self, Member};
use crate::detect::{self, Found};
use crate::fault::{Fault, refuse};
use crate::format::Format;
use crate::input::{Budget, Input, text_of};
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
        Self::new(file, path.display(), wanted, &Options { variable, ..options.clone() })
    }

    /// Starts on any stream, which needs no buffer. `name` stands for it in messages.
    pub fn new(
        stream: impl Read + 'a,
        name: impl Display,
        wanted: Wanted,
        options: &Options,
    ) -> Result<Self, Error> {
        let budget = Budget::new(options.unpack_limit);
        let stream = budget.count(stream);
        Opening { name: &name.to_string(), wanted, options, budget: &budget, is_member: false }
            .open(stream)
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
    fn open<'a>(self, stream: Box<dyn Read + 'a>) -> Result<Reader<'a>, Error> {
        let in_file = |fault: Fault| fault.in_file(self.name);
        let variable = self.options.variable.as_deref();
        match self.contents(stream).map_err(in_file)? {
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
            .open(Box::new(Cursor::new(member.bytes)))
    }

    fn contents<'a>(self, stream: Box<dyn Read + 'a>) -> Result<Contents<'a>, Fault> {
        let (start, input) = Input::new(stream, self.budget)?.peek(detect::START)?;
        let (format, variables) = match detect::detect(start, self.wanted)? {
            Found::MatrixMarket => match &self.options.variable {
                Some(name) => {
                    refuse!(Mismatch, "it holds no `{name}`, only one array with no name")
                }
                None => return Ok(Contents::Stream(input.stream)),
            },
            Found::Tar => return self.archive(tar::read(input)?),
            Found::Zip => match zip::read(&input.rest()?, self.budget)? {
                members if npz::is_npz(&members) => (Format::Npz, npz::read(&members)?),
                members => return self.archive(members),
            },
            Found::Npy => {
                (Format::Npy, Variables::only(Npy::parse(&input.rest()?)?.array()?, Vec::new()))
            }
            Found::Matlab4 => (Format::Matlab, v4::read(&input.rest()?)?),
            Found::Matlab5 => (Format::Matlab, v5::read(&input.rest()?, self.budget)?),
            Found::Petsc => {
                (Format::Petsc, petsc::read(&input.rest()?, self.options.petsc_single)?)
            }
            Found::Boeing => (Format::HarwellBoeing, boeing::read(&text_of(input.rest()?))?),
            Found::Table => {
                (Format::Table, table::read(&text_of(input.rest()?), self.wanted, self.options)?)
            }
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
