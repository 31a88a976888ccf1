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
