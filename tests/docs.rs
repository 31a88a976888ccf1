//! The examples in the README and the manual.
//!
//! Each page gets a folder of its own with a copy of `examples/`, and its blocks run in order:
//!
//! - A block with `file=NAME` in its info string is written to that file.
//! - In a `console` block, each `$` line is run, and must print the lines below it. A line `...`
//!   stands for any lines.
//! - Any other `pleach` block must have no errors, unless it is marked `fragment`.
//!
//! With `UPDATE_EXPECT=1`, the output that differs is written into the pages.

use std::{env, fs, ops::Range, path::Path, thread};

use crate::support::{Output, Project, repository};

#[test]
fn the_examples_in_the_manual_do_what_they_show() {
    let root = repository();
    let manual = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = manual.chain([root.join("README.md")]);
    let pages: Vec<_> =
        pages.filter(|it| it.is_file() && it.extension() == Some("md".as_ref())).collect();
    let faults: Vec<String> = thread::scope(|scope| {
        let runs: Vec<_> = pages.iter().map(|page| scope.spawn(|| run_page(page))).collect();
        runs.into_iter().flat_map(|run| run.join().unwrap()).collect()
    });
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn every_diagnostic_is_shown_in_the_manual() {
    let page = fs::read_to_string(repository().join("docs/diagnostics.md")).unwrap();
    for code in pleach_hir::Code::ALL.iter().map(|code| code.name()) {
        assert!(page.contains(&format!("\n### `{code}`\n")), "`{code}` has no section");
    }
}

struct Block<'a> {
    info: Vec<&'a str>,
    /// The lines between the fences.
    lines: Range<usize>,
    indent: usize,
}

fn run_page(page: &Path) -> Vec<String> {
    let text = fs::read_to_string(page).unwrap();
    let lines: Vec<&str> = text.lines().collect();
    let mut shell =
        Shell { project: Project::new().copy("examples", "examples"), folder: String::new() };
    let (mut faults, mut updates) = (Vec::new(), Vec::new());
    let place = |line: usize| format!("{}:{}", page.file_name().unwrap().display(), line + 1);

    for Block { info, lines: range, indent } in blocks(&lines) {
        let line = |index: usize| lines[index].get(indent..).unwrap_or("");
        let body: String = range.clone().map(|index| format!("{}\n", line(index))).collect();
        if let Some(name) = info.iter().find_map(|word| word.strip_prefix("file=")) {
            shell.project.write(&format!("{}{name}", shell.folder), body);
        } else if info == ["pleach"] {
            shell.project.write(&format!("{}block.pleach", shell.folder), body);
            let output = shell.pleach("check block.pleach");
            faults.extend(
                (output.code != 0).then(|| format!("{}:\n{}", place(range.start), output.stdout)),
            );
            fs::remove_file(shell.project.path(&format!("{}block.pleach", shell.folder))).unwrap();
        } else if info == ["console"] {
            let starts: Vec<usize> =
                range.clone().filter(|&index| line(index).starts_with("$ ")).collect();
            for (&start, &end) in starts.iter().zip(starts.iter().skip(1).chain([&range.end])) {
                let actual = shell.run(&line(start)[2..]);
                let expected: Vec<&str> = (start + 1..end).map(line).collect();
                if !fits(&trimmed(expected), &trimmed(actual.lines().collect())) {
                    faults.push(format!("{}: `{}` printed:\n{actual}", place(start), line(start)));
                    let indented = |it: &&str| format!("{:indent$}{it}", "").trim_end().to_owned();
                    updates.push((
                        start + 1..end,
                        trimmed(actual.lines().collect()).iter().map(indented).collect::<Vec<_>>(),
                    ));
                }
            }
        }
    }

    if env::var_os("UPDATE_EXPECT").is_some() && updates.len() == faults.len() {
        let mut updated: Vec<String> = lines.iter().map(|line| (*line).to_owned()).collect();
        for (range, output) in updates.into_iter().rev() {
            updated.splice(range, output);
        }
        fs::write(page, updated.join("\n") + "\n").unwrap();
        return Vec::new();
    }
    faults
}

fn blocks<'a>(lines: &[&'a str]) -> Vec<Block<'a>> {
    let (mut blocks, mut next) = (Vec::new(), 0);
    while let Some(open) = (next..lines.len()).find(|&it| lines[it].trim_start().starts_with("```"))
    {
        let marked = lines[open].trim_start();
        let info = marked.trim_start_matches('`');
        let fence = &marked[..marked.len() - info.len()];
        let close = (open + 1..lines.len())
            .find(|&it| lines[it].trim() == fence)
            .expect("a block is left open");
        let indent = lines[open].len() - marked.len();
        blocks.push(Block {
            info: info.split_whitespace().collect(),
            lines: open + 1..close,
            indent,
        });
        next = close + 1;
    }
    blocks
}

/// Blank lines at the end, and spaces at the ends of lines, cannot be seen on a page.
fn trimmed(lines: Vec<&str>) -> Vec<&str> {
    let end = lines.iter().rposition(|line| !line.trim().is_empty()).map_or(0, |last| last + 1);
    lines[..end].iter().map(|line| line.trim_end()).collect()
}

fn fits(expected: &[&str], actual: &[&str]) -> bool {
    match expected {
        [] => actual.is_empty(),
        ["...", rest @ ..] => (0..=actual.len()).any(|skipped| fits(rest, &actual[skipped..])),
        [first, rest @ ..] => actual.first() == Some(first) && fits(rest, &actual[1..]),
    }
}

struct Shell {
    project: Project,
    /// The current folder within the project: empty, or with a `/` at its end.
    folder: String,
}

impl Shell {
    /// What the line prints on a terminal.
    fn run(&mut self, line: &str) -> String {
        let (program, arguments) = line.split_once(' ').unwrap_or((line, ""));
        let output = match program {
            "cd" => {
                self.folder += &format!("{arguments}/");
                return String::new();
            }
            "cat" => return self.project.read(&format!("{}{arguments}", self.folder)),
            "pleach" => self.pleach(arguments),
            "cargo" => {
                self.pleach(arguments.split_once(" -- ").expect("only `cargo run` can be run").1)
            }
            _ => panic!("`{line}` cannot be run: put it in an `sh` block"),
        };
        output.stdout
    }

    /// Standard output and standard error both go to `stdout`, in the order of their writing.
    fn pleach(&self, arguments: &str) -> Output {
        let terminal = tempfile::NamedTempFile::new().unwrap();
        let mut command = self.project.command(arguments);
        command.current_dir(self.project.path(&self.folder)).stdin(std::process::Stdio::null());
        command
            .stdout(terminal.as_file().try_clone().unwrap())
            .stderr(terminal.as_file().try_clone().unwrap());
        let code = command.status().unwrap().code().unwrap();
        Output { code, stdout: fs::read_to_string(terminal.path()).unwrap(), stderr: String::new() }
    }
}
