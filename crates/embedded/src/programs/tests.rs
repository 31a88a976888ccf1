use std::{collections::BTreeSet, fmt::Write, path::Path};

use expect_test::{Expect, expect};
use pleach_ir::Namespaces;
use pleach_syntax::{TextRange, TextSize};

use super::{Conventions, Source, SourceLanguage, Wrapper};
use crate::model::{Module, Role};

fn source(name: &str, text: &str) -> Source {
    let path = Path::new(name);
    Source::parse(path.into(), SourceLanguage::of(path).unwrap(), text.into(), None)
}

fn module(name: &str, text: &str) -> Module {
    let wrapper = Wrapper { name: "Xml.at*".into(), path: 2, context: Some(1), before: None };
    let conventions = Conventions { functions: vec![wrapper], ..Conventions::default() };
    source(name, text).module(&conventions, &Namespaces::default())
}

/// Each path, with the paths at whose results it starts and the prefixes that it has.
#[track_caller]
fn check(name: &str, text: &str, expect: Expect) {
    assert!(!source(name, text).has_errors());
    let mut actual = String::new();
    for (item, _) in module(name, text).items {
        let paths: Vec<_> = item.expressions.iter().filter(|it| it.role != Role::Implied).collect();
        for (start, path) in item.expressions.iter().step_by(2).zip(&paths) {
            write!(actual, "{}", path.text).unwrap();
            for origin in start.text.split(" | ").filter_map(|it| it.strip_prefix("$q")) {
                let (number, rest) = origin.split_at(origin.find('/').unwrap_or(origin.len()));
                write!(actual, "  at {}{rest}", paths[number.parse::<usize>().unwrap()].text)
                    .unwrap();
            }
            for (prefix, uri) in &path.context.namespaces.prefixes {
                write!(actual, "  {prefix}={uri}").unwrap();
            }
            actual.push('\n');
        }
    }
    expect.assert_eq(&actual);
}

#[test]
fn python() {
    check(
        "a.py",
        r#"
URI = "urn:" "a"
NS = {"p": URI, **dict(q="urn:q")}
NAMES = etree.XPath("name")
class Reader:
    BASE = "//item"
    def read(self, root, kind):
        for n, item in enumerate(root.xpath(self.BASE + "[@k='%s']" % kind)):
            flag = item.find("flag")
            flag.findtext(f"{{{URI}}}on/{kind}/b")
            flag[0].find("child")
            NAMES(item)
            [tag.find("{*}x") for tag in item.findall("p:tag", NS)[1:]]
            Xml.at_all(item, "a/{}/{n}".format("b", n=kind))[0].find("c")
        for path in ["low", "high"]:
            root.xpath(path + "/" + kind, namespaces=NS)
"#,
        expect![[r#"
            //item[@k=$_]
            flag  at //item[@k=$_]
            Q{urn:a}on/$_/b  at flag
            child
            name  at //item[@k=$_]
            p:tag  at //item[@k=$_]  p=urn:a  q=urn:q
            *:x  at p:tag
            a/b/$_  at //item[@k=$_]
            c  at a/b/$_  at a/b/$_/node()
            low/$_  p=urn:a  q=urn:q
            high/$_  p=urn:a  q=urn:q
        "#]],
    );
}

#[test]
fn the_find_of_a_string_is_no_path() {
    check(
        "a.py",
        r#"
def f(e, line, s: str, t):
    'abc'.find('x'); e.text.find('x'); line.strip().find('x'); s.find('x'); re.findall('x', t)
    t.find(': '); t.find('/'); t.find('.py'); t.find('http://a'); t.find('x', 3)
    if t.find('x') > -1 or t.find('y') == 0: t[t.find('z'):]
    at = t.find('x')
    print(at + 1, line.find('x'))
    e.find('yes[@a="http://a"]')
"#,
        expect![[r#"
            yes[@a="http://a"]
        "#]],
    );
}

#[test]
fn a_context_is_never_less_than_it_can_be() {
    check(
        "a.py",
        r#"
def f(root, c):
    e = root.find('a')
    if c:
        e = e.find('b')
    e.find('either')
    while c:
        e = e.find('any')
    all = root.findall('list')
    all.append(root)
    all[0].find('appended')
    late = root.find('early')
    later = lambda: late.find('late')
    late = root
"#,
        expect![[r#"
            a
            b  at a
            either  at a  at b
            any
            list
            appended
            early
            late
        "#]],
    );
}

#[test]
fn java() {
    check(
        "A.java",
        r#"
class A {
    static final String ITEMS = "//" + A.NAME, NAME = "item";
    void f(XPath x, Document doc, org.dom4j.Node top, String k) throws Exception {
        Pattern.compile("a+"); String.valueOf("b"); engine.evaluate("c", doc);
        XPathExpression e = x.compile(ITEMS);
        NodeList all = (NodeList) e.evaluate(doc, XPathConstants.NODESET);
        for (int i = 0; i < all.getLength(); i++) {
            if (all.item(i) instanceof Element item) x.evaluate(String.format("tag[%d]", i), item);
        }
        e = x.compile("never[@a=\"run\"]");
        top.selectNodes("""
            block""".concat("/b")).forEach(it -> it.valueOf("@k"));
    }
}"#,
        expect![[r#"
            never[@a="run"]
            //item
            tag[$_]  at //item

                        block/b
            @k  at 
                        block/b
        "#]],
    );
}

#[test]
fn c_sharp() {
    check(
        "A.cs",
        r#"
class A {
    const string Items = @"//p:item[@k=""a""]";
    void F(XmlDocument doc, XPathNavigator nav, DataTable table, string k) {
        manager.AddNamespace("p", "urn:p");
        table.Select("a > 1");
        foreach (XmlNode item in doc.SelectNodes(Items, manager)) {
            var flag = item?.SelectSingleNode($"flag[@k='{k}']") as XmlElement;
            Xml.attribute<int>(flag!, """on""");
            Get(out flag);
            flag.SelectNodes("written");
        }
        nav.Select("nav");
        doc.XPathSelectElements("linq").Where(it => it.XPathSelectElement("inner") != null);
    }
}"#,
        expect![[r#"
            //p:item[@k="a"]  p=urn:p
            flag[@k=$_]  at //p:item[@k="a"]  p=urn:p
            on  at flag[@k=$_]  p=urn:p
            written  p=urn:p
            nav  p=urn:p
            linq  p=urn:p
            inner  at linq  p=urn:p
        "#]],
    );
}

#[test]
fn javascript_and_typescript() {
    let text = r#"
const xp = require("xpath");
const uris = { p: "urn:p" };
function f(doc, page, k) {
    page.evaluate("document.title"); d3.select("body"); JSON.parse("1");
    const select = xp.useNamespaces(uris);
    for (const item of select(`//p:item[${k}]`, doc)) xp.select1('na\x6de', item);
    const first = doc.evaluate("//p:a", doc, (prefix) => uris[prefix], 9, null).singleNodeValue;
    xp.select("b", first).map((b) => xp.select("c", b));
}"#;
    check(
        "a.js",
        text,
        expect![[r#"
        //p:item[$_]  p=urn:p
        name  at //p:item[$_]
        //p:a  p=urn:p
        b  at //p:a
        c  at b
    "#]],
    );
    let items = |name| Vec::from_iter(module(name, text).items.into_iter().map(|it| it.0));
    assert_eq!(items("a.ts"), items("a.js"));
}

#[test]
fn what_can_be_had_is_read_around_an_error() {
    let text = "def f(:\n    e.xpath('a')\nclass\ndef g(e):\n    e.xpath('b')\n";
    let items = module("a.py", text).items;
    let all = items.iter().flat_map(|(item, _)| &item.expressions);
    assert!(all.filter(|it| it.role == Role::Value).any(|it| &*it.text == "b"));
}

#[test]
fn constants_that_double_or_circle_come_to_an_end() {
    let mut text = "A = B + 'a'\nB = A\nC0 = 'c/'\n".to_owned();
    (1..200).for_each(|n| writeln!(text, "C{n} = C{0} + C{0}", n - 1).unwrap());
    text += &format!(
        "def f(e): e.xpath(A); e.xpath(C199); e.xpath({}'a'{})",
        "(".repeat(100),
        ")".repeat(100)
    );
    check(
        "a.py",
        &text,
        expect![[r#"
        $_
        a
    "#]],
    );
}

#[test]
fn only_csharp_has_an_escape_for_the_escape_character() {
    let decoded = |name, text| module(name, text).items[0].0.expressions[1].text.to_string();
    assert_eq!(decoded("a.cs", r#"e.SelectNodes("a\eb");"#), "a\u{1B}b");
    assert_eq!(decoded("a.py", r#"e.xpath("a\eb")"#), r"a\eb");
}

/// Spells random characters in random ways, in literals that are added to one another.
#[test]
fn each_character_is_decoded_and_placed() {
    let mut random = fastrand::Rng::with_seed(24);
    // What a call looks like, and its kinds of literal: how each opens and closes.
    let languages: [(_, _, _, &[_]); 4] = [
        ("a.py", "e.xpath(", ")", &[("'", "'"), ("\"\"\"", "\"\"\""), ("f\"", "\""), ("r'", "'")]),
        ("a.java", "class A { Object a = e.selectNodes(", "); }", &[("\"", "\"")]),
        (
            "a.cs",
            "e.SelectNodes(",
            ");",
            &[("\"", "\""), ("@\"", "\""), ("$\"", "\""), ("$@\"", "\"")],
        ),
        ("a.ts", "xpath.select(", ", e)", &[("'", "'"), ("\"", "\""), ("`", "`")]),
    ];
    for round in 0..2000 {
        let (name, before, after, literals) = languages[round % 4];
        let (mut text, mut places) = (before.to_owned(), Vec::new());
        for part in 0..random.usize(1..4) {
            let (open, close) = *random.choice(literals).unwrap();
            let is_raw = open.contains(['r', '@']);
            text += if part > 0 { " +\n " } else { "" };
            text += open;
            for _ in 0..random.usize(1..6) {
                let character =
                    random.choice(['a', 'é', '/', '"', '\'', '\\', '{', '}', '\t']).unwrap();
                let spelt = match character {
                    '"' if open.contains('@') => "\"\"".to_owned(),
                    '\'' | '\\' if open == "r'" => continue,
                    '{' | '}' if open.contains(['f', '$']) => character.to_string().repeat(2),
                    _ if is_raw => character.to_string(),
                    '"' | '\'' | '\\' => format!("\\{character}"),
                    '\t' => "\\t".to_owned(),
                    _ if random.bool() => format!("\\u{:04x}", character as u32),
                    _ => character.to_string(),
                };
                places.push((character, text.len()..text.len() + spelt.len()));
                text += &spelt;
            }
            text += close;
        }
        text += after;
        let items = module(name, &text).items;
        let (item, map) = items.first().unwrap_or_else(|| panic!("{text}"));
        let decoded = map.text(item.expression_ids().last().unwrap());
        assert_eq!(decoded.as_str(), String::from_iter(places.iter().map(|it| it.0)), "{text}");
        for ((at, character), (_, written)) in decoded.as_str().char_indices().zip(places) {
            let range = TextRange::at(TextSize::new(at as u32), TextSize::of(character));
            assert_eq!(
                std::ops::Range::<usize>::from(decoded.place(range).range),
                written,
                "{text}"
            );
        }
    }
}

enum Statement {
    /// `x = y.find("qN")`
    Find(usize, usize, usize),
    Copy(usize, usize),
    If(Vec<Statement>),
    While(Vec<Statement>),
    /// `for x in y.findall("qN")`
    For(usize, usize, usize, Vec<Statement>),
    Break,
}

fn statements(
    random: &mut fastrand::Rng,
    count: &mut usize,
    indent: &str,
    text: &mut String,
) -> Vec<Statement> {
    let mut all = Vec::new();
    for _ in 0..random.usize(1..5) {
        let (x, y, number, inner) =
            (random.usize(..3), random.usize(..3), *count, format!("{indent} "));
        let choice = random.usize(..if indent.len() < 4 { 8 } else { 5 });
        *count += usize::from(matches!(choice, 0..3 | 7));
        let line = match choice {
            0..3 => format!("v{x} = v{y}.find('q{number}')"),
            3 => format!("v{x} = v{y}"),
            4 => "if c(): break".to_owned(),
            5 => "if c():".to_owned(),
            6 => "while c():".to_owned(),
            _ => format!("for v{x} in v{y}.findall('q{number}'):"),
        };
        writeln!(text, "{indent}{line}").unwrap();
        let mut body = || statements(random, count, &inner, text);
        all.push(match choice {
            0..3 => Statement::Find(x, y, number),
            3 => Statement::Copy(x, y),
            4 => Statement::Break,
            5 => Statement::If(body()),
            6 => Statement::While(body()),
            _ => Statement::For(x, y, number, body()),
        });
    }
    all
}

/// Each variable holds the number of the query that gave it. Returns whether it met a `break`.
fn run(
    all: &[Statement],
    random: &mut fastrand::Rng,
    values: &mut [Option<usize>; 3],
    seen: &mut BTreeSet<(usize, Option<usize>)>,
) -> bool {
    all.iter().any(|statement| {
        match *statement {
            Statement::Find(x, y, number) => {
                seen.insert((number, values[y]));
                values[x] = Some(number);
            }
            Statement::Copy(x, y) => values[x] = values[y],
            Statement::Break => return random.bool(),
            Statement::If(ref body) => return random.bool() && run(body, random, values, seen),
            Statement::While(ref body) => {
                while random.bool() && !run(body, random, values, seen) {}
            }
            Statement::For(x, y, number, ref body) => {
                seen.insert((number, values[y]));
                while random.bool() {
                    values[x] = Some(number);
                    if run(body, random, values, seen) {
                        break;
                    }
                }
            }
        }
        false
    })
}

#[test]
fn each_context_of_a_real_run_is_among_those_that_are_found() {
    let (mut random, mut followed) = (fastrand::Rng::with_seed(24), 0);
    for _ in 0..500 {
        let mut text = "def f(v0, v1, v2):\n".to_owned();
        let program = statements(&mut random, &mut 0, " ", &mut text);
        let mut seen = BTreeSet::new();
        (0..30).for_each(|_| _ = run(&program, &mut random, &mut [None; 3], &mut seen));
        let items = module("a.py", &text).items;
        for (number, origin) in seen {
            let start = &items[0].0.expressions[2 * number].text;
            let is_listed =
                origin.is_some_and(|it| start.split(" | ").any(|own| own == format!("$q{it}")));
            assert!(
                is_listed || start.starts_with('/'),
                "q{number} at {origin:?}, not {start}:\n{text}"
            );
            followed += usize::from(is_listed);
        }
    }
    assert!(followed > 500, "{followed}");
}
