//! What the source may not do: import a layer above its own, or go round `pleach_system::System`.

use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
};

/// For the module at each path, its submodules from the bottom up. Those in one string stand side
/// by side, and may not import each other. The module's own file is above them all.
const LAYERS: &[(&str, &[&str])] = &[
    (
        "embedded/src/lib.rs",
        &[
            "model",
            "survey",
            "section",
            "markup",
            "xslt programs",
            "schematron",
            "rules",
            "language",
        ],
    ),
    ("flow/src/lib.rs", &["nodes", "code", "interpreter", "solver", "check", "output"]),
    (
        "hir/src/lib.rs",
        &[
            "base",
            "item_tree",
            "names",
            "inputs",
            "run findings",
            "check",
            "embedded",
            "diagnostics",
        ],
    ),
];

#[test]
fn no_layer_imports_one_above_it() {
    let crates = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let mut all = Vec::new();
    for (parent, layers) in LAYERS {
        all.extend(breaches(&crates.join(parent), layers));
    }
    assert!(all.is_empty(), "\n{}", all.join("\n"));
}

#[test]
fn only_the_hosts_touch_the_outside_world() {
    const HOSTS: [&str; 3] = ["system", "lsp", "pleach"];
    const DIRECT: &str = "fs:: env:: thread:: Instant SystemTime io::stdin io::stdout io::stderr \
        println! eprintln! path::absolute .exists() .is_file() .is_dir() .is_symlink() .metadata() \
        .canonicalize() Loader::default() Database::default() pleach_schema::load(";
    // These give tests and tools the files of this machine, or only ask about the running thread.
    const EXCUSED: [&str; 2] = ["load_all(&[path], &Loader::default())", "thread::panicking()"];
    let crates = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let mut found = Vec::new();
    for file in rust_files(crates) {
        let name = file.strip_prefix(crates).unwrap();
        let is_test = name.with_extension("").iter().any(|it| it == "tests" || it == "fixture");
        if is_test || HOSTS.iter().any(|host| name.starts_with(host)) {
            continue;
        }
        for line in code(&file).lines().filter(|line| !EXCUSED.iter().any(|it| line.contains(it))) {
            // `defs::` holds no `fs::`.
            let has = |call: &str| {
                let mut places = line.match_indices(call);
                places.any(|(at, _)| call.starts_with('.') || !line[..at].ends_with(is_word))
            };
            if DIRECT.split(' ').any(has) {
                found.push(format!("{}: {}", name.display(), line.trim()));
            }
        }
    }
    assert!(found.is_empty(), "ask `System` instead:\n{}", found.join("\n"));
}

#[test]
fn every_way_to_write_an_import_is_seen() {
    let folder = tempfile::tempdir().unwrap();
    let source = folder.path().join("src");
    fs::create_dir_all(source.join("low")).unwrap();
    for (name, text) in [
        ("lib.rs", "pub use crate::{high::{Listed, Old as New}, side::*}; pub struct Own;"),
        ("high.rs", "use crate::{low::a, side}; pub struct Listed;"),
        ("side.rs", "pub use self::inner::Starred;"),
        ("stray.rs", ""),
        ("low.rs", "// crate::high\nuse crate::{low::{a, b}, Listed}; use super::Own;"),
        ("low/a.rs", "use super::b; fn f() { super::super::high::g(crate::New) }"),
        ("low/b.rs", "use crate::Starred;\nmod tests {\nuse crate::high; }"),
    ] {
        fs::write(source.join(name), text).unwrap();
    }
    let found = breaches(&source.join("lib.rs"), &["low side", "high"]).join("\n");
    expect_test::expect![[r#"
        low/a.rs imports `high`, of the layer `high`
        low/a.rs imports `New`, of the layer `high`
        low/b.rs imports `Starred`, of the layer `side`
        low.rs imports `Listed`, of the layer `high`
        low.rs imports `Own`, of the module above the layers
        stray.rs is in no layer"#]]
    .assert_eq(&found);
}

/// `parent` is the file of the module whose submodules the layers are.
fn breaches(parent: &Path, layers: &[&str]) -> Vec<String> {
    let source = parent.ancestors().find(|it| it.ends_with("src")).unwrap();
    let own = module_of(parent, source);
    let folder = source.join(own.join("/"));
    let height = |layer: &str| layers.iter().position(|it| it.split(' ').any(|it| it == layer));
    let exported = exports(parent, &own, &folder);
    let mut found = Vec::new();
    for file in rust_files(&folder) {
        let module = module_of(&file, source);
        if module == own || module.iter().any(|name| name == "tests") {
            continue;
        }
        let (layer, shown) = (&module[own.len()], file.strip_prefix(source).unwrap());
        let shown = shown.to_string_lossy().replace('\\', "/");
        if height(layer).is_none() {
            found.push(format!("{shown} is in no layer"));
            continue;
        }
        for path in paths(&tokens(&file), &module) {
            let Some([name, ..]) = path.strip_prefix(&own[..]) else { continue };
            let home = if height(name).is_some() { Some(name) } else { exported.get(name) };
            match home {
                Some(home) if home == layer || height(home) < height(layer) => {}
                Some(home) => {
                    found.push(format!("{shown} imports `{name}`, of the layer `{home}`"))
                }
                None => {
                    found.push(format!("{shown} imports `{name}`, of the module above the layers"))
                }
            }
        }
    }
    found
}

/// The submodule, or the other crate, that each name in a `use` of the parent module comes from.
fn exports(parent: &Path, own: &[String], folder: &Path) -> BTreeMap<String, String> {
    let mut homes = BTreeMap::new();
    for path in used(&tokens(parent)) {
        let path = absolute(&path, own).unwrap_or(path);
        let [home, .., name] = path.strip_prefix(own).unwrap_or(&path) else { continue };
        if name != "*" {
            homes.insert(name.clone(), home.clone());
            continue;
        }
        let inner = tokens(&folder.join(format!("{home}.rs")));
        let names = used(&inner).into_iter().filter(|it| it[0] == "self").flatten();
        let kinds = ["mod", "fn", "struct", "enum", "trait", "type", "const"];
        let declared = inner.windows(2).filter(|it| kinds.contains(&&*it[0])).map(|it| &it[1]);
        homes.extend(names.chain(declared.cloned()).map(|name| (name, home.clone())));
    }
    homes
}

/// Every path in a file of `module` that starts with `crate` or `super`, from the crate's root.
fn paths(tokens: &[String], module: &[String]) -> Vec<Vec<String>> {
    let (mut rest, mut found) = (tokens, Vec::new());
    while let [first, second, ..] = rest {
        if (first == "crate" || first == "super") && second == ":" {
            found.extend(tree(&mut rest).iter().filter_map(|path| absolute(path, module)));
        } else {
            rest = &rest[1..];
        }
    }
    found
}

fn used(tokens: &[String]) -> Vec<Vec<String>> {
    let starts = (0..tokens.len()).filter(|&at| tokens[at] == "use");
    starts.flat_map(|at| tree(&mut &tokens[at + 1..])).collect()
}

/// Reads `a::{b, c::d as e}` as `a b` and `a c d e`.
fn tree(rest: &mut &[String]) -> Vec<Vec<String>> {
    let mut path = Vec::new();
    while let Some(token) = rest.split_off_first() {
        if token == "{" {
            let mut all = Vec::new();
            while rest[0] != "}" {
                all.extend(tree(rest).into_iter().map(|tail| [path.clone(), tail].concat()));
                *rest = &rest[usize::from(rest[0] == ",")..];
            }
            *rest = &rest[1..];
            return all;
        }
        path.push(token.clone());
        match rest {
            [one, two, ..] if one == ":" && two == ":" => *rest = &rest[2..],
            [word, ..] if word == "as" => *rest = &rest[1..],
            _ => break,
        }
    }
    vec![path]
}

fn absolute(path: &[String], module: &[String]) -> Option<Vec<String>> {
    let ups = path.iter().take_while(|it| *it == "super").count();
    match &*path[0] {
        "crate" => Some(path[1..].to_vec()),
        "self" => Some([module, &path[1..]].concat()),
        "super" => Some([&module[..module.len().checked_sub(ups)?], &path[ups..]].concat()),
        _ => None,
    }
}

/// A file without its comments, and without the tests at its end.
fn code(file: &Path) -> String {
    let text = fs::read_to_string(file).unwrap();
    let lines = text.lines().take_while(|line| !matches!(*line, "mod tests {" | "#[test]"));
    lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The words and signs of a file's code.
fn tokens(file: &Path) -> Vec<String> {
    let mut tokens = Vec::new();
    for line in code(file).lines() {
        let chars: Vec<char> = line.chars().collect();
        let chunks = chars.chunk_by(|&a, &b| is_word(a) && is_word(b));
        tokens.extend(chunks.filter(|it| !it[0].is_whitespace()).map(String::from_iter));
    }
    tokens
}

fn module_of(file: &Path, source: &Path) -> Vec<String> {
    let path = file.strip_prefix(source).unwrap().with_extension("");
    let names = path.iter().map(|name| name.to_string_lossy().into_owned());
    if path == Path::new("lib") { Vec::new() } else { names.collect() }
}

fn rust_files(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(rust_files(&path));
        } else if path.extension().is_some_and(|it| it == "rs") {
            files.push(path);
        }
    }
    files.sort();
    files
}
