//! Internal to Pleach: the language server protocol.
