//! The functions that Pleach can run: XPath 1.0's, and a few of XPath 2.0's.

use std::{ops::RangeInclusive, sync::LazyLock};

use crate::{
    FUNCTIONS_NAMESPACE, Overload, Signature, ValueType,
    xpath::{ItemType, Version},
};

macro_rules! functions {
    ($($variant:ident $name:literal)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Function { $($variant,)* }

        impl Function {
            pub const ALL: &[Function] = &[$(Function::$variant,)*];

            pub fn name(self) -> &'static str {
                match self { $(Function::$variant => $name,)* }
            }
        }
    };
}

functions! {
    Last "last"
    Position "position"
    Count "count"
    Id "id"
    LocalName "local-name"
    NamespaceUri "namespace-uri"
    Name "name"
    String "string"
    Concat "concat"
    StartsWith "starts-with"
    Contains "contains"
    SubstringBefore "substring-before"
    SubstringAfter "substring-after"
    Substring "substring"
    StringLength "string-length"
    NormalizeSpace "normalize-space"
    Translate "translate"
    Boolean "boolean"
    Not "not"
    True "true"
    False "false"
    Lang "lang"
    Number "number"
    Sum "sum"
    Floor "floor"
    Ceiling "ceiling"
    Round "round"
    Exists "exists"
    Empty "empty"
    EndsWith "ends-with"
    Matches "matches"
    Replace "replace"
    LowerCase "lower-case"
    UpperCase "upper-case"
    StringJoin "string-join"
    Min "min"
    Max "max"
    Avg "avg"
}

/// By function: how many arguments the engines take, and XPath 1.0's type for the result.
static RUNNABLE: LazyLock<Vec<(RangeInclusive<usize>, ValueType)>> = LazyLock::new(|| {
    let signatures = Function::ALL.iter().map(|function| function.signature());
    signatures.map(|signature| (runnable_arity(signature), value_type(signature))).collect()
});

impl Function {
    pub fn from_name(name: &str) -> Option<Function> {
        Function::ALL.iter().copied().find(|function| function.name() == name)
    }

    pub fn signature(self) -> &'static Signature {
        Signature::named(FUNCTIONS_NAMESPACE, self.name()).expect("it is in the table")
    }

    /// How many arguments it can be run with.
    pub fn arity(self) -> RangeInclusive<usize> {
        RUNNABLE[self as usize].0.clone()
    }

    pub fn result(self) -> ValueType {
        RUNNABLE[self as usize].1
    }
}

/// XPath 1.0's functions run as that version has them, and the others without a collation.
fn runnable_arity(signature: &Signature) -> RangeInclusive<usize> {
    let (parameters, overloads) = (signature.parameters(), signature.overloads());
    let runs = |overload: &&Overload| match signature.since {
        Version::XPath1 => overload.since == Version::XPath1,
        _ => parameters[..overload.arity].iter().all(|parameter| parameter.name != "collation"),
    };
    let most = overloads.iter().rfind(runs).map_or(0, |overload| overload.arity);
    overloads[0].arity..=if signature.is_variadic() { usize::MAX } else { most }
}

fn value_type(signature: &Signature) -> ValueType {
    match signature.result().item() {
        Some(ItemType::Atomic(name)) => match &*name.local {
            "string" | "anyURI" => ValueType::String,
            "boolean" => ValueType::Boolean,
            _ => ValueType::Number,
        },
        _ => ValueType::Nodes,
    }
}
