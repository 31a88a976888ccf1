//! Errors that need no schema to find.

use pleach_ir::{NodeId, Symbol};
use pleach_syntax::{Fix, SyntaxError, TextRange};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Problem {
    pub code: Code,
    /// What an [`Code::UndefinedName`] is about, if a host may want to say how to define it.
    pub undefined: Option<Undefined>,
    pub range: TextRange,
    pub message: String,
    pub help: Option<String>,
    pub related: Vec<Related>,
    /// One that stands alone is the likely mend, which an editor may prefer.
    pub fixes: Vec<Fix>,
    /// Other mends, which change what the source means, or are a matter of choice.
    pub alternatives: Vec<Fix>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Code {
    Syntax,
    UndefinedName,
    DuplicateName,
    NonLinear,
    Irregular,
    BinderInType,
    TypeMismatch,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Undefined {
    Prefix(Symbol),
    /// A type or a pattern.
    Pattern(Symbol),
    /// Without the `$`.
    Variable(Symbol),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Related {
    pub anchor: Anchor,
    pub message: String,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Anchor {
    Here(TextRange),
    /// In the definition of this name.
    In(Symbol, NodeId),
}

impl Code {
    pub fn as_str(self) -> &'static str {
        match self {
            Code::Syntax => "syntax",
            Code::UndefinedName => "undefined-name",
            Code::DuplicateName => "duplicate-name",
            Code::NonLinear => "non-linear",
            Code::Irregular => "irregular",
            Code::BinderInType => "binder-in-type",
            Code::TypeMismatch => "type-mismatch",
        }
    }
}

impl Problem {
    pub fn new(code: Code, range: TextRange, message: impl Into<String>) -> Problem {
        let message = message.into();
        Problem {
            code,
            undefined: None,
            range,
            message,
            help: None,
            related: Vec::new(),
            fixes: Vec::new(),
            alternatives: Vec::new(),
        }
    }

    /// The code of XPath's standard for a problem in an expression.
    pub fn standard_code(&self) -> &'static str {
        match (self.code, &self.undefined) {
            (_, Some(Undefined::Prefix(_))) => "XPST0081",
            (_, Some(Undefined::Variable(_))) => "XPST0008",
            (Code::DuplicateName, _) => "XQST0039",
            (Code::TypeMismatch, _) => "XPTY0004",
            _ => "XPST0003",
        }
    }

    pub fn help(self, help: impl Into<String>) -> Problem {
        Problem { help: Some(help.into()), ..self }
    }

    pub(crate) fn of(self, undefined: Undefined) -> Problem {
        Problem { undefined: Some(undefined), ..self }
    }

    pub(crate) fn fix(mut self, fix: Fix) -> Problem {
        self.fixes.push(fix);
        self
    }

    pub(crate) fn alternative(mut self, fix: Fix) -> Problem {
        self.alternatives.push(fix);
        self
    }

    pub(crate) fn related(mut self, anchor: Anchor, message: impl Into<String>) -> Problem {
        self.related.push(Related { anchor, message: message.into() });
        self
    }

    /// Offers `meant`, if there is one, in place of the problem's range.
    pub fn suggest(self, meant: Option<&str>) -> Problem {
        let Some(meant) = meant else { return self };
        let fix = Fix::replace(self.range, meant);
        self.help(format!("did you mean `{meant}`?")).fix(fix)
    }
}

impl From<&SyntaxError> for Problem {
    fn from(error: &SyntaxError) -> Problem {
        Problem {
            help: error.help.clone(),
            fixes: error.fix.iter().cloned().collect(),
            ..Problem::new(Code::Syntax, error.range, &error.message)
        }
    }
}
