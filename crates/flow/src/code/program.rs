//! Modules that run together, and which of their items each name stands for.
//!
//! Linking reads signatures alone. Several items may have one name: the program may be the union of
//! several that share files, so any of them is taken to be meant.

use std::sync::Arc;

use pleach_embedded::{ItemKind, Signature, SiteId, Template, Traits, unnamed_mode};
use pleach_ir::Name;
use rustc_hash::FxHashMap;

use crate::nodes::{Anchor, Doubt, ItemId, Reason};

const MANY_ITEMS: usize = 800;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LinkedModule {
    pub signatures: Arc<[Signature]>,
    pub traits: Traits,
    /// Its import precedence, if all the modules are in one order.
    pub precedence: Option<u32>,
    /// A transformation may start from it.
    pub is_root: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ModeId(pub(crate) u32);

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Program {
    pub modules: Vec<LinkedModule>,
    /// Why any item may be called, or replaced, from out of sight.
    unseen: Option<Reason>,
    /// The module of each item, and its number there.
    items: Vec<(u32, u32)>,
    first_items: Vec<u32>,
    templates: Table,
    functions: Table,
    globals: Table,
    keys: Table,
    attribute_sets: Table,
    mode_ids: FxHashMap<Name, ModeId>,
    /// The templates of each mode that have a pattern.
    rules: Vec<Vec<ItemId>>,
    pub(crate) has_global_context: bool,
}

#[derive(Debug, Default, PartialEq, Eq)]
struct Table(FxHashMap<Name, Vec<ItemId>>);

impl Table {
    fn get(&self, name: &Name) -> &[ItemId] {
        self.0.get(name).map_or(&[], Vec::as_slice)
    }
}

impl ModeId {
    pub(crate) const UNNAMED: ModeId = ModeId(0);
    /// Stands for each mode that no template names.
    const OTHER: ModeId = ModeId(1);
}

impl Program {
    /// `unseen` says why a part of the program is not among the modules, if one is not.
    pub fn new(modules: Vec<LinkedModule>, unseen: Option<Reason>) -> Program {
        let any = |has: fn(&Traits) -> bool| modules.iter().any(|module| has(&module.traits));
        let mut program = Program {
            unseen: (any(|it| it.has_gap).then_some(Reason::Gap))
                .or(unseen)
                .or(any(|it| it.has_unseen_calls).then_some(Reason::UnseenCaller)),
            mode_ids: FxHashMap::from_iter([(unnamed_mode(), ModeId::UNNAMED)]),
            rules: vec![Vec::new(); 2],
            ..Program::default()
        };
        let mut in_all_modes = Vec::new();
        for (number, module) in (0..).zip(&modules) {
            program.first_items.push(program.items.len() as u32);
            for (index, signature) in (0..).zip(module.signatures.iter()) {
                let item = ItemId(program.items.len() as u32);
                program.items.push((number, index));
                program.declare(item, signature);
                if let ItemKind::Template(Template { pattern: Some(_), modes, .. }) =
                    &signature.kind
                {
                    in_all_modes.extend(modes.is_empty().then_some(item));
                    for mode in modes {
                        program.add_rule(&mode.name, item);
                    }
                }
            }
        }
        for rules in &mut program.rules {
            rules.extend(&in_all_modes);
        }
        Program { modules, ..program }
    }

    fn declare(&mut self, item: ItemId, signature: &Signature) {
        let table = match signature.kind {
            ItemKind::Template(_) => &mut self.templates,
            ItemKind::Function { .. } => &mut self.functions,
            ItemKind::Global(_) => &mut self.globals,
            ItemKind::Key { .. } => &mut self.keys,
            ItemKind::AttributeSet(_) => &mut self.attribute_sets,
            ItemKind::GlobalContext => return self.has_global_context = true,
            _ => return,
        };
        if let Some(name) = signature.name() {
            table.0.entry(name.name.clone()).or_default().push(item);
        }
    }

    fn add_rule(&mut self, mode: &Name, item: ItemId) {
        let next = ModeId(self.rules.len() as u32);
        let mode = *self.mode_ids.entry(mode.clone()).or_insert(next);
        if mode == next {
            self.rules.push(Vec::new());
        }
        self.rules[mode.0 as usize].push(item);
    }

    pub fn items(&self) -> impl Iterator<Item = ItemId> + use<> {
        (0..self.items.len() as u32).map(ItemId)
    }

    pub fn item(&self, module: usize, index: usize) -> ItemId {
        ItemId(self.first_items[module] + index as u32)
    }

    /// The item's module, and its number there.
    pub fn position(&self, item: ItemId) -> (usize, usize) {
        let (module, index) = self.items[item.0 as usize];
        (module as usize, index as usize)
    }

    pub fn signature(&self, item: ItemId) -> &Signature {
        let (module, index) = self.position(item);
        &self.modules[module].signatures[index]
    }

    /// Whether it is so large that some precision is given up for speed.
    pub fn is_large(&self) -> bool {
        self.items.len() > MANY_ITEMS
    }

    /// Whether a part of it cannot be read, and so may declare anything.
    pub fn has_gap(&self) -> bool {
        self.unseen == Some(Reason::Gap)
    }

    /// Whether all the code that runs with it, or calls it, is in sight.
    pub fn is_whole(&self) -> bool {
        self.unseen.is_none()
    }

    /// The doubt that an unseen part of the program casts on an item.
    pub(crate) fn doubt(&self, item: ItemId) -> Option<Doubt> {
        self.unseen.map(|reason| Doubt { item, at: Anchor::Site(SiteId::DECLARATION), reason })
    }

    pub fn any(&self, has: fn(&Traits) -> bool) -> bool {
        self.modules.iter().any(|module| has(&module.traits))
    }

    pub fn templates(&self, name: &Name) -> &[ItemId] {
        self.templates.get(name)
    }

    pub fn functions(&self, name: &Name, arity: usize) -> impl Iterator<Item = ItemId> + use<'_> {
        // An EXSLT function may be given fewer arguments than it has parameters.
        self.functions.get(name).iter().copied().filter(move |&item| {
            let Signature { kind, parameters, .. } = self.signature(item);
            let is_lenient = matches!(kind, ItemKind::Function { keeps_focus: true, .. });
            parameters.len() == arity || is_lenient && parameters.len() > arity
        })
    }

    /// What `$name` may mean in an item. A Schematron pattern's own variable hides the others.
    pub fn globals(&self, name: &Name, user: ItemId) -> impl Iterator<Item = ItemId> + use<'_> {
        let group = |item| Some((self.position(item).0, self.signature(item).group?));
        let (all, own) = (self.globals.get(name), group(user));
        let own = own.filter(|_| all.iter().any(|&item| item != user && group(item) == own));
        all.iter().copied().filter(move |&item| own.is_none() || group(item) == own)
    }

    /// All the keys, if the name is not known.
    pub fn keys(&self, name: Option<&Name>) -> Vec<ItemId> {
        let Some(name) = name else {
            return self
                .items()
                .filter(|&it| matches!(self.signature(it).kind, ItemKind::Key { .. }))
                .collect();
        };
        self.keys.get(name).to_vec()
    }

    pub fn attribute_sets(&self, name: &Name) -> &[ItemId] {
        self.attribute_sets.get(name)
    }

    pub(crate) fn mode(&self, name: &Name) -> ModeId {
        self.mode_ids.get(name).copied().unwrap_or(ModeId::OTHER)
    }

    pub(crate) fn modes(&self) -> impl Iterator<Item = ModeId> + use<> {
        (0..self.rules.len() as u32).map(ModeId)
    }

    /// The modes in which the template matches nodes.
    pub(crate) fn modes_of(&self, template: &Template) -> Vec<ModeId> {
        match (&template.pattern, &template.modes[..]) {
            (None, _) => Vec::new(),
            (_, []) => self.modes().collect(),
            (_, modes) => modes.iter().map(|mode| self.mode(&mode.name)).collect(),
        }
    }

    pub(crate) fn rules(&self, mode: ModeId) -> &[ItemId] {
        &self.rules[mode.0 as usize]
    }
}
