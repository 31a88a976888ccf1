//! The part of an item that decides what it writes.

mod paths;

use std::{
    cell::{Cell, OnceCell},
    sync::Arc,
};

use pleach_embedded::{
    Binding, Callee, ExprId, Instruction as I, ItemKind, Leaf, Role, SiteId, VariableId,
};
use pleach_ir::{
    Name, Symbol,
    xpath::{ExprKind, StepKind},
};
use pleach_paths::Cardinality;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Analysis, Resolved,
    code::{ModeId, Program, Routine},
    nodes::{Anchor, ItemId, Kinds},
    solver::Solution,
};

/// Variables that each use the one before twice would double a sketch at every line. So only this
/// many variables are followed in one expression, and only this many pieces are used again.
const MAX_FOLLOWED: usize = 100;
const MAX_REPEATED: usize = 2_000;

#[derive(Debug, Default, PartialEq)]
pub struct Sketch {
    pub(super) body: Body,
    /// A limit has made some of it unknown.
    pub(super) is_partial: bool,
    /// The sides of its pattern.
    pub(super) patterns: Vec<Matched>,
}

/// The values that are written out: of an element's attribute, or else of its text.
pub type Literals = Vec<(SiteId, Option<Name>, Symbol)>;

pub(super) type Body = Arc<[Piece]>;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Piece {
    Element(Element),
    /// The name is `None` if it is computed.
    Attribute {
        name: Option<Name>,
        site: SiteId,
        value: Option<Symbol>,
    },
    /// Text that is not all space. Literal text has no place of its own.
    Text(Option<Anchor>),
    /// A deep copy of the context node.
    Copy(Anchor),
    /// It may write anything.
    Unknown,
    /// The first branch whose test holds. The last test always does.
    Choose(Vec<(Test, Body)>),
    Each(Selection, Body),
    /// Templates are applied to the context node, in this mode or the current one.
    Apply(Option<ModeId>, SiteId),
    Call(ItemId, SiteId),
    /// It is built here and goes elsewhere, perhaps to the result in the end.
    Aside {
        body: Body,
        is_copied: bool,
    },
    /// What was built aside is written here.
    Pasted(Body),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Element {
    pub(super) name: ElementName,
    pub(super) site: SiteId,
    pub(super) body: Body,
    /// Its whole text, if it is literal.
    pub(super) text: Option<Symbol>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum ElementName {
    Written(Name),
    /// That of the context node.
    Copied,
    Computed,
}

/// Kinds are the input's, as its shape numbers them.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Selection {
    pub(super) kinds: Kinds,
    pub(super) reach: Reach,
    pub(super) at: Anchor,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reach {
    /// The attributes and the children of the context node.
    Below,
    /// The same, but sorted or grouped.
    Shuffled,
    First,
    /// Nodes from anywhere.
    Far {
        count: Cardinality,
        /// Each kind can be among them.
        is_plain: bool,
        /// So can any number that the count allows.
        is_counted: bool,
        /// There may be nodes that are not the input's.
        has_others: bool,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Test {
    /// With no parts, it always holds.
    All(Vec<Test>),
    Not(Box<Test>),
    Is(Kinds),
    ParentIs(Kinds, Anchor),
    /// It has such an attribute or child.
    Has(Kinds),
    /// It has such an attribute with this value.
    Equals(Kinds, Symbol),
    /// The text is there if the item has the same test elsewhere, where it goes the same way.
    Unknown(Anchor, Option<Symbol>),
}

/// One side of a template's pattern.
#[derive(Debug, PartialEq)]
pub(super) struct Matched {
    pub(super) kinds: Kinds,
    pub(super) test: Test,
    pub(super) priority: Option<f64>,
}

impl Test {
    pub(super) const TRUE: Test = Test::All(Vec::new());

    pub(super) fn not(self) -> Test {
        if let Test::Not(inner) = self { *inner } else { Test::Not(Box::new(self)) }
    }

    fn any(parts: impl IntoIterator<Item = Test>) -> Test {
        Test::all(parts.into_iter().map(Test::not)).not()
    }

    pub(super) fn all(parts: impl IntoIterator<Item = Test>) -> Test {
        let mut parts: Vec<Test> = parts.into_iter().filter(|it| *it != Test::TRUE).collect();
        if parts.len() == 1 { parts.remove(0) } else { Test::All(parts) }
    }

    /// The kinds of parent that it tells from the others.
    pub(super) fn parents(&self) -> Kinds {
        match self {
            Test::All(parts) => {
                parts.iter().fold(Kinds::default(), |all, it| all.union(&it.parents()))
            }
            Test::Not(inner) => inner.parents(),
            Test::ParentIs(kinds, _) => kinds.clone(),
            _ => Kinds::default(),
        }
    }
}

struct Sketcher<'a> {
    program: &'a Program,
    solution: &'a Solution,
    item: ItemId,
    routine: &'a Routine,
    literals: &'a Literals,
    /// The exact engine, if there is time for it.
    count: Option<&'a dyn Fn(&Resolved) -> Cardinality>,
    /// Only a path that leaves the context node's children needs it.
    analysis: OnceCell<Analysis<'a>>,
    /// Tells the loops of the item apart. Outside them it is 0.
    focus: usize,
    loops: usize,
    /// The variables that some instruction writes out.
    copied: FxHashSet<VariableId>,
    /// What those hold, with the focus that they were bound in.
    contents: FxHashMap<VariableId, (Body, usize)>,
    /// The same for the variables that are bound to one expression.
    selects: FxHashMap<VariableId, (ExprId, usize)>,
    /// How often each test that is not modelled is made.
    tests: FxHashMap<Symbol, usize>,
    /// How many variables have been followed in the expression at hand.
    followed: Cell<usize>,
    is_partial: Cell<bool>,
}

impl Sketch {
    /// `count` asks the exact engine how many nodes a path selects.
    pub fn new(
        program: &Program,
        solution: &Solution,
        item: ItemId,
        routine: &Routine,
        literals: &Literals,
        count: Option<&dyn Fn(&Resolved) -> Cardinality>,
    ) -> Sketch {
        let mut sketcher = Sketcher {
            program,
            solution,
            item,
            routine,
            literals,
            count,
            analysis: OnceCell::new(),
            focus: 0,
            loops: 0,
            copied: FxHashSet::default(),
            contents: FxHashMap::default(),
            selects: FxHashMap::default(),
            tests: FxHashMap::default(),
            followed: Cell::new(0),
            is_partial: Cell::new(false),
        };
        I::walk(&routine.body, &mut |instruction| match instruction {
            I::CopyOf(select) | I::Sequence(select) => {
                sketcher.copied.extend(sketcher.variable(*select))
            }
            I::Choose(_) => {
                instruction.expressions().into_iter().for_each(|it| sketcher.count_tests(it))
            }
            _ => {}
        });
        let mut body = sketcher.body(&routine.body);
        if !matches!(routine.signature.kind, ItemKind::Template(_) | ItemKind::AttributeSet(_)) {
            body = [Piece::Aside { body, is_copied: false }].into();
        }
        Sketch { body, patterns: sketcher.patterns(), is_partial: sketcher.is_partial.get() }
    }
}

impl Sketcher<'_> {
    fn body(&mut self, body: &[I]) -> Body {
        let (mut pieces, mut is_markup) = (Vec::new(), false);
        for instruction in body {
            if !(is_markup && matches!(instruction, I::Leaf(_) | I::ValueOf(_))) {
                self.instruction(instruction, &mut pieces);
            }
            is_markup = matches!(instruction, I::Unforeseen | I::Evaluate(_) | I::Discard(_))
                && (is_markup || *instruction == I::Unforeseen);
        }
        pieces.dedup_by(|a, b| matches!(a, Piece::Unknown | Piece::Text(None)) && a == b);
        pieces.into()
    }

    fn instruction(&mut self, instruction: &I, out: &mut Vec<Piece>) {
        match instruction {
            I::Evaluate(_) | I::Match(_) => {}
            I::Leaf(Leaf::AnyText | Leaf::Comment | Leaf::Instruction) => {}
            I::Leaf(Leaf::Text) => out.push(Piece::Text(None)),
            I::ValueOf(select) => out.extend(self.value_of(*select)),
            I::Sequence(select) | I::CopyOf(select) => self.copy_of(*select, out),
            I::Attribute(name, site) => {
                let value = name.as_ref().and_then(|it| self.literal(*site, Some(it)));
                out.push(Piece::Attribute { name: name.clone(), site: *site, value });
            }
            I::Element { name, site, body } => {
                let name = name.clone().map_or(ElementName::Computed, ElementName::Written);
                out.push(self.element(name, *site, body));
            }
            I::Copy { site, body } => out.push(self.element(ElementName::Copied, *site, body)),
            I::Document(body) => out.extend(self.body(body).iter().cloned()),
            I::Let(variable, binding) => self.bind(*variable, binding, out),
            I::ForEach { select, group, body } => {
                let is_shuffled = group.is_some() || self.sorts(body);
                let body = self.in_loop(|this| this.body(body));
                self.each(*select, is_shuffled, body, out);
            }
            I::Choose(branches) => {
                let mut all = Vec::new();
                for (index, branch) in branches.iter().enumerate() {
                    let test = match branch.test {
                        Some(test) => self.test(test),
                        None if index + 1 == branches.len() => Test::TRUE,
                        None => Test::Unknown(Anchor::Site(SiteId::DECLARATION), None),
                    };
                    all.push((test, self.body(&branch.body)));
                }
                out.extend(choose(all));
            }
            I::Discard(body) => self.aside(body, out),
            I::Detach { site, body } => {
                let (body, at) = (self.in_loop(|this| this.body(body)), Anchor::Site(*site));
                out.extend((!body.is_empty()).then(|| Piece::Each(Selection::unknown(at), body)));
            }
            I::Call { callee, site, arguments } => {
                arguments.iter().for_each(|it| self.aside(&it.value.body, out));
                self.call(callee, *site, out);
            }
            I::Opaque(_) | I::Unforeseen => out.push(Piece::Unknown),
        }
    }

    fn element(&mut self, name: ElementName, site: SiteId, body: &[I]) -> Piece {
        Piece::Element(Element {
            name,
            site,
            body: self.body(body),
            text: self.literal(site, None),
        })
    }

    fn literal(&self, site: SiteId, attribute: Option<&Name>) -> Option<Symbol> {
        let first = self.literals.partition_point(|it| it.0 < site);
        let mut own = self.literals[first..].iter().take_while(|it| it.0 == site);
        own.find(|it| it.1.as_ref() == attribute).map(|it| it.2.clone())
    }

    fn in_loop(&mut self, build: impl FnOnce(&mut Self) -> Body) -> Body {
        self.loops += 1;
        let outer = std::mem::replace(&mut self.focus, self.loops);
        let body = build(self);
        self.focus = outer;
        body
    }

    fn sorts(&self, body: &[I]) -> bool {
        let is_key =
            |it: &I| matches!(it, I::Evaluate(it) if self.routine.code(*it).role == Role::SortKey);
        body.iter().any(is_key)
    }

    /// Only what builds nodes or calls a template is worth a look.
    fn aside(&mut self, body: &[I], out: &mut Vec<Piece>) {
        let mut builds = false;
        I::walk(body, &mut |it| {
            builds |=
                matches!(it, I::Element { .. } | I::Attribute(..) | I::Copy { .. } | I::Call { .. })
        });
        if builds {
            out.push(Piece::Aside { body: self.body(body), is_copied: false });
        }
    }

    fn bind(&mut self, variable: VariableId, binding: &Binding, out: &mut Vec<Piece>) {
        let is_settled = self.routine.variables[variable.index()].is_settled();
        if let ([I::Sequence(select)], true) = (&binding.body[..], is_settled) {
            self.selects.insert(variable, (*select, self.focus));
        } else if self.copied.contains(&variable) {
            let body = self.body(&binding.body);
            if is_settled {
                self.contents.insert(variable, (body.clone(), self.focus));
            }
            out.push(Piece::Aside { body, is_copied: true });
        } else {
            self.aside(&binding.body, out);
        }
    }

    /// The local variable that is the whole expression.
    fn variable(&self, expression: ExprId) -> Option<VariableId> {
        let code = self.routine.code(expression);
        let ExprKind::Variable(name) = &code.parsed.root().kind else { return None };
        code.local(name)
    }

    fn anchor(&self, expression: ExprId) -> Anchor {
        Anchor::Part(expression, self.routine.code(expression).parsed.root().id)
    }

    fn value_of(&self, select: ExprId) -> Option<Piece> {
        let (root, at) = (self.routine.code(select).parsed.root(), self.anchor(select));
        let text = Piece::Text(Some(at));
        match &root.kind {
            _ if let Some(literal) = root.as_string() => {
                (!literal.trim().is_empty()).then_some(text)
            }
            ExprKind::Path(_, steps)
                if steps.iter().all(|it| !matches!(it.kind, StepKind::Expr(_))) =>
            {
                Some(text)
            }
            _ => choose(vec![(Test::Unknown(at, None), [text].into())]),
        }
    }

    fn copy_of(&mut self, select: ExprId, out: &mut Vec<Piece>) {
        match self.variable(select).and_then(|it| self.contents.get(&it)) {
            Some((body, focus)) if *focus == self.focus && self.may_repeat(body) => {
                out.push(Piece::Pasted(body.clone()))
            }
            Some(_) => out.push(Piece::Unknown),
            None => self.each(select, false, [Piece::Copy(self.anchor(select))].into(), out),
        }
    }

    fn may_repeat(&self, body: &Body) -> bool {
        let (mut pending, mut count) = (vec![body], 0);
        while let Some(body) = pending.pop() {
            count += body.len();
            if count > MAX_REPEATED {
                self.is_partial.set(true);
                return false;
            }
            for piece in body.iter() {
                match piece {
                    Piece::Element(Element { body, .. })
                    | Piece::Each(_, body)
                    | Piece::Aside { body, .. }
                    | Piece::Pasted(body) => pending.push(body),
                    Piece::Choose(branches) => pending.extend(branches.iter().map(|it| &it.1)),
                    _ => {}
                }
            }
        }
        true
    }

    fn call(&mut self, callee: &Callee, site: SiteId, out: &mut Vec<Piece>) {
        let program = self.program;
        match callee {
            Callee::Apply { mode, select, sorts } => {
                let apply = Piece::Apply(mode.as_ref().map(|it| program.mode(&it.name)), site);
                self.each(*select, !sorts.is_empty(), [apply].into(), out);
            }
            Callee::AttributeSet(name)
                if let all @ [_, ..] = program.attribute_sets(&name.name) =>
            {
                out.extend(all.iter().map(|&item| Piece::Call(item, site)));
            }
            Callee::Template(name) if let all @ [_, ..] = program.templates(&name.name) => {
                let precedence =
                    |&item: &ItemId| program.modules[program.position(item).0].precedence;
                let highest = all.iter().map(precedence).max().flatten();
                let meant = all.iter().filter(|it| precedence(it) == highest);
                let call = |&item| {
                    (Test::Unknown(Anchor::Site(site), None), Body::from([Piece::Call(item, site)]))
                };
                let mut branches: Vec<_> = meant.map(call).collect();
                branches.iter_mut().last().into_iter().for_each(|last| last.0 = Test::TRUE);
                out.extend(choose(branches));
            }
            _ => out.push(Piece::Unknown),
        }
    }
}

impl Selection {
    fn unknown(at: Anchor) -> Selection {
        let count = Cardinality::AnyNumber;
        let reach = Reach::Far { count, is_plain: false, is_counted: false, has_others: true };
        Selection { kinds: Kinds::default(), reach, at }
    }
}

/// `None` if no branch does anything.
pub(super) fn choose(mut branches: Vec<(Test, Body)>) -> Option<Piece> {
    if let Some(last) = branches.iter().position(|it| it.0 == Test::TRUE) {
        branches.truncate(last + 1);
    } else {
        branches.push((Test::TRUE, Body::default()));
    }
    match &branches[..] {
        all if all.iter().all(|it| it.1.is_empty()) => None,
        [(_, only)] if let [piece] = &only[..] => Some(piece.clone()),
        _ => Some(Piece::Choose(branches)),
    }
}
