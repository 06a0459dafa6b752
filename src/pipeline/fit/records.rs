//! Doubts about whole records: how they were cut, and whether the layout is theirs.

use super::{Doubt, FitJudge};
use crate::decode::signs::{FieldPlaces, Holds};
use crate::error::Code;
use crate::layout::ItemId;
use crate::plan::ColumnKind;

impl<'a> FitJudge<'a> {
    /// The likeliest cause comes first.
    pub(super) fn doubts_of_records(&self) -> Vec<Doubt<'a>> {
        let signs = &self.tally.records;
        let places = FieldPlaces::of(self.plan);
        let ballots = [
            (
                Code::UnpaddedVarchar,
                &signs.unpadded_varchars,
                "VARCHARs seem to have no padding",
                "add --varchar slide",
            ),
            (
                Code::WidthsInCharacters,
                &signs.widths_in_characters,
                "the lines fit the layout better if it counts characters",
                "add --widths chars, or --widths bytes if that is right",
            ),
            (
                Code::EscapedNulls,
                &signs.escaped_nulls,
                "a 00 seems to stand before each low byte, as Micro Focus writes lines",
                "add --escaped-nulls",
            ),
        ];
        let carried = ballots.into_iter().filter(|(_, ballot, ..)| ballot.ayes.count > 4 * ballot.noes);
        let mut doubts: Vec<_> = carried
            .map(|(code, ballot, what, advice)| Doubt::of_records(code, &ballot.ayes, what, advice))
            .collect();
        if signs.with_length_words.count == signs.all.count {
            let what = "each record starts with a length word, which is read as data";
            doubts.push(Doubt::of_records(
                Code::OtherFraming,
                &signs.with_length_words,
                what,
                "add --recfm V",
            ));
        }
        if doubts.iter().all(|doubt| doubt.sightings.count == 0) {
            doubts.extend(self.short_records(&places));
            doubts.extend(self.line_ends_in_bytes(&places));
        }
        doubts.extend(self.cut_last_line(&places));
        if signs.all.count >= signs.padding.count + 3 {
            let advice =
                format!("if they pad the last block, add --skip-trailing-records {}", signs.padding.count);
            doubts.push(Doubt::of_records(
                Code::BlankRecords,
                &signs.padding,
                "the input ends in records of nothing but padding",
                advice,
            ));
        }
        if let Some(number) = signs.moved_number {
            let what = format!(
                "{} has spaces before its zeros, and seems to run on into the next field",
                self.name(number)
            );
            let advice =
                "a field before it may be longer than the copybook says; check with `copycast sniff`";
            doubts.push(
                Doubt::of_records(Code::MovedDigits, &signs.moved_digits, what, advice)
                    .in_field(Some(number)),
            );
        }
        if let Some(view) = signs.unfit_area {
            let what = format!(
                "neither {} nor any other view of it fits, so bad values became null",
                self.name(view)
            );
            let advice =
                "check the copybook with `copycast sniff`, and say which view a record holds with --when";
            doubts.push(Doubt::of_records(Code::NoViewFits, &signs.unfit, what, advice).in_field(Some(view)));
        }
        doubts.retain(|doubt| doubt.sightings.count > 0);
        doubts
    }

    /// The first field, or the first number, that lies past the end of every record that should have it.
    fn always_missing(
        &self,
        places: &FieldPlaces,
        longest: usize,
        only: impl Fn(bool) -> bool,
    ) -> Option<ItemId> {
        // Lines are padded, so their missing fields look blank.
        let past_the_end = places
            .required()
            .filter(|field| field.bytes.start >= longest && only(field.holds != Holds::Text));
        let never_read = self.plan.columns.iter().filter(|column| {
            let ColumnKind::Value(field_type) = &column.kind else { return false };
            let is_missing = self
                .tally
                .fields
                .get(column.item)
                .is_some_and(|it| it.missing > 0 && it.null == it.values && it.blank == 0);
            is_missing
                && only(!field_type.survives_a_cut())
                && !self.plan.rules.tolerant[column.item]
                && !self.plan.layout.items[column.item].is_filler
        });
        past_the_end.map(|field| field.item).chain(never_read.map(|column| column.item)).min()
    }

    fn short_records(&self, places: &FieldPlaces) -> Option<Doubt<'a>> {
        let signs = &self.tally.records;
        let (shortest, longest) = signs.lengths?;
        let longest = longest.max(signs.unended_length.unwrap_or(0));
        let wanted = self.plan.record_offset + self.plan.layout.min_length();
        let missing_number = self.always_missing(places, longest, |is_number| is_number);
        let missing = self.always_missing(places, longest, |_| true);
        // Writers trim the spaces off text, and some leave out a last filler. Neither loses anything.
        let lacks_only_a_filler = places.fields.iter().map(|field| field.bytes.end).max() == Some(longest);
        let ends_in_a_varchar = places
            .fields
            .last()
            .is_some_and(|field| self.plan.layout.items[field.item].length_from.is_some());
        let is_cut = shortest == longest
            && signs.all.count > 1
            && !ends_in_a_varchar
            && ((signs.are_untrimmed && !lacks_only_a_filler) || (!signs.are_lines && missing.is_some()));
        if missing_number.is_none() && !(longest < wanted && is_cut) {
            return None;
        }
        let field = missing_number.or(missing);
        let what = match field {
            Some(field) => format!("the records are too short ever to reach {}", self.name(field)),
            None => format!(
                "the records are shorter than the layout, with at most {longest} of its {wanted} bytes"
            ),
        };
        let advice = "if the copybook is newer than the file, the fields before may have moved too: check with `copycast sniff`";
        Some(Doubt::of_records(Code::ShorterThanLayout, &signs.all, what, advice).in_field(field))
    }

    fn line_ends_in_bytes(&self, places: &FieldPlaces) -> Option<Doubt<'a>> {
        let signs = &self.tally.records;
        let what = "a line ends inside a packed or binary field";
        let view = places
            .fields
            .iter()
            .find(|field| field.holds == Holds::Bytes && self.plan.rules.tolerant[field.item]);
        // With one view, a line ends so when its last byte was a space and was trimmed: 1 time in 256.
        let is_common =
            signs.ending_inside_bytes.count >= 2 && 10 * signs.ending_inside_bytes.count >= signs.all.count;
        let advice = match view {
            Some(_) => {
                "one of its bytes may have been taken for a line end; --when rules tell each line's length"
            }
            None if is_common => "check the copybook, and whether the file needs --escaped-nulls",
            None => return None,
        };
        Some(
            Doubt::of_records(Code::LineEndInBinary, &signs.ending_inside_bytes, what, advice)
                .in_field(view.map(|field| field.item)),
        )
    }

    fn cut_last_line(&self, places: &FieldPlaces) -> Option<Doubt<'a>> {
        let signs = &self.tally.records;
        let length = signs.unended_length?;
        let is_inside = |bytes: &std::ops::Range<usize>| bytes.start < length && length < bytes.end;
        let number = places.required().find(|field| field.holds != Holds::Text && is_inside(&field.bytes));
        let others = signs.all.count - signs.unended.count;
        let is_odd_one_out = signs.lengths.is_some_and(|(shortest, longest)| {
            let loses_a_number = places
                .required()
                .any(|field| field.holds != Holds::Text && (length..shortest).contains(&field.bytes.start));
            length < shortest && others >= 2 && (shortest == longest || loses_a_number)
        });
        let what = "the last line has no line end, and is cut short";
        (number.is_some() || is_odd_one_out).then(|| {
            Doubt::of_records(Code::CutShort, &signs.unended, what, "check that the whole file arrived")
                .in_field(number.map(|field| field.item))
        })
    }
}
