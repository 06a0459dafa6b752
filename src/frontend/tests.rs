//! Damaged source of every kind gives an error or a sound layout, and never a panic.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use super::cobol::reformat::{TargetFormat, reformat};
use super::{SourceFiles, parse};
use crate::export::{self, Lint};
use crate::layout::{Dialect, Layout};
use crate::options::LayoutOptions;
use crate::options::layout::{SourceColumns, SourceFormat};
use crate::options::shape::{MaskKind, ViewMask};
use crate::plan::views::hidden_views;

const SAMPLES: [&str; 4] = [
    "000100 01  R SYNC.                                                      00000100
000200     05 N PIC S9(4) COMP VALUE -1.5E1.
000300*    note
000400     05 G OCCURS 1 TO 3 DEPENDING ON N OF R INDEXED BY I.
000500        10 :T:-A PIC $$,$$9.99CR.
000600        10 B REDEFINES :T:-A PIC X(4) VALUE 'IT''S
000700-           'É'.
000800           88 OK VALUE X'00' THRU 'Z' ALL '*'.
000900        10 F COMP-2.
001000     66 Z RENAMES N THRU G.
",
    "REPLACE LEADING ==W== BY ==X== ==Q== BY ====.\n78 K VALUE (2 + 1) * 2.\n01 T TYPEDEF.\n\t05 A PIC SVPP9(K) COMP-3.
01 WR. *> note\n\\D 05 D PIC X.\n 05 B TYPE T OCCURS K.\n 05 C PIC +9.9E+99.\n 05 E PIC X(3) COMP-X VALUE 5.
 05 S PIC S99PP LEADING SEPARATE VALUE 100.\n 88 LOW VALUE 1,2 ZERO.\n 05 U PIC 9V9.\n 88 ONE VALUE 1.\n77 P POINTER.\nCOPY SQLCA.",
    "N EQU 2\nM MSG TYPE=OUTPUT,                                                     X
               OPT=1\nP LPAGE\n SEG\n DO N,SUF=03\n MFLD A,LTH=9,ATTR=(YES,2)\n ENDDO\n MSGEND
I MSG\n MFLD (B,'IT''S'),FILL=X'00'\n SEG\n MFLD C,LTH=(1,2),JUST=R\n MSGEND\n",
    "IMAGE I /? note ?/\nN IS BINARY LEN 2\nA.B IS STRING LEN 4 PAD '*'; C IS PACKED LEN 2 DP 1 -\n AT A.B\nSKIP 3 POSITIONS
ARRAY T OCCURS 2 DEPENDING ON N\nD IS ZONED LEN 2\nEND ARRAY\nIMAGE J AT C\nE IS FLOAT LEN 4\nEND IMAGE\n",
];
const MARKS: [&str; 24] = [
    "'",
    "\"",
    "’",
    "日",
    "\t",
    "\n",
    "\n      -",
    "\x0C",
    ".",
    ". ",
    ",",
    "(",
    ")",
    "==",
    "*>",
    "*",
    "-",
    "\\",
    "0",
    "38",
    "99999999",
    "P",
    "V",
    "                    ",
];

/// A sample in which stretches were replaced by marks, or by other stretches of it.
fn damaged() -> impl Strategy<Value = String> {
    let edit = (any::<Index>(), 0..4usize, select(&MARKS[..]), any::<Index>(), 0..90usize);
    (select(&SAMPLES[..]), prop::collection::vec(edit, 1..4)).prop_map(|(sample, edits)| {
        let mut text: Vec<char> = sample.chars().collect();
        for (at, removed, mark, from, length) in edits {
            let at = at.index(text.len());
            let from = from.index(text.len());
            let new: Vec<char> = match length {
                ..45 => mark.chars().collect(),
                _ => text.iter().skip(from).take(length - 45).copied().collect(),
            };
            text.splice(at..(at + removed).min(text.len()), new);
        }
        text.into_iter().collect()
    })
}

fn options() -> impl Strategy<Value = LayoutOptions> {
    let dialect = select(&[Dialect::Ibm, Dialect::MicroFocus, Dialect::GnuCobol][..]);
    let format = prop::option::weighted(
        0.2,
        select(&[SourceFormat::Ansi, SourceFormat::Terminal, SourceFormat::Free][..]),
    );
    let columns = prop::option::weighted(0.1, (1..10usize, 10..90usize));
    (dialect, format, columns).prop_map(|(dialect, source_format, columns)| LayoutOptions {
        dialect: Some(dialect),
        source_format,
        columns: columns.map(|(first, last)| SourceColumns { first, last }),
        ..LayoutOptions::default()
    })
}

fn assert_sound(layout: &Layout) {
    assert!(layout.min_length() <= layout.max_length());
    for (id, item) in layout.items.iter().enumerate() {
        assert!(item.size > 0 && item.children.is_empty() == item.storage.is_some());
        if let Some(parent) = item.parent.map(|parent| &layout.items[parent]) {
            assert!(parent.offset <= item.offset && layout.end_of(id) <= parent.offset + parent.size);
        }
        if let Some(original) = item.redefines.map(|original| &layout.items[original]) {
            assert_eq!(
                (original.parent, original.offset, original.redefines),
                (item.parent, item.offset, None)
            );
        }
    }
}

fn exercise(source: &[u8], options: &LayoutOptions) {
    match parse(source, options) {
        Err(error) => assert!(!error.to_string().is_empty()),
        Ok(layout) => {
            assert_sound(&layout);
            let hidden =
                hidden_views(&layout, &[ViewMask { kind: MaskKind::Use, mask: "*".into() }]).unwrap();
            let _ = (export::table(&layout), export::json(&layout), export::lint(&layout, &[Lint::All]));
            let _ = (
                export::xsd(&layout, &hidden, export::XsdOptions { xsd_defaults: true }),
                export::mqedit(&layout, &hidden, &[], &Default::default()),
            );
        }
    }
    let mut files = SourceFiles::in_memory(options);
    let Ok(source) = files.add("source".into(), source, None) else { return };
    for target in [TargetFormat::Ansi, TargetFormat::Terminal] {
        assert_eq!(reformat(&source, target, "", &mut files).is_err(), source.text.is_empty());
    }
}

#[test]
fn the_samples_are_sound() {
    SAMPLES.iter().for_each(|sample| assert_sound(&parse(sample.as_bytes(), &Default::default()).unwrap()));
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn damaged_text_never_panics(text in damaged(), options in options()) {
        exercise(text.as_bytes(), &options);
    }

    #[test]
    fn arbitrary_bytes_never_panic(bytes in prop::collection::vec(prop_oneof![Just(0x40), Just(0), any::<u8>()], 0..200)) {
        exercise(&bytes, &LayoutOptions::default());
    }
}
