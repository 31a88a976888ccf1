//! What a query, a match or a rule does on the samples, in the words of lenses, hovers and views.

use pleach_hir::{
    Db, Hit, Item, ItemKind, Location, RulePreview, SampleResults,
    embedded::{self, RuleResults},
    rule_preview, sample_results, words,
};
use similar::{ChangeTag, TextDiff};

use crate::{Language, Markup, View, ViewKind, lines, markup::shorten, unit::Unit};

/// How many results a hover shows.
const FIRST: usize = 3;
pub(crate) const CANNOT_RUN: &str = "Cannot run";

pub(crate) fn view_of(db: &dyn Db, item: Item<'_>) -> Option<ViewKind> {
    match item.kind(db)? {
        ItemKind::Query | ItemKind::Match => Some(ViewKind::Results),
        ItemKind::Rule => Some(ViewKind::Diff),
        _ => None,
    }
}

pub(crate) fn count(db: &dyn Db, item: Item<'_>) -> String {
    sample_results(db, item).map_or_else(|| CANNOT_RUN.to_owned(), summary)
}

pub(crate) fn first_results(db: &dyn Db, item: Item<'_>) -> Markup {
    sample_results(db, item).map(shown).unwrap_or_default()
}

/// For an expression of a stylesheet or rule set. It is empty unless the results can be computed.
pub(crate) fn first_embedded_results(unit: &Unit<'_>) -> Markup {
    let expression = unit.embedded().filter(|_| embedded::has_samples(unit.db, unit.file));
    let results =
        expression.and_then(|it| embedded::expression_results(unit.db, unit.file, it.text()).ok());
    results.as_ref().map(shown).unwrap_or_default()
}

fn shown(results: &SampleResults) -> Markup {
    let mut markup = Markup::default();
    let shown: Vec<_> =
        results.first.iter().take(FIRST).map(|it| shorten(&it.snippet, 68)).collect();
    let end = if shown.is_empty() { '.' } else { ':' };
    let heading = if are_values(results) && results.count == 1 {
        "Its value".to_owned()
    } else {
        summary(results)
    };
    markup.paragraph(format!("{heading} in the samples{end}"));
    if !shown.is_empty() {
        markup.code(Language::Xml, &shown.join("\n"));
    }
    markup
}

pub(crate) fn results(db: &dyn Db, item: Item<'_>) -> Result<View, &'static str> {
    let cannot = "it cannot run: it has an error, or needs a parameter that has no default";
    let results = sample_results(db, item).ok_or(cannot)?;
    Ok(listed(item.name(db).map_or("", |name| name), results))
}

pub(crate) fn listed(name: &str, results: &SampleResults) -> View {
    let mut title = format!("{name}: {}", summary(results));
    if results.first.len() < results.count {
        title += &format!(", of which the first {} are listed", results.first.len());
    }
    view(title, &results.first)
}

pub(crate) fn view(title: String, hits: &[Hit]) -> View {
    View::Results { title, results: rows(hits) }
}

pub(crate) fn rows(hits: &[Hit]) -> Vec<(Location, String)> {
    hits.iter().map(|hit| (hit.location.clone(), hit.snippet.clone())).collect()
}

pub(crate) fn rule_summary(results: &RuleResults) -> String {
    let failing = match results.failing {
        _ if results.taken == 0 => return "Takes no nodes".to_owned(),
        0 => "none fails".to_owned(),
        1 => "1 fails".to_owned(),
        count => format!("{count} fail"),
    };
    let errors = (results.errors > 0).then(|| format!("; an error on {}", results.errors));
    format!(
        "Takes {}: {failing}{}",
        words::count(results.taken, "node"),
        errors.unwrap_or_default()
    )
}

pub(crate) fn diff(db: &dyn Db, item: Item<'_>) -> Result<String, String> {
    let folder = item.file(db).path(db).parent();
    let one = |preview: &RulePreview| {
        let relative = folder.and_then(|folder| preview.path.strip_prefix(folder).ok());
        let name = relative.unwrap_or(&preview.path).to_string_lossy();
        line_diff(preview).unified_diff().header(&name, &name).to_string()
    };
    match &rule_preview(db, item)?[..] {
        [] => Err("the rule changes no sample".to_owned()),
        previews => Ok(previews.iter().map(one).collect()),
    }
}

#[salsa::tracked]
pub(crate) fn changes<'db>(db: &'db dyn Db, item: Item<'db>) -> String {
    let Ok(previews) = rule_preview(db, item) else { return CANNOT_RUN.to_owned() };
    if previews.is_empty() {
        return "No changes".to_owned();
    }
    let (mut added, mut removed) = (0, 0);
    for preview in &previews {
        for change in line_diff(preview).iter_all_changes() {
            added += usize::from(change.tag() == ChangeTag::Insert);
            removed += usize::from(change.tag() == ChangeTag::Delete);
        }
    }
    format!("Changes {}: +{added} −{removed} lines", words::count(previews.len(), "sample"))
}

fn line_diff(preview: &RulePreview) -> TextDiff<'_, '_, str> {
    lines::diff(&preview.before, &preview.after)
}

pub(crate) fn summary(results: &SampleResults) -> String {
    match &results.first[..] {
        [] => "No matches".to_owned(),
        [only] if only.is_value => format!("= {}", shorten(&only.snippet, 60)),
        _ if are_values(results) => words::count(results.count, "value"),
        [_] => "1 match".to_owned(),
        _ => format!("{} matches", results.count),
    }
}

fn are_values(results: &SampleResults) -> bool {
    results.first.first().is_some_and(|hit| hit.is_value)
}

#[cfg(test)]
mod tests {
    use expect_test::{Expect, expect};

    use crate::{HoverOptions, View, ViewKind, fixture::Fixture};

    const PROJECT: &str = "//- pleach.toml
[[input]]
files = '*.xsl'
samples = 'contacts.xml'
[[document]]
files = '*.xml'
rules = 'a.sch'
";
    const RULES: &str = "//- a.sch
<schema xmlns='http://purl.oclc.org/dsdl/schematron' queryBinding='xslt2'><pattern>
<rule context='person[1]'/>
<rule context='person'><let name='n' value='count(tel)'/>
<assert id='T' test='$n = 1'><value-of select='@id'/> has no number.</assert></rule>
</pattern></schema>
";

    fn results(fixture: &str) -> String {
        let fixture = Fixture::new(fixture);
        match fixture.ide.view(fixture.file, fixture.offset, ViewKind::Results) {
            Ok(View::Results { title, results }) => {
                format!("{title} {:?}\n", Vec::from_iter(results.iter().map(|it| &it.1)))
            }
            other => format!("{}\n", other.unwrap_err()),
        }
    }

    /// With the cursor before each of the words in turn.
    fn check(project: &str, words: &[&str], expect: Expect) {
        let at = |word: &&str| results(&project.replacen(word, &format!("$0{word}"), 1));
        expect.assert_eq(&String::from_iter(words.iter().map(at)));
    }

    #[test]
    fn a_document_shows_its_failures() {
        let fixture =
            Fixture::new(&format!("{PROJECT}{RULES}//- b.xml\n<r><person/><person id='p'/></r>"));
        let [failure] = &fixture.ide.diagnostics(fixture.file)[..] else { panic!("one fails") };
        let places = [&failure.location, &failure.related[0].0].map(|it| fixture.excerpt(it));
        expect![[r#"
            p has no number. Id T
            b.xml: <r><person/><«person» id='p'/></r>

            a.sch: <assert id='T' test='«$n = 1»'><value-of select='@id'/> has no number.</assert></rule>

        "#]].assert_eq(&format!("{}\n{}\n", failure.full_message(), places.join("\n")));
    }

    #[test]
    fn each_rule_has_a_lens() {
        let Fixture { ide, file, .. } = &Fixture::new(&format!("{PROJECT}{RULES}"));
        let titles =
            ide.lens_places(*file).into_iter().map(|it| ide.lens(*file, it.start()).unwrap().title);
        assert_eq!(Vec::from_iter(titles), ["Takes 1 node: none fails", "Takes 2 nodes: 1 fails"]);
    }

    #[test]
    fn in_a_rule_set() {
        check(
            &format!("{PROJECT}{RULES}"),
            &["rule context='person'", "person'>", "count", "$n", "@id'/>"],
            expect![[r#"
                Takes 2 nodes: 1 fails ["grace has no number.", "<person id=\"alan\"> <name><first>Alan</first><last>Turing</last></name> <tel kind=\"work\">555-0199</tel> </person>"]
                person: 2 matches ["<person id=\"alan\"> <name><first>Alan</first><last>Turing</last></name> <tel kind=\"work\">555-0199</tel> </person>", "<person id=\"grace\"> <name><first>Grace</first><last>Hopper</last></name> <email>grace@example.org</email> </person>"]
                count(tel): 2 values ["1", "0"]
                $n = 1: 2 values ["true", "false"]
                @id: 2 matches ["id=\"alan\"", "id=\"grace\""]
            "#]],
        );
    }

    #[test]
    fn in_a_stylesheet() {
        let project = format!(
            "{PROJECT}{RULES}//- a.xsl
<stylesheet @xsl><variable name='all' select='//person'/>
<template match='person'><param name='given'/><variable name='me' select='name/last'/>
  <for-each select='tel'><if test='@kind = \"work\"'>
    <call-template name='t'><with-param name='p' select='concat($me, count($all))'/></call-template>
  </if></for-each><value-of select='$given'/></template>
<template name='t'><apply-templates select='node()'/></template></stylesheet>"
        );
        check(
            &project,
            &["//person", "tel'>", "@kind =", "concat", "$given", "node()"],
            expect![[r#"
                //person: 3 matches ["<person id=\"ada\"> <name><first>Ada</first><last>Lovelace</last></name> <email>ada@example.org</email> <tel kind=\"home\">5…", "<person id=\"alan\"> <name><first>Alan</first><last>Turing</last></name> <tel kind=\"work\">555-0199</tel> </person>", "<person id=\"grace\"> <name><first>Grace</first><last>Hopper</last></name> <email>grace@example.org</email> </person>"]
                tel: 2 matches ["<tel kind=\"home\">555-0100</tel>", "<tel kind=\"work\">555-0199</tel>"]
                @kind = "work": 2 values ["false", "true"]
                concat($me, count($all)): = Turing3 ["Turing3"]
                it cannot be computed on /contacts[1]/person[1]: `$given` comes from a caller
                its context cannot be computed, as that comes from a caller
            "#]],
        );
        let Fixture { ide, file, offset, .. } =
            &Fixture::new(&project.replace("concat", "con$0cat"));
        let hover = ide.hover(*file, *offset, HoverOptions { translation: false }).unwrap();
        assert!(format!("{:?}", hover.markup).contains("Turing3"));
    }

    #[test]
    fn in_a_query_of_xpath_31() {
        let project = "xpath 3.1\n@samples\nparam n = 2\nquery ids = sort(//@id) ! upper-case(.)
query table = map { 'n': count($ids) * $n }\nquery last = //person[@id eq 'grace']/name/last
query wrong = xs:date(//first[1])";
        check(
            project,
            &["ids =", "table", "last =", "wrong"],
            expect![[r#"
            ids: 3 values ["ADA", "ALAN", "GRACE"]
            table: = map{"n":6} ["map{\"n\":6}"]
            last: 1 match ["<last>Hopper</last>"]
            it cannot run: it has an error, or needs a parameter that has no default
        "#]],
        );
    }
}
