//! IMS Message Format Service source to a draft layout.
//!
//! Each segment is a record that overlays the others. It has no LLZZ prefix, which framing takes off.

mod field;
mod statement;

use field::{MfsField, Symbols};
use statement::MfsStatement;

use super::{Roots, SourceText};
use crate::layout::{Draft, Item, Parsed, SourceError, Span, limits};

const HIGHEST_SUFFIX: usize = 99;
const LONGEST_SYMBOL: usize = 512;

pub(super) fn is_mfs(text: &str) -> bool {
    text.lines().filter_map(statement::fields).any(|(label, operation, rest)| {
        let is = |wanted: &str| operation.eq_ignore_ascii_case(wanted);
        // A COBOL line would have a level, a sequence number or a comment's star here.
        let is_label =
            |label: &str| !label.starts_with(|c: char| c.is_ascii_digit()) && !label.contains(['*', '/']);
        label.is_none_or(is_label)
            && ((is("MFLD") || is("DFLD")) && rest.contains('=') || (is("MSGEND") && !rest.contains('.')))
    })
}

/// Adds the wanted messages of one file to the draft.
pub(super) fn build(source: &SourceText, roots: &mut Roots, draft: &mut Draft) -> Parsed<()> {
    let statements = statement::statements(source)?;
    let mut symbols = Symbols::default();
    let mut rest = &statements[..];
    let mut has_message = false;
    while let [first, after @ ..] = rest {
        rest = after;
        match first.operation.as_str() {
            "END" => break,
            "EQU" => define(first, &mut symbols)?,
            "COPY" => {
                draft.sources.warn(first.span, "COPY is not followed in MFS source; give the member with -c")
            }
            "MFLD" => return Err(SourceError::new(first.span, "this MFLD is in no MSG")),
            "MSG" => {
                let end = after
                    .iter()
                    .position(|next| matches!(&*next.operation, "MSGEND" | "MSG" | "FMT" | "END"));
                let Some(end) = end.filter(|&end| after[end].operation == "MSGEND") else {
                    return Err(SourceError::new(first.span, "this MSG has no MSGEND"));
                };
                let name = first.label.as_deref().unwrap_or("MSG");
                if roots.offer(name) || roots.takes_all() {
                    let segments = MfsMessage::read(first, &after[..end], &mut symbols, draft.items.len())?;
                    add_segments(name, segments, first.span, draft)?;
                }
                rest = &after[end..];
                has_message = true;
            }
            _ => {}
        }
    }
    if has_message {
        return Ok(());
    }
    Err(SourceError::new(Span::new(source.file, 1, 0..0), "this MFS source has no MSG statement")
        .help("device formats describe the screen; the program's bytes are in the MID or the MOD"))
}

fn define<'a>(statement: &'a MfsStatement, symbols: &mut Symbols<'a>) -> Parsed<()> {
    if let (Some(name), &[value]) = (&statement.label, &statement.operands()?[..])
        && value.len() <= LONGEST_SYMBOL
    {
        symbols.insert(name, symbols.get(value).copied().unwrap_or(value));
    }
    Ok(())
}

struct MfsSegment<'a> {
    /// Its logical page's number and label.
    page: (usize, Option<&'a str>),
    label: Option<&'a str>,
    fields: Vec<MfsField>,
}

struct Repeat {
    suffixes: std::ops::Range<usize>,
    fields: Vec<MfsField>,
    span: Span,
}

#[derive(Default)]
struct MfsMessage<'a> {
    segments: Vec<MfsSegment<'a>>,
    page: (usize, Option<&'a str>),
    has_open_segment: bool,
    /// IMS takes the fields of a password out of the message.
    is_in_password: bool,
    repeat: Option<Repeat>,
    items: usize,
}

impl<'a> MfsMessage<'a> {
    fn read(
        header: &MfsStatement,
        body: &'a [MfsStatement],
        symbols: &mut Symbols<'a>,
        items: usize,
    ) -> Parsed<Vec<MfsSegment<'a>>> {
        let mut is_input = true;
        for operand in header.operands()? {
            match operand {
                "TYPE=INPUT" | "OPT=1" | "OPT=2" => {}
                "TYPE=OUTPUT" => is_input = false,
                "OPT=3" => {
                    return Err(SourceError::new(
                        header.span,
                        "OPT=3 is not supported: its fields have no fixed places",
                    ));
                }
                _ if operand.starts_with("TYPE") || operand.starts_with("OPT") => {
                    return Err(SourceError::new(
                        header.span,
                        format!("{operand} is not a valid MSG operand"),
                    ));
                }
                _ => {}
            }
        }
        let mut message = Self { items, ..Self::default() };
        body.iter().try_for_each(|statement| message.statement(statement, is_input, symbols))?;
        message
            .repeat
            .map_or(Ok(message.segments), |open| Err(SourceError::new(open.span, "this DO has no ENDDO")))
    }

    fn statement(
        &mut self,
        statement: &'a MfsStatement,
        is_input: bool,
        symbols: &mut Symbols<'a>,
    ) -> Parsed<()> {
        let refuse = |reason: String| Err(SourceError::new(statement.span, reason));
        match (statement.operation.as_str(), &mut self.repeat) {
            ("PRINT" | "SPACE" | "EJECT" | "TITLE" | "STACK" | "ALPHA", _) => {}
            ("EQU", _) => define(statement, symbols)?,
            ("MFLD", _) if self.is_in_password => {}
            ("MFLD", Some(repeat)) => repeat.fields.extend(field::parse(statement, is_input, symbols)?),
            ("MFLD", None) => {
                field::parse(statement, is_input, symbols)?.map_or(Ok(()), |field| self.add(field))?
            }
            ("ENDDO", repeat) => {
                let Some(repeat) = repeat.take() else { return refuse("this ENDDO has no DO".into()) };
                for suffix in repeat.suffixes {
                    for mut field in repeat.fields.iter().cloned() {
                        field.name = field.name.map(|name| format!("{name}{suffix:02}"));
                        self.add(field)?;
                    }
                }
            }
            (operation, Some(_)) => return refuse(format!("{operation} cannot come between DO and ENDDO")),
            ("DO", None) => self.repeat = Some(repeat(statement, symbols)?),
            ("PASSWORD", None) => self.is_in_password = true,
            ("SEG", None) => self.open_segment(statement.label.as_deref()),
            ("LPAGE", None) => {
                self.page = (self.page.0 + 1, statement.label.as_deref());
                self.has_open_segment = false;
                self.is_in_password = false;
            }
            (operation, None) => return refuse(format!("{operation} is not supported in a message")),
        }
        Ok(())
    }

    fn open_segment(&mut self, label: Option<&'a str>) {
        self.segments.push(MfsSegment { page: self.page, label, fields: Vec::new() });
        self.has_open_segment = true;
        self.is_in_password = false;
    }

    fn add(&mut self, field: MfsField) -> Parsed<()> {
        self.items += 1;
        if self.items > limits::ITEMS {
            return Err(SourceError::too_many_items(field.span));
        }
        if !self.has_open_segment {
            self.open_segment(None);
        }
        let Some(MfsSegment { fields, .. }) = self.segments.last_mut() else { return Ok(()) };
        if let Some(squeezed) = fields.last().filter(|last| last.is_squeezed) {
            return Err(SourceError::new(
                squeezed.span,
                "FILL=NULL is supported only on a segment's last field",
            )
            .help("short data in it moves the fields after it, and the message does not say how far"));
        }
        fields.push(field);
        Ok(())
    }
}

fn repeat(statement: &MfsStatement, symbols: &Symbols) -> Parsed<Repeat> {
    let number = |text| field::number(text, symbols).filter(|&number| number <= HIGHEST_SUFFIX);
    let bounds = match statement.operands()?[..] {
        [count] => number(count).zip(Some(1)),
        [count, suffix] => number(count).zip(suffix.strip_prefix("SUF=").and_then(number)),
        _ => None,
    };
    match bounds {
        Some((count @ 1.., first)) if first + count - 1 <= HIGHEST_SUFFIX => {
            Ok(Repeat { suffixes: first..first + count, fields: Vec::new(), span: statement.span })
        }
        _ => Err(SourceError::new(
            statement.span,
            format!("expected DO count or DO count,SUF=nn, with suffixes up to {HIGHEST_SUFFIX}"),
        )),
    }
}

fn add_segments(message: &str, segments: Vec<MfsSegment>, span: Span, draft: &mut Draft) -> Parsed<()> {
    let start = draft.items.len();
    let pages: Vec<&[MfsSegment]> = segments.chunk_by(|a, b| a.page.0 == b.page.0).collect();
    for page in &pages {
        for (segment, number) in page.iter().zip(1..).filter(|(segment, _)| !segment.fields.is_empty()) {
            let page_name = match segment.page {
                _ if pages.len() == 1 => message.to_owned(),
                (_, Some(label)) => label.to_owned(),
                (number, None) => format!("{message}-LPAGE{number}"),
            };
            let name = match segment.label {
                _ if page.len() == 1 => page_name,
                Some(label) => label.to_owned(),
                None => format!("{page_name}-SEG{number}"),
            };
            let root = draft.push_record(Item::new(Some(&name), 1, span))?;
            let mut items = segment.fields.iter().cloned().flat_map(MfsField::items);
            items.try_for_each(|item| draft.push(Some(root), item).map(drop))?;
        }
    }
    if draft.items.len() == start {
        draft.sources.warn(span, format!("{message} is left out, as the program sees none of its fields"));
    }
    Ok(())
}
