//! Runs each function on what can be seen of its values, and notes the calls that take a path.
//!
//! An assignment replaces what a variable holds. After a branch, it may hold what it did before or
//! anything that the branch gave it. In a loop, what the loop assigns is unknown until it is assigned
//! again. So one pass is enough, and a context is never taken to be less than it can be.

mod calls;
mod strings;

use std::{collections::BTreeSet, rc::Rc};

use pleach_ir::Symbol;
use rustc_hash::FxHashMap;

use super::{
    Source, SourceLanguage, Wrapper,
    code::{Assign, Code, Function},
    languages::{Gives, Table},
    scope::{Binding, MUTATORS, Scope, is_self},
    value::{Origin, Prefixes, Value},
};
use crate::model::Text;

/// How many constants may rest on one another.
const MAX_CONSTANTS: usize = 100;
const TOO_FAR: &str = "this path is not checked, as it rests on a chain of more than 100 constants";

/// What a file does with paths.
#[derive(Default)]
pub(super) struct Found {
    /// Those that have queries. The code outside all functions counts as one.
    pub(super) functions: Vec<Body>,
    /// What any function tells a namespace manager.
    pub(super) bindings: Vec<(Symbol, Symbol)>,
    /// Those that it defines, and the numbers of the known ones that it gives a string.
    pub(super) wrappers: Vec<Wrapper>,
    pub(super) called: BTreeSet<usize>,
    /// The calls that a limit keeps from being checked, with words for why.
    pub(super) skipped: Vec<(std::ops::Range<usize>, &'static str)>,
}

#[derive(Default)]
pub(super) struct Body {
    pub(super) start: std::ops::Range<usize>,
    pub(super) queries: Vec<Query>,
    pub(super) bindings: Vec<(Symbol, Symbol)>,
}

#[derive(Clone)]
pub(super) struct Query {
    pub(super) string: Text,
    pub(super) has_braces: bool,
    /// It may be no path at all, or not the one that is run.
    pub(super) is_guess: bool,
    pub(super) prefixes: Prefixes,
    /// `None` is any node.
    pub(super) context: Option<Rc<[Origin]>>,
}

struct Compiled {
    query: Query,
    gives: Gives,
    is_run: bool,
}

pub(super) struct Interpreter<'c, 'a> {
    source: &'a Source,
    table: &'static Table,
    wrappers: &'a [Wrapper],
    /// Beautiful Soup has a `find` too, which takes the name of a tag.
    uses_soup: bool,
    /// Those around the code under way, outermost first.
    scopes: Vec<Rc<Scope<'c, 'a>>>,
    /// Each class of the file, with the scopes up to its own.
    classes: FxHashMap<&'a str, Vec<Rc<Scope<'c, 'a>>>>,
    /// By the address of their code.
    constants: FxHashMap<*const Code<'a>, Value>,
    /// How many constants are being worked out. Nothing is noted meanwhile.
    constant_depth: usize,
    compiled: Vec<Compiled>,
    class: Option<&'a str>,
    frame: Frame<'a>,
    found: Found,
}

/// The function under way.
#[derive(Default)]
struct Frame<'a> {
    name: Option<&'a str>,
    variables: FxHashMap<&'a str, Value>,
    /// Each assignment in the branches under way, with what it replaced.
    log: Vec<(&'a str, Value)>,
    body: Body,
}

impl<'c, 'a> Interpreter<'c, 'a> {
    pub(super) fn run(source: &'a Source, wrappers: &'a [Wrapper], code: &'c [Code<'a>]) -> Found {
        let mut this = Interpreter {
            source,
            table: source.language.table(),
            wrappers,
            uses_soup: source.text.contains("BeautifulSoup"),
            scopes: vec![Scope::new(&[], code, false).into()],
            classes: FxHashMap::default(),
            constants: FxHashMap::default(),
            constant_depth: 0,
            compiled: Vec::new(),
            class: None,
            frame: Frame::default(),
            found: Found::default(),
        };
        code.iter().for_each(|it| this.find_classes(it));
        this.sequence(code);
        // A path that is compiled and handed on may start anywhere.
        let unused = this.compiled.iter().filter(|it| !it.is_run);
        this.frame.body.queries.extend(unused.map(|it| it.query.clone()));
        this.finish(Frame::default());
        this.found
    }

    fn find_classes(&mut self, code: &'c Code<'a>) {
        match code {
            Code::Class(name, body) => {
                self.scopes.push(Scope::new(&[], body, true).into());
                self.classes.insert(name, self.scopes.clone());
                body.iter().for_each(|it| self.find_classes(it));
                self.scopes.pop();
            }
            Code::Other(all) => all.iter().for_each(|it| self.find_classes(it)),
            _ => {}
        }
    }

    /// Ends the function under way, and goes back to `outer`.
    fn finish(&mut self, outer: Frame<'a>) {
        let Frame { body, .. } = std::mem::replace(&mut self.frame, outer);
        self.found.bindings.extend_from_slice(&body.bindings);
        if !body.queries.is_empty() {
            self.found.functions.push(body);
        }
    }

    fn sequence(&mut self, all: &'c [Code<'a>]) -> Value {
        all.iter().fold(Value::Unknown, |_, code| self.value(code))
    }

    fn value(&mut self, code: &'c Code<'a>) -> Value {
        match code {
            Code::Name(name) => self.variable(name),
            Code::Null => Value::Nothing,
            Code::String(literal) => self.literal(literal),
            Code::Join(parts) => self.join(parts),
            Code::Format(both) => self.percent(both),
            Code::Member(object, name) => self.member(object, name),
            Code::Call(call) => self.call(call),
            Code::Index(list) => match self.value(list) {
                Value::Map(prefixes) => Value::Entry(prefixes),
                list => self.member_of(&list),
            },
            Code::Either(all) => all
                .iter()
                .fold(Value::Nothing, |value, it| value.or(self.branch(|this| this.value(it)))),
            Code::List(all) => Value::List(
                all.iter().fold(Value::Nothing, |all, it| all.or(self.value(it))).into(),
            ),
            Code::Map(entries) => self.map(entries),
            Code::Assign(assign) => {
                // The result of `text.find("a")` is a number.
                let is_scalar = matches!(assign.target, Code::Name(it) if self.is_scalar(it));
                let value =
                    if is_scalar { self.operand(&assign.value) } else { self.value(&assign.value) };
                self.assign(&assign.target, value.clone());
                value
            }
            Code::Function(function) => self.function(function, Value::Unknown),
            Code::Class(name, body) => {
                let known = self.classes.get(name).and_then(|it| it.last());
                let scope = known.filter(|it| std::ptr::eq(it.body, &body[..])).cloned();
                self.scopes.push(scope.unwrap_or_else(|| Scope::new(&[], body, true).into()));
                let outer = self.class.replace(name);
                self.branch(|this| this.sequence(body));
                self.class = outer;
                self.scopes.pop();
                Value::Unknown
            }
            Code::Then(all) => self.sequence(all),
            Code::Maybe(all) => {
                all.iter().fold(Value::Unknown, |_, it| self.branch(|this| this.value(it)))
            }
            Code::Loop(body) => self.repeat(None, body),
            Code::ForEach(head, body) => self.repeat(Some(head), body),
            Code::Arithmetic(all) => {
                all.iter().for_each(|it| _ = self.operand(it));
                Value::Unknown
            }
            Code::Other(all) => {
                self.sequence(all);
                Value::Unknown
            }
            Code::Unread(text) => {
                self.note_unread(text);
                Value::Unknown
            }
            Code::Number => Value::Unknown,
        }
    }

    fn variable(&mut self, name: &'a str) -> Value {
        if let Some(value) = self.frame.variables.get(name) {
            return value.clone();
        }
        let depth = self.scopes.iter().rposition(|scope| scope.binding(name).is_some());
        depth.map_or(Value::Unknown, |it| self.constant(self.scopes[..=it].to_vec(), name))
    }

    fn member(&mut self, object: &'c Code<'a>, name: &'a str) -> Value {
        let scopes = match object {
            Code::Name(own) if is_self(own) => {
                let class = self.scopes.iter().rposition(|it| it.is_class);
                class.map(|it| self.scopes[..=it].to_vec())
            }
            Code::Name(class) | Code::Member(_, class) => self.classes.get(class).cloned(),
            _ => None,
        };
        if let Some(scopes) = scopes {
            return self.constant(scopes, name);
        }
        match (self.value(object), name) {
            (list, "singleNodeValue" | "Current") => list.item(),
            _ => Value::Unknown,
        }
    }

    /// The value of a name that the last of these scopes binds just once.
    fn constant(&mut self, scopes: Vec<Rc<Scope<'c, 'a>>>, name: &str) -> Value {
        let Some(Binding::Constant(code)) = scopes.last().and_then(|it| it.binding(name)) else {
            return Value::Unknown;
        };
        if let Some(known) = self.constants.get(&(code as *const Code)) {
            return known.clone();
        }
        if self.constant_depth == MAX_CONSTANTS {
            return Value::Beyond(TOO_FAR);
        }
        // It may be defined by itself.
        self.constants.insert(code, Value::Unknown);
        let outer = (std::mem::replace(&mut self.scopes, scopes), std::mem::take(&mut self.frame));
        self.constant_depth += 1;
        let value = match self.value(code) {
            // Other code may add to it.
            Value::List(member) if !matches!(*member, Value::Strings(_) | Value::Beyond(_)) => {
                Value::Unknown
            }
            Value::Nothing => Value::Unknown,
            value => value,
        };
        self.constant_depth -= 1;
        (self.scopes, self.frame) = outer;
        self.constants.insert(code, value.clone());
        value
    }

    fn member_of(&self, list: &Value) -> Value {
        match self.source.language {
            SourceLanguage::Python | SourceLanguage::CSharp => list.member(),
            _ => list.item(),
        }
    }

    fn is_scalar(&self, name: &str) -> bool {
        let mut scopes = self.scopes.iter().rev();
        let home = scopes.find(|it| it.binding(name).is_some() || it.scalars.contains(name));
        home.is_some_and(|it| it.scalars.contains(name))
    }

    fn assign(&mut self, target: &'c Code<'a>, value: Value) {
        match (target, value) {
            (Code::Name(name), value) => self.set(name, value),
            (Code::List(both), Value::Numbered(value)) if let [number, member] = &both[..] => {
                self.assign(number, Value::Unknown);
                self.assign(member, Value::clone(&value));
            }
            // `const { select } = require("xpath")`
            (Code::Other(_), engine @ Value::Engine(_)) => {
                target.bound(&mut |name| self.set(name, engine.clone()))
            }
            _ => {
                self.value(target);
                target.bound(&mut |name| self.set(name, Value::Unknown));
            }
        }
    }

    fn set(&mut self, name: &'a str, value: Value) {
        let old = match self.frame.variables.insert(name, value) {
            Some(old) => old,
            // A field, or a variable of the function around this one, has a value from before.
            None if self.scopes.iter().rev().skip(1).any(|it| it.binding(name).is_some()) => {
                Value::Unknown
            }
            None => Value::Nothing,
        };
        self.frame.log.push((name, old));
    }

    /// Runs code that may not run, or not to its end.
    fn branch(&mut self, run: impl FnOnce(&mut Self) -> Value) -> Value {
        let start = self.frame.log.len();
        let result = run(self);
        let Frame { variables, log, .. } = &mut self.frame;
        let mut first = FxHashMap::default();
        for (name, old) in log.drain(start..) {
            // A string that is half built is not worth checking.
            let is_first = !first.contains_key(name);
            if is_first || !matches!(old, Value::Strings(_)) {
                let value = variables.entry(name).or_default();
                *value = old.clone().or(std::mem::take(value));
            }
            first.entry(name).or_insert(old);
        }
        log.extend(first);
        result
    }

    fn repeat(&mut self, head: Option<&'c Assign<'a>>, body: &'c [Code<'a>]) -> Value {
        let list = head.map(|it| (&it.target, self.value(&it.value)));
        let mut changed = Vec::new();
        for code in body {
            code.walk(&mut |part| match part {
                Code::Assign(it) | Code::ForEach(it, _) => {
                    it.target.bound(&mut |it| changed.push(it))
                }
                Code::Call(call)
                    if let Code::Member(object, method) = &call.callee
                        && let Code::Name(name) = **object
                        && matches!(
                            self.frame.variables.get(name),
                            Some(Value::List(_) | Value::NodeOrList(_))
                        )
                        && MUTATORS.contains(method) =>
                {
                    changed.push(name)
                }
                _ => {}
            });
        }
        self.branch(|this| {
            changed.into_iter().for_each(|name| this.set(name, Value::Unknown));
            if let Some((target, list)) = list {
                this.assign(target, this.member_of(&list));
            }
            this.sequence(body)
        });
        Value::Unknown
    }

    /// `first` is what a lambda's first parameter holds.
    fn function(&mut self, function: &'c Function<'a>, first: Value) -> Value {
        if self.constant_depth > 0 && function.name.is_some() {
            return Value::Unknown;
        }
        self.scopes.push(Scope::new(&function.parameters, &function.body, false).into());
        let result = if function.name.is_some() {
            let body = Body { start: function.start.clone(), ..Body::default() };
            let frame = Frame { name: function.name, body, ..Frame::default() };
            let outer = std::mem::replace(&mut self.frame, frame);
            let is_object = |it: &&Assign| matches!(it.target, Code::Name(it) if is_self(it));
            for (parameter, number) in function.parameters.iter().skip_while(is_object).zip(1..) {
                let declared = parameter.declared.to_ascii_lowercase();
                let may_be_string = declared.is_empty() || declared.contains("str");
                self.assign(&parameter.target, Value::Parameter { number, may_be_string });
            }
            self.sequence(&function.body);
            self.finish(outer);
            Value::Unknown
        } else {
            self.lambda(function, first)
        };
        self.scopes.pop();
        result
    }

    /// It may run at any later time, so it sees only the variables that are never assigned again.
    fn lambda(&mut self, function: &'c Function<'a>, mut first: Value) -> Value {
        let mut seen = FxHashMap::default();
        for code in &function.body {
            code.walk(&mut |part| {
                if let Code::Name(name) = part
                    && let Some(value) = self.frame.variables.get(name)
                    && self
                        .scopes
                        .iter()
                        .rev()
                        .find_map(|it| it.binding(name))
                        .is_some_and(Binding::is_fixed)
                {
                    seen.insert(*name, value.clone());
                }
            });
        }
        let outer = (
            std::mem::replace(&mut self.frame.variables, seen),
            std::mem::take(&mut self.frame.log),
        );
        for parameter in &function.parameters {
            self.assign(&parameter.target, std::mem::take(&mut first));
        }
        let result = self.sequence(&function.body);
        let assigned = std::mem::take(&mut self.frame.log);
        (self.frame.variables, self.frame.log) = outer;
        for (name, _) in assigned {
            let is_own = function.parameters.iter().any(|it| it.target.last_name() == Some(name));
            if !is_own && self.frame.variables.contains_key(name) {
                self.set(name, Value::Unknown);
            }
        }
        // `prefix => map[prefix]` binds what the map does.
        if let Value::Entry(prefixes) = result { Value::Map(prefixes) } else { Value::Unknown }
    }
}
