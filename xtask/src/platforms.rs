//! `cargo xtask test-platforms`: debug builds for other platforms, tested on x86-64 Debian.

use std::{
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Result, ensure};

use crate::shell;

#[derive(clap::Args)]
pub struct Args {
    #[arg(required = true)]
    platforms: Vec<Platform>,
    /// For the test harness, such as parts of the names of the tests to run
    #[arg(last = true)]
    harness: Vec<String>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Platform {
    /// x86-64 Windows, under Wine
    Windows,
    /// 64-bit Arm Linux, under qemu
    Arm,
}

pub fn run(args: Args) -> Result<()> {
    for platform in args.platforms {
        let mut tests = match platform {
            Platform::Windows => windows()?,
            Platform::Arm => arm()?,
        };
        shell::show(tests.args(["--locked", "--no-fail-fast", "--"]).args(&args.harness))?;
    }
    Ok(())
}

/// The tests are Windows programs too, so they have its paths, and can hold files open in its way.
fn windows() -> Result<Command> {
    const GCC: &str = "x86_64-w64-mingw32-gcc";
    require(&[(GCC, "gcc-mingw-w64-x86-64-win32"), ("wine", "wine wine64")])?;
    let prefix = folder().join("wine");
    let settings = [
        ("WINEPREFIX", &*prefix.to_string_lossy()),
        ("WINEDEBUG", "-all"),
        // Otherwise Wine offers to download .NET and a browser.
        ("WINEDLLOVERRIDES", "mscoree,mshtml="),
        ("LC_ALL", "C.UTF-8"),
        ("CARGO_TARGET_X86_64_PC_WINDOWS_GNU_RUNNER", "wine"),
    ];
    let library = prefix.join("drive_c/windows/system32/bcryptprimitives.dll");
    if !library.exists() {
        std::fs::create_dir_all(&prefix)?;
        shell::run(Command::new("wine").args(["wineboot", "--init"]).envs(settings))?;
    }
    if !library.exists() {
        let source = crate::project_root().join("xtask/src/platforms/prng.c");
        let mut gcc = Command::new(GCC);
        shell::run(gcc.args(["-shared", "-o"]).arg(library).arg(source).arg("-ladvapi32"))?;
    }
    let mut cargo = cargo_for("test", "x86_64-pc-windows-gnu")?;
    for package in ["pleach", "pleach-lsp", "pleach-system", "pleach-xml"] {
        cargo.args(["--package", package]);
    }
    cargo.envs(settings);
    Ok(cargo)
}

/// The tests are this machine's, and a script starts the binary for them.
fn arm() -> Result<Command> {
    const GCC: &str = "aarch64-linux-gnu-gcc";
    const TARGET: &str = "aarch64-unknown-linux-gnu";
    require(&[
        (GCC, "gcc-aarch64-linux-gnu libc6-dev-arm64-cross"),
        ("qemu-aarch64", "qemu-user"),
    ])?;
    let mut build = cargo_for("build", TARGET)?;
    build.env("CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER", GCC);
    shell::show(build.args(["--locked", "--package", "pleach"]))?;

    let script = folder().join(TARGET).join("debug/emulated");
    let line = r#"exec qemu-aarch64 -L /usr/aarch64-linux-gnu "${0%/*}/pleach" "$@""#;
    shell::write(&script, &format!("#!/bin/sh\n{line}\n"))?;
    shell::run(Command::new("chmod").arg("+x").arg(&script))?;
    let mut cargo = shell::cargo();
    cargo.args(["test", "--package", "pleach", "--test", "end-to-end"]);
    cargo.env("PLEACH_UNDER_TEST", script);
    Ok(cargo)
}

/// Where the toolchain lacks the target's standard library, that is built from its source.
fn cargo_for(subcommand: &str, target: &str) -> Result<Command> {
    let mut cargo = shell::cargo();
    cargo.args([subcommand, "--target", target]).env("CARGO_TARGET_DIR", folder());
    let sysroot = shell::run(Command::new("rustc").args(["--print", "sysroot"]))?;
    let libraries = Path::new(sysroot.trim()).join("lib/rustlib");
    if !libraries.join(target).exists() {
        ensure!(libraries.join("src").exists(), "run `rustup target add {target}` first");
        cargo.arg("-Zbuild-std").env("RUSTC_BOOTSTRAP", "1");
    }
    Ok(cargo)
}

/// Programs, each with the Debian packages that give it.
fn require(programs: &[(&str, &str)]) -> Result<()> {
    for (program, packages) in programs {
        let is_there = Command::new(program).arg("--version").output().is_ok();
        ensure!(is_there, "`{program}` is missing: run `apt-get install {packages}`");
    }
    Ok(())
}

fn folder() -> PathBuf {
    crate::project_root().join("target/platforms")
}
