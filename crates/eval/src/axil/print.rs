//! Terms as text for people: a pipeline of operations, with loop bodies in brackets.

use pleach_ir::{self as ir, Axis, Expr, Namespaces, Start};
use pleach_xml::Kind;

use super::{Lambda, Membership, Positions, Reducer, Step, Term, Test, Type, Var};
use crate::{Atom, plan::Code};

/// The widest that a nested term is written on one line.
const WIDTH: usize = 64;

pub(crate) struct Printer<'a> {
    code: &'a Code,
    names: ir::Printer,
    /// Variables are numbered in the order in which they are printed.
    variables: Vec<Var>,
}

impl<'a> Printer<'a> {
    pub(crate) fn new(code: &'a Code, namespaces: &Namespaces) -> Printer<'a> {
        Printer { code, names: ir::Printer::new(namespaces), variables: Vec::new() }
    }

    /// The shared queries and then the term, one operation on a line.
    pub(crate) fn plan(&mut self, term: &Term) -> String {
        let mut text = String::new();
        for (name, value) in &self.code.shared {
            text += &format!("let ${name} =\n{}\n", indented(&self.stages(value).join("\n| ")));
        }
        text + &self.stages(term).join("\n| ")
    }

    /// A step as XPath writes it, without its filter.
    pub(crate) fn step_name(&mut self, step: &Step) -> String {
        format!("{}::{}", step.axis.name(), self.test(&step.test))
    }

    pub(crate) fn test(&mut self, test: &Test) -> String {
        let (axis, test) = match test {
            Test::Pattern(_) => return "{pattern}".to_owned(),
            Test::Any => (Axis::Child, ir::NodeTest::Node),
            Test::Kind(Kind::Text) => (Axis::Child, ir::NodeTest::Text),
            Test::Kind(Kind::Comment) => (Axis::Child, ir::NodeTest::Comment),
            Test::Kind(Kind::Instruction) => (Axis::Child, ir::NodeTest::Instruction(None)),
            Test::Kind(_) => return "*".to_owned(),
            Test::Instruction(target) => {
                (Axis::Child, ir::NodeTest::Instruction(Some(target.clone())))
            }
            Test::Name(Kind::Element, class) => (Axis::Child, ir::NodeTest::Name(class.clone())),
            Test::Name(_, class) => (Axis::Attribute, ir::NodeTest::Name(class.clone())),
        };
        let step = Expr::path(Start::Context, vec![ir::Step::new(axis, test)]);
        self.names.expr(&step).trim_start_matches('@').to_owned()
    }

    fn term(&mut self, term: &Term) -> String {
        joined(&self.stages(term), " | ", "\n| ")
    }

    /// In parentheses, unless it is one word or one call.
    fn operand(&mut self, term: &Term) -> String {
        let stages = self.stages(term);
        let is_infix = matches!(
            term,
            Term::All(_)
                | Term::Any(_)
                | Term::Compare(..)
                | Term::Arith(..)
                | Term::If(_)
                | Term::Let(..)
        );
        let text = joined(&stages, " | ", "\n| ");
        if is_infix || stages.len() > 1 { enclosed("(", &text, ")") } else { text }
    }

    /// Where the value comes from, and then each operation on it.
    fn stages(&mut self, term: &Term) -> Vec<String> {
        let source = match term {
            Term::Coerce(Type::Nodes | Type::Cache | Type::List(_) | Type::Table(_), source)
            | Term::Walk(_, source)
            | Term::Sweep(_, source)
            | Term::Filter(source, _)
            | Term::Guard(source, _)
            | Term::Map(source, _)
            | Term::Fold(_, source)
            | Term::Slice(_, source)
            | Term::Last(source)
            | Term::Restrict(_, source, _)
            | Term::Order(source)
            | Term::Nub(source) => source,
            _ => return vec![self.expression(term)],
        };
        let mut stages = self.stages(source);
        stages.extend(self.operation(term));
        stages
    }

    fn operation(&mut self, term: &Term) -> Option<String> {
        Some(match term {
            Term::Coerce(Type::Cache, _) => "cache".to_owned(),
            Term::Coerce(Type::Table(_), _) => "table".to_owned(),
            Term::Walk(step, _) => self.step("walk", step),
            Term::Sweep(step, _) => self.step("sweep", step),
            Term::Filter(_, lambda) => format!("filter {}", self.lambda(lambda)),
            Term::Guard(_, lambda) => format!("guard {}", self.lambda(lambda)),
            Term::Map(_, lambda) => format!("map {}", self.lambda(lambda)),
            Term::Fold(reducer, _) => format!("fold {}", reducer_name(*reducer)),
            Term::Slice(positions, _) => slice(positions),
            Term::Last(_) => "take last".to_owned(),
            Term::Restrict(Membership::Inside, _, other) => {
                format!("intersect {}", self.operand(other))
            }
            Term::Restrict(Membership::Outside, _, other) => {
                format!("except {}", self.operand(other))
            }
            Term::Order(_) => "sort".to_owned(),
            Term::Nub(_) => "drop duplicates".to_owned(),
            _ => return None,
        })
    }

    fn expression(&mut self, term: &Term) -> String {
        match term {
            Term::Constant(Atom::String(text)) => ir::Printer::literal(text),
            Term::Constant(atom) => atom.to_string(),
            Term::Var(var, ty) => self.variable(*var, *ty),
            Term::Shared(index, _) => format!("${}", self.code.shared[*index].0),
            Term::Root => "root".to_owned(),
            Term::Let(var, value, body) => {
                let (name, value) = (self.variable(*var, Type::Cache), self.term(value));
                format!("let {name} = {}\n{}", enclosed("cache(", &value, ")"), self.term(body))
            }
            Term::Once(_, key, value) => {
                let key: Vec<_> = key.iter().map(|&var| self.variable(var, Type::Node)).collect();
                let name = if key.is_empty() {
                    "once".to_owned()
                } else {
                    format!("once per {} ", key.join(", "))
                };
                self.call(&name, [&**value])
            }
            Term::If(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|part| self.operand(part));
                joined(
                    &[
                        format!("if {condition}"),
                        format!("then {then}"),
                        format!("else {otherwise}"),
                    ],
                    " ",
                    "\n",
                )
            }
            Term::Coerce(to, operand) => self.call(&format!("{to:?}").to_lowercase(), [&**operand]),
            Term::All(parts) => self.infix("and", parts),
            Term::Any(parts) => self.infix("or", parts),
            Term::Not(operand) => self.call("not", [&**operand]),
            Term::Compare(op, left, right) => self.infix(op.symbol(), [&**left, right]),
            Term::Join(op, list, table) => {
                self.call(&format!("join {} ", op.symbol()), [&**list, table])
            }
            Term::Member(node, cache) => self.call("member", [&**node, cache]),
            Term::Arith(op, left, right) => self.infix(op.symbol(), [&**left, right]),
            Term::Negate(operand) => format!("-{}", self.operand(operand)),
            Term::Call(function, arguments) => self.call(function.name(), arguments),
            Term::CacheSize(cache) => self.call("size", [&**cache]),
            Term::Concat(parts) => self.call("union", parts),
            Term::Bind(column, node) => {
                format!("bind ?{} to {}", self.code.columns[*column], self.term(node))
            }
            _ => "nothing".to_owned(),
        }
    }

    fn call<'t>(&mut self, name: &str, arguments: impl IntoIterator<Item = &'t Term>) -> String {
        let arguments: Vec<_> = arguments.into_iter().map(|argument| self.term(argument)).collect();
        enclosed(&format!("{name}("), &joined(&arguments, ", ", ",\n"), ")")
    }

    fn infix<'t>(&mut self, op: &str, operands: impl IntoIterator<Item = &'t Term>) -> String {
        let operands: Vec<_> = operands.into_iter().map(|operand| self.operand(operand)).collect();
        joined(&operands, &format!(" {op} "), &format!("\n{op} "))
    }

    fn step(&mut self, verb: &str, step: &Step) -> String {
        let mut text = format!("{verb} {}", self.step_name(step));
        if let Some(arrows) = arrows(step.axis) {
            text += &format!(" ‹{arrows}›");
        }
        if let Some(test) = &step.prune {
            text += &format!(", not entering {}", self.test(test));
        }
        match &step.filter {
            Some(filter) => format!("{text} {}", self.lambda(filter)),
            None => text,
        }
    }

    fn lambda(&mut self, lambda: &Lambda) -> String {
        let mut head = self.variable(lambda.node, Type::Node);
        if let Some(position) = lambda.position {
            head += &format!(", {}", self.variable(position, Type::Number));
        }
        let body = self.term(&lambda.body);
        let space = if body.contains('\n') { "" } else { " " };
        enclosed(&format!("[{head} ⇒{space}"), &body, "]")
    }

    fn variable(&mut self, var: Var, ty: Type) -> String {
        if var == Var::CONTEXT {
            return "context".to_owned();
        }
        let number = self.variables.iter().position(|&known| known == var).unwrap_or_else(|| {
            self.variables.push(var);
            self.variables.len() - 1
        });
        let letter = match ty {
            Type::Node => 'n',
            Type::Cache => 'c',
            _ => 'i',
        };
        format!("{letter}{}", number + 1)
    }
}

/// The closure of AXIL's arrows that an axis is: `↙` is the first child, `↘` the last.
fn arrows(axis: Axis) -> Option<&'static str> {
    Some(match axis {
        Axis::Itself | Axis::Attribute | Axis::Namespace => return None,
        Axis::Child => "↙→*",
        Axis::Descendant => "(↙→*)+",
        Axis::DescendantOrSelf => "(↙→*)*",
        Axis::Parent => "↑",
        Axis::Ancestor => "↑+",
        Axis::AncestorOrSelf => "↑*",
        Axis::FollowingSibling => "→+",
        Axis::PrecedingSibling => "←+",
        Axis::Following => "↑*→+(↙→*)*",
        Axis::Preceding => "↑*←+(↘←*)*",
    })
}

fn reducer_name(reducer: Reducer) -> String {
    format!("{reducer:?}").to_lowercase()
}

fn slice(positions: &Positions) -> String {
    match (positions.first, positions.last) {
        (first, u64::MAX) => format!("skip {}", first - 1),
        (first, last) if first == last => format!("take number {first}"),
        (first, last) => format!("take numbers {first} to {last}"),
    }
}

fn joined(parts: &[String], on_one_line: &str, on_several: &str) -> String {
    let line = parts.join(on_one_line);
    if line.contains('\n') || line.chars().count() > WIDTH { parts.join(on_several) } else { line }
}

fn enclosed(open: &str, text: &str, close: &str) -> String {
    if text.contains('\n') {
        format!("{open}\n{}\n{close}", indented(text))
    } else {
        format!("{open}{text}{close}")
    }
}

fn indented(text: &str) -> String {
    format!("    {}", text.replace('\n', "\n    "))
}
