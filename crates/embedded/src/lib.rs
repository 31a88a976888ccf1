//! Internal to Pleach: the XPath inside other languages, and what those languages do with it.
//!
//! A front end turns a file into a [`Module`]: a list of [`Item`]s, such as templates and rules,
//! whose bodies are [`Instruction`]s of one small language. That model knows no front end, and no
//! XPath is parsed here.

mod language;
mod markup;
mod model;
mod programs;
pub mod rules;
mod schematron;
mod section;
mod survey;
#[cfg(test)]
mod tests;
mod xslt;

pub use crate::{
    language::{Include, IncludeKind, Language, skipped_binding},
    markup::{Document, Entities, Entity},
    model::*,
    programs::{Conventions, Glance, Source, SourceLanguage, Wrapper, prefixes},
    section::{Section, Sections},
    survey::{Fault, Mention, Regex, Slot, Space, StaticValue, Survey},
    xslt::results::{Tag, Written},
};
