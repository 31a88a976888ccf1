//! The passes that improve a term, in the order in which they run.

mod constants;
mod deforest;
mod hoist;
mod ordering;
mod semijoin;
mod termination;

pub(crate) use self::{
    hoist::hoist_closed,
    ordering::{rows_are_sorted, shape},
};
use super::{Axil, Lambda, Supply, Type, Var, check::check};

type Pass = fn(&mut Axil, &mut Supply);

const PASSES: [(&str, Pass); 9] = [
    ("constant folding", constants::fold),
    ("early termination", termination::stop_early),
    ("deforestation", deforest::fuse_filters),
    ("semijoins", semijoin::nest_existence),
    ("sweeps", deforest::sweep),
    ("pruning", deforest::prune),
    ("ordering", ordering::drop_needless),
    ("constant folding", constants::fold),
    ("hoisting", hoist::hoist),
];

/// Runs every pass. An error names the pass that broke a typing rule, which is a bug in it.
pub(crate) fn optimize(term: &mut Axil, supply: &mut Supply) -> Result<(), String> {
    let scope = [(Var::CONTEXT, Type::Node)];
    let ty = check(term, &scope).map_err(|fault| format!("translation: {fault}"))?;
    for (name, pass) in PASSES {
        pass(term, supply);
        match check(term, &scope) {
            // A pass may turn rows into `Nothing`, whose type is `Nodes`.
            Ok(found) if found == ty || (ty, found) == (Type::Rows, Type::Nodes) => {}
            Ok(found) => return Err(format!("{name}: {ty:?} became {found:?}")),
            Err(fault) => return Err(format!("{name}: {fault}")),
        }
    }
    Ok(())
}

/// Gives each step its slot, from `count` on, and marks those that an index may serve.
pub(crate) fn number_steps(term: &mut Axil, count: &mut usize) {
    term.rewrite(&mut |mut term| {
        if let Axil::Walk(step, _) | Axil::Sweep(step, _) = &mut term {
            step.closed = step.prune.is_none() && step.filter.iter().all(Lambda::is_closed);
            step.slot = *count;
            *count += 1;
        }
        term
    });
}
