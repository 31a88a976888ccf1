//! `cargo xtask dist`: this platform's archive, wheel and VS Code extension, in `target/dist`.

mod archive;
mod build;
mod extension;
mod notices;
mod python;
mod trial;
mod wheel;

use std::path::PathBuf;

use anyhow::Result;

pub use self::extension::{extension, npm};

#[derive(clap::Args)]
pub struct Args {
    /// Leave out the VS Code extension, which needs Node.js
    #[arg(long)]
    archive_only: bool,
    /// Then install the archive and the wheel outside the checkout, and check an example with each
    #[arg(long = "try")]
    try_out: bool,
    /// Pack this binary instead of a release build
    #[arg(long, value_name = "FILE")]
    pleach: Option<PathBuf>,
}

const VERSION: &str = env!("CARGO_PKG_VERSION");

pub fn run(args: Args) -> Result<()> {
    let pleach = match args.pleach {
        Some(path) => std::path::absolute(path)?,
        None => build::release()?,
    };
    let notices = notices::text()?;
    let archive = archive::pack(&pleach, &notices)?;
    println!("{}", archive.display());
    let wheel = wheel::pack(&pleach, &notices)?;
    println!("{}", wheel.display());
    if !args.archive_only {
        println!("{}", extension(&pleach)?.display());
    }
    if args.try_out {
        trial::of_archive(&archive)?;
        trial::of_wheel(&wheel)?;
        trial::of_hooks(&wheel)?;
    }
    Ok(())
}

fn output_folder() -> PathBuf {
    crate::project_root().join("target").join("dist")
}
