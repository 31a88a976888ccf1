//! What an `[[input]]` says of the paths in programs.

use pleach_embedded::Wrapper;
use pleach_ir::Namespaces;
use toml::de::DeValue;

use super::{Reader, Value};

const FUNCTION_KEYS: &[&str] = &["name", "path", "context", "before"];
const EXAMPLE: &str = "`{ name = \"text_of\", path = 2, context = 1 }`";

impl Reader<'_> {
    pub(super) fn functions(&mut self, value: &Value<'_>) -> Vec<Wrapper> {
        let all = value.get_ref().as_array().map_or(std::slice::from_ref(value), |it| it);
        all.iter().filter_map(|it| self.function(it)).collect()
    }

    fn function(&mut self, value: &Value<'_>) -> Option<Wrapper> {
        let table = value.get_ref().as_table().filter(|it| it.contains_key("name"));
        let Some(table) = table else {
            self.mistake(
                value.span(),
                &format!("a function is a table with a `name`, as in {EXAMPLE}"),
            );
            return None;
        };
        let known = self.config.mistakes.len();
        let mut wrapper = Wrapper { name: "".into(), path: 1, context: None, before: None };
        for (key, value) in table {
            match &**key.get_ref() {
                "name" => wrapper.name = self.function_name(value).unwrap_or_default().into(),
                "path" => wrapper.path = self.position(value, 1).unwrap_or(1),
                "context" => wrapper.context = self.position(value, 0),
                "before" => wrapper.before = self.string(value).map(Into::into),
                other => self.unknown("key", other, key.span(), FUNCTION_KEYS),
            }
        }
        if self.config.mistakes.len() == known && wrapper.context == Some(wrapper.path) {
            let message =
                "the path and the context node are two arguments: give each its own number";
            self.mistake(value.span(), message);
        }
        (self.config.mistakes.len() == known).then_some(wrapper)
    }

    fn function_name<'v>(&mut self, value: &'v Value<'_>) -> Option<&'v str> {
        let name = self.string(value)?;
        let is_word = |it: &str| {
            !it.is_empty() && it.chars().all(|it| it.is_alphanumeric() || "_$#".contains(it))
        };
        if !name.strip_suffix('*').unwrap_or(name).split('.').all(is_word) {
            let message =
                format!("`{name}` is no name: write one like `query`, `Xml.query` or `NodeAs*`");
            self.mistake(value.span(), &message);
        }
        Some(name)
    }

    fn position(&mut self, value: &Value<'_>, least: usize) -> Option<usize> {
        let number = value
            .get_ref()
            .as_integer()
            .and_then(|it| usize::from_str_radix(it.as_str(), it.radix()).ok());
        let number = number.filter(|&it| it >= least);
        if number.is_none() {
            let object = if least == 0 { ", or 0 for the object before the dot" } else { "" };
            self.mistake(
                value.span(),
                &format!("expected the number of an argument, from 1 on{object}"),
            );
        }
        number
    }

    pub(super) fn namespaces(&mut self, value: &Value<'_>) -> Namespaces {
        let mut namespaces = Namespaces::default();
        let DeValue::Table(table) = value.get_ref() else {
            self.mistake(value.span(), "expected a table, as in `namespaces = { p = \"urn:p\" }`");
            return namespaces;
        };
        for (key, uri) in table {
            match (&**key.get_ref(), self.string(uri)) {
                (_, None) => {}
                ("", Some(uri)) => namespaces.default = uri.into(),
                (prefix, Some(uri)) if pleach_xml::is_ncname(prefix) => {
                    namespaces.bind(prefix, uri)
                }
                (other, _) => self.mistake(
                    key.span(),
                    &format!("`{other}` is no prefix: write a name without a colon"),
                ),
            }
        }
        namespaces
    }
}
