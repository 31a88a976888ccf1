//! `check --coverage`: how much of each file was judged, and what stood in the way.

use std::fmt::Write;

use pleach_hir::{
    Database, Db, File,
    embedded::{Coverage, Typed, coverage, typed_share},
    words,
};
use serde_json::{Value, json};

use crate::{Answer, Context};

/// How many of the places that cost most are named.
const COSTLIEST: usize = 5;

#[derive(Default)]
pub struct CoverageReport {
    /// The stylesheets and rule sets that have a step.
    pub files: Vec<(String, Coverage)>,
    pub total: Coverage,
    pub costliest: Vec<Obstacle>,
    /// It is worked out only if it is asked for.
    pub typed: Typed,
}

/// A place where nodes come in whose type is only assumed.
pub struct Obstacle {
    pub file: String,
    pub line: usize,
    pub cause: &'static str,
    /// How many steps it keeps from being proved.
    pub steps: usize,
}

impl CoverageReport {
    pub(super) fn new(cx: Context<'_>, db: &Database, files: &[File]) -> CoverageReport {
        let mut report = CoverageReport::default();
        for &file in files {
            if let Some(own) = coverage(db, file).filter(|it| it.steps() + it.undecided > 0) {
                report.total.add(&own);
                report.files.push((cx.display(file.path(db)), own));
            }
        }
        for (location, cause, steps) in report.total.costliest().into_iter().take(COSTLIEST) {
            let before =
                db.file(&location.path).text(db).bytes().take(location.range.start().into());
            let line = 1 + before.filter(|&byte| byte == b'\n').count();
            report.costliest.push(Obstacle {
                file: cx.display(&location.path),
                line,
                cause,
                steps,
            });
        }
        report
    }

    pub(super) fn count_types(&mut self, db: &Database, files: &[File]) {
        for own in files.iter().map(|&it| typed_share(db, it)) {
            self.typed.expressions += own.expressions;
            self.typed.typed += own.typed;
            self.typed.assumed += own.assumed;
        }
    }

    /// What the summary adds if more than a tenth of the steps went unchecked, or any condition did.
    pub(super) fn caveat(&self) -> String {
        let (unchecked, steps) = (self.total.unchecked, self.total.steps());
        let mut caveat = String::new();
        if 10 * unchecked > steps {
            let steps = words::count(steps, "step");
            _ = write!(
                caveat,
                " {unchecked} of {steps} could not be checked; `--coverage` says where."
            );
        }
        if self.total.undecided > 0 {
            let expressions = words::count(self.total.undecided, "expression");
            _ = write!(
                caveat,
                " In {expressions} only the names were checked; `--max-work` raises the limit."
            );
        }
        caveat
    }
}

impl Answer for CoverageReport {
    fn text(&self) -> String {
        let mut table = " steps  proved assumed unchecked\n".to_owned();
        for (name, coverage) in
            self.files.iter().map(|(name, it)| (&**name, it)).chain([("in all", &self.total)])
        {
            let share = |part: usize| {
                format!("{:.0}%", 100.0 * part as f64 / coverage.steps().max(1) as f64)
            };
            let [proved, assumed, unchecked] =
                [coverage.proved, coverage.assumed, coverage.unchecked].map(share);
            let _ = writeln!(
                table,
                "{:>6} {proved:>7} {assumed:>7} {unchecked:>9}  {name}",
                coverage.steps()
            );
        }
        let Typed { expressions, typed, assumed } = self.typed;
        if expressions > 0 {
            let _ = writeln!(
                table,
                "\n{typed} of {} have a type narrower than `item()*`, {assumed} of them by assumption.",
                words::count(expressions, "expression")
            );
        }
        if !self.costliest.is_empty() {
            table += "\nThese places keep the most steps from being proved:\n";
        }
        for Obstacle { file, line, cause, steps } in &self.costliest {
            let _ = writeln!(table, "  {file}:{line}: {cause} ({})", words::count(*steps, "step"));
        }
        table + "\n"
    }

    fn json(&self) -> Vec<Value> {
        let file = |(name, it): &(String, Coverage)| json!({ "file": name, "proved": it.proved, "assumed": it.assumed, "unchecked": it.unchecked, "undecided": it.undecided });
        let place = |it: &Obstacle| json!({ "file": it.file, "line": it.line, "cause": it.cause, "steps": it.steps });
        let (files, costliest): (Vec<_>, Vec<_>) =
            (self.files.iter().map(file).collect(), self.costliest.iter().map(place).collect());
        let Typed { expressions, typed, assumed } = self.typed;
        let types = json!({ "expressions": expressions, "typed": typed, "assumed": assumed });
        let mut object = json!({ "coverage": files, "costliest": costliest });
        if expressions > 0 {
            object["types"] = types;
        }
        vec![object]
    }
}
