//! What every front end produces.
//!
//! An [`Item`] holds no offsets. Its [`ItemMap`] does, so an edit changes one item and leaves all
//! the others equal to what they were.

mod builder;
mod instruction;
mod item;
mod module;
mod scopes;
mod text;

pub(crate) use self::{
    builder::{Builder, Surroundings},
    item::expand,
    text::text_range,
};
pub use self::{
    instruction::{Argument, Binding, Branch, Callee, Instruction, Leaf},
    item::{
        ExprId, Expression, Item, ItemKind, ItemMap, NameRef, Parameter, Role, Rule, Signature,
        SiteId, StaticContext, Template, Variable, VariableId, VariableKind, current_group,
        unnamed_mode,
    },
    module::{Module, Traits},
    scopes::Scopes,
    text::{Escapes, Place, Text},
};
