//! Internal to Pleach: running paths and patterns on documents.
