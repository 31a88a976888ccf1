//! `type`: what a path can return.

use pleach_hir::{Origin, SequenceType, Standalone, Verdict, findings, words};
use pleach_ir::{Expr, Printer, ValueType, xpath::Version};
use pleach_paths::{At, Cardinality, Described, Inferred, Label, Precision, View};
use serde_json::{Value, json};

use crate::{Answer, Exit, Result, Session, bail};

/// The most lines that what the results hold may take.
const LISTING_HEIGHT: usize = 64;
/// A type with more characters, or more of a schema's names, is left to the listing.
const LONG_TYPE: usize = 240;
const MOST_NAMES: usize = 6;

/// It keeps its session, since only the text for people needs the further questions that it asks.
pub struct Inference<'a> {
    session: &'a Session<'a>,
    at: At,
    expr: Expr,
    cardinality: Cardinality,
    pub value_type: Option<ValueType>,
    /// In the standard's notation.
    pub sequence_type: String,
    /// The type of the nodes, if it gives nodes.
    pub inferred: Option<Inferred>,
    /// A smallest valid document in which it selects something, if one was asked for.
    pub example: Option<String>,
}

pub fn infer<'a>(
    session: &'a Session<'a>,
    xpath: &str,
    at: Option<&str>,
    with_example: bool,
) -> Result<Inference<'a>> {
    let (argument, context) =
        (session.argument::<Expr>(xpath)?, at.map(|it| session.context(it)).transpose()?);
    let at = context.as_ref().map_or(At::Document, |it| At::Nodes(it.value.clone()));
    let (db, env) = (&session.db, &session.env);
    let mut found =
        session.described(&argument, &env.analyze(db, |it| it.check(&at, &argument.value)));
    let value_type = argument.value.value_type(&env.definitions);
    let cardinality = env.analyze(db, |it| it.cardinality(&at, &argument.value));
    let mut sequence_type = SequenceType::any();
    if let Some(body) = argument.map.faithful(argument.value.id) {
        let context = context.as_ref().and_then(|it| it.map.faithful(it.value.id));
        let expression = Standalone { at: context, body, queries: session.queries() };
        let site = findings::values::Site {
            path: &argument.path,
            text: &argument.text,
            tree: body,
            map: &argument.map,
            namespaces: &env.namespaces,
            origin: env.input.origin,
        };
        findings::values::add_to(&mut found, &site, &env.check_values(db, &expression));
        sequence_type = env.sequence_type(db, &expression, &argument.value, || cardinality);
    }
    session.tell(found);
    let sequence_type = sequence_type.written(&env.namespaces);

    let expr = argument.value;
    let mut it = Inference {
        session,
        at,
        expr,
        cardinality,
        value_type,
        sequence_type,
        inferred: None,
        example: None,
    };
    it.inferred = (value_type == Some(ValueType::Nodes)).then(|| it.infer(View::Full));
    if with_example && it.exit() != Exit::No {
        it.example = it.find_example();
    }
    Ok(it)
}

impl Answer for Inference<'_> {
    fn text(&self) -> String {
        let mut text = match &self.inferred {
            Some(inferred) => self.describe(inferred),
            None if self.value_type.is_none() || self.session.version() != Version::Pleach => {
                format!("{}\n", self.sequence_type)
            }
            None => format!(
                "{}\n# sequence type: {}\n",
                atomic_name(self.value_type),
                self.sequence_type
            ),
        };
        text.extend(self.example.iter().map(|example| format!("\n{}\n", example.trim_end())));
        text
    }

    fn json(&self) -> Vec<Value> {
        let mut object = match &self.inferred {
            Some(inferred) => self.nodes_as_json(inferred),
            None => json!({
                "type": atomic_name(self.value_type),
                "definitions": "",
                "exact": self.value_type.is_some(),
                "empty": false,
                "names": self.value_type.map(|_| json!([])),
            }),
        };
        object["sequence_type"] = json!(self.sequence_type);
        object["example"] = json!(self.example);
        vec![object]
    }

    fn exit(&self) -> Exit {
        match self.inferred {
            Some(Inferred { empty: true, .. }) => Exit::No,
            Some(Inferred { precision: Precision::TooComplex, .. }) => Exit::Failed,
            _ => Exit::Done,
        }
    }
}

impl Inference<'_> {
    fn infer(&self, view: View) -> Inferred {
        self.session
            .env
            .analyze(&self.session.db, |analysis| analysis.infer(&self.at, &self.expr, view))
    }

    /// The type to lead with, with its summary. It is the declared view's where that has any
    /// result, and comes with what must then be said of wildcards.
    fn leading(&self, full: &Inferred) -> (Inferred, &'static str) {
        let (db, env) = (&self.session.db, &self.session.env);
        let summarized =
            |view| env.analyze(db, |it| it.summarizing().infer(&self.at, &self.expr, view));
        if full.empty {
            return (full.clone(), "");
        }
        match summarized(View::Declared) {
            declared if declared.empty => (summarized(View::Full), "; only in wildcard content"),
            declared if declared.described == full.described => (declared, ""),
            declared => (declared, "; wildcard content may add more"),
        }
    }

    /// The type, its helper definitions, remarks as a comment, and what the results hold.
    fn describe(&self, full: &Inferred) -> String {
        let env = &self.session.env;
        let (inferred, wildcards) = self.leading(full);
        let (shown, precision) = inferred.shown();
        let printed = self.session.print(shown);
        let nodes = inferred.summary.as_ref().map_or(&[][..], |it| &it.nodes);
        let listing = env.listing().results(nodes, LISTING_HEIGHT);
        let repeats_alias = !env.input.schemas.is_empty() && shown.names().count() > MOST_NAMES;
        let mut text = if listing.is_some() && (repeats_alias || printed.text.len() > LONG_TYPE) {
            let kinds = words::count(nodes.len(), "kind");
            format!("# {kinds} of node, whose type `--format json` prints in full\n")
        } else {
            format!("{}\n{}", printed.text, printed.definitions)
        };

        let precision = match precision {
            _ if inferred.empty => "exact",
            Precision::Exact => "exact",
            Precision::AtMost => "at most",
            Precision::TooComplex => {
                "at most: the work limit was reached, and `--max-work` raises it"
            }
        };
        let results = match self.cardinality {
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
        text += &format!("\n# sequence type: {}\n", self.sequence_type);
        text.extend(listing.map(|listing| format!("\n{listing}\n")));
        text
    }

    fn nodes_as_json(&self, inferred: &Inferred) -> Value {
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

    /// The type to draw in a diagram.
    pub fn drawn(&self) -> Result<Described> {
        let Some(full) = &self.inferred else {
            bail!(
                "only nodes have a diagram, and this is of type `{}`",
                atomic_name(self.value_type)
            )
        };
        Ok(self.leading(full).0.described)
    }

    fn find_example(&self) -> Option<String> {
        let why = match self.session.env.example(&self.session.db, &self.at, &self.expr) {
            Verdict::Found(witness) => return Some(witness.document),
            Verdict::Impossible => "there is none",
            Verdict::Unknown => findings::UNKNOWN_CONDITION,
            Verdict::TooComplex => "the work limit was reached; `--max-work` raises it",
        };
        self.session.cx.note(format!("no example was found: {why}"));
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
