//! `pleach type`

use pleach_commands::{Answer, Exit, Listener, Result, bail, infer::infer};

use crate::{
    flags::{self, AtFlag, ScopeFlags},
    terminal::Terminal,
};

#[derive(clap::Args)]
pub struct Args {
    /// An XPath expression.
    #[arg(allow_hyphen_values = true)]
    xpath: String,
    /// A slip for `--like` or `--schema`, since `query` takes a document here.
    #[arg(hide = true)]
    stray: Option<String>,
    /// Add a smallest valid document in which the path selects something.
    #[arg(long)]
    example: bool,
    /// How to print the type; `svg` draws a railroad diagram.
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    at: AtFlag,
    #[command(flatten)]
    scope: ScopeFlags,
}

#[derive(clap::ValueEnum, Clone, Copy, Default, PartialEq)]
enum Format {
    #[default]
    Human,
    Json,
    Svg,
}

pub fn run(terminal: &Terminal, args: Args) -> Result<Exit> {
    if let Some(stray) = &args.stray {
        bail!(
            "`type` takes one XPath, in quotes; if `{stray}` is a file, put `--schema` or `--like` before it"
        );
    }
    // The process is about to end, and freeing a large schema would only delay that.
    let session = std::mem::ManuallyDrop::new(args.scope.session(terminal)?);
    let inference = infer(&session, &args.xpath, args.at.at.as_deref(), args.example)?;
    match args.format {
        Format::Human => terminal.answer(&inference, flags::Format::Human),
        Format::Json => terminal.answer(&inference, flags::Format::Json),
        Format::Svg => {
            let (it, env) = (inference.drawn()?, &session.env);
            let svg =
                pleach_ide::railroad(&it.pattern, &it.helpers, &env.definitions, &env.namespaces);
            terminal.output(svg.as_bytes())?;
            Ok(inference.exit())
        }
    }
}
