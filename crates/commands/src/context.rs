//! Where a command runs, and who hears of its work.

use std::{
    io,
    path::{Path, PathBuf},
    sync::Mutex,
};

use pleach_system::{EntryKind, System, Walk, lock, slashed};

use crate::{Message, Passage, Remark};

/// The host's side of a running command. Any of the command's threads may call it.
pub trait Listener: Send + Sync {
    fn message(&self, message: &Message);

    /// The next results of a command that gives them as it reads.
    fn output(&self, bytes: &[u8]) -> io::Result<()>;

    /// Reading has taken a while, and has got through `read` bytes. `total` takes time to ask.
    fn progress(&self, _read: u64, _total: &dyn Fn() -> Option<u64>) {}

    fn progress_ends(&self) {}

    /// No document was named, so the command is about to wait for standard input.
    fn awaits_input(&self) {}
}

/// A listener that keeps what it hears.
#[derive(Default)]
pub struct Transcript {
    pub messages: Mutex<Vec<Message>>,
    pub output: Mutex<Vec<u8>>,
}

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub system: &'a dyn System,
    pub listener: &'a dyn Listener,
    /// The current folder, from which paths are shown.
    pub folder: &'a Path,
    /// The words after `pleach`, if there are any, so that advice can give the whole command again.
    pub command_line: &'a [String],
}

impl Context<'_> {
    pub(crate) fn tell(self, message: impl Into<Message>) {
        self.listener.message(&message.into());
    }

    pub(crate) fn note(self, title: impl Into<String>) {
        self.tell(Remark::note(title));
    }

    /// The path as the user would write it: from the current folder, if it lies below that.
    pub fn display(self, path: &Path) -> String {
        slashed(path.strip_prefix(self.folder).unwrap_or(path)).into_owned()
    }

    /// Why XML cannot be read. `name` stands for it if it is no file.
    pub(crate) fn xml_error(self, error: &pleach_xml::Error, name: &Path) -> Remark {
        let path = error.file.as_deref().unwrap_or(name);
        let passage = error.place.as_ref().map(|place| Passage {
            path: path.into(),
            text: place.excerpt.as_str().into(),
            bytes: place.highlight.clone(),
            start: Some(place.position),
            label: None,
        });
        let file = if passage.is_none() { self.display(path) + ": " } else { String::new() };
        let help = error.help.iter().cloned().collect();
        Remark { passage, help, ..Remark::error(file + &error.message) }
    }

    /// The named files, and in the place of each folder those below it that `keep` accepts, in
    /// sorted order. Hidden files, and those that git ignores, are passed over in folders.
    pub(crate) fn files(
        self,
        paths: &[PathBuf],
        keep: impl Fn(&Path) -> bool,
    ) -> Vec<Result<PathBuf, Message>> {
        let mut found = Vec::new();
        for path in paths {
            if !self.system.is_folder(path) {
                found.push(Ok(path.clone()));
                continue;
            }
            let starts_with_dot = path.starts_with(".");
            for entry in self.system.walk(path, Walk::PROJECT) {
                match entry {
                    Ok(it) if it.kind == EntryKind::File && keep(&it.path) => {
                        let shorter =
                            starts_with_dot.then(|| it.path.strip_prefix(".").ok()).flatten();
                        found.push(Ok(shorter.map(Path::to_owned).unwrap_or(it.path)));
                    }
                    Ok(_) => {}
                    Err(error) => {
                        found.push(Err(
                            Remark::error(format!("cannot read a folder: {error}")).into()
                        ));
                    }
                }
            }
        }
        found
    }
}

impl Listener for Transcript {
    fn message(&self, message: &Message) {
        lock(&self.messages).push(message.clone());
    }

    fn output(&self, bytes: &[u8]) -> io::Result<()> {
        lock(&self.output).extend_from_slice(bytes);
        Ok(())
    }
}
