//! Tries the forms of record that move every later field: unpadded VARCHARs, escaped bytes, and widths in characters.

use super::excerpt::Excerpt;
use super::model::{Modeller, applied};
use super::report::Diagnosis;
use crate::error::{Notices, Result};
use crate::framing::format::typed;
use crate::frontend::load_layout;
use crate::options::Flag;

/// The diagnosis under the first of those forms that leaves no fault and no doubt, with its flag in the command.
pub(super) fn examine(modeller: &Modeller, excerpt: &Excerpt) -> Result<Option<Diagnosis>> {
    let data = excerpt.data();
    let layout = &modeller.variants[0].layout;
    let may_be_lines = data.contains(&b'\n');
    let is_utf8 = || str::from_utf8(data).map_or_else(|error| error.error_len().is_none(), |_| true);
    let forms = [
        (Flag::Varchar, "slide", layout.has_padded_varchars()),
        (Flag::EscapedNulls, "true", may_be_lines && data.contains(&0)),
        (Flag::Widths, "chars", may_be_lines && !data.is_ascii() && is_utf8()),
    ];
    for (flag, value, is_possible) in forms {
        if !is_possible || !modeller.is_open(flag) {
            continue;
        }
        let form = vec![(flag, value.to_owned())];
        let options = applied(&modeller.given, &form);
        let Ok(settings) = options.settings() else { continue };
        if settings.framing.validate().is_err() {
            continue;
        }
        let layout = load_layout(&settings.layout, &Notices::default())?;
        let Ok(mut report) = super::examine(&Modeller::new(&options, &layout), excerpt) else { continue };
        if report.is_sound() && report.flags.is_some() {
            report.show("form", format!("the fields line up only with {}", typed(&form)));
            report.flags.get_or_insert_default().extend(form);
            return Ok(Some(report));
        }
    }
    Ok(None)
}
