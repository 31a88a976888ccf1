//! The equalities of sections 4 and 5 of Ikeda and Nishimura's paper, and the laws as rewrites.

use expect_test::{Expect, expect};
use pleach_ir::Printer;
use pleach_paths::{At, Search, Simplified};

use crate::support::{CONTACTS, World};

fn check_simplified(source: &str, forward: bool, paths: &[&str], expect: Expect) {
    let world = World::new(source);
    let lines = paths.iter().map(|path| {
        let mut printer = Printer::new(&world.file.namespaces);
        let result = match world.analysis().simplify(&At::Anywhere, &world.file.expr(path), forward)
        {
            Simplified::Path(simpler) => printer.expr(&simpler),
            Simplified::NotForward(left) => format!("still {}", printer.expr(&left)),
            Simplified::Pattern(described) => {
                let (pattern, helpers) = world.print(&described);
                format!("{pattern} where {}", helpers.trim_end())
            }
        };
        format!("{path}  =>  {result}\n")
    });
    expect.assert_eq(&lines.collect::<String>());
}

#[test]
fn equation_4_1_child_and_parent() {
    assert!(World::new("").are_equal("child::b[parent::a]", "self::a/child::b"));
}

#[test]
fn descendant_and_ancestor_are_not_symmetric_below_the_root() {
    let world = World::new("");
    let (left, right) = ("desc::b[ancestor::a]", "dos::a/desc::b");
    assert!(world.is_contained(&At::Anywhere, right, left));
    let Search::Found(example) =
        world.analysis().only_left(&At::Anywhere, &world.file.expr(left), &world.file.expr(right))
    else {
        panic!("no counter-example");
    };
    assert_eq!(example.xml, "<a><e><b/></e></a>");
}

#[test]
fn equation_4_2_and_its_corollary() {
    let world = World::new("");
    let right = "dos::a/desc::b | self::*[ancestor::a]/desc::b";
    assert!(world.are_equal("desc::b[ancestor::a]", right));
    assert!(world.are_equal("/desc::b[ancestor::a]", "/dos::a/desc::b"));
}

#[test]
fn inclusions_4_3_to_4_6() {
    let world = World::new("");
    for (left, right) in [
        ("dos::a/desc::node()", "desc::node()[ancestor::a]"),
        ("self::node()[ancestor::a]/desc::node()", "desc::node()[ancestor::a]"),
        (
            "desc::node()[ancestor::a]",
            "dos::a/desc::node() | self::node()[ancestor::a]/desc::node()",
        ),
        ("/self::node()[ancestor::a]", "()"),
    ] {
        assert!(world.is_contained(&At::Anywhere, left, right), "{left}");
    }
}

#[test]
fn the_laws_of_negation() {
    let world = World::new("");
    for (left, right) in [
        ("not(not(ancestor::a))", "ancestor::a"),
        ("not(a or parent::b)", "not(a) and not(parent::b)"),
        ("not(a and parent::b)", "not(a) or not(parent::b)"),
        ("preceding::a or not(preceding::a)", "true()"),
        ("preceding::a and not(preceding::a)", "false()"),
        ("not(../a)", "not(..) or ..[not(a)]"),
        ("not(self::a/b)", "not(self::a) or self::a[not(b)]"),
    ] {
        assert!(
            world.are_equal(&format!("self::node()[{left}]"), &format!("self::node()[{right}]")),
            "{left}"
        );
    }
}

#[test]
fn equations_5_1_and_5_2() {
    // XPath has no closure, so the descent that keeps out of `a` is given by its recursion.
    let world = World::new("");
    let (path, outside) =
        ("desc::b[not(ancestor::a)]", "self::node()[not(self::a)][not(ancestor::a)]");
    assert!(world.are_equal(path, &format!("{outside}/b | {outside}/*/{path}")));
    assert!(world.are_equal(&format!("/{path}"), "//b except //a//b"));
    check_simplified(
        "",
        true,
        &["/desc::b[not(ancestor::a)]"],
        expect![[r#"
        /desc::b[not(ancestor::a)]  =>  document-node(= P1) where pattern P1 = any, (*{= P1} - a{any} | b{any} as x), any
    "#]],
    );
}

/// XPathMark's B9 and B10.
#[test]
fn a_bidder_is_first_or_not_and_never_both() {
    let world = World::new("");
    let bidders = "/site/open_auctions/open_auction";
    let b9 = "(not(bidder/following::bidder) or not(bidder/preceding::bidder)) or (bidder/following::bidder and bidder/preceding::bidder)";
    let b10 = "(not(bidder/following::bidder) or not(bidder/preceding::bidder)) and (bidder/following::bidder and bidder/preceding::bidder)";
    assert!(world.are_equal(&format!("{bidders}[{b9}]"), bidders));
    assert!(world.are_equal(&format!("{bidders}[{b10}]"), "()"));
}

#[test]
fn reverse_axes_are_removed() {
    let paths = [
        "b[parent::a]",
        "//b/..",
        "//b/parent::a/c",
        "//b[ancestor::a]",
        "//b/ancestor::a",
        "//b/ancestor-or-self::*[@k > 1]",
        "/r/b/preceding-sibling::a",
        "//b[preceding-sibling::a]",
        "//b/preceding::a",
        "/r/b/preceding::a",
        "//b[not(parent::a)]",
        "//b[../@k = 'x']",
        "//@k/..",
        "//a/following::b/parent::c",
        "a[b/../c]",
        "../a",
        "//b/preceding-sibling::a[1]",
    ];
    check_simplified(
        "",
        true,
        &paths,
        expect![[r#"
        b[parent::a]  =>  self::a/b
        //b/..  =>  /descendant-or-self::node()[b]
        //b/parent::a/c  =>  //a[b]/c
        //b[ancestor::a]  =>  //a//b
        //b/ancestor::a  =>  //a[descendant::b]
        //b/ancestor-or-self::*[@k > 1]  =>  //b[@k > 1] | //*[@k > 1][descendant::b]
        /r/b/preceding-sibling::a  =>  /r/a[following-sibling::b]
        //b[preceding-sibling::a]  =>  //a/following-sibling::b
        //b/preceding::a  =>  //a[following::b]
        /r/b/preceding::a  =>  /r/node()[following-sibling::b]/descendant-or-self::a
        //b[not(parent::a)]  =>  /descendant-or-self::node()[not(self::a)]/b
        //b[../@k = 'x']  =>  /descendant-or-self::node()[@k[. = "x"]]/b
        //@k/..  =>  /descendant-or-self::node()[@k]
        //a/following::b/parent::c  =>  //c[a[following-sibling::b]] | //a/following-sibling::node()/descendant-or-self::c[b] | //c[node()[descendant::a][following-sibling::b]] | /descendant-or-self::node()[descendant::a]/following-sibling::node()/descendant-or-self::c[b]
        a[b/../c]  =>  a[self::node()[b]/c]
        ../a  =>  still ../a
        //b/preceding-sibling::a[1]  =>  document-node(= P1) where pattern P1 = any, (*{= P1}, any | a{any} as x, P2 | a{any} as x, (node() - a{any})*, (node() - a{any}), P2)
        pattern P2 = b{any}, any
    "#]],
    );
}

#[test]
fn redundant_parts_are_dropped() {
    let paths = [
        "./a/./b",
        "a[b][b/c]",
        "a/b/..",
        "//a | //b/a",
        "a[b or b/c][not(not(d))]",
        "//*/self::a",
        "a[@n > 1][@n]",
        "a[1][1]",
        "a[1][b]",
        "count(a[b]/b)",
        "//a//b",
    ];
    check_simplified(
        "",
        false,
        &paths,
        expect![[r#"
        ./a/./b  =>  a/b
        a[b][b/c]  =>  a[b/c]
        a/b/..  =>  a[b]
        //a | //b/a  =>  //a
        a[b or b/c][not(not(d))]  =>  a[b][d]
        //*/self::a  =>  //a
        a[@n > 1][@n]  =>  a[@n > 1]
        a[1][1]  =>  a[1]
        a[1][b]  =>  a[1][b]
        count(a[b]/b)  =>  count(a/b)
        //a//b  =>  //a//b
    "#]],
    );
    check_simplified(
        CONTACTS,
        false,
        &["//person[name]/name/first", "//person[tel]/name[1]/.."],
        expect![[r#"
            //person[name]/name/first  =>  //first
            //person[tel]/name[1]/..  =>  //person[tel]
        "#]],
    );
}
