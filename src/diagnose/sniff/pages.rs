//! Chooses a code page within the EBCDIC or ASCII family. Letters and digits are the same in nearly all of a
//! family's pages, so the data seldom decides. The report then shows the words on which the pages differ.

use std::collections::BTreeMap;

use super::model::Modeller;
use super::report::{Diagnosis, PageReading};
use super::survey::Survey;
use super::text_cost::{CharacterKind, CharacterKinds};
use crate::codepage::{CodePage, Family};
use crate::kernel::Units;
use crate::options::Flag;
use crate::plan::FieldType;

pub(super) const TOPIC: &str = "code page";
const LATIN_EBCDIC: [u32; 15] =
    [37, 1047, 500, 273, 277, 278, 280, 284, 285, 297, 871, 1140, 1141, 870, 1026];
const OTHER_EBCDIC: [u32; 6] = [1025, 875, 424, 420, 290, 838];
const MIXED_EBCDIC: [u32; 5] = [939, 930, 933, 935, 937];
const LATIN_ASCII: [u32; 6] = [819, 1252, 923, 850, 437, 1250];
const OTHER_ASCII: [u32; 8] = [1251, 866, 1253, 943, 954, 1386, 950, 1363];
const MOST_WORDS: usize = 2000;
const WORDS_SHOWN: usize = 3;
const READINGS_SHOWN: usize = 8;

fn pages(ccsids: &[u32]) -> impl Iterator<Item = CodePage> + '_ {
    ccsids.iter().filter_map(|&ccsid| CodePage::from_ccsid(ccsid))
}

fn decoded(page: CodePage, word: &[u8]) -> Option<String> {
    let mut text = String::new();
    page.decode(word, &mut text).ok().map(|()| text)
}

/// Scores how much the text looks like real words, by its pairs of neighbouring characters. Higher is better.
fn wordiness(text: &str) -> i64 {
    let characters: Vec<_> = text.chars().collect();
    let merit = |pair: &[char]| match (pair[0], pair[1]) {
        (a, b) if a.is_control() || b.is_control() => -3,
        (a, b) if a.is_lowercase() && b.is_uppercase() => -1,
        (a, b) if a.is_alphabetic() && b.is_alphabetic() => 1,
        (a, b) if a == '@' || b == '@' => 1,
        (a, b) if (a.is_ascii_digit() && b.is_alphabetic()) || (a.is_alphabetic() && b.is_ascii_digit()) => {
            -1
        }
        _ => 0,
    };
    characters.windows(2).map(merit).sum()
}

/// The survey's words that hold a byte of which `differs` is true, and how often each comes.
fn words(survey: &Survey, differs: &[bool; 256]) -> BTreeMap<Vec<u8>, usize> {
    let model = &survey.reading.model;
    let mut words = BTreeMap::new();
    survey.visit(|_, notes, _| {
        let is_in_the_page = |id: usize| {
            let stored = model.fields[id].as_ref().map(|field| &field.stored);
            matches!(stored, Some(FieldType::Text(text)) if text.alphabet.units == Units::Native && text.alphabet.codepage == model.plan.codepage)
        };
        // A view with no rule may be binary data read as text.
        let is_sure = |it: &&super::score::ValueGrade| !model.plan.rules.tolerant[it.item] || it.quality != super::field_cost::Quality::Odd;
        for mark in notes.marks.iter().filter(|mark| is_in_the_page(mark.item)).filter(is_sure) {
            for word in split(&model.kinds, mark.bytes).filter(|word| word.iter().any(|&byte| differs[usize::from(byte)])) {
                if words.len() < MOST_WORDS || words.contains_key(word) {
                    *words.entry(word.to_vec()).or_default() += 1;
                }
            }
        }
    });
    words
}

fn split<'a>(kinds: &'a CharacterKinds, mut rest: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
    std::iter::from_fn(move || {
        let mut end = 0;
        while end < rest.len() && !kinds.is_padding(rest[end]) {
            end += kinds.shifted_run(&rest[end..]).unwrap_or(1);
        }
        let word = rest.get(..end).filter(|_| !rest.is_empty())?;
        rest = rest.get(end + 1..).unwrap_or_default();
        Some(word)
    })
}

pub(super) fn settle(modeller: &Modeller, survey: &mut Survey, report: &mut Diagnosis) {
    if !modeller.is_open(Flag::Codepage) {
        return;
    }
    let model = survey.reading.model.clone();
    let (latin, others) = match model.family() {
        Family::Ebcdic => (&LATIN_EBCDIC[..], &OTHER_EBCDIC[..]),
        Family::Ascii => (&LATIN_ASCII[..], &OTHER_ASCII[..]),
    };
    let first = pages(latin).next().unwrap_or(model.plan.codepage);
    let differs = std::array::from_fn(|byte| {
        let kind = model.kinds.kind(byte as u8);
        let byte = byte as u8;
        (byte == 0x0E && model.family() == Family::Ebcdic)
            || kind == CharacterKind::Accent
            || (kind != CharacterKind::High
                && pages(latin).any(|page| page.single(byte) != first.single(byte)))
    });
    let words = words(survey, &differs);
    let has_shifts =
        words.keys().any(|word| (0..word.len()).any(|at| model.kinds.shifted_run(&word[at..]).is_some()));
    let is_mixed = has_shifts || model.plan.codepage.has_double_bytes();
    let mut adopt = |page: CodePage| {
        let adopted = modeller.model_with(&model, Flag::Codepage, page);
        adopted.into_iter().for_each(|model| survey.read_as(survey.reading.with_model(model)));
    };
    if words.is_empty() && is_mixed {
        let pages = super::report::listed(pages(&MIXED_EBCDIC).map(|page| page.to_string()));
        return report.doubt(
            TOPIC,
            format!(
                "The copybook has double-byte text, and {} is a guess. For EBCDIC there are {pages}.",
                model.plan.codepage
            ),
        );
    } else if words.is_empty() {
        return report.show(
            TOPIC,
            format!("the common pages all read the sample's text alike, so {first} is assumed"),
        );
    } else if model.family() == Family::Ascii
        && !is_mixed
        && words.keys().all(|word| str::from_utf8(word).is_ok())
    {
        adopt(CodePage::UTF_8);
        let example = words.keys().find_map(|word| decoded(CodePage::UTF_8, word)).unwrap_or_default();
        return report.show(
            TOPIC,
            format!("UTF-8: every word with bytes from 80 up is valid in it, such as {example}"),
        );
    }

    let bytes = || words.keys().flatten();
    let is_foreign = 2 * bytes().filter(|&&byte| differs[usize::from(byte)]).count() > bytes().count();
    let ccsids = match model.family() {
        Family::Ebcdic if is_mixed => MIXED_EBCDIC.to_vec(),
        _ if is_foreign => [latin, others].concat(),
        _ => latin.to_vec(),
    };
    // Group the pages that decode every word alike.
    let mut readings: Vec<(Vec<CodePage>, Vec<String>)> = Vec::new();
    for page in pages(&ccsids) {
        let Some(texts) = words.keys().map(|word| decoded(page, word)).collect::<Option<Vec<_>>>() else {
            continue;
        };
        match readings.iter_mut().find(|(_, known)| *known == texts) {
            Some((pages, _)) => pages.push(page),
            None => readings.push((vec![page], texts)),
        }
    }
    let Some(&assumed) = readings.first().and_then(|(pages, _)| pages.first()) else { return };
    if has_shifts {
        adopt(assumed);
    }
    let merit = |texts: &[String]| texts.iter().map(|text| wordiness(text)).sum::<i64>();
    readings[1..].sort_by_cached_key(|(_, texts)| -merit(texts));
    let hint =
        readings.get(1).filter(|(_, texts)| merit(texts) > merit(&readings[0].1) + words.len() as i64 / 2);
    let hint =
        hint.map(|(pages, _)| format!(" They look most like words in {}.", pages[0])).unwrap_or_default();
    let assumed = survey.reading.model.plan.codepage;
    report.doubt(TOPIC, format!("The pages differ on some words in the data, and {assumed} is only assumed. Pass the one that spells them right as --codepage.{hint}"));

    let chosen = telling_words(&words, &differs);
    for (pages, texts) in readings.iter().take(READINGS_SHOWN) {
        let pages = pages.iter().map(CodePage::to_string);
        let words = chosen.iter().map(|&at| texts[at].clone());
        report.code_pages.push(PageReading { pages: pages.collect(), words: words.collect() });
    }
}

/// The indices of a few words, common ones first, that each show another byte on which the pages differ.
fn telling_words(words: &BTreeMap<Vec<u8>, usize>, differs: &[bool; 256]) -> Vec<usize> {
    let mut order: Vec<_> = words.iter().enumerate().collect();
    order.sort_by_key(|&(_, (word, &count))| (word.len() < 3, word.len() > 24, std::cmp::Reverse(count)));
    let mut unshown = *differs;
    let shows_more = |(_, (word, _)): &(usize, (&Vec<u8>, &usize))| {
        word.iter().filter(|&&byte| std::mem::take(&mut unshown[usize::from(byte)])).count() > 0
    };
    order.into_iter().filter(shows_more).take(WORDS_SHOWN).map(|(index, _)| index).collect()
}
