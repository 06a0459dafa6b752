//! Growing columns of text and of bytes, which become Arrow arrays without a copy or a second check.

use arrow_array::{Array, BinaryArray, StringArray};
use arrow_buffer::{NullBuffer, OffsetBuffer};

use crate::text::hex_digits;

/// Values end to end: value `i` is `data[offsets[i]..offsets[i + 1]]`.
#[derive(Debug)]
pub(crate) struct Blobs {
    pub(super) offsets: Vec<i32>,
    pub(super) data: Vec<u8>,
    /// How many bytes of `data` a kernel has seen to be ordinary text; see [`Strings::is_ordinary`].
    pub(super) ordinary: usize,
}

impl Blobs {
    pub fn with_capacity(values: usize, bytes: usize) -> Self {
        let mut offsets = Vec::with_capacity(values + 1);
        offsets.push(0);
        Self { offsets, data: Vec::with_capacity(bytes), ordinary: 0 }
    }

    pub fn bytes(&self) -> usize {
        self.data.len()
    }

    pub fn push(&mut self, value: &[u8]) {
        self.data.extend_from_slice(value);
        self.end_value();
    }

    fn end_value(&mut self) {
        self.end_value_at(self.data.len());
    }

    #[inline]
    pub(super) fn end_value_at(&mut self, end: usize) {
        self.offsets.push(i32::try_from(end).expect("chunks are far below 2 GiB"));
    }

    /// Spreads the last values over `ranks.len() - 1` rows, leaving the others empty. `ranks[i]`
    /// counts the values that belong before row `i`.
    pub fn spread(&mut self, ranks: &[u32]) {
        // Offsets must rise, and still end where the data does.
        let rises = ranks.iter().zip(&ranks[1..]).fold(true, |rises, (rank, next)| rises & (rank <= next));
        assert!(rises && ranks[0] == 0);
        let first = self.offsets.len() - 1 - ranks[ranks.len() - 1] as usize;
        let dense = self.offsets[first..].to_vec();
        self.offsets.truncate(first);
        self.offsets.extend(ranks.iter().map(|&rank| dense[rank as usize]));
    }

    pub fn into_array(self, nulls: Option<NullBuffer>) -> BinaryArray {
        BinaryArray::new(OffsetBuffer::new(self.offsets.into()), self.data.into(), nulls)
    }
}

/// [`Blobs`] in which every value is UTF-8. Only the kernels can write raw bytes to it.
#[derive(Debug)]
pub(crate) struct Strings(pub(super) Blobs);

impl Strings {
    pub fn with_capacity(values: usize, bytes: usize) -> Self {
        Self(Blobs::with_capacity(values, bytes))
    }

    pub fn bytes(&self) -> usize {
        self.0.bytes()
    }

    /// Whether the kernels found no control character, and no accent before another or before `@`, which is
    /// how EBCDIC's space reads in ASCII. `false` may also mean that no kernel has looked.
    pub fn is_ordinary(&self) -> bool {
        self.0.ordinary == self.0.data.len()
    }

    pub fn push(&mut self, value: &str) {
        self.0.push(value.as_bytes());
    }

    /// Appends the bytes as one value of lower-case hex.
    pub fn push_hex(&mut self, bytes: &[u8]) {
        self.0.data.extend(hex_digits(bytes));
        self.0.end_value();
    }

    pub fn spread(&mut self, ranks: &[u32]) {
        self.0.spread(ranks);
    }

    pub fn into_array(self, nulls: Option<NullBuffer>) -> StringArray {
        let Blobs { offsets, data, .. } = self.0;
        assert!(nulls.as_ref().is_none_or(|nulls| nulls.len() + 1 == offsets.len()));
        // SAFETY: the offsets start at 0 and rise, and each is the end of a whole value in `data`.
        // Values are written only from `str`s, ASCII digits, and an alphabet's tables of whole characters.
        let array = unsafe {
            StringArray::new_unchecked(OffsetBuffer::new_unchecked(offsets.into()), data.into(), nulls)
        };
        debug_assert!(array.to_data().validate_full().is_ok());
        array
    }
}
