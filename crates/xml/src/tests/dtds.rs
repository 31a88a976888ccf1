use super::{Folder, loader};
use crate::{
    ErrorKind, Resource,
    dtd::{AttributeDefault, AttributeKind, Content, Dtd, Particle, ParticleKind, Repeat},
};

fn parse(text: &str) -> Dtd {
    let dtd = loader().dtd(text.into());
    assert_eq!(dtd.errors, []);
    dtd
}

fn model(particle: &Particle) -> String {
    let group = |parts: &[Particle], separator| {
        format!("({})", parts.iter().map(model).collect::<Vec<_>>().join(separator))
    };
    let term = match &particle.term {
        ParticleKind::Name(name) => name.to_string(),
        ParticleKind::Sequence(parts) => group(parts, ","),
        ParticleKind::Choice(parts) => group(parts, "|"),
    };
    term + match particle.repeat {
        Repeat::Once => "",
        Repeat::Optional => "?",
        Repeat::Star => "*",
        Repeat::Plus => "+",
    }
}

#[test]
fn parameter_entities_and_conditional_sections() {
    let dtd = parse(
        "<!ENTITY % on 'INCLUDE'><!ENTITY % on 'IGNORE'>
         <!ENTITY % prefix 'm:'><!ENTITY % name '%prefix;math'><!ENTITY % inline 'b | %name;'>
         <![IGNORE[ <![INCLUDE[ ]]> <!ELEMENT p EMPTY> ]]>
         <![%on;[ <!ELEMENT p (title?, (%inline;)+)*> ]]>
         <!ELEMENT %name; (#PCDATA | %inline;)*>",
    );
    let Content::Children(particle) = &dtd.element("p").unwrap().content else { panic!() };
    assert_eq!(model(particle), "(title?,(b|m:math)+)*");
    assert_eq!(
        dtd.element("m:math").unwrap().content,
        Content::Mixed(vec!["b".into(), "m:math".into()])
    );
    assert_eq!(dtd.problems, []);
}

#[test]
fn attribute_lists_are_merged_and_the_first_declaration_holds() {
    let dtd = parse(
        "<!ENTITY v 'x y'><!ATTLIST a k (x|1) 'x' i ID #REQUIRED><!ATTLIST a k CDATA #IMPLIED f CDATA #FIXED '&v;'>",
    );
    let found: Vec<_> = dtd
        .attributes("a")
        .iter()
        .map(|it| (&*it.name, it.kind.clone(), it.default.clone()))
        .collect();
    let expected = [
        (
            "k",
            AttributeKind::Enumeration(["x".into(), "1".into()].into()),
            AttributeDefault::Value("x".into()),
        ),
        ("i", AttributeKind::Id, AttributeDefault::Required),
        ("f", AttributeKind::Cdata, AttributeDefault::Fixed("x y".into())),
    ];
    assert_eq!(found, expected);
}

#[test]
fn declarations_keep_their_places_and_comments() {
    let folder = Folder::new(&[
        (
            "main.dtd",
            "<!ENTITY % m SYSTEM 'sub/m.mod'>%m;\n<!--An a.-->\n<!ELEMENT a EMPTY>\n<!ELEMENT b EMPTY> <!--A b.-->\n<!ELEMENT c EMPTY><!ATTLIST a %all;>",
        ),
        (
            "sub/m.mod",
            "<?xml encoding='UTF-8'?><!ENTITY % id '\r\n id ID #IMPLIED'>\n<!ENTITY % all '%id;\r\n role CDATA #IMPLIED'>",
        ),
    ]);
    let dtd = loader().dtd(Resource::File(&folder.path("main.dtd")));
    let comments: Vec<_> = dtd
        .elements
        .iter()
        .map(|it| (dtd.text(it.span), it.comment.map(|it| dtd.text(it))))
        .collect();
    assert_eq!(comments, [("a", Some("An a.")), ("b", Some("A b.")), ("c", None)]);
    let attributes: Vec<_> =
        dtd.attributes("a").iter().map(|it| (dtd.text(it.span), it.span.file)).collect();
    assert_eq!(attributes, [("id", 1), ("role", 1)]);
    assert_eq!(dtd.files[1].path, Some(folder.path("sub/m.mod")));
}

#[test]
fn a_fault_is_placed_and_what_came_before_is_kept() {
    let folder = Folder::new(&[
        (
            "main.dtd",
            "<!ELEMENT a EMPTY>\n<!ENTITY % gone SYSTEM 'gone.mod'>%gone;<!ENTITY % m SYSTEM 'm.mod'>%m;",
        ),
        ("m.mod", "<!ELEMENT b EMPTY>\n<!ELEMENT c (b,>"),
        ("loop.dtd", "<!ENTITY % self SYSTEM 'loop.dtd'>%self;"),
    ]);
    let dtd = loader().dtd(Resource::File(&folder.path("main.dtd")));
    assert_eq!(dtd.elements.len(), 2);
    let places: Vec<_> = dtd
        .errors
        .iter()
        .map(|it| (it.kind, it.file.clone(), it.place.as_ref().unwrap().position.to_string()))
        .collect();
    let at = |kind, file, position: &str| (kind, Some(folder.path(file)), position.to_owned());
    assert_eq!(
        places,
        [at(ErrorKind::Missing, "main.dtd", "2:35"), at(ErrorKind::IllFormed, "m.mod", "2:16")]
    );
    assert_eq!(
        loader().dtd(Resource::File(&folder.path("loop.dtd"))).errors[0].message,
        "`%self;` refers to itself"
    );
    assert_eq!(
        loader().dtd("<!ATTLIST a %typo;>".into()).errors[0].message,
        "the parameter entity `typo` is not declared"
    );
}

#[test]
fn validity_constraints_on_the_syntax() {
    let dtd = parse("<!ENTITY % open '(a'><!ELEMENT r %open;)><!ELEMENT r ANY>");
    let problems: Vec<_> = dtd.problems.iter().map(|it| &it.message).collect();
    assert_eq!(
        problems,
        [
            "this group starts and ends in different parameter entities",
            "the element `r` is declared twice"
        ]
    );
}
