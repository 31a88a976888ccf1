//! Internal to Pleach: which nodes can reach each expression of a whole stylesheet or rule set.
//!
//! The analysis runs the program on *kinds* of node instead of nodes. Take this one:
//!
//! ```xml
//! <xsl:template match="book">
//!   <xsl:call-template name="head"><xsl:with-param name="of" select="chapter"/></xsl:call-template>
//! </xsl:template>
//! <xsl:template name="head"><xsl:param name="of"/><xsl:value-of select="$of/tilte"/></xsl:template>
//! ```
//!
//! The first template gets the kind `book`, and puts `chapter` into the *cell* for the parameter
//! `of`. Whoever has read a cell runs again when it grows, until none does: that is the
//! [`Solution`]. Each item is then run once more by itself, and `tilte` is found to lead nowhere
//! from `chapter`.
//!
//! Where nodes come from an extension function or an unseen caller, the value carries a [`Doubt`].
//! A finding with one rests on the assumption that such nodes follow the schema, and a finding
//! without one is a proof.

mod check;
mod code;
mod interpreter;
mod nodes;
pub mod output;
mod solver;

pub use crate::{
    check::{
        Alternative, Analysis, Application, Call, Coverage, Declarations, Described, InputKinds,
        Interface, Neighbours, Resolved, Sets, Suspect, Target, Typed, ValueFault, ValueSuspect,
        Verdict, pattern_alternatives,
    },
    code::{Code, LinkedModule, Overlaps, Parsed, Program, Routine, Subject, Use, may_overlap},
    interpreter::Documents,
    nodes::{Anchor, Doubt, Graph, ItemId, Reason, Shape, Source},
    solver::Solution,
};
