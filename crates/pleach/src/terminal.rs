//! Standard output, standard error, and the progress bar that shares a terminal with them.

use std::{
    env,
    io::{self, IsTerminal, Write},
    path::{Path, PathBuf},
    sync::OnceLock,
};

use anstream::{ColorChoice, adapter::strip_bytes};
use anstyle::{AnsiColor, Style};
use indicatif::{ProgressBar, ProgressStyle};
use pleach_commands::{Answer, Context, Error, Exit, Listener, Message, Remark, Result};
use pleach_system::{OsSystem, System};

use crate::flags::Format;

pub struct Terminal {
    folder: PathBuf,
    command_line: Vec<String>,
    /// `None` if standard error is no terminal.
    bar: OnceLock<Option<ProgressBar>>,
}

impl Terminal {
    pub fn new() -> Terminal {
        let words = env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned());
        let folder = OsSystem.normalize(Path::new("."));
        Terminal { folder, command_line: words.collect(), bar: OnceLock::new() }
    }

    pub fn context(&self) -> Context<'_> {
        let Terminal { folder, command_line, .. } = self;
        Context { system: &OsSystem, listener: self, folder, command_line }
    }

    /// Prints a command's error, if it has one.
    pub fn conclude(&self, outcome: Result<Exit>) -> Exit {
        match outcome {
            Ok(exit) => return exit,
            Err(Error::Output(it)) if it.kind() == io::ErrorKind::BrokenPipe => return Exit::Done,
            Err(Error::Output(error)) => self.message(&Remark::error(error.to_string()).into()),
            Err(Error::Stopped(messages)) => messages.iter().for_each(|it| self.message(it)),
        }
        Exit::Failed
    }

    pub fn answer(&self, answer: &impl Answer, format: Format) -> Result<Exit> {
        let text = match format {
            Format::Human => answer.text(),
            Format::Json => answer.json().iter().map(|object| format!("{object}\n")).collect(),
        };
        self.output(text.as_bytes())?;
        Ok(answer.exit())
    }

    /// Writes to standard output, which loses the text's styles unless it takes them.
    pub fn print_styled(&self, text: &str) -> io::Result<()> {
        let mut out = anstream::stdout();
        if out.current_choice() == ColorChoice::Never {
            // The stream would write each line by itself.
            return self.output(&strip_bytes(text.as_bytes()).into_vec());
        }
        self.hide_bar(|| out.write_all(text.as_bytes()))
    }

    pub fn print_diff(&self, diff: &[u8]) -> io::Result<()> {
        if !self.is_colored() {
            return self.output(diff);
        }
        let (diff, mut text) = (String::from_utf8_lossy(diff), String::new());
        for (index, line) in diff.lines().enumerate() {
            let style = match line.as_bytes().first() {
                _ if index < 2 => Style::new().bold(),
                Some(b'@') => AnsiColor::Cyan.on_default(),
                Some(b'-') => AnsiColor::Red.on_default(),
                Some(b'+') => AnsiColor::Green.on_default(),
                _ => Style::new(),
            };
            text += &format!("{style}{line}{style:#}\n");
        }
        self.output(text.as_bytes())
    }

    /// Whether standard output takes ANSI styles. Asking turns them on in a console of Windows.
    pub fn is_colored(&self) -> bool {
        anstream::stdout().current_choice() == ColorChoice::AlwaysAnsi
    }

    /// Writes a line to standard error. If that is closed, there is no one left to tell.
    pub fn say(&self, line: &str) {
        _ = self.hide_bar(|| writeln!(anstream::stderr(), "{line}"));
    }

    fn hide_bar<T>(&self, print: impl FnOnce() -> T) -> T {
        match self.bar.get() {
            Some(Some(bar)) => bar.suspend(print),
            _ => print(),
        }
    }
}

impl Listener for Terminal {
    fn message(&self, message: &Message) {
        let text = self.context().render(message);
        self.say(text.strip_suffix('\n').unwrap_or(&text));
    }

    fn output(&self, bytes: &[u8]) -> io::Result<()> {
        self.hide_bar(|| {
            let mut out = io::stdout().lock();
            // A console of Windows refuses all but UTF-8, and a document keeps its own encoding.
            if cfg!(windows) && out.is_terminal() {
                out.write_all(String::from_utf8_lossy(bytes).as_bytes())?;
            } else {
                out.write_all(bytes)?;
            }
            out.flush()
        })
    }

    fn progress(&self, read: u64, total: &dyn Fn() -> Option<u64>) {
        let new_bar = || {
            let (bar, template) = match io::stderr().is_terminal().then(total)? {
                Some(size) => (ProgressBar::new(size), "{wide_bar} {bytes}/{total_bytes} {eta}"),
                None => (ProgressBar::new_spinner(), "{spinner} {bytes}"),
            };
            Some(bar.with_style(ProgressStyle::with_template(template).ok()?))
        };
        if let Some(bar) = self.bar.get_or_init(new_bar) {
            bar.set_position(read);
        }
    }

    fn progress_ends(&self) {
        if let Some(Some(bar)) = self.bar.get() {
            bar.finish_and_clear();
        }
    }

    fn awaits_input(&self) {
        if io::stdin().is_terminal() {
            let note = "reading XML from standard input; name a file or a folder to read that";
            self.message(&Remark::note(note).into());
        }
    }
}
