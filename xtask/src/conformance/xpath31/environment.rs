//! The static and dynamic context of one case.

use std::{
    cell::RefCell,
    collections::HashMap,
    fs,
    path::{Path, PathBuf},
    rc::Rc,
    sync::Arc,
};

use pleach_ir::{
    Name,
    xpath::{Tree, Version},
};
use pleach_lower::Code;
use pleach_xml::{Fragment, Loader, Resource};
use pleach_xpath::{
    Collation, DecimalFormat, Document, Documents, Error, Evaluator, Expression, Files, Focus,
    Host, Result, Sequence, Settings,
};
use roxmltree::Node;

use super::{assertion, children, typing::Typing};

#[derive(Clone)]
pub struct Environment {
    settings: Arc<Settings>,
    files: Files,
    /// The file and the encoding that each URI stands for.
    resources: HashMap<String, (PathBuf, Option<String>)>,
    collections: HashMap<String, Vec<String>>,
    /// `.` or a variable, with the URI of its document.
    roles: Vec<(String, String)>,
    parameters: Vec<(String, String)>,
}

/// A case that is being run.
pub struct Running<'a> {
    environment: &'a Environment,
    variables: RefCell<HashMap<String, Sequence<'a>>>,
}

impl Environment {
    /// The files of `source` lie in `home`, and the case in the file `set`.
    pub fn new(source: Option<Node>, home: &Path, case: Node, set: &Path) -> Environment {
        let all = |name| source.into_iter().flat_map(move |it| children(it, name));
        let text = |node: Node, name| node.attribute(name).unwrap_or_default().to_owned();
        let loader = Loader::default()
            .allowing(set.ancestors().nth(2).map(Into::into).into_iter().collect());
        let mut settings = Settings { base_uri: Some(loader.uri_of(set)), ..Settings::default() };
        for binding in all("namespace") {
            match &*text(binding, "prefix") {
                "" => settings.namespaces.default = text(binding, "uri").into(),
                prefix => settings.namespaces.bind(prefix, text(binding, "uri")),
            }
        }
        Settings::bind_standard_prefixes(&mut settings.namespaces);
        for base in all("static-base-uri") {
            settings.base_uri = Some(text(base, "uri")).filter(|uri| uri != "#UNDEFINED");
        }
        for collation in all("collation").filter(|it| it.has_attribute("default")) {
            settings.default_collation =
                Collation::from_uri(&text(collation, "uri")).unwrap_or_default();
        }
        let case_blind = "http://www.w3.org/2010/09/qt-fots-catalog/collation/caseblind";
        settings.collations.push((case_blind.to_owned(), Collation::Alphabetic(2)));
        settings.decimal_formats = all("decimal-format").map(decimal_format).collect();
        settings.is_compatible = children(case, "dependency").any(|it| {
            text(it, "value") == "xpath-1.0-compatibility" && text(it, "satisfied") != "false"
        });

        let uri = |node: Node| match node.attribute("uri") {
            Some(uri) if uri.contains(':') => uri.to_owned(),
            Some(uri) => loader.uri_of(&home.join(uri)),
            None => loader.uri_of(&home.join(text(node, "file"))),
        };
        let resource = |it: Node| {
            (uri(it), (home.join(text(it, "file")), it.attribute("encoding").map(Into::into)))
        };
        let members = |collection| children(collection, "source").map(uri).collect();
        Environment {
            resources: all("source").chain(all("resource")).map(resource).collect(),
            collections: all("collection").map(|it| (text(it, "uri"), members(it))).collect(),
            roles: all("source")
                .filter(|it| it.has_attribute("role"))
                .map(|it| (text(it, "role"), uri(it)))
                .collect(),
            parameters: all("param").map(|it| (text(it, "name"), text(it, "select"))).collect(),
            settings: Arc::new(settings),
            files: Files { loader: loader.clone(), near: Some(set.to_owned()) },
        }
    }

    /// `path` is relative to the test set.
    pub fn read(&self, path: &str) -> String {
        let path = self.files.near.as_ref().map(|set| set.with_file_name(path));
        path.and_then(|path| fs::read_to_string(path).ok()).unwrap_or_default()
    }

    /// Fails with words for what went wrong.
    pub fn run(&self, case: Node, typing: &mut Typing) -> Result<(), String> {
        let source = children(case, "test").next().and_then(|it| it.text()).unwrap_or_default();
        let expected =
            children(case, "result").find_map(|it| it.first_element_child()).ok_or("no result")?;
        let documents = Documents::default();
        let running = Rc::new(Running { environment: self, variables: RefCell::default() });
        let evaluator = Evaluator::new(running.clone(), &documents);
        let mut focus = Focus::default();
        for (role, uri) in &self.roles {
            let tree = running.document(uri).map_err(|error| error.to_string())?;
            let document = documents.add(Document::owning(tree).with_uri(uri));
            evaluator.know(document);
            match role.strip_prefix('$') {
                Some(name) => running.set(name, document.root().into()),
                None => focus = Focus::on(document.root()),
            }
        }
        for (name, select) in &self.parameters {
            running.set(
                name,
                running.evaluate(select, &evaluator, &focus).map_err(|it| it.to_string())?,
            );
        }
        let outcome = running.evaluate(source, &evaluator, &focus);
        typing.add(case, source, &self.settings, &outcome, |tree| {
            running.run(tree, &evaluator, &focus).err().map(|it| it.code.clone())
        });
        if assertion::holds(expected, &outcome, &running, &evaluator) {
            return Ok(());
        }
        let found = outcome.map_or_else(
            |it| it.to_string(),
            |it| it.iter().take(20).flat_map(pleach_xpath::adaptive).collect::<Vec<_>>().join(", "),
        );
        let words =
            [source, "gives", &found, "and not", &case.document().input_text()[expected.range()]];
        Err(words
            .map(|it| pleach_ir::normalize_space(it).chars().take(200).collect::<String>())
            .join(" "))
    }
}

fn decimal_format(source: Node) -> (Option<Name>, DecimalFormat) {
    let default = DecimalFormat::default();
    let sign =
        |name, default| source.attribute(name).and_then(|it| it.chars().next()).unwrap_or(default);
    let name = source.attribute("name").map(|name| match name.split_once(':') {
        Some((prefix, local)) => {
            Name::new(source.lookup_namespace_uri(Some(prefix)).unwrap_or_default(), local)
        }
        None => Name::new("", name),
    });
    let format = DecimalFormat {
        decimal_separator: sign("decimal-separator", default.decimal_separator),
        grouping_separator: sign("grouping-separator", default.grouping_separator),
        exponent_separator: sign("exponent-separator", default.exponent_separator),
        pattern_separator: sign("pattern-separator", default.pattern_separator),
        minus_sign: sign("minus-sign", default.minus_sign),
        percent: sign("percent", default.percent),
        per_mille: sign("per-mille", default.per_mille),
        zero_digit: sign("zero-digit", default.zero_digit),
        digit: sign("digit", default.digit),
        infinity: source.attribute("infinity").map_or(default.infinity, Into::into),
        nan: source.attribute("NaN").map_or(default.nan, Into::into),
    };
    (name, format)
}

impl<'a> Running<'a> {
    pub fn environment(&self) -> &Environment {
        self.environment
    }

    pub fn set(&self, name: &str, value: Sequence<'a>) {
        self.variables.borrow_mut().insert(name.to_owned(), value);
    }

    pub fn evaluate(
        &self,
        source: &str,
        evaluator: &Evaluator<'a>,
        focus: &Focus<'a>,
    ) -> Result<Sequence<'a>> {
        let settings = &self.environment.settings;
        let lowered = pleach_lower::xpath(source, &settings.namespaces, Version::XPath31);
        if let Some(problem) = lowered.problems.iter().find(|it| it.code != Code::TypeMismatch) {
            return Err(Error::new(problem.standard_code(), &problem.message));
        }
        self.run(&lowered.value, evaluator, focus)
    }

    fn run(
        &self,
        tree: &Tree,
        evaluator: &Evaluator<'a>,
        focus: &Focus<'a>,
    ) -> Result<Sequence<'a>> {
        let settings = self.environment.settings.clone();
        let is_variable = |name: &Name| self.variables.borrow().contains_key(&name.to_string());
        // Values borrow from their expression, and this process is short.
        let expression = Box::leak(Box::new(Expression::new(tree, settings, &is_variable)?));
        evaluator.evaluate(expression, focus)
    }
}

impl<'a> Host<'a> for Running<'a> {
    fn variable(&self, name: &Name, _: &Evaluator<'a>) -> Result<Sequence<'a>> {
        Ok(self.variables.borrow()[&name.to_string()].clone())
    }

    fn files(&self) -> Option<&Files> {
        Some(&self.environment.files)
    }

    fn document(&self, uri: &str) -> Result<Fragment> {
        let (mut tree, loader) = (Fragment::default(), &self.environment.files.loader);
        let read = loader.stream(Resource::File(&self.resource(uri, "FODC0002")?.0), &mut tree);
        read.map(|()| tree).map_err(|error| Error::new("FODC0002", error.to_string()))
    }

    fn bytes(&self, uri: &str) -> Result<(Vec<u8>, Option<String>)> {
        let (path, encoding) = self.resource(uri, "FOUT1170")?;
        Ok((fs::read(path).map_err(|error| Error::new("FOUT1170", error.to_string()))?, encoding))
    }

    fn collection(&self, uri: Option<&str>) -> Result<Vec<String>> {
        let members = self.environment.collections.get(uri.unwrap_or_default());
        members.cloned().ok_or_else(|| Error::new("FODC0002", "there is no such collection"))
    }
}

impl Running<'_> {
    fn resource(&self, uri: &str, code: &str) -> Result<(PathBuf, Option<String>)> {
        let Environment { resources, files, .. } = self.environment;
        let located = || files.loader.locate(uri, files.near.as_deref()).map(|path| (path, None));
        resources
            .get(uri)
            .cloned()
            .map_or_else(located, Ok)
            .map_err(|it| Error::new(code, it.message))
    }
}
