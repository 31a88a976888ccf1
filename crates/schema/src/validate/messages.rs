//! What is said about an invalid document: what stands there, and what was expected.

use pleach_datatypes::words::{excerpt, list, suggestion};
use pleach_ir::{Name, NameClass};

use super::{
    automaton::{AttributeMove, Automaton, NameId, SetId, StateId},
    balance::Filter,
    context::DocumentContext,
};
use crate::{
    grammar::{Leaf, Model, ModelId},
    names::{local_names, single_name},
};

/// Messages about the innermost open element, in the document's own prefixes.
pub(super) struct Wording<'a> {
    pub(super) automaton: &'a mut Automaton,
    pub(super) context: &'a DocumentContext,
    pub(super) state: StateId,
    /// `None` for the document node.
    pub(super) element: Option<NameId>,
}

impl Wording<'_> {
    pub(super) fn subject(&self) -> String {
        let Some(name) = self.element else { return "the document".to_owned() };
        // A child may have taken its prefix away.
        format!("`{}`", self.name(name, false).rsplit('}').next().unwrap_or_default())
    }

    pub(super) fn name(&self, name: NameId, attribute: bool) -> String {
        self.spell(self.automaton.name(name), attribute)
    }

    pub(super) fn unexpected(&mut self, what: &str) -> String {
        format!("{what} is not allowed here in {}; expected {}", self.subject(), self.expected())
    }

    pub(super) fn unexpected_element(&mut self, name: NameId, fits_later: bool) -> String {
        let (shown, first) =
            (self.name(name, false), self.automaton.first(self.state, Filter::All));
        if fits_later {
            let required = self.required_children();
            return format!("{} needs {required} before `{shown}`", self.subject());
        }
        let leaves = [&first[..], &self.automaton.remaining(self.state, Filter::All)].concat();
        let mend = self.mend(name, &leaves, false);
        let what = match self.element {
            Some(_) => format!("`{shown}` is not allowed here in {}", self.subject()),
            None => format!("`{shown}` cannot be the root"),
        };
        match self.expected() {
            expected if mend.is_empty() => format!("{what}; expected {expected}"),
            expected if mend.ends_with('?') && !mend.contains(&expected) => {
                format!("{what}; expected {expected}{mend}")
            }
            _ => what + &mend,
        }
    }

    pub(super) fn impossible(&self, name: NameId) -> String {
        format!(
            "no `{}` can be valid here, as the schema allows it no content",
            self.name(name, false)
        )
    }

    pub(super) fn excluded(&self, name: Option<NameId>) -> String {
        let name = name.map(|name| self.name(name, false)).unwrap_or_default();
        format!("this `{name}` has none of the forms that {} allows here", self.subject())
    }

    pub(super) fn bad_attribute(&mut self, name: NameId, value: &str) -> String {
        let shown = self.name(name, true);
        let models = match self.automaton.attribute(self.state, name) {
            AttributeMove::One(model, _) => vec![model],
            AttributeMove::Several(candidates) => {
                candidates.iter().map(|&(_, model)| model).collect()
            }
        };
        let subject = self.subject();
        if models.is_empty() {
            let leaves = self.automaton.remaining(self.state, Filter::All);
            let mend = match self.mend(name, &leaves, true) {
                mend if !mend.is_empty() => mend,
                _ => match self.names(&leaves, true) {
                    allowed if allowed.is_empty() => ", which can have no others".to_owned(),
                    allowed => format!("; expected {}", list(allowed, "or")),
                },
            };
            return format!("the attribute `{shown}` is not allowed on this {subject}{mend}");
        }
        if models.iter().all(|&model| model == ModelId::FAIL) {
            return format!(
                "the attribute `{shown}` needs a declaration here, and the schema has none"
            );
        }
        self.bad_value(&format!("`{shown}`"), &models, value)
    }

    pub(super) fn missing_attributes(&mut self) -> String {
        let mut leaves = self.automaton.remaining(self.state, Filter::All);
        leaves.retain(|&leaf| self.automaton.name_of(leaf, true).is_some());
        let models = self.automaton.remainders(self.state);
        let deriver = &mut self.automaton.deriver;
        // Whether the element can do with the attributes for which `present` holds.
        let mut suffices = |present: &dyn Fn(ModelId) -> bool| {
            let replacement = |leaf, model: &Model| {
                matches!(model, Model::Attribute(_))
                    .then(|| if present(leaf) { ModelId::EMPTY } else { ModelId::FAIL })
            };
            models.iter().any(|&model| deriver.substitute(model, &replacement) != ModelId::FAIL)
        };
        let among = |test: &mut dyn FnMut(ModelId) -> bool| {
            leaves.iter().copied().filter(|&it| test(it)).collect::<Vec<_>>()
        };
        let required = among(&mut |leaf| !suffices(&|other| other != leaf));
        let enough = among(&mut |leaf| suffices(&|other| other == leaf));
        let missing = match (&required[..], &enough[..]) {
            ([_], _) => format!("the attribute {}", list(self.names(&required, true), "and")),
            ([_, ..], _) => format!("the attributes {}", list(self.names(&required, true), "and")),
            ([], [_, ..]) => format!("the attribute {}", list(self.names(&enough, true), "or")),
            ([], []) => {
                format!("more attributes, from among {}", list(self.names(&leaves, true), "and"))
            }
        };
        format!("{} needs {missing}", self.subject())
    }

    /// `text` is the element's value, if it has no child elements.
    pub(super) fn bad_end(&mut self, text: Option<&str>) -> String {
        let subject = self.subject();
        match (self.automaton.values(self.state).cloned(), text) {
            (Some(values), Some(text)) => self.bad_value(&subject, &values, text),
            _ => format!("{subject} is incomplete; expected {}", self.required_children()),
        }
    }

    fn bad_value(&mut self, subject: &str, models: &[ModelId], text: &str) -> String {
        let deriver = &mut self.automaton.deriver;
        let branches: Vec<_> =
            models.iter().flat_map(|&model| deriver.branches(model).to_vec()).collect();
        let (grammar, mut expected, mut listed) = (deriver.grammar.clone(), Vec::new(), Vec::new());
        for branch in branches {
            let leaves = grammar.leaves(&deriver.models, branch);
            match (&deriver.models[branch], &deriver.models[leaves[0]]) {
                (Model::Except(..), _) => {
                    expected.push("a value that the schema does not exclude".to_owned())
                }
                (_, &Model::Data(datatype)) => {
                    let datatype = &grammar.datatypes[datatype];
                    listed
                        .extend(datatype.enumeration().into_iter().flatten().map(|value| &**value));
                    if datatype.enumeration().is_none() {
                        expected.extend(
                            datatype.value(text, self.context).err().map(|it| it.expectation()),
                        );
                    }
                }
                (_, &Model::List(items)) => {
                    let items =
                        grammar.leaves(&deriver.models, items).into_iter().filter_map(|item| {
                            match deriver.models[item] {
                                Model::Data(datatype) => {
                                    Some(grammar.datatypes[datatype].expectation())
                                }
                                _ => None,
                            }
                        });
                    expected.push(format!(
                        "a list with the right number of items, each {}",
                        list(items, "or")
                    ));
                }
                (_, Model::Empty) => expected.push("nothing".to_owned()),
                _ => {}
            }
        }
        let what = format!("\"{}\" is not a valid value for {subject}", excerpt(text));
        if expected.is_empty() && (listed.is_empty() || listed.contains(&text.trim_ascii())) {
            return what;
        }
        let literals = listed.iter().map(|value| format!("\"{}\"", excerpt(value)));
        format!(
            "{what}; expected {}{}",
            list(literals.chain(expected), "or"),
            suggestion(text.trim_ascii(), listed.clone())
        )
    }

    /// All that can come next.
    fn expected(&mut self) -> String {
        let first = self.automaton.first(self.state, Filter::All);
        let mut expected = self.children(&first);
        if self.element.is_none() && expected.len() > 1 {
            expected.retain(|name| name.starts_with('`'));
        }
        let can_end = self.automaton.accepted(self.state, SetId::EMPTY) != SetId::EMPTY;
        match (can_end, expected.is_empty()) {
            (true, true) => "its end".to_owned(),
            (true, false) => format!("{}, or its end", list(expected, "or")),
            (false, _) => list(expected, "or"),
        }
    }

    /// What must come before the element can end: the children that it cannot do without, or
    /// else all that can come next.
    fn required_children(&mut self) -> String {
        /// Each is tried by itself.
        const MOST: usize = 200;
        let first = self.automaton.first(self.state, Filter::All);
        let models = self.automaton.remainders(self.state);
        let deriver = &mut self.automaton.deriver;
        let is_required = |leaf: &ModelId| {
            let without = |other, _: &Model| (other == *leaf).then_some(ModelId::FAIL);
            models.iter().all(|&model| deriver.substitute(model, &without) == ModelId::FAIL)
        };
        let required: Vec<_> =
            first.iter().rev().take(MOST).rev().copied().filter(is_required).collect();
        if required.is_empty() {
            list(self.children(&first), "or")
        } else {
            list(self.children(&required), "and")
        }
    }

    fn children(&self, leaves: &[ModelId]) -> Vec<String> {
        let others = leaves.iter().filter_map(|&leaf| match self.automaton.deriver.models[leaf] {
            Model::Text | Model::Leaf(Leaf::Text) | Model::Data(_) | Model::List(_) => {
                Some("text".to_owned())
            }
            Model::Leaf(Leaf::Space) => Some("whitespace".to_owned()),
            _ => None,
        });
        others.chain(self.names(leaves, false)).collect()
    }

    fn names(&self, leaves: &[ModelId], attribute: bool) -> Vec<String> {
        let names = leaves.iter().filter_map(|&leaf| self.automaton.name_of(leaf, attribute));
        let words = names.map(|(class, written)| match written.or(single_name(class)) {
            Some(name) => format!("`{}`", self.spell(name, attribute)),
            None => self.class(class, attribute),
        });
        words.collect()
    }

    fn class(&self, class: &NameClass, attribute: bool) -> String {
        let kind = if attribute { "attribute" } else { "element" };
        match class {
            NameClass::Name(name) => format!("`{}`", self.spell(name, attribute)),
            NameClass::Local(local) => format!("`{local}`"),
            NameClass::Any => format!("any {kind}"),
            NameClass::Namespace(uri) if uri.is_empty() => format!("an {kind} in no namespace"),
            NameClass::Namespace(uri) => format!("an {kind} in `{uri}`"),
            NameClass::Union(parts) => {
                list(parts.iter().map(|part| self.class(part, attribute)), "or")
            }
            NameClass::Except(class, without) => {
                format!("{} but {}", self.class(class, attribute), self.class(without, attribute))
            }
        }
    }

    /// The namespace or the spelling that would make the name one of the leaves.
    fn mend(&self, name: NameId, leaves: &[ModelId], attribute: bool) -> String {
        let name = self.automaton.name(name);
        let declared = || leaves.iter().filter_map(|&leaf| self.automaton.name_of(leaf, attribute));
        let mut others =
            declared().filter(|it| it.1.is_none()).filter_map(|(class, _)| single_name(class));
        if let Some(other) =
            others.find(|other| other.local == name.local && other.namespace != name.namespace)
        {
            let place = |it: &Name| {
                if it.namespace.is_empty() {
                    "no namespace".to_owned()
                } else {
                    format!("the namespace `{}`", it.namespace)
                }
            };
            return format!(
                "; it is in {}, but the schema's `{}` is in {}",
                place(name),
                other.local,
                place(other)
            );
        }
        suggestion(
            &name.local,
            declared().flat_map(|(class, _)| local_names(class)).map(|local| &**local),
        )
    }

    fn spell(&self, name: &Name, attribute: bool) -> String {
        let prefix = match self.automaton.deriver.grammar.dtd() {
            Some(_) => Some(&*name.namespace),
            None => self.context.prefix(&name.namespace, attribute),
        };
        match prefix {
            Some("") => name.local.to_string(),
            Some(prefix) => format!("{prefix}:{}", name.local),
            None => format!("{{{}}}{}", name.namespace, name.local),
        }
    }
}
