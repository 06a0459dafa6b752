//! The evidence that a reading needs before it may pass over bytes. A better score is not enough: bytes that
//! no field reads can break no rule, so dropping awkward ones often scores well.

use super::hypothesis::Weighed;

/// Fewer flaws than this can vanish by chance, among the many skips and offsets that are tried.
const FEWEST_CURED: u32 = 3;

/// Whether the bytes before the first record are no record. `plain` is the same reading with no skip.
pub(super) fn for_a_header(skipping: &Weighed, plain: &Weighed) -> bool {
    (skipping.is_proven && !plain.is_proven)
        || cures_flaws(skipping, plain)
        || (aligns_text(skipping, plain) && 2 * plain.total.ragged as usize >= plain.records())
}

/// Whether the layout starts some bytes into each record. `plain` is the same reading with no offset.
pub(super) fn for_a_prefix(prefixed: &Weighed, plain: &Weighed) -> bool {
    let records = prefixed.records();
    let gained = prefixed.total.valid.saturating_sub(plain.total.valid) as usize;
    if !prefixed.is_inexact {
        // One ragged field may just hold several words.
        let is_ragged_throughout = plain.total.ragged as usize > records;
        return cures_flaws(prefixed, plain) || (aligns_text(prefixed, plain) && is_ragged_throughout);
    }
    // With data on both sides, the layout is a window that can slide until it meets some digits.
    let is_a_window = 2 * prefixed.total.stray as usize > records;
    cures_flaws(prefixed, plain) && gained >= if is_a_window { 2 * records } else { 1 }
}

/// Whether flaws that are common in `plain` become sound values, and not merely blank or absent ones.
fn cures_flaws(moved: &Weighed, plain: &Weighed) -> bool {
    let before = plain.total;
    let after = moved.total;
    before.flaws() >= FEWEST_CURED
        && 4 * plain.flawed >= plain.records()
        && 2 * (after.flaws() + after.pushed_off) <= before.flaws()
        && (after.valid > before.valid || before.invalid() == 0)
}

fn aligns_text(moved: &Weighed, plain: &Weighed) -> bool {
    let before = plain.total;
    let after = moved.total;
    before.ragged >= FEWEST_CURED
        && 4 * after.ragged <= before.ragged
        && after.flaws() + after.pushed_off <= before.flaws()
}
