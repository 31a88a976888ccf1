//! Kind tests and sequence types. `None` means that an error has been reported.

use pleach_ir::{
    Name, NameClass, normalize_space,
    xpath::{FunctionType, ItemType, KindTest, Occurrence, SequenceType},
};
use pleach_syntax::{AstNode, SyntaxKind, ast};

use crate::{
    Code, Problem,
    context::{Context, NameKind},
};

impl Context<'_> {
    pub(crate) fn kind_test(&mut self, test: &ast::KindTest) -> Option<KindTest> {
        Some(match &*test.keyword() {
            "node" => KindTest::Node,
            "text" => KindTest::Text,
            "comment" => KindTest::Comment,
            "namespace-node" => KindTest::Namespace,
            "processing-instruction" => {
                let quoted = test.target().map(|target| normalize_space(&target.value()));
                KindTest::Instruction(
                    quoted.or(test.name_ref().map(|it| it.text())).map(Into::into),
                )
            }
            "document-node" => KindTest::Document(match test.element() {
                Some(element) => Some(self.kind_test(&element)?.into()),
                None => None,
            }),
            "schema-element" => {
                KindTest::SchemaElement(self.schema_name(&test.name_ref()?, NameKind::Element)?)
            }
            "schema-attribute" => {
                KindTest::SchemaAttribute(self.schema_name(&test.name_ref()?, NameKind::Attribute)?)
            }
            "element" => {
                let (name, annotation) = self.name_and_annotation(test, NameKind::Element)?;
                KindTest::Element { name, annotation, is_nillable: test.is_nillable() }
            }
            _ => {
                let (name, annotation) = self.name_and_annotation(test, NameKind::Attribute)?;
                KindTest::Attribute { name, annotation }
            }
        })
    }

    fn name_and_annotation(
        &mut self,
        test: &ast::KindTest,
        kind: NameKind,
    ) -> Option<(NameClass, Option<Name>)> {
        let name = test.name().map_or(Some(NameClass::Any), |name| self.name_class(&name, kind))?;
        let Some(annotation) = test.name_ref() else { return Some((name, None)) };
        Some((name, Some(self.schema_name(&annotation, NameKind::Type)?)))
    }

    fn schema_name(&mut self, name: &ast::NameRef, kind: NameKind) -> Option<Name> {
        self.unchecked_name(&name.text(), name.range(), kind)
    }

    pub(crate) fn sequence_type(&mut self, source: &ast::SequenceType) -> Option<SequenceType> {
        let occurrence = match source.ending() {
            Some(SyntaxKind::QUESTION) => Occurrence::Optional,
            Some(SyntaxKind::STAR) => Occurrence::ZeroOrMore,
            Some(SyntaxKind::PLUS) => Occurrence::OneOrMore,
            _ => Occurrence::One,
        };
        if let Some(name) = source.name() {
            let name = self.schema_name(&name, NameKind::Type)?;
            return Some(SequenceType::Of(ItemType::Atomic(name), occurrence));
        }
        if let Some(test) = source.test() {
            return Some(SequenceType::Of(ItemType::Node(self.kind_test(&test)?), occurrence));
        }
        let parts: Vec<_> =
            source.parts().map(|it| self.sequence_type(&it)).collect::<Option<_>>()?;
        let item = match (&*source.keyword(), &parts[..]) {
            ("empty-sequence", _) if occurrence == Occurrence::One => {
                return Some(SequenceType::Empty);
            }
            ("item", _) => ItemType::Item,
            ("(", [SequenceType::Of(item, Occurrence::One)]) => item.clone(),
            ("function", _) if source.is_wildcard() => ItemType::Function(None),
            ("map", _) if source.is_wildcard() => ItemType::Map(None),
            ("array", _) if source.is_wildcard() => ItemType::Array(None),
            ("function", [parameters @ .., result]) if source.has_result() => {
                let (parameters, result) = (parameters.to_vec(), result.clone());
                ItemType::Function(Some(Box::new(FunctionType { parameters, result })))
            }
            ("map", [SequenceType::Of(ItemType::Atomic(key), Occurrence::One), value]) => {
                ItemType::Map(Some(Box::new((key.clone(), value.clone()))))
            }
            ("array", [member]) => ItemType::Array(Some(member.clone().into())),
            _ if self.has_syntax_errors() => return None,
            (keyword, _) => {
                let problem = Problem::new(Code::Syntax, source.range(), "this is not a type");
                self.report(problem.help(match keyword {
                    "function" => "write `function(*)`, or `function(T, U) as V`",
                    "map" => "write `map(*)`, or `map(K, V)` with an atomic type for `K`",
                    "array" => "write `array(*)` or `array(T)`",
                    _ => "`?`, `*` and `+` can follow only the type of one item",
                }));
                return None;
            }
        };
        Some(SequenceType::Of(item, occurrence))
    }
}
