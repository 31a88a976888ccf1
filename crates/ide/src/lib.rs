//! Internal to Pleach: editor features, in editor terms.
