//! COBOL's editing rules: a number to the characters of its picture.

use super::number::Digits;
use crate::encode::value::Refusal;
use crate::layout::Edited;

/// Formats a number by its edited picture. `stored` holds only the digits that the picture shows.
pub(super) fn edit(picture: &Edited, stored: i128) -> Result<String, Refusal> {
    let symbols = picture.symbols.as_str();
    let negative = stored < 0;
    let digits = Digits::new(stored, picture.number.digits, picture.number.signed)?;
    let mut digits = digits.last(picture.number.digits.into()).iter().map(|digit| char::from(b'0' + digit));
    let floating = ['$', '+', '-'].into_iter().find(|&symbol| symbols.matches(symbol).count() > 1);
    let fill = if symbols.contains('*') { '*' } else { ' ' };
    let shown = |symbol| match symbol {
        '+' | '-' if negative => '-',
        '-' | 'B' => ' ',
        '.' if picture.decimal_comma => ',',
        ',' if picture.decimal_comma => '.',
        other => other,
    };

    let mut text = Vec::with_capacity(symbols.len());
    // Zeros are suppressed from the first suppression symbol up to the first digit that shows, or the point.
    let mut has_begun = false;
    let mut has_ended = false;
    let mut floats_to = None;
    let mut rest = symbols.chars();
    while let Some(symbol) = rest.next() {
        let character = match symbol {
            'C' | 'D' => {
                let letters = [symbol, rest.next().unwrap_or(' ')];
                text.extend(if negative { letters } else { [' '; 2] });
                continue;
            }
            'V' | 'P' => {
                has_ended = true;
                continue;
            }
            _ if Some(symbol) == floating && floats_to.is_none() => {
                has_begun = true;
                floats_to = Some(text.len());
                ' '
            }
            _ if matches!(symbol, '9' | 'Z' | '*') || Some(symbol) == floating => {
                let digit = digits.next().unwrap_or('0');
                has_begun = true;
                has_ended = has_ended || symbol == '9' || digit != '0';
                if has_ended { digit } else { fill }
            }
            ',' | 'B' | '0' | '/' if has_begun && !has_ended => fill,
            _ => {
                has_ended |= symbol == '.';
                shown(symbol)
            }
        };
        if !has_ended && floats_to.is_some() {
            floats_to = Some(text.len());
        }
        text.push(character);
    }
    if let Some((at, symbol)) = floats_to.zip(floating) {
        text[at] = shown(symbol);
    }
    let text = String::from_iter(text).replace('$', &picture.currency);
    if stored != 0 || symbols.contains('9') {
        return Ok(text);
    }
    let keeps = |character| fill == '*' && character == shown('.');
    Ok(text.chars().map(|character| if keeps(character) { character } else { fill }).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layout::Storage;

    fn edited(picture: &str, stored: i128) -> String {
        match crate::frontend::parse_clauses(picture, &Default::default()).unwrap().0 {
            Storage::Edited(picture) => edit(&picture, stored).unwrap(),
            other => panic!("{other:?}"),
        }
    }

    /// The cases that GnuCOBOL gets wrong, or that random pictures do not reach, by the standard's rules.
    #[test]
    fn pictures_are_edited_as_the_standard_says() {
        let cases = [
            ("-$$9", 1, "  $1"),
            ("+$**9.9", -15, "-$**1.5"),
            ("$$$.$$", 7, "  $.07"),
            ("$$$.$$", 0, "      "),
            ("$$,$$$.99", 12_345, "  $123.45"),
            ("++,+++", -123, "  -123"),
            ("**,***.**", 0, "******.**"),
            ("ZZ,ZZZ.ZZ", 5, "      .05"),
            ("ZZVZZ", 5, "  05"),
            ("ZZ9PP", 12, " 12"),
            ("99/99/99", 10_203, "01/02/03"),
            ("Z,ZZ9DB", -1, "    1DB"),
            ("Z,ZZ9CR", 1, "    1  "),
            ("ZZ.ZZ9,99", 123_456, " 1.234,56"),
        ];
        for (picture, stored, expected) in cases {
            assert_eq!(edited(picture, stored), expected, "{picture}");
        }
    }
}
