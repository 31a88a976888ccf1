//! What a name stands for, as far as the checks look through it.
//!
//! It is found for many definitions in one pass: a walk from each would cost the square of their
//! number.

mod recursion;

use std::{collections::BTreeMap, sync::Arc};

use petgraph::{algo::kosaraju_scc, graph::DiGraph};
use pleach_ir::{Attributes, NodeId, Pattern, Symbol};
use rustc_hash::FxHashMap;

pub(crate) use self::recursion::{Cycle, Irregularity};

/// How many variables a name may bind. Each name of a chain holds those of all the later ones.
pub(crate) const MAX_VARIABLES: usize = 1000;

/// Each variable, with the definition and the place that bind it.
type Variables = BTreeMap<Symbol, (Symbol, NodeId)>;

/// The default is that of a well-formed element type.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    /// All that it reaches. A match binds each just once if every definition is linear.
    pub(crate) variables: Option<Arc<Variables>>,
    pub(crate) has_too_many_variables: bool,
    /// A string is one of its whole alternatives.
    pub(crate) is_value: bool,
    /// Of definitions that reach each other irregularly, the first has this.
    pub(crate) cycle: Option<Cycle>,
}

/// A name that is not among `definitions` counts as a well-formed element type.
pub fn summarize(definitions: &[(&Symbol, &Pattern)]) -> FxHashMap<Symbol, Summary> {
    let places = definitions.iter().enumerate().map(|(place, &(name, _))| (name, place)).collect();
    let group = Group { definitions, places };
    let mut summaries = vec![Summary::default(); definitions.len()];
    group.find_variables(&mut summaries);
    group.find_values(&mut summaries);
    for (place, cycle) in recursion::irregular_cycles(&group) {
        summaries[place].cycle = Some(cycle);
    }
    definitions.iter().map(|&(name, _)| name.clone()).zip(summaries).collect()
}

/// Definitions, each known by its place in the list.
struct Group<'a> {
    definitions: &'a [(&'a Symbol, &'a Pattern)],
    places: FxHashMap<&'a Symbol, usize>,
}

impl Group<'_> {
    fn find_variables(&self, summaries: &mut [Summary]) {
        let mut own = vec![Variables::new(); self.definitions.len()];
        let mut used = vec![Vec::new(); self.definitions.len()];
        for (place, &(name, body)) in self.definitions.iter().enumerate() {
            let mut bind = |variable: &Symbol, id| {
                own[place].entry(variable.clone()).or_insert_with(|| (name.clone(), id));
            };
            body.walk(&mut |part| match part {
                Pattern::Named(other, _) => used[place].extend(self.places.get(other)),
                Pattern::Bind(_, variable, id) => bind(variable, *id),
                Pattern::Element(element) => attribute_variables(&element.attributes, &mut bind),
                _ => {}
            });
        }
        if own.iter().all(Variables::is_empty) {
            return;
        }
        for component in components(&used) {
            let own = component.iter().map(|&place| std::mem::take(&mut own[place]));
            let inherited = component.iter().flat_map(|&place| &used[place]);
            let inherited = inherited.filter_map(|&other| summaries[other].variables.clone());
            let sets = own.filter(|set| !set.is_empty()).map(Arc::new).chain(inherited);
            let variables = sets.reduce(merged);
            if variables.as_ref().is_some_and(|all| all.len() > MAX_VARIABLES) {
                summaries[component[0]].has_too_many_variables = true;
            } else {
                component.iter().for_each(|&place| summaries[place].variables = variables.clone());
            }
        }
    }

    fn find_values(&self, summaries: &mut [Summary]) {
        let (mut users, mut values) = (vec![Vec::new(); self.definitions.len()], Vec::new());
        for (place, &(_, body)) in self.definitions.iter().enumerate() {
            let mut alternatives = vec![body];
            while let Some(pattern) = alternatives.pop() {
                match pattern {
                    Pattern::Value(_) => values.push(place),
                    Pattern::Named(name, _) => {
                        self.places.get(name).into_iter().for_each(|&it| users[it].push(place));
                    }
                    _ if is_choice(pattern) => alternatives.extend(pattern.children()),
                    _ => {}
                }
            }
        }
        while let Some(place) = values.pop() {
            summaries[place].is_value = true;
            values.append(&mut users[place]);
        }
    }
}

/// Whether each of its parts is tried on the whole sequence: `|`, `&`, `-` and `?`.
fn is_choice(pattern: &Pattern) -> bool {
    matches!(
        pattern,
        Pattern::Union(_)
            | Pattern::Intersection(_)
            | Pattern::Difference(..)
            | Pattern::Repeat { min: 0, max: Some(1), .. }
    )
}

/// The strongly connected components, each in ascending order and after all that it leads to.
fn components(successors: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), (), usize>::default();
    successors.iter().for_each(|_| _ = graph.add_node(()));
    for (from, all) in successors.iter().enumerate() {
        graph.extend_with_edges(all.iter().map(|&to| (from, to)));
    }
    let sorted = |component: Vec<petgraph::graph::NodeIndex<usize>>| {
        let mut places: Vec<usize> = component.into_iter().map(|node| node.index()).collect();
        places.sort_unstable();
        places
    };
    kosaraju_scc(&graph).into_iter().map(sorted).collect()
}

fn merged(mut all: Arc<Variables>, more: Arc<Variables>) -> Arc<Variables> {
    if !Arc::ptr_eq(&all, &more) {
        for (variable, origin) in more.iter() {
            if !all.contains_key(variable) {
                Arc::make_mut(&mut all).insert(variable.clone(), origin.clone());
            }
        }
    }
    all
}

fn attribute_variables(items: &[Attributes], bind: &mut impl FnMut(&Symbol, NodeId)) {
    for item in items {
        match item {
            Attributes::One(_) => {}
            Attributes::Bind(_, variable, id) => bind(variable, *id),
            Attributes::Optional(inner) => attribute_variables(std::slice::from_ref(inner), bind),
            Attributes::Group(items) | Attributes::Choice(items) => {
                attribute_variables(items, bind)
            }
        }
    }
}
