//! Source text in, text out; and the evaluator as the judge of what the analysis claims.

use pleach_eval::{Matcher, Plan, StaticContext, Value};
use pleach_ir::{Expr, Pattern, Printer};
use pleach_lower::fixture::File;
use pleach_paths::{Analysis, At, Described, Inferred, Input, Precision, Search, View};
use pleach_xml::{Document, Node, Tree};

pub const CONTACTS: &str = "
type Contacts = contacts{Person*}
type Person   = person{@id, Name, Email*, Tel?}
type Name     = name{first{text}, last{text}}
type Email    = email{text}
type Tel      = tel{text}
input Contacts
";

pub struct World {
    pub source: String,
    pub file: File,
    input: Input,
}

impl World {
    pub fn new(source: &str) -> World {
        let file = File::new(source);
        let input = Input::new(file.input().unwrap_or(&Pattern::AnyElement), &file.definitions);
        World { source: source.to_owned(), file, input }
    }

    pub fn analysis(&self) -> Analysis<'_> {
        Analysis::new(&self.input, &self.file.definitions)
    }

    pub fn infer(&self, path: &str) -> Inferred {
        self.analysis().infer(&At::Document, &self.file.expr(path), View::Full)
    }

    /// The type as hover shows it.
    pub fn show(&self, inferred: &Inferred) -> String {
        let prefix = match inferred.precision {
            Precision::Exact => "",
            Precision::AtMost => "at most ",
            Precision::TooComplex => "too complex: ",
        };
        let (pattern, helpers) = self.print(&inferred.described);
        format!("{prefix}{pattern}\n{helpers}").trim_end().to_owned()
    }

    /// The pattern, and declarations of its helpers.
    pub fn print(&self, described: &Described) -> (String, String) {
        let mut printer = Printer::new(&self.file.namespaces);
        let helpers = described
            .helpers
            .iter()
            .map(|(name, body)| format!("pattern {name} = {}\n", printer.pattern(body)));
        let helpers = helpers.collect();
        (printer.pattern(&described.pattern), helpers)
    }

    /// A matcher for the pattern as it is printed, which must parse and be well-formed.
    pub fn reparsed(&self, described: &Described) -> Matcher {
        let (pattern, helpers) = self.print(described);
        let source = format!("{}\n{helpers}", self.source);
        let file =
            File::try_new(&source).unwrap_or_else(|problems| panic!("{source}\n{problems:?}"));
        Matcher::new(&file.pattern(&pattern), &StaticContext::from(&file.definitions)).unwrap()
    }

    pub fn matcher(&self, pattern: &Pattern) -> Matcher {
        Matcher::new(pattern, &StaticContext::from(&self.file.definitions)).unwrap()
    }

    pub fn plan(&self, path: &Expr) -> Plan {
        Plan::new(path, &StaticContext::from(&self.file.definitions)).unwrap()
    }

    pub fn is_valid(&self, document: &Document) -> bool {
        let matcher = self.matcher(self.file.input().unwrap_or(&Pattern::AnyElement));
        matcher.is_match(document, &[matcher.subject(document)]).unwrap()
    }

    pub fn is_subtype(&self, left: &str, right: &str) -> bool {
        let search =
            self.analysis().value_outside(&self.file.pattern(left), &self.file.pattern(right));
        is_impossible(search)
    }

    pub fn is_contained(&self, at: &At, left: &str, right: &str) -> bool {
        is_impossible(self.analysis().only_left(at, &self.file.expr(left), &self.file.expr(right)))
    }

    pub fn are_equal(&self, left: &str, right: &str) -> bool {
        self.is_contained(&At::Anywhere, left, right)
            && self.is_contained(&At::Anywhere, right, left)
    }
}

pub fn is_impossible(search: Search) -> bool {
    assert_ne!(search, Search::TooComplex);
    search == Search::Impossible
}

pub fn parse(xml: &str) -> Document {
    Document::parse(xml).unwrap_or_else(|error| panic!("{xml}: {error:?}"))
}

pub fn select(plan: &Plan, document: &Document, context: Node) -> Vec<Node> {
    match plan.evaluate(document, context).unwrap() {
        Value::Nodes(nodes) => nodes,
        _ => panic!("not nodes"),
    }
}

/// The nodes that a pattern binds to `x`, in document order.
pub fn bound_to_x(matcher: &Matcher, document: &Document) -> Vec<Node> {
    let matches = matcher.matches(document, &[matcher.subject(document)]).unwrap();
    let column = matcher.variables().iter().position(|variable| &**variable == "x").unwrap();
    let mut nodes: Vec<_> =
        matches.into_iter().flat_map(|mut row| row.swap_remove(column)).collect();
    nodes.sort_by(|&a, &b| document.order(a, b));
    nodes.dedup();
    nodes
}

pub fn every_node(document: &Document) -> Vec<Node> {
    let nodes = std::iter::once(Node::ROOT).chain(document.descendants(Node::ROOT));
    nodes.flat_map(|node| std::iter::once(node).chain(document.attributes(node))).collect()
}

/// The seeds of a property test. `PLEACH_ROUNDS` multiplies their number.
pub fn seeds(count: u64) -> impl Iterator<Item = fastrand::Rng> {
    let rounds: u64 = std::env::var("PLEACH_ROUNDS").map_or(1, |rounds| rounds.parse().unwrap());
    (0..count * rounds).map(fastrand::Rng::with_seed)
}
