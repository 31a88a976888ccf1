//! The character classes of XML 1.0, fifth edition.

/// `Char`
pub fn is_char(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

/// `NameStartChar`
pub fn is_name_start(c: char) -> bool {
    matches!(c,
        ':' | 'A'..='Z' | '_' | 'a'..='z' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}'
        | '\u{F8}'..='\u{2FF}' | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}'
        | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}' | '\u{2C00}'..='\u{2FEF}'
        | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
        | '\u{10000}'..='\u{EFFFF}')
}

/// `NameChar`
pub fn is_name_char(c: char) -> bool {
    is_name_start(c)
        || matches!(c,
            '-' | '.' | '0'..='9' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

/// `Name`
pub fn is_name(text: &str) -> bool {
    text.starts_with(is_name_start) && is_nmtoken(text)
}

/// `NCName`: a name without a colon.
pub fn is_ncname(text: &str) -> bool {
    is_name(text) && !text.contains(':')
}

/// `Nmtoken`
pub fn is_nmtoken(text: &str) -> bool {
    !text.is_empty() && nmtoken_end(text, 0) == text.len()
}

/// Whether `text` holds nothing but spaces, tabs and line ends.
#[inline]
pub fn is_space(text: &str) -> bool {
    text.bytes().all(is_space_byte)
}

#[inline]
pub(crate) fn is_space_byte(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\r' | b'\n')
}

/// Whether the byte is an ASCII `NameChar` other than the colon.
#[inline]
pub(crate) const fn is_plain_name_byte(byte: u8) -> bool {
    const TABLE: [bool; 256] = {
        let mut table = [false; 256];
        let mut byte = 0u8;
        while byte < 128 {
            table[byte as usize] =
                byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.');
            byte += 1;
        }
        table
    };
    TABLE[byte as usize]
}

/// The end of the whitespace that starts at `at`.
#[inline]
pub(crate) fn space_end(text: &str, mut at: usize) -> usize {
    while text.as_bytes().get(at).is_some_and(|&byte| is_space_byte(byte)) {
        at += 1;
    }
    at
}

/// The end of the name characters that start at `at`.
#[inline]
pub(crate) fn nmtoken_end(text: &str, mut at: usize) -> usize {
    while let Some(&byte) = text.as_bytes().get(at) {
        if is_plain_name_byte(byte) || byte == b':' {
            at += 1;
        } else if byte.is_ascii() {
            break;
        } else {
            match text[at..].chars().next().filter(|&c| is_name_char(c)) {
                Some(c) => at += c.len_utf8(),
                None => break,
            }
        }
    }
    at
}

/// The end of the name that starts at `at`, or `at` if none does.
#[inline]
pub(crate) fn name_end(text: &str, at: usize) -> usize {
    if text[at..].starts_with(is_name_start) { nmtoken_end(text, at) } else { at }
}

/// The offset of the first character that XML forbids.
pub(crate) fn find_forbidden(text: &str) -> Option<usize> {
    const CHUNK: usize = 256;
    // Without branches, so that it is vectorised. U+FFFE and U+FFFF start with 0xEF.
    let is_suspect = |byte: u8| {
        (byte < 0x20) & (byte != b'\t') & (byte != b'\n') & (byte != b'\r') | (byte == 0xEF)
    };
    let is_forbidden =
        |at: &usize| is_suspect(text.as_bytes()[*at]) && !text[*at..].starts_with(is_char);
    let chunks = text.as_bytes().chunks(CHUNK).enumerate();
    chunks
        .filter(|(_, chunk)| chunk.iter().fold(0, |any, &b| any | u8::from(is_suspect(b))) != 0)
        .find_map(|(index, chunk)| (index * CHUNK..index * CHUNK + chunk.len()).find(is_forbidden))
}

/// A qualified name's prefix, which may be empty, and its local part.
pub(crate) fn split_name(name: &str) -> (&str, &str) {
    name.split_once(':').unwrap_or(("", name))
}
