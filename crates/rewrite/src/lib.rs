//! Internal to Pleach: rewrite rules into byte-range edits.
