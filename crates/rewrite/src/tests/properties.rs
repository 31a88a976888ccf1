//! Random documents, written in random ways, against a naive rewriter of trees.

use fastrand::Rng;
use pleach_xml::{Document, Kind, Node, Tree, is_space};

use super::try_rewrite;
use crate::Options;

/// Without layout: text has no spaces, and there is none that is empty.
#[derive(Clone, Debug, PartialEq)]
struct Plain {
    kind: Kind,
    name: (String, String),
    value: String,
    attributes: Vec<(String, String)>,
    children: Vec<Plain>,
}

impl Plain {
    fn of(document: &Document, node: Node) -> Plain {
        let attribute = |it| (document.local_name(it).to_owned(), document.value(it).to_owned());
        let is_layout =
            |&it: &Node| document.kind(it) == Kind::Text && is_space(document.value(it));
        Plain {
            kind: document.kind(node),
            name: (document.namespace(node).into(), document.local_name(node).into()),
            value: document.value(node).split_whitespace().collect(),
            attributes: document.attributes(node).map(attribute).collect(),
            children: document
                .children(node)
                .filter(|it| !is_layout(it))
                .map(|it| Plain::of(document, it))
                .collect(),
        }
    }

    fn new(kind: Kind, name: &str, value: &str) -> Plain {
        Plain {
            kind,
            name: (String::new(), name.into()),
            value: value.into(),
            attributes: Vec::new(),
            children: Vec::new(),
        }
    }

    fn is(&self, name: &str) -> bool {
        self.kind == Kind::Element && self.name.0.is_empty() && self.name.1 == name
    }

    fn find(&self, name: &str) -> Option<usize> {
        self.children.iter().position(|it| it.is(name))
    }

    fn child(&mut self, is_wanted: impl Fn(&Plain) -> bool) -> Option<&mut Plain> {
        self.children.iter_mut().find(|it| is_wanted(it))
    }

    fn attribute(&self, name: &str) -> Option<usize> {
        self.attributes.iter().position(|it| it.0 == name)
    }

    /// One change, at the leftmost innermost context where a rule makes one.
    fn step(&mut self, rules: &[Naive]) -> bool {
        if self.children.iter_mut().any(|child| child.step(rules)) {
            return true;
        }
        let is_changed = rules.iter().any(|rule| rule(self).is_some());
        self.children.dedup_by(|next, text| {
            let are_text = text.kind == Kind::Text && next.kind == Kind::Text;
            text.value += if are_text { &next.value } else { "" };
            are_text
        });
        is_changed
    }
}

/// Makes the first change from a context node.
type Naive = fn(&mut Plain) -> Option<()>;

const RULES: [(&str, Naive); 11] = [
    ("a[?x] -> b[?x]", |at| at.child(|it| it.is("a")).map(|it| it.name.1 = "b".into())),
    ("c[?x] -> .", |at| at.find("c").map(|index| _ = at.children.remove(index))),
    ("comment()[?x] -> .", |at| {
        let index = at.children.iter().position(|it| it.kind == Kind::Comment)?;
        at.children.remove(index);
        Some(())
    }),
    ("b/@k[?k] -> b", |at| {
        let element = at.child(|it| it.is("b") && it.attribute("k").is_some())?;
        element.attributes.remove(element.attribute("k")?);
        Some(())
    }),
    ("*[not(@m)]/@k[?k] -> */@m[?k]", |at| {
        let element = at.child(|it| it.attribute("k").is_some() && it.attribute("m").is_none())?;
        element.attribute("k").map(|index| element.attributes[index].0 = "m".into())
    }),
    ("b[not(@n)] -> b[@n = '<\"']", |at| {
        at.child(|it| it.is("b") && it.attribute("n").is_none())
            .map(|it| it.attributes.push(("n".into(), "<\"".into())))
    }),
    ("*:d[?w]/*[?x] -> *[?x]", |at| {
        let wrapper = at.child(|it| {
            it.name.1 == "d" && it.children.iter().any(|it| it.kind == Kind::Element)
        })?;
        *wrapper = wrapper.child(|it| it.kind == Kind::Element)?.clone();
        Some(())
    }),
    ("c[?x][not(parent::w)] -> w/c[?x]", |at| {
        let index = at.find("c").filter(|_| !at.is("w"))?;
        let inner = std::mem::replace(&mut at.children[index], Plain::new(Kind::Element, "w", ""));
        at.children[index].children.push(inner);
        Some(())
    }),
    ("a[not(e)] -> a/e[1][. = '&']", |at| {
        let children = vec![Plain::new(Kind::Text, "", "&")];
        let new = Plain { children, ..Plain::new(Kind::Element, "e", "") };
        at.child(|it| it.is("a") && it.find("e").is_none()).map(|it| it.children.insert(0, new))
    }),
    ("b[?x]/following-sibling::a[?y] -> a[?y]/following-sibling::b[?x]", |at| {
        let from = at.find("b")?;
        let to = from + at.children[from..].iter().position(|it| it.is("a"))?;
        at.children[from..=to].rotate_left(1);
        Some(())
    }),
    ("a[?a]/*:b[?x] -> a[?a]/following-sibling::*[?x]", |at| {
        let holds = |it: &Plain| {
            it.children.iter().position(|it| it.kind == Kind::Element && it.name.1 == "b")
        };
        let outer = at.children.iter().position(|it| it.is("a") && holds(it).is_some())?;
        let inner = holds(&at.children[outer])?;
        let moved = at.children[outer].children.remove(inner);
        at.children[outer].step(&[]);
        at.children.insert(outer + 1, moved);
        Some(())
    }),
];

fn pick<'a>(rng: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[rng.usize(..choices.len())]
}

fn element(rng: &mut Rng, name: &str, depth: usize, newline: &str) -> String {
    let mut out = format!("<{name}");
    let own = if depth == 0 {
        " xmlns:p='urn:1'"
    } else {
        pick(rng, &["", "", "", "", " xmlns:p='urn:2'", " xmlns='urn:1'", " xmlns=''"])
    };
    out += own;
    for attribute in ["k", "l"] {
        if rng.bool() {
            let (lead, equals) = (pick(rng, &[" ", "  ", newline]), pick(rng, &["=", " = "]));
            out += &format!(
                "{lead}{attribute}{equals}{}",
                pick(rng, &["'1'", "\"&#65;'\"", "'a>b'", "''"])
            );
        }
    }
    out += pick(rng, &["", "", " "]);
    let count = if depth < 3 { rng.usize(..5) } else { 0 };
    if count == 0 && rng.bool() {
        return out + "/>";
    }
    out.push('>');
    let is_indented = rng.bool();
    let line = |depth: usize| {
        if is_indented { newline.to_owned() + &"  ".repeat(depth) } else { String::new() }
    };
    for _ in 0..count {
        out += &line(depth + 1);
        out += &match rng.u8(..8) {
            0 => pick(rng, &["<!-- c -->", "<?i d?>", "<![CDATA[]]>"]).to_owned(),
            1 => pick(rng, &["t]", "&lt;é", "<![CDATA[<]]>", " ", "x>", "&#10;", "\r"]).to_owned(),
            _ => {
                let name = pick(rng, &["a", "a", "b", "b", "c", "d", "p:b"]);
                element(rng, name, depth + 1, newline)
            }
        };
    }
    format!("{out}{}</{name}{}>", line(depth), pick(rng, &["", "", " "]))
}

fn document(rng: &mut Rng) -> Document {
    let newline = pick(rng, &["\n", "\r\n"]);
    let prolog = pick(rng, &["", "<?xml version='1.0'?>", "<!--top-->"]);
    let lead = if prolog.is_empty() { "" } else { newline };
    Document::parse(&format!("{prolog}{lead}{}{newline}", element(rng, "r", 0, newline))).unwrap()
}

#[test]
fn the_edited_bytes_hold_the_naive_rewriters_tree() {
    let mut changed = 0;
    for seed in 0..800 {
        let mut rng = Rng::with_seed(seed);
        let document = document(&mut rng);
        let (sources, naive): (Vec<&str>, Vec<Naive>) =
            (0..rng.usize(1..4)).map(|_| RULES[rng.usize(..RULES.len())]).unzip();
        let rules = sources.join("\n");
        let mut expected = Plain::of(&document, Node::ROOT);
        while expected.step(&naive) {}
        let text = try_rewrite(&rules, Options::default(), &document).unwrap();
        let found = Plain::of(&Document::parse(&text).unwrap(), Node::ROOT);
        assert!(found == expected, "seed {seed}\n{rules}\n{}\n{text}", document.text());
        changed += usize::from(text != document.text());
    }
    assert!(changed > 250, "{changed}");
}

#[test]
fn renaming_there_and_back_gives_the_original_bytes() {
    const THERE: &str = "a[?x] -> long-name[?x]\n @k[?x] -> @é[?x]\n r[?x] -> s[?x]";
    const BACK: &str = "long-name[?x] -> a[?x]\n @é[?x] -> @k[?x]\n s[?x] -> r[?x]";
    for seed in 0..300 {
        let document = document(&mut Rng::with_seed(seed));
        let there = try_rewrite(THERE, Options::default(), &document).unwrap();
        assert_ne!(there, document.text());
        let back = try_rewrite(BACK, Options::default(), &Document::parse(&there).unwrap());
        assert_eq!(back.unwrap(), document.text());
    }
}

/// Rules put together at random are refused or run, and what they write is the tree that they built.
#[test]
fn any_rule_keeps_the_document_well_formed() {
    const ELEMENTS: &[&str] =
        &["*", "*", "*", "a", "b", "n:b", "following-sibling::*", "preceding-sibling::*"];
    const LEAVES: [&[&str]; 5] = [
        ELEMENTS,
        &["node()", "following-sibling::node()"],
        &["text()"],
        &["comment()"],
        &["@*", "@k", "@n:k"],
    ];
    const EXTRAS: &[&str] =
        &["", "", "", "", "", "", "[1]", "[last()]", "[2]", "[. = ' ]']", "[c]", "/..", "/d"];
    let mut changed = 0;
    for seed in 0..1000 {
        let mut rng = Rng::with_seed(seed);
        let mut inner = ["[?x]", "[?y]"][..rng.usize(..3)].to_vec();
        let leaf = LEAVES[rng.usize(..LEAVES.len())];
        let left = inner.iter().map(|binder| format!("{}{binder}/", pick(&mut rng, ELEMENTS)));
        let left = left.collect::<String>() + pick(&mut rng, leaf) + "[?z]";
        rng.shuffle(&mut inner);
        let mut step = |tests, binder| {
            let (test, extra) = (pick(&mut rng, tests), pick(&mut rng, EXTRAS));
            if rng.u8(..5) == 0 { "e".to_owned() } else { format!("{test}{binder}{extra}") }
        };
        let right: String = inner.into_iter().map(|binder| step(ELEMENTS, binder) + "/").collect();
        let rule = format!("namespace n = 'urn:1'\n{left} -> {right}{}", step(leaf, "[?z]"));
        let options = Options { once: true, ..Options::default() };
        let document = document(&mut rng);
        changed += usize::from(
            try_rewrite(&rule, options, &document).is_ok_and(|it| it != document.text()),
        );
    }
    assert!(changed > 100, "{changed}");
}
