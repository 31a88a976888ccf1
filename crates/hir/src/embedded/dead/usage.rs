//! Where and how often a program asks for each name and value.

use std::cell::{OnceCell, RefCell};

use pleach_embedded::ExprId;
use pleach_flow::Subject;
use pleach_ir::{NodeId, Symbol, is_slip};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Db, File, Location,
    embedded::{
        items::{self, Declaration},
        program::Linked,
    },
};

/// A name that is asked for so often is one of the project's own.
const OFTEN: usize = 5;

#[derive(Default, PartialEq)]
struct Mentions {
    /// The numbers of the items that ask for each, and where in them.
    by_subject: FxHashMap<Subject, Vec<(usize, ExprId, NodeId)>>,
    by_namespace: FxHashMap<Symbol, usize>,
}

pub(super) struct Usage<'db> {
    db: &'db dyn Db,
    linked: Linked<'db>,
    /// The one that is being checked.
    file: File,
    modules: OnceCell<Vec<(File, &'db Mentions)>>,
    slips: RefCell<FxHashMap<Subject, Option<Symbol>>>,
}

#[salsa::tracked]
fn mentions(db: &dyn Db, module: File) -> Mentions {
    let Mentions { by_subject: mut all, mut by_namespace } = Mentions::default();
    for (index, &declaration) in items::declarations(db, module).iter().enumerate() {
        for (expression, code) in items::routine(db, declaration).expressions() {
            for (subject, part) in &code.parsed.subjects {
                match all.get_mut(subject) {
                    Some(known) => known.push((index, expression, *part)),
                    None => _ = all.insert(subject.clone(), vec![(index, expression, *part)]),
                }
            }
        }
    }
    for (subject, uses) in &all {
        if let Some(name) = subject.name() {
            *by_namespace.entry(name.namespace.clone()).or_default() += uses.len();
        }
    }
    Mentions { by_subject: all, by_namespace }
}

impl<'db> Usage<'db> {
    pub(super) fn new(db: &'db dyn Db, linked: Linked<'db>, file: File) -> Usage<'db> {
        Usage { db, linked, file, modules: OnceCell::new(), slips: RefCell::default() }
    }

    fn modules(&self) -> &[(File, &'db Mentions)] {
        let modules = self.linked.modules(self.db).iter();
        self.modules.get_or_init(|| modules.map(|&it| (it, mentions(self.db, it))).collect())
    }

    /// In the order of the program.
    pub(super) fn mentions(
        &self,
        subject: &Subject,
    ) -> impl Iterator<Item = (Declaration<'db>, (ExprId, NodeId))> {
        self.modules().iter().flat_map(move |&(module, all)| {
            let own = all.by_subject.get(subject).into_iter().flatten();
            own.map(move |&(index, expression, part)| {
                (items::declarations(self.db, module)[index], (expression, part))
            })
        })
    }

    /// An abstract rule's text counts once for each use of the rule.
    pub(super) fn count(&self, subject: &Subject) -> usize {
        self.modules().iter().filter_map(|(_, all)| all.by_subject.get(subject)).map(Vec::len).sum()
    }

    /// The first few different places.
    pub(super) fn places(&self, subject: &Subject, most: usize) -> Vec<Location> {
        let mut all: Vec<Location> = Vec::new();
        for (declaration, (expression, part)) in self.mentions(subject) {
            let map = &items::routine(self.db, declaration).code(expression).parsed.lowered.map;
            let place = map
                .focus(part)
                .map(|it| declaration.map(self.db).text(expression).place(it).into());
            all.extend(place.filter(|it| !all.contains(it)));
            if all.len() == most {
                break;
            }
        }
        all
    }

    /// How often the program asks for names of this namespace.
    pub(super) fn uses_of(&self, namespace: &str) -> usize {
        self.modules().iter().filter_map(|(_, all)| all.by_namespace.get(namespace)).sum()
    }

    /// The local name of a much used name from which this one is a slip.
    pub(super) fn slip_from(&self, subject: &Subject) -> Option<Symbol> {
        let mut known = self.slips.borrow_mut();
        known.entry(subject.clone()).or_insert_with(|| self.find_slip(subject)).clone()
    }

    fn find_slip(&self, subject: &Subject) -> Option<Symbol> {
        let own = self.modules().iter().filter(|it| it.0 == self.file);
        let own = own.flat_map(|it| it.1.by_subject.keys()).filter(|it| is_near(subject, it));
        let near = own.chain(near_elsewhere(self.db, self.linked, self.file, subject.clone()));
        let (uses, meant) = near.map(|it| (self.count(it), it)).max()?;
        meant
            .name()
            .filter(|_| uses >= OFTEN.max(3 * self.count(subject)))
            .map(|it| it.local.clone())
    }
}

/// The names one slip away in the other modules. Typing in `file` leaves them as they are.
#[salsa::tracked(returns(deref))]
fn near_elsewhere<'db>(
    db: &'db dyn Db,
    linked: Linked<'db>,
    file: File,
    subject: Subject,
) -> Vec<Subject> {
    #[salsa::tracked]
    fn elsewhere<'db>(db: &'db dyn Db, linked: Linked<'db>, file: File) -> FxHashSet<Subject> {
        let others = linked.modules(db).iter().filter(|&&it| it != file);
        others.flat_map(|&it| mentions(db, it).by_subject.keys()).cloned().collect()
    }
    elsewhere(db, linked, file).iter().filter(|it| is_near(&subject, it)).cloned().collect()
}

fn is_near(subject: &Subject, other: &Subject) -> bool {
    std::mem::discriminant(other) == std::mem::discriminant(subject)
        && subject.name().zip(other.name()).is_some_and(|(name, other)| {
            is_slip(&name.local, &other.local) && other.namespace == name.namespace
        })
}
