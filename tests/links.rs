//! The links in the README and the manual lead to files and headings that exist.

use std::{fs, path::Path};

use crate::support::repository;

#[test]
fn the_links_in_the_manual_lead_somewhere() {
    let root = repository();
    let manual = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let (mut count, mut broken) = (0, Vec::new());
    for page in manual.chain([root.join("README.md")]).filter(|it| it.is_file()) {
        for target in prose(&page).iter().flat_map(|line| link_targets(line)) {
            count += 1;
            if !target.contains("://") && !exists(&page, &target) {
                broken.push(format!("{}: {target}", page.display()));
            }
        }
    }
    assert!(count > 0, "no links were found");
    assert!(broken.is_empty(), "{}", broken.join("\n"));
}

fn exists(page: &Path, target: &str) -> bool {
    let (name, fragment) = target.split_once('#').unwrap_or((target, ""));
    let file = if name.is_empty() { page.to_owned() } else { page.with_file_name(name) };
    let is_named = |line: &String| line.starts_with('#') && anchor(line) == fragment;
    file.exists() && (fragment.is_empty() || prose(&file).iter().any(is_named))
}

/// The lines outside code blocks.
fn prose(page: &Path) -> Vec<String> {
    let (mut lines, mut is_code) = (Vec::new(), false);
    for line in fs::read_to_string(page).unwrap().lines() {
        if line.trim_start().starts_with("```") {
            is_code = !is_code;
        } else if !is_code {
            lines.push(line.to_owned());
        }
    }
    lines
}

fn link_targets(line: &str) -> Vec<String> {
    let outside_code: String = line.split('`').step_by(2).collect();
    let links = outside_code.split("](").skip(1);
    links.filter_map(|rest| Some(rest.split_once(')')?.0.to_owned())).collect()
}

/// The name that GitHub gives a heading.
fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    words.chars().filter(|&c| c.is_alphanumeric() || matches!(c, '-' | '_')).collect()
}
