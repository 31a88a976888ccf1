//! Runs a route on a document, to see whether it fails as was suspected.

use std::{
    cell::{Cell, RefCell},
    rc::Rc,
    sync::Arc,
};

use pleach_ir::{
    Name, NodeId,
    xpath::{ExprKind, Version},
};
use pleach_xpath::{
    Document, Documents, Error, Evaluator, Expression, Focus, Host, HostFunction, Item, Result,
    Sequence, Settings, Type,
};
use rustc_hash::FxHashMap;

use super::{Code, Route, Stage};
use crate::{Fault, Misfit, User};

/// Examples are small, so what takes more steps than this is no use.
const MAX_STEPS: u64 = 200_000;
const MAX_STAGES: usize = 10_000;
/// The code of the error for what only the host language could work out.
const UNKNOWN: &str = "unknown";

/// How a document fails.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// Such as `XPTY0004`.
    pub code: String,
    /// The context node of the last expression, as a path like `/a[1]/b[2]`.
    pub context: Option<String>,
}

/// The host of a run.
#[derive(Default)]
struct Bindings<'a> {
    /// `None` for one whose value is not known.
    variables: RefCell<Vec<(Name, Option<Sequence<'a>>)>>,
    current: RefCell<Option<Item<'a>>>,
}

struct Run<'r, 'a> {
    route: &'r Route,
    compiled: &'a FxHashMap<&'r Code, Expression>,
    evaluator: Evaluator<'a>,
    bindings: Rc<Bindings<'a>>,
    fuel: Cell<usize>,
}

impl Route {
    /// How the misfit of the part with this id shows on the document, if it does.
    pub fn confirm<T: pleach_xml::Tree>(
        &self,
        part: NodeId,
        misfit: &Misfit,
        tree: &T,
    ) -> Option<Failure> {
        let (inner, operand) = self.end.stages_to(part)?;
        let operand = self.end.part(operand);
        let stages = self.stages.iter().chain(&inner).flat_map(Stage::codes);
        let codes = self.globals.iter().map(|it| &it.1).chain(stages).chain([&self.end, &operand]);
        let compiled = codes.filter_map(|code| Some((code, compile(code)?))).collect();
        let (document, documents) = (Document::new(tree), Documents::default());
        let bindings = Rc::new(Bindings::default());
        let evaluator = Evaluator::new(bindings.clone(), &documents);
        evaluator.limit_steps(MAX_STEPS);
        let run =
            Run { route: self, compiled: &compiled, evaluator, bindings, fuel: MAX_STAGES.into() };
        let root = Focus::on(document.root());
        for (name, code) in &self.globals {
            run.bind(name, run.value(code, &root).ok());
        }
        run.follow(&self.stages, &root, &|focus| {
            let code = run.failure(misfit, part, focus)?;
            // The place fails, and this sees to it that the reason is the suspected one.
            run.follow(
                &inner,
                focus,
                &|focus| match (&misfit.fault, run.value(&operand, focus)) {
                    (Fault::TooMany, Ok(value)) => {
                        (value.atomized().map_or(0, |it| it.len()) > 1).then_some(())
                    }
                    (Fault::Missing, Ok(value)) => value.is_empty().then_some(()),
                    (Fault::TooMany | Fault::Missing, Err(_)) => None,
                    _ => Some(()),
                },
            )?;
            Some(Failure {
                code,
                context: focus.item.as_ref().and_then(Item::as_node).map(|it| it.location()),
            })
        })
    }
}

impl<'a> Run<'_, 'a> {
    /// The first thing that `end` gives, on any way through the stages.
    fn follow<R>(
        &self,
        stages: &[Stage],
        focus: &Focus<'a>,
        end: &dyn Fn(&Focus<'a>) -> Option<R>,
    ) -> Option<R> {
        self.fuel.set(self.fuel.get().checked_sub(1)?);
        let Some((stage, rest)) = stages.split_first() else { return end(focus) };
        let with = |name: &Name, value| {
            self.bind(name, value);
            let found = self.follow(rest, focus, end);
            self.bindings.variables.borrow_mut().pop();
            found
        };
        match stage {
            Stage::Each(code) => {
                let all = self.value(code, focus).ok()?;
                all.iter().zip(1..).find_map(|(item, position)| {
                    self.follow(
                        rest,
                        &Focus { item: Some(item.clone()), position, size: all.len() },
                        end,
                    )
                })
            }
            Stage::Holds(code, truth)
                if self.value(code, focus).ok()?.boolean().ok()? == *truth =>
            {
                self.follow(rest, focus, end)
            }
            Stage::Holds(..) => None,
            Stage::Let(name, code) => {
                with(name, code.as_ref().and_then(|it| self.value(it, focus).ok()))
            }
            Stage::For(name, code) => self
                .value(code, focus)
                .ok()?
                .iter()
                .find_map(|item| with(name, Some(item.clone().into()))),
            Stage::Call(arguments) => {
                let mut own = self.bindings.variables.borrow()[..self.route.globals.len()].to_vec();
                for (name, code) in arguments {
                    own.push((
                        name.clone(),
                        code.as_ref().and_then(|it| self.value(it, focus).ok()),
                    ));
                }
                let callers = self.bindings.variables.replace(own);
                let found = self.follow(rest, focus, end);
                self.bindings.variables.replace(callers);
                found
            }
        }
    }

    /// The code of the error that the last expression raises at the misfit's place.
    fn failure(&self, misfit: &Misfit, part: NodeId, focus: &Focus<'a>) -> Option<String> {
        let end = &self.route.end;
        match (self.unconverted(end, focus), &misfit.user) {
            (Ok(value), User::SortKey) => {
                (value.atomized().ok()?.len() > 1).then(|| "XTTE1020".to_owned())
            }
            (Ok(value), User::Declaration) if part == end.tree.root.id => {
                converted(end, value).err().map(|it| it.code_name())
            }
            (Ok(_), _) => None,
            (Err(error), _) => {
                // The evaluator places the error of a test at what asks for its truth.
                // A count is confirmed by itself, so an error just before it in the expression will do too.
                let is_here = [misfit.at, part].contains(&error.at)
                    || matches!(misfit.fault, Fault::TooMany | Fault::Missing)
                    || misfit.at == NodeId::NONE
                    || misfit.user == User::Test;
                let is_about_type =
                    ["XPTY", "FORG"].iter().any(|it| error.code.local.starts_with(it))
                        && &*error.code.local != "FORG0001";
                (is_here && is_about_type).then(|| error.code_name())
            }
        }
    }

    fn bind(&self, name: &Name, value: Option<Sequence<'a>>) {
        self.bindings.variables.borrow_mut().push((name.clone(), value));
    }

    fn value(&self, code: &Code, focus: &Focus<'a>) -> Result<Sequence<'a>> {
        converted(code, self.unconverted(code, focus)?)
    }

    fn unconverted(&self, code: &Code, focus: &Focus<'a>) -> Result<Sequence<'a>> {
        self.bindings.current.replace(focus.item.clone());
        self.evaluator.evaluate(self.compiled.get(code).ok_or_else(unknown)?, focus)
    }
}

impl<'a> Host<'a> for Bindings<'a> {
    fn variable(&self, name: &Name, _: &Evaluator<'a>) -> Result<Sequence<'a>> {
        self.variables
            .borrow()
            .iter()
            .rfind(|it| it.0 == *name)
            .and_then(|it| it.1.clone())
            .ok_or_else(unknown)
    }

    fn call(
        &self,
        name: &Name,
        _: &[Sequence<'a>],
        _: &Focus<'a>,
        _: &Evaluator<'a>,
    ) -> Result<Sequence<'a>> {
        let current = self.current.borrow().clone().filter(|_| &*name.local == "current");
        current.map(Sequence::from).ok_or_else(unknown)
    }
}

fn unknown() -> Error {
    Error::new(UNKNOWN, "only the host language can work this out")
}

fn converted<'a>(code: &Code, value: Sequence<'a>) -> Result<Sequence<'a>> {
    match code.declared.as_ref().map(Type::new) {
        Some(declared) => declared.map_err(|_| unknown())?.coerce(value, &String::new),
        None => Ok(value),
    }
}

fn compile(code: &Code) -> Option<Expression> {
    let mut functions = Vec::new();
    code.tree.root.walk(&mut |part| {
        if let ExprKind::Call { name, arguments, .. } = &part.kind
            && pleach_ir::Signature::find(name)
                .is_none_or(|it| it.library != pleach_ir::Library::XPath)
        {
            functions.push(HostFunction {
                name: name.clone(),
                arity: arguments.len(),
                uses_focus: true,
                is_pure: false,
            });
        }
    });
    let is_compatible = matches!(code.tree.version, Version::XPath1 | Version::Pleach);
    let settings = Settings {
        namespaces: (*code.namespaces).clone(),
        is_compatible,
        functions,
        ..Settings::default()
    };
    // A processor of a later version runs the same stylesheet.
    let tree = pleach_ir::xpath::Tree {
        version: code.tree.version.max(Version::XPath31),
        root: code.tree.root.clone(),
    };
    Expression::new(&tree, Arc::new(settings), &|_| true).ok()
}
