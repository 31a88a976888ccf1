//! What the names in `.pleach` files refer to, and the errors that need no input type.

pub(crate) mod cluster;
pub(crate) mod errors;
pub(crate) mod faults;
pub(crate) mod graph;
mod lowered;
pub(crate) mod schemas;
pub(crate) mod scope;

pub use self::{
    errors::source_errors,
    lowered::Lowered,
    schemas::{Schema, imported as imported_schema},
    scope::{
        Def, named_file, namespaces, resolve_pattern, resolve_variable, visible_files,
        visible_items, visible_schemas,
    },
};
