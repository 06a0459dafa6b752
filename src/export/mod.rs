//! A layout as text for people and for other tools.

use crate::layout::Layout;

pub(crate) fn table(_layout: &Layout) -> String {
    todo!()
}

pub(crate) fn json(_layout: &Layout) -> String {
    todo!()
}
