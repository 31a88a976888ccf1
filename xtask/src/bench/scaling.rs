//! What ten times the input costs, and what it costs to be refused, on generated files.

mod source;

use std::{fs, process::Command};

use anyhow::{Context, Result, ensure};

use super::Bench;
use crate::shell;

/// A name, a size, the files of a size, and the arguments of `pleach`, with spaces between them.
type Shape = (&'static str, usize, fn(usize) -> Files, &'static str);
type Files = Vec<(String, String)>;

const DTD: &str = "validate --schema s.dtd d.xml";
const XSD: &str = "validate --schema s.xsd d.xml";
const RNC: &str = "validate --schema s.rnc d.xml";

/// Each is run at its size, and at ten times that.
const GROWING: &[Shape] = &[
    ("nested elements", 20_000, nested, "query / d.xml"),
    ("nested elements", 20_000, nested, "validate d.xml"),
    ("nested elements", 20_000, nested, "schema infer d.xml"),
    ("nested namespaces", 20_000, nested_namespaces, "query / d.xml"),
    ("children, each of its own name", 10_000, children, "query / d.xml"),
    ("children, each of its own name", 10_000, children, "query //absent d.xml"),
    ("children, each of its own name", 5_000, children, "schema infer d.xml"),
    ("entities", 10_000, entities, "query / d.xml"),
    ("IDs and references", 20_000, ids, "validate d.xml"),
    ("IDs and references", 20_000, ids, "query count(//a[id(@to)]) d.xml"),
    ("DTD: optional children", 5_000, |n| dtd(n, "e#?", ",", ""), DTD),
    ("DTD: optional children", 5_000, |n| dtd(n, "e#?", ",", ""), "schema show s.dtd"),
    ("DTD: repeated choice", 5_000, |n| dtd(n, "e#", "|", "*"), DTD),
    ("DTD: repeated choice", 5_000, |n| dtd(n, "e#", "|", "*"), "type --schema s.dtd /r/e5"),
    ("DTD: repeated choice", 5_000, |n| dtd(n, "e#", "|", "*"), "schema compare s.dtd s.dtd"),
    ("DTD: required attributes", 1_000, attributes, DTD),
    ("XSD: `all`", 2_000, all, XSD),
    ("XSD: enumeration", 5_000, enumeration, XSD),
    ("XSD: `maxOccurs`", 20_000, counted, XSD),
    ("XSD: ring of includes", 500, ring, XSD),
    ("RELAX NG: interleaved children", 2_000, interleaved, RNC),
    ("RELAX NG: chain of definitions", 5_000, chain, RNC),
];

/// Each is past a limit.
const REFUSED: &[Shape] = &[
    ("nested elements", 2_000_000, nested, "query / d.xml"),
    ("attributes", 1_000_000, |n| document(format!("<r{}/>", each(n, " k#=''"))), "query / d.xml"),
    ("doubling entities", 40, doubling_entities, "query / d.xml"),
    ("doubling entities", 40, doubling_entities, "schema infer d.xml"),
    ("DTD: doubling entities", 40, doubling_parameters, DTD),
    ("DTD: nested groups", 100_000, |n| schema("s.dtd", nest(n, "<!ELEMENT r ", "a", ">")), DTD),
    ("DTD: includes itself", 1, |_| schema("s.dtd", "<!ENTITY % m SYSTEM 's.dtd'>%m;".into()), DTD),
    ("XSD: doubling groups", 40, doubling_groups, XSD),
    ("RELAX NG: nested groups", 100_000, |n| schema("s.rnc", nest(n, "start = ", "a", "")), RNC),
    ("RELAX NG: includes itself", 1, |_| schema("s.rnc", "include 's.rnc'".into()), RNC),
    ("RELAX NG: doubling includes", 40, doubling_includes, RNC),
    ("RELAX NG: doubling optional children", 40, doubling_children, RNC),
    ("ambiguous interleaving", 40, ambiguous, "validate --schema s.pleach d.xml"),
];

pub(super) fn run(bench: &Bench) -> Result<()> {
    println!("| shape | command | n | CPU at n | CPU at 10 n | ratio | memory at 10 n |");
    println!("| --- | --- | ---: | ---: | ---: | ---: | ---: |");
    for &(name, size, files, arguments) in GROWING.iter().chain(source::GROWING) {
        // The clock ticks too slowly for one small run.
        let small = cost(bench, files(size), arguments, 10)?;
        let large = cost(bench, files(10 * size), arguments, 1)?;
        ensure!(small.code <= 1 && large.code == small.code, "{name}: {}", large.message);
        let (before, after, memory) = (small.seconds, large.seconds, large.megabytes);
        let times = format!("{before:.3} s | {after:.2} s | {:.1}", after / before);
        println!("| {name} | `{arguments}` | {size} | {times} | {memory:.0} MB |");
    }
    println!("\n| past a limit | command | n | CPU | memory | message |");
    println!("| --- | --- | ---: | ---: | ---: | --- |");
    for &(name, size, files, arguments) in REFUSED.iter().chain(source::REFUSED) {
        let Cost { seconds, megabytes, code, message } = cost(bench, files(size), arguments, 1)?;
        ensure!(matches!(code, 1 | 2), "{name} is not refused, but ends with {code}: {message}");
        println!(
            "| {name} | `{arguments}` | {size} | {seconds:.2} s | {megabytes:.0} MB | {message} |"
        );
    }
    Ok(())
}

struct Cost {
    /// User and system time of one run.
    seconds: f64,
    megabytes: f64,
    code: i32,
    /// The first error or warning.
    message: String,
}

fn cost(bench: &Bench, files: Files, arguments: &str, runs: usize) -> Result<Cost> {
    let folder = shell::fresh_folder(bench.scratch.join("scaling"))?;
    files.iter().try_for_each(|(name, text)| shell::write(&folder.join(name), text))?;
    let mut command = Command::new("time");
    command.args(["-q", "-o", "cost", "-f", "%U %S %M", "sh", "-c"]);
    command.arg(r#"timeout 60 "$0" "$@" >output 2>&1;"#.repeat(runs)).arg(&bench.pleach);
    let status = command.args(arguments.split(' ')).current_dir(&folder).status();
    let code = status.context("install Debian's `time`")?.code().unwrap_or(i32::MAX);
    let figures = fs::read_to_string(folder.join("cost"))?;
    let figures: Vec<f64> = figures.split_whitespace().map(str::parse).collect::<Result<_, _>>()?;
    let output = fs::read_to_string(folder.join("output"))?;
    let message = output.lines().find(|it| it.starts_with("error") || it.starts_with("warning"));
    Ok(Cost {
        seconds: (figures[0] + figures[1]) / runs as f64,
        megabytes: figures[2] / 1024.0,
        code,
        message: message.unwrap_or_default().to_owned(),
    })
}

/// The text for each number below `n`, with the number for `#` and the next one for `§`.
fn each(n: usize, text: &str) -> String {
    joined(n, text, "")
}

fn joined(n: usize, text: &str, separator: &str) -> String {
    let fill = |it: usize| text.replace('#', &it.to_string()).replace('§', &(it + 1).to_string());
    (0..n).map(fill).collect::<Vec<_>>().join(separator)
}

fn nest(n: usize, before: &str, inside: &str, after: &str) -> String {
    format!("{before}{}{inside}{}{after}", "(".repeat(n), ")".repeat(n))
}

fn document(text: String) -> Files {
    vec![("d.xml".to_owned(), text)]
}

fn with(mut files: Files, name: &str, text: String) -> Files {
    files.push((name.to_owned(), text));
    files
}

fn schema(name: &str, text: String) -> Files {
    with(document("<r/>".to_owned()), name, text)
}

fn children(n: usize) -> Files {
    document(format!("<r>{}</r>", each(n, "<e#/>")))
}

fn nested(n: usize) -> Files {
    document(format!("<!DOCTYPE a [<!ELEMENT a (a?)>]>{}{}", "<a>".repeat(n), "</a>".repeat(n)))
}

fn nested_namespaces(n: usize) -> Files {
    document(each(n, "<a xmlns='urn:#'>") + &"</a>".repeat(n))
}

fn entities(n: usize) -> Files {
    document(format!("<!DOCTYPE r [{}]><r>{}</r>", each(n, "<!ENTITY e# 'x#'>"), each(n, "&e#;")))
}

fn ids(n: usize) -> Files {
    let dtd = "<!ELEMENT r (a*)><!ELEMENT a EMPTY><!ATTLIST a id ID #REQUIRED to IDREF #REQUIRED>";
    document(format!("<!DOCTYPE r [{dtd}]><r>{}</r>", each(n, "<a id='i#' to='i#'/>")))
}

fn dtd(n: usize, particle: &str, separator: &str, suffix: &str) -> Files {
    let (model, declarations) = (joined(n, particle, separator), each(n, "<!ELEMENT e# EMPTY>"));
    with(children(n), "s.dtd", format!("<!ELEMENT r ({model}){suffix}>{declarations}"))
}

fn attributes(n: usize) -> Files {
    let declarations = each(n, " k# CDATA REQUIRED").replace("REQUIRED", "#REQUIRED");
    let dtd = format!("<!ELEMENT r EMPTY><!ATTLIST r{declarations}>");
    with(document(format!("<r{}/>", each(n, " k#=''"))), "s.dtd", dtd)
}

fn xsd(body: &str) -> String {
    format!("<schema xmlns='http://www.w3.org/2001/XMLSchema'>{body}</schema>")
}

fn xsd_root(files: Files, model: String) -> Files {
    let root = format!("<element name='r'><complexType>{model}</complexType></element>");
    with(files, "s.xsd", xsd(&root))
}

fn all(n: usize) -> Files {
    xsd_root(children(n), format!("<all>{}</all>", each(n, "<element name='e#' minOccurs='0'/>")))
}

fn enumeration(n: usize) -> Files {
    let values = each(n, "<enumeration value='v#'/>");
    let datatype =
        format!("<simpleType><restriction base='token'>{values}</restriction></simpleType>");
    let model =
        format!("<choice maxOccurs='unbounded'><element name='a'>{datatype}</element></choice>");
    xsd_root(document(format!("<r>{}</r>", each(n, "<a>v#</a>"))), model)
}

fn counted(n: usize) -> Files {
    let model = format!("<sequence><element name='a' maxOccurs='{n}'/></sequence>");
    xsd_root(document(format!("<r>{}</r>", "<a/>".repeat(n))), model)
}

fn doubling_groups(n: usize) -> Files {
    let twice = "<sequence><group ref='t:g#'/><group ref='t:g#'/></sequence>";
    let groups = each(n, &format!("<group name='g§'>{twice}</group>"));
    let first = "<group name='g0'><sequence><element name='a' minOccurs='0'/></sequence></group>";
    let root =
        format!("<element name='r'><complexType><group ref='t:g{n}'/></complexType></element>");
    let text = xsd(&format!("{root}{first}{groups}"));
    schema("s.xsd", text.replacen("<schema ", "<schema targetNamespace='t' xmlns:t='t' ", 1))
}

fn ring(n: usize) -> Files {
    let part = |next, name| {
        xsd(&format!("<include schemaLocation='{next}.xsd'/><element name='{name}'/>"))
    };
    let parts = (0..n).map(|it| (format!("{it}.xsd"), part((it + 1) % n, format!("e{it}"))));
    schema("s.xsd", part(0, "r".to_owned())).into_iter().chain(parts).collect()
}

fn interleaved(n: usize) -> Files {
    with(
        children(n),
        "s.rnc",
        format!("element r {{ {} }}", joined(n, "element e# { empty }?", "&")),
    )
}

fn chain(n: usize) -> Files {
    schema("s.rnc", format!("start = d0\n{}d{n} = empty", each(n, "d# = element r { d§? }\n")))
}

fn doubling_entities(n: usize) -> Files {
    let entities = each(n, "<!ENTITY e§ '&e#;&e#;'>");
    document(format!("<!DOCTYPE r [<!ENTITY e0 '<a/>'>{entities}]><r>&e{n};</r>"))
}

fn doubling_parameters(n: usize) -> Files {
    let entities = each(n, "<!ENTITY % e§ '%e#;,%e#;'>");
    schema("s.dtd", format!("<!ENTITY % e0 'a'>{entities}<!ELEMENT r (%e{n};)>"))
}

fn doubling_includes(n: usize) -> Files {
    let twice =
        |it| (format!("{it}.rnc"), format!("external '{0}.rnc', external '{0}.rnc'", it + 1));
    let files = schema("s.rnc", "element r { external '0.rnc' }".to_owned());
    with(files.into_iter().chain((0..n).map(twice)).collect(), &format!("{n}.rnc"), "empty".into())
}

fn doubling_children(n: usize) -> Files {
    let definitions = each(n, "d§ = d#, d#\n") + "d0 = element a { empty }?";
    let text = format!("start = element r {{ d{n} }}\n{definitions}");
    with(document(format!("<r>{}</r>", "<a/>".repeat(1_000))), "s.rnc", text)
}

fn ambiguous(n: usize) -> Files {
    let source = format!("input r{{interleave({})}}", joined(n, "a{e#{}?}?", ", "));
    with(document(format!("<r>{}</r>", "<a/>".repeat(n))), "s.pleach", source)
}
