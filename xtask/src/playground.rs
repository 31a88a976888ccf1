//! `cargo xtask playground`: the library as WebAssembly, and the page around it.

use std::{
    env, fs,
    io::{self, Write},
    path::{Path, PathBuf},
    process::{Command, Stdio},
};

use anyhow::{Context, Result, ensure};
use flate2::{Compression, write::GzEncoder};

use crate::shell;

const TARGET: &str = "wasm32-unknown-unknown";
/// For what Rust keeps in the module's memory. The browser's own stack, which holds the calls, is
/// far smaller and runs out first.
const STACK_SIZE: usize = 32 << 20;

#[derive(clap::Args)]
pub struct Args {
    /// Only build the page, into editors/playground/dist
    #[arg(long)]
    build_only: bool,
    /// The port to serve on; by default the first free one from 8000
    #[arg(long, conflicts_with = "build_only")]
    port: Option<u16>,
    /// Build the module with the Rust whose `bin` folder lies in this one
    #[arg(long, value_name = "DIR")]
    toolchain: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    let page = crate::project_root().join("editors/playground");
    let npm = || {
        let mut npm = shell::npm();
        npm.current_dir(&page);
        npm
    };
    let toolchain = Toolchain(args.toolchain.map(std::path::absolute).transpose()?);
    toolchain.check_target()?;
    shell::run(npm().arg("--version")).context("the playground needs Node.js 20 and npm")?;

    let module = toolchain.build_module()?;
    let mut bindgen = shell::cargo();
    bindgen.args(["run", "--quiet", "--locked", "--package", "xtask-bindgen"]);
    bindgen.args(["--features", "generator", "--"]).arg(module).arg(page.join("out"));
    shell::run(&mut bindgen)?;

    if !page.join("node_modules").exists() {
        shell::run(npm().args(["ci", "--ignore-scripts"]))?;
    }
    let site = shell::fresh_folder(page.join("dist"))?;
    shell::run(npm().args(["run", "--silent", "build"]))?;
    let megabytes = compressed_size(&site)? as f64 / 1e6;
    println!("Built {}: {megabytes:.2} MB with gzip.", site.display());
    if args.build_only {
        return Ok(());
    }
    let port = args.port.map(|it| it.to_string()).unwrap_or_default();
    let address = format!("--serve=127.0.0.1:{port}");
    let mut serve = npm();
    let mut server =
        serve.args(["run", "--silent", "serve", "--", &address]).stdin(Stdio::piped()).spawn()?;
    // The server runs for as long as its input is open, and `wait` would close that.
    let _input = server.stdin.take();
    ensure!(server.wait()?.success(), "the server failed");
    Ok(())
}

/// The folder of a Rust installation, or `None` for the one on the path.
struct Toolchain(Option<PathBuf>);

impl Toolchain {
    fn program(&self, name: &str) -> PathBuf {
        self.0.as_ref().map_or_else(|| name.into(), |folder| folder.join("bin").join(name))
    }

    fn check_target(&self) -> Result<()> {
        let mut rustc = Command::new(self.program("rustc"));
        let library = shell::run(rustc.args(["--print", "target-libdir", "--target", TARGET]))?;
        ensure!(
            Path::new(library.trim()).is_dir(),
            "this Rust has no standard library for WebAssembly. Add it with\n\n    \
             rustup target add {TARGET}\n\n\
             or name another Rust that has it with `--toolchain DIR`."
        );
        Ok(())
    }

    fn build_module(&self) -> Result<PathBuf> {
        let folder = match env::var_os("CARGO_TARGET_DIR") {
            Some(folder) => std::path::absolute(folder)?,
            None => crate::project_root().join("target"),
        };
        let mut cargo = Command::new(self.program("cargo"));
        cargo.env("RUSTC", self.program("rustc")).current_dir(crate::project_root());
        // Named here and not in the manifest, so that no other build links a shared library.
        cargo.args(["rustc", "--locked", "--package", "pleach-playground", "--crate-type=cdylib"]);
        cargo.args(["--profile", "wasm", "--target", TARGET, "--target-dir"]).arg(&folder);
        shell::show(cargo.args(["--", &format!("-Clink-arg=-zstack-size={STACK_SIZE}")]))?;
        Ok(folder.join(TARGET).join("wasm/pleach_playground.wasm"))
    }
}

fn compressed_size(folder: &Path) -> io::Result<usize> {
    let mut size = 0;
    for entry in fs::read_dir(folder)? {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(&fs::read(entry?.path())?)?;
        size += encoder.finish()?.len();
    }
    Ok(size)
}
