//! Sets of labels, where a label is the kind and name of a node. They form a boolean algebra.

use pleach_ir::{Name, NameClass, Symbol};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::{Atoms, Guard, Store, bits::Choice, store::Word, table::sorted};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    Element,
    /// A text node that is not all whitespace.
    Text,
    Space,
    Comment,
    Instruction,
    Attribute,
    Document,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Labels(u32);

/// A label in which [`Word::OTHER`] stands for every word that the sets at hand do not mention.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Point {
    kind: Kind,
    namespace: Word,
    local: Word,
}

/// A set of labels, as whole kinds with exceptions. A label starts as a member if its kind is in
/// `kinds`, and each exception that covers it flips that. So "all elements but `p:*`, yet with
/// `p:a`" is the kind `Element` with the exceptions `p:*` and `p:a`. Equal sets have equal forms.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct LabelSet {
    kinds: u8,
    exceptions: SmallVec<[Point; 1]>,
}

/// Atoms by their labels, so that those of one name are found without a look at all the others.
#[derive(Default)]
pub(crate) struct LabelIndex {
    by_name: FxHashMap<Point, Choice>,
    /// The same atoms, by [`Kind`].
    named: [Atoms; Kind::ALL.len()],
    /// Those that allow more than one name.
    others: Vec<Guard>,
}

impl Kind {
    pub const ALL: [Kind; 7] = [
        Kind::Element,
        Kind::Text,
        Kind::Space,
        Kind::Comment,
        Kind::Instruction,
        Kind::Attribute,
        Kind::Document,
    ];

    const fn bit(self) -> u8 {
        1 << self as u8
    }
}

// The sets that mention no name come first, so each has its bits for an id.
impl Labels {
    pub const NONE: Labels = Labels(0);
    pub const ALL: Labels = Labels(0x7f);
    pub const ELEMENTS: Labels = Labels::of(&[Kind::Element]);
    pub const ATTRIBUTES: Labels = Labels::of(&[Kind::Attribute]);
    pub const DOCUMENT: Labels = Labels::of(&[Kind::Document]);
    pub const PARENTS: Labels = Labels::of(&[Kind::Element, Kind::Document]);
    pub const TEXT: Labels = Labels::of(&[Kind::Text, Kind::Space]);
    pub const REMARKS: Labels = Labels::of(&[Kind::Comment, Kind::Instruction]);
    pub const LAYOUT: Labels = Labels::of(&[Kind::Space, Kind::Comment, Kind::Instruction]);
    pub const LEAVES: Labels = Labels(Labels::TEXT.0 | Labels::REMARKS.0);
    pub const CHILDREN: Labels = Labels(Labels::LEAVES.0 | Labels::ELEMENTS.0);

    pub const fn of(kinds: &[Kind]) -> Labels {
        match kinds {
            [] => Labels::NONE,
            [kind, rest @ ..] => Labels(kind.bit() as u32 | Labels::of(rest).0),
        }
    }

    pub(crate) fn nameless() -> impl Iterator<Item = LabelSet> {
        (0..=Labels::ALL.0 as u8).map(|kinds| LabelSet { kinds, exceptions: SmallVec::new() })
    }

    fn is_nameless(self) -> bool {
        self <= Labels::ALL
    }
}

impl Point {
    fn is_name(self) -> bool {
        self.namespace != Word::OTHER && self.local != Word::OTHER
    }

    /// The exceptions that can cover this point.
    fn covers(self) -> impl Iterator<Item = Point> {
        let row = Point { local: Word::OTHER, ..self };
        let column = Point { namespace: Word::OTHER, ..self };
        std::iter::once(self).chain([row, column].into_iter().filter(move |_| self.is_name()))
    }
}

impl LabelSet {
    fn contains(&self, point: Point) -> bool {
        let flips = point.covers().filter(|cover| self.exceptions.binary_search(cover).is_ok());
        (self.kinds & point.kind.bit() != 0) ^ (flips.count() % 2 == 1)
    }

    fn is_finite(&self) -> bool {
        self.kinds == 0 && self.exceptions.iter().all(|point| point.is_name())
    }

    fn combine(&self, other: &LabelSet, keep: impl Fn(bool, bool) -> bool) -> LabelSet {
        let kept = |kind: &Kind| keep(self.kinds & kind.bit() != 0, other.kinds & kind.bit() != 0);
        let kinds = Kind::ALL.into_iter().filter(kept).map(Kind::bit).sum();
        let mentioned = || self.exceptions.iter().chain(&other.exceptions).copied();
        let lines = sorted(mentioned().filter(|point| !point.is_name()).collect());
        let crossings = lines.iter().flat_map(|row| {
            let columns = lines.iter().filter(|column| column.kind == row.kind);
            columns.map(|column| Point { local: column.local, ..*row })
        });
        let names = sorted(mentioned().chain(crossings).filter(|point| point.is_name()).collect());

        let mut result = LabelSet { kinds, exceptions: SmallVec::new() };
        for points in [lines, names] {
            let wrong = |&point: &Point| {
                result.contains(point) != keep(self.contains(point), other.contains(point))
            };
            let flips: Vec<_> = points.into_iter().filter(wrong).collect();
            result.exceptions.extend(flips);
            result.exceptions.sort_unstable();
        }
        result
    }
}

impl LabelIndex {
    pub(crate) fn new(store: &Store, atoms: &Atoms) -> LabelIndex {
        let mut index = LabelIndex::default();
        for atom in atoms.iter() {
            let Some(name) = store.single_point(store.guard(atom).test.labels) else {
                index.others.push(atom);
                continue;
            };
            index.by_name.entry(name).or_default().add(&Choice::from_iter([atom]));
            index.named[name.kind as usize].insert(atom);
        }
        index
    }

    /// The atoms that allow one of the labels.
    pub(crate) fn with(&self, store: &mut Store, labels: Labels) -> Atoms {
        let overlaps = |&atom: &Guard| store.labels_overlap(store.guard(atom).test.labels, labels);
        let mut found: Atoms = self.others.iter().copied().filter(overlaps).collect();
        let set = store.label_set(labels);
        for kind in Kind::ALL.into_iter().filter(|kind| set.kinds & kind.bit() != 0) {
            found = found.union(&self.named[kind as usize]);
        }
        let correct = |(&name, atoms): (&Point, &Choice)| match set.contains(name) {
            true => found.add(atoms),
            false => atoms.iter().for_each(|atom| found.remove(atom)),
        };
        if set.exceptions.iter().all(|point| point.is_name()) {
            set.exceptions.iter().filter_map(|it| self.by_name.get_key_value(it)).for_each(correct);
        } else {
            self.by_name.iter().for_each(correct);
        }
        found
    }
}

impl Store {
    /// The nodes of one kind with such a name. An instruction's target is its local name.
    pub fn labels(&mut self, kind: Kind, class: &NameClass) -> Labels {
        let (namespace, local) = match class {
            NameClass::Any => return Labels::of(&[kind]),
            NameClass::Name(name) => (self.word(&name.namespace), self.word(&name.local)),
            NameClass::Namespace(uri) => (self.word(uri), Word::OTHER),
            NameClass::Local(local) => (Word::OTHER, self.word(local)),
            NameClass::Union(all) => return self.labels_of_any(kind, all),
            NameClass::Except(class, without) => {
                let (class, without) = (self.labels(kind, class), self.labels(kind, without));
                return self.subtract_labels(class, without);
            }
        };
        self.only([Point { kind, namespace, local }])
    }

    pub(crate) fn labels_of_any<'a>(
        &mut self,
        kind: Kind,
        classes: impl IntoIterator<Item = &'a NameClass>,
    ) -> Labels {
        let (mut names, mut others) = (Vec::new(), Vec::new());
        for class in classes {
            match class {
                NameClass::Name(name) => {
                    let (namespace, local) = (self.word(&name.namespace), self.word(&name.local));
                    names.push(Point { kind, namespace, local });
                }
                _ => others.push(self.labels(kind, class)),
            }
        }
        others.push(self.only(sorted(names)));
        self.unite_labels(others)
    }

    pub fn unite_labels(&mut self, all: impl IntoIterator<Item = Labels>) -> Labels {
        // Many single names are the usual case, and are joined in one go.
        let (finite, others): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|&labels| self.label_set(labels).is_finite());
        let names = finite.iter().flat_map(|&labels| &self.label_set(labels).exceptions);
        let names = self.only(sorted(names.copied().collect()));
        let outside = self.subtract_labels(Labels::ALL, names);
        let outside =
            others.into_iter().fold(outside, |rest, more| self.subtract_labels(rest, more));
        self.subtract_labels(Labels::ALL, outside)
    }

    pub fn meet_labels(&mut self, a: Labels, b: Labels) -> Labels {
        let (a, b) = (a.min(b), a.max(b));
        if b.is_nameless() {
            return Labels(a.0 & b.0);
        }
        if a == b || a == Labels::ALL {
            return b;
        }
        for (single, other) in [(a, b), (b, a)] {
            if let Some(point) = self.single_point(single) {
                return if self.label_set(other).contains(point) { single } else { Labels::NONE };
            }
        }
        if let Some(&known) = self.label_meets.get(&(a, b)) {
            return known;
        }
        let set = self.label_set(a).combine(self.label_set(b), |a, b| a && b);
        self.label_meets.insert((a, b), Labels(self.label_sets.intern(set)))
    }

    pub fn subtract_labels(&mut self, a: Labels, b: Labels) -> Labels {
        if a.is_nameless() && b.is_nameless() {
            return Labels(a.0 & !b.0);
        }
        let mut outside = self.label_set(b).clone();
        outside.kinds ^= Labels::ALL.0 as u8;
        let outside = Labels(self.label_sets.intern(outside));
        self.meet_labels(a, outside)
    }

    pub fn labels_overlap(&mut self, a: Labels, b: Labels) -> bool {
        self.meet_labels(a, b) != Labels::NONE
    }

    /// The kinds of which some label is a member.
    pub fn kinds(&self, labels: Labels) -> impl Iterator<Item = Kind> + use<> {
        let set = self.label_set(labels);
        let bits = set.exceptions.iter().fold(set.kinds, |bits, point| bits | point.kind.bit());
        Kind::ALL.into_iter().filter(move |kind| bits & kind.bit() != 0)
    }

    /// The members, if each is a name and they are finitely many.
    pub fn names(&self, labels: Labels) -> Option<Vec<Name>> {
        let set = self.label_set(labels);
        let name = |point: &Point| Name::new(self.text(point.namespace), self.text(point.local));
        set.is_finite().then(|| set.exceptions.iter().map(name).collect())
    }

    /// The members, each as a set of its own, if they are finitely many.
    pub fn singletons(&mut self, labels: Labels) -> Option<Vec<Labels>> {
        let set = self.label_set(labels).clone();
        set.is_finite().then(|| set.exceptions.iter().map(|&point| self.only([point])).collect())
    }

    pub fn is_singleton(&self, labels: Labels) -> bool {
        self.single_point(labels).is_some()
    }

    /// The names of the members of one kind.
    pub fn name_class(&self, labels: Labels, kind: Kind) -> NameClass {
        let set = self.label_set(labels);
        let join = |mut all: Vec<NameClass>| match all.len() {
            1 => all.swap_remove(0),
            _ => NameClass::Union(all),
        };
        let class = |point: Point| match (point.namespace, point.local) {
            (Word::OTHER, local) => NameClass::Local(self.text(local)),
            (namespace, Word::OTHER) => NameClass::Namespace(self.text(namespace)),
            (namespace, local) => {
                NameClass::Name(Name::new(self.text(namespace), self.text(local)))
            }
        };
        let own = || set.exceptions.iter().copied().filter(|point| point.kind == kind);
        let lines: Vec<_> = own().filter(|point| !point.is_name()).collect();
        let crossings = lines
            .iter()
            .flat_map(|&row| lines.iter().map(move |column| Point { local: column.local, ..row }));
        let names = sorted(own().chain(crossings).filter(|point| point.is_name()).collect());
        let default = set.kinds & kind.bit() != 0;
        let on_line = |name: Point| name.covers().any(|cover| lines.contains(&cover));
        let odd = names.into_iter().filter(|&name| set.contains(name) != (default ^ on_line(name)));
        let (added, removed): (Vec<_>, Vec<_>) = odd.partition(|&name| set.contains(name));

        let classes =
            |points: &[Point]| points.iter().map(|&point| class(point)).collect::<Vec<_>>();
        let (base, removed) = if default {
            (vec![NameClass::Any], [lines, removed].concat())
        } else {
            (classes(&lines), removed)
        };
        let mut parts = if removed.is_empty() {
            base
        } else {
            vec![NameClass::Except(join(base).into(), join(classes(&removed)).into())]
        };
        parts.extend(classes(&added));
        join(parts)
    }

    /// Some member's name, for an example: plain if it can be, and none of `taken`.
    pub(crate) fn pick_name(&self, labels: Labels, kind: Kind, taken: &[Name]) -> Name {
        let set = self.label_set(labels);
        let mentioned = |part: fn(&Point) -> Word| {
            let words = set.exceptions.iter().map(part).filter(|&word| word != Word::OTHER);
            words.map(|word| self.text(word))
        };
        let invented = |stem: &'static str| {
            let numbered =
                (2..set.exceptions.len() + taken.len() + 2).map(move |n| format!("{stem}{n}"));
            std::iter::once(stem.to_owned()).chain(numbered).map(Symbol::from)
        };
        let stem = if kind == Kind::Attribute { "k" } else { "e" };
        let plain = std::iter::once(Symbol::from(""));
        let namespaces =
            plain.chain(mentioned(|point| point.namespace)).chain(invented("urn:other"));
        let word = |text: &str| self.find_word(text).unwrap_or(Word::OTHER);
        namespaces
            .flat_map(|namespace| {
                let locals = invented(stem).chain(mentioned(|point| point.local));
                locals.map(move |local| Name::new(namespace.clone(), local))
            })
            .find(|name| {
                let point =
                    Point { kind, namespace: word(&name.namespace), local: word(&name.local) };
                set.contains(point) && !taken.contains(name)
            })
            .unwrap_or_else(|| Name::new("", stem))
    }

    fn only(&mut self, sorted_points: impl IntoIterator<Item = Point>) -> Labels {
        let set = LabelSet { kinds: 0, exceptions: sorted_points.into_iter().collect() };
        Labels(self.label_sets.intern(set))
    }

    fn single_point(&self, labels: Labels) -> Option<Point> {
        let set = self.label_set(labels);
        match set.exceptions[..] {
            [point] if set.kinds == 0 && point.is_name() => Some(point),
            _ => None,
        }
    }

    fn label_set(&self, labels: Labels) -> &LabelSet {
        self.label_sets.get(labels.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{GuardData, Test};

    #[test]
    fn the_index_finds_what_a_scan_does() {
        let mut store = Store::default();
        let name = |namespace: &str, local: &str| NameClass::Name(Name::new(namespace, local));
        let lines =
            [NameClass::Any, NameClass::Namespace("p".into()), NameClass::Local("a".into())];
        let classes = [&lines[..], &[name("", "a"), name("", "b"), name("p", "a")]].concat();
        let mut simple = vec![Labels::NONE, Labels::TEXT, Labels::ALL];
        for kind in [Kind::Element, Kind::Instruction] {
            simple.extend(classes.iter().map(|class| store.labels(kind, class)));
        }
        let mut all = Vec::new();
        for (&a, &b) in simple.iter().flat_map(|a| simple.iter().map(move |b| (a, b))) {
            all.extend([store.unite_labels([a, b]), store.subtract_labels(a, b)]);
        }
        let atoms = all.iter().map(|&it| store.intern_guard(GuardData::of(Test::of(it)))).collect();
        let index = LabelIndex::new(&store, &atoms);
        for labels in sorted(all) {
            let found: Vec<_> = index.with(&mut store, labels).iter().collect();
            let fits = |&atom: &Guard| store.labels_overlap(store.guard(atom).test.labels, labels);
            assert_eq!(found, Vec::from_iter(atoms.iter().filter(fits)));
        }
    }
}
