//! Declarations that clash with one another, or with themselves.

use pleach_datatypes::regex::is_digit;
use pleach_embedded::{IncludeKind, Mention, Space, StaticValue};

use super::Checker;
use crate::{
    Code, Severity,
    embedded::{
        files,
        names::{self, Head},
    },
};

/// The characters that have a meaning in a picture, with their defaults.
const SYMBOLS: [(&str, char); 8] = [
    ("decimal-separator", '.'),
    ("grouping-separator", ','),
    ("percent", '%'),
    ("per-mille", '\u{2030}'),
    ("digit", '#'),
    ("pattern-separator", ';'),
    ("exponent-separator", 'e'),
    ("zero-digit", '0'),
];

impl Checker<'_> {
    /// Whether this file has one of several declarations, and nothing overrides them.
    fn clashes(&self, winners: &[&Head]) -> bool {
        self.linked.precedence(self.db, self.file).is_some()
            && winners.len() > 1
            && winners.iter().all(|it| !it.is_tentative)
            && winners.iter().any(|it| it.file == self.file)
    }

    pub(super) fn declaration(&mut self, mention: &Mention) {
        let (space, heads) = (mention.space, self.table.get(mention.space, &mention.name));
        if space == Space::DecimalFormat {
            self.symbols(mention, heads);
        }
        self.conflicts(mention, heads);
        self.cycle(mention);
        let code = match space {
            Space::Template => "XTSE0660",
            Space::Variable => "XTSE0630",
            Space::Function if mention.arity.is_some() => "XTSE0770",
            Space::CharacterMap => "XTSE1580",
            Space::Accumulator => "XTSE3350",
            _ => return,
        };
        if heads.len() > 1
            && self.clashes(&self.winners(heads.iter().filter(|it| it.arity == mention.arity)))
        {
            let written = mention.written.as_deref().unwrap_or_default();
            let message =
                format!("the {} `{written}` is declared more than once ({code})", space.noun());
            let mut error = self.at(Code::DuplicateName, mention.range, message);
            for other in names::definitions(self.db, self.file, mention) {
                if (other.file, other.mention.range) != (self.file, mention.range) {
                    error = error.related(other.location(self.db), "also declared here");
                }
            }
            self.found.push(error);
        }
    }

    fn conflicts(&mut self, mention: &Mention, heads: &[Head]) {
        for (attribute, value) in &mention.settings {
            let code = match (mention.space, &**attribute) {
                (Space::Mode, _) => "XTSE0545",
                (Space::Output, _) => "XTSE1560",
                (Space::DecimalFormat, _) => "XTSE1290",
                (Space::NamespaceAlias, _) => "XTSE0810",
                (Space::Whitespace, _) => "XTSE0270",
                (Space::Setting, "use") => "XTSE3087",
                (Space::Setting, _) => "XTSE0265",
                (_, "composite") => "XTSE1222",
                _ => "XTSE1220",
            };
            let stated = |it: &Head| it.settings.iter().find(|it| it.0 == *attribute).cloned();
            let stating = heads.iter().filter(|it| stated(it).is_some());
            // These are not overridden: all their declarations count.
            let adds_up = matches!(mention.space, Space::Setting | Space::Key);
            let winners = if adds_up { stating.collect() } else { self.winners(stating) };
            let mut values = winners.iter().filter_map(|it| Some(stated(it)?.1));
            if let Some(other) = values.find(|it| it != value).filter(|_| self.clashes(&winners)) {
                let noun = mention.space.noun();
                let message = if mention.space == Space::Whitespace {
                    format!("an `xsl:{other}` lists this too ({code})")
                } else {
                    format!(
                        "this {noun} is also declared with `{other}` as its `{attribute}` ({code})"
                    )
                };
                let severity = if mention.is_lenient { Severity::Warning } else { Severity::Error };
                self.found
                    .push(self.at(Code::DuplicateName, mention.range, message).severity(severity));
            }
        }
    }

    /// A character map or an attribute set that uses itself.
    fn cycle(&mut self, mention: &Mention) {
        let code = match mention.space {
            Space::CharacterMap => "XTSE1600",
            Space::AttributeSet => "XTSE0720",
            _ => return,
        };
        let reached = files::closure(&mention.includes, |name| {
            let heads = self.table.get(mention.space, name).iter().filter(|it| !it.is_tentative);
            let heads = if mention.space == Space::CharacterMap {
                self.winners(heads)
            } else {
                heads.collect()
            };
            heads.into_iter().flat_map(|it| &it.includes).collect()
        });
        if reached.contains(&&mention.name) {
            let message = format!("this {} uses itself ({code})", mention.space.noun());
            self.found.push(self.at(Code::Irregular, mention.range, message));
        }
    }

    /// The symbols of a decimal format must differ, once all its declarations are merged.
    fn symbols(&mut self, mention: &Mention, heads: &[Head]) {
        let mut symbols = Vec::new();
        for (attribute, default) in SYMBOLS {
            let stated = |it: &Head| it.settings.iter().find(|it| &*it.0 == attribute).cloned();
            let winners = self.winners(heads.iter().filter(|it| stated(it).is_some()));
            let values: Vec<_> =
                winners.iter().filter_map(|it| stated(it)?.1.parse::<char>().ok()).collect();
            let value = values.first().copied().unwrap_or(default);
            if winners.iter().any(|it| it.is_tentative) || values.iter().any(|it| *it != value) {
                return;
            }
            // A processor of XSLT 2.0 has no exponents.
            if !values.is_empty() || attribute != "exponent-separator" {
                symbols.push((attribute, value));
            }
        }
        let is_own = |&(attribute, value): &(&str, char)| {
            mention.settings.iter().any(|it| &*it.0 == attribute && it.1.starts_with(value))
        };
        let takes = |(attribute, value): (&str, char), other: char| {
            let count = if attribute == "zero-digit" { 10 } else { 1 };
            (value..).take(count).any(|it| it == other)
        };
        for &own in symbols.iter().filter(|it| is_own(it)) {
            let mut others = symbols.iter().filter(|it| it.0 != own.0);
            let message = if own.0 == "zero-digit" && !is_zero(own.1) {
                format!("`{}` is not the zero of any script's digits (XTSE1295)", own.1)
            } else if let Some(other) = others.find(|it| takes(**it, own.1) || takes(own, it.1)) {
                format!("`{}` and `{}` must be different characters (XTSE1300)", own.0, other.0)
            } else {
                continue;
            };
            let severity = if mention.is_lenient { Severity::Warning } else { Severity::Error };
            return self
                .found
                .push(self.at(Code::Syntax, mention.range, message).severity(severity));
        }
    }

    /// A static variable may have been used by the time that it is overridden, so it must keep
    /// its value.
    pub(super) fn static_variable(&mut self, mention: &Mention) {
        let (db, Some(own)) = (self.db, &mention.static_value) else { return };
        let heads = self.table.get(Space::Variable, &mention.name);
        let differs = |it: &&Head| {
            !it.is_tentative && it.static_value.as_ref().is_some_and(|it| is_inconsistent(it, own))
        };
        if !heads.iter().any(|it| differs(&it)) {
            return;
        }
        let includes = files::read(db, self.file).document.includes().into_iter();
        let earlier = includes.filter(|it| {
            it.kind == IncludeKind::Import
                && !it.is_conditional
                && it.range.start() < mention.range.start()
        });
        let imported = earlier.filter_map(|it| files::resolve(db, self.file, &it).ok());
        let imported = files::closure(imported, |file| {
            files::code_links(db, file)
                .filter(|it| !it.is_conditional)
                .filter_map(|it| it.target)
                .collect()
        });
        if let Some(other) = heads.iter().filter(differs).find(|it| imported.contains(&it.file)) {
            let other = crate::words::file_name(other.file.path(db));
            let message =
                format!("{other} has already declared this static variable otherwise (XTSE3450)");
            let error = self.at(Code::DuplicateName, mention.range, message);
            self.found.push(error.note("to override it, declare it before the `xsl:import`"));
        }
    }
}

/// Values are compared only where both are literals of one kind.
fn is_inconsistent(a: &StaticValue, b: &StaticValue) -> bool {
    fn string(text: &str) -> Option<&str> {
        let inside = text.strip_prefix(['\'', '"'])?.strip_suffix(['\'', '"'])?;
        (!inside.contains(['\'', '"'])).then_some(inside)
    }
    let number = |text: &str| text.parse::<i64>().ok();
    let is_boolean = |text: &str| matches!(text, "true()" | "false()");
    let (first, second) = (&*a.select, &*b.select);
    a.is_parameter != b.is_parameter
        || string(first).zip(string(second)).is_some_and(|(a, b)| a != b)
        || number(first).zip(number(second)).is_some_and(|(a, b)| a != b)
        || is_boolean(first) && is_boolean(second) && first != second
}

/// Unicode has each script's digits in a row of ten, and some rows follow one another.
fn is_zero(character: char) -> bool {
    ('\0'..=character).rev().take_while(|it| is_digit(*it)).count() % 10 == 1
}
