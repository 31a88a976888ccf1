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
            Any number of results: `first`. Exact type: `first{text}`.
            first { text }
        "#]],
    );
    check(
        "@people\nquery callable$0 = //person[tel]",
        expect![[r#"
            «callable»
            Any number of results: `person`. Exact type: `person{@id, Name, Email*, Tel}`.
            person {
              name          # exactly one
              email*  text  # any number
              tel     text  # exactly one
              @id     text  # required
            }
            Someone we can reach.
        "#]],
    );
    check(
        "@people\nqu$0ery offline = //person[not(email)]",
        expect![[r#"
            «query»
            Any number of results: `person`. Exact type: `person{@id, Name, Tel?}`.
            person {
              name        # exactly one
              tel?  text  # optional
              @id   text  # required
            }
            Someone we can reach.
            query name = XPATH
            Names an expression, which starts at the document node. Elsewhere it is `$name`.
        "#]],
    );
    check(
        "@people\nquery typo$0 = //person/nmae",
        expect![[r#"
            «typo»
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
            Exactly one result: `contacts`. Exact type: `Contacts`.
            contacts {
              person*  # any number
            }
        "#]],
    );
    check(
        "@people\nquery q$0 at //person = tel",
        expect![[r#"
            «q»
            At most one result for each context node: `tel`. Exact type: `Tel`.
            tel { text }
        "#]],
    );
    check(
        "@people\nquery q$0 at //person = *",
        expect![[r#"
            «q»
            At least one result for each context node: `email`, `name` or `tel`. Exact type: `Name | Email | Tel`.
            email  text
            name   { first, last }
            tel    text
        "#]],
    );
}

#[test]
fn an_unknown_condition_gives_a_bound() {
    check(
        "@people\nquery q$0 = //person[string-length(@id) > 3]",
        expect![[r#"
            «q»
            Any number of results: `person`. At most the type `Person`, as the function `string-length` is not analysed exactly.
            person {
              name          # exactly one
              email*  text  # any number
              tel?    text  # optional
              @id     text  # required
            }
            Someone we can reach.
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
            Any number of results: `tel`. Exact type: `book.tel`.
            tel {
              text()
              @kind?  "home" | "work"  # optional
            }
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
            Sequence type: `xs:integer`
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
            Any number of results: `person`. Exact type: `book.person[tel]`.
            person {
              name          # exactly one
              email*  text  # any number
              tel     text  # exactly one
              @id     ID    # required
            }
            Someone we can reach.
        "#]],
    );
    check(
        "@contacts\nquery q = //tel[@ki$0nd = 'home']",
        expect![[r#"
            «@kind»
            Selects `@kind`. Exact type.
            @kind  "home" | "work"
        "#]],
    );
    check(
        "@people\nquery q = //tel/preceding-sib$0ling::*[1]/..",
        expect![[r#"
            «preceding-sibling::*»
            Any number of results: `email` or `name`. Exact type: `Name | Email`.
            email  text
            name   { first, last }
            `preceding-sibling::` The earlier children of the same parent, nearest first.
        "#]],
    );
    check(
        "@people\nquery q = count(//tel $0| //email)",
        expect![[r#"
            «//tel | //email»
            Selects `email` or `tel`. Exact type: `Email | Tel`.
            email  text
            tel    text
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
            person {
              name          # exactly one
              email*  text  # any number
              tel     text  # exactly one
              @id     text  # required
            }
            Exact type.
        "#]],
    );
    check(
        "@people\nquery q = for $p$0 in //person[email] return $p/name",
        expect![[r#"
            «p»
            Selects `person`. Exact type: `person{@id, Name, Email+, Tel?}`.
            person {
              name          # exactly one
              email+  text  # one or more
              tel?    text  # optional
              @id     text  # required
            }
            Someone we can reach.
        "#]],
    );
    check(
        "@people\nquery q = for $p in //person[email] return $p$0/name",
        expect![[r#"
            «p»
            Selects `person`. At most the type `person{@id, Name, Email+, Tel?}`, as a variable is not analysed exactly.
            person {
              name          # exactly one
              email+  text  # one or more
              tel?    text  # optional
              @id     text  # required
            }
            Someone we can reach.
        "#]],
    );
    check(
        "@people\nrule r = person/*[?x][last()] -> person/end[?x$0]",
        expect![[r#"
            «x»
            x: Name | Email | Tel
            email  text
            name   { first, last }
            tel    text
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
            email { text }
            Exact type. Can match a document in more than one way.
        "#]],
    );
    check(
        "@people\nmatch m$0 = contacts{anyone as first, any}",
        expect![[r#"
            «m»
            first: Person
            person {
              name          # exactly one
              email*  text  # any number
              tel?    text  # optional
              @id     text  # required
            }
            Exact type. Matches a document in at most one way.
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
            The type `book.person`:
            person {
              name          # exactly one
              email*  text  # any number
              tel?    text  # optional
              @id     ID    # required
            }
            Someone we can reach.
        "#]],
    );
    check(
        "@contacts\ntype T = pers$0on{any}",
        expect![[r#"
            «person»
            In the input:
            person {
              name          # exactly one
              email*  text  # any number
              tel?    text  # optional
              @id     ID    # required
            }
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
            Sequence type: `xs:integer`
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
            At least one result: `version`. Wildcard content may add more. Exact type: `s.version`.
            version { text }
        "#]],
    );
}

#[test]
fn types_from_samples_say_so() {
    check(
        "@samples\nquery q$0 = //name",
        expect![[r#"
            «q»
            At least one result: `name`. The input's type is learned from the samples. Exact type.
            name {
              first  text  # exactly one
              last   text  # exactly one
            }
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
            Exactly one result for each context node: `first`. Exact type: `s.first`.
            first { text }
            Sequence type: `element()`
        "#]],
    );
    check(
        &template("<variable name='t' select='tel[@kind]'/><copy-of select='$$0t'/>"),
        expect![[r#"
            «t»
            Selects `tel`. At most this type, as a variable is not analysed exactly.
            tel {
              text()
              @kind   "home" | "work"  # required
            }
            Sequence type: `element(tel)?`
        "#]],
    );
    check(
        &template("<copy-of select='document(1)/te$0l'/>"),
        expect![[r#"
            «tel»
            Gives `tel` of another tree that is like the input.
            This rests on an assumption. This document is not known.
            Sequence type: `element(tel)*`
        "#]],
    );
    check(
        "//- a.xsl\n<stylesheet @xsl><template match='per$0son[tel]'/></stylesheet>",
        expect![[r#"
            «person»
            Selects `person`. Exact type: `s.person[tel]`.
            person {
              name          # exactly one
              email*  text  # any number
              tel     text  # exactly one
              @id     ID    # required
            }
            Sequence type: `element(person)*`
            Someone we can reach.
        "#]],
    );
}

const ORDERS: &str = r#"//- s.xsd
<x:schema xmlns:x="http://www.w3.org/2001/XMLSchema">
<x:element name="line" type="Line" nillable="true"/>
<x:element name="date" type="x:date"/>
<x:complexType name="Line"><x:sequence>
  <x:element name="id" type="x:string"><x:annotation><x:documentation>
    Of the &lt;code>line&lt;/code>.</x:documentation></x:annotation></x:element>
  <x:element ref="date" minOccurs="0"><x:annotation><x:documentation>When it is due.</x:documentation></x:annotation></x:element>
  <x:choice><x:element name="part" maxOccurs="5"><x:complexType><x:sequence>
    <x:element name="id" type="x:string"><x:annotation><x:documentation>Of the part.</x:documentation></x:annotation></x:element>
  </x:sequence><x:attribute name="paid" type="x:boolean" use="required"/></x:complexType></x:element>
  <x:element name="note" type="x:string"/></x:choice>
</x:sequence></x:complexType>
</x:schema>
//- main.pleach
schema s = "s.xsd"
input s.line
"#;

#[test]
fn an_xsd_shows_content_and_datatypes() {
    check(
        &format!("{ORDERS}query q = /li$0ne"),
        expect![[r#"
        «line»
        Exactly one result: `line`. Exact type: `s.line`.
        line {
          id?    text     # optional
          date?  xs:date  # optional
          part*           # at most 5
          note?  text     # optional
        }
    "#]],
    );
    check(
        &format!("{ORDERS}query q = /li$0ne[note]"),
        expect![[r#"
        «line»
        At most one result: `line`. Exact type: `s.line[note]`.
        line {
          id     text     # exactly one
          date?  xs:date  # optional
          note   text     # exactly one
        }
    "#]],
    );
    check(
        &format!("{ORDERS}query q = /line/da$0te"),
        expect![[r#"
        «date»
        At most one result: `date`. Exact type: `s.date`.
        date { xs:date }
        When it is due.
    "#]],
    );
    check(
        &format!("{ORDERS}query q = /line/$0*"),
        expect![[r#"
            «*»
            Any number of results: `date`, `id`, `note` or `part`. Exact type.
            date  xs:date
            id    text
            note  text
            part  { id, @paid }
        "#]],
    );
    check(
        &format!("{ORDERS}query q = //part/@$0*"),
        expect![[r#"
            «@*»
            Any number of results: `@paid`. Exact type.
            @paid  xs:boolean
        "#]],
    );
    check(
        &format!("{ORDERS}type T = s.Li$0ne"),
        expect![[r#"
        «Line»
        The type `s.Line`:
        s.Line {
          id     text     # exactly one
          date?  xs:date  # optional
          part*           # at most 5
          note?  text     # optional
        }
    "#]],
    );
}

#[test]
fn a_local_element_has_its_own_documentation() {
    check(
        &format!("{ORDERS}query q = /line/i$0d"),
        expect![[r#"
        «id»
        At most one result: `id`. Exact type: `s.Line.id`.
        id { text }
        Of the `line`.
    "#]],
    );
    check(
        &format!("{ORDERS}query q = //part/i$0d"),
        expect![[r#"
        «id»
        Any number of results: `id`. Exact type: `s.part.id`.
        id { text }
        Of the part.
    "#]],
    );
    check(
        &format!("{ORDERS}query q = //i$0d"),
        expect![[r#"
        «id»
        Any number of results: `id`. Exact type: `s.id`.
        id { text }
        The first of 2 declarations says:
        Of the part.
    "#]],
    );
}

fn with_dtd(dtd: &str, query: &str) -> String {
    format!("//- a.dtd\n{dtd}\n//- main.pleach\nschema s = 'a.dtd'\ninput s.r\nquery q$0 = {query}")
}

#[test]
fn a_parent_is_narrowed_by_the_child_that_led_to_it() {
    check(
        "@contacts\nquery q$0 = //tel/..",
        expect![[r#"
        «q»
        Any number of results: `person`. Exact type: `book.person[tel]`.
        person {
          name          # exactly one
          email*  text  # any number
          tel     text  # exactly one
          @id     ID    # required
        }
        Someone we can reach.
    "#]],
    );
}

#[test]
fn a_datatype_is_named_and_is_no_condition() {
    let dtd = "<!ELEMENT r EMPTY><!ATTLIST r to IDREF #REQUIRED k (a | b | c) #IMPLIED>";
    check(
        &with_dtd(dtd, "/r/@to"),
        expect![[r#"
        «q»
        Exactly one result: `@to`. Exact type.
        @to  IDREF
    "#]],
    );
    check(
        &with_dtd(dtd, "/r[@k != 'a']"),
        expect![[r#"
            «q»
            At most one result: `r`. Exact type: `s.r[@k != "a"]`.
            r {  # no children
              @to  IDREF      # required
              @k   "b" | "c"  # required
            }
        "#]],
    );
}

#[test]
fn long_lists_are_cut_short_and_intersections_avoided() {
    let names: Vec<_> = (0..150).map(|number| format!("inline{number}")).collect();
    let mut dtd = format!("<!ELEMENT r (title, ({})*, r*)>", names.join("|"));
    dtd += "<!ELEMENT title (#PCDATA | inline0)*>";
    for name in &names {
        dtd += &format!("<!ELEMENT {name} (#PCDATA)><!ATTLIST r {name} CDATA #IMPLIED>");
    }
    check(
        &with_dtd(&dtd, "//r[title = 'M']"),
        expect![[r#"
        «q»
        Any number of results: `r`. At most the type `s.r[title = "M"]`, as the string value of mixed content is not analysed exactly.
        r {
          title, inline0*, inline1*, inline2*, inline3*, inline4*, inline5*, inline6*,
          inline7*, inline8*, inline9*, inline10*, inline11*, inline12*, inline13*,
          inline14*, inline15*, inline16*, inline17*, inline18*, inline19*, inline20*,
          inline21*, inline22*, inline23*, inline24*, inline25*, inline26*, inline27*,
          inline28*, inline29*, inline30*, inline31*, inline32*, inline33*, inline34*,
          inline35*, inline36*, inline37*, inline38*, inline39*, r*, … 110 more
          @inline0?, @inline1?, @inline2?, @inline3?, @inline4?, @inline5?, @inline6?,
          @inline7?, @inline8?, @inline9?, @inline10?, @inline11?, @inline12?,
          @inline13?, @inline14?, @inline15?, @inline16?, @inline17?, … 132 more
        }
    "#]],
    );
    check(
        &with_dtd(&dtd, "//*"),
        expect![[r#"
            «q»
            At least one result: 152 kinds of element. Exact type: `s`.
            inline0, inline1, inline10, inline11, inline12, inline13, inline14,
            inline15, inline16, inline17, inline18, inline19, inline2, inline20,
            inline21, inline22, inline23, inline24, inline25, inline26, inline3,
            inline4, inline5, inline6, inline7, inline8, inline9, r, title, … 123 more
        "#]],
    );
}

#[test]
fn a_named_pattern_has_the_types_that_matches_give_it() {
    let pattern = "@people\npattern R = person{Name, any as re$0st}\n";
    check(
        &format!("{pattern}match m = contacts{{any, R, any}}"),
        expect![[r#"
            «rest»
            rest: Email*, Tel?
            email  text
            tel    text
            Exact type.
        "#]],
    );
    check(
        pattern,
        expect![[r#"
        «rest»
        rest: any
        That is all that the pattern allows, as no match in this file uses it.
    "#]],
    );
}

#[test]
fn an_alias_shows_what_it_comes_to() {
    check(
        "@people\ntype A = Tel\ntype B$0 = A",
        expect![[r#"
        «B»
        type B = A
        type Tel = tel{text}
    "#]],
    );
    check(
        "@contacts\ntype B$0 = book.tel",
        expect![[r#"
        «B»
        type B = book.tel
        tel {
          text()
          @kind?  "home" | "work"  # optional
        }
    "#]],
    );
}

#[test]
fn operators_explain_themselves() {
    check(
        "type T = a{}$0!",
        expect![[r#"
        «!»
        a{@id, P}!
        The element is closed: it has no attributes but those that are named. Without `!` it may have any others.
    "#]],
    );
    check(
        "type T = a$0{= any}",
        expect![[r#"
        «{»
        a{= P}
        `P` sees every child. Without `=`, comments, processing instructions and whitespace-only text are skipped.
    "#]],
    );
    check(
        "$0input anyone",
        expect![[r#"
        «input»
        input T
        The type of the root element of the documents that this file is about.
    "#]],
    );
}

#[test]
fn names_and_long_translations_are_links() {
    let fixture = Fixture::new("@people\nquery q$0 = //tel/preceding::email/ancestor::person[tel]");
    let hover = fixture.ide.hover(fixture.file, fixture.offset, HoverOptions { translation: true });
    let markdown = hover.unwrap().markup.markdown(&|target| match target {
        crate::Target::Place(place) => Some(fixture.text()[place.range].to_owned()),
        crate::Target::View(view, _) => Some(format!("{view:?}")),
    });
    expect![[r#"
        Any number of results: [`person`](person). Exact type: `person{@id, Name, Email+, Tel}`. See [`Name`](Name), [`Email`](Email), [`Tel`](Tel).

        ```pleach
        person {
          name          # exactly one
          email+  text  # one or more
          tel     text  # exactly one
          @id     text  # required
        }
        ```

        ---

        Someone we can reach.

        ---

        As a pattern it takes 8 lines. Use the action [“Show the path as a pattern”.](Pattern)"#]].assert_eq(&markdown);
}

const FLOW: &str = r#"//- a.xsl
<stylesheet @xsl>
<template match="person">
  <call-template name="show"><with-param name="what" select="email | tel"/></call-template>
  <variable name="rows"><element name="row" namespace=""><attribute name="n"/></element></variable>
  <copy-of select="$rows/row"/>
</template>
<template name="show"><param name="what"/><copy-of select="$what"/></template>
</stylesheet>"#;

#[test]
fn stylesheets_show_what_flows_to_a_place() {
    let at = |before: &str| FLOW.replacen(before, &format!("{before}$0"), 1);
    check(
        &at("<param name=\"wh"),
        expect![[r#"
            «what»
            Is given `email` or `tel` of the input.
            Sequence type: `element()*`
        "#]],
    );
    check(
        &at("<template name=\"sh"),
        expect![[r#"
            «show»
            Runs on `person` of the input.
            Writes `(email | tel)*`.
        "#]],
    );
    check(
        &at("<variable name=\"ro"),
        expect![[r#"
            «rows»
            Holds a document node of a temporary tree.
            That holds `row` and a text node.
            Sequence type: `document-node()`
        "#]],
    );
    check(
        &at("$rows/r"),
        expect![[r#"
            «row»
            Gives `row` of a temporary tree.
            That holds `@n` and a text node.
            Sequence type: `element(row)*`
        "#]],
    );
    check(
        &at("select=\"$wh"),
        expect![[r#"
            «what»
            Selects `email` or `tel`. At most this type, as a variable is not analysed exactly.
            email  text
            tel    { text(), @kind? }
            Sequence type: `element()*`
        "#]],
    );
}

#[test]
fn a_rule_says_whether_it_keeps_documents_valid() {
    let verdict = |rule: &str| {
        let fixture =
            Fixture::new(&format!("input a{{(b{{text}} | c{{text}})*}}\nrule r$0 = {rule}"));
        let options = HoverOptions { translation: false };
        let text = fixture.ide.hover(fixture.file, fixture.offset, options).unwrap().markup.plain();
        text.lines().last().unwrap().to_owned()
    };
    assert_eq!(verdict("b[?x] -> c[?x]"), "This rule is proved to keep documents valid.");
    assert_eq!(verdict("b[?x] -> d[?x]"), "This rule can make a valid document invalid.");
    assert_eq!(verdict("b/text()[?x] -> b"), "Whether this rule keeps documents valid is unknown.");
}

#[test]
fn a_template_shows_what_it_writes() {
    check(
        r#"//- a.xsl
<stylesheet @xsl xmlns:h="urn:h"><template$0 match="person">
<h:li id="{@id}"><apply-templates select="name | email"/><for-each select="tel"><h:b/></for-each></h:li>
</template>
<template match="name"><h:span/></template><template match="email"><h:a/></template></stylesheet>"#,
        expect![[r#"
            «template»
            Runs on `person` of the input.
            Writes `h:li{@id, (h:a | h:span)+, h:b{}?}`.
        "#]],
    );
}
