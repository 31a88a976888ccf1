//! The program as the analysis takes it: items with their expressions parsed, and their names linked.

mod functions;
mod overlap;
mod parsed;
mod patterns;
mod program;
mod routine;
mod summary;

pub(crate) use self::{
    functions::{Builtin, builtin, class_token},
    parsed::{is_equality, members},
    patterns::{alternatives, default_priority, last_step},
    program::ModeId,
};
pub use self::{
    overlap::{Overlaps, may_overlap},
    parsed::{Parsed, Subject, Use},
    program::{LinkedModule, Program},
    routine::{Code, Routine},
};
