//! The machinery under the grammar: a token cursor that records events, and their replay as a tree.
//!
//! In `a + b`, the node for `a` is finished before the `+` shows that a sum encloses it. So the tree
//! is not built at once. The start of `a` is linked to the later start of the sum, and the replay
//! opens the sum first.

use std::mem;

use rowan::GreenNodeBuilder;

use crate::{
    Dialect, Fix, MAX_DEPTH, SyntaxError,
    SyntaxKind::{self, *},
    TextRange, TextSize,
    lexer::{Lexed, Token},
};

/// After an error, this many tokens must parse before the next is reported.
const QUIET_TOKENS: usize = 3;

pub(crate) struct Parser<'a> {
    pub(crate) dialect: Dialect,
    /// That of the queries in the file.
    pub(crate) version: pleach_ir::xpath::Version,
    text: &'a str,
    /// With trivia.
    all_tokens: Vec<Token>,
    tokens: Vec<Token>,
    position: usize,
    /// The grammar sees the end of input here.
    limit: usize,
    depth: usize,
    /// The closing brackets that enclosing constructs wait for.
    awaited: Vec<SyntaxKind>,
    quiet_until: usize,
    /// An unclosed string or comment has swallowed the tokens after this offset.
    swallowed: Option<TextSize>,
    events: Vec<Event>,
    errors: Vec<SyntaxError>,
}

enum Event {
    /// `parent` is the index of a later `Start` whose node turned out to enclose this one.
    Start {
        kind: SyntaxKind,
        parent: Option<usize>,
    },
    Token(SyntaxKind),
    Finish,
    Tombstone,
}

/// A finished node, which can still be wrapped in another.
#[derive(Clone, Copy)]
pub(crate) struct Done(usize);

impl<'a> Parser<'a> {
    pub(crate) fn new(text: &'a str, lexed: Lexed, dialect: Dialect) -> Parser<'a> {
        let Lexed { tokens: all_tokens, errors } = lexed;
        let tokens: Vec<_> = all_tokens.iter().copied().filter(|t| !t.kind.is_trivia()).collect();
        let unclosed = errors.iter().find(|error| error.fix.is_none());
        Parser {
            dialect,
            version: pleach_ir::xpath::Version::Pleach,
            text,
            all_tokens,
            limit: tokens.len(),
            events: Vec::with_capacity(tokens.len() * 4),
            tokens,
            position: 0,
            depth: 0,
            awaited: Vec::new(),
            quiet_until: 0,
            swallowed: unclosed.map(|error| error.range.start()),
            errors,
        }
    }

    pub(crate) fn nth(&self, n: usize) -> SyntaxKind {
        self.token(n).map_or(EOF, |token| token.kind)
    }

    pub(crate) fn nth_text(&self, n: usize) -> &'a str {
        self.token(n).map_or("", |token| &self.text[token.range])
    }

    /// Past the end, the empty range after the last token.
    pub(crate) fn nth_range(&self, n: usize) -> TextRange {
        self.token(n).map_or(TextRange::empty(self.previous_range().end()), |token| token.range)
    }

    pub(crate) fn current(&self) -> SyntaxKind {
        self.nth(0)
    }

    pub(crate) fn text(&self) -> &'a str {
        self.nth_text(0)
    }

    pub(crate) fn range(&self) -> TextRange {
        self.nth_range(0)
    }

    pub(crate) fn previous_range(&self) -> TextRange {
        match self.position.checked_sub(1) {
            Some(previous) => self.tokens[previous].range,
            None => TextRange::empty(self.all_tokens.first().map_or(0.into(), |t| t.range.start())),
        }
    }

    pub(crate) fn previous_text(&self) -> &'a str {
        &self.text[self.previous_range()]
    }

    pub(crate) fn at(&self, kind: SyntaxKind) -> bool {
        self.current() == kind
    }

    pub(crate) fn at_word(&self, word: &str) -> bool {
        self.at(IDENT) && self.text() == word
    }

    /// Whether nothing separates the `n`th token from the one before it.
    pub(crate) fn is_joined(&self, n: usize) -> bool {
        let before = if n == 0 { self.previous_range() } else { self.nth_range(n - 1) };
        before.end() == self.nth_range(n).start()
    }

    /// The tokens still to come that start a line.
    pub(crate) fn in_first_column(&self) -> impl Iterator<Item = Token> {
        self.tokens[self.position..].iter().copied().filter(|token| {
            let before = &self.text[..token.range.start().into()];
            before.ends_with(['\n', '\r']) || matches!(before, "" | "\u{feff}")
        })
    }

    /// How far ahead the first token outside brackets lies that `wanted` accepts.
    pub(crate) fn find(&self, wanted: impl Fn(SyntaxKind) -> bool) -> Option<usize> {
        let mut depth = 0_usize;
        self.tokens[self.position..self.limit].iter().position(|token| {
            depth += usize::from(token.kind.is_opening());
            depth = depth.saturating_sub(usize::from(token.kind.is_closing()));
            depth == 0 && wanted(token.kind)
        })
    }

    /// Runs `parse` as if the input ended `length` tokens from here.
    pub(crate) fn limited(&mut self, length: usize, parse: impl FnOnce(&mut Self)) {
        let outer = mem::replace(&mut self.limit, self.position + length);
        parse(self);
        self.limit = outer;
    }

    /// Runs `parse` one level deeper. Too deep, it reports that and skips all the rest.
    pub(crate) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        if self.depth == MAX_DEPTH {
            let message = format!("this is nested more than {MAX_DEPTH} levels deep");
            self.error(SyntaxError::new(self.range(), message).help("give inner parts a name"));
            self.skip_while(|_| true);
            self.quiet_until = usize::MAX;
            return None;
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    pub(crate) fn bump(&mut self) {
        self.bump_as(self.current());
    }

    pub(crate) fn bump_as(&mut self, kind: SyntaxKind) {
        if !self.at(EOF) {
            self.position += 1;
            self.events.push(Event::Token(kind));
        }
    }

    /// Makes a node of the current token.
    pub(crate) fn bump_node(&mut self, kind: SyntaxKind) -> Done {
        self.node(kind, Parser::bump)
    }

    pub(crate) fn eat(&mut self, kind: SyntaxKind) -> bool {
        let found = self.at(kind);
        if found {
            self.bump();
        }
        found
    }

    pub(crate) fn eat_keyword(&mut self, word: &str) -> bool {
        let found = self.at_word(word);
        if found {
            self.bump_as(KEYWORD);
        }
        found
    }

    pub(crate) fn expect(&mut self, kind: SyntaxKind, what: &str) -> bool {
        let found = self.eat(kind);
        if !found {
            self.error(self.expected(what));
        }
        found
    }

    pub(crate) fn expect_keyword(&mut self, word: &str) -> bool {
        let found = self.eat_keyword(word);
        if !found {
            self.error(self.expected(&format!("`{word}`")));
        }
        found
    }

    /// Cuts the current `a:b` at its colon, where it is no qualified name.
    pub(crate) fn split_at_colon(&mut self) {
        let is_prefixed = self.at(IDENT) && !self.text().starts_with("Q{");
        let Some(colon) = self.text().find(':').filter(|_| is_prefixed) else { return };
        let whole = self.range();
        let colon = TextRange::at(whole.start() + TextSize::new(colon as u32), 1.into());
        let parts = [
            Token { kind: IDENT, range: TextRange::new(whole.start(), colon.start()) },
            Token { kind: COLON, range: colon },
            Token { kind: IDENT, range: TextRange::new(colon.end(), whole.end()) },
        ];
        let index = self.all_tokens.partition_point(|token| token.range.start() < whole.start());
        self.all_tokens.splice(index..=index, parts);
        self.tokens.splice(self.position..=self.position, parts);
        self.limit += 2;
    }

    /// Parses the opening bracket that it stands at, `inside`, and the closing bracket.
    pub(crate) fn bracketed(&mut self, inside: impl FnOnce(&mut Self)) {
        let (open, opening) = (self.range(), self.text());
        let (close, closing) = match self.current() {
            L_PAREN => (R_PAREN, ")"),
            L_BRACK => (R_BRACK, "]"),
            _ => (R_BRACE, "}"),
        };
        self.bump();
        self.awaited.push(close);
        inside(self);
        if !self.at(close) && !self.at_recovery_point() {
            self.error(self.misplaced(&format!("`{closing}`")));
            self.skip_while(|p| !p.at_recovery_point());
        }
        self.awaited.pop();
        if !self.eat(close) {
            let end = self.previous_range().end();
            let error = SyntaxError::new(open, format!("this `{opening}` is never closed"));
            let fix = Fix::insert(format!("Add `{closing}`"), end, closing);
            let help = format!("add `{closing}` after `{}`", excerpt(self.previous_text()));
            self.error(error.help(help).fix(fix));
        }
    }

    /// Whether an enclosing construct can go on from here.
    pub(crate) fn at_recovery_point(&self) -> bool {
        self.at(EOF) || self.current().is_closing() && self.awaited.contains(&self.current())
    }

    /// Puts tokens in an `ERROR` node. Brackets are skipped with all that they hold.
    pub(crate) fn skip_while(&mut self, skip: impl Fn(&Self) -> bool) {
        if self.at(EOF) || !skip(self) {
            return;
        }
        self.node(ERROR, |p| {
            let mut depth = 0_usize;
            while !p.at(EOF) && (depth > 0 || skip(p)) {
                depth += usize::from(p.current().is_opening());
                depth = depth.saturating_sub(usize::from(p.current().is_closing()));
                p.bump();
            }
        });
        self.quiet_until = self.quiet_until.max(self.position + QUIET_TOKENS);
    }

    /// Reports an error, unless it probably follows from the last one.
    pub(crate) fn error(&mut self, error: SyntaxError) {
        let swallowed =
            self.swallowed.is_some_and(|from| self.range().end() > from || self.at(EOF));
        if self.position >= self.quiet_until && !swallowed {
            self.errors.push(error);
        }
        self.quiet_until = self.quiet_until.max(self.position + QUIET_TOKENS);
    }

    /// Reports an error that does not disturb parsing.
    pub(crate) fn note(&mut self, error: SyntaxError) {
        self.errors.push(error);
    }

    /// "expected `what`", at the current token or, if there is none, at the last.
    pub(crate) fn expected(&self, what: &str) -> SyntaxError {
        match (self.at(EOF), excerpt(self.previous_text())) {
            (true, before) if before.is_empty() => {
                SyntaxError::new(self.range(), format!("expected {what}"))
            }
            (true, before) => {
                SyntaxError::new(self.previous_range(), format!("expected {what} after `{before}`"))
            }
            (false, _) => {
                let found = excerpt(self.text());
                SyntaxError::new(self.range(), format!("expected {what}, found `{found}`"))
            }
        }
    }

    /// For a token that follows something complete, with advice for the usual slips.
    pub(crate) fn misplaced(&self, what: &str) -> SyntaxError {
        let error = self.expected(what);
        let (text, previous) = (self.text(), self.previous_text());
        match self.current() {
            R_PAREN | R_BRACK | R_BRACE if self.awaited.is_empty() => {
                let edits = vec![(self.range(), String::new())];
                SyntaxError::new(self.range(), format!("this `{text}` closes nothing"))
                    .help("remove it, or add the bracket that it should close")
                    .fix(Fix { title: format!("Remove `{text}`"), edits })
            }
            HASH if self.dialect == Dialect::Pleach => error
                .help("a comment needs a space before its `#`")
                .fix(Fix::insert("Add a space", self.range().start(), " ")),
            STRING | IDENT if previous.ends_with("\\\"") || previous.ends_with("\\'") => {
                error.help("a backslash escapes nothing here: use the other kind of quote")
            }
            UNKNOWN if text == ";" => error.help("nothing ends in `;` here: remove it"),
            _ => error,
        }
    }

    pub(crate) fn node(&mut self, kind: SyntaxKind, inside: impl FnOnce(&mut Self)) -> Done {
        let start = self.events.len();
        self.events.push(Event::Start { kind, parent: None });
        inside(self);
        self.events.push(Event::Finish);
        Done(start)
    }

    /// Makes a node of `first` and of what `rest` parses.
    pub(crate) fn wrap(
        &mut self,
        first: Done,
        kind: SyntaxKind,
        rest: impl FnOnce(&mut Self),
    ) -> Done {
        let outer = self.node(kind, rest);
        if let Event::Start { parent, .. } = &mut self.events[first.0] {
            *parent = Some(outer.0);
        }
        outer
    }

    /// Replays the events. Trivia goes outside the nodes that it touches.
    pub(crate) fn build(mut self, builder: &mut GreenNodeBuilder) -> Vec<SyntaxError> {
        let mut tokens = self.all_tokens.iter().peekable();
        let mut starts = Vec::new();
        for index in 0..=self.events.len() {
            let event = self.events.get_mut(index).map(|e| mem::replace(e, Event::Tombstone));
            if !matches!(event, Some(Event::Finish | Event::Tombstone)) {
                while let Some(trivia) = tokens.next_if(|token| token.kind.is_trivia()) {
                    builder.token(trivia.kind.into(), &self.text[trivia.range]);
                }
            }
            match event {
                Some(mut start @ Event::Start { .. }) => {
                    while let Event::Start { kind, parent } = start {
                        starts.push(kind);
                        let Some(parent) = parent else { break };
                        start = mem::replace(&mut self.events[parent], Event::Tombstone);
                    }
                    for kind in starts.drain(..).rev() {
                        builder.start_node(kind.into());
                    }
                }
                Some(Event::Token(kind)) => {
                    if let Some(token) = tokens.next() {
                        builder.token(kind.into(), &self.text[token.range]);
                    }
                }
                Some(Event::Finish) => builder.finish_node(),
                Some(Event::Tombstone) | None => {}
            }
        }
        self.errors.sort_by_key(|error| error.range.start());
        self.errors
    }

    fn token(&self, n: usize) -> Option<&Token> {
        self.tokens[..self.limit].get(self.position + n)
    }
}

/// A token's text, cut to fit in a message.
fn excerpt(text: &str) -> String {
    const LONGEST: usize = 30;
    let mut chars = text.chars();
    let shown = chars
        .by_ref()
        .take(LONGEST)
        .map(|c| if c.is_control() { c.escape_default().to_string() } else { c.to_string() });
    let shown: String = shown.collect();
    if chars.next().is_some() { shown + "…" } else { shown }
}
