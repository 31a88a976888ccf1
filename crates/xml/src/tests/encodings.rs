use std::io::Write;

use super::Folder;
use crate::{ErrorKind, decode_text, decode_xml, read_xml_text};

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

fn declared(label: &str, content: &[u8]) -> Vec<u8> {
    [format!("<?xml version='1.0' encoding='{label}'?><r>").as_bytes(), content, b"</r>"].concat()
}

#[test]
fn each_encoding_is_read_and_written_back() {
    let files = [
        ("\u{FEFF}<r>é😀</r>".into(), "é😀"),
        (utf16("\u{FEFF}<r>é😀</r>", u16::to_le_bytes), "é😀"),
        (utf16("\u{FEFF}<?xml version='1.0' encoding='UTF-8'?><r>é</r>", u16::to_be_bytes), "é"),
        (utf16("<?xml version='1.0' encoding='UTF-16'?><r>é</r>", u16::to_le_bytes), "é"),
        (declared("ISO-8859-1", b"caf\xE9\x80"), "café\u{80}"),
        (declared("windows-1252", b"caf\xE9\x80"), "café€"),
        (declared("KOI8-R", b"\xC4\xC1"), "да"),
        (declared("Shift_JIS", b"\x93\xFA\x96\x7B"), "日本"),
        (declared("us-ascii", b"a"), "a"),
    ];
    let folder = Folder::new(&[]);
    for (bytes, content) in files {
        folder.write("a.xml", &bytes);
        assert_eq!(folder.read("a.xml").unwrap(), format!("r({content:?})"));
        let decoded = decode_xml(bytes.clone()).unwrap();
        assert!(decoded.encoding.is_reversible());
        assert_eq!(decoded.encoding.encode(&decoded.text), bytes);
    }
}

#[test]
fn what_an_encoding_can_hold() {
    let encoding = |label| decode_xml(declared(label, b"")).unwrap().encoding;
    for (label, has, lacks) in [
        ("latin1", 'é', '€'),
        ("ISO-8859-9", 'ğ', '€'),
        ("cp1252", '€', 'ğ'),
        ("ASCII", 'a', 'é'),
        ("Shift_JIS", '日', '¥'),
        ("Shift_JIS", '。', '髙'),
        ("EUC-JP", 'あ', '①'),
        ("GB2312", '中', '€'),
        ("EUC-KR", '한', '똠'),
        ("Big5", '體', '€'),
    ] {
        assert!(encoding(label).can_encode(has) && !encoding(label).can_encode(lacks), "{label}");
    }
    // Both of NEC's and IBM's codes stand for one character.
    assert!(
        !decode_xml(declared("Shift_JIS", b"\xED\x40\xFA\x5C")).unwrap().encoding.is_reversible()
    );
}

#[test]
fn a_wrong_encoding_is_named() {
    let folder = Folder::new(&[]);
    let files: [(Vec<u8>, &str); 6] = [
        (b"<r>\ncaf\xE9</r>".into(), "2:4: the bytes here are not valid UTF-8"),
        (declared("US-ASCII", b"\xE9"), "the bytes here are not valid US-ASCII"),
        (declared("UTF-16", b""), "1:31: the file says `UTF-16`, but is not saved in it"),
        (
            [b"\xEF\xBB\xBF", &declared("latin1", b"")[..]].concat(),
            "but has UTF-8's byte-order mark",
        ),
        (declared("klingon", b""), "the encoding `klingon` is not supported"),
        (b"\xFF\xFE\0\0<\0\0\0".into(), "the file is in UTF-32, which is not supported"),
    ];
    for (bytes, cause) in files {
        folder.write("a.xml", bytes);
        let error = folder.read("a.xml").unwrap_err();
        assert!(error.kind == ErrorKind::Encoding && error.to_string().ends_with(cause), "{error}");
    }
}

#[test]
fn plain_text_is_utf8_or_utf16() {
    for bytes in ["\u{FEFF}é = 1".into(), utf16("\u{FEFF}é = 1", u16::to_be_bytes)] {
        assert_eq!(decode_text(bytes).unwrap().text, "é = 1");
    }
    assert_eq!(decode_text(utf16("a = é", u16::to_le_bytes)).unwrap().text, "a = é");
    assert_eq!(
        decode_text(b"a = \xE9".into()).unwrap_err().to_string(),
        "1:5: the bytes here are not valid UTF-8"
    );
}

#[test]
fn gzip() {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(&declared("latin1", b"\xE9")).unwrap();
    let (folder, packed) = (Folder::new(&[]), packer.finish().unwrap());
    let path = folder.write("a.xml.gz", &packed);
    assert_eq!(folder.read("a.xml.gz").unwrap(), r#"r("é")"#);

    let decoded = read_xml_text(&pleach_system::OsSystem, &path).unwrap();
    let stored = decoded.encoding.store(&decoded.text.replace('é', "è")).unwrap();
    assert!(stored.starts_with(b"\x1F\x8B"));
    folder.write("a.xml.gz", stored);
    assert_eq!(folder.read("a.xml.gz").unwrap(), r#"r("è")"#);

    folder.write("a.xml.gz", &packed[..packed.len() - 10]);
    assert_eq!(folder.read("a.xml.gz").unwrap_err().kind, ErrorKind::Io);
}
