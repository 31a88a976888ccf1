//! The advice for a dead step, held against what the checker says once it is taken.

use expect_test::expect;
use fastrand::Rng;

use super::{Fixture, check};
use crate::{Code, Diagnostic, Fix};

const ORDERS: &str = r#"type Order = order{@id, Sec+, qty{(text() | note{qty{}?})*}!}!
type Sec = sec{@kind{"a" | "b"}?, title{text}!, Sec*, (tr{th{}!}! | td{q{}!}!)?}!
input Order
"#;

#[test]
fn the_likeliest_mend_keeps_the_meaning() {
    let queries = r#"query a at /order/qty = qty
query b at /order/qty = qty[note]/note
query c at //title = preceding-sibling::sec[1]/title
query d at //title = @kind
query e = //tr/following-sibling::title
query f = //sec/tx/q
query g = //td/p
query h = //sec[@kind = "c"]
query i = //title/text
query j = /order/title/th
"#;
    check(
        &format!("{ORDERS}{queries}"),
        expect![[r#"
        warning never-matches at «qty»: `qty` never matches here. A `qty` holds `note`. The context is `qty` already: write `.`
          -> query a at /order/qty = .
        warning never-matches at «qty»: `qty` never matches here. A `qty` holds `note`. The context is `qty` already: write `self::node()`
          -> query b at /order/qty = self::node()[note]/note
        warning never-matches at «preceding-sibling::sec»: `preceding-sibling::sec` never matches here. No element precedes a `title`. Did you mean `../preceding-sibling::sec`?
          -> query c at //title = ../preceding-sibling::sec[1]/title
        warning never-matches at «@kind»: `@kind` never matches here. A `title` has no attributes. Did you mean `../@kind`?
          -> query d at //title = ../@kind
        warning never-matches at «following-sibling::title»: `following-sibling::title` never matches here. No element follows a `tr`. Did you mean `preceding-sibling::title`?
          -> query e = //tr/preceding-sibling::title
        warning never-matches at «tx»: `tx` never matches here. A `sec` holds `sec`, `td`, `title` and `tr`. Did you mean `td`?
          -> query f = //sec/td/q
        warning never-matches at «p»: `p` never matches here. A `td` holds `q`. Did you mean `q`?
          -> query g = //td/q
        warning never-matches at «"c"»: `"c"` never matches here. The values are `"a"` and `"b"`. Did you mean `"a"`?
          -> query h = //sec[@kind = "a"]
        warning never-matches at «text»: `text` never matches here. A `title` holds no elements. Did you mean `text()`?
          -> query i = //title/text()
        warning never-matches at «title»: `title` never matches here. An `order` holds `qty` and `sec`
    "#]],
    );
}

#[test]
fn many_kinds_of_context_node_are_not_named() {
    check(
        &format!("{ORDERS}query a = //sec/*/self::qty"),
        expect![[r#"
        warning never-matches at «self::qty»: `self::qty` never matches here
    "#]],
    );
}

#[test]
fn a_contradiction_is_blamed_on_its_predicate() {
    let queries = "query a = //sec[not(tr)][title]/tr
query b = //sec[not(sec)][sec/title]
query c = //sec[last()]/following-sibling::sec
query d at //sec[not(tr)] = tr
";
    check(
        &format!("{ORDERS}{queries}"),
        expect![[r#"
        warning always-true at «title»: `title` is always true here. It filters nothing. Remove the predicate
          -> query a = //sec[not(tr)]/tr
        warning never-matches at «tr»: `tr` never matches here. `not(tr)` rules it out
        warning never-matches at «sec»: `sec` never matches here. `not(sec)` rules it out
        hint position-per-parent at «[last()]»: `[last()]` counts within each parent. So there can be several results. To count in the whole result, write `(//sec)[last()]`
          -> query c = (//sec)[last()]/following-sibling::sec
        warning never-matches at «following-sibling::sec»: `following-sibling::sec` never matches here. `last()` rules it out
        warning never-matches at «tr»: `tr` never matches here. Such a `sec` holds `sec`, `td` and `title`
    "#]],
    );
}

#[test]
fn a_namespace_is_chosen_by_the_rest_of_the_path() {
    let source = r#"namespace a = "urn:a"
namespace b = "urn:b"
namespace c = "urn:c"
input r{a:ok{a:code{}}?, b:ok{b:yes{}}?, b:acl_object{}}
query one = //c:ok/b:yes
query both = //c:ok
query neither = /r/a:macos_object
"#;
    check(
        source,
        expect![[r#"
        warning never-matches at «c:ok»: `c:ok` never matches here. `ok` is in the namespace `urn:b`. Did you mean `b:ok`?
          -> query one = //b:ok/b:yes
        warning never-matches at «c:ok»: `c:ok` never matches here. `ok` is in the namespace `urn:a`. `ok` is in the namespace `urn:b`. Did you mean `a:ok`? Did you mean `b:ok`?
          -> query both = //a:ok
          -> query both = //b:ok
        warning never-matches at «a:macos_object»: `a:macos_object` never matches here. An `r` holds `a:ok`, `b:acl_object` and `b:ok`. The schema has this name nowhere
    "#]],
    );
}

const NAMES: [&str; 8] = ["a", "ab", "ba", "abc", "p:a", "p:ab", "q:a", "q:abc"];

fn schema(random: &mut Rng) -> String {
    let mut source = String::from("namespace p = 'urn:p'\nnamespace q = 'urn:q'\ninput T0\n");
    for index in 0..5 {
        let attribute = random.choice(["", "@a?, ", "@ab, "]).unwrap();
        let children = (0..random.usize(1..4))
            .map(|_| format!("T{}{}", random.u8(..5), random.choice(["?", "*"]).unwrap()));
        let children = children.collect::<Vec<_>>().join(", ");
        let name = random.choice(NAMES).unwrap();
        source += &format!("type T{index} = {name}{{{attribute}{children}}}!\n");
    }
    source
}

fn steps(random: &mut Rng) -> Vec<String> {
    const AXES: [&str; 8] =
        ["", "", "", "", "", "parent::", "following-sibling::", "preceding-sibling::"];
    let step = |_| match random.u8(..10) {
        0 => random.choice(["@a", "@ba", "*", "*[not(a)]"]).unwrap().to_owned(),
        _ => format!("{}{}", random.choice(AXES).unwrap(), random.choice(NAMES).unwrap()),
    };
    (0..3).map(step).collect()
}

fn dead(fixture: &mut Fixture, source: &str) -> Option<Diagnostic> {
    fixture.type_in(source);
    let all = fixture.all();
    assert!(all.iter().all(|it| it.severity != crate::Severity::Error), "{source}\n{all:?}");
    all.into_iter().find(|it| it.code == Code::NeverMatches)
}

fn applied(source: &str, fix: &Fix) -> String {
    let [(range, new)] = &fix.edits[..] else { panic!("{fix:?}") };
    format!("{}{new}{}", &source[..range.start().into()], &source[range.end().into()..])
}

/// A mend that moves the step revives the whole path. One that renames it revives that step.
#[test]
fn an_offered_mend_is_alive() {
    let (mut fixture, mut moved, mut renamed) = (Fixture::new(""), 0, 0);
    for mut random in (0..120).map(Rng::with_seed) {
        let types = schema(&mut random);
        for _ in 0..20 {
            let path = steps(&mut random)[..random.usize(1..4)].join("/");
            let source = format!("{types}query x at //{} = {path}", random.choice(NAMES).unwrap());
            let Some(first) = dead(&mut fixture, &source) else { continue };
            let after = source.len() - usize::from(first.location.range.end());
            // The context is a path of its own.
            for fix in first.fixes.iter().filter(|_| after <= path.len()) {
                let mended = applied(&source, fix);
                let still_dead = dead(&mut fixture, &mended);
                let new = fix.edits[0].1.as_str();
                let is_renaming = NAMES.contains(&new) && !source[fix.edits[0].0].starts_with('@');
                // A path in a predicate answers only for itself.
                let is_inner = source[..fix.edits[0].0.start().into()].ends_with("not(");
                match still_dead {
                    Some(next) if is_renaming || is_inner => {
                        let start = usize::from(next.location.range.start());
                        assert!(start >= mended.len() - after, "{source}\n{fix:?}\n{next:?}");
                    }
                    Some(next) => panic!("{source}\n{fix:?}\n{next:?}"),
                    None if is_renaming => renamed += 1,
                    None => moved += 1,
                }
            }
        }
    }
    assert!(moved > 30 && renamed > 100, "{moved} steps were moved, and {renamed} renamed");
}

#[test]
fn a_missing_prefix_or_type_is_declared() {
    let source = r#"schema s = "a.xsd"  # ours

sample "a.xml"
## Of both.
query q = //c:b | //d:b | //e:b
type T = t{@kind{Kind}, Person}
--- a.xsd
<schema xmlns="http://www.w3.org/2001/XMLSchema" xmlns:c="urn:c" targetNamespace="urn:c"><element name="b"/></schema>
--- a.xml
<d:b xmlns:d="urn:d"/>"#;
    check(
        source,
        expect![[r#"
        error undefined-name at «c»: the prefix `c` is not bound. Declare `namespace c = "urn:c"`
          -> namespace c = "urn:c"
        error undefined-name at «d»: the prefix `d` is not bound. Declare `namespace d = "urn:d"`
          -> namespace d = "urn:d"
        error undefined-name at «e»: the prefix `e` is not bound. Bind it with `namespace e = "URI"`
        error undefined-name at «Kind»: there is no type or pattern `Kind`. Create `type Kind = text`
          -> type Kind = text
        error undefined-name at «Person»: there is no type or pattern `Person`. Create `type Person = person{any}`
          -> type Person = person{any}
    "#]],
    );
}

#[test]
fn definitions_on_one_cycle_are_solved_together() {
    check(
        "type A = B, a{} | c{}\ntype B = A, b{} | d{}",
        expect![[r#"
        error irregular at «B»: `A` reaches itself outside tail position: A → B → A. Change to the equal pattern `(d{}, a{} | c{}), (b{}, a{})*`
          -> type A = (d{}, a{} | c{}), (b{}, a{})*
    "#]],
    );
}

#[test]
fn an_optional_attribute_can_be_bound() {
    let source = "match m = r{@id? as i, (@a as x | @b as x)}
assert typeof(m.i) == @id?
assert typeof(m.x) == @a | @b";
    check(source, expect![""]);
}
