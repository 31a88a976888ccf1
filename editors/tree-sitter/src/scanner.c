// The tokens that a regular expression cannot describe.

#include "tree_sitter/parser.h"

// In the order of `externals` in `grammar.js`.
enum Token {
  // `(: ... :)`, which nests.
  BLOCK_COMMENT,
  // The empty token before a word in the first column.
  NEXT_DECLARATION,
  // The empty token before a `$` or a `/`, past any `(`. It makes an assertion one about paths.
  PATH_AHEAD,
  // The same before an `@`, which starts an item of an element's attribute list.
  ATTRIBUTE_AHEAD,
};

static bool is_line_end(int32_t c) { return c == '\n' || c == '\r'; }

static bool is_space(int32_t c) { return c == ' ' || c == '\t' || is_line_end(c); }

static bool eat(TSLexer *lexer, int32_t c) {
  if (lexer->lookahead != c) return false;
  lexer->advance(lexer, false);
  return true;
}

// Reads on from a `(:`. A comment that is never closed takes the rest of the file.
static void finish_comment(TSLexer *lexer) {
  unsigned depth = 1;
  while (depth > 0 && !lexer->eof(lexer)) {
    if (eat(lexer, '(')) {
      depth += eat(lexer, ':');
    } else if (eat(lexer, ':')) {
      depth -= eat(lexer, ')');
    } else {
      lexer->advance(lexer, false);
    }
  }
}

bool tree_sitter_pleach_external_scanner_scan(void *state, TSLexer *lexer, const bool *valid) {
  (void)state;
  bool in_first_column = false;
  while (is_space(lexer->lookahead)) {
    in_first_column = is_line_end(lexer->lookahead);
    lexer->advance(lexer, true);
  }
  lexer->mark_end(lexer);

  // This is given even where the parser does not expect it, so that a mistake ends with its declaration.
  if (in_first_column && lexer->lookahead >= 'a' && lexer->lookahead <= 'z') {
    lexer->result_symbol = NEXT_DECLARATION;
    return true;
  }

  if (eat(lexer, '(') && eat(lexer, ':')) {
    finish_comment(lexer);
    lexer->mark_end(lexer);
    lexer->result_symbol = BLOCK_COMMENT;
    return true;
  }

  // Both are valid only while the parser recovers from an error.
  if (valid[PATH_AHEAD] == valid[ATTRIBUTE_AHEAD]) return false;
  while (is_space(lexer->lookahead) || lexer->lookahead == '(') {
    if (!eat(lexer, '(')) {
      lexer->advance(lexer, false);
    } else if (eat(lexer, ':')) {
      finish_comment(lexer);
    }
  }
  if (valid[PATH_AHEAD]) {
    lexer->result_symbol = PATH_AHEAD;
    return lexer->lookahead == '$' || lexer->lookahead == '/';
  }
  lexer->result_symbol = ATTRIBUTE_AHEAD;
  return lexer->lookahead == '@';
}

// The scanner has no state.

void *tree_sitter_pleach_external_scanner_create(void) { return NULL; }

void tree_sitter_pleach_external_scanner_destroy(void *state) { (void)state; }

unsigned tree_sitter_pleach_external_scanner_serialize(void *state, char *buffer) {
  (void)state, (void)buffer;
  return 0;
}

void tree_sitter_pleach_external_scanner_deserialize(void *state, const char *buffer, unsigned length) {
  (void)state, (void)buffer, (void)length;
}
