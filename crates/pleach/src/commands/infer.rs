//! `pleach type`

use std::io::{self, Write};

use anyhow::{Result, bail};
use pleach_hir::{Origin, Verdict, findings};
use pleach_ir::{Expr, Pattern, Printer, ValueType};
use pleach_paths::{At, Cardinality, Inferred, Label, Precision, View};
use serde_json::json;

use crate::{
    exit::Exit,
    flags::{AtFlag, ScopeFlags},
    report,
    session::Session,
};

/// A named type is spelt out beside its name if it takes no more characters than this.
const SHORT_DEFINITION: usize = 160;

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

struct Question<'a> {
    session: &'a Session,
    at: &'a At,
    expr: &'a Expr,
}

pub fn run(args: Args) -> Result<Exit> {
    if let Some(stray) = &args.stray {
        bail!(
            "`type` takes one XPath, in quotes; if `{stray}` is a file, put `--schema` or `--like` before it"
        );
    }
    let session = Session::new(&args.scope)?;
    let argument = session.xpath(&args.xpath)?;
    let at = session.at(&args.at, At::Document)?;
    let (db, env, expr) = (&session.db, &session.env, &argument.value);
    session.report_findings(&argument, &env.analyze(db, |analysis| analysis.check(&at, expr)));

    let question = Question { session: &session, at: &at, expr };
    let value_type = expr.value_type(&env.definitions);
    let inferred = (value_type == Some(ValueType::Nodes)).then(|| question.infer(View::Full));
    let is_empty = inferred.as_ref().is_some_and(|it| it.empty);
    let example = (args.example && !is_empty).then(|| question.example()).flatten();

    let mut out = io::stdout().lock();
    match (args.format, &inferred) {
        (Format::Human, Some(inferred)) => write!(out, "{}", question.describe(inferred))?,
        (Format::Human, None) => writeln!(out, "{}", atomic_name(value_type))?,
        (Format::Json, _) => {
            let mut object = match &inferred {
                Some(inferred) => question.json(inferred),
                None => json!({
                    "type": atomic_name(value_type),
                    "definitions": "",
                    "exact": value_type.is_some(),
                    "empty": false,
                    "names": value_type.map(|_| json!([])),
                }),
            };
            object["example"] = json!(example);
            writeln!(out, "{object}")?;
        }
        (Format::Svg, Some(inferred)) => write!(out, "{}", question.diagram(inferred))?,
        (Format::Svg, None) => {
            bail!("only nodes have a diagram, and this is of type `{}`", atomic_name(value_type))
        }
    }
    if let Some(example) = example.filter(|_| args.format == Format::Human) {
        writeln!(out, "\n{}", example.trim_end())?;
    }
    Ok(match inferred {
        Some(Inferred { empty: true, .. }) => Exit::No,
        Some(Inferred { precision: Precision::TooComplex, .. }) => Exit::Failed,
        _ => Exit::Done,
    })
}

impl Question<'_> {
    fn infer(&self, view: View) -> Inferred {
        self.session
            .env
            .analyze(&self.session.db, |analysis| analysis.infer(self.at, self.expr, view))
    }

    /// The type to lead with, which is the declared view's where that has any result, and what
    /// must then be said of wildcards.
    fn leading(&self, full: &Inferred) -> (Inferred, &'static str) {
        if full.empty || self.session.env.input.schemas.is_empty() {
            return (full.clone(), "");
        }
        match self.infer(View::Declared) {
            declared if declared.empty => (full.clone(), "; only in wildcard content"),
            declared if declared.described == full.described => (declared, ""),
            declared => (declared, "; wildcard content may add more"),
        }
    }

    /// The type, then its helper definitions, then remarks as comments.
    fn describe(&self, full: &Inferred) -> String {
        let (db, env) = (&self.session.db, &self.session.env);
        let (shown, wildcards) = self.leading(full);
        let printed = self.session.print(&shown.described);
        let mut text = format!("{}\n{}", printed.text, printed.definitions);
        if let Pattern::Named(name, _) = &shown.described.pattern
            && let Some(body) =
                env.definitions.pattern(name).filter(|_| env.input.origin != Origin::Samples)
        {
            let body = Printer::new(&env.namespaces).pattern(body);
            text.extend((body.len() <= SHORT_DEFINITION).then(|| format!("# {name} = {body}\n")));
        }

        let precision = match shown.precision {
            _ if shown.empty => "exact",
            Precision::Exact => "exact",
            Precision::AtMost => "at most",
            Precision::TooComplex => {
                "at most: the work limit was reached, and `--max-work` raises it"
            }
        };
        let results = match env.analyze(db, |analysis| analysis.cardinality(self.at, self.expr)) {
            Cardinality::Zero => "no result",
            Cardinality::ExactlyOne => "exactly one result",
            Cardinality::AtMostOne => "at most one result",
            Cardinality::AtLeastOne => "at least one result",
            Cardinality::AnyNumber => "any number of results",
        };
        text += &format!("# {precision}; {results}{wildcards}");
        text.extend(
            (env.input.origin == Origin::Samples).then_some("; as far as the samples show"),
        );
        text + "\n"
    }

    fn json(&self, inferred: &Inferred) -> serde_json::Value {
        let printed = self.session.print(&inferred.described);
        let mut printer = Printer::new(&self.session.env.namespaces);
        let mut name = |label: &Label| match label {
            Label::Element(name) => Some(printer.element_name(name)),
            Label::Attribute(name) => Some(format!("@{}", printer.attribute_name(name))),
            _ => None,
        };
        let names = inferred
            .labels
            .as_ref()
            .map(|all| all.iter().filter_map(&mut name).collect::<Vec<_>>());
        json!({
            "type": printed.text,
            "definitions": printed.definitions,
            "exact": inferred.empty || inferred.precision == Precision::Exact,
            "empty": inferred.empty,
            "names": names,
        })
    }

    fn diagram(&self, full: &Inferred) -> String {
        let (env, described) = (&self.session.env, self.leading(full).0.described);
        let (pattern, helpers) = (&described.pattern, &described.helpers);
        pleach_ide::railroad(pattern, helpers, &env.definitions, &env.namespaces)
    }

    fn example(&self) -> Option<String> {
        let why = match self.session.env.example(&self.session.db, self.at, self.expr) {
            Verdict::Found(witness) => return Some(witness.document),
            Verdict::Impossible => "there is none",
            Verdict::Unknown => findings::UNKNOWN_CONDITION,
            Verdict::TooComplex => "the work limit was reached; `--max-work` raises it",
        };
        report::note(&format!("no example was found: {why}"));
        None
    }
}

fn atomic_name(value_type: Option<ValueType>) -> &'static str {
    match value_type {
        Some(ValueType::String) => "string",
        Some(ValueType::Number) => "number",
        Some(ValueType::Boolean) => "boolean",
        Some(ValueType::Nodes) | None => "unknown",
    }
}
