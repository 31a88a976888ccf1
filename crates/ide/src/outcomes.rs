//! What the queries, rules and expressions of a file give on the samples, all in one list.

use pleach_hir::{File, FileKind, Location, TextRange, embedded, item_at, sample_results};

use crate::{
    Ide, ViewKind,
    markup::shorten,
    samples::{self, rows},
    unit::Unit,
};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Outcome {
    /// That of a query or a rule, or else the start of an expression.
    pub name: String,
    /// How many results there are, or why there are none.
    pub summary: String,
    /// Places in the samples, each with a line of text.
    pub results: Vec<(Location, String)>,
    /// What a rewrite rule changes.
    pub diff: Option<String>,
}

impl Ide {
    /// The names of the queries, matches and rules, or else a stylesheet's expressions. A file
    /// without samples has none.
    pub fn outcome_places(&self, file: File) -> Vec<TextRange> {
        if file.kind(&self.db) != FileKind::Xslt || !embedded::has_samples(&self.db, file) {
            return self.lens_places(file);
        }
        let units = Unit::all(&self.db, file);
        let wholes = units.iter().filter_map(|it| it.in_file(it.syntax.text_range()));
        let mut places: Vec<_> = wholes.collect();
        places.sort_by_key(|it| it.start());
        places.dedup();
        places
    }

    /// For one of [`Ide::outcome_places`].
    pub fn outcome(&self, file: File, place: TextRange) -> Option<Outcome> {
        match file.kind(&self.db) {
            FileKind::Pleach => self.item_outcome(file, place),
            FileKind::Xslt => self.expression_outcome(file, place),
            _ => self.rule_outcome(file, place),
        }
    }

    fn item_outcome(&self, file: File, place: TextRange) -> Option<Outcome> {
        let db = &self.db;
        let item = item_at(db, file, place.start())?;
        let name = self.text(file)[place].to_owned();
        if samples::view_of(db, item)? == ViewKind::Diff {
            let (summary, diff) = (samples::changes(db, item).clone(), samples::diff(db, item));
            return Some(Outcome { name, summary, results: Vec::new(), diff: diff.ok() });
        }
        let results = sample_results(db, item).map(|it| rows(&it.first)).unwrap_or_default();
        Some(Outcome { name, summary: samples::count(db, item), results, diff: None })
    }

    fn expression_outcome(&self, file: File, place: TextRange) -> Option<Outcome> {
        let (unit, _) = Unit::at(&self.db, file, place.start())?;
        let name = shorten(&pleach_ir::normalize_space(unit.text()), 60);
        let (summary, results) =
            match embedded::expression_results(&self.db, file, unit.embedded()?.text()) {
                Ok(results) => (samples::summary(&results), rows(&results.first)),
                Err(reason) => (format!("{}: {reason}", samples::CANNOT_RUN), Vec::new()),
            };
        Some(Outcome { name, summary, results, diff: None })
    }

    fn rule_outcome(&self, file: File, place: TextRange) -> Option<Outcome> {
        let results = embedded::rule_results(&self.db, file, place.start())?;
        // The place is the rule's tag, and its context is the next thing in the outline.
        let mut outline = embedded::outline(&self.db, file).into_iter();
        let context = outline.find(|(_, space, at)| space.is_none() && at.end() >= place.start());
        Some(Outcome {
            name: context.map_or_else(|| "rule".to_owned(), |(context, ..)| shorten(&context, 60)),
            summary: samples::rule_summary(&results),
            results: rows(&results.first),
            diff: None,
        })
    }
}

#[cfg(test)]
mod tests {
    use expect_test::expect;

    use crate::fixture::{Fixture, template};

    const SAMPLES: &str = "//- pleach.toml\n[[input]]\nfiles = '*'\nsamples = 'two.xml'\n\
        //- two.xml\n<contacts><person id='a'><tel>1</tel></person><person id='b'/></contacts>\n";

    fn outcomes(source: &str) -> String {
        let Fixture { ide, file, .. } = &Fixture::new(&format!("{SAMPLES}{source}"));
        let mut text = String::new();
        for place in ide.outcome_places(*file) {
            let outcome = ide.outcome(*file, place).unwrap();
            let rows: Vec<_> = outcome.results.iter().map(|it| &*it.1).collect();
            text += &format!("{}: {} [{}]\n", outcome.name, outcome.summary, rows.join(", "));
        }
        text
    }

    #[test]
    fn a_file_without_a_sample_takes_those_of_the_configuration() {
        expect![[r#"
            ids: 2 matches [id='a', id='b']
            r: Changes 1 sample: +1 −1 lines []
        "#]]
        .assert_eq(&outcomes(
            "//- a.pleach\nquery ids = //@id\nrule r = tel[. = 1] -> tel[. = '2']",
        ));
    }

    #[test]
    fn a_file_s_own_sample_comes_before_those() {
        let source = "//- one.xml\n<a id='c'/>\n//- a.pleach\nsample 'one.xml'\nquery ids = //@id";
        expect![[r#"
            ids: 1 match [id='c']
        "#]]
        .assert_eq(&outcomes(source));
    }

    #[test]
    fn a_stylesheet_has_one_for_each_expression() {
        expect![[r#"
            person: 2 matches [<person id='a'><tel>1</tel></person>, <person id='b'/>]
            count(tel): 2 values [1, 0]
        "#]]
        .assert_eq(&outcomes(&template("<value-of select=' count(tel)'/>")));
    }

    #[test]
    fn a_rule_is_named_by_its_context() {
        expect![[r#"
            person: Takes 2 nodes: 1 fails [No phone., <person id='a'><tel>1</tel></person>]
            fax: Takes no nodes []
        "#]]
        .assert_eq(&outcomes(
            "//- a.sch\n<schema xmlns='http://purl.oclc.org/dsdl/schematron'><pattern>\
             <rule context='person'><assert test='tel'>No phone.</assert></rule>\
             <rule context='fax'><assert test='.'/></rule></pattern></schema>",
        ));
    }
}
