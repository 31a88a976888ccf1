//! Varied queries, made by seeded walks through a DTD.

use std::{collections::BTreeMap, path::Path};

use anyhow::{Result, ensure};
use pleach_xml::{
    Loader, Resource,
    dtd::{Content, Particle, ParticleKind},
};

pub(super) struct Workload {
    pub(super) random: fastrand::Rng,
    elements: BTreeMap<String, Element>,
}

#[derive(Default)]
struct Element {
    children: Vec<String>,
    parents: Vec<String>,
    attributes: Vec<String>,
}

impl Workload {
    pub(super) fn new(dtd: &Path) -> Result<Workload> {
        let dtd = Loader::default().dtd(Resource::File(dtd));
        ensure!(dtd.errors.is_empty(), "the DTD cannot be read: {:?}", dtd.errors);
        let mut elements = BTreeMap::<String, Element>::new();
        for declared in &dtd.elements {
            let children = match &declared.content {
                Content::Mixed(names) => names.iter().map(|name| name.to_string()).collect(),
                Content::Children(particle) => names(particle),
                Content::Empty | Content::Any => Vec::new(),
            };
            for child in &children {
                elements.entry(child.clone()).or_default().parents.push(declared.name.to_string());
            }
            let attributes = dtd.attributes(&declared.name).iter().map(|it| it.name.to_string());
            let element = elements.entry(declared.name.to_string()).or_default();
            element.attributes = attributes.filter(|name| !name.contains(':')).collect();
            element.children = children;
        }
        Ok(Workload { random: fastrand::Rng::with_seed(1), elements })
    }

    /// One to five steps, on any axis, a third of them with a predicate. One in twenty is misspelt.
    pub(super) fn query(&mut self) -> String {
        let index = self.random.usize(..self.elements.len());
        let mut here = self.elements.keys().nth(index).cloned().unwrap_or_default();
        let mut path = format!("//{here}{}", self.predicate(&here));
        for _ in 0..self.random.usize(..5) {
            let Some((step, next)) = self.step(&here) else { break };
            path += &format!("/{step}{}", self.predicate(&next));
            here = next;
        }
        match self.random.u8(..20) {
            0 => path + "/titel",
            1 => format!("count({path})"),
            2..5 => {
                format!("{path}/@{}", self.pick(&here, |it| &it.attributes).unwrap_or("*".into()))
            }
            _ => path,
        }
    }

    /// A step from the element, and the element that it leads to.
    fn step(&mut self, here: &str) -> Option<(String, String)> {
        let child = |this: &mut Workload, of: &str| this.pick(of, |it| &it.children);
        let parent = |this: &mut Workload, of: &str| this.pick(of, |it| &it.parents);
        let (axis, next) = match self.random.u8(..12) {
            0..6 => ("", child(self, here)?),
            6..8 => ("/", child(self, here).and_then(|it| child(self, &it))?),
            8 => ("parent::", parent(self, here)?),
            9 => ("ancestor::", parent(self, here).and_then(|it| parent(self, &it))?),
            10 => ("following-sibling::", parent(self, here).and_then(|it| child(self, &it))?),
            _ => ("preceding-sibling::", parent(self, here).and_then(|it| child(self, &it))?),
        };
        Some((format!("{axis}{next}"), next))
    }

    fn predicate(&mut self, here: &str) -> String {
        let child = self.pick(here, |it| &it.children);
        let attribute = self.pick(here, |it| &it.attributes);
        match (self.random.u8(..18), child, attribute) {
            (0 | 1, Some(child), _) => format!("[{child}]"),
            (2, Some(child), _) => format!("[not({child})]"),
            (3, _, Some(attribute)) => format!("[@{attribute}]"),
            (4, Some(child), _) => format!("[{child} or @role = \"x\"]"),
            (5, ..) => "[last()]".to_owned(),
            _ => String::new(),
        }
    }

    fn pick(&mut self, element: &str, list: fn(&Element) -> &Vec<String>) -> Option<String> {
        self.random.choice(list(self.elements.get(element)?)).cloned()
    }
}

fn names(particle: &Particle) -> Vec<String> {
    match &particle.term {
        ParticleKind::Name(name) => vec![name.to_string()],
        ParticleKind::Sequence(parts) | ParticleKind::Choice(parts) => {
            parts.iter().flat_map(names).collect()
        }
    }
}
