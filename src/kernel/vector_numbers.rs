//! The vector pass for packed, zoned and binary numbers, four rows at a time.

use super::packed::MINUS;
use super::{Binary, FieldSlices, Form, Int, Packed, Scratch, Zoned};
use crate::simd::{FourWords, Isa, WordVectors, prefetch_lines, with_word_vectors};

/// Pointers to one field in four rows. The field's length and 8 more bytes can be read from each.
type Quad = [*const u8; 4];

/// Returns `false`, having changed nothing, where the scalar pass must do the work.
pub(super) fn decode<T: Int>(
    isa: Isa,
    form: &Form,
    rows: FieldSlices,
    out: &mut Vec<T>,
    scratch: &mut Scratch,
) -> bool {
    let pass = NumberPass { rows, out, scratch };
    let holds_wide = size_of::<T>() == 16;
    let is_done = match form {
        Form::Packed(format) => match format.digits {
            _ if format.len() <= 8 => {
                with_word_vectors!(isa, vectors => packed::<_, T, 1, false>(vectors, format, pass))
            }
            ..=18 => with_word_vectors!(isa, vectors => packed::<_, T, 2, false>(vectors, format, pass)),
            _ if !holds_wide => None,
            19..=31 => with_word_vectors!(isa, vectors => packed::<_, T, 2, true>(vectors, format, pass)),
            _ => with_word_vectors!(isa, vectors => packed::<_, T, 3, true>(vectors, format, pass)),
        },
        Form::Zoned(format) if !format.national => match format.digits {
            ..=8 => with_word_vectors!(isa, vectors => zoned::<_, T, 1, false>(vectors, format, pass)),
            9..=16 => with_word_vectors!(isa, vectors => zoned::<_, T, 2, false>(vectors, format, pass)),
            17..=18 => with_word_vectors!(isa, vectors => zoned::<_, T, 3, false>(vectors, format, pass)),
            _ if !holds_wide => None,
            19..=24 => with_word_vectors!(isa, vectors => zoned::<_, T, 3, true>(vectors, format, pass)),
            25..=32 => with_word_vectors!(isa, vectors => zoned::<_, T, 4, true>(vectors, format, pass)),
            _ => with_word_vectors!(isa, vectors => zoned::<_, T, 5, true>(vectors, format, pass)),
        },
        Form::Binary(format) if format.bits() <= 64 => {
            with_word_vectors!(isa, vectors => binary(vectors, format, pass))
        }
        Form::Zoned(_) | Form::Binary(_) | Form::Bits(_) | Form::Text(_) => None,
    };
    is_done == Some(true)
}

struct NumberPass<'a, T> {
    rows: FieldSlices<'a>,
    out: &'a mut Vec<T>,
    scratch: &'a mut Scratch,
}

/// The values of four rows.
enum FourValues<W> {
    Narrow(W),
    Wide([i128; 4]),
}

impl<W: FourWords> FourValues<W> {
    /// Each value is a low part of `low_digits` digits, a middle part of 16 and a high part, with a minus where the
    /// top bit of `signs` is set. The parts of a value that is not valid may be anything.
    #[inline(always)]
    fn wide(parts: [W; 3], low_digits: u32, signs: W) -> Self {
        let low = parts[0].negate_where(signs).to_array();
        let middle = parts[1].negate_where(signs).to_array();
        let high = parts[2].negate_where(signs).to_array();
        let weight = i128::from(10_i64.pow(low_digits));
        let mut values = [0; 4];
        for (lane, value) in values.iter_mut().enumerate() {
            let upper = i128::from(high[lane] as i64) * 10_i128.pow(16) + i128::from(middle[lane] as i64);
            *value = upper.wrapping_mul(weight).wrapping_add((low[lane] as i64).into());
        }
        Self::Wide(values)
    }

    /// # Safety
    /// `to` must have room for four values.
    #[inline(always)]
    unsafe fn store<T: Int>(self, to: *mut T) {
        // SAFETY: the caller promises the room, and an `Int` is a signed integer of 2 to 16 bytes.
        unsafe {
            match self {
                Self::Narrow(lanes) => lanes.store(to),
                Self::Wide(values) => to.cast::<[T; 4]>().write(values.map(T::truncate)),
            }
        }
    }
}

impl<T: Int> NumberPass<'_, T> {
    /// Decodes the rows four at a time, or returns `false` if the loads could pass the end of the data.
    /// `read` returns four values, and a mask whose top bit is set in each lane that is valid.
    #[inline(always)]
    fn run<W: FourWords>(self, len: usize, read: impl Fn(Quad) -> (FourValues<W>, W)) -> bool {
        let Self { rows, out, scratch: Scratch { doubtful, ahead, .. } } = self;
        if !rows.reaches(len + 8) {
            return false;
        }
        let fields = |at: [u32; 4]| at.map(|at| rows.data.as_ptr().wrapping_add(at as usize));
        out.reserve(rows.len());
        let (quads, rest) = rows.at.as_chunks::<4>();
        let mut to = out.spare_capacity_mut().as_mut_ptr().cast::<T>();
        for (block, quads) in quads.chunks(16).enumerate() {
            ahead.step();
            let mut valid = 0u64;
            for (index, &quad) in quads.iter().enumerate() {
                let (values, lanes) = read(fields(quad));
                valid |= u64::from(lanes.top_bits()) << (4 * index);
                // The next tile's values go there. The processor cannot follow the writes to many columns, and
                // memory that a consumer has handed back is seldom still in the cache.
                prefetch_lines(to.wrapping_add(rows.len()).cast(), 1);
                // SAFETY: room for a value a row was reserved, and each quad is four more rows.
                unsafe {
                    values.store(to);
                    to = to.add(4);
                }
            }
            let mut invalid = !valid & low_bits(4 * quads.len());
            while invalid != 0 {
                doubtful.push(64 * block as u32 + invalid.trailing_zeros());
                invalid &= invalid - 1;
            }
        }
        // SAFETY: the loop wrote four values for each quad.
        unsafe { out.set_len(out.len() + 4 * quads.len()) };
        if let Some(&last) = rest.last() {
            let (values, lanes) =
                read(fields([0, 1, 2, 3].map(|lane| rest.get(lane).copied().unwrap_or(last))));
            let mut four = [T::default(); 4];
            let valid = lanes.top_bits();
            // SAFETY: `four` holds four values.
            unsafe { values.store(four.as_mut_ptr()) };
            out.extend_from_slice(&four[..rest.len()]);
            let invalid = (0..rest.len()).filter(|lane| valid >> lane & 1 == 0);
            doubtful.extend(invalid.map(|lane| (4 * quads.len() + lane) as u32));
        }
        true
    }
}

/// Up to eight neighbouring bytes of a field, and the order in which a lane takes them.
#[derive(Clone, Copy)]
struct LaneBytes<V: WordVectors> {
    vectors: V,
    offset: usize,
    order: V::Words,
}

impl<V: WordVectors> LaneBytes<V> {
    /// `order` gives, for each byte of a lane, the byte after `offset` to take; one with its top bit set
    /// gives zero.
    #[inline(always)]
    fn new(vectors: V, offset: usize, order: u64) -> Self {
        let odd = order | 0x0808_0808_0808_0808;
        Self { vectors, offset, order: vectors.words([order, odd, order, odd]) }
    }

    /// Selects up to eight of the field's bytes, least significant first, after skipping the `skip` least
    /// significant.
    #[inline(always)]
    fn by_significance(vectors: V, len: usize, little_endian: bool, skip: usize) -> Self {
        let count = len.saturating_sub(skip).min(8);
        let (offset, order) = match little_endian {
            true => (skip.min(len - 1), IN_ORDER),
            false => {
                (len.saturating_sub(skip + count), IN_ORDER.swap_bytes().unbounded_shr(64 - 8 * count as u32))
            }
        };
        Self::new(vectors, offset, order | TOP_BITS & !low_bits(8 * count))
    }

    /// Loads the words one by one, which beats a gather on most processors.
    #[inline(always)]
    fn load(&self, quad: Quad) -> V::Words {
        // SAFETY: `offset` lies within the field, so a `Quad` promises these eight bytes.
        let words = quad.map(|field| unsafe { field.add(self.offset).cast::<u64>().read_unaligned() });
        self.vectors.words(words).shuffle(self.order)
    }
}

const IN_ORDER: u64 = 0x0706_0504_0302_0100;
const TOP_BITS: u64 = 0x8080_8080_8080_8080;
const LOW_NIBBLES: u64 = 0x0F0F_0F0F_0F0F_0F0F;

/// Ones in the lowest `count` bits, which may be all of them.
fn low_bits(count: usize) -> u64 {
    u64::MAX.unbounded_shr(64usize.saturating_sub(count) as u32)
}

/// Multiplies lanes below 2^32.
#[inline(always)]
fn times<V: WordVectors>(vectors: V, values: V::Words, factor: u64) -> V::Words {
    let high = values.times(vectors.splat(factor >> 32)).shift_left(vectors.splat(32));
    values.times(vectors.splat(factor)).add(high)
}

#[inline(always)]
fn binary<V: WordVectors, T: Int>(vectors: V, format: &Binary, pass: NumberPass<T>) -> bool {
    let window = LaneBytes::by_significance(vectors, format.len, format.little_endian, 0);
    let sign_bit = vectors.splat(u64::from(format.signed) << (8 * format.len - 1));
    pass.run(
        format.len,
        #[inline(always)]
        |quad| (FourValues::Narrow(window.load(quad).xor(sign_bit).sub(sign_bit)), vectors.splat(u64::MAX)),
    )
}

/// Eight bytes of a packed field.
#[derive(Clone, Copy)]
struct PackedPart<V: WordVectors> {
    window: LaneBytes<V>,
    /// The largest value of each low and each high nibble: 9 for the field's digits, and 0 past them.
    limits: [V::Words; 2],
}

impl<V: WordVectors> PackedPart<V> {
    #[inline(always)]
    fn new(vectors: V, format: &Packed, part: usize) -> Self {
        let lower_digits = (16 * part).saturating_sub(format.has_sign.into());
        let nines =
            0x9999_9999_9999_9999 & low_bits(4 * usize::from(format.digits).saturating_sub(lower_digits));
        Self {
            window: LaneBytes::by_significance(vectors, format.len(), format.reversed, 8 * part),
            limits: [vectors.splat(nines & LOW_NIBBLES), vectors.splat(nines >> 4 & LOW_NIBBLES)],
        }
    }

    /// Returns the value of each lane's sixteen nibbles, and a lane that is not zero where a nibble is over its
    /// limit.
    #[inline(always)]
    fn read(&self, nibbles: V::Words) -> (V::Words, V::Words) {
        let vectors = self.window.vectors;
        let low = nibbles.and(vectors.splat(LOW_NIBBLES));
        let high = nibbles.shift_right(vectors.splat(4)).and(vectors.splat(LOW_NIBBLES));
        let excess = low.excess(self.limits[0]).or(high.excess(self.limits[1]));
        let eights = low.add(high.bytes_times(10)).join_bytes([1, 100]).join_pairs([1, 10_000]);
        let upper = eights.shift_right(vectors.splat(32)).times(vectors.splat(100_000_000));
        (upper.add(eights.and(vectors.splat(0xFFFF_FFFF))), excess)
    }
}

/// The field takes up to `PARTS` times 8 bytes, and has more than 18 digits if it is `WIDE`.
#[inline(always)]
fn packed<V: WordVectors, T: Int, const PARTS: usize, const WIDE: bool>(
    vectors: V,
    format: &Packed,
    pass: NumberPass<T>,
) -> bool {
    let mut parts = [PackedPart::new(vectors, format, 0); PARTS];
    for (index, part) in parts.iter_mut().enumerate().skip(1) {
        *part = PackedPart::new(vectors, format, index);
    }
    let low_digits = 16 - u32::from(format.has_sign);
    let middle_weight = 10u64.pow(low_digits);
    let sign_bits = vectors.splat(4 * u64::from(format.has_sign));
    // These masks are bit-reversed, so shifting one left by a sign nibble's value brings that sign's bit to
    // the top.
    let [valid_signs, minus_signs] =
        if format.has_sign { [format.valid_signs(), MINUS] } else { [u16::MAX, 0] };
    let valid_signs = vectors.splat(u64::from(valid_signs).reverse_bits());
    let minus_signs = vectors.splat(u64::from(minus_signs).reverse_bits());
    pass.run(
        format.len(),
        #[inline(always)]
        |quad| {
            let nibbles = parts[0].window.load(quad);
            let sign = nibbles.and(vectors.splat(0xF));
            let mut sums = [vectors.splat(0); 3];
            let mut excess = vectors.splat(0);
            for (index, part) in parts.iter().enumerate() {
                let digits = if index == 0 { nibbles.shift_right(sign_bits) } else { part.window.load(quad) };
                let (sum, over) = part.read(digits);
                sums[index] = sum;
                excess = excess.or(over);
            }
            let signs = minus_signs.shift_left(sign);
            let values = match PARTS {
                _ if WIDE => FourValues::wide(sums, low_digits, signs),
                1 => FourValues::Narrow(sums[0].negate_where(signs)),
                _ => FourValues::Narrow(
                    sums[0].add(times(vectors, sums[1], middle_weight)).negate_where(signs),
                ),
            };
            (values, excess.is_zero().and(valid_signs.shift_left(sign)))
        },
    )
}

/// Eight digits of a zoned field, the most significant in a lane's lowest byte.
#[derive(Clone, Copy)]
struct ZonedPart<V: WordVectors> {
    window: LaneBytes<V>,
    zeros: V::Words,
    /// The left shift that puts the sign's digit in its byte, or out of the lane if it belongs to another
    /// part.
    sign_shift: V::Words,
}

impl<V: WordVectors> ZonedPart<V> {
    #[inline(always)]
    fn new(vectors: V, format: &Zoned, part: usize) -> Self {
        let digits_left = usize::from(format.digits) - 8 * part;
        let unused = 8 - digits_left.min(8);
        let offset = format.first_digit_index() + digits_left.saturating_sub(8);
        // A separate sign adds the digit 0. It is merged in only so that an invalid sign fails the digit check.
        let sign_byte = format.sign_index().checked_sub(offset).map_or(8, |at| unused + at).min(8);
        let sign_shift = if format.sign.separate { 0 } else { 8 * sign_byte as u32 };
        let punched = if format.sign.separate { 0 } else { 0xFFu64.unbounded_shl(sign_shift) };
        let plain = !low_bits(8 * unused) & !punched;
        Self {
            window: LaneBytes::new(vectors, offset, IN_ORDER << (8 * unused) | TOP_BITS & !plain),
            zeros: vectors.splat(u64::from_le_bytes([format.zero(); 8]) & plain),
            sign_shift: vectors.splat(sign_shift.into()),
        }
    }
}

/// The field has up to `PARTS` times 8 digits, and more than 18 if it is `WIDE`.
#[inline(always)]
fn zoned<V: WordVectors, T: Int, const PARTS: usize, const WIDE: bool>(
    vectors: V,
    format: &Zoned,
    pass: NumberPass<T>,
) -> bool {
    let mut parts = [ZonedPart::new(vectors, format, 0); PARTS];
    for (index, part) in parts.iter_mut().enumerate().skip(1) {
        *part = ZonedPart::new(vectors, format, index);
    }
    let table = &*format.signs();
    let sign_index = format.sign_index();
    pass.run(
        format.len(),
        #[inline(always)]
        |quad| {
            // SAFETY: the sign lies within the field.
            let signs =
                vectors.words(quad.map(|field| table[usize::from(unsafe { *field.add(sign_index) })]));
            let sign_digit = signs.and(vectors.splat(0xFF));
            let mut sums = [vectors.splat(0); 3];
            let mut excess = vectors.splat(0);
            for (index, part) in parts.iter().enumerate() {
                let digits =
                    part.window.load(quad).xor(part.zeros).or(sign_digit.shift_left(part.sign_shift));
                excess = excess.or(digits.excess(vectors.splat(0x0909_0909_0909_0909)));
                let fours = digits.join_bytes([10, 1]).join_pairs([100, 1]);
                let eight = fours.times(vectors.splat(10_000)).add(fours.shift_right(vectors.splat(32)));
                let (sum, place) = if WIDE { (index / 2, index % 2) } else { (0, index) };
                let scaled =
                    if place == 0 { eight } else { times(vectors, eight, 100_000_000u64.pow(place as u32)) };
                sums[sum] = sums[sum].add(scaled);
            }
            let values = match WIDE {
                true => FourValues::wide(sums, 16, signs),
                false => FourValues::Narrow(sums[0].negate_where(signs)),
            };
            (values, excess.is_zero())
        },
    )
}
