mod content;
mod dtds;
mod encodings;
mod errors;
mod files;
mod properties;
mod xinclude;

use std::{
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use crate::{Catalog, Error, Fragment, Kind, Loader, Node, Resource, Tree};

/// A loader that knows none of this machine's catalogs.
fn loader() -> Loader {
    let catalog = Arc::new(Catalog::new(Arc::new(pleach_system::OsSystem), Vec::new()));
    Loader { catalog, ..Loader::default() }
}

/// The content, which a tree and a stream must agree on, with every node's position.
#[track_caller]
fn read_with(loader: &Loader, source: Resource) -> Result<String, Error> {
    let document = loader.document(source);
    let mut fragment = Fragment::with_positions();
    let streamed = loader.stream(source, &mut fragment).map(|()| outline(&fragment));
    let built = document.as_ref().map(outline);
    assert_eq!(
        built.map_err(Error::to_string),
        streamed.map_err(|it| it.to_string()),
        "{source:?}"
    );
    document.map(|document| show(&document, Node::ROOT))
}

#[track_caller]
fn read(text: &str) -> Result<String, Error> {
    read_with(&loader(), text.into())
}

fn show(tree: &impl Tree, node: Node) -> String {
    let name = match tree.namespace(node) {
        "" => tree.qualified_name(node).into_owned(),
        namespace => format!("{}={namespace}", tree.qualified_name(node)),
    };
    let inside = tree.attributes(node).chain(tree.children(node)).map(|it| show(tree, it));
    let (inside, value) = (inside.collect::<Vec<_>>().join(" "), tree.value(node));
    match tree.kind(node) {
        Kind::Document => inside,
        Kind::Element => format!("{name}({inside})"),
        Kind::Attribute | Kind::Namespace => format!("@{name}:{value:?}"),
        Kind::Text => format!("{value:?}"),
        Kind::Comment => format!("!{value:?}"),
        Kind::Instruction => format!("?{name}:{value:?}"),
    }
}

/// All that [`Tree`] tells.
fn outline(tree: &impl Tree) -> Vec<String> {
    let with_attributes = |node| std::iter::once(node).chain(tree.attributes(node));
    let line = |node| {
        let mut bindings =
            if tree.kind(node) == Kind::Element { tree.bindings(node) } else { Vec::new() };
        bindings.sort_unstable();
        let name =
            (tree.kind(node), tree.prefix(node), tree.local_name(node), tree.namespace(node));
        let links = [tree.parent(node), tree.first_child(node), tree.last_child(node)];
        let neighbours = [tree.previous_sibling(node), tree.next_sibling(node), tree.after(node)];
        let (value, position) = (tree.string_value(node), tree.position(node));
        format!("{name:?} {value:?} {position:?} {bindings:?} {links:?} {neighbours:?}")
    };
    tree.descendants(Node::ROOT).flat_map(with_attributes).map(line).collect()
}

struct Folder(tempfile::TempDir);

impl Folder {
    fn new(files: &[(&str, &str)]) -> Folder {
        let folder = Folder(tempfile::Builder::new().prefix("dé jà").tempdir().unwrap());
        files.iter().for_each(|(name, text)| _ = folder.write(name, text));
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap_or(Path::new(""))).unwrap();
        fs::write(&path, bytes).unwrap();
        path
    }

    #[track_caller]
    fn read(&self, name: &str) -> Result<String, Error> {
        read_with(&loader(), Resource::File(&self.path(name)))
    }
}
