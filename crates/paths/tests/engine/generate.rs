//! Random schemas, documents, paths and patterns over a tiny alphabet.

use fastrand::Rng;
use pleach_ir::{Attributes, NameClass, Pattern, Value};
use pleach_xml::Document;

use crate::support::{World, parse};

const NAMES: [&str; 3] = ["a", "b", "c"];
const TYPES: usize = 4;

fn pick<'a>(rng: &mut Rng, options: &[&'a str]) -> &'a str {
    options[rng.usize(..options.len())]
}

/// A schema with some valid documents; one time in four, no schema at all.
pub fn world(rng: &mut Rng) -> (World, Vec<Document>) {
    if rng.u8(..4) == 0 {
        return (World::new(""), (0..40).map(|_| document(rng)).collect());
    }
    loop {
        let mut source = String::from("input T0\n");
        for index in 0..TYPES {
            let attributes = pick(rng, &["", "", "@k, ", "@k?, ", "@k{\"1\" | \"2\"}?, @l?, "]);
            let content = match rng.u8(..8) {
                0 => pick(rng, &["text", "\"1\" | \"2\"", "()", "= ()"]).to_owned(),
                _ => content(rng, 2),
            };
            let (name, closed) = (pick(rng, &NAMES), pick(rng, &["", "!"]));
            source += &format!("type T{index} = {name}{{{attributes}{content}}}{closed}\n");
        }
        let world = World::new(&source);
        let sampled = (0..120).filter_map(|_| {
            let mut xml = pick(rng, &["", "", "<!---->"]).to_owned();
            sample(rng, &world, &Pattern::named("T0"), 4, &mut xml).map(|()| parse(&xml))
        });
        let documents: Vec<_> =
            sampled.filter(|document| world.is_valid(document)).take(40).collect();
        if documents.len() >= 10 {
            return (world, documents);
        }
    }
}

fn content(rng: &mut Rng, depth: u8) -> String {
    match rng.u8(..if depth == 0 { 3 } else { 9 }) {
        0..3 => format!("T{}{}", rng.usize(..TYPES), pick(rng, &["", "?", "?", "*", "*", "^0..2"])),
        3..6 => format!("({}, {})", content(rng, depth - 1), content(rng, depth - 1)),
        6 => format!(
            "({} | {}){}",
            content(rng, depth - 1),
            content(rng, depth - 1),
            pick(rng, &["", "*"])
        ),
        7 => format!("interleave({}, {})", content(rng, depth - 1), content(rng, depth - 1)),
        _ => format!("({} | text())*", content(rng, depth - 1)),
    }
}

/// Writes something that is likely to match, unless it would be too deep.
fn sample(
    rng: &mut Rng,
    world: &World,
    pattern: &Pattern,
    depth: u8,
    xml: &mut String,
) -> Option<()> {
    match pattern {
        Pattern::Named(name, _) => {
            sample(rng, world, world.file.definitions.pattern(name)?, depth, xml)?
        }
        Pattern::Element(element) => {
            let NameClass::Name(name) = &element.name else { return None };
            *xml += &format!("<{}", name.local);
            for item in &element.attributes {
                if !matches!(item, Attributes::Optional(_)) || rng.bool() {
                    item.walk(&mut |attribute, _| {
                        let NameClass::Name(name) = &attribute.name else { return };
                        *xml += &format!(" {}='{}'", name.local, rng.u8(1..3));
                    });
                }
            }
            *xml += pick(rng, &[">", ">", ">", ">", " m='1'>", "> ", "><!---->"]);
            sample(rng, world, &element.content, depth.checked_sub(1)?, xml)?;
            *xml += &format!("{}</{}>", pick(rng, &["", "", "", "", " ", "<?p?>"]), name.local);
        }
        Pattern::Repeat { pattern, min, max } => {
            let most = if depth == 0 { *min } else { max.unwrap_or(2) };
            (0..rng.u32(*min..=most.max(*min)))
                .try_for_each(|_| sample(rng, world, pattern, depth, xml))?;
        }
        Pattern::Sequence(parts) | Pattern::Interleave(parts) => {
            let mut parts: Vec<_> = parts.iter().collect();
            if let Pattern::Interleave(_) = pattern {
                rng.shuffle(&mut parts);
            }
            parts.into_iter().try_for_each(|part| sample(rng, world, part, depth, xml))?;
        }
        Pattern::Union(parts) => {
            let part = &parts[rng.usize(..parts.len())];
            sample(rng, world, part, depth, xml)?;
        }
        Pattern::Value(Value::Strings(all)) => *xml += &all[rng.usize(..all.len())],
        Pattern::Text => *xml += pick(rng, &["", "1", "2", "1<!---->2"]),
        Pattern::TextNode => *xml += pick(rng, &["1", "2"]),
        _ => {}
    }
    Some(())
}

pub fn document(rng: &mut Rng) -> Document {
    let before = pick(rng, &["", "", "", "<!---->"]);
    parse(&format!("{before}{}", element(rng, 3)))
}

fn element(rng: &mut Rng, depth: u8) -> String {
    let (name, attributes) = (pick(rng, &NAMES), pick(rng, &["", "", " k='1'", " k='2' l='1'"]));
    let count = if depth == 0 { 0 } else { rng.usize(..4) };
    let children = (0..count).map(|_| match rng.u8(..10) {
        0 | 1 => pick(rng, &["1", "2", " ", "<!---->"]).to_owned(),
        _ => element(rng, depth - 1),
    });
    format!("<{name}{attributes}>{}</{name}>", children.collect::<String>())
}

/// Every sequence of up to `size` nodes out of a few.
pub fn sequences(size: usize) -> Vec<String> {
    let mut by_size = vec![vec![String::new()]];
    for total in 1..=size {
        let mut all = Vec::new();
        for inside in 0..total {
            for (content, rest) in by_size[inside].iter().flat_map(|content| {
                by_size[total - 1 - inside].iter().map(move |rest| (content, rest))
            }) {
                let nodes = [
                    format!("<a>{content}</a>"),
                    format!("<b>{content}</b>"),
                    format!("<a k='1'>{content}</a>"),
                ];
                let leaves =
                    ["1", " ", "<!---->"].map(str::to_owned).into_iter().filter(|_| inside == 0);
                all.extend(nodes.into_iter().chain(leaves).map(|node| node + rest));
            }
        }
        by_size.push(all);
    }
    by_size.concat()
}

/// A path over all axes. With `exact`, nothing in it is an unknown condition.
pub fn path(rng: &mut Rng, exact: bool) -> String {
    let absolute =
        |rng: &mut Rng| format!("{}{}", pick(rng, &["/", "//", "//"]), relative(rng, 2, exact));
    match rng.u8(..16) {
        0 => format!("{} | {}", absolute(rng), absolute(rng)),
        1 => format!("{} {} {}", absolute(rng), pick(rng, &["intersect", "except"]), absolute(rng)),
        2 => format!("(//{})[{}]", pick(rng, &NAMES), pick(rng, &["1", "2", "last()"])),
        3 | 4 if !exact => sequence(rng),
        _ => absolute(rng),
    }
}

/// A position on a sequence, which may repeat a node or leave document order.
fn sequence(rng: &mut Rng) -> String {
    let source = pick(rng, &["//*", "/*/*", "//a", "//node()"]);
    let body = pick(rng, &["/*", "/*", "$x/..", "/*/*", "$x/ancestor::*", "/*/*[last()]"]);
    let sequence = format!("for $x in {source} return {body}");
    let sequence = match rng.u8(..4) {
        0 => format!("if (/*) then ({sequence}) else /*"),
        1 => format!("({sequence})[*]"),
        _ => sequence,
    };
    let position = pick(rng, &["2", "2", "3", "last()", "position() > 1"]);
    format!("({sequence})[{position}]{}", pick(rng, &["", "/self::a", "[not(preceding::*)]"]))
}

/// A relative path that binds each of `names` once, and a position may follow a binder.
pub fn with_binders(rng: &mut Rng, names: &[&str]) -> String {
    const STEPS: [&str; 8] = ["a", "*", "*", "*", "parent::*", "self::*", "descendant::a", "*[a]"];
    let mut steps: Vec<_> = (0..rng.usize(1..4)).map(|_| pick(rng, &STEPS).to_owned()).collect();
    for name in names {
        let index = rng.usize(..steps.len());
        steps[index] += &match rng.u8(..8) {
            0 | 1 => format!("[{}[?{name}]]", pick(rng, &STEPS)),
            2 => format!("[?{name}][{}]", pick(rng, &["1", "2", "last()"])),
            3 => format!("[a[?{name}] or @k[?{name}]]"),
            _ => format!("[?{name}]"),
        };
    }
    let path = steps.join("/");
    if rng.u8(..8) == 0 { format!("(/{path})[1]") } else { path }
}

pub fn relative(rng: &mut Rng, depth: u8, exact: bool) -> String {
    let steps: Vec<_> =
        (0..rng.usize(1..=usize::from(depth) + 1)).map(|_| step(rng, depth, exact)).collect();
    steps.join(pick(rng, &["/", "/", "/", "/", "//"]))
}

fn step(rng: &mut Rng, depth: u8, exact: bool) -> String {
    const AXES: [&str; 14] = [
        "",
        "",
        "",
        "",
        "self::",
        "descendant::",
        "descendant-or-self::",
        "parent::",
        "ancestor::",
        "ancestor-or-self::",
        "following-sibling::",
        "preceding-sibling::",
        "following::",
        "preceding::",
    ];
    if rng.u8(..12) == 0 {
        return pick(rng, &["@k", "@*", "@k[. = '1']", ".."]).to_owned();
    }
    let test = match rng.u8(..16) {
        0 => pick(rng, &["text()", "comment()", "a{b{any}, any}", "*{}"]),
        1 | 2 => "node()",
        3..7 => "*",
        _ => pick(rng, &NAMES),
    };
    let mut step = format!("{}{test}", pick(rng, &AXES));
    if depth > 0 && rng.u8(..3) == 0 {
        step += &format!("[{}]", condition(rng, depth - 1, exact));
    }
    if rng.u8(..7) == 0 {
        let sibling_only =
            ["position() > 1", "position() != last()", "position() < 3", "position() mod 2 = 0"];
        let usual = exact || rng.bool();
        step += &format!(
            "[{}]",
            pick(rng, if usual { &["1", "1", "2", "3", "last()"] } else { &sibling_only })
        );
    }
    step
}

fn condition(rng: &mut Rng, depth: u8, exact: bool) -> String {
    let inner = |rng: &mut Rng| condition(rng, depth.saturating_sub(1), exact);
    match rng.u8(..12) {
        0..3 => format!("not({})", inner(rng)),
        3 => format!("({} {} {})", inner(rng), pick(rng, &["and", "or"]), inner(rng)),
        4 => pick(
            rng,
            &[
                "@k = '1'",
                "@k != '1'",
                "@* = '2'",
                "count(*) = 2",
                "count(a) > 1",
                "local-name() = 'a'",
                "/a",
                "//b",
            ],
        )
        .to_owned(),
        5 | 6 if !exact => pick(
            rng,
            &[
                "@k > 1",
                "a = '1'",
                ". != '1'",
                "text() = '1'",
                "@k = ../@k",
                "contains(*, '1')",
                "name() = 'b'",
                "(a | b)[1]/c",
                "* except *[1]",
            ],
        )
        .to_owned(),
        _ => relative(rng, depth, exact),
    }
}

/// A type of sequences, over the alphabet of [`sequences`].
pub fn ty(rng: &mut Rng, depth: u8) -> String {
    let inner = |rng: &mut Rng| ty(rng, depth - 1);
    match rng.u8(..if depth == 0 { 2 } else { 12 }) {
        0 => pick(
            rng,
            &["()", "any", "any", "anyone", "text", "text()", "space()", "comment()", "node()"],
        )
        .to_owned(),
        1 => pick(
            rng,
            &[
                "a{}",
                "b{}",
                "a{any}",
                "*{}",
                "a{@k, any}",
                "a{@k{\"1\"}?}!",
                "a{\"1\"}",
                "*{any}[b]",
                "Chain",
            ],
        )
        .to_owned(),
        2..5 => format!(
            "{}{{{}{}}}",
            pick(rng, &["a", "b", "*"]),
            pick(rng, &["", "", "= ", "@k?, "]),
            inner(rng)
        ),
        5 | 6 => format!("({}, {})", inner(rng), inner(rng)),
        7..10 => format!("({} {} {})", inner(rng), pick(rng, &["|", "|", "&", "-"]), inner(rng)),
        10 => format!("({}){}", inner(rng), pick(rng, &["*", "+", "?", "^2", "^1..2"])),
        _ => format!("interleave({}, {})", inner(rng), inner(rng)),
    }
}

/// A pattern of sequences that binds `x`.
pub fn pattern(rng: &mut Rng, depth: u8) -> String {
    let inner = |rng: &mut Rng| pattern(rng, depth - 1);
    match rng.u8(..if depth == 0 { 1 } else { 7 }) {
        0 => format!(
            "({}) as x",
            pick(
                rng,
                &["any", "anyone", "a{any}*", "text", "b{any}?", "*{any}, b{any}", "*{@k, any}"]
            )
        ),
        1 | 2 => format!("any, {}, any", inner(rng)),
        3 => format!("*{{{}}}, {}", inner(rng), ty(rng, 0)),
        4 => format!("(({}) | ({}))", inner(rng), inner(rng)),
        5 => format!("(({}) {} {})", inner(rng), pick(rng, &["&", "-"]), ty(rng, 1)),
        _ => {
            let items = ["@k as x", "@* as x", "@k? as x", "@*{'2'}? as x", "(@l as x | @k as x)"];
            format!("any, *{{{}, any}}, any", pick(rng, &items))
        }
    }
}

/// A path from the root that goes down and along siblings, either way.
pub fn downward_and_sideways(rng: &mut Rng) -> String {
    format!("{}{}", pick(rng, &["/", "//", "//"]), local_path(rng, 2))
}

fn local_path(rng: &mut Rng, depth: u8) -> String {
    const AXES: [&str; 9] = [
        "",
        "",
        "",
        "",
        "self::",
        "descendant::",
        "descendant-or-self::",
        "following-sibling::",
        "preceding-sibling::",
    ];
    let mut path = String::new();
    for index in 0..rng.usize(1..=usize::from(depth) + 1) {
        path += if index == 0 { "" } else { pick(rng, &["/", "/", "/", "//"]) };
        path += pick(rng, &AXES);
        path += pick(rng, &["a", "a", "b", "b", "c", "c", "*", "*", "*", "node()"]);
        if depth > 0 && rng.u8(..3) == 0 {
            path += &format!("[{}]", local_condition(rng, depth - 1));
        }
        if rng.u8(..7) == 0 {
            path += pick(rng, &["[1]", "[1]", "[2]", "[last()]"]);
        }
    }
    path + pick(rng, &["", "", "", "", "", "", "", "", "/@k", "/text()"])
}

fn local_condition(rng: &mut Rng, depth: u8) -> String {
    let inner = |rng: &mut Rng| local_condition(rng, depth.saturating_sub(1));
    match rng.u8(..10) {
        0 | 1 => format!("not({})", inner(rng)),
        2 => format!("({} {} {})", inner(rng), pick(rng, &["and", "or"]), inner(rng)),
        3 => pick(rng, &["@k", "@k = '1'"]).to_owned(),
        _ => local_path(rng, depth),
    }
}
