use pleach_ir::{Sample, Value};

use super::{NoContext, SimpleType};

fn restricted(name: &str, facets: &[(&str, &str)]) -> SimpleType {
    let base = SimpleType::builtin(name).unwrap();
    let mut restriction = base.restrict();
    for (facet, value) in facets.iter() {
        restriction.add(facet, value, &NoContext).unwrap();
    }
    restriction.finish()
}

/// Also checks that the sample for examples is valid.
#[track_caller]
fn check(name: &str, facets: &[(&str, &str)], valid: &[&str], invalid: &[&str]) {
    let datatype = restricted(name, facets);
    for text in valid.iter() {
        assert!(datatype.accepts(text, &NoContext), "{text:?} is refused");
    }
    for text in invalid.iter() {
        assert!(!datatype.accepts(text, &NoContext), "{text:?} is accepted");
    }
    if let Value::Data(data) = datatype.to_value()
        && let Sample::Text(sample) = &data.sample
    {
        assert!(datatype.accepts(sample, &NoContext), "the sample {sample:?} of {name} is refused");
    }
}

#[test]
fn every_built_in_type_has_a_valid_sample() {
    for (name, _) in SimpleType::builtin_names() {
        check(name, &[], &[], &[]);
    }
}

#[test]
fn numbers() {
    check("byte", &[], &["-128", " +127 ", "007"], &["128", "1.0", "", "1 1"]);
    check(
        "decimal",
        &[("minExclusive", "0.5"), ("maxExclusive", "1")],
        &[".51", "0.9990"],
        &["0.50", "1.", "-.7", "."],
    );
    check(
        "decimal",
        &[("totalDigits", "3"), ("fractionDigits", "1")],
        &["012.30", "999"],
        &["1.25", "1000"],
    );
    check("integer", &[("enumeration", "10")], &["+010"], &["1"]);
    check(
        "double",
        &[("maxInclusive", "0")],
        &["-INF", "-0", "-1e-3"],
        &["NaN", "inf", "1E0", "e"],
    );
}

#[test]
fn dates_and_durations() {
    check(
        "date",
        &[],
        &["2000-02-29", "-0001-01-01Z", "12345-01-01+14:00"],
        &["1900-02-29", "0000-01-01", "2000-1-01", "2000-01-01+14:01"],
    );
    check("time", &[], &["24:00:00", "23:59:59.999"], &["24:00:01", "12:60:00", "12:00:00."]);
    let noon = [("minExclusive", "2000-01-01T12:00:00Z")];
    check(
        "dateTime",
        &noon,
        &["2000-01-01T08:00:00-05:00", "2000-01-02T03:00:00"],
        &["2000-01-01T13:00:00+01:00", "2000-01-01T20:00:00"],
    );
    check(
        "duration",
        &[("maxInclusive", "P1M")],
        &["P27D", "-P1Y", "PT1.5S"],
        &["P30D", "P", "P1DT", "PT1D", "P1S"],
    );
}

#[test]
fn what_xsd_1_1_adds() {
    check("dateTimeStamp", &[], &["2000-01-01T00:00:00Z"], &["2000-01-01T00:00:00"]);
    check("date", &[("explicitTimezone", "prohibited")], &["2000-01-01"], &["2000-01-01Z"]);
    check("dayTimeDuration", &[], &["-P1DT2M", "PT1M"], &["P1M", "P1Y1D"]);
    check("yearMonthDuration", &[], &["P1Y2M"], &["PT1M", "P1Y1D"]);
    check("error", &[], &[], &["", "a"]);
}

#[test]
fn lengths() {
    check("token", &[("length", "3")], &[" a  b ", "äöü"], &["ab"]);
    check("hexBinary", &[("minLength", "2")], &["0aFF"], &["0a", "0aF", "0g00"]);
    check("base64Binary", &[("length", "4")], &["AAAA AQ=="], &["AAAAAB==", "AAAA"]);
    check("NMTOKENS", &[("minLength", "2")], &["a b"], &["a", "a ?"]);
}

#[test]
fn patterns() {
    let pattern = |source, valid: &[&str], invalid: &[&str]| {
        check("string", &[("pattern", source)], valid, invalid)
    };
    pattern(r"\d{3}-[A-Z]{2}", &["123-AB"], &["123-ABC", "x123-AB"]);
    pattern(r"[a-z-[aeiou]]+", &["xyz"], &["axe", ""]);
    pattern(r"^\i\c*$", &["^a-1$"], &["a", "^1$"]);
    pattern(r"[^\s\-&~]|[+-]|\p{IsGreek}\P{L}", &["x", "-", "α1"], &[" ", "&", "αa"]);
    pattern(r"(\w{1,2000} ?){2,500}", &["ab cd"], &["a", "a  b"]);
    check("string", &[("pattern", "[0-9]*"), ("minLength", "5")], &["12345"], &["1234"]);
    for wrong in ["[a", "a**", "(a", "a)", "[]", r"\q", r"\p{IsNowhere}", "[z-a]", "a{2,1}"] {
        assert!(
            SimpleType::string().restrict().add("pattern", wrong, &NoContext).is_err(),
            "{wrong}"
        );
    }
}

#[test]
fn a_wider_type_includes_a_narrower_one_and_not_the_reverse() {
    let pairs = [
        (restricted("long", &[]), restricted("unsignedInt", &[])),
        (SimpleType::list(restricted("NMTOKEN", &[]).into()), restricted("NMTOKENS", &[])),
        (restricted("decimal", &[("minExclusive", "0")]), restricted("positiveInteger", &[])),
        (restricted("string", &[("maxLength", "20")]), restricted("string", &[("length", "10")])),
        (restricted("byte", &[]), restricted("integer", &[("enumeration", "7")])),
        (
            restricted("token", &[("pattern", "a"), ("pattern", "b")]),
            restricted("Name", &[("pattern", "b")]),
        ),
        (
            SimpleType::union(vec![restricted("date", &[]).into(), restricted("int", &[]).into()]),
            restricted("short", &[]),
        ),
    ];
    for (wide, narrow) in pairs {
        assert_eq!(
            (wide.includes(&narrow), narrow.includes(&wide)),
            (true, false),
            "{}",
            wide.description()
        );
    }
    assert!(
        !restricted("string", &[("maxLength", "3")])
            .includes(&restricted("token", &[("maxLength", "3")]))
    );
}
