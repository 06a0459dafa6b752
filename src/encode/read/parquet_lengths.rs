//! Finds how long the strings of a Parquet page are, without building them.

use parquet::basic::Encoding;
use parquet::column::page::Page;
use parquet::schema::types::ColumnDescriptor;

/// The longest string of a dictionary page, where each follows its length.
pub(super) fn longest_entry(mut page: &[u8]) -> usize {
    let mut longest = 0;
    while let Some(entry) = take_counted(&mut page) {
        longest = longest.max(entry.len());
    }
    longest
}

/// The most that a string of a DELTA_BYTE_ARRAY page shares with the one before it.
pub(super) fn longest_prefix(page: &Page, column: &ColumnDescriptor) -> usize {
    // No string is longer than its page, so that bound serves where the lengths cannot be read.
    let longest =
        after_levels(page, column).and_then(|values| largest_delta_packed(values, page.num_values()));
    longest.unwrap_or(usize::MAX).min(page.buffer().len())
}

fn take_counted<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let len = u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?);
    bytes.split_off(..len as usize)
}

fn after_levels<'a>(page: &'a Page, column: &ColumnDescriptor) -> Option<&'a [u8]> {
    let mut bytes = &page.buffer()[..];
    match *page {
        Page::DataPage { rep_level_encoding, def_level_encoding, .. } => {
            let levels =
                [(column.max_rep_level(), rep_level_encoding), (column.max_def_level(), def_level_encoding)];
            for (_, encoding) in levels.into_iter().filter(|&(deepest, _)| deepest > 0) {
                take_counted(&mut bytes).filter(|_| encoding == Encoding::RLE)?;
            }
            Some(bytes)
        }
        Page::DataPageV2 { rep_levels_byte_len, def_levels_byte_len, .. } => {
            bytes.get(rep_levels_byte_len as usize + def_levels_byte_len as usize..)
        }
        Page::DictionaryPage { .. } => None,
    }
}

fn take_varint(bytes: &mut &[u8]) -> Option<u64> {
    let last = bytes.iter().take(10).position(|&byte| byte < 0x80)?;
    Some(
        bytes
            .split_off(..=last)?
            .iter()
            .rev()
            .fold(0, |number, &byte| (number << 7) | u64::from(byte & 0x7F)),
    )
}

/// A signed number, in two's complement.
fn take_zigzag(bytes: &mut &[u8]) -> Option<u32> {
    take_varint(bytes).map(|number| ((number >> 1) ^ (number & 1).wrapping_neg()) as u32)
}

/// The largest of the 32-bit numbers, at most `most` of them, that DELTA_BINARY_PACKED holds at the start.
fn largest_delta_packed(mut bytes: &[u8], most: u32) -> Option<usize> {
    let block_len = usize::try_from(take_varint(&mut bytes)?).ok()?;
    let miniblocks = usize::try_from(take_varint(&mut bytes)?).ok()?;
    let miniblock_len = block_len.checked_div(miniblocks)?;
    let mut left = take_varint(&mut bytes)?.min(most.into()).saturating_sub(1) as usize;
    let mut value = take_zigzag(&mut bytes)?;
    let mut largest = value;
    while left > 0 {
        let least_delta = take_zigzag(&mut bytes)?;
        for &width in bytes.split_off(..miniblocks)? {
            if left == 0 {
                break;
            }
            let width = Some(usize::from(width)).filter(|&width| width <= 32)?;
            let count = miniblock_len.min(left);
            for bit in (0..count).map(|index| index * width) {
                let delta = (word_at(bytes.get(bit / 8..)?) >> (bit % 8)) & ((1 << width) - 1);
                value = value.wrapping_add(least_delta).wrapping_add(delta as u32);
                largest = largest.max(value);
            }
            left -= count;
            bytes = bytes.get(miniblock_len.checked_mul(width)? / 8..)?;
        }
    }
    Some(largest as usize)
}

/// The first eight bytes, with zeros for those that are not there.
fn word_at(bytes: &[u8]) -> u64 {
    match bytes.first_chunk() {
        Some(word) => u64::from_le_bytes(*word),
        None => bytes.iter().rev().fold(0, |word, &byte| (word << 8) | u64::from(byte)),
    }
}

#[cfg(test)]
mod tests {
    use super::largest_delta_packed;

    #[test]
    fn the_largest_number_may_be_the_first_the_last_or_neither() {
        // Blocks of 8 numbers in one miniblock: 1 2 3 4 5, then 7 5 3 1 2 3 4 5, then 0 3 6 4.
        assert_eq!(largest_delta_packed(&[8, 1, 5, 2, 2, 0], 5), Some(5));
        assert_eq!(largest_delta_packed(&[8, 1, 8, 14, 3, 2, 0xC0, 0x3F], 8), Some(7));
        assert_eq!(largest_delta_packed(&[8, 1, 4, 0, 3, 3, 0x2D, 0, 0], 4), Some(6));
        assert_eq!(largest_delta_packed(&[8, 1, 4, 0, 3, 3], 4), None);
    }
}
