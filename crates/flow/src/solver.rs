//! The least values of all cells that fit the whole program.
//!
//! A *task* is an item's summary, or the choice of templates in a mode. Values only grow, and there
//! are finitely many kinds, so running each task again when a cell that it read has grown comes to
//! an end. The trees that the program builds grow between rounds, so that within one round every
//! step from a set of kinds is worked out only once.

mod entries;
mod modes;

use std::{collections::VecDeque, sync::Arc};

use pleach_embedded::ItemKind;
use pleach_ir::{Axis, Name, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use self::modes::Ranked;
use crate::{
    code::{ModeId, Program, Routine, Subject},
    interpreter::{Cell, Documents, Interpreter, Store},
    nodes::{Axes, Builder, Forest, ItemId, Kind, Kinds, NodeType, Value},
};

/// How many cells may be read and steps taken, before every value is widened to an opaque one.
const MAX_WORK: u64 = 20_000_000;
/// Further kinds of built element are opaque.
const MAX_BUILT: usize = 10_000;
/// So much work takes about as long as a keystroke may.
const COSTLY: u64 = 15_000;

#[derive(Debug)]
pub struct Solution {
    pub(crate) documents: Arc<Documents>,
    pub(crate) forest: Forest,
    pub(crate) cells: FxHashMap<Cell, Value>,
    /// For each item, whether its result was worked out.
    pub(crate) is_wanted: Vec<bool>,
    /// The names of all the elements and attributes that the program builds.
    pub(crate) built_names: FxHashSet<Subject>,
    /// The work limit was reached, so a cell may lack something.
    pub(crate) is_partial: bool,
    work: u64,
}

impl Eq for Solution {}

impl PartialEq for Solution {
    fn eq(&self, other: &Solution) -> bool {
        Arc::ptr_eq(&self.documents, &other.documents)
            && self.is_partial == other.is_partial
            && (&self.is_wanted, &self.forest, &self.built_names)
                == (&other.is_wanted, &other.forest, &other.built_names)
            && self.cells == other.cells
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Task {
    Item(ItemId, Option<ModeId>),
    Mode(ModeId),
}

struct Solver<'a> {
    program: &'a Program,
    summaries: &'a [&'a Routine],
    documents: &'a Documents,
    forest: Forest,
    axes: Axes,
    cells: FxHashMap<Cell, Slot>,
    agenda: Agenda,
    /// The task under way.
    current: usize,
    /// The children that built kinds get at the end of the round.
    growth: FxHashMap<Kind, Kinds>,
    /// The tasks that have taken a step in a built tree.
    climbers: Vec<usize>,
    /// For each item, its tasks.
    runs: Vec<Vec<usize>>,
    is_wanted: Vec<bool>,
    /// For each item, whether it or a template that it calls depends on the current mode.
    needs_mode: Vec<bool>,
    /// For each item, whether it or a template that it calls hands its node to the next match.
    passes_on: Vec<bool>,
    ranked: FxHashMap<ModeId, std::rc::Rc<[Ranked<'a>]>>,
    work: u64,
}

#[derive(Default)]
struct Slot {
    value: Value,
    readers: Vec<usize>,
}

/// Items run before modes, so that a mode chooses for many nodes at once.
#[derive(Default)]
struct Agenda {
    tasks: Vec<Task>,
    numbers: FxHashMap<Task, usize>,
    is_waiting: Vec<bool>,
    items: VecDeque<usize>,
    modes: VecDeque<usize>,
}

impl Agenda {
    /// The task's number, and whether it is new. A new task waits to be run.
    fn add(&mut self, task: Task) -> (usize, bool) {
        let next = self.tasks.len();
        let number = *self.numbers.entry(task).or_insert(next);
        if number == next {
            self.tasks.push(task);
            self.is_waiting.push(false);
            self.wake(number);
        }
        (number, number == next)
    }

    fn wake(&mut self, number: usize) {
        if !std::mem::replace(&mut self.is_waiting[number], true) {
            match self.tasks[number] {
                Task::Item(..) => self.items.push_back(number),
                Task::Mode(_) => self.modes.push_back(number),
            }
        }
    }

    fn next(&mut self) -> Option<usize> {
        let number = self.items.pop_front().or_else(|| self.modes.pop_front())?;
        self.is_waiting[number] = false;
        Some(number)
    }
}

impl Solution {
    /// The local name of an element or attribute, wherever that may stand, from which this one is a slip.
    pub fn slip_from(&self, subject: &Subject) -> Option<Symbol> {
        let name = subject.name()?;
        let node_type = if matches!(subject, Subject::Element(_)) {
            NodeType::Element
        } else {
            NodeType::Attribute
        };
        let exists = |local: &&Symbol| {
            !self
                .forest
                .named(node_type, &Name::new(name.namespace.clone(), (*local).clone()))
                .is_empty()
        };
        self.forest.slips(&name.local).into_iter().find(exists).cloned()
    }

    /// Whether a template rule may be chosen for some item, in any of its modes.
    pub fn may_fire(&self, program: &Program, rule: ItemId) -> bool {
        let ItemKind::Template(template) = &program.signature(rule).kind else { return true };
        let fires = |mode| self.cells.contains_key(&Cell::Fired(rule, mode));
        self.is_partial || program.modes_of(template).into_iter().any(fires)
    }

    /// Whether the input's schema, or another document, has elements of this namespace.
    pub fn has_namespace(&self, uri: &str) -> bool {
        self.forest.graph.has_namespace(uri)
    }

    pub fn was_costly(&self) -> bool {
        self.work > COSTLY
    }

    /// `summaries` has one for each item. `poll` is called now and then, and may unwind.
    pub fn new(
        program: &Program,
        summaries: &[&Routine],
        documents: Arc<Documents>,
        poll: &dyn Fn(),
    ) -> Solution {
        let mut solver = Solver {
            program,
            summaries,
            documents: &documents,
            forest: Forest::new(documents.graph.clone()),
            axes: Axes::default(),
            cells: FxHashMap::default(),
            agenda: Agenda::default(),
            current: 0,
            growth: FxHashMap::default(),
            climbers: Vec::new(),
            runs: vec![Vec::new(); summaries.len()],
            is_wanted: summaries
                .iter()
                .map(|it| matches!(it.signature.kind, ItemKind::Global(_)))
                .collect(),
            needs_mode: Vec::new(),
            passes_on: Vec::new(),
            ranked: FxHashMap::default(),
            work: 0,
        };
        solver.enter();
        while solver.work < MAX_WORK && solver.round(poll) {}
        let is_partial = solver.work >= MAX_WORK;
        let Solver { forest, cells, is_wanted, work, .. } = solver;
        let cells = cells.into_iter().map(|(cell, slot)| (cell, slot.value));
        let cells = cells
            .filter(|(cell, value)| !value.is_empty() && !matches!(cell, Cell::ContextIn(..)))
            .collect();
        let mut built_names = FxHashSet::default();
        for name in summaries.iter().flat_map(|summary| &summary.builds) {
            if !built_names.contains(name) {
                built_names.insert(name.clone());
            }
        }
        Solution { documents, forest, cells, is_wanted, built_names, is_partial, work }
    }
}

impl<'a> Solver<'a> {
    /// Runs tasks until none waits, and lets the trees grow. Returns whether they did.
    fn round(&mut self, poll: &dyn Fn()) -> bool {
        while let Some(number) = self.agenda.next().filter(|_| self.work < MAX_WORK) {
            poll();
            self.current = number;
            match self.agenda.tasks[number] {
                Task::Mode(mode) => self.dispatch(mode),
                Task::Item(item, mode) => {
                    let given = self.read(&self.context_cell(item, mode));
                    let is_wanted = self.is_wanted[item.0 as usize];
                    self.interpreter(item).run(mode, given, is_wanted);
                }
            }
        }
        let mut has_grown = false;
        for (parent, children) in std::mem::take(&mut self.growth) {
            has_grown |= self.forest.add_children(parent, &children);
        }
        if has_grown {
            self.axes.forget_trees(&self.forest);
            for climber in std::mem::take(&mut self.climbers) {
                self.agenda.wake(climber);
            }
        }
        has_grown
    }

    fn interpreter(&mut self, item: ItemId) -> Interpreter<'_> {
        let summary = self.summaries[item.0 as usize];
        Interpreter::new(self.program, self.documents, self, item, summary)
    }

    fn context_cell(&self, item: ItemId, mode: Option<ModeId>) -> Cell {
        if self.needs_mode[item.0 as usize] {
            Cell::ContextIn(item, mode)
        } else {
            Cell::Context(item)
        }
    }
}

impl Store for Solver<'_> {
    fn read(&mut self, cell: &Cell) -> Value {
        self.work += 1;
        let Some(slot) = self.cells.get_mut(cell) else {
            self.cells.insert(
                cell.clone(),
                Slot { value: Value::default(), readers: vec![self.current] },
            );
            return Value::default();
        };
        if slot.readers.last() != Some(&self.current) {
            slot.readers.push(self.current);
        }
        slot.value.clone()
    }

    fn write(&mut self, cell: Cell, value: &Value) {
        if value.is_empty() {
            return;
        }
        if let Cell::Applied(mode) = cell {
            self.agenda.add(Task::Mode(mode));
        }
        let slot = self.cells.entry(cell).or_default();
        if slot.value.add(value) {
            for reader in slot.readers.drain(..) {
                self.agenda.wake(reader);
            }
        }
    }

    fn call(&mut self, item: ItemId, mode: Option<ModeId>, context: &Value) {
        let needs_mode = self.needs_mode[item.0 as usize];
        self.write(Cell::Context(item), context);
        if needs_mode {
            self.write(Cell::ContextIn(item, mode), context);
        } else if !self.runs[item.0 as usize].is_empty() {
            return;
        }
        if let (number, true) = self.agenda.add(Task::Item(item, mode.filter(|_| needs_mode))) {
            self.runs[item.0 as usize].push(number);
        }
    }

    fn want(&mut self, item: ItemId) -> bool {
        if !std::mem::replace(&mut self.is_wanted[item.0 as usize], true) {
            for &run in &self.runs[item.0 as usize] {
                self.agenda.wake(run);
            }
        }
        true
    }

    fn build(&mut self, builder: Builder) -> Option<Kind> {
        let known = self.forest.find(&builder);
        known
            .or_else(|| (self.forest.built_count() < MAX_BUILT).then(|| self.forest.build(builder)))
    }

    fn add_children(&mut self, parent: Kind, children: &Kinds) {
        self.growth.entry(parent).or_default().add(children);
    }

    fn forest(&self) -> &Forest {
        &self.forest
    }

    fn axes(&mut self, from: &Kinds, axis: Axis) -> (&Forest, &mut Axes) {
        self.work += 1;
        if self.climbers.last() != Some(&self.current) && self.forest.depends_on_trees(from, axis) {
            self.climbers.push(self.current);
        }
        (&self.forest, &mut self.axes)
    }
}
