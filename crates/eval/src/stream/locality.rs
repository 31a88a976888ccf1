//! Whether a term can be evaluated on one record, with nothing else at hand but the names and
//! attributes of its ancestors.

use pleach_ir::{Axis, Function};
use rustc_hash::FxHashMap;

use crate::{
    axil::{Axil, Lambda, Step, Test, Type, Var, print::Printer},
    plan::Code,
};

/// The part of a plan that keeps it from streaming.
#[derive(Clone, Debug)]
pub(super) enum Obstacle {
    /// A step that leaves the record.
    Step(Box<Step>),
    /// The string value of an element that has not ended.
    OpenValue,
    /// A result that lies above its record.
    Ancestor,
    Id,
    Shared,
    /// It counts all the nodes of a path before it can choose.
    Position,
    Choice,
    Root,
}

/// Where some nodes lie, relative to the record.
#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    /// At least this far below the top of the record. `None` if they may be above it.
    depth: Option<u32>,
    /// Whether all their content has been read.
    is_complete: bool,
}

const OPEN: Level = Level { depth: None, is_complete: false };

pub(super) struct Locality<'a> {
    code: &'a Code,
    /// Whether a record is evaluated at its end, rather than at its start tag.
    is_complete: bool,
    levels: FxHashMap<Var, Level>,
    /// Whether the content of results is read.
    reads_results: bool,
    /// How many loop bodies enclose the current term.
    loops: usize,
}

impl<'a> Locality<'a> {
    /// `tops` hold the nodes at which records start.
    pub(super) fn new(
        code: &'a Code,
        tops: impl IntoIterator<Item = Var>,
        is_complete: bool,
    ) -> Self {
        let top = Level { depth: Some(0), is_complete };
        Locality {
            code,
            is_complete,
            levels: tops.into_iter().map(|var| (var, top)).collect(),
            reads_results: false,
            loops: 0,
        }
    }

    /// Whether a filter can be decided at its node's start tag, without a walk over its ancestors.
    pub(super) fn at_start_tag(code: &Code, filter: &Lambda) -> bool {
        !climbs(&filter.body)
            && Locality::new(code, [], false)
                .body(filter, Level { depth: Some(0), is_complete: false })
                .is_ok()
    }

    /// Checks the term of a channel, whose nodes and rows must lie in the record, so that those of
    /// different records are distinct and in order.
    pub(super) fn check(mut self, term: &Axil, reads_results: bool) -> Result<(), Obstacle> {
        self.reads_results = reads_results;
        let level = self.level(term)?;
        let gives_nodes =
            term.ty() == Type::Nodes && !term.contains(|inner| matches!(inner, Axil::Bind(..)));
        if gives_nodes { self.result(level) } else { Ok(()) }
    }

    fn result(&self, level: Level) -> Result<(), Obstacle> {
        match level.depth {
            None => Err(Obstacle::Ancestor),
            Some(_) if self.reads_results && !level.is_complete => Err(Obstacle::OpenValue),
            Some(_) => Ok(()),
        }
    }

    fn level(&mut self, term: &Axil) -> Result<Level, Obstacle> {
        let level = self.find_level(term)?;
        // Outside any loop, a set is the sum of what each record gives. An ancestor that two
        // records share would be in it twice.
        let is_in_instalments = self.loops == 0 && term.ty() == Type::Nodes;
        if is_in_instalments && level.depth.is_none() { Err(Obstacle::Ancestor) } else { Ok(level) }
    }

    fn find_level(&mut self, term: &Axil) -> Result<Level, Obstacle> {
        match term {
            Axil::Root => Ok(OPEN),
            Axil::Nothing => Ok(Level { depth: Some(u32::MAX), is_complete: true }),
            Axil::Var(var, _) => Ok(self.levels.get(var).copied().unwrap_or(OPEN)),
            Axil::Shared(..) => Err(Obstacle::Shared),
            Axil::Call(Function::Id, _) => Err(Obstacle::Id),
            Axil::Coerce(Type::String, node) if node.is_node() => {
                Some(self.level(node)?).filter(|level| level.is_complete).ok_or(Obstacle::OpenValue)
            }
            Axil::Let(var, value, body) => {
                let level = self.level(value)?;
                self.levels.insert(*var, level);
                self.level(body)
            }
            Axil::Walk(step, source) | Axil::Sweep(step, source) => {
                let from = self.level(source)?;
                let level = self.step(step, from).ok_or_else(|| Obstacle::Step(step.clone()))?;
                step.filter.iter().try_for_each(|filter| self.body(filter, level).map(drop))?;
                Ok(level)
            }
            Axil::Filter(source, lambda) | Axil::Map(source, lambda) => {
                let level = self.level(source)?;
                self.body(lambda, level).map(|_| level)
            }
            Axil::Guard(source, lambda) => {
                let level = self.level(source)?;
                self.body(lambda, level)
            }
            Axil::If(parts) => {
                self.level(&parts[0])?;
                Ok(self.level(&parts[1])?.meet(self.level(&parts[2])?))
            }
            Axil::Bind(_, node) => {
                let level = self.level(node)?;
                self.result(level).map(|()| level)
            }
            _ => {
                let mut level = self.level(&Axil::Nothing);
                term.for_each_part(|part| {
                    level = level.clone().and_then(|level| Ok(level.meet(self.level(part)?)));
                });
                level
            }
        }
    }

    fn body(&mut self, lambda: &Lambda, level: Level) -> Result<Level, Obstacle> {
        self.levels.insert(lambda.node, level);
        self.loops += 1;
        let level = self.level(&lambda.body);
        self.loops -= 1;
        level
    }

    fn step(&self, step: &Step, from: Level) -> Option<Level> {
        let below =
            Level { depth: from.depth.map(|depth| depth.saturating_add(1)), is_complete: true };
        let level = match step.axis {
            Axis::Itself => from,
            Axis::Attribute | Axis::Namespace => below,
            Axis::Child | Axis::Descendant if from.is_complete => below,
            Axis::DescendantOrSelf if from.is_complete => from,
            Axis::FollowingSibling | Axis::PrecedingSibling if from.depth > Some(0) => from,
            Axis::Parent => match from.depth {
                Some(depth @ 1..) => {
                    Level { depth: Some(depth - 1), is_complete: self.is_complete }
                }
                _ => OPEN,
            },
            Axis::Ancestor | Axis::AncestorOrSelf => OPEN,
            _ => return None,
        };
        match step.test {
            Test::Pattern(index)
                if !level.is_complete || self.code.matchers[index].looks_outside() =>
            {
                None
            }
            _ => Some(level),
        }
    }
}

impl Level {
    fn meet(self, other: Level) -> Level {
        Level {
            depth: self.depth.min(other.depth),
            is_complete: self.is_complete && other.is_complete,
        }
    }
}

/// Whether the term's cost grows with the depth of the record in the document.
pub(super) fn climbs(term: &Axil) -> bool {
    term.contains(|inner| {
        matches!(inner, Axil::Walk(step, _) | Axil::Sweep(step, _) if matches!(step.axis, Axis::Ancestor | Axis::AncestorOrSelf))
    })
}

impl Obstacle {
    pub(super) fn describe(&self, printer: &mut Printer<'_>) -> String {
        let reason = match self {
            Obstacle::Step(step) if step.axis.is_downward() => {
                let step = printer.step_name(step);
                return format!("`{step}` goes down into another part of the document");
            }
            Obstacle::Step(step) => {
                return format!("`{}` looks beyond any one subtree", printer.step_name(step));
            }
            Obstacle::OpenValue => "it reads the text of an ancestor",
            Obstacle::Ancestor => "it selects ancestors of the nodes that it finds",
            Obstacle::Id => "`id()` may lead anywhere in the document",
            Obstacle::Shared => "it uses a `$query` more than once",
            Obstacle::Position => "`position()` or `last()` counts over the whole document",
            Obstacle::Choice => "which path it follows depends on the document",
            Obstacle::Root => "it needs the whole of the root element",
        };
        reason.to_owned()
    }
}
