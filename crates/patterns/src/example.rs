//! A witness as XML text.

use std::fmt::Write;

use pleach_ir::{Name, NameClass, Namespaces, Sample, Symbol, XML_NAMESPACE, XSI_NAMESPACE};

use crate::{
    Engine, Exhausted, Flag, Kind, Labels, Record, State, Store, Test, Values, Witness, Work,
    witness::{NODE_COST, Node},
};

pub struct Written {
    pub xml: String,
    /// The kind of the first node, if there is one.
    pub kind: Option<Kind>,
    /// No unknown condition or datatype was guessed at.
    pub certain: bool,
    /// It refers to an ID, and none of its elements can have one.
    pub dangling: bool,
}

/// A few definitions can make even the smallest document astronomical.
const MAX_NODES: u32 = 100_000;

struct Tree {
    kind: Kind,
    name: Name,
    value: Text,
    attributes: Vec<(Name, Text)>,
    children: Vec<Tree>,
    /// What the subject and the query ask of the attributes.
    records: (Record, Record),
}

enum Text {
    Given(String),
    Id,
    IdRef,
}

struct Builder<'e, 'a, 'b> {
    engine: &'e mut Engine<'a, 'b>,
    certain: bool,
    has_id: bool,
    needs_id: bool,
}

impl Engine<'_, '_> {
    /// Uses the prefixes of `namespaces` where they fit.
    pub fn write(&mut self, witness: &Witness, namespaces: &Namespaces) -> Work<Written> {
        if witness.cost() / NODE_COST > MAX_NODES {
            return Err(Exhausted);
        }
        let mut builder = Builder { engine: self, certain: true, has_id: false, needs_id: false };
        let mut trees = builder.sequence(witness)?;
        let dangling = builder.needs_id && !builder.has_id && !builder.add_id(&mut trees)?;
        let mut writer = Writer {
            xml: String::new(),
            preferred: namespaces,
            ids: 0,
            declared: Vec::new(),
            shared: Vec::new(),
        };
        trees.iter().for_each(|tree| writer.node(tree, &Namespaces::default()));
        // A prefix that several elements need is better declared once, on the root.
        writer.declared.sort();
        let repeated = writer.declared.chunk_by(|a, b| a == b).filter(|same| same.len() > 1);
        writer.shared = repeated.map(|same| same[0].clone()).collect();
        if !writer.shared.is_empty() {
            (writer.xml, writer.ids) = (String::new(), 0);
            trees.iter().for_each(|tree| writer.node(tree, &Namespaces::default()));
        }
        let kind = trees.first().map(|tree| tree.kind);
        Ok(Written { xml: writer.xml, kind, certain: builder.certain && !dangling, dangling })
    }
}

impl Store {
    /// The attributes that the record declares to be IDs.
    pub fn id_attributes(&self, record: Record) -> Vec<Labels> {
        let is_id = |(flag, _): (&Flag, bool)| matches!(flag, Flag::Datatype(datatype) if datatype.sample == Sample::Id);
        let tests = self.record_tests(record).into_iter().map(|(test, _)| test);
        tests.filter(|&test| self.flags_of(test).any(is_id)).map(|test| test.labels).collect()
    }
}

impl Builder<'_, '_, '_> {
    fn sequence(&mut self, witness: &Witness) -> Work<Vec<Tree>> {
        self.engine.budget.enter()?;
        // A literal is the value of the whole parent, and is written into one text node. Any other
        // text node beside it would change that value.
        let store = &*self.engine.store;
        let texts = witness
            .nodes()
            .filter(|node| matches!(store.kind(node.atom), Kind::Text | Kind::Space));
        let is_plain = |node: &Node| {
            [node.atom, node.guard].iter().all(|&it| store.guard(it).test.values == Values::ALL)
        };
        let texts: Vec<_> = texts.map(is_plain).collect();
        self.certain &= texts.len() <= 1 || !texts.contains(&false);
        let trees = witness.nodes().map(|node| self.node(node)).collect();
        self.engine.budget.leave();
        trees
    }

    fn node(&mut self, node: &Node) -> Work<Tree> {
        let store = &mut *self.engine.store;
        let (subject, query) = (store.guard(node.atom), store.guard(node.guard));
        let test = store.meet_tests(subject.test, query.test).unwrap_or(subject.test);
        let kind = store.kind(node.atom);
        let name = store.pick_name(test.labels, kind, &[]);
        let records = (subject.record, query.record);
        let mut tests = self.engine.attributes(records.0, records.1)?.unwrap_or_default().to_vec();
        // Attributes with a fixed name go first, so that a wildcard does not pick that name.
        tests.sort_by_key(|test| !self.engine.store.is_singleton(test.labels));
        let (mut names, mut values) = (Vec::new(), Vec::new());
        for test in tests {
            names.push(self.engine.store.pick_name(test.labels, Kind::Attribute, &names));
            values.push(self.value(test));
        }
        let mut children = self.sequence(&node.content)?;
        if kind == Kind::Element
            && let Some(hint) = self.hint(test)
        {
            self.hint_at(hint, State::children(subject.content), &mut children)?;
        }
        let (value, attributes) = (self.value(test), names.into_iter().zip(values).collect());
        Ok(Tree { kind, name, value, attributes, children, records })
    }

    fn hint(&self, test: Test) -> Option<Symbol> {
        self.engine.store.flags_of(test).find_map(|(flag, set)| match flag {
            Flag::Condition { hint, .. } if set => hint.clone(),
            Flag::Equals(text) if set => Some(text.clone()),
            _ => None,
        })
    }

    /// Makes `hint` the string value of an element, where its content allows that.
    fn hint_at(&mut self, hint: Symbol, content: State, children: &mut Vec<Tree>) -> Work<()> {
        let value = Text::Given(hint.to_string());
        if let [only @ Tree { kind: Kind::Text, .. }] = &mut children[..] {
            only.value = value;
            return Ok(());
        }
        for edge in self.engine.edges(content)?.iter().filter(|_| children.is_empty()) {
            let store = &mut *self.engine.store;
            let text = store.choice(edge).iter().any(|atom| store.kind(atom) == Kind::Text);
            if text && store.is_nullable(edge.next.term) {
                let (name, records) = (Name::new("", ""), (Record::NONE, Record::NONE));
                let (attributes, kind) = (Vec::new(), Kind::Text);
                children.push(Tree {
                    kind,
                    name,
                    value,
                    attributes,
                    children: Vec::new(),
                    records,
                });
                break;
            }
        }
        Ok(())
    }

    fn value(&mut self, test: Test) -> Text {
        let hint = self.hint(test);
        let store = &mut *self.engine.store;
        let values = store.possible_values(test);
        let mut samples = Vec::new();
        for (flag, set) in store.flags_of(test) {
            match flag {
                Flag::Datatype(datatype) if set => samples.push(&datatype.sample),
                Flag::Datatype(_) | Flag::Condition { .. } | Flag::Equals(_) => {
                    self.certain = false
                }
                _ => {}
            }
        }
        self.certain &= samples.len() <= 1;
        let text = match (hint, samples.first()) {
            (Some(hint), _) if store.has_value(values, &hint) => hint.to_string(),
            (_, Some(Sample::Text(text))) if store.has_value(values, text) => text.to_string(),
            (_, Some(Sample::Id)) if store.has_value(values, "id1") => {
                self.has_id = true;
                return Text::Id;
            }
            (_, Some(Sample::IdRef)) if store.has_value(values, "id1") => {
                self.needs_id = true;
                return Text::IdRef;
            }
            (_, sample) => {
                self.certain &= sample.is_none();
                store.pick_value(values)
            }
        };
        Text::Given(text)
    }

    /// Gives the first element that can take one an ID, for references to name.
    fn add_id(&mut self, trees: &mut [Tree]) -> Work<bool> {
        for tree in trees {
            let (subject, query) = tree.records;
            for labels in self.engine.store.id_attributes(subject) {
                let store = &mut *self.engine.store;
                let name = store.pick_name(labels, Kind::Attribute, &[]);
                let labels = store.labels(Kind::Attribute, &NameClass::Name(name.clone()));
                let has = store.has(Test::of(labels));
                let query = store.all_records([query, has]);
                let grown = self.engine.attributes(subject, query)?;
                if grown.is_some_and(|all| all.len() == tree.attributes.len() + 1) {
                    tree.attributes.push((name, Text::Id));
                    return Ok(true);
                }
            }
            if self.add_id(&mut tree.children)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

struct Writer<'a> {
    xml: String,
    preferred: &'a Namespaces,
    ids: usize,
    /// The namespace of each prefix declaration so far.
    declared: Vec<Symbol>,
    /// Namespaces to declare at the first chance.
    shared: Vec<Symbol>,
}

impl Writer<'_> {
    fn node(&mut self, tree: &Tree, outer: &Namespaces) {
        let mut scope = outer.clone();
        match tree.kind {
            Kind::Document => tree.children.iter().for_each(|child| self.node(child, outer)),
            Kind::Text | Kind::Space => self.text(&tree.value, false),
            Kind::Comment => self.xml += "<!-- -->",
            Kind::Instruction => _ = write!(self.xml, "<?{}?>", tree.name.local),
            Kind::Attribute => {
                self.attribute(&tree.name, &tree.value, &mut scope);
                self.xml = self.xml.trim_start().to_owned();
            }
            Kind::Element => {
                let (name, declaration) = self.element_name(&tree.name, &mut scope);
                _ = write!(self.xml, "<{name}{declaration}");
                for uri in self.shared.clone() {
                    let (_, declaration) = self.prefixed(&Name::new(uri, ""), &mut scope);
                    self.xml += &declaration;
                }
                for (name, value) in &tree.attributes {
                    self.attribute(name, value, &mut scope);
                }
                if tree.children.is_empty() {
                    self.xml += "/>";
                    return;
                }
                self.xml += ">";
                tree.children.iter().for_each(|child| self.node(child, &scope));
                _ = write!(self.xml, "</{name}>");
            }
        }
    }

    /// The name as written, and the namespace declaration that it needs.
    fn element_name(&mut self, name: &Name, scope: &mut Namespaces) -> (String, String) {
        let uri = &name.namespace;
        if *uri == scope.default {
            return (name.local.to_string(), String::new());
        }
        let prefixed = !uri.is_empty()
            && *uri != self.preferred.default
            && self.preferred.prefix(uri).is_some_and(|prefix| &*prefix != "_");
        if prefixed {
            return self.prefixed(name, scope);
        }
        scope.default = uri.clone();
        (name.local.to_string(), format!(" xmlns=\"{}\"", escape(uri, true)))
    }

    fn prefixed(&mut self, name: &Name, scope: &mut Namespaces) -> (String, String) {
        let uri = &name.namespace;
        if let Some(prefix) = scope.prefix(uri) {
            return (format!("{prefix}:{}", name.local), String::new());
        }
        let usual = match &**uri {
            XSI_NAMESPACE => "xsi",
            XML_NAMESPACE => "xml",
            "http://www.w3.org/1999/xlink" => "xlink",
            _ => "ns",
        };
        let mut prefix = self.preferred.prefix(uri).map_or(usual.to_owned(), |p| p.to_string());
        while scope.uri(&prefix).is_some() {
            prefix += &scope.prefixes.len().to_string();
        }
        scope.bind(prefix.as_str(), uri.clone());
        self.declared.push(uri.clone());
        (format!("{prefix}:{}", name.local), format!(" xmlns:{prefix}=\"{}\"", escape(uri, true)))
    }

    fn attribute(&mut self, name: &Name, value: &Text, scope: &mut Namespaces) {
        let (name, declaration) = if name.namespace.is_empty() {
            (name.local.to_string(), String::new())
        } else {
            self.prefixed(name, scope)
        };
        _ = write!(self.xml, "{declaration} {name}=\"");
        self.text(value, true);
        self.xml += "\"";
    }

    fn text(&mut self, text: &Text, in_attribute: bool) {
        match text {
            Text::Given(text) => self.xml += &escape(text, in_attribute),
            Text::IdRef => self.xml += "id1",
            Text::Id => {
                self.ids += 1;
                _ = write!(self.xml, "id{}", self.ids);
            }
        }
    }
}

fn escape(text: &str, in_attribute: bool) -> String {
    let mut escaped = String::new();
    for character in text.chars() {
        match character {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' if in_attribute => escaped += "&quot;",
            '\t' | '\n' | '\r' => _ = write!(escaped, "&#{};", u32::from(character)),
            _ => escaped.push(character),
        }
    }
    escaped
}
