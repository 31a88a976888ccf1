use expect_test::expect;

use super::{check_errors, check_problems, check_types, schema, source};

const CARDS: &str = r#"
default namespace = "urn:c"
namespace x = "urn:x"
start = element cards { card* }
## One person.
card = element card {
  (attribute name { text } | name),
  (attribute kind { "home" | "work" }, attribute rank { xsd:int { minInclusive = "1" } }?)?,
  attribute x:* { text }*,
  (mail+ & note?)
}
name = element name { xsd:token - "nobody" }
mail = element mail { list { xsd:anyURI+ } }
note = element note { mixed { element * - x:* { empty }* } }
"#;

#[test]
fn a_choice_between_an_attribute_and_an_element_is_multiplied_out() {
    check_types(
        &[("a.rnc", CARDS)],
        expect![[r#"
        s = s.cards
        s.cards = cards{s.card*}!
        s.card = card{@name, (@kind{token("home" | "work")}, @rank?)?, @x:*?, interleave(s.mail+, s.note?)}! | card{(@kind{token("home" | "work")}, @rank?)?, @x:*?, s.name, interleave(s.mail+, s.note?)}!
        s.name = name{text}!
        s.mail = mail{text}!
        s.note = note{(text() | s.any)*}!
        s.any = *{}! - x:*{any}
    "#]],
    );
    let types = schema(&[("a.rnc", CARDS)]).types("s", None).unwrap();
    let card = &types.declarations("s.card")[0];
    assert_eq!(
        (card.place.line_column(), card.documentation.as_deref()),
        ((6, 16), Some("One person."))
    );
}

#[test]
fn errors_say_what_was_expected() {
    let documents = [
        "<cards xmlns='urn:c'><card name='a'><note>x<b/></note><mail>a b</mail></card></cards>",
        "<cards xmlns='urn:c'><card><mail>a</mail></card><card rank='0' name=''><mail/></card></cards>",
        "<cards xmlns='urn:c'><card><name>nobody</name><note/><note/></card></cards>",
        "<cards/>",
    ];
    check_errors(
        &schema(&[("a.rnc", CARDS)]),
        &documents,
        expect![[r#"
        valid
        invalid
          mail: `card` needs `name` before `mail`
          card: `card` needs the attribute `kind`
          rank: "0" is not a valid value for `rank`; expected a value of at least 1
          mail: "" is not a valid value for `mail`; expected a list with the right number of items, each a valid `anyURI`
        invalid
          name: "nobody" is not a valid value for `name`
          note: `note` is not allowed here in `card`; expected `mail`
        invalid
          cards: `cards` cannot be the root; it is in no namespace, but the schema's `cards` is in the namespace `urn:c`
    "#]],
    );
}

#[test]
fn content_decides_between_declarations_of_one_name() {
    let files = [(
        "a.rnc",
        "start = element r { (one, element x { empty }) | (two, element y { empty }) }\none = element a { xsd:int }\ntwo = element a { element b { empty } }",
    )];
    check_types(
        &files,
        expect![[r#"
        s = s.r
        s.r = r{s.one, s.x | s.two, s.y}!
        s.one = a{text}!
        s.x = x{}!
        s.two = a{s.b}!
        s.y = y{}!
        s.b = b{}!
        s.a = s.one | s.two
    "#]],
    );
    check_errors(
        &schema(&files),
        &["<r><a>1</a><x/></r>", "<r><a><b/></a><y/></r>", "<r><a>1</a><y/></r>"],
        expect![[r#"
            valid
            valid
            invalid
              y: `y` is not allowed here in `r`; expected `x`
        "#]],
    );
}

#[test]
fn both_syntaxes_include_override_and_combine_alike() {
    let base = (
        "base.rnc",
        "start = element r { item* }\nitem = element a { empty }\nold = element old { empty }\nitem |= old",
    );
    let compact = "include 'base.rnc' { old = element new { empty } }\nitem |= element b { text }";
    let xml = "<grammar xmlns='http://relaxng.org/ns/structure/1.0'>
        <include href='base.rnc'><define name='old'><element name='new'><empty/></element></define></include>
        <define name='item' combine='choice'><element name='b'><text/></element></define></grammar>";
    check_types(
        &[("a.rnc", compact), base],
        expect![[r#"
        s = s.r
        s.r = r{s.item*}!
        s.a = a{}!
        s.new = new{}!
        s.b = b{text}!
        s.item = s.a | s.new | s.b
    "#]],
    );
    let types = |main| source(&schema(&[main, base]).types("s", None).unwrap());
    assert_eq!(types(("a.rnc", compact)), types(("a.rng", xml)));
}

#[test]
fn mistakes_are_located() {
    let cases = [
        "start = element a { b, c | d }",
        "start = element a { “x” }",
        "start = element a { itme }\nitem = text\nitem = empty",
        "start = element a { loop }\nloop = loop?",
        "start = element a { xsd:intt }",
        "element a { attribute k { text }, attribute k { text }? }",
        "element a { xsd:int, element b { empty } }",
        "include 'a.rnc'",
        "include 'gone.rnc'",
        "item = text",
        "element a {",
    ];
    let all: String =
        cases.iter().map(|it| super::problems(&super::load_files(&[("a.rnc", it)]))).collect();
    expect![[r#"
        a.rnc:1:26: `,` and `|` cannot be mixed without parentheses
        a.rnc:1:21: this is a typographic quote; write `"`
        a.rnc:3:1: `item` is defined twice; say how to combine the two
        a.rnc:1:21: `itme` is not defined; did you mean `item`?
        a.rnc:2:8: `loop` refers to itself without an element in between
        a.rnc:1:21: there is no datatype `intt`; did you mean `int`?
        a.rnc:1:9: the attribute `k` can occur twice here
        a.rnc:1:9: data cannot be repeated, or stand beside other content; use `list` or `text`
        a.rnc:1:9: `a.rnc` includes itself, by way of this reference
        a.rnc:1:9: cannot find `gone.rnc`; put it at `gone.rnc`, or map it to a local copy in an XML catalog named by `XML_CATALOG_FILES`
        a.rnc:1:1: this grammar has no `start`; name the schema that includes it
        a.rnc:1:12: expected a pattern, but found the end of the file
    "#]].assert_eq(&all);
    check_problems(
        &[(
            "a.rng",
            "<element xmlns='http://relaxng.org/ns/structure/1.0' name='a'>\n<optionl/></element>",
        )],
        expect![[r#"
            a.rng:2:2: `optionl` is not a pattern; did you mean `optional`?
        "#]],
    );
}
