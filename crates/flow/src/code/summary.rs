//! The part of a routine that matters to other items.
//!
//! A test or an `xsl:value-of` hands no nodes to anyone, so the summary leaves it out. Typing in one
//! then changes no summary, and the whole program need not be solved again.

use pleach_embedded::{Argument, Binding, Callee, ExprId, Instruction as I, ItemKind, Leaf};

use super::Routine;

impl Routine {
    pub fn summary(&self) -> Routine {
        let mut slicer = Slicer {
            routine: self,
            is_kept: vec![false; self.code.len()],
            is_live: vec![false; self.variables.len()],
        };
        // A tree has its type only if the solver has seen it built.
        for (_, code) in self.expressions().filter(|(_, code)| code.parsed.navigates) {
            for variable in code.locals.iter().flatten() {
                slicer.is_live[variable.index()] = true;
            }
        }
        if let (ItemKind::Global(_), Some(I::Let(variable, _))) =
            (&self.signature.kind, self.body.last())
        {
            slicer.is_live[variable.index()] = true;
        }
        for expression in self.signature.pattern().into_iter().chain(self.signature.result) {
            slicer.keep(expression);
        }
        let body = slicer.body(&self.body, true);
        let code = self
            .code
            .iter()
            .zip(slicer.is_kept)
            .map(|(code, is_kept)| code.clone().filter(|_| is_kept));
        Routine {
            signature: self.signature.clone(),
            variables: self.variables.clone(),
            body,
            code: code.collect(),
            uses: self.uses.clone(),
            builds: self.builds.clone(),
        }
    }
}

/// It goes through a body backwards, so that it meets the uses of a variable before the variable.
struct Slicer<'a> {
    routine: &'a Routine,
    is_kept: Vec<bool>,
    is_live: Vec<bool>,
}

impl Slicer<'_> {
    fn keep(&mut self, expression: ExprId) {
        self.is_kept[expression.index()] = true;
        for variable in self.routine.code(expression).locals.iter().flatten() {
            self.is_live[variable.index()] = true;
        }
    }

    /// `is_used` says whether anything receives what the body gives.
    fn body(&mut self, body: &[I], is_used: bool) -> Vec<I> {
        let mut kept = Vec::new();
        self.backwards(body, is_used, &mut kept);
        kept.reverse();
        kept.dedup_by(|a, b| matches!(a, I::Leaf(_)) && a == b);
        kept
    }

    fn backwards(&mut self, body: &[I], is_used: bool, kept: &mut Vec<I>) {
        for instruction in body.iter().rev() {
            self.instruction(instruction, is_used, kept);
        }
    }

    fn instruction(&mut self, instruction: &I, is_used: bool, kept: &mut Vec<I>) {
        let whole = match instruction {
            I::Let(variable, binding) if self.is_live[variable.index()] => {
                I::Let(*variable, self.binding(binding))
            }
            I::Let(_, Binding { body, .. }) | I::Discard(body) => {
                let body = self.body(body, false);
                return kept.extend((!body.is_empty()).then_some(I::Discard(body)));
            }
            I::Choose(branches) => {
                for branch in branches.iter().rev() {
                    self.backwards(&branch.body, is_used, kept);
                    kept.extend(branch.test.and_then(|test| self.effects(test)));
                }
                return;
            }
            I::ForEach { select, group, body } => match self.body(body, is_used) {
                body if body.is_empty() => return kept.extend(self.effects(*select)),
                body => I::ForEach { select: *select, group: *group, body },
            },
            I::Detach { site, body } => I::Detach { site: *site, body: self.body(body, is_used) },
            I::Call { callee, site, arguments } => {
                let mut callee = callee.clone();
                if let Callee::Apply { sorts, .. } = &mut callee {
                    *sorts = self.body(sorts, false);
                }
                let arguments = arguments.iter().map(|it| Argument {
                    name: it.name.clone(),
                    is_tunnel: it.is_tunnel,
                    value: self.binding(&it.value),
                });
                I::Call { callee, site: *site, arguments: arguments.collect() }
            }
            I::Unforeseen => return,
            I::Match(pattern) if !self.routine.code(*pattern).has_effects() => return,
            I::Match(_) => instruction.clone(),
            I::Evaluate(expression) => return kept.extend(self.effects(*expression)),
            I::ValueOf(expression) => {
                kept.extend(is_used.then_some(I::Leaf(Leaf::Text)));
                return kept.extend(self.effects(*expression));
            }
            I::Sequence(expression) | I::CopyOf(expression) if !is_used => {
                return kept.extend(self.effects(*expression));
            }
            _ if !is_used => {
                return instruction
                    .bodies()
                    .into_iter()
                    .for_each(|it| self.backwards(it, false, kept));
            }
            I::Element { name, site, body } => {
                I::Element { name: name.clone(), site: *site, body: self.body(body, true) }
            }
            I::Document(body) => I::Document(self.body(body, true)),
            I::Copy { site, body } => I::Copy { site: *site, body: self.body(body, true) },
            I::Leaf(Leaf::AnyText) => I::Leaf(Leaf::Text),
            I::Sequence(_) | I::CopyOf(_) | I::Leaf(_) | I::Attribute(..) | I::Opaque(_) => {
                instruction.clone()
            }
        };
        for expression in whole.expressions() {
            self.keep(expression);
        }
        kept.push(whole);
    }

    fn binding(&mut self, binding: &Binding) -> Binding {
        Binding { body: self.body(&binding.body, true), declared: binding.declared }
    }

    /// What is left of an expression whose value nothing receives.
    fn effects(&mut self, expression: ExprId) -> Option<I> {
        self.routine.code(expression).has_effects().then(|| {
            self.keep(expression);
            I::Evaluate(expression)
        })
    }
}
