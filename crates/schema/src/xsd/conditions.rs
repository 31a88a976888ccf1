//! The `vc:` attributes, with which a schema offers different parts to different processors.

use pleach_datatypes::SimpleType;
use roxmltree::Node;

use super::{NAMESPACE, shape::FACETS};

const VERSIONING: &str = "http://www.w3.org/2007/XMLSchema-versioning";

/// Whether an element of a schema document counts. Pleach reads a document as XSD 1.1, unless its
/// root says that it is only for 1.0.
pub(super) fn hold(node: Node) -> bool {
    if !node.attributes().any(|it| it.namespace() == Some(VERSIONING)) {
        return true;
    }
    let version = if is_for(node.document().root_element(), 1.1) { 1.1 } else { 1.0 };
    let is_type = |local: &str| local == "anyType" || SimpleType::builtin(local).is_some();
    let is_facet = |local: &str| FACETS.split(' ').any(|it| it == local);
    is_for(node, version)
        && are_known(node, "typeAvailable", is_type) != Some(false)
        && are_known(node, "typeUnavailable", is_type) != Some(true)
        && are_known(node, "facetAvailable", is_facet) != Some(false)
        && are_known(node, "facetUnavailable", is_facet) != Some(true)
}

fn is_for(node: Node, version: f64) -> bool {
    let limit = |name| node.attribute((VERSIONING, name))?.trim().parse::<f64>().ok();
    limit("minVersion").is_none_or(|least| least <= version)
        && limit("maxVersion").is_none_or(|beyond| version < beyond)
}

/// Whether every name in the attribute is built in, if the element has that attribute.
fn are_known(node: Node, attribute: &str, is_built_in: impl Fn(&str) -> bool) -> Option<bool> {
    Some(node.attribute((VERSIONING, attribute))?.split_ascii_whitespace().all(|name| {
        let (prefix, local) = name.split_once(':').map_or((None, name), |it| (Some(it.0), it.1));
        node.lookup_namespace_uri(prefix) == Some(NAMESPACE) && is_built_in(local)
    }))
}
