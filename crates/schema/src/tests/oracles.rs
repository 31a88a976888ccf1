//! Seeded comparisons with the evaluator's pattern matcher, which shares no code with the validator.

use fastrand::Rng;
use pleach_eval::Matcher;
use pleach_ir::{Definitions, Pattern};
use pleach_xml::Document;

use super::{definitions, load_files, xsd::xsd};
use crate::{Learner, Schema};

fn pick<'a>(rng: &mut Rng, all: &[&'a str]) -> &'a str {
    all[rng.usize(..all.len())]
}

fn document(rng: &mut Rng, name: &str, depth: usize) -> String {
    let attributes: String = ["k", "m"]
        .map(|it| {
            if rng.u8(..3) == 0 {
                format!(" {it}='{}'", pick(rng, &["x", "y"]))
            } else {
                String::new()
            }
        })
        .concat();
    let children: String = (0..rng.usize(..=depth + 1))
        .map(|_| match pick(rng, &["a", "a", "a", "b", "b", "b", "x", " ", "<!--c-->"]) {
            name @ ("a" | "b") if depth > 0 => {
                let depth = rng.usize(..depth);
                document(rng, name, depth)
            }
            "a" | "b" => String::new(),
            leaf => leaf.to_owned(),
        })
        .collect();
    format!("<{name}{attributes}>{children}</{name}>")
}

fn documents(rng: &mut Rng) -> Vec<Document> {
    (0..75).map(|it| Document::parse(&document(rng, "a", it % 3)).unwrap()).collect()
}

/// Fills each `_` of a random form with a smaller one, or with a leaf.
fn grow(rng: &mut Rng, depth: usize, forms: &[&str], leaves: &[&str]) -> String {
    if depth == 0 || rng.u8(..5) == 0 {
        return pick(rng, leaves).to_owned();
    }
    let form = pick(rng, forms);
    form.chars()
        .map(|it| if it == '_' { grow(rng, depth - 1, forms, leaves) } else { it.to_string() })
        .collect()
}

/// How many documents are valid. Each valid one must match and, if `is_exact`, no other.
fn agree(
    schema: &Schema,
    root: &Pattern,
    definitions: &Definitions,
    is_exact: bool,
    documents: &[Document],
    source: &str,
) -> usize {
    let (matcher, mut validator) =
        (Matcher::new(root, &definitions.into()).unwrap(), schema.validator());
    let valid = documents.iter().filter(|&document| {
        let errors = validator.validate(document);
        let matches = matcher.is_match(document, &[matcher.subject(document)]).unwrap();
        assert!(
            matches == errors.is_empty() || (matches && !is_exact),
            "{source}\n{}\n{errors:?}",
            document.text()
        );
        errors.is_empty()
    });
    valid.count()
}

fn check_schemas(file: &str, mut generate: impl FnMut(&mut Rng) -> String) {
    let mut rng = Rng::with_seed(5);
    let (documents, mut valid) = (documents(&mut rng), 0);
    for _ in 0..100 {
        let source = generate(&mut rng);
        let loaded = load_files(&[(file, &source)]);
        if let (Some(schema), []) = (loaded.schema, &*loaded.problems) {
            let types = schema.types("s", None).unwrap();
            valid += agree(
                &schema,
                &types.root(),
                &definitions(&types),
                types.is_exact,
                &documents,
                &source,
            );
        }
    }
    assert!(valid > 150, "only {valid} documents were valid");
}

#[test]
fn a_dtd_has_exactly_the_documents_of_its_type() {
    check_schemas("a.dtd", |rng| {
        let declarations = ["a", "b"].map(|name| {
            let model = format!(
                "({})",
                grow(rng, 3, &["(_, _)", "(_ | _)", "(_)*", "(_)?", "(_)+"], &["a?", "b", "b?"])
            );
            let content =
                pick(rng, &["EMPTY", "ANY", "(#PCDATA)", "(#PCDATA | b)*", &model, &model])
                    .to_owned();
            let attribute = pick(
                rng,
                &["CDATA #IMPLIED", "(x | z) 'x'", "CDATA #REQUIRED", "CDATA #FIXED 'y'"],
            );
            format!("<!ELEMENT {name} {content}> <!ATTLIST {name} k {attribute} m CDATA #IMPLIED>")
        });
        declarations.concat()
    });
}

#[test]
fn an_xsd_has_exactly_the_documents_of_its_type() {
    let forms = [
        "<xs:sequence>__</xs:sequence>",
        "<xs:choice>__</xs:choice>",
        "<xs:sequence minOccurs='0' maxOccurs='2'>_</xs:sequence>",
        "<xs:choice minOccurs='2' maxOccurs='unbounded'>__</xs:choice>",
    ];
    let leaves = [
        "<xs:element ref='a' minOccurs='0'/>",
        "<xs:element ref='b' minOccurs='0' maxOccurs='2'/>",
        "<xs:element ref='b'/>",
    ];
    let attributes = [
        "<xs:anyAttribute processContents='skip'/>",
        "<xs:attribute name='k' fixed='x'/>",
        "<xs:attribute name='k' use='required'/><xs:attribute name='m'/>",
    ];
    check_schemas("a.xsd", |rng| {
        let elements = ["a", "b"].map(|name| {
            let (model, mixed, attributes) = (grow(rng, 2, &forms, &leaves), rng.bool(), pick(rng, &attributes));
            if name == "b" && rng.u8(..4) == 0 {
                return "<xs:element name='b' type='xs:token' fixed='x'/>".to_owned();
            }
            let model = if rng.u8(..5) == 0 { "" } else { &model };
            format!("<xs:element name='{name}'><xs:complexType mixed='{mixed}'><xs:sequence>{model}</xs:sequence>{attributes}</xs:complexType></xs:element>")
        });
        xsd("", &elements.concat())
    });
}

#[test]
fn a_relax_ng_schema_has_the_documents_of_its_type() {
    let forms = [
        "(_, _)",
        "(_ | _)",
        "(_ | _)",
        "(_ & _)",
        "(_)*",
        "(_)?",
        "(_)?",
        "(_)+",
        "element b { _ }",
    ];
    let leaves = [
        "a",
        "b",
        "b?",
        "text",
        "empty",
        "'x'",
        "attribute k { text }",
        "attribute k { 'x' }",
        "attribute m { 'y' }",
        "attribute * - k { 'x' }*",
    ];
    check_schemas("a.rnc", |rng| {
        let [a, b] = [(); 2].map(|()| grow(rng, 3, &forms, &leaves));
        format!("start = a\na = element a {{ {a} }}\nb = element b {{ {b} }}")
    });
}

#[test]
fn a_type_is_validated_as_it_is_matched() {
    let forms = [
        "(_, _)",
        "(_ | _)",
        "(_ & _)",
        "(_ - _)",
        "interleave(_, _)",
        "(_)*",
        "(_)?",
        "(_)^1..2",
        "b{_}",
        "*{= _}",
        "a{@k{'x'}?, _}!",
    ];
    let leaves = [
        "any",
        "any",
        "anyone",
        "text",
        "text()",
        "space()",
        "comment()",
        "node()",
        "()",
        "A",
        "Tail",
        "b{'x'}",
        "*{text - 'x'}",
    ];
    let attributes = [
        "",
        "",
        "@k, ",
        "@k{'x'}?, @m?, ",
        "(@k | @m{'y'}), ",
        "(@k, @m)?, ",
        "@*{'x'}, ",
        "@*{'x'}?, @k, ",
    ];
    let mut rng = Rng::with_seed(7);
    let (documents, mut valid) = (documents(&mut rng), 0);
    for _ in 0..120 {
        let (attributes, content) =
            (pick(&mut rng, &attributes), grow(&mut rng, 3, &forms, &leaves));
        let (layout, closed) = (pick(&mut rng, &["", "= "]), pick(&mut rng, &["", "!"]));
        let source = format!(
            "type A = a{{{attributes}{layout}{content}}}{closed}\ntype Tail = b{{any}}, Tail | ()"
        );
        let (root, definitions) =
            (Pattern::named("A"), pleach_lower::fixture::definitions(&source));
        valid += agree(
            &Schema::from_pattern(&root, &definitions),
            &root,
            &definitions,
            true,
            &documents,
            &source,
        );
    }
    assert!(valid > 400, "only {valid} documents were valid");
}

#[test]
fn a_learned_type_accepts_every_sample() {
    let mut rng = Rng::with_seed(9);
    for _ in 0..300 {
        let children = |rng: &mut Rng| {
            (0..rng.usize(..4)).map(|_| format!("<{}/>", rng.char('c'..='h'))).collect::<String>()
        };
        let samples = [(); 3].map(|()| {
            format!("<r><s>{}</s>{}</r>", children(&mut rng), document(&mut rng, "a", 2))
        });
        let samples = samples.map(|text| Document::parse(&text).unwrap());
        let mut learner = Learner::default();
        for sample in samples.iter() {
            learner.add(sample);
        }
        let types = learner.finish("");
        let (root, definitions) = (types.root(), definitions(&types));
        assert_eq!(
            agree(
                &Schema::from_pattern(&root, &definitions),
                &root,
                &definitions,
                true,
                &samples,
                &super::source(&types)
            ),
            3
        );
    }
}
