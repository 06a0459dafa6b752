//! Tables back to records.
