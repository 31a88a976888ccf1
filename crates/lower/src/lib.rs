//! Internal to Pleach: syntax trees into paths and patterns.
