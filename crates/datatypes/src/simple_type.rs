//! Simple types: which strings each accepts, and as which values.

mod builtin;
mod inclusion;
mod sample;
#[cfg(test)]
mod tests;

use std::{borrow::Cow, cmp::Ordering, sync::Arc};

use pleach_ir::Symbol;
use rustc_hash::FxHashSet;

use self::builtin::Builtin;
pub use self::{
    builtin::{is_language, is_uri, resolve_name},
    sample::{opaque, union_of},
};
use crate::{
    TypedValue,
    pattern_facet::PatternFacet,
    words::{excerpt, list},
};

/// What the meaning of a value can depend on.
pub trait Context {
    /// The empty prefix asks for the default namespace.
    fn namespace(&self, prefix: &str) -> Option<&str>;

    fn has_unparsed_entity(&self, _name: &str) -> bool {
        true
    }
}

/// For values that stand in no document.
pub struct NoContext;

impl Context for NoContext {
    fn namespace(&self, _: &str) -> Option<&str> {
        None
    }
}

#[derive(Clone, Debug)]
pub struct SimpleType {
    /// The built-in type that this one restricts, for messages.
    base_name: &'static str,
    variety: Variety,
    whitespace: Whitespace,
    /// Those of every step of the derivation. All must hold.
    facets: Vec<Facet>,
}

#[derive(Clone, Debug)]
enum Variety {
    Atomic(Builtin),
    List(Arc<SimpleType>),
    Union(Vec<Arc<SimpleType>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Whitespace {
    Preserve,
    Replace,
    Collapse,
}

#[derive(Clone, Debug)]
enum Facet {
    Length(usize),
    MinLength(usize),
    MaxLength(usize),
    TotalDigits(usize),
    FractionDigits(usize),
    Bound(Bound, Literal),
    /// Whether a date or time must have a zone, or must have none.
    Zone(bool),
    /// With the set of their values.
    Enumeration(Arc<[Literal]>, Arc<FxHashSet<TypedValue>>),
    /// One of them must match.
    Patterns(Arc<[PatternFacet]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Bound {
    AtLeast,
    Above,
    AtMost,
    Below,
}

/// A value that a schema spells out.
#[derive(Clone, Debug)]
struct Literal {
    text: Symbol,
    value: TypedValue,
}

/// One step of derivation. Its enumerations, and its patterns, are alternatives to each other.
pub struct Restriction<'a> {
    base: &'a SimpleType,
    derived: SimpleType,
    enumeration: Vec<Literal>,
    patterns: Vec<PatternFacet>,
}

/// Why a string is not a value of a type.
#[derive(Clone, Copy)]
pub struct Mismatch<'a>(&'a SimpleType, Option<&'a Facet>);

/// The part that a token plays in cross-references.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Id,
    Reference,
}

impl SimpleType {
    /// The name of the built-in type that it restricts.
    pub fn builtin_name(&self) -> &'static str {
        self.base_name
    }

    /// That of a list's items.
    pub fn item_type(&self) -> Option<&SimpleType> {
        if let Variety::List(item) = &self.variety { Some(item) } else { None }
    }

    pub fn list(item: Arc<SimpleType>) -> SimpleType {
        SimpleType::new("list", Variety::List(item), Whitespace::Collapse)
    }

    pub fn union(members: Vec<Arc<SimpleType>>) -> SimpleType {
        SimpleType::new("union", Variety::Union(members), Whitespace::Preserve)
    }

    fn new(base_name: &'static str, variety: Variety, whitespace: Whitespace) -> SimpleType {
        SimpleType { base_name, variety, whitespace, facets: Vec::new() }
    }

    pub fn restrict(&self) -> Restriction<'_> {
        let (enumeration, patterns) = (Vec::new(), Vec::new());
        Restriction { base: self, derived: self.clone(), enumeration, patterns }
    }

    /// The subtype with just these values.
    pub fn only<'a>(
        &self,
        values: impl IntoIterator<Item = &'a str>,
        context: &dyn Context,
    ) -> Result<SimpleType, String> {
        let mut restriction = self.restrict();
        values.into_iter().try_for_each(|value| restriction.add("enumeration", value, context))?;
        Ok(restriction.finish())
    }

    pub fn accepts(&self, text: &str, context: &dyn Context) -> bool {
        // Most values are strings, and need not be copied to be accepted.
        if let (Variety::Atomic(builtin), []) = (&self.variety, &*self.facets)
            && builtin.is_textual()
        {
            return builtin.accepts_text(text, context);
        }
        self.value(text, context).is_ok()
    }

    pub fn value(&self, text: &str, context: &dyn Context) -> Result<TypedValue, Mismatch<'_>> {
        let text = self.normalize(text);
        let value = match &self.variety {
            Variety::Atomic(builtin) => {
                builtin.parse(&text, context).ok_or(Mismatch(self, None))?
            }
            Variety::List(item) => {
                let items = text.split_ascii_whitespace().map(|token| item.value(token, context));
                TypedValue::List(items.collect::<Result<_, _>>().map_err(|_| Mismatch(self, None))?)
            }
            Variety::Union(members) => {
                let value = members.iter().find_map(|member| member.value(&text, context).ok());
                value.ok_or(Mismatch(self, None))?
            }
        };
        let lexical = match self.variety {
            Variety::Union(_) if !matches!(value, TypedValue::Text(_)) => collapse(&text),
            _ => Cow::Borrowed(&*text),
        };
        match self.facets.iter().rev().find(|facet| !facet.holds(&lexical, &value)) {
            Some(facet) => Err(Mismatch(self, Some(facet))),
            None => Ok(value),
        }
    }

    pub fn keeps_whitespace(&self) -> bool {
        self.whitespace == Whitespace::Preserve
    }

    pub fn is_any_string(&self) -> bool {
        self.builtin_kind() == Some(Builtin::String)
            && self.facets.is_empty()
            && self.whitespace == Whitespace::Preserve
    }

    /// Unions of unions can double at each step, and every value is tried against them all.
    pub fn is_too_large(&self) -> bool {
        fn size(datatype: &SimpleType) -> usize {
            match &datatype.variety {
                Variety::Atomic(_) => 1,
                Variety::List(item) => 1 + size(item),
                Variety::Union(members) => {
                    1 + members.iter().map(|member| size(member)).sum::<usize>()
                }
            }
        }
        size(self) > 1_000
    }

    pub fn has_role(&self, role: Role) -> bool {
        match &self.variety {
            Variety::Atomic(Builtin::Id) => role == Role::Id,
            Variety::Atomic(builtin) => *builtin == Builtin::IdRef && role == Role::Reference,
            Variety::List(item) => item.has_role(role),
            Variety::Union(members) => members.iter().any(|member| member.has_role(role)),
        }
    }

    /// Visits the IDs, and the references to IDs, in a valid value.
    pub fn roles(&self, text: &str, context: &dyn Context, visit: &mut dyn FnMut(Role, &str)) {
        match &self.variety {
            Variety::Atomic(Builtin::Id) => visit(Role::Id, text.trim_ascii()),
            Variety::Atomic(Builtin::IdRef) => visit(Role::Reference, text.trim_ascii()),
            Variety::Atomic(_) => {}
            _ if !self.has_role(Role::Id) && !self.has_role(Role::Reference) => {}
            Variety::List(item) => {
                for token in text.split_ascii_whitespace() {
                    item.roles(token, context, visit);
                }
            }
            Variety::Union(members) => {
                if let Some(member) = members.iter().find(|member| member.accepts(text, context)) {
                    member.roles(text, context, visit);
                }
            }
        }
    }

    /// The values, as written, if the type lists them.
    pub fn enumeration(&self) -> Option<impl Iterator<Item = &Symbol>> {
        self.facets.iter().rev().find_map(|facet| match facet {
            Facet::Enumeration(literals, _) => Some(literals.iter().map(|literal| &literal.text)),
            _ => None,
        })
    }

    /// Words for a value of the type, such as "a `date`".
    pub fn expectation(&self) -> String {
        if let Some(values) = self.enumeration() {
            return list(values.map(|value| format!("\"{}\"", excerpt(value))), "or");
        }
        match &self.variety {
            Variety::Atomic(builtin) => match builtin.hint() {
                Some(hint) => format!("a valid `{}` ({hint})", self.base_name),
                None => format!("a valid `{}`", self.base_name),
            },
            Variety::List(item) => format!("a list in which each item is {}", item.expectation()),
            Variety::Union(members) => list(members.iter().map(|it| it.expectation()), "or"),
        }
    }

    fn normalize<'a>(&self, text: &'a str) -> Cow<'a, str> {
        match self.whitespace {
            Whitespace::Replace if text.contains(['\t', '\n', '\r']) => {
                text.replace(['\t', '\n', '\r'], " ").into()
            }
            Whitespace::Preserve | Whitespace::Replace => text.into(),
            Whitespace::Collapse => collapse(text),
        }
    }

    fn builtin_kind(&self) -> Option<Builtin> {
        match self.variety {
            Variety::Atomic(builtin) => Some(builtin),
            _ => None,
        }
    }
}

fn collapse(text: &str) -> Cow<'_, str> {
    let text = text.trim_ascii();
    if text.bytes().any(|byte| byte <= b' ') {
        pleach_ir::normalize_space(text).into()
    } else {
        text.into()
    }
}

impl Restriction<'_> {
    /// Adds the facet with XSD's name `facet`, or says why it cannot be.
    pub fn add(&mut self, facet: &str, text: &str, context: &dyn Context) -> Result<(), String> {
        let builtin = self.base.builtin_kind();
        let applies = match facet {
            "length" | "minLength" | "maxLength" => builtin.is_none_or(Builtin::has_length),
            "totalDigits" | "fractionDigits" => {
                matches!(builtin, Some(Builtin::Decimal | Builtin::Integer))
            }
            "minInclusive" | "minExclusive" | "maxInclusive" | "maxExclusive" => {
                builtin.is_some_and(Builtin::is_ordered)
            }
            "explicitTimezone" => matches!(builtin, Some(Builtin::Moment(_))),
            "enumeration" | "pattern" | "whiteSpace" => true,
            _ => return Err(format!("there is no facet `{facet}`")),
        };
        if !applies {
            return Err(format!("`{facet}` does not apply to `{}`", self.base.base_name));
        }
        let count = || {
            let wrong = |_| format!("`{facet}` needs a whole number, not \"{}\"", excerpt(text));
            text.trim_ascii().parse::<usize>().map_err(wrong)
        };
        let bound = |bound| Ok::<_, String>(Facet::Bound(bound, self.literal(text, context)?));
        let facet = match facet {
            "length" => Facet::Length(count()?),
            "minLength" => Facet::MinLength(count()?),
            "maxLength" => Facet::MaxLength(count()?),
            "totalDigits" => Facet::TotalDigits(count()?),
            "fractionDigits" => Facet::FractionDigits(count()?),
            "minInclusive" => bound(Bound::AtLeast)?,
            "minExclusive" => bound(Bound::Above)?,
            "maxInclusive" => bound(Bound::AtMost)?,
            "maxExclusive" => bound(Bound::Below)?,
            "explicitTimezone" => match text.trim_ascii() {
                "required" => Facet::Zone(true),
                "prohibited" => Facet::Zone(false),
                "optional" => return Ok(()),
                _ => {
                    return Err(format!(
                        "`{facet}` must be `required`, `prohibited` or `optional`"
                    ));
                }
            },
            "enumeration" => {
                return self.literal(text, context).map(|it| self.enumeration.push(it));
            }
            "pattern" => return PatternFacet::new(text).map(|it| self.patterns.push(it)),
            _ => return self.set_whitespace(text),
        };
        self.derived.facets.push(facet);
        Ok(())
    }

    pub fn finish(mut self) -> SimpleType {
        if !self.patterns.is_empty() {
            self.derived.facets.push(Facet::Patterns(self.patterns.into()));
        }
        if !self.enumeration.is_empty() {
            let values = self.enumeration.iter().map(|literal| literal.value.clone()).collect();
            self.derived.facets.push(Facet::Enumeration(self.enumeration.into(), Arc::new(values)));
        }
        self.derived
    }

    fn set_whitespace(&mut self, text: &str) -> Result<(), String> {
        self.derived.whitespace = match text.trim_ascii() {
            "preserve" => Whitespace::Preserve,
            "replace" => Whitespace::Replace,
            "collapse" => Whitespace::Collapse,
            _ => return Err("`whiteSpace` must be `preserve`, `replace` or `collapse`".to_owned()),
        };
        Ok(())
    }

    /// The base's facets are not applied: an exclusive bound may repeat the base's own.
    fn literal(&self, text: &str, context: &dyn Context) -> Result<Literal, String> {
        let SimpleType { base_name, variety, whitespace, .. } = self.base;
        let bare = SimpleType::new(base_name, variety.clone(), *whitespace);
        match bare.value(text, context) {
            Ok(value) => Ok(Literal { text: bare.normalize(text).into(), value }),
            Err(mismatch) => {
                Err(format!("\"{}\" is not {}", excerpt(text), mismatch.expectation()))
            }
        }
    }
}

impl Facet {
    fn holds(&self, lexical: &str, value: &TypedValue) -> bool {
        match self {
            Facet::Length(length) => value.length().is_none_or(|it| it == *length),
            Facet::MinLength(length) => value.length().is_none_or(|it| it >= *length),
            Facet::MaxLength(length) => value.length().is_none_or(|it| it <= *length),
            Facet::TotalDigits(most) => value.digits().is_none_or(|(total, _)| total <= *most),
            Facet::FractionDigits(most) => value.digits().is_none_or(|(_, after)| after <= *most),
            Facet::Bound(bound, limit) => {
                value.compare(&limit.value).is_some_and(|order| match bound {
                    Bound::AtLeast => order != Ordering::Less,
                    Bound::Above => order == Ordering::Greater,
                    Bound::AtMost => order != Ordering::Greater,
                    Bound::Below => order == Ordering::Less,
                })
            }
            Facet::Zone(has) => matches!(value, TypedValue::Moment(it) if it.has_zone == *has),
            Facet::Enumeration(_, values) => values.contains(value),
            Facet::Patterns(patterns) => patterns.iter().any(|pattern| pattern.matches(lexical)),
        }
    }

    /// Words that follow "a value".
    fn condition(&self) -> String {
        match self {
            Facet::Length(length) => format!("of length {length}"),
            Facet::MinLength(length) => format!("of length {length} or more"),
            Facet::MaxLength(length) => format!("of length {length} or less"),
            Facet::TotalDigits(most) => format!("with at most {most} digits"),
            Facet::FractionDigits(most) => format!("with at most {most} digits after the point"),
            Facet::Bound(Bound::AtLeast, limit) => format!("of at least {}", limit.text),
            Facet::Bound(Bound::Above, limit) => format!("above {}", limit.text),
            Facet::Bound(Bound::AtMost, limit) => format!("of at most {}", limit.text),
            Facet::Bound(Bound::Below, limit) => format!("below {}", limit.text),
            Facet::Zone(true) => "with a time zone".to_owned(),
            Facet::Zone(false) => "without a time zone".to_owned(),
            Facet::Enumeration(literals, _) => {
                let all: Vec<_> = literals.iter().map(Literal::description).collect();
                format!("among {}", all.join(", "))
            }
            Facet::Patterns(patterns) => {
                let all: Vec<_> = patterns.iter().map(|it| format!("`{}`", it.source())).collect();
                format!("that matches {}", all.join(" or "))
            }
        }
    }
}

impl Literal {
    fn description(&self) -> String {
        match &self.value {
            TypedValue::Name(namespace, local) => format!("{{{namespace}}}{local}"),
            _ => format!("{:?}", self.text),
        }
    }
}

impl Mismatch<'_> {
    /// Words for what the value should have been.
    pub fn expectation(self) -> String {
        match self.1 {
            Some(Facet::Enumeration(..)) | None => self.0.expectation(),
            Some(facet) => format!("a value {}", facet.condition()),
        }
    }
}
