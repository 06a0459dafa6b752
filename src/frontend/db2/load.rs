//! The syntax of LOAD statements.

use std::ops::Range;

use super::column_type::Db2Type;
use super::lexer::{SqlCursor, SqlKind, SqlToken};
use crate::codepage::CodePage;
use crate::layout::{Literal, Parsed, SourceError, Span, limits};

const UTF_8: usize = 1208;

/// What a statement says of all its tables.
#[derive(Clone, Default)]
pub(super) struct LoadOptions {
    pub is_unicode: bool,
    is_ieee: bool,
    /// The single-byte and the mixed CCSID.
    single: Option<usize>,
    pub mixed: Option<usize>,
    fault: Option<SourceError>,
}

impl LoadOptions {
    /// The code page of plain text. UTF-8 holds the single-byte CCSID of a Unicode table too.
    pub fn codepage(&self) -> Option<usize> {
        let is_known = |ccsid: &usize| {
            u16::try_from(*ccsid).ok().and_then(|ccsid| CodePage::from_ccsid(ccsid.into())).is_some()
        };
        self.is_unicode.then_some(UTF_8).or(self.single.filter(is_known)).or(self.mixed).or(self.single)
    }

    pub fn implied_flags(&self) -> impl Iterator<Item = (&'static str, String)> {
        let float = ("float", if self.is_ieee { "ieee" } else { "hfp" }.to_owned());
        self.codepage()
            .map(|ccsid| ("codepage", ccsid.to_string()))
            .into_iter()
            .chain([("binary", "big".to_owned()), float])
    }

    /// Takes one option, or any other token.
    fn read(&mut self, cursor: &mut SqlCursor) -> Parsed<()> {
        let span = cursor.span();
        let Some(word) = cursor.word() else {
            cursor.skip();
            return Ok(());
        };
        let refusal = |what: &str| Some(SourceError::new(span, format!("{what} is not supported")));
        match word {
            "UNICODE" => self.is_unicode = true,
            "FLOAT" => self.is_ieee = cursor.bracket()?.is_some_and(|mut inside| inside.keyword("IEEE")),
            "CCSID" => {
                let mut ccsids = cursor
                    .bracket()?
                    .into_iter()
                    .flat_map(SqlCursor::list)
                    .map(|mut it| it.number().filter(|&it| it != 0));
                self.single = ccsids.next().flatten();
                self.mixed = ccsids.next().flatten();
            }
            "FORMAT" if !cursor.keyword("SPANNED") => {
                let name = cursor.word().unwrap_or_default().replace("SQL", "SQL/DS");
                self.fault = refusal(&format!("FORMAT {name}"))
                    .map(|it| it.help("unload the table in the usual, positional form"));
            }
            "CONTINUEIF" | "INCURSOR" => self.fault = refusal(word),
            _ => {}
        }
        Ok(())
    }
}

/// An INTO TABLE clause. Its parts are read only if the table is wanted.
pub(super) struct LoadedTable<'a> {
    pub name: Vec<&'a str>,
    pub span: Span,
    pub options: LoadOptions,
    clause: SqlCursor<'a>,
}

pub(super) struct TableParts<'a> {
    pub when: Option<LoadTest<'a>>,
    pub fields: Vec<LoadField<'a>>,
}

/// What WHEN or NULLIF asks.
pub(super) struct LoadTest<'a> {
    pub subject: LoadSubject<'a>,
    pub literal: Literal,
    pub span: Span,
}

pub(super) enum LoadSubject<'a> {
    Bytes(Range<usize>),
    Field(&'a str),
}

#[derive(Clone, Copy)]
pub(super) enum LoadStart {
    /// From 0.
    At(usize),
    /// This many bytes after the field before.
    After(usize),
}

pub(super) struct LoadField<'a> {
    pub name: &'a str,
    pub span: Span,
    pub start: LoadStart,
    /// The bytes from its start to its end, if POSITION gives an end.
    pub size: Option<usize>,
    pub stated: Option<Db2Type>,
    pub null_if: Option<LoadTest<'a>>,
    pub has_default_if: bool,
}

pub(super) fn tables(tokens: &[SqlToken]) -> Parsed<Vec<LoadedTable<'_>>> {
    let starts_table =
        |rest: &[SqlToken]| matches!(rest, [into, table, ..] if into.is("INTO") && table.is("TABLE"));
    let mut cursor = SqlCursor::new(tokens, Span::default());
    let mut options = None;
    let mut tables = Vec::<LoadedTable>::new();
    while !cursor.rest.is_empty() {
        if cursor.keyword("LOAD") {
            options = Some(LoadOptions::default());
        } else if let Some(options) = options.as_ref().filter(|_| starts_table(cursor.rest)) {
            cursor = SqlCursor::new(&cursor.rest[2..], cursor.span());
            let span = cursor.span();
            let name = cursor.qualified_name()?;
            let clause = cursor;
            // What follows the fields may be another utility's statement, whose words are no options of this one.
            while !(cursor.rest.is_empty() || starts_table(cursor.rest) || cursor.rest[0].is("LOAD")) {
                if cursor.bracket()?.is_none() {
                    cursor.skip();
                }
            }
            let clause = SqlCursor::new(&clause.rest[..clause.rest.len() - cursor.rest.len()], span);
            if tables.len() == MOST_TABLES {
                return Err(SourceError::new(
                    span,
                    format!("the source passes the limit of {MOST_TABLES} INTO TABLE clauses"),
                ));
            }
            tables.push(LoadedTable { name, span, options: options.clone(), clause });
        } else if let Some(options) = &mut options {
            options.read(&mut cursor)?;
        } else {
            cursor.skip();
        }
    }
    tables.dedup_by(|later, first| later.name == first.name && later.describes_as(first));
    Ok(tables)
}

/// Db2 allows as many partitions, each of which may have a clause.
const MOST_TABLES: usize = 4096;

impl<'a> LoadedTable<'a> {
    pub fn short_name(&self) -> &'a str {
        self.name.last().copied().unwrap_or_default()
    }

    /// The condition and the list of fields.
    fn sections(&self) -> Parsed<(Option<LoadTest<'a>>, SqlCursor<'a>)> {
        let mut cursor = self.clause;
        let mut when = None;
        loop {
            if let Some(fields) = cursor.bracket()? {
                return Ok((when, fields));
            }
            match cursor.word() {
                Some("WHEN") => when = Some(test(&mut cursor)?),
                Some("INDDN" | "DISCARDDN" | "COPYDDN" | "RECOVERYDDN") => _ = cursor.bracket()?,
                Some(_) => {}
                None if cursor.mark(':') => {}
                None => {
                    return Err(cursor
                        .expected("the table's fields in brackets")
                        .help("a LOAD with no field list is not supported"));
                }
            }
        }
    }

    /// Whether the two are the same but for their partitions.
    fn describes_as(&self, other: &Self) -> bool {
        let described = |table: &Self| {
            let (when, fields) = table.sections().ok()?;
            Some((
                when.map(|test| test.literal),
                fields.rest.iter().map(|token| token.kind.clone()).collect::<Vec<_>>(),
            ))
        };
        described(self).is_some_and(|own| Some(own) == described(other))
    }

    pub fn parts(&self) -> Parsed<TableParts<'a>> {
        self.options.fault.clone().map_or(Ok(()), Err)?;
        let (when, list) = self.sections()?;
        Ok(TableParts {
            when,
            fields: list.list().filter_map(|cursor| field(cursor).transpose()).collect::<Parsed<_>>()?,
        })
    }
}

/// A position, counted from 1 in the source and from 0 here.
fn position(cursor: &mut SqlCursor) -> Parsed<usize> {
    let expected = cursor.expected("a position from 1 to 16 million");
    cursor
        .number()
        .filter(|number| (1..=limits::RECORD_BYTES).contains(number))
        .map(|number| number - 1)
        .ok_or(expected)
}

/// The size of the bytes from `start` through the position that follows a colon, if one does.
fn size(cursor: &mut SqlCursor, start: usize) -> Parsed<Option<usize>> {
    let expected = cursor.expected("an end that is not before the start");
    cursor
        .mark(':')
        .then(|| position(cursor)?.checked_sub(start).map(|rest| rest + 1).ok_or(expected))
        .transpose()
}

/// How many bytes the string of a test takes.
pub(super) fn compared_length(literal: &Literal) -> usize {
    match literal {
        Literal::Hex(bytes) => bytes.len(),
        Literal::Text(text) => text.chars().count(),
        _ => 0,
    }
}

pub(super) fn string_too_long(span: Span) -> SourceError {
    SourceError::new(span, "the string is longer than the bytes that it is compared with")
}

/// Brackets may stand around the subject, around the whole test, or both.
fn test<'a>(cursor: &mut SqlCursor<'a>) -> Parsed<LoadTest<'a>> {
    let span = cursor.span();
    let mut open = std::iter::from_fn(|| cursor.mark('(').then_some(())).count();
    let mut close = |cursor: &mut SqlCursor| {
        while open > 0 && cursor.mark(')') {
            open -= 1;
        }
        open
    };
    let is_position = { *cursor }.number().is_some();
    let (start, size, name) = match is_position {
        true => position(cursor).and_then(|start| Ok((start, size(cursor, start)?, None)))?,
        false => {
            (0, None, Some(cursor.name().ok_or_else(|| cursor.expected("a position or a field's name"))?))
        }
    };
    close(cursor);
    if !cursor.mark('=') {
        return Err(cursor.expected("=").help("other comparisons are not supported"));
    }
    let literal = cursor
        .take(|next| if let SqlKind::Literal(literal) = &next.kind { Some(literal.clone()) } else { None });
    let length = literal.as_ref().map_or(0, compared_length);
    match literal {
        Some(_) if size.is_some_and(|size| size < length) => Err(string_too_long(span)),
        Some(literal) if length > 0 && close(cursor) == 0 => {
            let subject =
                name.map_or(LoadSubject::Bytes(start..start + size.unwrap_or(length)), LoadSubject::Field);
            Ok(LoadTest { subject, literal, span })
        }
        _ => Err(cursor.expected("one string, such as X'FF' or '?',")),
    }
}

/// `None` for a field that takes no bytes of the record.
fn field(mut cursor: SqlCursor<'_>) -> Parsed<Option<LoadField<'_>>> {
    let span = cursor.span();
    let name = cursor.name().ok_or_else(|| cursor.expected("a field's name"))?;
    let mut field = LoadField {
        name,
        span,
        start: LoadStart::After(0),
        size: None,
        stated: None,
        null_if: None,
        has_default_if: false,
    };
    while !cursor.rest.is_empty() {
        if field.stated.is_none()
            && let Some(stated) = Db2Type::read(&mut cursor)?
        {
            field.stated = Some(stated);
            continue;
        }
        let span = cursor.span();
        match cursor.word() {
            Some("POSITION") => {
                let mut inside =
                    cursor.bracket()?.ok_or_else(|| cursor.expected("a position in brackets"))?;
                if inside.mark('*') {
                    field.start =
                        LoadStart::After(if inside.mark('+') { position(&mut inside)? + 1 } else { 0 });
                } else {
                    let start = position(&mut inside)?;
                    field.start = LoadStart::At(start);
                    field.size = size(&mut inside, start)?;
                }
                if !inside.rest.is_empty() {
                    return Err(inside.expected("the end of the position"));
                }
            }
            Some("NULLIF") if field.null_if.is_none() => field.null_if = Some(test(&mut cursor)?),
            Some("DEFAULTIF") => field.has_default_if = test(&mut cursor).is_ok(),
            Some("CONSTANT") => return Ok(None),
            Some("STRIP" | "BOTH" | "LEADING" | "TRAILING") => {
                _ = cursor.take(|next| matches!(next.kind, SqlKind::Literal(_)).then_some(()))
            }
            Some("TRUNCATE") => {}
            word => {
                return Err(SourceError::new(
                    span,
                    format!("{} is not supported in a field", word.unwrap_or("this")),
                )
                .help("check for a missing comma"));
            }
        }
    }
    Ok(Some(field))
}
