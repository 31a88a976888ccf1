//! The tasks' side of a pass: conditions at start tags, records as they end, and the final values.

use pleach_xml::{Flow, Node};

use super::{Consumer, View};
use crate::{
    Atom, Error, Plan,
    axil::{Axil, Var},
    machine::{Accumulator, GO_ON, Machine, STOP, State},
    stream::{
        Program, Task,
        counters::Counters,
        routes::{EdgeId, Hole},
        spine::Stage,
        split::{Channel, Outlet},
    },
};

/// A channel that walks over ancestors pays the depth for each record, which is quadratic in a very
/// deep document. So below this depth a whole subtree is one record, in which the machine can use
/// its indexes.
const CLIMBING_DEPTH: usize = 128;

pub(super) struct Evaluation {
    tasks: Vec<TaskState>,
    /// The records that have not ended, outermost first.
    records: Vec<Record>,
    /// Whether some task needs the document as a whole.
    holds_document: bool,
    /// The channels that walk over ancestors.
    climbing: Vec<(usize, usize)>,
    /// The tasks that count siblings from one record to the next.
    counting: Vec<usize>,
    /// The positions that the spines count.
    counters: Counters,
    /// How many tasks may still give results that are wanted.
    wanted: usize,
    error: Option<Error>,
}

struct TaskState {
    /// A match has none.
    machine: Option<State>,
    channels: Vec<ChannelState>,
    is_wanted: bool,
}

struct ChannelState {
    is_in_record: bool,
    accumulator: Option<Accumulator>,
}

struct Record {
    depth: usize,
    task: usize,
    channel: usize,
}

impl Evaluation {
    pub(super) fn new(program: &Program) -> Evaluation {
        let (mut climbing, mut counting) = (Vec::new(), Vec::new());
        let tasks = program.tasks.iter().enumerate().map(|(number, task)| {
            let channels = task.channels().iter().enumerate().map(|(index, channel)| {
                climbing.extend(channel.climbs.then_some((number, index)));
                counting.extend(channel.counts_siblings.then_some(number));
                let accumulator = match channel.outlet {
                    Outlet::Results => None,
                    Outlet::Value(reducer, _) => Some(Accumulator::new(reducer)),
                };
                ChannelState { is_in_record: false, accumulator }
            });
            let mut machine = task.plan().map(|plan| State::new(&plan.code));
            for &(_, var) in task.channels().iter().flat_map(|channel| &channel.spines) {
                if let Some(state) = &mut machine {
                    state.empty_cache(var);
                }
            }
            TaskState { machine, channels: channels.collect(), is_wanted: true }
        });
        Evaluation {
            tasks: tasks.collect(),
            records: Vec::new(),
            holds_document: program.tasks.iter().any(|task| !matches!(task, Task::Streamed(..))),
            climbing,
            counting,
            counters: Counters::default(),
            wanted: program.tasks.len(),
            error: None,
        }
    }

    /// Whether the nodes that the plans can reach are being kept.
    #[inline]
    pub(super) fn is_holding(&self) -> bool {
        self.holds_document || !self.records.is_empty()
    }

    #[inline]
    pub(super) fn flow(&self) -> Flow {
        if self.wanted == 0 { Flow::Stop } else { Flow::Continue }
    }

    /// Notes that an element starts at this depth.
    #[inline]
    pub(super) fn descend(&mut self, element: Node, depth: usize) {
        for &task in &self.counting {
            if let Some(state) = &mut self.tasks[task].machine {
                state.forget_counts(element);
            }
        }
        if depth == CLIMBING_DEPTH {
            for (task, channel) in self.climbing.clone() {
                self.hold(Record { depth, task, channel });
            }
        }
    }

    /// Whether a node meets the condition on an edge of a spine.
    pub(super) fn decide(
        &mut self,
        edge: EdgeId,
        node: Node,
        depth: usize,
        program: &Program,
        view: &View,
    ) -> bool {
        let Some(condition) = &program.routes.edges[edge.0].condition else { return true };
        let (Some(plan), Some(state)) =
            (program.tasks[condition.task].plan(), &mut self.tasks[condition.task].machine)
        else {
            return false;
        };
        condition.stages.iter().zip(condition.first_stage..).all(|(stage, number)| match stage {
            Stage::Slice(positions) => {
                (positions.first..=positions.last).contains(&self.counters.next(number, depth))
            }
            Stage::Filter(filter) => {
                state.forget_tree();
                state.set_node(filter.node, node);
                if let Some(position) = filter.position {
                    state
                        .set_atom(position, Atom::Number(self.counters.next(number, depth) as f64));
                }
                Machine::new(&plan.code, &view.tree, state).boolean(&filter.body)
            }
        })
    }

    /// Gives a node to the channels that look for it.
    #[inline]
    pub(super) fn arrive(
        &mut self,
        holes: &[Hole],
        node: Node,
        depth: usize,
        program: &Program,
        view: &View,
        consumer: &mut impl Consumer,
    ) {
        for hole in holes {
            let task = &mut self.tasks[hole.task];
            match (hole.var, &mut task.machine) {
                (Some(var), Some(state)) => state.add_to_cache(var, node),
                _ => task.channels[hole.channel]
                    .accumulator
                    .iter_mut()
                    .for_each(Accumulator::count_one),
            }
        }
        for &Hole { task, channel, .. } in holes.iter().filter(|hole| hole.var.is_some()) {
            let record = Record { depth, task, channel };
            if program.tasks[task].channels()[channel].holds {
                self.hold(record);
            } else if !self.tasks[task].channels[channel].is_in_record {
                self.evaluate(&record, program, view, consumer);
            }
        }
    }

    /// Notes that a node at this depth has ended, and evaluates the records that end with it.
    #[inline]
    pub(super) fn leave(
        &mut self,
        depth: usize,
        program: &Program,
        view: &View,
        consumer: &mut impl Consumer,
    ) {
        self.counters.close(depth + 1);
        while let Some(record) = self.records.pop_if(|record| record.depth == depth) {
            self.tasks[record.task].channels[record.channel].is_in_record = false;
            self.evaluate(&record, program, view, consumer);
        }
    }

    pub(super) fn finish(
        mut self,
        program: &Program,
        view: &View,
        consumer: &mut impl Consumer,
    ) -> Result<(), Error> {
        if self.wanted > 0 {
            self.leave(0, program, view, consumer);
        }
        self.error.map_or(Ok(()), Err)?;
        let wanted = program
            .tasks
            .iter()
            .zip(self.tasks)
            .enumerate()
            .filter(|(_, (_, state))| state.is_wanted);
        for (number, (task, TaskState { machine, channels, .. })) in wanted {
            match (task, machine) {
                (Task::Streamed(plan, streamed), Some(mut state)) => {
                    for (channel, ChannelState { accumulator, .. }) in
                        streamed.channels.iter().zip(channels)
                    {
                        if let (Outlet::Value(_, var), Some(accumulator)) =
                            (channel.outlet, accumulator)
                        {
                            set_value(&mut state, var, accumulator);
                        }
                    }
                    streamed
                        .finish
                        .iter()
                        .for_each(|term| _ = emit(plan, term, &mut state, number, view, consumer));
                    state.error.map_or(Ok(()), Err)?;
                }
                (Task::Whole(plan, _), Some(mut state)) => {
                    emit(plan, &plan.term, &mut state, number, view, consumer);
                    state.error.map_or(Ok(()), Err)?;
                }
                (Task::Match(matcher), _) => {
                    let matches = matcher.matches(&view.tree, &[matcher.subject(&view.tree)])?;
                    _ = matches.iter().all(|found| consumer.found(number, found, view));
                }
                (_, None) => {}
            }
        }
        Ok(())
    }

    fn hold(&mut self, record: Record) {
        let channel = &mut self.tasks[record.task].channels[record.channel];
        if !std::mem::replace(&mut channel.is_in_record, true) {
            self.records.push(record);
        }
    }

    fn evaluate(
        &mut self,
        record: &Record,
        program: &Program,
        view: &View,
        consumer: &mut impl Consumer,
    ) {
        let (task, own) = (&program.tasks[record.task], &mut self.tasks[record.task]);
        let (Some(plan), Some(state)) = (task.plan(), &mut own.machine) else { return };
        let Channel { term, spines, .. } = &task.channels()[record.channel];
        state.forget_tree();
        match &mut own.channels[record.channel].accumulator {
            Some(accumulator) if accumulator.is_settled() => {}
            Some(accumulator) => {
                Machine::new(&plan.code, &view.tree, state).accumulate(accumulator, term)
            }
            None if own.is_wanted && !emit(plan, term, state, record.task, view, consumer) => {
                own.is_wanted = false;
                self.wanted = self.wanted.saturating_sub(1);
            }
            None => {}
        }
        spines.iter().for_each(|&(_, var)| state.empty_cache(var));
        if let Some(error) = state.error.take() {
            self.error.get_or_insert(error);
            self.wanted = 0;
        }
    }
}

/// Gives the term's results to the consumer, and says whether it wants more.
fn emit(
    plan: &Plan,
    term: &Axil,
    state: &mut State,
    task: usize,
    view: &View,
    consumer: &mut impl Consumer,
) -> bool {
    let mut sink =
        |item: crate::Item<'_>| if consumer.item(task, item, view) { GO_ON } else { STOP };
    plan.emit(term, &view.tree, state, &mut sink).is_continue()
}

fn set_value(state: &mut State, var: Var, accumulator: Accumulator) {
    match accumulator.finish() {
        Ok(atom) => state.set_atom(var, atom),
        Err(list) => state.set_list(var, list),
    }
}
