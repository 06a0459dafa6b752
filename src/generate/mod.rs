//! Valid synthetic records.
