//! Seeded mistakes in a document.

use anyhow::Result;
use fastrand::Rng;

const VALUES: [&str; 16] = [
    "",
    "0",
    "1",
    "-7.5",
    "25",
    "100.001",
    "S",
    "Z",
    "E",
    "AE",
    "O",
    "K",
    "G",
    "true",
    "false",
    "2001-02-03",
];

/// The document with one to four elements or attributes dropped, repeated or given other values.
pub(super) fn mutated(text: &str, seed: u64) -> Result<String> {
    let (mut rng, mut text) = (Rng::with_seed(seed), text.to_owned());
    for _ in 0..rng.usize(1..=4) {
        let document = roxmltree::Document::parse(&text)?;
        let elements: Vec<_> =
            document.root_element().descendants().skip(1).filter(|it| it.is_element()).collect();
        let Some(&element) = rng.choice(&elements) else { break };
        let value = VALUES[rng.usize(..VALUES.len())].to_owned();
        let own_text = element.first_child().filter(|it| it.is_text() && !it.has_siblings());
        let (range, new) = match (rng.u8(..6), element.attributes().next(), own_text) {
            (0, Some(attribute), _) => (attribute.range(), String::new()),
            (1, Some(attribute), _) => (attribute.range_value(), value),
            (0..=3, _, Some(own_text)) => (own_text.range(), value),
            (4, ..) => (element.range(), text[element.range()].repeat(2)),
            _ => (element.range(), String::new()),
        };
        text.replace_range(range, &new);
    }
    Ok(text)
}
