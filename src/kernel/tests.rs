//! The fast passes against the definitions.
