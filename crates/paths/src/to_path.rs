//! Patterns back into paths: the question with which *Paths Into Patterns* ends.
//!
//! A pattern is first read as a *formula*, a condition on the document node in which the variables
//! stand as binders. For `r{a{any}, (b{any} as x), any}` that is, written as XPath:
//!
//! ```text
//! r[b[?x][preceding-sibling::*[1][self::a][not(preceding-sibling::*)]]]
//! ```
//!
//! The steps that lead to the binder are then pulled out of their predicates, and are the path.
//! That path is only a guess, until the engine has proved that it selects what the pattern binds.

mod formula;
mod nodes;
mod recursion;
mod runs;
mod spine;
mod xpath;

use pleach_ir::{Definitions, Expr, Layout, Part, Pattern, Symbol};
use pleach_patterns::{Exhausted, Flag, Marking, Store, Work};
use rustc_hash::FxHashSet;

use crate::{Analysis, At, View, meaning::Unknowns};

/// How many parts a formula may have. Each optional part of a sequence can double them.
const MAX_PARTS: usize = 20_000;
/// The work that is worth spending on making a proved path shorter.
const SHORTENING_BUDGET: u64 = 2_000_000;

/// Why a pattern is not given as a path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NoPath {
    NoVariable,
    /// A part of the pattern, and the words that follow it in a message.
    Part(Pattern, &'static str),
    TooLong,
    /// The path that was guessed differs, or may do so in a way that is not modelled.
    Unproved,
    TooComplex,
}

type Guess<T> = Result<T, NoPath>;

/// What a guess takes for granted. An input type may make it so, and the path is then much shorter.
#[derive(Clone, Copy)]
struct Hopes {
    /// An element with the name of one of the input's own types is of that type.
    names_suffice: bool,
    /// No words stand between the elements whose positions are counted.
    no_mixed_content: bool,
}

struct Translator<'p> {
    definitions: &'p Definitions,
    /// Holds the sets of labels.
    store: Store,
    limit: u64,
    input_types: &'p FxHashSet<&'p Symbol>,
    hopes: Hopes,
    /// Of several bound siblings, the last one is stepped to. In `h as x, p*, p as y`, a step finds
    /// the one `h` before a `p`, but not each `p` after an `h`.
    starts_from_last: bool,
    variables: &'p [Symbol],
    /// The contents that are being read, outermost first.
    open: Vec<(&'p Pattern, Layout)>,
    /// The last content whose recursion passes through only some elements.
    descent: Option<&'p Pattern>,
    room: usize,
}

impl Analysis<'_> {
    /// A path from the document node that, in every input document, selects the nodes which
    /// `match pattern` binds. With several variables it has binders, and yields the same rows.
    pub fn to_path(&mut self, pattern: &Pattern) -> Result<Expr, NoPath> {
        let (definitions, input) = (self.definitions, self.input);
        let variables = pattern.variables(definitions);
        if variables.is_empty() {
            return Err(NoPath::NoVariable);
        }
        let document = self.as_document(pattern);
        let reached = definitions.reached(Part::Pattern(&input.pattern).names());
        let input_types = reached.into_iter().map(|(name, _)| name).collect();
        let (mut tried, mut failure) = (Vec::new(), NoPath::Unproved);
        let hopes = [(true, true), (true, false), (false, true), (false, false)];
        let sides: &[bool] = if variables.len() > 1 { &[false, true] } else { &[false] };
        let styles =
            hopes.into_iter().flat_map(|hopes| sides.iter().map(move |side| (hopes, *side)));
        for ((names_suffice, no_mixed_content), starts_from_last) in styles {
            let mut translator = Translator {
                definitions,
                store: Store::default(),
                limit: self.limit,
                input_types: &input_types,
                hopes: Hopes { names_suffice, no_mixed_content },
                starts_from_last,
                variables: &variables,
                open: Vec::new(),
                descent: None,
                room: MAX_PARTS,
            };
            let path = match translator.document(&document).and_then(|it| translator.path(&it)) {
                Ok(path) if tried.contains(&path) => continue,
                Ok(path) => path,
                Err(why) => {
                    failure = why;
                    continue;
                }
            };
            failure = match self.selects_what_is_bound(&path, &document, &variables) {
                Ok(true) => {
                    self.begin_briefly(SHORTENING_BUDGET);
                    return Ok(self.shortened(&At::Document, path));
                }
                Ok(false) => NoPath::Unproved,
                Err(Exhausted) => NoPath::TooComplex,
            };
            tried.push(path);
        }
        Err(failure)
    }

    /// Flags single out a node for each variable. The two agree if, wherever the flags are put,
    /// the pattern can bind flagged nodes just when the path can get to them.
    fn selects_what_is_bound(
        &mut self,
        path: &Expr,
        pattern: &Pattern,
        variables: &[Symbol],
    ) -> Work<bool> {
        self.begin(Unknowns::FlagsWithParameters, View::Full);
        self.notes.ordered = true;
        let (marking, selects) = if let [only] = variables {
            let selection = self.selection(&At::Document, path).ok_or(Exhausted)?;
            let mut calculus = self.calculus();
            let chosen = calculus.flag(Flag::Chosen, true);
            (Marking::SomeChosen(only.clone()), calculus.domain(selection.relation, chosen))
        } else {
            self.notes.binders_are_flags = true;
            let mut meaning = self.meaning();
            let document = meaning.document();
            (Marking::Rows, meaning.condition(path, Some(&document.extent)))
        };
        let binds = self.matching(pattern, Some(&marking));
        let differences = [(binds, self.calculus().not(selects)), (self.store.not(binds), selects)];
        for (term, condition) in differences {
            let other = self.calculus().term(condition)?;
            let both = self.store.and(term, other);
            if self.has_document(both, View::Full)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Translator<'_> {
    fn spend(&mut self) -> Guess<()> {
        self.room = self.room.checked_sub(1).ok_or(NoPath::TooLong)?;
        Ok(())
    }
}

fn refuse<T>(part: &Pattern, why: &'static str) -> Guess<T> {
    Err(NoPath::Part(part.clone(), why))
}
