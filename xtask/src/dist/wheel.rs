//! A Python wheel that holds the binary as a script, which installers put in `PATH`.
//!
//! It is written here, and not by maturin, so that it holds the very binary of the archive.

use std::{
    env::consts::{ARCH, EXE_SUFFIX, OS},
    fs::{self, File},
    io::Write,
    path::{Path, PathBuf},
};

use anyhow::{Result, bail};
use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use sha2::{Digest, Sha256};
use zip::{ZipWriter, write::SimpleFileOptions};

use super::{VERSION, build, notices, output_folder};

pub fn pack(pleach: &Path, notices: &str) -> Result<PathBuf> {
    let platforms = platform_tags(pleach)?;
    let tags: String = platforms.iter().map(|it| format!("Tag: py3-none-{it}\n")).collect();
    let (root, info) = (crate::project_root(), format!("pleach-{VERSION}.dist-info"));
    let format = format!("Wheel-Version: 1.0\nGenerator: xtask\nRoot-Is-Purelib: false\n{tags}");
    let binary = format!("pleach-{VERSION}.data/scripts/pleach{EXE_SUFFIX}");
    let files = [
        ("pleach/__init__.py".to_owned(), Vec::new()),
        ("pleach/__main__.py".to_owned(), include_bytes!("__main__.py").into()),
        (binary.clone(), fs::read(pleach)?),
        (format!("{info}/licenses/LICENSE"), fs::read(root.join("LICENSE"))?),
        (format!("{info}/licenses/{}", notices::FILE), notices.into()),
        (format!("{info}/METADATA"), metadata(&fs::read_to_string(root.join("README.md"))?).into()),
        (format!("{info}/WHEEL"), format.into()),
    ];

    let mut record = String::new();
    for (name, bytes) in &files {
        let hash = BASE64_URL_SAFE_NO_PAD.encode(Sha256::digest(bytes));
        record += &format!("{name},sha256={hash},{}\n", bytes.len());
    }
    record += &format!("{info}/RECORD,,\n");

    let name = format!("pleach-{VERSION}-py3-none-{}.whl", platforms.join("."));
    let wheel = output_folder().join(name);
    let mut zip = ZipWriter::new(File::create(&wheel)?);
    for (name, bytes) in files.into_iter().chain([(format!("{info}/RECORD"), record.into())]) {
        let mode = if name == binary { 0o755 } else { 0o644 };
        zip.start_file(name, SimpleFileOptions::default().unix_permissions(mode))?;
        zip.write_all(&bytes)?;
    }
    zip.finish()?;
    Ok(wheel)
}

fn metadata(readme: &str) -> String {
    format!(
        "Metadata-Version: 2.4\n\
         Name: pleach\n\
         Version: {VERSION}\n\
         Summary: A type checker and language server for XPath.\n\
         License-Expression: {}\n\
         License-File: LICENSE\n\
         License-File: {}\n\
         Requires-Python: >=3.8\n\
         Description-Content-Type: text/markdown\n\
         \n\
         {readme}",
        env!("CARGO_PKG_LICENSE"),
        notices::FILE,
    )
}

/// Where the binary runs. On Linux that is read off it, since `--pleach` may give any build.
fn platform_tags(pleach: &Path) -> Result<Vec<String>> {
    let arm_or = |other| if ARCH == "aarch64" { "arm64" } else { other };
    Ok(match OS {
        "linux" => match build::needed_glibc(pleach)? {
            // The pip of old distributions knows only the first of these two names.
            Some(..=17) => vec![format!("manylinux2014_{ARCH}"), format!("manylinux_2_17_{ARCH}")],
            Some(minor) => vec![format!("manylinux_2_{minor}_{ARCH}")],
            None => vec![format!("linux_{ARCH}")],
        },
        "macos" => {
            vec![format!("macosx_{}_{}", build::OLDEST_MACOS.replace('.', "_"), arm_or(ARCH))]
        }
        "windows" => vec![format!("win_{}", arm_or("amd64"))],
        other => bail!("wheels have no tag for {other}"),
    })
}
