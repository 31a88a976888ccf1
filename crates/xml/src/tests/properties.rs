//! Damaged documents, cut into blocks anywhere.

use fastrand::Rng;

use super::{loader, outline, read_with};
use crate::{Error, Fragment, Tree, blocks::Supply, error::Fault, reader};

const DOCUMENT: &str = "<?xml version='1.0' standalone='no'?>\r\n<!-- <c> -->\n\
    <!DOCTYPE r [<!ENTITY % p '<!ENTITY t \"é&#38;#38;#60;\">'>%p;<!ENTITY m 'x<i k=\"&t;\">&t;</i>'>\
    <!ELEMENT r (a|(b,c?)+)*><?p ]>?><!ATTLIST b d CDATA 'a>b' n NMTOKENS #IMPLIED xmlns:q CDATA 'v'>]>\n\
    <r xmlns='u' xmlns:p=\"v\">\r\n <a p:k = '1&amp;\r\n' l='&t;'/>]] ><![CDATA[<]]]]>&m;😀&#x41;\r&lt;\
    <b n=' x  y'><q:a-rather-long-name xml:id='i' xmlns=''></q:a-rather-long-name\n><?p <?></b><!--<\r\n--></r>\n<?end?> ";

const PIECES: [&str; 24] = [
    "<",
    ">",
    "&",
    ";",
    "'",
    "\"",
    "]]>",
    "<!--",
    "-->",
    "<![CDATA[",
    "<?",
    "?>",
    "<a>",
    "</a>",
    "<xml:a/>",
    "&m;",
    "%p;",
    ":",
    " p:xmlns='w'",
    "\r",
    "\n",
    "é",
    "\u{1}",
    "\u{FFFE}",
];

fn damaged(rng: &mut Rng) -> String {
    let mut text = DOCUMENT.to_owned();
    for _ in 0..rng.usize(..3) {
        let start = text.floor_char_boundary(rng.usize(..text.len()));
        let end = text.ceil_char_boundary(start + rng.usize(..3) * rng.usize(..4));
        text.replace_range(
            start..end,
            if rng.bool() { PIECES[rng.usize(..PIECES.len())] } else { "" },
        );
    }
    text
}

struct Trickle<'a>(&'a str, Rng);

impl Supply for Trickle<'_> {
    fn fill(&mut self, text: &mut String, _: usize) -> Result<bool, Fault> {
        let (piece, rest) = self.0.split_at(self.0.ceil_char_boundary(self.1.usize(1..30)));
        text.push_str(piece);
        self.0 = rest;
        Ok(rest.is_empty())
    }

    fn progress(&self) -> u64 {
        0
    }

    fn size(&self) -> Option<u64> {
        None
    }
}

#[test]
fn the_tree_and_the_stream_agree_wherever_blocks_end() {
    let (loader, mut well_formed) = (loader(), 0);
    for seed in 0..1500 {
        let mut rng = Rng::with_seed(seed);
        let text = damaged(&mut rng);
        well_formed += usize::from(read_with(&loader, text.as_str().into()).is_ok());

        let (mut whole, mut cut) = (Fragment::with_positions(), Fragment::with_positions());
        let expected = loader.stream(text.as_str().into(), &mut whole).map(|()| outline(&whole));
        let found =
            reader::read(&loader, None, &mut Trickle(&text, rng), &mut cut).map(|()| outline(&cut));
        let gist = |error: Error| (error.to_string(), error.place.map(|it| it.span.start));
        assert_eq!(found.map_err(gist), expected.map_err(gist), "{text:?}");
    }
    assert!((400..1100).contains(&well_formed), "{well_formed}");
}

#[test]
fn a_large_file_is_lexed_on_a_second_thread() {
    let line = format!("<a k='1'>{}</a>\r\n", "é".repeat(200));
    let text = format!("<r>\n{}<!--{}--></r>", line.repeat(3000), "<".repeat(300_000));
    let mut fragment = Fragment::default();
    loader().stream(text.as_str().into(), &mut fragment).unwrap();
    assert_eq!(fragment.id_bound(), 4 + 3 * 3000);
    let error = loader()
        .stream(text.replace("</r>", "</s>").as_str().into(), &mut Fragment::default())
        .unwrap_err();
    assert_eq!(error.to_string(), "3002:300010: `</s>` does not close `<r>` from line 1");
}
