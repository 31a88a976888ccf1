//! Offsets in bytes, as the library counts them, and in UTF-16 code units, as JavaScript does.

use pleach_ide::TextSize;

/// Converts offsets in one text. Out of range, it gives the nearest offset that exists.
pub(crate) struct Offsets {
    /// The start and the end of each character beyond ASCII, between the start and the end of the
    /// text. Elsewhere the two counts advance together.
    marks: Vec<Mark>,
}

#[derive(Clone, Copy, Default)]
struct Mark {
    bytes: u32,
    units: u32,
}

impl Offsets {
    pub(crate) fn new(text: &str) -> Offsets {
        let (mut marks, mut here) = (vec![Mark::default()], Mark::default());
        for c in text.chars() {
            let start = here;
            here.bytes += c.len_utf8() as u32;
            here.units += c.len_utf16() as u32;
            if !c.is_ascii() {
                marks.extend([start, here]);
            }
        }
        marks.push(here);
        Offsets { marks }
    }

    pub(crate) fn to_units(&self, offset: TextSize) -> u32 {
        self.convert(offset.into(), |it| it.bytes, |it| it.units)
    }

    pub(crate) fn to_bytes(&self, offset: u32) -> TextSize {
        self.convert(offset, |it| it.units, |it| it.bytes).into()
    }

    fn convert(&self, offset: u32, from: fn(Mark) -> u32, to: fn(Mark) -> u32) -> u32 {
        let index = self.marks.partition_point(|&it| from(it) <= offset) - 1;
        let mark = self.marks[index];
        // A mark at an odd index starts a character, or ends the text.
        if index % 2 == 1 { to(mark) } else { to(mark) + offset - from(mark) }
    }
}

#[test]
fn every_offset_leads_to_the_start_of_its_character() {
    for text in ["", "a", "é", "aé😀€b", "😀😀ab\né"] {
        let offsets = Offsets::new(text);
        let units = |end: usize| text[..end].encode_utf16().count() as u32;
        for byte in 0..text.len() + 3 {
            let expected = units(text.floor_char_boundary(byte));
            assert_eq!(offsets.to_units(TextSize::new(byte as u32)), expected);
        }
        for unit in 0..units(text.len()) + 3 {
            let start =
                (0..=text.len()).rfind(|&it| text.is_char_boundary(it) && units(it) <= unit);
            assert_eq!(Some(offsets.to_bytes(unit).into()), start);
        }
    }
}
