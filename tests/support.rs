//! Runs the real binary in a folder of its own.

use std::{
    env, fs,
    io::Write,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    thread,
};

use expect_test::Expect;
use pleach_system::{OsSystem, System};
use serde_json::Value;
use tempfile::TempDir;

/// A temporary folder, which is the current one of the commands run in it.
pub struct Project {
    folder: TempDir,
}

#[derive(Debug)]
pub struct Output {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

/// The root of the checkout.
pub fn repository() -> PathBuf {
    OsSystem.normalize(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."))
}

/// The binary under test: this build's, unless `PLEACH_UNDER_TEST` names another.
pub fn pleach() -> String {
    env::var("PLEACH_UNDER_TEST").unwrap_or_else(|_| env!("CARGO_BIN_EXE_pleach").to_owned())
}

impl Project {
    pub fn new() -> Project {
        Project { folder: tempfile::Builder::new().prefix("pleach").tempdir().unwrap() }
    }

    /// A copy of `examples/NAME`.
    pub fn example(name: &str) -> Project {
        Project::new().copy(&format!("examples/{name}"), "")
    }

    pub fn file(self, name: &str, contents: impl AsRef<[u8]>) -> Project {
        self.write(name, contents);
        self
    }

    /// Copies a folder of the checkout to the folder `to`.
    pub fn copy(self, from: &str, to: &str) -> Project {
        copy_folder(&repository().join(from), &self.path(to));
        self
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    /// `arguments` are split and unquoted as a shell would.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(pleach());
        command.args(words(arguments)).current_dir(self.folder.path());
        // Nothing of the machine may show through: neither its catalogs nor a wish for colour.
        command.env("XML_CATALOG_FILES", "").env("NO_COLOR", "1").env_remove("CLICOLOR_FORCE");
        command
    }

    pub fn run(&self, arguments: &str) -> Output {
        self.run_with_input(arguments, "")
    }

    pub fn run_with_input(&self, arguments: &str, input: impl AsRef<[u8]>) -> Output {
        Output::of(self.command(arguments), input.as_ref())
    }
}

impl Output {
    pub fn of(mut command: Command, input: &[u8]) -> Output {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let mut stdin = child.stdin.take().unwrap();
        let output = thread::scope(|scope| {
            // The command need not read all of its input.
            scope.spawn(move || stdin.write_all(input).ok());
            child.wait_with_output().unwrap()
        });
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let (stdout, stderr) = (text(&output.stdout), text(&output.stderr));
        assert!(!stderr.contains("panicked at"), "{command:?} panicked:\n{stderr}");
        let code = output.status.code().unwrap_or_else(|| panic!("{command:?} died:\n{stderr}"));
        Output { code, stdout, stderr }
    }

    /// The objects on standard output, one per line.
    pub fn json(&self) -> Vec<Value> {
        let parse = |line| serde_json::from_str(line).unwrap_or_else(|_| panic!("{self:?}"));
        self.stdout.lines().map(parse).collect()
    }

    /// Compares standard output, then standard error and the exit code unless they are empty or 0.
    #[track_caller]
    pub fn check(&self, expect: Expect) {
        let mut text = self.stdout.clone();
        if !self.stderr.is_empty() {
            text += &format!("--- stderr\n{}", self.stderr);
        }
        if self.code != 0 {
            text += &format!("--- exit {}\n", self.code);
        }
        expect.assert_eq(&text);
    }
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap() {
        let path = entry.unwrap().path();
        let target = to.join(path.file_name().unwrap());
        if path.is_dir() {
            copy_folder(&path, &target);
        } else {
            fs::copy(&path, &target).unwrap();
        }
    }
}

fn words(line: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<String>, None);
    for c in line.chars() {
        match (quote, c) {
            (Some(open), _) if c == open => quote = None,
            (None, '"' | '\'') => {
                quote = Some(c);
                word.get_or_insert_default();
            }
            (None, ' ' | '\n') => words.extend(word.take()),
            _ => word.get_or_insert_default().push(c),
        }
    }
    assert_eq!(quote, None, "a quote is left open in `{line}`");
    words.extend(word);
    words
}
