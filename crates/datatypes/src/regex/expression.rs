//! A regular expression of XPath that is ready to run, with back-references if it has any.

use std::ops::Range;

use regex_automata::{Input, meta};

use super::{Error, translate_xpath};

/// How often one search with back-references may go back and try again.
pub const MAX_BACKTRACKING: usize = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Syntax {
    Standard,
    /// With what is common elsewhere, such as `\b` and `(?i)`.
    Lenient,
}

#[derive(Debug)]
pub struct Expression {
    engine: Engine,
    parents: Vec<usize>,
}

#[derive(Debug)]
enum Engine {
    Linear(meta::Regex),
    Backtracking(fancy_regex::Regex),
}

/// The bytes of one match, and then those of each group that took part in it.
pub type Groups = Vec<Option<Range<usize>>>;

/// A search gives `None` if it has gone beyond [`MAX_BACKTRACKING`].
impl Expression {
    pub fn new(source: &str, flags: &str, syntax: Syntax) -> Result<Expression, Error> {
        let translated = translate_xpath(source, flags, syntax)?;
        let engine = if translated.has_back_references {
            let mut builder = fancy_regex::RegexBuilder::new(&translated.output);
            let built = builder.backtrack_limit(MAX_BACKTRACKING).build();
            Engine::Backtracking(built.map_err(Error::of_crate)?)
        } else {
            Engine::Linear(meta::Regex::new(&translated.output).map_err(cause)?)
        };
        Ok(Expression { engine, parents: translated.parents })
    }

    /// For each group from the first on, the number of the group around it, or zero.
    pub fn parents(&self) -> &[usize] {
        &self.parents
    }

    /// The bytes that it takes. The engine for back-references does not say, so that is a guess.
    pub fn size(&self) -> usize {
        match &self.engine {
            Engine::Linear(regex) => regex.memory_usage(),
            Engine::Backtracking(_) => 4 << 20,
        }
    }

    pub fn is_match(&self, text: &str) -> Option<bool> {
        match &self.engine {
            Engine::Linear(regex) => Some(regex.is_match(text)),
            Engine::Backtracking(regex) => regex.is_match(text).ok(),
        }
    }

    /// The first match that starts at `from` or later. It has no groups unless they are wanted.
    pub fn find(&self, text: &str, from: usize, wants_groups: bool) -> Option<Option<Groups>> {
        let input = Input::new(text).range(from..);
        Some(match &self.engine {
            Engine::Linear(regex) if !wants_groups => {
                regex.search(&input).map(|found| vec![Some(found.range())])
            }
            Engine::Linear(regex) => {
                let mut groups = regex.create_captures();
                regex.search_captures(&input, &mut groups);
                groups.is_match().then(|| groups.iter().map(|it| it.map(|it| it.range())).collect())
            }
            Engine::Backtracking(regex) => regex
                .captures_from_pos(text, from)
                .ok()?
                .map(|groups| groups.iter().map(|it| it.map(|it| it.range())).collect()),
        })
    }
}

fn cause(error: meta::BuildError) -> Error {
    match (error.size_limit(), error.syntax_error()) {
        (Some(limit), _) => Error::Expression(format!(
            "it takes more than {} MB once compiled, which is Pleach's limit; lower its counts",
            limit >> 20
        )),
        (_, Some(cause)) => Error::of_crate(cause),
        _ => Error::of_crate(error),
    }
}
