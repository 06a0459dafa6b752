//! Columns of text and bytes.

use std::hash::BuildHasher;
use std::io;
use std::ops::Range;

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_buffer::NullBuffer;
use foldhash::fast::FixedState;
use parquet::basic::{ConvertedType, Encoding};
use parquet::file::statistics::Statistics;
use parquet::schema::types::ColumnDescPtr;

use super::codec::{Codec, Piece};
use super::column::{Staging, Values};
use super::delta::Delta;
use super::dictionary::{Dictionary, Entry, SPREAD};
use super::levels::keep_present;
use super::statistics::StringBounds;
use crate::options::output::ParquetEncodings;
use crate::sink::buffer::Buffer;
use crate::sink::vector::vectorised;

const MOST_DISTINCT: usize = 40_000;
const MOST_DICTIONARY_BYTES: usize = 1 << 20;

/// Strings that lie end to end.
#[derive(Clone, Copy)]
pub(super) struct Packed<'a> {
    pub offsets: &'a [i32],
    /// May go on past the last string.
    pub bytes: &'a [u8],
}

impl<'a> Packed<'a> {
    #[inline(always)]
    pub fn get(self, index: usize) -> &'a [u8] {
        &self.bytes[self.offsets[index] as usize..self.offsets[index + 1] as usize]
    }

    fn slice(self, range: Range<usize>) -> Self {
        Self { offsets: &self.offsets[range.start..=range.end], ..self }
    }

    fn count(self) -> usize {
        self.offsets.len() - 1
    }

    fn all_bytes(self) -> &'a [u8] {
        &self.bytes[self.offsets[0] as usize..self.offsets[self.count()] as usize]
    }
}

/// A growing list of strings.
struct Owned {
    offsets: Vec<i32>,
    bytes: Vec<u8>,
}

impl Owned {
    fn new() -> Self {
        Self { offsets: vec![0], bytes: Vec::new() }
    }

    fn push(&mut self, value: &[u8]) {
        self.bytes.extend_from_slice(value);
        self.offsets.push(self.bytes.len() as i32);
    }

    fn packed(&self) -> Packed<'_> {
        Packed { offsets: &self.offsets, bytes: &self.bytes }
    }
}

/// A string in a fixed size, so that hashing and comparing need no loop and no branch on the length. Up to `SHORT`
/// bytes it is the string itself, padded with bytes that give its length; beyond that, a hash.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
#[repr(align(32))]
struct Print([u8; 32]);

const SHORT: usize = 31;

/// For each length: 0xFF over the string, and zero after it.
static KEPT: [[u8; 32]; SHORT + 1] = {
    let (mut masks, mut length) = ([[0; 32]; SHORT + 1], 1);
    while length <= SHORT {
        masks[length] = masks[length - 1];
        masks[length][length - 1] = 0xFF;
        length += 1;
    }
    masks
};

impl Print {
    #[inline(always)]
    fn of_short(window: &[u8; 32], length: usize) -> Self {
        let (kept, mut print) = (&KEPT[length], [0; 32]);
        for index in 0..32 {
            print[index] = window[index] & kept[index] | length as u8 & !kept[index];
        }
        Self(print)
    }

    fn of(value: &[u8]) -> Self {
        let mut window = [0xFF; 32];
        if value.len() <= SHORT {
            window[..value.len()].copy_from_slice(value);
            return Self::of_short(&window, value.len());
        }
        window[..8].copy_from_slice(&FixedState::default().hash_one(value).to_le_bytes());
        Self(window)
    }
}

impl Entry for Print {
    #[inline(always)]
    fn hash(&self) -> u64 {
        let words = self.0.as_chunks().0;
        let word = |index: usize, factor: u64| u64::from_le_bytes(words[index]).wrapping_mul(factor);
        let sum = word(0, SPREAD)
            .wrapping_add(word(1, 0xC2B2_AE3D_27D4_EB4F))
            .wrapping_add(word(2, 0xD6E8_FEB8_6659_FD93))
            .wrapping_add(word(3, 0xA076_1D64_78BD_642F));
        (sum ^ sum >> 32).wrapping_mul(SPREAD)
    }
}

pub(super) struct Strings {
    is_text: bool,
    dictionary: Dictionary<Print>,
    entries: Owned,
    uses_delta: bool,
    lengths: Delta<i32>,
    bytes: Buffer,
    bounds: StringBounds,
}

impl Strings {
    pub fn new(column: &ColumnDescPtr) -> Self {
        Self {
            is_text: column.converted_type() == ConvertedType::UTF8,
            dictionary: Dictionary::new(),
            entries: Owned::new(),
            uses_delta: false,
            lengths: Delta::default(),
            bytes: Buffer::default(),
            bounds: StringBounds::default(),
        }
    }

    /// `None` if the dictionary is full, or if two long strings have the same hash.
    #[inline(always)]
    fn find_or_add(&mut self, value: &[u8], print: &Print) -> Option<u16> {
        if self.entries.bytes.len() > MOST_DICTIONARY_BYTES {
            return None;
        }
        let key = self.dictionary.find_or_add(print)?;
        if usize::from(key) == self.distinct() {
            self.entries.push(value);
        }
        (value.len() <= SHORT || self.entries.packed().get(key.into()) == value).then_some(key)
    }
}

fn put_plain(values: Packed, out: &mut Buffer) {
    let size = values.all_bytes().len() + 4 * values.count();
    let mut room = out.room(size + 32);
    for pair in values.offsets.windows(2) {
        let (source, length) = (&values.bytes[pair[0] as usize..], (pair[1] - pair[0]) as usize);
        room[..4].copy_from_slice(&(length as u32).to_le_bytes());
        match source.first_chunk::<32>() {
            Some(window) if length <= 32 => room[4..36].copy_from_slice(window),
            _ => room[4..4 + length].copy_from_slice(&source[..length]),
        }
        room = &mut room[4 + length..];
    }
    out.advance(size);
}

impl Values for Strings {
    type Dense<'a> = Packed<'a>;

    fn dense<'a>(
        array: &'a dyn Array,
        present: Option<&NullBuffer>,
        staging: &'a mut Staging,
    ) -> io::Result<(Packed<'a>, usize)> {
        let all = match array.as_string_opt::<i32>() {
            Some(text) => Packed { offsets: text.value_offsets(), bytes: text.value_data() },
            None => {
                let binary = array.as_binary::<i32>();
                Packed { offsets: binary.value_offsets(), bytes: binary.value_data() }
            }
        };
        let Some(present) = present else { return Ok((all, all.count())) };
        let (offsets, starts) = (&mut staging.i32s, &mut staging.starts);
        offsets.clear();
        starts.clear();
        offsets.push(all.offsets[0]);
        vectorised!({
            keep_present(&all.offsets[1..], Some(present), offsets, |end| end);
            keep_present(&all.offsets[..all.count()], Some(present), starts, |start| start);
        });
        if offsets.starts_with(starts) {
            return Ok((Packed { offsets, ..all }, starts.len()));
        }
        // Some null slot holds bytes, which Arrow allows.
        offsets.truncate(1);
        offsets[0] = 0;
        staging.bytes.clear();
        for row in present.valid_indices() {
            staging.bytes.extend_from_slice(all.get(row));
            offsets.push(staging.bytes.len() as i32);
        }
        Ok((Packed { offsets, bytes: &staging.bytes }, starts.len()))
    }

    fn intern(&mut self, values: Packed, start: usize, keys: &mut [u16]) -> usize {
        let values = values.slice(start..start + keys.len());
        vectorised!({
            let mut done = 0;
            loop {
                let find = self.dictionary.finder();
                let print = loop {
                    if done >= keys.len() {
                        return done;
                    }
                    let (start, end) = (values.offsets[done] as usize, values.offsets[done + 1] as usize);
                    let print = match values.bytes[start..].first_chunk() {
                        Some(window) if end - start <= SHORT => Print::of_short(window, end - start),
                        _ => break Print::of(values.get(done)),
                    };
                    let Some(key) = find(&print) else { break print };
                    keys[done] = key;
                    done += 1;
                };
                drop(find);
                let Some(key) = self.find_or_add(values.get(done), &print) else { return done };
                keys[done] = key;
                done += 1;
            }
        })
    }

    fn distinct(&self) -> usize {
        self.entries.packed().count()
    }

    fn suits_dictionary(&self, distinct: usize) -> bool {
        let mean_length = self.entries.bytes.len() / self.distinct().max(1);
        distinct <= MOST_DISTINCT && distinct * mean_length <= MOST_DICTIONARY_BYTES
    }

    fn leave_dictionary(
        &mut self,
        keys: &[u16],
        encodings: ParquetEncodings,
        _: &mut Codec,
    ) -> io::Result<()> {
        self.uses_delta = encodings == ParquetEncodings::Auto;
        let mut values = Owned::new();
        keys.iter().for_each(|&key| values.push(self.entries.packed().get(key.into())));
        if i32::try_from(values.bytes.len()).is_err() {
            return Err(io::Error::other("one page would pass 2 GB"));
        }
        self.push_direct(values.packed(), 0..keys.len());
        Ok(())
    }

    fn push_direct(&mut self, values: Packed, range: Range<usize>) {
        let values = values.slice(range);
        self.bounds.include(values);
        if !self.uses_delta {
            return put_plain(values, &mut self.bytes);
        }
        let mut lengths = [0; 2048];
        for (starts, ends) in
            values.offsets.chunks(lengths.len()).zip(values.offsets[1..].chunks(lengths.len()))
        {
            lengths.iter_mut().zip(starts).zip(ends).for_each(|((length, start), end)| *length = end - start);
            self.lengths.push(&lengths[..ends.len()]);
        }
        self.bytes.extend(values.all_bytes());
    }

    fn direct_size(&self) -> usize {
        self.bytes.len()
    }

    fn drain_direct<R>(&mut self, add: impl FnOnce(Encoding, &[Piece]) -> R) -> R {
        let page = if self.uses_delta {
            let [header, lengths] = self.lengths.finish();
            add(Encoding::DELTA_LENGTH_BYTE_ARRAY, &[header, lengths, Piece::loose(&self.bytes)])
        } else {
            add(Encoding::PLAIN, &[Piece::loose(&self.bytes)])
        };
        self.lengths.clear();
        self.bytes.clear();
        page
    }

    fn put_dictionary(&mut self, count: usize, out: &mut Buffer) {
        let entries = self.entries.packed().slice(0..count);
        self.bounds.include(entries);
        put_plain(entries, out);
    }

    fn finish(&mut self, nulls: u64) -> Statistics {
        self.dictionary.clear();
        self.entries.offsets.truncate(1);
        self.entries.bytes.clear();
        std::mem::take(&mut self.bounds).statistics(self.is_text, nulls)
    }
}
