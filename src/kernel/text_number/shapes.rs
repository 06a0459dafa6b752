//! The fast pass for spelled numbers.
//!
//! A value's *shape* is its text with every digit made a 9. A column has few shapes, and the shape alone says whether
//! the text is a number, what its sign is and what each digit is worth. So the definition reads each shape once, and
//! after that a value only needs its digits gathered.

use std::array::from_fn;
use std::sync::OnceLock;

use super::TextNumber;
use crate::kernel::integer::by_words;
use crate::kernel::zoned::eight_digits;
use crate::kernel::{FieldSlices, Int, Scratch, Units};
use crate::simd::{ByteVectors, Isa, NO_BYTE, with_byte_vectors};

/// The longest field, and the most digits, that this pass takes.
const WIDEST: usize = 32;
const SLOTS: usize = 256;
/// How many slots are tried for a shape, from the one that its hash names.
const PROBES: usize = 8;
/// Fewer rows do not repay the table.
const FEWEST_ROWS: usize = 16;

#[derive(Debug)]
struct NumberShape {
    text: [u8; WIDEST],
    /// Where each digit of the unscaled value lies in the text: the upper sixteen, and the lower.
    places: [[u8; 16]; 2],
    has_upper_digits: bool,
    sign: i8,
}

/// The valid shapes that one field has shown, on any thread.
#[derive(Debug, Default)]
pub(crate) struct KnownShapes(OnceLock<Box<[OnceLock<NumberShape>; SLOTS]>>);

/// A copy starts empty, because its format may be changed.
impl Clone for KnownShapes {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl TextNumber {
    pub(in crate::kernel) fn fast_pass<T: Int>(
        &self,
        isa: Isa,
        rows: FieldSlices,
        out: &mut Vec<T>,
        scratch: &mut Scratch,
    ) {
        // Only its value tells an inserted zero from a digit.
        let has_shapes = self.alphabet.units == Units::Native && !self.insertions.contains(&Some('0'));
        match self.len {
            _ if !has_shapes || rows.len() < FEWEST_ROWS => by_words(rows, out, scratch, |_| None),
            ..=16 => self.by_shapes::<T, 16>(isa, rows, out, scratch),
            17..=WIDEST => self.by_shapes::<T, WIDEST>(isa, rows, out, scratch),
            _ => by_words(rows, out, scratch, |_| None),
        }
    }

    fn by_shapes<T: Int, const N: usize>(
        &self,
        isa: Isa,
        rows: FieldSlices,
        out: &mut Vec<T>,
        scratch: &mut Scratch,
    ) {
        let reader = ShapeReader::<N> {
            format: self,
            slots: self.shapes.0.get_or_init(|| Box::new([const { OnceLock::new() }; SLOTS])),
            zero: self.alphabet.zero(),
            mask: from_fn(|at| if at < self.len { 0xFF } else { 0 }),
        };
        let in_vectors = with_byte_vectors!(isa, vectors => {
            by_words(rows, out, scratch, #[inline(always)] |tail| {
                reader.read(tail, #[inline(always)] |digits, places| vectors.pick(digits, places))
            })
        });
        if in_vectors.is_none() {
            let pick = |digits: &[u8; N], places: &[u8; 16]| {
                places.map(|at| digits.get(usize::from(at)).copied().unwrap_or(0))
            };
            by_words(rows, out, scratch, |tail| reader.read(tail, pick));
        }
    }

    /// `None` unless the nines of the shape are the digits of its value, in order. Then the same holds for any digits.
    #[cold]
    fn learn(&self, shape: &[u8]) -> Option<NumberShape> {
        let nine = self.alphabet.zero() + 9;
        let shape = &shape[..self.len];
        let nines: Vec<u8> = (0..).zip(shape).filter(|&(_, &byte)| byte == nine).map(|(at, _)| at).collect();
        if nines.is_empty() {
            return None;
        }
        let value = self.read(shape).ok()?;
        let spelled = value.unsigned_abs().to_string();
        if spelled.trim_end_matches('0') != "9".repeat(nines.len()) {
            return None;
        }
        let mut places = [[NO_BYTE; 16]; 2];
        places.as_flattened_mut()[WIDEST.checked_sub(spelled.len())?..][..nines.len()]
            .copy_from_slice(&nines);
        Some(NumberShape {
            text: from_fn(|at| shape.get(at).copied().unwrap_or(0)),
            places,
            has_upper_digits: spelled.len() > 16,
            sign: value.signum() as i8,
        })
    }
}

struct ShapeReader<'a, const N: usize> {
    format: &'a TextNumber,
    slots: &'a [OnceLock<NumberShape>; SLOTS],
    zero: u8,
    /// Ones in the bytes of the field.
    mask: [u8; N],
}

impl<const N: usize> ShapeReader<'_, N> {
    #[inline(always)]
    fn read(&self, tail: &[u8], pick: impl Fn(&[u8; N], &[u8; 16]) -> [u8; 16]) -> Option<i128> {
        let bytes: &[u8; N] = tail.first_chunk()?;
        let mut digits = [0; N];
        let mut text = [0; N];
        for at in 0..N {
            digits[at] = bytes[at] ^ self.zero;
            text[at] = (digits[at].max(9) ^ self.zero) & self.mask[at];
        }
        let shape = self.shape_of(&text)?;
        let mut value = i128::from(sixteen_digits(pick(&digits, &shape.places[1]))? * i64::from(shape.sign));
        if shape.has_upper_digits {
            value += i128::from(sixteen_digits(pick(&digits, &shape.places[0]))? * i64::from(shape.sign))
                * 10_i128.pow(16);
        }
        Some(value)
    }

    #[inline(always)]
    fn shape_of(&self, text: &[u8; N]) -> Option<&NumberShape> {
        let mut hash = 0_u64;
        for &word in text.as_chunks().0 {
            hash = (hash.rotate_left(29) ^ u64::from_le_bytes(word)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        }
        let home = (hash >> (64 - SLOTS.ilog2())) as usize;
        for probe in home..home + PROBES {
            let slot = &self.slots[probe % SLOTS];
            let shape = match slot.get() {
                Some(shape) => shape,
                None => self.format.learn(text).map(|shape| slot.get_or_init(|| shape))?,
            };
            if shape.text.first_chunk() == Some(text) {
                return Some(shape);
            }
        }
        None
    }
}

#[inline(always)]
fn sixteen_digits(digits: [u8; 16]) -> Option<i64> {
    let digits = u128::from_le_bytes(digits);
    Some((eight_digits(digits as u64)? * 100_000_000 + eight_digits((digits >> 64) as u64)?) as i64)
}
