//! Dead steps, needless predicates and pitfalls.

use expect_test::{Expect, expect};
use pleach_ir::{Expr, ExprKind, NodeId, Printer};
use pleach_paths::{At, Cause, FindingKind, Label, Mend};

use crate::support::{CONTACTS, World};

fn check(source: &str, paths: &[&str], expect: Expect) {
    let world = World::new(source);
    let mut text = String::new();
    for path in paths {
        let expr = world.file.expr(path);
        text += &format!("{path}\n");
        for finding in world.analysis().check(&At::Document, &expr) {
            text += &format!("    {}: {}\n", place(&expr, finding.id), summary(finding.kind));
        }
    }
    expect.assert_eq(&text);
}

fn place(expr: &Expr, id: NodeId) -> String {
    let (mut printer, mut found) = (Printer::new(&Default::default()), String::new());
    expr.walk(&mut |part| match &part.kind {
        _ if part.id == id => found = printer.expr(part),
        ExprKind::Path(_, steps) => {
            found.extend(steps.iter().filter(|step| step.id == id).map(|step| printer.step(step)))
        }
        _ => {}
    });
    found
}

fn summary(kind: FindingKind) -> String {
    let FindingKind::Dead(dead) = kind else { return format!("{kind:?}") };
    let cause = match dead.cause {
        Cause::Step { found, mistake, mend, .. } => {
            let name = |label: &Label| match label {
                Label::Element(name) | Label::Attribute(name) => name.local.to_string(),
                other => format!("{other:?}"),
            };
            let mend = match mend {
                Some(Mend::Spelling(name)) => format!(", try {}", name.local),
                Some(Mend::Namespace(names)) => format!(", try {}", names[0].namespace),
                other => other.map(|mend| format!(", try {mend:?}")).unwrap_or_default(),
            };
            let found: Vec<_> = found.iter().map(name).collect();
            format!("{mistake:?}, not among [{}]{mend}", found.join(" "))
        }
        other => format!("{other:?}"),
    };
    let stance = [(dead.negated, " (negated)"), (dead.beside_live, " (beside live)")];
    cause + &stance.iter().filter(|(is, _)| *is).map(|(_, words)| *words).collect::<String>()
}

#[test]
fn the_first_dead_step_is_reported_once() {
    let paths = [
        "//person/nmae/first[x]",
        "/contacts/name",
        "//person/id",
        "//tel/following-sibling::email",
        "//first/parent::person",
        "//person[nmae]/tel",
        "//person[not(emial)]",
        "//person[tel or fax]",
        "//tel | //fax",
        "count(//person/Name)",
        "//person[tel and not(tel)]",
        "//name[2]",
        "//tel intersect //email",
        "for $p in //person return $p/mail",
        "//person[email]/email",
    ];
    check(
        CONTACTS,
        &paths,
        expect![[r#"
            //person/nmae/first[x]
                nmae: Slip, not among [email name tel], try name
            /contacts/name
                name: Misplaced, not among [person], try Descendant
            //person/id
                id: Misplaced, not among [email name tel], try Axis(Attribute)
            //tel/following-sibling::email
                following-sibling::email: Misplaced, not among [], try Opposite(PrecedingSibling)
            //first/parent::person
                parent::person: Misplaced, not among [name], try Axis(Ancestor)
            //person[nmae]/tel
                nmae: Slip, not among [email name tel], try name
            //person[not(emial)]
                emial: Slip, not among [email name tel], try email (negated)
            //person[tel or fax]
                fax: UnknownName, not among [email name tel] (beside live)
            //tel | //fax
                fax: UnknownName, not among [contacts email first last name person tel] (beside live)
            count(//person/Name)
                Name: Slip, not among [email name tel], try name
            //person[tel and not(tel)]
                tel and not(tel): Predicate
            //name[2]
                2: Predicate
            //tel intersect //email
                //tel intersect //email: Disjoint
            for $p in //person return $p/mail
                mail: Slip, not among [email name tel], try email
            //person[email]/email
        "#]],
    );
}

#[test]
fn attributes_values_and_namespaces() {
    let source = "namespace p = 'urn:p'\ninput r{tel{@kind{'home' | 'work'}?, @next, text}!*, p:a{}, on{'yes' | 'no'}}";
    let paths = [
        "//tel[@kind = 'hmoe']",
        "//tel[@kind != 'wrok']",
        "//tel[not(@nxt = 0)]",
        "/r/a",
        "/r[on = 'maybe']",
        "//tel[. = 'x']",
    ];
    check(
        source,
        &paths,
        expect![[r#"
            //tel[@kind = 'hmoe']
                "hmoe": Value { allowed: ["home", "work"], nearest: Some("home"), mistake: Slip }
            //tel[@kind != 'wrok']
                "wrok": Value { allowed: ["home", "work"], nearest: Some("work"), mistake: Slip } (negated)
            //tel[not(@nxt = 0)]
                @nxt: Slip, not among [kind next], try next (negated)
            /r/a
                a: Prefix, not among [on tel a], try urn:p
            /r[on = 'maybe']
                "maybe": Value { allowed: ["yes", "no"], nearest: None, mistake: UnknownName }
            //tel[. = 'x']
        "#]],
    );
}

#[test]
fn a_slip_is_known_however_short_the_name() {
    let paths =
        ["/r/p", "/r/A", "/r/aa", "/r/rt", "/r/t", "/r/h2", "/r/tabel", "/r/tbale", "/r/tlbe"];
    check(
        "input r{a{}, tr{}, h1{}, table{}}!",
        &paths,
        expect![[r#"
            /r/p
                p: Slip, not among [a h1 table tr], try a
            /r/A
                A: Slip, not among [a h1 table tr], try a
            /r/aa
                aa: Slip, not among [a h1 table tr], try a
            /r/rt
                rt: Slip, not among [a h1 table tr], try tr
            /r/t
                t: Slip, not among [a h1 table tr], try tr
            /r/h2
                h2: UnknownName, not among [a h1 table tr], try h1
            /r/tabel
                tabel: Slip, not among [a h1 table tr], try table
            /r/tbale
                tbale: Slip, not among [a h1 table tr], try table
            /r/tlbe
                tlbe: UnknownName, not among [a h1 table tr]
        "#]],
    );
}

#[test]
fn predicates_that_filter_nothing() {
    let paths = [
        "//person[name]",
        "//person[tel][tel]",
        "//person[email or not(email)]",
        "//person[name/first = name/last]",
        "//person[?p]",
    ];
    check(
        CONTACTS,
        &paths,
        expect![[r#"
        //person[name]
            name: AlwaysTrue
        //person[tel][tel]
            tel: AlwaysTrue
        //person[email or not(email)]
            email or not(email): AlwaysTrue
        //person[name/first = name/last]
        //person[?p]
    "#]],
    );
}

#[test]
fn unknown_conditions_prove_nothing() {
    let paths = [
        "//person[not(position() mod 2 = 0)][position() mod 2 = 0]",
        "//person[not(email = tel)]",
        "//person[not(count(email) > count(tel))]/email",
        "//person/namespace::*/..",
        "id('x')/first",
    ];
    check(
        CONTACTS,
        &paths,
        expect![[r#"
        //person[not(position() mod 2 = 0)][position() mod 2 = 0]
        //person[not(email = tel)]
        //person[not(count(email) > count(tel))]/email
        //person/namespace::*/..
        id('x')/first
    "#]],
    );
}

#[test]
fn pitfalls_are_raised_only_where_they_matter() {
    let source =
        "type D = d{@c?, D*, (text() | br{})*}\ninput r{head{@c, t{text}}, s{a{text}*, h{}?}*, D}";
    let paths = [
        "//a[1]",
        "//t[1]",
        "(//a)[1]",
        "//s[//h]",
        "/r[//h]",
        "//br/ancestor::d[1]",
        "//a/ancestor::s[1]",
        "//d[contains(text(), 'b')]",
        "//t[contains(text(), 'b')]",
        "//s[contains(a, 'b')]",
        "//d[@c != 'x']",
        "//d[@c and @c != 'x']",
        "//head[@c != 'x']",
        "//a[0]",
        "//a[-1]",
    ];
    check(
        source,
        &paths,
        expect![[r#"
        //a[1]
            1: Pitfall(PositionPerParent)
        //t[1]
        (//a)[1]
        //s[//h]
            //h: Pitfall(AbsoluteInPredicate)
        /r[//h]
        //br/ancestor::d[1]
            1: Pitfall(ReversePosition)
        //a/ancestor::s[1]
        //d[contains(text(), 'b')]
            text(): Pitfall(FirstNodeOnly)
        //t[contains(text(), 'b')]
        //s[contains(a, 'b')]
            a: Pitfall(FirstNodeOnly)
        //d[@c != 'x']
            @c != "x": Pitfall(NotEqual { absent: true })
        //d[@c and @c != 'x']
        //head[@c != 'x']
        //a[0]
            0: Pitfall(ImpossiblePosition { negative: false })
        //a[-1]
            -1: Pitfall(ImpossiblePosition { negative: true })
    "#]],
    );
}
