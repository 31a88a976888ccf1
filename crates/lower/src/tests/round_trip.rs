//! What the printer prints is lowered to the same thing.

use std::sync::Arc;

use pleach_ir::*;
use proptest::{
    collection::vec,
    prelude::*,
    sample::select,
    test_runner::{Config, RngSeed},
};

use crate::fixture::File;

/// Words that are keywords somewhere.
const WORDS: [&str; 10] = ["a", "div", "text", "if", "as", "any", "map", "for", "é-1", "or"];

fn name_class() -> impl Strategy<Value = NameClass> {
    prop_oneof![
        5 => (select(&["", "urn:p"][..]), select(&WORDS[..]))
            .prop_map(|(uri, local)| NameClass::Name(Name::new(uri, local))),
        1 => Just(NameClass::Any),
        1 => Just(NameClass::Namespace("urn:p".into())),
        1 => Just(NameClass::Local("a".into())),
    ]
}

fn string() -> impl Strategy<Value = Symbol> {
    select(&["x", "", "it's", "\"'", "# (:"][..]).prop_map(Symbol::from)
}

fn value() -> impl Strategy<Value = Value> {
    prop_oneof![
        vec(string(), 1..3).prop_map(Value::Strings),
        vec(string(), 1..3).prop_map(Value::Tokens)
    ]
}

fn attributes() -> impl Strategy<Value = Attributes> {
    let except =
        (name_class(), name_class()).prop_map(|(a, b)| NameClass::Except(a.into(), b.into()));
    let one = (prop_oneof![name_class(), except], prop_oneof![Just(Value::Any), value()])
        .prop_map(|(name, value)| Attributes::One(Attribute { name, value }));
    let item = one.prop_recursive(2, 4, 2, |inner| {
        prop_oneof![
            vec(inner.clone(), 2..3).prop_map(Attributes::Group),
            vec(inner, 2..3).prop_map(Attributes::Choice),
        ]
    });
    (item, any::<bool>()).prop_map(
        |(item, optional)| if optional { Attributes::Optional(item.into()) } else { item },
    )
}

fn pattern() -> impl Strategy<Value = Pattern> {
    use Pattern as P;
    let leaves = vec![
        P::Empty,
        P::None,
        P::Any,
        P::AnyElement,
        P::Text,
        P::TextNode,
        P::Space,
        P::Comment,
        P::Node,
        P::Instruction(Some("t".into())),
        P::named("s.p:a"),
    ];
    select(leaves).prop_recursive(4, 24, 3, |inner| {
        let content = prop_oneof![3 => inner.clone(), 1 => value().prop_map(P::Value)];
        let element = (name_class(), vec(attributes(), 0..3), any::<[bool; 2]>(), content)
            .prop_map(|(name, attributes, [closed, seen], content)| {
                let seen = seen && !matches!(content, P::Any | P::Value(_));
                let layout = if seen { Layout::Seen } else { Layout::Skipped };
                P::Element(Arc::new(Element {
                    attributes,
                    closed,
                    layout,
                    ..Element::new(name, content)
                }))
            });
        let bounds = select(vec![(0, None), (1, None), (0, Some(1)), (2, Some(5)), (3, None)]);
        prop_oneof![
            element,
            (inner.clone(), bounds).prop_map(|(it, (min, max))| it.repeat(min, max)),
            inner.clone().prop_map(P::document),
            inner.clone().prop_map(|it| P::Bind(it.into(), "as".into(), NodeId::NONE)),
            vec(inner.clone(), 2..4).prop_map(P::sequence),
            vec(inner.clone(), 2..4).prop_map(P::union),
            vec(inner.clone(), 2..4).prop_map(P::intersection),
            vec(inner.clone(), 2..4).prop_map(P::Interleave),
            (inner.clone(), inner).prop_map(|(a, b)| P::Difference(a.into(), b.into())),
        ]
    })
}

fn nodes() -> impl Strategy<Value = Expr> {
    let step = || {
        let test = prop_oneof![
            4 => name_class().prop_map(NodeTest::Name),
            2 => select(vec![NodeTest::Node, NodeTest::Text, NodeTest::Instruction(None)]),
        ];
        (select(&Axis::ALL[..]), test).prop_map(|(axis, test)| Step::new(axis, test))
    };
    let start = || select(vec![Start::Context, Start::Root]);
    let plain = (start(), vec(step(), 1..4)).prop_map(|(start, steps)| Expr::path(start, steps));
    prop_oneof![5 => plain, 1 => Just(Expr::path(Start::Root, Vec::new()))].prop_recursive(
        3,
        12,
        2,
        move |inner| {
            let pair = || (inner.clone(), inner.clone());
            let filtered =
                (prop_oneof![step(), inner.clone().prop_map(Step::of)], scalar(inner.clone()))
                    .prop_map(|(step, predicate)| Step { predicates: vec![predicate], ..step });
            prop_oneof![
                (start(), vec(filtered, 1..3)).prop_map(|(start, steps)| Expr::path(start, steps)),
                vec(inner.clone(), 2..4).prop_map(|all| ExprKind::Union(all).into()),
                pair().prop_map(|(a, b)| ExprKind::Except(a.into(), b.into()).into()),
                pair().prop_map(|(a, b)| ExprKind::Intersect(a.into(), b.into()).into()),
            ]
        },
    )
}

fn scalar(nodes: BoxedStrategy<Expr>) -> impl Strategy<Value = Expr> {
    use ExprKind as E;
    let leaf = prop_oneof![
        nodes,
        string().prop_map(|it| E::String(it).into()),
        select(vec![0.5, 1e21]).prop_map(|it| E::Number(Number::new(it)).into()),
    ];
    leaf.prop_recursive(2, 6, 2, |inner| {
        let pair = || (inner.clone().prop_map(Box::new), inner.clone().prop_map(Box::new));
        let arith = select(vec![ArithOp::Sub, ArithOp::Mul, ArithOp::Div]);
        let kind = prop_oneof![
            (arith, pair()).prop_map(|(op, (a, b))| E::Arith(op, a, b)),
            (select(vec![CompareOp::Eq, CompareOp::Lt]), pair())
                .prop_map(|(op, (a, b))| E::Compare(op, a, b)),
            (inner.clone(), pair()).prop_map(|(it, (then, otherwise))| E::If {
                condition: it.into(),
                then,
                otherwise
            }),
            inner.clone().prop_map(|it| E::Negate(it.into())),
            vec(inner.clone(), 2..3).prop_map(E::Or),
            vec(inner.clone(), 2..3).prop_map(E::And),
            vec(inner.clone(), 2..4).prop_map(|all| E::Call(Function::Concat, all)),
        ];
        kind.prop_map(Expr::from)
    })
}

/// The debug form, without the numbers of nodes.
fn without_ids(value: &impl std::fmt::Debug) -> String {
    let text = format!("{value:?}");
    text.split("NodeId(")
        .map(|part| part.trim_start_matches(|c: char| c.is_ascii_digit()))
        .collect()
}

fn scope() -> File {
    File::new("namespace p = \"urn:p\"")
}

proptest! {
    #![proptest_config(Config { cases: 500, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn patterns(pattern in pattern()) {
        let text = Printer::new(&scope().namespaces).pattern(&pattern);
        let lowered = crate::pattern(&pleach_syntax::parse_pattern(&text), &scope());
        prop_assert_eq!(&lowered.problems, &[], "{}", text);
        prop_assert_eq!(without_ids(&lowered.value), without_ids(&pattern), "{}", text);
    }

    #[test]
    fn expressions(expr in scalar(nodes().boxed())) {
        let text = Printer::new(&scope().namespaces).expr(&expr);
        prop_assert_eq!(without_ids(&scope().expr(&text)), without_ids(&expr), "{}", text);
    }
}
