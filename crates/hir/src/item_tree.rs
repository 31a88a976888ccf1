//! A `.pleach` file as a list of declarations, each parsed by itself.

use std::sync::Arc;

use pleach_ir::{Symbol, xpath::Version};
use pleach_syntax::{AstNode, Parse, TextRange, TextSize, ast};

use crate::base::{Db, Diagnostic, File, Location};

pub use pleach_syntax::ast::DeclarationKind as ItemKind;

/// One declaration, with the comments above it and the blank lines below.
///
/// Its text is its identity. An edit replaces one item and only moves the others, so all that is
/// known of them stays valid.
#[salsa::tracked(debug)]
pub struct Item<'db> {
    #[returns(copy)]
    pub file: File,
    pub text: Arc<str>,
    /// A part of its identity too, so that its tree depends on nothing that can change.
    #[returns(copy)]
    version: Version,
    #[tracked]
    #[returns(copy)]
    pub offset: TextSize,
}

/// The items of a file, which tile its text.
#[salsa::tracked(returns(deref))]
pub fn items<'db>(db: &'db dyn Db, file: File) -> Vec<Item<'db>> {
    let (text, version) = (file.text(db), xpath_version(db, file));
    let chunks = pleach_syntax::split(text).into_iter();
    chunks.map(|range| Item::new(db, file, text[range].into(), version, range.start())).collect()
}

pub fn item_at(db: &dyn Db, file: File, offset: TextSize) -> Option<Item<'_>> {
    let items = items(db, file);
    let after = items.partition_point(|item| item.offset(db) <= offset);
    items.get(after.checked_sub(1)?).copied()
}

/// The tree of the whole file. Diagnostics never need it.
#[salsa::tracked]
pub fn parse(db: &dyn Db, file: File) -> Parse {
    pleach_syntax::parse_file(file.text(db))
}

impl<'db> Item<'db> {
    /// Its offsets count from the start of the item.
    pub fn parse(self, db: &'db dyn Db) -> &'db Parse {
        &head(db, self).parse
    }

    /// `None` for comments that stand alone, and for text that starts with no keyword.
    pub fn kind(self, db: &'db dyn Db) -> Option<ItemKind> {
        head(db, self).kind
    }

    pub fn name(self, db: &'db dyn Db) -> Option<&'db Symbol> {
        head(db, self).name.as_ref()
    }

    /// The file, glob or URI that it names.
    pub fn string(self, db: &'db dyn Db) -> Option<&'db Symbol> {
        head(db, self).string.as_ref()
    }

    pub fn syntax(self, db: &'db dyn Db) -> Option<ast::Declaration> {
        self.parse(db).declarations().next()
    }

    pub fn docs(self, db: &'db dyn Db) -> Option<String> {
        self.syntax(db)?.docs()
    }

    /// Where it lies in the file.
    pub fn range(self, db: &'db dyn Db) -> TextRange {
        TextRange::at(self.offset(db), TextSize::of(&**self.text(db)))
    }

    /// Where its name lies in the file; without a name, its string or its keyword.
    pub fn name_range(self, db: &'db dyn Db) -> TextRange {
        self.local_name_range(db) + self.offset(db)
    }

    pub(crate) fn local_name_range(self, db: &'db dyn Db) -> TextRange {
        head(db, self).name_range
    }

    pub fn name_location(self, db: &'db dyn Db) -> Location {
        self.location(db, self.name_range(db))
    }

    /// Where its string lies in the file.
    pub(crate) fn string_location(self, db: &'db dyn Db) -> Location {
        let string = self.syntax(db).and_then(|declaration| declaration.string());
        let range = string.map_or(self.local_name_range(db), |string| string.range());
        self.location(db, range + self.offset(db))
    }

    /// Moves diagnostics whose ranges count from its start to where it lies in the file.
    pub(crate) fn place(self, db: &'db dyn Db, diagnostics: &[Diagnostic]) -> Vec<Diagnostic> {
        // With nothing to place, the caller does not come to depend on the offset.
        let moved = |range| range + self.offset(db);
        diagnostics.iter().map(|it| it.clone().map_ranges(moved)).collect()
    }

    pub(crate) fn location(self, db: &'db dyn Db, range: TextRange) -> Location {
        self.file(db).location(db, range)
    }
}

/// The kind and name of each declaration. In a large file every pass over the items misses the
/// processor's caches, so all that need only this much share one pass.
#[salsa::tracked(returns(deref))]
pub(crate) fn headings<'db>(db: &'db dyn Db, file: File) -> Vec<Heading<'db>> {
    let heading = |&item: &Item<'db>| {
        let head = head(db, item);
        Some(Heading { item, kind: head.kind?, name: head.name.clone() })
    };
    items(db, file).iter().filter_map(heading).collect()
}

#[derive(PartialEq, salsa::SalsaValue)]
pub(crate) struct Heading<'db> {
    pub(crate) item: Item<'db>,
    pub(crate) kind: ItemKind,
    pub(crate) name: Option<Symbol>,
}

/// The declarations that others depend on, by kind. Most edits leave these lists as they are.
#[derive(Debug, Default, PartialEq, salsa::SalsaValue)]
pub(crate) struct ByKind<'db> {
    pub(crate) imports: Vec<Item<'db>>,
    pub(crate) schemas: Vec<Item<'db>>,
    pub(crate) namespaces: Vec<Item<'db>>,
    pub(crate) inputs: Vec<Item<'db>>,
    pub(crate) outputs: Vec<Item<'db>>,
    pub(crate) samples: Vec<Item<'db>>,
    pub(crate) patterns: Vec<Item<'db>>,
    pub(crate) rules: Vec<Item<'db>>,
}

#[salsa::tracked]
pub(crate) fn by_kind<'db>(db: &'db dyn Db, file: File) -> ByKind<'db> {
    let mut by_kind = ByKind::default();
    for &Heading { item, kind, .. } in headings(db, file) {
        let list = match kind {
            ItemKind::Import => &mut by_kind.imports,
            ItemKind::Schema => &mut by_kind.schemas,
            ItemKind::Namespace => &mut by_kind.namespaces,
            ItemKind::Input => &mut by_kind.inputs,
            ItemKind::Output => &mut by_kind.outputs,
            ItemKind::Sample => &mut by_kind.samples,
            ItemKind::Type | ItemKind::Pattern => &mut by_kind.patterns,
            ItemKind::Rule => &mut by_kind.rules,
            _ => continue,
        };
        list.push(item);
    }
    by_kind
}

/// What can be read off an item without knowing its scope.
#[derive(PartialEq)]
struct Head {
    parse: Parse,
    kind: Option<ItemKind>,
    name: Option<Symbol>,
    name_range: TextRange,
    string: Option<Symbol>,
}

/// That which the file declares for its queries.
#[salsa::tracked(returns(copy))]
pub fn xpath_version(db: &dyn Db, file: File) -> Version {
    pleach_syntax::declared_version(file.text(db))
}

#[salsa::tracked]
fn head<'db>(db: &'db dyn Db, item: Item<'db>) -> Head {
    let parse = pleach_syntax::parse_declaration_in(item.text(db), item.version(db));
    let Some(declaration) = parse.declarations().next() else {
        return Head {
            parse,
            kind: None,
            name: None,
            name_range: TextRange::default(),
            string: None,
        };
    };
    let (kind, name, string) = (declaration.kind(), declaration.name(), declaration.string());
    let name_range = name.as_ref().map(AstNode::range).or(string.as_ref().map(AstNode::range));
    let mut tokens = declaration.syntax().children_with_tokens();
    let keyword = tokens.find(|token| token.kind() == pleach_syntax::SyntaxKind::KEYWORD);
    Head {
        parse,
        kind: Some(kind),
        name: name.map(|name| name.text().into()),
        name_range: name_range.or(keyword.map(|it| it.text_range())).unwrap_or_default(),
        string: string.map(|string| string.value().into()),
    }
}
