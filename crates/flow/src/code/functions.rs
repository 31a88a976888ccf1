//! What the library's functions do with nodes.

use std::sync::LazyLock;

use pleach_ir::{
    FUNCTIONS_NAMESPACE, Name, Signature,
    xpath::{Expr, ItemType},
};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Builtin {
    Current,
    CurrentGroup,
    Key,
    Id,
    Root,
    Document,
    Copy,
    /// Makes a result tree fragment a temporary tree, which to the analysis it is already.
    NodeSet,
    Name,
    StringValue,
    /// It gives items of the arguments whose bits are set.
    PassesOn(u8),
    /// It gives no nodes.
    Atomic,
    /// It never returns.
    Error,
    /// It may give anything, and call any function or key.
    Evaluate,
    Opaque,
}

/// By local name.
static BUILTINS: LazyLock<FxHashMap<&str, Vec<(&str, Builtin)>>> = LazyLock::new(|| {
    let mut all: FxHashMap<_, Vec<_>> = FxHashMap::default();
    for signature in Signature::all() {
        all.entry(signature.local).or_default().push((signature.namespace, classify(signature)));
    }
    all
});

/// `None` for a function that is the user's own, or an unknown extension.
pub(crate) fn builtin(name: &Name) -> Option<Builtin> {
    // Every processor has these in a namespace of its own.
    match &*name.local {
        "node-set" | "nodeset" | "nodeSet" => return Some(Builtin::NodeSet),
        "evaluate" | "eval" | "function-lookup" => return Some(Builtin::Evaluate),
        _ => {}
    }
    let found = BUILTINS.get(&*name.local)?.iter().find(|(uri, _)| *uri == &*name.namespace);
    found.map(|&(_, builtin)| builtin)
}

fn classify(signature: &Signature) -> Builtin {
    let is_standard = signature.namespace == FUNCTIONS_NAMESPACE;
    match signature.local {
        "current" if is_standard => return Builtin::Current,
        "current-group" if is_standard => return Builtin::CurrentGroup,
        "key" if is_standard => return Builtin::Key,
        "id" | "idref" | "element-with-id" if is_standard => return Builtin::Id,
        "root" if is_standard => return Builtin::Root,
        "doc" | "document" if is_standard => return Builtin::Document,
        "copy-of" | "snapshot" if is_standard => return Builtin::Copy,
        "name" | "local-name" if is_standard => return Builtin::Name,
        "normalize-space" | "data" if is_standard => return Builtin::StringValue,
        "error" if is_standard => return Builtin::Error,
        "string" => return Builtin::StringValue,
        _ => {}
    }
    let passed = signature.parameters().into_iter().zip(0..8).filter(|(it, _)| it.is_passed_on);
    match (passed.map(|(_, index)| 1 << index).sum(), signature.result().item()) {
        (0, Some(ItemType::Item | ItemType::Node(_))) => Builtin::Opaque,
        (0, _) => Builtin::Atomic,
        (arguments, _) => Builtin::PassesOn(arguments),
    }
}

/// The attribute, the literal and the token of DITA's `contains(@class, ' topic/p ')`.
pub(crate) fn class_token(call: &Expr) -> Option<(&Expr, &Expr, &str)> {
    let (name, [attribute, literal]) = call.as_call()? else { return None };
    let token = match &*name.local {
        "contains" => literal.as_string()?.strip_prefix(' ')?.strip_suffix(' ')?,
        "contains-token" => literal.as_string()?.trim(),
        _ => return None,
    };
    (token.contains('/') && !token.contains(' ')).then_some((attribute, literal, token))
}
