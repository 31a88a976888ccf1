//! From an expanded Schematron schema to a [`RuleSet`].

use std::sync::Arc;

use pleach_ir::{Namespaces, xpath::Version};

use super::{
    Assertion, Fault, Instruction, Key, Labels, Local, Message, Owner, Pattern, Phase, Rule,
    RuleSet, Source, SourceId, SourceKind, Variable,
};
use crate::{
    markup::{Document, Node},
    model::{Place, StaticContext, Text},
    schematron::{Arguments, Expanded, Files, Part, expand, is_abstract},
};

pub(super) struct Reader<'a, 'f> {
    pub(super) rules: RuleSet,
    pub(super) files: &'f Files<'a, 'f>,
    /// The stylesheets that are included, of which the first `taken` have been read.
    pub(super) stylesheets: Vec<&'a Document>,
    pub(super) taken: usize,
    /// The file of a stylesheet whose templates become rules.
    pub(super) probed: Option<&'a Document>,
}

/// What an element inherits from those around it.
#[derive(Clone)]
pub(super) struct Scope<'a> {
    pub(super) context: Arc<StaticContext>,
    pub(super) owner: Owner,
    pub(super) arguments: Arguments<'a>,
    pub(super) expands_text: bool,
    /// The XML namespace declarations that `context` has taken in.
    pub(super) declared: Arc<Namespaces>,
    locals: Option<Arc<Local>>,
}

pub(crate) fn read_schematron<'a>(root: Node<'a>, files: &Files<'a, '_>) -> RuleSet {
    let mut reader = Reader::new(files);
    let Some(Expanded { version, mut namespaces, root: main, schemas, missing, errors, .. }) =
        expand(root, files)
    else {
        let binding = root.value("queryBinding").unwrap_or_default();
        let message = format!(
            "the query binding `{binding}` is refused: Pleach runs those for XSLT and XPath"
        );
        reader.fault(root.place(), Owner::Schema, message);
        return reader.rules;
    };
    for (place, message) in errors {
        reader.fault(place, Owner::Schema, message.to_owned());
    }
    missing.into_iter().for_each(|include| reader.missing(include));
    reader.rules.schema_version = text(root, "schemaVersion");
    reader.rules.default_phase = text(root, "defaultPhase");
    reader.rules.title = title(&main);
    // The standard asks for `ns`, but some implementations also take the root's own declarations.
    namespaces.prefixes.splice(..0, root.element.in_scope.prefixes.iter().cloned());
    let scope = Scope::outermost(StaticContext { namespaces, version });
    for part in [&main].into_iter().chain(&schemas) {
        reader.top_level(part, &scope);
    }
    reader.check_variables();
    reader.check_phases(root);
    reader.take_stylesheets(&scope);
    reader.rules
}

fn text(node: Node, attribute: &str) -> Option<String> {
    node.value(attribute).map(str::to_owned)
}

fn title(part: &Part) -> Option<String> {
    let is_title = |it: &Node| it.is_schematron() && it.local() == "title";
    let element = part.children.iter().map(|it| it.node).find(is_title);
    element
        .map(|it| pleach_ir::normalize_space(it.string()).to_string())
        .or_else(|| text(part.node, "name"))
}

fn labels(node: Node) -> Labels {
    let [id, flag, role, severity, see] =
        ["id", "flag", "role", "severity", "see"].map(|it| text(node, it));
    Labels { id, flag, role, severity, see }
}

impl Scope<'_> {
    pub(super) fn outermost(context: StaticContext) -> Self {
        Scope {
            context: Arc::new(context),
            owner: Owner::Schema,
            arguments: Arguments::default(),
            expands_text: false,
            declared: Arc::default(),
            locals: None,
        }
    }

    pub(super) fn declare(&mut self, variable: &Variable) {
        let outer = self.locals.take();
        self.locals = Some(Arc::new(Local { name: variable.name.clone(), outer }));
    }

    pub(super) fn is_first_version(&self) -> bool {
        self.context.version == Version::XPath1
    }
}

impl<'a, 'f> Reader<'a, 'f> {
    pub(super) fn new(files: &'f Files<'a, 'f>) -> Self {
        Reader { rules: RuleSet::default(), files, stylesheets: Vec::new(), taken: 0, probed: None }
    }

    fn top_level(&mut self, part: &Part<'a>, scope: &Scope<'a>) {
        let node = part.node;
        match node.local() {
            _ if node.is_xslt() => self.declaration(node, scope),
            _ if !node.is_schematron() => self.members(part, scope),
            _ if is_abstract(node) => {}
            "ns" => self.rules.namespaces.bind(
                node.value("prefix").unwrap_or_default(),
                node.value("uri").unwrap_or_default(),
            ),
            "let" | "param" => self.global(node, scope),
            "pattern" | "group" => self.pattern(part, scope),
            "rule" => self.rule(part, scope),
            "phase" => self.phase(part, scope),
            "extends" if part.base.is_none() => self.missing(node),
            "schema" | "library" | "extends" => self.members(part, scope),
            "title" | "p" | "diagnostics" | "properties" | "rules" | "active" => {}
            _ => self.misplaced(node, scope),
        }
    }

    fn members(&mut self, part: &Part<'a>, scope: &Scope<'a>) {
        for child in &part.children {
            // The parameters of an abstract pattern have been put in already.
            if child.node.local() != "param" || part.node.value("is-a").is_none() {
                self.top_level(child, scope);
            }
        }
    }

    pub(super) fn global(&mut self, node: Node<'a>, scope: &Scope<'a>) {
        let variable = self.variable(node, scope);
        self.rules.globals.extend(variable.map(|it| (scope.owner, it)));
    }

    fn phase(&mut self, part: &Part<'a>, scope: &Scope<'a>) {
        let scope = Scope { owner: Owner::Phase(self.rules.phases.len()), ..scope.clone() };
        let active = part.children.iter().filter(|it| it.node.local() == "active");
        let phase = Phase {
            id: text(part.node, "id").unwrap_or_default(),
            active: active.filter_map(|it| text(it.node, "pattern")).collect(),
            when: self.expression(part.node, "when", &scope),
            from: self.expression(part.node, "from", &scope),
        };
        self.rules.phases.push(phase);
        self.members(part, &scope);
    }

    fn pattern(&mut self, part: &Part<'a>, scope: &Scope<'a>) {
        let owner = Owner::Pattern(self.rules.patterns.len());
        let scope = Scope { owner, arguments: part.arguments.clone(), ..scope.clone() };
        if let Some(id) = part.node.value("is-a").filter(|_| part.base.is_none()) {
            self.fault(part.node.place(), owner, format!("there is no abstract pattern `{id}`"));
        }
        let pattern = Pattern {
            id: text(part.node, "id"),
            title: title(part),
            role: text(part.node, "role"),
            documents: part
                .holder_of("documents")
                .and_then(|it| self.expression(it, "documents", &scope)),
            is_exclusive: part.is_exclusive(),
            rules: Vec::new(),
        };
        self.rules.patterns.push(pattern);
        self.members(part, &scope);
    }

    fn rule(&mut self, part: &Part<'a>, scope: &Scope<'a>) {
        let Owner::Pattern(pattern) = scope.owner else {
            // A rule that stands by itself, as in an annotation, is a pattern of its own.
            let owner = Owner::Pattern(self.rules.patterns.len());
            self.rules.patterns.push(Pattern::default());
            return self.rule(part, &Scope { owner, ..scope.clone() });
        };
        let node = part.node;
        let Some(context) = self.required(node, "context", SourceKind::Pattern, scope) else {
            return;
        };
        let own = (pattern, self.rules.patterns[pattern].rules.len());
        let mut body = Vec::new();
        self.rule_content(part, node, (own, context), &mut scope.clone(), &mut body);
        if scope.is_first_version() {
            let lets = body.iter().filter_map(|it| match it {
                Instruction::Let(variable) => Some((scope.owner, &**variable)),
                _ => None,
            });
            self.rules.faults.extend(repeated(lets));
        }
        if let Some(select) = self.expression(node, "visit-each", scope) {
            body = vec![Instruction::ForEach(select, body)];
        }
        let rule = Rule { place: node.place(), labels: labels(node), context, body };
        self.rules.patterns[pattern].rules.push(rule);
    }

    fn rule_content(
        &mut self,
        part: &Part<'a>,
        rule: Node<'a>,
        (own, context): ((usize, usize), SourceId),
        scope: &mut Scope<'a>,
        out: &mut Vec<Instruction>,
    ) {
        for child in &part.children {
            let node = child.node;
            match node.local() {
                "variable" if node.is_xslt() => self.instruction(node, scope, out),
                _ if node.is_xslt() => out.push(self.refuse(node, scope)),
                _ if !node.is_schematron() => {}
                "let" => self.instruction(node, scope, out),
                "assert" | "report" => out.extend(self.assertion(child, rule, own, scope)),
                "extends" => {
                    self.check_extends(child, scope);
                    self.rule_content(child, rule, (own, context), scope, out);
                }
                // Schematron 1.5 declares a key in the rule whose nodes it finds.
                "key" => {
                    let name = scope.context.expand(node.value("name").unwrap_or_default());
                    let path = self.expression(node, "path", scope);
                    let body = Vec::from_iter(path.map(Instruction::Sequence));
                    self.rules.keys.push(Key { name, pattern: context, body });
                }
                "p" | "title" => {}
                _ => self.misplaced(node, scope),
            }
        }
    }

    fn assertion(
        &mut self,
        part: &Part<'a>,
        rule: Node<'a>,
        own: (usize, usize),
        scope: &Scope<'a>,
    ) -> Option<Instruction> {
        let node = part.node;
        let test = self.required(node, "test", SourceKind::Expression, scope)?;
        let subject = [node, rule].into_iter().find_map(|it| self.expression(it, "subject", scope));
        let message = self.message(node, scope);
        let [diagnostics, properties] = ["diagnostic", "property"].map(|kind| {
            let notes = part.notes.iter().filter(|it| it.node.local() == kind);
            notes.map(|it| self.message(it.node, scope)).collect()
        });
        self.rules.assertions.push(Assertion {
            place: node.place(),
            rule: own,
            is_report: node.local() == "report",
            labels: labels(node),
            test,
            subject,
            message,
            diagnostics,
            properties,
        });
        Some(Instruction::Assertion(self.rules.assertions.len() - 1))
    }

    fn message(&mut self, node: Node<'a>, scope: &Scope<'a>) -> Message {
        let [id, role, scheme, language] =
            ["id", "role", "scheme", "xml:lang"].map(|it| text(node, it));
        Message { id, role, scheme, language, body: self.content(node, scope) }
    }

    fn check_extends(&mut self, extends: &Part, scope: &Scope) {
        let Some(id) = extends.node.value("rule") else {
            if extends.base.is_none() {
                self.missing(extends.node);
            }
            return;
        };
        let pattern_of = |node: Node| {
            node.ancestors()
                .find(|it| it.local() == "pattern")
                .map(|it| std::ptr::from_ref(it.element))
        };
        let message = match (extends.base.map(pattern_of), pattern_of(extends.node)) {
            (None, _) => format!("there is no abstract rule `{id}`"),
            (Some(Some(base)), Some(own)) if base != own => format!(
                "the abstract rule `{id}` belongs to another pattern; to share it, move it into `rules`"
            ),
            _ => return,
        };
        self.fault(extends.node.place(), scope.owner, message);
    }

    /// A pattern's variables are global, so they cannot hide the schema's. A phase's can.
    fn check_variables(&mut self) {
        let globals = self.rules.globals.iter().map(|(owner, variable)| (*owner, variable));
        self.rules.faults.extend(repeated(globals));
    }

    fn check_phases(&mut self, root: Node) {
        let mut faults = Vec::new();
        for (index, phase) in self.rules.phases.iter().enumerate() {
            let exists =
                |id: &&String| self.rules.patterns.iter().any(|it| it.id.as_ref() == Some(id));
            for id in phase.active.iter().filter(|id| !exists(id)) {
                let message = format!("the phase `{}` names `{id}`, which is no pattern", phase.id);
                faults.push(Fault { place: root.place(), message, owner: Owner::Phase(index) });
            }
        }
        self.rules.faults.extend(faults);
    }

    fn misplaced(&mut self, node: Node, scope: &Scope) {
        let message = format!("Schematron has no `{}` in this place", node.element.name);
        self.fault(node.place(), scope.owner, message);
    }

    pub(super) fn missing(&mut self, include: Node) {
        let message = format!("cannot find `{}`", include.value("href").unwrap_or_default());
        self.fault(include.place(), Owner::Schema, message);
    }

    pub(super) fn fault(&mut self, place: Place, owner: Owner, message: String) {
        self.rules.faults.push(Fault { place, message, owner });
    }

    pub(super) fn expression(&mut self, node: Node, name: &str, scope: &Scope) -> Option<SourceId> {
        Some(self.source(node.attribute(name)?, SourceKind::Expression, scope))
    }

    pub(super) fn required(
        &mut self,
        node: Node,
        name: &str,
        kind: SourceKind,
        scope: &Scope,
    ) -> Option<SourceId> {
        let text = self.attribute(node, name, scope)?;
        Some(self.source(text, kind, scope))
    }

    /// An attribute that must be there.
    pub(super) fn attribute<'n>(
        &mut self,
        node: Node<'n>,
        name: &str,
        scope: &Scope,
    ) -> Option<&'n Text> {
        let text = node.attribute(name);
        if text.is_none() {
            let message = format!("`{}` needs the attribute `{name}`", node.element.name);
            self.fault(node.place(), scope.owner, message);
        }
        text
    }

    pub(super) fn source(&mut self, text: &Text, kind: SourceKind, scope: &Scope) -> SourceId {
        self.rules.sources.push(Source {
            text: scope.arguments.put_into(text),
            context: scope.context.clone(),
            kind,
            owner: scope.owner,
            locals: scope.locals.clone(),
        });
        SourceId(self.rules.sources.len() - 1)
    }
}

/// A fault for each variable whose name its owner has used already, or the schema has.
fn repeated<'v>(variables: impl Iterator<Item = (Owner, &'v Variable)>) -> Vec<Fault> {
    let (mut owners, mut faults) = (rustc_hash::FxHashMap::<_, Vec<Owner>>::default(), Vec::new());
    for (owner, variable) in variables {
        let earlier = owners.entry(&variable.name).or_default();
        let clashes = |&other: &Owner| {
            other == owner || other == Owner::Schema && matches!(owner, Owner::Pattern(_))
        };
        if earlier.iter().any(clashes) {
            let message = format!("`${}` is already defined", variable.name.local);
            faults.push(Fault { place: variable.place.clone(), message, owner });
        }
        earlier.push(owner);
    }
    faults
}
