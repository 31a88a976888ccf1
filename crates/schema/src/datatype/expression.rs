//! XSD's regular expressions, translated for the `regex` crate.

mod blocks;

use std::{iter::Peekable, str::Chars, sync::OnceLock};

use regex::{Regex, RegexBuilder};
use regex_syntax::hir::{Class, Hir, HirKind};

const NAME_START: &str = r":A-Z_a-z\u{C0}-\u{D6}\u{D8}-\u{F6}\u{F8}-\u{2FF}\u{370}-\u{37D}\u{37F}-\u{1FFF}\u{200C}\u{200D}\u{2070}-\u{218F}\u{2C00}-\u{2FEF}\u{3001}-\u{D7FF}\u{F900}-\u{FDCF}\u{FDF0}-\u{FFFD}\u{10000}-\u{EFFFF}";
const NAME_REST: &str = r"\-.0-9\u{B7}\u{300}-\u{36F}\u{203F}\u{2040}";
/// The longest example that is worth making.
const LARGEST: usize = 100_000;

#[derive(Debug)]
pub(super) struct Expression {
    source: Box<str>,
    translated: String,
    tree: Hir,
    /// Compiled when first needed, and `None` if it proves too large.
    compiled: OnceLock<Option<Regex>>,
}

impl Expression {
    pub(super) fn new(source: &str) -> Result<Expression, String> {
        let wrong = |cause: &str| format!("`{source}` is not a valid pattern: {cause}");
        let translated = translate(source).map_err(wrong)?;
        let tree = regex_syntax::parse(&translated).map_err(|error| match error {
            regex_syntax::Error::Parse(error) => wrong(&error.kind().to_string()),
            regex_syntax::Error::Translate(error) => wrong(&error.kind().to_string()),
            other => wrong(&other.to_string()),
        })?;
        Ok(Expression { source: source.into(), translated, tree, compiled: OnceLock::new() })
    }

    pub(super) fn source(&self) -> &str {
        &self.source
    }

    pub(super) fn matches(&self, text: &str) -> bool {
        // The type of a schema asks only about these, and should not wait for the compiler.
        if text.is_empty() || self.tree.properties().minimum_len().is_none_or(|it| it > text.len())
        {
            return self.tree.properties().minimum_len() == Some(0);
        }
        if self.compiled.get().is_none() && self.example(0).is_some_and(|it| it == text) {
            return true;
        }
        let compile = || RegexBuilder::new(&self.translated).size_limit(4 << 20).build().ok();
        match self.compiled.get_or_init(compile) {
            Some(regex) => regex.is_match(text),
            None => ends(&self.tree, text, vec![0]).contains(&text.len()),
        }
    }

    /// A string that matches, and has `extra` more repetitions than it needs where it can.
    pub(super) fn example(&self, mut extra: usize) -> Option<String> {
        let mut text = String::new();
        (self.tree.properties().minimum_len()? <= LARGEST).then_some(())?;
        write_example(&self.tree, &mut extra, &mut text)?;
        Some(text)
    }
}

/// Where a match from any of `starts` can end. For counts too large to compile.
fn ends(tree: &Hir, text: &str, starts: Vec<usize>) -> Vec<usize> {
    let advance = |width: &dyn Fn(&str) -> Option<usize>| {
        starts.iter().filter_map(|&start| Some(start + width(&text[start..])?)).collect()
    };
    let mut found: Vec<usize> = match tree.kind() {
        HirKind::Empty | HirKind::Look(_) => starts,
        HirKind::Literal(bytes) => {
            advance(&|rest| rest.as_bytes().starts_with(&bytes.0).then_some(bytes.0.len()))
        }
        HirKind::Class(class) => advance(&|rest| {
            rest.chars().next().filter(|&it| contains(class, it)).map(char::len_utf8)
        }),
        HirKind::Capture(group) => ends(&group.sub, text, starts),
        HirKind::Concat(parts) => {
            parts.iter().fold(starts, |starts, part| ends(part, text, starts))
        }
        HirKind::Alternation(parts) => {
            parts.iter().flat_map(|part| ends(part, text, starts.clone())).collect()
        }
        HirKind::Repetition(repetition) => {
            let mut current = starts;
            for _ in 0..(repetition.min as usize).min(text.len() + 1) {
                current = ends(&repetition.sub, text, current);
            }
            let mut seen: std::collections::BTreeSet<_> = current.iter().copied().collect();
            for _ in repetition.min..repetition.max.unwrap_or(u32::MAX) {
                current = ends(&repetition.sub, text, current);
                current.retain(|&end| seen.insert(end));
                if current.is_empty() {
                    break;
                }
            }
            seen.into_iter().collect()
        }
    };
    found.sort_unstable();
    found.dedup();
    found
}

fn contains(class: &Class, character: char) -> bool {
    let Class::Unicode(class) = class else { return false };
    let index = class.ranges().partition_point(|range| range.end() < character);
    class.ranges().get(index).is_some_and(|range| range.start() <= character)
}

fn write_example(tree: &Hir, extra: &mut usize, text: &mut String) -> Option<()> {
    match tree.kind() {
        HirKind::Empty | HirKind::Look(_) => {}
        HirKind::Literal(bytes) => text.push_str(std::str::from_utf8(&bytes.0).ok()?),
        HirKind::Class(class) => {
            let Class::Unicode(ranges) = class else { return None };
            let plain = ('a'..='z').chain('A'..='Z').chain('1'..='9').chain('!'..='~');
            let others = ranges.iter().flat_map(|range| [range.start(), range.end()]);
            text.push(
                plain.chain(others).find(|&it| contains(class, it) && pleach_xml::is_char(it))?,
            );
        }
        HirKind::Capture(group) => write_example(&group.sub, extra, text)?,
        HirKind::Concat(parts) => parts.iter().try_for_each(|it| write_example(it, extra, text))?,
        HirKind::Alternation(parts) => {
            let length = |part: &&Hir| part.properties().minimum_len().unwrap_or(usize::MAX);
            write_example(parts.iter().min_by_key(length)?, extra, text)?;
        }
        HirKind::Repetition(repetition) => {
            let room = repetition.max.map_or(usize::MAX, |max| (max - repetition.min) as usize);
            let more = room.min(*extra);
            *extra -= more;
            for _ in 0..(repetition.min as usize).min(LARGEST) + more {
                write_example(&repetition.sub, extra, text)?;
            }
        }
    }
    Some(())
}

type Input<'a> = Peekable<Chars<'a>>;

/// XSD's expressions match the whole string, and give `^` and `$` no meaning.
fn translate(source: &str) -> Result<String, &'static str> {
    let mut input = source.chars().peekable();
    let mut output = String::from("^(?:");
    let (mut open_groups, mut can_repeat) = (0_usize, false);
    while let Some(next) = input.next() {
        match next {
            '*' | '+' | '?' | '{' if !can_repeat => return Err("there is nothing to repeat"),
            '*' | '+' | '?' | '|' => output.push(next),
            '{' => output.extend(["{", &up_to_brace(&mut input)?, "}"]),
            '(' => {
                open_groups += 1;
                output.push_str("(?:");
            }
            ')' => {
                open_groups = open_groups.checked_sub(1).ok_or("a `)` has no `(`")?;
                output.push(')');
            }
            '.' => output.push_str(r"[^\n\r]"),
            '[' => class(&mut input, &mut output)?,
            ']' => return Err("a `]` has no `[`"),
            '\\' => escape(&mut input, &mut output)?,
            _ => literal(next, &mut output),
        }
        can_repeat = !"*+?{|(".contains(next);
    }
    Ok(output + ")$")
}

/// After the `[`. A subtraction `[a-[b]]` becomes `[[a]--[b]]`.
fn class(input: &mut Input, output: &mut String) -> Result<(), &'static str> {
    let mut open = 0;
    loop {
        open += 1;
        output.push_str(if input.next_if_eq(&'^').is_some() { "[[^" } else { "[[" });
        let mut can_start_range = false;
        let subtracts = loop {
            let next = input.next().ok_or("a `[` is never closed")?;
            match (next, input.peek()) {
                (']', _) if output.ends_with(['[', '^']) => return Err("a class is empty"),
                (']', _) => break false,
                ('-', Some('[')) => break true,
                ('-', following) if can_start_range && following != Some(&']') => output.push('-'),
                ('[', _) => return Err("a `[` inside a class needs a backslash"),
                ('\\', _) => escape(input, output)?,
                _ => literal(next, output),
            }
            can_start_range = !output.ends_with([']', '-']);
        };
        output.push(']');
        if !subtracts {
            break;
        }
        input.next();
        output.push_str("--");
    }
    (1..open).try_for_each(|_| input.next_if_eq(&']').map(drop)).ok_or("a `[` is never closed")?;
    output.push_str(&"]".repeat(open));
    Ok(())
}

/// After the backslash. A set is always written in brackets.
fn escape(input: &mut Input, output: &mut String) -> Result<(), &'static str> {
    let letter = input.next().ok_or("it ends in a backslash")?;
    let set = match letter {
        's' | 'S' => r" \t\n\r".to_owned(),
        'i' | 'I' => NAME_START.to_owned(),
        'c' | 'C' => [NAME_START, NAME_REST].concat(),
        'd' | 'D' => r"\p{Nd}".to_owned(),
        'w' | 'W' => r"\p{L}\p{M}\p{N}\p{S}".to_owned(),
        'p' | 'P' => {
            input.next_if_eq(&'{').ok_or("`\\p` needs a name in braces")?;
            let name = up_to_brace(input)?;
            match name.strip_prefix("Is") {
                Some(block) => blocks::range(block).ok_or("it names an unknown Unicode block")?,
                None if name == "Cs" => r"[a&&b]".to_owned(),
                None => format!(r"\p{{{name}}}"),
            }
        }
        _ => {
            let named =
                [('n', '\n'), ('r', '\r'), ('t', '\t')].into_iter().find(|it| it.0 == letter);
            let plain = letter.is_ascii_punctuation().then_some(letter);
            literal(named.map(|it| it.1).or(plain).ok_or("it has an unknown escape")?, output);
            return Ok(());
        }
    };
    output.extend(["[", if letter.is_ascii_uppercase() { "^" } else { "" }, &set, "]"]);
    Ok(())
}

fn up_to_brace(input: &mut Input) -> Result<String, &'static str> {
    let inside = std::iter::from_fn(|| input.next_if(|&next| next != '}')).collect();
    input.next().map(|_| inside).ok_or("a `{` is never closed")
}

fn literal(character: char, output: &mut String) {
    match character.is_ascii_alphanumeric() {
        true => output.push(character),
        false => output.extend(character.escape_unicode()),
    }
}
