//! Each way to install, tried outside the checkout.

use std::{
    ffi::OsStr,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, ensure};
use serde_json::json;

use super::{archive, python::Environment};
use crate::shell::{self, copy};

const TOOLS: &[&str] = &["uv==0.13.15", "pre-commit==4.7.0"];

pub fn of_archive(archive: &Path) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let unpacked = archive::unpack(archive, folder.path())?;
    let manual = fs::read_to_string(unpacked.join("share/man/man1/pleach.1"))?;
    ensure!(manual.contains(".TH"), "the manual page is not one");
    main_job(folder.path(), || {
        let mut command = Command::new(unpacked.join("bin").join("pleach"));
        command.env_clear();
        command
    })?;
    println!("the archive works outside the checkout");
    Ok(())
}

pub fn of_wheel(wheel: &Path) -> Result<()> {
    let (folder, tools) = (tempfile::tempdir()?, Environment::of_tools(TOOLS)?);
    let fresh = Environment::new(&folder.path().join("venv"))?;
    fresh.install(&[OsStr::new("--no-index"), wheel.as_os_str()])?;
    main_job(folder.path(), || Command::new(fresh.program("pleach")))?;
    main_job(folder.path(), || {
        let mut command = Command::new(fresh.program("python"));
        command.args(["-m", "pleach"]);
        command
    })?;
    main_job(folder.path(), || {
        let mut command = Command::new(tools.program("uvx"));
        command.args(["--offline", "--from"]).arg(wheel).arg("pleach");
        command.env("UV_CACHE_DIR", folder.path().join("uv"));
        command.env("UV_PYTHON", fresh.program("python"));
        command
    })?;
    println!("the wheel works with pip, `python -m` and uvx");
    Ok(())
}

/// Runs the hooks with a `pleach` that is installed, and with one that pre-commit installs.
pub fn of_hooks(wheel: &Path) -> Result<()> {
    let (folder, tools) = (tempfile::tempdir()?, Environment::of_tools(TOOLS)?);
    let hooks = folder.path().join("hooks");
    for file in [".pre-commit-hooks.yaml", "pyproject.toml"] {
        copy(&crate::project_root().join(file), &hooks.join(file))?;
    }
    let (revision, work) = (commit_all(&hooks)?, fixture(folder.path())?);
    commit_all(&work)?;
    let installed = Environment::new(&folder.path().join("venv"))?;
    installed.install(&[OsStr::new("--no-index"), wheel.as_os_str()])?;

    let from_wheel =
        |id| json!({ "id": id, "language": "python", "additional_dependencies": [wheel] });
    let ways = [
        (["pleach-check", "pleach-fmt"].map(|id| json!({ "id": id })), &installed),
        (["pleach-check", "pleach-fmt"].map(from_wheel), &tools),
    ];
    for (entries, environment) in ways {
        // JSON is YAML.
        let config = json!({ "repos": [{ "repo": hooks, "rev": revision, "hooks": entries }] });
        shell::write(&work.join(".pre-commit-config.yaml"), &config.to_string())?;
        shell::write(&work.join("contacts.pleach"), "query  one=1\n")?;
        let mut command = Command::new(tools.program("pre-commit"));
        command.args(["run", "--all-files"]).current_dir(&work);
        command.env("PRE_COMMIT_HOME", folder.path().join("cache"));
        expect(command.env("PATH", environment.search_path()?), 1, "never-matches")?;
        let formatted = fs::read_to_string(work.join("contacts.pleach"))?;
        ensure!(formatted == "query one = 1\n", "the hook `pleach-fmt` left `{formatted}`");
    }
    println!("the pre-commit hooks work with an installed binary, and with the wheel");
    Ok(())
}

/// Shows a type, and catches a mistake.
fn main_job(folder: &Path, pleach: impl Fn() -> Command) -> Result<()> {
    let work = fixture(folder)?;
    let question = ["type", "--schema", "contacts.dtd", "//person/name/*[1]"];
    expect(pleach().args(question).current_dir(&work), 0, "first")?;
    expect(pleach().args(["check", "--strict"]).current_dir(&work), 1, "never-matches")
}

fn fixture(folder: &Path) -> Result<PathBuf> {
    let work = folder.join("work");
    copy(&crate::project_root().join("editors/fixture"), &work)?;
    Ok(work)
}

fn expect(command: &mut Command, code: i32, wanted: &str) -> Result<()> {
    let output = command.output();
    let name = format!("{:?} {:?}", command.get_program(), Vec::from_iter(command.get_args()));
    let output = output.with_context(|| format!("{name} did not start"))?;
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    ensure!(
        output.status.code() == Some(code) && printed.contains(wanted),
        "{name} should say `{wanted}` and exit with {code}, but gave {}:\n{printed}",
        output.status
    );
    Ok(())
}

/// Makes a repository of the folder, and returns its one commit.
fn commit_all(folder: &Path) -> Result<String> {
    let git = |arguments: &str| {
        let settings = "-c user.name=trial -c user.email=trial@invalid -c commit.gpgSign=false";
        let words = settings.split(' ').chain(arguments.split(' '));
        shell::run(Command::new("git").args(words).current_dir(folder))
    };
    git("init")?;
    git("add --all")?;
    git("commit --message=trial")?;
    Ok(git("rev-parse HEAD")?.trim().to_owned())
}
