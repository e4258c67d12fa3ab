//! `zakros gallery`.

use std::path::PathBuf;

use zakros::gallery::{Model, NAMES};

use crate::arguments::WRITTEN_HELP;
use crate::failure::{BadInput, Status};
use crate::input::describe;
use crate::output::{check_outputs, format_of, is_stream, print, write_matrix};

#[derive(clap::Args)]
pub struct Arguments {
    #[arg(value_name = "NAME:SIZE", help = format!("One of {NAMES}"))]
    name: String,
    #[arg(long, value_name = "FILE", help = format!("The file to write. {WRITTEN_HELP}"))]
    out: PathBuf,
}

pub fn run(Arguments { name, out }: &Arguments) -> Result<Status, BadInput> {
    let model: Model = name.strip_prefix("gallery:").unwrap_or(name).parse()?;
    check_outputs(&[Some(out)], &[])?;
    format_of(out)?;
    let a = zakros::ToCsr::to_csr(&model.build::<f64>()?)?;
    write_matrix(out, &a, &[])?;
    if !is_stream(out) {
        print(format_args!("wrote {}: {}", out.display(), describe(&a.into())))?;
    }
    Ok(Status::Success)
}
