//! What a stylesheet writes, and the schema that its result should follow.

mod names;
mod order;
mod words;

use std::{cell::OnceCell, sync::Arc};

use pleach_embedded::{Document, Instruction, ItemKind, Language, SiteId, Tag};
use pleach_flow::{
    ItemId, Resolved,
    output::{self, Finding, Grammar, Literals, Sketch, Sketches, Stylesheet},
};
use pleach_ir::{Namespaces, Symbol};
use pleach_paths::Cardinality;
use pleach_schema::Kind;

use super::{
    files, flow, includers,
    input::Input,
    items::{self, Declaration},
    program::{self, Linked},
};
use crate::{
    Code, Db, Diagnostic, File, FileKind, Origin, Severity, TextSize,
    base::{Settings, config},
};

/// The share of the work limit that counting the nodes of one path may take.
const COUNT_SHARE: u64 = 100;

/// The schema of a stylesheet's result.
#[derive(Clone, Copy)]
pub struct Output<'db> {
    pub grammar: &'db Grammar,
    /// For a DTD, the namespace of the names that it writes without a prefix.
    pub default_namespace: Option<&'db Symbol>,
}

pub(super) fn check<'db>(db: &'db dyn Db, linked: Linked<'db>, file: File) -> Vec<Diagnostic> {
    if files::language(db, file) != Some(Language::Xslt) {
        return Vec::new();
    }
    let mut all = order::check(db, file);
    let Some((schema, output)) = schema(db, file).zip(output_schema(db, file)) else { return all };
    let (found, is_partial) = findings(db, linked, schema);
    let is_own = |it: &&Finding| {
        let spot = it.call.or(it.culprit).or(it.parent.as_ref().map(|it| it.0));
        spot.is_some_and(|it| linked.modules(db)[linked.program(db).position(it.item).0] == file)
    };
    let own: Vec<&Finding> = found.iter().filter(is_own).collect();
    all.extend(names::describe(db, linked, output, &own));
    all.extend(words::describe(db, linked, output, &own));
    // A main module is one too if another stylesheet customises it.
    let is_main = || includers::roots(db, file) == [file] || !files::targets(db, file).is_empty();
    if *is_partial && is_main() {
        let place = files::read(db, file).document.root_place();
        let message = "what this stylesheet writes is checked only in part, as the analysis reached its work limit";
        all.push(Diagnostic::new(Code::TooComplex, place.into(), message).severity(Severity::Hint));
    }
    all
}

/// The file's own output schema, or else that of a file that includes it.
#[salsa::tracked(returns(copy))]
fn schema<'db>(db: &'db dyn Db, file: File) -> Option<Input<'db>> {
    let given = Settings::get(db).output(db).clone();
    let listed = || {
        let mut entries =
            includers::ancestors(db, file).iter().filter_map(|&it| config::output_of(db, it));
        entries.next().flatten()
    };
    Some(Input::new(db, given.or_else(listed)?))
}

/// `None` if none is named for the file, or it cannot be read.
pub fn output_schema(db: &dyn Db, file: File) -> Option<Output<'_>> {
    if file.kind(db) == FileKind::Pleach || files::language(db, file) != Some(Language::Xslt) {
        return None;
    }
    as_output(db, schema(db, file)?)
}

fn as_output<'db>(db: &'db dyn Db, schema: Input<'db>) -> Option<Output<'db>> {
    let input = &schema.environment(db).input;
    let dtd = input.schemas.first().filter(|it| it.source.kind() == Kind::Dtd);
    let default_namespace = dtd.map(|it| &it.types.namespaces.default).filter(|it| !it.is_empty());
    let grammar = grammar(db, schema).as_deref().filter(|_| input.origin == Origin::Declared)?;
    Some(Output { grammar, default_namespace })
}

#[salsa::tracked(no_eq)]
fn grammar<'db>(db: &'db dyn Db, input: Input<'db>) -> Option<Box<Grammar>> {
    let input = &input.environment(db).input;
    let defaults = |definition: &Symbol| {
        input.schemas.iter().flat_map(|it| it.types.attribute_defaults(definition)).collect()
    };
    Grammar::new(input.prepared(db), &input.definitions, defaults).map(Box::new)
}

/// For the modules that are checked in this program, and whether the work limit left some out.
#[salsa::tracked]
fn findings<'db>(db: &'db dyn Db, linked: Linked<'db>, schema: Input<'db>) -> (Vec<Finding>, bool) {
    let Some(output) = as_output(db, schema) else { return Default::default() };
    let is_own: Vec<bool> =
        linked.modules(db).iter().map(|&it| program::of(db, it) == linked).collect();
    // `--root` makes another input type of the same schema.
    let is_same_schema = linked.input(db).source(db).schemas == schema.source(db).schemas;
    let (sketched, namespace) = (Sketched::new(db, linked), output.default_namespace.cloned());
    output::check(sketched.stylesheet(), output.grammar, is_same_schema, namespace, is_own)
}

/// The sketches of a program. A check asks for each very often, so they are kept at hand.
struct Sketched<'db> {
    db: &'db dyn Db,
    linked: Linked<'db>,
    known: Vec<OnceCell<&'db Sketch>>,
    /// Stands in for an input type that is too intricate.
    empty: Grammar,
}

impl<'db> Sketched<'db> {
    fn new(db: &'db dyn Db, linked: Linked<'db>) -> Self {
        let known = linked.program(db).items().map(|_| OnceCell::new()).collect();
        Sketched { db, linked, known, empty: Grammar::default() }
    }

    fn stylesheet(&self) -> Stylesheet<'_> {
        let Sketched { db, linked, .. } = *self;
        Stylesheet {
            program: linked.program(db),
            solution: flow::solution(db, linked),
            input: grammar(db, linked.input(db)).as_deref().unwrap_or(&self.empty),
            sketches: self,
        }
    }
}

impl Sketches for Sketched<'_> {
    fn get(&self, item: ItemId) -> &Sketch {
        let Sketched { db, linked, .. } = *self;
        self.known[item.0 as usize].get_or_init(|| sketch(db, linked, linked.declaration(db, item)))
    }

    fn poll(&self) {
        self.db.unwind_if_revision_cancelled();
    }
}

#[salsa::tracked(returns(deref))]
fn sketch<'db>(db: &'db dyn Db, linked: Linked<'db>, declaration: Declaration<'db>) -> Arc<Sketch> {
    let count = |resolved: &Resolved| count(db, linked.input(db), resolved.clone());
    Arc::new(Sketch::new(
        linked.program(db),
        flow::solution(db, linked),
        linked.id(db, declaration),
        items::routine(db, declaration),
        literals(db, declaration),
        (!program::is_large(db, linked)).then_some(&count),
    ))
}

#[salsa::tracked(returns(copy))]
fn count<'db>(db: &'db dyn Db, input: Input<'db>, resolved: Resolved) -> Cardinality {
    let budget = Settings::get(db).budget(db) / COUNT_SHARE;
    input
        .environment(db)
        .analyze_within(db, budget, |it| it.cardinality(&resolved.at, &resolved.expr))
}

/// A query of its own, so that a sketch stands while another item of the file is edited.
#[salsa::tracked]
fn literals<'db>(db: &'db dyn Db, declaration: Declaration<'db>) -> Literals {
    let file = declaration.file(db);
    let (document, map, mut all) = (files::whole(db, file), declaration.map(db), Literals::new());
    Instruction::walk(&declaration.item(db).body, &mut |instruction| {
        let (site, attribute) = match instruction {
            Instruction::Element { site, .. } => (*site, None),
            Instruction::Attribute(Some(name), site) => (*site, Some(name)),
            _ => return,
        };
        let value =
            document.written(file.text(db), map.site(site), attribute).and_then(|it| it.value);
        all.extend(value.map(|(text, _)| (site, attribute.cloned(), text)));
    });
    all.sort();
    all
}

/// What the template whose tag or name is at the offset writes, as a pattern.
pub fn written_at(db: &dyn Db, file: File, offset: TextSize) -> Option<String> {
    let linked = program::of(db, file);
    let is_here = |declaration: &Declaration<'_>| {
        let ItemKind::Template(template) = &declaration.item(db).signature.kind else {
            return false;
        };
        let mut sites = template.name.iter().map(|it| it.site).chain([SiteId::DECLARATION]);
        sites.any(|site| declaration.map(db).site(site).range.contains_inclusive(offset))
    };
    let declaration = linked.declarations_with(db, file).find(is_here)?;
    let expressions = &declaration.item(db).expressions;
    let namespaces =
        expressions.first().map_or_else(Namespaces::default, |it| it.context.namespaces.clone());
    let sketched = Sketched::new(db, linked);
    Some(output::describe(sketched.stylesheet(), linked.id(db, declaration), namespaces))
}

/// What lies around the start tag in which `text`, the first part of the file, is cut off.
pub fn last_tag(db: &dyn Db, file: File, text: &str) -> Option<Tag> {
    Document::last_tag(file.path(db).clone(), text)
}
