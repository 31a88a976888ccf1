//! The table of functions, held against the real grammar of types.

use std::fmt::Write;

use expect_test::expect;
use pleach_ir::{FUNCTIONS_NAMESPACE, Function, Namespaces, Signature, xpath::Version};

#[test]
fn every_row_reads_as_it_is_written() {
    let text = include_str!("../../../ir/src/library/functions.txt");
    let rows: Vec<_> =
        text.lines().filter(|it| it.starts_with(|c: char| c.is_ascii_digit())).collect();
    assert_eq!(rows.len(), Signature::all().len());
    for (row, function) in rows.into_iter().zip(Signature::all()) {
        assert_eq!(Signature::named(function.namespace, function.local), Some(function));
        assert!(function.summary.ends_with('.'), "{row}");
        assert!(function.overloads().is_sorted_by(|a, b| a.arity < b.arity), "{row}");
        let parameters = function.parameters().into_iter().map(|it| (it.name, it.declared));
        for (before, declared) in parameters.chain([("->", function.result())]) {
            let written = declared.to_string();
            assert!(row.contains(&format!("{before} {written}")), "{row}");
            assert_eq!(
                crate::sequence_type(&written, &Namespaces::default()).value,
                Some(declared)
            );
        }
    }
}

#[test]
fn each_form_has_its_version_and_its_use_of_the_focus() {
    let forms = |local| {
        let overloads = Signature::named(FUNCTIONS_NAMESPACE, local).unwrap().overloads();
        overloads.iter().map(|it| (it.arity, it.since, it.uses_focus)).collect::<Vec<_>>()
    };
    assert_eq!(forms("data"), [(0, Version::XPath3, true), (1, Version::XPath2, false)]);
    assert_eq!(forms("key"), [(2, Version::XPath1, true), (3, Version::XPath2, false)]);
    assert_eq!(forms("format-date"), [(2, Version::XPath3, false), (5, Version::XPath3, false)]);
    assert_eq!(forms("last"), [(0, Version::XPath1, true)]);
}

#[test]
fn what_the_engines_take_follows_from_the_table() {
    let mut actual = String::new();
    for function in Function::ALL {
        let (least, most) = function.arity().into_inner();
        let most = if most == usize::MAX { String::new() } else { most.to_string() };
        writeln!(actual, "{} {least}..{most} {:?}", function.name(), function.result()).unwrap();
    }
    expect![[r#"
        last 0..0 Number
        position 0..0 Number
        count 1..1 Number
        id 1..1 Nodes
        local-name 0..1 String
        namespace-uri 0..1 String
        name 0..1 String
        string 0..1 String
        concat 2.. String
        starts-with 2..2 Boolean
        contains 2..2 Boolean
        substring-before 2..2 String
        substring-after 2..2 String
        substring 2..3 String
        string-length 0..1 Number
        normalize-space 0..1 String
        translate 3..3 String
        boolean 1..1 Boolean
        not 1..1 Boolean
        true 0..0 Boolean
        false 0..0 Boolean
        lang 1..1 Boolean
        number 0..1 Number
        sum 1..1 Number
        floor 1..1 Number
        ceiling 1..1 Number
        round 1..1 Number
        exists 1..1 Boolean
        empty 1..1 Boolean
        ends-with 2..2 Boolean
        matches 2..3 Boolean
        replace 3..4 String
        lower-case 1..1 String
        upper-case 1..1 String
        string-join 1..2 String
        min 1..1 Number
        max 1..1 Number
        avg 1..1 Number
    "#]]
    .assert_eq(&actual);
}
