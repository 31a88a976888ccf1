//! Rules and templates that compete for a node: `shadowed` and `ambiguous-template`.

use std::collections::BTreeSet;

use pleach_embedded::{
    IncludeKind, Language, Overlaps, Program, Resolver, Stance, Template, default_priority,
    may_overlap,
};
use pleach_ir::{Expr, ExprKind};
use pleach_paths::{At, Search, View};

use super::{
    files::{self, closure},
    input::{self, Input},
};
use crate::{
    Code, Db, Diagnostic, File, Location, Origin, Severity, Verdict, Witness,
    findings::mention_samples,
};

/// One alternative of a match pattern.
struct Alternative<'a> {
    written: &'a Expr,
    /// The nodes that it matches, as a path from the document node.
    nodes: Expr,
    location: Location,
}

fn alternatives<'a>(program: &'a Program, module: usize, pattern: usize) -> Vec<Alternative<'a>> {
    let source = &program.modules[module].expressions[pattern];
    let lowered = &source.compiled.lowered;
    let all = Resolver::new(program, Stance::Proved).matches(module, pattern).into_iter();
    let placed = |(written, nodes): (&'a Expr, Expr)| {
        let location = source.text.place(lowered.map.range(written.id)?).into();
        Some(Alternative { written, nodes, location })
    };
    all.filter(|_| lowered.problems.is_empty()).filter_map(placed).collect()
}

fn union<'a>(parts: impl IntoIterator<Item = &'a Alternative<'a>>) -> Expr {
    let mut parts: Vec<Expr> = parts.into_iter().map(|part| part.nodes.clone()).collect();
    if parts.len() == 1 { parts.remove(0) } else { ExprKind::Union(parts).into() }
}

/// In a Schematron pattern, only the first rule that matches a node checks it.
pub(super) fn shadowed(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let (linked, input) = (files::linked(db, file), input::of(db, file));
    let mut all = Vec::new();
    for module in linked.modules_with(file) {
        let own = &linked.program.modules[module];
        for group in &own.rule_groups {
            let (mut earlier, mut overlaps) = (Vec::new(), Overlaps::default());
            for rule in group {
                let context = alternatives(&linked.program, module, rule.context);
                let location = Location::from(own.expressions[rule.context].text.whole());
                if location.path == *file.path(db) {
                    let rivals: BTreeSet<_> =
                        context.iter().flat_map(|it| overlaps.with(it.written)).collect();
                    let rivals: Vec<_> = rivals.into_iter().map(|index| &earlier[index]).collect();
                    all.extend(shadowing(db, input, &rivals, &context, location));
                }
                context.iter().for_each(|it| overlaps.push(it.written));
                earlier.extend(context);
            }
        }
    }
    all
}

fn shadowing<'db>(
    db: &'db dyn Db,
    input: Input<'db>,
    rivals: &[&Alternative],
    rule: &[Alternative],
    location: Location,
) -> Option<Diagnostic> {
    let covers =
        |rivals: &[&Alternative]| is_covered(db, input, union(rule), union(rivals.iter().copied()));
    if rivals.is_empty() || !covers(rivals) {
        return None;
    }
    let culprits = rivals.chunks(1).find(|one| covers(one)).unwrap_or(rivals);
    let who = if culprits.len() == 1 { "an earlier rule takes" } else { "earlier rules take" };
    let message = format!("this rule never fires: {who} every node that it matches");
    let warning = Diagnostic::new(Code::Shadowed, location, message)
        .note("in one pattern only the first matching rule fires: move this one up, or into a pattern of its own");
    let warning = culprits
        .iter()
        .fold(warning, |all, it| all.related(it.location.clone(), "this comes first"));
    Some(mention_samples(warning, input.environment(db).input.origin))
}

/// Whether `cover` is proved to hold all of `nodes`, which are not proved to be none.
#[salsa::tracked(returns(copy))]
fn is_covered<'db>(db: &'db dyn Db, input: Input<'db>, nodes: Expr, cover: Expr) -> bool {
    input.environment(db).analyze(db, |analysis| {
        analysis.only_left(&At::Document, &nodes, &cover) == Search::Impossible
            && analysis.example(&At::Document, &nodes, View::Full) != Search::Impossible
    })
}

/// XSLT makes one template rule of each alternative of a template's pattern.
struct TemplateRule<'a> {
    file: File,
    template: &'a Template,
    priority: Option<f64>,
    pattern: Alternative<'a>,
}

/// Each template is compared with those before it that have its import precedence.
pub(super) fn ambiguous(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    if files::language(db, file) != Some(Language::Xslt) {
        return Vec::new();
    }
    let included = |file| {
        let links = files::links(db, file).iter().filter(|link| link.kind == IncludeKind::Include);
        links.filter_map(|link| link.target).collect::<Vec<_>>()
    };
    let ancestors = files::ancestors(db, file, false);
    let is_top =
        |it: &File| *it == file || ancestors.iter().all(|&other| !included(other).contains(it));
    let levels = ancestors.iter().copied().filter(is_top).map(|top| closure([top], included));
    let mut levels: Vec<Vec<File>> = levels.filter(|level| level.contains(&file)).collect();
    if levels.len() > 1 {
        // Alone, the file would miss the templates that settle its ties.
        levels.remove(0);
    }
    levels.iter().flat_map(|level| ambiguous_in(db, file, level)).collect()
}

fn ambiguous_in(db: &dyn Db, file: File, level: &[File]) -> Vec<Diagnostic> {
    let (linked, input) = (files::linked(db, file), input::of(db, file));
    let program = &linked.program;
    let templates = |file| {
        let modules = linked.modules_with(file);
        modules
            .flat_map(|module| program.modules[module].templates.iter().map(move |it| (module, it)))
    };
    let own_modes: rustc_hash::FxHashSet<_> =
        templates(file).flat_map(|(_, it)| &it.modes).collect();
    let has_all_modes = templates(file).any(|(_, it)| it.modes.is_empty());
    let mut rules = Vec::new();
    for &file in level {
        let competes = |it: &Template| {
            has_all_modes
                || it.modes.is_empty()
                || it.modes.iter().any(|mode| own_modes.contains(mode))
        };
        for (module, template) in templates(file).filter(|(_, it)| competes(it)) {
            rules.extend(alternatives(program, module, template.pattern).into_iter().map(
                |pattern| {
                    let priority = template.priority.or_else(|| default_priority(pattern.written));
                    TemplateRule {
                        file,
                        template,
                        priority: priority.filter(|_| !template.is_conditional),
                        pattern,
                    }
                },
            ));
        }
    }

    let is_lenient = |rule: &TemplateRule| {
        let lenient = |mode| program.modules.iter().any(|it| it.lenient_modes.contains(mode));
        rule.template.modes.iter().any(lenient)
    };
    let mut overlaps = Overlaps::default();
    rules.iter().for_each(|rule| overlaps.push(rule.pattern.written));
    let mut all = Vec::new();
    for (index, rule) in
        rules.iter().enumerate().filter(|(_, it)| it.file == file && !is_lenient(it))
    {
        let Some(priority) = rule.priority else { continue };
        let rivals = overlaps.with(rule.pattern.written);
        let earlier = rivals.iter().take_while(|&&other| other < index).map(|&it| &rules[it]);
        let ties = earlier.filter(|other| other.priority == Some(priority) && rule.meets(other));
        let found =
            ties.filter(|other| !std::ptr::eq(other.template, rule.template)).find_map(|other| {
                let wins = |it: &&TemplateRule| {
                    it.priority.is_none_or(|it| it > priority) && it.meets(rule) && it.meets(other)
                };
                let winners: Vec<_> = rivals
                    .iter()
                    .map(|&it| &rules[it])
                    .filter(wins)
                    .map(|it| &it.pattern)
                    .collect();
                let mut tied = Expr::from(ExprKind::Intersect(
                    rule.pattern.nodes.clone().into(),
                    other.pattern.nodes.clone().into(),
                ));
                if !winners.is_empty() {
                    tied = ExprKind::Except(tied.into(), union(winners).into()).into();
                }
                let found = ambiguity(rule, other, priority, witness(db, input, tied).clone()?);
                Some(weigh(db, input, found, [&rule.pattern.nodes, &other.pattern.nodes]))
            });
        all.extend(found);
    }
    all
}

/// Without a schema, a tie is certain only if one pattern never matches without the other.
fn weigh<'db>(
    db: &'db dyn Db,
    input: Input<'db>,
    tie: Diagnostic,
    [a, b]: [&Expr; 2],
) -> Diagnostic {
    let covers =
        |(inner, outer): (&Expr, &Expr)| is_covered(db, input, inner.clone(), outer.clone());
    match input.environment(db).input.origin {
        Origin::Unknown | Origin::Broken if ![(a, b), (b, a)].into_iter().any(covers) => {
            tie.severity(Severity::Hint).note("a schema may rule such a document out")
        }
        origin => mention_samples(tie, origin),
    }
}

impl TemplateRule<'_> {
    fn meets(&self, other: &TemplateRule) -> bool {
        let (own, others) = (&self.template.modes, &other.template.modes);
        (own.is_empty() || others.is_empty() || own.iter().any(|mode| others.contains(mode)))
            && may_overlap(self.pattern.written, other.pattern.written)
    }
}

#[salsa::tracked]
fn witness<'db>(db: &'db dyn Db, input: Input<'db>, nodes: Expr) -> Option<Witness> {
    match input.environment(db).example(db, &At::Document, &nodes) {
        Verdict::Found(witness) => Some(witness),
        _ => None,
    }
}

fn ambiguity(
    rule: &TemplateRule,
    other: &TemplateRule,
    priority: f64,
    witness: Witness,
) -> Diagnostic {
    let message = format!(
        "another template of the same mode and priority ({priority}) can match the same node"
    );
    Diagnostic::new(Code::AmbiguousTemplate, rule.pattern.location.clone(), message)
        .label(format!("both match `{}` in the example", witness.node))
        .related(other.pattern.location.clone(), "the other template")
        .note("a processor may stop, or take the last one: give one of them a `priority`")
        .example(witness.document)
}
