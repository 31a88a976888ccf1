//! A path or a pattern that is given on the command line.

use std::{ops::Deref, path::Path, sync::Arc};

use pleach_hir::{ArgumentScope, Code, Diagnostic, Location, TextRange, TextSize};
use pleach_ir::{
    Expr, Namespaces, NodeId, Pattern, Symbol,
    xpath::{Tree, Version},
};
use pleach_lower::{self as lower, Lowered, Reference, SourceMap, Target};
use pleach_syntax::Dialect;

pub(crate) struct Argument<T> {
    pub value: T,
    pub text: Arc<str>,
    pub map: SourceMap,
    /// Stands for its file in messages.
    pub path: Arc<Path>,
}

/// An argument whose prefixes may be left for each document's root element to bind.
///
/// It dereferences to the argument with each such prefix bound to a stand-in.
pub(crate) struct LateBound<T> {
    argument: Argument<T>,
    unbound: Vec<Symbol>,
    scope: ArgumentScope,
    /// For prefixes that a document does not bind either.
    fallback: Namespaces,
}

/// What an argument can be.
pub(crate) trait Lower: Sized {
    const NOUN: &str;

    /// The lowered text, and all that is wrong with it.
    fn lower(text: &str, scope: &ArgumentScope) -> Lowered<Self>;
}

impl Lower for Expr {
    const NOUN: &str = "xpath";

    fn lower(text: &str, scope: &ArgumentScope) -> Lowered<Expr> {
        let dialect =
            if scope.version == Version::Pleach { Dialect::Pleach } else { Dialect::XPath };
        let mut lowered = lower::expr(&pleach_syntax::parse_expr(text, dialect), scope);
        lowered.problems.extend(lowered.check_among(&scope.definitions));
        for problem in lowered.problems.iter_mut().filter(|_| dialect == Dialect::XPath) {
            problem.message = format!("{}: {}", problem.standard_code(), problem.message);
        }
        lowered
    }
}

impl Lower for Pattern {
    const NOUN: &str = "pattern";

    fn lower(text: &str, scope: &ArgumentScope) -> Lowered<Pattern> {
        let mut lowered = lower::pattern(&pleach_syntax::parse_pattern(text), scope);
        lowered.problems.extend(lowered.check_among(&scope.definitions));
        lowered
    }
}

impl<T: Lower> Argument<T> {
    pub(crate) fn new(
        path: Arc<Path>,
        text: &str,
        scope: &ArgumentScope,
    ) -> (Argument<T>, Vec<Diagnostic>) {
        let Lowered { value, map, problems, .. } = T::lower(text, scope);
        let errors = problems
            .iter()
            .map(|problem| with_flag(Diagnostic::from_problem(&path, problem), text, &map));
        let errors = errors.collect();
        (Argument { value, text: text.into(), map, path }, errors)
    }
}

impl<T> Argument<T> {
    /// The place of a part, or else the whole argument.
    pub(crate) fn location(&self, id: NodeId) -> Location {
        let whole = TextRange::up_to(TextSize::of(&*self.text));
        Location::new(self.path.clone(), self.map.range(id).unwrap_or(whole))
    }
}

/// Here a prefix or a variable is defined by a flag, and not by a declaration.
fn with_flag(mut error: Diagnostic, text: &str, map: &SourceMap) -> Diagnostic {
    let is_prefix =
        |it: &Reference| it.range == error.location.range && matches!(it.target, Target::Prefix(_));
    let written = &text[error.location.range];
    let is_variable =
        written.starts_with('$') || text[..error.location.range.start().into()].ends_with('$');
    if error.code == Code::UndefinedName && error.fixes.is_empty() {
        if is_variable {
            error.notes =
                vec![format!("set it with `--var {}=VALUE`", written.trim_start_matches('$'))];
        } else if map.references().iter().any(is_prefix) {
            error.notes = vec![format!("bind it with `-n {written}=URI`")];
        }
    }
    error
}

impl<T: Lower + Clone> LateBound<T> {
    pub(crate) fn new(
        path: Arc<Path>,
        text: &str,
        scope: &ArgumentScope,
        fallback: &Namespaces,
    ) -> (LateBound<T>, Vec<Diagnostic>) {
        let (mut unbound, mut with_stand_ins) = (Vec::new(), scope.clone());
        for reference in T::lower(text, scope).map.references() {
            if let Target::Prefix(prefix) = &reference.target
                && with_stand_ins.namespaces.uri(prefix).is_none()
            {
                with_stand_ins.namespaces.bind(prefix.clone(), stand_in(prefix));
                unbound.push(prefix.clone());
            }
        }
        let (argument, errors) = Argument::new(path, text, &with_stand_ins);
        (LateBound { argument, unbound, scope: scope.clone(), fallback: fallback.clone() }, errors)
    }

    /// The value, if it is the same for every document.
    pub(crate) fn ready(&self) -> Option<&T> {
        self.unbound.is_empty().then_some(&self.argument.value)
    }

    /// The value for a document whose root element has these namespaces, or a prefix that is still
    /// unbound. Without a document it keeps its stand-ins, which is enough to see that it compiles.
    pub(crate) fn bind(&self, root: Option<&Namespaces>) -> Result<T, Symbol> {
        let Some(root) = root.filter(|_| !self.unbound.is_empty()) else {
            return Ok(self.argument.value.clone());
        };
        Ok(T::lower(&self.argument.text, &self.scope_for(root)?).value)
    }

    fn scope_for(&self, root: &Namespaces) -> Result<ArgumentScope, Symbol> {
        let mut scope = self.scope.clone();
        for prefix in &self.unbound {
            let own = root.uri(prefix).or_else(|| (&**prefix == "_").then(|| root.default.clone()));
            let uri = own.or_else(|| self.fallback.uri(prefix)).ok_or_else(|| prefix.clone())?;
            scope.namespaces.bind(prefix.clone(), uri);
        }
        Ok(scope)
    }

    /// Binds its stand-ins, so that they print as the prefixes that were written.
    pub(crate) fn name_stand_ins(&self, namespaces: &mut Namespaces) {
        for prefix in &self.unbound {
            namespaces.bind(prefix.clone(), stand_in(prefix));
        }
    }
}

impl LateBound<Expr> {
    /// The faithful tree of what [`LateBound::bind`] gives.
    pub(crate) fn tree(&self, root: Option<&Namespaces>) -> Option<Tree> {
        let Some(root) = root.filter(|_| !self.unbound.is_empty()) else {
            return self.map.faithful(self.value.id).cloned();
        };
        let lowered = Expr::lower(&self.text, &self.scope_for(root).ok()?);
        lowered.map.faithful(lowered.value.id).cloned()
    }
}

fn stand_in(prefix: &str) -> String {
    format!("urn:pleach:prefix:{prefix}")
}

impl<T> Deref for LateBound<T> {
    type Target = Argument<T>;

    fn deref(&self) -> &Argument<T> {
        &self.argument
    }
}
