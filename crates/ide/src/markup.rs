//! Text for people, which a client shows as Markdown or as it is.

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
    /// From a schema, where `<title>` or `*` is not markup.
    Verbatim(String),
    Rule,
}

impl Markup {
    pub fn markdown(&self) -> String {
        self.join(|block| match block {
            Block::Code(language, code) => {
                let longest = code.split(|c| c != '`').map(str::len).max().unwrap_or(0);
                let fence = "`".repeat(longest.max(2) + 1);
                Some(format!("{fence}{}\n{code}\n{fence}", language.name()))
            }
            Block::Markdown(text) => Some(text.clone()),
            Block::Verbatim(text) => Some(escape(text)),
            Block::Rule => Some("---".to_owned()),
        })
    }

    pub fn plain(&self) -> String {
        self.join(|block| match block {
            Block::Code(_, text) | Block::Markdown(text) | Block::Verbatim(text) => {
                Some(text.clone())
            }
            Block::Rule => None,
        })
    }

    pub(crate) fn code(&mut self, language: Language, code: &str) {
        self.blocks.push(Block::Code(language, code.trim_end().to_owned()));
    }

    pub(crate) fn paragraph(&mut self, markdown: impl Into<String>) {
        self.blocks.push(Block::Markdown(markdown.into()));
    }

    pub(crate) fn verbatim(&mut self, text: &str) {
        let lines: Vec<_> = text.trim().lines().map(str::trim).collect();
        self.blocks.push(Block::Verbatim(shorten(&lines.join("\n"), 1200)));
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

fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        if matches!(c, '\\' | '`' | '*' | '_' | '[' | ']' | '<' | '>' | '&' | '#' | '|' | '~') {
            escaped.push('\\');
        }
        escaped.push(c);
    }
    escaped
}

#[test]
fn users_text_cannot_become_markup() {
    let mut markup = Markup::default();
    markup.code(Language::Pleach, "a{\"```\"}");
    markup.verbatim("![x](y) <b>");
    assert_eq!(markup.markdown(), "````pleach\na{\"```\"}\n````\n\n!\\[x\\](y) \\<b\\>");
}
