//! How a front end puts a module together, one item at a time.

use std::sync::Arc;

use pleach_ir::{Namespaces, xpath::Version};

use super::{
    Binding, ExprId, Expression, Instruction, Item, ItemKind, ItemMap, Module, NameRef, Place,
    Role, Signature, SiteId, StaticContext, Text, Variable, VariableId, VariableKind, item::Places,
};

#[derive(Default)]
pub(crate) struct Builder {
    pub(crate) module: Module,
    /// These three belong to the item under way.
    expressions: Vec<Expression>,
    variables: Vec<Variable>,
    places: Places,
}

/// What an expression inherits from what is written around it.
#[derive(Clone)]
pub(crate) struct Surroundings {
    pub(crate) context: Arc<StaticContext>,
    pub(crate) scope: Option<VariableId>,
    pub(crate) is_fragment: bool,
    pub(crate) is_tentative: bool,
    pub(crate) is_static: bool,
    pub(crate) has_unknown_names: bool,
    pub(crate) is_caught: bool,
}

impl Surroundings {
    pub(crate) fn outermost(namespaces: Namespaces, version: Version) -> Surroundings {
        Surroundings {
            context: Arc::new(StaticContext { namespaces, version }),
            scope: None,
            is_fragment: false,
            is_tentative: false,
            is_static: false,
            has_unknown_names: false,
            is_caught: false,
        }
    }
}

impl From<ItemKind> for Signature {
    fn from(kind: ItemKind) -> Signature {
        Signature { kind, parameters: Vec::new(), result: None, group: None }
    }
}

impl Builder {
    pub(crate) fn start(&mut self, declaration: Place) {
        (self.expressions, self.variables) = Default::default();
        self.places = Places { texts: Vec::new(), sites: vec![declaration] };
    }

    pub(crate) fn finish(&mut self, signature: impl Into<Signature>, body: Vec<Instruction>) {
        let expressions = std::mem::take(&mut self.expressions);
        let variables = std::mem::take(&mut self.variables);
        let item = Item { signature: signature.into(), expressions, variables, body };
        self.module.items.push((Arc::new(item), ItemMap::new(std::mem::take(&mut self.places))));
    }

    pub(crate) fn site(&mut self, place: Place) -> SiteId {
        self.places.sites.push(place);
        SiteId(self.places.sites.len() as u32 - 1)
    }

    /// `None` if a part of the text is not known.
    pub(crate) fn expression(
        &mut self,
        text: &Text,
        role: Role,
        around: &Surroundings,
    ) -> Option<ExprId> {
        (!text.has_gap).then(|| self.push(text.clone(), role, around))
    }

    /// An expression that the instruction at `place` stands for without spelling it out.
    pub(crate) fn implied(&mut self, source: &str, place: Place, around: &Surroundings) -> ExprId {
        self.push(Text::implied(source, place), Role::Implied, around)
    }

    fn push(&mut self, text: Text, role: Role, around: &Surroundings) -> ExprId {
        let Surroundings { context, scope, is_fragment, is_tentative, has_unknown_names, .. } =
            around.clone();
        self.expressions.push(Expression {
            text: text.as_str().into(),
            context,
            role,
            scope,
            is_fragment,
            is_tentative,
            is_static: around.is_static,
            has_unknown_names,
            is_caught: around.is_caught,
        });
        self.places.texts.push(text);
        ExprId(self.expressions.len() as u32 - 1)
    }

    /// The name that a whole text spells.
    pub(crate) fn name(&mut self, text: &Text, around: &Surroundings) -> NameRef {
        let written = text.as_str().trim();
        NameRef { name: around.context.expand(written), site: self.site(text.trimmed_place()) }
    }

    /// Declares a variable inside the scope of `around`, which then becomes the variable's own.
    pub(crate) fn variable(
        &mut self,
        name: &Text,
        kind: VariableKind,
        around: &mut Surroundings,
    ) -> (VariableId, &mut Variable) {
        let (written, name) = (name.as_str().trim().into(), self.name(name, around));
        let id = VariableId(self.variables.len() as u32);
        let outer = around.scope.replace(id);
        (id, self.variables.push_mut(Variable { name, written, kind, is_uncertain: false, outer }))
    }

    /// Declares a variable that the instruction at `place` binds without naming it.
    pub(crate) fn implicit(
        &mut self,
        name: &str,
        place: Place,
        around: &mut Surroundings,
    ) -> VariableId {
        self.variable(&Text::implied(name, place), VariableKind::Implicit, around).0
    }

    /// The same for one of which nothing is known.
    pub(crate) fn opaque_variable(
        &mut self,
        name: &str,
        place: Place,
        around: &mut Surroundings,
    ) -> Instruction {
        let body = vec![Instruction::Opaque(self.site(place.clone()))];
        Instruction::Let(self.implicit(name, place, around), Binding { body, declared: None })
    }

    /// The kind of the item under way, whose body declares a global variable.
    pub(crate) fn global(&self, body: &[Instruction]) -> ItemKind {
        match body.last() {
            Some(Instruction::Let(id, _)) => ItemKind::Global(self.declared(*id).name.clone()),
            _ => ItemKind::Start,
        }
    }

    pub(crate) fn declared(&self, id: VariableId) -> &Variable {
        &self.variables[id.index()]
    }
}
