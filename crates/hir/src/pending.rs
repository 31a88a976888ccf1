//! Stands in for the crates that are not there yet.
#![allow(unused)]
pub mod pleach_eval {
    use pleach_ir::*;
    use pleach_xml::{Node, Tree};
    #[derive(Clone)]
    pub enum Atom {
        Boolean(bool),
        Number(f64),
        String(String),
    }
    impl std::fmt::Display for Atom {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            Ok(())
        }
    }
    pub enum Value {
        Nodes(Vec<Node>),
        Atom(Atom),
    }
    impl Value {
        pub fn boolean(&self) -> bool {
            false
        }
    }
    pub enum Item<'a> {
        Node(Node),
        Atom(&'a Atom),
        Row(&'a [Node]),
    }
    pub struct Scope {
        pub definitions: Definitions,
        pub parameters: Vec<(Symbol, Atom)>,
    }
    impl From<&Definitions> for Scope {
        fn from(d: &Definitions) -> Scope {
            Scope { definitions: d.clone(), parameters: Vec::new() }
        }
    }
    pub struct Plan;
    impl Plan {
        pub fn new(e: &Expr, s: &Scope) -> Result<Plan, ()> {
            Err(())
        }
        pub fn with_binders(e: &Expr, s: &Scope) -> Result<Plan, ()> {
            Err(())
        }
        pub fn variables(&self) -> &[Symbol] {
            &[]
        }
        pub fn evaluate(&self, t: &impl Tree, c: Node) -> Result<Value, ()> {
            Err(())
        }
        pub fn for_each(
            &self,
            t: &impl Tree,
            c: Node,
            s: impl FnMut(Item) -> std::ops::ControlFlow<()>,
        ) -> Result<(), ()> {
            Err(())
        }
    }
    pub struct Matcher;
    impl Matcher {
        pub fn new(e: &Pattern, s: &Scope) -> Result<Matcher, ()> {
            Err(())
        }
        pub fn variables(&self) -> &[Symbol] {
            &[]
        }
        pub fn subject(&self, t: &impl Tree) -> Node {
            Node::ROOT
        }
        pub fn is_match(&self, t: &impl Tree, s: &[Node]) -> Result<bool, ()> {
            Err(())
        }
        pub fn matches(&self, t: &impl Tree, s: &[Node]) -> Result<Vec<Vec<Vec<Node>>>, ()> {
            Err(())
        }
    }
    pub fn location(t: &impl Tree, n: Node) -> String {
        String::new()
    }
}
pub mod pleach_rewrite {
    use pleach_ir::*;
    pub struct Fault {
        pub node: NodeId,
        pub message: String,
        pub help: Option<String>,
        pub related: Option<(NodeId, String)>,
    }
    pub fn check(rule: &Rule) -> Vec<Fault> {
        Vec::new()
    }
    #[derive(Default)]
    pub struct Options {
        pub once: bool,
        pub variables: Vec<(Symbol, Symbol)>,
        pub namespaces: Namespaces,
    }
    pub struct Outcome {
        pub text: String,
    }
    pub struct Rewriter;
    impl Rewriter {
        pub fn new(r: &[Rule], d: &Definitions, o: Options) -> Result<Rewriter, String> {
            Err(String::new())
        }
        pub fn rewrite(&self, d: &pleach_xml::Document) -> Result<Outcome, String> {
            Err(String::new())
        }
    }
}
pub mod pleach_schema {
    use pleach_ir::*;
    use std::{path::*, sync::Arc};
    pub struct Loaded {
        pub schema: Option<Schema>,
        pub problems: Vec<Problem>,
        pub files: Vec<PathBuf>,
    }
    pub fn load(p: &Path) -> Loaded {
        Loaded {
            schema: None,
            problems: vec![Problem { message: "schemas cannot be read yet".into(), place: None }],
            files: vec![],
        }
    }
    #[derive(Clone)]
    pub struct Problem {
        pub message: String,
        pub place: Option<Place>,
    }
    #[derive(Clone)]
    pub struct Place {
        pub path: Arc<Path>,
        pub range: std::ops::Range<usize>,
    }
    #[derive(Clone, Debug)]
    pub struct Schema;
    impl Schema {
        pub fn types(&self, a: &str, r: Option<&str>) -> Result<Types, String> {
            Err(String::new())
        }
        pub fn with_root(&self, r: &str) -> Result<Schema, String> {
            Ok(Schema)
        }
        pub fn from_pattern(r: &Pattern, d: &Definitions) -> Schema {
            Schema
        }
        pub fn validator(&self) -> Schema {
            Schema
        }
        pub fn validate(&mut self, d: &pleach_xml::Document) -> Vec<Invalid> {
            vec![]
        }
    }
    #[derive(Clone)]
    pub struct Invalid {
        pub message: String,
        pub range: std::ops::Range<usize>,
    }
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct Types {
        pub table: Arc<Table>,
        pub namespaces: Namespaces,
    }
    impl Types {
        pub fn root(&self) -> Pattern {
            Pattern::AnyElement
        }
    }
    #[derive(Default)]
    pub struct Learner;
    impl Learner {
        pub fn add(&mut self, d: &pleach_xml::Document) {}
        pub fn finish(self, a: &str) -> Types {
            Types::default()
        }
    }
}
