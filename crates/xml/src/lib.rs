//! Internal to Pleach: bytes into XML documents.
//!
//! Everything goes through a [`Loader`], and then one way:
//!
//! ```text
//! bytes --encoding--> text --lexer--> tokens --reader--> events --+--> a Handler
//!                                                 |               +--> a Fragment
//!                                          dtd, catalog           +--> plain text --roxmltree--> a Document
//! ```
//!
//! So a stream and a tree have the same content and reject the same files. Time is linear in the
//! input and its bounded entity expansion, nothing recurses on the nesting of elements, and no
//! address is ever fetched.

mod blocks;
mod catalog;
mod chars;
mod declaration;
mod document;
pub mod dtd;
mod encoding;
mod error;
mod escape;
mod event;
mod fragment;
mod input;
mod labels;
mod lexer;
mod loader;
mod position;
mod reader;
mod spans;
#[cfg(test)]
mod tests;
mod tree;
mod uri;
mod xinclude;

pub use crate::{
    catalog::Catalog,
    chars::{is_char, is_name, is_name_char, is_name_start, is_ncname, is_nmtoken, is_space},
    document::{Document, Provenance},
    dtd::Doctype,
    encoding::{Decoded, Encoding, decode_text},
    error::{Error, ErrorKind, Excerpt},
    escape::{escape_attribute, escape_text},
    event::{At, Attribute, Comment, Element, Flow, Handler, Instruction, Text},
    fragment::{Fragment, FragmentBuilder},
    input::{read_lossy, read_source, read_text, read_xml_text},
    labels::DOCUMENT_LABEL,
    loader::{Limits, Loader, Resource},
    position::Position,
    tree::{Kind, Node, Tree},
    uri::{leads_to_other_host, percent_encode},
    xinclude::{Layout, XINCLUDE_NAMESPACE, XInclude},
};
pub(crate) use crate::{
    encoding::decode_xml,
    labels::{COMMENT_LABEL, TEXT_LABEL},
};

pub const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";
pub const XMLNS_NAMESPACE: &str = "http://www.w3.org/2000/xmlns/";
