//! Questions about name classes.

use pleach_ir::{Name, NameClass, Symbol};

/// The one name in a class, if it has only one.
pub(crate) fn single_name(class: &NameClass) -> Option<&Name> {
    match class {
        NameClass::Name(name) => Some(name),
        _ => None,
    }
}

/// The local names that a class spells out.
pub(crate) fn local_names(class: &NameClass) -> Vec<&Symbol> {
    match class {
        NameClass::Name(Name { local, .. }) | NameClass::Local(local) => vec![local],
        NameClass::Union(parts) => parts.iter().flat_map(local_names).collect(),
        NameClass::Except(class, _) => local_names(class),
        NameClass::Any | NameClass::Namespace(_) => Vec::new(),
    }
}

/// Whether the class admits local names that it does not spell out.
pub(crate) fn is_wildcard(class: &NameClass) -> bool {
    match class {
        NameClass::Name(_) | NameClass::Local(_) => false,
        NameClass::Union(parts) => parts.iter().any(is_wildcard),
        NameClass::Except(class, _) => is_wildcard(class),
        NameClass::Any | NameClass::Namespace(_) => true,
    }
}

/// Whether two classes share a name.
pub(crate) fn overlap(left: &NameClass, right: &NameClass) -> bool {
    /// Stands for any string that neither class mentions.
    const OTHER: &str = "\0";
    fn mentions<'a>(class: &'a NameClass, found: &mut Vec<(&'a str, &'a str)>) {
        match class {
            NameClass::Name(name) => found.push((&name.namespace, &name.local)),
            NameClass::Any => found.push((OTHER, OTHER)),
            NameClass::Namespace(namespace) => found.push((namespace, OTHER)),
            NameClass::Local(local) => found.push((OTHER, local)),
            NameClass::Union(parts) => parts.iter().for_each(|part| mentions(part, found)),
            NameClass::Except(class, without) => {
                [class, without].into_iter().for_each(|it| mentions(it, found))
            }
        }
    }
    if let (NameClass::Name(name), other) | (other, NameClass::Name(name)) = (left, right) {
        return other.contains(&name.namespace, &name.local);
    }
    let mut names = Vec::new();
    mentions(left, &mut names);
    mentions(right, &mut names);
    names.iter().any(|(namespace, local)| {
        left.contains(namespace, local) && right.contains(namespace, local)
    })
}

/// A union without needless nesting.
pub(crate) fn union(mut classes: Vec<NameClass>) -> NameClass {
    match classes.len() {
        1 => classes.remove(0),
        _ => NameClass::Union(classes),
    }
}
