//! Remembers what short byte strings were read as. Dates and codes repeat, and cost more to read than to
//! look up.

const SLOTS: usize = 128;

pub(super) struct ValueCache<T> {
    slots: Vec<Option<(u128, T)>>,
}

impl<T> ValueCache<T> {
    pub fn new() -> Self {
        Self { slots: std::iter::repeat_with(|| None).take(SLOTS).collect() }
    }

    #[inline]
    pub fn get(&mut self, bytes: &[u8], read: impl FnOnce() -> T) -> &T {
        let key = key(bytes);
        let folded = key.map_or(0, |key| key as u64 ^ (key >> 64) as u64);
        let slot =
            &mut self.slots[(folded.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SLOTS.ilog2())) as usize];
        slot.take_if(|(known, _)| Some(*known) != key);
        &slot.get_or_insert_with(|| (key.unwrap_or(u128::MAX), read())).1
    }
}

/// Packs up to 15 bytes and their count into a key; `None` for more. Two loads that may overlap avoid a loop.
#[inline]
fn key(bytes: &[u8]) -> Option<u128> {
    let words = match bytes.len() {
        ..4 => bytes.iter().fold(0, |word, &byte| word << 8 | u128::from(byte)),
        4..8 => {
            u128::from(u32::from_le_bytes(*bytes.first_chunk()?)) << 32
                | u128::from(u32::from_le_bytes(*bytes.last_chunk()?))
        }
        8..16 => {
            u128::from(u64::from_le_bytes(*bytes.last_chunk()?) >> 8) << 64
                | u128::from(u64::from_le_bytes(*bytes.first_chunk()?))
        }
        _ => return None,
    };
    Some((bytes.len() as u128) << 120 | words)
}

#[cfg(test)]
mod tests {
    use super::ValueCache;

    #[test]
    fn strings_that_differ_in_any_byte_or_in_length_are_never_confused() {
        let mut cache = ValueCache::new();
        for len in 0..20 {
            for changed in 0..=len {
                for bytes in [vec![0; len], (0..len).map(|at| u8::from(at == changed)).collect()] {
                    assert_eq!(cache.get(&bytes, || bytes.clone()), &bytes);
                }
            }
        }
    }
}
