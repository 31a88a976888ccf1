//! Whether a step that asks for a name can find it, and if not, what kind of mistake that is.

use pleach_embedded::SiteId;
use pleach_ir::{Axis, Name, NameClass, NodeId, Symbol, nearest};
use pleach_paths::{Cause, Label, Mend, Mistake, View};

use super::judge::{Judge, Miss};
use crate::{
    code::Subject,
    interpreter::{Move, Store},
    nodes::{Anchor, Doubt, Graph, Kinds, NodeType, Openness, Reason, Value, principal},
};

/// More kinds of context node than this are not worth listing.
const MAX_CONTEXT: usize = 6;
/// What `false` is for `false()`.
const CALLS: [&str; 7] = ["true", "false", "last", "position", "text", "node", "comment"];

impl Judge<'_> {
    /// Returns whether a mistake in the name would have been noticed. `is_deep` says that `//` stands
    /// before the step, and `is_word` that it is all of its path.
    pub(super) fn step(
        &mut self,
        id: NodeId,
        axis: Axis,
        subject: Subject,
        taken: &Move,
        is_deep: bool,
        is_word: bool,
    ) -> bool {
        let (forest, from) = (self.forest(), &taken.from);
        let Some(name) = subject.name() else { return false };
        let (node_type, unknown) = (principal(axis), Graph::unknown());
        let named = forest.named(node_type, name);

        // What the schemas and the constructors say, without wildcard content and opaque nodes.
        let declared =
            from.with(from.nodes.without(&unknown).without(&self.wildcards(&from.nodes)));
        let reached = if taken.is_search {
            declared.nodes.clone()
        } else {
            self.store.along(&declared, axis).nodes
        };
        if reached.overlaps(&named) {
            self.finds_built |= !forest.built(&reached.intersection(&named)).is_empty();
            return true;
        }
        // A built element that bears a name of the schema is assumed to hold what the schema says.
        let is_schemas = declared.nodes.overlaps(forest.graph.input())
            || declared.nodes.overlaps(forest.graph.copies());
        let is_opaque = from.nodes.overlaps(&unknown) || reached.overlaps(&unknown) && !is_schemas;
        let is_in_schema = named.overlaps(forest.graph.input());
        let is_programs = !is_in_schema
            && (!named.is_empty() || self.analysis.solution.built_names.contains(&subject));
        if is_opaque && is_in_schema || is_programs && from.doubt.is_some() {
            self.finds_built |= is_programs;
            return true;
        }
        let reached = if is_opaque { reached.union(forest.graph.copies()) } else { reached };
        let mut candidates = forest.of_type(&reached, node_type);
        if is_schemas || is_opaque {
            candidates = candidates.without(&forest.built(&candidates));
        }
        let mut mend = self.respelling(name, node_type, &candidates);

        let open = forest.of_class(
            &forest.open(&reached).without(&unknown),
            node_type,
            &NameClass::Name(name.clone()),
        );
        let has_wildcard = !open.is_empty() || !taken.to.without(&unknown).is_empty();
        if has_wildcard && !is_opaque {
            let is_foreign =
                !name.namespace.is_empty() && !forest.graph.nearly_has_namespace(&name.namespace);
            let is_search =
                taken.is_search || is_deep || !matches!(axis, Axis::Child | Axis::Attribute);
            // `configuration/source` is meant for the wildcard, and `//source` hardly is.
            let is_meant = !open.is_empty() && (!is_search || self.wildcards(&open).is_empty());
            if is_foreign || declared.nodes.is_empty() || is_meant && mend.is_none() {
                self.enters_wildcard |= is_foreign;
                return false;
            }
        }

        let other_type =
            if node_type == NodeType::Element { NodeType::Attribute } else { NodeType::Element };
        let other_axis = if axis == Axis::Attribute { Axis::Child } else { Axis::Attribute };
        let is_on_other_axis = matches!(axis, Axis::Child | Axis::Attribute)
            && !taken.is_search
            && self
                .store
                .along(&declared, other_axis)
                .nodes
                .overlaps(&forest.named(other_type, &Name::new("", name.local.clone())));
        let mistake = match mend {
            Some(Mend::Namespace(_)) => Mistake::Prefix,
            _ if is_in_schema => Mistake::Misplaced,
            _ if is_word && axis == Axis::Child && CALLS.contains(&&*name.local) && !is_opaque => {
                mend = Some(Mend::Brackets);
                Mistake::Slip
            }
            _ if is_on_other_axis && !is_opaque => {
                mend = Some(Mend::Axis(other_axis));
                Mistake::Misplaced
            }
            Some(_) => Mistake::Slip,
            None if is_programs => Mistake::Misplaced,
            None => Mistake::UnknownName,
        };
        let is_checked = !is_opaque || !declared.nodes.is_empty();
        let name_exists = is_in_schema || !is_schemas && !is_opaque;
        let (context, found) = if is_opaque || taken.is_search {
            Default::default()
        } else {
            self.surroundings(&declared, &forest.of_type(&reached, node_type))
        };
        let mend = mend.or_else(|| self.likeness(name, &found));
        let cause = Cause::Step {
            axis,
            context,
            found,
            name_exists,
            is_narrowed: false,
            mistake,
            ruled_out_by: None,
            mend,
        };
        let view = if has_wildcard && !is_opaque { View::Declared } else { View::Full };
        // A run may start in any mode, and then the pattern meets the input.
        let at = Anchor::Site(SiteId::DECLARATION);
        let unseen = Doubt { item: self.analysis.item, at, reason: Reason::UnseenCaller };
        let doubt = from.doubt.or((taken.is_search && is_in_schema).then_some(unseen));
        self.report(Miss { id, subject, among: &from.nodes, doubt, view, cause });
        is_checked
    }

    /// The context nodes and what the axis leads to, as far as they are worth a message.
    fn surroundings(&self, context: &Value, reached: &Kinds) -> (Vec<Label>, Vec<Label>) {
        // Each name may stand for the input's kind and for a copy's.
        let few = |kinds: &Kinds| {
            let labels = (kinds.len() <= 4 * MAX_CONTEXT).then(|| self.forest().labels(kinds));
            labels.filter(|it| it.len() <= MAX_CONTEXT)
        };
        match (few(&context.nodes), few(reached)) {
            (Some(context), _) if context.len() <= 3 => (context, self.forest().labels(reached)),
            (context, Some(found)) if !found.is_empty() => (context.unwrap_or_default(), found),
            _ => Default::default(),
        }
    }

    pub(super) fn wildcards(&self, kinds: &Kinds) -> Kinds {
        let open = self.forest().open(kinds);
        open.iter()
            .filter(|&kind| self.forest().node(kind).openness == Openness::Wildcard)
            .collect()
    }

    /// A name among the candidates that differs in its namespace alone, or by one slip.
    fn respelling(&self, name: &Name, node_type: NodeType, candidates: &Kinds) -> Option<Mend> {
        let named = |local: &str| {
            let kinds = self.forest().with_local(local).filter(|&kind| candidates.contains(kind));
            let labels = self.forest().labels(&kinds.collect()).into_iter();
            let names = labels.filter_map(|label| match (label, node_type) {
                (Label::Element(name), NodeType::Element)
                | (Label::Attribute(name), NodeType::Attribute) => Some(name),
                _ => None,
            });
            names.filter(|it| &*it.local == local).collect::<Vec<_>>()
        };
        let others = named(&name.local);
        if !others.is_empty() {
            return Some(Mend::Namespace(others));
        }
        let respelt = |local: &Symbol| Name::new(name.namespace.clone(), local.clone());
        let mut slips = self.forest().slips(&name.local).into_iter().map(respelt);
        slips.find(|it| self.forest().named(node_type, it).overlaps(candidates)).map(Mend::Spelling)
    }

    /// A name that could stand there and is like this one, though by more than a slip.
    fn likeness(&self, name: &Name, found: &[Label]) -> Option<Mend> {
        let names =
            || found.iter().filter_map(Label::name).filter(|it| it.namespace == name.namespace);
        let local = nearest(&name.local, names().map(|it| &*it.local))?;
        names().find(|it| &*it.local == local).cloned().map(Mend::Spelling)
    }
}
