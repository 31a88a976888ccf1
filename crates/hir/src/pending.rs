//! Stands in for the crates that are not there yet.
#![allow(unused)]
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
