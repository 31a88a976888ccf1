//! What the names of a file, a class or a function are given, and how they are used.

use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{Assign, Code};

/// Only a string has these.
const STRING_METHODS: [&str; 16] = [
    "startswith",
    "endswith",
    "split",
    "rsplit",
    "splitlines",
    "strip",
    "lstrip",
    "rstrip",
    "lower",
    "upper",
    "rfind",
    "partition",
    "encode",
    "decode",
    "isdigit",
    "format",
];

/// After a call of one of these, a list or a map holds more.
pub(super) const MUTATORS: [&str; 14] = [
    "append", "extend", "insert", "update", "add", "addAll", "put", "putAll", "push", "unshift",
    "Add", "AddRange", "Insert", "set",
];

#[derive(Default)]
pub(super) struct Scope<'c, 'a> {
    pub(super) body: &'c [Code<'a>],
    pub(super) is_class: bool,
    /// Each name that is bound here or further in. It has its value if that is its only one.
    bindings: FxHashMap<&'a str, Binding<'c, 'a>>,
    /// Names that are used as numbers or as strings are, which no element is.
    pub(super) scalars: FxHashSet<&'a str>,
    /// Names whose type or origin says "XPath".
    pub(super) engines: FxHashSet<&'a str>,
}

#[derive(Clone, Copy)]
pub(super) enum Binding<'c, 'a> {
    /// Only a scope further in binds it.
    Inner,
    Constant(&'c Code<'a>),
    /// It is declared without a value.
    Unset,
    /// It is bound once, by a call or a loop.
    Given,
    Variable,
}

impl Binding<'_, '_> {
    pub(super) fn is_fixed(self) -> bool {
        matches!(self, Binding::Constant(_) | Binding::Given)
    }
}

pub(super) fn is_self(name: &str) -> bool {
    matches!(name, "self" | "cls" | "this")
}

pub(super) fn says_xpath(text: &str) -> bool {
    text.as_bytes().windows(5).any(|it| it.eq_ignore_ascii_case(b"xpath"))
}

pub(super) fn gives_string(code: &Code) -> bool {
    let is_such = |name: &str| {
        STRING_METHODS.contains(&name)
            || matches!(name, "text" | "tail" | "tag" | "str" | "read" | "tostring" | "findtext")
            || matches!(name, "re" | "regex" | "compile" | "join" | "sub" | "BeautifulSoup")
    };
    code.last_name().is_some_and(is_such)
}

impl<'c, 'a> Scope<'c, 'a> {
    /// In a class, `self.name = value` binds the name too.
    pub(super) fn new(parameters: &[Assign<'a>], body: &'c [Code<'a>], is_class: bool) -> Self {
        let mut scope = Scope { body, is_class, ..Scope::default() };
        for Assign { target, declared, .. } in parameters {
            target.bound(&mut |name| {
                scope.bindings.insert(name, Binding::Given);
                scope.declare(name, declared);
            });
        }
        for code in body {
            scope.visit(code, true);
        }
        scope
    }

    pub(super) fn binding(&self, name: &str) -> Option<Binding<'c, 'a>> {
        self.bindings.get(name).copied().filter(|it| !matches!(it, Binding::Inner))
    }

    fn visit(&mut self, code: &'c Code<'a>, mut is_own: bool) {
        match code {
            Code::Assign(assign) => self.assign(assign, Some(&assign.value), is_own),
            Code::ForEach(head, _) => self.assign(head, None, is_own),
            Code::Function(_) | Code::Class(..) => is_own = false,
            Code::Arithmetic(operands) if is_own => {
                let names = operands.iter().filter(|it| matches!(it, Code::Name(_)));
                self.scalars.extend(names.filter_map(Code::last_name));
            }
            Code::Call(call) if let Code::Member(object, method) = &call.callee => match **object {
                Code::Name(name) if is_own && STRING_METHODS.contains(method) => {
                    self.scalars.insert(name);
                }
                _ => {}
            },
            _ => {}
        }
        code.for_each_part(&mut |part| self.visit(part, is_own));
    }

    fn assign(&mut self, assign: &Assign<'a>, value: Option<&'c Code<'a>>, is_own: bool) {
        let (name, is_own) = match &assign.target {
            Code::Name(name) => (*name, is_own),
            Code::Member(object, name) if self.is_class => {
                (*name, matches!(**object, Code::Name(it) if is_self(it)))
            }
            target => {
                return target.bound(&mut |name| {
                    self.bind(name, None, is_own);
                    self.declare_if(is_own, name, assign);
                });
            }
        };
        self.bind(name, value, is_own);
        self.declare_if(is_own, name, assign);
    }

    fn bind(&mut self, name: &'a str, value: Option<&'c Code<'a>>, is_own: bool) {
        let new = match (self.bindings.get(name), value) {
            (None | Some(Binding::Inner), _) if !is_own => Binding::Inner,
            (None, None) => Binding::Given,
            (None, Some(Code::Null)) => Binding::Unset,
            (None | Some(Binding::Unset), Some(value)) => Binding::Constant(value),
            _ => Binding::Variable,
        };
        self.bindings.insert(name, new);
    }

    fn declare_if(&mut self, is_own: bool, name: &'a str, assign: &Assign<'a>) {
        if !is_own {
            return;
        }
        self.declare(name, assign.declared);
        if gives_string(&assign.value) {
            self.scalars.insert(name);
        }
    }

    fn declare(&mut self, name: &'a str, declared: &str) {
        if says_xpath(declared) {
            self.engines.insert(name);
        } else if matches!(declared, "str" | "bytes" | "int") {
            self.scalars.insert(name);
        }
    }
}
