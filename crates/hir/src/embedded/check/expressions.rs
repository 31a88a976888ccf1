//! The errors in expressions: syntax, prefixes, functions and variables.

use pleach_embedded::{ExprId, Language, Role};
use pleach_ir::{NodeId, nearest, xpath::ExprKind};
use pleach_lower::{MAX_SUGGESTIONS, Problem, Undefined};

use crate::{
    Db, Diagnostic, File, Severity,
    embedded::{
        Embedded, files,
        includers::{self, Provider},
        items::{Declaration, placed},
        names,
        program::Linked,
    },
};

/// The usual implementation of Schematron declares these in every rule set.
const SKELETON_PARAMETERS: [&str; 4] =
    ["archiveDirParameter", "archiveNameParameter", "fileDirParameter", "fileNameParameter"];

#[derive(PartialEq)]
enum Fault {
    Problem(Problem),
    /// Nothing in the program declares this variable.
    Variable(NodeId),
}

pub(super) fn errors<'db>(db: &'db dyn Db, linked: Linked<'db>, file: File) -> Vec<Diagnostic> {
    let mut all = Vec::new();
    for declaration in linked.declarations_with(db, file) {
        for (id, fault) in faults(db, linked, declaration) {
            let expression = Embedded::new(db, linked, declaration, *id);
            let error = match fault {
                Fault::Problem(problem) => Some(with_mend(db, file, problem)),
                Fault::Variable(variable) => {
                    undefined(db, file, expression, *variable, all.len() < MAX_SUGGESTIONS)
                }
            };
            let Some(mut error) = error else { continue };
            error.message += &format!(" ({})", standard_code(fault));
            if expression.source().is_tentative {
                error = error.severity(Severity::Hint).note("a processor may never read this");
            }
            all.push(placed(expression.text(), error));
        }
    }
    all
}

#[salsa::tracked(returns(deref))]
fn faults<'db>(
    db: &'db dyn Db,
    linked: Linked<'db>,
    declaration: Declaration<'db>,
) -> Vec<(ExprId, Fault)> {
    let (program, user) = (linked.program(db), linked.id(db, declaration));
    let mut all = Vec::new();
    for (id, code, source) in declaration.expressions(db) {
        if matches!(source.role, Role::Blank | Role::Implied) {
            continue;
        }
        let lowered = &code.parsed.lowered;
        let calls =
            lowered.check_calls(&|name, arity| program.functions(name, arity).next().is_some());
        let is_final =
            |it: &Problem| !(source.is_fragment && it.code == pleach_lower::Code::UndefinedName);
        let problems = lowered.problems.iter().cloned().chain(calls).filter(is_final);
        all.extend(problems.map(|problem| (id, Fault::Problem(problem))));
        if source.is_fragment || program.has_gap() || code.parsed.variables.is_empty() {
            continue;
        }
        code.parsed.root().walk(&mut |part| {
            if let ExprKind::Variable(name) = &part.kind
                && code.local(name).is_none()
                && program.globals(name, user).next().is_none()
            {
                all.push((id, Fault::Variable(part.id)));
            }
        });
    }
    all
}

fn standard_code(fault: &Fault) -> &'static str {
    use pleach_lower::Code::{TypeMismatch, UndefinedName};
    match fault {
        Fault::Variable(_) => "XPST0008",
        // All others of these kinds are about a function's name or its arity.
        Fault::Problem(Problem { code: UndefinedName | TypeMismatch, undefined: None, .. }) => {
            "XPST0017"
        }
        Fault::Problem(problem) => problem.standard_code(),
    }
}

/// Says how the host language binds a prefix.
fn with_mend(db: &dyn Db, file: File, problem: &Problem) -> Diagnostic {
    let error = Diagnostic::from_problem(file.path(db), problem);
    match (&problem.undefined, files::language(db, file)) {
        (Some(Undefined::Prefix(prefix)), Some(Language::Schematron)) => {
            error.note(format!("`<ns prefix=\"{prefix}\" uri=\"URI\"/>` binds it"))
        }
        (Some(Undefined::Prefix(prefix)), _) => {
            error.note(format!("`xmlns:{prefix}=\"URI\"` binds it"))
        }
        _ => error,
    }
}

fn undefined(
    db: &dyn Db,
    file: File,
    expression: Embedded,
    variable: NodeId,
    suggests: bool,
) -> Option<Diagnostic> {
    let range = expression.parsed().lowered.map.name(variable)?;
    let name = &expression.text().as_str()[range];
    if SKELETON_PARAMETERS.contains(&name)
        && files::language(db, file) == Some(Language::Schematron)
    {
        return None;
    }
    let problem =
        Problem::new(pleach_lower::Code::UndefinedName, range, format!("`${name}` is not defined"));
    let key = expression.source().context.expand(name);
    match includers::provider(db, file, &key) {
        Some(Provider::Includer) => None,
        Some(Provider::Neighbour(other)) => Some(names::declared_apart(
            db,
            Diagnostic::from_problem(file.path(db), &problem),
            other,
        )),
        None => {
            let known = if suggests { expression.variables() } else { Vec::new() };
            let meant = nearest(name, known.iter().map(|it| &*it.name));
            Some(Diagnostic::from_problem(file.path(db), &problem.suggest(meant)))
        }
    }
}
