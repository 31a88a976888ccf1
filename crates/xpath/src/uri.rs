//! Resolving references as RFC 3986 does, leaving the characters of an IRI as they are.

/// Each part but the path has its delimiter, or is empty.
struct Parts<'a> {
    scheme: &'a str,
    authority: &'a str,
    path: &'a str,
    query: &'a str,
    fragment: &'a str,
}

fn split(uri: &str) -> Parts<'_> {
    let (rest, fragment) = uri.split_at(uri.find('#').unwrap_or(uri.len()));
    let (rest, query) = rest.split_at(rest.find('?').unwrap_or(rest.len()));
    let colon = rest.find([':', '/']).filter(|&at| rest[at..].starts_with(':'));
    let (scheme, rest) = rest.split_at(colon.map_or(0, |at| at + 1));
    let host = rest.strip_prefix("//").map(|it| 2 + it.find('/').unwrap_or(it.len()));
    let (authority, path) = rest.split_at(host.unwrap_or(0));
    Parts { scheme, authority, path, query, fragment }
}

pub(crate) fn is_absolute(uri: &str) -> bool {
    !split(uri).scheme.is_empty()
}

/// Whether references can be resolved against it.
pub(crate) fn is_base(uri: &str) -> bool {
    let parts = split(uri);
    let is_hierarchical = !parts.authority.is_empty() || parts.path.starts_with('/');
    is_absolute(uri) && is_valid(uri) && is_hierarchical && parts.fragment.is_empty()
}

/// Whether its scheme, its escapes and its fragment are well formed.
pub(crate) fn is_valid(uri: &str) -> bool {
    let Parts { scheme, fragment, .. } = split(uri);
    let is_scheme = scheme.starts_with(|it: char| it.is_ascii_alphabetic())
        && scheme.chars().all(|it| it.is_ascii_alphanumeric() || "+-.:".contains(it));
    let is_escape = |rest: &str| rest.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    (scheme.is_empty() || is_scheme)
        && uri.split('%').skip(1).all(is_escape)
        && fragment.matches('#').count() < 2
}

pub(crate) fn resolve(base: &str, reference: &str) -> String {
    let (base, own) = (split(base), split(reference));
    if !own.scheme.is_empty() {
        return reference.to_owned();
    }
    let (authority, path, query) = if !own.authority.is_empty() {
        (own.authority, without_dots(own.path), own.query)
    } else if own.path.is_empty() {
        let query = if own.query.is_empty() { base.query } else { own.query };
        (base.authority, base.path.to_owned(), query)
    } else {
        let folder = match base.path {
            _ if own.path.starts_with('/') => "",
            "" if !base.authority.is_empty() => "/",
            path => path.trim_end_matches(|it| it != '/'),
        };
        (base.authority, without_dots(&format!("{folder}{}", own.path)), own.query)
    };
    [base.scheme, authority, &path, query, own.fragment].concat()
}

fn without_dots(path: &str) -> String {
    let mut kept = Vec::new();
    for segment in path.split('/') {
        match segment {
            "." => {}
            // The empty segment before the first `/` stays.
            ".." if kept == [""] => {}
            ".." => _ = kept.pop(),
            _ => kept.push(segment),
        }
    }
    kept.join("/") + if path.ends_with("/.") || path.ends_with("/..") { "/" } else { "" }
}

/// There is none for a relative reference without a base.
pub(crate) fn absolute(base: Option<&str>, reference: &str) -> Option<String> {
    if is_absolute(reference) {
        Some(reference.to_owned())
    } else {
        Some(resolve(base?, reference))
    }
}
