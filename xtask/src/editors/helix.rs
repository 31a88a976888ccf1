//! Helix has no batch mode, so it runs in tmux: keys go in, and the screen is read back.

use std::{
    process::Command,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};

use super::{Desk, install, shipped};
use crate::shell;

pub(super) fn drive(desk: &Desk) -> Result<String> {
    install::debian_packages(&["tmux"])?;
    let helix = install::helix()?;
    let config = desk.home.path().join(".config/helix/languages.toml");
    shell::copy(&shipped("helix/languages.toml"), &config)?;
    let programs = std::fs::read_to_string(shipped("helix/programs.toml"))?;
    shell::write(&config, &(std::fs::read_to_string(&config)? + &programs))?;

    let terminal = Terminal(desk);
    let mut session = terminal.tmux(&["new-session", "-d", "-x", "110", "-y", "30"]);
    shell::run(session.arg("--").args(helix).arg("contacts.pleach:5:27"))?;
    terminal.wait_for("never matches")?;

    terminal.press(&["9", "G", "w", "l", "Space", "k"])?;
    let screen = terminal.wait_for("Any number")?;
    shell::write(&desk.screenshots.join("helix.txt"), &screen)?;

    terminal.press(&["g", "l", "h", "g", "d"])?;
    terminal.wait_for("<!ELEMENT tel")?;

    terminal.press(&[":open cards.xsl:5:30", "Enter"])?;
    terminal.wait_for("`emial` never matches")?;

    terminal.press(&[":open phones.py:4:34", "Enter"])?;
    terminal.wait_for("`lsat` never matches")
}

/// A tmux server of our own, which ends with this value.
struct Terminal<'a>(&'a Desk);

impl Terminal<'_> {
    fn tmux(&self, arguments: &[&str]) -> Command {
        let mut tmux = self.0.command("tmux");
        tmux.args(["-u", "-f", "/dev/null", "-S"]).arg(self.0.home.path().join("tmux"));
        tmux.args(arguments);
        tmux
    }

    fn press(&self, keys: &[&str]) -> Result<String> {
        shell::run(self.tmux(&["send-keys"]).args(keys))
    }

    fn wait_for(&self, text: &str) -> Result<String> {
        let deadline = Instant::now() + Duration::from_secs(30);
        loop {
            let screen = shell::run(&mut self.tmux(&["capture-pane", "-p"]))?;
            if screen.contains(text) {
                return Ok(screen);
            }
            ensure!(Instant::now() < deadline, "`{text}` did not appear:\n{screen}");
            thread::sleep(Duration::from_millis(100));
        }
    }
}

impl Drop for Terminal<'_> {
    fn drop(&mut self) {
        _ = shell::run(&mut self.tmux(&["kill-server"]));
    }
}
