use expect_test::{Expect, expect};

use super::CompletionKind;
use crate::fixture::{Fixture, apply, template};

/// Lists what is offered, but for the functions and keywords, which are counted.
fn check(fixture: &str, expect: Expect) {
    let fixture = Fixture::new(fixture);
    let Some(found) = fixture.ide.completions(fixture.file, fixture.offset, None) else {
        return expect.assert_eq("none");
    };
    let is_fixed = |kind| matches!(kind, CompletionKind::Function | CompletionKind::Keyword);
    let (fixed, named): (Vec<_>, Vec<_>) = found.items.iter().partition(|it| is_fixed(it.kind));
    let mut texts: Vec<_> = named.iter().map(|it| format!("{}{}", it.text, it.closer)).collect();
    match fixed.len() {
        0..4 => texts.extend(fixed.iter().map(|item| item.label.clone())),
        many => texts.push(format!("and {many} words")),
    }
    expect.assert_eq(&texts.join(" "));
}

/// Shows the last line after the item with this label is chosen.
fn check_choice(label: &str, fixture: &str, expect: Expect) {
    let fixture = Fixture::new(fixture);
    let found = fixture.ide.completions(fixture.file, fixture.offset, None).unwrap();
    let item = found.items.iter().find(|item| item.label == label).unwrap();
    let cursor = if item.closer.is_empty() { "" } else { "$0" };
    let text = apply(&fixture.text(), [(found.range, [&item.text, cursor, item.closer].concat())]);
    expect.assert_eq(text.lines().last().unwrap());
}

#[test]
fn a_carriage_return_ends_a_line() {
    check("query q = 1\r$0", expect!["and 14 words"]);
}

#[test]
fn only_what_can_match_there() {
    check("@contacts\nquery q = /$0", expect!["contacts and 13 words"]);
    check("@contacts\nquery q = //person/$0", expect!["name @id email tel and 14 words"]);
    check("@contacts\nquery q = //name//$0", expect!["first last and 14 words"]);
    check("@contacts\nquery q = //tel//$0", expect!["and 14 words"]);
    check("@contacts\nquery q = //tel//@$0", expect!["kind"]);
    check("@contacts\nquery q = //tel/@$0", expect!["kind"]);
    check("@contacts\nquery q = //email/following-sibling::$0", expect!["email tel text()"]);
    check("@contacts\nquery q = //last/ancestor::$0", expect!["contacts name person"]);
    check("@contacts\nquery q = //person[not(tel)]/child::$0", expect!["name email text()"]);
    check("@contacts\nquery q at //name = child::$0", expect!["first last text()"]);
    check("@contacts\nrule r = name/child::$0", expect!["first last text()"]);
}

#[test]
fn in_half_typed_source() {
    check("@contacts\nquery q = //name[$0\nquery r = /", expect!["first last $r and 52 words"]);
    check(
        "@contacts\nquery q = count(//person[tel and name/child::f$0",
        expect!["first last text()"],
    );
    check("@contacts\nquery = //name/child::$0/text()", expect!["first last text()"]);
}

#[test]
fn enumerated_values() {
    check("@contacts\nquery q = //tel[@kind = \"$0\"]", expect!["home work"]);
    check("@contacts\nquery q = //tel[@kind != 'h$0", expect!["home work"]);
    check("@contacts\nquery q = //tel/@kind['$0' = .]", expect!["home work"]);
    check("@contacts\ntype T = tel{@kind{\"$0\"}}", expect!["home work"]);
    check("@contacts\nquery q = //tel[@kind = 'home'$0]", expect!["and 11 words"]);
}

#[test]
fn in_patterns() {
    check(
        "@contacts\ntype N = name{any}\ntype T = person{$0}",
        expect!["book N T name{} @id email{} tel{} and 12 words"],
    );
    check("@contacts\ntype T = tel{@$0}", expect!["kind"]);
    check("@contacts\ntype T = name{f$0{any}}", expect!["first last"]);
    check("@contacts\ntype T = name{any}[child::$0]", expect!["first last text()"]);
    check_choice("book.tel", "@contacts\ntype T = book.$0", expect!["type T = book.tel"]);
    check("query q = /\nmatch m = a{any as x}\nassert typeof($0", expect!["q m.x"]);
}

#[test]
fn required_names_come_first_and_then_frequent_ones() {
    check("@contacts\nquery q = //person/$0", expect!["name @id email tel and 14 words"]);
    let files = "//- s.xml\n<r><a/><b k='1'/><c k='2' l=''><a/></c><c k='2'/><c k='3'/></r>
//- main.pleach\nsample 's.xml'\ninput r{(a{} | b{any} | c{any})*, (y{} | z{})?}!\n";
    check(&format!("{files}query q = /r/$0"), expect!["c a b y z and 14 words"]);
    check(
        "input r{(a{}, z{} | z{}, b{}), c{}?}!\nquery q = /r/$0",
        expect!["z a b c and 14 words"],
    );
}

#[test]
fn values_seen_in_the_samples() {
    check("@contacts\n@samples\nquery q = //person[@id = '$0']", expect!["ada alan grace"]);
    check(
        "@contacts\n@samples\nquery q = //name[last = $0]",
        expect![[r#""Hopper" "Lovelace" "Turing" first last and 52 words"#]],
    );
    check(
        "@contacts\n@samples\ntype T = first{$0}",
        expect![[r#""Ada" "Alan" "Grace" book T and 12 words"#]],
    );
    let files = "//- s.xml\n<r><b k='1'/><c k='2'/><c k='3'/><c k='3'/></r>\n//- main.pleach\n";
    check(&format!("{files}sample 's.xml'\nquery q = //c[@k = '$0']"), expect!["3 2"]);
}

#[test]
fn in_the_predicate_of_a_type() {
    check("@contacts\ntype T = book.name[child::$0]", expect!["first last text()"]);
    check("@contacts\ntype T = book.person[name/child::$0]", expect!["first last text()"]);
    check("@contacts\ntype T = book.person[tel/@kind = '$0']", expect!["home work"]);
    check("@contacts\nquery q = //person{any, tel{any}[@$0]}", expect!["kind"]);
    check("@contacts\ntype T = book.name[child::$0", expect!["first last text()"]);
    // The input knows nothing of these types.
    check("type A = a{B?, c{}}\ntype B = b{d{}}\ntype T = A[child::$0]", expect!["c b text()"]);
    check("@contacts\ntype A = a{b{d{}}}\ntype T = A[b/child::$0]", expect!["d text()"]);
}

#[test]
fn in_the_value_of_an_attribute() {
    let types = "@contacts\ntype Kind = 'home'\ntype N = name{'x'}\n";
    check(
        &format!("{types}type T = tel{{@kind{{$0}}, any}}"),
        expect![[r#""home" "work" Kind text token"#]],
    );
    check(
        &format!("{types}type T = tel{{@kind{{'home' | $0}}}}"),
        expect![[r#""home" "work" Kind text token"#]],
    );
    check("@contacts\nquery q = //tel/@kind{$0}", expect![[r#""home" "work" text token"#]]);
}

#[test]
fn on_the_right_side_of_a_rule() {
    check("@contacts\nrule r = name[?n] -> name[?n]/child::$0", expect!["first last text()"]);
    check("@contacts\nrule r = name[?n] -> *[?n]/child::$0", expect!["first last text()"]);
    check("@contacts\nrule r = email[?e] -> child::$0", expect!["name email tel text()"]);
    check("@contacts\nrule r = email[?e] -> wrapper/tel[?e][@$0]", expect!["kind"]);
    check("@contacts\nrule r = tel[?t] -> tel[?t]/@kind[. = '$0']", expect!["home work"]);
}

#[test]
fn a_prefix_of_the_schema_is_declared() {
    let fixture = Fixture::new(
        "//- a.rnc\nnamespace c = 'urn:c'\nstart = element c:a { element c:b { empty } }
//- main.pleach\nschema s = 'a.rnc'\ninput s\nquery q = /*/$0",
    );
    let found = fixture.ide.completions(fixture.file, fixture.offset, None).unwrap();
    let item = found.items[0].clone();
    let text = apply(&fixture.text(), [item.declaration.unwrap(), (found.range, item.text)]);
    assert_eq!(text, "schema s = 'a.rnc'\nnamespace c = \"urn:c\"\ninput s\nquery q = /*/c:b");
}

#[test]
fn variables() {
    check("param p\nquery one = /\nquery q = for $x in /, $y in $$0 return 1", expect!["x p one"]);
    check("rule r = a[?x]/b[?y] -> c[?$0]", expect!["x y"]);
}

#[test]
fn many_queries_wait_for_their_dollar() {
    let queries: String = (0..100).map(|number| format!("query q{number} = /\n")).collect();
    for (typed, listed) in [("", 20), ("$", 100)] {
        let fixture = Fixture::new(&format!("{queries}query last = {typed}$0"));
        let items = fixture.ide.completions(fixture.file, fixture.offset, None).unwrap().items;
        assert_eq!(items.iter().filter(|it| it.kind == CompletionKind::Variable).count(), listed);
    }
}

#[test]
fn keywords() {
    check_choice("query", "type T = a{}\nqu$0", expect!["query "]);
    check_choice("and", "query q = //a[b $0]", expect!["query q = //a[b and ]"]);
    check("pattern P = a{} $0", expect!["as"]);
    check("# in a comm$0", expect!["none"]);
}

#[test]
fn the_whole_word_is_replaced() {
    check_choice(
        "person",
        "@contacts\nquery q = /contacts/pe$0rsno/name",
        expect!["query q = /contacts/person/name"],
    );
    check_choice("count", "query q = cou$0", expect!["query q = count($0)"]);
    check_choice("count", "query q = cou$0(/)", expect!["query q = count(/)"]);
}

#[test]
fn namespaces() {
    let types = "//- t.pleach\nnamespace \"urn:x\"\ntype R = r{a{}!}!\n//- main.pleach\n";
    let main = format!("{types}import \"t.pleach\"\ninput R\n");
    check(&format!("{main}query q = /*/child::$0"), expect!["*:a text()"]);
    check_choice(
        "x:a",
        &format!("{main}namespace x = 'urn:x'\nquery q = /*/x:$0"),
        expect!["query q = /*/x:a"],
    );
}

#[test]
fn file_names() {
    let files = "//- lib/a.pleach\n//- lib/b.xsd\n//- main.pleach\n";
    check(&format!("{files}schema s = \"$0\""), expect!["contacts.dtd lib/"]);
    check_choice(
        "a.pleach",
        &format!("{files}import \"lib/$0x\""),
        expect![[r#"import "lib/a.pleach""#]],
    );
}

#[test]
fn names_come_with_their_documentation() {
    let fixture = Fixture::new("@contacts\nquery q = /contacts/$0");
    let found = fixture.ide.completions(fixture.file, fixture.offset, Some('/')).unwrap();
    assert_eq!(found.items[0].documentation.as_ref().unwrap().plain(), "Someone we can reach.");
    assert_eq!((found.items.len(), found.is_partial), (1, true));
}

#[test]
fn a_trigger_that_ends_something_offers_nothing() {
    for (source, trigger) in [("query q = 'a'$0", '\''), ("query q = .$0", '.')] {
        let fixture = Fixture::new(source);
        assert_eq!(fixture.ide.completions(fixture.file, fixture.offset, Some(trigger)), None);
    }
}

#[test]
fn in_a_stylesheet() {
    check(
        &template("<param name='p'/><value-of select='$0'/>"),
        expect!["name @id email tel $p and 281 words"],
    );
    check(
        &template("<for-each select='tel'><a href='{@$0}' xmlns=''/></for-each>"),
        expect!["kind"],
    );
    check(&template("<if test=\"1 &lt; 2 and tel/@kind = '$0'\"/>"), expect!["home work"]);
    check(&template("<value-of select=\"name/child::$0"), expect!["first last text()"]);
    check(&template("<value-of $0/>"), expect!["none"]);
    let with_entity = template("<value-of select='&e;$0'/>")
        .replace("<stylesheet", "<!DOCTYPE stylesheet [<!ENTITY e 'name/first'>]><stylesheet");
    check(&with_entity, expect!["none"]);
}

#[test]
fn stylesheets_offer_what_flows_to_a_place() {
    let tree = "<variable name='v'><element name='row' namespace=''><attribute name='n'/></element></variable>";
    check(&template(&format!("{tree}<copy-of select='$v/$0'/>")), expect!["row and 14 words"]);
    check(&template(&format!("{tree}<copy-of select='$v/row/$0'/>")), expect!["@n and 14 words"]);
    check(
        &template(&format!("{tree}<copy-of select='($v | name)/$0'/>")),
        expect!["first last row and 14 words"],
    );
    check(
        "//- a.xsl\n<stylesheet @xsl><template match='person'>\
         <call-template name='t'><with-param name='p' select='name'/></call-template></template>\
         <template name='t'><param name='p'/><copy-of select='$p/$0'/></template></stylesheet>",
        expect!["first last and 14 words"],
    );
}

#[test]
fn the_output_schema_says_what_can_be_written() {
    let page = |body: &str| {
        format!(
            "//- pleach.toml\n[[input]]\nfiles = '*.xsl'\noutput = 'page.dtd'
//- page.dtd\n<!ELEMENT page (title, (para | list)*)> <!ELEMENT title (#PCDATA)> <!ELEMENT list (para+)>
<!ELEMENT para (#PCDATA)> <!ATTLIST list kind (plain | numbered) #IMPLIED name ID #REQUIRED>
//- a.xsl\n<x:stylesheet version='1.0' xmlns:x='http://www.w3.org/1999/XSL/Transform'>
<x:template match='/'>{body}</x:template></x:stylesheet>"
        )
    };
    check(&page("<$0"), expect!["list page para title"]);
    check(&page("<page><$0</page>"), expect!["title"]);
    check(&page("<page><title/><x:if test='a'><p$0</x:if></page>"), expect!["list para title"]);
    check(&page("<list><x:element name='$0'/></list>"), expect!["para"]);
    check(&page("<list $0></list>"), expect![[r#"name="" kind="""#]]);
    check(&page("<list name='a' k$0></list>"), expect![[r#"kind="""#]]);
    check(&page("<list kind='$0'/>"), expect!["numbered plain"]);
    check(&page("<list><x:attribute name='$0'/></list>"), expect!["name kind"]);
    check(&page("<list>some $0</list>"), expect!["none"]);
}
