//! The rules of XSLT that a table of elements and attributes cannot say.

use pleach_ir::xpath::Version;
use rustc_hash::FxHashSet;

use super::Validator;
use crate::{
    markup::{Child, Node},
    model::expand,
    xslt::{is_conditional, is_yes, state::has_shadow},
};

const GROUPINGS: [&str; 4] =
    ["group-by", "group-adjacent", "group-starting-with", "group-ending-with"];

fn is(node: Node, local: &str) -> bool {
    node.is_xslt() && node.local() == local
}

impl Validator<'_, '_> {
    pub(super) fn constraints(&mut self) {
        let node = self.node;
        if !node.is_xslt() || has_shadow(node) {
            return;
        }
        self.repeated_parameters();
        if let Some((code, message)) = self.broken_rule() {
            self.error(code, format!("`{}` {message}", node.element.name));
        }
    }

    pub(super) fn is_first_version(&self) -> bool {
        self.state.around.context.version == Version::XPath1
    }

    fn repeated_parameters(&mut self) {
        let mut seen = FxHashSet::default();
        for child in self.node.children().filter(|it| it.is_xslt() && !is_conditional(*it)) {
            let code = match child.local() {
                "param" if !self.ancestors.is_empty() => "XTSE0580",
                "with-param" => "XTSE0670",
                "merge-source" => "XTSE3190",
                _ => continue,
            };
            let Some(text) = child.attribute("name") else { continue };
            let written = text.as_str().trim();
            if !seen.insert(expand(written, &child.element.in_scope)) {
                let is_ignored = self.is_first_version() && child.local() == "with-param";
                let message =
                    format!("there is already an `{}` named `{written}`", child.element.name);
                let fault = self.error_at(text.trimmed_place().range, code, message);
                (fault.is_duplicate, fault.is_ignored) = (true, is_ignored);
            }
        }
    }

    /// The code of the first rule that the element breaks, and what to say after its name.
    fn broken_rule(&self) -> Option<(&'static str, &'static str)> {
        let (node, has) = (self.node, |attribute| self.has(attribute));
        let parent = self.ancestors.last().copied();
        let is_in = |local| parent.is_some_and(|it| is(it, local));
        let (is_global, yes) = (self.ancestors.len() == 1, |name| is_yes(node.value(name)));
        let has_content = !node.element.children.is_empty() && !node.children().any(is_conditional);
        let has_value = has("select") || has_content;
        Some(match node.local() {
            "stylesheet" | "transform" | "package" => return None,
            _ if parent.is_none() => ("XTSE0010", "cannot be the root of a stylesheet"),
            _ if has("type") && has("validation") => {
                ("XTSE1505", "cannot have both `type` and `validation`")
            }
            "template" if !has("match") && !has("name") => ("XTSE0500", "needs `match` or `name`"),
            "template" if !has("match") && has("mode") => {
                ("XTSE0500", "has a mode, so needs `match`")
            }
            "template" if !has("match") && has("priority") && !self.is_first_version() => {
                ("XTSE0500", "has a priority, so needs `match`")
            }
            "template" if !has("name") && has("visibility") => {
                ("XTSE0500", "has a visibility, so needs `name`")
            }
            "template" if has_bad_mode_list(node) => {
                ("XTSE0550", "must list each of its modes once, or `#all` alone")
            }
            "param" if is_in("function") && has_value => {
                ("XTSE0760", "of a function has no default")
            }
            "param" if is_in("function") && has("required") && !yes("required") => {
                ("XTSE0020", "of a function is always required")
            }
            "param" if yes("required") && has_value => {
                ("XTSE0010", "is required, so has no default")
            }
            "param" if yes("tunnel") && !is_in("template") => {
                ("XTSE0020", "can be a tunnel parameter only in a template")
            }
            "param" if is_in("iterate") && (yes("required") || is_implicitly_required(node)) => {
                ("XTSE3520", "of a loop needs a first value")
            }
            "param" | "variable" if yes("static") && !is_global => {
                ("XTSE0090", "can be static only at the top level")
            }
            "param" | "variable" if yes("static") && has_content => {
                ("XTSE0010", "is static, so cannot have content")
            }
            "variable" if has("visibility") && !is_global && !is_in("override") => {
                ("XTSE0090", "has a visibility only at the top level")
            }
            "variable"
                if yes("static") && node.value("visibility").is_some_and(|it| it != "private") =>
            {
                ("XTSE0020", "is static, so must be private")
            }
            "param" if yes("static") && yes("tunnel") => {
                ("XTSE0020", "is static, so cannot tunnel")
            }
            "with-param" if yes("tunnel") && (is_in("next-iteration") || is_in("evaluate")) => {
                ("XTSE0020", "can be a tunnel parameter only on the way to a template")
            }
            "function"
                if has("override")
                    && has("override-extension-function")
                    && yes("override") != yes("override-extension-function") =>
            {
                ("XTSE0020", "must have one value for `override` and `override-extension-function`")
            }
            "function"
                if node.value("streamability").is_some_and(|it| it != "unclassified")
                    && !node.children().any(|it| is(it, "param")) =>
            {
                ("XTSE3155", "has no parameter to stream")
            }
            "context-item" | "global-context-item"
                if has("as") && node.value("use") == Some("absent") =>
            {
                let code = if is_global { "XTSE3089" } else { "XTSE3088" };
                (code, "is absent, so cannot have a type")
            }
            "context-item" | "global-context-item" if node.value("as").is_some_and(is_sequence) => {
                ("XTSE0020", "is one item, so its type cannot end in `?`, `*` or `+`")
            }
            "context-item"
                if node.value("use").is_some_and(|it| it != "required")
                    && parent
                        .is_some_and(|it| it.attribute("name").is_none() && !has_shadow(it)) =>
            {
                ("XTSE0020", "is always required in a template that has no name")
            }
            "global-context-item" if !is_first_of_its_name(parent?, node) => {
                ("XTSE3087", "can stand only once in a module")
            }
            "import-schema" if has("schema-location") && has_content => {
                ("XTSE0215", "cannot have both `schema-location` and a schema inside it")
            }
            "on-empty" if !is_last(parent?, node) => ("XTSE0010", "must be the last instruction"),
            "fork" if node.children().any(|it| is(it, "for-each-group")) && has_branches(node) => {
                ("XTSE0010", "holds one `xsl:for-each-group`, or else only `xsl:sequence`s")
            }
            "mode"
                if !has("name") && matches!(node.value("visibility"), Some("public" | "final")) =>
            {
                ("XTSE0020", "has no name, so must be private")
            }
            "key" if !has("use") && node.element.children.is_empty() => {
                ("XTSE1205", "needs `use` or content")
            }
            "for-each-group" if GROUPINGS.iter().filter(|it| has(it)).count() != 1 => (
                "XTSE1080",
                "needs exactly one of `group-by`, `group-adjacent`, `group-starting-with` and \
                 `group-ending-with`",
            ),
            "for-each-group"
                if (has("collation") || has("composite"))
                    && !has("group-by")
                    && !has("group-adjacent") =>
            {
                ("XTSE1090", "has no keys to compare, as it groups by a pattern")
            }
            "number"
                if has("value")
                    && ["select", "level", "count", "from"].iter().any(|it| has(it))
                    && !self.is_first_version() =>
            {
                ("XTSE0975", "has a `value`, so cannot have `select`, `level`, `count` or `from`")
            }
            "sort" if has("stable") && !is_first_of_its_name(parent?, node) => {
                ("XTSE1017", "can have `stable` only as the first sort key")
            }
            "analyze-string" if node.children().all(|it| is(it, "fallback")) => {
                ("XTSE1130", "needs an `xsl:matching-substring` or an `xsl:non-matching-substring`")
            }
            "break" | "next-iteration" if !self.ends_iteration() => {
                ("XTSE3120", "must be the last thing that an `xsl:iterate` does")
            }
            "with-param" if is_in("next-iteration") && !self.is_loop_parameter() => {
                ("XTSE3130", "names no parameter of the `xsl:iterate`")
            }
            "merge" if has_uneven_keys(node) => ("XTSE2200", "needs as many keys in each source"),
            "merge-source" if has("for-each-item") && has("for-each-source") => {
                ("XTSE3195", "cannot have both `for-each-item` and `for-each-source`")
            }
            "merge-source" if has("for-each-item") && has("use-accumulators") => {
                ("XTSE3195", "cannot have both `for-each-item` and `use-accumulators`")
            }
            _ => return None,
        })
    }

    fn ends_iteration(&self) -> bool {
        let mut inner = self.node;
        for &outer in self.ancestors.iter().rev() {
            if !outer.is_xslt() || outer.local() != "choose" && !is_last(outer, inner) {
                return false;
            }
            match outer.local() {
                "iterate" => return true,
                "if" | "choose" | "when" | "otherwise" | "try" | "catch" => inner = outer,
                _ => return false,
            }
        }
        false
    }

    fn is_loop_parameter(&self) -> bool {
        let name = |it: Node| Some(expand(it.value("name")?, &it.element.in_scope));
        let iterate = self.ancestors.iter().rfind(|it| is(**it, "iterate"));
        iterate.is_none_or(|it| {
            it.children()
                .any(|it| is(it, "param") && (has_shadow(it) || name(it) == name(self.node)))
        })
    }
}

fn has_bad_mode_list(template: Node) -> bool {
    let Some(modes) = template.value("mode") else { return false };
    let all: Vec<_> = modes.split_whitespace().collect();
    let names =
        || FxHashSet::from_iter(all.iter().map(|it| expand(it, &template.element.in_scope)));
    all.is_empty() || all.len() > 1 && (all.contains(&"#all") || names().len() < all.len())
}

/// Whether no instruction and no text follows the child.
fn is_last(parent: Node, child: Node) -> bool {
    for later in parent.element.children.iter().rev() {
        let Child::Element(index) = later else { return false };
        let later = parent.document.node(*index);
        if std::ptr::eq(later.element, child.element) {
            break;
        }
        if !is(later, "fallback") && !is(later, "catch") && !is_conditional(later) {
            return false;
        }
    }
    true
}

fn has_branches(fork: Node) -> bool {
    fork.children().filter(|it| !is(*it, "fallback") && !is_conditional(*it)).count() > 1
}

/// Whether a type has an occurrence indicator. After `function() as`, that belongs to the result.
fn is_sequence(written: &str) -> bool {
    written.ends_with(['?', '*', '+']) && !written.starts_with("function")
}

/// Whether it has no default, and a type that the empty sequence does not fit.
pub(in crate::xslt) fn is_implicitly_required(parameter: Node) -> bool {
    let allows_nothing =
        |it: &str| it.ends_with(['?', '*']) || it.starts_with("empty-") || it.contains("(:");
    parameter.attribute("select").is_none()
        && parameter.element.children.is_empty()
        && parameter.value("as").is_some_and(|it| !allows_nothing(it))
}

fn is_first_of_its_name(parent: Node, child: Node) -> bool {
    let mut alike = parent.children().filter(|it| is(*it, child.local()) && !is_conditional(*it));
    alike.next().is_none_or(|it| std::ptr::eq(it.element, child.element))
}

fn has_uneven_keys(merge: Node) -> bool {
    let sources = merge.children().filter(|it| is(*it, "merge-source"));
    let is_certain = |it: &Node| !is_conditional(*it) && !it.children().any(is_conditional);
    FxHashSet::from_iter(sources.filter(is_certain).map(|it| it.children().count())).len() > 1
}
