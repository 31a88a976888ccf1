//! Writes the queries of each function as one item.
//!
//! Each query is a variable, which holds what its path selects from each of its context nodes.

use std::sync::Arc;

use pleach_ir::{Namespaces, Symbol, xpath::Version};
use rustc_hash::FxHashSet;

use super::{
    Source, SourceLanguage,
    interpreter::{Body, Found, Query},
    path,
    value::Origin,
};
use crate::model::{
    Binding, Builder, Instruction, ItemKind, Module, Place, Role, StaticContext, Surroundings,
    text_range,
};

const ANY_NODE: &str = "/descendant-or-self::node() | /descendant-or-self::node()/@*";

pub(super) fn module(
    source: &Source,
    mut found: Found,
    configured: &Namespaces,
    schemas: &Namespaces,
) -> Module {
    let queries = || found.functions.iter().flat_map(|it| &it.queries);
    let used: FxHashSet<&str> =
        queries().flat_map(|it| path::prefixes(it.string.as_str())).collect();
    // A prefix that only a schema binds is not offered in a fix, unless the program uses it already.
    let mut outer = Namespaces::default();
    let is_used = |it: &&(Symbol, Symbol)| used.contains(&*it.0);
    bind(&mut outer, &Vec::from_iter(schemas.prefixes.iter().filter(is_used).cloned()));
    outer.prefixes.extend_from_slice(&configured.prefixes);
    bind(&mut outer, &found.bindings);
    outer.default = if ignores_namespaces(source) && configured.default.is_empty() {
        schemas.default.clone()
    } else {
        configured.default.clone()
    };

    let mut builder = Builder::default();
    found.functions.sort_by_key(|it| it.start.start);
    for function in &found.functions {
        item(&mut builder, source, function, &outer);
    }
    for (bytes, why) in found.skipped {
        let place = Place { path: source.path.clone(), range: text_range(bytes) };
        builder.module.skipped.push((place, why));
    }
    builder.module
}

/// Unless it is told otherwise, Java's parser reads a default namespace as none at all.
fn ignores_namespaces(source: &Source) -> bool {
    source.language == SourceLanguage::Java
        && !["Namespace", "dom4j"].iter().any(|word| source.text.contains(word))
}

/// Of a prefix that is given several URIs, nothing is known.
fn bind(namespaces: &mut Namespaces, bindings: &[(Symbol, Symbol)]) {
    for (prefix, uri) in bindings {
        namespaces.prefixes.retain(|(own, _)| own != prefix);
        if bindings.iter().all(|it| it.0 != *prefix || it.1 == *uri) {
            namespaces.bind(prefix.clone(), uri.clone());
        }
    }
}

fn item(builder: &mut Builder, source: &Source, function: &Body, outer: &Namespaces) {
    builder.start(Place { path: source.path.clone(), range: text_range(function.start.clone()) });
    let mut namespaces = outer.clone();
    bind(&mut namespaces, &function.bindings);
    // The paths themselves see none of the variables for the queries.
    let mut around = Surroundings::outermost(Namespaces::default(), Version::XPath1);
    let mut inner = Surroundings { is_fragment: true, ..around.clone() };
    let mut body = Vec::new();
    for (number, query) in function.queries.iter().enumerate() {
        let text = path::xpath(&query.string, query.has_braces);
        let context = StaticContext {
            namespaces: namespaces_of(query, &namespaces),
            version: Version::XPath1,
        };
        if *inner.context != context {
            inner.context = Arc::new(context);
        }
        inner.is_tentative = query.is_guess;
        let role = if text.as_str().trim().is_empty() { Role::Blank } else { Role::Value };
        let select = builder.implied(&start(query), text.whole(), &around);
        let results = builder.expression(&text, role, &inner).map(Instruction::Sequence);
        let each = Instruction::ForEach { select, group: None, body: Vec::from_iter(results) };
        let variable = builder.implicit(&format!("q{number}"), text.whole(), &mut around);
        body.push(Instruction::Let(variable, Binding { body: vec![each], declared: None }));
    }
    builder.finish(ItemKind::Start, body);
}

fn namespaces_of(query: &Query, outer: &Namespaces) -> Namespaces {
    let mut namespaces = outer.clone();
    for (prefix, uri) in query.prefixes.iter() {
        if !prefix.is_empty() {
            namespaces.bind(prefix.clone(), uri.clone());
        } else if query.has_braces {
            // XPath 1.0 has no default namespace, but ElementTree has.
            namespaces.default = uri.clone();
        }
    }
    namespaces
}

fn start(query: &Query) -> String {
    let Some(origins) = &query.context else { return ANY_NODE.to_owned() };
    let nodes = |it: &Origin| format!("$q{}{}", it.query, if it.is_child { "/node()" } else { "" });
    Vec::from_iter(origins.iter().map(nodes)).join(" | ")
}
