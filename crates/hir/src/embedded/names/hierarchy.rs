//! Who calls what: by name, and by the nodes that flow to each instruction that applies templates.

use pleach_embedded::{Callee, Instruction, ItemKind, SiteId, Space};
use pleach_flow::{ItemId, Use};

use super::{definitions, mention_at};
use crate::{
    Db, File, Location, TextSize,
    embedded::{
        flow,
        items::{self, Declaration},
        program::{self, Linked},
    },
};

/// A template, a function, or another declaration that can call one.
#[derive(Clone, Debug, PartialEq)]
pub struct Callable {
    /// Its name, or else its pattern.
    pub name: String,
    /// `None` if it goes by its pattern.
    pub space: Option<Space>,
    pub modes: Vec<String>,
    /// Of that name or pattern.
    pub location: Location,
}

/// The other end of some calls, and where those are written.
pub struct Call {
    pub other: Callable,
    pub sites: Vec<Location>,
}

/// A declaration in the program that its file is checked in.
#[derive(Clone, Copy)]
struct Item<'db> {
    db: &'db dyn Db,
    linked: Linked<'db>,
    declaration: Declaration<'db>,
}

impl<'db> Item<'db> {
    fn in_file(db: &'db dyn Db, file: File) -> impl Iterator<Item = Item<'db>> {
        let linked = program::of(db, file);
        let all = linked.declarations_with(db, file);
        all.map(move |declaration| Item { db, linked, declaration })
            .filter(move |it| it.site(SiteId::DECLARATION).path == *file.path(db))
    }

    /// The one whose tag, name or pattern is at the offset.
    fn at(db: &'db dyn Db, file: File, offset: TextSize) -> Option<Item<'db>> {
        Item::in_file(db, file).find(|it| {
            let signature = &it.declaration.item(db).signature;
            let pattern =
                signature.pattern().map(|id| it.declaration.map(db).text(id).whole().into());
            let name = signature.name().map(|name| it.site(name.site));
            let mut places =
                [Some(it.site(SiteId::DECLARATION)), name, pattern].into_iter().flatten();
            places.any(|it| it.path == *file.path(db) && it.range.contains_inclusive(offset))
        })
    }

    fn other(self, item: ItemId) -> Item<'db> {
        Item { declaration: self.linked.declaration(self.db, item), ..self }
    }

    fn site(self, site: SiteId) -> Location {
        self.declaration.map(self.db).site(site).clone().into()
    }

    fn callable(self) -> Callable {
        let (item, map) = (self.declaration.item(self.db), self.declaration.map(self.db));
        let (signature, mut modes) = (&item.signature, Vec::new());
        let space = match &signature.kind {
            ItemKind::Template(template) => {
                let named = template.modes.iter().filter(|it| !it.name.local.starts_with('#'));
                modes.extend(named.map(|it| it.name.local.to_string()));
                template.name.as_ref().map(|_| Space::Template)
            }
            ItemKind::Function { .. } => Some(Space::Function),
            ItemKind::Global(_) => Some(Space::Variable),
            ItemKind::Key { .. } => Some(Space::Key),
            ItemKind::AttributeSet(_) => Some(Space::AttributeSet),
            _ => None,
        };
        let (name, location) = match (signature.name(), signature.pattern()) {
            (None, Some(id)) => (
                pleach_ir::normalize_space(map.text(id).as_str()).to_string(),
                map.text(id).whole().into(),
            ),
            (name, _) => {
                let at = self.site(name.map_or(SiteId::DECLARATION, |it| it.site));
                (self.db.file(&at.path).text(self.db)[at.range].to_owned(), at)
            }
        };
        // Editors refuse an empty name.
        let name = if name.is_empty() { "?".to_owned() } else { name };
        Callable { name, space, modes, location }
    }

    /// For each instruction that applies templates, those that it can fire.
    fn applications(self) -> Vec<(Location, Vec<ItemId>)> {
        let all = flow::applications(self.db, self.linked, self.declaration).iter();
        all.map(|it| (self.site(it.site), it.rules.clone())).collect()
    }

    /// For each call by name, what it can mean. That leaves out what is overridden.
    fn named_calls(self) -> Vec<(Location, Vec<ItemId>)> {
        let (db, program, mut all) = (self.db, self.linked.program(self.db), Vec::new());
        Instruction::walk(&self.declaration.item(db).body, &mut |instruction| {
            if let Instruction::Call { callee: Callee::Template(it), .. } = instruction {
                all.push((self.site(it.site), program.templates(&it.name).to_vec()));
            }
        });
        for (id, call) in super::calls(db, self.declaration) {
            if let Some(arity) = call.arity {
                let place = self.declaration.map(db).text(*id).place(call.range);
                all.push((place.into(), program.functions(&call.name, arity).collect()));
            }
        }
        let precedence = |item: &ItemId| program.modules[program.position(*item).0].precedence;
        for (_, callees) in &mut all {
            let highest = callees.iter().map(precedence).max().flatten();
            callees.retain(|it| precedence(it) == highest);
        }
        all
    }

    /// Each item that can get to this one, with the places where it does.
    fn callers(self) -> Vec<(Item<'db>, Vec<Location>)> {
        let (db, signature) = (self.db, &self.declaration.item(self.db).signature);
        let modes = match &signature.kind {
            ItemKind::Template(it) if it.pattern.is_some() => Some(&it.modes),
            _ => None,
        };
        let may_fire = |it: &Use| match (it, modes) {
            (Use::Mode(mode), Some(own)) => own.is_empty() || own.iter().any(|it| it.name == *mode),
            (Use::CurrentMode | Use::NextMatch, Some(_)) => true,
            _ => false,
        };
        let may_call = |it: &Use| match it {
            Use::Template(name) | Use::Function(name, _) => {
                signature.name().is_some_and(|it| it.name == *name)
            }
            _ => false,
        };
        let (own, mut all) = (self.linked.id(db, self.declaration), Vec::new());
        for caller in self.linked.program(db).items().map(|it| self.other(it)) {
            db.unwind_if_revision_cancelled();
            let (uses, mut calls) = (&items::routine(db, caller.declaration).uses, Vec::new());
            if uses.iter().any(may_call) {
                calls.extend(caller.named_calls());
            }
            if uses.iter().any(may_fire) {
                calls.extend(caller.applications());
            }
            let sites: Vec<_> =
                calls.into_iter().filter(|it| it.1.contains(&own)).map(|it| it.0).collect();
            if !sites.is_empty() {
                all.push((caller, sites));
            }
        }
        all
    }
}

/// On the tag of an instruction that applies templates: those that it can fire.
pub fn fired_at(db: &dyn Db, file: File, offset: TextSize) -> Option<Vec<Location>> {
    let starts_before = |it: &Item| it.site(SiteId::DECLARATION).range.start() <= offset;
    let item = Item::in_file(db, file).filter(starts_before).last()?;
    let (_, rules) =
        item.applications().into_iter().find(|it| it.0.range.contains_inclusive(offset))?;
    Some(rules.into_iter().map(|it| item.other(it).site(SiteId::DECLARATION)).collect())
}

/// On the tag, name or pattern of a template: the instructions that can fire or call it.
pub fn reaching(db: &dyn Db, file: File, offset: TextSize) -> Option<Vec<Location>> {
    Some(Item::at(db, file, offset)?.callers().into_iter().flat_map(|it| it.1).collect())
}

/// What is declared, called or applied at an offset.
pub fn callables_at(db: &dyn Db, file: File, offset: TextSize) -> Vec<Callable> {
    let places = match mention_at(db, file, offset).filter(|it| !it.is_declaration) {
        Some(name) => definitions(db, file, name).into_iter().map(|it| it.location(db)).collect(),
        None => match Item::at(db, file, offset) {
            Some(item) => return vec![item.callable()],
            None => fired_at(db, file, offset).unwrap_or_default(),
        },
    };
    let items = places.iter().filter_map(|it| Item::at(db, db.file(&it.path), it.range.start()));
    items.map(Item::callable).collect()
}

/// For the callable at an offset. The sites lie in the callers.
pub fn incoming_calls(db: &dyn Db, file: File, offset: TextSize) -> Vec<Call> {
    let callers = Item::at(db, file, offset).map(Item::callers).unwrap_or_default();
    callers.into_iter().map(|(caller, sites)| Call { other: caller.callable(), sites }).collect()
}

/// For the callable at an offset, in the order of their first calls.
pub fn outgoing_calls(db: &dyn Db, file: File, offset: TextSize) -> Vec<Call> {
    let Some(item) = Item::at(db, file, offset) else { return Vec::new() };
    let mut calls = [item.named_calls(), item.applications()].concat();
    calls.sort_by_key(|it| it.0.range.start());
    let (mut all, mut numbers) = (Vec::new(), rustc_hash::FxHashMap::default());
    for (site, callees) in calls {
        for callee in callees {
            let number = *numbers.entry(callee).or_insert_with(|| {
                all.push(Call { other: item.other(callee).callable(), sites: Vec::new() });
                all.len() - 1
            });
            all[number].sites.push(site.clone());
        }
    }
    all
}
