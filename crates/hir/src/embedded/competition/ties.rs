//! Templates of equal rank that can match the same node.

use std::collections::BTreeSet;

use pleach_embedded::{IncludeKind, ItemKind, Language, Template};
use pleach_flow::{ItemId, Overlaps, may_overlap};
use pleach_ir::{Expr, ExprKind, Name, Number};
use pleach_paths::{At, View};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Competitor, Key, competitors, is_covered, location, union};
use crate::{
    Code, Db, Diagnostic, File, Origin, Severity, Verdict, Witness,
    embedded::{
        dead::warn_once,
        files::{self, closure},
        input::Input,
        program::Linked,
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
    own: Competitor<'a>,
}

#[derive(PartialEq)]
struct Tie {
    rule: Key,
    other: Key,
    priority: f64,
    witness: Witness,
    /// Without a schema, a tie is certain only if one pattern never matches without the other.
    is_certain: bool,
}

pub(in crate::embedded) fn ambiguous<'db>(
    db: &'db dyn Db,
    linked: Linked<'db>,
    file: File,
) -> Vec<Diagnostic> {
    let warn = |tie: &Tie| {
        let message = format!(
            "another template of the same mode and priority ({}) can match the same node",
            tie.priority
        );
        let warning =
            Diagnostic::new(Code::AmbiguousTemplate, location(db, linked, tie.rule)?, message)
                .label(format!("both match `{}` in the example", tie.witness.node))
                .related(location(db, linked, tie.other)?, "the other template")
                .note("a processor may stop, or take the last one: give one of them a `priority`")
                .example(tie.witness.document.clone());
        Some(if tie.is_certain {
            mention_samples(warning, linked.input(db).environment(db).input.origin)
        } else {
            warning.severity(Severity::Hint).note("a schema may rule such a document out")
        })
    };
    // One general template before many special ones is one mistake, with one fix. Ties between
    // empty templates change no result, and so are all under `None`.
    let (mut all, mut by_rival) = (Vec::new(), FxHashMap::<Option<ItemId>, Vec<usize>>::default());
    let has_body = |(item, _): Key| !linked.declaration(db, item).item(db).body.is_empty();
    for tie in ties(db, linked, file) {
        let Some(found) = warn(tie) else { continue };
        if found.severity == Severity::Warning {
            let rival = (has_body(tie.rule) || has_body(tie.other)).then_some(tie.other.0);
            by_rival.entry(rival).or_default().push(all.len());
        }
        all.push(found);
    }
    for warnings in by_rival.values() {
        warn_once(&mut all, warnings, "the first such tie in this file has the warning");
    }
    all
}

/// Each template is compared with those before it that have its import precedence.
#[salsa::tracked(returns(deref))]
fn ties<'db>(db: &'db dyn Db, linked: Linked<'db>, file: File) -> Vec<Tie> {
    if files::language(db, file) != Some(Language::Xslt) {
        return Vec::new();
    }
    let levels = levels(db, linked).iter().filter(|level| level.contains(&file));
    levels.flat_map(|level| ties_in(db, linked, file, level)).collect()
}

/// The sets of modules that have one import precedence.
#[salsa::tracked(returns(deref))]
fn levels<'db>(db: &'db dyn Db, linked: Linked<'db>) -> Vec<Vec<File>> {
    let included = |file| {
        let links = files::code_links(db, file)
            .filter(|it| it.kind == IncludeKind::Include && !it.is_conditional);
        links.filter_map(|link| link.target).collect::<Vec<_>>()
    };
    let inner: FxHashSet<File> = linked.modules(db).iter().flat_map(|&it| included(it)).collect();
    let tops = linked.modules(db).iter().filter(|it| !inner.contains(it));
    tops.map(|&top| closure([top], included)).collect()
}

fn ties_in<'db>(db: &'db dyn Db, linked: Linked<'db>, file: File, level: &[File]) -> Vec<Tie> {
    let (program, input) = (linked.program(db), linked.input(db));
    let rules = competing_rules(db, linked, file, level);
    let lenient = |item| match &program.signature(item).kind {
        ItemKind::Mode { name, is_lenient: true } => Some(&name.name),
        _ => None,
    };
    let lenient: FxHashSet<&Name> = program.items().filter_map(lenient).collect();
    let modes: FxHashSet<&Name> = rules.iter().flat_map(|rule| modes(rule.template)).collect();
    let has_schema =
        !matches!(input.environment(db).input.origin, Origin::Unknown | Origin::Broken);

    // By mode and priority. `None` is a mode that only `#all` names.
    let mut earlier = FxHashMap::<(Option<&Name>, u64), Overlaps>::default();
    let mut all = Vec::new();
    for (number, rule) in rules.iter().enumerate() {
        let Some(priority) = rule.priority else { continue };
        let is_checked =
            rule.file == file && !self::modes(rule.template).any(|mode| lenient.contains(mode));
        let own_modes: Vec<Option<&Name>> = match &rule.template.modes[..] {
            [] => modes.iter().copied().map(Some).chain([None]).collect(),
            own => own.iter().map(|it| Some(&it.name)).collect(),
        };
        let mut others = BTreeSet::new();
        for mode in own_modes {
            let overlaps = earlier.entry((mode, priority.to_bits())).or_default();
            if is_checked {
                others.extend(overlaps.with(&rule.own.pattern.written));
            }
            overlaps.push(number, &rule.own.pattern.written);
        }
        let others = others.into_iter().map(|other| &rules[other]);
        // An example for two different classes would have to give an element one that is not its own.
        let is_plausible = |other: &TemplateRule| {
            let [a, b] = [rule, other].map(|it| it.own.pattern);
            !(a.asks_for_class || b.asks_for_class) || a.nodes == b.nodes
        };
        let mut others =
            others.filter(|it| it.own.item != rule.own.item && is_plausible(it)).take(MAX_TIES);
        all.extend(others.find_map(|other| {
            let tied = unsettled(&rules, [rule, other], priority)?;
            // The text that the example finds may be space, which no template will see.
            let witness = witness(db, input, tied).clone();
            let witness = witness
                .filter(|it| !(program.any(|it| it.strips_space) && it.node.contains("text()")))?;
            let covers = |[inner, outer]: [&TemplateRule; 2]| {
                is_covered(db, linked, union([inner.own]), union([outer.own]))
            };
            let is_certain = has_schema || covers([rule, other]) || covers([other, rule]);
            Some(Tie {
                rule: rule.own.key(),
                other: other.own.key(),
                priority,
                witness,
                is_certain,
            })
        }));
    }
    all
}

fn modes(template: &Template) -> impl Iterator<Item = &Name> {
    template.modes.iter().map(|mode| &mode.name)
}

/// The template rules of one import precedence that share a mode with a template of `file`.
fn competing_rules<'db>(
    db: &'db dyn Db,
    linked: Linked<'db>,
    file: File,
    level: &[File],
) -> Vec<TemplateRule<'db>> {
    let program = linked.program(db);
    let templates = |file: File| {
        let template = |item: ItemId| match &program.signature(item).kind {
            ItemKind::Template(template) if template.pattern.is_some() && !template.is_built_in => {
                Some((item, template))
            }
            _ => None,
        };
        linked.items_of(db, file).filter_map(template)
    };
    let own_modes: FxHashSet<_> = templates(file).flat_map(|(_, it)| modes(it)).collect();
    let has_all_modes = templates(file).any(|(_, it)| it.modes.is_empty());
    let competes = |it: &Template| {
        has_all_modes || it.modes.is_empty() || modes(it).any(|mode| own_modes.contains(mode))
    };
    let mut rules = Vec::new();
    for &file in level {
        for (item, template) in templates(file).filter(|(_, it)| competes(it)) {
            for own in competitors(db, linked, item) {
                let priority = template.priority.map(Number::get).or(own.pattern.default_priority);
                let priority = priority.filter(|_| !template.is_conditional);
                rules.push(TemplateRule { file, template, priority, own });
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
    let winners: Vec<_> = rules.iter().filter(wins).map(|it| it.own).collect();
    let [a, b] = [a, b].map(|rule| Box::new(rule.own.pattern.nodes.clone()));
    let tied = Expr::from(ExprKind::Intersect(a, b));
    match winners.len() {
        0 => Some(tied),
        1..=MAX_WINNERS => Some(ExprKind::Except(tied.into(), union(winners).into()).into()),
        _ => None,
    }
}

impl TemplateRule<'_> {
    fn meets(&self, other: &TemplateRule) -> bool {
        let (own, others) = (self.template, other.template);
        (own.modes.is_empty()
            || others.modes.is_empty()
            || modes(own).any(|mode| modes(others).any(|it| it == mode)))
            && may_overlap(&self.own.pattern.written, &other.own.pattern.written)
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
