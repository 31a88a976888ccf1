//! What stands for `tree.rs` in a build without tree-sitter, whose C code some targets cannot take.

use super::{SourceLanguage, code::Code};

#[derive(Clone)]
pub(super) struct Tree;

impl Tree {
    pub(super) fn parse(_: SourceLanguage, _: &str, _: Option<(&Tree, &str)>) -> Tree {
        Tree
    }

    pub(super) fn has_errors(&self) -> bool {
        false
    }

    pub(super) fn code<'a>(&self, _: SourceLanguage, _: &'a str) -> Vec<Code<'a>> {
        Vec::new()
    }
}
