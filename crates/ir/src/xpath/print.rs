//! The faithful tree back into source that needs no prefixes but the standard ones.
//!
//! Nothing is abbreviated, and every compound operand is put in parentheses.

use std::fmt::{self, Display, Formatter};

use super::{
    Expr, ExprKind, InlineFunction, ItemType, KindTest, Literal, NodeTest, Occurrence,
    SequenceType, Sign, Step, StepKind,
};
use crate::{FUNCTIONS_NAMESPACE, Name, NameClass, Printer, Start, standard_prefix};

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        use ExprKind as E;
        match &self.kind {
            E::Literal(literal) => literal.fmt(f),
            E::Variable(name) => write!(f, "${name}"),
            E::Local(local) => write!(f, "${}", local.name),
            E::Sequence(all) => write!(f, "({})", operands(all, ", ")),
            E::Path(Start::Root, steps) => write!(f, "/{}", join(steps, "/")),
            E::Path(Start::Context, steps) => f.write_str(&join(steps, "/")),
            E::SimpleMap(all) => f.write_str(&operands(all, " ! ")),
            E::Union(all) => f.write_str(&operands(all, " | ")),
            E::Or(all) => f.write_str(&operands(all, " or ")),
            E::And(all) => f.write_str(&operands(all, " and ")),
            E::Concat(all) => f.write_str(&operands(all, " || ")),
            E::Binary(operator, left, right) => {
                write!(f, "{} {} {}", operand(left), operator.symbol(), operand(right))
            }
            E::Unary(Sign::Plus, inner) => write!(f, "+{}", operand(inner)),
            E::Unary(Sign::Minus, inner) => write!(f, "-{}", operand(inner)),
            E::Typed(operator, inner, target) => {
                write!(f, "{} {} {target}", operand(inner), operator.keywords())
            }
            E::If { condition, then, otherwise } => {
                write!(f, "if ({condition}) then {} else {otherwise}", operand(then))
            }
            E::Bound { binding, variable, source, body } => {
                let [keyword, link, end] = binding.keywords();
                write!(f, "{keyword} ${} {link} {} {end} {body}", variable.name, operand(source))
            }
            E::Call { name, arguments, is_arrow } => {
                call(f, &function_name(name), arguments, *is_arrow)
            }
            E::DynamicCall { function, arguments, is_arrow } => {
                call(f, &format!("({function})"), arguments, *is_arrow)
            }
            E::Placeholder => f.write_str("?"),
            E::FunctionRef(name, arity) => write!(f, "{}#{arity}", function_name(name)),
            E::InlineFunction(function) => function.fmt(f),
            E::Map(entries) => {
                let entry = |(key, value): &(Expr, Expr)| format!("{} : {value}", operand(key));
                write!(f, "map {{{}}}", join(entries.iter().map(entry), ", "))
            }
            E::SquareArray(members) => write!(f, "[{}]", join(members, ", ")),
            E::CurlyArray(items) => write!(f, "array {{{items}}}"),
            E::Lookup { base, key } => {
                let key = key.as_ref().map_or("*".to_owned(), |key| format!("({key})"));
                write!(f, "{}?{key}", base.as_deref().map(operand).unwrap_or_default())
            }
            E::Binder(name) => write!(f, "?{name}"),
            E::Error(_) => f.write_str("(: error :)"),
        }
    }
}

impl Display for Literal {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Literal::String(text) => f.write_str(&Printer::literal(text)),
            Literal::Integer(digits) | Literal::Decimal(digits) => f.write_str(digits),
            // Infinity has no literal, but one that is too large means it.
            Literal::Double(number) if number.get().is_infinite() => f.write_str("1e999"),
            Literal::Double(number) => write!(f, "{:e}", number.get()),
        }
    }
}

impl Display for Step {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match &self.kind {
            StepKind::Axis(axis, test) => write!(f, "{}::{test}", axis.name())?,
            StepKind::ContextItem => f.write_str(".")?,
            StepKind::Expr(expr) => f.write_str(&operand(expr))?,
        }
        self.predicates.iter().try_for_each(|predicate| write!(f, "[{predicate}]"))
    }
}

impl Display for NodeTest {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            NodeTest::Name(class) => f.write_str(&name_test(class)),
            NodeTest::Kind(test) => test.fmt(f),
            NodeTest::Pattern(pattern) => write!(f, "{{{}}}", Printer::default().pattern(pattern)),
        }
    }
}

impl Display for InlineFunction {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let declared = |given: &Option<SequenceType>| {
            given.as_ref().map(|given| format!(" as {given}")).unwrap_or_default()
        };
        let parameters = self
            .parameters
            .iter()
            .map(|(local, given)| format!("${}{}", local.name, declared(given)));
        write!(
            f,
            "function({}){} {{{}}}",
            join(parameters, ", "),
            declared(&self.result),
            self.body
        )
    }
}

impl Display for SequenceType {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            SequenceType::Empty => f.write_str("empty-sequence()"),
            SequenceType::Of(item, Occurrence::One) => item.fmt(f),
            // Without parentheses the `*` would belong to the function's result.
            SequenceType::Of(item @ ItemType::Function(Some(_)), occurrence) => {
                write!(f, "({item}){}", occurrence.symbol())
            }
            SequenceType::Of(item, occurrence) => write!(f, "{item}{}", occurrence.symbol()),
        }
    }
}

impl Display for ItemType {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            ItemType::Item => f.write_str("item()"),
            ItemType::Atomic(name) => f.write_str(&standard_name(name)),
            ItemType::Node(test) => test.fmt(f),
            ItemType::Function(None) => f.write_str("function(*)"),
            ItemType::Function(Some(function)) => {
                write!(f, "function({}) as {}", join(&function.parameters, ", "), function.result)
            }
            ItemType::Map(None) => f.write_str("map(*)"),
            ItemType::Map(Some(entry)) => {
                write!(f, "map({}, {})", standard_name(&entry.0), entry.1)
            }
            ItemType::Array(None) => f.write_str("array(*)"),
            ItemType::Array(Some(member)) => write!(f, "array({member})"),
        }
    }
}

impl Display for KindTest {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let named = |name: &NameClass, annotation: &Option<Name>| match annotation {
            Some(annotation) => format!("{}, {}", name_test(name), standard_name(annotation)),
            None if *name == NameClass::Any => String::new(),
            None => name_test(name),
        };
        match self {
            KindTest::Node => f.write_str("node()"),
            KindTest::Text => f.write_str("text()"),
            KindTest::Comment => f.write_str("comment()"),
            KindTest::Namespace => f.write_str("namespace-node()"),
            KindTest::Instruction(target) => {
                write!(
                    f,
                    "processing-instruction({})",
                    join(target.as_deref().map(Printer::literal), "")
                )
            }
            KindTest::Document(element) => write!(f, "document-node({})", join(element, "")),
            KindTest::Element { name, annotation, is_nillable } => {
                let nillable = if *is_nillable { "?" } else { "" };
                write!(f, "element({}{nillable})", named(name, annotation))
            }
            KindTest::Attribute { name, annotation } => {
                write!(f, "attribute({})", named(name, annotation))
            }
            KindTest::SchemaElement(name) => write!(f, "schema-element({name})"),
            KindTest::SchemaAttribute(name) => write!(f, "schema-attribute({name})"),
        }
    }
}

pub(crate) fn function_name(name: &Name) -> String {
    match &*name.namespace {
        FUNCTIONS_NAMESPACE => name.local.to_string(),
        "" => format!("Q{{}}{}", name.local),
        _ => standard_name(name),
    }
}

fn standard_name(name: &Name) -> String {
    match standard_prefix(&name.namespace) {
        Some(prefix) => format!("{prefix}:{}", name.local),
        None => name.to_string(),
    }
}

fn name_test(class: &NameClass) -> String {
    match class {
        NameClass::Name(name) => name.to_string(),
        NameClass::Namespace(uri) => format!("Q{{{uri}}}*"),
        NameClass::Local(local) => format!("*:{local}"),
        // Unions and differences of names occur only in patterns.
        NameClass::Any | NameClass::Union(_) | NameClass::Except(..) => "*".to_owned(),
    }
}

fn call(f: &mut Formatter, function: &str, arguments: &[Expr], is_arrow: bool) -> fmt::Result {
    match arguments {
        [first, rest @ ..] if is_arrow => {
            write!(f, "{} => {function}({})", operand(first), join(rest, ", "))
        }
        _ => write!(f, "{function}({})", join(arguments, ", ")),
    }
}

fn operand(expr: &Expr) -> String {
    match expr.kind {
        ExprKind::Literal(_)
        | ExprKind::Variable(_)
        | ExprKind::Local(_)
        | ExprKind::Sequence(_)
        | ExprKind::Call { is_arrow: false, .. } => expr.to_string(),
        _ => format!("({expr})"),
    }
}

fn operands(all: &[Expr], separator: &str) -> String {
    join(all.iter().map(operand), separator)
}

fn join(all: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    all.into_iter().map(|part| part.to_string()).collect::<Vec<_>>().join(separator)
}
