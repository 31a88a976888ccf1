//! Python, with lxml and ElementTree.

use super::{Api, Form, Gives, Needs, Start, Table};
use crate::programs::literal::{Escaping, Quoting};

pub(super) const TABLE: Table = Table {
    forms: &[
        (Form::Name, "identifier"),
        (Form::String, "string"),
        (Form::Number, "integer float"),
        (Form::Null, "none"),
        (Form::First, "parenthesized_expression await"),
        (Form::Member("object", "attribute"), "attribute"),
        (Form::Call("function"), "call"),
        (Form::Argument, "keyword_argument"),
        (Form::Index, "subscript"),
        (Form::Binary, "binary_operator boolean_operator comparison_operator"),
        (Form::Join, "concatenated_string"),
        (Form::Arithmetic, "unary_operator slice"),
        (Form::Choice(1), "conditional_expression"),
        (Form::List, "list tuple set expression_list pattern_list tuple_pattern"),
        (Form::Comprehension, "list_comprehension set_comprehension generator_expression"),
        (Form::Comprehension, "dictionary_comprehension"),
        (Form::Map, "dictionary"),
        (Form::Pair, "pair"),
        (Form::Assign("left", "right"), "assignment augmented_assignment"),
        (Form::Assign("name", "value"), "named_expression"),
        (Form::Binder, "as_pattern_target case_pattern global_statement nonlocal_statement"),
        (Form::Binder, "import_statement import_from_statement"),
        (Form::Function, "function_definition lambda"),
        (Form::Class, "class_definition"),
        (Form::Maybe, "if_statement try_statement match_statement case_clause"),
        (Form::Loop, "while_statement"),
        (Form::ForEach("left", "right"), "for_statement for_in_clause"),
    ],
    calls: &[
        Api::new("xpath", Start::Object, Gives::List).namespaces(2),
        Api::new("XPath", Start::Later, Gives::List),
        Api::new("ETXPath", Start::Later, Gives::List).with_braces(),
        finder("find", Gives::Node, 2),
        finder("findtext", Gives::Node, 3),
        finder("findall iterfind", Gives::List, 2),
    ],
    quoting,
    comment: "#",
};

const fn finder(names: &'static str, gives: Gives, namespaces: usize) -> Api {
    Api::new(names, Start::Object, gives).needs(Needs::Element).namespaces(namespaces).with_braces()
}

fn quoting(literal: &str) -> Option<Quoting> {
    let letters = &literal[..literal.find(['"', '\''])?];
    let quotes = &literal[letters.len()..];
    let count = if quotes.starts_with("\"\"\"") || quotes.starts_with("'''") { 3 } else { 1 };
    Some(Quoting {
        open: letters.len() + count,
        close: count,
        escaping: if letters.contains(['r', 'R']) { Escaping::Raw } else { Escaping::Python },
        doubles_braces: letters.contains(['f', 'F']),
    })
}
