//! The rules of XSLT that a table of elements and attributes cannot say.

use pleach_ir::{standard_prefix, xpath::Version};
use rustc_hash::FxHashSet;

use super::Validator;
use crate::{
    markup::Node,
    model::Text,
    xslt::{XSLT, is_conditional, is_yes, standard, state::has_shadow},
};

const GROUPINGS: [&str; 4] =
    ["group-by", "group-adjacent", "group-starting-with", "group-ending-with"];

fn is(node: Node, local: &str) -> bool {
    node.is_xslt() && node.local() == local
}

impl Validator<'_, '_> {
    pub(super) fn constraints(&mut self) {
        self.prefix_lists();
        let node = self.node;
        if !node.is_xslt() || has_shadow(node) {
            return;
        }
        self.reserved_name();
        self.repeated_parameters();
        if let Some((code, message)) = self.broken_rule() {
            self.error(code, format!("`{}` {message}", node.element.name));
        }
        if node.local() == "namespace-alias" {
            for text in ["stylesheet-prefix", "result-prefix"].map(|it| node.attribute(it)) {
                if let Some(text) = text.filter(|it| it.as_str().trim() != "#default") {
                    self.prefix(text.as_str().trim(), text, "XTSE0812");
                }
            }
        }
    }

    fn is_first_version(&self) -> bool {
        self.state.around.context.version == Version::XPath1
    }

    fn prefix_lists(&mut self) {
        let lists =
            [("exclude-result-prefixes", "XTSE0808"), ("extension-element-prefixes", "XTSE1430")];
        for (attribute, code) in lists {
            for word in standard(self.node, attribute).into_iter().flat_map(Text::words) {
                if !matches!(word.as_str(), "#all" | "#default") {
                    self.prefix(word.as_str(), &word, code);
                }
            }
        }
    }

    fn reserved_name(&mut self) {
        let node = self.node;
        let is_declaration =
            self.ancestors.len() == 1 || matches!(node.local(), "variable" | "param");
        let Some(text) = node.attribute("name").filter(|_| is_declaration) else { return };
        let name = self.state.around.context.expand(text.as_str().trim());
        let is_reserved = standard_prefix(&name.namespace).is_some()
            || &*name.namespace == "http://www.w3.org/2001/XMLSchema-instance"
            || &*name.namespace == XSLT && &*name.local != "initial-template";
        let range = text.trimmed_place().range;
        if is_reserved && !self.is_first_version() {
            self.error_at(range, "XTSE0080", format!("`{}` is reserved", name.namespace));
        } else if node.local() == "function" && name.namespace.is_empty() {
            self.error_at(range, "XTSE0740", "a function's name needs a namespace".to_owned());
        }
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
            if !seen.insert(crate::model::expand(written, &child.element.in_scope)) {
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
            "template" if node.value("mode").is_some_and(is_bad_mode_list) => {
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
            "sort" if has("stable") && !is_first_sort(parent?, node) => {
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
            _ => return None,
        })
    }

    fn ends_iteration(&self) -> bool {
        let mut inner = self.node;
        for &outer in self.ancestors.iter().rev() {
            let counts =
                |it: &Node| !is(*it, "fallback") && !is(*it, "catch") && !is_conditional(*it);
            let mut later =
                outer.children().skip_while(|it| !std::ptr::eq(it.element, inner.element));
            later.next();
            if !outer.is_xslt() || outer.local() != "choose" && later.any(|it| counts(&it)) {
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
        let name = |it: Node| Some(crate::model::expand(it.value("name")?, &it.element.in_scope));
        let iterate = self.ancestors.iter().rfind(|it| is(**it, "iterate"));
        iterate.is_none_or(|it| {
            it.children()
                .any(|it| is(it, "param") && (has_shadow(it) || name(it) == name(self.node)))
        })
    }
}

fn is_bad_mode_list(modes: &str) -> bool {
    let all: Vec<_> = modes.split_whitespace().collect();
    all.is_empty()
        || all.len() > 1 && all.contains(&"#all")
        || FxHashSet::from_iter(&all).len() < all.len()
}

/// Whether it has no default, and a type that the empty sequence does not fit.
fn is_implicitly_required(parameter: Node) -> bool {
    let allows_nothing = |it: &str| it.ends_with(['?', '*']) || it.starts_with("empty-sequence");
    parameter.attribute("select").is_none()
        && parameter.element.children.is_empty()
        && parameter.value("as").is_some_and(|it| !allows_nothing(it))
}

fn is_first_sort(parent: Node, sort: Node) -> bool {
    let mut sorts = parent.children().filter(|it| is(*it, "sort") && !is_conditional(*it));
    sorts.next().is_none_or(|it| std::ptr::eq(it.element, sort.element))
}

fn has_uneven_keys(merge: Node) -> bool {
    let sources = merge.children().filter(|it| is(*it, "merge-source"));
    let is_certain = |it: &Node| !is_conditional(*it) && !it.children().any(is_conditional);
    FxHashSet::from_iter(sources.filter(is_certain).map(|it| it.children().count())).len() > 1
}
