//! Inferred types as users read them, with counts and examples.

use expect_test::{Expect, expect};
use pleach_paths::{At, Precision, Search, View};

use crate::support::{CONTACTS, World};

fn check(source: &str, paths: &[&str], expect: Expect) {
    let world = World::new(source);
    let lines = paths.iter().map(|path| {
        let count = world.analysis().cardinality(&At::Document, &world.file.expr(path));
        format!("{path}  =>  {}  ({count:?})\n", world.show(&world.infer(path)))
    });
    expect.assert_eq(&lines.collect::<String>());
}

fn example(world: &World, path: &str) -> String {
    match world.analysis().example(&At::Document, &world.file.expr(path), View::Full) {
        Search::Found(example) => example.xml,
        other => format!("{other:?}"),
    }
}

#[test]
fn short_content_models() {
    let paths = [
        "/contacts/person/name/first",
        "//person[tel]",
        "//person[not(email)]",
        "//person[name]",
        "//person[email[2]]",
        "//person[@id = 'x']",
        "//person[name/first = 'Ada']",
        "/contacts[person/tel]",
        "//tel/..",
        "//email/following-sibling::*",
        "/*/person[1]/*[last()]",
        "//person/@id",
        "//first/text()",
        "//person{any, Tel}",
        "//person[contains(email, 'x')]",
        "//person/nmae",
        "/",
    ];
    check(
        CONTACTS,
        &paths,
        expect![[r#"
        /contacts/person/name/first  =>  first{text}  (AnyNumber)
        //person[tel]  =>  person{@id, Name, Email*, Tel}  (AnyNumber)
        //person[not(email)]  =>  person{@id, Name, Tel?}  (AnyNumber)
        //person[name]  =>  Person  (AnyNumber)
        //person[email[2]]  =>  person{@id, Name, Email^2.., Tel?}  (AnyNumber)
        //person[@id = 'x']  =>  person{@id{"x"}, Name, Email*, Tel?}  (AnyNumber)
        //person[name/first = 'Ada']  =>  person{@id, name{first{"Ada"}, last{text}}, Email*, Tel?}  (AnyNumber)
        /contacts[person/tel]  =>  contacts{Person*, person{@id, Name, Email*, Tel}, Person*}  (AtMostOne)
        //tel/..  =>  person{@id, Name, Email*, Tel}  (AnyNumber)
        //email/following-sibling::*  =>  Email | Tel  (AnyNumber)
        /*/person[1]/*[last()]  =>  Name | Email | Tel  (AtMostOne)
        //person/@id  =>  @id  (AnyNumber)
        //first/text()  =>  text()  (AnyNumber)
        //person{any, Tel}  =>  person{@id, Name, Email*, Tel}  (AnyNumber)
        //person[contains(email, 'x')]  =>  at most person{@id, Name, Email+, Tel?}  (AnyNumber)
        //person/nmae  =>  none  (Zero)
        /  =>  document-node(Contacts)  (ExactlyOne)
    "#]],
    );
}

#[test]
fn a_users_name_is_reused() {
    let source = format!("{CONTACTS}\ntype Callable = Person[tel]\ntype Way = Email | Tel");
    check(
        &source,
        &["//person[tel]", "//name/following-sibling::*"],
        expect![[r#"
        //person[tel]  =>  Callable  (AnyNumber)
        //name/following-sibling::*  =>  Way  (AnyNumber)
    "#]],
    );
}

#[test]
fn without_a_schema() {
    let paths = [
        "//a",
        "/*",
        "//a[b/c][not(@k)]",
        "//*[not(self::a)]",
        "//b/ancestor::a",
        "//c/b/ancestor::a",
        "//a[not(.//b)]//c",
        "//a[@k = 'x']/@k",
        "//a/@*",
        "//a[b[last()]/c]",
        "//a{b{}, any}",
        "//a/node()",
        "//b/preceding::a[1]",
    ];
    check(
        "",
        &paths,
        expect![[r#"
        //a  =>  a{any}  (AnyNumber)
        /*  =>  anyone  (ExactlyOne)
        //a[b/c][not(@k)]  =>  a{any}[not(@k) and b/c]  (AnyNumber)
        //*[not(self::a)]  =>  *{any} - a{any}  (AnyNumber)
        //b/ancestor::a  =>  a{any}[.//b]  (AnyNumber)
        //c/b/ancestor::a  =>  a{any}[.//c/b]  (AnyNumber)
        //a[not(.//b)]//c  =>  c{any}[not(.//b)]  (AnyNumber)
        //a[@k = 'x']/@k  =>  @k{"x"}  (AnyNumber)
        //a/@*  =>  @*  (AnyNumber)
        //a[b[last()]/c]  =>  a{any}[b[last()]/c]  (AnyNumber)
        //a{b{}, any}  =>  a{b{}, any}  (AnyNumber)
        //a/node()  =>  anyone | comment() | processing-instruction() | text()  (AnyNumber)
        //b/preceding::a[1]  =>  a{any}[not(.//a)]  (AnyNumber)
    "#]],
    );
}

#[test]
fn namespaces_are_told_apart() {
    let source = "namespace p = 'urn:p'\ninput r{(p:a{} | a{} | p:b{@p:k})*}";
    check(
        source,
        &["/r/p:*", "/r/*:a", "/r/a", "/r/*[namespace-uri() = 'urn:p']/@p:k"],
        expect![[r#"
        /r/p:*  =>  p:a{} | p:b{@p:k}  (AnyNumber)
        /r/*:a  =>  p:a{} | a{}  (AnyNumber)
        /r/a  =>  a{}  (AnyNumber)
        /r/*[namespace-uri() = 'urn:p']/@p:k  =>  @p:k  (AnyNumber)
    "#]],
    );
}

#[test]
fn examples_are_smallest() {
    let world = World::new(CONTACTS);
    let paths = [
        "/",
        "//tel",
        "//person[2]/email[2]",
        "//person[@id > 3][email = 'a&b']",
        "//tel/following-sibling::*",
    ];
    expect![[r#"
        <contacts/>
        <contacts><person id="x"><name><first/><last/></name><tel/></person></contacts>
        <contacts><person id="x"><name><first/><last/></name></person><person id="x"><name><first/><last/></name><email/><email/></person></contacts>
        <contacts><person id="4"><name><first/><last/></name><email>a&amp;b</email></person></contacts>
        Impossible
    "#]].assert_eq(&paths.map(|path| example(&world, path) + "\n").concat());
}

#[test]
fn large_counts_and_unordered_groups_are_not_unrolled() {
    let members: Vec<_> =
        (0..40).map(|n| format!("e{n}{{}}{}", if n % 2 == 0 { "?" } else { "" })).collect();
    let source = format!(
        "input r{{(a{{}}, b{{}})^0..1000000, c{{}}^1..1000000, all{{interleave({})}}}}",
        members.join(", ")
    );
    let world = World::new(&source);
    for path in ["//b", "//c[3]", "//all[e0][not(e2)]/e39"] {
        let inferred = world.analysis().with_budget(1_000_000).infer(
            &At::Document,
            &world.file.expr(path),
            View::Full,
        );
        assert_eq!((inferred.precision, inferred.empty), (Precision::Exact, false), "{path}");
    }
    assert!(world.infer("//all[not(e39)]").empty);
}

#[test]
fn past_the_budget_the_type_is_a_bound() {
    let world = World::new(CONTACTS);
    let path = world.file.expr("//person[tel][preceding::email][not(following::tel)]");
    let inferred = world.analysis().with_budget(2_000).infer(&At::Document, &path, View::Full);
    assert_eq!(world.show(&inferred), "too complex: Person");
    assert_eq!(
        world.analysis().with_budget(100).example(&At::Document, &path, View::Full),
        Search::TooComplex
    );
}

#[test]
fn a_type_that_is_hard_to_shorten_is_still_exact() {
    let world = World::new("type T = a{T*} | b{T*} | c{T*} | d{T*}\ninput T");
    let inferred = world.infer("//a[not(preceding::b)]/preceding::c/ancestor::d");
    assert_eq!((inferred.precision, inferred.empty), (Precision::Exact, false));
}

#[test]
fn doubling_definitions_are_answered_or_refused() {
    let doubled = |line: fn(usize) -> String| (1..60).map(line).collect::<String>();
    let types = doubled(|n| format!("type T{n} = t{{T{0}, T{0}}}\n", n - 1));
    let world = World::new(&format!("type T0 = leaf{{}}\n{types}input T59"));
    assert_eq!(world.show(&world.infer("//leaf")), "T0");
    assert_eq!(example(&world, "//leaf"), "TooComplex");

    let queries = doubled(|n| format!("query q{n} = $q{0}/a | $q{0}/b[$q{0}]\n", n - 1));
    let world = World::new(&format!("query q0 = /r\n{queries}"));
    let inferred = world.analysis().with_budget(1_000_000).infer(
        &At::Document,
        &world.file.expr("$q59"),
        View::Full,
    );
    assert_eq!((inferred.precision, inferred.empty), (Precision::TooComplex, false));
}
