//! Internal to Pleach: what each command does, as functions that return values.
//!
//! Nothing here prints. A command returns its [`Answer`], or an [`Error`] that holds the messages
//! which say why there is none. What arises on the way, such as a warning or the results of a long
//! query, goes to the [`Listener`] of its [`Context`].

pub mod check;
pub mod compare;
mod context;
mod diff;
mod documents;
mod explain;
pub mod fmt;
pub mod infer;
pub mod init;
pub mod manual;
mod message;
pub mod plan;
mod progress;
pub mod query;
pub mod report;
mod results;
pub mod rewrite;
mod rules;
pub mod schema;
mod schemas;
mod session;
pub mod simplify;
pub mod test;
#[cfg(test)]
mod tests;
pub mod translate;
pub mod validate;

pub use pleach_runner::Choices;

pub use crate::{
    context::{Context, Listener, Transcript},
    message::{Error, Level, Message, Passage, Remark, Report, Result},
    results::{ResultFormat, ResultOptions},
    schemas::InputOptions,
    session::Session,
};

/// How a command ends. The worse of two outcomes is the greater.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    #[default]
    Done = 0,
    /// A clean "no".
    No = 1,
    /// It could not be done.
    Failed = 2,
}

/// What a command that answers a question returns.
pub trait Answer {
    /// For people, in whole lines.
    fn text(&self) -> String;

    /// For tools: the objects to print, one to a line.
    fn json(&self) -> Vec<serde_json::Value>;

    fn exit(&self) -> Exit {
        Exit::Done
    }
}
