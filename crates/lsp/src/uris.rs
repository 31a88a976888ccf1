//! `file:` URIs and paths. The library's own conversions lose the host of a Windows share.

use std::path::{Path, PathBuf};

use pleach_system::{OsSystem, System};
use tower_lsp_server::ls_types::Uri;

pub(crate) fn file_path(uri: &Uri) -> Option<PathBuf> {
    if !uri.scheme().as_str().eq_ignore_ascii_case("file") {
        return None;
    }
    let path =
        if cfg!(windows) { windows_path(uri)?.into() } else { uri.to_file_path()?.into_owned() };
    Some(OsSystem.normalize(&path))
}

pub(crate) fn file_uri(path: &Path) -> Option<Uri> {
    let uri = Uri::from_file_path(path)?;
    if cfg!(windows) { with_host(uri) } else { Some(uri) }
}

/// `file:///c:/a` is `c:\a`, and `file://server/share/a` is `\\server\share\a`.
fn windows_path(uri: &Uri) -> Option<String> {
    let path = uri.path().decode().to_string_lossy().replace('/', r"\");
    match uri.authority().map_or("", |authority| authority.host()) {
        // Some clients write a share as `file:////server/share`.
        "" if path.starts_with(r"\\") => Some(format!(r"\\{}", path.trim_start_matches('\\'))),
        "" | "localhost" if path.get(2..3) == Some(":") => Some(path[1..].to_owned()),
        "" => Some(path).filter(|path| !path.is_empty()),
        host => Some(format!(r"\\{}{path}", host.replace("%24", "$"))),
    }
}

/// The library writes `\\server\share` as a path behind an empty host.
fn with_host(uri: Uri) -> Option<Uri> {
    let Some(share) = uri.as_str().strip_prefix("file://///") else { return Some(uri) };
    format!("file://{}", share.strip_prefix("%3F/UNC/").unwrap_or(share)).parse().ok()
}

#[cfg(test)]
mod tests {
    use super::{windows_path, with_host};

    #[test]
    fn a_windows_share_keeps_its_host() {
        let path = |uri: &str| windows_path(&uri.parse().unwrap()).unwrap();
        assert_eq!(path("file://server/share/a%20b.xsl"), r"\\server\share\a b.xsl");
        assert_eq!(path("file:////server/share/a"), r"\\server\share\a");
        assert_eq!(path("file://wsl%24/Debian/a"), r"\\wsl$\Debian\a");
        assert_eq!(path("file:///c%3A/a"), r"c:\a");
        assert_eq!(path("file://localhost/C:/a"), r"C:\a");

        let uri = |uri: &str| with_host(uri.parse().unwrap()).unwrap().as_str().to_owned();
        assert_eq!(uri("file://///server/share/a"), "file://server/share/a");
        assert_eq!(uri("file://///%3F/UNC/server/share/a"), "file://server/share/a");
        assert_eq!(uri("file:///C%3A/a"), "file:///C%3A/a");
    }
}
