//! Helix has no batch mode, so it runs in tmux: keys go in, and the screen is read back.

use std::{
    fs,
    process::Command,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Result, ensure};

use super::{Desk, grammar::Grammar, install, shipped};
use crate::shell;

/// A theme that gives each kind of name a colour of its own, and leaves the rest plain.
const THEME: &str = r#"
"ui.selection" = { modifiers = ["reversed"] }
keyword = "red"
type = "green"
function = "yellow"
tag = "blue"
attribute = "magenta"
string = "cyan"
"#;

/// Words of `contacts.pleach`, with the number of their colour in that theme.
const COLOURS: [(&str, u8); 6] =
    [("query", 1), ("book", 2), ("callable", 3), ("person", 4), ("@kind", 5), ("\"work\"", 6)];

pub(super) fn drive(desk: &Desk) -> Result<String> {
    install::debian_packages(&["tmux"])?;
    let helix = install::helix()?;
    let config = desk.home.path().join(".config/helix");
    let languages = fs::read_to_string(shipped("helix/languages.toml"))?;
    let programs = fs::read_to_string(shipped("helix/programs.toml"))?;
    shell::write(&config.join("languages.toml"), &(languages + &programs))?;
    shell::copy(&shipped("helix/queries"), &config.join("runtime/queries"))?;
    Grammar::generate()?.build(&config.join("runtime/grammars/pleach.so"))?;
    shell::write(&config.join("themes/test.toml"), THEME)?;
    shell::write(&config.join("config.toml"), "theme = 'test'")?;

    let terminal = Terminal(desk);
    let mut session = terminal.tmux(&["new-session", "-d", "-x", "110", "-y", "30"]);
    shell::run(session.arg("--").args(helix).arg("contacts.pleach:5:27"))?;
    terminal.wait_for("never matches")?;

    let coloured = shell::run(&mut terminal.tmux(&["capture-pane", "-p", "-e"]))?;
    for (word, colour) in COLOURS {
        let painted = format!("\x1b[38;5;{colour}m{word}\x1b[");
        ensure!(coloured.contains(&painted), "`{word}` is not highlighted:\n{coloured:?}");
    }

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
