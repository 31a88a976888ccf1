//! Cases with stated answers, each run on every evaluator.

use pleach_lower::fixture::File;

use super::Subject;
use crate::{Atom, Plan, StaticContext};

const SOURCE: &str = r#"
namespace p = "urn:p"
type Pair = *{anyone, anyone}
param limit
query all = //a
query twice = $all[1] | $all[last()]
"#;

/// Each line of `cases` is an expression, `=>` and its results.
#[track_caller]
fn check(xml: &str, cases: &str) {
    let (file, subject) = (File::new(SOURCE), Subject::new(xml));
    let scope = StaticContext {
        parameters: vec![("limit".into(), Atom::String("2".to_owned()))],
        ..StaticContext::from(&file.definitions)
    };
    for (expr, expected) in cases.lines().filter_map(|line| line.split_once(" =>")) {
        assert_eq!(
            subject.results(&file.expr(expr.trim()), &scope).join(" "),
            expected.trim(),
            "{expr}"
        );
    }
}

const LETTERS: &str = "<r><s><a>1</a><a>2</a></s><s><a>3</a></s></r>";

#[test]
fn numbers_are_written_without_exponents() {
    check(
        "<r/>",
        "
        11000000 => 11000000
        1000000 * 1000000 * 1000000000 => 1000000000000000000000
        1 div 10000000 => 0.0000001
        0.1 + 0.2 => 0.30000000000000004
        -0 => 0
        1 div -0 => -Infinity
        0 div 0 => NaN
        -5 mod 2 => -1
        round(2.5) => 3
        round(-2.5) => -2
        1 div round(-0.2) => -Infinity
        round(0.49999999999999994) => 0
        number(' -1.5 ') => -1.5
        number('1e3') => NaN
        number('+1') => NaN
        number('.') => NaN
        number('Infinity') => NaN
    ",
    );
}

#[test]
fn strings_count_characters() {
    check(
        "<r>a😀c</r>",
        "
        string-length(/r) => 3
        substring(/r, 2, 1) => 😀
        substring('12345', 1.5, 2.6) => 234
        substring('12345', 0, 3) => 12
        substring('12345', 0 div 0, 3) =>
        substring('12345', -42, 1 div 0) => 12345
        substring('12345', -1 div 0, 1 div 0) =>
        substring('12345', -1 div 0) => 12345
        substring-before('a/b/c', '/') => a
        substring-after('abc', '') => abc
        translate('--aaa--', 'abca-', 'ABCD') => AAA
        translate(/r, '😀a', 'é') => éc
        normalize-space('  a \u{a0} b ') => a \u{a0} b
        concat(1, true(), 'x') => 1truex
        upper-case('straße') => STRASSE
        lower-case('ÉA') => éa
        ends-with(/r, 'c') => true
    ",
    );
}

#[test]
fn regular_expressions_are_those_of_xpath() {
    check(
        "<r p='b+'/>",
        r"
        matches('abbc', /r/@p) => true
        matches('ABC', '^a.c$', 'i') => true
        matches('e', '^[a-z-[aeiou]]$') => false
        matches('c', '^[^a-[c]]$') => false
        matches('x:y-1', '^\i\c*$') => true
        matches('_', '\w') => false
        matches('ab', 'a b', 'x') => true
        matches('a+', 'a+', 'q') => true
        matches('&', '[a&&b]') => true
        replace('abracadabra', 'a(.)', 'a$1$1') => abbraccaddabbra
        replace('ab', '(a)', '$10\$\\') => a0$\b
    ",
    );
}

#[test]
fn comparisons_hold_of_some_pair() {
    check(
        LETTERS,
        "
        //a = 2 => true
        //a != 2 => true
        //none != 2 => false
        //none = false() => true
        //a > //s[2]/a => false
        //s[1]/a != //s[1]/a => true
        //s[2]/a != //s[2]/a => false
        '2' < '10' => true
        'a' < 'b' => false
        2 = '2.0' => true
        true() = 'false' => true
        //a[. < $limit] => <a>1</a>
        //a[. = //s[2]/a - 1] => <a>2</a>
    ",
    );
}

#[test]
fn pitfalls_keep_their_standard_meaning() {
    check(
        LETTERS,
        "
        //a[1] => <a>1</a> <a>3</a>
        (//a)[1] => <a>1</a>
        //a[0] =>
        //a[-1] =>
        //a[1.5] =>
        //a[last()] => <a>2</a> <a>3</a>
    ",
    );
    check(
        "<r><s id='1'><h/></s><s id='2'/></r>",
        r#"
        //s[//h]/@id => id="1" id="2"
        //s[.//h]/@id => id="1"
    "#,
    );
    check(
        "<d id='o'><d id='i'><x/></d></d>",
        r#"
        //x/ancestor::d[1]/@id => id="i"
        (//x/ancestor::d)[1]/@id => id="o"
    "#,
    );
    check("<p>a<br/>b</p>", "/p[contains(text(), 'b')] =>");
    check(
        "<r><i c='x'/><i c='y'/><i/></r>",
        "
        count(//i[@c != 'x']) => 1
        count(//i[not(@c = 'x')]) => 2
    ",
    );
}

#[test]
fn attributes_and_namespaces_have_axes_too() {
    check(
        "<r xmlns:p='urn:p' xml:lang='en-GB'><x/><a k='1' p:k='2'><b xml:id='i'/></a><y/></r>",
        r#"
        //@k/following::* => <b xml:id="i"/> <y/>
        //@k/preceding::* => <x/>
        //@k/following-sibling::node() =>
        //@p:k => xmlns:p="urn:p" p:k="2"
        count(//@*:k) => 2
        name(//@p:*) => p:k
        //b/namespace::p => xmlns:p="urn:p"
        count(//b/namespace::*/..) => 1
        count(//*[lang('EN')]) => 5
        count(//*[lang('e')]) => 0
        name(id('none i')/..) => a
    "#,
    );
}

#[test]
fn results_carry_the_declarations_that_they_need() {
    let xml = "<r xmlns='urn:d' xmlns:p='urn:p' xmlns:q='urn:q' xmlns:u='urn:u'><p:a t='q:n'><b xmlns=''/><c xmlns:o='urn:o'/></p:a></r>";
    check(
        xml,
        r#"
        //p:a => <p:a xmlns="urn:d" xmlns:p="urn:p" xmlns:q="urn:q" t="q:n"><b xmlns=""/><c xmlns:o="urn:o"/></p:a>
        //b => <b/>
    "#,
    );
    check(
        "<r a='&quot;&#10;'>&lt;<![CDATA[&]]><?t v?><!--c--></r>",
        r#"
        / => <r a="&quot;&#10;">&lt;&amp;<?t v?><!--c--></r>
    "#,
    );
}

#[test]
fn the_additions_to_xpath_run() {
    check(
        LETTERS,
        "
        //a except //a[1] => <a>2</a>
        //a intersect //s[1]/* => <a>1</a> <a>2</a>
        count(/r/(s | s/a)) => 5
        count(for $a in //a return $a/..) => 3
        count((for $a in //a return $a/..)/.) => 2
        count(/(for $a in //a return $a/..)) => 2
        for $s in //s return count($s/a) => 2 1
        sum(for $a in //a return $a * $a) => 14
        some $a in //a satisfies $a > 2 => true
        every $a in //a satisfies $a > 2 => false
        if (//none) then 1 else string(//a[. = 3]) => 3
        count(if (//a) then () else //a) => 0
        (//a)[3] is //s[2]/a => true
        min(//a) + max(//a) + avg(//a) => 6
        max(//none) => NaN
        string-join(//a, ',') => 1,2,3
        exists(//a) and empty(//none) => true
        /r/desc::{Pair}/a => <a>1</a> <a>2</a>
        //s{a{'3'}} => <s><a>3</a></s>
        $twice => <a>1</a> <a>3</a>
    ",
    );
}

#[test]
fn binders_give_rows() {
    check(
        LETTERS,
        "
        //s/a[?x]/following::a[?y] => <a>1</a> & <a>2</a> <a>1</a> & <a>3</a> <a>2</a> & <a>3</a>
        //a[?x][1] => <a>1</a> <a>3</a>
        //s[a[?x]]/a[2] => <a>1</a> <a>2</a>
        //*[.//a[?x]] => <a>1</a> <a>2</a> <a>3</a>
    ",
    );
}

#[test]
fn what_cannot_run_is_named() {
    let file = File::new("param who\ntype Loop = a{any}[child::{Loop}]");
    let error = |text: &str| {
        Plan::with_binders(&file.expr(text), &StaticContext::from(&file.definitions))
            .err()
            .unwrap()
            .message
    };
    assert_eq!(error("$who"), "`$who` has no value");
    assert_eq!(error("tokenize('a')"), "the function `tokenize` cannot be run");
    assert_eq!(
        error("matches('a', '(')"),
        "the regular expression `(` cannot be used: unclosed group"
    );
    assert_eq!(error("//{Loop}"), "a pattern refers to itself from inside a predicate");
    assert_eq!(
        error("a[position() = 1 and b[?x]]"),
        "a position cannot share its predicate with a binder"
    );
}
