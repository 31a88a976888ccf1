use expect_test::{Expect, expect};

use super::HoverOptions;
use crate::fixture::{Fixture, template};

fn check_with(translation: bool, fixture: &str, expect: Expect) {
    let fixture = Fixture::new(fixture);
    let hover = fixture.ide.hover(fixture.file, fixture.offset, HoverOptions { translation });
    expect.assert_eq(&hover.map_or("none".to_owned(), |hover| {
        format!(
            "«{}»\n{}\n",
            &fixture.text()[hover.range],
            hover.markup.plain().replace("\n\n", "\n")
        )
    }));
}

fn check(fixture: &str, expect: Expect) {
    check_with(false, fixture, expect);
}

#[test]
fn queries_show_refined_types() {
    check(
        "@people\nquery firsts$0 = /contacts/person/name/first",
        expect![[r#"
            «firsts»
            first{text}
            Exact type. Any number of results.
        "#]],
    );
    check(
        "@people\nquery callable$0 = //person[tel]",
        expect![[r#"
            «callable»
            person{@id, Name, Email*, Tel}
            Exact type. Any number of results.
        "#]],
    );
    check(
        "@people\nqu$0ery offline = //person[not(email)]",
        expect![[r#"
            «query»
            person{@id, Name, Tel?}
            Exact type. Any number of results.
        "#]],
    );
    check(
        "@people\nquery typo$0 = //person/nmae",
        expect![[r#"
            «typo»
            none
            Never matches.
        "#]],
    );
}

#[test]
fn how_many_results() {
    check(
        "@people\nquery q$0 = /contacts",
        expect![[r#"
            «q»
            Contacts
            Exact type. Exactly one result.
        "#]],
    );
    check(
        "@people\nquery q$0 at //person = tel",
        expect![[r#"
            «q»
            Tel
            Exact type. At most one result for each context node.
        "#]],
    );
    check(
        "@people\nquery q$0 at //person = *",
        expect![[r#"
            «q»
            Name | Email | Tel
            Exact type. At least one result for each context node.
        "#]],
    );
}

#[test]
fn an_unknown_condition_gives_a_bound() {
    check(
        "@people\nquery q$0 = //person[string-length(@id) > 3]",
        expect![[r#"
            «q»
            Person
            At most this type: a condition is beyond the analysis. Any number of results.
        "#]],
    );
}

#[test]
fn a_query_with_documentation_samples_and_translation() {
    check_with(
        true,
        "@contacts\n@samples\n## All *numbers*.\nquery q$0 = //tel",
        expect![[r#"
            «q»
            book.tel
            type book.tel = tel{@kind{"home" | "work"}?, text}!
            Exact type. Any number of results.
            All *numbers*.
            2 matches in the samples:
            <tel kind="home">555-0100</tel>
            <tel kind="work">555-0199</tel>
            As a pattern:
            Dos
            pattern Dos = tel{any} as x | *{any, Dos, any}
        "#]],
    );
}

#[test]
fn values_on_the_samples() {
    check(
        "@contacts\n@samples\nquery q = count(//tel)\nquery r = $$0q + 1",
        expect![[r#"
            «q»
            number
            Its value in the samples:
            2
        "#]],
    );
}

#[test]
fn steps() {
    check(
        "@contacts\nquery q = //per$0son[tel]/name",
        expect![[r#"
            «person»
            book.person[tel]
            type book.person = person{@id, book.name, book.email*, book.tel?}!
            Exact type.
            Someone we can reach.
        "#]],
    );
    check(
        "@contacts\nquery q = //tel[@ki$0nd = 'home']",
        expect![[r#"
            «@kind»
            @kind{"home" | "work"}
            Exact type.
        "#]],
    );
    check(
        "@people\nquery q = //tel/preceding-sib$0ling::*[1]/..",
        expect![[r#"
            «preceding-sibling::*»
            Name | Email
            Exact type.
            `preceding-sibling::` The earlier children of the same parent, nearest first.
        "#]],
    );
    check(
        "@people\nquery q = count(//tel $0| //email)",
        expect![[r#"
            «//tel | //email»
            Email | Tel
            Exact type.
        "#]],
    );
}

#[test]
fn variables() {
    check(
        "@people\nquery q = //person[?$0p]/tel[?t]",
        expect![[r#"
            «p»
            p: person{@id, Name, Email*, Tel}
            Exact type.
        "#]],
    );
    check(
        "@people\nquery q = for $p$0 in //person[email] return $p/name",
        expect![[r#"
            «p»
            person{@id, Name, Email+, Tel?}
            Exact type.
        "#]],
    );
    check(
        "@people\nquery q = for $p in //person[email] return $p$0/name",
        expect![[r#"
            «p»
            person{@id, Name, Email+, Tel?}
            At most this type: a condition is beyond the analysis.
        "#]],
    );
    check(
        "@people\nrule r = person/*[?x][last()] -> person/end[?x$0]",
        expect![[r#"
            «x»
            x: Name | Email | Tel
            Exact type.
        "#]],
    );
}

#[test]
fn a_match_tells_whether_it_is_ambiguous() {
    check(
        "@people\nmatch m$0 = contacts{any, person{any, Email as e, any}, any}",
        expect![[r#"
            «m»
            e: Email
            Exact type.
            Can match a document in more than one way.
        "#]],
    );
    check(
        "@people\nmatch m$0 = contacts{anyone as first, any}",
        expect![[r#"
            «m»
            first: Person
            Exact type.
            Matches a document in at most one way.
        "#]],
    );
}

#[test]
fn names() {
    check(
        "@people\nquery q = //{Pers$0on}",
        expect![[r#"
            «Person»
            type Person = person{@id, Name, Email*, Tel?}
            Someone we can reach.
        "#]],
    );
    check(
        "@contacts\ntype T = book.pers$0on",
        expect![[r#"
            «person»
            type book.person = person{@id, book.name, book.email*, book.tel?}!
            Someone we can reach.
        "#]],
    );
    check(
        "@contacts\ntype T = pers$0on{any}",
        expect![[r#"
            «person»
            book.person
            type book.person = person{@id, book.name, book.email*, book.tel?}!
            Someone we can reach.
        "#]],
    );
    check(
        "namespace p = 'urn:p'\nquery q = //$0p:a",
        expect![[r#"
            «p»
            namespace p = 'urn:p'
        "#]],
    );
    check(
        "query q = cou$0nt(/)",
        expect![[r#"
            «count»
            count(items): number
            How many nodes or values there are.
        "#]],
    );
}

#[test]
fn the_declared_view_leads() {
    check(
        r#"//- s.rnc
start = element pom { element version { text }, element config { anything* } }
anything = element * { (anything | text)* }
//- main.pleach
schema s = "s.rnc"
input s
query q$0 = //version
"#,
        expect![[r#"
            «q»
            s.version
            type s.version = version{text}!
            Exact type. At least one result. Wildcard content may add more.
        "#]],
    );
}

#[test]
fn types_from_samples_say_so() {
    check(
        "@samples\nquery q$0 = //name",
        expect![[r#"
            «q»
            Name
            type Name = name{First, Last}!
            type First = first{text}!
            type Last = last{text}!
            Exact type. At least one result. The input's type is learned from the samples.
            3 matches in the samples:
            <name><first>Ada</first><last>Lovelace</last></name>
            <name><first>Alan</first><last>Turing</last></name>
            <name><first>Grace</first><last>Hopper</last></name>
        "#]],
    );
}

#[test]
fn a_broken_query_shows_its_source() {
    check(
        "@people\nquery q$0 = //{Nobody}",
        expect![[r#"
            «q»
            query q = //{Nobody}
        "#]],
    );
    check("@people\n# no$0thing\n", expect!["none"]);
}

#[test]
fn in_a_stylesheet() {
    check(
        &template("<for-each select='name'><copy-of select='$0*[1]'/></for-each>"),
        expect![[r#"
            «*»
            s.first
            type s.first = first{text}!
            Exact type. Exactly one result for each context node.
        "#]],
    );
    check(
        &template("<variable name='t' select='tel[@kind]'/><copy-of select='$$0t'/>"),
        expect![[r#"
            «t»
            tel{@kind{"home" | "work"}, text}!
            At most this type: a condition is beyond the analysis.
        "#]],
    );
    check(
        &template("<copy-of select='document(1)/te$0l'/>"),
        expect![[r#"
            «tel»
            The type of these nodes is not known.
        "#]],
    );
    check(
        "//- a.xsl\n<stylesheet @xsl><template match='per$0son[tel]'/></stylesheet>",
        expect![[r#"
            «person»
            s.person[tel]
            type s.person = person{@id, s.name, s.email*, s.tel?}!
            Exact type.
            Someone we can reach.
        "#]],
    );
}
