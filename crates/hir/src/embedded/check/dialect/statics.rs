//! What a static expression, such as a `use-when`, can see, and what a global variable can.

use pleach_embedded::{Item, ItemKind, SiteId, Space};
use pleach_flow::Code as Compiled;
use pleach_ir::{
    Library, Name, Signature, standard_prefix,
    xpath::{ExprKind, Version},
};

use super::{Fault, Faults, Judge};
use crate::{
    Code, Diagnostic, Location, Severity,
    embedded::{files, includers, items::Declaration, names},
};

/// The functions of XSLT's own that can be called while it is compiled.
const STATIC_FUNCTIONS: [&str; 5] = [
    "available-system-properties",
    "element-available",
    "function-available",
    "system-property",
    "type-available",
];

impl Faults<'_> {
    pub(super) fn scopes(&mut self, item: &Item, code: &Compiled) {
        let own = match &item.signature.kind {
            ItemKind::Global(it) => Some(&it.name).filter(|it| self.parsed.variables.contains(it)),
            _ => None,
        };
        let is_static = self.source.is_static;
        if !is_static && own.is_none() {
            return;
        }
        self.parsed.root().walk(&mut |part| match &part.kind {
            ExprKind::Variable(name) if is_static => {
                self.at_name(part.id, Fault::StaticVariable(name.clone()))
            }
            ExprKind::Variable(name) if own == Some(name) && code.local(name).is_none() => {
                self.at_name(part.id, Fault::Circular)
            }
            _ if is_static
                && let Some((name, arity)) = part.function()
                && (standard_prefix(&name.namespace).is_none() || needs_a_run(name)) =>
            {
                self.at_name(part.id, Fault::StaticCall(name.clone(), arity))
            }
            _ => {}
        });
    }
}

fn needs_a_run(function: &Name) -> bool {
    Signature::find(function)
        .is_some_and(|it| it.library == Library::Xslt && !STATIC_FUNCTIONS.contains(&it.local))
}

impl<'db> Judge<'db> {
    pub(super) fn static_variable(
        &self,
        at: Location,
        user: Declaration<'db>,
        name: &Name,
        written: &str,
    ) -> Option<Diagnostic> {
        let (db, start) = (self.db, user.map(self.db).site(SiteId::DECLARATION).range.start());
        let family = includers::family(db, self.file);
        let has_gap = |&file| files::code_links(db, file).any(|it| it.target.is_none());
        if self.is_rules || family.iter().any(has_gap) {
            return None;
        }
        let mut why = None;
        for &file in family {
            for mention in &names::survey(db, file).mentions {
                if (mention.space, &mention.name) != (Space::Variable, name) {
                    continue;
                }
                if mention.static_value.is_none() && !mention.is_tentative {
                    why = why.or(Some("is not static"));
                } else if file == self.file && mention.range.start() > start {
                    why = Some("is not yet declared");
                } else {
                    return None;
                }
            }
        }
        // The check of all variables reports one that is nowhere declared, but not past a gap.
        let key = (Space::Variable, name.clone());
        if why.is_none()
            && includers::neighbours(db, self.file)
                .any(|it| names::declaring(db, it, &key).is_some())
        {
            return None;
        }
        let message = format!("`${written}` {} (XPST0008)", why.unwrap_or("is not defined"));
        let note = "this is evaluated as the stylesheet is compiled, so it sees only the variables \
                    and parameters before it that have `static=\"yes\"`";
        Some(Diagnostic::new(Code::UndefinedName, at, message).note(note))
    }

    pub(super) fn static_call(
        &self,
        at: Location,
        name: &Name,
        arity: usize,
    ) -> Option<Diagnostic> {
        let is_users = self.linked.program(self.db).functions(name, arity).next().is_some();
        let message = "this function cannot be called as the stylesheet is compiled (XPST0017)";
        (is_users || needs_a_run(name)).then(|| Diagnostic::new(Code::UndefinedName, at, message))
    }

    pub(super) fn circular(&self, at: Location, written: &str, own: Version) -> Option<Diagnostic> {
        // A `let` of a Schematron pattern may well hide one of the schema.
        if self.is_rules {
            return None;
        }
        let message = format!("`${written}` cannot be used in its own declaration (XPST0008)");
        // In XSLT 1.0 that fails only if it is evaluated.
        let severity = if own == Version::XPath1 { Severity::Warning } else { Severity::Error };
        Some(Diagnostic::new(Code::Irregular, at, message).severity(severity))
    }
}
