//! The functions that XSLT adds to XPath's, and those that are refused.

use pleach_embedded::rules::RuleSet;
use pleach_ir::{
    FUNCTIONS_NAMESPACE, Library, Name, Namespaces, NodeId, Signature, standard_prefix, xpath::Tree,
};
use pleach_xpath::{HostFunction, Settings};

/// The standard's code for an extension function that is not there.
pub(crate) const REFUSED: &str = "XTDE1425";
const EXSLT_COMMON: &str = "http://exslt.org/common";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Builtin {
    Current,
    Document,
    Key,
    RegexGroup,
    SystemProperty,
    FunctionAvailable,
    NodeSet,
}

const BUILTINS: [(Builtin, &str, &str, &[usize]); 7] = [
    (Builtin::Current, FUNCTIONS_NAMESPACE, "current", &[0]),
    (Builtin::Document, FUNCTIONS_NAMESPACE, "document", &[1, 2]),
    (Builtin::Key, FUNCTIONS_NAMESPACE, "key", &[2, 3]),
    (Builtin::RegexGroup, FUNCTIONS_NAMESPACE, "regex-group", &[1]),
    (Builtin::SystemProperty, FUNCTIONS_NAMESPACE, "system-property", &[1]),
    (Builtin::FunctionAvailable, FUNCTIONS_NAMESPACE, "function-available", &[1, 2]),
    (Builtin::NodeSet, EXSLT_COMMON, "node-set", &[1]),
];

impl Builtin {
    pub(crate) fn find(name: &Name) -> Option<Builtin> {
        BUILTINS.iter().find(|it| it.2 == &*name.local && it.1 == &*name.namespace).map(|it| it.0)
    }
}

pub(super) fn all(model: &RuleSet) -> Vec<HostFunction> {
    let own = model.functions.iter().map(|it| HostFunction {
        name: it.name.clone(),
        arity: it.parameters.len(),
        uses_focus: false,
        is_pure: true,
    });
    let builtins = BUILTINS.iter().flat_map(|&(builtin, namespace, local, arities)| {
        arities.iter().map(move |&arity| HostFunction {
            name: Name::new(namespace, local),
            arity,
            uses_focus: builtin == Builtin::Key && arity == 2,
            is_pure: !matches!(builtin, Builtin::Current | Builtin::RegexGroup),
        })
    });
    own.chain(builtins).collect()
}

/// XSLT's `function-available()`.
pub(crate) fn is_available(model: &RuleSet, name: &Name, arity: Option<usize>) -> bool {
    let standard = Signature::find(name).filter(|it| it.library == Library::XPath);
    standard.is_some_and(|it| arity.is_none_or(|arity| it.overload(arity).is_some()))
        || all(model)
            .iter()
            .any(|it| it.name == *name && arity.is_none_or(|arity| it.arity == arity))
}

/// The calls of functions that another processor may have. A rule set may guard them, so they are
/// errors only if they are reached. Any other unknown function is a mistake.
pub(super) fn refused(tree: &Tree, settings: &Settings) -> Vec<(HostFunction, NodeId)> {
    let mut found = Vec::new();
    tree.root.walk(&mut |expr| {
        let Some((name, arity)) = expr.function() else { return };
        let is_foreign = match Signature::find(name) {
            Some(known) => known.library != Library::XPath && Builtin::find(name).is_none(),
            None => {
                standard_prefix(&name.namespace).is_none()
                    && settings.functions.iter().all(|it| it.name.namespace != name.namespace)
            }
        };
        if is_foreign && settings.functions.iter().all(|it| it.name != *name) {
            let function =
                HostFunction { name: name.clone(), arity, uses_focus: false, is_pure: false };
            found.push((function, expr.id));
        }
    });
    found
}

pub(crate) fn refusal(name: &Name, namespaces: &Namespaces) -> String {
    match namespaces.prefix(&name.namespace) {
        _ if &*name.namespace == FUNCTIONS_NAMESPACE => {
            format!("Pleach does not run `{}()`", name.local)
        }
        Some(prefix) => {
            format!("Pleach does not run the extension function `{prefix}:{}()`", name.local)
        }
        None => format!("Pleach does not run the extension function `{name}()`"),
    }
}
