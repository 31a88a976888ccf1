//! One side of a comparison between two sets, prepared so that each probe takes constant time.

use pleach_ir::CompareOp;
use rustc_hash::FxHashSet;

use crate::value::Scalar;

/// Booleans are kept as the numbers 0 and 1.
#[derive(Default)]
pub(super) struct Table {
    strings: FxHashSet<Box<str>>,
    numbers: FxHashSet<u64>,
    /// The least and the greatest number.
    range: Option<(f64, f64)>,
    has_nan: bool,
}

impl Table {
    pub(super) fn insert(&mut self, scalar: Scalar<'_>) {
        match scalar {
            Scalar::String(text) if self.strings.contains(&*text) => {}
            Scalar::String(text) => _ = self.strings.insert(text.into()),
            other if other.number().is_nan() => self.has_nan = true,
            other => {
                let number = other.number();
                self.numbers.insert(key(number));
                let (least, greatest) = self.range.unwrap_or((number, number));
                self.range = Some((least.min(number), greatest.max(number)));
            }
        }
    }

    /// Whether `probe op member` holds for some member.
    pub(super) fn satisfies(&self, op: CompareOp, probe: &Scalar<'_>) -> bool {
        if let Scalar::String(text) = probe {
            let equal = usize::from(self.strings.contains(&**text));
            return if op == CompareOp::Eq { equal > 0 } else { self.strings.len() > equal };
        }
        let number = probe.number();
        let Some((least, greatest)) = self.range else {
            return op == CompareOp::Ne && self.has_nan;
        };
        match op {
            CompareOp::Eq => self.numbers.contains(&key(number)),
            CompareOp::Ne => self.has_nan || number != least || number != greatest,
            CompareOp::Lt => number < greatest,
            CompareOp::Le => number <= greatest,
            CompareOp::Gt => number > least,
            CompareOp::Ge => number >= least,
        }
    }
}

/// Adding zero makes the two zeros one. Whole numbers differ in their high bits, which a
/// multiplying hash mixes badly, so those are moved down.
fn key(number: f64) -> u64 {
    (number + 0.0).to_bits().swap_bytes()
}
