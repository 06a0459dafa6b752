//! A plan made ready for writing: how each field is stored, and what each group consists of.

use std::sync::Arc;

use super::fast::Pass;
use super::field::Field;
use super::options::{Fill, Nulls};
use crate::error::Result;
use crate::kernel::{Integer, Units};
use crate::layout::{Item, ItemId, Layout, Literal};
use crate::options::Settings;
use crate::plan::{Condition, FieldType, Plan, Types, counter_of, table_around, varchar_length_item};

pub(crate) struct Mould {
    pub plan: Arc<Plan>,
    /// By item. The last stands for the whole record.
    pub parts: Vec<Part>,
    pub fill: u8,
    /// With what to add to its value.
    pub length_field: Option<(ItemId, i64)>,
    /// Some records can be shorter than the longest.
    pub length_varies: bool,
}

#[derive(Default)]
pub(crate) struct Part {
    pub leaf: Option<Box<Leaf>>,
    /// What lies in a group, in order.
    pub steps: Vec<Step>,
    /// For a counter or a length: how its number is stored, whatever its column shows.
    pub derived: Option<Box<(Field, Integer)>>,
    /// Where it ends, the record ends.
    pub is_tail: bool,
    /// It is, or holds, a counter or a length.
    pub holds_derived: bool,
    /// Its place in every record, if it has only one.
    pub fixed_place: Option<usize>,
    pub rule_reads_provenance: bool,
    /// Its rule, and whether that is about each of its elements.
    rule: Option<(Arc<Condition>, bool)>,
}

pub(crate) struct Leaf {
    pub field: Field,
    pub pass: Pass,
    pub null: Vec<u8>,
    /// The null for a CSV's empty cell, which cannot say that it is not just blank.
    pub empty: Vec<u8>,
    /// What it holds when it has no column: its VALUE, else the fill for a filler.
    pub initial: Option<Vec<u8>>,
    /// For the text of a VARCHAR: its length item, and the bytes in a character.
    pub varchar: Option<(ItemId, usize)>,
}

/// Offsets count from the start of the record, with every table at its largest.
pub(crate) enum Step {
    Item(ItemId),
    Area(Area),
    Gap { offset: usize, len: usize },
}

/// Bytes that several views share.
pub(crate) struct Area {
    pub views: Vec<ItemId>,
    pub offset: usize,
    pub size: usize,
}

impl Mould {
    pub fn new(
        plan: Arc<Plan>,
        settings: &Settings,
        fill: Fill,
        nulls: Nulls,
        in_line: bool,
    ) -> Result<Self> {
        let layout = &*plan.layout;
        let types = Types::new(layout, settings, plan.codepage)?;
        let count = layout.items.len();
        let fill = if fill == Fill::Spaces { plan.codepage.space() } else { 0 };
        let mut parts: Vec<Part> = std::iter::repeat_with(Part::default).take(count + 1).collect();
        let length_field =
            settings.framing.length_field.as_deref().map(|name| layout.find(name)).transpose()?;
        let mut derived: Vec<_> = plan.geometry.counters.keys().copied().chain(length_field).collect();
        parts[count] = Part { steps: steps(layout, &layout.roots, 0, 0), is_tail: true, ..Part::default() };
        let mut has_slid = false;
        for (id, item) in layout.items.iter().enumerate() {
            let parent = item.parent.unwrap_or(count);
            let ends_its_parent = match parts[parent].steps.last() {
                Some(Step::Item(last)) => *last == id,
                Some(Step::Area(area)) => area.views.contains(&id),
                _ => false,
            };
            let is_in_table = item.parent.is_some_and(|parent| layout.items[parent].occurs.is_some());
            parts[id].is_tail = parts[parent].is_tail && ends_its_parent && !is_in_table;
            has_slid &= item.parent.is_some() || item.redefines.is_none();
            let is_fixed = !has_slid && table_around(layout, id).is_none();
            parts[id].fixed_place = is_fixed.then_some(plan.record_offset + item.offset);
            has_slid |= plan.geometry.slides[id] && item.occurs.is_some();
            if let Some(rule) = plan.rules.get(id) {
                let on_elements = rule.fields().iter().any(|&field| table_around(layout, field) == Some(id));
                parts[id].rule = Some((rule.clone(), on_elements));
                parts[id].rule_reads_provenance = rule.reads_provenance();
            }
            if types.is_leaf(id) {
                let leaf = Leaf::new(&types, id, settings, (fill, nulls), in_line)?;
                derived.extend(leaf.varchar.map(|(length, _)| length));
                parts[id].leaf = Some(Box::new(leaf));
            } else {
                parts[id].steps = steps(layout, &item.children, item.offset, item.size);
            }
        }
        for id in derived {
            let field = Field::new(&types, id, types.compared(id)?, in_line);
            parts[id].derived = Some(Box::new((field, types.whole_number(id, "a counter")?)));
            crate::plan::lineage(layout, id).chain([count]).for_each(|id| parts[id].holds_derived = true);
        }
        let can_be_short =
            |id: ItemId| parts[id].is_tail && (plan.geometry.overlaid[id] || plan.rules.get(id).is_some());
        let length_varies = !plan.geometry.counters.is_empty() || (0..count).any(can_be_short);
        let length_field = length_field.map(|id| (id, settings.framing.length_adjust));
        Ok(Self { plan, parts, fill, length_field, length_varies })
    }

    pub fn layout(&self) -> &Layout {
        &self.plan.layout
    }

    pub fn item(&self, id: ItemId) -> &Item {
        &self.plan.layout.items[id]
    }

    pub fn record(&self) -> &Part {
        &self.parts[self.parts.len() - 1]
    }

    /// The item's rule: the one about each of its elements, or the one about all of it.
    pub fn rule(&self, id: ItemId, on_elements: bool) -> Option<&Condition> {
        self.parts[id].rule.as_ref().filter(|rule| rule.1 == on_elements).map(|rule| &*rule.0)
    }

    /// The table's counter, unless its size is fixed.
    pub fn counter(&self, table: ItemId) -> Option<(ItemId, &(Field, Integer))> {
        let counter = counter_of(self.layout(), table)?;
        Some((counter, self.parts[counter].derived.as_deref()?))
    }
}

impl Leaf {
    fn new(
        types: &Types,
        id: ItemId,
        settings: &Settings,
        (fill, nulls): (u8, Nulls),
        in_line: bool,
    ) -> Result<Self> {
        let item = &types.layout.items[id];
        // A filler needs no code page that can read it.
        let kind = types
            .column(id)
            .or_else(|error| if item.is_filler { Ok(FieldType::Bytes(item.size)) } else { Err(error) })?;
        let field = Field::new(types, id, kind, in_line);
        let spelled = |literal: &Literal| {
            let mut bytes = vec![0; field.len()];
            field.put_literal(literal, &mut bytes).ok().map(|()| bytes)
        };
        let filled = || match &field.kind {
            FieldType::Text(_) if fill != 0 => field.null(Nulls::Spaces),
            _ => vec![fill; field.len()],
        };
        let is_wide = types.alphabet(id).is_ok_and(|alphabet| alphabet.units != Units::Native);
        let varchar = varchar_length_item(types, id).filter(|_| field.kind.survives_a_cut());
        Ok(Self {
            pass: if varchar.is_some() { Pass::None } else { Pass::new(&field, settings.run.isa()) },
            null: field.null(nulls),
            empty: field.null(if nulls == Nulls::Blank { Nulls::Spaces } else { nulls }),
            initial: item.value.as_ref().and_then(spelled).or_else(|| item.is_filler.then(filled)),
            varchar: varchar.map(|length| (length, 1 + usize::from(is_wide))),
            field,
        })
    }
}

fn steps(layout: &Layout, children: &[ItemId], offset: usize, size: usize) -> Vec<Step> {
    let mut steps = Vec::new();
    let mut end = offset;
    let gap = |from: usize, to: usize| (from < to).then(|| Step::Gap { offset: from, len: to - from });
    for views in children.chunk_by(|_, &next| layout.items[next].redefines.is_some()) {
        let start = layout.items[views[0]].offset;
        steps.extend(gap(end, start));
        let ends = views.iter().map(|&id| layout.items[id].offset + layout.items[id].total_size());
        end = ends.fold(start, usize::max);
        steps.push(match *views {
            [only] => Step::Item(only),
            _ => Step::Area(Area { views: views.to_vec(), offset: start, size: end - start }),
        });
    }
    steps.extend(gap(end, offset + size));
    steps
}
