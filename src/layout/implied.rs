//! What PL/I, Db2, IMS and MFS say of an item, and COBOL leaves to flags or cannot say.

use std::cmp::Ordering;

use super::{ItemId, Layout, Literal};

#[derive(Clone, Debug, Default)]
pub(crate) struct Implied {
    /// Settings of `--field`, which apply before the user's.
    pub settings: Vec<String>,
    /// A decimal number whose source does not say where its point is.
    pub lacks_scale: bool,
    /// A negative zoned number has its sign punched, and a positive one has none.
    pub punches_only_minus: bool,
    /// A length, an indicator or a record's type, which is never a column.
    pub is_hidden: bool,
    /// A table that has no name, and whose elements are its one item that is not hidden.
    pub is_dimension: bool,
    /// Text with a length, after whose last used byte the next item starts.
    pub slides: bool,
    /// Text that ends before its first zero byte.
    pub ends_at_zero: bool,
    /// The value is null where this holds.
    pub null_when: Option<ByteTest>,
    /// A record is of this type where all of these hold.
    pub rule: Vec<ByteTest>,
    /// The IMS segments that are records of this type.
    pub segments: Vec<String>,
    pub form: Option<SegmentForm>,
}

/// A comparison of a hidden item's bytes with a literal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ByteTest {
    pub item: ItemId,
    /// Text or hex.
    pub literal: Literal,
    pub order: Ordering,
    /// The test is that the comparison does not give `order`.
    pub is_negated: bool,
}

impl ByteTest {
    pub fn equals(item: ItemId, literal: Literal) -> Self {
        Self { item, literal, order: Ordering::Equal, is_negated: false }
    }
}

/// How MFS lays out a segment whose fields need not lie at their offsets.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum SegmentForm {
    /// For a record: its fields are in place only if it has its full length.
    Whole,
    /// For a record of option 3: the tag and the greatest length of each of its fields.
    Tagged(Vec<(u16, usize)>),
    /// For an item of such a record: it lies `within` bytes into the field that has this tag.
    Field { tag: u16, within: usize },
}

impl SegmentForm {
    /// In option 3 a segment starts with its number.
    pub const NUMBER_BYTES: usize = 2;
    /// Each of its fields starts with its length and its tag.
    pub const PREFIX_BYTES: usize = 4;
}

impl Layout {
    /// The outermost table that has no name and stands for the item, or else the item.
    pub(crate) fn with_dimensions(&self, id: ItemId) -> ItemId {
        self.ancestors(id).take_while(|&table| self.items[table].implied.is_dimension).last().unwrap_or(id)
    }

    /// The item that a table with no name stands for, or else the item itself.
    pub(crate) fn without_dimensions(&self, id: ItemId) -> ItemId {
        match self.items[id].children.last() {
            Some(&element) if self.items[id].implied.is_dimension => self.without_dimensions(element),
            _ => id,
        }
    }

    /// Whether some records are MFS segments of option 3.
    pub(crate) fn has_tagged_fields(&self) -> bool {
        self.roots.iter().any(|&id| matches!(self.items[id].implied.form, Some(SegmentForm::Tagged(_))))
    }

    pub(crate) fn segments(&self) -> impl Iterator<Item = &String> {
        self.items.iter().flat_map(|item| &item.implied.segments)
    }
}
