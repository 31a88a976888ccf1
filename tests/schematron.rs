//! `pleach validate` with rules, and `pleach test`.

use expect_test::expect;

use crate::support::Project;

fn schema(body: &str) -> String {
    format!(
        "<schema xmlns='http://purl.oclc.org/dsdl/schematron' queryBinding='xslt2'>\n{body}</schema>"
    )
}

fn rule(context: &str, body: &str) -> String {
    format!(
        "<pattern xmlns='http://purl.oclc.org/dsdl/schematron' id='{context}'><rule context='{context}'>{body}</rule></pattern>"
    )
}

#[test]
fn rules_follow_a_schema_and_each_other() {
    let project = Project::example("orders")
        .file(
            "more.sch",
            schema(&rule("@price", "<assert role='info' test='. != 10'>Ten again.</assert>")),
        )
        .file("data/loose.xml", "<order total='0'/>");
    project
        .run(
            "validate --schema orders.dtd --rules orders.sch --rules more.sch --format github data",
        )
        .check(expect![[r#"
            ::error file=data/bad.xml,line=1,col=2,endColumn=7,title=failed-assert::The total must be 12.5. Id ORD-1, flag fatal
            ::error file=data/bad.xml,line=3,col=4,endColumn=8,title=failed-assert::A line needs an item or a note. Id ORD-3, flag fatal
            ::notice file=data/bad.xml,line=3,col=9,endColumn=14,title=failed-assert::Ten again. Role info
            ::notice file=data/good.xml,line=3,col=9,endColumn=14,title=failed-assert::Ten again. Role info
            ::error file=data/loose.xml,line=1,col=2,endColumn=7,title=invalid-document::`order` is incomplete; expected `line`
            --- exit 1
        "#]]);
    let [as_schema, as_rules] =
        ["--schema", "--rules"].map(|it| project.run(&format!("validate {it} orders.sch data")));
    assert_eq!((as_schema.code, as_schema.stdout), (1, as_rules.stdout));
    let piped = project
        .run_with_input("validate --rules more.sch --format sarif", project.read("data/good.xml"));
    let result = &piped.json()[0]["runs"][0]["results"][0];
    assert_eq!(
        (piped.code, result["properties"]["path"].as_str()),
        (0, Some("/order[1]/line[2]/@price"))
    );
    assert_eq!(result["locations"][0]["physicalLocation"]["region"]["startLine"], 3);
}

#[test]
fn a_documents_own_rules_run_only_if_asked() {
    let embedded = rule("a", "<assert test='false()'>embedded</assert>");
    let project = Project::new()
        .file("a.rng", format!("<element name='a' xmlns='http://relaxng.org/ns/structure/1.0'>{embedded}<empty/></element>"))
        .file("a.sch", schema(&format!("<phase id='p'><active pattern='*'/></phase>{}{embedded}", rule("*", "<report test='1'>named</report>"))))
        .file("both.xml", "<?xml-model href='a.rng'?><?xml-model href='a.sch' phase='p'?><a/>")
        .file("lost.xml", "<?xml-model href='gone.sch'?><a/>");
    project.run("validate both.xml").check(expect![[r#"
        --- stderr
        note: Schematron rules are not checked (a.rng:1): they are skipped without `--own-rules`
        note: the Schematron rules in `a.sch`, which `both.xml` names, are skipped; pass `--own-rules` to run them
        Checked 1 document: 1 valid.
    "#]]);
    project.run("validate --own-rules --format github both.xml").check(expect![[r#"
        ::error file=both.xml,line=1,col=64,endColumn=65,title=successful-report::named
        ::error file=both.xml,line=1,col=64,endColumn=65,title=failed-assert::embedded
        --- exit 1
    "#]]);
    assert_eq!(project.run("validate --own-rules lost.xml").code, 2);
}

#[test]
fn svrl_is_one_well_formed_report() {
    let message =
        "<assert id='x' test='false()' diagnostics='d'>&lt;<value-of select='.'/>]]&gt;</assert>";
    let diagnostics =
        "<diagnostics><diagnostic id='d' xml:lang='en'><name/></diagnostic></diagnostics>";
    let project = Project::new()
        .file("a.sch", schema(&(rule("*:b", message) + diagnostics)))
        .file("1.xml", "<a xmlns:p='urn:p'><p:b>&amp;\"</p:b></a>")
        .file("2.xml", "<b/>");
    let report = project.run("validate --rules a.sch --format svrl 1.xml 2.xml").stdout;
    let query = "query --xpath 3.1 --format text \"//*:failed-assert ! (@location, .//*:text)\"";
    project.run_with_input(query, report).check(expect![[r#"
        /a[1]/*:b[namespace-uri()='urn:p'][1]
        p:b
        <&"]]>
        /b[1]
        b
        <]]>
    "#]]);
}

#[test]
fn what_cannot_run_is_never_a_pass() {
    let java = format!(
        "<ns prefix='file' uri='java.io.File'/>{}",
        rule("a", "<assert id='A' test='file:exists(@href)'/>")
    );
    let project = Project::new()
        .file("java.sch", schema(&java))
        .file("stx.sch", schema("").replace("xslt2", "stx"))
        .file("missing.sch", schema("<include href='gone.sch'/>"))
        .file("broken.sch", schema("<pattern>"))
        .file("in/outside.sch", schema(&rule("a", "<assert test='document(\"../secret.xml\")'/>")))
        .file("secret.xml", "<a/>")
        .file("in/a.xml", "<a/>");
    project.run("validate --rules java.sch in/a.xml").check(expect![[r#"
        --- stderr
        warning[bad-schema]: Pleach does not run the extension function `file:exists()`
         --> java.sch:2:139
          |
        2 | ...hematron' id='a'><rule context='a'><assert id='A' test='file:exists(@href)'/></rule></pattern></schema>
          |                                                            ^^^^^^^^^^^^^^^^^^
          |
          = note: a document on which this is reached is not validated

        error[rule-error]: `A` of the rule for `a` cannot run on /a[1]: XTDE1425: Pleach does not run the extension function `file:exists()`
         --> in/a.xml:1:2
          |
        1 | <a/>
          |  ^
          |
         ::: java.sch:2:139
          |
        2 | ...d='a'><rule context='a'><assert id='A' test='file:exists(@href)'/></rule></pattern></schema>
          |                                                 ------------------ the error arises here

        Checked 1 document: 1 not validated.
        --- exit 2
    "#]]);
    let found = project.run("validate --rules java.sch --format json in/a.xml").json();
    assert_eq!(Vec::from_iter(found.iter().map(|it| &it["code"])), ["rule-error"]);
    for rules in [
        "stx.sch",
        "missing.sch",
        "broken.sch",
        "in/outside.sch",
        "secret.xml",
        "none.sch",
        "java.sch --phase x",
    ] {
        let output = project.run(&format!("validate --rules {rules} in/a.xml"));
        assert!(output.code == 2 && output.stderr.contains("error"), "{rules}: {output:?}");
    }
    assert_eq!(project.run("validate --rules in/outside.sch --allow . in/a.xml").code, 0);
}

#[test]
fn a_suggestion_becomes_a_test_that_passes() {
    let project = Project::example("orders");
    let suggest =
        "test --rules orders.sch --schema orders.dtd --root order --suggest --output tests tests";
    assert_eq!(project.run(suggest).code, 0);
    project.run("test --rules orders.sch --format json tests").check(expect![[r#"
        {"untested":"ORD-2","file":"orders.sch","line":8,"test":"$sum > $limit","suggestion":null}
        {"passed":3,"failed":0,"assertions":3,"never_failed":1,"without_test":1,"suggested":0}
    "#]]);
}

#[test]
fn a_test_counts_failures() {
    let test =
        |it: &str| format!("<test><assert>{it}</assert><o xmlns=''><line/><line/></o></test>");
    let tests = [
        "<error number='2'>ORD-3</error>",
        "<error number='1'>ORD-3</error>",
        "<success>ORD-3</success>",
        "<warning>ORD-9</warning>",
        "<success>ORD-8</success>",
    ];
    let set = format!(
        "<testSet xmlns='http://difi.no/xsd/vefa/validator/1.0'>{}</testSet>",
        tests.map(test).concat()
    );
    let output = Project::example("orders")
        .file("t.xml", set)
        .run("test --rules orders.sch --format json t.xml");
    let messages =
        output.json().into_iter().filter_map(|it| Some(format!("{}\n", it["message"].as_str()?)));
    expect![[r#"
        `ORD-3` must fail once, but fails 2 times
        `ORD-3` must not fail, but fails 2 times
        `ORD-9` must fail, but no assertion has that id
        note: no assertion has the id `ORD-8`, which is named by 1 test
    "#]]
    .assert_eq(&(messages.collect::<String>() + &output.stderr));
    assert_eq!(output.code, 1);
}
