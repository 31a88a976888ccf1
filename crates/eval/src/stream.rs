//! Runs many queries in one pass over a document's events, which is AXIL's `⊗`.
//!
//! A query that streams is cut in two ([`split`]). Its *spine*, the downward steps that can be
//! decided at a start tag, finds *records*. The rest of the plan runs on each record as soon as
//! that is complete, and then the record is dropped. A query that does not stream has the document
//! as its one record. Either way only the nodes that a plan can reach are kept ([`routes`]), and
//! one lazy automaton ([`automaton`]) follows the spines and the projections of all the queries.

mod automaton;
mod containment;
mod counters;
mod locality;
mod pass;
mod reach;
mod routes;
mod skips;
mod spine;
mod split;

use pleach_ir::{Expr, Namespaces, Pattern, Symbol};

pub use self::{
    containment::Containment,
    pass::{Consumer, Pass, View, Workspace},
};
use self::{
    locality::Obstacle,
    routes::{Hole, Routes},
    split::{Channel, Streamed},
};
use crate::{Matcher, Plan, StaticContext, axil::print::Printer, error::Result, plan::Options};

/// Queries and matches, compiled to run together from the document node.
pub struct Program {
    tasks: Vec<Task>,
    routes: Routes,
    containment: Option<Containment>,
    reading: Reading,
    turns_forward: bool,
}

/// What the consumer reads of a result node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reading {
    /// Only that it is there.
    Presence,
    StringValue,
    /// All of it, down to its comments.
    Subtree,
}

enum Task {
    Streamed(Plan, Streamed),
    Whole(Plan, Obstacle),
    Match(Matcher),
}

impl Program {
    pub fn new(reading: Reading) -> Program {
        Program {
            tasks: Vec::new(),
            routes: Routes::new(),
            containment: None,
            reading,
            turns_forward: false,
        }
    }

    /// Lets a pass skip the elements that hold no result in a valid document.
    pub fn assume_valid(&mut self, containment: Containment) {
        self.containment = Some(containment);
    }

    /// From now on, a query that does not stream has its reverse axes turned into forward ones if
    /// it then does. The two are proved equal first, which takes longer than a small document does.
    pub fn turn_forward(&mut self) {
        self.turns_forward = true;
    }

    /// Whether every task streams.
    pub fn streams(&self) -> bool {
        self.tasks.iter().all(|task| matches!(task, Task::Streamed(..)))
    }

    /// Adds a query. One with binders gives rows.
    pub fn query(&mut self, expr: &Expr, scope: &StaticContext) -> Result<()> {
        let mut task = self.plan(expr, scope)?;
        if matches!(task, Task::Whole(..))
            && self.turns_forward
            && let Some(forward) = pleach_paths::laws::forward(expr, &scope.definitions)
            && forward != *expr
            && let Ok(streamed @ Task::Streamed(..)) = self.plan(&forward, scope)
        {
            task = streamed;
        }
        match &task {
            Task::Streamed(plan, streamed) => {
                for (channel, parts) in streamed.channels.iter().enumerate() {
                    let (task, is_tally) = (self.tasks.len(), parts.is_tally());
                    let hole = |var| Hole { task, channel, var: (!is_tally).then_some(var) };
                    reach::add_channel(&mut self.routes, plan, parts, self.reading, hole);
                }
            }
            Task::Whole(plan, _) => reach::add_plan(&mut self.routes, plan, self.reading),
            Task::Match(_) => {}
        }
        self.tasks.push(task);
        Ok(())
    }

    /// Adds a pattern, to be matched against the root element or the document.
    pub fn pattern(&mut self, pattern: &Pattern, scope: &StaticContext) -> Result<()> {
        self.tasks.push(Task::Match(Matcher::new(pattern, scope)?));
        self.routes.keep(&[Routes::ROOT], Reading::Subtree);
        Ok(())
    }

    /// The columns of the rows or matches of a task. Tasks are numbered as they were added.
    pub fn variables(&self, task: usize) -> &[Symbol] {
        match &self.tasks[task] {
            Task::Streamed(plan, _) | Task::Whole(plan, _) => plan.variables(),
            Task::Match(matcher) => matcher.variables(),
        }
    }

    /// A task's plan, and how it reads a document.
    pub fn describe(&self, task: usize, namespaces: &Namespaces) -> Description {
        match &self.tasks[task] {
            Task::Streamed(plan, streamed) => {
                let mut printer = Printer::new(&plan.code, namespaces);
                let mut held = Vec::new();
                for name in streamed.held().map(|test| printer.test(test)) {
                    if !held.contains(&name) {
                        held.push(name);
                    }
                }
                Description { plan: printer.plan(&plan.term), strategy: Strategy::Stream { held } }
            }
            Task::Whole(plan, obstacle) => {
                let mut printer = Printer::new(&plan.code, namespaces);
                let strategy = Strategy::Tree { reason: obstacle.describe(&mut printer) };
                Description { plan: printer.plan(&plan.term), strategy }
            }
            Task::Match(_) => {
                let reason = "a pattern is matched against the whole document".to_owned();
                Description { plan: "match".to_owned(), strategy: Strategy::Tree { reason } }
            }
        }
    }

    fn plan(&self, expr: &Expr, scope: &StaticContext) -> Result<Task> {
        let options = Options { binders: true, at_root: true, ..Options::default() };
        let mut plan = Plan::compile(expr, scope, options)?;
        Ok(match split::split(&mut plan, self.reading) {
            Ok(streamed) => Task::Streamed(plan, streamed),
            Err(obstacle) => Task::Whole(plan, obstacle),
        })
    }
}

impl Task {
    fn plan(&self) -> Option<&Plan> {
        match self {
            Task::Streamed(plan, _) | Task::Whole(plan, _) => Some(plan),
            Task::Match(_) => None,
        }
    }

    fn channels(&self) -> &[Channel] {
        match self {
            Task::Streamed(_, streamed) => &streamed.channels,
            Task::Whole(..) | Task::Match(_) => &[],
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Description {
    pub plan: String,
    pub strategy: Strategy,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// `held` are the node tests of the subtrees that are held, one at a time.
    Stream { held: Vec<String> },
    /// The nodes that the plan can reach are kept until the document ends.
    Tree { reason: String },
}
