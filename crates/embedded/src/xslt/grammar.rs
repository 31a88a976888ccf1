//! The table of XSLT's elements. The head of `grammar.txt` explains its notation.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;

pub(super) static GRAMMAR: LazyLock<FxHashMap<&str, Entry>> =
    LazyLock::new(|| read(include_str!("grammar.txt")));

/// The attributes that every element may have, those of a literal one, and the content of that.
pub(super) static STANDARD: LazyLock<&Entry> = LazyLock::new(|| &GRAMMAR["STANDARD"]);
pub(super) static LITERAL: LazyLock<&Entry> = LazyLock::new(|| &GRAMMAR["LITERAL"]);
pub(super) static SEQUENCE: LazyLock<&Entry> = LazyLock::new(|| &GRAMMAR["fallback"]);

#[derive(Default)]
pub(super) struct Entry {
    pub(super) is_declaration: bool,
    pub(super) is_instruction: bool,
    pub(super) content: Vec<Particle>,
    pub(super) attributes: Vec<Attribute>,
}

pub(super) struct Particle {
    pub(super) choices: Vec<&'static str>,
    pub(super) is_required: bool,
    pub(super) repeats: bool,
}

#[derive(Clone)]
pub(super) struct Attribute {
    pub(super) name: &'static str,
    pub(super) is_required: bool,
    /// The code of the error, if the element has a body too.
    pub(super) excludes_body: Option<&'static str>,
    /// Empty if any value will do.
    pub(super) values: Vec<&'static str>,
    pub(super) may_be_computed: bool,
}

fn read(table: &'static str) -> FxHashMap<&'static str, Entry> {
    let (mut all, mut current) = (FxHashMap::<&str, Entry>::default(), "");
    for line in table.lines().filter(|it| !it.starts_with('#')) {
        if let Some((head, content)) = line.split_once(':') {
            let (name, place) = head.split_once(' ').expect("an entry has a place");
            let entry = Entry {
                is_declaration: matches!(place, "declaration" | "both"),
                is_instruction: matches!(place, "instruction" | "both"),
                content: content.split_whitespace().map(particle).collect(),
                attributes: Vec::new(),
            };
            all.insert(name, entry);
            current = name;
            continue;
        }
        for word in line.split_whitespace() {
            let more = match word.strip_prefix('+') {
                Some(other) => all[other].attributes.clone(),
                None => vec![attribute(word)],
            };
            all.entry(current).or_default().attributes.extend(more);
        }
    }
    all
}

fn particle(word: &'static str) -> Particle {
    let is_many = matches!(word, "BODY" | "TOP" | "TEXT") || word.ends_with('*');
    Particle {
        choices: word.trim_end_matches(['?', '*', '+']).split('|').collect(),
        is_required: !is_many && !word.ends_with('?'),
        repeats: is_many || word.ends_with('+'),
    }
}

fn attribute(word: &'static str) -> Attribute {
    let (head, values) = word.split_once('=').unwrap_or((word, ""));
    let (name, code) = head.split_once('^').map_or((head, None), |(name, code)| (name, Some(code)));
    Attribute {
        name: name.trim_end_matches('!'),
        is_required: name.ends_with('!'),
        excludes_body: code,
        values: values.trim_matches(['{', '}']).split_terminator('|').collect(),
        may_be_computed: values.starts_with('{'),
    }
}
