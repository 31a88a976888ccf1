//! The two forms must answer alike.

use std::{fs, path::Path};

use crate::{MemorySystem, OsSystem, System, Walk};

const FILES: &[&str] = &["a/b.xml", "a/c/d.xml", "a-z.xml", "a/.hidden/e.xml", "a/.f", "g/h/i/j"];

#[test]
fn memory_answers_as_the_disk_does() {
    let folder = tempfile::tempdir().unwrap();
    let root = OsSystem.canonicalize(folder.path()).unwrap();
    let memory = MemorySystem::default();
    for name in FILES {
        let path = root.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        for system in [&OsSystem as &dyn System, &memory] {
            system.write(&path, b"old").unwrap();
            system.write(&path, name.as_bytes()).unwrap();
        }
    }
    let others = ["", "a", "a/c", "a/c/../b.xml", "./g/h", "a/b", "a-", "missing/x"];
    for name in FILES.iter().chain(&others) {
        let answers = |system: &dyn System| {
            let path = &root.join(name);
            let walks = [Some(1), Some(2), None].map(|depth| {
                system.walk(path, Walk::to_depth(depth)).flatten().collect::<Vec<_>>()
            });
            let kind = system.metadata(path).map(|it| it.kind);
            let read = system.read(Some(path)).ok();
            (kind, read, system.canonicalize(path), system.normalize(path), walks)
        };
        assert_eq!(answers(&memory), answers(&OsSystem), "{name}");
    }
    assert!(memory.is_folder(Path::new(".")));
    memory.remove(&root.join("g/h/i/j"));
    assert!(!memory.exists(&root.join("g")));
}

#[test]
fn a_map_keeps_the_order_with_and_without_threads() {
    let numbers: Vec<u32> = (0..1000).collect();
    let doubled: Vec<u32> = numbers.iter().map(|it| 2 * it).collect();
    for system in [&OsSystem as &dyn System, &MemorySystem::default()] {
        assert_eq!(system.map(&numbers, || 2, |factor, it| factor * it), doubled);
    }
}
