//! The inferred types, held against what the evaluator does with the same cases.

use anyhow::{Result, ensure};
use pleach_ir::{
    Name, NodeId,
    xpath::{Expr, ExprKind, Tree, Version},
};
use pleach_values::{FindingKind, Type, Typer};
use pleach_xpath::{Sequence, Settings};
use roxmltree::Node;

#[derive(Default)]
pub struct Typing {
    /// The cases that give a value, and those whose value is not in their type.
    values: usize,
    outside: usize,
    /// The cases that must give a value and get a `type-error`, and those that surely evaluate that part.
    flagged: usize,
    evaluated: usize,
    /// The cases that must raise XPTY0004, and those that get a `type-error`.
    faulty: usize,
    found: usize,
}

impl Typing {
    /// `run` evaluates another tree in the case's environment.
    pub fn add(
        &mut self,
        case: Node,
        source: &str,
        settings: &Settings,
        outcome: &pleach_xpath::Result<Sequence>,
        run: impl Fn(&Tree) -> Option<Name>,
    ) {
        let version = if settings.is_compatible { Version::Pleach } else { Version::XPath31 };
        let lowered = pleach_lower::xpath(source, &settings.namespaces, Version::XPath31);
        let tree = Tree { version, root: lowered.value.root };
        let mut typer = Typer::new((), Some(Type::any()));
        let ty = typer.expression(&tree).ty;
        let mut errors = typer.take_findings().into_iter().filter_map(|it| match it.kind {
            FindingKind::Misfit(misfit) if !misfit.needs_example() => {
                Some(if misfit.at == NodeId::NONE { it.id } else { misfit.at })
            }
            FindingKind::NoContext => Some(it.id),
            _ => None,
        });
        let name = case.attribute("name").unwrap_or_default();
        let expected: Vec<_> = case.descendants().filter(|it| it.has_tag_name("error")).collect();
        if let [only] = expected[..]
            && only.attribute("code") == Some("XPTY0004")
            && only.parent().is_some_and(|it| it.has_tag_name("result"))
        {
            self.faulty += 1;
            self.found += usize::from(errors.next().is_some() || !lowered.problems.is_empty());
        }
        let Ok(value) = outcome else { return };
        self.values += 1;
        if !ty.contains(value) {
            self.outside += 1;
            eprintln!(
                "{name}: its value is not in `{}`: {source}",
                ty.written(&settings.namespaces)
            );
        }
        let errors: Vec<_> = errors.filter(|_| expected.is_empty()).collect();
        self.flagged += usize::from(!errors.is_empty());
        // A part is evaluated if a trap in its place goes off.
        if errors
            .into_iter()
            .any(|id| run(&trapped(&tree, id)).is_some_and(|it| &*it.local == "FOER0000"))
        {
            self.evaluated += 1;
            eprintln!("{name}: a false `type-error`: {source}");
        }
    }

    pub fn report(&self) -> Result<()> {
        let Typing { values, outside, flagged, evaluated, faulty, found } = self;
        println!("\n| types | cases |\n| --- | --- |");
        println!(
            "| give a value | {values} |\n| of those, outside the inferred type | {outside} |"
        );
        println!(
            "| must give a value, and get `type-error` | {flagged} |\n| of those, in a part that is evaluated | {evaluated} |"
        );
        println!(
            "| must raise XPTY0004 | {faulty} |\n| of those, found without running | {found} |"
        );
        ensure!(*values > 0 && *outside == 0, "a value is not in its inferred type");
        ensure!(*evaluated == 0, "a part that gives a value gets a `type-error`");
        Ok(())
    }
}

/// The tree with `error()` in place of a part, or of the path that holds such a step.
fn trapped(tree: &Tree, id: NodeId) -> Tree {
    let mut root = tree.root.clone();
    root.rewrite(&mut |part: &mut Expr| {
        if part.id == id
            || matches!(&part.kind, ExprKind::Path(_, steps) if steps.iter().any(|it| it.id == id))
        {
            let name = Name::new(pleach_ir::FUNCTIONS_NAMESPACE, "error");
            part.kind = ExprKind::Call { name, arguments: Vec::new(), is_arrow: false };
        }
    });
    Tree { version: Version::XPath31, root }
}
