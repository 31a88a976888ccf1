//! The patterns of one node, as formulas.

use pleach_ir::{
    Attribute, Attributes, Axis, CompareOp, Element, Expr, Function, NameClass, Pattern, Symbol,
    Value,
};
use pleach_patterns::{Kind, Labels};

use super::{
    Guess, Translator,
    formula::{FALSE, Formula, TRUE},
    refuse,
};

/// How many names are followed, outside any element, to learn the shape of a pattern.
const MAX_UNFOLDINGS: usize = 64;

impl<'p> Translator<'p> {
    /// The document node matches.
    pub(super) fn document(&mut self, pattern: &'p Pattern) -> Guess<Formula> {
        self.spend()?;
        match pattern {
            Pattern::Document(content, layout) => self.top_level(content, *layout),
            Pattern::Named(name, _) => self.document(self.definition(name)),
            Pattern::Filter(base, predicate) => {
                let base = self.document(base)?;
                Ok(self.and([base, Formula::Test(predicate.clone())]))
            }
            Pattern::Any | Pattern::Node => Ok(TRUE),
            _ => Ok(self.combined(pattern, Self::document)?.unwrap_or(FALSE)),
        }
    }

    pub(super) fn definition(&self, name: &Symbol) -> &'p Pattern {
        self.definitions.pattern(name).unwrap_or(&Pattern::None)
    }

    /// For `as`, `|`, `&` and `-`: the formula that is made of those of the operands.
    pub(super) fn combined(
        &mut self,
        pattern: &'p Pattern,
        mut read: impl FnMut(&mut Self, &'p Pattern) -> Guess<Formula>,
    ) -> Guess<Option<Formula>> {
        use Pattern as P;
        if !matches!(pattern, P::Bind(..) | P::Union(_) | P::Intersection(_) | P::Difference(..)) {
            return Ok(None);
        }
        let mut parts = pattern.children().map(|it| read(self, it)).collect::<Guess<Vec<_>>>()?;
        match pattern {
            P::Union(_) => return Ok(Some(self.or(parts))),
            P::Difference(..) => parts[1] = self.not(&parts[1]),
            P::Bind(_, variable, _) => parts.push(Formula::Bind(variable.clone())),
            _ => {}
        }
        Ok(Some(self.and(parts)))
    }

    /// Whether all its matches are of one node.
    pub(super) fn is_single(&self, pattern: &Pattern) -> bool {
        self.has_shape(pattern, false, &mut 0)
    }

    /// Whether a run of its matches is a run of its single nodes, as with `a{}? | text`.
    pub(super) fn is_flat(&self, pattern: &Pattern) -> bool {
        self.has_shape(pattern, true, &mut 0)
    }

    fn has_shape(&self, pattern: &Pattern, flat: bool, unfoldings: &mut usize) -> bool {
        use Pattern as P;
        match pattern {
            P::Any | P::Text | P::Empty => flat,
            P::Repeat { pattern, min, .. } => {
                flat && *min <= 1 && self.has_shape(pattern, flat, unfoldings)
            }
            P::Sequence(_) | P::Interleave(_) | P::Value(_) => false,
            P::Union(parts) => parts.iter().all(|it| self.has_shape(it, flat, unfoldings)),
            P::Intersection(parts) => parts.iter().any(|it| self.has_shape(it, false, unfoldings)),
            P::Bind(inner, ..) | P::Difference(inner, _) => {
                self.has_shape(inner, false, unfoldings)
            }
            P::Named(name, _) => {
                let body = self.definition(name);
                *unfoldings += usize::from(!matches!(body, P::Element(_)));
                *unfoldings < MAX_UNFOLDINGS && self.has_shape(body, flat, unfoldings)
            }
            _ => true,
        }
    }

    /// The node, as a sequence of one, matches.
    pub(super) fn node(&mut self, pattern: &'p Pattern) -> Guess<Formula> {
        use Pattern as P;
        self.spend()?;
        if let Some(combined) = self.combined(pattern, Self::node)? {
            return Ok(combined);
        }
        Ok(Formula::Is(match pattern {
            P::Any | P::Node => Labels::ALL,
            P::AnyElement => Labels::ELEMENTS,
            P::Text | P::TextNode => Labels::TEXT,
            P::Space => Labels::of(&[Kind::Space]),
            P::Comment => Labels::of(&[Kind::Comment]),
            P::Instruction(target) => self.store.labels(
                Kind::Instruction,
                &target.clone().map_or(NameClass::Any, NameClass::Local),
            ),
            P::Element(element) => return self.element(pattern, element),
            P::Named(name, _)
                if self.hopes.names_suffice
                    && self.input_types.contains(name)
                    && self.is_single(pattern) =>
            {
                self.outermost_labels(pattern)
            }
            P::Named(name, _) if self.is_flat(pattern) => return self.node(self.definition(name)),
            P::Filter(base, predicate) => {
                let base = self.node(base)?;
                return Ok(self.and([base, Formula::Test(predicate.clone())]));
            }
            P::Repeat { max: Some(0), .. } => Labels::NONE,
            P::Repeat { pattern: inner, .. } if self.is_flat(pattern) => return self.node(inner),
            P::Named(..) | P::Repeat { .. } | P::Sequence(_) | P::Interleave(_) | P::Value(_) => {
                return self.sole_node(pattern);
            }
            _ => Labels::NONE,
        }))
    }

    /// A bound on the labels of the nodes in its matches.
    pub(super) fn outermost_labels(&mut self, pattern: &'p Pattern) -> Labels {
        let (mut pending, mut seen, mut all) = (vec![pattern], Vec::new(), Vec::new());
        while let Some(part) = pending.pop() {
            match part {
                Pattern::Element(element) => {
                    all.push(self.store.labels(Kind::Element, &element.name))
                }
                Pattern::Named(name, _) if seen.contains(&name) => {}
                Pattern::Named(name, _) => {
                    seen.push(name);
                    pending.push(self.definition(name));
                }
                Pattern::AnyElement => all.push(Labels::ELEMENTS),
                Pattern::Text | Pattern::TextNode => all.push(Labels::TEXT),
                Pattern::Difference(left, _) => pending.push(left),
                Pattern::Empty | Pattern::None => {}
                _ if part.children().next().is_none() => return Labels::ALL,
                _ => pending.extend(part.children()),
            }
        }
        self.store.unite_labels(all)
    }

    fn element(&mut self, whole: &'p Pattern, element: &'p Element) -> Guess<Formula> {
        let mut parts = vec![Formula::Is(self.store.labels(Kind::Element, &element.name))];
        for item in &element.attributes {
            parts.push(self.attributes(whole, item)?);
        }
        if element.closed {
            let named = self.mentioned(&element.attributes);
            let others = self.store.subtract_labels(Labels::ATTRIBUTES, named);
            parts.push(self.none(Axis::Attribute, Formula::Is(others)));
        }
        parts.push(self.recursive_content(&element.content, element.layout)?);
        Ok(self.and(parts))
    }

    fn attributes(&mut self, whole: &Pattern, item: &Attributes) -> Guess<Formula> {
        Ok(match item {
            Attributes::One(attribute) => self.attribute(whole, attribute, true, TRUE)?,
            Attributes::Bind(attribute, variable, _) => {
                self.attribute(whole, attribute, true, Formula::Bind(variable.clone()))?
            }
            Attributes::Optional(inner) => match &**inner {
                Attributes::One(attribute) => {
                    let other = self.attribute(whole, attribute, false, TRUE)?;
                    self.not(&other)
                }
                Attributes::Bind(..) if self.variables.len() > 1 => {
                    return refuse(
                        whole,
                        "may bind no attribute, and a path's row has a node for each variable",
                    );
                }
                // Where the variable holds nothing, there is nothing to select.
                Attributes::Bind(attribute, ..) => {
                    let other = self.attribute(whole, attribute, false, TRUE)?;
                    let parts = [self.attributes(whole, inner)?, self.not(&other)];
                    self.and(parts)
                }
                group => {
                    let named = self.mentioned(std::slice::from_ref(group));
                    let ways = [
                        self.none(Axis::Attribute, Formula::Is(named)),
                        self.attributes(whole, group)?,
                    ];
                    self.or(ways)
                }
            },
            Attributes::Group(items) => {
                let parts: Guess<Vec<_>> =
                    items.iter().map(|it| self.attributes(whole, it)).collect();
                self.and(parts?)
            }
            Attributes::Choice(items) => {
                let (all, mut ways) = (self.mentioned(items), Vec::new());
                for item in items {
                    let own = self.mentioned(std::slice::from_ref(item));
                    let others = Formula::Is(self.store.subtract_labels(all, own));
                    let parts = [self.attributes(whole, item)?, self.none(Axis::Attribute, others)];
                    ways.push(self.and(parts));
                }
                self.or(ways)
            }
        })
    }

    /// There is an attribute of this name whose value fits, or with `fits` false, does not.
    fn attribute(
        &mut self,
        whole: &Pattern,
        attribute: &Attribute,
        fits: bool,
        more: Formula,
    ) -> Guess<Formula> {
        let name = Formula::Is(self.store.labels(Kind::Attribute, &attribute.name));
        let value = self.value(whole, &attribute.value)?;
        let value = if fits { value } else { self.not(&value) };
        let inner = self.and([name, value, more]);
        Ok(self.step(Axis::Attribute, inner))
    }

    fn mentioned(&mut self, items: &[Attributes]) -> Labels {
        let mut all = Vec::new();
        for item in items {
            item.walk(&mut |it, _| all.push(self.store.labels(Kind::Attribute, &it.name)));
        }
        self.store.unite_labels(all)
    }

    /// The node's string value is in the set.
    pub(super) fn value(&mut self, whole: &Pattern, value: &Value) -> Guess<Formula> {
        let (subject, texts) = match value {
            Value::Any => return Ok(TRUE),
            Value::Strings(all) => (Expr::here(), all),
            Value::Tokens(all) => (Expr::call(Function::NormalizeSpace, Vec::new()), all),
            Value::Data(_) => {
                return refuse(whole, "has a schema's datatype, which XPath 1.0 cannot test");
            }
        };
        let equals = |text| Formula::Test(subject.clone().compared(CompareOp::Eq, text).into());
        Ok(self.or(texts.iter().map(equals)))
    }
}
