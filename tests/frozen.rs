//! What earlier releases accepted and printed. A release may add a folder to `frozen/`, but a
//! change to one that is there is a break of compatibility.
//!
//! In each folder, `runs.jsonl` has command lines with their exit codes and their output. Objects
//! may gain keys, and wording is not held fixed. `names.json` lists the flags and the codes.

use std::fs;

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
