//! The kinds of tokens and nodes.

macro_rules! kinds {
    ($($(#[$doc:meta])* $kind:ident)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[repr(u16)]
        pub enum SyntaxKind { $($(#[$doc])* $kind,)* }

        const ALL: &[SyntaxKind] = &[$(SyntaxKind::$kind,)*];
    };
}

kinds! {
    WHITESPACE
    /// `# ...`
    COMMENT
    /// `## ...`
    DOC_COMMENT
    /// `(: ... :)`
    BLOCK_COMMENT
    /// `a`, `p:a` or `Q{uri}a`
    IDENT
    /// A word that the parser took as a keyword or an operator. No word is reserved.
    KEYWORD
    /// `p:*`, `*:a` or `Q{uri}*`
    WILDCARD
    STRING
    NUMBER
    L_PAREN R_PAREN L_BRACK R_BRACK L_BRACE R_BRACE
    SLASH SLASH2 DOT DOT2 AT DOLLAR COMMA COLON COLON2 COLON_EQ
    STAR PLUS MINUS QUESTION CARET BANG HASH
    /// `&` or `∩`
    AMP
    /// `|` or `∪`
    PIPE
    PIPE2 EQ EQ2 NEQ LT LT2 LT_EQ GT GT2 GT_EQ
    /// `->`
    ARROW
    /// `=>`
    FAT_ARROW
    /// `<:`
    SUBSET
    /// A character that no token starts with.
    UNKNOWN
    /// What the parser sees past the last token. It is never in a tree.
    EOF

    ROOT
    /// Tokens that the parser skipped.
    ERROR
    DECLARATION
    /// `: T`
    ANNOTATION
    /// `at XPATH`
    AT_CLAUSE
    /// A name where it is defined.
    NAME
    /// A name where it is used.
    NAME_REF

    /// Operands between operators of one precedence: `a | b | c`, `a + b - c`, `a, b`.
    CHAIN_EXPR
    UNARY_EXPR
    /// `instance of`, `treat as`, `castable as` and `cast as`
    TYPE_EXPR
    /// `a => f(b) => g()`
    ARROW_EXPR
    /// Slashes and steps. A step is an `AXIS_STEP` or an expression.
    PATH_EXPR
    /// An expression, then predicates, argument lists and lookups.
    POSTFIX_EXPR
    PAREN_EXPR
    LITERAL
    VAR_REF
    CALL_EXPR
    IF_EXPR
    /// `for`, `let`, `some` and `every`
    BINDING_EXPR
    MAP_EXPR
    ARRAY_EXPR
    /// `function($a) { ... }`
    FUNCTION_EXPR
    /// `f#1`
    FUNCTION_REF
    /// `?key`
    LOOKUP
    /// `?` as an argument
    PLACEHOLDER
    /// `?x` as a whole predicate
    BINDER
    AXIS_STEP
    /// `name::` or `@`
    AXIS
    NAME_TEST
    /// `text()`, `element(a)` and the like
    KIND_TEST
    /// `a{P}` or `{P}`
    PATTERN_TEST
    PREDICATE
    ARG_LIST
    /// `$x in a`, `$x := a`, or a function's `$x as T`
    VAR_BINDING
    SEQUENCE_TYPE

    ELEMENT_PAT
    ATTRIBUTE_PAT
    NAME_PAT
    /// `any`, `anyone`, `text` and `none`
    KEYWORD_PAT
    /// `text()`, `document-node(P)`, `interleave(P, Q)` and the like
    KIND_PAT
    TYPEOF_PAT
    LITERAL_PAT
    PAREN_PAT
    /// A pattern, then repetitions and predicates.
    POSTFIX_PAT
    BIND_PAT
    /// Operands between operators of one precedence: `,`, or `&` and `-`, or `|`.
    CHAIN_PAT
    ATTRIBUTE_LIST
    /// `*`, `+`, `?` or `^2..5`
    REPETITION
}

impl SyntaxKind {
    pub fn is_trivia(self) -> bool {
        self == SyntaxKind::WHITESPACE || self.is_comment()
    }

    pub fn is_comment(self) -> bool {
        matches!(self, SyntaxKind::COMMENT | SyntaxKind::DOC_COMMENT | SyntaxKind::BLOCK_COMMENT)
    }

    pub fn is_opening(self) -> bool {
        matches!(self, SyntaxKind::L_PAREN | SyntaxKind::L_BRACK | SyntaxKind::L_BRACE)
    }

    pub fn is_closing(self) -> bool {
        matches!(self, SyntaxKind::R_PAREN | SyntaxKind::R_BRACK | SyntaxKind::R_BRACE)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Language {}

pub type SyntaxNode = rowan::SyntaxNode<Language>;
pub type SyntaxToken = rowan::SyntaxToken<Language>;
pub type SyntaxElement = rowan::SyntaxElement<Language>;

impl From<SyntaxKind> for rowan::SyntaxKind {
    fn from(kind: SyntaxKind) -> rowan::SyntaxKind {
        rowan::SyntaxKind(kind as u16)
    }
}

impl rowan::Language for Language {
    type Kind = SyntaxKind;

    fn kind_from_raw(raw: rowan::SyntaxKind) -> SyntaxKind {
        ALL[usize::from(raw.0)]
    }

    fn kind_to_raw(kind: SyntaxKind) -> rowan::SyntaxKind {
        kind.into()
    }
}
