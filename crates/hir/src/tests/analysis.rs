//! What the engines find in queries, matches, assertions and rules.

use expect_test::expect;

use super::{check, check_contacts};

#[test]
fn dead_steps_and_their_mends() {
    check_contacts(
        r#"query spelling = //person/nmae
query deeper = /contacts/email
query relative at //person = first
query attribute = //person/id
query child = //person/@name
query side = //tel/following-sibling::name
query root = /contact/person
query value = //tel[@kind = 'hmoe']
query branch = //person/(email | fax)
query first_only = //persn/nmae/frist
query context at //persn = nmae
query user = $spelling/first"#,
        expect![[r#"
            warning never-matches at «nmae»: `nmae` never matches here. A `person` holds `email`, `name` and `tel`. Did you mean `name`?
              -> query spelling = //person/name
            warning never-matches at «email»: `email` never matches here. A `contacts` holds `person`. `email` lies deeper: use `//`
              -> query deeper = /contacts//email
            warning never-matches at «first»: `first` never matches here. A `person` holds `email`, `name` and `tel`. `first` lies deeper: use `//`
              -> query relative at //person = .//first
            warning never-matches at «id»: `id` never matches here. A `person` holds `email`, `name` and `tel`. Did you mean `@id`?
              -> query attribute = //person/@id
            warning never-matches at «@name»: `@name` never matches here. A `person` has `@id`. Did you mean `name`?
              -> query child = //person/name
            warning never-matches at «following-sibling::name»: `following-sibling::name` never matches here. No element follows a `tel`. Did you mean `preceding-sibling::name`?
              -> query side = //tel/preceding-sibling::name
            warning never-matches at «contact»: `contact` never matches here. The root element is `contacts`. Did you mean `contacts`?
              -> query root = /contacts/person
            warning never-matches at «'hmoe'»: `'hmoe'` never matches here. The values are `'home'` and `'work'`. Did you mean `'home'`?
              -> query value = //tel[@kind = 'home']
            warning never-matches at «fax»: `fax` never matches here. A `person` holds `email`, `name` and `tel`. The schema has this name nowhere
            warning never-matches at «persn»: `persn` never matches here. Did you mean `person`?
              -> query first_only = //person/nmae/frist
            warning never-matches at «persn»: `persn` never matches here. Did you mean `person`?
              -> query context at //person = nmae
        "#]],
    );
}

#[test]
fn a_missing_namespace() {
    let input = "import \"in.pleach\"\ninput R\n";
    let library = "\n--- in.pleach\nnamespace \"urn:x\"\ntype R = r{a{}}";
    check(
        &format!("{input}query q = /r/a{library}"),
        expect![[r#"
        warning never-matches at «r»: `r` never matches here. The root element is `r`. `r` is in the namespace `urn:x`. Make it the default namespace
          -> namespace "urn:x"
    "#]],
    );
    check(
        &format!("{input}namespace x = \"urn:x\"\nquery q = /x:r/a{library}"),
        expect![[r#"
            warning never-matches at «a»: `a` never matches here. An `x:r` holds `x:a`. `a` is in the namespace `urn:x`. Did you mean `x:a`?
              -> query q = /x:r/x:a
        "#]],
    );
    check(
        &format!("{input}namespace \"urn:y\"\nquery q = /r{library}"),
        expect![[r#"
        warning never-matches at «r»: `r` never matches here. The root element is `r`. `r` is in the namespace `urn:x`. Bind a prefix to it, and write `ns:r`
          -> namespace ns = "urn:x"
          -> query q = /ns:r
    "#]],
    );
}

#[test]
fn predicates_that_decide_nothing() {
    check_contacts(
        "query a = //person[ name ]\nquery b = //person[tel and not(tel)]",
        expect![[r#"
        warning always-true at «name»: `name` is always true here. It filters nothing. Remove the predicate
          -> query a = //person
        warning never-matches at «tel and not(tel)»: `tel and not(tel)` is never true here. No node that gets this far satisfies it
    "#]],
    );
}

#[test]
fn matches_that_cannot_succeed() {
    check_contacts(
        "match a = contacts{any, persno{any} as p, any}\nmatch b = Person as p\nmatch c = contacts{any} & ()",
        expect![[r#"
            warning never-matches at «persno»: `persno` never matches. The input has no such element. Did you mean `person`?
              -> match a = contacts{any, person{any} as p, any}
            warning never-matches at «b»: `b` never matches. No input has a root element of this shape. A `match` starts at the root element, which is `contacts`
            warning never-matches at «c»: `c` never matches. No sequence of nodes has this shape
        "#]],
    );
}

#[test]
fn annotations() {
    check_contacts(
        "query a: Email | Tel = //name/following-sibling::*\nquery b: Email = //name/following-sibling::*\nquery c: Email = //person/*[string-length() < 0]",
        expect![[r#"
            error type-mismatch at «Email»: not every result is of type `Email`. The result `/contacts[1]/person[1]/tel[1]` in the example is not. The inferred type is `Email | Tel`. Example:
            <contacts><person id="x"><name><first/><last/></name><tel/></person></contacts>
              -> query b: Email | Tel = //name/following-sibling::*
            error unproved at «Email»: it cannot be proved that every result is of type `Email`. It rests on a condition that the analysis does not model, such as arithmetic, a function, a join or a datatype. The inferred type is `Name | Email | Tel`
              -> query c: Name | Email | Tel = //person/*[string-length() < 0]
        "#]],
    );
}

#[test]
fn assertions_on_types() {
    check(
        r#"assert a{}, a{}* == a{}+
assert not a{}* <: a{}+
assert a{}* <: a{}+
assert a{b{}} == a{b{}?}
assert not a{"x"} <: a{text}
assert @a <: @a{"x"}
assert document-node(a{}) <: document-node(b{})"#,
        expect![[r#"
            error assertion-failed at «a{}* <: a{}+»: this assertion is false. The empty sequence is of type `a{}*`, but not of `a{}+`
            error assertion-failed at «a{b{}} == a{b{}?}»: this assertion is false. The example is of type `a{b{}?}`, but not of `a{b{}}`. Example:
            <a/>
            error assertion-failed at «a{"x"} <: a{text}»: this assertion is false. The left side is contained in the right
            error assertion-failed at «@a <: @a{"x"}»: this assertion is false. The example is of type `@a`, but not of `@a{"x"}`. Example:
            a="xx"
            error assertion-failed at «document-node(a{}) <: document-node(b{})»: this assertion is false. The example is of type `document-node(a{})`, but not of `document-node(b{})`. Example:
            <a/>
        "#]],
    );
}

#[test]
fn assertions_on_paths() {
    check_contacts(
        "assert //first/.. == //name\nassert //person <: //person[tel]\nassert //tle <: //tel\nassert //tel <: count(//tel)",
        expect![[r#"
            error assertion-failed at «//person <: //person[tel]»: this assertion is false. `//person` selects `/contacts[1]/person[1]` in the example, and `//person[tel]` does not. Example:
            <contacts><person id="x"><name><first/><last/></name></person></contacts>
            warning never-matches at «tle»: `tle` never matches here. Did you mean `tel`?
              -> assert //tel <: //tel
            error type-mismatch at «count(//tel)»: an assertion on paths needs nodes, but this is a number
        "#]],
    );
}

#[test]
fn typeof_queries_and_variables() {
    check_contacts(
        r#"query callable = //person[?p][tel]/name
match m = contacts{any, person{Name, any, Email as address, any}, any}
assert typeof(callable) == Name
assert typeof(callable.p) <: person{any, Tel}
assert typeof(m.address) == Email
assert typeof(callable.p) <: person{any, Email, any}
assert typeof(m.adress) == Email"#,
        expect![[r#"
            error assertion-failed at «typeof(callable.p) <: person{any, Email, any}»: this assertion is false. The example is of type `typeof(callable.p)`, but not of `person{any, Email, any}`. Example:
            <person id="x"><name><first/><last/></name><tel/></person>
            error undefined-name at «m.adress»: `m` binds no variable `adress`. Did you mean `address`?
        "#]],
    );
}

#[test]
fn an_upper_bound_proves_only_what_a_bound_can() {
    check_contacts(
        r#"query q = //tel[string-length() < 0]
assert typeof(q) <: Tel
assert Tel <: typeof(q)
assert not typeof(q) <: none
assert Tel - typeof(q) <: none"#,
        expect![[r#"
            error unproved at «Tel <: typeof(q)»: this assertion cannot be proved. A `typeof` in it is only an upper bound, as its query has a condition that the analysis does not model
            error unproved at «typeof(q) <: none»: this assertion cannot be proved. It rests on a condition that the analysis does not model, such as arithmetic, a function, a join or a datatype
            error unproved at «Tel - typeof(q) <: none»: this assertion cannot be proved. A `typeof` in it is only an upper bound, as its query has a condition that the analysis does not model
        "#]],
    );
}

#[test]
fn only_the_cause_of_emptiness_is_reported() {
    check(
        "type A = a{B}\ntype B = b{A}\ntype C = c{A}\ntype D = d{} & e{}\ntype E = none\ntype F = f{A?}",
        expect![[r#"
            warning empty-type at «B»: `B` has no value. A type that holds itself needs a way to end, such as `?`, `*` or another branch
            warning empty-type at «D»: `D` has no value. Nothing matches it
        "#]],
    );
    check(
        "type A = a{A}\ninput A\nquery q = /a",
        expect![[r#"
        warning empty-type at «A»: `A` has no value. A type that holds itself needs a way to end, such as `?`, `*` or another branch
    "#]],
    );
    check(
        "input a{}, b{}\nquery q = /a",
        expect![[r#"
        warning empty-type at «input»: no document is of this type. `input` is the type of one root element, or a `document-node(..)`
    "#]],
    );
}

#[test]
fn ill_formed_rules() {
    check(
        "rule a = a[?x] -> a[?y]\nrule b = table[?a] -> comment()[?a]",
        expect![[r#"
        error ill-formed-rule at «y»: `y` is bound only on the right. The left side binds `x`; to create a node, leave out the binder
        error ill-formed-rule at «comment()»: this would turn an element into a comment. A node keeps its kind: leave the binder out to delete it and create another
    "#]],
    );
}

#[test]
fn rules_that_never_fire() {
    check_contacts(
        "rule a = emial[?e] -> .\nrule b = name/tel[?t] -> name",
        expect![[r#"
            warning never-matches at «emial»: `emial` never matches here. So the rule `a` never fires. Did you mean `email`?
              -> rule a = email[?e] -> .
            warning never-matches at «tel»: `tel` never matches here. A `name` holds `first` and `last`. So the rule `b` never fires
        "#]],
    );
    check(
        "rule c = table[not(tr)]/tr[?r] -> table",
        expect![[r#"
            warning never-matches at «tr»: `tr` never matches here. `not(tr)` rules it out. So the rule `c` never fires
        "#]],
    );
}

#[test]
fn a_rule_may_wait_for_what_rules_make() {
    check_contacts(
        "rule a = tel[?t] -> phone[?t]\nrule b = phone[?p][not(@checked)] -> phone[?p]/@checked[. = \"no\"]\nrule c = name/email[?e] -> name\nrule d = person[?p][name[?n]]/email[?e] -> person[?p]/name[?n]/email[?e]",
        expect![[r#"
            warning invalid-output at «phone»: the rule `a` can make a valid document invalid. `phone` is not allowed here in `person`; expected `email` or `tel`, or its end. The rules turn the example into <contacts><person id="x"><name><first/><last/></name><phone checked="no"/></person></contacts>. If the result has another type, name that with `output`. Example:
            <contacts><person id="x"><name><first/><last/></name><tel/></person></contacts>
        "#]],
    );
}

#[test]
fn a_rule_may_wait_for_a_change_of_namespace() {
    check_contacts(
        "namespace n = 'urn:n'\nrule a = tel[?t] -> n:*[?t]\nrule b = n:tel[?t] -> n:phone[?t]",
        expect![[r#"
            warning invalid-output at «n:phone»: the rule `b` can make a valid document invalid. `n:phone` is not allowed here in `person`; expected `email` or `tel`, or its end. The rules turn the example into <contacts><person id="x"><name><first/><last/></name><n:phone xmlns:n="urn:n"/></person></contacts>. If the result has another type, name that with `output`. Example:
            <contacts><person id="x"><name><first/><last/></name><tel/></person></contacts>
        "#]],
    );
}

#[test]
fn shadowed_rules() {
    check(
        "rule a = a[?x] -> b[?x]\nrule b = a[?y][@k] -> c[?y]\nrule c = d[?x][@k] -> e[?x]\nrule d = d[?x] -> f[?x]",
        expect![[r#"
            warning shadowed at «b»: the rule `b` never fires. `a` matches wherever it does. Put `b` above `a`; as it is, only `--once` can give it a turn
        "#]],
    );
    check(
        "rule a = ancestor-or-self::node()/r/a[?x] -> .\nrule b = /r/a[?x] -> /r/d[?x]",
        expect![""],
    );
    // The first may find nothing to change.
    check("rule a = v[?v] -> v[?v][. = \"1\"]\nrule b = v[?v][@old] -> w[?v]", expect![""]);
}

#[test]
fn a_number_that_would_lose_its_spelling() {
    check(
        "param v = 2.0\nrule a = a[?x][. = 1.0] -> a[?x][. = 1.10]\nrule b = b[?x] -> b[?x][. = $v]\nrule c = c[?x] -> c[?x][. = 1.5]",
        expect![[r#"
            error ill-formed-rule at «1.10»: `1.10` is a number, and would be written as `1.1`. Write `"1.10"`
              -> rule a = a[?x][. = 1.0] -> a[?x][. = "1.10"]
            error ill-formed-rule at «$v»: `2.0` is a number, and would be written as `2`. Write `"2.0"` where the parameter is declared
        "#]],
    );
}
