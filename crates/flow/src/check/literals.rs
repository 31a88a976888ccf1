//! Literals that are compared with a listed value, with a node's name or with DITA's `class`.

use pleach_embedded::{Binding, Instruction};
use pleach_ir::{
    NameClass, Symbol, is_slip, nearest, normalize_space,
    xpath::{Expr, ExprKind},
};
use pleach_paths::{Cause, Label, Mistake, View};

use super::judge::{Judge, Miss};
use crate::{
    code::{Subject, members},
    nodes::{Anchor, Atomic, Doubt, Graph, Kinds, NodeType, Reason, Value},
};

/// More names than this are not worth listing.
const MAX_LISTED: usize = 8;

impl Judge<'_> {
    /// `subject = values`, or `!=`.
    pub(super) fn comparison(&mut self, subject: &Expr, values: &Expr) {
        if self.analysis.program.any(|it| it.compares_loosely) {
            return;
        }
        let literals: Vec<_> =
            members(values).iter().filter_map(|it| Some((it, self.literal(it)?))).collect();
        let Some(subject) = self.string_value(subject).filter(|_| !literals.is_empty()) else {
            return;
        };
        let start = self.found_count();
        for (written, text) in &literals {
            let (among, cause, view) = match &subject.atomic {
                Atomic::ValueOf(nodes) => (nodes, self.unlisted(nodes, text), View::Full),
                Atomic::NameOf(nodes)
                    if let Some(slip) = self.slip_beside_wildcard(nodes, text, subject.doubt) =>
                {
                    (nodes, Some(slip), View::Declared)
                }
                Atomic::NameOf(nodes) => {
                    (nodes, self.misnamed(nodes, text, subject.doubt), View::Full)
                }
                _ => return,
            };
            if let Some(cause) = cause {
                let (id, doubt) = (written.id, subject.doubt);
                self.report(Miss {
                    id,
                    subject: Subject::Value((*text).clone()),
                    among,
                    doubt,
                    view,
                    cause,
                });
            }
        }
        self.mark_beside_live(start, self.found_count() - start < members(values).len());
    }

    /// The one string that the expression is. A missing node reads as the empty one, so that is left out.
    fn literal<'e>(&self, expr: &'e Expr) -> Option<&'e Symbol>
    where
        Self: 'e,
    {
        let of_variable = || match self
            .value(expr)
            .filter(|_| matches!(expr.kind, ExprKind::Variable(_) | ExprKind::Local(_)))?
        {
            Value { atomic: Atomic::Literal(text), nodes, doubt: None, .. } if nodes.is_empty() => {
                Some(text)
            }
            _ => None,
        };
        expr.as_string().or_else(of_variable).filter(|text| !text.trim().is_empty())
    }

    /// Looks through a variable that holds just one `xsl:value-of`.
    fn string_value(&self, expr: &Expr) -> Option<Value> {
        let (routine, trace) = (self.analysis.routine, &self.analysis.trace);
        let mut value = self.value(expr)?;
        if let ExprKind::Variable(name) = &expr.kind
            && value.nodes == Kinds::one(self.forest().temporary())
            && let Some(variable) = routine.code(self.expression).local(name)
            && routine.variables[variable.index()].is_settled()
        {
            Instruction::walk(&routine.body, &mut |instruction| {
                if let Instruction::Let(own, Binding { body, .. }) = instruction
                    && *own == variable
                    && let [Instruction::Document(content)] = &body[..]
                    && let [Instruction::ValueOf(inner)] = content[..]
                    && let Some(inner) =
                        trace.values.get(&(inner, routine.code(inner).parsed.root().id))
                {
                    value = inner;
                }
            });
        }
        Some(value.clone().atomized())
    }

    fn unlisted(&self, nodes: &Kinds, text: &str) -> Option<Cause> {
        let mut allowed: Vec<Symbol> = Vec::new();
        for kind in nodes.iter() {
            for value in self.forest().node(kind).values.as_ref()?.iter() {
                allowed.extend((!allowed.contains(value)).then(|| value.clone()));
            }
        }
        // Several values may have been joined by spaces.
        let text = normalize_space(text);
        if allowed.is_empty()
            || text.contains(' ')
            || allowed.iter().any(|it| normalize_space(it) == text)
        {
            return None;
        }
        Some(near(&text, allowed.iter().map(|it| &**it).collect(), allowed.clone()))
    }

    /// A wildcard allows any name, but one that is a slip from a declared one is hardly meant for it.
    fn slip_beside_wildcard(
        &self,
        nodes: &Kinds,
        text: &str,
        doubt: Option<Doubt>,
    ) -> Option<Cause> {
        let wildcards = Some(self.wildcards(nodes)).filter(|it| !it.is_empty())?;
        let cause = self.misnamed(&nodes.without(&wildcards), text, doubt)?;
        matches!(cause, Cause::Value { mistake: Mistake::Slip, .. }).then_some(cause)
    }

    fn misnamed(&self, nodes: &Kinds, text: &str, doubt: Option<Doubt>) -> Option<Cause> {
        let forest = self.forest();
        // Which prefix a document uses is not known.
        let (prefix, local) = text.split_at(text.rfind(':').map_or(0, |colon| colon + 1));
        let class = NameClass::Local(local.into());
        let types = [NodeType::Element, NodeType::Attribute];
        let named = Kinds::union_of(types.map(|it| forest.of_type(nodes, it)).iter());
        let passing = Kinds::union_of(types.map(|it| forest.of_class(nodes, it, &class)).iter());
        let is_built = || {
            self.analysis
                .solution
                .built_names
                .iter()
                .any(|it| it.name().is_some_and(|it| &*it.local == local))
        };
        let is_known = forest.with_local(local).next().is_some();
        if named.is_empty()
            || !passing.is_within(&Graph::unknown())
            || !passing.is_empty() && is_known
            || doubt.is_some() && is_built()
        {
            return None;
        }
        let candidates = forest.expanded(&named);
        let could_be =
            |other: &&Symbol| forest.with_local(other).any(|kind| candidates.contains(kind));
        let meant = forest.slips(local).into_iter().find(could_be).filter(|_| !is_known);
        // The name may be that of a processing instruction.
        if meant.is_none() && !forest.of_type(nodes, NodeType::Instruction).is_empty() {
            return None;
        }
        let labels =
            if candidates.len() <= MAX_LISTED { forest.labels(&candidates) } else { Vec::new() };
        let allowed = labels.iter().filter_map(Label::name).map(|name| name.local.clone());
        let mistake = match (meant, is_known) {
            (Some(_), _) => Mistake::Slip,
            (None, true) => Mistake::Misplaced,
            (None, false) => Mistake::UnknownName,
        };
        Some(Cause::Value {
            allowed: allowed.collect(),
            nearest: meant.map(|it| format!("{prefix}{it}").into()),
            mistake,
        })
    }

    /// A document may give an element another class than its default, so this is never a proof.
    pub(super) fn class(&mut self, attribute: &Expr, literal: &Expr, token: &str) {
        let classes = self.forest().graph.classes();
        let Some(value) =
            self.value(attribute).filter(|_| !classes.is_empty() && !classes.contains_key(token))
        else {
            return;
        };
        if !value.nodes.iter().any(|kind| self.forest().node(kind).default.is_some()) {
            return;
        }
        let mut known: Vec<&str> = classes
            .keys()
            .map(|it| &**it)
            .filter(|it| it.len().abs_diff(token.len()) <= 3)
            .collect();
        known.sort_unstable();
        let mut cause = near(token, known, Vec::new());
        if let (Cause::Value { nearest: Some(meant), .. }, Some(written)) =
            (&mut cause, literal.as_string())
        {
            *meant = written.replace(token, meant).into();
        }
        let at = Anchor::Part(self.expression, literal.id);
        let doubt = Some(Doubt { item: self.analysis.item, at, reason: Reason::DefaultClass });
        self.report(Miss {
            id: literal.id,
            subject: Subject::Value(token.into()),
            among: &value.nodes,
            doubt,
            view: View::Full,
            cause,
        });
    }
}

/// Says which of the known values was most likely meant.
fn near(text: &str, known: Vec<&str>, allowed: Vec<Symbol>) -> Cause {
    let slip = known.iter().copied().find(|it| is_slip(text, it));
    let mistake = if slip.is_some() { Mistake::Slip } else { Mistake::UnknownName };
    Cause::Value {
        nearest: slip.or_else(|| nearest(text, known)).map(Symbol::from),
        allowed,
        mistake,
    }
}
