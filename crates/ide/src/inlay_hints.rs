//! Types written into the text: after a query's name, and after each variable.

use std::{cell::LazyCell, ops::Range};

use pleach_hir::{Db, File, Item, Location, TextRange, TextSize, embedded};
use pleach_lower as lower;
use pleach_paths::Inferred;

use crate::{Ide, declarations, markup::shorten, names, types, unit::Unit};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InlayHint {
    pub offset: TextSize,
    pub label: String,
    /// The bytes of each type's name in the label, with its declaration.
    pub links: Vec<(Range<usize>, Location)>,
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
        let in_host = options.variables.then(|| embedded::variable_types(db, file, range));
        for (name, text) in in_host.into_iter().flatten() {
            let short = shorten(&text, options.max_length);
            let (label, tooltip) = (format!(": {short}"), (short != text).then_some(text));
            hints.push(InlayHint { offset: name.end(), label, links: Vec::new(), tooltip });
        }
        for unit in Unit::within(db, file, range) {
            let Some(item) = unit.item() else { continue };
            let result = options.results.then(|| result_type(db, item).as_ref()).flatten();
            let result = result.map(|text| (item.name_range(db).end(), text));
            let variables = if options.variables { variable_types(db, item) } else { &[] };
            let variables = variables.iter().map(|(end, text)| (*end + item.offset(db), text));
            for (offset, text) in result.into_iter().chain(variables) {
                let short = shorten(text, options.max_length);
                let tooltip = (short != *text).then(|| text.clone());
                let label = format!(": {short}");
                hints.push(InlayHint { offset, links: links(&unit, &label), label, tooltip });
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
    if let Some(atomic) = types::atomic(&env, body).filter(|_| types::is_in_dialect(&unit)) {
        return Some(atomic.to_owned());
    }
    let of_nodes =
        types::summarized(db, &env, unit.paths().first()?).and_then(|it| label(&env, &it));
    of_nodes.or_else(|| {
        Some(types::of_query(&unit).filter(|it| it.is_informative())?.written(&env.namespaces))
    })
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
    let text = pleach_ir::Printer::new(&env.namespaces).pattern(&inferred.shown().0.pattern);
    (!types::says_nothing(inferred)).then(|| shorten(&text, TOOLTIP_LENGTH))
}

/// A bare word of a pattern is the name of a type, except in a string or a predicate.
fn links(unit: &Unit<'_>, label: &str) -> Vec<(Range<usize>, Location)> {
    let is_word = |it: char| it.is_alphanumeric() || "._-:@…".contains(it);
    let (mut links, mut start, mut quote, mut depth) = (Vec::new(), 0, None, 0);
    let env = LazyCell::new(|| unit.surroundings());
    for (end, next) in label.char_indices().chain([(label.len(), ' ')]).filter(|it| !is_word(it.1))
    {
        if start < end && quote.is_none() && depth == 0 && next != '{' && next != '(' {
            let declared = declarations::of_type(unit, &env, &label[start..end]);
            links.extend(declared.into_iter().next().map(|it| (start..end, it)));
        }
        match (next, quote) {
            ('"' | '\'', None) => quote = Some(next),
            ('[', None) => depth += 1,
            (']', None) => depth -= 1,
            _ => quote = quote.filter(|&open| open != next),
        }
        start = end + next.len_utf8();
    }
    links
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
    fn variables_of_a_stylesheet_get_a_type_unless_they_declare_one() {
        check(
            r#"//- a.xsl
<stylesheet @xsl><template match="person">
$0<variable name="mails" select="email"/>
<variable name="n" select="count($mails)"/>
<variable name="own" as="node()" select="name"/>
</template></stylesheet>"#,
            expect![[r#"
                <variable name="mails«: element(email)*»" select="email"/>
                <variable name="n«: xs:integer»" select="count($mails)"/>
                <variable name="own" as="node()" select="name"/>
                </template></stylesheet>"#]],
        );
    }

    #[test]
    fn a_named_pattern_takes_its_types_from_the_matches() {
        check(
            "@people
$0pattern Rest = person{Name, any as rest}
match m = contacts{any, Rest & person{any, Tel}, any}
match n = contacts{Rest & person{Name}}
",
            expect![[r#"
                pattern Rest = person{Name, any as rest«: Email*, Tel?»}
                match m = contacts{any, Rest & person{any, Tel}, any}
                match n = contacts{Rest & person{Name}}
            "#]],
        );
    }

    #[test]
    fn names_link_to_their_declarations() {
        let fixture = Fixture::new("@people\ntype tel = a{}\nquery q = //person[tel]");
        let range = TextRange::up_to(TextSize::of(&*fixture.text()));
        let options = InlayOptions { results: true, variables: true, max_length: 29 };
        let hint = fixture.ide.inlay_hints(fixture.file, range, options).remove(0);
        let links = hint.links.into_iter();
        let links =
            links.map(|(name, it)| format!("{} {}", &hint.label[name], fixture.excerpt(&it)));
        expect![[r#"
            Name main.pleach: type «Name» = name{first{text}, last{text}}
            Email main.pleach: type «Email» = email{text}
        "#]]
        .assert_eq(&String::from_iter(links));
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
