//! Internal to Pleach: the incremental database of files, names, types and diagnostics.
//!
//! A file's text is split into [`Item`]s. Each is parsed, lowered and checked by itself, with ranges
//! that count from its own start, so an edit costs what it changes. The engines are reached only
//! through an [`Environment`], which holds nothing undefined, irregular or non-linear.

mod argument;
mod background;
mod check;
mod cluster;
mod code;
mod config;
mod db;
mod diagnostic;
pub mod embedded;
mod environment;
mod faults;
mod file;
pub mod findings;
mod glob;
mod graph;
mod input;
mod item;
mod program;
mod results;
mod sample;
mod schemas;
mod scope;
mod silence;
mod source;
#[cfg(test)]
mod tests;
mod witness;
pub mod words;

pub use rowan::{TextRange, TextSize};

pub use crate::{
    argument::ArgumentScope,
    background::STACK_SIZE,
    check::{diagnostics, source_errors},
    code::{Code, Severity},
    config::is_listed,
    db::{Database, Db, loader},
    diagnostic::{Diagnostic, Fix, Location},
    environment::{Environment, Printed, file_environment, is_document, lower_patched},
    file::{File, FileKind, normalize, relative_to},
    input::{InputType, Origin, file_input},
    item::{Item, ItemKind, Lowered, item_at, items, parse},
    program::{Program, Runnable, program},
    results::{Hit, RulePreview, SampleResults, rule_preview, sample_results},
    sample::{document, samples},
    schemas::{Schema, imported as imported_schema},
    scope::{
        Def, named_file, namespaces, resolve_pattern, resolve_variable, visible_files,
        visible_items, visible_schemas,
    },
    source::{InputSource, LoadFault, LoadedInput, configured_input, load_input},
    witness::{Verdict, Witness},
};
