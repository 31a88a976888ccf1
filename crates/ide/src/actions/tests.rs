use expect_test::{Expect, expect};
use pleach_hir::{Location, Severity};

use super::{ActionKind, Effect};
use crate::fixture::{Fixture, apply, template};

/// Shows each action of the kind with the lines that it changes. None may add an error.
fn check(kind: ActionKind, fixture: &str, expect: Expect) {
    let fixture = Fixture::new(fixture);
    let (path, mut shown) = (fixture.ide.path(fixture.file), String::new());
    for action in fixture.ide.actions(fixture.file, fixture.selection, &|it| it == kind) {
        shown += &format!("{}\n", action.title);
        let Effect::Edit(edits) = action.effect else { continue };
        let placed =
            edits.iter().map(|(at, text)| (Location::new(path.clone(), *at), text.clone()));
        shown.extend(fixture.edited(placed.collect()).lines().map(|line| format!("  {line}\n")));

        let mut db = pleach_hir::Database::default();
        db.set_overlay(&path, Some(apply(&fixture.text(), edits)));
        let mut after = pleach_hir::diagnostics(&db, pleach_hir::Db::file(&db, &path));
        after.retain(|it| {
            it.severity == Severity::Error
                || Some(it.code) == action.mends.as_ref().map(|it| it.code)
        });
        assert_eq!(after, [], "after `{}`", action.title);
    }
    expect.assert_eq(&shown);
}

#[test]
fn quick_fixes() {
    let fix = |fixture, expect| check(ActionKind::QuickFix, fixture, expect);
    fix(
        "@contacts\nquery q = //person/nm$0ae",
        expect![[r#"
            Change to `name`
              query q = //person/name
        "#]],
    );
    fix(
        "@contacts\nquery q = /contacts/$0tel",
        expect![[r#"
            `tel` lies deeper: use `//`
              query q = /contacts//tel
        "#]],
    );
    fix(
        "@contacts\nquery q = //tel[@kind = 'hm$0oe']",
        expect![[r#"
            Change to `'home'`
              query q = //tel[@kind = 'home']
        "#]],
    );
    fix(
        "namespace p = 'urn:p'\ninput p:r{p:a{}}\nquery q = /p:r/$0a",
        expect![[r#"
            Change to `p:a`
              query q = /p:r/p:a
        "#]],
    );
    fix(
        "match m = r{(a{} as $0x)*}",
        expect![[r#"
            Give one match for each: `a{}*, a{} as x, a{}*`
              match m = r{a{}*, a{} as x, a{}*}
            Bind `x` to all in one match: `a{}* as x`
              match m = r{a{}* as x}
        "#]],
    );
    fix(
        "match m = r{$0a{} as x | b{}$0}",
        expect![[r#"
            Bind `x` to this side
              match m = r{a{} as x | b{} as x}
            Bind `x` to nothing on this side
              match m = r{a{} as x | b{}, () as x}
        "#]],
    );
    fix("@contacts\nquery q$0 = //person/nmae", expect![""]);
}

#[test]
fn rewrites() {
    let rewrite = |fixture, expect| check(ActionKind::Rewrite, fixture, expect);
    rewrite(
        "@people\nquery q$0 = //person[tel]",
        expect![[r#"
            Add the inferred annotation
              query q: person{@id, Name, Email*, Tel} = //person[tel]
        "#]],
    );
    rewrite("query q$0 = //a/namespace::*", expect![""]);
    rewrite(
        "@people\nquery q$0 = count(/)",
        expect![[r#"
            Add the inferred annotation
              query q: number = count(/)
        "#]],
    );
    rewrite(
        "@people\nquery q: any = //person[name]/./$0tel",
        expect![[r#"
            Simplify to `//tel`
              query q: any = //tel
        "#]],
    );
    rewrite(
        "@people\nquery q: any = //tel/$0..",
        expect![[r#"
            Remove the reverse axes
              query q: any = /descendant-or-self::node()[tel]
        "#]],
    );
    rewrite("@people\nquery q: any = //tel (: why :) /$0..", expect![""]);
}

#[test]
fn extract() {
    let extract = |fixture, expect| check(ActionKind::Extract, fixture, expect);
    extract(
        "## Docs.\ntype T = a{$0b{text}$0*}",
        expect![[r#"
            Extract into `type B`
              type B = b{text}
              type T = a{B*}
        "#]],
    );
    extract(
        "match m = a{b{},$0 c{} as x, d{}$0, e{}}",
        expect![[r#"
            Extract into `pattern Part`
              pattern Part = c{} as x, d{}
              match m = a{b{}, Part, e{}}
        "#]],
    );
    extract(
        "type A = a{}\nquery q = //$0a{b{}}$0",
        expect![[r#"
            Extract into `type A2`
              type A2 = a{b{}}
              query q = //{A2}
        "#]],
    );
    extract("type T = any - $0a{} - b{}$0", expect![""]);
    extract("type T = a{$0@k$0}", expect![""]);
    extract("type T = $0a{b$0{}}", expect![""]);
}

#[test]
fn inline() {
    let inline = |fixture, expect| check(ActionKind::Inline, fixture, expect);
    inline(
        "type B = b{} | c{}\ntype T = a{$0B, B}",
        expect![[r#"
            Inline `B`
              type T = a{(b{} | c{}), B}
        "#]],
    );
    inline(
        "type B = b{}, c{}\ntype T = a{$0B, B}",
        expect![[r#"
            Inline `B`
              type T = a{b{}, c{}, B}
        "#]],
    );
    inline(
        "type V = a{}!\nassert $0V== V",
        expect![[r#"
        Inline `V`
          assert a{}! == V
    "#]],
    );
    inline(
        "type B = b{}*\ntype T = a{$0B?}",
        expect![[r#"
            Inline `B`
              type T = a{(b{}*)?}
        "#]],
    );
    inline(
        "//- b.pleach\ntype B = b{}\n//- a.pleach\nimport 'b.pleach'\ntype T = $0B",
        expect![[r#"
            Inline `B`
              type T = b{}
        "#]],
    );
    inline(
        "//- b.pleach\nnamespace 'u'\ntype B = b{}\n//- a.pleach\nimport 'b.pleach'\ntype T = $0B",
        expect![""],
    );
}

#[test]
fn views() {
    let show = |fixture, expect| check(ActionKind::Show, fixture, expect);
    show(
        "@contacts\n@samples\nquery q$0 = //tel",
        expect![[r#"
            Show the results on the samples
            Show the path as a pattern
            Show an example document
            Show the type as a diagram
        "#]],
    );
    show(
        "@contacts\n@samples\nrule r$0 = tel[?t] -> .",
        expect![[r#"
            Preview the rule on the samples
            Show the path as a pattern
            Show an example document
            Show the type as a diagram
        "#]],
    );
    show(
        "type T$0 = a{}",
        expect![[r#"
            Show the type as a diagram
        "#]],
    );
    show("# nothing$0", expect![""]);
}

#[test]
fn in_a_stylesheet() {
    check(
        ActionKind::QuickFix,
        &template("<if test='1 &lt; 2 and em$0ial'/>"),
        expect![[r#"
            Change to `email`
              <if test='1 &lt; 2 and email'/>
        "#]],
    );
    check(
        ActionKind::Show,
        &template("<if test='em$0ail'/>"),
        expect![[r#"
            Show the path as a pattern
            Show an example document
            Show the type as a diagram
        "#]],
    );
}

#[test]
fn a_match_gets_its_path() {
    check(
        ActionKind::Rewrite,
        "type Person = person{name{text}, email{text}*}\ninput contacts{Person*}\n\
         ## Who we know.\nmatch m$0 = contacts{any, person{name{any} as x, any}, any}",
        expect![[r#"
            Add the equal path `/contacts/person/name`
              query m-path = /contacts/person/name
        "#]],
    );
}
