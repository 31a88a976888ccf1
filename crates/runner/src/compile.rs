//! A rule set with the user's choices made, and its expressions compiled as they are first needed.

mod dispatch;
mod functions;
mod patterns;

use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex, OnceLock},
};

use pleach_embedded::{
    Place, StaticContext,
    rules::{Fault, Owner, RuleSet, Source, SourceId, SourceKind},
};
use pleach_ir::{
    Name, NodeId,
    xpath::{Tree, Version},
};
use pleach_lower::{self as lower, Lowered};
use pleach_system::lock;
use pleach_xml::Loader;
use pleach_xpath::{Error, Expression, Settings, Type};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::{
    dispatch::Dispatch,
    functions::{Builtin, REFUSED, is_available, refusal},
    patterns::{Alternative, MatchPattern, Step},
};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Choices {
    /// A phase's id, `#ALL`, `#ANY` or `#DEFAULT`.
    pub phase: Option<String>,
    /// They take the place of global variables, or add to them.
    pub variables: Vec<(String, String)>,
}

pub struct Rules {
    pub model: RuleSet,
    pub(crate) phase: PhaseChoice,
    pub(crate) given: FxHashMap<Name, String>,
    /// The indexes in the model of those with each name.
    pub(crate) globals: FxHashMap<Name, Vec<usize>>,
    pub(crate) functions: FxHashMap<Name, Vec<usize>>,
    loader: Loader,
    codes: Vec<OnceLock<Result<Code, Stop>>>,
    dispatch: OnceLock<Dispatch>,
    settings: Mutex<Vec<(SettingsKey, Arc<Settings>)>>,
}

/// The prefixes, and the file from which relative URIs count.
type SettingsKey = (Arc<StaticContext>, Arc<Path>);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PhaseChoice {
    All,
    One(usize),
    /// The first whose condition holds of the document.
    Any,
}

pub(crate) struct Code {
    pub(crate) form: Form,
    /// Its calls of functions that Pleach does not run.
    refusals: Vec<(Place, String)>,
}

pub(crate) enum Form {
    Expression(Expression),
    Pattern(MatchPattern),
    Type(Type),
}

/// An error, and the part of the rule set that raised it.
#[derive(Clone)]
pub(crate) struct Stop(pub(crate) Error, pub(crate) Place);

impl Rules {
    /// The error says that there is no such phase.
    pub fn new(model: RuleSet, choices: &Choices, loader: Loader) -> Result<Rules, String> {
        let chosen = choices.phase.as_deref().filter(|&it| it != "#DEFAULT");
        let phase = match chosen.or(model.default_phase.as_deref()) {
            None | Some("#ALL") => PhaseChoice::All,
            Some("#ANY") => PhaseChoice::Any,
            Some(id) => {
                let index = model.phases.iter().position(|it| it.id == id);
                PhaseChoice::One(index.ok_or_else(|| no_phase(&model, id))?)
            }
        };
        let given = choices.variables.iter().map(|(name, value)| {
            let expanded = name
                .split_once(':')
                .and_then(|(prefix, local)| Some(Name::new(model.namespaces.uri(prefix)?, local)));
            (expanded.unwrap_or_else(|| Name::new("", &**name)), value.clone())
        });
        Ok(Rules {
            phase,
            given: given.collect(),
            globals: by_name(model.globals.iter().map(|it| &it.1.name)),
            functions: by_name(model.functions.iter().map(|it| &it.name)),
            loader,
            codes: model.sources.iter().map(|_| OnceLock::new()).collect(),
            dispatch: OnceLock::new(),
            settings: Mutex::default(),
            model,
        })
    }

    /// The static errors in the parts that may run. This compiles all of those.
    pub fn faults(&self) -> Vec<Fault> {
        let mut faults = self.model.faults.clone();
        for (id, source) in self.sources() {
            if let Err(Stop(error, place)) = self.code(id) {
                let help = error.help.as_ref().map(|it| format!("; {it}")).unwrap_or_default();
                let message = format!("{error}{help}");
                faults.push(Fault { place, message, owner: source.owner });
            }
        }
        self.sifted(faults)
    }

    /// What it holds that Pleach does not run. Each is an error if it is reached.
    pub fn refusals(&self) -> Vec<Fault> {
        let mut all = self.model.refusals.clone();
        for (id, source) in self.sources() {
            let calls = self.code(id).into_iter().flat_map(|it| it.refusals.clone());
            all.extend(calls.map(|(place, message)| Fault { place, message, owner: source.owner }));
        }
        self.sifted(all)
    }

    /// Whether the pattern runs in this phase, or else without one.
    pub fn is_active(&self, pattern: usize, phase: Option<usize>) -> bool {
        let id = self.model.patterns[pattern].id.as_ref();
        phase.is_none_or(|phase| id.is_some_and(|id| self.model.phases[phase].active.contains(id)))
    }

    /// Whether the chosen phase may use what this owns.
    pub fn may_use(&self, owner: Owner) -> bool {
        match (owner, self.phase) {
            (Owner::Phase(_), PhaseChoice::All) => false,
            (Owner::Phase(own), PhaseChoice::One(phase)) => own == phase,
            (Owner::Pattern(pattern), PhaseChoice::One(phase)) => {
                self.is_active(pattern, Some(phase))
            }
            _ => true,
        }
    }

    fn sources(&self) -> impl Iterator<Item = (SourceId, &Source)> {
        (0..).map(SourceId).zip(&self.model.sources).filter(|it| self.may_use(it.1.owner))
    }

    /// An abstract pattern or rule has its faults once for each use.
    fn sifted(&self, mut faults: Vec<Fault>) -> Vec<Fault> {
        let mut seen = FxHashSet::default();
        faults.retain(|it| {
            self.may_use(it.owner) && seen.insert((it.place.clone(), it.message.clone()))
        });
        faults
    }

    /// Those that hold its files.
    pub(crate) fn folders(&self) -> Vec<PathBuf> {
        let files: FxHashSet<_> =
            self.model.sources.iter().map(|it| it.text.whole().path).collect();
        files.iter().filter_map(|it| it.parent()).map(PathBuf::from).collect()
    }

    pub(crate) fn dispatch(&self) -> &Dispatch {
        self.dispatch.get_or_init(|| Dispatch::new(self))
    }

    #[inline]
    pub(crate) fn code(&self, id: SourceId) -> Result<&Code, Stop> {
        let compile = || self.compile(self.model.source(id));
        self.codes[id.0].get_or_init(compile).as_ref().map_err(Stop::clone)
    }

    fn compile(&self, source: &Source) -> Result<Code, Stop> {
        let whole = |error| Stop(error, source.text.whole());
        if source.kind == SourceKind::Type {
            let lowered = lower::sequence_type(source.text.as_str(), &source.context.namespaces);
            check(source, &lowered)?;
            let missing = || Error::new("XPST0003", "this is no type");
            let ty =
                lowered.value.ok_or_else(missing).and_then(|it| Type::new(&it)).map_err(whole)?;
            return Ok(Code { form: Form::Type(ty), refusals: Vec::new() });
        }
        let (lowered, mut settings) = (lowered(source), self.settings(source));
        check(source, &lowered)?;
        let mut refusals = Vec::new();
        for (function, call) in functions::refused(&lowered.value, &settings) {
            let place = place_in(source, &lowered, call);
            refusals.push((place, functions::refusal(&function.name, &source.context.namespaces)));
            Arc::make_mut(&mut settings).functions.push(function);
        }
        let is_global = |name: &Name| {
            let is_in_scope = |&it: &usize| match self.model.globals[it].0 {
                owner @ Owner::Phase(_) => self.may_use(owner),
                _ => true,
            };
            self.given.contains_key(name)
                || self.globals.get(name).is_some_and(|it| it.iter().any(is_in_scope))
        };
        let is_variable = |name: &Name| source.has_local(name) || is_global(name);
        let compile = |tree: &Tree| {
            Expression::with_constants(tree, settings.clone(), &is_variable, &|it| {
                !source.has_local(it)
            })
        };
        let form = if source.kind == SourceKind::Pattern {
            MatchPattern::new(&lowered.value, &compile).map(Form::Pattern)
        } else {
            compile(&lowered.value).map(Form::Expression)
        };
        let placed = |error: Error| Stop(error.clone(), place_in(source, &lowered, error.at));
        Ok(Code { form: form.map_err(placed)?, refusals })
    }

    fn settings(&self, source: &Source) -> Arc<Settings> {
        let (key, mut known) =
            ((source.context.clone(), source.text.whole().path), lock(&self.settings));
        if let Some((_, settings)) = known.iter().rfind(|it| it.0 == key) {
            return settings.clone();
        }
        let settings = Arc::new(Settings {
            namespaces: source.context.namespaces.clone(),
            base_uri: Some(self.loader.uri_of(&key.1)),
            is_compatible: source.context.version == Version::XPath1,
            is_repeated: true,
            functions: functions::all(&self.model),
            ..Settings::default()
        });
        known.push((key, settings.clone()));
        settings
    }

    pub(crate) fn base_uri(&self, id: SourceId) -> String {
        self.loader.uri_of(&self.model.source(id).text.whole().path)
    }

    /// Where a part of an expression is written. Errors are too rare to keep a map for.
    pub(crate) fn place(&self, id: SourceId, part: NodeId) -> Place {
        let source = self.model.source(id);
        place_in(source, &lowered(source), part)
    }
}

/// As in today's XSLT processors, every binding may use all of XPath 3.1.
fn lowered(source: &Source) -> Lowered<Tree> {
    lower::xpath(source.text.as_str(), &source.context.namespaces, Version::XPath31)
}

/// A type error is left to arise when its expression runs, which it may never do.
fn check<T>(source: &Source, lowered: &Lowered<T>) -> Result<(), Stop> {
    let Some(problem) = lowered.problems.iter().find(|it| it.code != lower::Code::TypeMismatch)
    else {
        return Ok(());
    };
    let error = Error::new(problem.standard_code(), &problem.message);
    Err(Stop(problem.help.iter().fold(error, Error::with_help), source.text.place(problem.range)))
}

fn place_in(source: &Source, lowered: &Lowered<Tree>, part: NodeId) -> Place {
    lowered.map.range(part).map_or_else(|| source.text.whole(), |it| source.text.place(it))
}

fn by_name<'n>(names: impl Iterator<Item = &'n Name>) -> FxHashMap<Name, Vec<usize>> {
    let mut indexes = FxHashMap::<Name, Vec<usize>>::default();
    for (index, name) in names.enumerate() {
        indexes.entry(name.clone()).or_default().push(index);
    }
    indexes
}

fn no_phase(model: &RuleSet, id: &str) -> String {
    let known: Vec<String> = model.phases.iter().map(|it| format!("`{}`, ", it.id)).collect();
    format!("there is no phase `{id}`; the choices are {}`#ALL` and `#DEFAULT`", known.concat())
}
