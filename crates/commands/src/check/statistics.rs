//! `check --statistics`: how many findings there are of each kind.

use std::{cmp::Reverse, collections::BTreeMap};

use pleach_hir::{Code, Severity};
use serde_json::{Value, json};

use super::{Checked, fix::bulk_fix};
use crate::Answer;

/// The gravest first, and among those the most frequent.
pub struct Statistics(pub Vec<Count>);

pub struct Count {
    pub severity: Severity,
    pub code: Code,
    pub count: usize,
    /// How many of them `--fix` mends.
    pub fixable: usize,
}

impl Checked {
    pub fn statistics(&self) -> Statistics {
        let mut counts = BTreeMap::new();
        for diagnostic in self.reports.iter().map(|it| &it.diagnostic) {
            let (severity, code) = (diagnostic.severity, diagnostic.code);
            let row = counts.entry((severity, code)).or_insert(Count {
                severity,
                code,
                count: 0,
                fixable: 0,
            });
            row.count += 1;
            row.fixable += usize::from(bulk_fix(diagnostic).is_some());
        }
        let mut rows: Vec<Count> = counts.into_values().collect();
        rows.sort_by_key(|it| (it.severity, Reverse(it.count)));
        Statistics(rows)
    }
}

impl Answer for Statistics {
    fn text(&self) -> String {
        let width = self.0.iter().map(|it| it.count.to_string().len()).max().unwrap_or(0);
        let line = |&Count { severity, code, count, fixable }: &Count| {
            let fixes =
                if fixable > 0 { format!(" (`--fix` handles {fixable})") } else { String::new() };
            format!("{count:width$}  {:7}  {}{fixes}\n", severity.name(), code.name())
        };
        self.0.iter().map(line).collect()
    }

    fn json(&self) -> Vec<Value> {
        let object = |it: &Count| json!({ "code": it.code.name(), "severity": it.severity.name(), "count": it.count, "fixable": it.fixable });
        self.0.iter().map(object).collect()
    }
}
