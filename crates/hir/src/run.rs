//! What a `.pleach` file gives a command to run, and what that does on the samples.

mod argument;
mod program;
mod results;

pub use self::{
    argument::ArgumentScope,
    program::{Program, Runnable, program},
    results::{Hit, RulePreview, SampleResults, rule_preview, sample_results},
};
