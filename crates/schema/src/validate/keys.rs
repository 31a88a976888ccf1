//! XSD's `unique`, `key` and `keyref`, checked as the document goes by.

use std::ops::Range;

use pleach_datatypes::TypedValue;
use pleach_ir::Name;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Invalid;
use crate::xsd::{Constraint, ConstraintId, ConstraintKind, KeyPath, Rules, Typing};

type Key = Box<[TypedValue]>;

pub(super) struct Keys<'a> {
    rules: &'a Rules,
    /// The open elements.
    names: Vec<Name>,
    /// The constraints of the open elements, outermost first.
    tables: Vec<KeyTable>,
    /// The open elements that a selector has chosen, outermost first.
    targets: Vec<Target>,
    /// Keys from elements that have ended, for references on the open element at that depth.
    passed_up: FxHashMap<(usize, ConstraintId), FxHashSet<Key>>,
    /// The innermost element's attributes so far, where a default could matter.
    attributes: Vec<Name>,
}

/// The keys and references that one constraint has gathered below one open element.
struct KeyTable {
    constraint: ConstraintId,
    depth: usize,
    keys: FxHashSet<Key>,
    references: Vec<(Key, Range<usize>)>,
}

/// An open element that a selector has chosen, with the fields found so far.
struct Target {
    table: usize,
    depth: usize,
    range: Range<usize>,
    fields: Vec<Field>,
}

#[derive(Clone)]
enum Field {
    Absent,
    Nil,
    Value(TypedValue),
    Reported,
}

impl<'a> Keys<'a> {
    /// `None` if the schema has no constraints.
    pub(super) fn new(rules: &'a Rules) -> Option<Keys<'a>> {
        rules.constraints.iter().next().map(|_| Keys {
            rules,
            names: Vec::new(),
            tables: Vec::new(),
            targets: Vec::new(),
            passed_up: FxHashMap::default(),
            attributes: Vec::new(),
        })
    }

    pub(super) fn start(&mut self, name: &Name, typing: Option<Typing>, range: &Range<usize>) {
        self.names.push(name.clone());
        self.attributes.clear();
        let depth = self.names.len();
        for &constraint in typing.map_or(&[][..], |typing| self.rules.constraints_of(typing)) {
            self.tables.push(KeyTable {
                constraint,
                depth,
                keys: FxHashSet::default(),
                references: Vec::new(),
            });
        }
        for (index, table) in self.tables.iter().enumerate() {
            let Constraint { selector, fields, .. } = &self.rules.constraints[table.constraint];
            if selector.iter().any(|path| leads_here(path, &self.names[table.depth..], None)) {
                let fields = vec![Field::Absent; fields.len()];
                self.targets.push(Target { table: index, depth, range: range.clone(), fields });
            }
        }
    }

    pub(super) fn attribute(
        &mut self,
        name: &Name,
        value: &dyn Fn() -> TypedValue,
        errors: &mut Vec<Invalid>,
    ) {
        if !self.targets.is_empty() {
            self.attributes.push(name.clone());
            self.fill(Some(name), &|| Some(Field::Value(value())), errors);
        }
    }

    pub(super) fn end_attributes(&mut self, typing: Option<Typing>, errors: &mut Vec<Invalid>) {
        for (name, value) in typing.map_or(&[][..], |typing| self.rules.attribute_defaults(typing))
        {
            if !self.attributes.contains(name) {
                self.attribute(name, &|| value.clone(), errors);
            }
        }
    }

    /// Something else is wrong here, which may be why a field is missing.
    pub(super) fn excuse(&mut self) {
        let fields = self.targets.iter_mut().flat_map(|target| &mut target.fields);
        for field in fields.filter(|field| matches!(field, Field::Absent)) {
            *field = Field::Reported;
        }
    }

    /// Whether the innermost element's value may be a field.
    pub(super) fn wants_value(&self) -> bool {
        !self.targets.is_empty()
    }

    pub(super) fn end(
        &mut self,
        typing: Option<Typing>,
        value: &dyn Fn() -> TypedValue,
        errors: &mut Vec<Invalid>,
    ) {
        let field = || match typing {
            Some(typing) if typing.is_nil => Some(Field::Nil),
            Some(typing) if !self.rules.has_simple_content(typing) => None,
            _ => Some(Field::Value(value())),
        };
        let rules = self.rules;
        let field = (!self.targets.is_empty()).then(field).flatten();
        self.fill(None, &|| field.clone(), errors);
        let depth = self.names.len();
        while let Some(target) = self.targets.pop_if(|target| target.depth == depth) {
            let table = &mut self.tables[target.table];
            errors.extend(table.add(&rules.constraints[table.constraint], target));
        }
        let ended = self.tables.split_off(self.tables.partition_point(|table| table.depth < depth));
        if !ended.is_empty() || !self.passed_up.is_empty() {
            self.close(ended, depth, errors);
        }
        self.names.pop();
    }

    /// Gives the current node to each field that selects it. `None` is no simple value.
    fn fill(
        &mut self,
        attribute: Option<&Name>,
        value: &dyn Fn() -> Option<Field>,
        errors: &mut Vec<Invalid>,
    ) {
        for target in &mut self.targets {
            let constraint = &self.rules.constraints[self.tables[target.table].constraint];
            for (field, (source, paths)) in target.fields.iter_mut().zip(&constraint.fields) {
                if !paths
                    .iter()
                    .any(|path| leads_here(path, &self.names[target.depth..], attribute))
                {
                    continue;
                }
                let fault = match (&*field, value()) {
                    (Field::Reported, _) => continue,
                    (Field::Absent, Some(value)) => {
                        *field = value;
                        continue;
                    }
                    (Field::Absent, None) => "an element without a simple value",
                    _ => "more than one node",
                };
                let message = format!(
                    "the field `{source}` of `{}` selects {fault} here",
                    constraint.name.local
                );
                errors.push(Invalid { message, range: target.range.clone() });
                *field = Field::Reported;
            }
        }
    }

    /// Checks the references of an element that ends, and passes its keys up if any are awaited.
    fn close(&mut self, ended: Vec<KeyTable>, depth: usize, errors: &mut Vec<Invalid>) {
        let mut tables: FxHashMap<_, _> = self
            .passed_up
            .extract_if(|key, _| key.0 == depth)
            .map(|(key, all)| (key.1, all))
            .collect();
        let mut references = Vec::new();
        for table in ended {
            merge(tables.entry(table.constraint).or_default(), table.keys);
            references.push((table.constraint, table.references));
        }
        for (constraint, references) in references {
            let Constraint { name, kind: ConstraintKind::Reference(key), .. } =
                &self.rules.constraints[constraint]
            else {
                continue;
            };
            let dangling = references
                .into_iter()
                .filter(|it| !tables.get(key).is_some_and(|keys| keys.contains(&it.0)));
            let key = &self.rules.constraints[*key].name.local;
            errors.extend(dangling.take(super::Validator::MOST_ERRORS).map(|(_, range)| Invalid {
                message: format!(
                    "this element's `{}` refers to a value that `{key}` does not have",
                    name.local
                ),
                range,
            }));
        }
        for (key, keys) in tables {
            let awaits = |table: &KeyTable| {
                self.rules.constraints[table.constraint].kind == ConstraintKind::Reference(key)
            };
            if self.tables.iter().any(awaits) {
                merge(self.passed_up.entry((depth - 1, key)).or_default(), keys);
            }
        }
    }
}

impl KeyTable {
    fn add(&mut self, constraint: &Constraint, target: Target) -> Option<Invalid> {
        let name = &constraint.name.local;
        let invalid = |message| Some(Invalid { message, range: target.range.clone() });
        let mut key = Vec::new();
        for (field, (source, _)) in target.fields.into_iter().zip(&constraint.fields) {
            match field {
                Field::Value(value) => key.push(value),
                Field::Absent | Field::Nil if constraint.kind == ConstraintKind::Key => {
                    return invalid(format!(
                        "this element needs `{source}`, which is part of the key `{name}`"
                    ));
                }
                _ => return None,
            }
        }
        if let ConstraintKind::Reference(_) = constraint.kind {
            self.references.push((key.into(), target.range));
        } else if !self.keys.insert(key.into()) {
            let fields = pleach_datatypes::words::list(
                constraint.fields.iter().map(|field| format!("`{}`", field.0)),
                "and",
            );
            return invalid(format!(
                "an earlier element has the same {fields}, which `{name}` forbids"
            ));
        }
        None
    }
}

fn merge(into: &mut FxHashSet<Key>, mut keys: FxHashSet<Key>) {
    if into.len() < keys.len() {
        std::mem::swap(into, &mut keys);
    }
    into.extend(keys);
}

/// Whether the path goes down exactly these elements, and then to the attribute if there is one.
fn leads_here(path: &KeyPath, names: &[Name], attribute: Option<&Name>) -> bool {
    let passes =
        |class: &pleach_ir::NameClass, name: &Name| class.contains(&name.namespace, &name.local);
    let ends_right = match (&path.attribute, attribute) {
        (Some(class), Some(name)) => passes(class, name),
        (class, name) => class.is_none() && name.is_none(),
    };
    ends_right
        && (names.len() == path.steps.len()
            || (path.is_descendant && names.len() > path.steps.len()))
        && path.steps.iter().rev().zip(names.iter().rev()).all(|(class, name)| passes(class, name))
}
