//! The little of URIs that finding local files needs.

use std::path::{Component, Path, PathBuf};

use pleach_system::{System, slashed};

/// The local path that `reference` names from within `folder`; `None` if it is an address elsewhere.
pub(crate) fn to_path(system: &dyn System, reference: &str, folder: &Path) -> Option<PathBuf> {
    let path = match scheme(reference) {
        None => reference,
        Some(scheme) if scheme.eq_ignore_ascii_case("file") => file_path(&reference[5..]),
        Some(_) => return None,
    };
    if leads_to_other_host(path, folder) {
        return None;
    }
    let decoded = folder.join(percent_decode(path));
    // People also write file names as they are, `%` and all.
    let literal = Some(folder.join(path))
        .filter(|it| *it != decoded && !system.exists(&decoded) && system.exists(it));
    Some(tidy(system, literal.unwrap_or(decoded)))
}

/// Windows would fetch `//host/share` over the network, so a document in `folder` may lead to no
/// other host than its own.
pub fn leads_to_other_host(reference: &str, folder: &Path) -> bool {
    host(&percent_decode(reference))
        .is_some_and(|host| !cfg!(windows) || self::host(&folder.to_string_lossy()) != Some(host))
}

/// The folder against which the references in `file` are resolved.
pub(crate) fn folder_of(file: Option<&Path>) -> &Path {
    file.and_then(Path::parent).unwrap_or(Path::new(""))
}

/// Drops `.`, and `a/..` unless `a` is a link, so that one file has one name in messages.
fn tidy(system: &dyn System, path: PathBuf) -> PathBuf {
    let mut tidy = PathBuf::new();
    for component in path.components() {
        let ends_in_folder = || tidy.file_name().is_some() && !system.is_link(&tidy);
        match component {
            Component::CurDir => {}
            Component::ParentDir if ends_in_folder() => _ = tidy.pop(),
            _ => tidy.push(component),
        }
    }
    tidy
}

/// One letter is a drive, and no scheme.
pub(crate) fn scheme(reference: &str) -> Option<&str> {
    let (scheme, _) = reference.split_once(':')?;
    let is_valid = scheme.starts_with(|c: char| c.is_ascii_alphabetic())
        && scheme.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '+' | '-' | '.'));
    (is_valid && scheme.len() > 1).then_some(scheme)
}

/// The path of a `file:` URI, given what follows the colon. Another machine's starts with `//host`.
fn file_path(rest: &str) -> &str {
    let local = rest.strip_prefix("//").map(|it| it.strip_prefix("localhost").unwrap_or(it));
    let path = local.filter(|it| it.starts_with('/')).unwrap_or(rest);
    if cfg!(windows) { from_drive(path).unwrap_or(path) } else { path }
}

/// `C:/a`, from `/C:/a` or from `//C:/a`, which is wrong but common. The colon may be escaped.
fn from_drive(path: &str) -> Option<&str> {
    let path = path.trim_start_matches('/');
    let rest = path.strip_prefix(|c: char| c.is_ascii_alphabetic())?;
    [":", "%3A", "%3a"].iter().any(|colon| rest.starts_with(colon)).then_some(path)
}

/// The host of a Windows share, with either kind of slash, in lower case.
fn host(path: &str) -> Option<String> {
    let path = path.replace('\\', "/").to_lowercase();
    let rest = path.strip_prefix("//?/unc/").or(path.strip_prefix("//"))?;
    // `//?/c:/a` and `//./pipe` are no hosts, so they must not equal a folder's.
    let is_device = rest.starts_with(['?', '.']);
    Some(if is_device { rest } else { rest.split('/').next()? }.to_owned())
}

/// Escapes the characters that no URI may hold. A `%` stays, so escaping twice changes nothing.
pub(crate) fn escape(text: &str) -> String {
    percent_encode(text, |byte| byte.is_ascii_graphic() && !br#""<>\^`{|}"#.contains(&byte))
}

/// Writes each byte that is not kept as `%XX`. Only ASCII may be kept.
pub fn percent_encode(text: &str, is_kept: impl Fn(u8) -> bool) -> String {
    let mut escaped = String::with_capacity(text.len());
    for byte in text.bytes() {
        if is_kept(byte) {
            escaped.push(char::from(byte));
        } else {
            escaped += &format!("%{byte:02X}");
        }
    }
    escaped
}

pub(crate) fn percent_decode(text: &str) -> String {
    let (mut bytes, mut at) = (Vec::with_capacity(text.len()), 0);
    while let Some(&byte) = text.as_bytes().get(at) {
        let is_hex = |digits: &&str| byte == b'%' && digits.bytes().all(|b| b.is_ascii_hexdigit());
        let digits = text.get(at + 1..at + 3).filter(is_hex);
        let escaped = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        bytes.push(escaped.unwrap_or(byte));
        at += if escaped.is_some() { 3 } else { 1 };
    }
    String::from_utf8(bytes).unwrap_or_else(|_| text.to_owned())
}

/// The `file:` URI of an absolute path.
pub(crate) fn of_file(path: &Path) -> String {
    let path = escape(&slashed(path).replace('%', "%25")).replace('#', "%23").replace('?', "%3F");
    match path.strip_prefix("//") {
        Some(share) if cfg!(windows) => format!("file://{share}"),
        _ => format!("file:///{}", path.trim_start_matches('/')),
    }
}

/// What `reference` names from the absolute URI `base` (RFC 3986, section 5.2).
pub(crate) fn join(base: &str, reference: &str) -> String {
    let (reference, (origin, path)) = (escape(reference), split_origin(base));
    if reference.is_empty() {
        return base.to_owned();
    }
    if scheme(&reference).is_some() {
        return reference;
    }
    if reference.starts_with("//") {
        return format!("{}:{reference}", scheme(base).unwrap_or("file"));
    }
    let folder = if reference.starts_with('/') { "" } else { path.trim_end_matches(|c| c != '/') };
    let (whole, mut kept) = (format!("{folder}{reference}"), Vec::new());
    for segment in whole.split('/') {
        match segment {
            "." => {}
            // The empty segment before the first `/` stays.
            ".." => kept.truncate(kept.len().saturating_sub(1).max(1)),
            _ => kept.push(segment),
        }
    }
    let is_folder = whole.ends_with("/.") || whole.ends_with("/..");
    format!("{origin}{}{}", kept.join("/"), if is_folder { "/" } else { "" })
}

/// The shortest reference that names `target` from `base`. Both are absolute.
pub(crate) fn relative(base: &str, target: &str) -> String {
    let ((origin, from), (target_origin, to)) = (split_origin(base), split_origin(target));
    if origin != target_origin || !to.starts_with('/') {
        return target.to_owned();
    }
    let same = from.bytes().zip(to.bytes()).take_while(|(a, b)| a == b).count();
    let shared = to.as_bytes()[..same].iter().rposition(|&it| it == b'/').map_or(0, |it| it + 1);
    let reference = "../".repeat(from[shared..].matches('/').count()) + &to[shared..];
    // Without this, nothing would name the base itself, and `a:b` would have a scheme.
    if reference.is_empty() || scheme(&reference).is_some() {
        format!("./{reference}")
    } else {
        reference
    }
}

/// The scheme with the host, and the path.
fn split_origin(uri: &str) -> (&str, &str) {
    let start = scheme(uri).map_or(0, |it| it.len() + 1);
    let host = uri[start..].strip_prefix("//").map(|it| 2 + it.find('/').unwrap_or(it.len()));
    uri.split_at(start + host.unwrap_or(0))
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use pleach_system::MemorySystem;

    use super::{file_path, from_drive, host, to_path};

    #[test]
    fn a_drive_is_found_in_each_spelling() {
        assert_eq!(from_drive("/C:/a"), Some("C:/a"));
        assert_eq!(from_drive("//C:/a"), Some("C:/a"));
        assert_eq!(from_drive("/c%3A/a"), Some("c%3A/a"));
        assert_eq!(from_drive("//server/a"), None);
    }

    #[cfg(windows)]
    #[test]
    fn the_uri_of_a_file_leads_back_to_it() {
        let system = MemorySystem::default();
        for (path, uri) in
            [(r"C:\a b\c", "file:///C:/a%20b/c"), (r"\\host\share\c", "file://host/share/c")]
        {
            let path = Path::new(path);
            assert_eq!(super::of_file(path), uri);
            assert_eq!(to_path(&system, uri, path.parent().unwrap()).unwrap(), path);
        }
    }

    #[test]
    fn a_share_is_known_by_its_host() {
        assert_eq!(host(file_path("//Server/share/a.dtd")), host(r"\\server\share\docs"));
        assert_eq!(host(r"\\?\UNC\server\share").as_deref(), Some("server"));
        assert_eq!(host(file_path("//localhost/a.dtd")), None);

        let system = MemorySystem::with_files(&[]);
        for elsewhere in ["file://other/a", "//other/a", r"/\other/a", "/%2Fother/a"] {
            assert_eq!(to_path(&system, elsewhere, Path::new("/docs")), None, "{elsewhere}");
        }
    }
}
