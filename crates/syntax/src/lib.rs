//! Internal to Pleach: lossless syntax trees.
