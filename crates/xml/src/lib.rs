//! Internal to Pleach: bytes into XML documents.
