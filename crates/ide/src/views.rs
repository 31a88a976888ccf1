//! Closer looks at the query, rule or type at the cursor, each too large for a hover.

use pleach_hir::{Environment, File, FileKind, Item, Location, TextSize, Verdict, embedded};
use pleach_ir::Pattern;
use pleach_paths::{Described, Untranslatable, View as TypeView};

use crate::{
    Ide, Language,
    markup::shorten,
    names::Meaning,
    railroad, samples, types,
    unit::{Rooted, Unit},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ViewKind {
    Results,
    Diff,
    Pattern,
    Example,
    Diagram,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum View {
    /// Places in the samples, each with a line of text.
    Results {
        title: String,
        results: Vec<(Location, String)>,
    },
    Page {
        title: String,
        language: Language,
        text: String,
    },
}

impl ViewKind {
    pub const ALL: [ViewKind; 5] = [
        ViewKind::Results,
        ViewKind::Diff,
        ViewKind::Pattern,
        ViewKind::Example,
        ViewKind::Diagram,
    ];

    pub(crate) fn title(self) -> &'static str {
        match self {
            ViewKind::Results => "Show the results on the samples",
            ViewKind::Diff => "Preview the rule on the samples",
            ViewKind::Pattern => "Show the path as a pattern",
            ViewKind::Example => "Show an example document",
            ViewKind::Diagram => "Show the type as a diagram",
        }
    }
}

impl Ide {
    /// The view, or why there is none.
    pub fn view(&self, file: File, offset: TextSize, kind: ViewKind) -> Result<View, String> {
        let nothing = "put the cursor on a path, a pattern or a rule";
        if kind == ViewKind::Results
            && file.kind(&self.db) != FileKind::Pleach
            && let Some(results) = embedded::rule_results(&self.db, file, offset)
        {
            return Ok(samples::view(samples::rule_summary(&results), &results.first));
        }
        let (unit, offset) = Unit::at(&self.db, file, offset).ok_or(nothing)?;
        let env = unit.environment().ok_or("fix the errors in this declaration first")?;
        let name = unit.item().and_then(|item| item.name(&self.db)).map_or("the path", |name| name);
        let page = |title, language, text| View::Page { title, language, text };
        Ok(match kind {
            ViewKind::Results if let Some(expression) = unit.embedded() => {
                let results = embedded::expression_results(&self.db, file, expression.text())?;
                samples::listed(&shorten(unit.text().trim(), 40), &results)
            }
            ViewKind::Results => samples::results(&self.db, sampled(&unit, kind)?)?,
            ViewKind::Diff => {
                let diff = samples::diff(&self.db, sampled(&unit, kind)?)?;
                page(format!("Changes by {name}"), Language::Diff, diff)
            }
            ViewKind::Pattern => {
                let text = pattern(&unit, &env, &path(&unit, offset).ok_or(nothing)?)?;
                page(format!("Pattern for {name}"), Language::Pleach, text)
            }
            ViewKind::Example => {
                let text = example(&unit, &env, &path(&unit, offset).ok_or(nothing)?)?;
                page(format!("Example for {name}"), Language::Xml, text)
            }
            ViewKind::Diagram => {
                let (name, Described { pattern, helpers }) = part_type(&unit, &env, offset)
                    .or_else(|| Some((name, whole_type(&unit, &env, offset)?)))
                    .ok_or(nothing)?;
                let svg = railroad(&pattern, &helpers, &env.definitions, &env.namespaces);
                page(format!("Type of {name}"), Language::Svg, svg)
            }
        })
    }
}

/// The views that are worth offering, as far as can be told without making them.
pub(crate) fn available(unit: &Unit<'_>, offset: TextSize) -> impl Iterator<Item = ViewKind> {
    // Comments between declarations hang directly under the root.
    let holder = unit.token_at(offset).and_then(|token| token.parent());
    let env = unit.environment().filter(|_| holder.is_some_and(|holder| holder != unit.syntax));
    let is_offered = move |view: &ViewKind| {
        let Some(env) = &env else { return false };
        let is_path = path(unit, offset).is_some_and(|path| types::gives_nodes(env, path.expr));
        match view {
            ViewKind::Results if unit.embedded().is_some() => {
                embedded::has_samples(unit.db, unit.file)
            }
            ViewKind::Results | ViewKind::Diff => sampled(unit, *view).is_ok(),
            ViewKind::Pattern | ViewKind::Example => is_path,
            ViewKind::Diagram => is_path || own_pattern(unit).is_some(),
        }
    };
    ViewKind::ALL.into_iter().filter(is_offered)
}

fn sampled<'db>(unit: &Unit<'db>, view: ViewKind) -> Result<Item<'db>, &'static str> {
    let item = unit.item().filter(|&item| samples::view_of(unit.db, item) == Some(view));
    let item = item.ok_or(match view {
        ViewKind::Diff => "put the cursor on a rule",
        _ => "put the cursor on a query or a match",
    })?;
    match pleach_hir::shown_samples(unit.db, unit.file) {
        [] => Err("this file names no sample: add `sample \"FILE.xml\"`"),
        _ => Ok(item),
    }
}

fn path<'a>(unit: &'a Unit<'_>, offset: TextSize) -> Option<Rooted<'a>> {
    unit.path_at(offset).or_else(|| unit.paths().into_iter().next())
}

fn pattern(unit: &Unit<'_>, env: &Environment, path: &Rooted<'_>) -> Result<String, String> {
    let translated = env.analyze(unit.db, |analysis| analysis.translate(&path.at, path.expr));
    let printed = env.print(&translated.map_err(|reason| match reason {
        Untranslatable::Construct(_, construct) => format!("no pattern can express {construct}"),
        Untranslatable::TooComplex => "the translation reached the work limit".to_owned(),
    })?);
    Ok(format!(
        "# `x` is bound to what the path selects.\nmatch result = {}\n{}",
        printed.text, printed.definitions
    ))
}

fn example(unit: &Unit<'_>, env: &Environment, path: &Rooted<'_>) -> Result<String, &'static str> {
    match env.example(unit.db, &path.at, path.expr) {
        Verdict::Found(witness) => {
            let node = witness.node.replace("--", "- -");
            Ok(format!("{}\n<!-- The path selects {node} -->\n", witness.document.trim_end()))
        }
        Verdict::Impossible => Err("there is no example, as the path never matches"),
        Verdict::Unknown => Err("no example was found, as a condition is beyond the analysis"),
        Verdict::TooComplex => Err("the search for an example reached the work limit"),
    }
}

/// The text and the type of the pattern name or the step at the offset.
fn part_type<'a>(
    unit: &'a Unit<'_>,
    env: &Environment,
    offset: TextSize,
) -> Option<(&'a str, Described)> {
    let name = unit.name_at(offset).filter(|name| !name.is_definition)?;
    let described = match name.meaning {
        Meaning::Imported(_, name) => plain(Pattern::named(name)),
        Meaning::Item(item) if env.definitions.pattern(item.name(unit.db)?).is_some() => {
            plain(Pattern::named(item.name(unit.db)?.clone()))
        }
        _ => {
            let (path, step) = unit.step_at(offset)?;
            let nodes = types::nodes_at(unit.db, env, &path, step.id)?;
            types::of_path(unit.db, env, &Rooted::from_root(&nodes), TypeView::Declared)?.described
        }
    };
    Some((&unit.text()[name.range], described))
}

fn whole_type(unit: &Unit<'_>, env: &Environment, offset: TextSize) -> Option<Described> {
    let of_path = || types::of_path(unit.db, env, &path(unit, offset)?, TypeView::Declared);
    own_pattern(unit).cloned().map(plain).or_else(|| Some(of_path()?.described))
}

fn own_pattern<'a>(unit: &'a Unit<'_>) -> Option<&'a Pattern> {
    use pleach_lower::Item as I;
    match unit.declaration()? {
        I::Type { pattern, .. } | I::Pattern { pattern, .. } | I::Match { pattern, .. } => {
            Some(pattern)
        }
        I::Input(pattern) | I::Output(pattern) => Some(pattern),
        _ => None,
    }
}

fn plain(pattern: Pattern) -> Described {
    Described { pattern, helpers: Vec::new() }
}

#[cfg(test)]
mod tests {
    use expect_test::{Expect, expect};

    use super::{View, ViewKind};
    use crate::{Language, fixture::Fixture};

    fn check(kind: ViewKind, fixture: &str, expect: Expect) {
        let fixture = Fixture::new(fixture);
        expect.assert_eq(&match fixture.ide.view(fixture.file, fixture.offset, kind) {
            Ok(View::Page { title, language: Language::Svg, text }) => {
                let svg = roxmltree::Document::parse(&text).unwrap();
                let first = svg.descendants().find(|node| node.has_tag_name("text")).unwrap();
                format!("{title}: {}", first.text().unwrap().trim())
            }
            Ok(View::Page { title, text, .. }) => format!("{title}\n{text}"),
            Ok(View::Results { title, results }) => {
                let lines = results.iter().map(|(location, _)| fixture.excerpt(location));
                format!("{title}\n{}", String::from_iter(lines))
            }
            Err(reason) => reason,
        });
    }

    #[test]
    fn results() {
        check(
            ViewKind::Results,
            "@contacts\n@samples\nquery q$0 = //tel/@kind",
            expect![[r#"
                q: 2 matches
                contacts.xml: <tel «kind="home"»>555-0100</tel>
                contacts.xml: <tel «kind="work"»>555-0199</tel>
            "#]],
        );
        check(
            ViewKind::Results,
            "@contacts\nquery q$0 = //tel",
            expect![[r#"this file names no sample: add `sample "FILE.xml"`"#]],
        );
    }

    #[test]
    fn diff() {
        check(
            ViewKind::Diff,
            "@samples\nrule r = tel[?t][@kind = 'work'] -> .$0",
            expect![[r#"
            Changes by r
            --- contacts.xml
            +++ contacts.xml
            @@ -6,7 +6,6 @@
               </person>
               <person id="alan">
                 <name><first>Alan</first><last>Turing</last></name>
            -    <tel kind="work">555-0199</tel>
               </person>
               <person id="grace">
                 <name><first>Grace</first><last>Hopper</last></name>
        "#]],
        );
    }

    #[test]
    fn pattern() {
        check(
            ViewKind::Pattern,
            "query q = /a/b$0",
            expect![[r#"
                Pattern for q
                # `x` is bound to what the path selects.
                match result = a{any, b{any} as x, any}
            "#]],
        );
        check(
            ViewKind::Pattern,
            "query q = /a[@x = @y]$0",
            expect!["no pattern can express a join: a comparison of two paths"],
        );
    }

    #[test]
    fn example() {
        check(
            ViewKind::Example,
            "@contacts\nquery q = //tel[@kind = 'work']$0",
            expect![[r#"
                Example for q
                <contacts><person id="id1"><name><first/><last/></name><tel kind="work"/></person></contacts>
                <!-- The path selects /contacts[1]/person[1]/tel[1] -->
            "#]],
        );
        check(
            ViewKind::Example,
            "@contacts\nquery q = //tel/name$0",
            expect!["there is no example, as the path never matches"],
        );
    }

    #[test]
    fn diagram() {
        check(ViewKind::Diagram, "@people\ntype T = a{Na$0me}", expect!["Type of Name: Name ="]);
        check(
            ViewKind::Diagram,
            "@people\nquery q$0 = //person[tel]",
            expect!["Type of q: <person>"],
        );
        check(
            ViewKind::Diagram,
            "@people\nquery q = //na$0me/first",
            expect!["Type of name: Name ="],
        );
    }
}
