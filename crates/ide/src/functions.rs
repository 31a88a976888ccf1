//! How the editor shows the library's functions, and what it says about the axes.

use pleach_hir::{TextRange, TextSize};
use pleach_ir::{
    Axis, FUNCTIONS_NAMESPACE, Function, Name, Namespaces, Signature, standard_namespace,
    standard_prefix,
};

use crate::unit::Unit;

/// A function as it is written and called in one place.
pub(crate) struct Callable {
    pub(crate) name: String,
    pub(crate) signature: String,
    /// Ranges of `signature`.
    pub(crate) parameters: Vec<TextRange>,
    pub(crate) summary: &'static str,
}

/// In a `.pleach` file those that Pleach can run, and elsewhere all that have a prefix there.
pub(crate) fn all(unit: &Unit<'_>) -> Vec<Callable> {
    if unit.item().is_some() {
        return Function::ALL.iter().copied().map(runnable).collect();
    }
    let namespaces = unit.surroundings().namespaces;
    let written = |it| Some(typed(prefixed(it, &namespaces)?, it));
    Signature::all().iter().filter_map(written).collect()
}

pub(crate) fn named(unit: &Unit<'_>, written: &str) -> Option<Callable> {
    let braced = written.strip_prefix("Q{").and_then(|rest| rest.split_once('}'));
    let name = match (braced, written.split_once(':')) {
        (Some((uri, local)), _) => Name::new(uri, local),
        (_, Some((prefix, local))) => {
            let bound = unit.surroundings().namespaces.uri(prefix);
            Name::new(bound.or(standard_namespace(prefix).map(Into::into))?, local)
        }
        _ => Name::new(FUNCTIONS_NAMESPACE, written),
    };
    match Function::from_name(written).filter(|_| unit.item().is_some()) {
        Some(function) => Some(runnable(function)),
        None => Some(typed(written.to_owned(), Signature::find(&name)?)),
    }
}

fn prefixed(function: &Signature, namespaces: &Namespaces) -> Option<String> {
    if function.namespace == FUNCTIONS_NAMESPACE {
        return Some(function.local.to_owned());
    }
    let standard = standard_prefix(function.namespace).filter(|it| namespaces.uri(it).is_none());
    let prefix = namespaces.prefix(function.namespace).or(standard.map(Into::into))?;
    Some(format!("{prefix}:{}", function.local))
}

/// As `substring(string, start, length?): string`, with XPath 1.0's types.
fn runnable(function: Function) -> Callable {
    let (signature, arity) = (function.signature(), function.arity());
    let parameters = signature.parameters().into_iter().take(*arity.end()).enumerate();
    let parameters = parameters
        .map(|(index, it)| format!("{}{}", it.name, if index < *arity.start() { "" } else { "?" }));
    let result = format!(": {:?}", function.result()).to_lowercase();
    callable(function.name().to_owned(), signature, parameters, &result)
}

/// As `upper-case($string as xs:string?) as xs:string`. Brackets mark what may be left out.
fn typed(name: String, signature: &'static Signature) -> Callable {
    let required = signature.overloads()[0].arity;
    let parameters = signature.parameters().into_iter().enumerate().map(|(index, it)| {
        let text = format!("${} as {}", it.name, it.declared);
        if index < required { text } else { format!("[{text}]") }
    });
    callable(name, signature, parameters, &format!(" as {}", signature.result()))
}

fn callable(
    name: String,
    function: &Signature,
    labels: impl Iterator<Item = String>,
    result: &str,
) -> Callable {
    let (mut signature, mut parameters) = (format!("{name}("), Vec::new());
    for label in labels.chain(function.is_variadic().then(|| "more...".to_owned())) {
        signature += if parameters.is_empty() { "" } else { ", " };
        parameters.push(TextRange::at(TextSize::of(&signature), TextSize::of(&label)));
        signature += &label;
    }
    Callable {
        name,
        signature: format!("{signature}){result}"),
        parameters,
        summary: function.summary,
    }
}

pub(crate) fn axis_summary(axis: Axis) -> &'static str {
    match axis {
        Axis::Itself => "The node itself.",
        Axis::Child => "The nodes directly inside.",
        Axis::Descendant => "The nodes inside, at any depth.",
        Axis::DescendantOrSelf => "The node itself, and those inside it at any depth.",
        Axis::Attribute => "The element's attributes.",
        Axis::Namespace => "The namespaces in scope on the element.",
        Axis::Parent => "The node that holds this one.",
        Axis::Ancestor => "The nodes around this one, nearest first.",
        Axis::AncestorOrSelf => "The node itself, and those around it, nearest first.",
        Axis::FollowingSibling => "The later children of the same parent.",
        Axis::PrecedingSibling => "The earlier children of the same parent, nearest first.",
        Axis::Following => "The nodes that start after this one ends.",
        Axis::Preceding => "The nodes that end before this one starts, nearest first.",
    }
}
