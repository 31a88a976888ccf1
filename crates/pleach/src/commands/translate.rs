//! `pleach translate`

use std::io::{self, Write};

use anyhow::{Result, bail};
use pleach_hir::{Origin, reached_names};
use pleach_ir::Printer;
use pleach_paths::{At, Described, Untranslatable};
use serde_json::json;

use crate::{
    exit::{Exit, Reported},
    flags::{AtFlag, Format, ScopeFlags},
    report,
    session::Session,
};

#[derive(clap::Args)]
pub struct Args {
    /// An XPath expression that selects nodes.
    xpath: String,
    /// How to print the answer.
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    at: AtFlag,
    #[command(flatten)]
    scope: ScopeFlags,
}

pub fn run(args: Args) -> Result<Exit> {
    let session = Session::new(&args.scope)?;
    let argument = session.xpath(&args.xpath)?;
    let at = session.at(&args.at, At::Document)?;
    let described = match session.env.analyze(&session.db, |it| it.translate(&at, &argument.value))
    {
        Ok(described) => described,
        Err(Untranslatable::TooComplex) => {
            bail!("the work limit was reached; `--max-work` raises it")
        }
        Err(Untranslatable::Construct(id, construct)) => {
            let message = format!("no pattern can say this, as it holds {construct}");
            report::refusal(&message, &argument.location(id), &argument.text);
            return Err(Reported.into());
        }
    };
    let source = source_file(&session, described);
    match args.format {
        Format::Human => write!(io::stdout(), "{source}")?,
        Format::Json => writeln!(io::stdout(), "{}", json!({ "source": source }))?,
    }
    Ok(Exit::Done)
}

/// A `.pleach` file that stands by itself, and whose `match result` is the pattern.
pub(super) fn source_file(session: &Session, mut described: Described) -> String {
    let env = &session.env;
    let helpers = described.helpers.iter().map(|(_, helper)| helper);
    let mut reached =
        reached_names([&described.pattern].into_iter().chain(helpers), &env.definitions);
    let mut imports = String::new();
    for schema in &env.input.schemas {
        let before = reached.len();
        reached.retain(|(name, _)| schema.types.table.pattern(name).is_none());
        if reached.len() < before {
            let path = Printer::literal(&schema.path.to_string_lossy());
            imports += &format!("schema {} = {path}\n", schema.alias);
        }
    }
    // Types that were learned from samples are printed in any case.
    reached.retain(|(name, _)| {
        env.input.origin != Origin::Samples || env.input.definitions.pattern(name).is_none()
    });
    described.helpers.extend(reached);

    let printed = session.print(&described);
    let namespaces = session.own_namespaces(&[&printed.text, &printed.definitions]);
    pleach_syntax::format(&format!(
        "{namespaces}{imports}{}match result = {}\n",
        printed.definitions, printed.text
    ))
}
