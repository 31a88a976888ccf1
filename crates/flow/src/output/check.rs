//! Goes down from the document node to each element that the program builds, and runs its content.
//!
//! On the way it gathers the *guard*: what the tests around the element say of its context node.

use std::{collections::VecDeque, rc::Rc};

use pleach_embedded::{ItemKind, SiteId};
use pleach_ir::{Name, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Finding, Grammar, Input, Problem, Spot, Stylesheet,
    content::Contents,
    grammar::DOCUMENT,
    run::{Ends, Failure, Frame, Runner, failure},
    sketch::{Element, ElementName, Piece, Reach, Selection},
    trail::{Context, Fact, Trail},
    writers::writers,
};
use crate::{
    code::{ModeId, Subject},
    nodes::{Anchor, ItemId, Kind, Kinds},
};

/// A guard of more facts is given up for a doubt.
const MAX_GUARD: usize = 6;

/// Less than one such share of a large program is a small part of it.
const SMALL_PART: usize = 4;

/// How many guards a template is visited under, for one kind of node.
const MAX_VISITS: usize = 3;

struct Checker<'a> {
    runner: Runner<'a>,
    output: &'a Grammar,
    /// The input has the same schema, so a deep copy is valid.
    trusts_copies: bool,
    /// For each module, whether its findings are asked for.
    asked: Vec<bool>,
    /// Whether it goes down from the document node. That is not worth it for a small part of a large
    /// program, whose templates are taken as they match.
    descends: bool,
    /// The items whose nodes can go straight to the result, if it does.
    writers: Option<FxHashSet<ItemId>>,
    pending: VecDeque<(Frame, Trail)>,
    visited: FxHashMap<Frame, Vec<Trail>>,
    applied: FxHashSet<(ModeId, Context, Trail)>,
    selected: FxHashSet<(ModeId, Kinds, Option<Kind>, bool)>,
    /// The kinds whose deep copies have been checked.
    copied: Kinds,
    /// For an element with some declarations, what goes wrong in it.
    failures: FxHashMap<(Frame, SiteId), Rc<[Failure]>>,
    findings: Vec<Finding>,
    numbers: FxHashMap<(Option<Spot>, Option<Spot>, Problem), usize>,
}

/// What lies around a piece.
#[derive(Clone, Copy)]
struct Around<'g> {
    frame: Frame,
    guard: &'g Trail,
    /// The element that holds it in the same item, with its declarations.
    parent: Option<&'g (Spot, Name, Kinds)>,
    is_temporary: bool,
}

/// The findings in the modules that `asked` marks, and whether the work limit left some out.
///
/// A DTD knows no namespaces. So if the program writes no element in `default_namespace`, the elements
/// that it writes in none are taken to be in that.
pub fn check<'a>(
    sheet: Stylesheet<'a>,
    output: &'a Grammar,
    is_same_schema: bool,
    default_namespace: Option<Symbol>,
    asked: Vec<bool>,
) -> (Vec<Finding>, bool) {
    let is_written = |uri: &Symbol| {
        let is_in = |it: &Subject| matches!(it, Subject::Element(name) if name.namespace == *uri);
        sheet.solution.built_names.iter().any(is_in) || sheet.input.has_namespace(uri)
    };
    let implied = default_namespace.filter(|it| !is_written(it));
    let modules = sheet.program.modules.iter().filter(|it| it.is_root);
    let modes: Vec<ModeId> =
        modules.flat_map(|it| &it.traits.initial_mode).map(|it| sheet.program.mode(it)).collect();
    let program = sheet.program;
    let own: Vec<ItemId> = program.items().filter(|&it| asked[program.position(it).0]).collect();
    let descends = !program.is_large() || own.len() * SMALL_PART > program.items().count();
    let mut checker = Checker {
        runner: Runner::new(sheet, Contents::new(output), implied),
        output,
        trusts_copies: is_same_schema,
        asked,
        descends,
        writers: descends.then(|| writers(sheet, &modes)),
        pending: VecDeque::new(),
        visited: FxHashMap::default(),
        applied: FxHashSet::default(),
        selected: FxHashSet::default(),
        copied: Kinds::default(),
        failures: FxHashMap::default(),
        findings: Vec::new(),
        numbers: FxHashMap::default(),
    };
    let document = Context { kind: Some(DOCUMENT), parent: None };
    let unseen = |item| Trail::doubting(Spot { item, at: Anchor::Site(SiteId::DECLARATION) });
    if descends {
        for &mode in &modes {
            checker.apply(mode, document, &Trail::default());
        }
    } else {
        own.iter().for_each(|&item| checker.matched(item, &unseen(item)));
    }
    checker.drain();
    if !program.is_large() {
        // Any template may write at the top, so this can take as long as all the rest.
        modes.iter().for_each(|&mode| checker.root(mode, document));
        // Such a template may get its nodes from `next-match`, or from where nothing is known.
        let seen: FxHashSet<ItemId> = checker.visited.keys().map(|it| it.item).collect();
        for &item in own.iter().filter(|it| !seen.contains(it)) {
            checker.matched(item, &unseen(item));
        }
        checker.drain();
    }
    // What nothing was seen to reach, and the branches that no known node takes.
    for &item in &own {
        let guard = unseen(item);
        checker.visit(Frame { item, context: Context::default(), mode: None }, &guard);
    }
    let is_partial = program.is_large()
        || checker.runner.is_spent()
        || checker.runner.was_too_deep
        || own.iter().any(|&item| checker.runner.sheet.sketches.get(item).is_partial);
    (checker.findings, is_partial)
}

impl Checker<'_> {
    fn is_asked(&self, item: ItemId) -> bool {
        self.asked[self.runner.sheet.program.position(item).0]
    }

    /// Where any element can be the input's root, few are meant to be.
    fn root(&mut self, mode: ModeId, document: Context) {
        let roots = self.runner.sheet.input.children(&Kinds::one(DOCUMENT));
        let has_own_rule = self.runner.dispatcher.candidates(mode, DOCUMENT)[0].0.is_some();
        let start = self.runner.contents.start(&Kinds::one(DOCUMENT));
        for failure in &self.runner.apply(mode, document, start).failures {
            let is_element = matches!(
                *failure.problem,
                Problem::Forbidden(Some(_)) | Problem::Late(Some(_)) | Problem::TooMany(_)
            );
            let is_meant = roots.len() == 1 || (has_own_rule && !failure.trail.reads_input);
            if is_element && is_meant && failure.trail.doubt.is_none() {
                let input = self.runner.facts.input(DOCUMENT, &failure.trail.facts);
                self.report(Finding {
                    input,
                    ..finding((*failure.problem).clone(), None, failure.culprit)
                });
            }
        }
    }

    /// Visits a template for the nodes that its pattern names.
    fn matched(&mut self, item: ItemId, guard: &Trail) {
        let sheet = self.runner.sheet;
        let ItemKind::Template(template) = &sheet.program.signature(item).kind else { return };
        let mode = sheet.program.modes_of(template).first().copied();
        for matched in &sheet.sketches.get(item).patterns {
            for kind in matched.kinds.without(&sheet.input.open).iter() {
                let context = Context { kind: Some(kind), parent: None };
                let ways = self.runner.facts.assume(&matched.test, true, item, context);
                if let Some(guard) = self.guarded(context.kind, guard, &ways) {
                    self.call(Frame { item, context, mode }, &guard);
                }
            }
        }
    }

    fn drain(&mut self) {
        while let Some((frame, guard)) =
            self.pending.pop_front().filter(|_| !self.runner.is_spent())
        {
            self.visit(frame, &guard);
        }
    }

    fn visit(&mut self, frame: Frame, guard: &Trail) {
        self.runner.sheet.sketches.poll();
        let around = Around {
            frame,
            guard,
            parent: None,
            is_temporary: self.writers.as_ref().is_some_and(|it| !it.contains(&frame.item)),
        };
        self.body(&self.runner.sheet.sketches.get(frame.item).body, around);
    }

    fn call(&mut self, frame: Frame, guard: &Trail) {
        if !self.descends && !self.is_asked(frame.item) {
            return;
        }
        let earlier = self.visited.entry(frame).or_default();
        let rivals = earlier.iter().filter(|it| it.doubt.is_none() || guard.doubt.is_some());
        if frame.context.kind.is_some()
            && rivals.count() < MAX_VISITS
            && !earlier.iter().any(|it| it.covers(guard))
        {
            earlier.push(guard.clone());
            self.pending.push_back((frame, guard.clone()));
        }
    }

    fn body(&mut self, body: &[Piece], around: Around<'_>) {
        let Around { frame, guard, .. } = around;
        self.runner.work += body.len() as u64;
        for piece in body {
            match piece {
                Piece::Element(element) => self.element(element, around),
                Piece::Attribute { name: Some(name), site, .. }
                    if !self.output.has_attribute(name) =>
                {
                    self.unknown_name(
                        Problem::UnknownAttribute(name.clone()),
                        Anchor::Site(*site),
                        false,
                        around,
                    );
                }
                Piece::Copy(at) => self.deep_copy(*at, around),
                Piece::Choose(branches) => {
                    let tests = branches.iter().map(|it| (&it.0, frame.item));
                    for (ways, (_, body)) in
                        self.runner.facts.branches(tests, frame.context).iter().zip(branches)
                    {
                        if let Some(guard) = self
                            .guarded(frame.context.kind, guard, ways)
                            .filter(|_| !body.is_empty())
                        {
                            self.body(body, Around { guard: &guard, ..around });
                        }
                    }
                }
                Piece::Each(selection, body) => self.each(selection, body, around),
                Piece::Apply(mode, _) if let Some(mode) = mode.or(frame.mode) => {
                    self.apply(mode, frame.context, guard)
                }
                Piece::Call(item, _) => self.call(self.runner.frame_of_call(*item, frame), guard),
                Piece::Aside { body, is_copied } => {
                    let is_temporary = around.is_temporary || !is_copied;
                    self.body(body, Around { parent: None, is_temporary, ..around });
                }
                _ => {}
            }
        }
    }

    /// The guard inside a branch, if a node can get there.
    fn guarded(&mut self, kind: Option<Kind>, guard: &Trail, ways: &[Trail]) -> Option<Trail> {
        let mut inner = self
            .runner
            .facts
            .product(kind, std::slice::from_ref(guard), ways)
            .into_iter()
            .next()?;
        if inner.doubt.is_some() && inner.facts.len() > MAX_GUARD {
            inner.facts.drain(..inner.facts.len() - MAX_GUARD);
        }
        Some(inner)
    }

    fn each(&mut self, selection: &Selection, body: &[Piece], around: Around<'_>) {
        let Around { frame, guard, .. } = around;
        let spot = Spot { item: frame.item, at: selection.at };
        let (kinds, parent, doubt) = match (selection.reach, frame.context.kind) {
            (_, None) => {
                return self.body(body, around);
            }
            (Reach::Far { is_plain, .. }, _) => {
                (selection.kinds.clone(), None, guard.doubt.or((!is_plain).then_some(spot)))
            }
            (_, Some(kind)) => {
                let children =
                    self.runner.children(kind, selection.at).kinds.intersection(&selection.kinds);
                let attributes = self.runner.facts.attributes(kind, &selection.kinds);
                (children.union(&attributes.into_iter().collect()), Some(kind), guard.doubt)
            }
        };
        let excluded = guard.facts.iter().filter_map(|fact| match fact {
            Fact::Children(it) if it.is_whole && it.found.is_empty() && parent.is_some() => {
                Some(&*it.among)
            }
            _ => None,
        });
        let guard = Trail { doubt, ..Trail::default() };
        let kinds =
            kinds.without(&Kinds::union_of(excluded)).without(&self.runner.sheet.input.open);
        if let [Piece::Apply(mode, _)] = body {
            let Some(mode) = mode.or(frame.mode).filter(|_| self.descends) else { return };
            let parent = self.runner.dispatcher.parent(mode, &kinds, parent);
            if !self.selected.insert((mode, kinds.clone(), parent, doubt.is_some())) {
                return;
            }
        }
        for kind in kinds.iter() {
            let frame = Frame { context: Context { kind: Some(kind), parent }, ..frame };
            self.body(body, Around { frame, guard: &guard, ..around });
        }
    }

    fn apply(&mut self, mode: ModeId, context: Context, guard: &Trail) {
        let Some(kind) = context.kind.filter(|_| self.descends) else { return };
        let candidates = self.runner.dispatcher.candidates(mode, kind);
        let parent = self.runner.dispatcher.parent(mode, &Kinds::one(kind), context.parent);
        let context = Context { parent, ..context };
        let key = Trail {
            doubt: guard
                .doubt
                .map(|_| Spot { item: ItemId(0), at: Anchor::Site(SiteId::DECLARATION) }),
            ..guard.clone()
        };
        if !self.applied.insert((mode, context, key)) {
            return;
        }
        let tests = candidates.iter().map(|(item, test)| (test, item.unwrap_or(ItemId(0))));
        for (ways, &(item, _)) in
            self.runner.facts.branches(tests, context).iter().zip(&*candidates)
        {
            let Some(guard) = self.guarded(context.kind, guard, ways) else { continue };
            let frame = Frame {
                item: item.unwrap_or(ItemId(0)),
                context: Context { parent: None, ..context },
                mode: Some(mode),
            };
            if item.is_some() {
                self.call(frame, &guard);
            } else if self.runner.sheet.is_parent(kind) {
                let children = self.runner.children(kind, Anchor::Site(SiteId::DECLARATION));
                let around = Around { frame, guard: &guard, parent: None, is_temporary: false };
                self.each(&children, &[Piece::Apply(None, SiteId::DECLARATION)], around);
            }
        }
    }

    fn element(&mut self, element: &Element, around: Around<'_>) {
        let frame = around.frame;
        let name = match &element.name {
            ElementName::Written(name) => Some(name),
            ElementName::Copied => {
                frame.context.kind.and_then(|it| self.runner.sheet.input.name(it))
            }
            ElementName::Computed => None,
        };
        let Some(name) = name.map(|it| self.runner.in_output(it)) else {
            return self.body(&element.body, Around { parent: None, ..around });
        };
        let mut declarations = self.output.named(&name);
        if declarations.is_empty() {
            let is_copy = element.name == ElementName::Copied;
            self.unknown_name(
                Problem::UnknownElement(name.clone()),
                Anchor::Site(element.site),
                is_copy,
                around,
            );
        }
        // Its parent may say which of several declarations it has.
        let allowed = around.parent.map(|it| self.output.children(&it.2));
        if let Some(allowed) = allowed.filter(|it| it.overlaps(&declarations)) {
            declarations = declarations.intersection(&allowed);
        }
        let declared: Kinds = declarations
            .iter()
            .filter(|&it| self.output.get(it).is_some_and(|it| !it.is_wildcard))
            .collect();
        let own = (Spot { item: frame.item, at: Anchor::Site(element.site) }, name, declared);
        if !own.2.is_empty() && self.is_asked(frame.item) {
            self.content(element, &own, around);
        }
        self.body(&element.body, Around { parent: Some(&own), ..around });
    }

    fn content(&mut self, element: &Element, own: &(Spot, Name, Kinds), around: Around<'_>) {
        let Around { mut frame, guard, .. } = around;
        let is_written = element.name != ElementName::Copied;
        if is_written && is_static(&element.body) {
            frame = Frame { context: Context::default(), mode: None, ..frame };
        }
        frame.context.parent = None;
        let failures = match self.failures.get(&(frame, element.site)) {
            Some(known) => known.clone(),
            None => {
                let found: Rc<[_]> =
                    self.run(&element.body, element.text.as_ref(), &own.2, frame).into();
                self.failures.entry((frame, element.site)).or_insert(found).clone()
            }
        };
        for failure in &*failures {
            // What is written out in the element is wrong whenever it runs.
            let is_plain = is_written
                && failure.call.is_none()
                && !failure.is_copy
                && match *failure.problem {
                    Problem::Forbidden(None) => failure.culprit.is_none(),
                    Problem::Forbidden(_) | Problem::ForbiddenAttribute(_) | Problem::Value(..) => {
                        true
                    }
                    _ => false,
                };
            let Some(trail) = self.runner.facts.join(frame.context.kind, &failure.trail, guard)
            else {
                continue;
            };
            let reads_input = failure.trail.reads_input || failure.is_copy || !is_written;
            // With no known context, the other visits say more.
            if frame.context.kind.is_none()
                && !is_plain
                && failure.trail.doubt.is_some()
                && !is_static(&element.body)
            {
                continue;
            }
            let doubt = if reads_input { trail.doubt } else { failure.trail.doubt };
            self.report(Finding {
                call: failure.call,
                is_always: failure.trail == Trail::default(),
                doubt: doubt.filter(|_| !is_plain),
                input: frame
                    .context
                    .kind
                    .filter(|_| !is_plain)
                    .and_then(|it| self.input(it, failure)),
                is_temporary: around.is_temporary,
                ..finding((*failure.problem).clone(), Some((own.0, own.1.clone())), failure.culprit)
            });
        }
    }

    fn run(
        &mut self,
        body: &[Piece],
        text: Option<&Symbol>,
        declarations: &Kinds,
        frame: Frame,
    ) -> Vec<Failure> {
        let start = self.runner.contents.start(declarations);
        let mut ends: Ends = self.runner.body(body, frame, start);
        for (state, trail) in std::mem::take(&mut ends.states) {
            for problem in self.runner.contents.end(state) {
                // A child that comes too early shows the same lack.
                let is_told = |it: &Failure| {
                    matches!((&problem, &*it.problem), (Problem::Incomplete(a), Problem::Early(_, b)) if a == b)
                        && it.trail.doubt.is_none()
                };
                if ends.failures.iter().any(is_told) {
                    continue;
                }
                ends.fail(Failure { trail: trail.clone(), ..failure(problem, None) });
            }
        }
        let wrong = text.and_then(|it| {
            self.runner.contents.value(declarations, None, std::slice::from_ref(it))
        });
        ends.failures.extend(wrong.map(|it| failure(it, None)));
        ends.failures
    }

    /// Holds the elements in a deep copy against their declarations in the output.
    fn deep_copy(&mut self, at: Anchor, around: Around<'_>) {
        let Around { frame, guard, .. } = around;
        if self.trusts_copies || around.is_temporary || !self.is_asked(frame.item) {
            return;
        }
        let (input, spot) = (self.runner.sheet.input, Spot { item: frame.item, at });
        let mut pending =
            Vec::from_iter(frame.context.kind.filter(|&it| !self.copied.contains(it)));
        while let Some(kind) = pending.pop() {
            self.copied.insert(kind);
            let mut all = self.runner.children(kind, at);
            let name = input.name(kind).map(|it| self.runner.in_output(it));
            let declarations = name.as_ref().map(|it| self.output.named(it)).unwrap_or_default();
            if kind == DOCUMENT || !declarations.is_empty() {
                pending.extend(all.kinds.without(&self.copied).iter());
                self.copied.add(&all.kinds);
            }
            let Some(name) = name else { continue };
            if declarations.is_empty() {
                self.unknown_name(Problem::UnknownElement(name), at, true, around);
                continue;
            }
            all.kinds.add(
                &self.runner.sheet.node(kind).children.shifted_back(self.runner.sheet.first_kind()),
            );
            let frame = Frame { context: Context { kind: Some(kind), parent: None }, ..frame };
            for failure in
                self.run(&[Piece::Each(all, [Piece::Copy(at)].into())], None, &declarations, frame)
            {
                let is_top = around.frame.context.kind == Some(kind);
                let guard = if is_top {
                    guard.clone()
                } else {
                    Trail { doubt: guard.doubt, ..Trail::default() }
                };
                let Some(trail) = self.runner.facts.join(Some(kind), &failure.trail, &guard) else {
                    continue;
                };
                self.report(Finding {
                    doubt: trail.doubt,
                    input: self.input(kind, &failure),
                    ..finding((*failure.problem).clone(), Some((spot, name.clone())), Some(spot))
                });
            }
        }
    }

    /// The children that a loop took have no part in a missing attribute.
    fn input(&self, kind: Kind, failure: &Failure) -> Option<Input> {
        let mut facts = failure.trail.facts.clone();
        if matches!(*failure.problem, Problem::MissingAttribute(_)) {
            facts.retain(|it| !matches!(it, Fact::Children(it) if !it.found.is_empty()));
        }
        self.runner.facts.input(kind, &facts)
    }

    fn unknown_name(&mut self, problem: Problem, at: Anchor, is_copy: bool, around: Around<'_>) {
        // The attributes of an element that the schema lacks are no further mistake.
        let is_attribute = matches!(problem, Problem::UnknownAttribute(_));
        if is_attribute && around.parent.is_some_and(|it| it.2.is_empty()) {
            return;
        }
        let culprit = Some(Spot { item: around.frame.item, at });
        let parent = around.parent.map(|it| (it.0, it.1.clone()));
        // Where the callers are not known, only the main mode surely writes the result.
        let is_main = self.runner.sheet.program.rules(ModeId::UNNAMED).contains(&around.frame.item);
        let is_temporary = around.is_temporary || !(self.descends || is_main);
        let doubt = around.guard.doubt.filter(|_| is_copy);
        self.report(Finding { doubt, is_copy, is_temporary, ..finding(problem, parent, culprit) });
    }

    /// Of the findings for one problem in one place, the surest is kept.
    fn report(&mut self, finding: Finding) {
        let place = finding.call.or(finding.culprit);
        let key = (finding.parent.as_ref().map(|it| it.0), place, finding.problem.clone());
        if !place.or(key.0).is_some_and(|it| self.is_asked(it.item)) {
            return;
        }
        let number = *self.numbers.entry(key).or_insert(self.findings.len());
        match self.findings.get_mut(number) {
            None => self.findings.push(finding),
            Some(earlier) if earlier.doubt.is_some() && finding.doubt.is_none() => {
                *earlier = finding
            }
            Some(_) => {}
        }
    }
}

fn finding(problem: Problem, parent: Option<(Spot, Name)>, culprit: Option<Spot>) -> Finding {
    Finding {
        problem,
        parent,
        culprit,
        call: None,
        doubt: None,
        input: None,
        is_always: false,
        is_copy: false,
        is_temporary: false,
    }
}

/// Whether it writes the same children whatever its context.
fn is_static(body: &[Piece]) -> bool {
    body.iter().all(|piece| match piece {
        Piece::Element(element) => element.name != ElementName::Copied,
        Piece::Attribute { .. } | Piece::Text(_) | Piece::Unknown | Piece::Aside { .. } => true,
        _ => false,
    })
}
