//! Which items write to the result. What the others build goes into temporary trees, which need
//! not follow the output schema.

use pleach_embedded::ItemKind;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Stylesheet,
    sketch::{Element, Piece},
};
use crate::{code::ModeId, nodes::ItemId};

/// The templates and attribute sets that are not only called for variables, arguments and messages.
pub(super) fn writers(sheet: Stylesheet<'_>, initial: &[ModeId]) -> FxHashSet<ItemId> {
    #[derive(Clone, Copy, PartialEq, Eq, Hash)]
    enum Target {
        Item(ItemId),
        Mode(ModeId),
    }
    fn targets(body: &[Piece], is_written: bool, found: &mut Vec<(Target, bool)>) {
        for piece in body {
            match piece {
                Piece::Element(Element { body, .. }) | Piece::Each(_, body) => {
                    targets(body, is_written, found)
                }
                Piece::Choose(branches) => {
                    branches.iter().for_each(|it| targets(&it.1, is_written, found))
                }
                Piece::Aside { body, is_copied } => targets(body, is_written && *is_copied, found),
                Piece::Apply(Some(mode), _) => found.push((Target::Mode(*mode), is_written)),
                Piece::Call(item, _) => found.push((Target::Item(*item), is_written)),
                _ => {}
            }
        }
    }
    let program = sheet.program;
    let (mut edges, mut called) =
        (FxHashMap::<Target, Vec<Target>>::default(), FxHashSet::default());
    for item in program.items() {
        let mut found = Vec::new();
        targets(&sheet.sketches.get(item).body, true, &mut found);
        called.extend(found.iter().map(|it| it.0).filter(|&it| it != Target::Item(item)));
        edges.insert(Target::Item(item), found.iter().filter(|it| it.1).map(|it| it.0).collect());
    }
    for mode in program.modes() {
        edges.insert(
            Target::Mode(mode),
            program.rules(mode).iter().map(|&it| Target::Item(it)).collect(),
        );
    }
    // What has no caller in sight is taken to be called for the result.
    let is_entry = |target: &Target| match *target {
        Target::Mode(mode) => initial.contains(&mode) || !called.contains(target),
        Target::Item(item) => {
            !called.contains(target)
                && !matches!(&program.signature(item).kind, ItemKind::Template(it) if it.pattern.is_some())
        }
    };
    let mut pending: Vec<Target> = edges.keys().copied().filter(is_entry).collect();
    let mut reached = FxHashSet::from_iter(pending.clone());
    while let Some(target) = pending.pop() {
        pending.extend(edges.get(&target).into_iter().flatten().filter(|&&it| reached.insert(it)));
    }
    program.items().filter(|&it| reached.contains(&Target::Item(it))).collect()
}
