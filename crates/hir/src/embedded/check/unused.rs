//! Variables, parameters, functions, keys and templates that nothing uses.

use pleach_embedded::{
    Callee, Instruction, Item, ItemKind, Language, SiteId, Space, Template, Variable, VariableId,
    VariableKind,
};
use pleach_flow::Use;
use pleach_ir::{Name, is_slip};
use rustc_hash::FxHashSet;

use crate::{
    Code, Db, Diagnostic, File, Origin,
    embedded::{
        files, flow,
        items::{self, Declaration},
        names::{self, Table},
        program::Linked,
    },
};

struct Checker<'db> {
    db: &'db dyn Db,
    linked: Linked<'db>,
    file: File,
    table: &'db Table,
    uses: &'db FxHashSet<Use>,
    /// The modes that have been reported as never applied.
    idle_modes: FxHashSet<&'db Name>,
    found: Vec<Diagnostic>,
}

pub(super) fn check<'db>(db: &'db dyn Db, linked: Linked<'db>, file: File) -> Vec<Diagnostic> {
    if linked.program(db).has_gap() || files::read(db, file).document.flaw.is_some() {
        return Vec::new();
    }
    let (table, uses) = (names::table(db, linked), names::uses(db, linked));
    let (idle_modes, found) = Default::default();
    let mut checker = Checker { db, linked, file, table, uses, idle_modes, found };
    let sees_callers = names::sees_callers(db, linked) && !uses.contains(&Use::Anything);
    // An imported module is a library: its importer takes what it needs, and overrides the rest.
    let is_imported = linked.precedence(db, file).is_some_and(|it| it < u32::MAX);
    for declaration in linked.declarations_with(db, file) {
        checker.variables(declaration);
        if !sees_callers {
            continue;
        }
        let signature = &declaration.item(db).signature;
        let is_used = |it: Use| uses.contains(&it);
        let (noun, name) = match &signature.kind {
            ItemKind::Function { name, keeps_focus: false }
                if !is_used(Use::Function(name.name.clone(), signature.parameters.len())) =>
            {
                ("function", name)
            }
            ItemKind::Key { name, .. }
                if !is_used(Use::Key(Some(name.name.clone()))) && !is_used(Use::Key(None)) =>
            {
                ("key", name)
            }
            ItemKind::Global(name) if !is_imported && checker.is_idle(declaration, &name.name) => {
                ("variable", name)
            }
            ItemKind::Template(template) if !is_imported => {
                checker.rule(declaration, template);
                continue;
            }
            _ => continue,
        };
        let message = format!("the {noun} `{}` is never used", name.name.local);
        checker.found.push(checker.hint(declaration, name.site, message));
    }
    checker.found
}

impl<'db> Checker<'db> {
    fn hint(&self, declaration: Declaration<'db>, site: SiteId, message: String) -> Diagnostic {
        Diagnostic::new(Code::Unused, declaration.map(self.db).site(site).clone().into(), message)
    }

    fn variables(&mut self, declaration: Declaration<'db>) {
        let db = self.db;
        for id in unread(db, declaration) {
            let item = declaration.item(db);
            let Variable { name, written, kind, .. } = &item.variables[id.index()];
            // A quick fix or other foreign markup may read it, as may a rule that shares it.
            if files::language(db, self.file) == Some(Language::Schematron)
                && self.file.text(db).contains(&format!("${written}"))
            {
                continue;
            }
            let noun = if *kind == VariableKind::Variable { "variable" } else { "parameter" };
            let message = format!("the {noun} `{}` is never used", name.name.local);
            let hint = self.hint(declaration, name.site, message);
            if *kind == VariableKind::Variable {
                self.found.push(hint);
            } else if let Some(site) = self.forgetful_call(item, &name.name) {
                let place = declaration.map(db).site(site).clone().into();
                self.found.push(
                    hint.related(
                        place,
                        "this does not pass it on, though a template there takes it",
                    ),
                );
            } else if !self.is_shared(item, &name.name) {
                self.found.push(hint);
            }
        }
    }

    /// Whether a stylesheet's global variable is never read. A parameter is there for its callers,
    /// and `document('')` may read any declaration as data.
    fn is_idle(&self, declaration: Declaration<'db>, name: &Name) -> bool {
        let db = self.db;
        let own = declaration.item(db).variables.iter().rfind(|it| it.name.name == *name);
        own.is_some_and(|it| it.is_settled() && !it.written.starts_with('_'))
            && files::language(db, self.file) == Some(Language::Xslt)
            && !self.uses.contains(&Use::Document(Some("".into())))
            && names::globals_read(db, self.linked).as_ref().is_some_and(|it| !it.contains(name))
    }

    /// An instruction that leaves out an ordinary parameter which its templates declare.
    fn forgetful_call(&self, item: &Item, parameter: &Name) -> Option<SiteId> {
        let takes = |it: &pleach_embedded::Slot| it.name == *parameter && !it.is_tunnel;
        let mut found = None;
        Instruction::walk(&item.body, &mut |instruction| {
            let Instruction::Call { callee, site, arguments } = instruction else { return };
            let is_taken = match callee {
                Callee::Template(it) => {
                    let heads = self.table.get(Space::Template, &it.name);
                    heads.iter().flat_map(|it| &it.parameters).any(takes)
                }
                Callee::Apply { mode: Some(it), .. } => {
                    self.table.parameters_of(&it.name).any(|it| takes(&it.0))
                }
                _ => false,
            };
            if is_taken && !arguments.iter().any(|it| it.name.name == *parameter) {
                found = found.or(Some(*site));
            }
        });
        found
    }

    /// Whether other templates of the same mode or name declare it too. It is then a part of what
    /// all of them are given, and each is free to ignore it.
    fn is_shared(&self, item: &Item, parameter: &Name) -> bool {
        let ItemKind::Template(template) = &item.signature.kind else { return false };
        let mut slots = template.modes.iter().flat_map(|it| self.table.parameters_of(&it.name));
        let namesakes =
            template.name.iter().flat_map(|it| self.table.get(Space::Template, &it.name));
        template.pattern.is_some()
            && slots.any(|(slot, count)| slot.name == *parameter && *count > 1)
            || namesakes.flat_map(|it| &it.parameters).filter(|it| it.name == *parameter).count()
                > 1
    }

    /// A template rule that can never fire.
    fn rule(&mut self, declaration: Declaration<'db>, template: &'db Template) {
        let (db, linked, program) = (self.db, self.linked, self.linked.program(self.db));
        let Some(pattern) = template.pattern else { return };
        if template.name.is_some() || template.is_built_in || template.is_conditional {
            return;
        }
        if let [mode] = &template.modes[..]
            && !self.uses.contains(&Use::Mode(mode.name.clone()))
            && !program.modules.iter().any(|it| it.traits.initial_mode.as_ref() == Some(&mode.name))
        {
            if self.idle_modes.insert(&mode.name) {
                self.idle_mode(declaration, mode.site, &mode.name);
            }
            return;
        }
        // Samples lack much that is allowed.
        if linked.input(db).environment(db).input.origin == Origin::Samples
            || flow::solution(db, linked).may_fire(program, linked.id(db, declaration))
            // A pattern that matches nothing has a finding of its own.
            || flow::verdict(db, linked, declaration).suspects.iter().any(|it| it.expression == pattern)
        {
            return;
        }
        let place = declaration.map(db).text(pattern).whole().into();
        let why = "its mode is never applied to a node that it matches, or templates of a higher \
                   priority take them all";
        self.found
            .push(Diagnostic::new(Code::Unused, place, "this template never fires").note(why));
    }

    fn idle_mode(&mut self, declaration: Declaration<'db>, site: SiteId, mode: &Name) {
        let message = format!("no instruction applies the mode `{}`", mode.local);
        // Modes are often numbered, and another number is no slip.
        let letters = |it: &Name| it.local.replace(|c: char| c.is_ascii_digit(), "");
        let near = self.uses.iter().filter_map(|it| match it {
            Use::Mode(it) if is_slip(&mode.local, &it.local) && letters(it) != letters(mode) => {
                Some(it)
            }
            _ => None,
        });
        let note = match near.min() {
            // That is the one that is misspelt, and it has a warning.
            Some(meant) if self.table.get(Space::Mode, meant).is_empty() => return,
            Some(meant) => format!("did you mean `{}`?", meant.local),
            None => "so its templates fire only if a run starts in it".to_owned(),
        };
        self.found.push(self.hint(declaration, site, message).note(note));
    }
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
