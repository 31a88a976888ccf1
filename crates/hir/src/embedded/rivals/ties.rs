//! Templates of equal rank that can match the same node.

use std::collections::BTreeSet;

use pleach_embedded::{IncludeKind, Language, Overlaps, Template, default_priority, may_overlap};
use pleach_ir::{Expr, ExprKind, Symbol};
use pleach_paths::{At, View};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Alternative, alternatives, is_covered, union};
use crate::{
    Code, Db, Diagnostic, File, Origin, Severity, Verdict, Witness,
    embedded::{
        files::{self, Linked, closure},
        includers,
        input::{self, Input},
    },
    findings::mention_samples,
};

/// How many earlier templates each is compared with, so that the work stays linear.
const MAX_TIES: usize = 16;
/// Where more templates than this may settle a tie, it is not looked into.
const MAX_WINNERS: usize = 200;

/// XSLT makes one template rule of each alternative of a template's pattern.
struct TemplateRule<'a> {
    file: File,
    template: &'a Template,
    priority: Option<f64>,
    pattern: Alternative<'a>,
}

/// Each template is compared with those before it that have its import precedence.
pub(in crate::embedded) fn ambiguous(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    if files::language(db, file) != Some(Language::Xslt) {
        return Vec::new();
    }
    let included = |file| {
        let links = files::links(db, file)
            .iter()
            .filter(|link| link.kind == IncludeKind::Include && !link.is_conditional);
        links.filter_map(|link| link.target).collect::<Vec<_>>()
    };
    let ancestors = includers::ancestors(db, file, false);
    let inner: FxHashSet<File> = ancestors.iter().flat_map(|&it| included(it)).collect();
    let is_top = |it: &File| *it == file || !inner.contains(it);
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
    let rules = competing_rules(linked, file, level);
    let lenient: FxHashSet<&Symbol> =
        linked.program.modules.iter().flat_map(|module| &module.lenient_modes).collect();
    let modes: FxHashSet<&Symbol> = rules.iter().flat_map(|rule| &rule.template.modes).collect();

    // By mode and priority. `None` is a mode that only `#all` names.
    let mut earlier = FxHashMap::<(Option<&Symbol>, u64), Overlaps>::default();
    let mut all = Vec::new();
    for (number, rule) in rules.iter().enumerate() {
        let Some(priority) = rule.priority else { continue };
        let is_checked =
            rule.file == file && !rule.template.modes.iter().any(|mode| lenient.contains(mode));
        let own_modes: Vec<Option<&Symbol>> = match &rule.template.modes[..] {
            [] => modes.iter().copied().map(Some).chain([None]).collect(),
            own => own.iter().map(Some).collect(),
        };
        let mut ties = BTreeSet::new();
        for mode in own_modes {
            let overlaps = earlier.entry((mode, priority.to_bits())).or_default();
            if is_checked {
                ties.extend(overlaps.with(rule.pattern.written));
            }
            overlaps.push(number, rule.pattern.written);
        }
        let ties = ties.into_iter().map(|other| &rules[other]);
        let mut ties = ties.filter(|it| !std::ptr::eq(it.template, rule.template)).take(MAX_TIES);
        all.extend(ties.find_map(|other| {
            let tied = unsettled(&rules, [rule, other], priority)?;
            // The text that the example finds may be space, which no template will see.
            let witness = witness(db, input, tied).clone();
            let witness = witness
                .filter(|it| !(linked.program.strips_space() && it.node.contains("text()")))?;
            let found = ambiguity(rule, other, priority, witness);
            Some(weigh(db, input, found, [&rule.pattern.nodes, &other.pattern.nodes]))
        }));
    }
    all
}

/// The template rules of one import precedence that share a mode with a template of `file`.
fn competing_rules<'a>(linked: &'a Linked, file: File, level: &[File]) -> Vec<TemplateRule<'a>> {
    let program = &linked.program;
    let templates = |file| {
        let own =
            |module: usize| program.modules[module].templates.iter().map(move |it| (module, it));
        linked.modules_with(file).flat_map(own)
    };
    let own_modes: FxHashSet<_> = templates(file).flat_map(|(_, it)| &it.modes).collect();
    let has_all_modes = templates(file).any(|(_, it)| it.modes.is_empty());
    let competes = |it: &Template| {
        has_all_modes || it.modes.is_empty() || it.modes.iter().any(|mode| own_modes.contains(mode))
    };
    let mut rules = Vec::new();
    for &file in level {
        for (module, template) in templates(file).filter(|(_, it)| competes(it)) {
            for pattern in alternatives(program, module, template.pattern) {
                let priority = template.priority.or_else(|| default_priority(pattern.written));
                let priority = priority.filter(|_| !template.is_conditional);
                rules.push(TemplateRule { file, template, priority, pattern });
            }
        }
    }
    rules
}

/// The nodes that both rules match, and none that may outrank them.
fn unsettled(rules: &[TemplateRule], [a, b]: [&TemplateRule; 2], priority: f64) -> Option<Expr> {
    let wins = |it: &&TemplateRule| {
        it.priority.is_none_or(|it| it > priority) && it.meets(a) && it.meets(b)
    };
    let winners: Vec<_> = rules.iter().filter(wins).map(|it| &it.pattern).collect();
    let [a, b] = [a, b].map(|rule| Box::new(rule.pattern.nodes.clone()));
    let tied = Expr::from(ExprKind::Intersect(a, b));
    match winners.len() {
        0 => Some(tied),
        1..=MAX_WINNERS => Some(ExprKind::Except(tied.into(), union(winners).into()).into()),
        _ => None,
    }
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

/// In a wildcard's content any two patterns can meet, so that is left out.
#[salsa::tracked]
fn witness<'db>(db: &'db dyn Db, input: Input<'db>, nodes: Expr) -> Option<Witness> {
    match input.environment(db).example_in(db, &At::Document, &nodes, View::Declared) {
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
