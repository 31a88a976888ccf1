//! Random schemas, documents that are valid for them, and stylesheets that always end.

use fastrand::Rng;

const NAMES: [&str; 6] = ["a", "b", "c", "d", "e", "f"];
/// Two of these are in no schema.
const BUILT: [&str; 4] = ["t", "u", "b", "c"];
const MODES: [&str; 3] = ["", " mode='m'", " mode='n'"];
const CALLABLE: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Version {
    /// With EXSLT's functions and `node-set()`.
    One,
    Three,
}

/// For each name, those of its children, and whether it has `@x`.
pub(super) struct Schema(Vec<(Vec<usize>, bool)>);

impl Schema {
    pub(super) fn random(random: &mut Rng) -> Schema {
        let element = |index| {
            let count = if index == 0 { 3 } else { random.usize(..3) };
            (random.choose_multiple(1..NAMES.len(), count), random.bool())
        };
        Schema((0..NAMES.len()).map(element).collect())
    }

    pub(super) fn dtd(&self) -> String {
        let declare = |(name, (children, has_attribute)): (&str, &(Vec<usize>, bool))| {
            let content: String = children.iter().map(|&it| format!("|{}", NAMES[it])).collect();
            let attribute = if *has_attribute { "x (1|2) #IMPLIED" } else { "" };
            format!("<!ELEMENT {name} (#PCDATA{content})*><!ATTLIST {name} {attribute}>\n")
        };
        NAMES.into_iter().zip(&self.0).map(declare).collect()
    }

    pub(super) fn document(&self, random: &mut Rng) -> String {
        self.element(random, 0, 3)
    }

    fn element(&self, random: &mut Rng, index: usize, depth: usize) -> String {
        let (mut children, has_attribute) = self.0[index].clone();
        random.shuffle(&mut children);
        children.retain(|_| depth > 0 && random.u8(..5) > 0);
        let content: String =
            children.iter().map(|&it| self.element(random, it, depth - 1)).collect();
        let attribute =
            if has_attribute { format!(" x='{}'", random.u8(1..3)) } else { String::new() };
        format!("<{0}{attribute}>1{content}</{0}>", NAMES[index])
    }
}

/// The names and texts of a stylesheet and of one that it imports.
pub(super) fn stylesheet(random: &mut Rng, version: Version, name: &str) -> [(String, String); 2] {
    let [main, base] = [".xsl", ".base.xsl"].map(|ending| format!("{name}{ending}"));
    let mut writer = Writer { random, version, lines: Vec::new(), scope: Vec::new(), functions: 0 };
    let imported = writer.module(&base, Writer::library);
    let own = writer.module(&main, |writer| {
        writer.line(format!("<xsl:import href='{base}'/>"));
        // `$d` counts the depth of calls. A rule that is not given it calls nothing.
        writer.line("<xsl:template match='/'><xsl:param name='d' select='0'/>");
        (0..3).for_each(|_| writer.call());
        writer.body(2, Place::Template);
        writer.line("</xsl:template>");
        (0..4).for_each(|_| writer.rule());
        writer.named(0);
    });
    [(main, own), (base, imported)]
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    /// There is a current template rule.
    Rule,
    Template,
}

struct Writer<'a> {
    random: &'a mut Rng,
    version: Version,
    lines: Vec<String>,
    /// The variables that hold nodes.
    scope: Vec<String>,
    /// How many functions are written. Each calls only earlier ones.
    functions: usize,
}

impl Writer<'_> {
    fn module(&mut self, file: &str, content: impl FnOnce(&mut Self)) -> String {
        let version = self.either("1.0' extension-element-prefixes='func", "3.0");
        self.line(format!(
            "<xsl:stylesheet version='{version}' xmlns:xsl='http://www.w3.org/1999/XSL/Transform' \
             xmlns:exsl='http://exslt.org/common' xmlns:func='http://exslt.org/functions' xmlns:f='f'>"
        ));
        content(self);
        self.line("</xsl:stylesheet>");
        let message = |line: usize| format!("<xsl:message>probe {file}:{line}</xsl:message>");
        let lines = self.lines.drain(..).zip(1..);
        lines.map(|(text, line)| text.replace("PROBE", &message(line)) + "\n").collect()
    }

    fn library(&mut self) {
        let (keyed, global) = (self.pick(&NAMES), self.pick(&NAMES));
        self.line(format!("<xsl:key name='k' match='{keyed}' use='\"1\"'/>"));
        self.line(format!("<xsl:variable name='g' select='//{global}'/>"));
        self.scope.push("g".to_owned());
        if self.version == Version::Three {
            let action =
                self.pick(&["shallow-copy", "shallow-skip", "deep-copy", "text-only-copy"]);
            self.line(format!("<xsl:mode name='n' on-no-match='{action}'/>"));
        }
        (0..CALLABLE).for_each(|_| self.function());
        (0..CALLABLE).for_each(|index| self.named(index));
        (0..3).for_each(|_| self.rule());
    }

    fn function(&mut self) {
        let tag = self.either("func:function", "xsl:function");
        self.line(format!("<{tag} name='f:f{}'><xsl:param name='p'/>", self.functions));
        self.scope.push("p".to_owned());
        self.line("<xsl:for-each select='$p'>");
        self.probe();
        self.line("</xsl:for-each>");
        let (result, step) = (self.either("func:result", "xsl:sequence"), self.step());
        self.line(format!("<{result} select='$p/{step}'/></{tag}>"));
        self.scope.pop();
        self.functions += 1;
    }

    fn named(&mut self, index: usize) {
        self.line(format!("<xsl:template name='t{index}'>"));
        self.template(Place::Template, "");
    }

    fn rule(&mut self) {
        let (name, other) = (self.name(), self.name());
        let pattern = match self.random.u8(..9) {
            0 | 1 => "*".to_owned(),
            2 => format!("{other}/{name}"),
            3 => format!("{name}[{other}]"),
            4 => self.pick(&["text()", "@x", "node()", "*[@x=1]"]).to_owned(),
            _ => name.to_owned(),
        };
        let (mode, priority) = (self.pick(&MODES), self.lines.len());
        let start = format!("<xsl:template match='{pattern}'{mode} priority='{priority}'>");
        self.template(Place::Rule, &start);
    }

    /// A rule's pattern is a probe too, so the message goes on its line.
    fn template(&mut self, place: Place, start: &str) {
        let tunnel = self.either("", " tunnel='yes'");
        let (default, probe) =
            (self.pick(&["/..", ".", "/*"]), if start.is_empty() { "" } else { "PROBE" });
        self.line(format!(
            "{start}<xsl:param name='d' select='9'/><xsl:param name='p' select='{default}'/>\
             <xsl:param name='q' select='/..'{tunnel}/>{probe}"
        ));
        self.scope.extend(["p", "q"].map(str::to_owned));
        self.body(2, place);
        self.scope.truncate(1);
        self.line("</xsl:template>");
    }

    fn body(&mut self, depth: usize, place: Place) {
        let outer = self.scope.len();
        for _ in 0..self.random.usize(1..3 + depth) {
            self.instruction(depth, place);
        }
        for variable in self.scope.split_off(outer) {
            self.probe_from(&format!("${variable}"));
        }
        self.probe();
    }

    fn instruction(&mut self, depth: usize, place: Place) {
        let variable = format!("v{}", self.lines.len());
        match self.random.u8(..if depth == 0 { 7 } else { 13 }) {
            0 | 1 => self.probe(),
            2 => {
                let nodes = self.nodes(2);
                self.line(format!("<xsl:variable name='{variable}' select='{nodes}'/>"));
                self.scope.push(variable);
            }
            3 => {
                let tag = self.pick(&["xsl:copy-of", self.either("xsl:copy-of", "xsl:sequence")]);
                let nodes = self.nodes(1);
                self.line(format!("<{tag} select='({nodes})[self::* or self::text()]'/>"));
            }
            4 if place == Place::Rule => self.next_rule(),
            4..=6 => self.call(),
            7 => {
                let nodes = self.nodes(2);
                self.around(&format!("xsl:for-each select='{nodes}'"), "", depth, Place::Template);
            }
            8 | 9 => {
                let tag = self.pick(
                    &[&BUILT[..], &["xsl:copy", "xsl:copy", "xsl:element name='e{@x}'"]].concat(),
                );
                let attributes =
                    ["", "<xsl:copy-of select='@*'/>", "<xsl:attribute name='x'>3</xsl:attribute>"];
                let first = self.pick(&attributes[..if tag == "xsl:copy" { 2 } else { 3 }]);
                self.around(tag, first, depth, place);
            }
            10 if self.version == Version::Three => {
                let (nodes, group) = (
                    self.nodes(1),
                    format!("<xsl:variable name='{variable}' select='current-group()'/>"),
                );
                self.scope.push(variable);
                self.around(
                    &format!("xsl:for-each-group select='{nodes}' group-by='name()'"),
                    &group,
                    depth,
                    Place::Template,
                );
                self.scope.pop();
            }
            _ => {
                let declared = self.pick(&["", self.either("", " as=\"node()*\"")]);
                self.around(
                    &format!("xsl:variable name='{variable}t'{declared}"),
                    "",
                    depth,
                    place,
                );
                let value = self.either("exsl:node-set", "");
                self.line(format!(
                    "<xsl:variable name='{variable}' select='{value}(${variable}t)'/>"
                ));
                self.scope.push(variable);
            }
        }
    }

    fn around(&mut self, start: &str, first: &str, depth: usize, place: Place) {
        self.line(format!("<{start}>{first}"));
        self.body(depth - 1, place);
        self.line(format!("</{}>", start.split(' ').next().unwrap_or_default()));
    }

    fn call(&mut self) {
        let start = if self.random.u8(..3) == 0 {
            format!("xsl:call-template name='t{}'", self.random.usize(..CALLABLE))
        } else {
            let nodes = if self.random.bool() {
                self.pick(&["*", "node()", "*/*"]).to_owned()
            } else {
                self.nodes(2)
            };
            format!("xsl:apply-templates select='{nodes}'{}", self.pick(&MODES))
        };
        self.passing(&start);
    }

    fn next_rule(&mut self) {
        match self.version {
            Version::One => self.line("<xsl:if test='$d &lt; 2'><xsl:apply-imports/></xsl:if>"),
            Version::Three => {
                let tag = self.pick(&["xsl:next-match", "xsl:apply-imports"]);
                self.passing(tag);
            }
        }
    }

    fn passing(&mut self, start: &str) {
        self.line(format!(
            "<xsl:if test='$d &lt; 3'><{start}><xsl:with-param name='d' select='$d + 1'/>"
        ));
        for (name, tunnel) in [("p", ""), ("q", self.either("", " tunnel='yes'"))] {
            if self.random.bool() {
                let nodes = self.nodes(1);
                self.line(format!("<xsl:with-param name='{name}' select='{nodes}'{tunnel}/>"));
            }
        }
        self.line(format!("</{}></xsl:if>", start.split(' ').next().unwrap_or_default()));
    }

    fn probe(&mut self) {
        let start = self.start();
        self.probe_from(&start);
    }

    /// It has no alternatives, so it is dead as a whole if any of its steps is.
    fn probe_from(&mut self, start: &str) {
        let middle = if self.random.bool() { self.step() + "/" } else { String::new() };
        let name = self.name();
        let last = match self.random.u8(..10) {
            0 => "@x".to_owned(),
            1 => format!("*[@x=\"{}\"]", self.random.u8(1..4)),
            2 => format!("*[local-name()=\"{name}\"]"),
            3 => format!(
                "{}::{name}",
                self.pick(&["parent", "ancestor", "following-sibling", "preceding"])
            ),
            4 | 5 => format!("self::{name}"),
            _ => name.to_owned(),
        };
        self.line(format!("<xsl:if test='{start}/{middle}{last}'>PROBE</xsl:if>"));
    }

    fn start(&mut self) -> String {
        match self.random.u8(..5) {
            0 | 1 => ".".to_owned(),
            2 => self.pick(&["current()", "/*", "/."]).to_owned(),
            _ => format!("${}", self.scope[self.random.usize(..self.scope.len())]),
        }
    }

    fn nodes(&mut self, depth: usize) -> String {
        if depth == 0 {
            return self.start();
        }
        let (first, second, step) = (self.nodes(depth - 1), self.nodes(depth - 1), self.step());
        match self.random.u8(..if self.version == Version::One { 8 } else { 13 }) {
            0 => first,
            1 => format!("({first} | {second})"),
            2 => format!("f:f{}({first})", self.random.usize(..self.functions)),
            3 => self.pick(&["document(\"other.xml\")/*", "$g[1]", "key(\"k\", \"1\")"]).to_owned(),
            4..8 => format!("{first}/{step}"),
            8 => format!("({first}, {second})"),
            9 => format!(
                "{}({first})",
                self.pick(&["head", "reverse", "copy-of", "snapshot", "innermost"])
            ),
            10 => format!("(let $z := {first} return $z/{step})"),
            11 => format!("(for $z in {first} return (root($z), $z ! {step}))"),
            _ => format!("(if ({first}) then {second} else {first}/{step})"),
        }
    }

    fn step(&mut self) -> String {
        match self.random.u8(..4) {
            0 => format!("descendant::{}", self.name()),
            _ => {
                let steps = [
                    "*",
                    "*",
                    "*[1]",
                    "node()",
                    "..",
                    "@*",
                    "ancestor-or-self::*",
                    "following-sibling::*",
                    "descendant::*",
                ];
                self.pick(&steps).to_owned()
            }
        }
    }

    fn name(&mut self) -> &'static str {
        if self.random.u8(..4) == 0 { self.pick(&BUILT) } else { self.pick(&NAMES) }
    }

    fn pick(&mut self, all: &[&'static str]) -> &'static str {
        all[self.random.usize(..all.len())]
    }

    fn either(&self, one: &'static str, three: &'static str) -> &'static str {
        if self.version == Version::One { one } else { three }
    }

    fn line(&mut self, text: impl Into<String>) {
        self.lines.push(text.into());
    }
}
