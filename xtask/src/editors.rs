//! `cargo xtask test-editors`: real editors, with the files of `editors/`, against the real server.
//!
//! Each opens a copy of `editors/fixture`, and must show a diagnostic and a hover, and jump into
//! the schema. Neovim and VS Code also jump to a named template in another file.

pub mod grammar;
mod helix;
mod install;

use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
    time::Instant,
};

use anyhow::{Context, Result};
use clap::ValueEnum;
use tempfile::TempDir;

use crate::{dist, shell};

#[derive(clap::Args)]
pub struct Args {
    /// The editors to drive; all by default
    editors: Vec<Editor>,
    /// Test this binary instead of a release build
    #[arg(long, value_name = "FILE")]
    pleach: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Editor {
    Neovim,
    Emacs,
    Helix,
    Vscode,
}

/// A new user's machine: an empty home, a project, and `pleach` on the path.
struct Desk {
    home: TempDir,
    pleach: PathBuf,
    screenshots: PathBuf,
}

pub fn run(args: Args) -> Result<()> {
    let pleach = crate::binary(args.pleach)?;
    let editors = if args.editors.is_empty() { Editor::value_variants() } else { &args.editors };
    for editor in editors {
        let (desk, start) = (Desk::new(&pleach)?, Instant::now());
        match editor {
            Editor::Neovim => neovim(&desk),
            Editor::Emacs => emacs(&desk),
            Editor::Helix => helix::drive(&desk),
            Editor::Vscode => vscode(&desk),
        }
        .with_context(|| format!("{editor:?} failed"))?;
        println!("{editor:?} passed in {:.0?}", start.elapsed());
    }
    Ok(())
}

fn neovim(desk: &Desk) -> Result<String> {
    // As a package, which is how users install it.
    let plugin = desk.home.path().join(".config/nvim/pack/pleach/start/pleach");
    shell::copy(&shipped("neovim"), &plugin)?;
    let mut neovim = desk.command(install::neovim()?);
    shell::run(neovim.args(["--headless", "-n", "-S"]).arg(plugin.join("test/drive.lua")))
}

fn emacs(desk: &Desk) -> Result<String> {
    install::debian_packages(&["emacs-nox", "elpa-eglot"])?;
    let mut emacs = desk.command("emacs");
    emacs.args(["--batch", "--directory"]).arg(shipped("emacs"));
    shell::run(emacs.arg("--load").arg(shipped("emacs/drive.el")))
}

fn vscode(desk: &Desk) -> Result<String> {
    install::debian_packages(&["chromium", "fonts-dejavu-core"])?;
    let code_server = install::code_server()?;
    let vsix = dist::extension(&desk.pleach)?;
    dist::npm("test-grammar")?;
    let driver = dist::npm("build-driver")?.join("out/drive.js");
    // The extension must find the server that it bundles.
    fs::remove_file(desk.home.path().join("bin/pleach"))?;
    shell::run(desk.command("node").args([&driver, &code_server, &vsix, &desk.screenshots]))
}

fn shipped(path: &str) -> PathBuf {
    crate::project_root().join("editors").join(path)
}

impl Desk {
    fn new(pleach: &Path) -> Result<Desk> {
        let home = tempfile::tempdir()?;
        shell::copy(&shipped("fixture"), &home.path().join("contacts"))?;
        shell::copy(pleach, &home.path().join("bin/pleach"))?;
        let screenshots = crate::project_root().join("target/screenshots");
        fs::create_dir_all(&screenshots)?;
        Ok(Desk { home, pleach: pleach.to_owned(), screenshots })
    }

    /// A command in the project's folder, which sees none of the developer's own settings.
    fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let home = self.home.path();
        let mut path = home.join("bin").into_os_string();
        path.push(":");
        path.push(env::var_os("PATH").unwrap_or_default());
        let mut command = Command::new(program);
        command.current_dir(home.join("contacts")).env_clear();
        command.env("HOME", home).env("TMPDIR", home).env("PATH", path).env("LANG", "C.UTF-8");
        command
    }
}
