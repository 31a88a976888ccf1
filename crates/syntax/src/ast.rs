//! Typed views of the syntax tree. Any part may be missing, as the source may be half typed.

use rowan::Language as _;

use crate::{
    Language,
    SyntaxKind::{self, *},
    SyntaxNode, SyntaxToken, TextRange,
    lexer::is_typographic_quote,
};

pub trait AstNode: Sized {
    fn cast(syntax: SyntaxNode) -> Option<Self>;
    fn syntax(&self) -> &SyntaxNode;

    fn range(&self) -> TextRange {
        self.syntax().text_range()
    }
}

macro_rules! nodes {
    ($($name:ident $kind:ident { $($arity:ident $method:ident: $child:ty),* })*) => {$(
        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        pub struct $name(SyntaxNode);

        impl AstNode for $name {
            fn cast(syntax: SyntaxNode) -> Option<Self> {
                (syntax.kind() == $kind).then_some($name(syntax))
            }

            fn syntax(&self) -> &SyntaxNode {
                &self.0
            }
        }

        impl $name { $(nodes!(@$arity $method $child);)* }
    )*};
    (@one $method:ident $child:ty) => {
        pub fn $method(&self) -> Option<$child> {
            children(&self.0).next()
        }
    };
    (@many $method:ident $child:ty) => {
        pub fn $method(&self) -> impl Iterator<Item = $child> + use<> {
            children(&self.0)
        }
    };
}

macro_rules! alternatives {
    ($($name:ident { $($variant:ident($node:ident) = $kind:pat,)* })*) => {$(
        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        pub enum $name { $($variant($node),)* }

        impl AstNode for $name {
            fn cast(syntax: SyntaxNode) -> Option<Self> {
                match syntax.kind() {
                    $($kind => Some($name::$variant($node(syntax))),)*
                    _ => None,
                }
            }

            fn syntax(&self) -> &SyntaxNode {
                match self { $($name::$variant(node) => &node.0,)* }
            }
        }
    )*};
}

nodes! {
    Declaration DECLARATION {
        one name: Name, one string: Literal, many patterns: Pattern, many exprs: Expr
    }
    Name NAME {}
    NameRef NAME_REF {}

    ChainExpr CHAIN_EXPR { many operands: Expr }
    UnaryExpr UNARY_EXPR { one operand: Expr }
    TypeExpr TYPE_EXPR { one operand: Expr, one target: SequenceType }
    ArrowExpr ARROW_EXPR { one operand: Expr }
    PathExpr PATH_EXPR {}
    PostfixExpr POSTFIX_EXPR { one base: Expr }
    ParenExpr PAREN_EXPR { one inner: Expr }
    Literal LITERAL {}
    VarRef VAR_REF { one name: NameRef }
    CallExpr CALL_EXPR { one name: NameRef, one arguments: ArgList }
    IfExpr IF_EXPR { many parts: Expr }
    BindingExpr BINDING_EXPR { many bindings: VarBinding, one body: Expr }
    MapExpr MAP_EXPR { many parts: Expr }
    ArrayExpr ARRAY_EXPR { many members: Expr }
    FunctionExpr FUNCTION_EXPR {
        many parameters: VarBinding, one result: SequenceType, one body: Expr
    }
    FunctionRef FUNCTION_REF { one name: NameRef }
    Lookup LOOKUP { one key: Expr }
    Placeholder PLACEHOLDER {}
    Binder BINDER { one name: Name }
    AxisStep AXIS_STEP { one axis: Axis, one test: NodeTest, many predicates: Predicate }
    Axis AXIS {}
    NameTest NAME_TEST {}
    KindTest KIND_TEST {
        one name: NameTest, one name_ref: NameRef, one target: Literal, one element: KindTest
    }
    PatternTest PATTERN_TEST { one pattern: Pattern }
    Predicate PREDICATE { one expr: Expr }
    ArgList ARG_LIST { many exprs: Expr }
    VarBinding VAR_BINDING { one name: Name, one declared: SequenceType, one value: Expr }
    SequenceType SEQUENCE_TYPE { one name: NameRef, one test: KindTest, many parts: SequenceType }

    ElementPat ELEMENT_PAT {
        one name: NameTest, one attributes: AttributeList, one content: Pattern
    }
    AttributePat ATTRIBUTE_PAT { one name: NameTest, one value: Pattern }
    NamePat NAME_PAT { one name: NameRef }
    KeywordPat KEYWORD_PAT {}
    KindPat KIND_PAT { many operands: Pattern, one target: Literal }
    TypeofPat TYPEOF_PAT { one name: NameRef }
    LiteralPat LITERAL_PAT { one literal: Literal }
    ParenPat PAREN_PAT { one inner: Pattern }
    PostfixPat POSTFIX_PAT { one base: Pattern, many postfixes: PatternPostfix }
    BindPat BIND_PAT { one inner: Pattern, many names: Name }
    ChainPat CHAIN_PAT { many operands: Pattern }
    AttributeList ATTRIBUTE_LIST { many items: Pattern }
    Repetition REPETITION {}
}

alternatives! {
    Expr {
        Chain(ChainExpr) = CHAIN_EXPR,
        Unary(UnaryExpr) = UNARY_EXPR,
        Type(TypeExpr) = TYPE_EXPR,
        Arrow(ArrowExpr) = ARROW_EXPR,
        Path(PathExpr) = PATH_EXPR,
        Step(AxisStep) = AXIS_STEP,
        Postfix(PostfixExpr) = POSTFIX_EXPR,
        Paren(ParenExpr) = PAREN_EXPR,
        Literal(Literal) = LITERAL,
        Variable(VarRef) = VAR_REF,
        Call(CallExpr) = CALL_EXPR,
        If(IfExpr) = IF_EXPR,
        Binding(BindingExpr) = BINDING_EXPR,
        Map(MapExpr) = MAP_EXPR,
        Array(ArrayExpr) = ARRAY_EXPR,
        Function(FunctionExpr) = FUNCTION_EXPR,
        FunctionRef(FunctionRef) = FUNCTION_REF,
        Lookup(Lookup) = LOOKUP,
        Placeholder(Placeholder) = PLACEHOLDER,
        Binder(Binder) = BINDER,
    }
    NodeTest {
        Name(NameTest) = NAME_TEST,
        Kind(KindTest) = KIND_TEST,
        Pattern(PatternTest) = PATTERN_TEST,
    }
    Postfix {
        Predicate(Predicate) = PREDICATE,
        Arguments(ArgList) = ARG_LIST,
        Lookup(Lookup) = LOOKUP,
    }
    Pattern {
        Element(ElementPat) = ELEMENT_PAT,
        Attribute(AttributePat) = ATTRIBUTE_PAT,
        Name(NamePat) = NAME_PAT,
        Keyword(KeywordPat) = KEYWORD_PAT,
        Kind(KindPat) = KIND_PAT,
        Typeof(TypeofPat) = TYPEOF_PAT,
        Literal(LiteralPat) = LITERAL_PAT,
        Paren(ParenPat) = PAREN_PAT,
        Postfix(PostfixPat) = POSTFIX_PAT,
        Bind(BindPat) = BIND_PAT,
        Chain(ChainPat) = CHAIN_PAT,
    }
    PatternPostfix {
        Repetition(Repetition) = REPETITION,
        Predicate(Predicate) = PREDICATE,
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DeclarationKind {
    Type,
    Pattern,
    Query,
    Match,
    Rule,
    Assert,
    Input,
    Output,
    Sample,
    Schema,
    Import,
    Namespace,
    Param,
    Xpath,
}

impl DeclarationKind {
    pub const ALL: [DeclarationKind; 14] = [
        DeclarationKind::Type,
        DeclarationKind::Pattern,
        DeclarationKind::Query,
        DeclarationKind::Match,
        DeclarationKind::Rule,
        DeclarationKind::Assert,
        DeclarationKind::Input,
        DeclarationKind::Output,
        DeclarationKind::Sample,
        DeclarationKind::Schema,
        DeclarationKind::Import,
        DeclarationKind::Namespace,
        DeclarationKind::Param,
        DeclarationKind::Xpath,
    ];

    pub fn keyword(self) -> &'static str {
        match self {
            DeclarationKind::Type => "type",
            DeclarationKind::Pattern => "pattern",
            DeclarationKind::Query => "query",
            DeclarationKind::Match => "match",
            DeclarationKind::Rule => "rule",
            DeclarationKind::Assert => "assert",
            DeclarationKind::Input => "input",
            DeclarationKind::Output => "output",
            DeclarationKind::Sample => "sample",
            DeclarationKind::Schema => "schema",
            DeclarationKind::Import => "import",
            DeclarationKind::Namespace => "namespace",
            DeclarationKind::Param => "param",
            DeclarationKind::Xpath => "xpath",
        }
    }

    pub fn from_keyword(word: &str) -> Option<DeclarationKind> {
        DeclarationKind::ALL.into_iter().find(|kind| kind.keyword() == word)
    }
}

impl Declaration {
    pub fn kind(&self) -> DeclarationKind {
        DeclarationKind::from_keyword(&first_word(&self.0))
            .expect("a declaration starts with its keyword")
    }

    /// The `##` lines directly above.
    pub fn docs(&self) -> Option<String> {
        let before = std::iter::successors(self.0.prev_sibling_or_token(), |element| {
            element.prev_sibling_or_token()
        });
        let before: Vec<_> = before.map_while(|element| element.into_token()).collect();
        let mut lines = Vec::new();
        for (index, pair) in before.chunks_exact(2).enumerate() {
            let (space, comment) = (pair[0].text(), &pair[1]);
            let starts_line = match before.get(2 * index + 2) {
                Some(previous) => previous.text().ends_with(['\n', '\r', '\u{feff}']),
                None => comment.text_range().start() == 0.into(),
            };
            if !matches!(space, "\n" | "\r\n" | "\r") || !starts_line {
                break;
            }
            if let Some(line) = comment.text().strip_prefix("##") {
                lines.push(line.strip_prefix(' ').unwrap_or(line).trim_end());
            }
        }
        lines.reverse();
        (!lines.is_empty()).then(|| lines.join("\n"))
    }

    /// The `T` of `query name: T`.
    pub fn annotation(&self) -> Option<Pattern> {
        children(&self.0.children().find(|node| node.kind() == ANNOTATION)?).next()
    }

    /// The path after `at`.
    pub fn at(&self) -> Option<Expr> {
        children(&self.0.children().find(|node| node.kind() == AT_CLAUSE)?).next()
    }

    /// Whether it is `assert not`.
    pub fn is_negated(&self) -> bool {
        tokens(&self.0).nth(1).is_some_and(|token| token.text() == "not")
    }

    pub fn has_token(&self, kind: SyntaxKind) -> bool {
        has_token(&self.0, kind)
    }
}

macro_rules! first_word {
    ($($node:ident.$method:ident)*) => {$(
        impl $node {
            pub fn $method(&self) -> String {
                first_word(&self.0)
            }
        }
    )*};
}

first_word! {
    Name.text NameRef.text NameTest.text Axis.text UnaryExpr.sign BindingExpr.keyword
    KindTest.keyword KeywordPat.keyword KindPat.keyword TypeExpr.keyword
    SequenceType.keyword ArrayExpr.opening
}

impl Literal {
    pub fn is_string(&self) -> bool {
        has_token(&self.0, STRING)
    }

    /// A string without its quotes, and with line ends as XML has them; or a number's digits.
    pub fn value(&self) -> String {
        let text = first_word(&self.0);
        let mut chars = text.chars();
        let Some(quote) = chars.next().filter(|_| self.is_string()) else { return text };
        let rest = chars.as_str();
        let inside = rest.strip_suffix(|c| c == quote || is_typographic_quote(c)).unwrap_or(rest);
        let quote = quote.to_string();
        inside.replace(&quote.repeat(2), &quote).replace("\r\n", "\n")
    }
}

/// An operator, and the operand after it.
pub type Link<N> = (SyntaxToken, Option<N>);

impl ChainExpr {
    pub fn first(&self) -> Option<Expr> {
        Expr::cast(self.0.first_child()?)
    }

    pub fn links(&self) -> Vec<Link<Expr>> {
        links(&self.0)
    }
}

impl ChainPat {
    pub fn links(&self) -> Vec<Link<Pattern>> {
        links(&self.0)
    }

    /// The first operator: `COMMA`, `PIPE`, or one of `AMP` and `MINUS`.
    pub fn operator(&self) -> SyntaxKind {
        tokens(&self.0).next().map_or(COMMA, |token| token.kind())
    }
}

impl PathExpr {
    /// The step before any slash. An absolute path has none.
    pub fn first_step(&self) -> Option<Expr> {
        Expr::cast(self.0.first_child_or_token()?.into_node()?)
    }

    /// Each slash, with the step after it.
    pub fn links(&self) -> Vec<Link<Expr>> {
        links(&self.0)
    }
}

impl PostfixExpr {
    pub fn postfixes(&self) -> impl Iterator<Item = Postfix> + use<> {
        self.0.children().skip(1).filter_map(Postfix::cast)
    }
}

impl AxisStep {
    pub fn is_dot(&self) -> bool {
        has_token(&self.0, DOT)
    }

    pub fn is_dot_dot(&self) -> bool {
        has_token(&self.0, DOT2)
    }
}

impl FunctionRef {
    pub fn arity(&self) -> Option<usize> {
        tokens(&self.0).last()?.text().parse().ok()
    }
}

impl Lookup {
    /// The name, the number or the `*` after the `?`.
    pub fn token(&self) -> Option<SyntaxToken> {
        tokens(&self.0).nth(1)
    }
}

impl KindTest {
    /// Whether `?` follows the name of its type.
    pub fn is_nillable(&self) -> bool {
        has_token(&self.0, QUESTION)
    }
}

impl SequenceType {
    /// The kind of its last token, which may be `?`, `*` or `+`.
    pub fn ending(&self) -> Option<SyntaxKind> {
        Some(self.0.last_child_or_token()?.into_token()?.kind())
    }

    /// Whether it is `map(*)`, `array(*)` or `function(*)`.
    pub fn is_wildcard(&self) -> bool {
        tokens(&self.0).nth(2).is_some_and(|token| token.kind() == STAR)
            && self.parts().next().is_none()
    }

    /// Whether `as` brings in the last of its parts.
    pub fn has_result(&self) -> bool {
        tokens(&self.0).any(|token| token.text() == "as")
    }
}

impl KindPat {
    /// Whether `=` stands before the content of a `document-node`.
    pub fn sees_layout(&self) -> bool {
        has_token(&self.0, EQ)
    }
}

impl ElementPat {
    /// Whether it ends in `!`.
    pub fn is_closed(&self) -> bool {
        has_token(&self.0, BANG)
    }

    /// Whether `=` stands before the content.
    pub fn sees_layout(&self) -> bool {
        has_token(&self.0, EQ)
    }
}

impl AttributePat {
    pub fn has_braces(&self) -> bool {
        has_token(&self.0, L_BRACE)
    }
}

impl Repetition {
    /// The least count and the greatest, if there is one. `None` if a count is not a `u32`.
    pub fn bounds(&self) -> Option<(u32, Option<u32>)> {
        let tokens: Vec<_> = tokens(&self.0).collect();
        let count = |token: &SyntaxToken| token.text().parse().ok();
        match (tokens.first()?.kind(), &tokens[1..]) {
            (STAR, _) => Some((0, None)),
            (PLUS, _) => Some((1, None)),
            (QUESTION, _) => Some((0, Some(1))),
            (_, [exact]) => Some((count(exact)?, count(exact))),
            (_, [min, _]) => Some((count(min)?, None)),
            (_, [min, _, max]) => Some((count(min)?, Some(count(max)?))),
            _ => None,
        }
    }
}

impl Pattern {
    /// The pattern inside any number of parentheses.
    pub fn without_parens(self) -> Pattern {
        match &self {
            Pattern::Paren(paren) => paren.inner().map_or(self, Pattern::without_parens),
            _ => self,
        }
    }
}

fn children<N: AstNode>(parent: &SyntaxNode) -> impl Iterator<Item = N> + use<N> {
    parent.children().filter_map(N::cast)
}

/// The node's own tokens, without trivia.
fn tokens(parent: &SyntaxNode) -> impl Iterator<Item = SyntaxToken> + use<> {
    let tokens = parent.children_with_tokens().filter_map(|element| element.into_token());
    tokens.filter(|token| !token.kind().is_trivia())
}

fn has_token(parent: &SyntaxNode, kind: SyntaxKind) -> bool {
    parent.green().children().any(|child| child.kind() == kind.into())
}

fn first_word(node: &SyntaxNode) -> String {
    let green = node.green();
    let mut tokens = green.children().filter_map(|child| child.into_token());
    let first = tokens.find(|token| !Language::kind_from_raw(token.kind()).is_trivia());
    first.map(|token| token.text().to_owned()).unwrap_or_default()
}

fn links<N: AstNode>(parent: &SyntaxNode) -> Vec<Link<N>> {
    let mut links: Vec<Link<N>> = Vec::new();
    for element in parent.children_with_tokens().filter(|element| !element.kind().is_trivia()) {
        match (element, links.last_mut()) {
            (rowan::NodeOrToken::Token(operator), _) => links.push((operator, None)),
            (rowan::NodeOrToken::Node(node), Some((_, operand @ None))) => *operand = N::cast(node),
            (rowan::NodeOrToken::Node(_), _) => {}
        }
    }
    links
}
