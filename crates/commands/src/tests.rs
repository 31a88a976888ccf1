//! The commands on files in memory, with no thread and no clock, as a browser would run them.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use expect_test::expect;
use pleach_hir::Database;
use pleach_system::{MemorySystem, System, lock};

use crate::{
    Answer, Context, Error, Exit, InputOptions, Message, ResultOptions, Session, Transcript, check,
    fmt, infer, init, query,
    rewrite::{self, Mode, RewriteOptions},
    validate::{self, ValidateOptions},
};

const FILES: &[(&str, &str)] = &[
    (
        "schema/book.dtd",
        "<!ENTITY % parts SYSTEM 'parts.mod'>%parts;<!ELEMENT book (title, part*)>",
    ),
    ("schema/parts.mod", "<!ELEMENT part (title)><!ELEMENT title (#PCDATA)>"),
    ("data/good.xml", "<!DOCTYPE book [<!ENTITY t SYSTEM 't.ent'>]><book>&t;</book>"),
    ("data/t.ent", "<title>Hedges</title>"),
    ("data/wrong.xml", "<book><part><title>Stakes</title></part></book>"),
    (
        "xsl/main.xsl",
        "<x:stylesheet xmlns:x='http://www.w3.org/1999/XSL/Transform' version='1.0'>\n\
         <x:include href='../lib/titles.xsl'/>\n\
         <x:template match='book/part/title'/>\n\
         </x:stylesheet>",
    ),
    (
        "lib/titles.xsl",
        "<x:stylesheet xmlns:x='http://www.w3.org/1999/XSL/Transform' version='1.0'>\n\
         <x:template match='/'><x:value-of select='book/titel'/><x:apply-templates/></x:template>\n\
         </x:stylesheet>",
    ),
    ("rules.pleach", "rule  shout = part/title[.='Stakes'] -> part/title[. = 'STAKES']"),
];

struct Project {
    system: Arc<MemorySystem>,
    transcript: Transcript,
}

impl Project {
    fn new() -> Project {
        let system = Arc::new(MemorySystem::with_files(FILES));
        Project { system, transcript: Transcript::default() }
    }

    fn cx(&self) -> Context<'_> {
        let (system, listener) = (&*self.system, &self.transcript);
        Context { system, listener, folder: Path::new("/"), command_line: &[] }
    }

    fn db(&self) -> Database {
        Database::new(self.system.clone())
    }

    fn session(&self, schemas: &[&str]) -> Session<'_> {
        let input = InputOptions { schemas: paths(schemas), ..InputOptions::default() };
        Session::new(self.cx(), self.db(), &input, &[], &[]).unwrap()
    }

    fn text(&self, path: &str) -> String {
        String::from_utf8(self.system.read(Some(Path::new(path))).unwrap()).unwrap()
    }

    fn render(&self, messages: &[Message]) -> String {
        let styled: String = messages.iter().map(|it| self.cx().render(it)).collect();
        anstream::adapter::strip_str(&styled).to_string()
    }
}

fn paths(names: &[&str]) -> Vec<PathBuf> {
    names.iter().map(PathBuf::from).collect()
}

#[test]
fn init_and_check_find_a_mistake_in_an_included_file() {
    let project = Project::new();
    let proposal = init::propose(project.cx(), project.db(), Path::new("."), &[]).unwrap();
    proposal.write(project.cx()).unwrap();
    assert!(project.text("pleach.toml").contains("schema = \"schema/book.dtd\""));

    let check = check::Check::new(project.cx(), project.db(), &paths(&["xsl"]), Default::default());
    let checked = check.unwrap().run().unwrap();
    assert_eq!((checked.exit(false), checked.exit(true)), (Exit::Done, Exit::No));
    let [report] = &checked.reports[..] else { panic!("{:?}", checked.reports) };
    let location = &report.diagnostic.location;
    assert_eq!(&*location.path, Path::new("/lib/titles.xsl"));
    assert_eq!(&project.text("lib/titles.xsl")[location.range], "titel");
}

#[test]
fn a_type_is_a_value() {
    let project = Project::new();
    let session = project.session(&["schema/book.dtd"]);
    let inference = infer::infer(&session, "/book/part/*", None, true).unwrap();
    assert_eq!(inference.json()[0]["names"], serde_json::json!(["title"]));
    assert!(inference.example.unwrap().contains("<part>"));
}

#[test]
fn results_and_explanations_go_to_the_listener() {
    let project = Project::new();
    let (session, data) = (project.session(&[]), paths(&["data"]));
    let run = |xpath| query::query(&session, xpath, None, &data, ResultOptions::default()).unwrap();
    assert_eq!((run("//title"), run("/book/prat")), (Exit::Done, Exit::No));
    let output = String::from_utf8(lock(&project.transcript.output).clone()).unwrap();
    expect![[r#"
        data/good.xml: <title>Hedges</title>
        data/wrong.xml: <title>Stakes</title>
        note: nothing was selected in data/wrong.xml
         --> <xpath 2>:1:7
          |
        1 | /book/prat
          |       ^^^^ the nodes run out here
          |
          = note: the child elements of this `book` are `part`
          = help: did you mean `part`?
          = help: try: /book/part

    "#]]
    .assert_eq(&(output + &project.render(&lock(&project.transcript.messages))));
}

#[test]
fn validation_gives_diagnostics_and_counts() {
    let (project, mut reports) = (Project::new(), Vec::new());
    let options =
        ValidateOptions { schema: Some(Path::new("schema/book.dtd")), ..Default::default() };
    let mut keep = |report| {
        reports.push(Message::from(report));
        Ok(())
    };
    let totals =
        validate::validate(project.cx(), &project.db(), &paths(&["data"]), options, &mut keep);
    expect![[r#"
        Checked 2 documents: 1 valid and 1 invalid.
        error[invalid-document]: `book` needs `title` before `part`
         --> data/wrong.xml:1:8
          |
        1 | <book><part><title>Stakes</title></part></book>
          |        ^^^^

    "#]]
    .assert_eq(&(totals.unwrap().summary() + "\n" + &project.render(&reports)));
}

#[test]
fn files_are_replaced_in_memory() {
    let project = Project::new();
    let changed: Vec<_> = fmt::format(project.cx(), &paths(&["."]), false).flatten().collect();
    assert_eq!(changed, paths(&["rules.pleach"]));
    assert!(project.text("rules.pleach").starts_with("rule shout"));

    let options = RewriteOptions { mode: Mode::Replace, ..RewriteOptions::default() };
    let (rules, data) = (Path::new("rules.pleach"), paths(&["data"]));
    rewrite::rewrite(&project.session(&[]), rules, &data, options, &mut |_| Ok(())).unwrap();
    assert_eq!(project.text("data/wrong.xml"), "<book><part><title>STAKES</title></part></book>");
}

#[test]
fn an_error_holds_its_messages_and_nothing_is_told() {
    let project = Project::new();
    let session = project.session(&[]);
    let Err(Error::Stopped(messages)) = infer::infer(&session, "p:a[$v]", None, false) else {
        panic!("it has a type")
    };
    assert!(lock(&project.transcript.messages).is_empty());
    expect![[r#"
        error[undefined-name]: the prefix `p` is not bound
         --> <xpath>:1:1
          |
        1 | p:a[$v]
          | ^
          |
          = note: bind it with `-n p=URI`

        error[undefined-name]: `$v` is not defined
         --> <xpath>:1:6
          |
        1 | p:a[$v]
          |      ^
          |
          = note: set it with `--var v=VALUE`

    "#]]
    .assert_eq(&project.render(&messages));
}
