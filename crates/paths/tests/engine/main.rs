//! Tests of the type engine: this crate, and the pattern engine below it.

mod approximation;
mod findings;
mod generate;
mod paper;
mod path_properties;
mod pattern_properties;
mod summaries;
mod support;
mod to_path;
mod types;
mod zipper;
