//! The kinds of diagnostic. Their names are part of the public interface.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
    Hint,
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Hint => "hint",
        }
    }
}

macro_rules! codes {
    ($($variant:ident $name:literal $severity:ident $summary:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Code { $(#[doc = $summary] $variant,)* }

        impl Code {
            pub const ALL: &[Code] = &[$(Code::$variant,)*];

            pub fn name(self) -> &'static str {
                match self { $(Code::$variant => $name,)* }
            }

            /// The severity that it has unless `pleach.toml` says otherwise.
            pub fn severity(self) -> Severity {
                match self { $(Code::$variant => Severity::$severity,)* }
            }

            pub fn summary(self) -> &'static str {
                match self { $(Code::$variant => $summary,)* }
            }
        }
    };
}

codes! {
    Syntax "syntax" Error "The source cannot be parsed.",
    UndefinedName "undefined-name" Error "A name, prefix or function does not exist.",
    DuplicateName "duplicate-name" Error "A name is defined twice.",
    NonLinear "non-linear" Error "A match would not bind a variable exactly once.",
    Irregular "irregular" Error "A definition reaches itself where it may not.",
    BinderInType "binder-in-type" Error "A type binds a variable.",
    TypeMismatch "type-mismatch" Error "A value is not of the type that its place needs.",
    AssertionFailed "assertion-failed" Error "An assertion is false.",
    Unproved "unproved" Error "An assertion or annotation could not be decided.",
    IllFormedRule "ill-formed-rule" Error "A rule does not describe one well-formed change.",
    BadImport "bad-import" Error "An imported file is missing, or imports its importer.",
    BadSchema "bad-schema" Error "A schema is missing or broken.",
    InvalidDocument "invalid-document" Error "A document is missing, ill-formed or invalid.",
    BadConfig "bad-config" Error "There is a mistake in `pleach.toml`.",
    Unreadable "unreadable" Error "A file cannot be read or decoded.",
    NeverMatches "never-matches" Warning "A path or pattern matches nothing in any input.",
    Undeclared "undeclared" Warning "A step matches only inside a schema's wildcard.",
    PossibleMisspelling "possible-misspelling" Warning "A name is one typo away from another, where the nodes are only assumed to follow the schema.",
    UnlikelyMatch "unlikely-match" Warning "A path matches nothing, if its nodes follow the schema.",
    AlwaysTrue "always-true" Warning "A predicate filters nothing.",
    EmptyType "empty-type" Warning "A type has no value.",
    Shadowed "shadowed" Warning "An earlier rule takes all that this one matches.",
    AmbiguousTemplate "ambiguous-template" Warning "Two templates of equal rank match one node.",
    EmptyMode "empty-mode" Warning "Templates are applied in a mode that has none.",
    IgnoredParameter "ignored-parameter" Warning "A parameter is passed to templates that do not take it.",
    BadRegex "bad-regex" Warning "A literal regular expression fails when it is used.",
    InvalidOutput "invalid-output" Warning "Rules or a stylesheet can turn a valid document into an invalid one.",
    EndlessRule "endless-rule" Warning "Rules do not come to an end on some document.",
    AttributeAfterChild "attribute-after-child" Warning "A stylesheet writes an attribute after a child.",
    TypeError "type-error" Warning "An expression fails whenever it is evaluated.",
    TooManyItems "too-many-items" Warning "A valid document gives several items where one is allowed.",
    MissingItem "missing-item" Warning "A valid document gives no item where one is needed.",
    WrongItem "wrong-item" Warning "A valid document gives an item of a type that is not allowed.",
    ConstantTest "constant-test" Warning "A test has the same outcome on every document.",
    StringOrder "string-order" Warning "Two untyped values are put in order as strings.",
    ImpossibleValue "impossible-value" Warning "A literal is compared with nodes whose datatype lacks it.",
    UnreachableBranch "unreachable-branch" Warning "A branch can never be taken.",
    AlwaysFails "always-fails" Warning "An assertion fails wherever its rule fires.",
    NeverFails "never-fails" Warning "A dead path keeps an assertion from ever failing.",
    TooComplex "too-complex" Warning "The analysis reached its work limit.",
    NotChecked "not-checked" Warning "A file's expressions are in a language that Pleach does not read.",
    Unused "unused" Hint "A declaration is never used.",
    NoSchema "no-schema" Hint "No schema is named for a stylesheet or rule set.",
    OutsideSchema "outside-schema" Hint "A name that the schema lacks is used as if it had it.",
    UnsafeCast "unsafe-cast" Hint "The schema allows text that cannot be cast.",
    ElementOnlyContent "element-only-content" Hint "An element that holds only elements is compared with text.",
    AbsoluteInRule "absolute-in-rule" Hint "An absolute path passes through a rule's own context.",
    PositionPerParent "position-per-parent" Hint "A position after `//` counts within each parent.",
    AbsoluteInPredicate "absolute-in-predicate" Hint "A predicate searches the whole document.",
    ReversePosition "reverse-position" Hint "A position on a reverse axis counts backwards.",
    FirstNodeOnly "first-node-only" Hint "Only the first of several nodes is read.",
    NotEqual "not-equal" Hint "`!=` is not the opposite of `=`.",
    ImpossiblePosition "impossible-position" Hint "Positions start at 1.",
    FailedAssert "failed-assert" Error "A document breaks a Schematron `assert`.",
    SuccessfulReport "successful-report" Error "A Schematron `report` holds of a document.",
    RuleError "rule-error" Error "A Schematron rule raises an error on a document.",
    FailedTest "failed-test" Error "A rule set does not do what one of its tests says.",
}

impl Code {
    /// Whether it says that a step finds nothing. Which of these codes a step gets can change with
    /// an edit far from it.
    pub fn is_about_dead_step(self) -> bool {
        matches!(
            self,
            Code::NeverMatches
                | Code::Undeclared
                | Code::PossibleMisspelling
                | Code::UnlikelyMatch
                | Code::OutsideSchema
                | Code::NeverFails
        )
    }

    pub fn from_name(name: &str) -> Option<Code> {
        Code::ALL.iter().copied().find(|code| code.name() == name)
    }
}
