//! What rules do to the tree, and in which order.

use super::{check, check_once, check_with, refuses};
use crate::Options;

const MATHML: &str = r#"apply[?a][count(*) = 3]/power/following-sibling::*[?b]/following-sibling::*[?c] -> msup/*[?b]/following-sibling::*[?c]
    apply[?a][count(*) = 3]/plus/following-sibling::*[?b]/following-sibling::*[?c] -> mfenced/*[?b]/following-sibling::mo[. = "+"]/following-sibling::*[?c]
    ci[?a] -> mi[?a]
    cn[?a][not(*)] -> mn[?a]"#;

#[test]
fn the_papers_mathml() {
    check(
        MATHML,
        "<apply><power/><apply><plus/><ci>a</ci><cn>3</cn></apply><cn>2</cn></apply>",
        "<msup><mfenced><mi>a</mi><mo>+</mo><mn>3</mn></mfenced><mn>2</mn></msup>",
    );
    check(
        MATHML,
        "<apply>\n  <power/>\n  <apply>\n    <plus/>\n    <ci>a</ci>\n    <cn>3</cn>\n  </apply>\n  <cn>2</cn>\n</apply>\n",
        "<msup>\n  <mfenced>\n    <mi>a</mi>\n    <mo>+</mo>\n    <mn>3</mn>\n  </mfenced>\n  <mn>2</mn>\n</msup>\n",
    );
}

#[test]
fn the_papers_default_degree_in_each_form() {
    let rules = [
        r#"apply[?a][not(degree)]/root[?b] -> apply[?a]/root[?b]/following-sibling::degree[. = "2"]"#,
        r#"apply[?a][not(degree)]/root[?b] -> apply[?a]/root[?b]/following-sibling::*[1][self::degree][. = "2"]"#,
        r#"apply[?a][not(degree)]/root[?b]/following-sibling::*[?c] -> apply/root/following-sibling::degree[. = "2"]/following-sibling::*[?c]"#,
    ];
    for rule in rules {
        check(
            rule,
            "<apply><root/><ci>a</ci></apply>",
            "<apply><root/><degree>2</degree><ci>a</ci></apply>",
        );
        check(
            rule,
            "<m>\n\t<apply>\n\t\t<root/>\n\t\t<ci>a</ci>\n\t</apply>\n</m>",
            "<m>\n\t<apply>\n\t\t<root/>\n\t\t<degree>2</degree>\n\t\t<ci>a</ci>\n\t</apply>\n</m>",
        );
    }
}

#[test]
fn the_papers_complex_number() {
    check(
        r#"cn[?a][@type = "complex-cartesian"]/text()[?b]/following-sibling::sep/following-sibling::text()[?c] -> mn/mrow/mi[text()[?b]]/following-sibling::mo[. = "-"]/following-sibling::mi[text()[?c]]"#,
        r#"<cn type="complex-cartesian">1<sep/>2</cn>"#,
        "<mn><mrow><mi>1</mi><mo>-</mo><mi>2</mi></mrow></mn>",
    );
}

#[test]
fn deletes_each_kind() {
    let before = "<r k='1'>t<a><b/></a><!--c--><?p d?></r>";
    check("a[?x] -> .", before, "<r k='1'>t<!--c--><?p d?></r>");
    check("@k[?x] -> .", before, "<r>t<a><b/></a><!--c--><?p d?></r>");
    check("text()[?x] -> .", before, "<r k='1'><a><b/></a><!--c--><?p d?></r>");
    check("comment()[?x] -> .", before, "<r k='1'>t<a><b/></a><?p d?></r>");
    check("processing-instruction()[?x] -> .", before, "<r k='1'>t<a><b/></a><!--c--></r>");
    check("self::a[?x] -> .", before, "<r k='1'>t<!--c--><?p d?></r>");
    check("b/parent::a[?x] -> .", before, "<r k='1'>t<!--c--><?p d?></r>");
}

#[test]
fn creates_each_kind() {
    let rule = r#"r[not(a)] -> r[@k = 1][a][text()[. = "t"]][comment()[. = "c"]]/processing-instruction("p")[. = "d"]"#;
    check(rule, "<r />", r#"<r k="1"><a/>t<!--c--><?p d?></r>"#);
}

#[test]
fn renames_and_sets_each_kind() {
    check(
        "ulink[?l]/@url[?u] -> link[?l]/@href[?u]",
        "<p><ulink url='u' k='1'>t</ulink ></p>",
        "<p><link href='u' k='1'>t</link ></p>",
    );
    check(
        r#"processing-instruction("p")[?x] -> processing-instruction("qq")[?x]"#,
        "<?p  d?><r/>",
        "<?qq  d?><r/>",
    );
    let before = "<r k='1'>t<!--c--><?p d?></r>";
    check(r#"@k[?x] -> @k[?x][. = "'"]"#, before, "<r k='&apos;'>t<!--c--><?p d?></r>");
    check(
        r#"node()[?x][not(self::*)] -> node()[?x][. = "v"]"#,
        before,
        "<r k='1'>v<!--v--><?p v?></r>",
    );
    check(r#"r[?x] -> r[?x][. = ""]"#, before, "<r k='1'><!--c--><?p d?></r>");
    check("*[@a[?a]][@b[?b]][@a = 1] -> *[@b[?a]][@a[?b]]", "<r a='1' b='2'/>", "<r b='1' a='2'/>");
}

#[test]
fn moves() {
    check("w[?w]/a[?x] -> a[?x]", "<r><b/><w><a/></w><c/></r>", "<r><b/><a/><c/></r>");
    check("a[?x][not(parent::w)] -> w/a[?x]", "<r><b/><a/><c/></r>", "<r><b/><w><a/></w><c/></r>");
    check("a[?x]/b[?y] -> b[?y]/a[?x]", "<r><a><b/></a><c/></r>", "<r><b><a></a></b><c/></r>");
    check(
        "r[t[?t]]/a[?x] -> r/t[?t]/a[?x]",
        "<r><a>1</a><t/><a>2</a></r>",
        "<r><t><a>1</a><a>2</a></t></r>",
    );
    check(
        "a[?x][/r/t[?t]][not(parent::t)] -> /r/t[?t]/a[?x]",
        "<r><s><a/></s><t/></r>",
        "<r><s></s><t><a/></t></r>",
    );
    check("a[?x][parent::s] -> ../a[?x]", "<r><s><a/></s></r>", "<r><s></s><a/></r>");
    check("a[@k[?k]]/b -> a/b/@k[?k]", "<a k='&#49;'><b/></a>", "<a><b k='&#49;'/></a>");
}

#[test]
fn orders() {
    check(
        "b[?x]/following-sibling::a[?y] -> a[?y]/following-sibling::b[?x]",
        "<r><b/><c/><a/></r>",
        "<r><c/><a/><b/></r>",
    );
    check("c[?x] -> c[?x][1]", "<r><a/><b/><c/></r>", "<r><c/><a/><b/></r>");
    check("a[?x] -> a[?x][last()]", "<r><a/><b/><c/></r>", "<r><b/><c/><a/></r>");
    check("c[?x] -> *[?x][2]", "<r><a/><b/><c/></r>", "<r><a/><c/><b/></r>");
    check(
        "r[count(a) = 2] -> r/a[2][@new]",
        "<r><b/><a/><a/></r>",
        r#"<r><b/><a/><a new=""/><a/></r>"#,
    );
    check("b[not(../a)] -> b/preceding-sibling::a", "<r><c/><b/></r>", "<r><c/><a/><b/></r>");
    check(
        "b[?x][not(../a)] -> a/following-sibling::b[?x]",
        "<r><b/><c/></r>",
        "<r><a/><b/><c/></r>",
    );
}

#[test]
fn an_unbound_step_on_both_sides_is_kept() {
    let (before, after) = ("<d><id>j</id><v>1</v></d>", "<d><id>j</id><v>2</v></d>");
    check(r#"d[id = "j"]/v[?v] -> d/v[?v][. = "2"]"#, before, after);
    check(r#"d[id = "j"]/v[?v] -> d[id = "j"]/v[?v][. = "2"]"#, before, after);
    check(r#"d[id = "j"]/v -> d/v[. = 2]"#, before, after);
    check(r#"/d//v[?v] -> /d//v[?v][. = "2"]"#, before, after);
    check(r#"//v[?v] -> //v[?v][. = "2"]"#, before, after);
    check(r#"a[@k = "1"] -> a[@k = "2"]"#, "<a k='1'/>", "<a k='2'/>");
    check(r#"a -> a[@k = "1"]"#, "<r><a/><a k='1'/></r>", r#"<r><a k="1"/><a k='1'/></r>"#);
}

#[test]
fn the_left_side_is_all_of_xpath() {
    check("a[?x][2] -> .", "<r><a>1</a><a>2</a><a>3</a></r>", "<r><a>1</a></r>");
    check("(a | b)[?x] -> c[?x]", "<r><b/><a/></r>", "<r><c/><c/></r>");
    check("(@a | @b)[?x] -> .", "<r b='' c='' a=''><a/></r>", "<r c=''><a/></r>");
    check("(@a | b)[?x] -> .", "<r a='' b=''><a/><b/></r>", "<r b=''><a/></r>");
    check("(a[b] | c{})[?x] -> .", "<r><a/><c>1</c><a><b/></a><c/></r>", "<r><a/><c>1</c></r>");
    check("(a | b)[?x][2] -> .", "<r><b/><c/><a/><b/></r>", "<r><b/><c/></r>");
    check("*{b{}}[?x] -> c[?x]", "<r><a><b/></a><a/></r>", "<r><c><b/></c><a/></r>");
    check(
        "a[?x][. = preceding::a] -> .",
        "<r><a>1</a><s><a>2</a><a>1</a></s></r>",
        "<r><a>1</a><s><a>2</a></s></r>",
    );
    check(
        "a[@k and b[?y]] -> a",
        "<r><a k=''><b/></a><a><b/></a></r>",
        "<r><a k=''></a><a><b/></a></r>",
    );
    check("r[a[?x]]/a[?y] -> r/a[?x]", "<r><a>1</a><a>2</a></r>", "<r><a>1</a></r>");
}

#[test]
fn text_is_merged_between_changes() {
    check(
        "b[?x] -> .\n text()[?t][. = 'ac'] -> text()[?t][. = 'joined']",
        "<p>a<b/>c</p>",
        "<p>joined</p>",
    );
}

#[test]
fn inner_nodes_and_earlier_rules_come_first() {
    check("a[?x][not(a)][not(b)] -> b[?x]", "<a><a/></a>", "<a><b/></a>");
    check("b[?x] -> c[?x]\n a[?x] -> b[?x]\n b[?x] -> d[?x]", "<r><a/><a/></r>", "<r><c/><c/></r>");
    check("b[?x] -> c[?x]\n a[?x][not(../c)] -> b[?x]", "<r><a/><a/></r>", "<r><c/><a/></r>");
    check("/r/a[?x] -> /r/b[?x]\n a[?x] -> .", "<r><a/></r>", "<r><b/></r>");
    check(
        "a[?x][/r/d] -> b[?x]\n c[?x] -> d[?x]",
        "<r><s><a/></s><c/></r>",
        "<r><s><b/></s><d/></r>",
    );
}

#[test]
fn one_pass() {
    check_once("a[?x] -> b[?x]\n b[?x] -> a[?x]", "<r><a/><b/><a/></r>", "<r><b/><a/><b/></r>");
    check_once("a[?x] -> a[?x]/a", "<r><a/><a/></r>", "<r><a><a/></a><a><a/></a></r>");
    check_once("a[?x] -> w/a[?x]", "<r><a/><a/></r>", "<r><w><a/></w><w><a/></w></r>");
    check_once("a[?x] -> a[?x]/following-sibling::a", "<r><a>1</a></r>", "<r><a>1</a><a/></r>");
    check_once(
        "a[?x] -> a[?x][last()]",
        "<r><a>1</a><a>2</a><b/></r>",
        "<r><b/><a>1</a><a>2</a></r>",
    );
    check_once(
        MATHML,
        "<apply><plus/><ci>a</ci><cn>3</cn></apply>",
        "<mfenced><mi>a</mi><mo>+</mo><mn>3</mn></mfenced>",
    );
}

#[test]
fn rules_that_do_not_end() {
    for rules in [
        "a[?x] -> b[?x]\n b[?x] -> a[?x]",
        "a[?x] -> a[?x]/b",
        "a[?x] -> w/a[?x]",
        "a -> a[a][a]",
        "a[?x] -> a",
    ] {
        refuses(rules, "<r><a/></r>", "does not come to an end");
    }
    let many = Options { max_steps: Some(2000), ..Options::default() };
    check_with(many, "r[not(b[1100])] -> r/b", "<r/>", &format!("<r>{}</r>", "<b/>".repeat(1100)));
}

#[test]
fn results_that_are_not_xml() {
    refuses("@a[?x] -> @b[?x]", "<r a='1' b='2'/>", "two attributes `b`");
    refuses("r -> r[@a = 2]", "<r a='1'/>", "two attributes `a`");
    refuses("r[?x] -> .", "<r/>", "without a root");
    refuses("r[not(../s)] -> r/following-sibling::s", "<r/>", "two root elements");
    refuses("r/text()[?t] -> text()[?t]", "<r>t</r>", "text outside the root");
    refuses("comment()[?c] -> comment()[?c][. = 'a--b']", "<r><!--c--></r>", "`--`");
    refuses(
        "node()[?x][not(self::*)] -> a[?x]",
        "<r>t</r>",
        "would turn a text node into an element",
    );
    refuses("r[a[?x]]//b[?y] -> r//b[?y]/a[?x]", "<r><a><b/></a></r>", "under itself");
}

#[test]
fn wide_and_deep_documents() {
    let wide = |item: &str| format!("<r>{}\n</r>", format!("\n  {item}").repeat(5_000));
    for rule in ["a[?x] -> b[?x]", "r/a[?x] -> r/b[?x]", "/r//a[?x] -> /r//b[?x]", "a[?x] -> b"] {
        check(rule, &wide("<a/>"), &wide("<b/>"));
    }
    check("a[?x] -> .", &wide("<a/>"), "<r>\n</r>");
    let deep =
        |name: &str| format!("<{name}>").repeat(20_000) + &format!("</{name}>").repeat(20_000);
    let rewriter = super::rewriter("a[?x] -> b[?x]", Options::default()).unwrap();
    assert!(
        rewriter.rewrite(&pleach_xml::Document::parse(&deep("a")).unwrap()).unwrap().text
            == deep("b")
    );
}

#[test]
fn one_pass_takes_no_match_that_its_own_changes_make() {
    let before = "<r><a>1</a><a>2</a><a>3</a></r>";
    super::check_once("r/a[1][?x] -> r", before, "<r><a>2</a><a>3</a></r>");
    super::check_once("a[last()][?x] -> .", before, "<r><a>1</a><a>2</a></r>");
}

#[test]
fn a_value_may_be_any_xpath() {
    check(
        "a[?a][not(@n)] -> a[?a]/@n[. = string-join(reverse(tokenize(../@k)) ! upper-case(.), '-')]",
        "<r><a k='x y'/></r>",
        "<r><a k='x y' n='Y-X'/></r>",
    );
    refuses("a[?a] -> a[?a]/@n[. = xs:date(../@k)]", "<r><a k='x'/></r>", "FORG0001");
}

/// `//c` is kept between edits, and `(//c | //c)` is not, so the two must agree.
#[test]
fn what_a_condition_keeps_changes_no_result() {
    use super::try_rewrite;
    let conditions = [
        "@k = PATH/@k",
        "not(@k = PATH/@k)",
        "count(PATH[b]) mod 2 = 0",
        "@k = PATH",
        "count(PATH/b) < 2",
    ];
    let rules = [
        "*[?x][IF] -> .",
        "a[?x][IF] -> c[?x]",
        "c[?x][IF] -> b[?x]",
        "*[?x][IF]/@k[?k][. = 1] -> *[?x]/@k[?k][. = 2]",
        "b[?x][IF][not(*)][. != 1] -> b[?x][. = 1]",
        "a[?x][IF]/*[?y] -> *[?y]",
    ];
    fn tree(rng: &mut fastrand::Rng, depth: usize) -> String {
        let (name, key) = (rng.choice(["a", "b", "c"]).unwrap(), rng.u8(1..4));
        let children: String = (0..rng.usize(..=depth)).map(|_| tree(rng, depth - 1)).collect();
        format!("<{name} k='{key}'>{children}</{name}>")
    }
    for seed in 0..600 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let xml = format!("<r>{}</r>", [(); 4].map(|()| tree(rng, 3)).concat());
        let rule = rng
            .choice(rules)
            .unwrap()
            .replace("IF", rng.choice(conditions).unwrap())
            .replacen("[?x]", "[?x][../..]", 1);
        let document = pleach_xml::Document::parse(&xml).unwrap();
        let [kept, fresh] = ["//c", "(//c | //c)"]
            .map(|path| try_rewrite(&rule.replace("PATH", path), Default::default(), &document));
        assert!(kept.is_ok() && kept == fresh, "{rule} on {xml}: {kept:?}");
    }
}
