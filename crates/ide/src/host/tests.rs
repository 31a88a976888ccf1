use expect_test::expect;

use crate::{HoverOptions, fixture::Fixture};

const LIBRARY: &str = r#"//- lib.xsl
<stylesheet @xsl xmlns:f="urn:f">
<template name="head"><param name="text"/></template>
<template name="foot"/>
<template match="person" mode="list"/>
<template match="email" mode="list"/>
<key name="by-id" match="person" use="@id"/>
<function name="f:label"><param name="of"/><param name="style"/></function>
</stylesheet>
"#;

fn project(body: &str) -> Fixture {
    Fixture::new(&format!(
        "{LIBRARY}//- a.xsl\n<stylesheet @xsl xmlns:g=\"urn:f\"><import href=\"lib.xsl\"/>\n\
         <template name=\"foot\"/>\n<template match=\"contacts\">\n{body}\n</template></stylesheet>"
    ))
}

#[test]
fn definitions_are_found_in_other_files_unless_overridden() {
    let mut actual = String::new();
    for body in [
        "<call-template name='he$0ad'/>",
        "<call-template name='fo$0ot'/>",
        "<call-template name='head'><with-param name='te$0xt'/></call-template>",
        "<apply-templates mode='li$0st'/>",
        "<copy-of select=\"key('by$0-id', 1)\"/>",
        "<copy-of select='g:la$0bel(1, 2)'/>",
    ] {
        let it = project(body);
        let jump = it.ide.definition(it.file, it.offset).unwrap();
        actual.extend(jump.targets.iter().map(|target| it.excerpt(target)));
    }
    expect![[r#"
        lib.xsl: <template name="«head»"><param name="text"/></template>
        a.xsl: <template name="«foot»"/>
        lib.xsl: <template name="head"><param name="«text»"/></template>
        lib.xsl: <template match="person" mode="«list»"/>
        lib.xsl: <template match="email" mode="«list»"/>
        lib.xsl: <key name="«by-id»" match="person" use="@id"/>
        lib.xsl: <function name="«f:label»"><param name="of"/><param name="style"/></function>
    "#]]
    .assert_eq(&actual);
}

#[test]
fn a_rename_keeps_each_prefix_and_refuses_a_name_in_use() {
    let it = project("<copy-of select='g:la$0bel(1, 2)'/>");
    expect![[r#"
        <copy-of select='g:title(1, 2)'/>
        <function name="f:title"><param name="of"/><param name="style"/></function>
    "#]]
    .assert_eq(&it.edited(it.ide.rename(it.file, it.offset, "title").unwrap()));
    let it = project("<call-template name='he$0ad'/>");
    assert_eq!(it.ide.references(it.file, it.offset).len(), 2);
    assert_eq!(it.ide.highlights(it.file, it.offset).len(), 1);
    assert_eq!(it.ide.rename(it.file, it.offset, "foot").unwrap_err(), "the name `foot` is taken");
}

#[test]
fn names_are_completed_and_explained() {
    let labels = |body| {
        let it = project(body);
        let all = it.ide.completions(it.file, it.offset, None).unwrap().items;
        all.into_iter().map(|it| it.label).collect::<Vec<_>>()
    };
    assert_eq!(labels("<call-template name='$0'/>"), ["foot", "head"]);
    assert_eq!(labels("<apply-templates mode='l$0'/>"), ["list"]);
    assert!(labels("<copy-of select='g$0'/>").contains(&"g:label".to_owned()));

    let it = project("<call-template name='he$0ad'/>");
    let hover = it.ide.hover(it.file, it.offset, HoverOptions { translation: false }).unwrap();
    expect![[r#"
        head($text)

        Template, declared in `lib.xsl`."#]]
    .assert_eq(&hover.markup.plain());
    let names: Vec<_> = it.ide.symbols(it.file).into_iter().map(|it| it.name).collect();
    assert_eq!(names, ["foot", "contacts"]);
    assert_eq!(it.ide.workspace_symbols("by-i")[0].name, "by-id");

    let it = project("<copy-of select='g:label(1, $0)'/>");
    let help = it.ide.signature_help(it.file, it.offset).unwrap();
    assert_eq!(&help.signature[help.parameters[help.active]], "$style");
}

#[test]
fn an_application_leads_to_the_templates_that_it_can_fire_and_back() {
    let it = project("<apply-$0templates select='person' mode='list'/>");
    let fired = it.ide.implementations(it.file, it.offset);
    let back = it.ide.implementations(it.ide.file(&fired[0].path), fired[0].range.start());
    expect![[r#"
        lib.xsl: <«template» match="person" mode="list"/>
        a.xsl: <«apply-templates» select='person' mode='list'/>
    "#]]
    .assert_eq(&fired.iter().chain(&back).map(|at| it.excerpt(at)).collect::<String>());
}

#[test]
fn a_placeholder_leads_to_its_parameter() {
    let it = Fixture::new(
        "//- r.sch\n<schema xmlns='http://purl.oclc.org/dsdl/schematron'>
        <pattern abstract='true' id='a'><rule context='$ro$0w'><assert test='1'/></rule></pattern>
        <pattern is-a='a'><param name='row' value='person'/></pattern></schema>",
    );
    let jump = it.ide.definition(it.file, it.offset).unwrap();
    expect![[r#"
        r.sch: <pattern is-a='a'><param name='«row»' value='person'/></pattern></schema>
    "#]]
    .assert_eq(&it.excerpt(&jump.targets[0]));
}

fn renamed(fixture: &str, new: &str) -> String {
    let it = Fixture::new(fixture);
    assert!(it.ide.prepare_rename(it.file, it.offset).unwrap().is_some());
    it.ide.rename(it.file, it.offset, new).map_or_else(|refusal| refusal, |edits| it.edited(edits))
}

#[test]
fn a_global_variable_is_renamed_with_those_that_it_overrides() {
    let files = "//- lib.xsl\n<stylesheet @xsl>
<param name='size'/>
<template name='a'><copy-of select='$size'/></template>
<template name='b'><param name='size'/><param name='own'/><copy-of select='$size'/></template>
</stylesheet>
//- a.xsl\n<stylesheet @xsl><import href='lib.xsl'/>
<variable name='size' select='1'/>
<template match='/'><variable name='local'/><copy-of select='$si$0ze'/></template>
</stylesheet>";
    expect![[r#"
        <variable name='width' select='1'/>
        <template match='/'><variable name='local'/><copy-of select='$width'/></template>
        <param name='width'/>
        <template name='a'><copy-of select='$width'/></template>
    "#]]
    .assert_eq(&renamed(files, "width"));
    assert_eq!(renamed(files, "local"), "the name `local` is taken");
    let it = Fixture::new(files);
    let targets = it.ide.definition(it.file, it.offset).unwrap().targets;
    expect![[r#"
        a.xsl: <variable name='«size»' select='1'/>
    "#]]
    .assert_eq(&targets.iter().map(|at| it.excerpt(at)).collect::<String>());
}

#[test]
fn a_parameter_is_renamed_wherever_it_travels() {
    let files = "//- lib.xsl\n<stylesheet @xsl>
<variable name='global'/>
<template name='a' match='a' mode='m'><param name='p'/><copy-of select='$$0p'/></template>
<template match='b' mode='m'><param name='p'/><param name='q'/></template>
<template match='c' mode='m'><param name='p'/><copy-of select='$global'/></template>
<template match='a' mode='other'><param name='p'/></template>
<template match='d' mode='m'><param name='p' tunnel='yes'/></template>
</stylesheet>
//- a.xsl\n<stylesheet @xsl><import href='lib.xsl'/><template match='/'>
<call-template name='a'><with-param name='p'/></call-template>
<apply-templates mode='m'><with-param name='p'/></apply-templates>
<apply-templates mode='other'><with-param name='p'/></apply-templates>
</template></stylesheet>";
    expect![[r#"
        <call-template name='a'><with-param name='depth'/></call-template>
        <apply-templates mode='m'><with-param name='depth'/></apply-templates>
        <template name='a' match='a' mode='m'><param name='depth'/><copy-of select='$depth'/></template>
        <template match='b' mode='m'><param name='depth'/><param name='q'/></template>
        <template match='c' mode='m'><param name='depth'/><copy-of select='$global'/></template>
    "#]].assert_eq(&renamed(files, "depth"));
    assert_eq!(renamed(files, "q"), "the name `q` is taken");
    assert_eq!(renamed(files, "global"), "the name `global` is taken");

    let iterate = "//- a.xsl\n<stylesheet @xsl><template match='/'><iterate select='*'>
<param name='n$0' select='0'/>
<next-iteration><with-param name='n' select='$n + 1'/></next-iteration>
</iterate></template></stylesheet>";
    expect![[r#"
        <param name='count' select='0'/>
        <next-iteration><with-param name='count' select='$count + 1'/></next-iteration>
    "#]]
    .assert_eq(&renamed(iterate, "count"));
}

#[test]
fn the_name_of_a_passed_parameter_is_completed() {
    let it = project("<call-template name='head'><with-param name='$0'/></call-template>");
    let all = it.ide.completions(it.file, it.offset, None).unwrap().items;
    assert_eq!(all.into_iter().map(|it| it.label).collect::<Vec<_>>(), ["text"]);
}

#[test]
fn calls_leave_out_what_is_overridden() {
    let it = project("<call-template name='fo$0ot'/><copy-of select='g:label(1, 2)'/>");
    let foot = &it.ide.callables(it.file, it.offset)[0].location;
    let caller = &it.ide.incoming_calls(it.file, foot.range.start())[0].other.location;
    let callees = it.ide.outgoing_calls(it.file, caller.range.start());
    expect![[r#"
        a.xsl: <template name="«foot»"/>
        lib.xsl: <function name="«f:label»"><param name="of"/><param name="style"/></function>
    "#]]
    .assert_eq(&String::from_iter(callees.iter().map(|call| it.excerpt(&call.other.location))));
}
