//! Random documents, expressions and patterns over a small alphabet, as text.

use fastrand::Rng;

/// Which part of the language an expression is drawn from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    Full,
    /// Mostly what streams.
    Downward,
    /// What has an equivalent pattern.
    Navigation,
}

pub(super) struct Generator {
    rng: Rng,
    dialect: Dialect,
    /// How many `for` variables are in scope.
    locals: usize,
}

const DOWN: [&str; 9] =
    ["", "", "", "", "", "descendant::", "descendant-or-self::", "self::", "descendant::"];
const AROUND: [&str; 7] = [
    "parent::",
    "ancestor::",
    "ancestor-or-self::",
    "following-sibling::",
    "preceding-sibling::",
    "following::",
    "preceding::",
];

impl Generator {
    pub(super) fn new(seed: u64, dialect: Dialect) -> Generator {
        Generator { rng: Rng::with_seed(seed), dialect, locals: 0 }
    }

    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.rng.usize(..choices.len())]
    }

    fn one_in(&mut self, odds: u32) -> bool {
        self.rng.u32(..odds) == 0
    }

    pub(super) fn document(&mut self, size: usize) -> String {
        let (before, after) =
            (self.pick(&["", "", "<!--1-->", "<?t 1?>"]), self.pick(&["", "", "<!--2-->"]));
        format!("{before}{}{after}", self.element(size))
    }

    fn element(&mut self, mut size: usize) -> String {
        let name = self.pick(&["a", "a", "b", "b", "c"]);
        let attributes = [
            self.pick(&["", " x='1'", " x='2'"]),
            self.pick(&["", "", " y='1'", " y='i'"]),
            self.pick(&[
                "",
                "",
                "",
                "",
                "",
                "",
                "",
                " xmlns:p='u'",
                " xml:lang='en'",
                " xml:id='i'",
            ]),
        ];
        let (mut content, mut is_after_text) = (String::new(), false);
        while size > 1 {
            let is_leaf = self.one_in(3);
            let own =
                if is_leaf { 1 } else { self.rng.usize(1..size).min(self.rng.usize(1..=size)) };
            let leaves: &[_] = if is_after_text {
                &["<!--1-->", "<?t 2?>"]
            } else {
                &["1", "2", " ", "1", "i", "<!--1-->"]
            };
            let piece = if is_leaf { self.pick(leaves).to_owned() } else { self.element(own) };
            is_after_text = !piece.starts_with('<');
            content += &piece;
            size -= own;
        }
        format!("<{name}{}>{content}</{name}>", attributes.concat())
    }

    /// A query, to be run at the document node.
    pub(super) fn query(&mut self, depth: u32) -> String {
        let path = |this: &mut Self| {
            format!(
                "{}{}",
                this.pick(&["/", "//", "//", "/*/", "/*//", "/*[1]/"]),
                this.steps(depth)
            )
        };
        match self.rng.u32(..if self.dialect == Dialect::Navigation { 11 } else { 21 }) {
            0..8 => path(self),
            8..11 => format!(
                "{} {} {}",
                path(self),
                self.pick(&["|", "|", "intersect", "except"]),
                path(self)
            ),
            11..14 => format!(
                "{}({})",
                self.pick(&["count", "sum", "string", "boolean", "name", "max", "string-join"]),
                path(self)
            ),
            14 => format!("({})[{}]/{}", path(self), self.position(), self.steps(0)),
            15 => format!("{} {} {}", path(self), self.operator(), path(self)),
            16 => format!("{} {} {}", path(self), self.operator(), self.scalar(0)),
            17 => format!("for $v in {} return $v/{}", path(self), self.steps(depth)),
            18 => format!(
                "{}(for $v in {} return ($v/{})[1]){}",
                self.pick(&["", "", "/"]),
                path(self),
                self.steps(depth),
                self.pick(&["", "", "[2]"])
            ),
            19 => format!(
                "{}(for $v in {} return count($v/{}))",
                self.pick(&["", "sum", "string-join"]),
                path(self),
                self.steps(depth)
            ),
            _ => self.scalar(depth),
        }
    }

    /// A query that binds each of the variables once.
    pub(super) fn binding_query(&mut self, variables: &[&str]) -> String {
        format!("//{}", self.binding_path(variables, 2))
    }

    fn binding_path(&mut self, variables: &[&str], depth: u32) -> String {
        let Some((first, rest)) = variables.split_first() else { return self.step(0) };
        let (own, later) = variables.split_at(self.rng.usize(1..=variables.len()));
        let step = format!("{}{}", self.axis(), self.pick(&["*", "a", "b", "node()"]));
        let inner = |this: &mut Self, variables| this.binding_path(variables, depth - 1);
        match self.rng.u32(..if depth == 0 { 3 } else { 10 }) {
            0..3 if rest.is_empty() && self.one_in(2) => format!("{step}[?{first}]"),
            0..3 => format!(
                "{step}[?{first}]{}/{}",
                self.pick(&["", "", "[1]", "[@x]"]),
                self.binding_path(rest, depth)
            ),
            3 | 4 => format!("{step}[{}]/{}", inner(self, own), inner(self, later)),
            5 => format!(
                "{step}[{} or {}]/{}",
                inner(self, own),
                inner(self, own),
                inner(self, later)
            ),
            6 => format!("{step}[{} and {}]", inner(self, own), inner(self, later)),
            7 => format!(
                "({} | {}){}/{}",
                inner(self, own),
                inner(self, own),
                self.pick(&["", "[1]", "[@x]"]),
                inner(self, later)
            ),
            8 => format!("({} intersect {})", inner(self, own), inner(self, later)),
            _ => format!("({} except {})", inner(self, variables), self.step(0)),
        }
    }

    fn axis(&mut self) -> &'static str {
        let odds = if self.dialect == Dialect::Downward { 8 } else { 2 };
        if self.one_in(odds) { self.pick(&AROUND) } else { self.pick(&DOWN) }
    }

    fn steps(&mut self, depth: u32) -> String {
        let mut path = self.step(depth);
        for _ in 0..self.rng.u32(..3).min(self.rng.u32(..3)) {
            path = format!("{path}{}{}", self.pick(&["/", "/", "/", "//"]), self.step(depth));
        }
        path
    }

    fn step(&mut self, depth: u32) -> String {
        let is_plain = self.dialect == Dialect::Navigation;
        let mut step = match self.rng.u32(..24) {
            0..3 => return self.pick(&["@x", "@y", "@*"]).to_owned(),
            3 => return self.pick(&["..", "."]).to_owned(),
            4 | 5 if depth > 0 => {
                format!("({} | {})", self.steps(depth - 1), self.steps(depth - 1))
            }
            6 if !is_plain => {
                self.pick(&["namespace::*", "id(@y)", "@*", "attribute::node()"]).to_owned()
            }
            7 => format!(
                "{}{}",
                self.axis(),
                self.pick(&["a{any, b{any}, any}", "*{text}", "*{@x, any}", "{a{} | text()}"])
            ),
            _ => {
                let tests = [
                    "a",
                    "a",
                    "b",
                    "b",
                    "c",
                    "*",
                    "*",
                    "*",
                    "node()",
                    "node()",
                    "text()",
                    "comment()",
                ];
                format!("{}{}", self.axis(), self.pick(&tests))
            }
        };
        while self.one_in(3) && !(is_plain && step.starts_with('(')) {
            let predicate = if depth == 0 || self.one_in(3) {
                self.position()
            } else {
                self.condition(depth - 1)
            };
            step += &format!("[{predicate}]");
        }
        step
    }

    fn position(&mut self) -> String {
        let plain = ["1", "1", "2", "last()"];
        let others = [
            "position() < 3",
            "position() > 1",
            "last() - 1",
            "position() mod 2 = 0",
            "position() <= 2 and @x",
            "0",
            "@x",
        ];
        (if self.dialect == Dialect::Navigation || self.one_in(2) {
            self.pick(&plain)
        } else {
            self.pick(&others)
        })
        .to_owned()
    }

    fn nodes(&mut self, depth: u32) -> String {
        match self.rng.u32(..if self.dialect == Dialect::Navigation { 11 } else { 14 }) {
            0 => format!("//{}", self.step(depth)),
            1 => format!("({} | {})", self.steps(depth), self.steps(depth)),
            11 => format!(
                "({} {} {})",
                self.steps(depth),
                self.pick(&["intersect", "except"]),
                self.steps(depth)
            ),
            12 | 13 if self.locals > 0 => {
                format!("$v{}/{}", self.rng.usize(..self.locals), self.step(depth))
            }
            _ => self.steps(depth),
        }
    }

    fn operator(&mut self) -> &'static str {
        self.pick(&["=", "=", "=", "!=", "<", ">="])
    }

    fn condition(&mut self, depth: u32) -> String {
        let less = depth.saturating_sub(1);
        match self.rng.u32(..if self.dialect == Dialect::Navigation { 10 } else { 17 }) {
            0..5 => self.nodes(depth),
            5 | 6 => format!("not({})", self.nodes(depth)),
            7 | 8 => format!(
                "{} {} {}",
                self.nodes(less),
                self.pick(&["and", "or"]),
                self.condition(less)
            ),
            9 => format!("{} {} '1'", self.pick(&["@x", "@y"]), self.pick(&["=", "!="])),
            10 | 11 => format!("{} {} {}", self.nodes(depth), self.operator(), self.scalar(less)),
            12 => format!(
                "{} {} {}",
                self.nodes(less),
                self.pick(&["=", "!=", "<", ">=", "is"]),
                self.nodes(less)
            ),
            13 => format!("{} {} {}", self.scalar(depth), self.operator(), self.scalar(less)),
            14 => {
                let head = format!(
                    "{} $v{} in {}",
                    self.pick(&["some", "every"]),
                    { self.locals },
                    self.nodes(less)
                );
                self.locals += 1;
                let body = self.condition(depth);
                self.locals -= 1;
                format!("({head} satisfies {body})")
            }
            15 => format!(
                "(if ({}) then {} else {})",
                self.nodes(less),
                self.nodes(less),
                self.nodes(less)
            ),
            _ => self.scalar(depth),
        }
    }

    fn scalar(&mut self, depth: u32) -> String {
        match self.rng.u32(..8) {
            0..3 => self
                .pick(&[
                    "1",
                    "2",
                    "'1'",
                    "'a'",
                    "true()",
                    "name()",
                    "string()",
                    "lang('en')",
                    "position()",
                ])
                .to_owned(),
            3 | 4 => format!("count({})", self.nodes(depth)),
            5 => format!(
                "{}({})",
                self.pick(&["string", "number", "sum", "local-name", "min", "empty"]),
                self.nodes(depth)
            ),
            6 => format!("contains({}, {})", self.nodes(depth), self.scalar(0)),
            _ => format!("({} + {})", self.nodes(depth), self.scalar(0)),
        }
    }

    /// A pattern for one element that binds each of the variables once. It may use `Deep`, `Rest`
    /// and, for the last variable, `Find`.
    pub(super) fn element_pattern(&mut self, variables: &[&str], depth: u32) -> String {
        let name = self.pick(&["*", "*", "*", "a", "b"]);
        if let [first, rest @ ..] = variables
            && self.one_in(6)
        {
            return format!(
                "{name}{{{} as {first}, {}}}",
                self.pick(&["@*", "@x", "@x?", "@*{'1'}?"]),
                self.sequence(rest, depth)
            );
        }
        let attributes = self.pick(&[
            "",
            "",
            "",
            "",
            "",
            "",
            "@x, ",
            "@x{'1'}?, ",
            "(@x | @y), ",
            "(@x, @y)?, ",
        ]);
        let content = match variables {
            [] if self.one_in(5) => {
                self.pick(&["'1'", "'1' | '2' | a{any}", "text - '1'", "token('1')?"]).to_owned()
            }
            _ => format!("{}{}", self.pick(&["", "", "= "]), self.sequence(variables, depth)),
        };
        format!(
            "{name}{{{attributes}{content}}}{}",
            self.pick(&["", "", "", "", "", "", "", "", "!", "[*]", "[@x = 1]"])
        )
    }

    fn sequence(&mut self, variables: &[&str], depth: u32) -> String {
        let less = depth.saturating_sub(1);
        let (left, right) = variables.split_at(self.rng.usize(..=variables.len()));
        let pattern =
            match (variables, if depth == 0 { self.rng.u32(..2) } else { self.rng.u32(..13) }) {
                ([], 0 | 1) => {
                    let leaves = [
                        "any", "any", "any", "anyone", "node()", "a{any}", "b{any}", "text", "()",
                        "text()", "space()", "Deep", "Rest",
                    ];
                    return self.pick(&leaves).to_owned();
                }
                (["x"], 0) => return "Find".to_owned(),
                ([rest @ .., last], 0 | 1) => format!("{} as {last}", self.sequence(rest, less)),
                (_, 2..5) => format!("any, {}, any", self.element_pattern(variables, less)),
                (_, 5..7) => {
                    format!("{}, {}", self.sequence(left, less), self.sequence(right, less))
                }
                (_, 7) => format!(
                    "{} | {}",
                    self.sequence(variables, less),
                    self.sequence(variables, less)
                ),
                (_, 8) => format!("{} & {}", self.sequence(left, less), self.sequence(right, less)),
                (_, 9) => format!(
                    "interleave({}, {})",
                    self.sequence(left, less),
                    self.sequence(right, less)
                ),
                (_, 10) => {
                    format!("{} - {}", self.sequence(variables, less), self.sequence(&[], less))
                }
                ([], _) => format!(
                    "({}){}",
                    self.sequence(&[], less),
                    self.pick(&["*", "+", "?", "^2", "^1..2", "^2.."])
                ),
                _ => format!("any, {}, any", self.sequence(variables, less)),
            };
        format!("({pattern})")
    }
}

/// The names that generated patterns use.
pub(super) const DEFINITIONS: &str = "
type Deep = *{(Deep | text())*}
type Rest = anyone, Rest | ()
pattern Find = (b{any} as x) | *{any, Find, any}
";
