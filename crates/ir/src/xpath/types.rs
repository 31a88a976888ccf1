//! XPath's sequence types, as in `xs:string?` and `element(a)*`.

use crate::{Name, NameClass, Symbol};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum SequenceType {
    /// `empty-sequence()`
    Empty,
    Of(ItemType, Occurrence),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Occurrence {
    One,
    /// `?`
    Optional,
    /// `*`
    ZeroOrMore,
    /// `+`
    OneOrMore,
}

/// `None` stands for the `*` of `function(*)`, `map(*)` and `array(*)`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ItemType {
    /// `item()`
    Item,
    /// A simple type by its name. Nothing says that it exists.
    Atomic(Name),
    Node(KindTest),
    Function(Option<Box<FunctionType>>),
    /// The types of its keys and of its values.
    Map(Option<Box<(Name, SequenceType)>>),
    Array(Option<Box<SequenceType>>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FunctionType {
    pub parameters: Vec<SequenceType>,
    pub result: SequenceType,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum KindTest {
    /// `node()`
    Node,
    Text,
    Comment,
    /// `namespace-node()`
    Namespace,
    /// `processing-instruction()`, with an optional target.
    Instruction(Option<Symbol>),
    /// `document-node()`, with an optional test for its element.
    Document(Option<Box<KindTest>>),
    /// `element(name, annotation?)`, where the `?` lets the element be nilled.
    Element {
        name: NameClass,
        annotation: Option<Name>,
        is_nillable: bool,
    },
    Attribute {
        name: NameClass,
        annotation: Option<Name>,
    },
    SchemaElement(Name),
    SchemaAttribute(Name),
}

impl SequenceType {
    pub fn item(&self) -> Option<&ItemType> {
        match self {
            SequenceType::Empty => None,
            SequenceType::Of(item, _) => Some(item),
        }
    }
}

impl Occurrence {
    pub fn symbol(self) -> &'static str {
        match self {
            Occurrence::One => "",
            Occurrence::Optional => "?",
            Occurrence::ZeroOrMore => "*",
            Occurrence::OneOrMore => "+",
        }
    }
}
