//! Input beyond a limit ends soon, and the output says what was refused or left out.

use expect_test::{Expect, expect};

use crate::support::Project;

const DTD: &str = "<!ELEMENT r (a | b)*> <!ELEMENT a (a | b)*> <!ELEMENT b EMPTY>
    <!ATTLIST a k CDATA #IMPLIED>";

fn project() -> Project {
    Project::new().file("s.dtd", DTD).file("d.xml", format!("<r>{}</r>", "<a/>".repeat(1_000)))
}

/// The lines for 0 to `count - 1`, in which `#` is the number and `§` the next one.
fn chain(count: usize, line: &str) -> String {
    let numbered =
        |it: usize| line.replace('#', &it.to_string()).replace('§', &(it + 1).to_string());
    (0..count).map(|it| numbered(it) + "\n").collect()
}

fn stylesheet(body: &str) -> String {
    format!(
        "<x:stylesheet version='2.0' xmlns:x='http://www.w3.org/1999/XSL/Transform'>{body}</x:stylesheet>"
    )
}

fn rule_set(body: &str) -> String {
    format!(
        "<schema xmlns='http://purl.oclc.org/dsdl/schematron' queryBinding='xslt3'>\n{body}</schema>"
    )
}

fn findings(project: &Project, arguments: &str) -> String {
    let mut all = String::new();
    for found in project.run(&format!("check --schema s.dtd --format json {arguments}")).json() {
        let [file, code, message] =
            ["file", "code", "message"].map(|it| found[it].as_str().unwrap());
        all += &format!("{file}:{} {code}: {message}\n", found["line"]);
    }
    all
}

/// The first line that each gives. `$doubled(n, s)` repeats `s` 2 to the power of `n` times.
#[track_caller]
fn check_queries(queries: &[&str], expect: Expect) {
    let doubled = "function($n, $s) { fold-left(1 to $n, $s, function($s, $_) { $s || $s }) }";
    let (project, mut all) = (Project::new(), String::new());
    for query in queries {
        let query = format!("let $doubled := {doubled} return {query}");
        let output = project.run(&format!("query --xpath 3.1 --no-input \"{query}\""));
        all += (output.stdout + &output.stderr).lines().next().unwrap();
        all += "\n";
    }
    expect.assert_eq(&all);
}

#[test]
fn an_evaluation_ends_at_its_limits() {
    check_queries(
        &[
            "count(1 to 9000000000000000000)",
            "count(1 to 99999999999999999999)",
            "count(fold-left(1 to 20001, [], function($a, $_) { [$a] }))",
            "parse-json($doubled(16, '['))",
            "fold-left(1 to 60, 3, function($n, $_) { $n * $n })",
            "xs:integer($doubled(15, '9')) mod 7",
            "round(1.5, 999999999999) + round(15, -999999999999)",
            "xs:date('999999999-12-31') + xs:dayTimeDuration('P1D')",
            "format-date(xs:date('2000-01-01'), '[Y,999999999999]')",
            "string-length(format-number(1.5, $doubled(14, '0')))",
        ],
        expect![[r#"
            9000000000000000000
            error: XPDY0130: the range is too long to count
            error: XPDY0130: maps, arrays or functions nest more than 20000 deep
            error: XPDY0130: maps, arrays or functions nest more than 20000 deep
            error: FOAR0002: a number has more than 10000 digits
            error: FOAR0002: a number has more than 10000 digits
            1.5
            error: FODT0001: a year has more than nine digits
            error: FOFD1340: `[Y,999999999999]` is not a part of a date
            16384
        "#]],
    );
}

#[test]
fn a_regular_expression_ends_at_its_limits() {
    check_queries(
        &[
            r"matches($doubled(6, 'a'), '^(a*)*\1b')",
            "matches('a', $doubled(8, '(') || 'a' || $doubled(8, ')'))",
            "matches('a', $doubled(18, 'a'))",
            "matches('a', '(a{1000})' || '{1000}')",
        ],
        expect![[r#"
            error: XPDY0130: a search with back-references takes more than 1000000 steps
            error: FORX0002: "(((((((((((((((((((((((((((((((((((((((((((((((((((((((((((("... is not a regular expression: its groups nest more than 250 deep, which is Pleach's limit
            error: FORX0002: "aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa"... is not a regular expression: it is longer than 200000 bytes, which is Pleach's limit
            error: FORX0002: "(a{1000}){1000}" is not a regular expression: it takes more than 10 MB once compiled, which is Pleach's limit; lower its counts
        "#]],
    );
}

#[test]
fn an_assertion_that_keeps_reaching_a_limit_is_given_up() {
    let rules = "<pattern><rule context='a'>\
        <assert test='let $f := function($f) { $f($f) } return $f($f)'/></rule></pattern>";
    let output = project().file("a.sch", rule_set(rules)).run("validate --rules a.sch d.xml");
    assert!(output.stderr.contains("XPDY0130") && output.stderr.contains("999"), "{output:?}");
    assert_eq!(output.code, 2);
}

#[test]
fn abstract_rules_that_double_are_refused() {
    let rules = format!(
        "<pattern>\n<rule context='a'><extends rule='r40'/></rule>\n\
         <rule abstract='true' id='r0'>{}</rule>{}</pattern>",
        "<p/>".repeat(50),
        chain(40, "<rule abstract='true' id='r§'><extends rule='r#'/><extends rule='r#'/></rule>")
    );
    let project = project().file("a.sch", rule_set(&rules));
    expect![[r#"
        a.sch:3 syntax: with its includes and `extends` written out, this has more than 1,000,000 elements, which is Pleach's limit; use each part once, so that none is doubled
    "#]].assert_eq(&findings(&project, "a.sch"));
    assert_eq!(project.run("validate --rules a.sch d.xml").code, 2);
}

#[test]
fn variables_that_double_leave_the_output_checked_in_part() {
    let project = project();
    let forms = [
        ("<x:variable name='v§' select='$v# | $v#'/>", "<x:if test='$v40'><b/></x:if>"),
        ("<x:variable name='v§' select='$v#, $v#'/>", "<x:copy-of select='$v40'/>"),
        (
            "<x:variable name='v§'><x:copy-of select='$v#'/><x:copy-of select='$v#'/></x:variable>",
            "<x:copy-of select='$v40'/>",
        ),
    ];
    for (variable, user) in forms {
        let body =
            format!("<x:variable name='v0' select='a'/>{}<r>{user}</r>", chain(40, variable));
        project.write("a.xsl", stylesheet(&format!("<x:template match='r'>{body}</x:template>")));
        let found = findings(&project, "--output-schema s.dtd a.xsl");
        assert!(found.contains("what this stylesheet writes is checked only in part"), "{found}");
    }
}

#[test]
fn what_a_large_stylesheet_leaves_out_is_said() {
    let templates = chain(801, "<x:template name='t#'/>")
        + "<x:template match='a'><x:copy-of select='a[b[2]][not(b)]'/></x:template>";
    let project = project().file("a.xsl", stylesheet(&templates));
    let output = project.run("check --schema s.dtd --output-schema s.dtd --max-work 10000 a.xsl");
    assert!(output.stdout.contains("checked only in part"));
    assert!(
        output.stderr.contains("In 1 expression only the names were checked"),
        "{}",
        output.stderr
    );
}

#[test]
fn a_path_beyond_a_limit_in_a_program_gets_a_hint() {
    let nested = |inner: &str| format!("{}{inner}{}\n", "f(".repeat(1_100), ")".repeat(1_100));
    let names = chain(17, "'a[§]',").replace('\n', " ");
    let constants = chain(101, "C# = C§") + "C101 = 'a'\n";
    let project = project()
        .file("deep.py", nested("e.xpath('a')") + &nested("g('a')"))
        .file("far.py", format!("def f(e): e.xpath(C0)\n{constants}"))
        .file("long.py", "C0 = 'a/'\n".to_owned() + &chain(40, "C§ = C# + C#") + "e.xpath(C40)")
        .file("many.py", format!("for path in [{names}]:\n e.xpath(path)\n text.find(path)"));
    expect![[r#"
        deep.py:1 not-checked: this is not checked, as the code around it nests more than 1,000 deep
        far.py:1 not-checked: this path is not checked, as it rests on a chain of more than 100 constants
        long.py:42 not-checked: this path is not checked, as it is longer than 20,000 bytes
        many.py:2 not-checked: this path is not checked, as it may be any of more than 16 strings
    "#]].assert_eq(&findings(&project, "deep.py far.py long.py many.py"));
}

#[test]
fn maps_of_prefixes_that_double_stay_small() {
    let maps = chain(40, "M§ = {**M#, **M#}");
    let program = format!("M0 = {{'p': 'urn:p'}}\n{maps}e.xpath('//p:a', namespaces=M40)");
    expect![[r#"
        a.py:42 never-matches: `p:a` never matches here. `a` is in no namespace. Did you mean `a`?
    "#]]
    .assert_eq(&findings(&project().file("a.py", program), "a.py"));
}

#[test]
fn too_many_rewrite_rules_get_a_hint() {
    let project = project().file("a.pleach", chain(201, "rule r# = e#[?x] -> b[?x]"));
    let last = project.run("check --format json a.pleach").json().pop().unwrap();
    assert_eq!((&last["code"], &last["line"]), (&"too-complex".into(), &201.into()));
}
