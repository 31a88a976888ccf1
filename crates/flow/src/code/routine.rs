//! An item with its expressions parsed, and its local variables found.

use std::sync::Arc;

use pleach_embedded::{
    Callee, ExprId, Expression, Instruction, Item, Role, Scopes, Signature, Variable, VariableId,
};
use pleach_ir::Name;

use super::{Parsed, Subject, Use};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Routine {
    pub(crate) signature: Signature,
    pub(crate) variables: Vec<Variable>,
    pub(crate) body: Vec<Instruction>,
    /// By [`ExprId`]. A summary lacks some.
    pub(super) code: Vec<Option<Code>>,
    /// Each once.
    pub uses: Vec<Use>,
    /// The names of the elements and attributes that it builds, each once.
    pub(crate) builds: Vec<Subject>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Code {
    pub parsed: Arc<Parsed>,
    pub(crate) role: Role,
    pub(crate) has_unknown_names: bool,
    /// For each of the variables of `parsed`, the local one that it means.
    pub(super) locals: Vec<Option<VariableId>>,
}

impl Routine {
    pub fn new(item: &Item, parse: impl Fn(ExprId, &Expression) -> Arc<Parsed>) -> Routine {
        let scopes = Scopes::of(&item.variables);
        let (mut code, mut uses, mut builds) = (Vec::new(), Vec::new(), Vec::new());
        for (id, expression) in item.expression_ids().zip(&item.expressions) {
            let parsed = parse(id, expression);
            let locals =
                parsed.variables.iter().map(|it| scopes.find(expression.scope, it)).collect();
            uses.extend_from_slice(&parsed.uses);
            let Expression { role, has_unknown_names, .. } = *expression;
            code.push(Some(Code { parsed, role, has_unknown_names, locals }));
        }
        Instruction::walk(&item.body, &mut |instruction| match instruction {
            Instruction::Element { name: Some(name), .. } => {
                builds.push(Subject::Element(name.clone()))
            }
            Instruction::Attribute(Some(name), _) => builds.push(Subject::Attribute(name.clone())),
            Instruction::Call { callee, .. } => uses.extend(used_by(callee)),
            _ => {}
        });
        let mut seen = rustc_hash::FxHashSet::default();
        uses.retain(|it| seen.insert(it.clone()));
        builds.sort();
        builds.dedup();
        let (signature, variables, body) =
            (item.signature.clone(), item.variables.clone(), item.body.clone());
        Routine { signature, variables, body, code, uses, builds }
    }

    pub fn code(&self, id: ExprId) -> &Code {
        self.code[id.index()].as_ref().expect("a summary keeps what its body evaluates")
    }

    pub fn expressions(&self) -> impl Iterator<Item = (ExprId, &Code)> {
        (0..).map(ExprId).zip(&self.code).filter_map(|(id, code)| Some((id, code.as_ref()?)))
    }
}

fn used_by(callee: &Callee) -> Option<Use> {
    Some(match callee {
        Callee::Template(it) => Use::Template(it.name.clone()),
        Callee::AttributeSet(it) => Use::AttributeSet(it.name.clone()),
        Callee::Apply { mode: Some(it), .. } => Use::Mode(it.name.clone()),
        Callee::Apply { mode: None, .. } => Use::CurrentMode,
        Callee::NextMatch => Use::NextMatch,
        Callee::NextIteration => return None,
    })
}

impl Code {
    /// The local variable that `$name` means here. If there is none, it means a global one.
    pub fn local(&self, name: &Name) -> Option<VariableId> {
        self.locals[self.parsed.variables.binary_search(name).ok()?]
    }

    /// Whether evaluating it hands nodes to other items.
    pub(crate) fn has_effects(&self) -> bool {
        !self.parsed.uses.is_empty()
    }
}
