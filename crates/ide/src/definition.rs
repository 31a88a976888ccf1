//! Going to where a name is defined: in this file, an imported one, or a schema.

use pleach_hir::{Db, File, Item, ItemKind, Location, TextRange, TextSize};
use pleach_syntax::AstNode;

use crate::{
    Ide, declarations,
    names::{self, Meaning},
    schema,
    unit::Unit,
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Jump {
    /// The name at the cursor.
    pub origin: TextRange,
    pub targets: Vec<Location>,
    /// The declaration around the target, if that is its name.
    pub whole: Option<Location>,
}

impl Ide {
    pub fn definition(&self, file: File, offset: TextSize) -> Option<Jump> {
        let db = &self.db;
        if let Some(link) = self.link_at(file, offset) {
            let targets = vec![Location::new(link.target, TextRange::default())];
            return Some(Jump { origin: link.range, targets, whole: None });
        }
        if let Some(jump) = self.host_definition(file, offset) {
            return Some(jump);
        }
        let (unit, offset) = Unit::at(db, file, offset)?;
        let name = unit.name_at(offset)?;
        let mut whole = None;
        let targets = match name.meaning {
            // From the declaration of a schema's name, the way leads on to the schema.
            Meaning::Item(item)
                if name.is_definition && item.kind(db) == Some(ItemKind::Schema) =>
            {
                let schema = pleach_hir::named_file(db, item).filter(|schema| schema.exists(db))?;
                vec![Location::new(schema.path(db).clone(), TextRange::default())]
            }
            Meaning::Item(item) => {
                whole = item.syntax(db).map(|it| Unit::of(db, item).location(it.range()));
                vec![item.name_location(db)]
            }
            Meaning::Imported(item, name) => {
                let declarations = pleach_hir::imported_schema(db, item)?.types.declarations(&name);
                declarations.iter().map(|it| schema::location(db, it)).collect()
            }
            Meaning::Binding(item, variable) => bindings(db, item, &variable),
            Meaning::Variable(location) => vec![location],
            Meaning::HostVariable(_) => {
                let declared = unit.embedded()?.declarations(&unit.text()[name.range]);
                declared.into_iter().map(|it| it.place.clone().into()).collect()
            }
            Meaning::Element(_) | Meaning::Attribute(_) => {
                match &schema::declarations_at(&unit, offset)[..] {
                    [] => declarations::of_step(&unit, offset)?,
                    declared => declared.iter().map(|it| schema::location(db, it)).collect(),
                }
            }
        };
        let origin = unit.in_file(name.range)?;
        (!targets.is_empty()).then_some(Jump { origin, targets, whole })
    }
}

/// Each alternative of a union has a binding of its own. A rule binds on its left side only.
fn bindings(db: &dyn Db, item: Item<'_>, variable: &str) -> Vec<Location> {
    let places = names::with_patterns_reached(db, [item]).into_iter().flat_map(|binder| {
        let own = names::own_bindings(db, binder).filter(|(name, _)| ***name == *variable);
        own.map(move |(_, range)| Unit::of(db, binder).location(range))
    });
    let is_rule = item.kind(db) == Some(ItemKind::Rule);
    places.take(if is_rule { 1 } else { usize::MAX }).collect()
}

#[cfg(test)]
mod tests {
    use expect_test::{Expect, expect};

    use crate::fixture::{Fixture, template};

    fn check(fixture: &str, expect: Expect) {
        let fixture = Fixture::new(fixture);
        let jump = fixture.ide.definition(fixture.file, fixture.offset);
        let targets = jump.into_iter().flat_map(|jump| jump.targets);
        expect.assert_eq(String::from_iter(targets.map(|it| fixture.excerpt(&it))).trim_end());
    }

    #[test]
    fn patterns_and_queries_across_imports() {
        let library = "//- lib.pleach\ntype Name = name{text}\nquery all = //*\n//- main.pleach\n";
        check(
            &format!("{library}import \"lib.pleach\"\ntype P = p{{Na$0me}}"),
            expect!["lib.pleach: type «Name» = name{text}"],
        );
        check(
            &format!("{library}import \"lib.pleach\"\nquery q = $$0all[1]"),
            expect!["lib.pleach: query «all» = //*"],
        );
        check(
            &format!("{library}import \"li$0b.pleach\""),
            expect!["lib.pleach: «»type Name = name{text}"],
        );
    }

    #[test]
    fn variables() {
        check(
            "query q = for $x in //a return $x$0/b",
            expect!["main.pleach: query q = for $«x» in //a return $x/b"],
        );
        check("rule r = a[?x] -> b[?$0x]", expect!["main.pleach: rule r = a[?«x»] -> b[?x]"]);
        check(
            "pattern P = a{} as x | b{} as x\nmatch m = r{P}\nassert typeof(m.$0x) <: anyone",
            expect![[r#"
                main.pleach: pattern P = a{} as «x» | b{} as x
                main.pleach: pattern P = a{} as x | b{} as «x»"#]],
        );
    }

    #[test]
    fn a_prefix_is_a_name_of_its_own() {
        check(
            "namespace p = \"urn:p\"\nquery q = //$0p:a",
            expect![[r#"main.pleach: namespace «p» = "urn:p""#]],
        );
    }

    #[test]
    fn into_a_dtd() {
        check(
            "@contacts\nquery q = //person/te$0l",
            expect!["contacts.dtd: <!ELEMENT «tel» (#PCDATA)>"],
        );
        check(
            "@contacts\nquery q = //tel/@$0kind",
            expect!["contacts.dtd: <!ATTLIST tel «kind» (home | work) #IMPLIED>"],
        );
        check(
            "@contacts\ntype T = te$0l{@kind, any}",
            expect!["contacts.dtd: <!ELEMENT «tel» (#PCDATA)>"],
        );
        check(
            "@contacts\ntype T = tel{@ki$0nd, any}",
            expect!["contacts.dtd: <!ATTLIST tel «kind» (home | work) #IMPLIED>"],
        );
        check(
            "@contacts\ntype T = book.$0email",
            expect!["contacts.dtd: <!ELEMENT «email» (#PCDATA)>"],
        );
    }

    #[test]
    fn into_a_type_written_in_pleach() {
        let nested = "type A = a{@k, n{text}, b{@k, n{}}}\ninput A\nquery q = ";
        check(
            &format!("{nested}/a/$0b"),
            expect!["main.pleach: type A = a{@k, n{text}, «b»{@k, n{}}}"],
        );
        check(
            &format!("{nested}/a/b/$0n"),
            expect!["main.pleach: type A = a{@k, n{text}, b{@k, «n»{}}}"],
        );
        check(
            &format!("{nested}/a/@$0k"),
            expect!["main.pleach: type A = a{@«k», n{text}, b{@k, n{}}}"],
        );
        check("@people\nquery q = //person/$0tel", expect!["main.pleach: type Tel = «tel»{text}"]);
        let configured = "//- pleach.toml\n[[input]]\nfiles = ['*.xsl']\nschema = 't.pleach'";
        check(
            &format!("{configured}\n//- t.pleach\n@people\n{}", template("<if test='te$0l'/>")),
            expect!["t.pleach: type Tel = «tel»{text}"],
        );
        check("input a{b{}*}\nquery q = //$0b", expect!["main.pleach: input a{«b»{}*}"]);
    }

    #[test]
    fn a_dead_step_still_leads_to_its_name() {
        check(
            "@contacts\nquery q = /contacts/$0tel",
            expect!["contacts.dtd: <!ELEMENT «tel» (#PCDATA)>"],
        );
    }

    #[test]
    fn the_path_tells_local_declarations_apart() {
        check(
            r#"//- s.xsd
<schema xmlns="http://www.w3.org/2001/XMLSchema">
<element name="a"><complexType><sequence>
  <element name="n" type="int"/>
</sequence></complexType></element>
<element name="b"><complexType><sequence>
  <element name="n" type="date"/>
</sequence></complexType></element>
</schema>
//- main.pleach
schema s = "s.xsd"
input s
query q = /b/$0n
"#,
            expect![[r#"s.xsd: <element name="«n»" type="date"/>"#]],
        );
    }

    #[test]
    fn equal_local_declarations_are_told_apart_too() {
        let schema = r#"//- s.xsd
<schema xmlns="http://www.w3.org/2001/XMLSchema">
<element name="project"><complexType><sequence>
  <element id="own" name="v" type="string"/>
  <element id="own" name="n" type="int" nillable="true"/>
  <element id="own" name="e"><complexType><attribute id="own" name="k"/></complexType></element>
  <element name="dep"><complexType><sequence>
    <element id="dep" name="v" type="string"/>
    <element id="dep" name="n" type="int" nillable="true"/>
    <element id="dep" name="e"><complexType><attribute id="dep" name="k"/></complexType></element>
  </sequence></complexType></element>
</sequence></complexType></element>
</schema>
//- pleach.toml
[[input]]
files = ["*.xsl"]
schema = "s.xsd"
"#;
        let query =
            |path: &str| format!("main.pleach\nschema s = 's.xsd'\ninput s\nquery q = {path}");
        let template = |pattern: &str, path: &str| {
            let body =
                format!("<template match='{pattern}'><value-of select='{path}'/></template>");
            format!("a.xsl\n<stylesheet @xsl>{body}</stylesheet>")
        };
        for (source, expected) in [
            (query("/project/$0v"), &["own"][..]),
            (query("//dep/$0v"), &["dep"]),
            (query("//dep/$0n"), &["dep"]),
            (query("//dep/e/@$0k"), &["dep"]),
            (query("//dep/preceding-sibling::$0v"), &["own"]),
            (query("//*[dep]/$0v[. = 'x']"), &["own"]),
            (query("//$0v"), &["dep", "own"]),
            (template("dep", "$0v"), &["dep"]),
            (template("dep", "../$0v"), &["own"]),
            (template("project/$0v", "."), &["own"]),
        ] {
            let fixture = Fixture::new(&format!("{schema}//- {source}"));
            let targets = fixture.ide.definition(fixture.file, fixture.offset).unwrap().targets;
            let owner = |target| {
                let line = fixture.excerpt(target);
                if line.contains("id=\"own\"") { "own" } else { "dep" }
            };
            let mut owners: Vec<_> = targets.iter().map(owner).collect();
            owners.sort_unstable();
            assert_eq!(owners, expected, "{source}");
        }
    }

    #[test]
    fn in_a_stylesheet() {
        check(
            &template("<if test='1 &lt; 2 and te$0l'/>"),
            expect!["contacts.dtd: <!ELEMENT «tel» (#PCDATA)>"],
        );
        check(
            &template("<variable name='n' select='name'/><a href='{$$0n}' xmlns=''/>"),
            expect!["a.xsl: <variable name='«n»' select='name'/><a href='{$n}' xmlns=''/>"],
        );
        check(
            "//- b.xsl\n<stylesheet @xsl/>\n//- a.xsl\n<stylesheet @xsl><import href='b$0.xsl'/></stylesheet>",
            expect![[
                r#"b.xsl: «»<stylesheet version="1.0" xmlns="http://www.w3.org/1999/XSL/Transform"/>"#
            ]],
        );
    }
}
