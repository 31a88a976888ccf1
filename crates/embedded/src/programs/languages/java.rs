//! Java, with `javax.xml.xpath` and dom4j.

use super::{Api, Form, Gives, Needs, Start, Table};
use crate::programs::literal::{Escaping, Quoting};

pub(super) const TABLE: Table = Table {
    forms: &[
        (Form::Name, "identifier type_identifier this"),
        (Form::String, "string_literal character_literal"),
        (Form::Number, "decimal_integer_literal"),
        (Form::Null, "null_literal"),
        (Form::First, "parenthesized_expression generic_type"),
        (Form::Last, "cast_expression scoped_type_identifier"),
        (Form::Member("object", "field"), "field_access"),
        (Form::Call("type"), "object_creation_expression"),
        (Form::Invocation, "method_invocation"),
        (Form::Index, "array_access"),
        (Form::Binary, "binary_expression"),
        (Form::Choice(0), "ternary_expression"),
        (Form::List, "array_initializer"),
        (Form::Assign("left", "right"), "assignment_expression"),
        (Form::Assign("name", "value"), "variable_declarator resource"),
        (Form::Assign("name", "left"), "instanceof_expression"),
        (Form::Declaration, "local_variable_declaration field_declaration constant_declaration"),
        (Form::Binder, "catch_formal_parameter type_pattern record_pattern"),
        (Form::Function, "method_declaration constructor_declaration lambda_expression"),
        (Form::Class, "class_declaration interface_declaration enum_declaration"),
        (Form::Class, "record_declaration"),
        (Form::Maybe, "if_statement try_statement try_with_resources_statement switch_block"),
        (Form::Loop, "for_statement while_statement do_statement"),
        (Form::ForEach("name", "value"), "enhanced_for_statement"),
    ],
    calls: &[
        Api::new("evaluate evaluateExpression", Start::Argument, Gives::NodeOrList)
            .needs(Needs::Engine),
        Api::new("compile", Start::Later, Gives::NodeOrList).needs(Needs::Engine),
        Api::new("selectNodes", Start::Object, Gives::List),
        Api::new("selectSingleNode selectObject numberValueOf", Start::Object, Gives::NodeOrList),
        Api::new("valueOf", Start::Object, Gives::Node).needs(Needs::Library("org.dom4j")),
        Api::new("createXPath DefaultXPath Dom4jXPath DOMXPath", Start::Later, Gives::NodeOrList),
    ],
    quoting,
    comment: "//",
};

fn quoting(literal: &str) -> Option<Quoting> {
    let count = if literal.starts_with("\"\"\"") { 3 } else { 1 };
    Some(Quoting { open: count, close: count, escaping: Escaping::Java, doubles_braces: false })
}
