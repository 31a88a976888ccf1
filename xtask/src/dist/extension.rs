//! The VS Code extension.

use std::{
    env::consts::{ARCH, EXE_SUFFIX, OS},
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;

use super::{VERSION, notices, output_folder};
use crate::shell::{self, copy, fresh_folder};

/// Packs the VS Code extension around this server.
pub fn extension(pleach: &Path) -> Result<PathBuf> {
    let source = npm("build")?;
    let stage = fresh_folder(output_folder().join("vscode"))?;
    let files = ["package.json", "README.md", "language-configuration.json", "snippets.json"];
    for file in files.into_iter().chain(["pleach.schema.json", "syntaxes", "out/extension.js"]) {
        copy(&source.join(file), &stage.join(file))?;
    }
    copy(&crate::project_root().join("LICENSE"), &stage.join("LICENSE"))?;
    shell::write(&stage.join(notices::FILE), &notices::text()?)?;
    copy(pleach, &stage.join(format!("server/pleach{EXE_SUFFIX}")))?;

    let target = vscode_target();
    let vsix = output_folder().join(format!("pleach-{VERSION}-{target}.vsix"));
    shell::run(
        Command::new("node")
            .arg(source.join("node_modules/@vscode/vsce/vsce"))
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
        shell::run(shell::npm().args(["ci", "--ignore-scripts"]).current_dir(&folder))?;
    }
    shell::run(shell::npm().args(["run", "--silent", script]).current_dir(&folder))?;
    Ok(folder)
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
