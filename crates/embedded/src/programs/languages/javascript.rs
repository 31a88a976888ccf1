//! JavaScript and TypeScript, with the DOM and the `xpath` package.

use super::{Api, Form, Gives, Needs, Start, Table};
use crate::programs::literal::{Escaping, Quoting};

pub(super) const TABLE: Table = Table {
    forms: &[
        (Form::Name, "identifier this property_identifier private_property_identifier"),
        (Form::Name, "shorthand_property_identifier shorthand_property_identifier_pattern"),
        (Form::String, "string template_string"),
        (Form::Number, "number"),
        (Form::Null, "null undefined"),
        (Form::First, "parenthesized_expression await_expression non_null_expression"),
        (Form::First, "as_expression satisfies_expression"),
        (Form::Last, "type_assertion"),
        (Form::Member("object", "property"), "member_expression"),
        (Form::Call("function"), "call_expression"),
        (Form::Call("constructor"), "new_expression"),
        (Form::Index, "subscript_expression spread_element"),
        (Form::Binary, "binary_expression"),
        (Form::Choice(0), "ternary_expression"),
        (Form::List, "array"),
        (Form::Map, "object"),
        (Form::Pair, "pair"),
        (Form::Assign("left", "right"), "assignment_expression augmented_assignment_expression"),
        (Form::Assign("name", "value"), "variable_declarator public_field_definition"),
        (Form::Binder, "import_statement"),
        (Form::Function, "function_declaration generator_function_declaration method_definition"),
        (Form::Function, "function_expression arrow_function"),
        (Form::Class, "class_declaration abstract_class_declaration class"),
        (Form::Maybe, "if_statement try_statement switch_body"),
        (Form::Loop, "for_statement while_statement do_statement"),
        (Form::ForEach("left", "right"), "for_in_statement"),
    ],
    calls: &[
        Api::new("evaluate", Start::Argument, Gives::List).needs(Needs::Dom).namespaces(3),
        Api::new("select", Start::Argument, Gives::NodeOrList).needs(Needs::Engine),
        Api::new("select1", Start::Argument, Gives::Node),
        Api::new("selectWithResolver", Start::Argument, Gives::NodeOrList).namespaces(3),
        Api::new("parse", Start::Later, Gives::NodeOrList).needs(Needs::Engine),
        Api::new("createExpression", Start::Later, Gives::List).needs(Needs::Dom).namespaces(2),
    ],
    quoting,
    comment: "//",
};

fn quoting(_: &str) -> Option<Quoting> {
    Some(Quoting { open: 1, close: 1, escaping: Escaping::JavaScript, doubles_braces: false })
}
