//! What earlier releases accepted and printed. A release may add a folder to `frozen/`, but a
//! change to one that is there is a break of compatibility.
//!
//! In each folder, `runs.jsonl` has command lines with their exit codes and their output. Objects
//! may gain keys, and wording is not held fixed. `names.json` lists the flags and the codes. A run
//! with `gives` holds only that one diagnostic fixed, by its code.
//!
//! Each flag, code and key of `pleach.toml` must be in some folder, so a new one needs a new case.

use std::{collections::BTreeSet, fs};

use serde_json::Value;

use crate::support::{Project, repository};

fn releases() -> Vec<Project> {
    let folders = fs::read_dir(repository().join("tests/frozen")).unwrap();
    let names =
        folders.map(|folder| format!("tests/frozen/{}", folder.unwrap().file_name().display()));
    let projects: Vec<Project> = names.map(|name| Project::new().copy(&name, "")).collect();
    assert!(!projects.is_empty());
    projects
}

#[test]
fn old_files_and_command_lines_give_what_they_gave() {
    for project in releases() {
        for line in project.read("runs.jsonl").lines() {
            let run: Value = serde_json::from_str(line).unwrap();
            let output = project.run(run["run"].as_str().unwrap());
            assert_eq!(run["exit"], output.code, "{line}\n{output:?}");
            if let Some(text) = run["text"].as_str() {
                assert_eq!(output.stdout, text, "{line}");
            }
            if let Some(code) = run["gives"].as_str() {
                let is_given = output.stdout.contains(&format!("\"code\":\"{code}\""))
                    || output.stderr.contains(&format!("[{code}]"));
                assert!(is_given, "{line}\n{output:?}");
            }
            if run["json"].is_array() {
                assert!(is_kept(&run["json"], &output.json().into()), "{line}\n{}", output.stdout);
            }
        }
    }
}

#[test]
fn no_flag_or_code_has_gone() {
    for project in releases() {
        let names: Value = serde_json::from_str(&project.read("names.json")).unwrap();
        for (command, flags) in names["flags"].as_object().unwrap() {
            let help = project.run(&format!("{command} --help")).stdout;
            let words: Vec<&str> = help.split([' ', ',', '\n']).collect();
            for flag in flags.as_str().unwrap().split(' ') {
                assert!(words.contains(&flag), "`{command}` has lost `{flag}`");
            }
        }
        for code in names["codes"].as_str().unwrap().split(' ') {
            assert!(pleach_hir::Code::from_name(code).is_some(), "`{code}` has gone");
        }
    }
}

#[test]
fn every_flag_is_frozen() {
    let mut frozen = BTreeSet::new();
    for project in releases() {
        let names: Value = serde_json::from_str(&project.read("names.json")).unwrap();
        for (command, flags) in names["flags"].as_object().unwrap() {
            frozen.extend(flags.as_str().unwrap().split(' ').map(|it| format!("{command} {it}")));
        }
    }
    let (project, mut commands, mut all) = (Project::new(), vec![String::new()], BTreeSet::new());
    while let Some(command) = commands.pop() {
        let help = project.run(&format!("{command} -h")).stdout;
        let listed = help.lines().skip_while(|it| *it != "Commands:").skip(1);
        for name in listed.map_while(|it| it.split_whitespace().next()).filter(|it| *it != "help") {
            commands.push(format!("{command} {name}").trim().to_owned());
        }
        for line in help.lines() {
            let words = line.split([' ', ',']).filter(|it| !it.is_empty());
            let flags = words.take_while(|it| it.starts_with('-') && *it != "-");
            all.extend(flags.map(|it| format!("{command} {it}")));
        }
    }
    assert!(all.contains("schema show --root"));
    assert_eq!(Vec::from_iter(all.difference(&frozen)), Vec::<&String>::new());
}

#[test]
fn every_code_is_given_by_a_frozen_run() {
    let runs: String = releases().iter().map(|it| it.read("runs.jsonl")).collect();
    for code in pleach_hir::Code::ALL.iter().map(|it| it.name()) {
        let is_under = |key| runs.contains(&format!("\"{key}\":\"{code}\""));
        assert!(is_under("code") || is_under("gives"), "no frozen run gives `{code}`");
    }
}

#[test]
fn every_key_of_the_configuration_is_frozen() {
    let mut frozen = BTreeSet::new();
    for project in releases() {
        let mut table = String::new();
        for line in project.read("pleach.toml").lines() {
            if line.starts_with('[') {
                frozen.insert(line.trim_matches(['[', ']']).to_owned());
                table = format!("{}.", line.trim_matches(['[', ']']));
            } else if let Some(key) = line.split([' ', '.']).next() {
                frozen.insert(format!("{table}{key}"));
            }
        }
    }
    let schema = fs::read(repository().join("editors/vscode/pleach.schema.json")).unwrap();
    let schema: Value = serde_json::from_slice(&schema).unwrap();
    for (name, value) in schema["properties"].as_object().unwrap() {
        let inner = value["items"]["properties"].as_object().into_iter().flat_map(|it| it.keys());
        for key in inner.map(|key| format!("{name}.{key}")).chain([name.clone()]) {
            assert!(frozen.contains(&key), "no frozen `pleach.toml` has `{key}`");
        }
    }
}

/// `"*"` stands for any string.
fn is_kept(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| is_kept(old, new)))
        }
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(old, new)| is_kept(old, new))
        }
        _ => old == new || (old == "*" && new.is_string()),
    }
}
