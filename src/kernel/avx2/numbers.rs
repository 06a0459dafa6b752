//! Packed, zoned and binary numbers, four rows to a register.

use std::arch::x86_64::*;

use crate::kernel::packed::MINUS;
use crate::kernel::{Binary, FieldSlices, Form, Int, Packed, Zoned};

/// Pointers to one field in four rows. The field's length and 8 more bytes can be read from each.
type Quad = [*const u8; 4];

#[target_feature(enable = "avx2,bmi1,bmi2")]
pub(super) fn decode<T: Int>(
    form: &Form,
    rows: FieldSlices,
    out: &mut Vec<T>,
    doubtful: &mut Vec<u32>,
) -> bool {
    let job = NumberPass { rows, out, doubtful };
    match form {
        Form::Packed(format) if format.len() <= 8 => packed::<T, false>(format, job),
        Form::Packed(format) if format.digits <= 18 => packed::<T, true>(format, job),
        Form::Zoned(format) if !format.national => match format.digits {
            ..=8 => zoned::<T, 1>(format, job),
            9..=16 => zoned::<T, 2>(format, job),
            17..=18 => zoned::<T, 3>(format, job),
            _ => false,
        },
        Form::Binary(format) if format.bits() <= 64 => binary(format, job),
        _ => false,
    }
}

struct NumberPass<'a, T> {
    rows: FieldSlices<'a>,
    out: &'a mut Vec<T>,
    doubtful: &'a mut Vec<u32>,
}

impl<T: Int> NumberPass<'_, T> {
    /// Decodes the rows four at a time, or returns `false` if the loads could pass the end of the data.
    /// `read` returns four values, and a mask whose top bit is set in each lane that is valid.
    #[target_feature(enable = "avx2,bmi1,bmi2")]
    #[inline]
    fn run(self, len: usize, read: impl Fn(Quad) -> (__m256i, __m256i)) -> bool {
        let Self { rows, out, doubtful } = self;
        if !rows.reaches(len + 8) {
            return false;
        }
        out.reserve(rows.len());
        let (quads, rest) = rows.at.as_chunks::<4>();
        let mut to = out.spare_capacity_mut().as_mut_ptr().cast::<T>();
        for (block, quads) in quads.chunks(16).enumerate() {
            let mut valid = 0u64;
            for (index, quad) in quads.iter().enumerate() {
                let (values, lanes) = read(quad.map(|at| rows.data.as_ptr().wrapping_add(at as usize)));
                valid |= (_mm256_movemask_pd(_mm256_castsi256_pd(lanes)) as u64) << (4 * index);
                // SAFETY: room for a value a row was reserved, and each quad is four more rows.
                unsafe {
                    store(to, values);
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
            let at = [0, 1, 2, 3].map(|lane| rest.get(lane).copied().unwrap_or(last));
            let (values, lanes) = read(at.map(|at| rows.data.as_ptr().wrapping_add(at as usize)));
            let mut four = [T::default(); 4];
            let valid = _mm256_movemask_pd(_mm256_castsi256_pd(lanes));
            // SAFETY: `four` holds four values.
            unsafe { store(four.as_mut_ptr(), values) };
            out.extend_from_slice(&four[..rest.len()]);
            let invalid = (0..rest.len()).filter(|lane| valid >> lane & 1 == 0);
            doubtful.extend(invalid.map(|lane| (4 * quads.len() + lane) as u32));
        }
        true
    }
}

/// Writes four 64-bit lanes as four `T`s.
///
/// # Safety
/// `to` must have room for four values.
#[target_feature(enable = "avx2,bmi1,bmi2")]
#[inline]
unsafe fn store<T: Int>(to: *mut T, values: __m256i) {
    let low_halves = || {
        _mm256_castsi256_si128(_mm256_permutevar8x32_epi32(values, _mm256_setr_epi32(0, 2, 4, 6, 0, 0, 0, 0)))
    };
    // SAFETY: each arm writes `4 * size_of::<T>()` bytes, and every bit pattern is a valid integer.
    unsafe {
        match size_of::<T>() {
            2 => _mm_storel_epi64(to.cast(), _mm_packs_epi32(low_halves(), low_halves())),
            4 => _mm_storeu_si128(to.cast(), low_halves()),
            8 => _mm256_storeu_si256(to.cast(), values),
            _ => {
                let values = _mm256_permute4x64_epi64::<0b11_01_10_00>(values);
                let signs = _mm256_cmpgt_epi64(_mm256_setzero_si256(), values);
                _mm256_storeu_si256(to.cast(), _mm256_unpacklo_epi64(values, signs));
                _mm256_storeu_si256(to.add(2).cast(), _mm256_unpackhi_epi64(values, signs));
            }
        }
    }
}

/// Builds a vector from four words that were loaded one by one, which beats a gather on most processors.
#[target_feature(enable = "avx2,bmi1,bmi2")]
#[inline]
fn lanes(words: [i64; 4]) -> __m256i {
    _mm256_setr_epi64x(words[0], words[1], words[2], words[3])
}

/// Up to eight neighbouring bytes of a field, and the order in which a lane takes them.
#[derive(Clone, Copy)]
struct LaneBytes {
    offset: usize,
    order: __m256i,
}

impl LaneBytes {
    /// `order` gives, for each byte of a lane, the byte after `offset` to take; one with its top bit set
    /// gives zero.
    #[target_feature(enable = "avx2,bmi1,bmi2")]
    #[inline]
    fn new(offset: usize, order: u64) -> Self {
        let even = order as i64;
        let odd = (order | 0x0808_0808_0808_0808) as i64;
        Self { offset, order: _mm256_setr_epi64x(even, odd, even, odd) }
    }

    #[target_feature(enable = "avx2,bmi1,bmi2")]
    #[inline]
    fn load(&self, quad: Quad) -> __m256i {
        // SAFETY: `offset` lies within the field, so a `Quad` promises these eight bytes.
        let words = quad.map(|field| unsafe { field.add(self.offset).cast::<i64>().read_unaligned() });
        _mm256_shuffle_epi8(lanes(words), self.order)
    }
}

const IN_ORDER: u64 = 0x0706_0504_0302_0100;
const TOP_BITS: u64 = 0x8080_8080_8080_8080;

/// Ones in the lowest `count` bits, which may be all of them.
fn low_bits(count: usize) -> u64 {
    u64::MAX.unbounded_shr(64usize.saturating_sub(count) as u32)
}

/// Selects up to eight of the field's bytes, least significant first, after skipping the `skip` least
/// significant.
#[target_feature(enable = "avx2,bmi1,bmi2")]
#[inline]
fn by_significance(len: usize, little_endian: bool, skip: usize) -> LaneBytes {
    let count = len.saturating_sub(skip).min(8);
    let (offset, order) = match little_endian {
        true => (skip.min(len - 1), IN_ORDER),
        false => {
            (len.saturating_sub(skip + count), IN_ORDER.swap_bytes().unbounded_shr(64 - 8 * count as u32))
        }
    };
    LaneBytes::new(offset, order | TOP_BITS & !low_bits(8 * count))
}

#[target_feature(enable = "avx2,bmi1,bmi2")]
#[inline]
fn negate_where(values: __m256i, top_bits: __m256i) -> __m256i {
    let negated = _mm256_sub_epi64(_mm256_setzero_si256(), values);
    let [values, negated, top_bits] = [values, negated, top_bits].map(|lanes| _mm256_castsi256_pd(lanes));
    _mm256_castpd_si256(_mm256_blendv_pd(values, negated, top_bits))
}

/// Multiplies lanes below 2^32.
#[target_feature(enable = "avx2,bmi1,bmi2")]
#[inline]
fn times(values: __m256i, factor: i64) -> __m256i {
    let high = _mm256_mul_epu32(values, _mm256_set1_epi64x(factor >> 32));
    _mm256_add_epi64(_mm256_mul_epu32(values, _mm256_set1_epi64x(factor)), _mm256_slli_epi64::<32>(high))
}

#[target_feature(enable = "avx2,bmi1,bmi2")]
#[inline]
fn is_zero(lanes: __m256i) -> __m256i {
    _mm256_cmpeq_epi64(lanes, _mm256_setzero_si256())
}

#[target_feature(enable = "avx2,bmi1,bmi2")]
fn binary<T: Int>(format: &Binary, job: NumberPass<T>) -> bool {
    let window = by_significance(format.len, format.little_endian, 0);
    let sign_bit = _mm256_set1_epi64x(i64::from(format.signed) << (8 * format.len - 1));
    job.run(format.len, |quad| {
        (_mm256_sub_epi64(_mm256_xor_si256(window.load(quad), sign_bit), sign_bit), _mm256_set1_epi8(-1))
    })
}

/// The largest value of each low and each high nibble: 9 for the first `digits`, and 0 past them.
#[target_feature(enable = "avx2,bmi1,bmi2")]
#[inline]
fn nibble_limits(digits: usize) -> [__m256i; 2] {
    let nines = 0x9999_9999_9999_9999 & low_bits(4 * digits);
    [nines, nines >> 4].map(|nibbles| _mm256_set1_epi64x((nibbles & 0x0F0F_0F0F_0F0F_0F0F) as i64))
}

/// Returns the value of each lane's sixteen nibbles, and a lane that is not zero where a nibble is over its
/// limit.
#[target_feature(enable = "avx2,bmi1,bmi2")]
#[inline]
fn sixteen_digits(nibbles: __m256i, limits: [__m256i; 2]) -> (__m256i, __m256i) {
    let low = _mm256_and_si256(nibbles, _mm256_set1_epi8(0xF));
    let high = _mm256_and_si256(_mm256_srli_epi64::<4>(nibbles), _mm256_set1_epi8(0xF));
    let excess = _mm256_or_si256(_mm256_subs_epu8(low, limits[0]), _mm256_subs_epu8(high, limits[1]));
    let pairs = _mm256_add_epi8(low, _mm256_mullo_epi16(high, _mm256_set1_epi16(10)));
    let fours = _mm256_maddubs_epi16(pairs, _mm256_set1_epi16(100 << 8 | 1));
    let eights = _mm256_madd_epi16(fours, _mm256_set1_epi32(10_000 << 16 | 1));
    let upper = _mm256_mul_epu32(_mm256_srli_epi64::<32>(eights), _mm256_set1_epi64x(100_000_000));
    (_mm256_add_epi64(upper, _mm256_and_si256(eights, _mm256_set1_epi64x(0xFFFF_FFFF))), excess)
}

#[target_feature(enable = "avx2,bmi1,bmi2")]
fn packed<T: Int, const LONG: bool>(format: &Packed, job: NumberPass<T>) -> bool {
    let len = format.len();
    let digits = usize::from(format.digits);
    let low_digits = 16 - usize::from(format.has_sign);
    let low = by_significance(len, format.reversed, 0);
    let high = by_significance(len, format.reversed, 8);
    let low_limits = nibble_limits(digits);
    let high_limits = nibble_limits(digits.saturating_sub(low_digits));
    let high_factor = 10i64.pow(low_digits as u32);
    let sign_bits = _mm256_set1_epi64x(4 * i64::from(format.has_sign));
    // These masks are bit-reversed, so shifting one left by a sign nibble's value brings that sign's bit to
    // the top.
    let [valid_signs, minus_signs] =
        if format.has_sign { [format.valid_signs(), MINUS] } else { [u16::MAX, 0] }
            .map(|nibbles| _mm256_set1_epi64x(u64::from(nibbles).reverse_bits() as i64));
    job.run(len, |quad| {
        let nibbles = low.load(quad);
        let sign = _mm256_and_si256(nibbles, _mm256_set1_epi64x(0xF));
        let (mut values, mut excess) = sixteen_digits(_mm256_srlv_epi64(nibbles, sign_bits), low_limits);
        if LONG {
            let (upper, upper_excess) = sixteen_digits(high.load(quad), high_limits);
            values = _mm256_add_epi64(values, times(upper, high_factor));
            excess = _mm256_or_si256(excess, upper_excess);
        }
        let valid = _mm256_and_si256(is_zero(excess), _mm256_sllv_epi64(valid_signs, sign));
        (negate_where(values, _mm256_sllv_epi64(minus_signs, sign)), valid)
    })
}

/// Eight digits of a zoned field, the most significant in a lane's lowest byte.
#[derive(Clone, Copy)]
struct ZonedPart {
    window: LaneBytes,
    zeros: __m256i,
    /// The left shift that puts the sign's digit in its byte, or out of the lane if it belongs to another
    /// part.
    sign_shift: __m256i,
}

#[target_feature(enable = "avx2,bmi1,bmi2")]
#[inline]
fn zoned_part(format: &Zoned, part: usize) -> ZonedPart {
    let digits_left = usize::from(format.digits) - 8 * part;
    let unused = 8 - digits_left.min(8);
    let offset = format.first_digit_index() + digits_left.saturating_sub(8);
    // A separate sign adds the digit 0. It is merged in only so that an invalid sign fails the digit check.
    let sign_byte = format.sign_index().checked_sub(offset).map_or(8, |at| unused + at).min(8);
    let sign_shift = if format.sign.separate { 0 } else { 8 * sign_byte as u32 };
    let punched = if format.sign.separate { 0 } else { 0xFFu64.unbounded_shl(sign_shift) };
    let plain = !low_bits(8 * unused) & !punched;
    ZonedPart {
        window: LaneBytes::new(offset, IN_ORDER << (8 * unused) | TOP_BITS & !plain),
        zeros: _mm256_set1_epi64x((u64::from_le_bytes([format.zero(); 8]) & plain) as i64),
        sign_shift: _mm256_set1_epi64x(sign_shift.into()),
    }
}

#[target_feature(enable = "avx2,bmi1,bmi2")]
fn zoned<T: Int, const PARTS: usize>(format: &Zoned, job: NumberPass<T>) -> bool {
    let parts: [ZonedPart; PARTS] = std::array::from_fn(|part| zoned_part(format, part));
    let table = &*format.signs();
    let sign_index = format.sign_index();
    job.run(format.len(), |quad| {
        // SAFETY: the sign lies within the field.
        let signs = lanes(quad.map(|field| table[usize::from(unsafe { *field.add(sign_index) })] as i64));
        let sign_digit = _mm256_and_si256(signs, _mm256_set1_epi64x(0xFF));
        let mut values = _mm256_setzero_si256();
        let mut excess = _mm256_setzero_si256();
        for (index, part) in parts.iter().enumerate() {
            let plain = _mm256_xor_si256(part.window.load(quad), part.zeros);
            let digits = _mm256_or_si256(plain, _mm256_sllv_epi64(sign_digit, part.sign_shift));
            excess = _mm256_or_si256(excess, _mm256_subs_epu8(digits, _mm256_set1_epi8(9)));
            let pairs = _mm256_maddubs_epi16(digits, _mm256_set1_epi16(1 << 8 | 10));
            let fours = _mm256_madd_epi16(pairs, _mm256_set1_epi32(1 << 16 | 100));
            let eight = _mm256_add_epi64(times(fours, 10_000), _mm256_srli_epi64::<32>(fours));
            let scaled = if index == 0 { eight } else { times(eight, 100_000_000i64.pow(index as u32)) };
            values = _mm256_add_epi64(values, scaled);
        }
        (negate_where(values, signs), is_zero(excess))
    })
}
