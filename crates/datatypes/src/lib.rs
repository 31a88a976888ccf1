//! Internal to Pleach: XSD's simple types, their values and their regular expressions.
//!
//! Schemas and XPath share all three. A DTD's attribute types and RELAX NG's data are simple types
//! too.

mod decimal;
mod pattern_facet;
pub mod regex;
mod simple_type;
mod time;
mod value;
pub mod words;

pub use crate::{
    decimal::{Decimal, Rounding},
    simple_type::{
        Context, Mismatch, NoContext, Restriction, Role, SimpleType, is_language, is_uri, opaque,
        resolve_name, union_of,
    },
    time::{Calendar, DAY, DateTime, Duration, Fields, HOUR, MINUTE, Moment, SECOND},
    value::TypedValue,
};
