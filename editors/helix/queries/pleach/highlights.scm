; No two of these patterns capture one node, since releases of Helix differ on which would win.
; A keyword is named with its parent, because the same word can also be an element's name.

(comment) @comment.line
(doc_comment) @comment.line.documentation
(block_comment) @comment.block
(string) @string
(number) @constant.numeric

(element_name) @tag
(attribute_name) @attribute
(type_name) @type
[(builtin_type) (kind)] @type.builtin
[(query_name) (function_name)] @function
[(variable_name) "$"] @variable.parameter
(key) @variable.other.member
(context_item) @variable.builtin
(prefix) @namespace
(axis) @label

(type_declaration ["type" "pattern"] @keyword.storage.type)
(match_declaration "match" @keyword.storage.type)
(query_declaration ["query" "at"] @keyword.storage.type)
(rule_declaration "rule" @keyword.storage.type)
(param_declaration "param" @keyword.storage.type)
(assertion ["assert" "not"] @keyword)
(root_declaration ["input" "output"] @keyword.directive)
(xpath_declaration "xpath" @keyword.directive)
(namespace_declaration "namespace" @keyword.directive)
(file_declaration ["import" "sample"] @keyword.control.import)
(schema_declaration "schema" @keyword.control.import)

(binding_pattern "as" @keyword.operator)
(typeof_pattern "typeof" @keyword.operator)
(type_expression ["cast" "castable" "treat" "as" "instance" "of"] @keyword.operator)
(sequence_type "as" @keyword.operator)
(for_expression ["for" "in" "return"] @keyword.control.repeat)
(quantified_expression ["some" "every" "in" "satisfies"] @keyword.control.repeat)
(let_expression ["let" "return"] @keyword.control)
(if_expression ["if" "then" "else"] @keyword.control.conditional)
(inline_function ["function" "as"] @keyword.function)
(map_constructor "map" @keyword)
(array_constructor "array" @keyword)
(binary_expression
  ["or" "and" "eq" "ne" "is" "lt" "le" "gt" "ge" "to" "div" "idiv" "mod" "union" "intersect" "except"] @keyword.operator)

[
  "=" "!=" "<" "<=" ">" ">=" "<<" ">>" "||" "+" "-" "*" "|" "∪" "&" "∩" "!" "?" "^" "#"
  "->" "=>" ":=" "<:" "==" "/" "//" ".."
] @operator
"@" @attribute
["," ":" "::"] @punctuation.delimiter
["(" ")" "[" "]" "{" "}"] @punctuation.bracket
