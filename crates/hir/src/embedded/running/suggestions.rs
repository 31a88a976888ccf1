//! Documents that may break an assertion.

use pleach_embedded::Text;
use pleach_flow::Resolved;
use pleach_paths::{Search, View};
use pleach_xml::Document;

use crate::{
    Db, File,
    embedded::{Embedded, program},
};

/// A smallest valid input in which the test with this text has the value `wanted`, as far as the
/// type engine can tell. It only proposes: the rules must be run on it.
pub fn candidate(db: &dyn Db, rules: File, test: &Text, wanted: bool) -> Option<Document> {
    let linked = program::of(db, rules);
    let embedded = linked.declarations_with(db, rules).find_map(|declaration| {
        let map = declaration.map(db);
        let id = declaration.item(db).expression_ids().find(|&it| map.text(it) == test)?;
        Some(Embedded::new(db, linked, declaration, id))
    })?;
    let (Resolved { at, expr }, environment) = (embedded.resolved(), embedded.environment(db));
    let goal = if wanted { expr } else { expr.negated() };
    [View::Declared, View::Full].into_iter().find_map(|view| {
        let Search::Found(example) = environment.analyze(db, |it| it.example(&at, &goal, view))
        else {
            return None;
        };
        environment.valid_example(&example.xml)
    })
}
