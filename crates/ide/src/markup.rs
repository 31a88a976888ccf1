//! Text for people, which a client shows as Markdown or as it is.

mod prose;

use crate::{Location, ViewKind};

/// Paragraphs and code blocks.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Markup {
    blocks: Vec<Block>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    Pleach,
    Xml,
    Diff,
    Svg,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Block {
    Code(Language, String),
    /// Ours, or a user's `##` lines.
    Markdown(String),
    Sentence(Sentence),
    /// From a schema, where `<title>` or `*` is not markup.
    Prose(String),
    Rule,
}

/// What a link leads to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target {
    Place(Location),
    /// A view of what stands at this place.
    View(ViewKind, Location),
}

/// Markdown with links, whose addresses only the server can write.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sentence {
    pieces: Vec<(String, Option<Target>)>,
    /// Names that are listed at the end for their links alone.
    see: Vec<(String, Target)>,
}

type Addresses<'a> = &'a dyn Fn(&Target) -> Option<String>;

impl Sentence {
    pub(crate) fn text(&mut self, markdown: &str) {
        self.pieces.push((markdown.to_owned(), None));
    }

    pub(crate) fn code(&mut self, code: &str, target: Option<Target>) {
        self.pieces.push((code_span(code), target));
    }

    pub(crate) fn link(&mut self, text: &str, target: Target) {
        self.pieces.push((text.to_owned(), Some(target)));
    }

    pub(crate) fn see(&mut self, names: Vec<(String, Target)>) {
        self.see.extend(names);
    }

    fn render(&self, address: Addresses) -> Option<String> {
        let link = |text: &str, target| Some(format!("[{text}]({})", address(target)?));
        let mut sentence = String::new();
        for (text, target) in &self.pieces {
            sentence += &target.as_ref().and_then(|it| link(text, it)).unwrap_or(text.clone());
        }
        let see: Vec<_> =
            self.see.iter().filter_map(|(name, it)| link(&code_span(name), it)).collect();
        if !see.is_empty() {
            sentence += &format!(" See {}.", see.join(", "));
        }
        Some(sentence.trim_start().to_owned()).filter(|it| !it.is_empty())
    }
}

impl Markup {
    /// `address` gives the URL of each link, or `None` to leave its text as it is.
    pub fn markdown(&self, address: Addresses) -> String {
        self.join(|block| match block {
            Block::Code(language, code) => {
                let longest = code.split(|c| c != '`').map(str::len).max().unwrap_or(0);
                let fence = "`".repeat(longest.max(2) + 1);
                Some(format!("{fence}{}\n{code}\n{fence}", language.name()))
            }
            Block::Markdown(text) => Some(text.clone()),
            Block::Sentence(sentence) => sentence.render(address),
            Block::Prose(text) => Some(prose::render(text, true)),
            Block::Rule => Some("---".to_owned()),
        })
    }

    pub fn plain(&self) -> String {
        self.join(|block| match block {
            Block::Code(_, text) | Block::Markdown(text) => Some(text.clone()),
            Block::Sentence(sentence) => sentence.render(&|_| None),
            Block::Prose(text) => Some(prose::render(text, false)),
            Block::Rule => None,
        })
    }

    pub(crate) fn code(&mut self, language: Language, code: &str) {
        self.blocks.push(Block::Code(language, code.trim_end().to_owned()));
    }

    pub(crate) fn paragraph(&mut self, markdown: impl Into<String>) {
        self.blocks.push(Block::Markdown(markdown.into()));
    }

    pub(crate) fn sentence(&mut self, sentence: Sentence) {
        self.blocks.push(Block::Sentence(sentence));
    }

    /// Adds to the sentence that the markup ends with.
    pub(crate) fn continue_sentence(&mut self, markdown: &str) {
        match self.blocks.last_mut() {
            Some(Block::Sentence(last)) => last.text(markdown),
            _ => self.paragraph(markdown.trim_start()),
        }
    }

    /// Adds a paragraph to the first section.
    pub(crate) fn conclude(&mut self, markdown: String) {
        let end = self
            .blocks
            .iter()
            .position(|it| matches!(it, Block::Rule))
            .unwrap_or(self.blocks.len());
        self.blocks.insert(end, Block::Markdown(markdown));
    }

    pub(crate) fn is_only_a_sentence(&self) -> bool {
        matches!(self.blocks[..], [] | [Block::Sentence(_)])
    }

    pub(crate) fn verbatim(&mut self, text: &str) {
        self.blocks.push(Block::Prose(shorten(text.trim(), 1500)));
    }

    /// Adds `section` below a line, unless it is empty.
    pub(crate) fn section(&mut self, section: Markup) {
        if !self.is_empty() && !section.is_empty() {
            self.blocks.push(Block::Rule);
        }
        self.blocks.extend(section.blocks);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    pub(crate) fn unless_empty(self) -> Option<Markup> {
        (!self.is_empty()).then_some(self)
    }

    fn join(&self, render: impl Fn(&Block) -> Option<String>) -> String {
        self.blocks.iter().filter_map(render).collect::<Vec<_>>().join("\n\n")
    }
}

impl Language {
    /// Also the extension of its files.
    pub fn name(self) -> &'static str {
        match self {
            Language::Pleach => "pleach",
            Language::Xml => "xml",
            Language::Diff => "diff",
            Language::Svg => "svg",
        }
    }
}

/// At most `length` characters, the last of them `…` if some are left out.
pub(crate) fn shorten(text: &str, length: usize) -> String {
    match text.chars().nth(length) {
        Some(_) => text.chars().take(length.saturating_sub(1)).chain(['…']).collect(),
        None => text.to_owned(),
    }
}

pub(crate) fn capitalized(text: &str) -> String {
    let mut chars = text.chars();
    chars.next().into_iter().flat_map(char::to_uppercase).chain(chars).collect()
}

fn code_span(code: &str) -> String {
    let longest = code.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let (fence, padding) = ("`".repeat(longest + 1), if longest > 0 { " " } else { "" });
    format!("{fence}{padding}{}{padding}{fence}", code.replace('\n', " "))
}

#[test]
fn users_text_cannot_become_markup() {
    let mut markup = Markup::default();
    markup.code(Language::Pleach, "a{\"```\"}");
    markup.verbatim("![x](y) <b>");
    assert_eq!(markup.markdown(&|_| None), "````pleach\na{\"```\"}\n````\n\n!\\[x\\](y) \\<b\\>");
}
