//! What a document says in its own language, beside its expressions: the names that it declares and
//! uses, and the rules of that language which it breaks.

use pleach_ir::{Name, Symbol};
use pleach_syntax::{TextRange, TextSize};

use crate::model::Text;

#[derive(Debug, Default, PartialEq)]
pub struct Survey {
    pub mentions: Vec<Mention>,
    pub faults: Vec<Fault>,
    /// The templates and rules that have a pattern, with its text.
    pub rules: Vec<(String, TextRange)>,
    pub regexes: Vec<Regex>,
}

/// A regular expression that an attribute of its own spells out.
#[derive(Clone, Debug, PartialEq)]
pub struct Regex {
    pub source: Symbol,
    pub flags: Symbol,
    pub range: TextRange,
}

/// A kind of thing that has names of its own: a mode and a key may be called the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    Template,
    Mode,
    Function,
    Variable,
    Key,
    AttributeSet,
    DecimalFormat,
    Output,
    Accumulator,
    CharacterMap,
    /// The namespace of its name is the one that it replaces.
    NamespaceAlias,
    /// The elements whose space is stripped or preserved. A part of the name may be `*`.
    Whitespace,
    /// What all the modules must agree on, by the name of its attribute or element.
    Setting,
    /// An `xsl:iterate`, which has parameters like a template. It is named for its place.
    Loop,
    Pattern,
    Rule,
    Phase,
    Diagnostic,
    Property,
    /// A parameter of an abstract pattern. The namespace of its name is that pattern's id.
    Placeholder,
}

/// A name, where it is declared or used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mention {
    pub space: Space,
    pub name: Name,
    /// With its prefix. `None` where a default stands for the name.
    pub written: Option<Symbol>,
    pub range: TextRange,
    pub is_declaration: bool,
    /// A processor may never read it.
    pub is_tentative: bool,
    /// It is XSLT 1.0, which lets more pass.
    pub is_lenient: bool,
    /// Those that it declares or passes.
    pub parameters: Vec<(Slot, TextRange)>,
    /// Of a function, or of a call to one.
    pub arity: Option<usize>,
    /// The attributes on which all declarations of the name must agree.
    pub settings: Vec<(Symbol, Symbol)>,
    /// The others that an attribute set or a character map takes in.
    pub includes: Vec<Name>,
    /// Of a static variable or parameter.
    pub static_value: Option<StaticValue>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StaticValue {
    pub is_parameter: bool,
    pub select: Symbol,
}

/// A parameter, as a declaration has it or a call passes it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Slot {
    pub name: Name,
    pub is_tunnel: bool,
    pub is_required: bool,
    /// It has no default, and its type does not allow the empty sequence.
    pub needs_value: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Fault {
    pub range: TextRange,
    pub message: String,
    /// What was probably meant. It replaces the range, if that is what is misspelt.
    pub meant: Option<String>,
    pub is_duplicate: bool,
    /// Processors pass over it, or fail only if they get to run it.
    pub is_ignored: bool,
}

impl Survey {
    /// Adds that of a part of the file, whose offsets are short by `shift`.
    pub(crate) fn append(&mut self, part: &Survey, shift: TextSize) {
        let Survey { mentions, faults, rules, regexes } = part;
        self.mentions.extend(mentions.iter().map(|it| it.shifted(shift)));
        self.faults.extend(faults.iter().map(|it| Fault { range: it.range + shift, ..it.clone() }));
        self.rules.extend(rules.iter().map(|(text, range)| (text.clone(), range + shift)));
        self.regexes
            .extend(regexes.iter().map(|it| Regex { range: it.range + shift, ..it.clone() }));
    }

    pub(crate) fn fault(&mut self, range: TextRange, message: String) -> &mut Fault {
        self.faults.push_mut(Fault { range, message, ..Fault::default() })
    }

    pub(crate) fn rule(&mut self, pattern: Option<&Text>) {
        if let Some(pattern) = pattern {
            let text = pleach_ir::normalize_space(pattern.as_str());
            self.rules.push((text.to_string(), pattern.trimmed_place().range));
        }
    }
}

impl Mention {
    pub fn new(space: Space, name: Name, written: Option<&str>, range: TextRange) -> Mention {
        Mention {
            space,
            name,
            written: written.map(Symbol::from),
            range,
            is_declaration: false,
            is_tentative: false,
            is_lenient: false,
            parameters: Vec::new(),
            arity: None,
            settings: Vec::new(),
            includes: Vec::new(),
            static_value: None,
        }
    }

    fn shifted(&self, shift: TextSize) -> Mention {
        let mut mention = self.clone();
        mention.range += shift;
        mention.parameters.iter_mut().for_each(|(_, range)| *range += shift);
        if self.space == Space::Loop
            && let Ok(start) = self.name.local.parse()
        {
            mention.name = loop_name(&self.name.namespace, TextSize::new(start) + shift);
        }
        mention
    }

    pub(crate) fn spelt(space: Space, name: Name, text: &Text) -> Mention {
        Mention::new(space, name, Some(text.as_str().trim()), text.trimmed_place().range)
    }
}

pub(crate) fn loop_name(file: &str, start: TextSize) -> Name {
    Name::new(file, u32::from(start).to_string())
}

/// The names in a list. An empty list has an empty one, where a name may yet be typed.
pub(crate) fn listed(text: &Text) -> Vec<Text> {
    if text.as_str().trim().is_empty() { vec![text.clone()] } else { text.words().collect() }
}

impl Space {
    pub fn noun(self) -> &'static str {
        match self {
            Space::Template => "template",
            Space::Mode => "mode",
            Space::Function => "function",
            Space::Variable => "global variable",
            Space::Key => "key",
            Space::AttributeSet => "attribute set",
            Space::DecimalFormat => "decimal format",
            Space::Output => "output definition",
            Space::Accumulator => "accumulator",
            Space::CharacterMap => "character map",
            Space::NamespaceAlias => "namespace alias",
            Space::Whitespace => "name test",
            Space::Setting => "stylesheet",
            Space::Loop => "loop",
            Space::Pattern => "pattern",
            Space::Rule => "rule",
            Space::Phase => "phase",
            Space::Diagnostic => "diagnostic",
            Space::Property => "property",
            Space::Placeholder => "pattern parameter",
        }
    }
}
