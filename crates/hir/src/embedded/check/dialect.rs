//! XPath that is well-formed, but wrong where it stands: in a pattern, in an older version, in a
//! static expression, or with a type or a literal that cannot work.

mod literals;
mod patterns;
mod statics;
mod types;

use pleach_embedded::{ExprId, Expression, Language, Role};
use pleach_flow::Parsed;
use pleach_ir::{FUNCTIONS_NAMESPACE, Name, NodeId, Signature, Symbol, xpath::Version};

use crate::{
    Code, Db, Diagnostic, File, Location, Severity, TextRange,
    embedded::{
        files, includers,
        items::{Declaration, placed},
        program::Linked,
    },
};

/// What one expression shows by itself. Most depend on the rest of the program for their verdict.
#[derive(PartialEq)]
enum Fault {
    Certain(Code, Severity, String),
    /// With what is wrong, if patterns are XSLT's.
    InPattern(String),
    Newer(Version),
    /// One that the standards use, such as `xs`.
    UnboundPrefix(Symbol),
    /// A name that only a schema could declare, with the message if none does.
    NeedsSchema(Name, String),
    /// A file that is read by this URI.
    Resource(Symbol),
    StaticVariable(Name),
    StaticCall(Name, usize),
    /// A global variable in its own declaration.
    Circular,
}

/// The faults of one expression, with their ranges in it.
struct Faults<'a> {
    source: &'a Expression,
    parsed: &'a Parsed,
    found: Vec<(TextRange, Fault)>,
}

impl Faults<'_> {
    fn range(&self, part: NodeId) -> TextRange {
        let whole = || TextRange::up_to(crate::TextSize::of(&*self.source.text));
        self.parsed.lowered.map.range(part).unwrap_or_else(whole)
    }

    fn at(&mut self, part: NodeId, fault: Fault) {
        self.found.push((self.range(part), fault));
    }

    /// On the name of a function or a variable.
    fn at_name(&mut self, part: NodeId, fault: Fault) {
        let name = self.parsed.lowered.map.name(part);
        self.found.push((name.unwrap_or_else(|| self.range(part)), fault));
    }
}

struct Judge<'db> {
    db: &'db dyn Db,
    linked: Linked<'db>,
    file: File,
    is_rules: bool,
    binding: Option<&'db str>,
}

pub(super) fn check<'db>(db: &'db dyn Db, linked: Linked<'db>, file: File) -> Vec<Diagnostic> {
    let is_rules = files::language(db, file) == Some(Language::Schematron);
    let mut roots = includers::roots(db, file).iter();
    let binding = roots.find_map(|&it| files::read(db, it).document.query_binding());
    let judge = Judge { db, linked, file, is_rules, binding };
    let mut all = literals::in_attributes(db, file);
    for declaration in linked.declarations_with(db, file) {
        for (id, range, fault) in faults(db, declaration) {
            let found = judge.verdict(declaration, *id, *range, fault);
            all.extend(found.map(|it| placed(declaration.map(db).text(*id), it)));
        }
    }
    all
}

impl<'db> Judge<'db> {
    fn verdict(
        &self,
        declaration: Declaration<'db>,
        id: ExprId,
        range: TextRange,
        fault: &Fault,
    ) -> Option<Diagnostic> {
        let (db, source) = (self.db, &declaration.item(self.db).expressions[id.index()]);
        let (at, own) = (self.file.location(db, range), source.context.version);
        let written = &source.text[range];
        match fault {
            Fault::Certain(code, severity, message) => {
                Some(Diagnostic::new(*code, at, message).severity(*severity))
            }
            Fault::InPattern(message) => {
                let is_xslts = self.binding.is_some_and(|it| it.to_lowercase().contains("xslt"));
                let note = "a pattern is a path that only goes down; a predicate may hold anything";
                let error = Diagnostic::new(Code::Syntax, at, message);
                let error = if message.contains("XTSE0340") { error.note(note) } else { error };
                (!self.is_rules || is_xslts).then_some(error)
            }
            Fault::Newer(needed) => self.newer(at, *needed, own),
            Fault::UnboundPrefix(prefix) => self.unbound(at, prefix, source),
            Fault::NeedsSchema(name, message) => self.without_schema(at, name, message),
            Fault::Resource(uri) => self.resource(at, declaration, uri),
            Fault::StaticVariable(name) => self.static_variable(at, declaration, name, written),
            Fault::StaticCall(name, arity) => self.static_call(at, name, *arity),
            Fault::Circular => self.circular(at, written, own),
        }
    }

    fn newer(&self, at: Location, needed: Version, own: Version) -> Option<Diagnostic> {
        let error = Diagnostic::new(Code::Syntax, at, format!("this needs {}", needed.name()));
        if !self.is_rules {
            let note = format!("a processor that has only {} refuses it", own.name());
            return Some(error.severity(Severity::Hint).note(note));
        }
        // The processors of XSLT 2.0 that are in use have since learnt 3.0.
        let severity = if own == Version::XPath1 { Severity::Error } else { Severity::Warning };
        let note = format!("the `queryBinding` is `{}`, which has {}", self.binding?, own.name());
        Some(error.severity(severity).note(note))
    }
}

#[salsa::tracked(returns(deref))]
fn faults<'db>(db: &'db dyn Db, declaration: Declaration<'db>) -> Vec<(ExprId, TextRange, Fault)> {
    let (item, mut all) = (declaration.item(db), Vec::new());
    for (id, code, source) in declaration.expressions(db) {
        if source.is_tentative || matches!(source.role, Role::Implied | Role::Blank) {
            continue;
        }
        let mut faults = Faults { source, parsed: &code.parsed, found: Vec::new() };
        faults.types();
        if source.role != Role::Type && code.parsed.lowered.problems.is_empty() {
            if source.role == Role::Pattern {
                faults.pattern();
            }
            faults.literals();
            faults.scopes(item, code);
            if let Some((version, part)) = newest(&code.parsed) {
                faults.at(part, Fault::Newer(version));
            }
        }
        all.extend(faults.found.into_iter().map(|(range, fault)| (id, range, fault)));
    }
    all
}

/// The part that needs the latest version, if that is later than the expression's own.
fn newest(parsed: &Parsed) -> Option<(Version, NodeId)> {
    let (mut version, mut found) = (parsed.context.version, None);
    if version >= Version::XPath31 {
        return None;
    }
    parsed.root().walk(&mut |part| {
        let function = part.as_call().and_then(|(name, arguments)| {
            let signature =
                Signature::find(name).filter(|it| it.namespace == FUNCTIONS_NAMESPACE)?;
            signature.xslt_since.or(signature.overload(arguments.len()).map(|it| it.since))
        });
        let needed = part.since().max(function.unwrap_or(Version::XPath1));
        if needed > version {
            (version, found) = (needed, Some(part.id));
        }
    });
    Some((version, found?))
}
