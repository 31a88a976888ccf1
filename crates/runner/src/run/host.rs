//! Variables and functions, as the evaluator asks for them.

use std::{
    cell::{Cell, OnceCell, RefCell},
    rc::Rc,
};

use pleach_embedded::rules::{Function, Owner, SourceId, Variable};
use pleach_ir::Name;
use pleach_xpath::{
    Atomic, Document, Documents, Error, Evaluator, Files, Focus, Host, Item, Node, Sequence, Text,
};

use super::{Findings, Result, Run, keys::Keys, matching::Matches};
use crate::{
    Rules, Shelf,
    compile::{Builtin, REFUSED, Stop, is_available, refusal},
};

const XSLT: &str = "http://www.w3.org/1999/XSL/Transform";

pub(super) struct State<'a> {
    pub(super) rules: &'a Rules,
    pub(super) shelf: &'a Shelf,
    pub(super) files: &'a Files,
    pub(super) made: &'a Documents,
    pub(super) root: Node<'a>,
    pub(super) phase: Cell<Option<usize>>,
    /// The expression that is being evaluated.
    pub(super) scope: RefCell<Option<(SourceId, Scope<'a>)>>,
    /// Each one's value, and whether it has been asked for.
    pub(super) globals: Vec<(OnceCell<Result<Sequence<'a>>>, Cell<bool>)>,
    /// The evaluator's errors have no room for a place in the rule set, so that waits here.
    pub(super) last_stop: RefCell<Option<Stop>>,
    pub(super) matches: Matches<'a>,
    pub(super) keys: Keys<'a>,
    pub(super) findings: RefCell<Findings>,
}

/// What an instruction runs with. The focus is also what `current()` gives.
#[derive(Clone, Default)]
pub(super) struct Scope<'a> {
    pub(super) focus: Focus<'a>,
    /// What `regex-group()` gives.
    pub(super) groups: Option<Rc<[Text<'a>]>>,
    locals: Option<Rc<Local<'a>>>,
}

/// It is evaluated when it is first used. Rule sets rely on that: their variables often fail on
/// nodes for which no test needs them.
struct Local<'a> {
    variable: &'a Variable,
    value: OnceCell<Result<Sequence<'a>>>,
    outer: Scope<'a>,
}

impl<'a> Scope<'a> {
    pub(super) fn at(node: Node<'a>) -> Scope<'a> {
        Scope { focus: Focus::on(node), ..Scope::default() }
    }

    pub(super) fn with_focus(&self, focus: Focus<'a>) -> Scope<'a> {
        Scope { focus, ..self.clone() }
    }

    pub(super) fn with(&self, variable: &'a Variable, value: Option<Sequence<'a>>) -> Scope<'a> {
        let value = value.map_or_else(OnceCell::new, |it| Ok(it).into());
        Scope {
            locals: Some(Rc::new(Local { variable, value, outer: self.clone() })),
            ..self.clone()
        }
    }
}

impl<'a> State<'a> {
    /// Answers the evaluator on behalf of the expression that is running.
    fn answer(
        &self,
        evaluator: &Evaluator<'a>,
        work: impl FnOnce(Run<'_, 'a>, SourceId, &Scope<'a>) -> Result<Sequence<'a>>,
    ) -> Result<Sequence<'a>, Error> {
        let (id, scope) = self.scope.borrow().clone().expect("an expression is running");
        work(Run { rules: self.rules, state: self, evaluator }, id, &scope).map_err(|stop| {
            self.last_stop.replace(Some(stop.clone()));
            stop.0
        })
    }
}

impl<'a> Host<'a> for State<'a> {
    fn variable(&self, name: &Name, evaluator: &Evaluator<'a>) -> Result<Sequence<'a>, Error> {
        self.answer(evaluator, |run, id, scope| {
            let mut locals =
                std::iter::successors(scope.locals.as_ref(), |it| it.outer.locals.as_ref());
            match locals.find(|it| it.variable.name == *name) {
                Some(it) => it.value.get_or_init(|| run.value_of(it.variable, &it.outer)).clone(),
                None => run.global(name, id),
            }
        })
    }

    fn call(
        &self,
        name: &Name,
        arguments: &[Sequence<'a>],
        focus: &Focus<'a>,
        evaluator: &Evaluator<'a>,
    ) -> Result<Sequence<'a>, Error> {
        let mut own = self.rules.functions.get(name).into_iter().flatten();
        let model = &self.rules.model;
        if let Some(&index) =
            own.find(|&&it| model.functions[it].parameters.len() == arguments.len())
        {
            return self
                .answer(evaluator, |run, _, _| run.call(&model.functions[index], arguments));
        }
        let (id, scope) = self.scope.borrow().clone().expect("an expression is running");
        let (run, context) =
            (Run { rules: self.rules, state: self, evaluator }, &model.source(id).context);
        let first = |index: usize| arguments.get(index).and_then(|it| it.first());
        let string =
            |index| first(index).map(Item::string).transpose().map(Option::unwrap_or_default);
        let number = |index| string(index).map(|it| it.parse::<usize>().ok());
        let Some(builtin) = Builtin::find(name) else {
            return Err(Error::new(REFUSED, refusal(name, &context.namespaces)));
        };
        Ok(match builtin {
            Builtin::Current => scope.focus.item()?.clone().into(),
            Builtin::Document => {
                let base = first(1).and_then(Item::as_node).and_then(Node::base_uri);
                let own = base.is_none().then(|| self.rules.base_uri(id));
                run.documents(&arguments[0], base, own)?.into_iter().collect()
            }
            Builtin::Key => {
                let top = first(2)
                    .and_then(Item::as_node)
                    .map_or_else(|| focus.node().map(Node::root), Ok)?;
                let name = context.expand(&string(0)?);
                return self.answer(evaluator, |run, id, _| run.key(&name, &arguments[1], top, id));
            }
            Builtin::RegexGroup => {
                let group = number(0)?.and_then(|it| scope.groups.as_ref()?.get(it).cloned());
                group.unwrap_or_default().into()
            }
            Builtin::SystemProperty => {
                system_property(&string(0)?, context.expand(&string(0)?)).into()
            }
            Builtin::FunctionAvailable => {
                let mut wanted = context.expand(&string(0)?);
                if wanted.namespace.is_empty() {
                    wanted.namespace = pleach_ir::FUNCTIONS_NAMESPACE.into();
                }
                is_available(model, &wanted, number(1)?).into()
            }
            Builtin::NodeSet => arguments[0].clone(),
        })
    }

    fn files(&self) -> Option<&Files> {
        Some(self.files)
    }

    fn load(&self, uri: &str) -> Result<Document<'static>, Error> {
        self.shelf.load(uri, self.files)
    }
}

fn system_property(written: &str, name: Name) -> &'static str {
    let local = written.strip_prefix("xsl:").or((&*name.namespace == XSLT).then_some(&name.local));
    match local {
        Some("version") => "3.0",
        Some("vendor" | "product-name") => "Pleach",
        Some("product-version") => env!("CARGO_PKG_VERSION"),
        _ => "",
    }
}

impl<'a> Run<'_, 'a> {
    /// A pattern sees its own variables first, then the phase's, the schema's and other patterns'.
    fn global(self, name: &Name, user: SourceId) -> Result<Sequence<'a>> {
        if let Some(given) = self.rules.given.get(name) {
            return Ok(Atomic::untyped(given.as_str()).into());
        }
        let (model, phase) = (&self.rules.model, self.state.phase.get());
        let rank = |&index: &usize| match model.globals[index].0 {
            owner if owner != Owner::Schema && owner == model.source(user).owner => {
                Some((0, index))
            }
            Owner::Phase(own) => (Some(own) == phase).then_some((1, index)),
            Owner::Schema => Some((2, index)),
            Owner::Pattern(_) => Some((3, index)),
        };
        let Some((_, index)) =
            self.rules.globals.get(name).into_iter().flatten().filter_map(rank).min()
        else {
            return Err(
                self.stop(Error::new("XPST0008", format!("this phase has no `${name}`")), user)
            );
        };
        let ((value, is_asked), variable) = (&self.state.globals[index], &model.globals[index].1);
        if value.get().is_none() && is_asked.replace(true) {
            let error = Error::new("XTDE0640", format!("`${name}` depends on itself"));
            return Err(Stop(error, variable.place.clone()));
        }
        value.get_or_init(|| self.value_of(variable, &Scope::at(self.state.root))).clone()
    }

    fn value_of(self, variable: &'a Variable, scope: &Scope<'a>) -> Result<Sequence<'a>> {
        self.value(&variable.body, variable.declared, scope, &|| {
            format!("`${}`", variable.name.local)
        })
    }

    fn call(self, function: &'a Function, arguments: &[Sequence<'a>]) -> Result<Sequence<'a>> {
        let (mut scope, name) = (Scope::default(), &function.name.local);
        for (parameter, argument) in function.parameters.iter().zip(arguments) {
            let role = || format!("`${}` of `{name}`", parameter.name.local);
            scope = scope
                .with(parameter, Some(self.convert(argument.clone(), parameter.declared, &role)?));
        }
        self.value(&function.body, function.declared, &scope, &|| format!("the result of `{name}`"))
    }

    /// XSLT's `document()`. A URI counts from `base`, or else from its node, or else from `fallback`.
    pub(super) fn documents(
        self,
        uris: &Sequence<'a>,
        base: Option<String>,
        fallback: Option<String>,
    ) -> Result<Vec<Node<'a>>, Error> {
        let mut all = Vec::new();
        for item in uris.iter() {
            let base =
                base.clone().or_else(|| item.as_node()?.base_uri()).or_else(|| fallback.clone());
            let written = item.string()?;
            let (file, id) =
                written.split_once('#').map_or((&*written, None), |it| (it.0, Some(it.1)));
            let root = self.evaluator.document(file.trim(), base.as_deref())?;
            all.extend(id.map_or(Some(root), |id| root.element_by_id(id)));
        }
        all.sort();
        all.dedup();
        Ok(all)
    }
}
