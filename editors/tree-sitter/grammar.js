// The syntax of `.pleach` files, for highlighting. Pleach's own parser is in `crates/syntax`.
//
// This grammar accepts all that the parser does, and a little more: the server reports mistakes.
// `cargo xtask test-grammar` holds the two together.

/* global alias, choice, field, grammar, module, optional, prec, repeat, repeat1, RustRegex, seq, token */

// XML's NameStartChar and NameChar, without the colon.
const NAME_START =
  "A-Za-z_\\u00c0-\\u00d6\\u00d8-\\u00f6\\u00f8-\\u02ff\\u0370-\\u037d\\u037f-\\u1fff\\u200c\\u200d" +
  "\\u2070-\\u218f\\u2c00-\\u2fef\\u3001-\\ud7ff\\uf900-\\ufdcf\\ufdf0-\\ufefe\\uff00-\\ufffd" +
  "\\u{10000}-\\u{effff}";
const NAME_REST = `${NAME_START}0-9.\\-\\u00b7\\u0300-\\u036f\\u203f\\u2040`;
const NAME = new RustRegex(`[${NAME_START}][${NAME_REST}]*`);
const BRACED_URI = /Q\{[^{}]*\}/;

/** XPath's binary operators, from the loosest to the tightest. */
const OPERATORS = [
  ["or"],
  ["and"],
  ["=", "!=", "eq", "ne", "is"],
  ["<", "<=", ">", ">=", "<<", ">>", "lt", "le", "gt", "ge"],
  ["||"],
  ["to"],
  ["+", "-"],
  ["*", "div", "idiv", "mod"],
  ["|", "∪", "union"],
  ["intersect", "except"],
];
const [TYPE_TEST, ARROW, SIGN, SIMPLE_MAP] = [1, 2, 3, 4].map((n) => OPERATORS.length + n);

const KIND_TESTS = [
  "attribute",
  "comment",
  "document-node",
  "element",
  "namespace-node",
  "node",
  "processing-instruction",
  "schema-attribute",
  "schema-element",
  "text",
];
const BUILTIN_TYPES = ["any", "anyone", "none", "text"];
const KIND_PATTERNS = [
  "comment",
  "document-node",
  "interleave",
  "node",
  "processing-instruction",
  "space",
  "text",
  "token",
];

// No word is reserved, so each keyword that can stand where a name can is listed as a name too.
// An operator can stand there after a lone `/`, and `/div` is a path.
const FUNCTION_WORDS = [
  ...OPERATORS.flat().filter((operator) => /^[a-z]/.test(operator)),
  ...["array", "cast", "castable", "else", "every", "for", "instance", "let", "map"],
  ...["return", "satisfies", "some", "treat"],
];
const STEP_WORDS = [...FUNCTION_WORDS, ...KIND_TESTS, "function", "if"];
const TYPE_WORDS = [...KIND_PATTERNS.filter((word) => word !== "text"), "not", "typeof"];
const ELEMENT_WORDS = [...TYPE_WORDS, ...BUILTIN_TYPES];

const oneOf = (tokens) => (tokens.length === 1 ? tokens[0] : choice(...tokens));
const separated1 = (item) => seq(item, repeat(seq(",", item)));
const list = (item) => optional(separated1(item));

// The `=` of a query wins over a comparison's, so that `at a[b = 1] = c` ends at the right one.
// The tokens that start with `=` must then be as strong.
const strong = (text) => alias(token(prec(1, text)), text);

/** A name that may have a prefix or be one of `words`, shown in the tree as `node`. */
const named = ($, node, words = []) => alias(choice($.name, $._prefixed_name, $._uri_name, ...words), node);
const nameTest = ($, node, words) => choice(named($, node, words), alias(choice("*", $._wildcard), node));

const elementPattern = ($, name) => seq(name, "{", optional($._content), "}", optional(token.immediate("!")));

/** What follows the axis of a step. `pattern` is the rule for a name with braces. */
const nodeTest = ($, node, pattern) =>
  choice(nameTest($, node, STEP_WORDS), alias($._uri_wildcard, node), $.kind_test, pattern, $.pattern_test);

module.exports = grammar({
  name: "pleach",

  word: ($) => $.name,
  extras: ($) => [/[ \t\r\n\ufeff]/, $.comment, $.doc_comment, $.block_comment],
  // See `src/scanner.c`.
  externals: ($) => [$.block_comment, $._next_declaration, $._path_ahead, $._attribute_ahead],
  conflicts: ($) => [
    // In `assert not* <: A`, the word is the name of a type.
    [$.assertion, $._postfix_pattern],
    // `map{` starts a pattern unless the file declares `xpath 3.1`.
    [$.map_constructor, $._constructor_word],
    [$.array_constructor, $._constructor_word],
  ],

  rules: {
    source_file: ($) => seq(optional($._declaration), repeat(seq($._next_declaration, $._declaration))),

    // Declarations

    _declaration: ($) =>
      choice(
        $.type_declaration,
        $.match_declaration,
        $.query_declaration,
        $.rule_declaration,
        $.assertion,
        $.root_declaration,
        $.file_declaration,
        $.schema_declaration,
        $.namespace_declaration,
        $.param_declaration,
        $.xpath_declaration,
      ),

    type_declaration: ($) => seq(choice("type", "pattern"), field("name", named($, $.type_name)), "=", $._pattern),
    match_declaration: ($) => seq("match", field("name", named($, $.query_name)), "=", $._pattern),
    query_declaration: ($) =>
      seq(
        "query",
        field("name", alias($.name, $.query_name)),
        optional(seq(":", field("type", $._pattern))),
        optional(seq("at", field("context", $._expressions))),
        strong("="),
        field("value", $._expressions),
      ),
    rule_declaration: ($) =>
      seq(
        "rule",
        field("name", named($, $.query_name)),
        "=",
        field("left", $._expressions),
        "->",
        field("right", $._expressions),
      ),
    assertion: ($) => {
      const relation = (side) => seq(field("left", side), choice("<:", strong("==")), field("right", side));
      return seq("assert", optional("not"), choice(seq($._path_ahead, relation($._expressions)), relation($._pattern)));
    },
    root_declaration: ($) => seq(choice("input", "output"), $._pattern),
    file_declaration: ($) => seq(choice("import", "sample"), $.string),
    schema_declaration: ($) => seq("schema", field("name", named($, $.type_name)), "=", $.string),
    namespace_declaration: ($) => seq("namespace", optional(seq(alias($.name, $.prefix), "=")), $.string),
    param_declaration: ($) =>
      seq(
        "param",
        field("name", named($, $.variable_name)),
        optional(seq("=", choice($.string, seq(optional("-"), $.number)))),
      ),
    xpath_declaration: ($) => seq("xpath", $.number),

    // Patterns

    _pattern: ($) => choice($.binary_pattern, $._bound_pattern),
    binary_pattern: ($) =>
      choice(
        ...[["|", "∪"], ["&", "∩", "-"], [","]].map((operators, level) =>
          prec.left(level + 1, seq($._pattern, field("operator", oneOf(operators)), $._pattern)),
        ),
      ),

    _bound_pattern: ($) => choice($.binding_pattern, $._postfix_pattern),
    binding_pattern: ($) => seq($._bound_pattern, "as", named($, $.variable_name)),

    _postfix_pattern: ($) =>
      choice(
        $.repeated_pattern,
        $.filtered_pattern,
        $.element_pattern,
        $.attribute_pattern,
        $.kind_pattern,
        $.typeof_pattern,
        $.parenthesized_pattern,
        $.string,
        alias(choice(...BUILTIN_TYPES), $.builtin_type),
        named($, $.type_name, TYPE_WORDS),
      ),
    repeated_pattern: ($) => {
      const count = alias($._count, $.number);
      const range = seq("^", count, optional(seq("..", optional(count))));
      return seq($._postfix_pattern, choice("*", "+", "?", range));
    },
    filtered_pattern: ($) => seq($._postfix_pattern, $.predicate),

    element_pattern: ($) => elementPattern($, nameTest($, $.element_name, ELEMENT_WORDS)),
    _content: ($) =>
      choice(
        seq($._attribute_ahead, field("attribute", $._bound_pattern), optional(seq(",", $._content))),
        seq("=", optional(field("content", $._pattern))),
        field("content", $._pattern),
      ),

    attribute_pattern: ($) => seq("@", nameTest($, $.attribute_name), optional($._attribute_body)),
    _attribute_body: ($) => seq("{", optional($._pattern), "}"),

    kind_pattern: ($) => seq(alias(choice(...KIND_PATTERNS), $.kind), "(", optional("="), optional($._pattern), ")"),
    typeof_pattern: ($) => seq("typeof", "(", named($, $.query_name), ")"),
    parenthesized_pattern: ($) => seq("(", optional($._pattern), ")"),

    // Expressions

    _expressions: ($) => choice($._expression, $.sequence),
    sequence: ($) => seq($._expression, repeat1(seq(",", $._expression))),

    _expression: ($) =>
      choice(
        $.for_expression,
        $.let_expression,
        $.quantified_expression,
        $.if_expression,
        $.binary_expression,
        $.type_expression,
        $.arrow_expression,
        $.unary_expression,
        $.path,
        $._step,
      ),

    for_expression: ($) => seq("for", separated1($._range_binding), "return", $._expression),
    let_expression: ($) => seq("let", separated1(seq($.variable, ":=", $._expression)), "return", $._expression),
    quantified_expression: ($) =>
      seq(choice("some", "every"), separated1($._range_binding), "satisfies", $._expression),
    _range_binding: ($) => seq($.variable, "in", $._expression),
    if_expression: ($) => seq("if", "(", $._expressions, ")", "then", $._expression, "else", $._expression),

    binary_expression: ($) => {
      const level = (precedence, operators) =>
        prec.left(precedence, seq($._expression, field("operator", oneOf(operators)), $._expression));
      return choice(...OPERATORS.map((operators, index) => level(index + 1, operators)), level(SIMPLE_MAP, ["!"]));
    },
    type_expression: ($) => {
      const cast = seq(choice("cast", "castable"), "as", alias($._single_type, $.sequence_type));
      const test = seq(choice(seq("treat", "as"), seq("instance", "of")), $.sequence_type);
      return prec.left(TYPE_TEST, seq($._expression, choice(cast, test)));
    },
    arrow_expression: ($) => {
      const target = choice(named($, $.function_name), $.variable, $.parenthesized_expression);
      return prec.left(ARROW, seq($._expression, strong("=>"), target, $.arguments));
    },
    unary_expression: ($) => prec(SIGN, seq(choice("-", "+"), $._expression)),

    path: ($) => {
      const further = seq(choice("/", "//"), $._step);
      // What follows a lone `/` is a step if it can be one, as in `/*` and `/div`.
      return choice(prec(-1, "/"), seq(optional($._step), repeat1(further)));
    },

    _step: ($) => choice($.step, $._postfix),
    step: ($) => {
      const elements = nodeTest($, $.element_name, alias($._element_step_pattern, $.element_pattern));
      const attributes = nodeTest($, $.attribute_name, alias($._attribute_step_pattern, $.attribute_pattern));
      return seq(
        choice(
          "..",
          seq(optional(seq(alias($.name, $.axis), "::")), elements),
          seq(choice("@", seq(alias("attribute", $.axis), "::")), attributes),
        ),
        repeat($.predicate),
      );
    },
    _element_step_pattern: ($) => {
      const words = STEP_WORDS.filter((word) => word !== "array" && word !== "map");
      return elementPattern($, choice(nameTest($, $.element_name, words), alias($._constructor_word, $.element_name)));
    },
    // A rule of its own, so that the two readings part before the brace.
    _constructor_word: () => choice("array", "map"),
    _attribute_step_pattern: ($) => seq(nameTest($, $.attribute_name, STEP_WORDS), $._attribute_body),
    pattern_test: ($) => seq("{", $._pattern, "}"),

    predicate: ($) => seq("[", choice($.binder, $._expressions), "]"),
    binder: ($) => prec(1, seq("?", named($, $.variable_name))),

    _postfix: ($) =>
      choice(
        $.filter_expression,
        $.dynamic_call,
        $.lookup,
        $.call,
        $.function_reference,
        $.inline_function,
        $.map_constructor,
        $.array_constructor,
        $.parenthesized_expression,
        $.variable,
        $.string,
        $.number,
        alias(".", $.context_item),
      ),
    filter_expression: ($) => seq($._postfix, $.predicate),
    dynamic_call: ($) => seq($._postfix, $.arguments),
    lookup: ($) => {
      // A key has no prefix, so the colon in `map { $m?a:b }` is the map's.
      const key = alias(choice($.name, $._uri_name, "*"), $.key);
      return seq(optional($._postfix), "?", choice(key, $.number, $.parenthesized_expression));
    },
    call: ($) => seq(named($, $.function_name, FUNCTION_WORDS), $.arguments),
    arguments: ($) => seq("(", list(choice($._expression, alias("?", $.placeholder))), ")"),
    // After a space, `#` starts a comment.
    function_reference: ($) => seq(named($, $.function_name, STEP_WORDS), token.immediate(prec(1, "#")), $.number),
    inline_function: ($) => {
      const type = optional(seq("as", $.sequence_type));
      return seq("function", "(", list(seq($.variable, type)), ")", type, "{", optional($._expressions), "}");
    },
    map_constructor: ($) => prec.dynamic(1, seq("map", "{", list(seq($._expression, ":", $._expression)), "}")),
    array_constructor: ($) =>
      choice(seq("[", list($._expression), "]"), prec.dynamic(1, seq("array", "{", optional($._expressions), "}"))),
    parenthesized_expression: ($) => seq("(", optional($._expressions), ")"),
    variable: ($) => seq("$", named($, $.variable_name)),

    // Sequence types

    kind_test: ($) => {
      const type = seq(",", named($, $.type_name), optional("?"));
      const name = seq(nameTest($, $.element_name, KIND_TESTS), optional(type));
      return seq(alias(choice(...KIND_TESTS), $.kind), "(", optional(choice(name, $.string, $.kind_test)), ")");
    },
    _single_type: ($) => seq($._item_type, optional("?")),
    sequence_type: ($) => prec.right(seq($._item_type, optional(choice("?", "*", "+")))),
    _item_type: ($) => {
      const words = ["array", "empty-sequence", "function", "item", "map"];
      const members = seq("(", choice("*", list($.sequence_type)), ")");
      return choice(
        $.kind_test,
        seq("(", $.sequence_type, ")"),
        prec.right(seq(alias(choice(...words), $.kind), members, optional(seq("as", $.sequence_type)))),
        named($, $.type_name, [...words, ...KIND_TESTS]),
      );
    },

    // Tokens

    name: () => NAME,
    _prefixed_name: () => token(seq(NAME, ":", NAME)),
    _uri_name: () => token(seq(BRACED_URI, NAME)),
    // In a pattern, `Q{any}*` repeats the element `Q`, so only what looks like a URI is taken for one.
    _wildcard: () => token(choice(seq(NAME, ":*"), seq("*:", NAME), /Q\{(urn:|[^{}]*\/)[^{}]*\}\*/)),
    _uri_wildcard: () => token(seq(BRACED_URI, "*")),
    string: () => /("[^"]*")+|('[^']*')+/,
    number: () => /(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?/,
    _count: () => /\d+/,
    comment: () => /#([^#\r\n][^\r\n]*)?/,
    doc_comment: () => /##[^\r\n]*/,
  },
});
