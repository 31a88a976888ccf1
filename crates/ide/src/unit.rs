//! The pieces of a file that are parsed by themselves, so that a feature is written once for
//! `.pleach` files and for stylesheets.

use std::{cell::OnceCell, sync::Arc};

use pleach_hir::{
    Db, Environment, File, FileKind, Item, Location, Lowered, TextRange, TextSize,
    embedded::{self, Embedded, Parsed, Resolved},
};
use pleach_ir::{Expr, NodeId, Part, Step};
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

/// Where the unit is written, and if it is patched, what stands in for that.
enum Source<'db> {
    Item(Item<'db>, Option<Box<PatchedItem>>),
    Embedded(Embedded<'db>, Option<Box<PatchedExpression>>, OnceCell<Resolved>),
}

struct PatchedItem {
    text: String,
    lowered: Lowered,
    environment: Option<Environment>,
}

struct PatchedExpression {
    text: String,
    parsed: Arc<Parsed>,
}

/// An expression that no other holds, with its context nodes.
#[derive(Clone)]
pub(crate) struct Rooted<'a> {
    pub(crate) at: At,
    pub(crate) expr: &'a Expr,
}

impl Rooted<'_> {
    pub(crate) fn from_root(expr: &Expr) -> Rooted<'_> {
        Rooted { at: At::Document, expr }
    }
}

impl<'db> Unit<'db> {
    /// The unit at an offset of the file, and that offset within it.
    pub(crate) fn at(db: &'db dyn Db, file: File, offset: TextSize) -> Option<(Self, TextSize)> {
        if file.kind(db) == FileKind::Pleach {
            let item = pleach_hir::item_at(db, file, offset)?;
            return Some((Unit::of(db, item), offset - item.offset(db)));
        }
        let (expression, offset) = embedded::expression_at(db, file, offset)?;
        Some((Unit::of_embedded(db, file, expression), offset))
    }

    pub(crate) fn of(db: &'db dyn Db, item: Item<'db>) -> Self {
        let (file, syntax) = (item.file(db), item.parse(db).syntax());
        Unit { db, file, syntax, source: Source::Item(item, None) }
    }

    fn of_embedded(db: &'db dyn Db, file: File, expression: Embedded<'db>) -> Self {
        let syntax = expression.parsed().lowered.parse().syntax();
        Unit { db, file, syntax, source: Source::Embedded(expression, None, OnceCell::new()) }
    }

    /// The units that touch a range of the file. In an abstract Schematron pattern, one place has
    /// several.
    pub(crate) fn within(db: &'db dyn Db, file: File, range: TextRange) -> Vec<Self> {
        if file.kind(db) == FileKind::Pleach {
            let items = pleach_hir::items(db, file);
            let first = items.partition_point(|item| item.range(db).end() < range.start());
            let touched = items[first..].iter().take_while(|it| it.offset(db) <= range.end());
            return touched.map(|&item| Unit::of(db, item)).collect();
        }
        let touched = embedded::expressions(db, file).into_iter().filter(|expression| {
            let whole = expression.text().whole();
            whole.path != *file.path(db) || whole.range.intersect(range).is_some()
        });
        touched.map(|expression| Unit::of_embedded(db, file, expression)).collect()
    }

    pub(crate) fn all(db: &'db dyn Db, file: File) -> Vec<Self> {
        Unit::within(db, file, TextRange::up_to(TextSize::of(&**file.text(db))))
    }

    /// This unit with `range` replaced. The database is not changed.
    pub(crate) fn patched(&self, range: TextRange, new: &str) -> Self {
        let mut text = self.text().to_owned();
        text.replace_range(std::ops::Range::<usize>::from(range), new);
        let (syntax, source) = match self.source {
            Source::Item(item, _) => {
                let (lowered, environment) = pleach_hir::lower_patched(self.db, self.file, &text);
                let syntax = lowered.parse().syntax();
                let patched = PatchedItem { text, lowered, environment };
                (syntax, Source::Item(item, Some(Box::new(patched))))
            }
            Source::Embedded(expression, ..) => {
                let (parsed, resolved) = expression.patched(&text);
                let syntax = parsed.lowered.parse().syntax();
                let patched = Box::new(PatchedExpression { text, parsed });
                (syntax, Source::Embedded(expression, Some(patched), resolved.into()))
            }
        };
        Unit { syntax, source, ..*self }
    }

    pub(crate) fn item(&self) -> Option<Item<'db>> {
        match self.source {
            Source::Item(item, _) => Some(item),
            Source::Embedded(..) => None,
        }
    }

    pub(crate) fn embedded(&self) -> Option<Embedded<'db>> {
        match self.source {
            Source::Item(..) => None,
            Source::Embedded(expression, ..) => Some(expression),
        }
    }

    pub(crate) fn text(&self) -> &str {
        match &self.source {
            Source::Item(item, None) => item.text(self.db),
            Source::Item(_, Some(patched)) => &patched.text,
            Source::Embedded(expression, None, _) => expression.text().as_str(),
            Source::Embedded(_, Some(patched), _) => &patched.text,
        }
    }

    pub(crate) fn map(&self) -> &SourceMap {
        match &self.source {
            Source::Item(item, None) => &item.lowered(self.db).map,
            Source::Item(_, Some(patched)) => &patched.lowered.map,
            Source::Embedded(expression, None, _) => &expression.parsed().lowered.map,
            Source::Embedded(_, Some(patched), _) => &patched.parsed.lowered.map,
        }
    }

    pub(crate) fn declaration(&self) -> Option<&lower::Item> {
        match &self.source {
            Source::Item(item, None) => item.value(self.db),
            Source::Item(_, Some(patched)) => patched.lowered.value.as_ref(),
            Source::Embedded(..) => None,
        }
    }

    /// `None` if the unit has an error that keeps it from the engines.
    pub(crate) fn environment(&self) -> Option<Environment> {
        match &self.source {
            Source::Item(item, None) => item.environment(self.db),
            Source::Item(_, Some(patched)) => patched.environment.clone(),
            Source::Embedded(expression, ..) => Some(expression.environment(self.db)),
        }
    }

    /// Enough to look into the input's schema, even where the unit is broken.
    pub(crate) fn surroundings(&self) -> Environment {
        if let Some(expression) = self.embedded() {
            return expression.environment(self.db);
        }
        let input = pleach_hir::file_input(self.db, self.file).clone();
        let namespaces = pleach_hir::namespaces(self.db, self.file).clone();
        Environment { definitions: input.definitions.clone(), input, namespaces }
    }

    /// Where a part of the text is written. An abstract pattern's argument is in another file.
    pub(crate) fn location(&self, range: TextRange) -> Location {
        match self.source {
            Source::Item(item, _) => self.file.location(self.db, range + item.offset(self.db)),
            Source::Embedded(expression, ..) => expression.text().place(range).into(),
        }
    }

    /// The same, if that is in the file that was asked about.
    pub(crate) fn in_file(&self, range: TextRange) -> Option<TextRange> {
        let location = self.location(range);
        (location.path == *self.file.path(self.db)).then_some(location.range)
    }

    /// The paths that select nodes of the input, the main one first. A rule's right side does not.
    pub(crate) fn paths(&self) -> Vec<Rooted<'_>> {
        if let Source::Embedded(expression, _, resolved) = &self.source {
            let Resolved { at, expr } = resolved.get_or_init(|| expression.resolved());
            return vec![Rooted { at: at.clone(), expr }];
        }
        let from_root = Rooted::from_root;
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
