//! Model 204 IMAGE definitions to a draft layout.
//!
//! The images of one block overlay each other. Separate blocks lie end to end, as in an image list.

mod item;
mod lines;
mod overlay;

use std::ops::Range;

use foldhash::HashMap;
use item::{ImageAnchor, ItemOptions, name_of};
use lines::ImageWord;
use overlay::ImagePiece;

use super::{Roots, SourceText};
use crate::layout::{Draft, Item, Parsed, SourceError, Sources, limits};

const DEEPEST_ARRAY: usize = 16;
const DECLARATION_WORDS: [&str; 7] =
    ["DECLARE", "COMMON", "GLOBAL", "PERMANENT", "TEMPORARY", "PERM", "TEMP"];

pub(super) fn is_image(text: &str) -> bool {
    let has_line = |is_wanted: fn(&[String]) -> bool| {
        text.lines().any(|line| {
            is_wanted(&line.split_whitespace().take(3).map(str::to_uppercase).collect::<Vec<_>>())
        })
    };
    let mentions_image = text.as_bytes().windows(5).any(|word| word.eq_ignore_ascii_case(b"IMAGE"));
    mentions_image
        && has_line(|words| {
            words
                .iter()
                .find(|word| !DECLARATION_WORDS.contains(&word.as_str()))
                .is_some_and(|word| word == "IMAGE")
        })
        && has_line(
            |words| matches!(words, [a, b, ..] if (a == "END" && b == "IMAGE") || (b == "IS" && !a.starts_with('*') && words.last().is_some_and(|kind| kind == "STRING"))),
        )
}

struct Image {
    root: Item,
    block: usize,
    pieces: Parsed<Vec<ImagePiece>>,
}

/// Adds the wanted images of all the files to the draft.
pub(super) fn build(sources: &[&SourceText], roots: &mut Roots, draft: &mut Draft) -> Parsed<()> {
    let mut reader = ImageReader { images: Vec::new(), sources: &mut draft.sources, items: 0 };
    sources.iter().try_for_each(|source| reader.file(source))?;
    let mut images = reader.images;
    images.retain(|image| roots.offer(&image.root.name) || roots.takes_all());
    images.sort_by_key(|image| roots.position(&image.root.name));
    let is_list = images.windows(2).any(|pair| pair[0].block != pair[1].block);
    let mut area = None;
    for image in images {
        let redefines = area.filter(|&(block, _)| block == image.block).map(|(_, id)| id);
        let id = draft.push(
            None,
            Item { level: 1 + u8::from(is_list), is_record: !is_list, redefines, ..image.root },
        )?;
        area = Some((image.block, redefines.unwrap_or(id)));
        overlay::add(image.pieces?, id, draft)?;
    }
    Ok(())
}

/// The words after `IMAGE`, if the statement starts an image.
fn image_header(statement: &[ImageWord]) -> Option<&[ImageWord]> {
    let keyword = statement.iter().position(|word| !DECLARATION_WORDS.contains(&word.text.as_str()))?;
    let header = &statement[keyword + 1..];
    (statement[keyword].text == "IMAGE" && header.first().is_some_and(|name| name.text != "IS"))
        .then_some(header)
}

fn is_end(statement: &[ImageWord], what: &str) -> bool {
    matches!(statement, [end, ended, ..] if end.text == "END" && ended.text == what)
}

/// The bytes of every name that `AT` and `AFTER` can refer to.
type Places = HashMap<String, Range<usize>>;

struct ImageReader<'a> {
    images: Vec<Image>,
    sources: &'a mut Sources,
    items: usize,
}

impl ImageReader<'_> {
    fn file(&mut self, source: &SourceText) -> Parsed<()> {
        let statements = lines::statements(source)?;
        let mut rest = &statements[..];
        let mut open_block = None;
        while let [first, after @ ..] = rest {
            rest = after;
            let Some([name, options @ ..]) = image_header(first) else { continue };
            let end = after.iter().position(|next| is_end(next, "IMAGE") || image_header(next).is_some());
            let end = end.ok_or_else(|| SourceError::new(name.span, "this IMAGE has no END IMAGE"))?;
            let (block, places) = open_block.get_or_insert_with(|| (self.images.len(), Places::default()));
            let pieces = self.image(name, options, &after[..end], places);
            let root = Item::new(Some(&name_of(name)), 1, name.span);
            self.count_item(name)?;
            self.images.push(Image { root, block: *block, pieces });
            rest = &after[end..];
            if is_end(&after[end], "IMAGE") {
                open_block = None;
            }
        }
        Ok(())
    }

    fn count_item(&mut self, name: &ImageWord) -> Parsed<()> {
        self.items += 1;
        if self.items > limits::ITEMS {
            return Err(SourceError::too_many_items(name.span));
        }
        Ok(())
    }

    fn image(
        &mut self,
        name: &ImageWord,
        options: &[ImageWord],
        mut body: &[Vec<ImageWord>],
        places: &mut Places,
    ) -> Parsed<Vec<ImagePiece>> {
        let is_scope =
            |word: &ImageWord| DECLARATION_WORDS.contains(&word.text.as_str()) || word.text == "NAMESAVE";
        let anchor =
            ItemOptions::parse(&options[options.iter().take_while(|word| is_scope(word)).count()..])?.anchor;
        let start = anchor.map_or(Ok(0), |anchor| place(anchor, places))?;
        let pieces = self.pieces(&mut body, start, places, 0)?;
        let end = pieces
            .iter()
            .map(ImagePiece::end)
            .max()
            .ok_or_else(|| SourceError::new(name.span, "this image has no items"))?;
        places.insert(name_of(name), start..end);
        Ok(pieces)
    }

    /// Reads up to the end of the image or, inside an array, up to its END ARRAY.
    fn pieces(
        &mut self,
        body: &mut &[Vec<ImageWord>],
        mut position: usize,
        places: &mut Places,
        depth: usize,
    ) -> Parsed<Vec<ImagePiece>> {
        let mut pieces = Vec::new();
        let mut run = 0;
        while let [statement, after @ ..] = *body {
            if depth > 0 && is_end(statement, "ARRAY") {
                break;
            }
            *body = after;
            let first = &statement[0];
            self.count_item(first)?;
            let (item, options, children) = match (first.text.as_str(), &statement[1..]) {
                (_, [is, options @ ..]) if is.text == "IS" => {
                    let options = ItemOptions::parse(options)?;
                    (options.item(first, self.sources)?, options, Vec::new())
                }
                ("SKIP", [count] | [count, _]) => {
                    (item::filler(item::count(count)?, first.span), ItemOptions::default(), Vec::new())
                }
                ("ARRAY", words) if depth < DEEPEST_ARRAY => self.array(first, words, body, depth)?,
                ("ARRAY", _) => {
                    return Err(SourceError::new(
                        first.span,
                        format!("arrays nest deeper than the limit of {DEEPEST_ARRAY}"),
                    ));
                }
                (word, _) => {
                    return Err(SourceError::new(
                        first.span,
                        format!("expected `name IS type`, ARRAY or SKIP, found `{word}`"),
                    ));
                }
            };
            if let Some(anchor) = options.anchor {
                position = place(anchor, places)?;
                run += 1;
            }
            let piece = ImagePiece {
                item: Item { offset: position, ..item },
                counter: options.counter,
                children,
                run,
            };
            position = piece.end();
            if position > limits::RECORD_BYTES {
                return Err(SourceError::new(
                    first.span,
                    "this item ends past the limit of 16 MiB on a record",
                ));
            }
            places.insert(piece.item.name.clone(), piece.item.offset..position);
            pieces.push(piece);
        }
        Ok(pieces)
    }

    fn array<'w>(
        &mut self,
        keyword: &ImageWord,
        words: &'w [ImageWord],
        body: &mut &[Vec<ImageWord>],
        depth: usize,
    ) -> Parsed<(Item, ItemOptions<'w>, Vec<ImagePiece>)> {
        let name = words.first().filter(|word| word.text != "OCCURS");
        let options = ItemOptions::parse(&words[usize::from(name.is_some())..])?;
        let children = self.pieces(body, 0, &mut Places::default(), depth + 1)?;
        let size = children.iter().map(ImagePiece::end).max();
        let (Some(_), Some(size), Some(occurs)) = (body.split_off_first(), size, options.occurs) else {
            return Err(SourceError::new(
                keyword.span,
                "an ARRAY needs OCCURS, at least one item and END ARRAY",
            ));
        };
        let name = name.map_or_else(|| "ARRAY".into(), name_of);
        Ok((
            Item { size, occurs: Some(occurs), ..Item::new(Some(&name), 0, keyword.span) },
            options,
            children,
        ))
    }
}

fn place(anchor: ImageAnchor, places: &Places) -> Parsed<usize> {
    let (ImageAnchor::At(target) | ImageAnchor::After(target)) = anchor;
    let bytes = places.get(&name_of(target));
    let bytes = bytes.ok_or_else(|| {
        SourceError::new(
            target.span,
            format!("{} is not an earlier item of this block or array", target.text),
        )
    })?;
    Ok(if matches!(anchor, ImageAnchor::At(_)) { bytes.start } else { bytes.end })
}
