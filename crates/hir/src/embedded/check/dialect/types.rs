//! The names of types, and the prefixes that the standards use but no host binds unasked.

use pleach_embedded::{Expression, Role};
use pleach_ir::{Name, Signature, nearest, standard_namespace, standard_prefix};
use pleach_syntax::{AstNode, SyntaxKind, SyntaxNode, ast};

use super::{Fault, Faults, Judge};
use crate::{
    Code, Diagnostic, Location, Severity, TextRange, TextSize, embedded::names::is_extension,
};

/// XSD's types that have no constructor function.
const ABSTRACT: [&str; 2] = ["anyAtomicType", "NOTATION"];
const NOT_ATOMIC: [&str; 6] =
    ["anyType", "anySimpleType", "untyped", "IDREFS", "NMTOKENS", "ENTITIES"];

impl Faults<'_> {
    pub(super) fn types(&mut self) {
        let text = &self.source.text;
        let words = ["instance", "cast", "treat", "element", "attribute"];
        if self.source.role != Role::Type
            && !text.contains(':')
            && !words.iter().any(|it| text.contains(it))
        {
            return;
        }
        for node in self.parsed.lowered.parse.syntax().descendants() {
            if let Some((name, parent)) = ast::NameRef::cast(node.clone()).zip(node.parent())
                && parent.kind() != SyntaxKind::VAR_REF
            {
                self.name(&name.text(), name.range(), &parent);
            }
        }
    }

    fn name(&mut self, written: &str, range: TextRange, parent: &SyntaxNode) {
        let context = &self.source.context;
        let keyword = ast::KindTest::cast(parent.clone()).map(|it| it.keyword());
        let mut error = |code, message| {
            self.found.push((range, Fault::Certain(code, Severity::Error, message)));
        };
        let prefix = written.split_once(':').map(|it| it.0).filter(|it| !it.contains('{'));
        if keyword.as_deref() == Some("processing-instruction") {
            if written.contains([':', '{']) {
                error(Code::Syntax, "a target has no prefix (XPST0003)".to_owned());
            }
            return;
        }
        if let Some(prefix) = prefix.filter(|it| context.namespaces.uri(it).is_none()) {
            // Lowering has reported any other.
            if standard_namespace(prefix).is_some() {
                let range = TextRange::at(range.start(), TextSize::of(prefix));
                self.found.push((range, Fault::UnboundPrefix(prefix.into())));
            }
            return;
        }
        if keyword.is_none() && parent.kind() != SyntaxKind::SEQUENCE_TYPE
            || self.source.has_unknown_names
        {
            return;
        }
        let mut name = context.expand(written);
        if !written.contains([':', '{']) {
            name.namespace = context.namespaces.default.clone();
        }
        let code = if keyword.is_some() { "XPST0008" } else { "XPST0051" };
        if keyword.as_deref().is_some_and(|it| it.starts_with("schema-")) {
            let message = format!("no schema declares `{written}` ({code})");
            return self.found.push((range, Fault::NeedsSchema(name, message)));
        }
        let missing = format!("there is no type `{written}` ({code})");
        if standard_prefix(&name.namespace) != Some("xs") {
            return self.found.push((range, Fault::NeedsSchema(name, missing)));
        }
        let operator = parent.parent().and_then(ast::TypeExpr::cast).map(|it| it.keyword());
        let (local, is_cast) = (&*name.local, operator.is_some_and(|it| it.starts_with("cast")));
        let has_constructor = Signature::find(&name).is_some() || local == "error";
        if is_cast && (ABSTRACT.contains(&local) || local == "anySimpleType") {
            error(Code::TypeMismatch, format!("nothing can be cast to `{written}` (XPST0080)"));
        } else if NOT_ATOMIC.contains(&local) {
            // A string may be cast to a list.
            if keyword.is_none() && !(is_cast && has_constructor) {
                error(Code::TypeMismatch, format!("`{written}` is not an atomic type ({code})"));
            }
        } else if !has_constructor && !ABSTRACT.contains(&local) {
            let known = Signature::all().iter().filter(|it| it.namespace == &*name.namespace);
            let prefix = written.strip_suffix(local).unwrap_or_default();
            let message = match nearest(local, known.map(|it| it.local).chain(ABSTRACT)) {
                Some(meant) => format!("{missing}: did you mean `{prefix}{meant}`?"),
                None => missing,
            };
            error(Code::UndefinedName, message);
        }
    }
}

impl Judge<'_> {
    pub(super) fn unbound(
        &self,
        at: Location,
        prefix: &str,
        source: &Expression,
    ) -> Option<Diagnostic> {
        let uri = standard_namespace(prefix)?;
        let message = format!("the prefix `{prefix}` is not bound");
        if !self.is_rules {
            let error = Diagnostic::new(Code::UndefinedName, at, format!("{message} (XPST0081)"));
            return Some(error.note(format!("`xmlns:{prefix}=\"{uri}\"` binds it")));
        }
        // The usual implementations of Schematron happen to bind `xs`, and some bind the others.
        let severity = if prefix == "xs" { Severity::Hint } else { Severity::Warning };
        let found = Diagnostic::new(Code::UndefinedName, at, message).severity(severity);
        let note = format!(
            "not every implementation binds it: add `<ns prefix=\"{prefix}\" uri=\"{uri}\"/>`"
        );
        (!source.is_fragment).then(|| found.note(note))
    }

    pub(super) fn without_schema(
        &self,
        at: Location,
        name: &Name,
        message: &str,
    ) -> Option<Diagnostic> {
        let program = self.linked.program(self.db);
        // That trait holds wherever a schema is imported.
        if !program.is_whole()
            || program.any(|it| it.compares_loosely)
            || is_extension(&name.namespace)
        {
            return None;
        }
        let error = Diagnostic::new(Code::UndefinedName, at, message);
        // A rule set's processor may be told of a schema in other ways.
        let error = if self.is_rules { error.severity(Severity::Warning) } else { error };
        Some(match name.local.as_ref() {
            "item" | "node" | "element" | "attribute" | "text" | "document-node" => {
                error.note(format!("did you mean `{}()`?", name.local))
            }
            local
                if standard_namespace("xs")
                    .is_some_and(|xs| Signature::named(xs, local).is_some()) =>
            {
                error.note(format!("did you mean `xs:{local}`?"))
            }
            _ => error.note("no `xsl:import-schema` is in sight"),
        })
    }
}
