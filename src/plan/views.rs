//! `--use-redefine` and `--skip-redefine`: one view of each overlay.

use std::collections::HashMap;

use super::names::is_mask;
use crate::error::{Error, Result};
use crate::layout::Layout;
use crate::options::shape::{MaskKind, ViewMask};

/// For each item, whether it is a view that the masks leave out.  With no masks,
/// the original of each overlay is the view that stays.
pub(crate) fn hidden_views(layout: &Layout, masks: &[ViewMask]) -> Result<Vec<bool>> {
    let mut verdicts = HashMap::new();
    for ViewMask { kind, mask } in masks {
        let mut matches = layout.matching(mask);
        matches.retain(|&id| layout.items[id].redefines.is_some());
        if matches.is_empty() && !is_mask(mask) {
            layout.find(mask)?;
            return Err(Error::usage(format!("{mask} does not redefine anything")).help(
                "masks match redefinitions; the original is kept where no --use-redefine mask matches",
            ));
        }
        for id in matches {
            verdicts.entry(id).or_insert(*kind);
        }
    }
    let mut hidden = vec![false; layout.items.len()];
    for (id, item) in layout.items.iter().enumerate() {
        if let Some(original) = item.redefines {
            let chosen = !hidden[original] && verdicts.get(&id) == Some(&MaskKind::Use);
            hidden[id] = !chosen;
            hidden[original] |= chosen;
        }
    }
    Ok(hidden)
}
