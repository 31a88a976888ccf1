//! The calls that take a path, bind prefixes, or hand on the members of a list.

use std::rc::Rc;

use super::{
    Compiled, Interpreter, Query,
    strings::{concatenate, known},
};
use crate::{
    model::Text,
    programs::{
        Wrapper,
        code::{Call, Code},
        languages::{Api, Gives, Needs, Start},
        literal::HOLE,
        path::may_be_element_path,
        scope::{MUTATORS, gives_string, says_xpath},
        value::{Origin, Prefixes, Value},
    },
};

/// Methods that give one member of a list.
const TAKE_ONE: &str = "item Item get pop next iterateNext snapshotItem at find First FirstOrDefault \
    Single SingleOrDefault Last LastOrDefault ElementAt getFirst";
/// Functions and methods that give a list of some of the members of another.
const KEEP_SOME: &str = "list tuple iter reversed sorted from filter slice stream iterator Cast OfType \
    Where ToList ToArray AsEnumerable Skip Take OrderBy asList";
/// Methods that call a function on each member.
const VISIT_EACH: &str = "forEach map flatMap filter find some every ForEach Select SelectMany Where \
    Any All First FirstOrDefault OrderBy anyMatch";
/// Methods that run a compiled path on their first argument.
const RUN_ON_ARGUMENT: &str = "evaluate evaluateExpression selectNodes selectSingleNode valueOf";
/// Methods that bind a prefix to a URI, or all those of a map.
const BIND: &str =
    "AddNamespace addNamespace bindNamespaceUri setNamespaceURIs setXPathNamespaceURIs";
/// What they give takes paths.
const MAKE_ENGINE: &str = "newXPath CreateNavigator useNamespaces";

fn is_among(name: &str, words: &str) -> bool {
    !name.is_empty() && words.split(' ').any(|it| it == name)
}

/// A call with the values of its parts.
struct Site<'c, 'a> {
    call: &'c Call<'a>,
    name: &'a str,
    /// What stands before the dot. Without a dot, the value is that of the function's name.
    owner: Option<&'c Code<'a>>,
    object: Value,
    values: Vec<Value>,
}

impl Site<'_, '_> {
    /// The numbers count from 1, and 0 is the object.
    fn argument(&self, number: usize) -> &Value {
        match number.checked_sub(1) {
            Some(index) => self.values.get(index).unwrap_or(&Value::Unknown),
            None => &self.object,
        }
    }

    fn prefixes(&self, number: Option<usize>) -> Prefixes {
        let named = self.call.arguments.iter().position(|it| it.name == Some("namespaces"));
        match (named.map(|it| it + 1).or(number).map(|it| self.argument(it)), &self.object) {
            (Some(Value::Map(prefixes)), _) | (_, Value::Engine(prefixes)) => prefixes.clone(),
            _ => Prefixes::default(),
        }
    }
}

impl<'c, 'a> Interpreter<'c, 'a> {
    /// The value of something that is used as a number or a string, and so is no element.
    pub(super) fn operand(&mut self, code: &'c Code<'a>) -> Value {
        match code {
            Code::Call(call) if call.callee.last_name() == Some("find") => {
                self.site(call);
                Value::Unknown
            }
            _ => self.value(code),
        }
    }

    fn site(&mut self, call: &'c Call<'a>) -> Site<'c, 'a> {
        let (owner, name) = match &call.callee {
            Code::Member(owner, name) => (Some(&**owner), *name),
            Code::Name(name) => (None, *name),
            _ => (None, ""),
        };
        let object = self.value(owner.unwrap_or(&call.callee));
        let mut values = Vec::new();
        for argument in &call.arguments {
            values.push(match &argument.value {
                Code::Function(lambda) if is_among(name, VISIT_EACH) => {
                    self.function(lambda, object.item())
                }
                other => self.value(other),
            });
        }
        Site { call, name, owner, object, values }
    }

    pub(super) fn call(&mut self, call: &'c Call<'a>) -> Value {
        let mut site = self.site(call);
        // `self.titles(node)` calls what the field holds.
        if let Some(owner @ Code::Name(_)) = site.owner
            && site.object == Value::Unknown
            && let field @ (Value::Compiled(_) | Value::Engine(_)) = self.member(owner, site.name)
        {
            (site.owner, site.object) = (None, field);
        }
        let owner = site.owner.map(|it| it.last_name().unwrap_or_default());
        if let Some(number) = self.wrappers.iter().position(|it| it.is_called(owner, site.name)) {
            let wrapper = &self.wrappers[number];
            if let Value::Strings(_) = site.argument(wrapper.path) {
                self.found.called.insert(number);
            }
            return self.wrapped(&site, wrapper);
        }
        if let Value::Compiled(paths) = &site.object
            && (site.owner.is_none() || is_among(site.name, RUN_ON_ARGUMENT))
        {
            return self.run_compiled(paths, site.argument(1));
        }
        let mut apis = self.table.calls.iter().filter(|it| is_among(site.name, it.names));
        if let Some(api) = apis.find(|it| self.fits(&site, it)) {
            return self.library(&site, api);
        }
        if let (None, Value::Engine(prefixes), 2..) = (site.owner, &site.object, site.values.len())
        {
            self.note_limit(&site, site.argument(1));
            let all = queries(site.argument(1), prefixes, false);
            return self.ask(all, site.argument(2), Gives::NodeOrList);
        }
        self.plain(&site)
    }

    fn fits(&self, site: &Site, api: &Api) -> bool {
        let owner = site.owner.and_then(Code::last_name);
        let is_engine = || {
            let name = owner.unwrap_or(site.name);
            matches!(site.object, Value::Engine(_) | Value::Node(_))
                || says_xpath(name)
                || self.scopes.iter().any(|it| it.engines.contains(name))
        };
        match api.needs {
            Needs::Nothing => true,
            Needs::Engine => is_engine(),
            Needs::Dom => site.values.len() > 2 || is_engine() || owner == Some("document"),
            Needs::Library(word) => {
                owner.is_some_and(|it| !it.starts_with(char::is_uppercase))
                    && self.source.text.contains(word)
            }
            Needs::Element if site.object.origins().is_some() => true,
            Needs::Element => {
                let is_string = |it: &Code| {
                    gives_string(it) || matches!(it, Code::Name(it) if self.is_scalar(it))
                };
                let is_path = |all: &[Text]| all.iter().all(|it| may_be_element_path(it.as_str()));
                site.owner.is_some_and(|it| !is_string(it))
                    && matches!(
                        site.object,
                        Value::Unknown | Value::Parameter { .. } | Value::Nothing
                    )
                    && !site.call.arguments.iter().any(|it| matches!(it.value, Code::Number))
                    && !matches!(site.argument(1), Value::Strings(all) if !is_path(all))
                    && !self.uses_soup
            }
        }
    }

    fn library(&mut self, site: &Site, api: &Api) -> Value {
        let context = match api.start {
            Start::Object => site.argument(0),
            Start::Argument => site.argument(2),
            Start::Later => &Value::Unknown,
        };
        if let Value::Compiled(paths) = site.argument(1) {
            return self.run_compiled(paths, context);
        }
        // Any parameter may be looked for in a string.
        if api.needs != Needs::Element || site.name != "find" || site.values.len() > 1 {
            self.note_wrapper(site.argument(1), context);
        }
        // Many strings that are looked for with `find` are more likely words than paths.
        if api.needs != Needs::Element || site.name != "find" || context.origins().is_some() {
            self.note_limit(site, site.argument(1));
        }
        let mut all = queries(site.argument(1), &site.prefixes(api.namespaces), api.has_braces);
        for query in &mut all {
            query.is_guess |= api.needs == Needs::Element;
        }
        if api.start != Start::Later {
            return self.ask(all, context, api.gives);
        }
        let mut numbers = Vec::new();
        for query in all {
            // A constant is worked out again for those who use it.
            let known = self.compiled.iter().position(|it| it.query.string == query.string);
            numbers.push(known.unwrap_or(self.compiled.len()));
            self.compiled.extend(known.is_none().then_some(Compiled {
                query,
                gives: api.gives,
                is_run: false,
            }));
        }
        if numbers.is_empty() { Value::Unknown } else { Value::Compiled(numbers.into()) }
    }

    fn wrapped(&mut self, site: &Site, wrapper: &Wrapper) -> Value {
        let context = wrapper.context.map_or(&Value::Unknown, |it| site.argument(it));
        let mut path = site.argument(wrapper.path).clone();
        self.note_limit(site, &path);
        match (&wrapper.before, &path) {
            (Some(before), Value::Strings(all)) => {
                let mut start = all[0].slice(0..0);
                start.push_made_up(before, start.whole().range);
                path = concatenate(&[Value::string(start), path]);
            }
            (Some(_), _) => {}
            (None, _) => self.note_wrapper(&path, context),
        }
        let map = site.values.iter().position(|it| matches!(it, Value::Map(_)));
        let prefixes = site.prefixes(map.map(|it| it + 1));
        let has_braces = self.table.calls.iter().any(|it| it.has_braces);
        self.ask(queries(&path, &prefixes, has_braces), context, Gives::NodeOrList)
    }

    fn run_compiled(&mut self, paths: &[usize], context: &Value) -> Value {
        for &number in paths {
            self.compiled[number].is_run |= self.constant_depth == 0;
        }
        let all = paths.iter().map(|&it| self.compiled[it].query.clone()).collect();
        self.ask(all, context, self.compiled[paths[0]].gives)
    }

    /// Notes that one of these is run, and gives its results.
    fn ask(&mut self, all: Vec<Query>, context: &Value, gives: Gives) -> Value {
        if all.is_empty() || self.constant_depth > 0 {
            return Value::Unknown;
        }
        let queries = &mut self.frame.body.queries;
        let numbers = queries.len()..queries.len() + all.len();
        let origins: Rc<[Origin]> =
            numbers.map(|query| Origin { query, is_child: false }).collect();
        queries.extend(all.into_iter().map(|it| Query { context: context.origins(), ..it }));
        Value::results(origins, gives)
    }

    /// A function that hands a parameter on as a path takes a path itself.
    fn note_wrapper(&mut self, path: &Value, context: &Value) {
        if let (Some(name), &Value::Parameter { number: path, may_be_string: true }) =
            (self.frame.name, path)
        {
            let context =
                if let Value::Parameter { number, .. } = context { Some(*number) } else { None };
            // A plain word, such as `query`, is the name of many other methods too.
            let class = self.class.filter(|_| name.chars().all(|it| it.is_ascii_lowercase()));
            let name = class.map_or(name.to_owned(), |class| format!("{class}.{name}"));
            self.found.wrappers.push(Wrapper { name: name.into(), path, context, before: None });
        }
    }

    fn note_limit(&mut self, site: &Site, path: &Value) {
        if let Value::Beyond(why) = path {
            self.skip(site.name, why);
        }
    }

    /// Generated code may nest deeply, which matters only if it names a function that takes a path.
    pub(super) fn note_unread(&mut self, text: &str) {
        let takes_path = |word: &&str| {
            self.table.calls.iter().any(|it| is_among(word, it.names))
                || self.wrappers.iter().any(|it| it.is_called(None, word))
        };
        if let Some(name) =
            text.split(|it: char| !it.is_alphanumeric() && it != '_').find(takes_path)
        {
            self.skip(
                name,
                "this is not checked, as the code around it nests more than 1,000 deep",
            );
        }
    }

    /// `name` is a slice of the source, unless the function has none.
    fn skip(&mut self, name: &str, why: &'static str) {
        if !name.is_empty() {
            let start = name.as_ptr().addr() - self.source.text.as_ptr().addr();
            self.found.skipped.push((start..start + name.len(), why));
        }
    }

    /// A call that takes no path.
    fn plain(&mut self, site: &Site<'c, 'a>) -> Value {
        let (name, object, first) = (site.name, &site.object, site.argument(1));
        let pairs = || {
            site.values
                .chunks_exact(2)
                .filter_map(|it| Some((known(&it[0])?.into(), known(&it[1])?.into())))
        };
        let is_list = |it: &Value| matches!(it, Value::List(_) | Value::NodeOrList(_));
        match name {
            "format" | "Format" | "formatted" => {
                self.format(object, &site.call.arguments, &site.values)
            }
            "concat" if site.owner.is_some() => {
                concatenate(&[std::slice::from_ref(object), &site.values].concat())
            }
            "enumerate" => Value::List(Value::Numbered(first.member().into()).into()),
            "next" if site.owner.is_none() => {
                first.item().or(site.values.get(1).cloned().unwrap_or(Value::Nothing))
            }
            "of" | "singletonMap" if site.owner.and_then(Code::last_name) != Some("List") => {
                Value::Map(pairs().collect())
            }
            "dict" => {
                let named = site.call.arguments.iter().zip(&site.values);
                Value::Map(
                    named
                        .filter_map(|(it, value)| Some((it.name?.into(), known(value)?.into())))
                        .collect(),
                )
            }
            "require" if known(first).is_some_and(says_xpath) => Value::Engine(Prefixes::default()),
            _ if is_among(name, MAKE_ENGINE) => Value::Engine(site.prefixes(Some(1))),
            _ if is_among(name, BIND) => {
                let all = site.prefixes(Some(1));
                self.frame
                    .body
                    .bindings
                    .extend(all.iter().cloned().chain(pairs()).filter(|it| !it.0.is_empty()));
                Value::Unknown
            }
            _ if MUTATORS.contains(&name)
                && let Some(Code::Name(variable)) = site.owner =>
            {
                if is_list(object) {
                    self.set(variable, Value::Unknown);
                } else if let Some(pair) = pairs().next()
                    && self.frame.variables.contains_key(variable)
                {
                    let earlier = if let Value::Map(it) = object { &it[..] } else { &[] };
                    let all = earlier.iter().cloned().chain([pair]).take(MAX_ENTRIES);
                    self.set(variable, Value::Map(all.collect()));
                }
                Value::Unknown
            }
            // A node has a `get` too, for its attributes.
            _ if is_among(name, TAKE_ONE) && !site.values.iter().any(|it| it.text().is_some()) => {
                object.item()
            }
            _ if is_among(name, KEEP_SOME) => {
                let list = if is_list(object) && site.owner.is_some() { object } else { first };
                // An element's `iter` goes through all that lies below it.
                if name == "iter" && site.owner.is_some() {
                    Value::Unknown
                } else {
                    Value::List(list.member().into())
                }
            }
            _ => Value::Unknown,
        }
    }
}

/// A larger map holds no prefixes.
const MAX_ENTRIES: usize = 100;

fn queries(path: &Value, prefixes: &Prefixes, has_braces: bool) -> Vec<Query> {
    let Value::Strings(all) = path else { return Vec::new() };
    let query = |string: &Text| Query {
        string: string.clone(),
        has_braces,
        is_guess: all.len() > 1 || string.as_str().contains(HOLE),
        prefixes: prefixes.clone(),
        context: None,
    };
    all.iter().map(query).collect()
}
