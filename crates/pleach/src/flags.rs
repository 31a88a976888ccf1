//! The flags that several commands share.

use std::path::PathBuf;

use pleach_commands::{
    Answer, Choices, Exit, InputOptions, Result, ResultFormat, ResultOptions, Session,
};
use pleach_hir::Database;
use pleach_ir::{Symbol, xpath::Version};
use pleach_system::{OsSystem, System};
use pleach_xml::{Limits, XInclude};

use crate::{terminal::Terminal, wildcards};

/// What the documents look like.
#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Input type")]
pub struct InputFlags {
    /// The input type: a .dtd, .xsd, .rng or .rnc file, or the `input` of a .pleach file. With
    /// several schemas, a document follows one of them.
    #[arg(long, value_name = "FILE", conflicts_with = "like")]
    pub schema: Vec<PathBuf>,
    /// Which element is the root [default: any that the schema allows].
    #[arg(long, value_name = "NAME", requires = "schema")]
    pub root: Option<String>,
    /// Infer the input type from this sample, or folder of samples. Repeatable.
    #[arg(long, value_name = "XML")]
    pub like: Vec<PathBuf>,
}

impl InputFlags {
    pub fn options(&self) -> InputOptions {
        InputOptions {
            schemas: self.schema.clone(),
            root: self.root.clone(),
            like: wildcards::expand(&self.like),
        }
    }
}

/// What the names in an argument mean.
#[derive(clap::Args, Clone)]
pub struct ScopeFlags {
    /// Bind a prefix or, without one, set the default element namespace. Repeatable.
    #[arg(short, long = "namespace", value_name = "[PREFIX=]URI", value_parser = namespace)]
    pub namespaces: Vec<(Option<Symbol>, Symbol)>,
    /// Set $NAME to a string. Repeatable.
    #[arg(long = "var", value_name = "NAME=VALUE", value_parser = variable)]
    pub variables: Vec<(Symbol, Symbol)>,
    /// Give expressions the grammar and meaning of XPath 2.0, 3.0 or 3.1 [default: XPath 1.0's
    /// meaning, with Pleach's additions].
    #[arg(long = "xpath", id = "xpath_version", value_name = "VERSION", value_parser = version)]
    pub version: Option<Version>,
    #[command(flatten)]
    pub input: InputFlags,
    #[command(flatten)]
    pub limits: LimitFlags,
}

impl ScopeFlags {
    pub fn session<'a>(&self, terminal: &'a Terminal) -> Result<Session<'a>> {
        let (db, input) = (self.limits.database(), self.input.options());
        let session =
            Session::new(terminal.context(), db, &input, &self.namespaces, &self.variables)?;
        Ok(session.with_version(self.version.unwrap_or(Version::Pleach)))
    }
}

/// How a rule set is run.
#[derive(clap::Args)]
pub struct ChoiceFlags {
    /// Run only the patterns of this phase, or `#ALL` [default: the rule set's `defaultPhase`].
    #[arg(long, value_name = "ID")]
    phase: Option<String>,
    /// Give a global variable of the rules this value. Repeatable.
    #[arg(long = "var", value_name = "NAME=VALUE", value_parser = variable)]
    variables: Vec<(Symbol, Symbol)>,
}

impl ChoiceFlags {
    pub fn choices(&self) -> Choices {
        let variables =
            self.variables.iter().map(|(name, value)| (name.to_string(), value.to_string()));
        Choices { phase: self.phase.clone(), variables: variables.collect() }
    }
}

/// How documents are read, and how far Pleach goes.
#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Limits")]
pub struct LimitFlags {
    /// Expand the `xi:include` elements of documents.
    #[arg(long, help_heading = "Inclusions")]
    pub xinclude: bool,
    /// Add no `xml:base` and no `xml:lang` to included elements.
    #[arg(long, requires = "xinclude", help_heading = "Inclusions")]
    pub no_fixup: bool,
    /// Let documents read external entities and inclusions from this folder. Repeatable.
    #[arg(long, value_name = "DIR")]
    pub allow: Vec<PathBuf>,
    /// How deeply the elements of a document may nest.
    #[arg(long, value_name = "LEVELS", default_value_t = Limits::default().depth)]
    pub max_depth: usize,
    /// How much text a document's entities and inclusions may add, beyond ten times its own size.
    #[arg(long, value_name = "MB", default_value_t = Limits::default().expansion)]
    pub max_expansion: usize,
    /// How much work one question of the analysis may take.
    #[arg(long, value_name = "STEPS", default_value_t = pleach_paths::DEFAULT_BUDGET)]
    pub max_work: u64,
}

impl LimitFlags {
    /// A database that keeps to these limits.
    pub fn database(&self) -> Database {
        let mut db = Database::default();
        db.set_budget(self.max_work);
        let limits = Limits { depth: self.max_depth, expansion: self.max_expansion };
        db.set_reading(
            self.allow.iter().map(|folder| OsSystem.normalize(folder)).collect(),
            limits,
        );
        if self.xinclude {
            db.set_xinclude(if self.no_fixup {
                XInclude::ExpandWithoutFixup
            } else {
                XInclude::Expand
            });
        }
        db
    }
}

/// Those of the commands that answer a question about paths.
#[derive(clap::Args)]
pub struct QuestionFlags {
    /// How to print the answer.
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
    #[command(flatten)]
    pub at: AtFlag,
    #[command(flatten)]
    pub scope: ScopeFlags,
}

impl QuestionFlags {
    /// Prints the answer to a question, which gets the session and the path of `--at`.
    pub fn ask<A: Answer>(
        &self,
        terminal: &Terminal,
        question: impl FnOnce(&Session<'_>, Option<&str>) -> Result<A>,
    ) -> Result<Exit> {
        let session = self.scope.session(terminal)?;
        terminal.answer(&question(&session, self.at.at.as_deref())?, self.format)
    }
}

/// Those of the commands that run something on documents.
#[derive(clap::Args)]
pub struct ResultFlags {
    /// How to print the results.
    #[arg(long, value_enum, default_value_t)]
    format: ResultFormat,
    /// Stop after this many results.
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    limit: Option<u64>,
    /// Put the file's name before each result, or count each file by itself.
    #[arg(short = 'H', long)]
    with_filename: bool,
    /// Leave the file's name out, even where there are several.
    #[arg(long, conflicts_with = "with_filename")]
    no_filename: bool,
    /// Trust that the documents fit the schema, and skip the elements that can hold no result.
    #[arg(long)]
    assume_valid: bool,
    /// In CSV, leave a cell that starts with `=`, `+`, `-` or `@` as it is.
    #[arg(long)]
    allow_formulas: bool,
}

impl ResultFlags {
    pub fn options(&self, terminal: &Terminal) -> ResultOptions {
        let ResultFlags { format, limit, with_filename, no_filename, assume_valid, allow_formulas } =
            *self;
        let with_filename = (with_filename || no_filename).then_some(with_filename);
        ResultOptions {
            format,
            limit,
            with_filename,
            assume_valid,
            allows_formulas: allow_formulas,
            is_colored: terminal.is_colored(),
        }
    }
}

#[derive(clap::Args, Clone, Default)]
pub struct AtFlag {
    /// The context nodes, as a path from the document node.
    #[arg(long, value_name = "XPATH", help_heading = None)]
    pub at: Option<String>,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Human,
    Json,
}

/// A URI may hold `=`, but only after a `:` or `/`, which no prefix holds.
fn namespace(text: &str) -> Result<(Option<Symbol>, Symbol), String> {
    match text.split_once('=') {
        Some(("", uri)) => Ok((None, uri.into())),
        Some((prefix, _)) if prefix.starts_with("xmlns") => {
            Err("write `-n PREFIX=URI`, or `-n URI` for the default namespace".to_owned())
        }
        Some((prefix, uri)) if !prefix.contains([':', '/']) => {
            Ok((Some(prefix.into()), uri.into()))
        }
        _ => Ok((None, text.into())),
    }
}

fn version(text: &str) -> Result<Version, String> {
    Version::standard(text)
        .ok_or_else(|| "write 2.0, 3.0 or 3.1; without the flag, the meaning is 1.0's".to_owned())
}

fn variable(text: &str) -> Result<(Symbol, Symbol), String> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    Ok((name.trim_start_matches('$').into(), value.into()))
}
