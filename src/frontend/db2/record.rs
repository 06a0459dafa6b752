//! Places the fields of one table, with the lengths, indicators and other bytes that are no columns.

use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::column_type::Db2Type;
use super::field::FieldFacts;
use super::load::{
    LoadStart, LoadSubject, LoadTest, LoadedTable, TableParts, compared_length, string_too_long,
};
use crate::layout::{
    ByteTest, Characters, Draft, Item, ItemId, Literal, Parsed, SourceError, Span, Storage, limits,
};

/// Db2's limits on a VARCHAR and on the columns of a table, each of which may have an indicator.
const LONGEST_VARCHAR: usize = 32_704;
const MOST_FIELDS: usize = 2 * 750;
/// What the large objects of a record, and its fields of unknown width, may take together.
const OPEN_BYTES: usize = 8 << 20;

struct TablePiece<'a> {
    item: Item,
    name: Option<&'a str>,
    null_if: Option<&'a LoadTest<'a>>,
    /// The piece before it is its length.
    has_prefix: bool,
}

impl TablePiece<'_> {
    fn hidden(item: Item, offset: usize) -> Self {
        Self { item: Item { offset, ..item }, name: None, null_if: None, has_prefix: false }
    }

    /// Whether the test can read these bytes from it: it is an indicator, or the field that the test names.
    fn serves(&self, test: &LoadTest, bytes: &Range<usize>) -> bool {
        let is_named = matches!(test.subject, LoadSubject::Field(name) if self.name == Some(name));
        self.bytes() == *bytes && (is_named || (self.item.implied.is_hidden && self.item.kind() == "text"))
    }

    fn bytes(&self) -> Range<usize> {
        self.item.offset..self.item.offset + self.item.size
    }
}

pub(super) fn add(
    table: &LoadedTable,
    parts: &TableParts,
    columns: &HashMap<&str, Db2Type>,
    draft: &mut Draft,
) -> Parsed<()> {
    if !(1..=MOST_FIELDS).contains(&parts.fields.len()) {
        return Err(SourceError::new(table.span, format!("a table has from 1 to {MOST_FIELDS} fields")));
    }
    let mut pieces = fields(table, parts, columns, draft)?;
    pieces.sort_by_key(|piece| piece.item.offset);
    if let Some(pair) = pieces.windows(2).find(|pair| pair[0].bytes().end > pair[1].item.offset) {
        let reason = format!("{} overlaps the field before it, which is not supported", pair[1].item.name);
        return Err(SourceError::new(pair[1].item.span, reason));
    }
    // Each test gets a hidden item for its bytes. Those that lie on a field come first, so that the field is written over them.
    let tests = || parts.when.iter().chain(parts.fields.iter().filter_map(|field| field.null_if.as_ref()));
    let mut probes = Vec::<TablePiece>::new();
    let mut tested = Vec::new();
    for (index, test) in tests().enumerate() {
        let bytes = tested_bytes(test, &pieces)?;
        if !pieces.iter().chain(&probes).any(|piece| piece.serves(test, &bytes)) {
            let value =
                if index == 0 && parts.when.is_some() { test.literal.clone() } else { Literal::LowValues };
            let probe = TablePiece::hidden(indicator(bytes.len(), value, test.span), bytes.start);
            let lies_on =
                |piece: &TablePiece| piece.bytes().start < bytes.end && bytes.start < piece.bytes().end;
            if pieces.iter().any(|piece| piece.item.implied.slides && piece.item.offset < bytes.end) {
                return Err(SourceError::new(
                    test.span,
                    "these bytes follow a field of varying length, so they have no fixed position",
                ));
            } else if pieces.iter().any(lies_on) {
                probes.push(probe);
            } else {
                pieces.insert(pieces.partition_point(|piece| piece.item.offset < bytes.start), probe);
            }
        }
        tested.push((test.span, bytes));
    }
    let pieces: Vec<_> = probes.into_iter().chain(pieces).collect();
    let size = pieces.iter().map(|piece| piece.bytes().end).max().unwrap_or(0);
    let root = draft.push_placed(Item { size, ..Item::new(Some(table.short_name()), 1, table.span) })?;
    let byte_test = |test: &LoadTest| {
        let bytes = &tested.iter().find(|(span, _)| *span == test.span)?.1;
        let is_it = |piece: &TablePiece| piece.serves(test, bytes);
        Some(ByteTest::equals(root + 1 + pieces.iter().position(is_it)?, test.literal.clone()))
    };
    draft.items[root].implied.rule.extend(parts.when.as_ref().and_then(byte_test));
    for piece in &pieces {
        let length: ItemId = draft.items.len() - 1;
        let mut item = Item { length_from: piece.has_prefix.then_some(length), ..piece.item.clone() };
        item.implied.null_when = piece.null_if.and_then(byte_test);
        draft.push(Some(root), item)?;
    }
    Ok(())
}

fn indicator(size: usize, value: Literal, span: Span) -> Item {
    Item::hidden(Storage::Text(Characters::Alphanumeric), size, Some(value), span)
}

fn tested_bytes(test: &LoadTest, pieces: &[TablePiece]) -> Parsed<Range<usize>> {
    let bytes = match &test.subject {
        LoadSubject::Bytes(bytes) => bytes.clone(),
        LoadSubject::Field(name) => match pieces.iter().find(|piece| piece.name == Some(name)) {
            Some(piece) if !piece.has_prefix => piece.bytes(),
            _ => {
                return Err(SourceError::new(
                    test.span,
                    format!("{name} is not a field of fixed length in this table"),
                ));
            }
        },
    };
    match compared_length(&test.literal) > bytes.len() || bytes.end > limits::RECORD_BYTES {
        true => Err(string_too_long(test.span)),
        false => Ok(bytes),
    }
}

/// The pieces of the fields, in the statement's order, with every VARCHAR at its longest.
fn fields<'a>(
    table: &'a LoadedTable,
    parts: &'a TableParts<'a>,
    columns: &HashMap<&str, Db2Type>,
    draft: &mut Draft,
) -> Parsed<Vec<TablePiece<'a>>> {
    let tests =
        || parts.fields.iter().filter_map(|field| Some((field.name, &field.null_if.as_ref()?.subject)));
    let stated_starts = parts
        .fields
        .iter()
        .filter_map(|field| if let LoadStart::At(start) = field.start { Some(start) } else { None });
    let tested_starts =
        tests().filter_map(
            |(_, subject)| if let LoadSubject::Bytes(bytes) = subject { Some(bytes.start) } else { None },
        );
    let starts: Vec<_> = stated_starts.chain(tested_starts).collect();
    let tested_names: HashSet<_> = tests()
        .filter_map(|(own, subject)| {
            if let LoadSubject::Field(name) = subject {
                Some(*name).filter(|name| *name != own)
            } else {
                None
            }
        })
        .collect();
    let all = parts
        .fields
        .iter()
        .map(|field| FieldFacts::new(field, columns.get(field.name).copied(), &table.options));
    let all = all.collect::<Parsed<Vec<_>>>()?;
    let is_open = |facts: &&FieldFacts| {
        facts.stated.prefix > 0 && facts.size().is_none_or(|size| size > LONGEST_VARCHAR)
    };
    let share = OPEN_BYTES / all.iter().filter(is_open).count().max(1) / 2 * 2;

    let mut pieces = Vec::new();
    let mut end = 0;
    let mut slides_from = usize::MAX;
    for (index, facts) in all.iter().enumerate() {
        let field = facts.field;
        let start = match field.start {
            LoadStart::At(start) if start >= slides_from => {
                return Err(facts.refusal("has a fixed position, but follows a field of varying length"));
            }
            LoadStart::At(start) => start,
            LoadStart::After(gap) => end + gap,
        };
        let (before, after) = facts.margins();
        let next_start =
            starts.iter().copied().filter(|&next| next > start && slides_from == usize::MAX).min();
        let is_followed =
            matches!(all.get(index + 1).map(|next| next.field.start), Some(LoadStart::After(_)));
        let is_varying = facts.stated.prefix > 0;
        let slides = is_varying && field.size.is_none() && (is_followed || next_start.is_none());
        let inside = |size: usize| size.checked_sub(before + after).filter(|&size| size > 0);
        let room = next_start.filter(|_| !is_followed).and_then(|next| inside(next - start));
        let size = match (field.size, facts.size()) {
            (Some(size), _) => inside(size),
            (None, most) if slides => Some(
                most.unwrap_or(if before == 2 { LONGEST_VARCHAR } else { share })
                    .min(share.max(LONGEST_VARCHAR * usize::from(most.is_some()))),
            ),
            (None, Some(most)) if is_varying => room.map(|room| room.min(most)),
            (None, own) => own.or(room),
        };
        let size = size.filter(|&size| size > 0).ok_or_else(|| {
            facts.refusal("has no known length").help("give the table's definition with --ddl")
        })?;
        end = size.saturating_add(start + before + after);
        if end > limits::RECORD_BYTES {
            return Err(facts.refusal("ends past the limit of 16 MiB on a record"));
        }
        let (mut item, warning) = facts.item(size)?;
        warning.into_iter().for_each(|warning| draft.sources.warn(field.span, warning));
        if is_varying {
            pieces.push(TablePiece::hidden(
                Item::hidden(Storage::full_binary(before, true), before, None, field.span),
                start,
            ));
        } else if after > 0 {
            let shift = |code, offset| {
                TablePiece::hidden(
                    Item::hidden(Storage::Bytes, 1, Some(Literal::Hex(vec![code])), field.span),
                    offset,
                )
            };
            pieces.extend([shift(0x0E, start), shift(0x0F, end - 1)]);
        }
        if slides {
            item.implied.slides = true;
            slides_from = slides_from.min(start + before);
            // DSNTIAUL's records are fixed, and its last VARCHAR is padded though nothing shows its end.
            draft.is_variable |= is_followed || facts.size().is_none();
        }
        // A field that only says whether another is null is no column.
        let is_no_column =
            field.name.starts_with("DSN_NULL_IND") || (!columns.is_empty() && facts.defined.is_none());
        if tested_names.contains(field.name) && is_no_column && !is_varying {
            item = indicator(size, Literal::LowValues, field.span);
        }
        item.offset = start + before;
        pieces.push(TablePiece {
            item,
            name: Some(field.name),
            null_if: field.null_if.as_ref(),
            has_prefix: is_varying,
        });
    }
    Ok(pieces)
}
