//! The fixes for irregular and non-linear patterns, held against what the patterns match.

use std::collections::BTreeSet;

use expect_test::expect;
use fastrand::Rng;
use pleach_ir::{NameClass, Pattern};

use super::check_files;
use crate::{Code, Fix, Problem, fixture::File};

#[test]
fn recursion_becomes_repetition() {
    let sources = [
        "type List = List, sep{}, item{} | item{}",
        "type X = X, a{} | ()",
        "type X = X | a{}",
        "type X = (a{}, X)*",
        "type X = a{}, X*",
        "type X = X?, a{}",
        "type X = X, X | a{} | b{}",
        "type E = E, plus{}, E | minus{}, E | E, bang{} | group{E} | n{text}",
        "type X = (a{}, X)+ | b{}",
        "type X = a{}, X, a{} | ()",
        "type X = X^2 | a{}[@k]",
        "pattern P = P, a{} | (b{} & anyone) as x",
        "type X = X, # more\n  a{} | b{}",
    ];
    check_files(
        &sources,
        expect![[r#"
        type List = List, sep{}, item{} | item{}
          irregular «List» `List` reaches itself outside tail position: List → List
            fix: type List = item{}, (sep{}, item{})*
        type X = X, a{} | ()
          irregular «X» `X` reaches itself outside tail position: X → X
            fix: type X = a{}*
        type X = X | a{}
          irregular «X» `X` reaches itself before it consumes a node: X → X
            fix: type X = a{}
        type X = (a{}, X)*
          irregular «X» `X` reaches itself outside tail position: X → X
            fix: type X = a{}*
        type X = a{}, X*
          irregular «X» `X` reaches itself outside tail position: X → X
            fix: type X = a{}+
        type X = X?, a{}
          irregular «X» `X` reaches itself outside tail position: X → X
            fix: type X = a{}+
        type X = X, X | a{} | b{}
          irregular «X» `X` reaches itself outside tail position: X → X
            fix: type X = (a{} | b{})+
        type E = E, plus{}, E | minus{}, E | E, bang{} | group{E} | n{text}
          irregular «E» `E` reaches itself outside tail position: E → E
            fix: type E = minus{}*, (group{E} | n{text}), bang{}*, (plus{}, minus{}*, (group{E} | n{text}), bang{}*)*
        type X = (a{}, X)+ | b{}
          irregular «X» `X` reaches itself outside tail position: X → X
            fix: type X = (a{}+, b{})+ | b{}
        type X = a{}, X, a{} | ()
          irregular «X» `X` reaches itself outside tail position: X → X
            fix: type X = (a{}, a{})*
        type X = X^2 | a{}[@k]
          irregular «X» `X` reaches itself outside tail position: X → X
            fix: type X = (a{}[@k])+
        pattern P = P, a{} | (b{} & anyone) as x
          irregular «P» `P` reaches itself outside tail position: P → P
            fix: pattern P = (b{} & anyone) as x, a{}*
        type X = X, # more;   a{} | b{}
          irregular «X» `X` reaches itself outside tail position: X → X
            or (Change to the equal pattern): type X = b{}, a{}*
    "#]],
    );
}

#[test]
fn what_is_not_regular_gets_a_wider_pattern() {
    let sources = [
        "type X = open{}, X, close{} | ()",
        "type X = Open, (X | text)*, close{}\ntype Open = open{}",
        "type X = plus{}, X, X | n{}",
        "type X = a{}, X, a{} | b{}",
        "type X = interleave(a{}, X) | b{}, c{}",
        "type X = (X, a{} | b{}) - (any, c{})",
        "type X = X, a{}",
        "type X = a{}[../b]",
    ];
    check_files(
        &sources,
        expect![[r#"
        type X = open{}, X, close{} | ()
          irregular «X» `X` reaches itself outside tail position: X → X
            help: no regular pattern is equal: it would have to count each `open` against each `close`
            or (Change to the wider pattern): type X = open{}*, close{}*
        type X = Open, (X | text)*, close{}; type Open = open{}
          irregular «X» `X` reaches itself outside tail position: X → X
            help: no regular pattern is equal: it would have to count each `open` against each `close`
            or (Change to the wider pattern): type X = (Open, text*)+, close{}, (text*, (Open, text*)*, close{})*
        type X = plus{}, X, X | n{}
          irregular «X» `X` reaches itself outside tail position: X → X
            help: no regular pattern is equal: it would have to count each `plus` against each `n`
            or (Change to the wider pattern): type X = (plus{}*, n{})+
        type X = a{}, X, a{} | b{}
          irregular «X» `X` reaches itself outside tail position: X → X
            help: outside an element's braces a name may recur only at the very end; otherwise use `*` or `+`
            or (Change to the possibly wider pattern): type X = a{}*, b{}, a{}*
        type X = interleave(a{}, X) | b{}, c{}
          irregular «X» `X` reaches itself outside tail position: X → X
            help: outside an element's braces a name may recur only at the very end; otherwise use `*` or `+`
            or (Change to the possibly wider pattern): type X = (a{} | b{} | c{})*
        type X = (X, a{} | b{}) - (any, c{})
          irregular «X» `X` reaches itself outside tail position: X → X
            help: outside an element's braces a name may recur only at the very end; otherwise use `*` or `+`
            or (Change to the possibly wider pattern): type X = b{}, a{}*
        type X = X, a{}
          irregular «X» `X` reaches itself outside tail position: X → X
            help: no side of `X` does without `X`, so it matches nothing
            or (Change to the wider pattern): type X = a{}*
        type X = a{}[../b]
          irregular «..» a pattern's predicate sees only its node and below, and this step looks outside
            help: describe the surroundings in the enclosing pattern, or use a `query`
            or (Remove the predicate, which makes the pattern wider): type X = a{}
    "#]],
    );
}

#[test]
fn each_variable_gets_bound_once() {
    let sources = [
        "match m = r{a{any} as name | b{any} as nmae | c{any} as name}",
        "match m = r{a{} as first | b{} as second}",
        "match m = (a{} as x | b{} as x), (c{} as x | d{} as x), e{} as x2",
        "match m = r{h{}, (p{any} as x)*, h{}, any}",
        "match m = interleave((p{@k as k, q{} as q})^2..3, h{})",
        "match m = (a{} as x, b{})?",
        "match m = r{P+}\npattern P = p{any as x}",
        "match m = r{D*}\npattern D = a{} as x | *{D}",
        "match m = r{@id? as i, any}",
        "match m = r{(@id{'1'} as i)?, any}",
        "match m = r{(@a as x, @b)?, any}",
        "match m = r{(@a as x | @b), any}",
        "match m = a{} as x, b{} as y | c{}, d{}",
        "query q = a[?x]/b[?x]",
        "query q = a[b[?x] or @k = 1]",
        "query q = a[b[?x] = 1][contains(c[?y], 'z')]",
        "query q = a[not(b[?x])]",
    ];
    check_files(
        &sources,
        expect![[r#"
            match m = r{a{any} as name | b{any} as nmae | c{any} as name}
              non-linear «b{any} as nmae» this side of `|` binds `nmae`, and another `name`
                see: `name` is bound here
                fix: match m = r{a{any} as name | b{any} as name | c{any} as name}
            match m = r{a{} as first | b{} as second}
              non-linear «a{} as first» this side of `|` does not bind `second`
                see: another side binds `second` here
                help: all sides of `|` must bind the same variables
                or (Bind): match m = r{a{} as first as second | b{} as second}
                or (Bind): match m = r{a{} as first, () as second | b{} as second}
                or (Rename): match m = r{a{} as second | b{} as second}
              non-linear «b{} as second» this side of `|` does not bind `first`
                see: another side binds `first` here
                help: all sides of `|` must bind the same variables
                or (Bind): match m = r{a{} as first | b{} as second as first}
                or (Bind): match m = r{a{} as first | b{} as second, () as first}
                or (Rename): match m = r{a{} as first | b{} as first}
            match m = (a{} as x | b{} as x), (c{} as x | d{} as x), e{} as x2
              non-linear «x» `x` is bound twice
                see: `x` is first bound here
                fix: match m = (a{} as x | b{} as x), (c{} as x3 | d{} as x3), e{} as x2
                or (Rename the first): match m = (a{} as x3 | b{} as x3), (c{} as x | d{} as x), e{} as x2
                or (Remove this binding of): match m = (a{} as x | b{} as x), (c{} | d{}), e{} as x2
            match m = r{h{}, (p{any} as x)*, h{}, any}
              non-linear «x» `x` stands under `*`, so it would not be bound just once
                see: the repetition is here
                fix: match m = r{h{}, p{any}*, p{any} as x, p{any}*, h{}, any}
                or (Bind): match m = r{h{}, p{any}* as x, h{}, any}
            match m = interleave((p{@k as k, q{} as q})^2..3, h{})
              non-linear «k» `k` stands under `^2..3`, so it would not be bound just once
                see: the repetition is here
                fix: match m = interleave((p{@k, q{}}*, p{@k as k, q{} as q}, p{@k, q{}}* & p{@k, q{}}^2..3), h{})
            match m = (a{} as x, b{})?
              non-linear «x» `x` stands under `?`, so it might not be bound at all
                see: the repetition is here
                fix: match m = a{} as x, b{} | () as x
            match m = r{P+}; pattern P = p{any as x}
              non-linear «P» `x` stands under `+`, so it would not be bound just once
                see: the repetition is here
                see: `P` binds `x` here
                fix: match m = r{p{any}*, P, p{any}*}
            match m = r{D*}; pattern D = a{} as x | *{D}
              non-linear «D» `x` stands under `*`, so it would not be bound just once
                see: the repetition is here
                see: `D` binds `x` here
                or (Match each among any nodes): match m = r{any, D, any}
            match m = r{@id? as i, any}
            match m = r{(@id{'1'} as i)?, any}
              non-linear «i» `i` stands under `?`, so it might not be bound at all
                see: the repetition is here
                fix: match m = r{@id{'1'}? as i, any}
            match m = r{(@a as x, @b)?, any}
              non-linear «x» `x` stands under `?`, so it might not be bound at all
                see: the repetition is here
                fix: match m = r{(@a, @b)?, @a? as x, any}
            match m = r{(@a as x | @b), any}
              non-linear «@b» this side of `|` does not bind `x`
                see: another side binds `x` here
                help: all sides of `|` must bind the same variables
                or (Bind): match m = r{(@a as x | @b as x), any}
                or (Bind it by an item of its own): match m = r{(@a | @b), @a? as x, any}
            match m = a{} as x, b{} as y | c{}, d{}
              non-linear «c{}, d{}» this side of `|` does not bind `x`
                see: another side binds `x` here
                help: all sides of `|` must bind the same variables
                or (Bind): match m = a{} as x, b{} as y | (c{}, d{}) as x as y
                or (Bind): match m = a{} as x, b{} as y | c{}, d{}, () as x as y
            query q = a[?x]/b[?x]
              non-linear «x» `x` is bound twice
                see: `x` is first bound here
                fix: query q = a[?x]/b[?x2]
                or (Rename the first): query q = a[?x2]/b[?x]
                or (Remove this binding of): query q = a[?x]/b
            query q = a[b[?x] or @k = 1]
              non-linear «@k = 1» this side of `or` does not bind `x`
                see: another side binds `x` here
                help: all sides of `or` must bind the same variables
                or (Bind): query q = a[b[?x] or @k = 1 and .[?x]]
            query q = a[b[?x] = 1][contains(c[?y], 'z')]
              non-linear «x» the binder `?x` cannot stand in an operand of `=`
                fix: query q = a[b[?x][. = 1]][contains(c[?y], 'z')]
                or (Remove this binding of): query q = a[b = 1][contains(c[?y], 'z')]
              non-linear «y» the binder `?y` cannot stand under `contains()`
                fix: query q = a[b[?x] = 1][c[?y][contains(., 'z')]]
                or (Remove this binding of): query q = a[b[?x] = 1][contains(c, 'z')]
            query q = a[not(b[?x])]
              non-linear «x» the binder `?x` cannot stand under `not()`
                help: no one node is chosen there; bind it on a step, as in `a[?x][. = 1]`
                or (Remove this binding of): query q = a[not(b)]
        "#]],
    );
}

/// Words up to this length are compared.
const LENGTH: usize = 5;

type Words = BTreeSet<String>;

fn concatenated(left: &Words, right: &Words) -> Words {
    let pairs = left.iter().flat_map(|a| right.iter().map(move |b| (a, b)));
    pairs.filter(|(a, b)| a.len() + b.len() <= LENGTH).map(|(a, b)| format!("{a}{b}")).collect()
}

/// `named` holds the words of `X` and of `Y` that are known so far.
fn words(pattern: &Pattern, named: &[Words; 2]) -> Words {
    let mut parts = pattern.children().map(|part| words(part, named));
    let empty = Words::from([String::new()]);
    match pattern {
        Pattern::None => Words::new(),
        Pattern::Element(element) if let NameClass::Name(name) = &element.name => {
            Words::from([name.local.to_string()])
        }
        Pattern::Named(name, _) => named[usize::from(&**name == "Y")].clone(),
        Pattern::Union(_) | Pattern::Bind(..) => parts.flatten().collect(),
        Pattern::Intersection(_) => parts.reduce(|a, b| &a & &b).unwrap(),
        Pattern::Empty | Pattern::Sequence(_) => parts.fold(empty, |a, b| concatenated(&a, &b)),
        Pattern::Repeat { min, max, .. } => {
            let once = parts.next().unwrap();
            let powers = std::iter::successors(Some(empty), |it| Some(concatenated(it, &once)));
            let most = max.map_or(LENGTH + *min as usize, |max| max as usize);
            powers.take(most + 1).skip(*min as usize).flatten().collect()
        }
        other => panic!("{other:?} is not generated"),
    }
}

/// The short words of `X`, as a least fixpoint, however ill-formed the definitions are.
fn language(source: &str) -> Words {
    let body = |line: &str| {
        let parse = pleach_syntax::parse_pattern(line.split_once('=').unwrap().1);
        crate::pattern(&parse, &File::default()).value
    };
    let bodies: Vec<_> = source.lines().map(body).collect();
    let mut named = [Words::new(), Words::new()];
    loop {
        let next = [0, 1].map(|at| bodies.get(at).map(|it| words(it, &named)).unwrap_or_default());
        if next == named {
            return named[0].clone();
        }
        named = next;
    }
}

fn pattern(random: &mut Rng, leaves: &[&str], depth: u8) -> String {
    let part = |random: &mut Rng| pattern(random, leaves, depth - 1);
    match random.u8(..if depth == 0 { 1 } else { 8 }) {
        0 => (*random.choice(leaves).unwrap()).to_owned(),
        1..4 => format!("({}, {})", part(random), part(random)),
        4..6 => format!("({} | {})", part(random), part(random)),
        _ => {
            format!("({}){}", part(random), random.choice(["*", "+", "?", "^2", "^0..2"]).unwrap())
        }
    }
}

/// The problems of the first line, whose ranges are then those of the source.
fn problems(source: &str) -> Vec<Problem> {
    let mut all = File::try_new(source).err().unwrap_or_default();
    all.retain(|problem| problem.code != Code::Irregular || problem.message.starts_with("`X`"));
    all
}

#[test]
fn a_regularised_pattern_equals_the_original_or_is_marked_as_wider() {
    let (mut equal, mut wider, mut unmended) = (0, 0, 0);
    for mut random in (0..200).map(Rng::with_seed) {
        let is_mutual = random.u8(..4) == 0;
        let leaves = ["a{}", "b{}", "X", "X", "()", if is_mutual { "Y" } else { "c{}" }];
        let mut side = |depth| pattern(&mut random, &leaves, depth);
        let source = format!("type X = {} | {}\ntype Y = {}", side(3), side(1), side(2));
        let Some(problem) = problems(&source).pop() else { continue };
        let Some(fix) = problem.fixes.iter().chain(&problem.alternatives).next() else {
            unmended += 1;
            continue;
        };
        let fixed = fix.apply(&source);
        assert_eq!(problems(&fixed), [], "{source}\n{fixed}");
        let (before, after) = (language(&source), language(&fixed));
        if problem.fixes.is_empty() {
            assert!(fix.title.contains("wider") && before.is_subset(&after), "{source}\n{fixed}");
            wider += 1;
        } else {
            assert_eq!(before, after, "{source}\n{fixed}");
            equal += 1;
        }
    }
    assert!(equal > 75 && wider > 10 && unmended * 20 < equal, "{equal}, {wider}, {unmended}");
}

#[test]
fn every_fix_leads_to_a_linear_pattern_and_a_preferred_one_keeps_its_shape() {
    const LEAVES: [&str; 6] = ["a{}", "b{}", "()", "a{} as x", "b{} as x", "c{} as other"];
    let mut taken = 0;
    for mut random in (0..300).map(Rng::with_seed) {
        let mut source = format!("pattern X = {}", pattern(&mut random, &LEAVES, 3));
        for round in 0.. {
            let Some(problem) = problems(&source).into_iter().next() else { break };
            assert!(problem.code == Code::NonLinear && round < 100, "{source}\n{problem:?}");
            let all: Vec<&Fix> = problem.fixes.iter().chain(&problem.alternatives).collect();
            let fixed =
                random.choice(all).unwrap_or_else(|| panic!("{source} has no fix")).apply(&source);
            if let [preferred] = &problem.fixes[..] {
                // With no repeat there is nothing to bind, so a word may go, but none may come.
                let (before, after) = (language(&source), language(&preferred.apply(&source)));
                let is_kept = preferred.title.starts_with("Give one match") || before == after;
                assert!(is_kept && after.is_subset(&before), "{source}\n{preferred:?}");
            }
            (source, taken) = (fixed, taken + 1);
        }
    }
    assert!(taken > 300, "only {taken} fixes were taken");
}
