//! The sequence types of one item's expressions, and what can go wrong with their values.
//!
//! These types take no part in the fixpoint. Their nodes come from the solution, and the rest crosses
//! from item to item through [`Neighbours`], which looks only a few calls deep.

mod assertions;
mod body;
mod route;
mod sets;
mod site;

use pleach_embedded::{ExprId, Instruction, ItemKind};
use pleach_ir::{Name, NodeId, xpath::SequenceType};
use pleach_values::{FindingKind, Type};

pub use self::sets::{Declarations, InputKinds, Sets};
use super::{Analysis, Application, Suspect};
use crate::{code::Routine, nodes::ItemId};

/// What one item needs to know of the others.
pub trait Neighbours {
    fn declarations(&self) -> &Declarations;

    fn interface(&self, item: ItemId) -> &Interface;

    /// What is inferred of another item, unless that is too many calls away.
    fn typed(&self, item: ItemId) -> Option<&Typed>;

    /// The items that call a template or a function, apply a mode, or pass a parameter.
    /// `None` if they are too many calls away.
    fn callers(&self, target: &Target) -> Option<&[ItemId]>;

    fn applications(&self, item: ItemId) -> &[Application];

    fn routine(&self, item: ItemId) -> &Routine;
}

/// What an item declares.
#[derive(Debug, PartialEq)]
pub struct Interface {
    parameters: Vec<Option<SequenceType>>,
    result: Option<SequenceType>,
    /// It is a global variable that holds one temporary tree.
    is_tree: bool,
}

/// What is inferred of an item. It holds no places, so most edits leave it as it is.
#[derive(Debug, PartialEq)]
pub struct Typed {
    result: Type,
    calls: Vec<Call>,
}

/// The type of each part of each expression, and of each variable.
pub type Types = (Vec<((ExprId, NodeId), Type)>, Vec<Option<Type>>);

#[derive(Debug, PartialEq)]
pub struct Call {
    target: Target,
    /// A function's have no names.
    arguments: Vec<(Option<Name>, Type)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    Template(Name),
    Function(Name, usize),
    /// Any template with a parameter of this name, which is a tunnel parameter or is not.
    Parameter(Name, bool),
    /// The template rules of this mode, or of whichever is current.
    Mode(Option<Name>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct ValueSuspect {
    pub expression: ExprId,
    /// [`NodeId::NONE`] if it is about a whole body, whose `as` is then the expression.
    pub part: NodeId,
    pub fault: ValueFault,
    /// The type that the expression's value is converted to.
    pub declared: Option<SequenceType>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ValueFault {
    Typed(FindingKind),
    /// By the schema, this test of a branch never holds.
    NeverTaken,
    AlwaysFails {
        is_assumed: bool,
    },
    /// It takes the exact engine to say whether this assertion can hold.
    MayAlwaysFail,
    /// This dead step keeps the assertion from ever failing, and its name lies nearby.
    NeverFails,
    /// An absolute path, which passes through the rule's context at this step, before these.
    ThroughContext {
        step: NodeId,
        rest: NodeId,
    },
}

impl Analysis<'_> {
    pub(super) fn value_suspects(
        &self,
        neighbours: &dyn Neighbours,
        dead: &[Suspect],
    ) -> Vec<ValueSuspect> {
        let mut walker = body::Walker::new(self, neighbours, body::Purpose::Check(dead));
        walker.run();
        // A hint would only distract from a dead step in the same expression.
        walker.suspects.retain(|own| {
            !matches!(&own.fault, ValueFault::Typed(kind) if kind.is_hint())
                || !dead.iter().any(|it| it.expression == own.expression && it.dead().is_some())
        });
        walker.suspects
    }

    /// What other items can learn from this one.
    pub fn typed(&self, neighbours: &dyn Neighbours) -> Typed {
        let mut walker = body::Walker::new(self, neighbours, body::Purpose::Summary);
        Typed { result: walker.run().detached(), calls: walker.into_calls() }
    }

    /// For hover and inlay hints.
    pub fn types(&self, neighbours: &dyn Neighbours) -> Types {
        let mut walker = body::Walker::new(self, neighbours, body::Purpose::Display);
        walker.run();
        walker.into_types()
    }
}

impl Routine {
    pub fn interface(&self) -> Interface {
        let mut interface = Interface {
            parameters: vec![None; self.signature.parameters.len()],
            result: self.declared(self.signature.result).cloned(),
            is_tree: false,
        };
        for instruction in &self.body {
            let Instruction::Let(id, binding) = instruction else { continue };
            let (variable, declared) =
                (&self.variables[id.index()], self.declared(binding.declared).cloned());
            if matches!(&self.signature.kind, ItemKind::Global(name) if *name == variable.name) {
                interface.is_tree = variable.is_settled() && body::is_tree(binding);
                interface.result = declared;
            } else if let Some(index) =
                self.signature.parameters.iter().position(|it| it.name == variable.name)
            {
                interface.parameters[index] = declared;
            }
        }
        interface
    }

    /// What it calls, and the parameters that it passes to templates which it does not name.
    pub fn targets(&self) -> Vec<Target> {
        use crate::code::Use;
        let mut all = Vec::new();
        for used in &self.uses {
            match used {
                Use::Template(name) => all.push(Target::Template(name.clone())),
                Use::Function(name, arity) => all.push(Target::Function(name.clone(), *arity)),
                Use::Mode(name) => all.push(Target::Mode(Some(name.clone()))),
                Use::CurrentMode | Use::NextMatch => all.push(Target::Mode(None)),
                _ => {}
            }
        }
        all.dedup();
        Instruction::walk(&self.body, &mut |instruction| {
            let Instruction::Call { callee, arguments, .. } = instruction else { return };
            for target in arguments.iter().filter_map(|it| body::unnamed_target(callee, it)) {
                all.extend((!all.contains(&target)).then_some(target));
            }
        });
        all
    }

    fn declared(&self, id: Option<ExprId>) -> Option<&SequenceType> {
        self.code(id?).parsed.declared.as_ref()
    }
}
