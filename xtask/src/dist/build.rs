//! The binary that is released, which needs nothing but its system, even an old one.

use std::{
    env::consts::{ARCH, EXE_SUFFIX},
    fs,
    path::{Path, PathBuf},
};

use anyhow::{Result, ensure};

use super::python::Environment;
use crate::shell;

/// The minor version of glibc 2 in CentOS 7, which is the oldest that Rust runs on.
pub const OLDEST_GLIBC: u32 = 17;

/// Rust's own lower bound.
pub const OLDEST_MACOS: &str = if cfg!(target_arch = "aarch64") { "11.0" } else { "10.12" };

const USES_GLIBC: bool = cfg!(all(target_os = "linux", target_env = "gnu"));

pub fn release() -> Result<PathBuf> {
    let (mut cargo, mut folder) = (shell::cargo(), crate::project_root().join("target"));
    cargo.env("CARGO_TARGET_DIR", &folder).env("MACOSX_DEPLOYMENT_TARGET", OLDEST_MACOS);
    if USES_GLIBC {
        // A program needs the glibc that it was linked against, and Zig can link against any. A
        // static one would have musl's slow allocator, or else glibc's licence.
        let tools = Environment::of_tools(&["cargo-zigbuild==0.24.1", "ziglang==0.17.1"])?;
        let target = format!("{ARCH}-unknown-linux-gnu");
        cargo.env("PATH", tools.search_path()?);
        cargo.args(["zigbuild", "--target", &format!("{target}.2.{OLDEST_GLIBC}")]);
        folder.push(target);
    } else {
        cargo.arg("build");
    }
    shell::show(cargo.args(["--release", "--locked", "--package", "pleach"]))?;

    let pleach = folder.join("release").join(format!("pleach{EXE_SUFFIX}"));
    if let Some(needed) = needed_glibc(&pleach)? {
        ensure!(needed <= OLDEST_GLIBC, "the binary needs glibc 2.{needed}");
    }
    Ok(pleach)
}

/// The highest minor version of glibc 2 that a binary names, if it names any.
pub fn needed_glibc(binary: &Path) -> Result<Option<u32>> {
    Ok(highest_glibc(&fs::read(binary)?))
}

fn highest_glibc(bytes: &[u8]) -> Option<u32> {
    const PREFIX: &[u8] = b"GLIBC_2.";
    let minor = |at: usize| {
        let digits = bytes[at + PREFIX.len()..].split(|it| !it.is_ascii_digit()).next()?;
        str::from_utf8(digits).ok()?.parse().ok()
    };
    memchr::memmem::find_iter(bytes, PREFIX).filter_map(minor).max()
}

#[test]
fn versions_of_glibc_are_compared_as_numbers() {
    assert_eq!(highest_glibc(b"\0GLIBC_2.2.5\0GLIBC_2.17\0GLIBC_2.9\0GCC_4.2\0"), Some(17));
    assert_eq!(highest_glibc(b"GLIBC_2."), None);
}
