//! Doubts about single fields. Binary numbers have a file of their own.

use super::binary::BinaryField;
use super::{Doubt, FitJudge, is_a_stretch};
use crate::codepage::Family;
use crate::decode::Sightings;
use crate::decode::signs::{FloatSigns, TextSigns};
use crate::error::Code;
use crate::kernel::Form;
use crate::layout::ItemId;
use crate::options::framing::spelling;
use crate::plan::{ColumnKind, FieldType};

pub(super) const CHECK_THE_COPYBOOK: &str = "check the copybook with `copycast sniff`";

impl<'a> FitJudge<'a> {
    pub(super) fn doubts_of_fields(&self) -> Vec<Doubt<'a>> {
        let mut doubts = Vec::new();
        let mut binaries = Vec::new();
        for column in &self.plan.columns[self.plan.hidden.columns..] {
            let item = column.item;
            let Some(counts) = self.tally.fields.get(item) else { continue };
            let (Some(signs), ColumnKind::Value(field_type)) = (&counts.signs, &column.kind) else {
                continue;
            };
            let values = counts.values - counts.null;
            doubts.extend(match field_type.without_sentinels() {
                FieldType::Number { format, .. } => {
                    if let Form::Binary(format) = format.form {
                        binaries.push(BinaryField { item, format, values, signs: &signs.binary });
                    }
                    None
                }
                FieldType::Float(_) => self.floats(item, &signs.floats),
                _ => self.text(item, values, &signs.text),
            });
        }
        let text_end = self.text_at_an_end(&binaries);
        doubts.extend(binaries.into_iter().filter_map(|field| self.binary(field, text_end)));
        doubts.sort_by_key(|doubt| doubt.field);
        doubts
    }

    pub(super) fn doubt(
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
    pub(super) fn misplaced(&self, item: ItemId, otherwise: &str) -> String {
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
        if let Some(format) = signs.rounder() {
            let advice = format!("they are round numbers under --float {}", spelling(&format));
            return self.doubt(
                Code::FloatFormat,
                item,
                &signs.unround,
                "has floats with many decimal places",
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
