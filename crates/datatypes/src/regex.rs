//! The regular expressions of XSD and of XPath, translated for the `regex` crate.
//!
//! XPath's are XSD's with anchors, captures, reluctant quantifiers and flags. Both differ from the
//! crate's in their classes: `[^a-[c]]` subtracts `c` after it has negated, and `\w` holds no `_`.

mod blocks;
mod expression;
#[cfg(test)]
mod tests;

use std::{fmt::Write, sync::LazyLock};

use regex::Regex;
use regex_syntax::hir::{ClassUnicode, ClassUnicodeRange};

pub use self::expression::{Expression, Groups, MAX_BACKTRACKING, Syntax};

const NAME_START: &str = r":A-Z_a-z\u{C0}-\u{D6}\u{D8}-\u{F6}\u{F8}-\u{2FF}\u{370}-\u{37D}\u{37F}-\u{1FFF}\u{200C}\u{200D}\u{2070}-\u{218F}\u{2C00}-\u{2FEF}\u{3001}-\u{D7FF}\u{F900}-\u{FDCF}\u{FDF0}-\u{FFFD}\u{10000}-\u{EFFFF}";
const NAME_REST: &str = r"\-.0-9\u{B7}\u{300}-\u{36F}\u{203F}\u{2040}";
const CATEGORIES: &str = "L Lu Ll Lt Lm Lo M Mn Mc Me N Nd Nl No P Pc Pd Ps Pe Pi Pf Po \
    Z Zs Zl Zp S Sm Sc Sk So C Cc Cf Co Cn";
const UNCLOSED_CLASS: &str = "a `[` is never closed";

/// Why an expression of XPath cannot be compiled.
#[derive(Debug, PartialEq, Eq)]
pub enum Error {
    Flag(char),
    /// With words for the cause.
    Expression(String),
}

/// The expression of `matches` or `replace`, which may match any part of a string. It is read
/// leniently and runs in linear time, so it can have no back-references.
pub fn compile(source: &str, flags: &str) -> Result<Regex, Error> {
    let translated = translate_xpath(source, flags, Syntax::Lenient)?;
    if translated.has_back_references {
        return Err(Error::Expression("back-references are not supported".to_owned()));
    }
    Regex::new(&translated.output).map_err(Error::of_crate)
}

/// Whether an expression in XPath's standard syntax matches the empty string. Nothing is compiled,
/// so this is a cheap way to find its errors too. With back-references, the answer is "no".
pub fn matches_empty(source: &str, flags: &str) -> Result<bool, Error> {
    let translated = translate_xpath(source, flags, Syntax::Standard)?;
    if translated.has_back_references {
        return Ok(false);
    }
    // Case does not change a length, and folding large classes is slow.
    let output = translated.output.replacen("(?i)", "", 1);
    let parsed = regex_syntax::parse(&output).map_err(Error::of_crate)?;
    Ok(parsed.properties().minimum_len() == Some(0))
}

/// Whether it is a decimal digit of some script, as `\d` has it.
pub fn is_digit(character: char) -> bool {
    static DIGIT: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(r"\p{Nd}").ok());
    DIGIT.as_ref().is_some_and(|digit| digit.is_match(character.encode_utf8(&mut [0; 4])))
}

/// The engine would refuse most that go beyond these too, but only after seconds of work.
const MAX_LENGTH: usize = 200_000;
const MAX_NESTING: usize = 250;

impl Error {
    fn of_crate(error: impl ToString) -> Error {
        let report = error.to_string();
        let cause = report.lines().last().unwrap_or_default().trim_start_matches("error: ");
        Error::Expression(cause.to_owned())
    }
}

fn translate_xpath(source: &str, flags: &str, syntax: Syntax) -> Result<Translated, Error> {
    if let Some(flag) = flags.chars().find(|&flag| !"smixq".contains(flag)) {
        return Err(Error::Flag(flag));
    }
    if source.len() > MAX_LENGTH {
        let cause = format!("it is longer than {MAX_LENGTH} bytes, which is Pleach's limit");
        return Err(Error::Expression(cause));
    }
    let translated = if flags.contains('q') {
        Ok(Translated { output: regex::escape(source), ..Translated::default() })
    } else if flags.contains('x') {
        translate(&without_spaces(source), Some(flags), syntax)
    } else {
        translate(source, Some(flags), syntax)
    };
    let mut translated = translated.map_err(|it| Error::Expression(it.into()))?;
    for (flag, switch) in [('i', "(?i)"), ('m', "(?m)")] {
        if flags.contains(flag) {
            translated.output.insert_str(0, switch);
        }
    }
    Ok(translated)
}

/// The expression of a `pattern` facet, which must match the whole string.
pub(crate) fn translate_facet(source: &str) -> Translation<String> {
    Ok(format!("^(?:{})$", translate(source, None, Syntax::Lenient)?.output))
}

type Translation<T> = Result<T, &'static str>;

#[derive(Default)]
struct Translated {
    output: String,
    /// For each group from the first on, the number of the group around it, or zero.
    parents: Vec<usize>,
    has_back_references: bool,
}

struct Translator<'a> {
    rest: &'a str,
    is_xpath: bool,
    is_strict: bool,
    ignores_case: bool,
    output: String,
}

/// What a backslash or a character of a class stands for.
enum Item {
    Character(char),
    /// In the crate's syntax.
    Set(String),
}

/// `flags` is `None` for XSD.
fn translate(source: &str, flags: Option<&str>, syntax: Syntax) -> Translation<Translated> {
    let (is_xpath, flags) = (flags.is_some(), flags.unwrap_or(""));
    let mut this = Translator {
        rest: source,
        is_xpath,
        is_strict: syntax == Syntax::Standard,
        ignores_case: flags.contains('i'),
        output: String::new(),
    };
    // The numbers of the open groups, with zero for one that captures nothing.
    let (mut open, mut parents) = (Vec::new(), Vec::new());
    let (mut can_repeat, mut has_back_references) = (false, false);
    while let Some(next) = this.next() {
        match next {
            '*' | '+' | '?' | '{' if !can_repeat => return Err("there is nothing to repeat"),
            '*' | '+' | '?' | '{' => this.quantifier(next)?,
            '(' if open.len() == MAX_NESTING => {
                return Err("its groups nest more than 250 deep, which is Pleach's limit");
            }
            '(' => {
                if this.open_group()? {
                    parents.push(open.iter().copied().max().unwrap_or(0));
                    open.push(parents.len());
                } else {
                    open.push(0);
                }
            }
            ')' => {
                open.pop().ok_or("a `)` has no `(`")?;
                this.output.push(')');
            }
            '|' => this.output.push('|'),
            '^' | '$' if is_xpath => this.output.push(next),
            '.' => this.output += if flags.contains('s') { "(?s:.)" } else { r"[^\n\r]" },
            '[' => {
                let class = this.class()?;
                this.write(Item::Set(class));
            }
            ']' if !is_xpath || this.is_strict => return Err("a `]` has no `[`"),
            '}' if this.is_strict => return Err("a `}` has no `{`"),
            '\\' if is_xpath && this.rest.starts_with(|it| ('1'..='9').contains(&it)) => {
                this.back_reference(parents.len(), &open)?;
                has_back_references = true;
            }
            '\\' => {
                let item = this.escape()?;
                this.write(item);
            }
            _ => this.write(Item::Character(next)),
        }
        can_repeat = !"*+?{|(".contains(next);
    }
    Ok(Translated { output: this.output, parents, has_back_references })
}

impl<'a> Translator<'a> {
    fn next(&mut self) -> Option<char> {
        let next = self.rest.chars().next()?;
        self.rest = &self.rest[next.len_utf8()..];
        Some(next)
    }

    fn eat(&mut self, expected: &str) -> bool {
        self.rest.strip_prefix(expected).map(|rest| self.rest = rest).is_some()
    }

    fn up_to_brace(&mut self) -> Translation<&'a str> {
        let (inside, rest) = self.rest.split_once('}').ok_or("a `{` is never closed")?;
        self.rest = rest;
        Ok(inside)
    }

    fn write(&mut self, item: Item) {
        match item {
            Item::Character(it) if it.is_ascii_alphanumeric() => self.output.push(it),
            Item::Character(it) => self.output.extend(it.escape_unicode()),
            // The flag `i` widens characters and ranges, but leaves `\p{Lu}` as it is.
            Item::Set(set) if self.ignores_case => self.output.extend(["(?-i:", &set, ")"]),
            Item::Set(set) => self.output += &set,
        }
    }

    fn quantifier(&mut self, first: char) -> Translation<()> {
        self.output.push(first);
        if first == '{' {
            let counts = self.up_to_brace()?;
            let (least, most) = counts.split_once(',').unwrap_or((counts, ""));
            let is_number = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
            if self.is_strict && (least.is_empty() || !is_number(least) || !is_number(most)) {
                return Err("a count is written `{2}`, `{2,}` or `{2,5}`");
            }
            self.output.extend([counts, "}"]);
        }
        if self.is_xpath && self.eat("?") {
            self.output.push('?');
        }
        Ok(())
    }

    /// Says whether it captures. XPath has `(?:`, and leniency lets the crate's other openings,
    /// such as `(?i)`, pass too.
    fn open_group(&mut self) -> Translation<bool> {
        self.output += if self.is_xpath { "(" } else { "(?:" };
        if !self.is_xpath || !self.rest.starts_with('?') {
            return Ok(self.is_xpath);
        }
        let end = self.rest.find([':', '>', ')']).unwrap_or(self.rest.len());
        let end = end + usize::from(self.rest[end..].starts_with([':', '>']));
        let (opening, rest) = self.rest.split_at(end);
        if self.is_strict && opening != "?:" {
            return Err("`(?` must be followed by `:`");
        }
        self.output += opening;
        self.rest = rest;
        Ok(opening.ends_with('>'))
    }

    /// After the backslash. It takes as many digits as still name one of the groups so far.
    fn back_reference(&mut self, groups: usize, open: &[usize]) -> Translation<()> {
        let mut number = 0;
        while let Some(digit) = self.rest.chars().next().and_then(|it| it.to_digit(10))
            && (number == 0 || number * 10 + digit as usize <= groups)
        {
            number = number * 10 + digit as usize;
            self.next();
        }
        if number > groups || open.contains(&number) {
            return Err("a back-reference must name a group that is closed before it");
        }
        // A group that has not matched counts as empty.
        _ = write!(self.output, r"(?:(?({number})\{number}|))");
        Ok(())
    }

    /// After the `[`. A subtraction `[^a-[b]]` becomes `[[^a]--[[b]]]`.
    fn class(&mut self) -> Translation<String> {
        let (mut class, mut depth) = (String::new(), 1);
        loop {
            class += if self.eat("^") { "[[^" } else { "[[" };
            class += &self.class_members()?;
            class.push(']');
            if !self.eat("-[") {
                break;
            }
            class += "--";
            depth += 1;
        }
        let end = "]".repeat(depth);
        if self.eat(&end) { Ok(class + &end) } else { Err(UNCLOSED_CLASS) }
    }

    fn class_members(&mut self) -> Translation<String> {
        let (mut members, mut ranges) = (String::new(), ClassUnicode::empty());
        while !self.rest.starts_with(']') && !self.rest.starts_with("-[") {
            let first = match self.class_item()? {
                Item::Character(first) => first,
                Item::Set(set) => {
                    members += &set;
                    continue;
                }
            };
            let is_last = ["-]", "-[", "--["].iter().any(|end| self.rest.starts_with(end));
            let is_range = !is_last && self.eat("-");
            let last = if is_range { self.class_item()? } else { Item::Character(first) };
            match last {
                Item::Character(last) if first <= last => {
                    ranges.push(ClassUnicodeRange::new(first, last))
                }
                _ => return Err("a range must end in a character that is not before its start"),
            }
        }
        if self.ignores_case {
            ranges.case_fold_simple();
        }
        for range in ranges.iter() {
            _ = write!(
                members,
                "{}-{}",
                range.start().escape_unicode(),
                range.end().escape_unicode()
            );
        }
        if members.is_empty() { Err("a class is empty") } else { Ok(members) }
    }

    fn class_item(&mut self) -> Translation<Item> {
        match self.next().ok_or(UNCLOSED_CLASS)? {
            '[' => Err("a `[` inside a class needs a backslash"),
            '\\' => self.escape(),
            other => Ok(Item::Character(other)),
        }
    }

    /// After the backslash.
    fn escape(&mut self) -> Translation<Item> {
        let letter = self.next().ok_or("it ends in a backslash")?;
        let set = match letter {
            'n' => return Ok(Item::Character('\n')),
            'r' => return Ok(Item::Character('\r')),
            't' => return Ok(Item::Character('\t')),
            's' | 'S' => r" \t\n\r".to_owned(),
            'i' | 'I' => NAME_START.to_owned(),
            'c' | 'C' => [NAME_START, NAME_REST].concat(),
            'd' | 'D' => r"\p{Nd}".to_owned(),
            'w' | 'W' => r"\p{L}\p{M}\p{N}\p{S}".to_owned(),
            'p' | 'P' => self.category()?,
            _ if self.is_strict && !r"\|.?*+(){}-[]^$".contains(letter) => {
                return Err("it has an unknown escape");
            }
            // No standard has these, but they are common in paths.
            'b' | 'B' | 'A' | 'z' if self.is_xpath => return Ok(Item::Set(format!(r"\{letter}"))),
            'x' | 'u' if self.is_xpath => return self.code_point(letter).map(Item::Character),
            _ if letter.is_ascii_punctuation() || (self.is_xpath && letter == ' ') => {
                return Ok(Item::Character(letter));
            }
            _ => return Err("it has an unknown escape"),
        };
        Ok(Item::Set(format!("[{}{set}]", if letter.is_ascii_uppercase() { "^" } else { "" })))
    }

    /// After `\p`, as the inside of a class.
    fn category(&mut self) -> Translation<String> {
        if !self.eat("{") {
            return Err("`\\p` needs a name in braces");
        }
        let name = self.up_to_brace()?;
        match name.strip_prefix("Is") {
            Some(block) => blocks::range(block).ok_or("it names an unknown Unicode block"),
            // Surrogates are no characters, so the crate has no such category.
            None if name == "Cs" => Ok("[a&&b]".to_owned()),
            None if self.is_strict && !CATEGORIES.split(' ').any(|it| it == name) => {
                Err("it names an unknown Unicode category")
            }
            None => Ok(format!(r"\p{{{name}}}")),
        }
    }

    /// After the letter of `\x41`, `\u0041` or `\x{41}`.
    fn code_point(&mut self, letter: char) -> Translation<char> {
        let digits = if self.eat("{") {
            self.up_to_brace()?.to_owned()
        } else {
            (0..if letter == 'x' { 2 } else { 4 }).filter_map(|_| self.next()).collect()
        };
        u32::from_str_radix(&digits, 16)
            .ok()
            .and_then(char::from_u32)
            .ok_or("it has an unknown escape")
    }
}

/// The flag `x` removes whitespace before anything else is read, except inside classes.
fn without_spaces(source: &str) -> String {
    let (mut kept, mut open_classes, mut is_escaped) = (String::new(), 0_usize, false);
    for next in source.chars() {
        match next {
            ' ' | '\t' | '\n' | '\r' if open_classes == 0 => continue,
            '[' if !is_escaped => open_classes += 1,
            ']' if !is_escaped => open_classes = open_classes.saturating_sub(1),
            _ => {}
        }
        is_escaped = next == '\\' && !is_escaped;
        kept.push(next);
    }
    kept
}
