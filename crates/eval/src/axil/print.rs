//! Terms as text for people: a pipeline of operations, with loop bodies in brackets.

use pleach_ir::{self as ir, Axis, Expr, Namespaces};
use pleach_xml::Kind;

use super::{Axil, Lambda, Membership, Positions, Reducer, Step, Test, Type, Var};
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
    pub(crate) fn plan(&mut self, term: &Axil) -> String {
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
        let step = Expr::relative(vec![ir::Step::new(axis, test)]);
        self.names.expr(&step).trim_start_matches('@').to_owned()
    }

    fn term(&mut self, term: &Axil) -> String {
        joined(&self.stages(term), " | ", "\n| ")
    }

    /// In parentheses, unless it is one word or one call.
    fn operand(&mut self, term: &Axil) -> String {
        let stages = self.stages(term);
        let is_infix = matches!(
            term,
            Axil::All(_)
                | Axil::Any(_)
                | Axil::Compare(..)
                | Axil::Arith(..)
                | Axil::If(_)
                | Axil::Let(..)
        );
        let text = joined(&stages, " | ", "\n| ");
        if is_infix || stages.len() > 1 { enclosed("(", &text, ")") } else { text }
    }

    /// Where the value comes from, and then each operation on it.
    fn stages(&mut self, term: &Axil) -> Vec<String> {
        let source = match term {
            Axil::Coerce(Type::Nodes | Type::Cache | Type::List(_) | Type::Table(_), source)
            | Axil::Walk(_, source)
            | Axil::Sweep(_, source)
            | Axil::Filter(source, _)
            | Axil::Guard(source, _)
            | Axil::Map(source, _)
            | Axil::Fold(_, source)
            | Axil::Slice(_, source)
            | Axil::Last(source)
            | Axil::Restrict(_, source, _)
            | Axil::Order(source)
            | Axil::Nub(source) => source,
            _ => return vec![self.expression(term)],
        };
        let mut stages = self.stages(source);
        stages.extend(self.operation(term));
        stages
    }

    fn operation(&mut self, term: &Axil) -> Option<String> {
        Some(match term {
            Axil::Coerce(Type::Cache, _) => "cache".to_owned(),
            Axil::Coerce(Type::Table(_), _) => "table".to_owned(),
            Axil::Walk(step, _) => self.step("walk", step),
            Axil::Sweep(step, _) => self.step("sweep", step),
            Axil::Filter(_, lambda) => format!("filter {}", self.lambda(lambda)),
            Axil::Guard(_, lambda) => format!("guard {}", self.lambda(lambda)),
            Axil::Map(_, lambda) => format!("map {}", self.lambda(lambda)),
            Axil::Fold(reducer, _) => format!("fold {}", reducer_name(*reducer)),
            Axil::Slice(positions, _) => slice(positions),
            Axil::Last(_) => "take last".to_owned(),
            Axil::Restrict(Membership::Inside, _, other) => {
                format!("intersect {}", self.operand(other))
            }
            Axil::Restrict(Membership::Outside, _, other) => {
                format!("except {}", self.operand(other))
            }
            Axil::Order(_) => "sort".to_owned(),
            Axil::Nub(_) => "drop duplicates".to_owned(),
            _ => return None,
        })
    }

    fn expression(&mut self, term: &Axil) -> String {
        match term {
            Axil::Constant(Atom::String(text)) => ir::Printer::literal(text),
            Axil::Constant(atom) => atom.to_string(),
            Axil::Var(var, ty) => self.variable(*var, *ty),
            Axil::Shared(index, _) => format!("${}", self.code.shared[*index].0),
            Axil::Root => "root".to_owned(),
            Axil::Let(var, value, body) => {
                let (name, value) = (self.variable(*var, Type::Cache), self.term(value));
                format!("let {name} = {}\n{}", enclosed("cache(", &value, ")"), self.term(body))
            }
            Axil::Once(_, key, value) => {
                let key: Vec<_> = key
                    .iter()
                    .map(|it| {
                        self.variable(it.var, Type::Node) + if it.is_parent { "/.." } else { "" }
                    })
                    .collect();
                let name = if key.is_empty() {
                    "once".to_owned()
                } else {
                    format!("once per {} ", key.join(", "))
                };
                self.call(&name, [&**value])
            }
            Axil::If(parts) => {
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
            Axil::Coerce(to, operand) => self.call(&format!("{to:?}").to_lowercase(), [&**operand]),
            Axil::All(parts) => self.infix("and", parts),
            Axil::Any(parts) => self.infix("or", parts),
            Axil::Not(operand) => self.call("not", [&**operand]),
            Axil::Compare(op, left, right) => self.infix(op.symbol(), [&**left, right]),
            Axil::Join(op, list, table) => {
                self.call(&format!("join {} ", op.symbol()), [&**list, table])
            }
            Axil::Member(node, cache) => self.call("member", [&**node, cache]),
            Axil::Arith(op, left, right) => self.infix(op.symbol(), [&**left, right]),
            Axil::Negate(operand) => format!("-{}", self.operand(operand)),
            Axil::Call(function, arguments) => self.call(function.name(), arguments),
            Axil::CacheSize(cache) => self.call("size", [&**cache]),
            Axil::Concat(parts) => self.call("union", parts),
            Axil::Bind(column, node) => {
                format!("bind ?{} to {}", self.code.columns[*column], self.term(node))
            }
            _ => "nothing".to_owned(),
        }
    }

    fn call<'t>(&mut self, name: &str, arguments: impl IntoIterator<Item = &'t Axil>) -> String {
        let arguments: Vec<_> = arguments.into_iter().map(|argument| self.term(argument)).collect();
        enclosed(&format!("{name}("), &joined(&arguments, ", ", ",\n"), ")")
    }

    fn infix<'t>(&mut self, op: &str, operands: impl IntoIterator<Item = &'t Axil>) -> String {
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
