//! Doubts about binary fields, whose bytes are always some number.

use super::fields::CHECK_THE_COPYBOOK;
use super::{Doubt, FitJudge, SKIP_A_HEADER, SKIP_A_TRAILER, is_a_stretch};
use crate::codepage::Family;
use crate::decode::signs::{BinarySigns, Looks};
use crate::error::Code;
use crate::kernel::Binary;
use crate::layout::{ItemId, Storage};

/// A binary field, and what was seen in its `values`.
#[derive(Clone, Copy)]
pub(super) struct BinaryField<'a> {
    pub item: ItemId,
    pub format: Binary,
    pub values: u64,
    pub signs: &'a BinarySigns,
}

impl BinaryField<'_> {
    /// Two bytes look like anything now and then.
    fn is_wide(self) -> bool {
        self.format.len >= 4
    }

    fn is_lettered(self) -> bool {
        let sample = &self.signs.sample_looks;
        self.is_wide() && sample.count >= 3 && nearly_all(sample.lettered, sample)
    }
}

fn nearly_all(count: u64, looks: &Looks) -> bool {
    10 * count >= 9 * looks.count
}

/// A first or last record in which every binary field holds characters, as few other records do.
#[derive(Clone, Copy)]
pub(super) struct TextEnd {
    bytes: usize,
    advice: &'static str,
}

#[derive(Clone, Copy)]
enum End {
    First,
    Last,
}

impl<'a> FitJudge<'a> {
    pub(super) fn text_at_an_end(&self, fields: &[BinaryField]) -> Option<TextEnd> {
        let records = &self.tally.records;
        let is_text = |field: &BinaryField, end| {
            let lettered = &field.signs.lettered_in_sample;
            let is_there = match end {
                End::First => lettered.at_starts > 0 && !self.is_unnumbered,
                End::Last => lettered.last.is_some() && lettered.last == records.last,
            };
            is_there && 4 * lettered.seen.count <= field.values.max(4)
        };
        let (_, advice) = [(End::First, SKIP_A_HEADER), (End::Last, SKIP_A_TRAILER)]
            .into_iter()
            .find(|&(end, _)| fields.iter().all(|field| is_text(field, end)))?;
        Some(TextEnd { bytes: fields.iter().map(|field| field.format.len).sum(), advice })
    }

    /// The most specific cause comes first. `text_end` is what `text_at_an_end` gives for all the binary fields.
    pub(super) fn binary(&self, field: BinaryField<'a>, text_end: Option<TextEnd>) -> Option<Doubt<'a>> {
        self.odd_at_an_end(field, text_end)
            .or_else(|| self.spaces(field))
            .or_else(|| self.packed(field))
            .or_else(|| self.byte_order(field))
            .or_else(|| self.characters(field))
            .or_else(|| self.mostly_beyond(field))
    }

    fn odd_at_an_end(&self, field: BinaryField<'a>, text_end: Option<TextEnd>) -> Option<Doubt<'a>> {
        let BinarySigns { beyond, beyond_looks, sample_looks: sample, lettered_in_sample, .. } = field.signs;
        // A header is told by being text, or by how few records could have had the one odd value.
        let is_header_like = (beyond_looks.lettered + beyond_looks.high_values == beyond_looks.count
            && (field.is_wide() || beyond_looks.lettered == 0 || text_end.is_some()))
            || field.values >= if beyond_looks.far_beyond > 0 { 30 } else { 500 };
        let stands_out =
            field.is_wide() && sample.count >= 6 && sample.greatest_lettered / 4 > sample.greatest;
        let signs = [
            (is_header_like, beyond, "is beyond its picture only at an end of the input"),
            (stands_out, lettered_in_sample, "holds text only at an end of the input"),
        ];
        signs
            .into_iter()
            .filter(|(holds, ..)| *holds)
            .find_map(|(_, placed, what)| {
                self.doubt(
                    Code::HeaderOrTrailer,
                    field.item,
                    &placed.seen,
                    what,
                    self.header_or_trailer(placed)?,
                )
            })
            .or_else(|| {
                // One byte in four is a character, so six in a row are rarely chance.
                let end = text_end.filter(|end| end.bytes >= 6 && field.values >= 6)?;
                let seen = &lettered_in_sample.seen;
                self.doubt(
                    Code::HeaderOrTrailer,
                    field.item,
                    seen,
                    "holds text, as every binary field does at an end of the input",
                    end.advice,
                )
            })
    }

    fn spaces(&self, field: BinaryField<'a>) -> Option<Doubt<'a>> {
        let BinarySigns { beyond, beyond_looks, spaces, sample, sample_looks: looks, .. } = field.signs;
        let blanks = spaces.seen.count;
        // Two spaces are a number that any field has now and then; four are not.
        let has_blanks = blanks > 0
            && (field.format.len > 2
                || (50 * blanks >= field.values && (blanks > 1 || beyond.seen.count == 1)));
        let is_space_led = match field.is_wide() {
            true => 10 * looks.space_led > looks.count && looks.space_led >= 2,
            false => nearly_all(looks.space_led, looks) && looks.space_led >= 6,
        };
        let is_space_led_beyond =
            beyond_looks.space_led >= 3 && nearly_all(beyond_looks.space_led, beyond_looks);
        // Numbers that reach down to a first byte of 01 would have low-values too.
        let lacks_low_values = looks.with_low_value == 0
            && looks.first_is_low > 0
            && looks.first_is_space >= 3
            && 4 * looks.first_is_space >= looks.count
            && looks.distinct() >= 6;
        let placed = if has_blanks {
            spaces
        } else if is_space_led || is_space_led_beyond || lacks_low_values {
            if beyond.seen.count > 0 { beyond } else { sample }
        } else {
            return None;
        };
        let advice = format!(
            "its low-values may have become spaces in a transfer; if spaces mean no value, add --field '{}: null=SPACES'",
            self.name(field.item)
        );
        let advice = self.misplaced(field.item, &advice);
        self.doubt(Code::SpacesInBinary, field.item, &placed.seen, "is binary, but has spaces in it", &advice)
    }

    fn packed(&self, field: BinaryField<'a>) -> Option<Doubt<'a>> {
        let BinarySigns { sample, sample_looks: looks, .. } = field.signs;
        let advice = format!("it may be COMP-3; {CHECK_THE_COPYBOOK}");
        self.doubt(
            Code::BeyondPicture,
            field.item,
            &sample.seen,
            "is binary, but holds packed numbers",
            &advice,
        )
        .filter(|_| !field.format.little_endian && looks.distinct() >= 5 && nearly_all(looks.packed, looks))
    }

    fn byte_order(&self, field: BinaryField<'a>) -> Option<Doubt<'a>> {
        if !self.is_swapped(field) || field.is_lettered() {
            return None;
        }
        let BinarySigns { beyond, sample, .. } = field.signs;
        let seen = if beyond.seen.count > 0 { &beyond.seen } else { &sample.seen };
        let is_native =
            matches!(self.plan.layout.items[field.item].storage, Some(Storage::Binary { native: true, .. }));
        let advice = match (field.format.little_endian, is_native) {
            (true, _) => "add --binary big",
            (false, true) => {
                "add --dialect microfocus or gnucobol if only COMP-5 is so, or else --binary little"
            }
            (false, false) => "add --binary little",
        };
        self.doubt(
            Code::ByteOrder,
            field.item,
            seen,
            "is likely only with its bytes in the other order",
            advice,
        )
    }

    fn is_swapped(&self, field: BinaryField) -> bool {
        let BinaryField { format, signs, .. } = field;
        let BinarySigns { beyond, beyond_looks, sample_looks: sample, .. } = signs;
        let all_fit = 20 * sample.swapped_fits >= 19 * sample.count;
        let mends_the_picture = beyond.seen.count >= 2
            && 20 * beyond_looks.swapped_fits >= 19 * beyond_looks.count
            && all_fit
            && 2 * sample.swapped_smaller >= 3 * sample.swapped_larger;
        // Small numbers fit in either order, as multiples of 256. So do honest sizes, but those are not odd multiples,
        // and mainframes have only one order.
        let could_be = format.little_endian || self.plan.codepage.family() == Family::Ascii;
        let are_multiples = could_be
            && sample.swapped_smaller >= 5
            && 10 * sample.swapped_larger <= sample.swapped_smaller
            && all_fit
            && sample.swapped_odd > 0
            && sample.is_varied();
        let changes_part_way =
            field.is_wide() && is_a_stretch(beyond, 12) && beyond_looks.swapped_fits == beyond_looks.count;
        mends_the_picture || are_multiples || changes_part_way
    }

    fn characters(&self, field: BinaryField<'a>) -> Option<Doubt<'a>> {
        let BinarySigns { beyond, beyond_looks, sample, sample_looks: looks, lettered_in_sample, .. } =
            field.signs;
        let (placed, what) = if field.is_lettered() {
            (lettered_in_sample, "is binary, but holds characters")
        } else if beyond_looks.lettered >= (if field.is_wide() { 3 } else { 8 })
            && nearly_all(beyond_looks.lettered, beyond_looks)
        {
            (beyond, "is binary, but holds characters")
        } else if looks.distinct() >= 8 && looks.is_spread_out() && looks.last_is_lettered == looks.count {
            (sample, "is binary, but always ends in a character")
        } else {
            return None;
        };
        let advice = self.misplaced(field.item, CHECK_THE_COPYBOOK);
        self.doubt(Code::BeyondPicture, field.item, &placed.seen, what, &advice)
    }

    fn mostly_beyond(&self, field: BinaryField<'a>) -> Option<Doubt<'a>> {
        let seen = &field.signs.beyond.seen;
        let advice =
            format!("{CHECK_THE_COPYBOOK}; if it is meant to fill its bytes, add --allow beyond-picture");
        let what = "has more digits than its picture in most records";
        self.doubt(Code::BeyondPicture, field.item, seen, what, &self.misplaced(field.item, &advice))
            .filter(|_| seen.count >= 3 && 2 * seen.count > field.values)
    }
}
