//! Which other files a document may read, and how they are found.

use std::sync::Arc;

use super::{Folder, loader, read, read_with};
use crate::{Catalog, ErrorKind, Resource};

fn including(system: &str) -> String {
    format!("<!DOCTYPE r [<!ENTITY e SYSTEM '{system}'>]><r>&e;</r>")
}

#[test]
fn a_dtd_that_is_not_there_matters_only_for_its_entities() {
    assert_eq!(read("<!DOCTYPE r SYSTEM 'http://example.invalid/r.dtd'><r/>").unwrap(), "r()");
    let folder = Folder::new(&[("docs/a.xml", "<!DOCTYPE r SYSTEM '../r.dtd'><r>&co;</r>")]);
    assert_eq!(folder.read("docs/a.xml").unwrap_err().kind, ErrorKind::Missing);
    folder.write("r.dtd", "<!ENTITY % m SYSTEM 'my%20module.ent'>%m;");
    folder.write("my module.ent", "<!ENTITY co 'Acme'>");
    assert_eq!(folder.read("docs/a.xml").unwrap(), r#"r("Acme")"#);
}

#[test]
fn the_internal_subset_comes_first() {
    let folder = Folder::new(&[
        (
            "r.dtd",
            "<!ENTITY % draft 'IGNORE'><![%draft;[<!ATTLIST r k CDATA 'draft'>]]><!ENTITY e 'outer'>",
        ),
        (
            "a.xml",
            "<!DOCTYPE r SYSTEM 'r.dtd' [<!ENTITY % draft 'INCLUDE'><!ENTITY e 'inner'>]><r>&e;</r>",
        ),
    ]);
    assert_eq!(folder.read("a.xml").unwrap(), r#"r(@k:"draft" "inner")"#);
}

#[test]
fn an_error_in_an_external_entity_is_placed_there() {
    let folder =
        Folder::new(&[("a.xml", &including("parts/one.xml")), ("parts/one.xml", "<a/>\n<p:b/>")]);
    let error = folder.read("a.xml").unwrap_err();
    assert_eq!(
        (error.file, error.place.unwrap().position.line),
        (Some(folder.path("parts/one.xml")), 2)
    );
}

#[test]
fn entities_stay_in_the_allowed_folders() {
    let folder = Folder::new(&[
        ("private/note.txt", "private"),
        ("docs/up.xml", &including("../private/note.txt")),
        (
            "docs/parameter.xml",
            "<!DOCTYPE r [<!ENTITY % p SYSTEM '../private/note.txt'>%p;]><r>&e;</r>",
        ),
        ("docs/through.dtd", "<!ENTITY % p SYSTEM '../private/note.txt'><!ENTITY e '[%p;]'>"),
        ("docs/through.xml", "<!DOCTYPE r SYSTEM 'through.dtd'><r>&e;</r>"),
    ]);
    folder.write(
        "docs/absolute.xml",
        including(&format!("file://{}", folder.path("private/note.txt").display())),
    );
    for name in ["docs/up.xml", "docs/absolute.xml", "docs/parameter.xml", "docs/through.xml"] {
        assert_eq!(folder.read(name).map_err(|it| it.kind), Err(ErrorKind::Forbidden), "{name}");
    }
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("../private/note.txt", folder.path("docs/link.txt")).unwrap();
        folder.write("docs/link.xml", including("link.txt"));
        assert_eq!(folder.read("docs/link.xml").unwrap_err().kind, ErrorKind::Forbidden);
    }
    let mut trusting = loader();
    trusting.allowed.push(folder.path("private"));
    assert_eq!(
        read_with(&trusting, Resource::File(&folder.path("docs/up.xml"))).unwrap(),
        r#"r("private")"#
    );
}

fn catalog(entries: &str) -> String {
    format!("<catalog xmlns='urn:oasis:names:tc:entity:xmlns:xml:catalog'>{entries}</catalog>")
}

#[test]
fn catalogs() {
    let main = catalog(
        "<system systemId='urn:a b' uri='system'/><public publicId='-//A//EN' uri='public'/>
         <group prefer='system' xml:base='sub/'><public publicId='-//B//EN' uri='shy'/></group>
         <rewriteSystem systemIdStartString='urn:r/' rewritePrefix='short/'/>
         <rewriteSystem systemIdStartString='urn:r/x/' rewritePrefix='long/'/>
         <systemSuffix systemIdSuffix='/end.dtd' uri='suffix'/><uri name='urn:u' uri='uri'/>
         <delegatePublic publicIdStartString='-//D' catalog='delegate.xml'/>
         <other xmlns='urn:other'><system systemId='urn:hidden' uri='hidden'/></other>
         <nextCatalog catalog='absent.xml'/><nextCatalog catalog='next.xml'/>",
    );
    let next = catalog(
        "<nextCatalog catalog='main.xml'/><public publicId='-//D//2' uri='late'/><system systemId='urn:n' uri='next'/>",
    );
    let delegate = catalog("<public publicId='-//D//1' uri='delegated'/>");
    let folder =
        Folder::new(&[("main.xml", &main), ("next.xml", &next), ("delegate.xml", &delegate)]);
    let catalog = Catalog::new(Arc::new(pleach_system::OsSystem), vec![folder.path("main.xml")]);
    let cases = [
        (Some("-//A//EN"), Some("urn:a%20b"), Some("system")),
        (Some(" -//A//EN\n"), Some("urn:unknown"), Some("public")),
        (None, Some("urn:publicid:-:A:EN"), Some("public")),
        (Some("-//B//EN"), None, Some("sub/shy")),
        (Some("-//B//EN"), Some("urn:unknown"), None),
        (None, Some("urn:r/x/end.dtd"), Some("long/end.dtd")),
        (None, Some("urn:r/../up"), None),
        (None, Some("urn:any/end.dtd"), Some("suffix")),
        (Some("-//D//1"), None, Some("delegated")),
        (Some("-//D//2"), None, None),
        (None, Some("urn:n"), Some("next")),
        (None, Some("urn:hidden"), None),
    ];
    for (public, system, expected) in cases {
        assert_eq!(
            catalog.external(public, system),
            expected.map(|it| folder.path(it)),
            "{public:?} {system:?}"
        );
    }
    assert_eq!((catalog.uri("urn:u"), catalog.uri("urn:n")), (Some(folder.path("uri")), None));
}

#[test]
fn the_finer_points_of_catalogs() {
    let main = catalog(
        "<system systemId='urn:a/b' uri='slash'/><system systemId='urn:a%2Fb' uri='escaped'/>
         <system systemId='urn:é' uri='accent'/><public publicId='a b%41+' uri='unwrapped'/>
         <rewriteSystem systemIdStartString='urn:up/' rewritePrefix='..'/>
         <system xml:base='sub/..' systemId='urn:dots' uri='dots'/>
         <system xml:base='sub/base.xml' systemId='urn:file' uri='beside'/>
         <system xml:base='http://example.invalid/' systemId='urn:far' uri='/far'/>
         <public prefer='system' publicId='entry' uri='entry'><system systemId='urn:in' uri='in'/></public>
         <group prefer='system'><group prefer='no'><public publicId='group' uri='group'/></group></group>
         <nextCatalog catalog='group.xml'/><nextCatalog catalog='cut.xml'/>",
    );
    let other = catalog("<system systemId='urn:other' uri='other'/>");
    let folder = Folder::new(&[
        ("lib/main.xml", &main),
        ("lib/group.xml", &other.replace("<catalog", "<group").replace("</catalog", "</group")),
        ("lib/cut.xml", &other.replace("</catalog>", "")),
    ]);
    let catalog =
        Catalog::new(Arc::new(pleach_system::OsSystem), vec![folder.path("lib/main.xml")]);
    let cases = [
        (None, "urn:a%2Fb", Some("lib/escaped")),
        (None, "urn:%C3%A9", Some("lib/accent")),
        (Some(" urn:publicid:a++b%41%2B"), "x", Some("lib/unwrapped")),
        (None, "urn:up/a%20b", Some("a b")),
        (None, "urn:up/%2E%2E/x", None),
        (None, "urn:dots", Some("lib/dots")),
        (None, "urn:file", Some("lib/sub/beside")),
        (None, "urn:far", None),
        (Some("entry"), "x", Some("lib/entry")),
        (None, "urn:in", None),
        (Some("group"), "x", None),
        (None, "urn:other", None),
    ];
    for (public, system, expected) in cases {
        let expected = expected.map(|it| folder.path(it));
        assert_eq!(catalog.external(public, Some(system)), expected, "{public:?} {system}");
    }
}

#[test]
fn what_a_catalog_gives_may_lie_anywhere() {
    let folder = Folder::new(&[
        ("lib/catalog.xml", &catalog("<system systemId='http://example.invalid/e' uri='e.txt'/>")),
        ("lib/e.txt", "listed"),
        ("docs/a.xml", &including("http://example.invalid/e")),
    ]);
    let mut loader = loader();
    loader.catalog = Arc::new(Catalog::new(
        Arc::new(pleach_system::OsSystem),
        vec![folder.path("lib/catalog.xml")],
    ));
    assert_eq!(
        read_with(&loader, Resource::File(&folder.path("docs/a.xml"))).unwrap(),
        r#"r("listed")"#
    );
    assert_eq!(loader.resolve("http://example.invalid/e", None), Ok(folder.path("lib/e.txt")));
}
