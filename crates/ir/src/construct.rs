//! The kinds of expression whose value the engines do not know.

use std::fmt;

use crate::{
    Binding, Function, Name,
    xpath::{Operator, TypeOperator, function_name},
};

/// What an [`crate::ExprKind::Unsupported`] stands for. It displays as a noun for messages.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Construct {
    /// Source for which an error has been reported.
    Broken,
    Variable(Name),
    Function(Name),
    /// A function that can be run, but not with this many arguments.
    Overload(Function, usize),
    /// A function that can be run on nodes alone.
    OfValues(Function),
    Operator(Operator),
    TypeOperator(TypeOperator),
    Binding(Binding),
    /// A `for` whose results are not nodes.
    ForValues,
    /// A step whose results are not nodes.
    ValueStep,
    Sequence,
    SimpleMap,
    Concat,
    Arrow,
    UnaryPlus,
    Map,
    Array,
    Lookup,
    InlineFunction,
    FunctionRef,
    PartialApplication,
    DynamicCall,
    NamespaceTest,
    /// The part of a kind test that asks about a schema's types.
    SchemaTest,
    /// As a predicate: it keeps all nodes, in an unknown order and perhaps more than once.
    Order,
    /// As a predicate: it keeps some of the nodes.
    Selection,
    /// A comparison that may not be by the strings' characters.
    Collation,
}

impl fmt::Display for Construct {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        use Construct as C;
        f.write_str(match self {
            C::Variable(name) => return write!(f, "the variable `${name}`"),
            C::Function(name) => return write!(f, "the function `{}`", function_name(name)),
            C::Overload(function, count) => {
                let plural = if *count == 1 { "" } else { "s" };
                return write!(
                    f,
                    "the function `{}` with {count} argument{plural}",
                    function.name()
                );
            }
            C::OfValues(function) => {
                return write!(f, "`{}` of something other than nodes", function.name());
            }
            C::Operator(operator) => return write!(f, "the operator `{}`", operator.symbol()),
            C::TypeOperator(operator) => return write!(f, "`{}`", operator.keywords()),
            C::Binding(binding) => return write!(f, "a `{}` expression", binding.keywords()[0]),
            C::Broken => "broken source",
            C::ForValues => "a `for` that gives no nodes",
            C::ValueStep => "a step that gives no nodes",
            C::Sequence => "a sequence built with `,`",
            C::SimpleMap => "the operator `!`",
            C::Concat => "the operator `||`",
            C::Arrow => "the operator `=>`",
            C::UnaryPlus => "a unary `+`",
            C::Map => "a map",
            C::Array => "an array",
            C::Lookup => "a lookup",
            C::InlineFunction => "an inline function",
            C::FunctionRef => "a function reference",
            C::PartialApplication => "a partial function application",
            C::DynamicCall => "a dynamic call",
            C::NamespaceTest => "`namespace-node()`",
            C::SchemaTest => "a test for a schema's type",
            C::Order => "a sequence's order",
            C::Selection => "a choice among nodes",
            C::Collation => "a comparison by a collation or a schema's types",
        })
    }
}
