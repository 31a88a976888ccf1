//! Going from a query, a step or a variable to the declaration of its type.

use pleach_hir::{File, Location, TextRange, TextSize};
use pleach_paths::Inferred;

use crate::{
    Ide, Jump, declarations,
    names::Meaning,
    types,
    unit::{Rooted, Unit},
};

impl Ide {
    pub fn type_definition(&self, file: File, offset: TextSize) -> Option<Jump> {
        let (unit, offset) = Unit::at(&self.db, file, offset)?;
        let (range, mut targets) = targets_at(&unit, offset)?;
        let mut seen = rustc_hash::FxHashSet::default();
        targets.retain(|target| seen.insert(target.clone()));
        let origin = unit.in_file(range)?;
        (!targets.is_empty()).then_some(Jump { origin, targets, whole: None })
    }
}

fn targets_at(unit: &Unit<'_>, offset: TextSize) -> Option<(TextRange, Vec<Location>)> {
    let (db, token) = (unit.db, unit.token_at(offset)?);
    let of_nodes = |path: &Rooted<'_>, id| {
        let env = unit.environment()?;
        let nodes = types::nodes_at(db, &env, path, id)?;
        targets(unit, types::summarized(db, &env, &Rooted::from_root(&nodes))?)
    };
    let name = unit.name_at(types::past_sigil(&token, offset));
    match name.map(|it| (it.range, it.meaning)) {
        Some((range, Meaning::Item(item)))
            if unit
                .step_at(offset)
                .is_none_or(|_| item.kind(db) == Some(pleach_hir::ItemKind::Query)) =>
        {
            let query = Unit::of(db, item);
            let inferred = types::summarized(db, &query.environment()?, query.paths().first()?)?;
            Some((range, targets(&query, inferred)?))
        }
        Some((range, Meaning::Binding(item, name))) => {
            let inferred = types::of_variable(db, &item.environment(db)?, item, &name)?;
            Some((range, targets(&Unit::of(db, item), inferred)?))
        }
        Some((range, Meaning::Variable(_) | Meaning::HostVariable(_))) => {
            let (path, id) = types::variable_source(unit, &token)?;
            Some((range, of_nodes(&path, id)?))
        }
        _ => {
            let (path, step) = unit.step_at(offset)?;
            Some((unit.map().focus(step.id)?, of_nodes(&path, step.id)?))
        }
    }
}

fn targets(unit: &Unit<'_>, inferred: Inferred) -> Option<Vec<Location>> {
    let env = unit.environment()?;
    let nodes = inferred.summary?.nodes;
    Some(nodes.iter().flat_map(|it| declarations::types_of_member(unit, &env, it)).collect())
}

#[cfg(test)]
mod tests {
    use expect_test::{Expect, expect};

    use crate::fixture::{Fixture, template};

    fn check(fixture: &str, expect: Expect) {
        let fixture = Fixture::new(fixture);
        let jump = fixture.ide.type_definition(fixture.file, fixture.offset);
        let targets = jump.into_iter().flat_map(|jump| jump.targets);
        expect.assert_eq(String::from_iter(targets.map(|it| fixture.excerpt(&it))).trim_end());
    }

    #[test]
    fn of_queries_steps_and_variables() {
        check(
            "@people\nquery q$0 = //person[tel]",
            expect!["main.pleach: type «Person» = person{@id, Name, Email*, Tel?}"],
        );
        check(
            "@people\nquery q = //tel\nquery r = $0$q/..",
            expect!["main.pleach: type «Tel» = tel{text}"],
        );
        check(
            "@people\nquery q = //name/fir$0st/..",
            expect!["main.pleach: type Name = name{«first»{text}, last{text}}"],
        );
        check(
            "@people\nquery q = for $p in //tel return $p$0/..",
            expect!["main.pleach: type «Tel» = tel{text}"],
        );
        check(
            "@people\nmatch m = contacts{person{Name, any as re$0st}}",
            expect![[r#"
                main.pleach: type «Email» = email{text}
                main.pleach: type «Tel» = tel{text}"#]],
        );
        check(
            "@contacts\nquery q$0 = //tel/@kind",
            expect!["contacts.dtd: <!ATTLIST tel «kind» (home | work) #IMPLIED>"],
        );
        check("@people\nquery q$0 = count(//tel)", expect![""]);
        check(
            &template("<variable name='t' select='tel'/><copy-of select='$$0t'/>"),
            expect!["contacts.dtd: <!ELEMENT «tel» (#PCDATA)>"],
        );
    }

    #[test]
    fn an_xsd_element_leads_to_its_named_type() {
        check(
            "//- s.xsd
<x:schema xmlns:x='http://www.w3.org/2001/XMLSchema'>
<x:element name='line' type='Line'/>
<x:complexType name='Line'>
<x:sequence><x:element name='id' maxOccurs='2'/></x:sequence></x:complexType></x:schema>
//- main.pleach
schema s = 's.xsd'
input s
query q = /li$0ne",
            expect!["s.xsd: <x:complexType name='«Line»'>"],
        );
    }
}
