//! `test`: rule sets against documents that say which assertions must fail on them.

mod suggest;
mod vefa;

use std::{
    collections::{BTreeMap, HashSet},
    path::{Path, PathBuf},
    sync::Arc,
};

use pleach_hir::{Code, Database, Db, Diagnostic, Location, embedded, words};
use pleach_runner::{Choices, Outcome, model::Owner};
use pleach_xml::{Loader, Resource};
use pleach_xpath::Document;
use serde_json::{Value, json};

use self::vefa::{Expectation, Test};
use crate::{
    Answer, Context, Exit, InputOptions, Remark, Report, Result, bail,
    documents::{self, Address, Documents},
    report::{ReportFormat, Reporter},
    rules::RuleFile,
};

#[derive(Clone, Debug, Default)]
pub struct TestOptions {
    pub rules: Vec<PathBuf>,
    pub choices: Choices,
    /// With it, a document is sought for each assertion that no test makes fail.
    pub suggest: Option<InputOptions>,
    /// The folder in which each such document is written as a test.
    pub output: Option<PathBuf>,
}

pub struct Tested {
    pub passed: usize,
    /// For each test that has failed, what is wrong: as text for people, and as JSON.
    failed: Vec<Vec<(String, Value)>>,
    pub assertions: usize,
    pub untested: Vec<Untested>,
    exit: Exit,
}

/// An assertion that no test makes fail.
pub struct Untested {
    pub id: Option<String>,
    /// Some test says that it must not fail.
    has_passing_test: bool,
    /// Its rule set, and its index there.
    index: (usize, usize),
    file: String,
    line: usize,
    test: String,
    /// A valid document that breaks it.
    pub suggestion: Option<String>,
}

/// What became of one test.
#[derive(Default)]
struct Verdict {
    problems: Vec<Diagnostic>,
    /// The assertions that it has made fail as it meant to.
    covered: Vec<(usize, usize)>,
    /// The ids that it says must not fail.
    spared: Vec<String>,
    has_error: bool,
}

pub fn test(
    cx: Context<'_>,
    mut db: Database,
    paths: &[PathBuf],
    options: &TestOptions,
) -> Result<Tested> {
    if let Some(input) = &options.suggest {
        let source = crate::schemas::input_source(cx, &db, input)?;
        db.set_input(source);
    }
    let loader = documents::loader(cx, &db);
    let named: Vec<&Path> = options.rules.iter().map(PathBuf::as_path).collect();
    let files = RuleFile::load_all(cx, &db, &named, &options.choices, &loader)?;
    let mut exit = if files.iter().any(|it| it.is_faulty) { Exit::Failed } else { Exit::Done };
    let mut verdicts = Vec::new();
    if !paths.is_empty() {
        let documents = Documents::new(cx, paths)?;
        let read = cx.system.map(&documents.all, || (), |(), it| run_file(&files, &loader, it));
        for (address, read) in documents.all.iter().zip(read) {
            let problem = match read {
                Ok(Some(own)) => {
                    verdicts.extend(own);
                    continue;
                }
                // A folder of tests may hold other XML too.
                Ok(None) if !paths.iter().any(|it| it == address.title()) => continue,
                Ok(None) => Remark::error(format!("`{}` is no VEFA `testSet`", address.name(cx))),
                Err(error) => cx.xml_error(&error, address.title()),
            };
            cx.tell(problem);
            exit = Exit::Failed;
        }
        if verdicts.is_empty() && exit != Exit::Failed {
            bail!("there is no test in `{}`: write a VEFA `testSet`", paths[0].display());
        }
        exit = if documents.has_failed { Exit::Failed } else { exit };
    }
    note_unknown_ids(cx, &files, &verdicts);
    let (assertions, mut untested) = untested(cx, &db, &files, &verdicts);
    if options.suggest.is_some() {
        suggest::all(cx, &db, &files, &mut untested, options.output.as_deref())?;
    }
    let (mut human, mut json) =
        (Reporter::new(cx, ReportFormat::Human), Reporter::new(cx, ReportFormat::Json));
    let mut show = |problem: &Diagnostic| {
        let report = Report::of(&db, problem.clone());
        (human.add(&report), serde_json::from_str(&json.add(&report)).unwrap_or_default())
    };
    let failed = verdicts.iter().filter(|it| !it.problems.is_empty());
    let failed: Vec<_> = failed.map(|it| it.problems.iter().map(&mut show).collect()).collect();
    if !failed.is_empty() {
        exit =
            exit.max(if verdicts.iter().any(|it| it.has_error) { Exit::Failed } else { Exit::No });
    }
    Ok(Tested { passed: verdicts.len() - failed.len(), failed, assertions, untested, exit })
}

/// `None` if the file is no set of tests.
fn run_file(
    files: &[Arc<RuleFile>],
    loader: &Loader,
    address: &Address,
) -> Result<Option<Vec<Verdict>>, pleach_xml::Error> {
    let source: Resource = address.resource();
    let (whole, path) = (loader.document(source)?, address.title());
    let tree = Document::new(&whole);
    let Some(tests) = vefa::tests(&whole, tree.root())? else { return Ok(None) };
    let run = |test: Test| {
        let copy = pleach_runner::document_of(test.document);
        let document = Document::indexed(&copy).with_uri(&loader.uri_of(path));
        let outcomes: Vec<_> =
            files.iter().map(|it| it.run(&document, source.path(), false)).collect();
        let mut verdict = Verdict::default();
        for expectation in &test.expectations {
            let place = Location::of(path, whole.span(expectation.node));
            verdict.judge(expectation, place, files, &outcomes);
        }
        for problem in &mut verdict.problems {
            problem.notes.extend(test.description.clone());
        }
        verdict
    };
    Ok(Some(tests.into_iter().map(run).collect()))
}

impl Verdict {
    fn judge(
        &mut self,
        wanted: &Expectation,
        place: Location,
        files: &[Arc<RuleFile>],
        outcomes: &[Outcome],
    ) {
        let (id, mut count, mut related) = (&wanted.id, 0, None);
        for (number, (file, outcome)) in files.iter().zip(outcomes).enumerate() {
            let model = &file.rules.model;
            let is_it = |index: usize| model.assertions[index].labels.id.as_ref() == Some(id);
            let own = (0..model.assertions.len()).find(|&it| is_it(it));
            related =
                related.or(own.map(|it| model.source(model.assertions[it].test).text.whole()));
            for failure in outcome.failures().filter(|it| is_it(it.assertion)) {
                count += 1;
                self.covered.extend(wanted.must_fail.then_some((number, failure.assertion)));
            }
            // A test's document is often incomplete, so errors in other assertions do not count.
            let mut troubles = outcome.troubles.iter().filter(|it| !it.is_in_context);
            if let Some(trouble) = troubles.find(|it| it.assertion.is_none_or(is_it)) {
                self.problems.push(embedded::trouble_diagnostic(model, trouble, place));
                self.has_error = true;
                return;
            }
        }
        let times = |count| if count == 1 { "once".to_owned() } else { format!("{count} times") };
        let message = match wanted.number {
            _ if !wanted.must_fail && count == 0 => return self.spared.push(id.clone()),
            _ if !wanted.must_fail => format!("`{id}` must not fail, but fails {}", times(count)),
            Some(number) if number == count => return,
            None if count > 0 => return,
            _ if related.is_none() => format!("`{id}` must fail, but no assertion has that id"),
            Some(number) => {
                format!("`{id}` must fail {}, but fails {}", times(number), times(count))
            }
            None => format!("`{id}` must fail, but does not"),
        };
        let mut problem = Diagnostic::new(Code::FailedTest, place, message);
        problem.related.extend(related.map(|it| (it.into(), "its test".to_owned())));
        self.problems.push(problem);
    }
}

/// A test that only says that a misspelt id must not fail would pass for ever.
fn note_unknown_ids(cx: Context<'_>, files: &[Arc<RuleFile>], verdicts: &[Verdict]) {
    let assertions = files.iter().flat_map(|it| &it.rules.model.assertions);
    let known: HashSet<&String> = assertions.filter_map(|it| it.labels.id.as_ref()).collect();
    let mut unknown = BTreeMap::<&String, usize>::new();
    for id in verdicts.iter().flat_map(|it| &it.spared).filter(|it| !known.contains(it)) {
        *unknown.entry(id).or_default() += 1;
    }
    for (id, count) in unknown {
        cx.note(format!(
            "no assertion has the id `{id}`, which is named by {}",
            words::count(count, "test")
        ));
    }
}

/// How many assertions can run, and those among them that no test makes fail.
fn untested(
    cx: Context<'_>,
    db: &Database,
    files: &[Arc<RuleFile>],
    verdicts: &[Verdict],
) -> (usize, Vec<Untested>) {
    let covered: HashSet<_> = verdicts.iter().flat_map(|it| &it.covered).collect();
    let spared: HashSet<_> = verdicts.iter().flat_map(|it| &it.spared).collect();
    let (mut count, mut all) = (0, Vec::new());
    for (number, file) in files.iter().enumerate() {
        let model = &file.rules.model;
        let assertions = model.assertions.iter().enumerate();
        for (index, assertion) in
            assertions.filter(|it| file.rules.may_use(Owner::Pattern(it.1.rule.0)))
        {
            count += 1;
            if !covered.contains(&(number, index)) {
                let place = &assertion.place;
                let before = &db.file(&place.path).text(db)[..place.range.start().into()];
                all.push(Untested {
                    id: assertion.labels.id.clone(),
                    has_passing_test: assertion
                        .labels
                        .id
                        .as_ref()
                        .is_some_and(|it| spared.contains(it)),
                    index: (number, index),
                    file: cx.display(&place.path),
                    line: pleach_xml::Position::START.after(before).line as usize,
                    test: pleach_ir::normalize_space(model.source(assertion.test).text.as_str())
                        .to_string(),
                    suggestion: None,
                });
            }
        }
    }
    (count, all)
}

impl Tested {
    pub fn without_test(&self) -> usize {
        self.untested.iter().filter(|it| !it.has_passing_test).count()
    }

    fn suggested(&self) -> usize {
        self.untested.iter().filter(|it| it.suggestion.is_some()).count()
    }
}

impl Answer for Tested {
    fn text(&self) -> String {
        let mut text = String::new();
        if !self.untested.is_empty() {
            text += "No test makes these fail:\n";
        }
        for it in &self.untested {
            text += &format!("  {}  {}:{}\n", it.id.as_ref().unwrap_or(&it.test), it.file, it.line);
            text.extend(
                it.suggestion.iter().flat_map(|it| it.lines()).map(|it| format!("    {it}\n")),
            );
        }
        if !self.untested.is_empty() {
            text += "\n";
        }
        text.extend(self.failed.iter().flatten().map(|it| &*it.0));
        let (failed, untested) = (self.failed.len(), self.without_test());
        let tests = words::count(self.passed + failed, "test");
        text += &format!("Ran {tests}: {} passed, {failed} failed. ", self.passed);
        let have = if untested == 1 { "has" } else { "have" };
        text += &format!(
            "{untested} of {} {have} no test.",
            words::count(self.assertions, "assertion")
        );
        if self.untested.len() > untested {
            text += &format!(
                " For {} more, the tests have only documents that pass.",
                self.untested.len() - untested
            );
        }
        if self.suggested() > 0 {
            text += &format!(" Found a document for {}.", self.suggested());
        }
        text + "\n"
    }

    fn json(&self) -> Vec<Value> {
        let untested = self.untested.iter().map(|it| {
            json!({ "untested": it.id, "file": it.file, "line": it.line, "test": it.test, "suggestion": it.suggestion })
        });
        let totals = json!({
            "passed": self.passed,
            "failed": self.failed.len(),
            "assertions": self.assertions,
            "never_failed": self.untested.len(),
        "without_test": self.without_test(),
            "suggested": self.suggested(),
        });
        self.failed
            .iter()
            .flatten()
            .map(|it| it.1.clone())
            .chain(untested)
            .chain([totals])
            .collect()
    }

    fn exit(&self) -> Exit {
        self.exit
    }
}
