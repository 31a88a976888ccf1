//! Which attributes and children each element of a schema document may have.
//!
//! A misspelt `minOccurs` would otherwise be ignored, and give types that are silently wrong.

use pleach_datatypes::words::suggestion;

use super::documents::Item;
use crate::load::Files;

const PARTICLES: &str = "element group choice sequence any";
pub(super) const FACETS: &str = "enumeration pattern whiteSpace length minLength maxLength minInclusive minExclusive maxInclusive maxExclusive totalDigits fractionDigits assertion explicitTimezone";
const COMPLEX: &str =
    "group all choice sequence attribute attributeGroup anyAttribute assert openContent";
const COMPONENTS: &str = "simpleType complexType group attributeGroup element attribute notation";

/// The attributes, of which one in `needs` must be there, and the children.
struct Allowed {
    needs: &'static str,
    attributes: &'static str,
    children: &'static [&'static str],
}

fn shape(item: Item) -> Allowed {
    let (needs, attributes, children): (_, _, &[_]) = match (item.tag(), item.is_global()) {
        ("schema", _) => (
            "",
            "targetNamespace version elementFormDefault attributeFormDefault blockDefault finalDefault defaultAttributes xpathDefaultNamespace",
            &[COMPONENTS, "include import redefine override defaultOpenContent"],
        ),
        ("include", _) => ("schemaLocation", "", &[]),
        ("redefine" | "override", _) => ("schemaLocation", "", &[COMPONENTS]),
        ("import", _) => ("", "namespace schemaLocation", &[]),
        ("notation", _) => ("name", "public system", &[]),
        ("element", true) => (
            "name",
            "type default fixed nillable abstract block final substitutionGroup",
            &["simpleType complexType unique key keyref alternative"],
        ),
        ("element", false) => (
            "name ref",
            "type default fixed nillable block form minOccurs maxOccurs targetNamespace",
            &["simpleType complexType unique key keyref alternative"],
        ),
        ("attribute", true) => ("name", "type default fixed inheritable", &["simpleType"]),
        ("attribute", false) => {
            ("name ref", "type default fixed use form inheritable targetNamespace", &["simpleType"])
        }
        ("complexType", is_global) => (
            if is_global { "name" } else { "" },
            "mixed abstract block final defaultAttributesApply",
            &[COMPLEX, "simpleContent complexContent"],
        ),
        ("simpleType", is_global) => {
            (if is_global { "name" } else { "" }, "final", &["restriction list union"])
        }
        ("simpleContent" | "complexContent", _) => ("", "mixed", &["restriction extension"]),
        ("restriction", _) => ("", "base", &[COMPLEX, "simpleType", FACETS]),
        ("extension", _) => ("base", "", &[COMPLEX]),
        ("list", _) => ("", "itemType", &["simpleType"]),
        ("union", _) => ("", "memberTypes", &["simpleType"]),
        ("group", true) => ("name", "", &["all choice sequence"]),
        ("group", false) => ("ref", "minOccurs maxOccurs", &[]),
        ("attributeGroup", true) => ("name", "", &["attribute attributeGroup anyAttribute"]),
        ("attributeGroup", false) => ("ref", "", &[]),
        ("all" | "choice" | "sequence", _) => ("", "minOccurs maxOccurs", &[PARTICLES]),
        ("any", _) => {
            ("", "namespace processContents minOccurs maxOccurs notNamespace notQName", &[])
        }
        ("anyAttribute", _) => ("", "namespace processContents notNamespace notQName", &[]),
        ("openContent", _) => ("", "mode", &["any"]),
        ("defaultOpenContent", _) => ("", "mode appliesToEmpty", &["any"]),
        ("unique" | "key", _) => ("name ref", "", &["selector field"]),
        ("keyref", _) => ("refer ref", "name", &["selector field"]),
        ("selector" | "field", _) => ("xpath", "xpathDefaultNamespace", &[]),
        _ => ("value", "fixed", &[]),
    };
    Allowed { needs, attributes, children }
}

/// Reports what cannot stand inside `item`, and lists the parts of XSD 1.1 that do.
pub(super) fn check(item: Item, files: &mut Files) {
    let mut leave_unchecked = |what| {
        files.leave_unchecked(item.place("").problem(format!("XSD 1.1's {what} not checked")))
    };
    match item.tag() {
        "assert" | "assertion" | "alternative" => return,
        _ if item.raw("notQName").is_some() => leave_unchecked("`notQName` is"),
        _ => {}
    }
    let (tag, Allowed { needs, attributes, children }) = (item.tag(), shape(item));
    let allowed = || needs.split_ascii_whitespace().chain(attributes.split_ascii_whitespace());
    for attribute in
        item.node.attributes().filter(|it| it.namespace().is_none() && it.name() != "id")
    {
        let (name, value) = (attribute.name(), attribute.value().trim_ascii());
        let values: &[&str] = match name {
            "use" => &["optional", "required", "prohibited"],
            "form" | "elementFormDefault" | "attributeFormDefault" => &["qualified", "unqualified"],
            "processContents" => &["strict", "lax", "skip"],
            "mode" => &["interleave", "suffix", "none"],
            "mixed" | "nillable" | "abstract" => &["true", "false", "1", "0"],
            _ => &[],
        };
        let message = if !allowed().any(|it| it == name) {
            format!("this `{tag}` cannot have `{name}`{}", suggestion(name, allowed()))
        } else if !values.is_empty() && !values.contains(&value) {
            format!(
                "`{name}` must be {}",
                pleach_datatypes::words::list(values.iter().map(|it| format!("`{it}`")), "or")
            )
        } else if name == "name" && !pleach_xml::is_ncname(value) {
            format!("`{value}` is not a name without a prefix")
        } else {
            continue;
        };
        files.report(item.place(name).problem(message));
    }
    if !needs.is_empty() && needs.split(' ').all(|it| item.raw(it).is_none()) {
        files.report(
            item.place("")
                .problem(format!("this `{tag}` needs `{}`", needs.replace(' ', "` or `"))),
        );
    }
    let allowed = || children.iter().flat_map(|names| names.split(' '));
    for child in item.children() {
        if allowed().any(|it| it == child.tag()) {
            check(child, files);
        } else {
            let message = format!(
                "this `{tag}` cannot hold `{}`{}",
                child.tag(),
                suggestion(child.tag(), allowed())
            );
            files.report(child.place("").problem(message));
        }
    }
}
