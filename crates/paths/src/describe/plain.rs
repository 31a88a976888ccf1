//! A name with a predicate, in place of a type that is hard to read.

use std::collections::BTreeSet;

use pleach_ir::{Axis, Expr, ExprKind, Function, Pattern, Start, StepKind, Symbol};
use pleach_patterns::Work;

use super::{Describer, FEW_PARTS, Part, filtered, last_predicates};
use crate::{Described, NodeKind, meaning::depends_on_position, summary::is_xsi};

impl Describer<'_, '_> {
    /// The names of the parts with the path's own last predicates, in place of a type that is hard
    /// to read; and whether that is proved to be the same type.
    pub(super) fn in_plain_form(&mut self, parts: &[Part]) -> Work<(Pattern, bool)> {
        let (mut forms, mut others) = (BTreeSet::new(), Vec::new());
        for part in parts {
            // The forms that `xsi:type` and `xsi:nil` give an element have a name only together.
            let is_form = self.analysis.store.definitions_of(part.atom).is_empty()
                && self.analysis.store.source(part.atom).is_some_and(mentions_xsi);
            if is_form {
                forms.extend(self.holders([part.atom]));
            } else {
                others.push(part);
            }
        }
        let forms = forms.into_iter().map(Pattern::named);
        let mut pattern = Pattern::union(self.whole_parts(&others)?.into_iter().chain(forms));
        for predicate in last_predicates(self.path) {
            if self.fits_a_pattern(predicate) {
                pattern = filtered(pattern, predicate.clone());
            }
        }
        let all: Vec<_> = parts.iter().collect();
        if parts.len() > FEW_PARTS {
            return Ok((pattern, false));
        } else if self.is_equal(&all, &pattern)? {
            return Ok((pattern, true));
        }
        Ok(self.with_derived_predicates(parts)?.map_or((pattern, false), |exact| (exact, true)))
    }

    /// Each part as a name with a predicate that is read back from its guards, as `s.book[loan]`
    /// for `//loan/..`, if that is exact and short.
    fn with_derived_predicates(&mut self, parts: &[Part]) -> Work<Option<Pattern>> {
        const MOST_STEPS: usize = 4;
        let mut patterns = Vec::new();
        self.loose = false;
        for part in parts {
            let is_whole = part.guards.is_empty();
            patterns.push(if is_whole {
                self.base(part)?
            } else {
                self.restricted(&[part], &part.guards)?
            });
        }
        let (pattern, mut steps) = (Pattern::union(patterns), 0);
        pleach_ir::Part::Pattern(&pattern)
            .walk(&mut |it| steps += usize::from(matches!(it, pleach_ir::Part::Step(_))));
        let described = Described { pattern, helpers: Vec::new() };
        let is_plain = !self.loose && steps <= MOST_STEPS && !is_hard_to_read(&described);
        let is_known = |name: &Symbol| self.analysis.definitions.pattern(name).is_some();
        Ok((is_plain && described.names().all(is_known)).then_some(described.pattern))
    }

    /// A pattern's predicate sees only its node and what lies below.
    fn fits_a_pattern(&self, predicate: &Expr) -> bool {
        let looks_down = predicate.steps().iter().all(|step| {
            use Axis::{Attribute, Child, Descendant, DescendantOrSelf, Itself};
            matches!(
                step.kind,
                StepKind::Axis(Child | Attribute | Itself | Descendant | DescendantOrSelf, _)
            )
        });
        let looks_elsewhere = predicate.contains(&|it| {
            use ExprKind::{Binder, Call, Path, Query, Variable};
            matches!(
                it.kind,
                Path(Start::Root, _)
                    | Query(_)
                    | Variable(_)
                    | Binder(_)
                    | Call(Function::Id | Function::Lang, _)
            )
        });
        looks_down
            && !looks_elsewhere
            && pleach_ir::Part::Expr(predicate).is_printable()
            && !depends_on_position(predicate, self.analysis.definitions)
    }
}

pub(super) fn is_hard_to_read(described: &Described) -> bool {
    let mut has_operator = false;
    described.pattern.walk(&mut |part| {
        has_operator |= matches!(part, Pattern::Intersection(_) | Pattern::Difference(..));
    });
    has_operator || !described.helpers.is_empty() || mentions_xsi(&described.pattern)
}

/// As `book{s.title, s.author+}` does, with the schema's alias before every child.
pub(super) fn spells_out_a_schema(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Element(_) => {
            pleach_ir::Part::Pattern(pattern).names().iter().any(|it| it.contains('.'))
        }
        _ => pattern.children().any(spells_out_a_schema),
    }
}

fn mentions_xsi(pattern: &Pattern) -> bool {
    let mut found = false;
    pattern.walk(&mut |part| {
        let Pattern::Element(element) = part else { return };
        for item in &element.attributes {
            item.walk(&mut |attribute, _| {
                let classes = crate::summary::alternatives(&attribute.name);
                found |= classes.iter().any(|it| is_xsi(&NodeKind::Attribute(it.clone())));
            });
        }
    });
    found
}
