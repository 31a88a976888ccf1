//! What a `.pleach` file gives a command to run, and what that does on the samples.

mod argument;
mod evaluated;
pub(crate) mod program;
mod results;

pub(crate) use self::results::{snippet, source};
pub use self::{
    argument::ArgumentScope,
    evaluated::{Evaluated, Queries, QueryHost, queries_reached_by, query_tree},
    program::{Program, Runnable, program},
    results::{Hit, RulePreview, SampleResults, rule_preview, sample_results},
};
