//! Global variables and the parameters of templates, which are named in many places and files.

use pleach_embedded::{Language, Mention, Slot, Space};
use pleach_ir::{Name, Symbol, xpath::ExprKind};
use rustc_hash::FxHashSet;

use super::{Key, Occurrence, all_modes, current_mode, definitions, survey, table};
use crate::{
    Db, File, Location, TextRange, TextSize,
    embedded::{files, includers, items, program},
};

/// The uses of global variables in a stylesheet. Only the editor asks for them.
#[salsa::tracked(no_eq, returns(deref))]
pub(super) fn reads(db: &dyn Db, file: File) -> Vec<Mention> {
    let mut all = Vec::new();
    if files::language(db, file) != Some(Language::Xslt) {
        return all;
    }
    for &declaration in items::declarations(db, file) {
        for (id, code) in items::routine(db, declaration).expressions() {
            if code.parsed.variables.iter().all(|it| code.local(it).is_some()) {
                continue;
            }
            let text = declaration.map(db).text(id);
            code.parsed.root().walk(&mut |part| {
                if let ExprKind::Variable(name) = &part.kind
                    && code.local(name).is_none()
                    && let Some(range) = code.parsed.lowered.map.name(part.id)
                {
                    let (written, range) = (&text.as_str()[range], text.place(range).range);
                    all.push(Mention::new(Space::Variable, name.clone(), Some(written), range));
                }
            });
        }
    }
    all
}

/// A stylesheet's global variable or parameter, where it is declared or read.
pub fn global_at(db: &dyn Db, file: File, offset: TextSize) -> Option<&Mention> {
    files::language(db, file).filter(|it| *it == Language::Xslt)?;
    let mut all = survey(db, file).mentions.iter().chain(reads(db, file));
    all.find(|it| it.space == Space::Variable && it.range.contains_inclusive(offset))
}

/// The name in an `xsl:param` of a template or a loop, or in an `xsl:with-param`.
#[derive(Clone, Copy)]
pub struct Parameter<'db> {
    pub file: File,
    pub range: TextRange,
    pub slot: &'db Slot,
    /// The template or mode that declares it, or that it is passed to.
    pub owner: &'db Mention,
}

impl Parameter<'_> {
    pub fn location(self, db: &dyn Db) -> Location {
        self.file.location(db, self.range)
    }

    /// What it travels through: a named template, a mode or a loop. `None` is the tunnel.
    fn channel(self) -> Option<Key> {
        (!self.slot.is_tunnel).then(|| (self.owner.space, self.owner.name.clone()))
    }
}

fn parameters(db: &dyn Db, file: File) -> impl Iterator<Item = Parameter<'_>> {
    let owners = survey(db, file).mentions.iter().filter(|it| it.space != Space::Function);
    owners.flat_map(move |owner| {
        owner.parameters.iter().map(move |(slot, range)| Parameter {
            file,
            range: *range,
            slot,
            owner,
        })
    })
}

pub fn parameter_at(db: &dyn Db, file: File, offset: TextSize) -> Option<Parameter<'_>> {
    parameters(db, file).find(|it| it.range.contains_inclusive(offset))
}

/// Whether what is passed through one may be taken from the other.
fn meet(a: &Option<Key>, b: &Option<Key>) -> bool {
    let is_any = |mode: &Name| *mode == all_modes() || *mode == current_mode();
    match (a, b) {
        (Some((Space::Mode, a)), Some((Space::Mode, b))) => a == b || is_any(a) || is_any(b),
        _ => a == b,
    }
}

fn named<'db>(db: &'db dyn Db, file: File, name: &Name) -> Vec<Parameter<'db>> {
    let files = includers::family(db, file).iter().filter(|it| it.text(db).contains(&*name.local));
    files.flat_map(|&it| parameters(db, it)).filter(|it| it.slot.name == *name).collect()
}

/// The parameters that receive what an `xsl:with-param` passes.
pub fn parameter_definitions(db: &dyn Db, passed: Parameter) -> Vec<Location> {
    let mut all = named(db, passed.file, &passed.slot.name);
    all.retain(|it| it.owner.is_declaration && meet(&it.channel(), &passed.channel()));
    if passed.owner.space == Space::Template && !passed.slot.is_tunnel {
        let callees = definitions(db, passed.file, passed.owner);
        let is_callee =
            |it: &Parameter, callee: &Occurrence| std::ptr::eq(callee.mention, it.owner);
        all.retain(|it| callees.iter().any(|callee| is_callee(it, callee)));
    }
    let mut all: Vec<_> = all.into_iter().map(|it| it.location(db)).collect();
    all.dedup();
    all
}

/// Those called `name` that travel with `start`. With its own name, these are all that must be
/// renamed together: a template may have a name and several modes, and so joins their callers.
pub fn parameter_occurrences<'db>(
    db: &'db dyn Db,
    start: Parameter<'db>,
    name: &Name,
) -> Vec<Parameter<'db>> {
    let all = named(db, start.file, &start.slot.name);
    let mut channels = FxHashSet::from_iter([start.channel()]);
    let is_reached = |channels: &FxHashSet<_>, it: &Parameter| {
        channels.iter().any(|own| meet(own, &it.channel()))
    };
    let place = |it: &Parameter| (it.file, it.range);
    loop {
        let places: FxHashSet<_> =
            all.iter().filter(|it| is_reached(&channels, it)).map(place).collect();
        let known = channels.len();
        channels.extend(all.iter().filter(|it| places.contains(&place(it))).map(|it| it.channel()));
        if channels.len() == known {
            break;
        }
    }
    let mut seen = FxHashSet::default();
    let mut found = named(db, start.file, name);
    found.retain(|it| is_reached(&channels, it) && seen.insert(place(it)));
    found
}

/// The names that an `xsl:with-param` could have, without those that its instruction has already.
pub fn parameter_names(db: &dyn Db, passed: Parameter) -> Vec<Symbol> {
    let (table, owner) = (table(db, program::of(db, passed.file)), passed.owner);
    let mut all: Vec<&Name> = match owner.space {
        _ if passed.slot.is_tunnel => table.tunnels.iter().collect(),
        Space::Mode => table.parameters_of(&owner.name).map(|it| &it.0.name).collect(),
        Space::Loop => {
            let own = parameters(db, passed.file).filter(|it| it.owner.name == owner.name);
            own.filter(|it| it.owner.is_declaration).map(|it| &it.slot.name).collect()
        }
        space => {
            let slots = table.get(space, &owner.name).iter().flat_map(|it| &it.parameters);
            slots.map(|it| &it.name).collect()
        }
    };
    all.retain(|name| {
        !owner.parameters.iter().any(|it| it.0.name == **name && it.1 != passed.range)
    });
    all.sort();
    all.dedup();
    all.into_iter().map(|it| it.to_string().into()).collect()
}
