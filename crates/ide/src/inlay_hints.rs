//! Types written into the text: after a query's name, and after each variable.

use std::cell::LazyCell;

use pleach_hir::{Db, File, Item, TextRange, TextSize};
use pleach_lower as lower;
use pleach_paths::{Inferred, View};

use crate::{Ide, markup::shorten, names, types, unit::Unit};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InlayHint {
    pub offset: TextSize,
    pub label: String,
    /// More of the type, if the label is cut short.
    pub tooltip: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InlayOptions {
    pub results: bool,
    pub variables: bool,
    pub max_length: usize,
}

const TOOLTIP_LENGTH: usize = 400;

impl Ide {
    pub fn inlay_hints(
        &self,
        file: File,
        range: TextRange,
        options: InlayOptions,
    ) -> Vec<InlayHint> {
        let db = &self.db;
        let mut hints = Vec::new();
        for item in Unit::within(db, file, range).iter().filter_map(Unit::item) {
            let result = options.results.then(|| result_type(db, item).as_ref()).flatten();
            let result = result.map(|text| (item.name_range(db).end(), text));
            let variables = if options.variables { variable_types(db, item) } else { &[] };
            let variables = variables.iter().map(|(end, text)| (*end + item.offset(db), text));
            for (offset, text) in result.into_iter().chain(variables) {
                let short = shorten(text, options.max_length);
                let tooltip = (short != *text).then(|| text.clone());
                hints.push(InlayHint { offset, label: format!(": {short}"), tooltip });
            }
        }
        hints.retain(|hint| range.contains_inclusive(hint.offset));
        hints
    }
}

#[salsa::tracked]
fn result_type<'db>(db: &'db dyn Db, item: Item<'db>) -> Option<String> {
    let lower::Item::Query { annotation: None, body, .. } = item.value(db)? else { return None };
    item.name(db)?;
    let (unit, env) = (Unit::of(db, item), item.environment(db)?);
    if let Some(atomic) = types::atomic(&env, body) {
        return Some(atomic.to_owned());
    }
    label(&env, &types::of_path(db, &env, unit.paths().first()?, View::Declared)?)
}

/// Each with the end of the variable's first binding.
#[salsa::tracked(returns(deref))]
fn variable_types<'db>(db: &'db dyn Db, item: Item<'db>) -> Vec<(TextSize, String)> {
    let env = LazyCell::new(|| item.environment(db));
    let typed = names::first_bindings(db, item).filter_map(|(name, range)| {
        let env = env.as_ref()?;
        let text = label(env, &types::of_variable(db, env, item, name)?)?;
        // `Name as who` says it already.
        let before = item.text(db)[..range.start().into()].trim_end().trim_end_matches("as");
        (!before.trim_end().ends_with(&text)).then(|| (range.end(), text))
    });
    typed.collect()
}

fn label(env: &pleach_hir::Environment, inferred: &Inferred) -> Option<String> {
    let text = pleach_ir::Printer::new(&env.namespaces).pattern(&inferred.described.pattern);
    (!types::says_nothing(inferred)).then(|| shorten(&text, TOOLTIP_LENGTH))
}

#[cfg(test)]
mod tests {
    use expect_test::{Expect, expect};
    use pleach_hir::{TextRange, TextSize};

    use super::InlayOptions;
    use crate::fixture::{Fixture, apply};

    fn check(fixture: &str, expect: Expect) {
        let fixture = Fixture::new(fixture);
        let range = TextRange::new(fixture.offset, TextSize::of(&*fixture.text()));
        let options = InlayOptions { results: true, variables: true, max_length: 30 };
        let hints = fixture.ide.inlay_hints(fixture.file, range, options).into_iter();
        let edits = hints.map(|it| (TextRange::empty(it.offset), format!("«{}»", it.label)));
        expect.assert_eq(&apply(&fixture.text(), edits)[fixture.offset.into()..]);
    }

    #[test]
    fn results_and_variables() {
        check(
            "@people
$0query firsts = //first
query total = count(//person)
query said: Tel = //tel
query callable = //person[tel]
query broken = //{Nobody}
match m = contacts{any, person{Name as who, anyone as next, any}, any}
rule r = person/*[?last][last()] -> person/end[?last]
",
            expect![[r#"
                query firsts«: first{text}» = //first
                query total«: number» = count(//person)
                query said: Tel = //tel
                query callable«: person{@id, Name, Email*, Tel}» = //person[tel]
                query broken = //{Nobody}
                match m = contacts{any, person{Name as who, anyone as next«: Email | Tel», any}, any}
                rule r = person/*[?last«: Name | Email | Tel»][last()] -> person/end[?last]
            "#]],
        );
    }
}
