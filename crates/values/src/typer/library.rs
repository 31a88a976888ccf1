//! The library's functions. Their signatures come from the one table, and this says where a call has
//! a narrower type than its signature.

use std::sync::{LazyLock, OnceLock};

use pleach_ir::{
    FUNCTIONS_NAMESPACE, Library, Name, NodeId, Overload, Signature, standard_namespace,
    standard_prefix,
    xpath::{Expr, ExprKind, ItemType, Occurrence, SequenceType},
};
use pleach_xpath::AtomicType as T;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::{Detail, Test, Typer, Value, demands::Demand};
use crate::{
    Atomics, Count, Fault, Host, Items, Nodes, Type, User,
    atomics::are_comparable,
    terms::{Shape, Term, decided},
};

/// `concat#1000000` is known only as a function.
pub(super) const MAX_ARITY: usize = 100;

/// These give nothing, or something, whatever their arguments are.
const UNFORESEEN: [&str; 12] = [
    "node-name",
    "nilled",
    "base-uri",
    "document-uri",
    "prefix-from-QName",
    "namespace-uri-for-prefix",
    "environment-variable",
    "function-name",
    "function-lookup",
    "parse-json",
    "json-doc",
    "json-to-xml",
];

/// A row of the table, read in full.
pub(super) struct Function {
    signature: &'static Signature,
    parameters: Vec<SequenceType>,
    overloads: Vec<Overload>,
    pub(super) result: Type,
}

type Row = (&'static Signature, OnceLock<Function>);

/// By local name.
static ROWS: LazyLock<FxHashMap<&str, Vec<Row>>> = LazyLock::new(|| {
    let mut all: FxHashMap<_, Vec<_>> = FxHashMap::default();
    for signature in Signature::all() {
        all.entry(signature.local).or_default().push((signature, OnceLock::new()));
    }
    all
});

pub(super) fn find(name: &Name, arity: usize) -> Option<&'static Function> {
    let (signature, function) =
        ROWS.get(&*name.local)?.iter().find(|it| *it.0.namespace == *name.namespace)?;
    let function = function.get_or_init(|| Function {
        signature,
        parameters: signature.parameters().into_iter().map(|it| it.declared).collect(),
        overloads: signature.overloads(),
        result: Type::declared(&signature.result()),
    });
    function.overload(arity).map(|_| function)
}

/// Whether the expression itself, and not a part of it, reads the focus.
pub(crate) fn reads_focus(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Path(..) | ExprKind::Lookup { base: None, .. } | ExprKind::FunctionRef(..) => {
            true
        }
        ExprKind::Call { name, arguments, .. } => find(name, arguments.len())
            .and_then(|it| it.overload(arguments.len()))
            .is_some_and(|it| it.uses_focus),
        _ => false,
    }
}

pub(super) fn optional(ty: T) -> SequenceType {
    let name = Name::new(standard_namespace("xs").unwrap_or_default(), ty.name());
    SequenceType::Of(ItemType::Atomic(name), Occurrence::Optional)
}

impl Function {
    fn overload(&self, arity: usize) -> Option<&Overload> {
        self.overloads
            .iter()
            .find(|it| it.arity == arity || it.arity < arity && self.signature.is_variadic())
    }

    pub(super) fn parameter(&self, index: usize) -> &SequenceType {
        &self.parameters[index.min(self.parameters.len() - 1)]
    }
}

impl<H: Host> Typer<H> {
    pub(super) fn library_call(
        &mut self,
        id: NodeId,
        name: &Name,
        function: &Function,
        sources: &[Expr],
    ) -> Value {
        let (prefix, local) = (standard_prefix(&name.namespace), &*name.local);
        if let (FUNCTIONS_NAMESPACE, "not" | "boolean", [operand]) =
            (&*name.namespace, local, sources)
        {
            let test = self.condition(operand);
            let (shape, truth) = match local {
                "not" => (Shape::Not(test.term), test.truth.map(|it| !it)),
                _ => (Shape::And(smallvec![test.term]), test.truth),
            };
            let term = self.terms.of(shape);
            return self.boolean(Test { term, truth });
        }
        let given: SmallVec<[Value; 3]> = sources.iter().map(|it| self.expr(it)).collect();
        if prefix == Some("xs")
            && let Some(target) = T::local(local).filter(|&it| it != T::Error)
        {
            return self.cast(&given[0], target, &Demand::of_first(id, sources, Count::OPTIONAL));
        }
        if function.signature.library == Library::Exslt {
            // Its processors differ on what they convert, and on what they give for nothing.
            let result = function.result.clone().vague();
            return self.opaque(result);
        }
        let mut terms: SmallVec<[Term; 4]> = given.iter().map(|it| it.term).collect();
        let mut arguments = SmallVec::<[Type; 3]>::new();
        for (index, (value, source)) in given.iter().zip(sources).enumerate() {
            let user = User::Argument(index, sources.len());
            arguments.push(
                self.convert(value.clone(), source.id, function.parameter(index), user, id).ty,
            );
        }
        if function.overload(sources.len()).is_some_and(|it| it.uses_focus)
            && local != "function-lookup"
        {
            let context = self.context_item(id);
            terms.push(context.term);
            terms.extend(
                self.focus
                    .as_ref()
                    .map(|it| it.sequence)
                    .filter(|_| matches!(local, "position" | "last")),
            );
            arguments.extend(sources.is_empty().then_some(context.ty));
        }
        if prefix == Some("fn")
            && let Some(value) = self.special(id, local, &given, &terms, sources)
        {
            return value;
        }
        let ty = match prefix {
            Some("fn") => self.sequence_function(local, &arguments),
            Some("map") => self.map_function(local, &arguments),
            Some("array") => self.array_function(local, &arguments),
            _ => None,
        };
        let ty = ty.unwrap_or_else(|| by_signature(function, &arguments));
        if function.signature.library == Library::Xslt {
            // Such a function may read what the instructions around it have set.
            terms.push(
                self.current.as_ref().map(|it| it.term).unwrap_or_else(|| self.terms.fresh()),
            );
        }
        self.value(ty, Shape::Call(name.clone(), terms))
    }

    /// The functions that say something of their argument, or that are the host's.
    fn special(
        &mut self,
        id: NodeId,
        local: &str,
        given: &[Value],
        terms: &[Term],
        sources: &[Expr],
    ) -> Option<Value> {
        let is_word = |it: &Value| matches!(self.terms.shape(it.term), Shape::String(text) if !text.is_empty());
        let whole_first_argument = || Demand::of_first(id, sources, Count::ANY);
        let result = match (local, given) {
            ("true" | "false", _) => {
                let term = self
                    .terms
                    .of(Shape::Other(if local == "true" { "true" } else { "false" }, smallvec![]));
                return Some(self.boolean(Test { term, truth: Some(local == "true") }));
            }
            ("exists" | "empty", [value]) => {
                let exists = self.terms.of(Shape::Exists(value.term));
                let truth = decided(value.ty.count, Count::SOME, Count::NONE)
                    .map(|it| it == (local == "exists"));
                let term =
                    if local == "exists" { exists } else { self.terms.of(Shape::Not(exists)) };
                return Some(self.boolean(Test { term, truth }));
            }
            ("count", [value]) => {
                let count = self.value(Type::atomic(T::Integer), Shape::Count(value.term));
                return Some(Value { detail: Detail::Length(value.ty.count), ..count });
            }
            ("current", _) => {
                let any = Type::any().with_count(Count::ONE);
                return Some(self.current.clone().unwrap_or_else(|| self.opaque(any)));
            }
            ("current-group", _) => return self.host.group(),
            ("exactly-one" | "zero-or-one" | "one-or-more", [value]) => {
                let count = match local {
                    "exactly-one" => Count::ONE,
                    "zero-or-one" => Count::OPTIONAL,
                    _ => Count::SOME,
                };
                // The author has said what is expected, so only what must fail is a finding.
                if value.ty.count != Count::NEVER && !value.ty.count.overlaps(count) {
                    let demand = Demand::of_first(id, sources, count);
                    let fault =
                        if value.ty.count == Count::NONE { Fault::Missing } else { Fault::TooMany };
                    if !value.ty.is_vague {
                        self.misfit(&demand, &value.ty, fault, true);
                    }
                    return Some(self.opaque(Type::any().with_count(count)));
                }
                return Some(Value {
                    ty: value.ty.clone().with_count(value.ty.count & count),
                    ..value.clone()
                });
            }
            ("sum" | "avg", [value, ..]) if !self.is_compatible() => {
                self.suspect_cast(value, sources[0].id, T::Double);
                let found = self.atomized(&value.ty);
                let summable =
                    Atomics::of(T::Numeric) | Atomics::only(T::Untyped) | Atomics::of(T::Duration);
                if !found.items.is_empty() && !found.items.atomics.overlaps(summable) {
                    self.misfit(
                        &whole_first_argument(),
                        &found,
                        Fault::WrongType("xs:numeric".into()),
                        found.count.is_within(Count::SOME),
                    );
                }
                return None;
            }
            ("min" | "max", [value, ..]) if !self.is_compatible() => {
                self.suspect_cast(value, sources[0].id, T::Double);
                let found = self.atomized(&value.ty);
                let atomics = found.items.atomics.replaced(Atomics::only(T::Untyped), T::Double);
                let clashes = |(one, _)| {
                    atomics.families().any(|(other, _)| !are_comparable(one, other, true))
                };
                if !found.is_vague
                    && atomics != Atomics::all().without(Atomics::only(T::Untyped))
                    && atomics.families().any(clashes)
                {
                    self.misfit(
                        &whole_first_argument(),
                        &found,
                        Fault::WrongType("values that can be put in order".into()),
                        false,
                    );
                }
                return None;
            }
            ("string" | "normalize-space" | "upper-case" | "lower-case", [_]) => T::String,
            ("string-length", [_]) => T::Integer,
            ("contains" | "starts-with" | "ends-with", [_, part]) if is_word(part) => T::Boolean,
            _ => return None,
        };
        let read = match *self.terms.shape(terms[0]) {
            Shape::Reading(_, read, _) if given[0].ty.items.atomics.has(T::String) => read,
            _ => terms[0],
        };
        let all = self.terms.of(Shape::Other("arguments", terms.into()));
        let atomics = if result == T::String { Atomics::of(result) } else { Atomics::only(result) };
        Some(self.value(Type::new(atomics, Count::ONE), Shape::Reading(local.into(), read, all)))
    }

    fn sequence_function(&mut self, local: &str, arguments: &[Type]) -> Option<Type> {
        let first = arguments.first();
        let counted =
            |count: fn(Count) -> Count| first.map(|it| it.clone().with_count(count(it.count)));
        let numbers = |ty: &Type| ty.items.atomics.replaced(Atomics::only(T::Untyped), T::Double);
        // Numbers of several types are promoted to one of them, and lose the labels of restrictions.
        let widened =
            |atomics: Atomics| atomics | atomics.families().map(|it| Atomics::only(it.0)).collect();
        match local {
            "error" => Some(Type::never()),
            "reverse" | "unordered" | "trace" | "sort" => first.cloned(),
            "head" => counted(Count::first),
            "innermost" | "outermost" | "distinct-values" => counted(Count::distinct),
            "tail" | "remove" | "subsequence" | "filter" => {
                counted(Count::filtered).map(Type::vague)
            }
            "insert-before" => Some(self.concatenation(first?, &arguments[2])),
            "data" => Some(self.atomized(first?)),
            "copy-of" | "snapshot" => first.map(Type::detached),
            "for-each" => Some(Self::repeated(first?, &self.result_of(&arguments[1])).vague()),
            "abs" | "floor" | "ceiling" | "round" | "round-half-to-even" => {
                first.map(|it| it.with_items(widened(it.items.atomics)))
            }
            "min" | "max" => {
                let atomics = numbers(first?);
                let strings =
                    if atomics.has(T::AnyUri) { Atomics::only(T::String) } else { Atomics::NONE };
                Some(Type::new(widened(atomics) | strings, first?.count.first()).resting_on(first?))
            }
            "avg" => {
                let atomics = numbers(first?).replaced(Atomics::of(T::Integer), T::Decimal);
                Some(Type::new(widened(atomics), first?.count.first()).resting_on(first?))
            }
            "sum"
                if self.is_compatible() && first?.items.atomics.is_within(Atomics::testable()) =>
            {
                Some(Type::new(Atomics::of(T::Numeric), Count::ONE))
            }
            "sum" => {
                let (first, mut sum) = (first?, Type::never());
                if first.count.overlaps(Count::SOME) {
                    sum = Type::new(widened(numbers(first)), Count::ONE).resting_on(first);
                }
                if first.count.overlaps(Count::NONE) {
                    sum = sum.union(arguments.get(1).unwrap_or(&Type::atomic(T::Integer)));
                }
                // That the sum of nothing is an integer is seldom what a mistake turns on.
                Some(sum.vague())
            }
            "tokenize" => Some(Type::new(Atomics::only(T::String), Count::ANY)),
            "position" | "last" => Some(Type::atomic(T::Integer)),
            _ => None,
        }
    }

    fn map_function(&mut self, local: &str, arguments: &[Type]) -> Option<Type> {
        let one = |keys, values| Some(Type::new(Items::of_map(keys, values), Count::ONE));
        if let ("entry", [key, value]) = (local, arguments) {
            return one(key.items.atomics, value.clone());
        }
        let map = &arguments.first()?.items;
        let (keys, values) = map.map.known()?;
        match (local, arguments) {
            ("get", _) => Some(self.held(map, true)),
            ("keys", _) => Some(Type::new(*keys, Count::ANY).vague()),
            ("put", [_, key, value]) => one(*keys | key.items.atomics, self.union(values, value)),
            ("remove", _) | ("merge", [_]) => one(*keys, values.clone()),
            // The values of a key that several have may be put one after the other.
            ("merge", _) => one(*keys, values.clone().with_count(Count::SOME.times(values.count))),
            ("for-each", [_, action]) => {
                Some(self.result_of(action).with_count(Count::ANY).vague())
            }
            _ => None,
        }
    }

    fn array_function(&mut self, local: &str, arguments: &[Type]) -> Option<Type> {
        let one = |members| Some(Type::new(Items::of_array(members), Count::ONE));
        let array = &arguments.first()?.items;
        let members = array.array.known()?;
        match local {
            "get" | "head" => Some(self.held(array, false)),
            "subarray" | "remove" | "tail" | "reverse" | "join" | "filter" | "sort" => {
                one(members.clone())
            }
            "put" | "append" | "insert-before" => one(self.union(members, arguments.last()?)),
            "for-each" => one(self.result_of(&arguments[1])),
            _ => None,
        }
    }
}

/// An optional result is mostly missing just where the first argument is.
fn by_signature(function: &Function, arguments: &[Type]) -> Type {
    let (local, result) = (function.signature.local, function.result.clone());
    let follows = result.count == Count::OPTIONAL
        && !UNFORESEEN.contains(&local)
        && !local.starts_with("timezone-from")
        && !arguments.is_empty();
    if follows {
        let read = if matches!(local, "compare" | "codepoint-equal" | "dateTime") { 2 } else { 1 };
        let narrow = |ty: Type, argument: &Type| {
            let count = ty.count.times(argument.count.first());
            let is_vague = ty.is_vague || argument.is_vague && argument.count != Count::ONE;
            Type { is_vague, ..ty.with_count(count).resting_on(argument) }
        };
        let ty = arguments[..read].iter().fold(result.with_count(Count::ONE), narrow);
        return if ty.items.nodes == Nodes::default() { ty } else { ty.vague() };
    }
    let is_precise = result.count == Count::ONE && result.items.are_atomic();
    if is_precise { result } else { result.vague() }
}
