//! Virtual environments of Python.

use std::{
    env::{self, consts::EXE_SUFFIX},
    ffi::{OsStr, OsString},
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result};

use crate::shell;

pub struct Environment {
    programs: PathBuf,
}

impl Environment {
    /// Makes one in the folder, unless it has one.
    pub fn new(folder: &Path) -> Result<Environment> {
        let (python, programs) =
            if cfg!(windows) { ("python", "Scripts") } else { ("python3", "bin") };
        let environment = Environment { programs: folder.join(programs) };
        if !environment.program("pip").exists() {
            shell::run(Command::new(python).args(["-m", "venv"]).arg(folder))
                .context("this needs Python 3 with its `venv` module")?;
        }
        Ok(environment)
    }

    /// The one that is kept in `target`, with these packages from PyPI.
    pub fn of_tools(packages: &[&str]) -> Result<Environment> {
        let tools = Environment::new(&crate::project_root().join("target").join("python"))?;
        tools.install(packages)?;
        Ok(tools)
    }

    pub fn install(&self, arguments: &[impl AsRef<OsStr>]) -> Result<()> {
        shell::run(Command::new(self.program("pip")).arg("install").args(arguments)).map(drop)
    }

    pub fn program(&self, name: &str) -> PathBuf {
        self.programs.join(format!("{name}{EXE_SUFFIX}"))
    }

    /// `PATH`, as it is when the environment is active.
    pub fn search_path(&self) -> Result<OsString> {
        let rest = env::var_os("PATH").unwrap_or_default();
        Ok(env::join_paths([self.programs.clone()].into_iter().chain(env::split_paths(&rest)))?)
    }
}
