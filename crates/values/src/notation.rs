//! Types in the standard's notation, which has no unions. So it may say less than is known.

use pleach_ir::{Namespaces, xpath::Occurrence};

use crate::{Count, Items, NodeKinds, Nodes, Type, types::Part};

impl Type {
    /// Such as `xs:decimal?` or `map(xs:string, element(book)+)`.
    pub fn written(&self, namespaces: &Namespaces) -> String {
        match self.count {
            // The standard's name for the type that has no value.
            Count::NEVER => return "xs:error".to_owned(),
            Count::NONE => return "empty-sequence()".to_owned(),
            _ => {}
        }
        let (item, occurrence) = (self.items.written(namespaces), self.count.occurrence());
        if occurrence != Occurrence::One && item.starts_with("function(") && item != "function(*)" {
            return format!("({item}){}", occurrence.symbol());
        }
        item + occurrence.symbol()
    }
}

impl Items {
    pub fn written(&self, namespaces: &Namespaces) -> String {
        if self.are_atomic() {
            return self.atomics.common().to_string();
        }
        if self.are_nodes() {
            return self.nodes.written(namespaces);
        }
        if !self.atomics.is_empty() || !self.nodes.is_empty() {
            return "item()".to_owned();
        }
        match (&self.map, &self.array, &self.function) {
            (Part::Of(entry), Part::Absent, Part::Absent) if entry.1.count != Count::NEVER => {
                format!("map({}, {})", entry.0.common(), entry.1.written(namespaces))
            }
            (_, Part::Absent, Part::Absent) => "map(*)".to_owned(),
            (Part::Absent, Part::Of(members), Part::Absent) if members.count != Count::NEVER => {
                format!("array({})", members.written(namespaces))
            }
            (Part::Absent, _, Part::Absent) => "array(*)".to_owned(),
            (Part::Absent, Part::Absent, Part::Of(function)) => {
                let parameters: Vec<_> = function.0.iter().map(ToString::to_string).collect();
                format!("function({}) as {}", parameters.join(", "), function.1.written(namespaces))
            }
            _ => "function(*)".to_owned(),
        }
    }
}

impl Nodes {
    fn written(&self, namespaces: &Namespaces) -> String {
        let name = |default: &str| match &self.name {
            None => String::new(),
            Some(name) if *name.namespace == *default => name.local.to_string(),
            Some(name) => match namespaces.prefix(&name.namespace) {
                Some(prefix) => format!("{prefix}:{}", name.local),
                None => format!("Q{{{}}}{}", name.namespace, name.local),
            },
        };
        match self.kinds {
            NodeKinds::ELEMENT => format!("element({})", name(&namespaces.default)),
            NodeKinds::ATTRIBUTE => format!("attribute({})", name("")),
            NodeKinds::DOCUMENT => "document-node()".to_owned(),
            NodeKinds::TEXT => "text()".to_owned(),
            NodeKinds::COMMENT => "comment()".to_owned(),
            NodeKinds::INSTRUCTION => "processing-instruction()".to_owned(),
            NodeKinds::NAMESPACE => "namespace-node()".to_owned(),
            _ => "node()".to_owned(),
        }
    }
}
