//! The type of the documents that a file is about.

use std::sync::{
    Arc, Mutex, OnceLock, Weak,
    atomic::{AtomicU64, Ordering},
};

use pleach_eval::Matcher;
use pleach_ir::{Definitions, Pattern, Table};
use pleach_lower as lower;
use pleach_paths::Input;
use pleach_schema::Types;
use pleach_system::lock;

use crate::{
    base::{Db, File, Settings, background},
    inputs::{configured_input, environment::Gathered, sample, samples},
    item_tree::{Item, by_kind},
    names::{
        Schema, cluster::definition, graph, schemas, scope::pattern_names, visible_files,
        visible_schemas,
    },
};

/// There is one of these for each input type in use, however many files share it.
pub struct InputType {
    /// The type of the root element, or a `document-node(..)`.
    pub root: Pattern,
    /// All that `root` reaches.
    pub definitions: Definitions,
    pub origin: Origin,
    /// The schemas among `definitions`, which know where each name is declared.
    pub schemas: Vec<Arc<Schema>>,
    serial: u64,
    prepared: OnceLock<Input>,
    matcher: OnceLock<Option<Matcher>>,
    pub(super) validator: OnceLock<pleach_schema::Schema>,
    pub(super) declarations: OnceLock<pleach_flow::Declarations>,
    pub(super) kinds: OnceLock<pleach_flow::InputKinds>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// Nothing is said of the input, so it is `anyone`.
    Unknown,
    /// By `input` or a schema.
    Declared,
    /// Learned from samples, so what is proved holds only of documents like them.
    Samples,
    /// It has an error, which is reported, and `anyone` stands in for it.
    Broken,
}

/// The input type of a `.pleach` file.
#[salsa::tracked]
pub fn file_input(db: &dyn Db, file: File) -> Arc<InputType> {
    let own = own_input(db, file);
    match own.origin {
        Origin::Unknown => match configured_input(db, file) {
            Some(configured) if clash(db, file, &configured.input).is_none() => configured.input,
            Some(_) => InputType::anyone(db, Origin::Broken),
            None => own.clone(),
        },
        _ => own.clone(),
    }
}

/// A declaration in the file's scope whose name means something else in `input`.
pub(crate) fn clash<'db>(db: &'db dyn Db, file: File, input: &InputType) -> Option<Item<'db>> {
    let declared = || visible_files(db, file).iter().map(|&file| by_kind(db, file));
    let patterns = declared().flat_map(|it| &it.patterns).filter(|&&item| {
        definition(db, item).is_some_and(|(name, pattern)| {
            input.definitions.pattern(name).is_some_and(|other| other != pattern)
        })
    });
    let schemas = declared().flat_map(|it| &it.schemas).filter(|&&item| {
        schemas::imported(db, item).is_some_and(|schema| {
            input.definitions.pattern(&schema.alias).is_some() && !input.schemas.contains(schema)
        })
    });
    patterns.chain(schemas).next().copied()
}

/// The input type that the file itself states, by `input` or by `sample`.
#[salsa::tracked]
pub(crate) fn own_input(db: &dyn Db, file: File) -> Arc<InputType> {
    let declared = by_kind(db, file);
    match declared.inputs.first() {
        Some(&item) => declared_type(db, item),
        None if declared.samples.is_empty() => InputType::anyone(db, Origin::Unknown),
        None => {
            // Names such as `Person` read best, but the file may have its own.
            let is_free = |table: &Table| {
                let aliases = visible_schemas(db, file).iter().map(|schema| &schema.alias);
                pattern_names(db, file).iter().chain(aliases).all(|it| table.pattern(it).is_none())
            };
            let learn = |alias: &str| sample::learn(db, samples(db, file).to_vec(), alias.into());
            let mut choices =
                ["", "sample", "learned.sample"].into_iter().map_while(|it| learn(it).as_ref());
            InputType::learned(db, choices.find(|types| is_free(&types.table)))
        }
    }
}

/// The type that the file's `output` names.
#[salsa::tracked]
pub fn file_output(db: &dyn Db, file: File) -> Option<Arc<InputType>> {
    by_kind(db, file).outputs.first().map(|&item| declared_type(db, item))
}

fn declared_type(db: &dyn Db, item: Item<'_>) -> Arc<InputType> {
    match item.value(db) {
        Some(lower::Item::Input(root) | lower::Item::Output(root)) if graph::is_sound(db, item) => {
            let gathered = Gathered::reached_by(db, item.references(db), None);
            let (definitions, schemas) = (gathered.definitions(), gathered.schemas);
            InputType::new(db, root.clone(), definitions, Origin::Declared, schemas)
        }
        _ => InputType::anyone(db, Origin::Broken),
    }
}

impl InputType {
    pub(crate) fn anyone(db: &dyn Db, origin: Origin) -> Arc<InputType> {
        InputType::new(db, Pattern::AnyElement, Definitions::default(), origin, Vec::new())
    }

    pub(crate) fn learned(db: &dyn Db, types: Option<&Types>) -> Arc<InputType> {
        let Some(types) = types else { return InputType::anyone(db, Origin::Broken) };
        InputType::new(db, types.root(), types.table.clone().into(), Origin::Samples, Vec::new())
    }

    pub(crate) fn new(
        db: &dyn Db,
        root: Pattern,
        definitions: Definitions,
        origin: Origin,
        schemas: Vec<Arc<Schema>>,
    ) -> Arc<InputType> {
        let registry = registry(db, Settings::get(db));
        let mut live = lock(&registry.live);
        live.retain(|input| input.strong_count() > 0);
        let same = live.iter().filter_map(Weak::upgrade).find(|it| {
            it.origin == origin
                && it.schemas == schemas
                && it.root == root
                && it.definitions == definitions
        });
        same.unwrap_or_else(|| {
            let input = Arc::new(InputType {
                root,
                definitions,
                origin,
                schemas,
                serial: registry.made.fetch_add(1, Ordering::Relaxed),
                prepared: OnceLock::new(),
                matcher: OnceLock::new(),
                validator: OnceLock::new(),
                declarations: OnceLock::new(),
                kinds: OnceLock::new(),
            });
            live.push(Arc::downgrade(&input));
            input
        })
    }

    /// Tells it from every other input type that the database has had.
    pub(crate) fn serial(&self) -> u64 {
        self.serial
    }

    pub(crate) fn prepared<'a>(self: &'a Arc<Self>, db: &dyn Db) -> &'a Input {
        if self.prepared.get().is_none()
            && let Some(schema) = self.schemas.first()
        {
            let this = self.clone();
            background::run(db, &schema.path, self.serial, move || {
                this.prepare();
            });
        }
        self.prepare()
    }

    /// Whether it is a whole schema in which several elements can be the root.
    pub(crate) fn has_many_roots(&self) -> bool {
        let Pattern::Named(name, _) = &self.root else { return false };
        self.schemas.iter().any(|it| it.alias == *name)
            && matches!(self.definitions.pattern(name), Some(Pattern::Union(_)))
    }

    fn prepare(&self) -> &Input {
        self.prepared.get_or_init(|| Input::new(&self.root, &self.definitions))
    }

    pub(crate) fn matcher(&self) -> Option<&Matcher> {
        self.matcher
            .get_or_init(|| Matcher::new(&self.root, &(&self.definitions).into()).ok())
            .as_ref()
    }
}

impl PartialEq for InputType {
    fn eq(&self, other: &InputType) -> bool {
        self.serial == other.serial
    }
}

/// Finds an equal input type again without keeping it alive, so that none outlives its last user.
#[derive(Default)]
struct Registry {
    live: Mutex<Vec<Weak<InputType>>>,
    made: AtomicU64,
}

/// It reads nothing, so it runs once and its result lasts as long as the database.
#[salsa::tracked(no_eq)]
fn registry(_db: &dyn Db, _settings: Settings) -> Registry {
    Registry::default()
}
