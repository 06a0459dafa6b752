//! The segments of a message to records, with the rules that tell them apart.

use std::cmp::Ordering;

use super::field::{MfsField, quoted};
use super::{MfsMessage, MfsSegment};
use crate::frontend::assembler::list;
use crate::layout::{
    ByteTest, Characters, Draft, Item, Literal, Parsed, SegmentForm, SourceError, Span, Storage, limits,
};

/// MFS counts offsets from the start of a segment's LL and ZZ.
const LLZZ: usize = 4;

/// What a COND compares.
struct PageTest {
    /// Among the fields of the page's first segment, without any prefixes.
    offset: usize,
    /// Where the field that it lies in starts.
    field_offset: usize,
    /// The same place, with the prefixes of option 3.
    tagged_offset: usize,
    text: String,
    order: Ordering,
    is_negated: bool,
    span: Span,
}

pub(super) fn add(name: &str, message: &MfsMessage, span: Span, draft: &mut Draft) -> Parsed<()> {
    let start = draft.items.len();
    let pages: Vec<&[MfsSegment]> = message.segments.chunk_by(|a, b| a.page.0 == b.page.0).collect();
    let tests = page_tests(message, &pages, draft)?;
    for (index, page) in pages.iter().enumerate() {
        for (segment, number) in page.iter().zip(1..).filter(|(segment, _)| !segment.fields.is_empty()) {
            let page_name = match segment.page {
                _ if pages.len() == 1 => name.to_owned(),
                (_, Some(label)) => label.to_owned(),
                (number, None) => format!("{name}-LPAGE{number}"),
            };
            let name = match segment.label {
                _ if page.len() == 1 => page_name,
                Some(label) => label.to_owned(),
                None => format!("{page_name}-SEG{number}"),
            };
            let root = draft.push_placed(Item::new(Some(&name), 1, span))?;
            // The first page whose COND holds is the one, and else the last.
            for (earlier, test) in tests.iter().enumerate().take(index + 1) {
                let item = draft.push(Some(root), probe(test, earlier == index, message.is_tagged))?;
                let is_negated = test.is_negated == (earlier == index);
                let rule = ByteTest {
                    item,
                    literal: Literal::Text(test.text.clone()),
                    order: test.order,
                    is_negated,
                };
                draft.items[root].implied.rule.push(rule);
            }
            let first = draft.items.len();
            for item in if message.is_tagged { tagged(segment, number, span)? } else { in_place(segment) } {
                draft.push(Some(root), item)?;
            }
            let size = draft.items[root + 1..].iter().map(|item| item.offset + item.size).max().unwrap_or(0);
            if size > limits::RECORD_BYTES {
                return Err(SourceError::new(span, format!("{name} passes the limit of 16 MiB on a record")));
            }
            let record = &mut draft.items[root];
            record.size = size;
            record.implied.form = form(segment, message.is_tagged);
            if message.is_tagged && pages.len() == 1 {
                record.implied.rule.push(ByteTest::equals(first, halfword(number)));
            }
        }
    }
    draft.is_variable |= message.is_tagged;
    if draft.items.len() == start {
        draft.sources.warn(span, format!("{name} is left out, as the program sees none of its fields"));
    }
    Ok(())
}

fn halfword(number: usize) -> Literal {
    Literal::Hex((number as u16).to_be_bytes().to_vec())
}

/// Each field with its offset.
fn offsets<'a>(segment: &'a MfsSegment) -> impl Iterator<Item = (usize, &'a MfsField)> {
    segment.fields.iter().scan(0, |end, field| Some((std::mem::replace(end, *end + field.length), field)))
}

fn form(segment: &MfsSegment, is_tagged: bool) -> Option<SegmentForm> {
    if is_tagged {
        return Some(SegmentForm::Tagged(
            offsets(segment).map(|(offset, field)| ((LLZZ + offset) as u16, field.length)).collect(),
        ));
    }
    segment.fields.iter().rev().skip(1).any(|field| field.is_squeezed).then_some(SegmentForm::Whole)
}

/// The field's items, each with how far into the field it starts.
fn parts(field: &MfsField) -> impl Iterator<Item = (usize, Item)> {
    [0, field.attribute_bytes].into_iter().zip(field.clone().items())
}

fn in_place(segment: &MfsSegment) -> Vec<Item> {
    let items =
        |(offset, field)| parts(field).map(move |(within, item)| Item { offset: offset + within, ..item });
    offsets(segment).flat_map(items).collect()
}

/// The offsets are those of a segment that has all its fields, in order and at full length, as `encode` writes it.
fn tagged(segment: &MfsSegment, number: usize, span: Span) -> Parsed<Vec<Item>> {
    let constant = |offset, value, span| Item {
        offset,
        level: 5,
        ..Item::hidden(Storage::Bytes, 2, Some(halfword(value)), span)
    };
    let mut items = vec![constant(0, number, span)];
    for (index, (offset, field)) in offsets(segment).enumerate() {
        let tag = u16::try_from(LLZZ + offset).map_err(|_| {
            SourceError::new(field.span, "this field starts past the 65,535 bytes of a segment")
        })?;
        let start = SegmentForm::NUMBER_BYTES + SegmentForm::PREFIX_BYTES * index + offset;
        items.extend([
            constant(start, SegmentForm::PREFIX_BYTES + field.length, field.span),
            constant(start + 2, tag.into(), field.span),
        ]);
        for (within, mut item) in parts(field) {
            item.offset = start + SegmentForm::PREFIX_BYTES + within;
            item.implied.form = Some(SegmentForm::Field { tag, within });
            items.push(item);
        }
    }
    Ok(items)
}

/// A hidden item for the bytes that a COND compares. It comes before the fields, so that they are written over it.
fn probe(test: &PageTest, is_own: bool, is_tagged: bool) -> Item {
    let value = is_own.then(|| Literal::Text(test.text.clone()));
    let mut item =
        Item::hidden(Storage::Text(Characters::Alphanumeric), test.text.chars().count(), value, test.span);
    item.level = 5;
    item.offset = if is_tagged { test.tagged_offset } else { test.offset };
    let tag = (LLZZ + test.field_offset) as u16;
    item.implied.form =
        is_tagged.then_some(SegmentForm::Field { tag, within: test.offset - test.field_offset });
    item
}

/// The COND of each page but the last. Empty if they cannot tell all the segments apart.
fn page_tests(message: &MfsMessage, pages: &[&[MfsSegment]], draft: &mut Draft) -> Parsed<Vec<PageTest>> {
    const MOST_PAGES: usize = 256;
    let Some(&(_, span, _)) = message.conditions.first() else { return Ok(Vec::new()) };
    let mut tests = Vec::new();
    for (index, page) in pages.iter().enumerate() {
        let condition = message.conditions.iter().find(|condition| condition.0 == page[0].page.0);
        match (page, condition) {
            ([_], _) if index + 1 == pages.len() => {}
            ([segment], Some(&(_, span, condition))) if index < MOST_PAGES => {
                tests.push(page_test(condition, segment, span)?)
            }
            _ => {
                let warning =
                    "COND makes no rule, as a page has several segments or no COND; give --when rules";
                draft.sources.warn(span, warning);
                return Ok(Vec::new());
            }
        }
    }
    Ok(tests)
}

fn page_test(condition: &str, segment: &MfsSegment, span: Span) -> Parsed<PageTest> {
    let invalid = || {
        SourceError::new(
            span,
            format!("COND={condition} is not (field or offset, operator, 'value') within the segment"),
        )
    };
    let [subject, operator, value] = list(condition)[..] else { return Err(invalid()) };
    let (order, is_negated) = match operator {
        "=" | "EQ" => (Ordering::Equal, false),
        "¬" | "¬=" | "^=" | "NE" | "≠" => (Ordering::Equal, true),
        "<" | "LT" => (Ordering::Less, false),
        ">=" | "GE" | "≥" => (Ordering::Less, true),
        ">" | "GT" => (Ordering::Greater, false),
        "<=" | "LE" | "≤" => (Ordering::Greater, true),
        _ => return Err(invalid()),
    };
    let text = quoted(value).filter(|text| !text.is_empty()).ok_or_else(invalid)?;
    let (name, position) =
        subject.strip_suffix(')').and_then(|rest| rest.split_once('(')).unwrap_or((subject, "1"));
    let named = offsets(segment).find(|(_, field)| field.name.as_deref() == Some(name));
    let offset = match (subject.parse::<u16>(), named, position.parse::<u16>()) {
        (Ok(offset), ..) => usize::from(offset).checked_sub(LLZZ),
        (_, Some((offset, _)), Ok(position @ 1..)) => Some(offset + usize::from(position) - 1),
        _ => None,
    };
    let offset = offset.ok_or_else(invalid)?;
    let holder = offsets(segment).enumerate().find(|(_, (start, field))| offset < start + field.length);
    let (index, (field_offset, _)) = holder.ok_or_else(invalid)?;
    let tagged_offset = SegmentForm::NUMBER_BYTES + SegmentForm::PREFIX_BYTES * (index + 1) + offset;
    Ok(PageTest { offset, field_offset, tagged_offset, text, order, is_negated, span })
}
