//! `pleach translate`

use std::io::{self, Write};

use anyhow::{Result, bail};
use pleach_paths::{At, Untranslatable};
use serde_json::json;

use crate::{
    exit::{Exit, Reported},
    explain::Source,
    flags::{Format, QuestionFlags},
    session::Session,
};

#[derive(clap::Args)]
pub struct Args {
    /// An XPath expression that selects nodes.
    xpath: String,
    #[command(flatten)]
    flags: QuestionFlags,
}

pub fn run(args: Args) -> Result<Exit> {
    let session = Session::new(&args.flags.scope)?;
    let argument = session.xpath(&args.xpath)?;
    let at = session.at(&args.flags.at, At::Document)?;
    let described = match session.env.analyze(&session.db, |it| it.translate(&at, &argument.value))
    {
        Ok(described) => described,
        Err(Untranslatable::TooComplex) => {
            bail!("the work limit was reached; `--max-work` raises it")
        }
        Err(Untranslatable::Construct(id, construct)) => {
            let message = format!("no pattern can say this, as it holds {construct}");
            Source::argument(&argument, &session.env.namespaces).refuse(id, &message, &[]);
            return Err(Reported.into());
        }
    };
    let source = session.source_file(described);
    match args.flags.format {
        Format::Human => write!(io::stdout(), "{source}")?,
        Format::Json => writeln!(io::stdout(), "{}", json!({ "source": source }))?,
    }
    Ok(Exit::Done)
}
