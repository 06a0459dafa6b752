//! A record's entries to a tree of members, with LIKE, defaults, bounds and overlays worked out.

use foldhash::HashMap;

use super::declaration::PliEntry;
use super::element::{ElementMaker, PliElement, PliExtent, check_attributes};
use super::lexer::{qualified, split_outside};
use super::program::PliProgram;
use super::select::{PliBase, PliRecord};
use crate::layout::{Item, Parsed, Reference, SourceError, Span, Storage, limits};
use crate::options::LayoutOptions;
use crate::options::layout::PliAlign;

/// PL/I's own limits.
const DEEPEST_LEVEL: usize = 15;
const MOST_DIMENSIONS: usize = 15;

pub(super) struct PliMember {
    /// Its name and level and, for an element, its storage and size.
    pub item: Item,
    pub body: PliBody,
    /// From the outermost.
    pub dimensions: Vec<PliDimension>,
    /// Variables that are DEFINED or BASED on it, each with the bytes before it.
    pub views: Vec<(usize, PliMember)>,
    /// Set by mapping, in bits: where it starts in its structure, and from one element to the next.
    pub offset: usize,
    pub stride: usize,
}

impl PliMember {
    pub fn refusal(&self, what: &str) -> SourceError {
        SourceError::new(self.item.span, format!("{} {what}", self.item.name))
    }
}

pub(super) enum PliBody {
    Element { bits: usize, alignment: usize, has_prefix: bool, counter: Option<PliCounter> },
    Structure(Vec<PliMember>),
    Union(Vec<PliMember>),
}

#[derive(Clone)]
pub(super) struct PliCounter {
    pub name: Reference,
    /// The greatest number that it holds.
    pub capacity: usize,
}

pub(super) struct PliDimension {
    /// Mapping sets it for one that has a counter.
    pub count: usize,
    pub counter: Option<PliCounter>,
}

/// What a structure passes down to its members.
#[derive(Clone, Copy)]
struct PassedDown {
    is_aligned: Option<bool>,
    is_ieee: bool,
    depth: usize,
}

struct Resolver<'a> {
    program: &'a PliProgram<'a>,
    options: &'a LayoutOptions,
    defaults: PassedDown,
    /// For each member: the variables that lie on it.
    overlays: &'a HashMap<usize, Vec<usize>>,
    /// For each whole number so far: the greatest that it holds.
    capacities: HashMap<&'a str, usize>,
    /// How many more members there may be. LIKE can multiply them.
    room: &'a mut usize,
    warnings: &'a mut Vec<(Span, String)>,
}

pub(super) fn record(
    program: &PliProgram,
    record: &PliRecord,
    overlays: &HashMap<usize, Vec<usize>>,
    options: &LayoutOptions,
    room: &mut usize,
    warnings: &mut Vec<(Span, String)>,
) -> Parsed<PliMember> {
    if let (Some(span), None) = (program.unfollowed_alignment, options.pli_align) {
        return Err(SourceError::new(
            span,
            "of the DEFAULT statements for alignment, only RANGE(*) UNALIGNED is supported",
        )
        .help("say what holds for the record with --pli-align"));
    }
    let is_unaligned = options.pli_align.map_or(program.is_unaligned, |given| given == PliAlign::Unaligned);
    let is_ieee = program.compiler_options.contains("IEEE");
    let defaults = PassedDown { is_aligned: is_unaligned.then_some(false), is_ieee, depth: 0 };
    let mut resolver =
        Resolver { program, options, defaults, overlays, capacities: HashMap::default(), room, warnings };
    resolver.member(record.entry, defaults, true)
}

/// For each member of a structure: the variables that lie on it.
pub(super) fn overlays(program: &PliProgram) -> HashMap<usize, Vec<usize>> {
    let mut overlays = HashMap::<_, Vec<_>>::default();
    for variable in program.variables() {
        if let (PliBase::Entry(base), _) = program.base(variable)
            && program.entries[base].parent.is_some()
        {
            overlays.entry(base).or_default().push(variable);
        }
    }
    overlays
}

impl<'a> Resolver<'a> {
    /// `is_itself` is false in the copy that LIKE makes, which overlays do not lie on.
    fn member(&mut self, index: usize, above: PassedDown, is_itself: bool) -> Parsed<PliMember> {
        let program = self.program;
        let entry = &program.entries[index];
        entry.members.iter().find_map(|&member| program.entries[member].fault.clone()).map_or(Ok(()), Err)?;
        check_attributes(entry)?;
        *self.room = self.room.checked_sub(1).ok_or_else(|| SourceError::too_many_items(entry.span))?;
        if above.depth == DEEPEST_LEVEL {
            return Err(entry.refusal(format_args!("is nested deeper than the limit of {DEEPEST_LEVEL}")));
        }
        let passed = PassedDown {
            is_aligned: if entry.has("UNAL") {
                Some(false)
            } else {
                entry.has("ALIGNED").then_some(true).or(above.is_aligned)
            },
            is_ieee: entry.has("IEEE") || (above.is_ieee && !entry.has("HEXADEC")),
            depth: above.depth + 1,
        };
        let dimensions = self.dimensions(entry)?;
        let (item, body) = match entry.is_structure() {
            true => (Item::new(entry.name, 0, entry.span), self.structure(entry, passed, is_itself)?),
            false => self.element(entry, passed)?,
        };
        // Declarations that were translated from COBOL keep its word for unused bytes.
        let is_filler = item.is_filler || (item.name == "FILLER" && item.storage.is_some());
        let item = Item { level: entry.level.clamp(1, 255) as u8, is_filler, ..item };
        let mut member = PliMember { item, body, dimensions, views: Vec::new(), offset: 0, stride: 0 };
        let overlays = self.overlays;
        for &view in overlays.get(&index).into_iter().flatten().filter(|_| is_itself) {
            let offset = program.base(view).1;
            match offset.and_then(|offset| {
                Ok((offset, self.member(view, PassedDown { depth: above.depth, ..self.defaults }, true)?))
            }) {
                Ok(view) => member.views.push(view),
                Err(fault) => {
                    self.warnings.push((fault.span, format!("an overlay is left out: {}", fault.reason())))
                }
            }
        }
        Ok(member)
    }

    fn structure(&mut self, entry: &PliEntry, passed: PassedDown, is_itself: bool) -> Parsed<PliBody> {
        let mut model = entry;
        for _ in 0..DEEPEST_LEVEL {
            let Some(attribute) = model.attribute("LIKE") else { break };
            let found = attribute.operand.and_then(|name| self.program.find(&qualified(name).0));
            model = match found.map(|found| &self.program.entries[found]) {
                Some(found) if found.is_structure() && model.members.is_empty() => found,
                _ => return Err(model.refusal("is LIKE something that is not a structure of this source")),
            };
            model.fault.clone().map_or(Ok(()), Err)?;
        }
        if model.members.is_empty() {
            return Err(entry.refusal("is LIKE itself"));
        }
        let is_itself = is_itself && !entry.has("LIKE");
        let members = model
            .members
            .iter()
            .map(|&member| self.member(member, passed, is_itself))
            .collect::<Parsed<_>>()?;
        Ok(if entry.has("UNION") || model.has("UNION") {
            PliBody::Union(members)
        } else {
            PliBody::Structure(members)
        })
    }

    fn element(&mut self, entry: &'a PliEntry<'a>, passed: PassedDown) -> Parsed<(Item, PliBody)> {
        let PassedDown { is_aligned, is_ieee, .. } = passed;
        let maker = ElementMaker { program: self.program, options: self.options, entry, is_aligned, is_ieee };
        let PliElement { item, bits, alignment, has_prefix, counter } = maker.make(self.warnings)?;
        let capacity = match item.storage.as_ref().filter(|storage| storage.is_integer()) {
            Some(Storage::Binary { number, .. }) => {
                Some(u64::MAX >> (64 + usize::from(number.signed) - 8 * item.size))
            }
            other => {
                other.and_then(Storage::number).map(|number| 10u64.saturating_pow(number.digits.into()) - 1)
            }
        };
        if let Some((name, capacity)) = entry.name.zip(capacity) {
            self.capacities.insert(name, capacity.min(limits::RECORD_BYTES as u64) as usize);
        }
        let counter = counter.map(|name| self.counter(name)).transpose()?;
        Ok((item, PliBody::Element { bits, alignment, has_prefix, counter }))
    }

    fn counter(&self, name: Reference) -> Parsed<PliCounter> {
        match name.path.last().and_then(|last| self.capacities.get(last.as_str())) {
            Some(&capacity) => Ok(PliCounter { name, capacity }),
            None => Err(SourceError::new(
                name.span,
                format!("{} is no whole number earlier in the structure", name.path.join(".")),
            )),
        }
    }

    fn dimensions(&self, entry: &PliEntry) -> Parsed<Vec<PliDimension>> {
        let all = entry.operand("DIM").map(|bounds| split_outside(bounds, ',')).unwrap_or_default();
        if all.len() > MOST_DIMENSIONS {
            return Err(entry.refusal(format_args!("passes the limit of {MOST_DIMENSIONS} dimensions")));
        }
        let dimension = |bounds| {
            let (low, high) = match split_outside(bounds, ':')[..] {
                [low, high] => (self.program.extent(low, entry.span)?, high),
                _ => (PliExtent::Constant(1), bounds),
            };
            match (low, self.program.extent(high, entry.span)?) {
                (PliExtent::Constant(low), PliExtent::Constant(high)) => {
                    let count = high.saturating_sub(low).saturating_add(1);
                    match (1..=limits::RECORD_BYTES as i64).contains(&count) {
                        true => Ok(PliDimension { count: count as usize, counter: None }),
                        false => {
                            Err(entry.refusal(format_args!("has {count} elements, outside 1 to 16 million")))
                        }
                    }
                }
                (PliExtent::Constant(1), PliExtent::Refer(name)) => {
                    Ok(PliDimension { count: 1, counter: Some(self.counter(name)?) })
                }
                _ => Err(entry.refusal("has REFER with a lower bound other than 1, which is not supported")),
            }
        };
        all.into_iter().map(dimension).collect()
    }
}
