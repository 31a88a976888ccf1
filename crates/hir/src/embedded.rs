//! The XPath inside XSLT and Schematron files, and inside programs.
//!
//! From the bottom up: `files` reads documents, `includers` finds which run together, `items` holds
//! one tracked value for each template or rule, `program` links their signatures, and `flow` solves
//! their summaries. The checks read those, and so does an [`Embedded`] expression.

mod check;
mod competition;
mod coverage;
mod dead;
mod expression;
mod files;
mod flow;
mod includers;
mod input;
mod items;
mod names;
mod output;
mod program;
mod running;
mod sources;
mod values;

pub use pleach_embedded::{Mention, Place, Space, Tag, Text, VariableKind, Wrapper};
pub use pleach_flow::{Described, Parsed, Resolved, Source};

pub(crate) use self::{check::diagnostics, running::failures};
pub use self::{
    coverage::{Coverage, coverage},
    expression::{Declared, Embedded, Reach, expression_at, expressions, reach_at},
    files::{included_by, includes},
    input::element_names,
    names::{
        Call, Callable, Occurrence, Parameter, callables_at, declared_names, definitions, fired_at,
        functions_in_scope, global_at, incoming_calls, mention_at, occurrences, outgoing_calls,
        outline, parameter_at, parameter_definitions, parameter_names, parameter_occurrences,
        reaching,
    },
    output::{Output, last_tag, output_schema, written_at},
    running::{
        RuleResults, candidate, expression_results, failure_diagnostic, fault_diagnostic,
        has_samples, holds_rules, load_rules, rule_places, rule_results, trouble_diagnostic,
    },
    sources::{Skim, skim},
    values::{Typed, typed_share, variable_types},
};
use crate::Location;

impl From<Place> for Location {
    fn from(place: Place) -> Location {
        Location::new(place.path, place.range)
    }
}
