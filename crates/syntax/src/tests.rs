use std::fmt::Write;

use expect_test::{Expect, expect};
use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};

use crate::*;

/// The tree with its nodes in brackets.
fn outline(node: &SyntaxNode) -> String {
    let parts = node.children_with_tokens().filter(|it| !it.kind().is_trivia());
    let parts: Vec<_> =
        parts.map(|it| it.as_node().map_or_else(|| it.to_string(), outline)).collect();
    if parts.len() == 1 { parts.concat() } else { format!("⟨{}⟩", parts.join(" ")) }
}

fn check_errors(parse: impl Fn(&str) -> Parse, sources: &[&str], expect: Expect) {
    let mut actual = String::new();
    for source in sources {
        writeln!(actual, "{}", source.escape_default()).unwrap();
        for error in parse(source).errors() {
            write!(actual, "  «{}» {}", &source[error.range], error.message).unwrap();
            error.help.iter().for_each(|help| write!(actual, "; {help}").unwrap());
            error.fix.iter().for_each(|fix| write!(actual, " ⇒ {:?}", fix.apply(source)).unwrap());
            actual.push('\n');
        }
    }
    expect.assert_eq(&actual);
}

fn depth(node: &SyntaxNode) -> usize {
    let (mut depth, mut deepest) = (0, 0);
    for event in node.preorder() {
        depth = if matches!(event, rowan::WalkEvent::Enter(_)) { depth + 1 } else { depth - 1 };
        deepest = deepest.max(depth);
    }
    deepest
}

#[test]
fn precedence() {
    let exprs = [
        "a or b and c = d < e + f * g | h except i",
        "-a | b * 2",
        "div div div * *",
        "a | b | c",
        "/ | /a",
        "1 = 2 != 3",
        "a-b - c",
        "//a{any}! ! b",
    ];
    let exprs = exprs.map(|it| outline(&parse_expr(it, Dialect::Pleach).syntax()));
    let patterns = ["A, B* as x & C - D | E", "a{@id, b{} | c{}}", "A^2..5, B^2.., text, text{}"];
    let patterns = patterns.map(|it| outline(&parse_pattern(it).syntax()));
    expect![[r#"
        ⟨a or ⟨b and ⟨c = ⟨d < ⟨e + ⟨f * ⟨g | ⟨h except i⟩⟩⟩⟩⟩⟩⟩⟩
        ⟨⟨- ⟨a | b⟩⟩ * 2⟩
        ⟨div div div * *⟩
        ⟨a | b | c⟩
        ⟨/ | ⟨/ a⟩⟩
        ⟨1 = 2 != 3⟩
        ⟨a-b - c⟩
        ⟨⟨// ⟨a { any } !⟩⟩ ! b⟩
        ⟨⟨⟨A , ⟨⟨B *⟩ as x⟩⟩ & C - D⟩ | E⟩
        ⟨a { ⟨@ id⟩ , ⟨⟨b { }⟩ | ⟨c { }⟩⟩ }⟩
        ⟨⟨A ⟨^ 2 .. 5⟩⟩ , ⟨B ⟨^ 2 ..⟩⟩ , text , ⟨text { }⟩⟩"#]]
    .assert_eq(&[exprs.join("\n"), patterns.join("\n")].join("\n"));
}

#[test]
fn all_of_xpath_3_1_parses() {
    let sources = [
        "let $a := 1, $b := (1, 2) return for $c in $b, $d in 1 to 3 return $c || $d",
        "some $x in a satisfies every $y in $x/b satisfies $y is $x or $y << $x",
        "if (a eq 1) then () else 1.5e-3 idiv +2",
        "map { 'a' : 1, 2: [1, (), array { a }] }?a?*?(1)[?b = 2]",
        "map{}, [], array{}, .?name, .(1), .[1]?x",
        "function($a as xs:integer*, $f as function(item()?) as map(*)) as item()+ { $f($a) }(1, ?)",
        "a => upper-case() => $f(1) => (concat#2)('x')",
        "a instance of element(b, xs:anyType?)* and . treat as document-node(schema-element(c))",
        "1 cast as xs:double * 2 castable as xs:date?",
        "$a instance of (function(*))? or $a instance of array(map(xs:string, node()))",
        "Q{http://example.org/}a/Q{}b/Q{urn:x}*/*:c/p:*/@*:d",
        "attribute(a)/../namespace-node()/processing-instruction(x)/self::element(*)",
        "a (: a (: nested :) comment :) ! name() ! 'it''s'",
        "for/let/if/then/else/return/some[every]/map/array/function",
        "key('k', $v)//a | id('x')/b",
        "été/名前[@ü·x]",
    ];
    for source in sources {
        assert_eq!(parse_expr(source, Dialect::XPath).errors(), [], "{source}");
    }
}

#[test]
fn errors_in_paths() {
    let sources = [
        "",
        "//a/",
        "//a[b",
        "//a[b = ]/c",
        "//a[f(b]/c",
        "a]",
        "a b",
        "//a[@k = “x”]",
        "//a[@k = \"x”]",
        "a\u{a0}and b",
        "a\\b",
        "a && b == 1",
        "a[!b]",
        "folowing-sibling::a",
        "parent::name()",
        "a/[1]",
        "1 + if (a) then 1 else 2",
        "if (a) then b",
        "a (: open",
    ];
    check_errors(
        |source| parse_expr(source, Dialect::Pleach),
        &sources,
        expect![[r#"

          «» expected an expression
        //a/
          «/» expected a step after `/`
        //a[b
          «[» this `[` is never closed; add `]` after `b` ⇒ "//a[b]"
        //a[b = ]/c
          «]» expected an expression, found `]`
        //a[f(b]/c
          «(» this `(` is never closed; add `)` after `b` ⇒ "//a[f(b)]/c"
        a]
          «]» this `]` closes nothing; remove it, or add the bracket that it should close ⇒ "a"
        a b
          «b» expected an operator, found `b`
        //a[@k = \u{201c}x\u{201d}]
          «“x”» `“` is a typographic quote, and a string needs straight ones; write `"x"` ⇒ "//a[@k = \"x\"]"
        //a[@k = \"x\u{201d}]
          «"x”]» this string is never closed; end it with a straight `"`: a typographic quote does not count
        a\u{a0}and b
          « » U+00A0 looks like a space, but is not one; type a plain space instead ⇒ "a and b"
        a\\b
          «\» unexpected `\`; write `/` ⇒ "a/b"
        a && b == 1
          «&&» XPath has no `&&`; write `and` ⇒ "a and b == 1"
          «==» XPath has no `==`; write `=` ⇒ "a && b = 1"
        a[!b]
          «!» expected an expression, found `!`; negation is written `not(...)`
        folowing-sibling::a
          «folowing-sibling» there is no axis `folowing-sibling`; write `following-sibling` ⇒ "following-sibling::a"
        parent::name()
          «name» a function cannot follow an axis; pass the step to it instead, as in `name(parent::*)`
        a/[1]
          «[» expected a step, found `[`; a predicate follows a step, as in `*[a]`
        1 + if (a) then 1 else 2
          «if» an `if` cannot stand here; put parentheses around the whole `if`
        if (a) then b
          «b» expected `else` after `b`; `if` always has one; `else ()` gives nothing
        a (: open
          «(:» this comment is never closed; end it with `:)`
    "#]],
    );
}

#[test]
fn stylesheets_hold_pure_xpath() {
    let sources = ["desc::a", "a{any}", "a # b", "a[{$x}]"];
    check_errors(
        |source| parse_expr(source, Dialect::XPath),
        &sources,
        expect![[r#"
        desc::a
          «desc» there is no axis `desc`; write `descendant` ⇒ "descendant::a"
        a{any}
          «{» expected an operator, found `{`
        a # b
          «#» expected an operator, found `#`
        a[{$x}]
          «{» expected an expression, found `{`; braces belong in value templates, not inside an expression
    "#]],
    );
}

#[test]
fn errors_in_declarations() {
    let sources = [
        "qeury a = b",
        "query a = b\nor c",
        "query a = b\n| c",
        "  query a = b",
        "query a = b\n  query c = d",
        "query a b",
        "type A = a{b{} c{}}",
        "type A = a{@b = \"x\"}",
        "type A = a{@b | @c}",
        "type A = a(b)",
        "type A = *",
        "type A = a{} as x*",
        "rule r = a->b",
        "assert A = B",
        "import a.pleach",
        "query a = b# c",
        "type A = a{\nquery b = c[\ninput A",
    ];
    check_errors(
        parse_file,
        &sources,
        expect![[r#"
        qeury a = b
          «qeury» expected a declaration, found `qeury`; write `query` ⇒ "query a = b"
        query a = b\nor c
          «or» expected a declaration, found `or`; a line starts with one of `type`, `pattern`, `query`, `match`, `rule`, `assert`, `input`, `output`, `sample`, `schema`, `import`, `namespace`, `param`, `xpath`, or is indented to continue the declaration above
        query a = b\n| c
          «|» a declaration's further lines are indented ⇒ "query a = b\n    | c"
          query a = b
          «query» a declaration starts in the first column; put `query` at the very start of a line
        query a = b\n  query c = d
          «query» a declaration starts in the first column; put `query` at the very start of a line
        query a b
          «b» expected `=`, found `b`
        type A = a{b{} c{}}
          «c» expected `,` or `}`, found `c` ⇒ "type A = a{b{}, c{}}"
        type A = a{@b = \"x\"}
          « = "x"» an attribute's value goes in braces; write `{"x"}` ⇒ "type A = a{@b{\"x\"}}"
        type A = a{@b | @c}
          «|» `|` cannot follow an attribute list; a choice of attributes goes in parentheses, as in `(@a | @b)`
        type A = a(b)
          «a» there is no pattern `a(...)`; an element's content goes in braces: `a{...}`
        type A = *
          «*» an element pattern needs braces; write `*{any}` ⇒ "type A = *{any}"
        type A = a{} as x*
          «*» a variable cannot be repeated; to bind all the repeats, write `P* as x`
        rule r = a->b
          «->» `->` needs a space before it; without one, the `-` is part of the name ⇒ "rule r = a ->b"
        assert A = B
          «=» expected `<:` or `==`, found `=`; write `==` ⇒ "assert A == B"
        import a.pleach
          «a.pleach» expected a file name in quotes, found `a.pleach`
        query a = b# c
          «#» expected the end of the declaration, found `#`; a comment needs a space before its `#` ⇒ "query a = b # c"
        type A = a{\nquery b = c[\ninput A
          «{» this `{` is never closed; add `}` after `{` ⇒ "type A = a{}\nquery b = c[\ninput A"
          «[» expected an expression after `[`
    "#]],
    );
}

#[test]
fn files_as_people_save_them() {
    let clean = "## Doc\n##\n## more\ntype É = é{\n\ttext # c\n}\nquery q:É at /a[b = 1] = . = 2";
    for source in [clean.to_owned(), format!("\u{feff}{}\r\n", clean.replace('\n', "\r\n"))] {
        let parse = parse_file(&source);
        assert_eq!(parse.errors(), []);
        let [first, second] = &parse.declarations().collect::<Vec<_>>()[..] else { panic!() };
        assert_eq!(first.docs().as_deref(), Some("Doc\n\nmore"));
        assert_eq!(second.docs(), None);
        assert_eq!(second.annotation().unwrap().syntax().to_string(), "É");
        assert_eq!(second.at().unwrap().syntax().to_string(), "/a[b = 1]");
    }
}

#[test]
fn splitting() {
    let chunks = [
        "# head\n\n",
        "## doc\ntype A = a{\n# inside\n}\n\n(: off\nquery x = y\n:)\n",
        "query b = '(:' # (:\n",
        "query c = d (: never closed\n",
        "input A",
    ];
    let text = chunks.concat();
    assert_eq!(split(&text).into_iter().map(|range| &text[range]).collect::<Vec<_>>(), chunks);
}

#[test]
fn depth_is_bounded() {
    let test = || {
        let nests = ["(", "a[", "-", "f(", "a{", "{", "if (a) then ", "1 + if (", "[", "?("];
        let chains =
            ["a|", "a/", "a+", "a or = ", "a[1]", "a{}*", "$f()", "a=>f()", "(a{}*)* as x "];
        for piece in nests.iter().chain(&chains) {
            let source = piece.repeat(3000);
            for parse in [parse_expr(&source, Dialect::Pleach), parse_pattern(&source)] {
                assert!(depth(&parse.syntax()) < 8 * MAX_DEPTH, "{piece}");
            }
        }
        let deep = format!("{}a{}", "(".repeat(MAX_DEPTH), ")".repeat(MAX_DEPTH));
        let [error] = &parse_expr(&deep, Dialect::XPath).errors().to_vec()[..] else { panic!() };
        assert_eq!(error.message, "this is nested more than 256 levels deep");
        assert_eq!(parse_expr(&deep[1..deep.len() - 1], Dialect::XPath).errors(), []);
    };
    std::thread::Builder::new().stack_size(8 << 20).spawn(test).unwrap().join().unwrap();
}

#[test]
fn formatting() {
    let source = "\n\n# head  \ntype  Contacts=contacts { Person * }\n## Doc\ntype P = p{ @id,@k{\"a\"|\"b\"} ? ,\n\
        \x20 =a{\n b{}^2 .. 3 as x # why\n      # and more\n   }!\n }\n\n\n\nquery q :P at //a=b [ 1 ]/ @ c|child :: d+-1 # c\n\
        query long=if(a)then f( 1,2 )else(: x :)b\nrule r=a[ ?x ]\n ->b[?x]\nquery broken  =  a[\n\n\n\
        assert not typeof( q )<:P\nquery m = map {1 :function($a as item()*){$a!b}}";
    expect![[r##"
        # head
        type Contacts = contacts{Person*}
        ## Doc
        type P        = p{@id, @k{"a" | "b"}?,
            = a{
                b{}^2..3 as x    # why
                                 # and more
            }!
        }

        query q: P at //a = b[1]/@c | child::d + -1    # c
        query long = if (a) then f(1, 2) else (: x :) b
        rule r     = a[?x]
                  -> b[?x]
        query broken  =  a[

        assert not typeof(q) <: P
        query m = map {1 : function($a as item()*) {$a ! b}}
    "##]]
    .assert_eq(&format(source));
    assert_eq!(format("\u{feff}input  A\r\n\r\n\r\ninput B"), "\u{feff}input A\r\n\r\ninput B\r\n");
}

#[test]
fn the_house_style_is_a_fixed_point() {
    let source = "\
type Contacts = contacts{Person*}
## Someone we can reach.
type Person   = person{@id, Name, Email*, Tel?}

query firsts   = /contacts/person/name/first    # first{text}
query callable = //person[tel]                  # person{@id, Name, Email*, Tel}

rule power = apply[?a][count(*) = 3]/power/following-sibling::*[?b]
          -> msup/*[?b]
rule ci    = ci[?a] -> mi[?a]
";
    assert_eq!(format(source), source);
    // A form feed is no space to the lexer, but an error, and so it stays.
    assert_eq!(format("\x0c"), "\x0c\n");
}

fn soup() -> impl Strategy<Value = String> {
    let words = "\nquery q = ,\ntype T = ,\nrule r = ,\nassert ,\nparam ,\nschema s,a,p:b,*,*:c,any,as,at,\
                 if,for,in,map,Q,text,or,1,1.,e3,\",',“,é,\u{feff},\r,\n,\n ,\t, , , # c,##,(:,:),(,),\
                 [,],{,},/,//,.,..,@,$,:,::,|,&,-,->,=,==,<:,=>,!,?,^,+,a{},a[b],a, a, a ";
    let words: Vec<_> = words.split(',').chain([","]).collect();
    prop::collection::vec(prop::sample::select(words), 0..24).prop_map(|words| words.concat())
}

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_tree_reproduces_any_text(text in prop_oneof![4 => soup(), 1 => any::<String>()]) {
        let exprs = [Dialect::Pleach, Dialect::XPath].map(|dialect| parse_expr(&text, dialect));
        for parse in exprs.into_iter().chain([parse_file(&text), parse_pattern(&text)]) {
            prop_assert_eq!(&parse.syntax().to_string(), &text);
            for error in parse.errors() {
                prop_assert!(text.get(std::ops::Range::<usize>::from(error.range)).is_some());
            }
        }
    }

    #[test]
    fn formatting_is_idempotent_and_changes_only_space(text in soup()) {
        let formatted = format(&text);
        prop_assert_eq!(&format(&formatted), &formatted);
        let visible = |text: &str| text.replace(|c: char| c.is_whitespace() || c == lexer::BYTE_ORDER_MARK, "");
        prop_assert_eq!(visible(&formatted), visible(&text));
    }
}
