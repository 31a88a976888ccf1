//! C#, with `System.Xml` and LINQ to XML.

use super::{Api, Form, Gives, Needs, Start, Table};
use crate::programs::literal::{Escaping, Quoting};

pub(super) const TABLE: Table = Table {
    forms: &[
        (Form::Name, "identifier implicit_parameter predefined_type this"),
        (Form::String, "string_literal verbatim_string_literal raw_string_literal"),
        (Form::String, "interpolated_string_expression character_literal"),
        (Form::Number, "integer_literal"),
        (Form::Null, "null_literal"),
        (Form::First, "parenthesized_expression generic_name as_expression await_expression"),
        (Form::First, "postfix_unary_expression arrow_expression_clause"),
        (Form::Last, "cast_expression declaration_pattern qualified_name"),
        (Form::Member("expression", "name"), "member_access_expression"),
        (Form::Conditional, "conditional_access_expression"),
        (Form::ConditionalMember, "member_binding_expression"),
        (Form::Call("function"), "invocation_expression"),
        (Form::Call("type"), "object_creation_expression implicit_object_creation_expression"),
        (Form::Argument, "argument"),
        (Form::Index, "element_access_expression"),
        (Form::Binary, "binary_expression"),
        (Form::Choice(0), "conditional_expression"),
        (Form::Map, "initializer_expression"),
        (Form::Assign("left", "right"), "assignment_expression"),
        (Form::Assign("name", ""), "variable_declarator"),
        (Form::Assign("name", "value"), "property_declaration"),
        (Form::Assign("pattern", "expression"), "is_pattern_expression"),
        (Form::Declaration, "variable_declaration"),
        (Form::Binder, "declaration_expression catch_declaration"),
        (Form::Function, "method_declaration constructor_declaration local_function_statement"),
        (Form::Function, "accessor_declaration lambda_expression anonymous_method_expression"),
        (Form::Class, "class_declaration struct_declaration record_declaration"),
        (Form::Maybe, "if_statement try_statement switch_body switch_expression"),
        (Form::Loop, "for_statement while_statement do_statement"),
        (Form::ForEach("left", "right"), "foreach_statement"),
        (Form::ForEach("name", ""), "from_clause"),
    ],
    calls: &[
        Api::new("SelectNodes XPathSelectElements", Start::Object, Gives::List),
        Api::new("SelectSingleNode XPathSelectElement", Start::Object, Gives::Node),
        Api::new("XPathEvaluate", Start::Object, Gives::List),
        Api::new("Select Evaluate", Start::Object, Gives::List).needs(Needs::Engine),
        Api::new("Compile", Start::Later, Gives::List).needs(Needs::Engine),
    ],
    quoting,
    comment: "//",
};

fn quoting(literal: &str) -> Option<Quoting> {
    let signs = &literal[..literal.find(['"', '\''])?];
    let quotes = literal[signs.len()..].bytes().take_while(|&it| it == b'"').count();
    let (count, escaping) = match quotes {
        _ if signs.contains('@') => (1, Escaping::DoubledQuotes),
        3.. => (quotes, Escaping::Raw),
        _ => (1, Escaping::CSharp),
    };
    Some(Quoting {
        open: signs.len() + count,
        close: count + if literal.ends_with("u8") { 2 } else { 0 },
        escaping,
        doubles_braces: signs.contains('$') && count == 1,
    })
}
