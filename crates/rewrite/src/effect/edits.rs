//! A rule's targets as edits of single nodes. It follows the choices that `apply` makes, and gives
//! up wherever one of them depends on the document.

use std::collections::BTreeMap;

use pleach_ir::{
    AttributeEdit, Axis, Edit, Expr, ExprKind, Name, NameClass, NewElement, NewValue, NodeTest,
    Piece,
};

use crate::shape::{CONTEXT, Placement, Position, Shape};

/// Each with the step of the left side that finds its node.
pub(super) fn of(shape: &Shape) -> Option<Vec<(usize, Edit)>> {
    let deleted = shape.deleted().into_iter().map(|it| shape.left.canonical(it)).collect();
    let mut builder = Builder { shape, deleted, edits: BTreeMap::new(), has_heir: false };
    for step in builder.deleted.clone() {
        builder.delete(step)?;
    }
    builder.kept(CONTEXT)?;
    let edits: Vec<_> = builder.edits.into_iter().collect();
    // What a moved node holds is known only as it was.
    let alters = |it: &Edit| it.name.is_some() || it.value.is_some() || !it.attributes.is_empty();
    if edits.iter().any(|it| it.1.moves()) && edits.iter().any(|it| alters(&it.1)) {
        return None;
    }
    // Where nothing else says so, only the attribute that it has makes the context an element.
    let is_unsure = |(step, edit): &(usize, Edit)| {
        let bare = Edit::new(edit.nodes.clone(), edit.test.clone());
        *step == CONTEXT
            && context_test(shape).is_none()
            && (edit.attributes.iter().all(|it| it.old_name().is_none())
                || *edit != Edit { attributes: edit.attributes.clone(), ..bare })
    };
    (!edits.iter().any(is_unsure)).then_some(edits)
}

struct Builder<'a> {
    shape: &'a Shape,
    deleted: Vec<usize>,
    edits: BTreeMap<usize, Edit>,
    /// A node has taken the place of a deleted one.
    has_heir: bool,
}

impl Builder<'_> {
    fn edit(&mut self, step: usize) -> Option<&mut Edit> {
        let left = &self.shape.left;
        let step = left.canonical(step);
        if !self.edits.contains_key(&step) {
            let test = match step {
                CONTEXT => context_test(self.shape).unwrap_or(NodeTest::Name(NameClass::Any)),
                _ if self.is_attribute(step) => return None,
                _ => left.test(step)?,
            };
            if !matches!(test, NodeTest::Name(_) | NodeTest::Comment | NodeTest::Instruction(_)) {
                return None;
            }
            self.edits.insert(step, Edit::new(left.path_to(step)?, test));
        }
        self.edits.get_mut(&step)
    }

    fn is_attribute(&self, step: usize) -> bool {
        let left = &self.shape.left;
        left.walk(left.canonical(step)).is_some_and(|it| it.0 == Axis::Attribute)
    }

    fn attribute_name(&self, step: usize) -> Option<Name> {
        single_name(&self.shape.left.test(self.shape.left.canonical(step))?)
    }

    fn delete(&mut self, step: usize) -> Option<()> {
        let left = &self.shape.left;
        let mut above = std::iter::successors(left.parent(step), |&it| left.parent(it));
        let is_moved = |step: usize| {
            let holds = |index: &usize| {
                self.shape.targets[*index].kept.map(|it| left.canonical(it)) == Some(step)
            };
            (0..self.shape.targets.len()).filter(holds).any(|it| !self.shape.stays(it))
        };
        let end = above.find(|&it| self.deleted.contains(&it) || is_moved(it));
        if end.is_some_and(|it| self.deleted.contains(&it)) {
            return Some(());
        }
        if self.is_attribute(step) {
            let name = self.attribute_name(step)?;
            self.edit(left.parent(step)?)?.attributes.push(AttributeEdit::Delete(name));
        } else {
            self.edit(step)?.replacement.retain(|it| *it != Piece::Itself);
        }
        Some(())
    }

    fn dependents(&self, index: usize) -> Vec<usize> {
        let targets = &self.shape.targets;
        (index + 1..targets.len()).filter(|&it| targets[it].origin == index).collect()
    }

    /// A target that stays where it is, with its new siblings.
    fn kept(&mut self, index: usize) -> Option<()> {
        self.inside(index)?;
        let row = self.beside(index, Piece::Itself, None)?;
        if row != [Piece::Itself] {
            self.edit(self.shape.targets[index].kept?)?.replacement = row;
        }
        Some(())
    }

    /// The name, the attributes and the content of a target that is kept.
    fn inside(&mut self, index: usize) -> Option<()> {
        let shape = self.shape;
        let (target, step) = (&shape.targets[index], shape.targets[index].kept?);
        if self.deleted.contains(&shape.left.canonical(step)) {
            return None;
        }
        if shape.renames(index) {
            let NodeTest::Name(class) = &target.test else { return None };
            self.edit(step)?.name = Some(class.clone());
        }
        if let Some(value) = &target.value {
            let edit = self.edit(step).filter(|it| matches!(it.test, NodeTest::Name(_)))?;
            edit.value = Some(new_value(value));
        }
        for next in self.dependents(index) {
            match shape.targets[next].place {
                Placement::Attribute => self.attribute(next, step)?,
                Placement::After | Placement::Before => {}
                _ if shape.stays(next) => self.kept(next)?,
                Placement::Child => self.child(next, shape.left.canonical(step))?,
                _ => return None,
            }
        }
        Some(())
    }

    fn attribute(&mut self, index: usize, owner: usize) -> Option<()> {
        let target = &self.shape.targets[index];
        let value = target.value.as_ref().map(new_value);
        let edit = match target.kept {
            _ if !self.dependents(index).is_empty() => return None,
            None => AttributeEdit::Create(
                single_name(&target.test)?,
                value.unwrap_or(NewValue::Unknown),
            ),
            Some(_) if !self.shape.stays(index) => return None,
            Some(_) if value.is_none() && !self.shape.renames(index) => return Some(()),
            Some(kept) => {
                let old = self.attribute_name(kept)?;
                let new = if self.shape.renames(index) {
                    single_name(&target.test)?
                } else {
                    old.clone()
                };
                match value {
                    Some(value) => AttributeEdit::Set { old, new, value },
                    None => AttributeEdit::Rename { old, new },
                }
            }
        };
        let all = &mut self.edit(owner)?.attributes;
        let clashes = |other: &AttributeEdit| {
            other.new_name() == edit.new_name()
                || (edit.old_name().is_some() && other.old_name() == edit.old_name())
        };
        (!all.iter().any(clashes)).then(|| all.push(edit))
    }

    /// A child that is created or moved, under the node of the step `parent`.
    fn child(&mut self, index: usize, parent: usize) -> Option<()> {
        let left = &self.shape.left;
        if let Some(position) = self.shape.targets[index].position {
            let row = self.row(index, None)?;
            let edit = self.edit(parent)?;
            match position {
                Position::Nth(1) => _ = edit.first.splice(..0, row),
                Position::Last => edit.last.extend(row),
                Position::Nth(_) => return None,
            }
            return Some(());
        }
        let vacated = self.deleted.iter().copied().filter(|&it| !self.is_attribute(it)).collect();
        if let Some(step) = self.first_child_among(vacated, parent)? {
            if std::mem::replace(&mut self.has_heir, true) {
                return None;
            }
            let row = self.row(index, None)?;
            self.edit(step)?.replacement = row;
            return Some(());
        }
        let held = self.held(index).into_iter().map(|it| left.canonical(it)).collect();
        match self.first_child_among(held, parent)? {
            Some(step) => {
                let row = self.row(index, Some(step))?;
                self.edit(step)?.replacement = row;
            }
            None => {
                let row = self.row(index, None)?;
                self.edit(parent)?.last.extend(row);
            }
        }
        Some(())
    }

    /// The first of the steps whose node is a child of `parent`'s. `None` if that is not known.
    fn first_child_among(&self, steps: Vec<usize>, parent: usize) -> Option<Option<usize>> {
        let left = &self.shape.left;
        for step in steps {
            if left.parent(step) == Some(parent) {
                return Some(Some(step));
            }
            if left.depth(step)? == left.depth(parent)? + 1 {
                return None;
            }
        }
        Some(None)
    }

    /// The steps of the nodes that are kept in what hangs from a target.
    fn held(&self, index: usize) -> Vec<usize> {
        let each = |next: usize| self.shape.targets[next].kept.into_iter().chain(self.held(next));
        self.dependents(index).into_iter().flat_map(each).collect()
    }

    /// A target that is put in place, with its siblings. The node of `own` is the one edited.
    fn row(&mut self, index: usize, own: Option<usize>) -> Option<Vec<Piece>> {
        let piece = match self.shape.targets[index].kept.map(|it| self.shape.left.canonical(it)) {
            Some(step) if own == Some(step) => self.inside(index).map(|()| Piece::Itself)?,
            Some(step) => {
                self.inside(index)?;
                self.delete(step)?;
                Piece::Moved(self.shape.left.path_to(step)?)
            }
            None => Piece::Element(self.created(index, own)?),
        };
        self.beside(index, piece, own)
    }

    fn beside(&mut self, index: usize, piece: Piece, own: Option<usize>) -> Option<Vec<Piece>> {
        let (mut before, mut after) = (Vec::new(), Vec::new());
        for next in self.dependents(index) {
            match self.shape.targets[next].place {
                Placement::Before => before.extend(self.row(next, own)?),
                Placement::After => _ = after.splice(..0, self.row(next, own)?),
                _ => {}
            }
        }
        Some(before.into_iter().chain([piece]).chain(after).collect())
    }

    fn created(&mut self, index: usize, own: Option<usize>) -> Option<NewElement> {
        let target = &self.shape.targets[index];
        let (name, value) = (single_name(&target.test)?, target.value.as_ref().map(new_value));
        let mut element = NewElement { name, value, attributes: Vec::new(), children: Vec::new() };
        for next in self.dependents(index) {
            let part = &self.shape.targets[next];
            match (part.place, part.position) {
                (Placement::After | Placement::Before, _) => {}
                (Placement::Attribute, _)
                    if part.is_created() && self.dependents(next).is_empty() =>
                {
                    let value = part.value.as_ref().map_or(NewValue::Literal("".into()), new_value);
                    let name = single_name(&part.test)?;
                    if element.attributes.iter().any(|it| it.0 == name) {
                        return None;
                    }
                    element.attributes.push((name, value));
                }
                (Placement::Child, None | Some(Position::Last)) => {
                    element.children.extend(self.row(next, own)?);
                }
                (Placement::Child, Some(Position::Nth(1))) => {
                    element.children.splice(..0, self.row(next, own)?);
                }
                _ => return None,
            }
        }
        Some(element)
    }
}

/// The name test of a `self::` step on the context node.
fn context_test(shape: &Shape) -> Option<NodeTest> {
    let own = (1..shape.left.steps.len()).filter(|&it| shape.left.canonical(it) == CONTEXT);
    own.filter_map(|it| shape.left.test(it)).find(|it| matches!(it, NodeTest::Name(_)))
}

fn single_name(test: &NodeTest) -> Option<Name> {
    if let NodeTest::Name(NameClass::Name(name)) = test { Some(name.clone()) } else { None }
}

fn new_value(expr: &Expr) -> NewValue {
    match &expr.kind {
        ExprKind::String(text) => NewValue::Literal(text.clone()),
        ExprKind::Number(number) if number.get().fract() == 0.0 && number.get() < 1e15 => {
            NewValue::Literal(number.get().to_string().into())
        }
        _ => NewValue::Unknown,
    }
}
