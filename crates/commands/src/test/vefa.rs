//! The `testSet` format of the VEFA validator, in which e-invoice rule sets keep their tests.

use pleach_ir::Axis;
use pleach_xml::{Document, Error, ErrorKind, Kind, escape_text};
use pleach_xpath::Node;

const NAMESPACE: &str = "http://difi.no/xsd/vefa/validator/1.0";

pub(super) struct Test<'a> {
    pub(super) description: Option<String>,
    pub(super) expectations: Vec<Expectation>,
    /// The root element of the document to check.
    pub(super) document: Node<'a>,
}

/// An `error` or a `warning`, which must fail, or a `success`, which must not.
pub(super) struct Expectation {
    pub(super) node: pleach_xml::Node,
    pub(super) id: String,
    pub(super) must_fail: bool,
    /// How often, if it says.
    pub(super) number: Option<usize>,
}

fn elements(parent: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    parent.axis(Axis::Child).into_iter().filter(|it| it.kind() == Kind::Element)
}

fn is(node: Node, local: &str) -> bool {
    node.local_name() == local && node.namespace() == NAMESPACE
}

/// `None` unless it is a `testSet`. `root` is the document node of `file`.
pub(super) fn tests<'a>(file: &Document, root: Node<'a>) -> Result<Option<Vec<Test<'a>>>, Error> {
    let Some(set) = elements(root).find(|&it| is(it, "testSet")) else { return Ok(None) };
    let tests = elements(set).filter(|&it| is(it, "test"));
    tests.map(|it| test(file, it)).collect::<Result<_, _>>().map(Some)
}

fn test<'a>(file: &Document, test: Node<'a>) -> Result<Test<'a>, Error> {
    let fault = |node: Node, message: &str| {
        file.error(ErrorKind::Invalid, file.name_span(node.id()), message.to_owned())
    };
    let document = elements(test).find(|&it| !is(it, "assert"));
    let document =
        document.ok_or_else(|| fault(test, "this test has no document after its `assert`"))?;
    let (mut description, mut expectations) = (None, Vec::new());
    for node in elements(test).filter(|&it| is(it, "assert")).flat_map(elements) {
        let text = pleach_ir::normalize_space(&node.string()).to_string();
        match node.local_name() {
            "description" => description = Some(text).filter(|it| !it.is_empty()),
            "scope" => {}
            kind @ ("success" | "error" | "warning" | "fatal" | "information") => {
                let number = node.attribute("", "number").map(|it| it.trim().parse()).transpose();
                let number = number.map_err(|_| fault(node, "`number` must be a whole number"))?;
                expectations.push(Expectation {
                    node: node.id(),
                    id: text,
                    must_fail: kind != "success",
                    number,
                });
            }
            _ => {
                return Err(fault(
                    node,
                    "an `assert` holds `success`, `error`, `warning` and `description`",
                ));
            }
        }
    }
    Ok(Test { description, expectations, document })
}

/// A file with one test, in which the assertion must fail on the document.
pub(super) fn write(id: &str, is_error: bool, document: &str) -> String {
    let (id, kind) = (escape_text(id), if is_error { "error" } else { "warning" });
    // With a prefix, the document stays out of the format's namespace.
    format!(
        "<v:testSet xmlns:v=\"{NAMESPACE}\">\n<v:test>\n<v:assert><v:{kind}>{id}</v:{kind}></v:assert>\n\
         {}\n</v:test>\n</v:testSet>\n",
        document.trim_end()
    )
}
