//! The part of each East Asian encoding on which all its variants agree.
//!
//! The web's tables hold the vendors' extensions, which an XML parser need not know.

use encoding_rs::{BIG5, EUC_JP, EUC_KR, Encoding, GBK, ISO_2022_JP, SHIFT_JIS};

/// The standards and the vendors give these different codes.
const DISPUTED: &str = "¥‾·―—‖∥−－〜～＼￠￡￢‧";

pub(super) fn is_portable(encoding: &'static Encoding, c: char) -> bool {
    // The three Japanese encodings share one character set.
    let is_japanese = [SHIFT_JIS, EUC_JP, ISO_2022_JP].contains(&encoding);
    if !is_japanese && ![GBK, EUC_KR, BIG5].contains(&encoding) {
        return true;
    }
    let text = c.to_string();
    let (bytes, ..) = if is_japanese { EUC_JP } else { encoding }.encode(&text);
    let [row, cell] = *bytes else { return false };
    !DISPUTED.contains(c)
        && if is_japanese {
            matches!(row, 0xA1..=0xA8 | 0xB0..=0xF4)
        } else if encoding == GBK {
            matches!(row, 0xA1 | 0xA3..=0xA5 | 0xB0..=0xF7) && cell >= 0xA1
        } else if encoding == EUC_KR {
            matches!(row, 0xA1 | 0xA3..) && cell >= 0xA1
        } else {
            matches!(u16::from_be_bytes([row, cell]), 0xA140..=0xA149 | 0xA440..=0xC67E | 0xC940..=0xF9D5)
        }
}
