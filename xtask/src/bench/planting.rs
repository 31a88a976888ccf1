//! Plants one mistake at a time in a project, and sees what `check` says of it.
//!
//! The places are drawn evenly from all steps and compared values that the schema has. Each mistake
//! is dead everywhere in the schema. Nothing here asks the analysis which places it can see.

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
    path::PathBuf,
    rc::Rc,
    sync::Arc,
};

use fastrand::Rng;
use pleach_hir::{
    self as hir, Database, Db, Severity, TextRange, TextSize,
    embedded::{self, Embedded},
};
use pleach_ir::{
    Axis, Name, NameClass, NodeId, Symbol,
    xpath::{Expr, ExprKind, NodeTest, Operator, StepKind},
};

const PLANTED: usize = 100;

#[derive(Default)]
struct Vocabulary {
    /// Each element, with those that can be its children.
    elements: HashMap<Name, HashSet<Name>>,
    /// Each attribute with its values, if all its declarations list them.
    attributes: HashMap<Name, Option<HashSet<Symbol>>>,
}

/// A name or a value in the source.
struct Site {
    path: PathBuf,
    range: TextRange,
    target: Target,
}

enum Target {
    /// With whether it is a child step whose axis is not written.
    Element(Name, bool),
    Attribute(Name),
    ValueOf(Name),
    /// What `local-name()` is compared with.
    LocalName,
}

/// Returns how many mistakes got a warning, a hint and nothing.
pub(super) fn plant(db: &mut Database, sources: &[PathBuf]) -> [usize; 3] {
    let (mut vocabularies, mut sites) = (HashMap::<_, Rc<Vocabulary>>::new(), Vec::new());
    for path in sources {
        for expression in embedded::expressions(db, db.file(path)) {
            let environment = expression.environment(db);
            let schemas = Vec::from_iter(environment.input.schemas.iter().map(Arc::as_ptr));
            let vocabulary =
                vocabularies.entry(schemas).or_insert_with(|| Vocabulary::of(&environment).into());
            let own = vocabulary.sites(expression).into_iter();
            let own = own.filter(|it| *it.path == **db.file(path).path(db));
            sites.extend(own.map(|it| (it, vocabulary.clone())));
        }
    }
    let (mut random, mut counts) = (Rng::with_seed(7), [0; 3]);
    random.shuffle(&mut sites);
    for (Site { path, range, target }, vocabulary) in sites {
        let mut text = db.file(&path).text(db).to_string();
        let original = text[range].to_owned();
        let Some(mistake) = vocabulary.mistake(&mut random, &original, &target) else { continue };
        let at = |db: &Database, length: usize| {
            let range = TextRange::at(range.start(), (length as u32).into());
            let found = hir::diagnostics(db, db.file(&path)).into_iter();
            let own = found.filter(|it| *it.location.path == *path && it.code.is_about_dead_step());
            own.filter(|it| it.location.range.intersect(range).is_some_and(|it| !it.is_empty()))
                .map(|it| it.severity)
                .min()
        };
        // What is warned of already would count for nothing.
        if at(db, original.len()) == Some(Severity::Warning) {
            continue;
        }
        text.replace_range(Range::<usize>::from(range), &mistake);
        let line = text[..range.start().into()].lines().count();
        db.set_overlay(&path, Some(text));
        let found = at(db, mistake.len());
        db.set_overlay(&path, None);
        counts[match found {
            Some(Severity::Error | Severity::Warning) => 0,
            Some(Severity::Hint) => 1,
            None => 2,
        }] += 1;
        if found != Some(Severity::Warning) {
            eprintln!(
                "{}:{line}: `{mistake}` for `{original}` gets {}",
                path.display(),
                found.map_or("nothing", |_| "a hint")
            );
        }
        if counts.iter().sum::<usize>() == PLANTED {
            break;
        }
    }
    counts
}

impl Vocabulary {
    fn of(environment: &hir::Environment) -> Vocabulary {
        let (root, definitions) = (&environment.input.root, &environment.input.definitions);
        let kinds = pleach_paths::Input::new(root, definitions)
            .element_kinds(definitions)
            .map_or_else(Vec::new, |it| it.all);
        let name = |class: &NameClass| match class {
            NameClass::Name(name) => Some(name.clone()),
            NameClass::Local(local) => Some(Name::new("", local.clone())),
            _ => None,
        };
        let mut all = Vocabulary::default();
        for (own, kind) in kinds.iter().filter_map(|it| Some((name(&it.name)?, it))) {
            let children = kind.children.iter().filter_map(|&it| name(&kinds[it as usize].name));
            all.elements.entry(own).or_default().extend(children);
            for (own, values) in
                kind.attributes.iter().filter_map(|(it, values)| Some((name(it)?, values)))
            {
                let known = all.attributes.entry(own).or_insert(Some(HashSet::new()));
                *known = known
                    .take()
                    .zip(values.as_ref())
                    .map(|(known, more)| known.into_iter().chain(more.iter().cloned()).collect());
            }
        }
        all
    }

    fn sites(&self, expression: Embedded) -> Vec<Site> {
        let (parsed, text, mut all) = (expression.parsed(), expression.text(), Vec::new());
        let map = &parsed.lowered.map;
        let mut add = |range: Option<TextRange>, target| {
            // One in an entity is written elsewhere.
            let place = range
                .map(|it| (text.place(it), it.len()))
                .filter(|(place, length)| place.range.len() == *length);
            all.extend(place.map(|(place, _)| Site {
                path: place.path.to_path_buf(),
                range: place.range,
                target,
            }));
        };
        let quote = TextSize::of('"');
        let inside = |id: NodeId| {
            map.range(id).map(|it| TextRange::new(it.start() + quote, it.end() - quote))
        };
        parsed.root().walk(&mut |part| match &part.kind {
            ExprKind::Path(_, steps) => {
                for step in steps {
                    match &step.kind {
                        StepKind::Axis(Axis::Attribute, NodeTest::Name(NameClass::Name(name)))
                            if self.attributes.contains_key(name) =>
                        {
                            add(map.name(step.id), Target::Attribute(name.clone()));
                        }
                        StepKind::Axis(axis, NodeTest::Name(NameClass::Name(name)))
                            if *axis != Axis::Attribute && self.elements.contains_key(name) =>
                        {
                            add(
                                map.name(step.id),
                                Target::Element(
                                    name.clone(),
                                    map.name(step.id) == map.focus(step.id),
                                ),
                            );
                        }
                        _ => {}
                    }
                }
            }
            ExprKind::Binary(Operator::General(_) | Operator::Value(_), left, right)
                if let Some((attribute, value)) = last_attribute(left).zip(right.as_string())
                    && self
                        .attributes
                        .get(attribute)
                        .is_some_and(|it| it.as_ref().is_some_and(|it| it.contains(value))) =>
            {
                add(inside(right.id), Target::ValueOf(attribute.clone()));
            }
            ExprKind::Binary(Operator::General(_), left, right)
                if left.as_call().is_some_and(|(name, _)| &*name.local == "local-name")
                    && right.as_string().is_some_and(|it| self.has_local(it)) =>
            {
                add(inside(right.id), Target::LocalName);
            }
            _ => {}
        });
        all
    }

    fn has_local(&self, local: &str) -> bool {
        self.elements.keys().any(|it| &*it.local == local)
    }

    /// A swapped, dropped or doubled letter, a missing prefix, or an extra parent step.
    fn mistake(&self, random: &mut Rng, written: &str, target: &Target) -> Option<String> {
        let (prefix, local) = written.split_at(written.find(':').map_or(0, |colon| colon + 1));
        let mut letters: Vec<char> = local.chars().collect();
        let at = random.usize(..letters.len().max(1));
        let is_element = matches!(target, Target::Element(..));
        match (random.usize(..if is_element { 5 } else { 3 }), target) {
            (0, _) if at + 1 < letters.len() => letters.swap(at, at + 1),
            (1, _) if letters.len() > 1 => _ = letters.remove(at),
            (2, _) => letters.insert(at, *letters.get(at)?),
            (3, Target::Element(..)) => {
                return (!prefix.is_empty() && !self.elements.contains_key(&Name::new("", local)))
                    .then(|| local.to_owned());
            }
            (4, Target::Element(name, true)) => {
                let others = self.elements.iter().filter(|(it, children)| {
                    it.namespace == name.namespace && !children.contains(name)
                });
                let mut others: Vec<_> = others.map(|(it, _)| &it.local).collect();
                others.sort();
                return Some(format!("{prefix}{}/{written}", random.choice(others)?));
            }
            _ => return None,
        }
        let slip = String::from_iter(letters);
        let exists = match target {
            Target::Element(name, _) => {
                self.elements.contains_key(&Name::new(name.namespace.clone(), &*slip))
            }
            Target::Attribute(name) => {
                self.attributes.contains_key(&Name::new(name.namespace.clone(), &*slip))
            }
            Target::ValueOf(name) => self.attributes[name].as_ref()?.contains(&*slip),
            Target::LocalName => self.has_local(&slip),
        };
        (!exists && slip.starts_with(char::is_alphabetic)).then(|| format!("{prefix}{slip}"))
    }
}

fn last_attribute(expr: &Expr) -> Option<&Name> {
    let ExprKind::Path(_, steps) = &expr.kind else { return None };
    let StepKind::Axis(Axis::Attribute, NodeTest::Name(NameClass::Name(name))) =
        &steps.last()?.kind
    else {
        return None;
    };
    Some(name)
}
