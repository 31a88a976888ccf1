//! The type of the documents that a file is about, and the way to ask the engines about them.

mod configured;
pub(crate) mod environment;
pub(crate) mod input_type;
mod prefixes;
pub(crate) mod sample;
mod typing;
mod usage;
mod validation;
mod witness;

pub use self::{
    configured::{LoadedInput, configured_input, configured_types, load_input},
    environment::{Environment, Printed, file_environment, is_document, lower_patched},
    input_type::{InputType, Origin, file_input, file_output},
    prefixes::{prefix_declaration, undeclared_prefixes},
    sample::{document, samples, shown_samples},
    typing::{Checked, Standalone, Typing},
    usage::Usages,
    witness::{Outcome, Verdict, Witness},
};
