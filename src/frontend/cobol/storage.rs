//! Works out an elementary item's storage and size from its picture, usage and sign.

use super::compiler_options::{Comp6, CompilerOptions};
use super::constants::Constants;
use super::entry::{At, Entry};
use super::picture::{self, Category, Picture, SpecialNames};
use super::words::Usage;
use crate::layout::{
    Characters, Dialect, Edited, Item, Literal, Number, Parsed, SignPosition, SourceError, Storage,
};
use crate::options::layout::NSymbol;

/// What an item takes from its groups.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Inherited {
    usage: Option<Usage>,
    sign: Option<SignPosition>,
    is_synchronized: bool,
}

impl Inherited {
    pub fn under(self, group: &Entry, dialect: Dialect) -> Self {
        Self {
            usage: group.usage.as_ref().map(|usage| usage.0).or(self.usage),
            sign: group.sign.as_ref().map(|sign| sign.0).or(self.sign),
            is_synchronized: self.is_synchronized || (group.is_synchronized && dialect == Dialect::Ibm),
        }
    }
}

pub(super) struct Describer<'a> {
    pub compiler: &'a CompilerOptions,
    pub names: &'a SpecialNames,
    pub constants: &'a Constants,
}

impl Describer<'_> {
    pub fn dialect(&self) -> Dialect {
        self.compiler.layout.dialect.unwrap_or_default()
    }

    fn has_word_storage(&self) -> bool {
        self.compiler.has_word_storage && self.dialect() != Dialect::Ibm
    }

    /// Sets the item's storage, size and alignment. Warnings go to the entry.
    pub fn describe(&self, entry: &mut Entry, inherited: Inherited, item: &mut Item) -> Parsed<()> {
        let own = entry.usage.as_ref().map(|usage| usage.0);
        let usage = own.or(inherited.usage);
        if own.is_some() && inherited.usage.is_some_and(|group| Some(group) != own && group != Usage::Display)
        {
            warn(entry, "has another USAGE than its group; its own is used");
        }
        let picture = entry
            .picture
            .as_ref()
            .map(|At(text, span)| picture::parse(text, *span, self.names, self.constants));
        let (storage, size) =
            match (usage.and_then(|usage| self.without_picture(usage)), picture.transpose()?) {
                (Some(_), Some(picture)) if own.is_none() => {
                    warn(entry, "has a picture, so its group's USAGE is not applied to it");
                    self.with_picture(entry, picture, None, inherited)?
                }
                (Some(_), Some(_))
                    if self.dialect() != Dialect::Ibm || !matches!(usage, Some(Usage::Float { .. })) =>
                {
                    return Err(SourceError::new(
                        entry.span,
                        format!("{} has a picture, which its USAGE does not take", entry.shown_name()),
                    ));
                }
                (Some(described), picture) => {
                    if picture.is_some() {
                        warn(entry, "is floating point, so its picture is ignored");
                    }
                    described
                }
                (None, Some(picture)) => self.with_picture(entry, picture, usage, inherited)?,
                (None, None) => from_value(entry)
                    .filter(|_| usage.is_none_or(|usage| usage == Usage::Display))
                    .ok_or_else(|| {
                        SourceError::new(
                            entry.span,
                            format!("{} has no PICTURE and no items under it", entry.shown_name()),
                        )
                        .help("give it a PICTURE, or check the level numbers of the entries after it")
                    })?,
            };
        if entry.is_synchronized || inherited.is_synchronized {
            let rules = if self.has_word_storage() { Dialect::Ibm } else { self.dialect() };
            item.alignment = match (&storage, usage) {
                (Storage::Binary { .. }, _) => rules.binary_boundary(size),
                (Storage::Float { .. }, _) => rules.boundary(size),
                (Storage::Bytes, Some(Usage::Binary)) => 1,
                (Storage::Bytes, _) => rules.boundary(size.min(self.pointer_size())),
                _ => 1,
            };
            if self.has_word_storage() && size > 4 && matches!(storage, Storage::Binary { .. }) {
                warn(entry, "is aligned as on IBM, though IBMCOMP may differ; replace its SYNC by a FILLER");
            }
        }
        item.has_sign_clause = entry.sign.is_some() || inherited.sign.or(self.compiler.sign).is_some();
        item.storage = Some(storage);
        item.size = size;
        Ok(())
    }

    fn pointer_size(&self) -> usize {
        let usual = if self.dialect() == Dialect::GnuCobol { 8 } else { 4 };
        self.compiler.layout.pointer_size.map_or(usual, |size| size as usize)
    }

    fn without_picture(&self, usage: Usage) -> Option<(Storage, usize)> {
        let is_ibm = self.dialect() == Dialect::Ibm;
        Some(match usage {
            Usage::Integer { size, signed } => {
                (Storage::Binary { number: Number::filling(size.into(), signed), native: true }, size.into())
            }
            Usage::Float { size, always_ieee } => (Storage::Float { always_ieee }, size.into()),
            Usage::ProcedurePointer if is_ibm => (Storage::Bytes, 8),
            Usage::Index if is_ibm => (Storage::Bytes, self.pointer_size()),
            Usage::Index | Usage::Pointer32 => (Storage::Bytes, 4),
            Usage::Pointer | Usage::ProcedurePointer => (Storage::Bytes, self.pointer_size()),
            _ => return None,
        })
    }

    fn with_picture(
        &self,
        entry: &mut Entry,
        picture: Picture,
        usage: Option<Usage>,
        inherited: Inherited,
    ) -> Parsed<(Storage, usize)> {
        let Picture { category, length, is_all_x } = picture;
        let is_own = entry.usage.is_some();
        let national = usage == Some(Usage::National);
        let width = if national { 2 } else { 1 };
        let is_characters = matches!(usage, None | Some(Usage::Display | Usage::National));
        if entry.sign.is_some()
            && !(is_characters && matches!(category, Category::Number(Number { signed: true, .. })))
        {
            if is_characters && entry.sign.as_ref().is_some_and(|sign| is_separate(sign.0)) {
                return Err(SourceError::new(
                    entry.span,
                    format!("{} has SIGN SEPARATE, but no S in its picture", entry.shown_name()),
                )
                .help("add the S if the sign's byte is stored; remove the clause if it is not"));
            }
            warn(entry, "is not a signed DISPLAY number, so its SIGN clause is ignored");
        }
        Ok(match (category, usage) {
            (Category::Number(number), _) if is_characters => {
                let sign = entry.sign.as_ref().map(|sign| sign.0).or(inherited.sign).or(self.compiler.sign);
                let sign = sign.filter(|_| number.signed).unwrap_or(SignPosition::Trailing);
                if national && number.signed && !is_separate(sign) {
                    return Err(SourceError::new(entry.span, "a signed NATIONAL number needs SIGN SEPARATE"));
                }
                (Storage::Zoned { number, sign, national }, (length + usize::from(is_separate(sign))) * width)
            }
            (Category::Number(number), Some(Usage::Comp6)) if self.compiler.comp_6 == Comp6::Binary => {
                let size = self.binary_size(number, entry)?;
                if size < length.div_ceil(2) {
                    warn(
                        entry,
                        "is sized as COMP, but COMP-6\"1\" may pad it; write it as COMP-X of its real size",
                    );
                }
                (Storage::Binary { number, native: false }, size)
            }
            (Category::Number(number), Some(Usage::Comp6)) if self.compiler.comp_6 == Comp6::NeverSigned => (
                Storage::Packed { number: Number { signed: false, ..number }, sign_nibble: false },
                length.div_ceil(2),
            ),
            (Category::Number(number), Some(Usage::PackedWithoutSign | Usage::Comp6)) if !number.signed => {
                (Storage::Packed { number, sign_nibble: false }, length.div_ceil(2))
            }
            (Category::Number(number), Some(Usage::Packed | Usage::PackedWithoutSign | Usage::Comp6)) => {
                (Storage::Packed { number, sign_nibble: true }, length / 2 + 1)
            }
            (Category::Number(number), Some(usage @ (Usage::Binary | Usage::NativeBinary))) => {
                (Storage::Binary { number, native: self.is_native(usage) }, self.binary_size(number, entry)?)
            }
            (Category::Number(number), Some(usage @ (Usage::CompX | Usage::CompN))) => (
                Storage::Binary { number, native: self.is_native(usage) },
                Dialect::fewest_bytes(number.digits, number.signed),
            ),
            (Category::Edited(edited), _) if is_characters => {
                (Storage::Edited(Edited { national, ..edited }), length * width)
            }
            (Category::Float { implied_scale }, _) if is_characters => {
                (Storage::ExternalFloat { implied_scale, national }, length * width)
            }
            (Category::Text(_), Some(usage @ (Usage::CompX | Usage::CompN | Usage::NativeBinary)))
                if is_all_x =>
            {
                if self.has_word_storage() && usage == Usage::NativeBinary && !matches!(length, 2 | 4 | 8) {
                    warn(
                        entry,
                        "keeps its size, though IBMCOMP may widen it; give it a picture of 2, 4 or 8 bytes",
                    );
                }
                if length > 15 {
                    return Err(SourceError::new(
                        entry.span,
                        "a binary number of more than 15 bytes passes the limit of 38 digits",
                    ));
                }
                (
                    Storage::Binary {
                        number: Number::filling_unsigned(length),
                        native: self.is_native(usage),
                    },
                    length,
                )
            }
            (Category::Text(_), Some(Usage::Binary)) if is_all_x && is_own => (Storage::Bytes, length),
            (Category::Text(Characters::National), None | Some(Usage::Display))
                if self.compiler.layout.nsymbol == Some(NSymbol::Dbcs) =>
            {
                (Storage::Text(Characters::DoubleByte), length * 2)
            }
            (Category::Text(Characters::National), _) if is_characters => {
                (Storage::Text(Characters::National), length * 2)
            }
            (
                Category::Text(Characters::National | Characters::DoubleByte),
                None | Some(Usage::Display | Usage::DoubleByte),
            ) => (Storage::Text(Characters::DoubleByte), length * 2),
            (Category::Text(Characters::Utf8), None | Some(Usage::Utf8)) => (
                Storage::Text(Characters::Utf8),
                entry.byte_length.filter(|&bytes| bytes > 0).unwrap_or(length * 4),
            ),
            (Category::Text(Characters::Alphanumeric), None | Some(Usage::Display)) => {
                (Storage::Text(Characters::Alphanumeric), length)
            }
            (category, _) if !is_own && usage.is_some() => {
                warn(entry, "has a picture that its group's USAGE cannot apply to, so it is read as DISPLAY");
                return self.with_picture(entry, Picture { category, length, is_all_x }, None, inherited);
            }
            _ => {
                let span = entry.usage.as_ref().map_or(entry.span, |usage| usage.1);
                let picture = entry.picture.as_ref().map_or("", |picture| &picture.0);
                return Err(SourceError::new(
                    span,
                    format!("this USAGE does not go with the picture {picture}"),
                ));
            }
        })
    }

    fn is_native(&self, usage: Usage) -> bool {
        usage == Usage::NativeBinary || (usage == Usage::CompN && self.dialect() != Dialect::GnuCobol)
    }

    fn binary_size(&self, number: Number, entry: &Entry) -> Parsed<usize> {
        let given =
            self.compiler.layout.min_binary_size.filter(|_| number.digits <= 2).map(|size| size as usize);
        let in_words = Dialect::fewest_bytes(number.digits, number.signed).next_power_of_two().max(2);
        let directed = given.or(self.has_word_storage().then_some(in_words));
        directed.or(self.dialect().binary_size(number.digits, number.signed)).ok_or_else(|| {
            let span = entry.picture.as_ref().map_or(entry.span, |picture| picture.1);
            let reason = format!(
                "{} is binary with {} digits; more than 18 are not supported in this dialect",
                entry.shown_name(),
                number.digits
            );
            SourceError::new(span, reason).help("--dialect microfocus gives it the fewest bytes that hold it")
        })
    }
}

fn warn(entry: &mut Entry, warning: &str) {
    entry.warnings.push(At(format!("{} {warning}", entry.shown_name()), entry.span));
}

fn is_separate(sign: SignPosition) -> bool {
    matches!(sign, SignPosition::LeadingSeparate | SignPosition::TrailingSeparate)
}

/// With no picture, a text VALUE gives the size.
fn from_value(entry: &Entry) -> Option<(Storage, usize)> {
    fn length(literal: &Literal) -> usize {
        match literal {
            Literal::Text(text) => text.chars().count(),
            Literal::Hex(bytes) => bytes.len(),
            Literal::Joined(pieces) => pieces.iter().map(length).sum(),
            _ => 0,
        }
    }
    let (value, None) = entry.values.first()? else { return None };
    let size = length(value);
    (size > 0).then_some((Storage::Text(Characters::Alphanumeric), size))
}
