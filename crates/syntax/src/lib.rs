//! Internal to Pleach: source text to a lossless syntax tree.
//!
//! Parsing never fails. It gives a tree whose text is the input, byte for byte, and a list of
//! errors. It takes linear time, and the tree's depth is bounded: chains such as `a | b | c` are
//! flat, and nesting past [`MAX_DEPTH`] is an error.

pub mod ast;
mod format;
mod grammar;
mod kind;
mod lexer;
mod parser;
mod split;
#[cfg(test)]
mod tests;

use pleach_ir::xpath::Version;
use rowan::{GreenNode, GreenNodeBuilder};
pub use rowan::{TextRange, TextSize};

use crate::parser::Parser;
pub use crate::{
    ast::{AstNode, DeclarationKind},
    format::format,
    kind::{Language, SyntaxElement, SyntaxKind, SyntaxNode, SyntaxToken},
    lexer::{is_name_char, is_name_start},
    split::split,
};

/// How deeply brackets and other constructs may nest.
pub const MAX_DEPTH: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Dialect {
    /// XPath with binders, pattern tests and `#` comments.
    Pleach,
    /// Pure XPath 3.1, which also covers XSLT's match patterns.
    XPath,
}

/// A syntax tree and its errors.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parse {
    green: GreenNode,
    errors: Vec<SyntaxError>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SyntaxError {
    pub range: TextRange,
    pub message: String,
    pub help: Option<String>,
    pub fix: Option<Fix>,
}

/// A mend: replacements that do not overlap.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fix {
    pub title: String,
    pub edits: Vec<(TextRange, String)>,
}

/// Parses a whole `.pleach` file.
pub fn parse_file(text: &str) -> Parse {
    declarations(text, &split(text), declared_version(text))
}

/// The version that a file's `xpath` declaration gives its queries.
pub fn declared_version(text: &str) -> Version {
    let version = |chunk: &str| {
        let declaration = parse_declaration(chunk).declarations().next()?;
        let number =
            declaration.exprs().next().filter(|_| declaration.kind() == DeclarationKind::Xpath)?;
        Version::standard(number.syntax().to_string().trim())
    };
    let chunks = if text.contains("xpath") { split(text) } else { Vec::new() };
    let mut candidates = chunks.into_iter().map(|it| &text[it]).filter(|it| it.contains("xpath"));
    candidates.find_map(version).unwrap_or(Version::Pleach)
}

fn declarations(text: &str, chunks: &[TextRange], version: Version) -> Parse {
    parse(text, chunks, Dialect::Pleach, |p| {
        p.version = version;
        grammar::declaration(p);
    })
}

/// Parses the text of one range of [`split`].
pub fn parse_declaration(chunk: &str) -> Parse {
    parse_declaration_in(chunk, Version::Pleach)
}

/// The same in a file with this [`declared_version`].
pub fn parse_declaration_in(chunk: &str, version: Version) -> Parse {
    declarations(chunk, &[whole(chunk)], version)
}

pub fn parse_expr(text: &str, dialect: Dialect) -> Parse {
    parse(text, &[whole(text)], dialect, grammar::lone_expr)
}

/// Parses what an `as` attribute holds.
pub fn parse_sequence_type(text: &str) -> Parse {
    parse(text, &[whole(text)], Dialect::XPath, grammar::lone_sequence_type)
}

pub fn parse_pattern(text: &str) -> Parse {
    parse(text, &[whole(text)], Dialect::Pleach, grammar::lone_pattern)
}

impl Parse {
    pub fn syntax(&self) -> SyntaxNode {
        SyntaxNode::new_root(self.green.clone())
    }

    /// In source order.
    pub fn errors(&self) -> &[SyntaxError] {
        &self.errors
    }

    pub fn declarations(&self) -> impl Iterator<Item = ast::Declaration> + use<> {
        self.syntax().children().filter_map(AstNode::cast)
    }

    /// What [`parse_expr`] found.
    pub fn expr(&self) -> Option<ast::Expr> {
        self.syntax().children().find_map(AstNode::cast)
    }

    /// What [`parse_pattern`] found.
    pub fn pattern(&self) -> Option<ast::Pattern> {
        self.syntax().children().find_map(AstNode::cast)
    }
}

impl SyntaxError {
    fn new(range: TextRange, message: impl Into<String>) -> SyntaxError {
        SyntaxError { range, message: message.into(), help: None, fix: None }
    }

    fn help(self, help: impl Into<String>) -> SyntaxError {
        SyntaxError { help: Some(help.into()), ..self }
    }

    fn fix(self, fix: Fix) -> SyntaxError {
        SyntaxError { fix: Some(fix), ..self }
    }

    /// Offers `text` in place of the error's range.
    fn write(self, text: &str) -> SyntaxError {
        let fix = Fix::replace(self.range, text);
        self.help(format!("write `{text}`")).fix(fix)
    }
}

impl Fix {
    pub fn replace(range: TextRange, text: &str) -> Fix {
        Fix { title: format!("Change to `{text}`"), edits: vec![(range, text.to_owned())] }
    }

    pub fn insert(title: impl Into<String>, offset: TextSize, text: impl Into<String>) -> Fix {
        Fix { title: title.into(), edits: vec![(TextRange::empty(offset), text.into())] }
    }

    /// `text` with the edits made.
    pub fn apply(&self, text: &str) -> String {
        let mut edits: Vec<_> = self.edits.iter().collect();
        edits.sort_by_key(|(range, _)| range.start());
        let mut text = text.to_owned();
        for (range, new) in edits.into_iter().rev() {
            text.replace_range(std::ops::Range::<usize>::from(*range), new);
        }
        text
    }
}

fn whole(text: &str) -> TextRange {
    TextRange::up_to(TextSize::of(text))
}

fn parse(text: &str, chunks: &[TextRange], dialect: Dialect, entry: impl Fn(&mut Parser)) -> Parse {
    let mut builder = GreenNodeBuilder::new();
    let mut errors = Vec::new();
    builder.start_node(SyntaxKind::ROOT.into());
    for &chunk in chunks {
        let mut parser = Parser::new(text, lexer::lex(text, chunk, dialect), dialect);
        entry(&mut parser);
        errors.extend(parser.build(&mut builder));
    }
    builder.finish_node();
    Parse { green: builder.finish(), errors }
}
