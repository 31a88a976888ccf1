//! The pieces of a file that are parsed by themselves, so that a feature is written once for
//! `.pleach` files and for stylesheets.

use std::borrow::Cow;

use pleach_hir::{
    Db, Environment, File, FileKind, Item, Location, Lowered, TextRange, TextSize, walk::Part,
};
use pleach_ir::{Expr, NodeId, Step};
use pleach_lower::{self as lower, Sides, SourceMap};
use pleach_paths::At;
use pleach_syntax::{SyntaxKind, SyntaxNode, SyntaxToken};

/// One declaration, or one XPath in a stylesheet. Offsets count from the start of its own text.
pub(crate) struct Unit<'db> {
    pub(crate) db: &'db dyn Db,
    pub(crate) file: File,
    pub(crate) syntax: SyntaxNode,
    source: Source<'db>,
}

enum Source<'db> {
    Item(Item<'db>),
    /// An item as it would be after an edit.
    Patched(Item<'db>, Box<(String, Lowered, Option<Environment>)>),
}

/// An expression that no other holds, with its context nodes.
#[derive(Clone)]
pub(crate) struct Rooted<'a> {
    pub(crate) at: At,
    pub(crate) expr: &'a Expr,
}

impl<'db> Unit<'db> {
    /// The unit at an offset of the file, and that offset within it.
    pub(crate) fn at(db: &'db dyn Db, file: File, offset: TextSize) -> Option<(Self, TextSize)> {
        match file.kind(db) {
            FileKind::Pleach => {
                let item = pleach_hir::item_at(db, file, offset)?;
                Some((Unit::of(db, item), offset - item.offset(db)))
            }
            _ => None,
        }
    }

    pub(crate) fn of(db: &'db dyn Db, item: Item<'db>) -> Self {
        Unit {
            db,
            file: item.file(db),
            syntax: item.parse(db).syntax(),
            source: Source::Item(item),
        }
    }

    /// The units that touch a range of the file.
    pub(crate) fn within(db: &'db dyn Db, file: File, range: TextRange) -> Vec<Self> {
        match file.kind(db) {
            FileKind::Pleach => {
                let items = pleach_hir::items(db, file);
                let first = items.partition_point(|item| item.range(db).end() < range.start());
                let touched = items[first..].iter().take_while(|it| it.offset(db) <= range.end());
                touched.map(|&item| Unit::of(db, item)).collect()
            }
            _ => Vec::new(),
        }
    }

    pub(crate) fn all(db: &'db dyn Db, file: File) -> Vec<Self> {
        Unit::within(db, file, TextRange::up_to(TextSize::of(&**file.text(db))))
    }

    /// This unit with `range` replaced. The database is not changed.
    pub(crate) fn patched(&self, range: TextRange, new: &str) -> Option<Self> {
        let mut text = self.text().to_owned();
        text.replace_range(std::ops::Range::<usize>::from(range), new);
        let (lowered, environment) = pleach_hir::lower_patched(self.db, self.file, &text);
        let syntax = pleach_syntax::parse_declaration(&text).syntax();
        let source = Source::Patched(self.item()?, Box::new((text, lowered, environment)));
        Some(Unit { syntax, source, ..*self })
    }

    pub(crate) fn item(&self) -> Option<Item<'db>> {
        match self.source {
            Source::Item(item) | Source::Patched(item, _) => Some(item),
        }
    }

    pub(crate) fn text(&self) -> &str {
        match &self.source {
            Source::Item(item) => item.text(self.db),
            Source::Patched(_, patched) => &patched.0,
        }
    }

    pub(crate) fn map(&self) -> &SourceMap {
        match &self.source {
            Source::Item(item) => &item.lowered(self.db).map,
            Source::Patched(_, patched) => &patched.1.map,
        }
    }

    pub(crate) fn declaration(&self) -> Option<&lower::Item> {
        match &self.source {
            Source::Item(item) => item.value(self.db),
            Source::Patched(_, patched) => patched.1.value.as_ref(),
        }
    }

    /// `None` if the unit has an error that keeps it from the engines.
    pub(crate) fn environment(&self) -> Option<Environment> {
        match &self.source {
            Source::Item(item) => item.environment(self.db),
            Source::Patched(_, patched) => patched.2.clone(),
        }
    }

    /// Enough to look into the input's schema, even where the unit is broken.
    pub(crate) fn surroundings(&self) -> Environment {
        let input = pleach_hir::file_input(self.db, self.file).clone();
        let namespaces = pleach_hir::namespaces(self.db, self.file).clone();
        Environment { definitions: input.definitions.clone(), input, namespaces }
    }

    pub(crate) fn in_file(&self, range: TextRange) -> TextRange {
        match self.source {
            Source::Item(item) | Source::Patched(item, _) => range + item.offset(self.db),
        }
    }

    pub(crate) fn location(&self, range: TextRange) -> Location {
        Location::new(self.file.path(self.db).clone(), self.in_file(range))
    }

    /// `text` as it must be written here.
    pub(crate) fn escape<'a>(&self, text: &'a str) -> Cow<'a, str> {
        text.into()
    }

    /// The paths that select nodes of the input, the main one first. A rule's right side does not.
    pub(crate) fn paths(&self) -> Vec<Rooted<'_>> {
        let from_root = |expr| Rooted { at: At::Document, expr };
        match self.declaration() {
            Some(lower::Item::Query { at: None, body, .. }) => vec![from_root(body)],
            Some(lower::Item::Query { at: Some(at), body, .. }) => {
                vec![Rooted { at: At::Nodes(at.clone()), expr: body }, from_root(at)]
            }
            Some(lower::Item::Rule(rule)) => vec![Rooted { at: At::Anywhere, expr: &rule.left }],
            Some(lower::Item::Assert { sides: Sides::Paths(left, right), .. }) => {
                vec![from_root(left), from_root(right)]
            }
            _ => Vec::new(),
        }
    }

    pub(crate) fn path_at(&self, offset: TextSize) -> Option<Rooted<'_>> {
        let holds = |id| self.map().range(id).is_some_and(|it| it.contains_inclusive(offset));
        self.paths().into_iter().find(|path| holds(path.expr.id))
    }

    /// The innermost step whose axis or node test is at the offset.
    pub(crate) fn step_at(&self, offset: TextSize) -> Option<(Rooted<'_>, &Step)> {
        let (path, mut found) = (self.path_at(offset)?, None);
        Part::Expr(path.expr).walk(&mut |part| {
            if let Part::Step(step) = part
                && self.map().focus(step.id).is_some_and(|it| it.contains_inclusive(offset))
            {
                found = Some(step);
            }
        });
        Some((path, found?))
    }

    /// The expression that is written at exactly this range.
    pub(crate) fn expr_at(&self, range: TextRange) -> Option<(Rooted<'_>, NodeId)> {
        let (path, mut found) = (self.path_at(range.start())?, None);
        path.expr.walk(&mut |expr| {
            if self.map().range(expr.id) == Some(range) {
                found.get_or_insert(expr.id);
            }
        });
        Some((path, found?))
    }

    /// Of two tokens that meet at the offset, the one that the user is more likely to mean.
    pub(crate) fn token_at(&self, offset: TextSize) -> Option<SyntaxToken> {
        use SyntaxKind::*;
        self.syntax.token_at_offset(offset).max_by_key(|token| match token.kind() {
            IDENT | KEYWORD | WILDCARD | STAR | DOT | DOT2 | STRING | NUMBER => 3,
            AT | DOLLAR => 2,
            kind => u8::from(!kind.is_trivia()),
        })
    }
}
