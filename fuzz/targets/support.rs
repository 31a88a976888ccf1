//! What the targets that run XPath share.

use pleach_xml::{Fragment, Loader};

/// An input that takes more steps of the evaluator is given up, as it would be in an editor.
pub const STEPS: u64 = 20_000;

pub const DOCUMENT: &str = "<r xmlns:p='urn:p' xml:lang='en'><a k='1' xml:id='i'>x<b k='2.5'/>é</a>\
    <a k='01'><p:c p:k='2000-02-29'>7</p:c><!--c--><?t d?></a><b k='1'> y </b></r>";

pub fn parsed(xml: &str) -> Option<Fragment> {
    let mut tree = Fragment::default();
    Loader::isolated().stream(xml.into(), &mut tree).ok()?;
    Some(tree)
}
