//! Doubts about single fields: binary numbers, floats and text.

use super::{Doubt, FitJudge, is_a_stretch};
use crate::codepage::Family;
use crate::decode::Sightings;
use crate::decode::signs::{BinarySigns, FloatSigns, TextSigns};
use crate::error::Code;
use crate::kernel::{Binary, Form};
use crate::layout::{ItemId, Storage};
use crate::options::framing::spelling;
use crate::plan::{ColumnKind, FieldType};

const CHECK_THE_COPYBOOK: &str = "check the copybook with `copycast sniff`";

impl<'a> FitJudge<'a> {
    pub(super) fn doubts_of_fields(&self) -> Vec<Doubt<'a>> {
        let mut doubts = Vec::new();
        for column in &self.plan.columns[self.plan.hidden.columns..] {
            let item = column.item;
            let Some(counts) = self.tally.fields.get(item) else { continue };
            let (Some(signs), ColumnKind::Value(field_type)) = (&counts.signs, &column.kind) else {
                continue;
            };
            let values = counts.values - counts.null;
            doubts.extend(match field_type.without_sentinels() {
                FieldType::Number { format, .. } => match format.form {
                    Form::Binary(binary) => self.binary(item, binary, values, &signs.binary),
                    _ => None,
                },
                FieldType::Float(_) => self.floats(item, &signs.floats),
                _ => self.text(item, values, &signs.text),
            });
        }
        doubts
    }

    fn doubt(
        &self,
        code: Code,
        item: ItemId,
        sightings: &'a Sightings,
        what: &str,
        advice: &str,
    ) -> Option<Doubt<'a>> {
        let what = format!("{} {what}", self.name(item));
        Some(Doubt { code, field: Some(item), sightings, noun: "value", what, advice: advice.to_owned() })
    }

    /// The advice for a field that seems to lie somewhere else.
    fn misplaced(&self, item: ItemId, otherwise: &str) -> String {
        let layout = &self.plan.layout;
        let is_before = |&id: &ItemId| layout.end_of(id) <= layout.items[item].offset;
        match (0..item).filter(is_before).find(|&id| layout.items[id].is_variable_table()) {
            Some(_) if layout.odo_slides => {
                format!("if the table before it is kept at full size, add --odo fixed; else {otherwise}")
            }
            Some(_) => {
                format!("if it follows the last used element of its table, add --odo slide; else {otherwise}")
            }
            None => otherwise.to_owned(),
        }
    }

    fn binary(&self, item: ItemId, format: Binary, values: u64, signs: &'a BinarySigns) -> Option<Doubt<'a>> {
        let BinarySigns { beyond, beyond_looks, spaces, sample, sample_looks, lettered_in_sample } = signs;
        let is_wide = format.len >= 4;
        let beyond_count = beyond.seen.count;

        // A header's text is told by being text, or by how few records could have had the one odd value.
        let is_header_like =
            beyond_looks.lettered + beyond_looks.high_values == beyond_looks.count || values >= 30;
        if let Some(advice) = self.header_or_trailer(beyond).filter(|_| is_header_like) {
            return self.doubt(
                Code::HeaderOrTrailer,
                item,
                &beyond.seen,
                "is beyond its picture only at an end of the input",
                advice,
            );
        }
        let stands_out =
            is_wide && sample_looks.count >= 6 && sample_looks.greatest_lettered / 4 > sample_looks.greatest;
        if let Some(advice) = self.header_or_trailer(lettered_in_sample).filter(|_| stands_out) {
            return self.doubt(
                Code::HeaderOrTrailer,
                item,
                &lettered_in_sample.seen,
                "holds text only at an end of the input",
                advice,
            );
        }

        // Two spaces are a number that any field has now and then; four are not.
        let has_spaces = spaces.seen.count > 0
            && (format.len > 2
                || (50 * spaces.seen.count >= values && (spaces.seen.count > 1 || beyond_count == 1)));
        let is_space_led = match is_wide {
            true => 4 * sample_looks.space_led > sample_looks.count && sample_looks.space_led >= 2,
            false => 10 * sample_looks.space_led >= 9 * sample_looks.count && sample_looks.space_led >= 6,
        } || (beyond_looks.space_led >= 3
            && 10 * beyond_looks.space_led >= 9 * beyond_looks.count);
        if has_spaces || is_space_led {
            let seen = [spaces, beyond, sample].map(|it| &it.seen)
                [if has_spaces { 0 } else { 1 + usize::from(beyond_count == 0) }];
            let blank = format!(
                "its low-values may have become spaces in a transfer; if spaces mean no value, add --field '{}: null=SPACES'",
                self.name(item)
            );
            return self.doubt(
                Code::SpacesInBinary,
                item,
                seen,
                "is binary, but has spaces in it",
                &self.misplaced(item, &blank),
            );
        }

        let is_lettered =
            is_wide && sample_looks.count >= 3 && 10 * sample_looks.lettered >= 9 * sample_looks.count;
        if self.is_swapped(format, signs) && !is_lettered {
            let seen = if beyond_count > 0 { &beyond.seen } else { &sample.seen };
            let is_native =
                matches!(self.plan.layout.items[item].storage, Some(Storage::Binary { native: true, .. }));
            let advice = match (format.little_endian, is_native) {
                (true, _) => "add --binary big",
                (false, true) => {
                    "add --dialect microfocus or gnucobol if only COMP-5 is so, or else --binary little"
                }
                (false, false) => "add --binary little",
            };
            return self.doubt(
                Code::ByteOrder,
                item,
                seen,
                "is likely only with its bytes in the other order",
                advice,
            );
        }
        let is_text_from_some_record =
            beyond_looks.lettered >= 3 && 10 * beyond_looks.lettered >= 9 * beyond_looks.count;
        if is_lettered || is_text_from_some_record {
            let seen = if is_lettered { &lettered_in_sample.seen } else { &beyond.seen };
            return self.doubt(
                Code::BeyondPicture,
                item,
                seen,
                "is binary, but holds characters",
                &self.misplaced(item, CHECK_THE_COPYBOOK),
            );
        }
        let is_mostly_beyond = beyond_count >= 3 && 2 * beyond_count > values;
        let otherwise =
            format!("{CHECK_THE_COPYBOOK}; if it is meant to fill its bytes, add --allow beyond-picture");
        self.doubt(
            Code::BeyondPicture,
            item,
            &beyond.seen,
            "has more digits than its picture in most records",
            &self.misplaced(item, &otherwise),
        )
        .filter(|_| is_mostly_beyond)
    }

    fn is_swapped(&self, format: Binary, signs: &BinarySigns) -> bool {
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
            format.len >= 4 && is_a_stretch(beyond, 12) && beyond_looks.swapped_fits == beyond_looks.count;
        mends_the_picture || are_multiples || changes_part_way
    }

    fn floats(&self, item: ItemId, signs: &'a FloatSigns) -> Option<Doubt<'a>> {
        let likeliest =
            signs.likeliest().map(|format| format!("the values suit --float {}", spelling(&format)));
        if 50 * signs.unnormalised.count > signs.sampled {
            let advice = likeliest.unwrap_or_else(|| format!("try --float ieee, or {CHECK_THE_COPYBOOK}"));
            return self.doubt(
                Code::FloatFormat,
                item,
                &signs.unnormalised,
                "has hexadecimal floats that are not normalised",
                &advice,
            );
        }
        let is_unlikely = signs.unlikely.count >= 2 && 5 * signs.unlikely.count >= signs.sampled;
        self.doubt(
            Code::FloatFormat,
            item,
            &signs.unlikely,
            "has floats that are absurdly large or small",
            &likeliest.filter(|_| is_unlikely)?,
        )
    }

    fn text(&self, item: ItemId, values: u64, signs: &'a TextSigns) -> Option<Doubt<'a>> {
        let TextSigns { controls, garbled, other_family, utf8 } = signs;
        if other_family.seen.count > 0 {
            let (family, page) = if self.plan.codepage.family() == Family::Ebcdic {
                ("ASCII", "latin1")
            } else {
                ("EBCDIC", "37")
            };
            let advice = match self.header_or_trailer(other_family) {
                Some(advice) => advice.to_owned(),
                None if other_family.seen.first == self.tally.records.all.first => {
                    format!(
                        "change --codepage, or for this field add --field '{}: codepage={page}'",
                        self.name(item)
                    )
                }
                None => {
                    "two files may have been joined: convert them apart, each with its --codepage".to_owned()
                }
            };
            return self.doubt(
                Code::OtherCharacterFamily,
                item,
                &other_family.seen,
                &format!("looks like {family} text"),
                &advice,
            );
        } else if utf8.seen.count > 0 {
            return self.doubt(Code::LooksLikeUtf8, item, &utf8.seen, "holds UTF-8", "add --codepage utf-8");
        } else if let Some(advice) =
            self.header_or_trailer(controls).filter(|_| *garbled == controls.seen.count)
        {
            return self.doubt(
                Code::HeaderOrTrailer,
                item,
                &controls.seen,
                "has control characters only at an end of the input",
                advice,
            );
        }
        let count = controls.seen.count;
        let is_common = (count >= 3 && 4 * count >= values) || (*garbled > 0 && 2 * count > values);
        let advice =
            format!("{CHECK_THE_COPYBOOK}; if it holds bytes, add --field '{}: hex'", self.name(item));
        self.doubt(
            Code::ControlCharacters,
            item,
            &controls.seen,
            "is text, but has control characters",
            &self.misplaced(item, &advice),
        )
        .filter(|_| is_common || is_a_stretch(controls, 4))
    }
}
