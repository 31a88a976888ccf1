//! Printing patterns.

use super::{Printer, parenthesized};
use crate::{Attribute, Attributes, Element, Layout, NameClass, Pattern, Symbol, Value};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tightness {
    Union,
    Intersection,
    Sequence,
    Bind,
    Postfix,
    Atom,
}

impl Printer {
    /// A datatype has no syntax, and prints as `text`: the one case where the text means more.
    pub fn pattern(&mut self, pattern: &Pattern) -> String {
        self.pattern_in(pattern, Tightness::Union)
    }

    fn pattern_in(&mut self, pattern: &Pattern, needed: Tightness) -> String {
        let (text, own) = self.bare_pattern(pattern);
        parenthesized(text, own, needed)
    }

    fn patterns(&mut self, parts: &[Pattern], separator: &str, needed: Tightness) -> String {
        let parts: Vec<_> = parts.iter().map(|part| self.pattern_in(part, needed)).collect();
        parts.join(separator)
    }

    fn bare_pattern(&mut self, pattern: &Pattern) -> (String, Tightness) {
        use Tightness as T;
        let atom = |text: &str| (text.to_owned(), T::Atom);
        match pattern {
            Pattern::None => atom("none"),
            Pattern::Empty => atom("()"),
            Pattern::Any => atom("any"),
            Pattern::AnyElement => atom("anyone"),
            Pattern::Text => atom("text"),
            Pattern::TextNode => atom("text()"),
            Pattern::Space => atom("space()"),
            Pattern::Comment => atom("comment()"),
            Pattern::Instruction(target) => atom(&instruction(target.as_ref())),
            Pattern::Node => atom("node()"),
            Pattern::Named(name, _) => atom(name),
            Pattern::Value(value) => value_text(value),
            Pattern::Element(element) => self.element(element, &element.name),
            Pattern::Attribute(attribute) => self.attribute(attribute),
            Pattern::Document(content, layout) => {
                let seen = if *layout == Layout::Seen { "= " } else { "" };
                atom(&format!("document-node({seen}{})", self.pattern(content)))
            }
            Pattern::Filter(base, predicate) => {
                // `a*[b]` would filter a repetition, so only a chain of filters goes unbracketed.
                let chained = matches!(**base, Pattern::Filter(..));
                let base = self.pattern_in(base, if chained { T::Postfix } else { T::Atom });
                (format!("{base}[{}]", self.expr(predicate)), T::Postfix)
            }
            Pattern::Repeat { pattern, min, max } => {
                let filtered = matches!(**pattern, Pattern::Filter(..));
                let base = self.pattern_in(pattern, if filtered { T::Postfix } else { T::Atom });
                (base + &repetition(*min, *max), T::Postfix)
            }
            Pattern::Bind(inner, variable, _) => {
                (format!("{} as {variable}", self.pattern_in(inner, T::Postfix)), T::Bind)
            }
            Pattern::Sequence(parts) => (self.patterns(parts, ", ", T::Bind), T::Sequence),
            Pattern::Interleave(parts) => {
                atom(&format!("interleave({})", self.patterns(parts, ", ", T::Bind)))
            }
            Pattern::Intersection(parts) => (self.patterns(parts, " & ", T::Bind), T::Intersection),
            Pattern::Difference(left, right) => {
                let chained = matches!(**left, Pattern::Difference(..) | Pattern::Intersection(_));
                let left = self.pattern_in(left, if chained { T::Intersection } else { T::Bind });
                (format!("{left} - {}", self.pattern_in(right, T::Bind)), T::Intersection)
            }
            Pattern::Union(parts) => (self.patterns(parts, " | ", T::Intersection), T::Union),
        }
    }

    /// `element`, with `class` for its name. A compound class becomes a compound pattern.
    fn element(&mut self, element: &Element, class: &NameClass) -> (String, Tightness) {
        let Some(name) = self.name_test(class, false) else {
            return self.compound(class, &mut |printer, class, excluded| {
                if excluded {
                    printer.element(&Element::new(NameClass::Any, Pattern::Any), class)
                } else {
                    printer.element(element, class)
                }
            });
        };
        let mut parts: Vec<_> =
            element.attributes.iter().map(|item| self.attributes(item)).collect();
        match (element.layout, &element.content) {
            (Layout::Skipped, Pattern::Empty) => {}
            (Layout::Skipped, content) | (_, content @ (Pattern::Any | Pattern::Value(_))) => {
                parts.push(self.pattern(content));
            }
            (Layout::Seen, content) => parts.push(format!("= {}", self.pattern(content))),
        }
        let closed = if element.closed { "!" } else { "" };
        (format!("{name}{{{}}}{closed}", parts.join(", ")), Tightness::Atom)
    }

    /// Prints a union or difference of name classes; `part` learns whether its class is excluded.
    fn compound(
        &mut self,
        class: &NameClass,
        part: &mut dyn FnMut(&mut Printer, &NameClass, bool) -> (String, Tightness),
    ) -> (String, Tightness) {
        let mut print = |class: &NameClass, excluded: bool, needed: Tightness| {
            let (text, own) = part(self, class, excluded);
            parenthesized(text, own, needed)
        };
        match class {
            NameClass::Union(all) if !all.is_empty() => {
                let all: Vec<_> = all.iter().map(|c| print(c, false, Tightness::Atom)).collect();
                (all.join(" | "), Tightness::Union)
            }
            NameClass::Except(class, without) => {
                let left = print(class, false, Tightness::Intersection);
                (
                    format!("{left} - {}", print(without, true, Tightness::Atom)),
                    Tightness::Intersection,
                )
            }
            _ => {
                let nothing = NameClass::Except(NameClass::Any.into(), NameClass::Any.into());
                part(self, &nothing, false)
            }
        }
    }

    fn attribute(&mut self, attribute: &Attribute) -> (String, Tightness) {
        let Some(name) = self.name_test(&attribute.name, true) else {
            return self.compound(&attribute.name, &mut |printer, class, excluded| {
                let value = if excluded { Value::Any } else { attribute.value.clone() };
                printer.attribute(&Attribute { name: class.clone(), value })
            });
        };
        let text = match &attribute.value {
            Value::Any | Value::Data(_) => format!("@{name}"),
            value => format!("@{name}{{{}}}", value_text(value).0),
        };
        (text, Tightness::Atom)
    }

    /// One item of an attribute list.
    pub fn attributes(&mut self, item: &Attributes) -> String {
        let mut list = |items: &[Attributes], separator: &str| {
            let items: Vec<_> = items.iter().map(|item| self.attributes(item)).collect();
            format!("({})", items.join(separator))
        };
        match item {
            Attributes::Group(items) => list(items, ", "),
            Attributes::Choice(items) => list(items, " | "),
            Attributes::One(attribute) => {
                let (text, own) = self.attribute(attribute);
                parenthesized(text, own, Tightness::Atom)
            }
            Attributes::Bind(attribute, variable, _) => {
                format!("{} as {variable}", self.attributes(&Attributes::One(attribute.clone())))
            }
            Attributes::Optional(inner) => match &**inner {
                Attributes::Optional(_) => self.attributes(inner),
                Attributes::Bind(attribute, variable, _) => {
                    format!(
                        "{}? as {variable}",
                        self.attributes(&Attributes::One(attribute.clone()))
                    )
                }
                // Each name is optional by itself; `(@a | @b)?` would allow only one of them.
                Attributes::One(Attribute { name: NameClass::Union(all), value }) => {
                    let one =
                        |name: &NameClass| Attribute { name: name.clone(), value: value.clone() };
                    let each = all
                        .iter()
                        .map(|name| Attributes::Optional(Attributes::One(one(name)).into()));
                    list(&each.collect::<Vec<_>>(), ", ")
                }
                _ => format!("{}?", self.attributes(inner)),
            },
        }
    }
}

pub(super) fn instruction(target: Option<&Symbol>) -> String {
    format!("processing-instruction({})", target.map(|t| Printer::literal(t)).unwrap_or_default())
}

fn value_text(value: &Value) -> (String, Tightness) {
    let literals =
        |all: &[Symbol]| all.iter().map(|s| Printer::literal(s)).collect::<Vec<_>>().join(" | ");
    match value {
        Value::Any | Value::Data(_) => ("text".to_owned(), Tightness::Atom),
        Value::Strings(all) | Value::Tokens(all) if all.is_empty() => {
            ("none".to_owned(), Tightness::Atom)
        }
        Value::Strings(all) if all.len() == 1 => (literals(all), Tightness::Atom),
        Value::Strings(all) => (literals(all), Tightness::Union),
        Value::Tokens(all) => (format!("token({})", literals(all)), Tightness::Atom),
    }
}

fn repetition(min: u32, max: Option<u32>) -> String {
    match (min, max) {
        (0, None) => "*".to_owned(),
        (1, None) => "+".to_owned(),
        (0, Some(1)) => "?".to_owned(),
        (_, None) => format!("^{min}.."),
        (_, Some(max)) if max == min => format!("^{min}"),
        (_, Some(max)) => format!("^{min}..{max}"),
    }
}
