//! IBM's structure mapping. Members are joined in pairs, and the first of a pair slides towards the second, so padding
//! moves in front of the structure, where it is no part of the record. All sizes here are in bits.

use super::resolve::{PliBody, PliMember};
use crate::layout::{Parsed, SourceError, Span, limits};

pub(super) const BYTE: usize = 8;
/// REFER gives no maximum, so there is room for this many bytes of elements, as in the longest record that is not spanned.
const REFER_BYTES: usize = 32_760;
/// The same, where each element has a REFER of its own.
const NESTED_REFER_BYTES: usize = 4 << 20;
const UNALIGNED_HELP: &str = "if the program has DEFAULT RANGE(*) UNALIGNED, add --pli-align unaligned";

#[derive(Clone, Copy)]
struct MappedUnit {
    length: usize,
    alignment: usize,
    /// How far it starts past a multiple of its alignment.
    phase: usize,
    /// Its length differs from record to record.
    varies: bool,
}

struct Mapper<'a> {
    /// Whether an array ends with padding, as its other elements do. The manual does not say.
    pads_last_element: bool,
    /// The first array that has any.
    padded: Option<SourceError>,
    offsets: Vec<usize>,
    warnings: &'a mut Vec<(Span, String)>,
}

/// Sets the offset and the stride of every member.
pub(super) fn record(root: &mut PliMember, warnings: &mut Vec<(Span, String)>) -> Parsed<()> {
    let mut map = |pads_last_element, warnings: &mut _| {
        let mut mapper = Mapper { pads_last_element, padded: None, offsets: Vec::new(), warnings };
        mapper.member(root).map(|unit| (unit.length, mapper.offsets, mapper.padded))
    };
    let (least_length, least_offsets, _) = map(false, warnings)?;
    let (length, offsets, padded) = map(true, warnings)?;
    match padded {
        Some(padded) if offsets != least_offsets => return Err(padded),
        Some(padded) if length != least_length => {
            warnings.push((padded.span, format!("{}; the record's length counts it", padded.reason())))
        }
        _ => {}
    }
    Ok(())
}

impl Mapper<'_> {
    fn member(&mut self, member: &mut PliMember) -> Parsed<MappedUnit> {
        let mut unit = match &mut member.body {
            &mut PliBody::Element { bits, alignment, ref counter, .. } => {
                let most =
                    counter.as_ref().map_or(1, |counter| counter.capacity.min(BYTE * REFER_BYTES / bits));
                MappedUnit { length: bits * most, alignment, phase: 0, varies: counter.is_some() }
            }
            PliBody::Structure(members) => self.structure(members)?,
            PliBody::Union(members) => self.union(members)?,
        };
        let element_length = unit.length;
        let is_array = !member.dimensions.is_empty();
        member.stride =
            if is_array { element_length.next_multiple_of(unit.alignment) } else { element_length };
        if is_array && (element_length == 0 || (unit.varies && unit.alignment > BYTE)) {
            return Err(member
                .refusal("is an array of empty elements, or of aligned ones that have a REFER")
                .help(UNALIGNED_HELP));
        }
        unit.length = member.stride;
        for dimension in member.dimensions.iter_mut().rev() {
            if let Some(counter) = &dimension.counter {
                let room = BYTE * if unit.varies { NESTED_REFER_BYTES } else { REFER_BYTES };
                dimension.count = counter.capacity.min(room / unit.length).max(1);
                unit.varies = true;
            }
            unit.length = unit.length.saturating_mul(dimension.count).min(usize::MAX / 4);
        }
        if member.stride > element_length {
            let padding = (member.stride - element_length).div_ceil(BYTE);
            let reason =
                "is an array whose elements need padding, and it is not known whether the last has any";
            let help =
                format!("if it has, end the element with a filler, * CHAR({padding}); {UNALIGNED_HELP}");
            self.padded.get_or_insert_with(|| member.refusal(reason).help(help));
            unit.length -= if self.pads_last_element { 0 } else { member.stride - element_length };
        }
        if unit.length > BYTE * limits::RECORD_BYTES {
            return Err(member.refusal("passes the limit of 16 MiB on a record"));
        }
        self.views(member, unit);
        Ok(unit)
    }

    /// Drops the overlays that do not lie within the member.
    fn views(&mut self, member: &mut PliMember, base: MappedUnit) {
        member.views.retain_mut(|(offset, view)| {
            let fault = match self.member(view) {
                Ok(unit) if !(unit.varies || base.varies) && BYTE * *offset + unit.length <= base.length => {
                    return true;
                }
                Ok(_) => {
                    view.refusal("is longer than the member that it lies on, or one of them has a REFER")
                }
                Err(fault) => fault,
            };
            self.warnings.push((fault.span, format!("an overlay is left out: {}", fault.reason())));
            false
        });
    }

    fn structure(&mut self, members: &mut [PliMember]) -> Parsed<MappedUnit> {
        let mut joined = MappedUnit { length: 0, alignment: 1, phase: 0, varies: false };
        for index in 0..members.len() {
            let next = self.member(&mut members[index])?;
            if joined.varies && next.alignment > BYTE {
                let reason = "is aligned and follows a REFER, so the padding before it would differ from record to record";
                return Err(members[index].refusal(reason).help(UNALIGNED_HELP));
            }
            let end = joined.phase + joined.length;
            let gap = (next.phase + next.alignment - end % next.alignment) % next.alignment;
            let slide = gap / joined.alignment * joined.alignment;
            if joined.length > 0 && !slide.is_multiple_of(BYTE) {
                let reason = "starts its structure with bits that do not fill a byte, and it is not known which end they take";
                let help = format!("put a filler, * BIT({}), before or after them", slide % BYTE);
                return Err(members[0].refusal(reason).help(help));
            }
            members[index].offset = joined.length + gap - slide;
            self.offsets.push(members[index].offset);
            let alignment = joined.alignment.max(next.alignment);
            joined = MappedUnit {
                length: members[index].offset + next.length,
                alignment,
                phase: (joined.phase + slide) % alignment,
                varies: joined.varies || next.varies,
            };
        }
        Ok(joined)
    }

    fn union(&mut self, members: &mut [PliMember]) -> Parsed<MappedUnit> {
        let mut joined: Option<MappedUnit> = None;
        for member in members {
            let next = self.member(member)?;
            let known = joined.unwrap_or(next);
            if next.varies {
                return Err(member.refusal("has a REFER in a UNION, which is not supported"));
            } else if next.phase != known.phase {
                let reason = "does not start where the other members of its UNION do, and it is not known where the record then starts";
                return Err(member.refusal(reason).help(UNALIGNED_HELP));
            }
            joined = Some(MappedUnit {
                length: known.length.max(next.length),
                alignment: known.alignment.max(next.alignment),
                ..next
            });
        }
        Ok(joined.unwrap_or(MappedUnit { length: 0, alignment: 1, phase: 0, varies: false }))
    }
}
