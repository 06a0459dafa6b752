//! The compiler's options, as `$SET`, `>>SET`, CBL and PROCESS give them. Each one that can change a size or a
//! value is either obeyed or warned of.

use foldhash::HashMap;

use super::entry::{At, Entry};
use super::lexer::{Prefix, Token, TokenKind};
use super::words::Usage;
use crate::layout::{Dialect, SignPosition, Span};
use crate::options::layout::{NSymbol, Odo, PointerSize};
use crate::options::{Flag, LayoutOptions};

/// What Micro Focus's COMP-6 directive makes of that usage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Comp6 {
    Binary,
    SignedAsPacked,
    NeverSigned,
}

pub(super) struct CompilerOptions {
    /// The flags, with what they leave open filled in by directives.
    pub layout: LayoutOptions,
    /// IBMCOMP: binary items take 2, 4, 8 or 16 bytes, and SYNC aligns them.
    pub has_word_storage: bool,
    pub comp_6: Comp6,
    /// The sign of an item that has no SIGN clause.
    pub sign: Option<SignPosition>,
    pub currency: Option<char>,
    /// The latest argument of each option that is obeyed.
    obeyed: HashMap<String, String>,
    unapplied: Vec<At<Unapplied>>,
}

struct Unapplied {
    shown: String,
    bears_on: EntryTest,
    remedy: String,
}

impl CompilerOptions {
    pub fn new(flags: &LayoutOptions) -> Self {
        Self {
            layout: flags.clone(),
            has_word_storage: false,
            comp_6: Comp6::SignedAsPacked,
            sign: None,
            currency: None,
            obeyed: HashMap::default(),
            unapplied: Vec::new(),
        }
    }

    /// Takes one option, and returns whether it bears on data and is no repeat.
    pub fn set(&mut self, name: &str, argument: Option<&Token>, flags: &LayoutOptions, span: Span) -> bool {
        const MOST_UNAPPLIED: usize = 100;
        let text = argument.map_or(String::new(), |token| token.text.trim().to_uppercase());
        let is_hex = argument.is_some_and(|token| matches!(token.kind, TokenKind::Literal(Prefix::Hex)));
        if !is_hex && self.obey(name, &text, flags).is_some() {
            return self.obeyed.insert(name.to_owned(), text.clone()) != Some(text);
        }
        let Some((bears_on, remedy)) = advice(name, &text, &flags.given) else { return false };
        let shown = if text.is_empty() { name.to_owned() } else { format!("{name}({text})") };
        if self.unapplied.len() < MOST_UNAPPLIED && self.unapplied.iter().all(|known| known.0.shown != shown)
        {
            self.unapplied.push(At(Unapplied { shown, bears_on, remedy }, span));
        }
        true
    }

    /// Returns `None` for an option that cannot be obeyed.
    fn obey(&mut self, name: &str, argument: &str, flags: &LayoutOptions) -> Option<()> {
        let layout = &mut self.layout;
        match (name, argument) {
            ("IBMCOMP" | "NOIBMCOMP", _) => self.has_word_storage = name == "IBMCOMP",
            ("COMP-6", "1") => self.comp_6 = Comp6::Binary,
            ("COMP-6", "2") => self.comp_6 = Comp6::SignedAsPacked,
            ("COMP-6", "3") => self.comp_6 = Comp6::NeverSigned,
            ("ODOSLIDE", _) => layout.odo = flags.odo.or(Some(Odo::Slide)),
            ("NOODOSLIDE", _) => layout.odo = flags.odo.or(Some(Odo::Fixed)),
            ("NSYMBOL" | "NS", "NATIONAL" | "NAT") => {
                layout.nsymbol = flags.nsymbol.or(Some(NSymbol::National))
            }
            ("NSYMBOL" | "NS", "DBCS") => layout.nsymbol = flags.nsymbol.or(Some(NSymbol::Dbcs)),
            ("P64", _) | ("LP" | "ADDR", "64") => {
                layout.pointer_size = flags.pointer_size.or(Some(PointerSize::Eight))
            }
            ("NOP64", _) | ("LP" | "ADDR", "32") => {
                layout.pointer_size = flags.pointer_size.or(Some(PointerSize::Four))
            }
            ("APOST", _) => layout.apost = true,
            ("QUOTE" | "Q" | "NOAPOST", _) => layout.apost = flags.apost,
            ("SIGN", "TRAILING" | "INCLUDED") => self.sign = None,
            ("SIGN", "LEADING") => self.sign = Some(SignPosition::Leading),
            ("SIGN", _) => {
                self.sign = Some(match argument.strip_suffix("SEPARATE")?.trim_end_matches(['-', ' ']) {
                    "LEADING" => SignPosition::LeadingSeparate,
                    _ => SignPosition::TrailingSeparate,
                })
            }
            ("CURRENCY" | "CURR", _) => self.currency = Some(argument.parse().ok()?),
            ("CURRENCY-SIGN", _) => self.currency = Some(argument.parse::<u8>().ok()?.into()),
            ("NOCURRENCY" | "NOCURR", _) => self.currency = None,
            _ => return None,
        }
        // Only Micro Focus has these, and they assume its other sizes and its COMP-5 byte order.
        if matches!(name, "IBMCOMP" | "NOIBMCOMP" | "COMP-6") {
            layout.dialect.get_or_insert(Dialect::MicroFocus);
        }
        Some(())
    }

    pub fn obeys(&self, name: &str) -> bool {
        self.obeyed.contains_key(name)
    }

    /// The answer to `$IF name SET`, if the flags or the source give it.
    pub fn is_set(&self, name: &str) -> Option<bool> {
        let is_spoken_of = self.obeys(name) || self.obeys(&format!("NO{name}"));
        match name {
            "P64" => self.layout.pointer_size.map(|size| size == PointerSize::Eight),
            "ODOSLIDE" => self.layout.odo.map(|odo| odo == Odo::Slide),
            "IBMCOMP" => is_spoken_of.then_some(self.has_word_storage),
            _ => None,
        }
    }

    /// A warning for each option that is not obeyed, if it bears on one of the entries.
    pub fn warnings<'a>(&self, entries: impl Iterator<Item = &'a Entry> + Clone) -> Vec<At<String>> {
        let relevant = self.unapplied.iter().filter(|option| entries.clone().any(option.0.bears_on));
        let warning = |At(Unapplied { shown, remedy, .. }, span): &At<Unapplied>| {
            At(format!("the directive {shown} is not applied; {remedy}"), *span)
        };
        relevant.map(warning).collect()
    }
}

type EntryTest = fn(&Entry) -> bool;

/// For an option that is not obeyed: which entries it bears on, and what to do. `None` if it changes nothing
/// that is stored, or if a flag that is `given` has settled the matter.
fn advice(name: &str, argument: &str, given: &[Flag]) -> Option<(EntryTest, String)> {
    const REWRITE: &str = "write the usage that it stands for in the copybook";
    let any: EntryTest = |_| true;
    let signed: EntryTest = |entry| entry.picture.as_ref().is_some_and(|picture| picture.0.starts_with('S'));
    let synchronized: EntryTest = |entry| entry.is_synchronized;
    let table: EntryTest = |entry| entry.depending_on.is_some();
    let comp: EntryTest = |entry| usage(entry) == Some(Usage::Binary);
    let comp_5: EntryTest = |entry| usage(entry) == Some(Usage::NativeBinary);
    let binary: EntryTest = |entry| matches!(usage(entry), Some(Usage::Binary | Usage::NativeBinary));
    let float: EntryTest = |entry| matches!(usage(entry), Some(Usage::Float { .. }));
    let national: EntryTest = |entry| {
        usage(entry) == Some(Usage::National) || entry.picture.as_ref().is_some_and(|it| it.0.contains('N'))
    };
    let signs = [Flag::Sign, Flag::SignTable];
    let (bears_on, settled_by, remedy): (EntryTest, &[Flag], &str) = match (name, argument) {
        ("CODEPAGE" | "CP", "37" | "037" | "0037" | "00037")
        | ("CHARSET", "ASCII")
        | ("SIGN", "ASCII" | "MF")
        | ("COMP", "" | "BINARY")
        | ("COMP-5", "2")
        | ("COMP1" | "COMP-1" | "COMP2" | "COMP-2", "FLOAT")
        | ("ALIGN", "8")
        | ("UNICODE", "PORTABLE")
        | ("UTF16", "BE") => return None,
        ("CODEPAGE" | "CP", _) => {
            let remedy = format!("give --codepage {argument}, or the code page that the data has now");
            return (!given.contains(&Flag::Codepage)).then_some((any, remedy));
        }
        ("CHARSET" | "CHAR", _) => (any, &[Flag::Codepage], "give the data's code page with --codepage"),
        ("SIGN", "EBCDIC" | "IBM") => (signed, &signs, "--sign ebcdic-custom does the same in ASCII data"),
        ("SIGN", "REALIA") => (signed, &signs, "--sign realia does the same"),
        ("SIGN", _) => (signed, &signs, "give its signs with --sign-table"),
        ("BINARY", _) => (binary, &[Flag::Binary], "give the byte order with --binary"),
        ("COMP-5" | "COMP5-BYTE-ORDER", _) => {
            (comp_5, &[Flag::Binary], "check the signs of COMP-5 items, and give their order with --binary")
        }
        ("FLOAT" | "MAINFRAME-FLOATING-POINT", _) => (float, &[Flag::Float], "give the format with --float"),
        ("COMP" | "NOCOMPASBIN", _) => (comp, &[], REWRITE),
        ("COMP1" | "COMP-1" | "COMP2" | "COMP-2", _) => (float, &[], REWRITE),
        ("COMP-6" | "MAKESYN" | "ADDSYN" | "OVERRIDE", _) => (any, &[], REWRITE),
        ("ALIGN" | "MFSYNC" | "ACUSYNC" | "NOSYNC", _) => {
            (synchronized, &[], "replace each SYNC by the FILLER that the compiler's listing shows")
        }
        ("UNICODE" | "UTF16", _) => {
            (national, &[], "national text is read as big-endian; read any other with --field 'NAME: bytes'")
        }
        ("ODOOSVS", _) => (table, &[Flag::Odo], "--odo slide does the same"),
        ("DIALECT", "MF") => (any, &[Flag::Dialect], "--dialect microfocus does the same"),
        ("DIALECT" | "RM" | "ACU" | "ACUOPT" | "DIRECTIVES" | "DIR" | "USE", _) => (
            any,
            &[],
            "replace it by a $SET of the directives that it stands for, such as IBMCOMP and ODOSLIDE",
        ),
        ("NSYMBOL" | "NS", _) => (national, &[Flag::Nsymbol], "choose with --nsymbol"),
        ("LP" | "ADDR", _) => (any, &[Flag::PointerSize], "choose with --pointer-size"),
        ("CURRENCY" | "CURR" | "CURRENCY-SIGN", _) => {
            (any, &[], "write a CURRENCY SIGN clause in the copybook")
        }
        _ => return None,
    };
    (!settled_by.iter().any(|flag| given.contains(flag))).then(|| (bears_on, remedy.to_owned()))
}

fn usage(entry: &Entry) -> Option<Usage> {
    entry.usage.as_ref().map(|usage| usage.0)
}
