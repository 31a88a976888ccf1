//! `cargo xtask dist`: the release archive and the VS Code extension, in `target/dist`.

use std::{
    env::consts::{ARCH, EXE_SUFFIX, OS},
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, ensure};

use crate::shell::{self, copy, fresh_folder};

#[derive(clap::Args)]
pub struct Args {
    /// Leave out the VS Code extension, which needs Node.js
    #[arg(long)]
    archive_only: bool,
    /// Then unpack the archive outside the checkout, and check an example with it
    #[arg(long = "try")]
    try_out: bool,
    /// Pack this binary instead of a release build
    #[arg(long, value_name = "FILE")]
    pleach: Option<PathBuf>,
}

const VERSION: &str = env!("CARGO_PKG_VERSION");

/// What the archive takes from the checkout, in the same places.
const SHIPPED: &[&str] = &[
    "LICENSE",
    "README.md",
    "docs",
    "examples",
    "editors/emacs/pleach-mode.el",
    "editors/emacs/pleach-program.el",
    "editors/helix",
    "editors/neovim",
];

pub fn run(args: Args) -> Result<()> {
    let pleach = crate::binary(args.pleach)?;
    let archive = archive(&pleach)?;
    println!("{}", archive.display());
    if !args.archive_only {
        println!("{}", extension(&pleach)?.display());
    }
    if args.try_out {
        try_archive(&archive)?;
    }
    Ok(())
}

/// Packs the VS Code extension around this server.
pub fn extension(pleach: &Path) -> Result<PathBuf> {
    let source = npm("build")?;
    let stage = fresh_folder(output_folder().join("vscode"))?;
    let files = ["package.json", "README.md", "language-configuration.json", "snippets.json"];
    for file in files.into_iter().chain(["pleach.schema.json", "syntaxes", "out/extension.js"]) {
        copy(&source.join(file), &stage.join(file))?;
    }
    copy(&crate::project_root().join("LICENSE"), &stage.join("LICENSE"))?;
    copy(pleach, &stage.join(format!("server/pleach{EXE_SUFFIX}")))?;

    let target = vscode_target();
    let vsix = output_folder().join(format!("pleach-{VERSION}-{target}.vsix"));
    shell::run(
        Command::new(source.join("node_modules/.bin/vsce"))
            .args(["package", "--no-dependencies", "--allow-missing-repository"])
            .args(["--target", &target, "--out"])
            .arg(&vsix)
            .current_dir(&stage),
    )?;
    Ok(vsix)
}

/// Runs one of the extension's scripts, and returns the extension's folder.
pub fn npm(script: &str) -> Result<PathBuf> {
    let folder = crate::project_root().join("editors/vscode");
    if !folder.join("node_modules").exists() {
        shell::run(Command::new("npm").args(["ci", "--ignore-scripts"]).current_dir(&folder))?;
    }
    shell::run(Command::new("npm").args(["run", "--silent", script]).current_dir(&folder))?;
    Ok(folder)
}

fn archive(pleach: &Path) -> Result<PathBuf> {
    let name = archive_name();
    let stage = fresh_folder(output_folder().join(&name))?;
    copy(pleach, &stage.join(format!("bin/pleach{EXE_SUFFIX}")))?;
    for path in SHIPPED {
        copy(&crate::project_root().join(path), &stage.join(path))?;
    }
    fs::remove_dir_all(stage.join("editors/neovim/test"))?;

    let generated: [(&[&str], &str); 4] = [
        (&["man"], "share/man/man1/pleach.1"),
        (&["completions", "bash"], "share/bash-completion/completions/pleach"),
        (&["completions", "fish"], "share/fish/vendor_completions.d/pleach.fish"),
        (&["completions", "zsh"], "share/zsh/site-functions/_pleach"),
    ];
    for (arguments, path) in generated {
        shell::write(&stage.join(path), &shell::run(Command::new(pleach).args(arguments))?)?;
    }

    let archive = output_folder().join(format!("{name}.tar.gz"));
    shell::run(
        Command::new("tar").arg("-czf").arg(&archive).arg(&name).current_dir(output_folder()),
    )?;
    Ok(archive)
}

/// Does the main job with nothing but the archive: shows a type, and catches a mistake.
fn try_archive(archive: &Path) -> Result<()> {
    let folder = tempfile::tempdir()?;
    shell::run(Command::new("tar").arg("-xzf").arg(archive).current_dir(&folder))?;
    let unpacked = folder.path().join(archive_name());
    let manual = fs::read_to_string(unpacked.join("share/man/man1/pleach.1"))?;
    ensure!(manual.contains(".TH"), "the manual page is not one");

    let work = folder.path().join("work");
    copy(&crate::project_root().join("editors/fixture"), &work)?;
    let expect = |arguments: &[&str], wanted: &str| -> Result<()> {
        let mut command = Command::new(unpacked.join("bin/pleach"));
        let output = command.args(arguments).current_dir(&work).env_clear().output();
        let output = output.context("the unpacked binary did not start")?;
        let printed = String::from_utf8([output.stdout, output.stderr].concat())?;
        ensure!(printed.contains(wanted), "{command:?} did not say `{wanted}`:\n{printed}");
        Ok(())
    };
    expect(&["type", "--schema", "contacts.dtd", "//person/name/*[1]"], "first")?;
    expect(&["check", "contacts.pleach"], "never-matches")?;
    println!("the archive works outside the checkout");
    Ok(())
}

fn output_folder() -> PathBuf {
    crate::project_root().join("target/dist")
}

fn archive_name() -> String {
    format!("pleach-{VERSION}-{ARCH}-{OS}")
}

/// This platform, as VS Code names it.
fn vscode_target() -> String {
    let system = match OS {
        "macos" => "darwin",
        "windows" => "win32",
        other => other,
    };
    format!("{system}-{}", if ARCH == "aarch64" { "arm64" } else { "x64" })
}
