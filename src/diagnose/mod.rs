//! Why a file and its copybook disagree.
