//! Finds the records that no view of an overlay fits: each view has a bad value in them.

use super::RecordSigns;
use crate::framing::Chunk;
use crate::layout::ItemId;
use crate::plan::{Plan, table_around};

/// An overlay that has no rules, and that every record has once.
struct UnruledArea {
    first_view: ItemId,
    /// For each view, a bit for each record of the chunk in which it has a bad value.
    unfit: Vec<Vec<u64>>,
}

pub(in crate::decode) struct ViewMarks {
    areas: Vec<UnruledArea>,
    /// For each item: the area and the view that a bad value in it speaks against.
    views: Vec<Option<(usize, usize)>>,
}

impl ViewMarks {
    pub fn new(plan: &Plan) -> Self {
        let layout = &*plan.layout;
        let tolerant = &plan.rules.tolerant;
        let groups =
            (0..layout.items.len()).filter(|&id| !tolerant[id] && table_around(layout, id).is_none());
        let families = groups.map(|id| &layout.items[id].children).chain([&layout.roots]);
        let mut areas = Vec::new();
        let mut views = vec![None; layout.items.len()];
        for area in families.flat_map(|siblings| layout.areas(siblings)) {
            if area.len() > 1 && area.iter().all(|&view| tolerant[view]) {
                area.iter().enumerate().for_each(|(index, &view)| views[view] = Some((areas.len(), index)));
                areas.push(UnruledArea { first_view: area[0], unfit: vec![Vec::new(); area.len()] });
            }
        }
        // A bad value in an inner overlay says nothing of the view around that.
        for (id, item) in layout.items.iter().enumerate().filter(|&(id, _)| !plan.geometry.overlaid[id]) {
            views[id] = item.parent.and_then(|parent| views[parent]);
        }
        Self { areas, views }
    }

    /// Notes that the item has a bad value in these records of a chunk that has `count`.
    pub fn mark(&mut self, item: ItemId, count: usize, records: impl Iterator<Item = u32>) {
        let Some((area, view)) = self.views[item] else { return };
        let bits = &mut self.areas[area].unfit[view];
        bits.resize(count.div_ceil(64), 0);
        records.for_each(|record| bits[record as usize / 64] |= 1 << (record % 64));
    }

    /// Counts the chunk's records that no view fits, and forgets the marks.
    pub(super) fn settle(&mut self, chunk: &Chunk, signs: &mut RecordSigns) {
        for UnruledArea { first_view, unfit } in &mut self.areas {
            for word in 0..unfit.iter().map(Vec::len).min().unwrap_or(0) {
                let bits = unfit.iter().fold(u64::MAX, |all, view| all & view[word]);
                if bits != 0 {
                    signs.unfit.add(
                        chunk,
                        64 * word as u32 + bits.trailing_zeros(),
                        bits.count_ones().into(),
                    );
                    signs.unfit_area.get_or_insert(*first_view);
                }
            }
            unfit.iter_mut().for_each(Vec::clear);
        }
    }
}
