//! The options of one image item or array.

use super::lines::ImageWord;
use crate::frontend::cobol::hex_bytes;
use crate::layout::{
    Characters, Item, Literal, Number, Occurs, Parsed, Reference, SignPosition, SourceError, Sources, Span,
    Storage, limits,
};

const TYPES: [&str; 6] = ["STRING", "BINARY", "PACKED", "ZONED", "FLOAT", "EFORMAT"];

/// Where an item starts, when that is not after the one before it.
#[derive(Clone, Copy)]
pub(super) enum ImageAnchor<'a> {
    At(&'a ImageWord),
    After(&'a ImageWord),
}

#[derive(Default)]
pub(super) struct ItemOptions<'a> {
    kind: Option<&'a ImageWord>,
    length: Option<usize>,
    scale: usize,
    signed: Option<bool>,
    is_right_justified: bool,
    pad: Option<Literal>,
    initial: Option<Literal>,
    pub occurs: Option<Occurs>,
    pub counter: Option<Reference>,
    pub anchor: Option<ImageAnchor<'a>>,
}

/// The item's name, without any `%IMAGE:` prefix. Its periods become underscores, because in flags a period
/// separates qualifiers.
pub(super) fn name_of(word: &ImageWord) -> String {
    word.text.rsplit(':').next().unwrap_or("").replace('.', "_")
}

pub(super) fn count(word: &ImageWord) -> Parsed<usize> {
    let count = word.text.parse().ok().filter(|count| (1..=limits::RECORD_BYTES).contains(count));
    count.ok_or_else(|| match word.text.as_str() {
        "UNKNOWN" | "TO" => {
            SourceError::new(word.span, format!("a size given as {} is not supported", word.text))
        }
        found => SourceError::new(
            word.span,
            format!("expected a number from 1 to {}, found `{found}`", limits::RECORD_BYTES),
        ),
    })
}

fn literal(word: &ImageWord) -> Option<Literal> {
    let (prefix, text) = word.text.strip_suffix('\'')?.split_once('\'')?;
    if prefix.is_empty() {
        Some(Literal::Text(text.replace("''", "'")))
    } else {
        hex_bytes(text).map(Literal::Hex)
    }
}

impl<'a> ItemOptions<'a> {
    pub fn parse(words: &'a [ImageWord]) -> Parsed<Self> {
        let mut options = Self::default();
        let mut words = words.iter().peekable();
        while let Some(word) = words.next() {
            let unsupported =
                |what: &str| SourceError::new(word.span, format!("{what} is not supported in an image"));
            if word.text == "DEPENDING" {
                words.next_if(|next| next.text == "ON");
            }
            let mut operand = || {
                words
                    .next()
                    .ok_or_else(|| SourceError::new(word.span, format!("{} needs a value", word.text)))
            };
            match word.text.as_str() {
                "TYPE" | "STRIP" | "NOSTRIP" => {}
                kind if TYPES.contains(&kind) && options.kind.is_none() => options.kind = Some(word),
                "LEN" => options.length = Some(count(operand()?)?),
                "SIGNED" | "UNSIGNED" => options.signed = Some(word.text == "SIGNED"),
                "DP" => {
                    let places = operand()?;
                    options.scale = if matches!(&*places.text, "0" | "*") { 0 } else { count(places)? };
                }
                "BP" if operand()?.text == "0" => {}
                "JUSTIFY" => options.is_right_justified = operand()?.text == "RIGHT",
                "PAD" => options.pad = literal(operand()?),
                "INITIAL" => options.initial = literal(operand()?),
                "OCCURS" => {
                    let max = count(operand()?)?;
                    options.occurs = Some(Occurs { min: max, max, depending_on: None });
                }
                "DEPENDING" => {
                    let counter = operand()?;
                    if counter.text.starts_with('%') && !counter.text.contains(':') {
                        return Err(unsupported("DEPENDING ON a %variable"));
                    }
                    let occurs =
                        options.occurs.as_mut().ok_or_else(|| unsupported("DEPENDING ON before OCCURS n"))?;
                    occurs.min = 0;
                    options.counter = Some(Reference { path: vec![name_of(counter)], span: counter.span });
                }
                "AT" | "AFTER" => {
                    let target = operand()?;
                    if target.text.parse::<u64>().is_ok() {
                        return Err(unsupported(&format!("{} a numbered position", word.text))
                            .help("name an item, or use SKIP"));
                    }
                    options.anchor = Some(if word.text == "AT" {
                        ImageAnchor::At(target)
                    } else {
                        ImageAnchor::After(target)
                    });
                }
                other => return Err(unsupported(other)),
            }
        }
        Ok(options)
    }

    pub fn item(&self, name: &ImageWord, sources: &mut Sources) -> Parsed<Item> {
        let kind =
            self.kind.ok_or_else(|| SourceError::new(name.span, format!("{} has no type", name.text)))?;
        let refuse =
            |what: String| SourceError::new(kind.span, format!("{} {what} is not supported", kind.text));
        let size = self.length.ok_or_else(|| refuse("without LEN".into()))?;
        // Default to signed, which is safe for decimals: their sign nibble shows whether there is a minus.
        let signed = self.signed.unwrap_or(true);
        let number = |digits: usize| match digits.max(self.scale) {
            ..=limits::DIGITS => Ok(Number { digits: digits as u8, scale: self.scale as i8, signed }),
            _ => Err(refuse(format!("of more than {} digits", limits::DIGITS))),
        };
        let storage = match (kind.text.as_str(), size) {
            ("STRING" | "EFORMAT", _) => Storage::Text(Characters::Alphanumeric),
            ("PACKED", _) => Storage::Packed { number: number(2 * size - 1)?, sign_nibble: true },
            ("ZONED", _) => {
                Storage::Zoned { number: number(size)?, sign: SignPosition::Trailing, national: false }
            }
            _ if self.scale > 0 => return Err(refuse("with DP".into())),
            ("BINARY", 1..=4) => {
                if size < 4 && self.signed.is_none() {
                    sources.warn(kind.span, format!("{} is read as SIGNED, as it does not say", name.text));
                }
                Storage::Binary { number: Number::filling(size, signed), native: false }
            }
            ("FLOAT", 4 | 8) => Storage::Float { always_ieee: false },
            _ => return Err(refuse(format!("LEN {size}"))),
        };
        Ok(Item {
            storage: Some(storage),
            size,
            occurs: self.occurs,
            value: self.initial.clone(),
            fill: self.pad.clone(),
            justified_right: self.is_right_justified,
            ..Item::new(Some(&name_of(name)), 0, name.span)
        })
    }
}

pub(super) fn filler(size: usize, span: Span) -> Item {
    Item { storage: Some(Storage::Text(Characters::Alphanumeric)), size, ..Item::new(None, 0, span) }
}
