//! The functions that Pleach can run: XPath 1.0's, and a few of XPath 2.0's.

use crate::ValueType;

macro_rules! functions {
    ($($variant:ident $name:literal $min:literal $max:tt $result:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Function { $($variant,)* }

        impl Function {
            pub const ALL: &[Function] = &[$(Function::$variant,)*];

            pub fn name(self) -> &'static str {
                match self { $(Function::$variant => $name,)* }
            }

            /// How many arguments it takes.
            pub fn arity(self) -> std::ops::RangeInclusive<usize> {
                match self { $(Function::$variant => $min..=$max,)* }
            }

            pub fn result(self) -> ValueType {
                match self { $(Function::$variant => ValueType::$result,)* }
            }
        }
    };
}

const MANY: usize = usize::MAX;

functions! {
    Last "last" 0 0 Number,
    Position "position" 0 0 Number,
    Count "count" 1 1 Number,
    Id "id" 1 1 Nodes,
    LocalName "local-name" 0 1 String,
    NamespaceUri "namespace-uri" 0 1 String,
    Name "name" 0 1 String,
    String "string" 0 1 String,
    Concat "concat" 2 MANY String,
    StartsWith "starts-with" 2 2 Boolean,
    Contains "contains" 2 2 Boolean,
    SubstringBefore "substring-before" 2 2 String,
    SubstringAfter "substring-after" 2 2 String,
    Substring "substring" 2 3 String,
    StringLength "string-length" 0 1 Number,
    NormalizeSpace "normalize-space" 0 1 String,
    Translate "translate" 3 3 String,
    Boolean "boolean" 1 1 Boolean,
    Not "not" 1 1 Boolean,
    True "true" 0 0 Boolean,
    False "false" 0 0 Boolean,
    Lang "lang" 1 1 Boolean,
    Number "number" 0 1 Number,
    Sum "sum" 1 1 Number,
    Floor "floor" 1 1 Number,
    Ceiling "ceiling" 1 1 Number,
    Round "round" 1 1 Number,
    Exists "exists" 1 1 Boolean,
    Empty "empty" 1 1 Boolean,
    EndsWith "ends-with" 2 2 Boolean,
    Matches "matches" 2 3 Boolean,
    Replace "replace" 3 4 String,
    LowerCase "lower-case" 1 1 String,
    UpperCase "upper-case" 1 1 String,
    StringJoin "string-join" 1 2 String,
    Min "min" 1 1 Number,
    Max "max" 1 1 Number,
    Avg "avg" 1 1 Number,
}

impl Function {
    pub fn from_name(name: &str) -> Option<Function> {
        Function::ALL.iter().copied().find(|function| function.name() == name)
    }
}
