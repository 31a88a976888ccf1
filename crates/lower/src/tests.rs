use pleach_ir::{Namespaces, Printer};

use crate::fixture;

#[test]
fn smoke() {
    let mut printer = Printer::new(&Namespaces::default());
    for text in [
        "/",
        "//a[b and not(c)]/@d",
        "(//a)[1]",
        "a/(b | c)[?x]",
        "1 + 2 * -3 = 4",
        "for $x in a return $x/b",
        "//p{any, T}/..",
        "//{T}",
        "a except b intersect c",
    ] {
        assert_eq!(printer.expr(&fixture::expr(text)), text);
    }
    for text in [
        "a{@id, (@a | @b)?, (@* - @xml:*)?, = b{}*, c{\"x\" | \"y\"}^2..5}!",
        "A as x, B - C | () as x",
        "interleave(a{}, b{any}[c/..])",
    ] {
        assert_eq!(
            printer.pattern(&fixture::pattern(text)),
            text.replace("A as x, B - C", "(A as x, B) - C")
        );
    }
    fixture::File::new(
        "# c\n## d\ntype A = a{A*}\nquery q: A at //a[b = 1] = b = 2\nrule r = a[?x] -> .\nassert not typeof(q) <: A\nassert $q == //a\nparam p = -1\nnamespace \"u\"\npattern D = (a{any} as x) | *{any, D, any}",
    );
}
