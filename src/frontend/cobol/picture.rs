//! PICTURE strings.

use super::constants::Constants;
use crate::layout::{Characters, Edited, Number, Parsed, SourceError, Span, limits};

/// Signs that stand for money in any program, beside the ones that CURRENCY SIGN names.
const CURRENCY_SIGNS: &str = "$£¥€¢\\￥";
const LONGEST_EDITED_NUMBER: usize = 255;

/// What SPECIAL-NAMES says of pictures.
#[derive(Clone, Debug, Default)]
pub(super) struct SpecialNames {
    pub decimal_comma: bool,
    /// Each picture symbol, with what it stands for in the data.
    pub currencies: Vec<(char, String)>,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Category {
    Text(Characters),
    Number(Number),
    Edited(Edited),
    Float { implied_scale: u8 },
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Picture {
    pub category: Category,
    /// The item's length in characters.
    pub length: usize,
    /// The picture has no symbol but `X`. With COMP-X, such a picture gives a size in bytes.
    pub is_all_x: bool,
}

/// Symbols with their repeat counts. `CR` is `C` and `DB` is `D`.
struct Runs(Vec<(char, usize)>);

pub(super) fn parse(text: &str, span: Span, names: &SpecialNames, constants: &Constants) -> Parsed<Picture> {
    let refuse = |reason: &str| SourceError::new(span, format!("the picture {text} {reason}"));
    let (mut runs, currency) = split(text, span, names, constants)?;
    // A period cannot come twice unless the comma is the decimal point, as in 99.99.9999.
    let decimal_comma = names.decimal_comma || runs.count(".") > 1;
    if decimal_comma {
        for (symbol, _) in &mut runs.0 {
            *symbol = match *symbol {
                '.' => ',',
                ',' => '.',
                other => other,
            };
        }
    }
    let currency_extra = if runs.has("$") { currency.chars().count().saturating_sub(1) } else { 0 };
    let length = runs.0.iter().map(|&(_, count)| count).sum::<usize>() - runs.count("SVP")
        + runs.count("CD")
        + currency_extra;
    let category = if runs.has("XANGU") {
        Category::Text(characters(&runs).ok_or_else(|| refuse("mixes symbols that do not go together"))?)
    } else if runs.has("E") {
        external_float(&runs).ok_or_else(|| refuse("is not a floating-point picture such as +9.9(6)E+99"))?
    } else if runs.only("S9VP") {
        if runs.count("S") > usize::from(runs.0[0].0 == 'S') {
            return Err(refuse("has an S that is not its first symbol"));
        }
        Category::Number(number(&runs, |symbol| symbol == '9', runs.has("S")).map_err(refuse)?)
    } else if runs.has("S") {
        return Err(refuse("has both S and editing symbols, which is not supported")
            .help("use V for a point that is not stored, or + or - for a sign that is"));
    } else if !runs.has("9Z*+-$") {
        Category::Text(Characters::Alphanumeric)
    } else if length > LONGEST_EDITED_NUMBER {
        return Err(refuse(&format!(
            "passes the limit of {LONGEST_EDITED_NUMBER} characters for an edited number"
        )));
    } else {
        edited(&runs, currency, decimal_comma).map_err(refuse)?
    };
    Ok(Picture { category, length, is_all_x: runs.only("X") })
}

/// Whether the picture makes sense only with a comma as the decimal point, as `ZZ.ZZ9,99` does.
pub(super) fn needs_decimal_comma(text: &str) -> bool {
    text.rsplit_once(',').is_some_and(|(before, after)| {
        let digits = after.chars().take_while(|c| "9Z*".contains(*c)).count();
        before.contains('.')
            && !before.contains(',')
            && !after.contains('.')
            && (digits == 2 || before.matches('.').count() > 1)
    })
}

/// Returns the picture's runs of symbols, and the currency text that its `$` symbols stand for.
fn split(text: &str, span: Span, names: &SpecialNames, constants: &Constants) -> Parsed<(Runs, String)> {
    let refuse = |reason: String| SourceError::new(span, format!("the picture {text} {reason}"));
    let mut runs = Vec::new();
    let mut currency = "$".to_owned();
    // Drop a period too many, as in `PIC X(5)..`. In these pictures it cannot be an editing symbol.
    let mut rest =
        if text.contains(['X', 'A', 'S']) && !text.contains('E') { text.trim_end_matches('.') } else { text };
    while let Some(written) = rest.chars().next() {
        let is_two_letters = rest.starts_with("CR") || rest.starts_with("DB");
        rest = &rest[if is_two_letters { 2 } else { written.len_utf8() }..];
        let named = names.currencies.iter().find(|(symbol, _)| *symbol == written && !is_two_letters);
        let symbol = match written {
            _ if named.is_some() || CURRENCY_SIGNS.contains(written) => {
                currency = named.map_or_else(|| written.into(), |(_, value)| value.clone());
                '$'
            }
            _ if is_two_letters || "AXNGU9SVPZ*+-B0/,.E".contains(written) => written,
            '1' if runs.is_empty() => return Err(refuse("is of bits, which are not supported".into())),
            _ => return Err(refuse(format!("has `{written}`, which is not a picture symbol"))),
        };
        let mut count = 1;
        if let Some(inside) = rest.strip_prefix('(') {
            let (written, after) =
                inside.split_once(')').ok_or_else(|| refuse("has an unclosed bracket".into()))?;
            count = match constants.integer(written, span)? {
                ..=0 => return Err(refuse("repeats a symbol less than once".into())),
                count if count > limits::RECORD_BYTES as i128 => {
                    return Err(refuse("passes the limit of 16 MiB on a record".into()));
                }
                count => count as usize,
            };
            rest = after;
        }
        runs.push((symbol, count));
        if runs.len() > LONGEST_EDITED_NUMBER * 4 {
            return Err(refuse(format!("passes the limit of {} symbols", LONGEST_EDITED_NUMBER * 4)));
        }
    }
    if runs.is_empty() { Err(refuse("has no symbols".into())) } else { Ok((Runs(runs), currency)) }
}

impl Runs {
    fn count(&self, symbols: &str) -> usize {
        self.0.iter().filter(|(symbol, _)| symbols.contains(*symbol)).map(|(_, count)| count).sum()
    }

    fn has(&self, symbols: &str) -> bool {
        self.count(symbols) > 0
    }

    fn only(&self, symbols: &str) -> bool {
        self.0.iter().all(|(symbol, _)| symbols.contains(*symbol))
    }

    fn written_out(&self) -> String {
        let spelled = |symbol| match symbol {
            'C' => "CR".to_owned(),
            'D' => "DB".to_owned(),
            _ => String::from(symbol),
        };
        self.0.iter().map(|&(symbol, count)| spelled(symbol).repeat(count)).collect()
    }
}

fn characters(runs: &Runs) -> Option<Characters> {
    // Hyphens and periods in text are not standard, but have only one possible size.
    let kinds = [
        ("XA9B0/-.,", Characters::Alphanumeric),
        ("NB0/", Characters::National),
        ("GB", Characters::DoubleByte),
        ("U", Characters::Utf8),
    ];
    kinds.into_iter().find(|(symbols, _)| runs.only(symbols)).map(|(_, characters)| characters)
}

fn number(runs: &Runs, is_digit: impl Fn(char) -> bool, signed: bool) -> Result<Number, &'static str> {
    let mut digits = 0;
    let mut fraction = 0;
    let mut leading = 0;
    let mut trailing = 0;
    let mut is_past_point = false;
    for &(symbol, count) in &runs.0 {
        match symbol {
            'V' | '.' if is_past_point || count > 1 => return Err("has more than one decimal point"),
            'V' | '.' if leading > 0 => return Err("has its point between a P and the digits"),
            'V' | '.' => is_past_point = true,
            'P' if digits == 0 => leading += count,
            'P' if is_past_point || leading > 0 => return Err("has P on the wrong side of its digits"),
            'P' => trailing += count,
            _ if !is_digit(symbol) => {}
            _ if trailing > 0 => return Err("has P between its digits"),
            _ => {
                digits += count;
                fraction += if is_past_point || leading > 0 { count } else { 0 };
            }
        }
    }
    match digits + leading + trailing {
        _ if digits == 0 => Err("has no digits"),
        ..=limits::DIGITS => {
            Ok(Number { digits: digits as u8, scale: (fraction + leading) as i8 - trailing as i8, signed })
        }
        _ => Err("passes the limit of 38 digits"),
    }
}

fn edited(runs: &Runs, currency: String, decimal_comma: bool) -> Result<Category, &'static str> {
    let floating = ['$', '+', '-'].into_iter().find(|symbol| runs.count(&symbol.to_string()) > 1);
    // The first symbol of a floating string holds no digit.
    let mut digit_runs = Runs(runs.0.clone());
    if let Some((_, count)) = digit_runs.0.iter_mut().find(|(symbol, _)| Some(*symbol) == floating) {
        *count -= 1;
    }
    let has_digit_before =
        |wanted| runs.0.iter().take_while(|(symbol, _)| *symbol != wanted).any(|(symbol, _)| *symbol == '9');
    // No compiler takes 9999-99-99 as a number, but its size is clear, so it is read as text.
    let is_hyphenated =
        runs.0.windows(2).any(|pair| pair[0].0 == '-' && pair[1].0 == '9') && has_digit_before('-');
    if is_hyphenated || digit_runs.count("9Z*") == 0 && floating.is_none() {
        return Ok(Category::Text(Characters::Alphanumeric));
    }
    let number =
        number(&digit_runs, |symbol| "9Z*".contains(symbol) || Some(symbol) == floating, runs.has("+-CD"))?;
    Ok(Category::Edited(Edited {
        symbols: runs.written_out(),
        number,
        national: false,
        decimal_comma,
        currency,
    }))
}

fn external_float(runs: &Runs) -> Option<Category> {
    let symbols = (runs.count("9") <= limits::DIGITS && runs.count("+-.VE") <= 4 && runs.only("9+-.VE"))
        .then(|| runs.written_out())?;
    let (mantissa, exponent) = symbols.split_once('E')?;
    let mantissa = mantissa.strip_prefix(['+', '-']).unwrap_or(mantissa);
    let (whole, fraction) = mantissa.split_once(['.', 'V']).unwrap_or((mantissa, ""));
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|symbol| symbol == b'9');
    let implied_scale = if mantissa.contains('V') { fraction.len() as u8 } else { 0 };
    (is_digits(&format!("{whole}{fraction}")) && is_digits(exponent.strip_prefix(['+', '-'])?))
        .then_some(Category::Float { implied_scale })
}
