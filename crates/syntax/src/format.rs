//! The formatter. Line breaks are the author's; spaces, indentation and alignment are ours.

use crate::{
    Parse,
    SyntaxKind::{self, *},
    SyntaxToken,
    lexer::BYTE_ORDER_MARK,
    parse_declaration, split,
};

const INDENT: usize = 4;
/// The least room before a comment that ends a line.
const COMMENT_GAP: usize = 4;
/// A longer `keyword name` does not push its neighbours' `=` to the right.
const WIDEST_HEAD: usize = 32;
/// A longer line does not push its neighbours' comments to the right.
const WIDEST_CODE: usize = 72;

/// Formats a `.pleach` file. A declaration with a syntax error stays as it is.
pub fn format(text: &str) -> String {
    let body = text.trim_start_matches(BYTE_ORDER_MARK);
    let line_end = ["\r\n", "\n", "\r"].into_iter().find(|it| body.contains(it)).unwrap_or("\n");
    let unix = body.replace(line_end, "\n");
    let lines: Vec<_> =
        split(&unix).into_iter().flat_map(|chunk| chunk_lines(&unix[chunk])).collect();

    let paragraphs = lines.split(Line::is_blank).filter(|paragraph| !paragraph.is_empty());
    let paragraphs: Vec<_> = paragraphs.map(aligned).collect();
    let formatted = text[..text.len() - body.len()].to_owned() + &paragraphs.join("\n");
    formatted.replace('\n', line_end)
}

#[derive(Default)]
struct Line {
    indent: usize,
    /// `keyword name`, on a first line whose `=` can be aligned.
    head: Option<String>,
    code: String,
    /// A comment after the code, or the continuation of such a comment.
    comment: Option<String>,
    starts_declaration: bool,
}

impl Line {
    fn is_blank(&self) -> bool {
        self.code.is_empty() && self.comment.is_none()
    }
}

/// Lines up a paragraph's `=` signs, arrows and trailing comments.
fn aligned(lines: &[Line]) -> String {
    let width = |text: &str| text.chars().count();
    let heads = lines.iter().filter_map(|line| line.head.as_deref().map(width));
    let head_width = heads.filter(|&head| head <= WIDEST_HEAD).max().unwrap_or(0);
    let mut arrow_indent = INDENT;
    let mut code = Vec::new();
    for line in lines {
        if line.starts_declaration {
            arrow_indent = line.head.as_ref().map_or(INDENT, |head| head_width.max(width(head)));
        }
        code.push(match &line.head {
            Some(head) => format!("{head:head_width$} {}", line.code),
            None if line.code.starts_with("->") => " ".repeat(arrow_indent) + &line.code,
            None => " ".repeat(line.indent) + &line.code,
        });
    }

    let commented = lines.iter().zip(&code).filter(|(line, _)| line.comment.is_some());
    let widths = commented.map(|(_, code)| width(code)).filter(|&code| code <= WIDEST_CODE);
    let code_width = widths.max().unwrap_or(0);
    let finish = |(line, code): (&Line, &String)| match &line.comment {
        Some(comment) => format!("{code:code_width$}{:COMMENT_GAP$}{comment}\n", ""),
        None => format!("{code}\n"),
    };
    lines.iter().zip(&code).map(finish).collect()
}

fn chunk_lines(chunk: &str) -> Vec<Line> {
    let parse = parse_declaration(chunk);
    if parse.errors().is_empty() {
        let lines = layout(&parse);
        // Spaces can change how tokens are read, and the meaning must never change.
        if shape(&parse_declaration(&aligned(&lines))) == shape(&parse) {
            return lines;
        }
    }
    let is_space = [' ', '\t', '\r', '\n'];
    let kept = chunk.trim_end_matches(is_space);
    let start = kept.len() - kept.trim_start_matches(is_space).len();
    let start = kept[..start].rfind(['\r', '\n']).map_or(0, |end| end + 1);
    let mut lines = vec![Line { code: kept[start..].to_owned(), ..Line::default() }];
    lines.extend((line_breaks(&chunk[kept.len()..]) > 1).then(Line::default));
    lines
}

fn layout(parse: &Parse) -> Vec<Line> {
    let mut lines = vec![Line::default()];
    // The indentation of the line on which each open bracket stands.
    let mut open: Vec<usize> = Vec::new();
    let mut previous: Option<SyntaxToken> = None;
    let mut first_column = true;
    for token in parse.syntax().descendants_with_tokens().filter_map(|it| it.into_token()) {
        if token.kind() == WHITESPACE {
            let breaks = line_breaks(token.text()).min(2);
            lines.extend((0..breaks).map(|_| Line::default()));
            previous = previous.filter(|_| breaks == 0);
            first_column = token.text().ends_with(['\r', '\n']);
            continue;
        }
        let continues_comment = lines.iter().nth_back(1).is_some_and(|it| it.comment.is_some());
        let Some(line) = lines.last_mut() else { break };
        let is_line_comment = matches!(token.kind(), COMMENT | DOC_COMMENT);
        let text = if is_line_comment { token.text().trim_end() } else { token.text() };
        let closed = if token.kind().is_closing() { open.pop() } else { None };
        match &previous {
            Some(_) if is_line_comment => line.comment = Some(text.to_owned()),
            None if is_line_comment && continues_comment && !first_column => {
                line.comment = Some(text.to_owned());
            }
            None => {
                let inside = open.last().map_or(INDENT, |indent| indent + INDENT);
                line.starts_declaration = first_column && token.kind() == KEYWORD;
                line.indent = closed.unwrap_or(if first_column { 0 } else { inside });
                line.code.push_str(text);
            }
            Some(before) if line.starts_declaration && is_aligned_equals(before, &token) => {
                line.head = Some(std::mem::replace(&mut line.code, text.to_owned()));
            }
            Some(before) => {
                line.code.extend(is_spaced(before, &token).then_some(' '));
                line.code.push_str(text);
            }
        }
        open.extend(token.kind().is_opening().then_some(line.indent));
        previous = Some(token);
    }
    lines.pop_if(|line| line.is_blank());
    lines
}

fn is_aligned_equals(before: &SyntaxToken, token: &SyntaxToken) -> bool {
    let named = before.parent().filter(|name| name.kind() == NAME).and_then(|name| name.parent());
    token.kind() == EQ && parent(token) == DECLARATION && named == token.parent()
}

fn is_spaced(left: &SyntaxToken, right: &SyntaxToken) -> bool {
    match (left.kind(), right.kind()) {
        (BLOCK_COMMENT, _) | (_, BLOCK_COMMENT) => true,
        (before, after) if before.is_opening() || after.is_closing() => false,
        (_, COMMA) => false,
        (_, COLON) => parent(right) == MAP_EXPR,
        (COMMA | COLON, _) => true,
        (_, L_BRACE) if matches!(parent(right), MAP_EXPR | ARRAY_EXPR | FUNCTION_EXPR) => true,
        _ => stands_apart(left) || stands_apart(right),
    }
}

/// Whether it is an operator or a keyword with a space on both sides.
fn stands_apart(token: &SyntaxToken) -> bool {
    match (token.kind(), parent(token)) {
        (_, CHAIN_EXPR | CHAIN_PAT) | (EQ | EQ2 | SUBSET | ARROW | FAT_ARROW | COLON_EQ, _) => true,
        (KEYWORD, SEQUENCE_TYPE | FUNCTION_EXPR) => token.text() == "as",
        (KEYWORD, parent) => {
            !matches!(parent, AXIS | KIND_TEST | KIND_PAT | KEYWORD_PAT | TYPEOF_PAT)
                && !matches!(parent, MAP_EXPR | ARRAY_EXPR)
        }
        _ => false,
    }
}

fn parent(token: &SyntaxToken) -> SyntaxKind {
    token.parent().map_or(ROOT, |parent| parent.kind())
}

fn line_breaks(space: &str) -> usize {
    space.matches(['\r', '\n']).count() - space.matches("\r\n").count()
}

/// The nodes and tokens, without trivia.
fn shape(parse: &Parse) -> Vec<(SyntaxKind, String)> {
    let elements = parse.syntax().descendants_with_tokens().filter(|it| !it.kind().is_trivia());
    let text = |element: &crate::SyntaxElement| element.as_token().map(|it| it.text().to_owned());
    elements.map(|element| (element.kind(), text(&element).unwrap_or_default())).collect()
}
