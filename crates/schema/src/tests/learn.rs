use expect_test::{Expect, expect};
use pleach_xml::Document;

use super::source;
use crate::Learner;

#[track_caller]
fn check(alias: &str, samples: &[&str], expect: Expect) {
    let mut learner = Learner::default();
    for sample in samples.iter() {
        learner.add(&Document::parse(sample).unwrap());
    }
    expect.assert_eq(&source(&learner.finish(alias)));
}

#[test]
fn order_counts_and_choices_are_learned() {
    let people = "<people>
        <person id='1'><first-name>A</first-name><email/><email/><tel/></person>
        <person id='2' old=''><first-name>B</first-name><fax/></person></people>";
    check(
        "",
        &[people, "<people/>"],
        expect![[r#"
        People = people{Person*}!
        Person = person{@id, @old?, FirstName, Email*, (Tel | Fax)}!
        FirstName = first-name{text}!
        Email = email{}!
        Tel = tel{}!
        Fax = fax{}!
    "#]],
    );
}

#[test]
fn names_in_both_orders_share_a_repetition() {
    check(
        "s",
        &["<r><h/><a/><b/><a/><p>x<a/></p></r>", "<q><r><h/><b/></r></q>"],
        expect![[r#"
        s = s.r | s.q
        s.r = r{s.h, (s.a | s.b)+, s.p?}!
        s.h = h{}!
        s.a = a{}!
        s.b = b{}!
        s.p = p{(text() | s.a)*}!
        s.q = q{s.r}!
    "#]],
    );
}

#[test]
fn names_that_clash_are_told_apart() {
    check(
        "",
        &["<a xmlns='urn:a' xmlns:p='urn:p'><p:a/><A/><text/></a>"],
        expect![[r#"
        A = a{PA, A2, Text}!
        PA = p:a{}!
        A2 = A{}!
        Text = text{}!
    "#]],
    );
}
