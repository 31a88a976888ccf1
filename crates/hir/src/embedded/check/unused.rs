//! Local variables, parameters, functions and keys that nothing uses.

use pleach_embedded::{ItemKind, Language, NameRef, Variable, VariableId, VariableKind};
use pleach_flow::Use;
use rustc_hash::FxHashSet;

use crate::{
    Code, Db, Diagnostic, File,
    embedded::{
        files,
        items::{self, Declaration},
        names,
        program::Linked,
    },
};

pub(super) fn check<'db>(db: &'db dyn Db, linked: Linked<'db>, file: File) -> Vec<Diagnostic> {
    let (program, mut all) = (linked.program(db), Vec::new());
    if program.has_gap() || files::read(db, file).document.flaw.is_some() {
        return all;
    }
    let is_rules = files::language(db, file) == Some(Language::Schematron);
    let is_used =
        |it: Use| linked.modules(db).iter().any(|&file| names::uses(db, file).contains(&it));
    // The callers of a library, which has no patterns, are out of sight.
    let sees_callers = || {
        let has_pattern = |it| matches!(&program.signature(it).kind, ItemKind::Template(it) if it.pattern.is_some());
        program.is_whole() && program.items().any(has_pattern) && !is_used(Use::Anything)
    };
    for declaration in linked.declarations_with(db, file) {
        let item = declaration.item(db);
        let mut report = |noun, name: &NameRef| {
            let place = declaration.map(db).site(name.site).clone();
            let message = format!("the {noun} `{}` is never used", name.name.local);
            all.push(Diagnostic::new(Code::Unused, place.into(), message));
        };
        for id in unread(db, declaration) {
            let Variable { name, written, kind, .. } = &item.variables[id.index()];
            // A quick fix or other foreign markup may read it, as may a rule that shares it.
            if !(is_rules && file.text(db).contains(&format!("${written}"))) {
                report(
                    if *kind == VariableKind::Variable { "variable" } else { "parameter" },
                    name,
                );
            }
        }
        let arity = item.signature.parameters.len();
        match &item.signature.kind {
            ItemKind::Function { name, keeps_focus: false }
                if !is_used(Use::Function(name.name.clone(), arity)) && sees_callers() =>
            {
                report("function", name)
            }
            ItemKind::Key { name, .. }
                if !is_used(Use::Key(Some(name.name.clone())))
                    && !is_used(Use::Key(None))
                    && sees_callers() =>
            {
                report("key", name)
            }
            _ => {}
        }
    }
    all
}

#[salsa::tracked(returns(deref))]
fn unread<'db>(db: &'db dyn Db, declaration: Declaration<'db>) -> Vec<VariableId> {
    let (item, routine) = (declaration.item(db), items::routine(db, declaration));
    let mut read = FxHashSet::default();
    for (_, code) in routine.expressions() {
        if !code.parsed.lowered.problems.is_empty() {
            return Vec::new();
        }
        read.extend(code.parsed.variables.iter().filter_map(|it| code.local(it)));
    }
    if routine.uses.contains(&Use::Anything) {
        return Vec::new();
    }
    // A template that holds nothing but parameters is there to be overridden.
    let is_hook = item.body.len() == item.signature.parameters.len();
    let is_unread = |(id, it): &(VariableId, &Variable)| {
        let counts = match it.kind {
            VariableKind::Variable => true,
            VariableKind::Parameter { .. } => !is_hook,
            VariableKind::Implicit => false,
        };
        let is_global = matches!(&item.signature.kind, ItemKind::Global(name) if *name == it.name);
        counts
            && !is_global
            && !it.is_uncertain
            && !it.written.starts_with('_')
            && !read.contains(id)
    };
    (0..).map(VariableId).zip(&item.variables).filter(is_unread).map(|(id, _)| id).collect()
}
