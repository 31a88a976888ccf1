//! The outline of a file, and searching the workspace by name.

use pleach_hir::{Db, File, FileKind, Item, ItemKind, Location, TextRange, items};
use pleach_syntax::AstNode;

use crate::{Ide, markup::shorten, names, unit::Unit};

/// More would only slow the client down, which asks again at each key.
const MOST_FOUND: usize = 256;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    pub name: String,
    pub kind: SymbolKind,
    pub detail: Option<String>,
    /// Of the name.
    pub location: Location,
    pub whole: TextRange,
    pub children: Vec<Symbol>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SymbolKind {
    Type,
    Pattern,
    Query,
    Rule,
    Schema,
    Namespace,
    Variable,
}

impl Ide {
    pub fn symbols(&self, file: File) -> Vec<Symbol> {
        let db = &self.db;
        let with_variables =
            |&item| Some(Symbol { children: variables(db, item), ..symbol(db, item)? });
        self.declarations(file)
            .iter()
            .filter_map(with_variables)
            .chain(self.host_symbols(file))
            .collect()
    }

    /// Those whose names hold the query's characters in order, in any case; the closest first.
    pub fn workspace_symbols(&self, query: &str) -> Vec<Symbol> {
        let (db, query) = (&self.db, query.to_lowercase());
        let rank = |name: &str| {
            let name = name.to_lowercase();
            let mut letters = name.chars();
            let matches = query.chars().all(|wanted| letters.any(|letter| letter == wanted));
            matches.then(|| (name.find(&query).unwrap_or(usize::MAX), name.len()))
        };
        let files = self.source_files();
        let all = files.iter().flat_map(|&file| self.declarations(file));
        let mut items: Vec<_> =
            all.filter_map(|&item| Some((rank(item.name(db)?)?, item))).collect();
        items.sort_by_key(|&(rank, _)| rank);
        let items = items.into_iter().filter_map(|(rank, item)| Some((rank, symbol(db, item)?)));
        let hosted = files.iter().flat_map(|&file| self.host_symbols(file));
        let hosted = hosted.filter_map(|it| Some((rank(&it.name)?, it)));
        let mut found: Vec<_> = items.take(MOST_FOUND).chain(hosted).collect();
        found.sort_by_key(|&(rank, _)| rank);
        found.into_iter().map(|(_, symbol)| symbol).take(MOST_FOUND).collect()
    }

    fn declarations(&self, file: File) -> &[Item<'_>] {
        if file.kind(&self.db) == FileKind::Pleach { items(&self.db, file) } else { &[] }
    }
}

fn symbol(db: &dyn Db, item: Item<'_>) -> Option<Symbol> {
    let kind = match item.kind(db)? {
        ItemKind::Type => SymbolKind::Type,
        ItemKind::Pattern => SymbolKind::Pattern,
        ItemKind::Query | ItemKind::Match => SymbolKind::Query,
        ItemKind::Rule => SymbolKind::Rule,
        ItemKind::Schema => SymbolKind::Schema,
        ItemKind::Namespace => SymbolKind::Namespace,
        ItemKind::Param => SymbolKind::Variable,
        ItemKind::Assert
        | ItemKind::Input
        | ItemKind::Output
        | ItemKind::Sample
        | ItemKind::Import
        | ItemKind::Xpath => return None,
    };
    let whole = item.syntax(db)?.range();
    let body = item.text(db)[whole].split_once('=').map(|(_, body)| body);
    Some(Symbol {
        name: item.name(db)?.to_string(),
        kind,
        detail: body.map(|body| shorten(&pleach_ir::normalize_space(body), 60)),
        location: item.name_location(db),
        whole: whole + item.offset(db),
        children: Vec::new(),
    })
}

fn variables(db: &dyn Db, item: Item<'_>) -> Vec<Symbol> {
    let symbol = |(name, range): (&pleach_ir::Symbol, _)| {
        let location = Unit::of(db, item).location(range);
        let (name, whole) = (name.to_string(), location.range);
        Symbol { name, kind: SymbolKind::Variable, detail: None, whole, location, children: vec![] }
    };
    names::first_bindings(db, item).map(symbol).collect()
}

#[cfg(test)]
mod tests {
    use expect_test::{Expect, expect};

    use super::Symbol;
    use crate::fixture::Fixture;

    fn check(symbols: Vec<Symbol>, expect: Expect) {
        let line = |Symbol { name, kind, detail, children, location, whole }| {
            assert!(whole.contains_range(location.range));
            let children: Vec<_> = children.into_iter().map(|it: Symbol| it.name).collect();
            format!("{kind:?} {name} {children:?} {}\n", detail.unwrap_or_default())
        };
        expect.assert_eq(&String::from_iter(symbols.into_iter().map(line)));
    }

    #[test]
    fn outline() {
        let fixture = Fixture::new(
            "@contacts\nparam who\nmatch m = r{a{} as x\n  | b{} as x}\nquery = \nrule r = a[?y] -> .",
        );
        check(
            fixture.ide.symbols(fixture.file),
            expect![[r#"
                Schema book [] "contacts.dtd"
                Variable who [] 
                Query m ["x"] r{a{} as x | b{} as x}
                Rule r ["y"] a[?y] -> .
            "#]],
        );
    }

    #[test]
    fn search() {
        let fixture = Fixture::new(
            "//- a.pleach\ntype TheName = a{}\ntype NotAMe = a{}\n//- b.pleach\nquery name = /\nquery z = /",
        );
        check(
            fixture.ide.workspace_symbols("name"),
            expect![[r#"
                Query name [] /
                Type TheName [] a{}
                Type NotAMe [] a{}
            "#]],
        );
    }
}
