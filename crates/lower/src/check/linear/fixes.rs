//! Edits that make a pattern or a path linear. Each title says what its edit does.

use pleach_ir::Symbol;
use pleach_syntax::{AstNode, Fix, SyntaxKind, SyntaxNode, TextRange, ast};

use crate::check::{Sources, Summaries, tightness::Tightness};

type Edits = Vec<(TextRange, String)>;

/// Names are written out in place only this deep, and up to this length.
const MAX_DEPTH: usize = 4;
const MAX_LENGTH: usize = 2_000;

pub(super) struct Fixer<'a> {
    pub(super) summaries: Summaries<'a>,
    pub(super) sources: Sources<'a>,
}

impl Fixer<'_> {
    /// `which` is how the title calls the binding, as in "the first".
    pub(super) fn rename(
        &self,
        part: &SyntaxNode,
        which: &str,
        old: &Symbol,
        new: &str,
    ) -> Option<Fix> {
        let title = format!("Rename {which} `{old}` to `{new}`").replace("  ", " ");
        self.fix(title, part, old, Some(new))
    }

    pub(super) fn remove(&self, part: &SyntaxNode, variable: &Symbol) -> Option<Fix> {
        self.fix(format!("Remove this binding of `{variable}`"), part, variable, None)
    }

    /// A name like `variable` that nothing around `node` binds.
    pub(super) fn fresh(&self, node: &SyntaxNode, variable: &str) -> String {
        let all = node.ancestors().last().into_iter().flat_map(|root| root.descendants());
        let taken: Vec<_> = all.flat_map(|node| self.bound_by(&node)).collect();
        let mut names = (2..).map(|number| format!("{variable}{number}"));
        names.find(|name| !taken.iter().any(|other| **other == **name)).unwrap_or_default()
    }

    fn fix(
        &self,
        title: String,
        part: &SyntaxNode,
        old: &Symbol,
        new: Option<&str>,
    ) -> Option<Fix> {
        let edits = self.rebind(part, std::slice::from_ref(old), new, 0)?;
        let mut names = part.descendants().filter(|it| it.kind() == SyntaxKind::NAME_PAT);
        let title = match names.find(|name| self.bound_by(name).contains(old)) {
            Some(name) => format!("{title}, in a copy of `{name}`"),
            None => title,
        };
        Some(Fix { title, edits })
    }

    /// The variables that the node itself binds: the name of one, or that of a pattern.
    fn bound_by(&self, node: &SyntaxNode) -> Vec<Symbol> {
        let parent = node.parent().map(|parent| parent.kind());
        match (node.kind(), parent) {
            (SyntaxKind::NAME, Some(SyntaxKind::BIND_PAT | SyntaxKind::BINDER)) => {
                vec![node.to_string().into()]
            }
            (SyntaxKind::NAME_PAT, _) => {
                let variables = (self.summaries)(&node.to_string().into()).variables;
                variables.iter().flat_map(|all| all.keys().cloned()).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Renames the variables throughout `part` to `new`, or else removes them. Where a name binds
    /// one, its definition is written out, since other patterns may rely on it as it is.
    fn rebind(
        &self,
        part: &SyntaxNode,
        old: &[Symbol],
        new: Option<&str>,
        depth: usize,
    ) -> Option<Edits> {
        let mut edits = Vec::new();
        for node in part.descendants() {
            if !self.bound_by(&node).iter().any(|variable| old.contains(variable)) {
                continue;
            }
            edits.push(match new {
                _ if node.kind() == SyntaxKind::NAME_PAT => {
                    let body =
                        (self.sources)(&node.to_string().into()).filter(|_| depth < MAX_DEPTH)?;
                    let text =
                        applied(body.syntax(), self.rebind(body.syntax(), old, new, depth + 1)?);
                    (text.len() <= MAX_LENGTH).then_some(())?;
                    (node.text_range(), Tightness::of(&body).fit(text, Tightness::needed_at(&node)))
                }
                Some(new) => (node.text_range(), new.to_owned()),
                None => (binding_range(&node)?, String::new()),
            });
        }
        Some(edits)
    }

    /// The text of the pattern without the variables, to stand before a postfix operator.
    fn unbound(&self, pattern: &ast::Pattern, variables: &[Symbol]) -> Option<String> {
        let mut pattern = pattern.clone();
        while let ast::Pattern::Bind(bind) = &pattern {
            pattern = bind.inner()?;
        }
        let text = applied(pattern.syntax(), self.rebind(pattern.syntax(), variables, None, 0)?);
        Some(parse_tightness(&text).fit(text, Tightness::Atom))
    }

    /// For `(P as x)*` and its kin. The first, if it is `Some`, matches what the pattern did.
    pub(super) fn repeated(
        &self,
        postfix: &ast::PostfixPat,
        repetition: &ast::Repetition,
        variables: &[Symbol],
    ) -> Option<(Option<Fix>, Option<Fix>)> {
        let node = postfix.syntax();
        if let Some(item) = list_item(node) {
            return Some((self.optional_attribute(&item, variables), None));
        }
        // Earlier predicates belong to what is repeated, and later operators apply to the result.
        let range = TextRange::new(node.text_range().start(), repetition.range().end());
        let operand = TextRange::up_to(repetition.range().start() - range.start());
        let base = parse(node.text().slice(operand).to_string().trim_end())?.without_parens();
        let needed =
            if range == node.text_range() { Tightness::needed_at(node) } else { Tightness::Atom };
        let fix = |purpose: &str, text: String, own: Tightness| {
            let quoted = if text.len() <= 60 && !text.contains('\n') {
                format!(": `{text}`")
            } else {
                String::new()
            };
            Fix { title: format!("{purpose}{quoted}"), edits: vec![(range, own.fit(text, needed))] }
        };
        let (operator, names) = (repetition.syntax(), quoted_list(variables));
        let one = Tightness::of(&base).fit(base.syntax(), Tightness::Sequence);
        let together = match &base {
            ast::Pattern::Bind(bind) if bind.names().count() == variables.len() => {
                let inner = self.unbound(&base, variables)?;
                Some(format!("{inner}{operator}{}", binding(variables)))
            }
            _ => None,
        };
        let bounds = repetition.bounds()?;
        if bounds == (0, Some(1)) {
            let purpose = format!("Bind {names} to nothing where it is absent");
            let either = format!("{one} | (){}", binding(variables));
            let (text, own) =
                together.map_or((either, Tightness::Union), |it| (it, Tightness::Bind));
            return Some((Some(fix(&purpose, text, own)), None));
        }
        let together = together
            .map(|text| fix(&format!("Bind {names} to all in one match"), text, Tightness::Bind));
        let Some(other) = self.unbound(&base, variables) else {
            let anywhere = format!("any, {one}, any");
            return Some((
                None,
                Some(fix("Match each among any nodes", anywhere, Tightness::Sequence)),
            ));
        };
        let (purpose, each) = ("Give one match for each", format!("{other}*, {one}, {other}*"));
        let each = match bounds {
            (0 | 1, None) => fix(purpose, each, Tightness::Sequence),
            _ => fix(purpose, format!("{each} & {other}{operator}"), Tightness::Intersection),
        };
        Some((Some(each).filter(|_| bounds.1 != Some(0)), together))
    }

    /// Binds an attribute that `item` may lack as `@a? as x`, which holds nothing where it is absent.
    fn optional_attribute(&self, item: &SyntaxNode, variables: &[Symbol]) -> Option<Fix> {
        let binds: Vec<_> = item.descendants().filter_map(ast::BindPat::cast).collect();
        let name = |bind: &ast::BindPat| bind.names().next().map(|name| Symbol::from(name.text()));
        let (mut edits, mut added) = (self.rebind(item, variables, None, 0)?, Vec::new());
        for variable in variables {
            let mut own = binds.iter().filter(|bind| name(bind).as_ref() == Some(variable));
            let (Some(bind), None) = (own.next(), own.next()) else { return None };
            let inner = bind.inner()?;
            let is_whole = ast::PostfixPat::cast(item.clone())
                .and_then(|postfix| postfix.base())
                .is_some_and(|base| base.without_parens().syntax() == bind.syntax());
            if is_whole && Tightness::of(&inner) == Tightness::Atom {
                let text = format!("{}? as {variable}", inner.syntax());
                let title = format!("Bind `{variable}` to nothing where it is absent: `{text}`");
                return Some(Fix { title, edits: vec![(item.text_range(), text)] });
            }
            // The items of a list all hold, so a second one can speak of the same attribute.
            let attribute =
                inner.syntax().descendants().find_map(ast::AttributePat::cast)?.name()?.text();
            (!attribute.contains('*')).then_some(())?;
            added.push(format!("@{attribute}? as {variable}"));
        }
        let added = added.join(", ");
        edits.push((TextRange::empty(item.text_range().end()), format!(", {added}")));
        Some(Fix { title: format!("Bind it by an item of its own: `{added}`"), edits })
    }

    /// For a side of `|` or `or` that lacks some variables.
    pub(super) fn lacking(&self, branch: &SyntaxNode, variables: &[Symbol]) -> Vec<Fix> {
        let (range, names) = (branch.text_range(), quoted_list(variables));
        let here = |text: String| Fix {
            title: format!("Bind {names} to this side"),
            edits: vec![(range, text)],
        };
        let Some(pattern) = ast::Pattern::cast(branch.clone()) else {
            let binders: String = variables.iter().map(|name| format!("[?{name}]")).collect();
            let is_condition =
                branch.parent().and_then(ast::ChainExpr::cast).is_some_and(|chain| {
                    chain.links().first().is_some_and(|(operator, _)| operator.text() == "or")
                });
            return vec![match branch.kind() {
                SyntaxKind::PATH_EXPR | SyntaxKind::AXIS_STEP if branch.text() != "/" => {
                    here(format!("{branch}{binders}"))
                }
                _ if is_condition => Fix {
                    title: format!("Bind {names} to the node that is tested"),
                    ..here(format!("{branch} and .{binders}"))
                },
                _ => here(format!("({branch}){binders}")),
            }];
        };
        let (own, binding) = (Tightness::of(&pattern), binding(variables));
        if let Some(item) = list_item(branch) {
            let inner = match &pattern {
                ast::Pattern::Postfix(optional) => optional.base(),
                _ => Some(pattern),
            };
            let is_one = variables.len() == 1 && matches!(inner, Some(ast::Pattern::Attribute(_)));
            let direct = is_one.then(|| here(format!("{branch}{binding}")));
            return direct.into_iter().chain(self.optional_attribute(&item, variables)).collect();
        }
        let nothing =
            |text| Fix { title: format!("Bind {names} to nothing on this side"), ..here(text) };
        if matches!(&pattern, ast::Pattern::Paren(paren) if paren.inner().is_none()) {
            return vec![nothing(format!("{branch}{binding}"))];
        }
        vec![
            here(own.fit(branch, Tightness::Bind) + &binding),
            nothing(format!("{}, (){binding}", own.fit(branch, Tightness::Sequence))),
        ]
    }

    /// `b[?x] = 1` into `b[?x][. = 1]`, and likewise for `contains(b[?x], "a")` and its kin.
    pub(super) fn test_bound_node(&self, condition: &SyntaxNode) -> Option<Fix> {
        const TESTS: [&str; 4] = ["contains", "starts-with", "ends-with", "matches"];
        let operands: Vec<_> = match ast::Expr::cast(condition.clone())? {
            ast::Expr::Chain(chain) => {
                let [(operator, _)] = &chain.links()[..] else { return None };
                matches!(operator.text(), "=" | "!=" | "<" | "<=" | ">" | ">=").then_some(())?;
                chain.operands().collect()
            }
            ast::Expr::Call(call) if TESTS.contains(&&*call.name()?.text()) => {
                call.arguments()?.exprs().collect()
            }
            _ => return None,
        };
        // The other operands must mean the same from the new context node.
        let is_constant =
            |it: &&ast::Expr| matches!(it, ast::Expr::Literal(_) | ast::Expr::Variable(_));
        let mut paths = operands.iter().filter(|it| !is_constant(it));
        let (Some(path @ (ast::Expr::Path(_) | ast::Expr::Step(_))), None) =
            (paths.next(), paths.next())
        else {
            return None;
        };
        condition.ancestors().find(|node| node.kind() == SyntaxKind::PREDICATE)?;
        let test = applied(condition, vec![(path.range(), ".".to_owned())]);
        let text = format!("{}[{test}]", path.syntax());
        Some(Fix {
            title: format!("Test the bound node: `{text}`"),
            edits: vec![(condition.text_range(), text)],
        })
    }
}

/// ` as x` with the space before it, or `[?x]`.
fn binding_range(name: &SyntaxNode) -> Option<TextRange> {
    let parent = name.parent()?;
    if parent.kind() == SyntaxKind::BINDER {
        let predicate = parent.parent().filter(|it| it.kind() == SyntaxKind::PREDICATE)?;
        return Some(predicate.text_range());
    }
    Some(TextRange::new(name.prev_sibling()?.text_range().end(), name.text_range().end()))
}

/// The item of an attribute list that the node is, or is a part of.
fn list_item(node: &SyntaxNode) -> Option<SyntaxNode> {
    let is_item =
        |it: &SyntaxNode| it.parent().is_some_and(|it| it.kind() == SyntaxKind::ATTRIBUTE_LIST);
    node.ancestors().find(is_item)
}

fn binding(variables: &[Symbol]) -> String {
    variables.iter().map(|name| format!(" as {name}")).collect()
}

fn quoted_list(variables: &[Symbol]) -> String {
    variables.iter().map(|name| format!("`{name}`")).collect::<Vec<_>>().join(" and ")
}

/// The node's text after edits within it.
fn applied(node: &SyntaxNode, edits: Edits) -> String {
    let start = node.text_range().start();
    let edits = edits.into_iter().map(|(range, text)| (range - start, text)).collect();
    Fix { title: String::new(), edits }.apply(&node.to_string())
}

fn parse(text: &str) -> Option<ast::Pattern> {
    pleach_syntax::parse_pattern(text).pattern()
}

fn parse_tightness(text: &str) -> Tightness {
    parse(text).map_or(Tightness::Union, |pattern| Tightness::of(&pattern))
}
