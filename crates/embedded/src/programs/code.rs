//! As much of a program as decides which strings are paths, and at which nodes they start.

use std::ops::Range;

#[derive(Debug)]
pub(super) enum Code<'a> {
    Name(&'a str),
    String(Literal<'a>),
    Number,
    Null,
    Member(Box<Code<'a>>, &'a str),
    Call(Box<Call<'a>>),
    /// One member of a list.
    Index(Box<Code<'a>>),
    /// Strings or lists, one after the other.
    Join(Vec<Code<'a>>),
    /// Python's `format % values`.
    Format(Box<[Code<'a>; 2]>),
    /// Any one of these.
    Either(Vec<Code<'a>>),
    List(Vec<Code<'a>>),
    /// An entry without a key takes in another map.
    Map(Vec<(Option<Code<'a>>, Code<'a>)>),
    /// Operands that are used as numbers.
    Arithmetic(Vec<Code<'a>>),
    Assign(Box<Assign<'a>>),
    Function(Box<Function<'a>>),
    Class(&'a str, Vec<Code<'a>>),
    /// Each part runs once, in order. The value is the last one's.
    Then(Vec<Code<'a>>),
    /// Each part may run, or stop half way.
    Maybe(Vec<Code<'a>>),
    Loop(Vec<Code<'a>>),
    /// A loop that gives the target each member of the value.
    ForEach(Box<Assign<'a>>, Vec<Code<'a>>),
    /// Each part runs once, and nothing is known of the value.
    Other(Vec<Code<'a>>),
    /// The text of what nests too deeply to be read.
    Unread(&'a str),
}

#[derive(Debug)]
pub(super) struct Literal<'a> {
    /// With its quotes, and the letters before them.
    pub(super) bytes: Range<usize>,
    /// The interpolated parts, with their braces.
    pub(super) holes: Vec<(Range<usize>, Code<'a>)>,
}

#[derive(Debug)]
pub(super) struct Call<'a> {
    pub(super) callee: Code<'a>,
    pub(super) arguments: Vec<Argument<'a>>,
}

#[derive(Debug)]
pub(super) struct Argument<'a> {
    pub(super) name: Option<&'a str>,
    pub(super) value: Code<'a>,
}

#[derive(Debug)]
pub(super) struct Assign<'a> {
    pub(super) target: Code<'a>,
    pub(super) value: Code<'a>,
    /// The text of its type, or of the import that brings it in.
    pub(super) declared: &'a str,
}

#[derive(Debug)]
pub(super) struct Function<'a> {
    /// `None` for a lambda.
    pub(super) name: Option<&'a str>,
    /// Its first token.
    pub(super) start: Range<usize>,
    pub(super) parameters: Vec<Assign<'a>>,
    pub(super) body: Vec<Code<'a>>,
}

impl<'a> Code<'a> {
    pub(super) const UNKNOWN: Code<'static> = Code::Other(Vec::new());

    pub(super) fn assign(target: Code<'a>, value: Code<'a>, declared: &'a str) -> Code<'a> {
        Code::Assign(Box::new(Assign { target, value, declared }))
    }

    /// `c` for `a.b.c`, and for `a.b.c()`.
    pub(super) fn last_name(&self) -> Option<&'a str> {
        match self {
            Code::Name(name) | Code::Member(_, name) => Some(name),
            Code::Call(call) => call.callee.last_name(),
            _ => None,
        }
    }

    /// The variables that it binds, as the left side of an assignment.
    pub(super) fn bound(&self, found: &mut impl FnMut(&'a str)) {
        match self {
            Code::Name(name) => found(name),
            Code::Member(..) => {}
            // What a list or a map holds is a part of its value.
            _ => self.for_each_part(&mut |part| part.bound(found)),
        }
    }

    pub(super) fn for_each_part<'c>(&'c self, visit: &mut dyn FnMut(&'c Code<'a>)) {
        match self {
            Code::Name(_) | Code::Number | Code::Null | Code::Unread(_) => {}
            Code::String(literal) => literal.holes.iter().for_each(|(_, it)| visit(it)),
            Code::Member(inner, _) | Code::Index(inner) => visit(inner),
            Code::Call(call) => {
                visit(&call.callee);
                call.arguments.iter().for_each(|it| visit(&it.value));
            }
            Code::Format(both) => both.iter().for_each(visit),
            Code::Map(entries) => {
                entries.iter().flat_map(|(key, value)| key.iter().chain([value])).for_each(visit)
            }
            Code::Assign(assign) => [&assign.target, &assign.value].into_iter().for_each(visit),
            Code::ForEach(head, body) => {
                [&head.target, &head.value].into_iter().chain(body).for_each(visit)
            }
            Code::Function(function) => function.body.iter().for_each(visit),
            Code::Join(all)
            | Code::Either(all)
            | Code::List(all)
            | Code::Arithmetic(all)
            | Code::Class(_, all)
            | Code::Then(all)
            | Code::Maybe(all)
            | Code::Loop(all)
            | Code::Other(all) => all.iter().for_each(visit),
        }
    }

    /// Visits it and all inside it, parents first.
    pub(super) fn walk<'c>(&'c self, visit: &mut dyn FnMut(&'c Code<'a>)) {
        visit(self);
        self.for_each_part(&mut |part| part.walk(visit));
    }
}
