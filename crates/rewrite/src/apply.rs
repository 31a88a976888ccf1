//! Making a rule's right side true of one match: the paper's generation function.

use pleach_ir::{NameClass, NodeTest};
use pleach_xml::{Kind, Node, Tree};

use crate::{
    draft::{Draft, Refusal, Spot},
    rule::Rule,
    search::passes,
    shape::{Placement, Position, Target, describe},
};

/// One application at a time. It is kept only for its buffers and for what it tells of the last one.
#[derive(Default)]
pub(crate) struct Application {
    /// Created, or moved from another element.
    pub(crate) new_attributes: Vec<Node>,
    /// Renamed, moved or given a value.
    pub(crate) altered: Vec<Node>,
    /// In bytes, of all that have been set.
    pub(crate) longest_value: usize,
    /// The node of each target so far.
    placed: Vec<Node>,
    /// Each node to delete, and the last node to have taken its place.
    doomed: Vec<(Node, Option<Node>)>,
    /// The elements that got their first child, and whether some child had a line of its own before.
    filled: Vec<(Node, Option<bool>)>,
    /// For each node of the match, whether it started a line. It is noted before the first move.
    started_lines: Vec<bool>,
}

impl Application {
    /// Says whether anything changed.
    pub(crate) fn run(
        &mut self,
        rule: &Rule,
        draft: &mut Draft,
        nodes: &[Node],
    ) -> Result<bool, Refusal> {
        let version = draft.version();
        draft.start_edit(nodes);
        self.new_attributes.clear();
        self.altered.clear();
        self.placed.clear();
        self.filled.clear();
        self.started_lines.clear();
        self.doomed.clear();
        self.doomed.extend(rule.deleted.iter().map(|&probe| (nodes[probe], None)));
        for index in 0..rule.targets.len() {
            let node = self.build(rule, index, draft, nodes)?;
            self.placed.push(node);
        }
        // Setting a value replaces the content, so it comes after the moves that take nodes out of
        // that content.
        // All are computed before any is set, so that two nodes can swap theirs.
        let valued = self
            .placed
            .iter()
            .zip(&rule.values)
            .filter_map(|(&node, it)| Some((node, it.as_ref()?)));
        let values = valued.map(|(node, value)| Ok((node, value.at(draft, node)?)));
        for (node, value) in values.collect::<Result<Vec<_>, Refusal>>()? {
            self.longest_value = self.longest_value.max(value.len());
            if draft.set_value(node, &value)? {
                self.altered.push(node);
            }
        }
        for &(node, _) in &self.doomed {
            draft.delete(node)?;
        }
        for &(element, had_lines) in &self.filled {
            if had_lines.unwrap_or(draft.is_new(element)) {
                draft.spread_children(element);
            }
        }
        draft.finish_edit(&self.placed)?;
        Ok(draft.version() != version)
    }

    fn build(
        &mut self,
        rule: &Rule,
        index: usize,
        draft: &mut Draft,
        nodes: &[Node],
    ) -> Result<Node, Refusal> {
        let target = &rule.targets[index];
        let origin = self.placed.get(target.origin).copied().unwrap_or(nodes[0]);
        let kept = match (target.place, target.kept) {
            (Placement::Root, _) => return Ok(Node::ROOT),
            (Placement::Parent, _) => {
                return draft
                    .parent(origin)
                    .ok_or_else(|| Refusal::new(origin, "goes above the document node"));
            }
            (_, kept) => kept.map(|probe| nodes[probe]),
        };
        if let Some(node) = kept.filter(|&it| !target.kinds.contains(draft.kind(it))) {
            let (before, after) = (describe(draft.kind(node)), target.kinds.describe());
            return Err(Refusal::new(node, format!("would turn {before} into {after}"))
                .help("a node keeps its kind: make the left side's test narrower"));
        }
        let node = match (target.place, kept) {
            (Placement::Attribute, _) => self.attribute(
                target,
                rule.values[index].as_ref().and_then(|it| it.constant()),
                draft,
                origin,
                kept,
            )?,
            (_, Some(node)) if is_in_place(target, draft, origin, node) => node,
            _ => self.child(rule, index, draft, nodes, origin)?,
        };
        if let Some((namespace, local)) = new_name(target, draft, node) {
            let name = draft.intern(&namespace, &local);
            draft.rename(node, name)?;
            self.altered.push(node);
        }
        Ok(node)
    }

    fn attribute(
        &mut self,
        target: &Target,
        value: Option<&str>,
        draft: &mut Draft,
        element: Node,
        kept: Option<Node>,
    ) -> Result<Node, Refusal> {
        let is_doomed = |draft: &Draft, node| {
            self.doomed.iter().any(|it| it.0 == node) && draft.kind(node) == Kind::Attribute
        };
        let is_same = |&it: &Node| {
            passes(draft, it, &target.test, true)
                && value.is_none_or(|value| draft.value(it) == value)
                && !is_doomed(draft, it)
        };
        match kept {
            Some(kept) if kept.owner() == element => return Ok(kept),
            // The element has this attribute already.
            None if let Some(same) = draft.attributes(element).find(is_same) => return Ok(same),
            _ => {}
        }
        let vacancy =
            self.doomed.iter().position(|it| it.0.owner() == element && is_doomed(draft, it.0));
        let replaced = vacancy.map(|index| self.doomed.remove(index).0);
        let node = match (kept, &target.test) {
            (Some(kept), _) => draft.move_attribute(kept, element, replaced)?,
            (None, test) => {
                let (namespace, local) = own_name(test);
                let name = draft.intern(namespace, local);
                draft.create_attribute(name, element, replaced)?
            }
        };
        self.new_attributes.push(node);
        Ok(node)
    }

    /// Creates or moves a node that is no attribute.
    fn child(
        &mut self,
        rule: &Rule,
        index: usize,
        draft: &mut Draft,
        nodes: &[Node],
        origin: Node,
    ) -> Result<Node, Refusal> {
        let target = &rule.targets[index];
        if self.started_lines.is_empty() {
            self.started_lines.extend(nodes.iter().map(|&node| draft.starts_line(node)));
        }
        let (node, had_line) = match target.kept {
            Some(probe) => {
                self.altered.push(nodes[probe]);
                (nodes[probe], Some(self.started_lines[probe]))
            }
            None => {
                let (namespace, local) = own_name(&target.test);
                let name = draft.intern(namespace, local);
                let node = draft.create(target.kinds.single().unwrap_or(Kind::Element), name)?;
                // Text must have its value now: it decides whether what follows gets layout.
                if let Some(value) =
                    rule.values[index].as_ref().filter(|_| draft.kind(node) == Kind::Text)
                {
                    // Any word stands in for one that is yet to be computed.
                    draft.set_value(node, value.constant().unwrap_or("?"))?;
                }

                (node, None)
            }
        };
        let spot = match (target.place, target.position) {
            (Placement::After, _) => Spot::After(origin),
            (Placement::Before, _) => Spot::Before(origin),
            (_, Some(position)) => at_position(target, draft, origin, node, position),
            (_, None) => self
                .vacancy(draft, origin, node)
                .or_else(|| beside_own(rule, index, draft, nodes, origin))
                .unwrap_or(Spot::Last(origin)),
        };
        let parent = draft.parent_at(spot, node)?;
        if draft.first_child(parent).is_none() {
            self.filled.push((parent, None));
        }
        if let Some((_, had_lines)) = self.filled.iter_mut().find(|it| it.0 == parent) {
            *had_lines = had_line.max(*had_lines);
        }
        draft.place(node, spot)?;
        Ok(node)
    }

    /// A new child takes the place of one that the rule deletes from `parent`. Once all such places
    /// are taken, it goes after the node that took the last.
    fn vacancy(&mut self, draft: &Draft, parent: Node, node: Node) -> Option<Spot> {
        let is_here =
            |it: &&mut (Node, Option<Node>)| it.0.slot == 0 && draft.parent(it.0) == Some(parent);
        let (doomed, heir) = self
            .doomed
            .iter_mut()
            .filter(is_here)
            .reduce(|a, b| if a.1.is_none() { a } else { b })?;
        Some(heir.replace(node).map_or(Spot::Replacing(*doomed), Spot::After))
    }
}

/// A wrapper goes where the child that it wraps is, and a new sibling beside the child that it is
/// to stand beside.
fn beside_own(
    rule: &Rule,
    index: usize,
    draft: &Draft,
    nodes: &[Node],
    parent: Node,
) -> Option<Spot> {
    (index + 1..rule.targets.len()).find_map(|later| {
        let node = nodes[rule.targets[later].kept?];
        let mut first = &rule.targets[later];
        while first.origin > index && first.is_placed() {
            first = &rule.targets[first.origin];
        }
        match first.place {
            _ if first.origin != index || node.slot != 0 || draft.parent(node) != Some(parent) => {
                None
            }
            Placement::Child => Some(Spot::Replacing(node)),
            Placement::After => Some(Spot::Before(node)),
            Placement::Before => Some(Spot::After(node)),
            _ => None,
        }
    })
}

/// `[1]` and `[last()]` are the two ends. Any other position counts the siblings that pass the
/// step's test, or if there are too few of those, all elements.
fn at_position(
    target: &Target,
    draft: &Draft,
    parent: Node,
    node: Node,
    position: Position,
) -> Spot {
    let nth = |test: &NodeTest, n: usize| {
        draft.children(parent).filter(|&it| it != node && passes(draft, it, test, false)).nth(n - 2)
    };
    match position {
        Position::Nth(1) => Spot::First(parent),
        Position::Nth(n) => {
            let before = nth(&target.test, n).or_else(|| nth(&NodeTest::Name(NameClass::Any), n));
            before.map_or(Spot::Last(parent), Spot::After)
        }
        Position::Last => Spot::Last(parent),
    }
}

fn is_in_place(target: &Target, draft: &Draft, origin: Node, node: Node) -> bool {
    match (target.place, target.position) {
        (Placement::After, _) => draft.is_at(node, Spot::After(origin)),
        (Placement::Before, _) => draft.is_at(node, Spot::Before(origin)),
        (Placement::Child | Placement::Attribute, None) => draft.parent(node) == Some(origin),
        (_, Some(position)) => {
            draft.is_at(node, at_position(target, draft, origin, node, position))
        }
        _ => true,
    }
}

/// Whether applying the rule would delete, rename, move or give a value to a probe's node.
pub(crate) fn would_alter(rule: &Rule, draft: &Draft, nodes: &[Node], probe: usize) -> bool {
    let node = nodes[probe];
    let alters = |(target, value): (&Target, &Option<crate::rule::Value>)| {
        let origin = rule.targets[target.origin].kept.map(|it| nodes[it]);
        let moves =
            target.is_placed() && !origin.is_some_and(|it| is_in_place(target, draft, it, node));
        moves
            || new_name(target, draft, node).is_some()
            || value
                .as_ref()
                .is_some_and(|it| !it.at(draft, node).is_ok_and(|it| draft.has_value(node, &it)))
    };
    rule.deleted.contains(&probe)
        || rule.targets.iter().zip(&rule.values).filter(|it| it.0.kept == Some(probe)).any(alters)
}

/// The namespace and local name that a target gives to a node that has others.
fn new_name(
    target: &Target,
    draft: &Draft,
    node: Node,
) -> Option<(pleach_ir::Symbol, pleach_ir::Symbol)> {
    let (namespace, local) = (draft.namespace(node), draft.local_name(node));
    match &target.test {
        NodeTest::Name(class) if class.contains(namespace, local) => None,
        NodeTest::Name(NameClass::Name(name)) => Some((name.namespace.clone(), name.local.clone())),
        NodeTest::Name(NameClass::Namespace(namespace)) => Some((namespace.clone(), local.into())),
        NodeTest::Name(NameClass::Local(local)) => Some((namespace.into(), local.clone())),
        NodeTest::Instruction(Some(name)) if **name != *local => Some(("".into(), name.clone())),
        _ => None,
    }
}

/// The name of a node that is created.
fn own_name(test: &NodeTest) -> (&str, &str) {
    match test {
        NodeTest::Name(NameClass::Name(name)) => (&name.namespace, &name.local),
        NodeTest::Instruction(Some(target)) => ("", target),
        _ => ("", ""),
    }
}
