//! The XPath in the string literals of Python, Java, C#, JavaScript and TypeScript.
//!
//! ```python
//! for item in shop.xpath("//item"):
//!     item.find("flag/%s" % name)
//! ```
//!
//! `tree` turns tree-sitter's tree into `code`, which is the same for all the languages. The
//! `interpreter` runs each function on what can be seen of its values. Here it finds two *queries*,
//! of which the second starts at a result of the first and has a hole. `items` writes those as the
//! instructions that a stylesheet would have for them.

// Without a parser, nothing makes code.
#![cfg_attr(not(feature = "programs"), allow(dead_code))]

mod code;
mod interpreter;
mod items;
mod languages;
mod literal;
mod path;
mod scope;
#[cfg(all(test, feature = "programs"))]
mod tests;
#[cfg_attr(not(feature = "programs"), path = "programs/no_tree.rs")]
mod tree;
mod value;

use std::{path::Path, sync::Arc};

use pleach_ir::{Namespaces, Symbol};

use self::{
    interpreter::{Interpreter, Query},
    tree::Tree,
};
pub use self::{languages::SourceLanguage, path::prefixes};
use crate::model::Module;

/// A parsed source file.
#[derive(Clone)]
pub struct Source {
    path: Arc<Path>,
    language: SourceLanguage,
    text: Arc<str>,
    tree: Tree,
}

/// What a project says of the paths in its programs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Conventions {
    pub functions: Vec<Wrapper>,
    /// For the prefixes that a program does not bind where it can be seen.
    pub namespaces: Namespaces,
}

/// A function of the project's own that takes a path.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Wrapper {
    /// It may have its class or module before it, and a `*` at its end.
    pub name: Symbol,
    /// The numbers of arguments count from 1, and 0 is the object before the dot.
    pub path: usize,
    pub context: Option<usize>,
    /// What the function puts before the path.
    pub before: Option<Symbol>,
}

#[derive(Default)]
pub struct Glance {
    pub paths: Vec<String>,
    /// The file does read XML, whatever its calls of `find` may be.
    pub is_sure: bool,
    /// The functions here that hand a parameter on as a path, to a library or to a known wrapper.
    pub defined: Vec<Wrapper>,
    /// The known wrappers that are given a string.
    pub called: Vec<Wrapper>,
}

impl Source {
    /// Whether this build can read programs at all.
    pub const IS_SUPPORTED: bool = cfg!(feature = "programs");

    /// With `earlier`, only what has changed is parsed. If there are errors, the tree may then
    /// differ from a fresh one.
    pub fn parse(
        path: Arc<Path>,
        language: SourceLanguage,
        text: Arc<str>,
        earlier: Option<&Source>,
    ) -> Source {
        let tree = Tree::parse(language, &text, earlier.map(|it| (&it.tree, &*it.text)));
        Source { path, language, text, tree }
    }

    pub fn has_errors(&self) -> bool {
        self.tree.has_errors()
    }

    /// `schemas` has the prefixes that the input's schemas use.
    pub fn module(&self, conventions: &Conventions, schemas: &Namespaces) -> Module {
        let code = self.tree.code(self.language, &self.text);
        let found = Interpreter::run(self, &conventions.functions, &code);
        items::module(self, found, &conventions.namespaces, schemas)
    }

    /// For a project that has not yet said anything of its programs.
    pub fn glance(&self, known: &[Wrapper]) -> Glance {
        let found = Interpreter::run(self, known, &self.tree.code(self.language, &self.text));
        let queries = found.functions.iter().flat_map(|it| &it.queries);
        let text = |it: &Query| path::xpath(&it.string, it.has_braces).as_str().to_owned();
        Glance {
            is_sure: queries.clone().any(|it| !it.is_guess)
                || ["lxml", "xml.etree"].iter().any(|it| self.text.contains(it)),
            paths: queries.map(text).collect(),
            defined: found.wrappers,
            called: found.called.into_iter().map(|it| known[it].clone()).collect(),
        }
    }
}

impl Wrapper {
    /// `owner` is the name before the dot, if there is one.
    fn is_called(&self, owner: Option<&str>, name: &str) -> bool {
        let mut parts = self.name.rsplit('.');
        let own = parts.next().unwrap_or_default();
        own.strip_suffix('*').map_or(own == name, |start| name.starts_with(start))
            // Within its own class, a method is called without the name of that.
            && parts.next().zip(owner).is_none_or(|(own, it)| own == it || scope::is_self(it))
    }
}
