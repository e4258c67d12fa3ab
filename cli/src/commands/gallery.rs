//! `zakros gallery`.

use std::path::PathBuf;

use zakros::gallery::{Model, NAMES};
use zakros::matrix_market;

use crate::failure::{BadInput, Status};
use crate::input::describe;
use crate::output::{as_io, check_outputs, is_stream, print, to_stdout};

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(value_name = "NAME:SIZE", help = format!("One of {NAMES}"))]
    name: String,
    /// The file to write: gzipped if it ends in .gz, and standard output for -
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
}

pub fn run(Arguments { name, out }: &Arguments) -> Result<Status, BadInput> {
    let model: Model = name.strip_prefix("gallery:").unwrap_or(name).parse()?;
    check_outputs(&[Some(out)], &[])?;
    let a = zakros::ToCsr::to_csr(&model.build::<f64>()?)?;
    if is_stream(out) {
        to_stdout(|stream| matrix_market::write_to(stream, &a).map_err(as_io))?;
    } else {
        matrix_market::write(out, &a)?;
        print(format_args!("wrote {}: {}", out.display(), describe(&a.into())))?;
    }
    Ok(Status::Success)
}
