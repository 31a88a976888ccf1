//! Varied paths over a schema, and how long the analysis takes on each.

use std::time::{Duration, Instant};

use fastrand::Rng;
use pleach_ir::{Definitions, Expr, Printer};
use pleach_paths::{Analysis, At, FindingKind, Input, Label, Precision, View};
use pleach_schema::Types;

/// A schema that is ready for questions.
pub(super) struct Loaded {
    pub(super) types: Types,
    pub(super) definitions: Definitions,
    pub(super) input: Input,
}

const AXES: &[&str] = &[
    "child",
    "child",
    "child",
    "descendant",
    "parent",
    "ancestor",
    "following-sibling",
    "preceding-sibling",
    "following",
    "preceding",
];

impl Loaded {
    pub(super) fn new(types: Types) -> Loaded {
        let mut definitions = Definitions::default();
        definitions.push(types.table.clone());
        Loaded { input: Input::new(&types.root(), &definitions), definitions, types }
    }

    pub(super) fn analysis(&self) -> Analysis<'_> {
        Analysis::new(&self.input, &self.definitions)
    }

    /// Seeded paths of up to six steps, with reverse axes and negation. Each name is one that can
    /// stand there, so that few paths die early.
    pub(super) fn varied_paths(&self, count: usize) -> Vec<(String, Expr)> {
        let mut rng = Rng::with_seed(4);
        let paths = std::iter::repeat_with(|| {
            let mut path = format!("/{}", self.step("", "descendant", &mut rng)?);
            for _ in 0..rng.usize(1..6) {
                let axis = AXES[rng.usize(..AXES.len())];
                let Some(step) = self.step(&path, axis, &mut rng) else { continue };
                path += &match rng.u8(..5) {
                    0 => format!("[{step}]"),
                    1 => format!("[not({step})]"),
                    _ => format!("/{step}"),
                };
            }
            self.parse(&path).map(|expr| (path, expr))
        });
        paths.take(count * 10).flatten().take(count).collect()
    }

    /// The time to check a path and infer its type, and whether that was too complex.
    pub(super) fn time(&self, path: &Expr) -> (Duration, bool) {
        let (start, mut analysis) = (Instant::now(), self.analysis());
        let findings = analysis.check(&At::Document, path);
        let inferred = analysis.infer(&At::Document, path, View::Declared);
        let gave_up = findings.iter().any(|finding| finding.kind == FindingKind::TooComplex);
        (start.elapsed(), gave_up || inferred.precision == Precision::TooComplex)
    }

    fn step(&self, path: &str, axis: &str, rng: &mut Rng) -> Option<String> {
        let any = self.parse(&format!("{path}/{axis}::*"))?;
        let mut printer = Printer::new(&self.types.namespaces);
        let names = self.analysis().candidates(&At::Document, &any).labels.into_iter().filter_map(
            |(label, _)| match label {
                Label::Element(name) => Some(name),
                _ => None,
            },
        );
        let name = printer.element_name(&rng.choice(names.collect::<Vec<_>>())?);
        printer.invented().is_empty().then(|| format!("{axis}::{name}"))
    }

    fn parse(&self, path: &str) -> Option<Expr> {
        pleach_lower::fixture::try_expr(path, &self.types.namespaces).ok()
    }
}
