//! Signs that a binary field holds something else, or has its bytes in the other order.

use arrow_array::Array;
use arrow_buffer::ArrowNativeType;

use super::{PlacedSightings, RowOrigin};
use crate::codepage::CodePage;
use crate::kernel::{Binary, Int};
use crate::layout::{Item, Storage};
use crate::simd::{Isa, vectorised};

/// How many values are sampled in an input's first chunk, and in each later one.
const FIRST_SAMPLE: usize = 256;
const LATER_SAMPLE: usize = 2;
/// After this many inputs, the first chunk of another is sampled more lightly: thousands of them can be small.
const CLOSELY_SAMPLED_INPUTS: usize = 16;
const LIGHT_SAMPLE: usize = 16;
/// How many values beyond the picture are looked at closely in one chunk.
const MOST_EXAMINED: usize = 32;

/// What the bytes of some values look like. Zeros show nothing, and are left out.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Looks {
    pub count: u64,
    /// Every byte is a letter, a digit or a space.
    pub lettered: u64,
    /// The high bytes are spaces, where a small number has low-values.
    pub space_led: u64,
    pub high_values: u64,
    /// The value passes its picture by two digits or more.
    pub far_beyond: u64,
    /// The first byte is a space; is from 01 to 0F. Some byte is a low-value.
    pub first_is_space: u64,
    pub first_is_low: u64,
    pub with_low_value: u64,
    /// The last byte is a letter, a digit or a space, as when the field has slid onto text.
    pub last_is_lettered: u64,
    /// The bytes are the digits and the sign of a packed number.
    pub packed: u64,
    /// With its bytes in the other order, the value suits the picture; is smaller; is larger; is odd.
    pub swapped_fits: u64,
    pub swapped_smaller: u64,
    pub swapped_larger: u64,
    pub swapped_odd: u64,
    /// The greatest magnitude among the values that are not lettered, and among those that are.
    pub greatest: u64,
    pub greatest_lettered: u64,
    /// The bits that are set in some value, and those that are clear in some.
    ones: u64,
    zeros: u64,
    /// One bit for each value, chosen by its hash.
    hashes: u64,
}

impl Looks {
    pub fn is_varied(&self) -> bool {
        (self.ones & self.zeros).count_ones() > 1
    }

    /// At least this many of the values differ.
    pub fn distinct(&self) -> u32 {
        self.hashes.count_ones()
    }

    /// Whether the values differ in more than their last byte, as serial numbers and small codes do not.
    pub fn is_spread_out(&self) -> bool {
        ((self.ones & self.zeros) >> 8).count_ones() >= 4
    }

    fn merge(&mut self, other: Self) {
        self.first_is_space += other.first_is_space;
        self.first_is_low += other.first_is_low;
        self.with_low_value += other.with_low_value;
        self.last_is_lettered += other.last_is_lettered;
        self.packed += other.packed;
        self.far_beyond += other.far_beyond;
        self.hashes |= other.hashes;
        self.count += other.count;
        self.lettered += other.lettered;
        self.space_led += other.space_led;
        self.high_values += other.high_values;
        self.swapped_fits += other.swapped_fits;
        self.swapped_smaller += other.swapped_smaller;
        self.swapped_larger += other.swapped_larger;
        self.swapped_odd += other.swapped_odd;
        self.greatest = self.greatest.max(other.greatest);
        self.greatest_lettered = self.greatest_lettered.max(other.greatest_lettered);
        self.ones |= other.ones;
        self.zeros |= other.zeros;
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct BinarySigns {
    /// Values with more digits than the picture.
    pub beyond: PlacedSightings,
    pub beyond_looks: Looks,
    /// Values whose bytes are all spaces.
    pub spaces: PlacedSightings,
    pub sample: PlacedSightings,
    pub sample_looks: Looks,
    pub lettered_in_sample: PlacedSightings,
}

impl BinarySigns {
    pub(super) fn merge(&mut self, later: Self) {
        self.beyond.merge(later.beyond);
        self.beyond_looks.merge(later.beyond_looks);
        self.spaces.merge(later.spaces);
        self.sample.merge(later.sample);
        self.sample_looks.merge(later.sample_looks);
        self.lettered_in_sample.merge(later.lettered_in_sample);
    }
}

pub(super) struct BinaryWatch {
    format: Binary,
    /// The greatest magnitude that the picture allows.
    limit: u64,
    space: u8,
    is_letter: [bool; 256],
}

impl BinaryWatch {
    /// `None` for a field that can show nothing: one byte, or a value that is scaled or wider than 64 bits.
    pub fn new(format: Binary, zeros: u8, item: &Item, codepage: CodePage) -> Option<Self> {
        // COMP-X with a picture of Xs, and BINARY-LONG and its kind, are meant to fill their bytes.
        let has_digits = item.picture.as_ref().is_some_and(|picture| picture.contains('9'));
        let limit = match item.storage {
            Some(Storage::Binary { number, .. }) if has_digits && number.digits < 20 => {
                10_u64.pow(number.digits.into()) - 1
            }
            _ => u64::MAX,
        };
        let is_letter =
            |byte| codepage.single(byte).is_some_and(|it| it.is_ascii_alphanumeric() || " -/.:".contains(it));
        ((2..=8).contains(&format.len) && zeros == 0).then(|| Self {
            format,
            limit,
            space: codepage.space(),
            is_letter: std::array::from_fn(|byte| is_letter(byte as u8)),
        })
    }

    pub fn observe(&self, isa: Isa, array: &dyn Array, origin: RowOrigin, signs: &mut BinarySigns) {
        fn typed<T: ArrowNativeType>(data: &arrow_data::ArrayData) -> &[T] {
            &data.buffer(0)[..data.len()]
        }
        let data = array.to_data();
        match array.data_type().primitive_width() {
            Some(2) => self.observe_values(isa, typed::<i16>(&data), i16::MAX, origin, signs),
            Some(4) => self.observe_values(isa, typed::<i32>(&data), i32::MAX, origin, signs),
            Some(8) => self.observe_values(isa, typed::<i64>(&data), i64::MAX, origin, signs),
            _ => self.observe_values(isa, typed::<i128>(&data), i128::MAX, origin, signs),
        }
    }

    /// Null values need no test, because the decoder stores zero for them.
    fn observe_values<T: Int + Ord>(
        &self,
        isa: Isa,
        values: &[T],
        most: T,
        origin: RowOrigin,
        signs: &mut BinarySigns,
    ) {
        let limit = i128::from(self.limit).min(most.into());
        let least = T::truncate(-limit - i128::from(self.limit == u64::MAX));
        let greatest = T::truncate(limit);
        let spaces = T::truncate((u64::from_be_bytes([self.space; 8]) >> self.unused_bits()).into());
        let is_beyond = |value: T| (value < least) | (value > greatest);
        let has_any = vectorised!(isa, {
            values.iter().fold(false, |any, &value| any | is_beyond(value) | (value == spaces))
        });
        if has_any {
            let beyond: Vec<_> = (0..values.len()).filter(|&row| is_beyond(values[row])).collect();
            signs.beyond.add(&beyond, origin);
            for &row in beyond.iter().step_by(beyond.len().div_ceil(MOST_EXAMINED).max(1)) {
                signs.beyond_looks.merge(self.looks(values[row].into()));
            }
            signs.spaces.add(&Vec::from_iter((0..values.len()).filter(|&row| values[row] == spaces)), origin);
        }
        let Some(last) = values.len().checked_sub(1) else { return };
        let wanted = match origin.chunk.earlier_inputs {
            _ if !origin.starts_input => LATER_SAMPLE,
            ..CLOSELY_SAMPLED_INPUTS => FIRST_SAMPLE,
            _ => LIGHT_SAMPLE,
        };
        let rows = (0..last).step_by(values.len().div_ceil(wanted - 1)).chain([last]);
        let sample: Vec<_> = rows.filter(|&row| values[row] != T::default()).collect();
        let mut lettered = Vec::new();
        for &row in &sample {
            let looks = self.looks(values[row].into());
            lettered.extend((looks.lettered > 0).then_some(row));
            signs.sample_looks.merge(looks);
        }
        signs.sample.add(&sample, origin);
        signs.lettered_in_sample.add(&lettered, origin);
    }

    fn unused_bits(&self) -> usize {
        64 - 8 * self.format.len
    }

    fn looks(&self, value: i128) -> Looks {
        let unused = self.unused_bits();
        let top = (value as u64) << unused;
        let bytes = &top.to_be_bytes()[..self.format.len];
        let swapped = top.swap_bytes() << unused;
        let swapped =
            if self.format.signed { (swapped as i64 >> unused).unsigned_abs() } else { swapped >> unused };
        let magnitude = value.unsigned_abs() as u64;
        let is_lettered = bytes.iter().all(|&byte| self.is_letter[usize::from(byte)]);
        // One space leads many an honest number, unless it takes the number past its picture.
        let telling_spaces = if bytes.len() > 2 && magnitude <= self.limit { 2 } else { 1 };
        let stored = top >> unused;
        let is_packed = matches!(stored & 0xF, 0xC | 0xD | 0xF)
            && (1..16).all(|nibble| (stored >> (4 * nibble)) & 0xF <= 9);
        Looks {
            count: 1,
            first_is_space: (bytes[0] == self.space).into(),
            first_is_low: (1..0x10).contains(&bytes[0]).into(),
            with_low_value: bytes.contains(&0).into(),
            last_is_lettered: self.is_letter[usize::from(bytes[bytes.len() - 1])].into(),
            packed: is_packed.into(),
            far_beyond: (magnitude / 10 > self.limit).into(),
            hashes: 1 << (stored.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 58),
            lettered: is_lettered.into(),
            space_led: bytes[..telling_spaces].iter().all(|&byte| byte == self.space).into(),
            high_values: bytes.iter().all(|&byte| byte == 0xFF).into(),
            swapped_fits: (swapped <= self.limit).into(),
            swapped_smaller: (swapped < magnitude).into(),
            swapped_larger: (swapped > magnitude).into(),
            swapped_odd: swapped & 1,
            greatest: if is_lettered { 0 } else { magnitude },
            greatest_lettered: if is_lettered { magnitude } else { 0 },
            ones: stored,
            zeros: !stored,
        }
    }
}
