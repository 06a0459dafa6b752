//! The many spellings of a code page's name.

use std::str::FromStr;

use super::{CodePage, PAGES};

/// Names, in lower case without punctuation, that are neither a number nor the catalog's name.
const ALIASES: &[(&str, u16)] = &[
    ("ebcdic", 37),
    ("ebcdicus", 37),
    ("ebcdiccpus", 37),
    ("ebcdiccpca", 37),
    ("ebcdiccpnl", 37),
    ("ebcdiccpdk", 277),
    ("ebcdiccpno", 277),
    ("ebcdiccpfi", 278),
    ("ebcdiccpse", 278),
    ("ebcdiccpit", 280),
    ("ebcdiccpes", 284),
    ("ebcdiccpgb", 285),
    ("ebcdiccpfr", 297),
    ("ebcdiccphe", 424),
    ("ebcdiccpbe", 500),
    ("ebcdiccpch", 500),
    ("ibmthai", 838),
    ("usascii", 367),
    ("iso88591", 819),
    ("latin2", 912),
    ("latin3", 913),
    ("latin4", 914),
    ("latin5", 920),
    ("latin6", 919),
    ("latin7", 921),
    ("latin9", 923),
    ("tis620", 874),
    ("roman8", 1051),
    ("macintosh", 1275),
    ("sjis", 943),
    ("mskanji", 943),
    ("windows31j", 943),
    ("gb2312", 1386),
];

/// What may stand before a number. A longer prefix comes before any that it starts with.
const PREFIXES: &[&str] = &["x", "cs", "ebcdic", "ibm", "ccsid", "cp", "windows", "win", "ms", "dos"];

/// The catalog's number for a page that has several: IBM's variants, and Windows' own numbers.
pub(super) fn usual_ccsid(ccsid: u16) -> u16 {
    match ccsid {
        5026 => 930,
        300 | 5035 => 939,
        834 => 933,
        837 => 935,
        835 => 937,
        16684 => 1399,
        9030 => 838,
        932 => 943,
        936 => 1386,
        949 | 970 | 51949 => 1363,
        20932 | 51932 => 954,
        5488 | 54936 => 1392,
        5346..=5354 => ccsid - 4096,
        20127 => 367,
        20273 | 20277 | 20278 | 20280 | 20284 | 20285 | 20290 | 20297 | 20420 | 20424 | 20838 | 20871
        | 21025 => ccsid - 20000,
        28591 => 819,
        28592 => 912,
        28605 => 923,
        65001 => 1208,
        _ => ccsid,
    }
}

fn plain(name: &str) -> String {
    name.chars().filter(|c| !" -_.".contains(*c)).map(|c| c.to_ascii_lowercase()).collect()
}

fn named_pages() -> impl Iterator<Item = (&'static str, u16)> {
    PAGES.iter().map(|page| (page.name, page.ccsid)).chain(ALIASES.iter().copied())
}

impl FromStr for CodePage {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let wanted = plain(name);
        if let Some((_, ccsid)) = named_pages().find(|(known, _)| plain(known) == wanted) {
            return Ok(Self(ccsid));
        }
        let digits = PREFIXES.iter().fold(&*wanted, |rest, prefix| rest.strip_prefix(prefix).unwrap_or(rest));
        let number = digits.parse().ok();
        if let Some(page) = number.and_then(Self::from_ccsid) {
            return Ok(page);
        }
        if wanted.starts_with("utf16") || wanted == "ucs2" || matches!(number, Some(1200 | 13488 | 17584)) {
            return Err(format!("'{name}' cannot be a file's code page; PIC N fields are read as UTF-16"));
        }
        let nearest = named_pages()
            .map(|(known, ccsid)| (strsim::damerau_levenshtein(&plain(known), &wanted), ccsid))
            .min()
            .filter(|&(distance, _)| number.is_none() && distance <= 2 && distance < wanted.len() / 2);
        Err(match nearest {
            Some((_, ccsid)) => format!("unknown code page '{name}'; did you mean '{}'?", Self(ccsid)),
            None => format!(
                "unknown code page '{name}'; give a CCSID such as 37, 273, 500, 1047, 1140 or 930, or a name \
                 such as ascii, latin1, windows-1252, utf-8 or shift-jis"
            ),
        })
    }
}
