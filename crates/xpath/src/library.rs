//! The functions. Their signatures come from `pleach_ir`'s table, so each module here only says
//! what a function does with arguments that have been converted to their types.

mod arrays;
mod dates;
mod format;
mod functions;
mod json;
mod maps;
mod nodes;
mod numbers;
mod regexes;
mod resources;
mod sequences;
mod serialize;
mod strings;

use std::{cell::RefCell, sync::Arc};

use pleach_ir::{FUNCTIONS_NAMESPACE, Library, Name, standard_prefix, xpath::Version};
use rustc_hash::FxHashMap;

pub use self::{format::DecimalFormat, sequences::deep_equal, serialize::adaptive};
use crate::{
    Array, Atomic, AtomicType, Collation, Document, Error, Evaluator, Focus, Function, Item, Map,
    Node, QName, Result, Sequence, Settings, Text, Type,
    error::fail,
    limits,
    op::{Cast, Needs},
    run::Arguments,
    types::Signature,
    uri,
    value::Body,
};

type Builtin = for<'c, 'a> fn(&Call<'c, 'a>) -> Result<Sequence<'a>>;

/// `concat#1000000000` must not build a signature.
const MAX_ARITY: usize = 1 << 20;

/// A named function of one arity.
#[derive(Debug)]
pub(crate) struct Callee {
    name: Name,
    pub(crate) signature: Arc<Signature>,
    implementation: Implementation,
    uses_focus: bool,
    /// The type of a last argument that the context item stands in for.
    implied: Option<Type>,
}

#[derive(Debug)]
enum Implementation {
    Builtin(Builtin),
    Constructor(Cast),
    Host { is_pure: bool },
}

/// What an evaluator has read or compiled, so that it gives the same again.
#[derive(Default)]
pub(crate) struct Caches<'a> {
    documents: RefCell<FxHashMap<String, Node<'a>>>,
    texts: RefCell<FxHashMap<(String, Option<String>), Text<'a>>>,
    regexes: regexes::Cache<'a>,
}

impl<'a> Caches<'a> {
    pub(crate) fn know(&self, document: &'a Document<'a>) {
        if let Some(uri) = &document.uri {
            self.documents.borrow_mut().insert(uri.to_string(), document.root());
        }
    }
}

fn builtin(name: &Name) -> Option<Builtin> {
    let local = &*name.local;
    match standard_prefix(&name.namespace)? {
        "math" => numbers::math(local),
        "map" => maps::find(local),
        "array" => arrays::find(local),
        _ => {
            let modules =
                [strings::find, sequences::find, numbers::find, nodes::find, regexes::find];
            let more = [dates::find, functions::find, format::find, resources::find, json::find];
            modules.iter().chain(&more).find_map(|find| find(local))
        }
    }
}

impl Callee {
    pub(crate) fn find(
        name: &Name,
        arity: usize,
        settings: &Settings,
        version: Version,
    ) -> Result<Callee> {
        let callee = |signature, implementation, uses_focus, implied| Callee {
            name: name.clone(),
            signature: Arc::new(signature),
            implementation,
            uses_focus,
            implied,
        };
        if let Some(own) =
            settings.functions.iter().find(|it| it.name == *name && it.arity == arity)
        {
            return Ok(callee(
                Signature::any(arity),
                Implementation::Host { is_pure: own.is_pure },
                own.uses_focus,
                None,
            ));
        }
        let missing =
            || Error::new("XPST0017", format!("there is no function `{}#{arity}`", written(name)));
        let row = pleach_ir::Signature::find(name).ok_or_else(missing)?;
        if row.library != Library::XPath {
            return Err(missing().with_help("it exists only in XSLT"));
        }
        let overload = row.overload(arity).filter(|_| arity <= MAX_ARITY).ok_or_else(missing)?;
        if overload.since > version {
            return Err(missing().with_help(format!("it came with {}", overload.since.name())));
        }
        let declared = row.parameters();
        let parameter = |index: usize| Type::new(&declared[index.min(declared.len() - 1)].declared);
        let parameters = (0..arity).map(parameter).collect::<Result<_>>()?;
        let implied = (overload.uses_focus && arity < declared.len()).then(|| parameter(arity));
        let implementation = match standard_prefix(&name.namespace) {
            Some("xs") => Implementation::Constructor(Cast::to(name, true)?),
            _ => Implementation::Builtin(builtin(name).ok_or_else(missing)?),
        };
        let signature = Signature { parameters, result: Type::new(&row.result())? };
        Ok(callee(signature, implementation, overload.uses_focus, implied.transpose()?))
    }

    pub(crate) fn is_hosts(&self) -> bool {
        matches!(self.implementation, Implementation::Host { .. })
    }

    /// Whether it reads more than the subtrees of its arguments, or must be asked just once.
    pub(crate) fn looks_outside(&self) -> bool {
        const STARTS: &str = "root path base-uri document-uri lang id element-with-id generate-id \
            function-lookup doc collection unparsed-text json-doc current- random-";
        self.is_hosts() || STARTS.split(' ').any(|start| self.name.local.starts_with(start))
    }

    pub(crate) fn add_needs(&self, needs: &mut Needs) {
        if self.uses_focus {
            needs.level = 0;
        }
        // What needs the position is never kept in a memo, so `trace` speaks each time.
        let needs_place = !self.is_hosts()
            && (self.uses_focus && self.implied.is_none() || &*self.name.local == "trace");
        (needs.position, needs.size) = (needs_place, needs_place && self.uses_focus);
        let is_impure = matches!(self.implementation, Implementation::Host { is_pure: false });
        if is_impure || &*self.name.local == "function-lookup" {
            needs.slots.push(Needs::HOST_SLOT);
        }
    }

    pub(crate) fn item<'a>(
        self: Arc<Self>,
        focus: &Focus<'a>,
        settings: &'a Settings,
    ) -> Result<Function<'a>> {
        let prefix = standard_prefix(&self.name.namespace).unwrap_or_default();
        let name = QName { prefix: prefix.into(), name: self.name.clone() };
        let focus = if self.uses_focus { focus.clone() } else { Focus::default() };
        Function::new(Some(name), self.signature.clone(), Body::Named(self, focus, settings))
    }

    pub(crate) fn call<'a>(
        &self,
        mut arguments: Arguments<'a>,
        focus: &Focus<'a>,
        settings: &'a Settings,
        evaluator: &Evaluator<'a>,
    ) -> Result<Sequence<'a>> {
        if self.implied.is_some() {
            let item = focus.item()?;
            let wants_string = matches!(&*self.name.local, "string-length" | "normalize-space");
            arguments.push(if wants_string { item.string()?.into() } else { item.clone().into() });
        }
        let types = self.signature.parameters.iter().chain(&self.implied);
        for (index, (argument, ty)) in arguments.iter_mut().zip(types).enumerate() {
            let given = std::mem::take(argument);
            let given = if settings.is_compatible { ty.loosen(given)? } else { given };
            *argument = ty.coerce(given, &|| self.role(index))?;
        }
        evaluator.take_steps_for(&arguments)?;
        let result = match &self.implementation {
            Implementation::Constructor(cast) => cast.apply(&arguments[0], settings),
            Implementation::Host { .. } => {
                evaluator.host.call(&self.name, &arguments, focus, evaluator)
            }
            Implementation::Builtin(builtin) => builtin(&Call {
                name: &self.name.local,
                arguments: &arguments,
                focus,
                settings,
                evaluator,
            }),
        };
        limits::check_memory().and(result)
    }

    fn role(&self, index: usize) -> String {
        let name = written(&self.name);
        match self.signature.parameters.len() {
            arity if index == arity => format!("the context item of `{name}`"),
            1 => format!("the argument of `{name}`"),
            _ => format!("argument {} of `{name}`", index + 1),
        }
    }
}

fn written(name: &Name) -> String {
    match standard_prefix(&name.namespace) {
        _ if &*name.namespace == FUNCTIONS_NAMESPACE => name.local.to_string(),
        Some(prefix) => format!("{prefix}:{}", name.local),
        None => name.to_string(),
    }
}

/// One call of a function. An argument that was left out reads like the empty sequence.
struct Call<'c, 'a> {
    name: &'c str,
    arguments: &'c [Sequence<'a>],
    focus: &'c Focus<'a>,
    settings: &'a Settings,
    evaluator: &'c Evaluator<'a>,
}

impl<'c, 'a> Call<'c, 'a> {
    fn items(&self, index: usize) -> &'c Sequence<'a> {
        &self.arguments[index]
    }

    fn item(&self, index: usize) -> Option<&'c Item<'a>> {
        self.arguments.get(index)?.first()
    }

    fn atomic(&self, index: usize) -> Option<&'c Atomic<'a>> {
        self.item(index)?.as_atomic()
    }

    fn node(&self, index: usize) -> Option<Node<'a>> {
        self.item(index)?.as_node()
    }

    fn optional_text(&self, index: usize) -> Option<Text<'a>> {
        self.atomic(index).map(Atomic::string)
    }

    /// The empty sequence is the empty string.
    fn text(&self, index: usize) -> Text<'a> {
        self.optional_text(index).unwrap_or_default()
    }

    fn integer(&self, index: usize) -> i64 {
        self.atomic(index).map_or(0, Atomic::clamped)
    }

    fn map(&self, index: usize) -> Map<'a> {
        if let Some(Item::Map(map)) = self.item(index) { map.clone() } else { Map::default() }
    }

    fn array(&self, index: usize) -> Array<'a> {
        if let Some(Item::Array(array)) = self.item(index) {
            array.clone()
        } else {
            Array::default()
        }
    }

    fn collation(&self, index: usize) -> Result<Collation> {
        let Some(written) = self.optional_text(index) else {
            return Ok(self.settings.default_collation);
        };
        let uri = self.absolute(&written).unwrap_or_else(|| written.to_string());
        let own = self.settings.collations.iter().find(|it| it.0 == uri);
        own.map_or_else(|| Collation::from_uri(&uri), |it| Ok(it.1))
    }

    fn absolute(&self, reference: &str) -> Option<String> {
        uri::absolute(self.settings.base_uri.as_deref(), reference)
    }

    /// Calls the function that is the argument with this index.
    fn apply<const N: usize>(
        &self,
        index: usize,
        arguments: [Sequence<'a>; N],
    ) -> Result<Sequence<'a>> {
        self.evaluator.apply(&self.items(index)[0], arguments)
    }

    /// An entry of a map of options, which must be one value of its type.
    fn option(
        &self,
        index: usize,
        name: &'static str,
        ty: AtomicType,
    ) -> Result<Option<Atomic<'a>>> {
        let Some(value) = self.map(index).get(&name.into()).cloned() else { return Ok(None) };
        let value = Type::one(ty).coerce(value, &|| format!("the option `{name}`"))?;
        Ok(value.atomics().next().cloned())
    }

    fn flag(&self, index: usize, name: &'static str) -> Result<Option<bool>> {
        Ok(self.option(index, name, AtomicType::Boolean)?.and_then(|it| it.truth()))
    }

    /// An option that is one of some words, of which the first is the default.
    fn choice(
        &self,
        index: usize,
        name: &'static str,
        words: &[&'static str],
    ) -> Result<&'static str> {
        let Some(given) = self.option(index, name, AtomicType::String)? else {
            return Ok(words[0]);
        };
        match words.iter().find(|word| **word == &*given.string()) {
            Some(word) => Ok(word),
            None => fail!("FOJS0005", "the option `{name}` must be one of {}", words.join(", ")),
        }
    }
}

/// The result of a function that cannot fail.
fn give<'a>(value: impl Into<Sequence<'a>>) -> Result<Sequence<'a>> {
    Ok(value.into())
}
