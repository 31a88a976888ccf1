//! The archive: a `.zip` for Windows, and else a `.tar.gz`.

use std::{
    env::consts::{ARCH, EXE_SUFFIX, OS},
    fs::{self, File},
    io,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::Result;
use pleach_system::{EntryKind, OsSystem, System, Walk, slashed};
use zip::{ZipArchive, ZipWriter, write::SimpleFileOptions};

use super::{VERSION, notices, output_folder};
use crate::shell::{self, copy, fresh_folder};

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
    "editors/tree-sitter/grammar.js",
    "editors/tree-sitter/src/scanner.c",
    "editors/tree-sitter/tree-sitter.json",
];

/// The arguments that make the binary print a file, and the place of that.
const GENERATED: &[(&str, &str)] = &[
    ("man", "share/man/man1/pleach.1"),
    ("completions bash", "share/bash-completion/completions/pleach"),
    ("completions fish", "share/fish/vendor_completions.d/pleach.fish"),
    ("completions zsh", "share/zsh/site-functions/_pleach"),
    ("completions powershell", "share/powershell/pleach.ps1"),
];

pub fn pack(pleach: &Path, notices: &str) -> Result<PathBuf> {
    let name = name();
    let stage = fresh_folder(output_folder().join(&name))?;
    copy(pleach, &stage.join(format!("bin/pleach{EXE_SUFFIX}")))?;
    for path in SHIPPED {
        copy(&crate::project_root().join(path), &stage.join(path))?;
    }
    fs::remove_dir_all(stage.join("editors/neovim/test"))?;
    shell::write(&stage.join(notices::FILE), notices)?;
    for (arguments, path) in GENERATED {
        let text = shell::run(Command::new(pleach).args(arguments.split(' ')))?;
        shell::write(&stage.join(path), &text)?;
    }

    let extension = if cfg!(windows) { "zip" } else { "tar.gz" };
    let archive = output_folder().join(format!("{name}.{extension}"));
    if cfg!(windows) {
        zip(&stage, &archive)?;
    } else {
        let mut tar = Command::new("tar");
        shell::run(tar.arg("-czf").arg(&archive).arg(&name).current_dir(output_folder()))?;
    }
    Ok(archive)
}

/// Returns the one folder that the archive holds.
pub fn unpack(archive: &Path, folder: &Path) -> Result<PathBuf> {
    if cfg!(windows) {
        ZipArchive::new(File::open(archive)?)?.extract(folder)?;
    } else {
        shell::run(Command::new("tar").arg("-xzf").arg(archive).current_dir(folder))?;
    }
    Ok(folder.join(name()))
}

fn zip(folder: &Path, archive: &Path) -> Result<()> {
    let mut zip = ZipWriter::new(File::create(archive)?);
    for entry in OsSystem.walk(folder, Walk::to_depth(None)) {
        let entry = entry?;
        if entry.kind == EntryKind::File {
            let name = slashed(entry.path.strip_prefix(output_folder())?);
            zip.start_file(name, SimpleFileOptions::default())?;
            io::copy(&mut File::open(&entry.path)?, &mut zip)?;
        }
    }
    zip.finish()?;
    Ok(())
}

fn name() -> String {
    format!("pleach-{VERSION}-{ARCH}-{OS}")
}
