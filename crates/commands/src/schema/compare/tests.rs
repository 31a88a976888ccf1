//! Seeded pairs of schemas: "yes" must hold of every document that the validators are shown.

use fastrand::Rng;
use pleach_hir::Database;
use pleach_xml::Document;

use super::decide::{Answer, decide};
use crate::schemas::Given;

/// Each `«name»` in a text stands for one of the texts that a table lists under that name.
type Table = &'static [(&'static str, &'static [&'static str])];

const DTD: Table = &[
    ("schema", &["<!ELEMENT a «content»><!ELEMENT b «content»>«attributes»"]),
    ("attributes", &["<!ATTLIST a k «attribute» m «any»><!ATTLIST b k «attribute» m «any»>"]),
    ("content", &["EMPTY", "ANY", "ANY", "(#PCDATA)", "(#PCDATA | b)*", "(«part»)", "(«part»)"]),
    ("part", &["(«part», «part»)", "(«part» | «part»)", "(«part»)*", "a?", "b", "b?", "b*"]),
    ("attribute", &["«type» #IMPLIED", "«type» #IMPLIED", "«type» #REQUIRED", "CDATA #FIXED 'x'"]),
    ("any", &["CDATA #IMPLIED", "IDREF #IMPLIED", "IDREFS #IMPLIED", "NMTOKEN 'x'"]),
    ("type", &["CDATA", "ID", "ID", "IDREF", "NMTOKEN", "NMTOKENS", "(x | y)", "(x)"]),
];

const XSD: Table = &[
    ("schema", &["<x:schema xmlns:x='http://www.w3.org/2001/XMLSchema'>«a»«b»</x:schema>"]),
    ("a", &["<x:element name='a'>«complex»«key»</x:element>"]),
    (
        "b",
        &[
            "<x:element name='b'>«complex»</x:element>",
            "<x:element name='b' «value»>«simple»</x:element>",
        ],
    ),
    ("complex", &["<x:complexType «mixed»><x:sequence>«part»</x:sequence>«k»«m»</x:complexType>"]),
    ("mixed", &["", "mixed='true'"]),
    (
        "part",
        &[
            "",
            "<x:element ref='b' «occurs»/>",
            "<x:element ref='b' «occurs»/>",
            "<x:choice «occurs»><x:element ref='a'/><x:element ref='b'/></x:choice>",
            "<x:element name='b' «value» «occurs»>«simple»</x:element>",
            "<x:any processContents='«process»' «occurs»/>",
        ],
    ),
    (
        "occurs",
        &["", "minOccurs='0'", "minOccurs='0' maxOccurs='2'", "minOccurs='0' maxOccurs='9'"],
    ),
    ("process", &["skip", "lax", "strict"]),
    (
        "k",
        &[
            "<x:attribute name='k' «value»>«simple»</x:attribute>",
            "<x:attribute name='k' use='required'/>",
        ],
    ),
    (
        "m",
        &[
            "<x:attribute name='m'>«simple»</x:attribute>",
            "<x:anyAttribute processContents='«process»'/>",
        ],
    ),
    ("value", &["", "", "", "default='1'", "fixed='1'", "fixed='x'"]),
    (
        "simple",
        &[
            "<x:simpleType><x:restriction base='x:«type»'>«facet»</x:restriction></x:simpleType>",
            "<x:simpleType><x:restriction base='x:«type»'>«facet»</x:restriction></x:simpleType>",
            "<x:simpleType><x:union memberTypes='x:«type» x:«type»'/></x:simpleType>",
            "<x:simpleType><x:list itemType='x:«type»'/></x:simpleType>",
        ],
    ),
    ("type", &["string", "token", "NCName", "NMTOKEN", "ID", "IDREF", "int", "decimal", "boolean"]),
    (
        "facet",
        &[
            "",
            "",
            "",
            "<x:maxLength value='1'/>",
            "<x:enumeration value='1'/>",
            "<x:pattern value='.'/>",
        ],
    ),
    (
        "key",
        &[
            "",
            "<x:unique name='u'><x:selector xpath='«selector»'/><x:field xpath='«field»'/></x:unique>",
        ],
    ),
    ("selector", &["b", ".//*"]),
    ("field", &["@k", "@m", "."]),
];

/// Every property of an element, a type or a wildcard that validation reads, with `xsi:` in mind.
const DERIVED: Table = &[
    (
        "schema",
        &[
            "<x:schema xmlns:x='http://www.w3.org/2001/XMLSchema' «blockDefault»>«globals»«types»</x:schema>",
        ],
    ),
    ("blockDefault", &["", "", "", "", "blockDefault='extension'", "blockDefault='restriction'"]),
    (
        "globals",
        &["<x:element name='a' type='«outer»' «nil» «block»>«key»</x:element>\
           <x:element name='b' «declared» «abstract»>«key»</x:element>«c»«attribute»"],
    ),
    (
        "c",
        &[
            "",
            "<x:element name='c' «declared»/>",
            "<x:element name='c' substitutionGroup='b' «nil»/>",
        ],
    ),
    ("attribute", &["", "", "<x:attribute name='m' type='«simple»'/>"]),
    (
        "declared",
        &[
            "type='«complex»' «nil» «block»",
            "type='«simple»' «nil» «block» «value»",
            "«nil» «block»",
        ],
    ),
    ("outer", &["Outer", "Outer", "Outer", "Base"]),
    ("complex", &["Base", "Base", "More", "Less", "Valued"]),
    ("simple", &["x:string", "x:token", "x:int", "x:decimal", "Code", "Short", "Either"]),
    ("nil", &["", "nillable='true'"]),
    ("abstract", &["", "", "", "", "abstract='true'"]),
    ("block", &["", "", "", "block='extension'", "block='restriction'", "block='#all'"]),
    ("value", &["", "", "", "default='1'", "default='01'", "default='x'", "fixed='1'"]),
    (
        "types",
        &["<x:complexType name='Outer'><x:sequence>«child»</x:sequence>«others»</x:complexType>\
           <x:complexType name='Base' «abstract» «block» «mixed»>\
             <x:sequence>«inner»</x:sequence><x:attribute name='k' type='«simple»'/>«others»\
           </x:complexType>\
           <x:complexType name='More' «abstract» «block»><x:complexContent>\
             <x:extension base='«base»'>«more»</x:extension>\
           </x:complexContent></x:complexType>\
           <x:complexType name='Less' «abstract»><x:complexContent>\
             <x:restriction base='Base'>«less»</x:restriction>\
           </x:complexContent></x:complexType>\
           <x:complexType name='Valued' «abstract»><x:simpleContent>\
             <x:extension base='«simple»'>«others»</x:extension>\
           </x:simpleContent></x:complexType>\
           <x:simpleType name='Code'><x:restriction base='x:«built-in»'>«facet»</x:restriction></x:simpleType>\
           <x:simpleType name='Short'><x:restriction base='Code'>«facet»</x:restriction></x:simpleType>\
           <x:simpleType name='Either'><x:union memberTypes='«member» «member»'/></x:simpleType>«spare»"],
    ),
    (
        "spare",
        &[
            "",
            "<x:complexType name='Spare'><x:sequence>«inner»</x:sequence>«others»</x:complexType>",
        ],
    ),
    ("base", &["Base", "Base", "Less"]),
    ("mixed", &["", "mixed='true'"]),
    ("member", &["x:int", "x:NCName", "Code"]),
    ("built-in", &["string", "token", "int", "decimal", "IDREF"]),
    (
        "facet",
        &[
            "",
            "",
            "<x:pattern value='.'/>",
            "<x:pattern value='..?'/>",
            "<x:enumeration value='1'/>",
        ],
    ),
    (
        "more",
        &["", "<x:attribute name='m' type='«simple»'/>", "<x:attribute name='m' default='1'/>"],
    ),
    (
        "less",
        &["", "<x:attribute name='k' use='prohibited'/>", "<x:attribute name='k' use='required'/>"],
    ),
    (
        "child",
        &[
            "<x:element ref='b' minOccurs='0' maxOccurs='2'/>",
            "<x:element name='b' «declared» minOccurs='0' maxOccurs='2'>«key»</x:element>",
            "<x:any processContents='«process»' «namespace» minOccurs='0' maxOccurs='2'/>",
        ],
    ),
    (
        "inner",
        &["", "«child»", "<x:element name='b' type='«simple»' «nil» «value» minOccurs='0'/>"],
    ),
    ("others", &["", "<x:anyAttribute processContents='«process»' «namespace»/>"]),
    ("process", &["skip", "lax", "lax", "strict"]),
    ("namespace", &["", "namespace='##other'", "namespace='##local'"]),
    (
        "key",
        &[
            "",
            "",
            "",
            "",
            "<x:unique name='u'><x:selector xpath='*'/><x:field xpath='«field»'/></x:unique>",
        ],
    ),
    ("field", &["@k", "@m", "."]),
];

const INSTANCES: Table = &[
    (
        "document",
        &[
            "<a«prefixes»«attributes»>«content»</a>",
            "<b«prefixes»«attributes»>«content»</b>",
            "<b«prefixes»«attributes»>«value»</b>",
            "<a«prefixes»>«child»</a>",
            "<a«prefixes»>«child»</a>",
        ],
    ),
    (
        "prefixes",
        &[" xmlns:i='http://www.w3.org/2001/XMLSchema-instance' \
           xmlns:x='http://www.w3.org/2001/XMLSchema' xmlns:o='urn:o'"],
    ),
    ("attributes", &["", "«type»", "«type»", "«type»«plain»", "«plain»", "«nil»", "«type»«nil»"]),
    ("plain", &[" k='«value»'", " m='«value»'"]),
    ("nil", &[" i:nil='true'", " i:nil='false'"]),
    ("type", &[" i:type='«complex»'", " i:type='«simple»'"]),
    ("complex", &["Outer", "Base", "More", "Less", "Valued", "Spare", "x:anyType"]),
    (
        "simple",
        &["x:string", "x:token", "x:NCName", "x:int", "x:decimal", "Code", "Short", "Either"],
    ),
    ("content", &["", "", "«value»", "«child»", "«child»«child»"]),
    (
        "child",
        &[
            "<b«attributes»/>",
            "<b«attributes»>«value»</b>",
            "<b«attributes»>«content»</b>",
            "<c«attributes»>«content»</c>",
            "<o:z«attributes»>«content»</o:z>",
        ],
    ),
    ("value", &["x", "1", "1", "01", "1.5", " x ", "abc"]),
];

const RELAX_NG: Table = &[
    ("schema", &["start = «start»\na = element a { «body» }\nb = element b { «body» }"]),
    ("start", &["a", "a | b"]),
    ("body", &["«k», «m», «part»", "«k», «m», «part»", "«k», «m», «value»", "(«k» | «part»), «m»"]),
    (
        "k",
        &[
            "attribute k { «value» }?",
            "attribute k { «value» }?",
            "attribute k { «value» }",
            "empty",
        ],
    ),
    ("m", &["attribute m { «value» }?", "attribute * - k { text }*"]),
    (
        "part",
        &[
            "(«part», «part»)",
            "(«part» | «part»)",
            "(«part»)*",
            "a?",
            "b*",
            "text",
            "(text & b*)",
            "element b { «value» }*",
        ],
    ),
    (
        "value",
        &[
            "text",
            "'x'",
            "string 'x'",
            "xsd:«type»",
            "xsd:«type»",
            "(xsd:«type» - 'x')",
            "list { xsd:«type»+ }",
        ],
    ),
    ("type", &["string", "token", "NCName", "ID", "IDREF", "int", "decimal"]),
];

const DOCUMENTS: Table = &[
    ("document", &["<a«k»«m»>«children»</a>", "<a«k»«m»>«b»«b»</a>", "<a«k»«m»>«b»</a>", "«b»"]),
    ("children", &["", "", " ", "«value»", "«b»«children»", "<a«k»«m»>«children»</a>", "<!--c-->"]),
    ("b", &["<b«k»«m»/>", "<b«k»«m»/>", "<b«k»«m»>«children»</b>", "<b>«value»</b>"]),
    ("k", &["", " k='«value»'"]),
    ("m", &["", "", " m='«value»'"]),
    ("value", &["x", "x", "x", "y", "1", "1", "01", "1.5", " x ", "x y", "true", ""]),
];

/// Given a place in a text and the number of choices there, it may choose other than the seed does.
type Mutation<'a> = &'a mut dyn FnMut(u64, usize) -> Option<usize>;

/// The choice at each place depends only on the place and on `seed`, so a mutation changes one
/// part of the text and leaves the rest alike.
fn expand(table: Table, name: &str, seed: u64, mutation: Mutation) -> String {
    let texts = table.iter().find(|it| it.0 == name).unwrap().1;
    let mut own = Rng::with_seed(seed);
    let usual = own.usize(..texts.len());
    let choice = mutation(seed, texts.len()).unwrap_or(usual);
    let pieces =
        texts[choice].split(['«', '»']).enumerate().map(|(index, piece)| match index % 2 {
            0 => piece.to_owned(),
            _ => expand(table, piece, own.u64(..), mutation),
        });
    pieces.collect()
}

/// `PLEACH_ROUNDS=100` runs a hundred times as many cases.
fn rounds() -> u64 {
    std::env::var("PLEACH_ROUNDS").map_or(1, |it| it.parse().unwrap())
}

fn documents(table: Table, count: u64) -> Vec<Document> {
    let texts =
        (0..count * rounds().min(10)).map(|it| expand(table, "document", it, &mut |_, _| None));
    texts.map(|text| Document::parse(&text).unwrap()).collect()
}

/// Loads schemas of one kind, and gives `None` for a broken one.
fn loader(extension: &str) -> impl Fn(&str) -> Option<Given> {
    let (folder, db) = (tempfile::tempdir().unwrap(), Database::default());
    move |text| {
        let path = folder.path().join("schema").with_extension(extension);
        std::fs::write(&path, text).unwrap();
        let loaded = pleach_schema::load_all(&[&path], &pleach_hir::loader(&db, &path));
        let schema =
            loaded.schema.filter(|it| loaded.problems.is_empty() && it.faults().is_empty());
        Some(Given { schema: schema?, input: None })
    }
}

/// The two schemas of a pair each differ from a third at about one place in `rarity`.
fn check(extension: &str, table: Table, documents: &[Document], rarity: u64) {
    let (rounds, load) = (rounds(), loader(extension));
    let (mut proved, mut refuted) = (0, 0);
    for seed in 0..100 * rounds {
        let texts = [1, 2].map(|version| {
            expand(table, "schema", seed, &mut |place, choices| {
                let mut rng = Rng::with_seed(place ^ (version << 40));
                (rng.u64(..rarity) == 0).then(|| rng.usize(..choices))
            })
        });
        let (Some(old), Some(new)) = (load(&texts[0]), load(&texts[1])) else { continue };
        let (mut before, mut after) = (old.schema.validator(), new.schema.validator());
        let mut is_lost =
            |it: &Document| before.validate(it).is_empty() && !after.validate(it).is_empty();
        match decide(&old, &new, pleach_paths::DEFAULT_BUDGET) {
            _ if texts[0] == texts[1] => {}
            Answer::Yes => {
                let lost = documents.iter().find(|it| is_lost(it)).map(Document::text);
                assert_eq!(lost, None, "seed {seed}:\n{}\n{}", texts[0], texts[1]);
                proved += 1;
            }
            Answer::No(document, _) => {
                assert!(is_lost(&Document::parse(&document).unwrap()), "{texts:?}");
                refuted += 1;
            }
            Answer::Unknown(_) => {}
        }
    }
    assert!(proved >= 3 * rounds && refuted >= 3 * rounds, "{proved} proved, {refuted} refuted");
}

#[test]
fn a_comparison_of_dtds_is_never_wrong() {
    check("dtd", DTD, &documents(DOCUMENTS, 150), 16);
}

#[test]
fn a_comparison_of_xsds_is_never_wrong() {
    check("xsd", XSD, &documents(DOCUMENTS, 150), 16);
}

#[test]
fn a_comparison_of_xsds_with_derived_types_is_never_wrong() {
    check("xsd", DERIVED, &documents(INSTANCES, 1_000), 50);
}

#[test]
fn a_comparison_of_relax_ng_schemas_is_never_wrong() {
    check("rnc", RELAX_NG, &documents(DOCUMENTS, 150), 16);
}

/// Every place of an XSD is changed in turn. Only a change that loses a document is compared,
/// which leaves time for many more than pairs at random would.
#[test]
fn no_single_change_to_an_xsd_that_loses_a_document_gets_a_yes() {
    let (load, documents, mut losses) = (loader("xsd"), documents(INSTANCES, 1_000), 0);
    for seed in 0..20 * rounds() {
        let mut places = Vec::new();
        let text = expand(DERIVED, "schema", seed, &mut |place, choices| {
            places.push((place, Rng::with_seed(!place).usize(..choices)));
            None
        });
        let Some(old) = load(&text) else { continue };
        let mut before = old.schema.validator();
        let valid: Vec<_> = documents.iter().filter(|it| before.validate(it).is_empty()).collect();
        for (place, first) in places {
            let mut changes = (first..first + 4).map(|choice| {
                expand(DERIVED, "schema", seed, &mut |at, count| {
                    (at == place).then_some(choice % count)
                })
            });
            let Some(changed) = changes.find(|it| *it != text) else { continue };
            let Some(new) = load(&changed) else { continue };
            let mut after = new.schema.validator();
            if let Some(lost) = valid.iter().find(|it| !after.validate(it).is_empty()) {
                let answer = decide(&old, &new, pleach_paths::DEFAULT_BUDGET);
                assert!(
                    !matches!(answer, Answer::Yes),
                    "seed {seed}:\n{text}\n{changed}\n{}",
                    lost.text()
                );
                losses += 1;
            }
        }
    }
    assert!(losses >= 40 * rounds(), "only {losses} changes lost a document");
}
