//! The names of XSLT's and Schematron's own: templates, modes, keys, patterns and the like.
//!
//! Each file lists its *mentions* of them. What a program declares is a table without places, so an
//! edit inside a body leaves it as it is.

mod hierarchy;
mod navigation;
mod variables;

use pleach_embedded::{
    ExprId, ItemKind, Language, Mention, Slot, Space, StaticValue, Survey, Text,
};
use pleach_flow::{Parsed, Use};
use pleach_ir::{
    FUNCTIONS_NAMESPACE, Name, Symbol, standard_prefix,
    xpath::{Expr, ExprKind, Version},
};
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::{
    hierarchy::{Call, Callable, callables_at, fired_at, incoming_calls, outgoing_calls, reaching},
    navigation::{
        Occurrence, declared_names, definitions, functions_in_scope, mention_at, occurrences,
        outline,
    },
    variables::{
        Parameter, global_at, parameter_at, parameter_definitions, parameter_names,
        parameter_occurrences,
    },
};
use super::{
    files, includers,
    items::{self, Declaration},
    program::{self, Linked},
};
use crate::{Db, Diagnostic, File, Severity, TextRange, words};

/// One declaration of a name, without its place.
#[derive(Clone, PartialEq)]
pub(super) struct Head {
    pub(super) file: File,
    pub(super) written: Option<Symbol>,
    pub(super) is_tentative: bool,
    pub(super) parameters: Vec<Slot>,
    pub(super) arity: Option<usize>,
    pub(super) settings: Vec<(Symbol, Symbol)>,
    pub(super) includes: Vec<Name>,
    pub(super) static_value: Option<StaticValue>,
}

pub(super) type Key = (Space, Name);

#[derive(Default, PartialEq)]
pub(super) struct Table {
    heads: FxHashMap<Key, Vec<Head>>,
    /// The parameters that the templates of each mode declare, each once, with how many do.
    /// Those of all the modes are under `#current`.
    by_mode: FxHashMap<Name, Vec<(Slot, usize)>>,
    /// The tunnel parameters that any template declares.
    pub(super) tunnels: FxHashSet<Name>,
}

impl Table {
    fn of(db: &dyn Db, files: &[File]) -> Table {
        let mut table = Table::default();
        for (key, head) in files.iter().flat_map(|&file| heads(db, file)) {
            table.heads.entry(key.clone()).or_default().push(head.clone());
            for slot in &head.parameters {
                table.tunnels.extend(slot.is_tunnel.then(|| slot.name.clone()));
                if key.0 == Space::Mode {
                    table.count(key.1.clone(), slot);
                    table.count(current_mode(), slot);
                }
            }
        }
        table
    }

    fn count(&mut self, mode: Name, slot: &Slot) {
        let slots = self.by_mode.entry(mode).or_default();
        match slots.iter_mut().find(|it| it.0 == *slot) {
            Some((_, count)) => *count += 1,
            None => slots.push((slot.clone(), 1)),
        }
    }

    /// Those of the mode's own templates, and of the templates for all modes.
    pub(super) fn parameters_of(
        &self,
        mode: &Name,
    ) -> impl Iterator<Item = &(Slot, usize)> + Clone {
        [self.by_mode.get(mode), self.by_mode.get(&all_modes())].into_iter().flatten().flatten()
    }

    pub(super) fn get(&self, space: Space, name: &Name) -> &[Head] {
        self.heads.get(&(space, name.clone())).map_or(&[], Vec::as_slice)
    }

    /// Each name of a space, with its declarations.
    pub(super) fn all(&self, space: Space) -> impl Iterator<Item = (&Name, &[Head])> {
        self.heads.iter().filter(move |(key, _)| key.0 == space).map(|(key, it)| (&key.1, &**it))
    }
}

pub(super) fn all_modes() -> Name {
    Name::new("", "#all")
}

/// It stands for any mode.
pub(super) fn current_mode() -> Name {
    Name::new("", "#current")
}

#[salsa::tracked(no_eq)]
pub(super) fn survey(db: &dyn Db, file: File) -> Survey {
    let is_rules = files::language(db, file) == Some(Language::Schematron);
    let roots = if is_rules { includers::roots(db, file) } else { &[] };
    let includers: Vec<_> = roots.iter().map(|&it| &files::read(db, it).document).collect();
    files::read(db, file).document.survey(&includers)
}

#[salsa::tracked(returns(deref))]
fn heads(db: &dyn Db, file: File) -> Vec<(Key, Head)> {
    let head = |it: &Mention| {
        let head = Head {
            file,
            written: it.written.clone(),
            is_tentative: it.is_tentative,
            parameters: it.parameters.iter().map(|(slot, _)| slot.clone()).collect(),
            arity: it.arity,
            settings: it.settings.clone(),
            includes: it.includes.clone(),
            static_value: it.static_value.clone(),
        };
        ((it.space, it.name.clone()), head)
    };
    let is_global = |it: &&Mention| it.is_declaration && it.space != Space::Loop;
    survey(db, file).mentions.iter().filter(is_global).map(head).collect()
}

#[salsa::tracked]
pub(super) fn table<'db>(db: &'db dyn Db, linked: Linked<'db>) -> Table {
    Table::of(db, &linked.files(db))
}

/// Whether one of these files declares the name.
pub(super) fn declaring(db: &dyn Db, files: &[File], key: &Key) -> Option<File> {
    #[salsa::tracked]
    fn declared(db: &dyn Db, file: File) -> FxHashSet<Key> {
        heads(db, file).iter().map(|(key, _)| key.clone()).collect()
    }
    files.iter().copied().find(|&file| declared(db, file).contains(key))
}

/// Turns the error for a missing name into a hint, since the neighbour `other` declares it.
pub(super) fn declared_apart(db: &dyn Db, missing: Diagnostic, other: File) -> Diagnostic {
    let other = words::file_name(other.path(db));
    let note = format!("{other} declares it, but no stylesheet in sight includes both files");
    missing.severity(Severity::Hint).note(note)
}

/// All that are written in the file, in attributes of their own and in expressions.
pub(super) fn mentions(db: &dyn Db, file: File) -> impl Iterator<Item = &Mention> {
    survey(db, file).mentions.iter().chain(in_expressions(db, file))
}

#[salsa::tracked(no_eq, returns(deref))]
fn in_expressions(db: &dyn Db, file: File) -> Vec<Mention> {
    let declarations: Vec<_> = match files::language(db, file) {
        Some(Language::Xslt) => items::declarations(db, file).to_vec(),
        _ => program::of(db, file).declarations_with(db, file).collect(),
    };
    let mut all = Vec::new();
    for declaration in declarations {
        for (id, mention) in calls(db, declaration) {
            let text: &Text = declaration.map(db).text(*id);
            let place = text.place(mention.range);
            if place.path == *file.path(db) {
                all.push(Mention { range: place.range, ..mention.clone() });
            }
        }
    }
    all
}

/// The functions that an item calls, and the names that it gives to `key()` and its like. Their
/// ranges count within the expression.
#[salsa::tracked(returns(deref))]
fn calls<'db>(db: &'db dyn Db, declaration: Declaration<'db>) -> Vec<(ExprId, Mention)> {
    let mut all = Vec::new();
    for (id, code, source) in declaration.expressions(db) {
        if !source.text.contains(['(', '#']) {
            continue;
        }
        code.parsed.root().walk(&mut |part| {
            if let Some(mut mention) = call(&code.parsed, &source.text, part) {
                mention.is_tentative = source.is_tentative;
                mention.is_lenient = source.context.version == Version::XPath1;
                all.push((id, mention));
            }
        });
    }
    all
}

fn call(parsed: &Parsed, text: &str, part: &Expr) -> Option<Mention> {
    let (name, arity) = part.function()?;
    let map = &parsed.lowered.map;
    if standard_prefix(&name.namespace).is_none() {
        let range = map.name(part.id)?;
        let mention = Mention::new(Space::Function, name.clone(), Some(&text[range]), range);
        return Some(Mention { arity: Some(arity), ..mention });
    }
    let (space, position) = match (&*name.namespace, &*name.local) {
        (FUNCTIONS_NAMESPACE, "key") => (Space::Key, 0),
        (FUNCTIONS_NAMESPACE, "format-number") => (Space::DecimalFormat, 2),
        (FUNCTIONS_NAMESPACE, "accumulator-before" | "accumulator-after") => {
            (Space::Accumulator, 0)
        }
        _ => return None,
    };
    let ExprKind::Call { arguments, .. } = &part.kind else { return None };
    let literal = arguments.get(position)?;
    let (written, quoted) = (literal.as_string()?, map.range(literal.id)?);
    let start = text[quoted].find(['"', '\''])? as u32 + 1;
    let range =
        TextRange::at(quoted.start() + crate::TextSize::new(start), (written.len() as u32).into());
    Some(Mention::new(space, parsed.context.expand(written.trim()), Some(written), range))
}

/// All that the program calls on. Most edits leave each module's share as it is, and so this too.
#[salsa::tracked]
pub(super) fn uses<'db>(db: &'db dyn Db, linked: Linked<'db>) -> FxHashSet<Use> {
    #[salsa::tracked]
    fn in_module(db: &dyn Db, module: File) -> FxHashSet<Use> {
        let routines = items::declarations(db, module).iter().map(|&it| items::routine(db, it));
        routines.flat_map(|it| &it.uses).cloned().collect()
    }
    linked.modules(db).iter().flat_map(|&it| in_module(db, it)).cloned().collect()
}

/// The global variables that the program reads, or `None` if an expression cannot be read.
#[salsa::tracked]
pub(super) fn globals_read<'db>(db: &'db dyn Db, linked: Linked<'db>) -> Option<FxHashSet<Name>> {
    #[salsa::tracked]
    fn in_module(db: &dyn Db, module: File) -> Option<FxHashSet<Name>> {
        let mut all = FxHashSet::default();
        for &declaration in items::declarations(db, module) {
            for (_, code) in items::routine(db, declaration).expressions() {
                code.parsed.lowered.problems.is_empty().then_some(())?;
                all.extend(
                    code.parsed.variables.iter().filter(|it| code.local(it).is_none()).cloned(),
                );
            }
        }
        Some(all)
    }
    let mut all = FxHashSet::default();
    for &module in linked.modules(db) {
        all.extend(in_module(db, module).as_ref()?.iter().cloned());
    }
    Some(all)
}

/// The tunnel parameters that some instruction of the program passes.
#[salsa::tracked]
pub(super) fn tunnelled<'db>(db: &'db dyn Db, linked: Linked<'db>) -> FxHashSet<Name> {
    #[salsa::tracked]
    fn in_file(db: &dyn Db, file: File) -> FxHashSet<Name> {
        let calls = survey(db, file).mentions.iter().filter(|it| !it.is_declaration);
        let passed = calls.flat_map(|it| &it.parameters).filter(|it| it.0.is_tunnel);
        passed.map(|it| it.0.name.clone()).collect()
    }
    linked.files(db).into_iter().flat_map(|it| in_file(db, it)).cloned().collect()
}

/// Whether all who call the program's parts are in sight. Those of a library, which has no
/// initial template and no rule in the initial mode, are not.
#[salsa::tracked(returns(copy))]
pub(super) fn sees_callers<'db>(db: &'db dyn Db, linked: Linked<'db>) -> bool {
    let program = linked.program(db);
    let is_initial = |mode: &Name| {
        program.modules.iter().any(|it| it.is_root && it.traits.initial_mode.as_ref() == Some(mode))
    };
    let can_start = |item| match &program.signature(item).kind {
        ItemKind::Template(it) if it.is_initial => true,
        ItemKind::Template(it) => {
            it.pattern.is_some()
                && (it.modes.is_empty() || it.modes.iter().any(|it| is_initial(&it.name)))
        }
        kind => matches!(kind, ItemKind::Rule(_)),
    };
    program.is_whole() && program.items().any(can_start)
}

/// Whether a processor is known to have functions or types of its own in this namespace.
pub(super) fn is_extension(namespace: &str) -> bool {
    const MARKS: [&str; 21] = [
        "altova.com",
        "apache.org",
        "basex.org",
        "clitype:",
        "exist-db.org",
        "expath.org",
        "exquery.org",
        "exslt.org",
        "icl.com",
        "java",
        "jclark.com",
        "marklogic.com",
        "microsoft",
        "oracle.com",
        "oxygenxml.com",
        "php.net",
        "saxon",
        "xalan",
        "xmlcalabash.com",
        "xmlsoft.org",
        "w3.org/ns/xproc",
    ];
    // Xalan and Saxon take the name of a class for a namespace.
    let is_class = !namespace.contains([':', '/']) && namespace.contains('.');
    is_class || MARKS.iter().any(|it| namespace.contains(it))
}
