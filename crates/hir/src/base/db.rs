//! The database, and the only ways in which the outside world changes it.

use std::{
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
};

use pleach_system::{OsSystem, System, lock};
use pleach_xml::{Limits, Loader, XInclude};
use rustc_hash::FxHashMap;
use salsa::{Durability, Setter};

use crate::base::{
    File, FileKind, InputSource, Settings,
    background::Background,
    config::{self, Catalogs},
};

#[salsa::db]
pub trait Db: salsa::Database {
    /// The file at `path`, which need not exist. It is read when its text is first asked for.
    fn file(&self, path: &Path) -> File;

    /// The way to files, the clock and threads. A query that looks at a file or a folder must also
    /// read its stamp, or it will not hear of changes.
    fn system(&self) -> &Arc<dyn System>;

    /// The same database, for another thread.
    fn snapshot(&self) -> Database;

    #[doc(hidden)]
    fn shared(&self) -> &Shared;
}

/// A clone is a snapshot for another thread. A change waits for all snapshots, and cancels their
/// work.
#[salsa::db]
#[derive(Clone)]
pub struct Database {
    storage: salsa::Storage<Self>,
    system: Arc<dyn System>,
    shared: Arc<Shared>,
}

/// What all snapshots share beside salsa's storage.
#[derive(Default)]
pub struct Shared {
    files: Mutex<FxHashMap<Arc<Path>, File>>,
    /// One for each project, as a loader remembers the DTDs that it has read.
    loaders: Mutex<FxHashMap<Option<File>, (Catalogs, Loader)>>,
    pub(crate) background: Background,
    /// Some work was put off until the user pauses.
    pub(crate) is_behind: AtomicBool,
}

/// One for the files of this machine.
impl Default for Database {
    fn default() -> Database {
        Database::new(Arc::new(OsSystem))
    }
}

impl Database {
    pub fn new(system: Arc<dyn System>) -> Database {
        Database::with_storage(system, salsa::Storage::default())
    }

    /// A database that tells `observe` of everything that salsa does.
    pub fn observed(observe: impl Fn(salsa::Event) + Send + Sync + 'static) -> Database {
        Database::with_storage(Arc::new(OsSystem), salsa::Storage::new(Some(Box::new(observe))))
    }

    fn with_storage(system: Arc<dyn System>, storage: salsa::Storage<Database>) -> Database {
        let db = Database { storage, system, shared: Arc::default() };
        let settings =
            Settings::builder(pleach_paths::DEFAULT_BUDGET, Vec::new(), Limits::default(), None, 0);
        let _ = settings
            .durability(Durability::HIGH)
            .keystrokes_durability(Durability::LOW)
            .transient_durability(Durability::LOW)
            .new(&db);
        db
    }

    pub fn budget(&self) -> u64 {
        Settings::get(self).budget(self)
    }

    /// Sets the work that one question of the analysis may take.
    pub fn set_budget(&mut self, budget: u64) {
        Settings::get(self).set_budget(self).to(budget);
    }

    /// Sets what reading a document may do.
    pub fn set_reading(&mut self, allowed_folders: Vec<PathBuf>, limits: Limits) {
        Settings::get(self).set_allowed_folders(self).to(allowed_folders);
        Settings::get(self).set_limits(self).to(limits);
        lock(&self.shared.loaders).clear();
    }

    /// Sets what becomes of an `xi:include` in a document.
    pub fn set_xinclude(&mut self, xinclude: XInclude) {
        Settings::get(self).set_xinclude(self).to(xinclude);
    }

    /// Gives every file this input type, unless it states its own.
    pub fn set_input(&mut self, input: InputSource) {
        Settings::get(self).set_input(self).to(Some(input));
    }

    /// Gives every stylesheet this schema for its result.
    pub fn set_output(&mut self, output: InputSource) {
        Settings::get(self).set_output(self).to(Some(output));
    }

    /// Wherever the first schema of a pair is named, the second is read.
    pub fn set_stand_ins(&mut self, pairs: Vec<(File, File)>) {
        Settings::get(self).set_stand_ins(self).to(pairs);
    }

    /// Each use of a name outside the schema is reported, instead of one hint for the name.
    pub fn list_every_use(&mut self) {
        Settings::get(self).set_lists_every_use(self).to(true);
    }

    /// Names the files that are checked together.
    pub fn set_checked(&mut self, paths: &[PathBuf]) {
        let files = paths.iter().map(|path| self.file(path)).collect();
        Settings::get(self).set_checked(self).to(files);
    }

    /// Puts an editor's buffer in the place of the file on disk, or takes it away.
    pub fn set_overlay(&mut self, path: &Path, text: Option<String>) {
        let file = self.file(path);
        let durability = if text.is_some() { Durability::LOW } else { Durability::HIGH };
        file.set_overlay(self).with_durability(durability).to(text.map(Arc::from));
    }

    /// The same for a buffer that is unlikely to be edited. Edits elsewhere then pass over all that
    /// rests on it, but its own first edit costs as much as opening it did.
    pub fn set_idle_overlay(&mut self, path: &Path, text: String) {
        self.file(path).set_overlay(self).with_durability(Durability::MEDIUM).to(Some(text.into()));
    }

    /// Takes note that the user is typing. Until [`Database::catch_up`], a large program is not
    /// solved again: each template is checked on the nodes that reached it before.
    pub fn note_keystroke(&mut self) {
        let settings = Settings::get(self);
        let count = settings.keystrokes(self);
        settings.set_keystrokes(self).to(count + 1);
    }

    /// Whether an answer since the last [`Database::catch_up`] may differ from a fresh one.
    pub fn is_behind(&self) -> bool {
        self.shared.is_behind.load(Ordering::Relaxed)
    }

    /// Takes note that the user has stopped typing.
    pub fn catch_up(&mut self) {
        Settings::get(self).set_keystrokes(self).to(0);
        self.shared.is_behind.store(false, Ordering::Relaxed);
    }

    /// Takes note that `path` was changed, created or deleted on disk. A folder changes when an
    /// entry comes or goes.
    pub fn refresh(&mut self, path: &Path) {
        let (given, path) = (path, self.system.normalize(path));
        // A file that was missing is known as it was asked for, and may have come in another case.
        let known = [given, &path].map(|it| lock(&self.shared.files).get(it).copied());
        for file in known.into_iter().flatten() {
            let stamp = file.stamp(self);
            file.set_stamp(self).to(stamp + 1);
        }
        let settings = Settings::get(self);
        let listing = settings.listing(self);
        settings.set_listing(self).to(listing + 1);
        // No loader reads a `.pleach` file or a folder, and those change all the time.
        if FileKind::of(&path) != FileKind::Pleach && !self.system.is_folder(&path) {
            self.shared.background.forget();
            lock(&self.shared.loaders).clear();
        }
    }

    /// Every path that was read or looked for so far.
    pub fn known_paths(&self) -> Vec<PathBuf> {
        lock(&self.shared.files).keys().map(|path| path.to_path_buf()).collect()
    }

    /// `observe` hears of each slow load when it starts (`true`) and when it ends.
    pub fn on_load(&self, observe: impl Fn(&Path, bool) + Send + Sync + 'static) {
        self.shared.background.observe(Arc::new(observe));
    }
}

#[salsa::db]
impl salsa::Database for Database {}

#[salsa::db]
impl Db for Database {
    fn file(&self, path: &Path) -> File {
        let path = Arc::<Path>::from(self.system.normalize(path));
        *lock(&self.shared.files)
            .entry(path.clone())
            .or_insert_with(|| File::builder(path, None, 0).durability(Durability::HIGH).new(self))
    }

    fn system(&self) -> &Arc<dyn System> {
        &self.system
    }

    fn snapshot(&self) -> Database {
        self.clone()
    }

    fn shared(&self) -> &Shared {
        &self.shared
    }
}

/// What reads the documents of the project that `path` lies in.
pub fn document_loader(db: &dyn Db, path: &Path) -> Loader {
    loader(db, path).expanding(Settings::get(db).xinclude(db))
}

/// The same for its schemas and programs, in which an `xi:include` is not the reader's business.
pub fn loader(db: &dyn Db, path: &Path) -> Loader {
    let (settings, config) = (Settings::get(db), config::find(db, path));
    let mut allowed = settings.allowed_folders(db).clone();
    allowed.extend(config.and_then(|config| config.path(db).parent()).map(Path::to_owned));
    let limits = *settings.limits(db);
    let catalogs = config.map(|it| config::catalogs(db, it).clone()).unwrap_or_default();
    let mut loaders = lock(&db.shared().loaders);
    if loaders.get(&config).is_none_or(|(known, _)| *known != catalogs) {
        let mut loader = Loader::new(db.system().clone()).allowing(allowed);
        loader.catalog = loader.catalog.after(&catalogs.files, &catalogs.rewrites).into();
        loader.limits = limits;
        loaders.insert(config, (catalogs, loader));
    }
    loaders[&config].1.clone()
}
