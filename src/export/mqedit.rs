//! `layout --to mqedit`: an MQEdit user format, as MQGem's MakeFmt writes one.

use std::fmt::Write;

use clap::Args;
use foldhash::HashMap;

use super::{Namespace, identifier};
use crate::error::Result;
use crate::layout::{Characters, Item, ItemId, Layout, Literal, Number, SignPosition, Storage, name_key};
use crate::text::{decimal_text, printable};

/// The longest field for which SPACES, ZEROS or an ALL literal is written out in full as an enum value.
const LONGEST_FIGURATIVE: usize = 256;

#[derive(Args, Clone, Debug, Default, PartialEq, Eq)]
#[command(next_help_heading = "MQEdit format", about = None, long_about = None)]
pub(crate) struct MqEditOptions {
    /// The name of the outermost structure [default: the layout file's name]
    #[arg(long, value_name = "NAME")]
    pub struct_name: Option<String>,

    /// Show fillers at every level of detail, not only at high
    #[arg(long)]
    pub show_fillers: bool,

    /// Let a field with an enum hold other values too
    #[arg(long)]
    pub limval: bool,

    /// Show packed decimals as hex
    #[arg(long)]
    pub hex_packed: bool,

    /// Show signed DISPLAY numbers as hex
    #[arg(long)]
    pub hex_signed: bool,
}

pub(crate) struct MqEditFormat {
    pub text: String,
    /// A message for each redefinition that was written in place of the item that it redefines.
    pub choices: Vec<String>,
    /// A message for each part of the layout that the format cannot show faithfully.
    pub warnings: Vec<String>,
}

/// `hidden` marks, by item index, the views to leave out: all but one of each overlay.
pub(crate) fn mqedit(
    layout: &Layout,
    hidden: &[bool],
    prefixes: &[String],
    options: &MqEditOptions,
) -> Result<MqEditFormat> {
    let mut writer = MqEditWriter {
        layout,
        hidden,
        prefixes,
        options,
        types: Namespace::default(),
        fillers: Namespace::default(),
        format: MqEditFormat { text: String::new(), choices: Vec::new(), warnings: Vec::new() },
    };
    let name =
        writer.types.claim(&identifier(options.struct_name.as_deref().unwrap_or(layout.source_stem())));
    let shown: Vec<ItemId> = layout.roots.iter().copied().filter(|&id| !hidden[id]).collect();
    let members = match shown[..] {
        [root]
            if layout.items[root].is_record
                && layout.items[root].occurs.is_none()
                && layout.items[root].storage.is_none() =>
        {
            writer.note_choice(root);
            &layout.items[root].children
        }
        _ => &layout.roots,
    };
    if let ([root], [_, _, ..]) = (&shown[..], &layout.roots[..])
        && layout.items[*root].redefines.is_none()
    {
        writer.warn(*root, "is the only record written; choose another with --root");
    }
    writer.structure(&name, members, 0, None)?;
    writer.format.text.pop();
    Ok(writer.format)
}

struct MqEditWriter<'a> {
    layout: &'a Layout,
    hidden: &'a [bool],
    prefixes: &'a [String],
    options: &'a MqEditOptions,
    /// The names of structures and enums, which are global.
    types: Namespace,
    fillers: Namespace,
    format: MqEditFormat,
}

/// The structure being written.
#[derive(Default)]
struct OpenStructure {
    text: String,
    names: Namespace,
    members: HashMap<ItemId, String>,
}

/// A member's type, its length in brackets, and its options.
struct MemberType(String, Option<usize>, Option<&'static str>);

impl MqEditWriter<'_> {
    fn warn(&mut self, id: ItemId, warning: &str) {
        self.format.warnings.push(format!(
            "{}: {} {warning}",
            self.layout.place_of(id),
            self.layout.items[id].name
        ));
    }

    fn note_choice(&mut self, id: ItemId) {
        let item = &self.layout.items[id];
        if let Some(original) = item.redefines {
            let original = &self.layout.items[original].name;
            self.format
                .choices
                .push(format!("REDEFINE definition '{}' used instead of '{original}'", item.name));
        }
    }

    /// Writes a structure after those that it uses, and returns the offset at which its members end.
    fn structure(
        &mut self,
        name: &str,
        members: &[ItemId],
        start: usize,
        padded_to: Option<usize>,
    ) -> Result<usize> {
        let layout = self.layout;
        let mut body = OpenStructure::default();
        let mut end = start;
        for views in layout.areas(members) {
            let id = views.iter().copied().find(|&id| !self.hidden[id]).unwrap_or(views[0]);
            let first_leaf = layout.subtree(id).find(|&id| layout.items[id].storage.is_some());
            match (layout.items[id].offset, first_leaf.map_or(1, |leaf| layout.items[leaf].alignment)) {
                (offset, boundary) if offset > end && end.next_multiple_of(boundary) == offset => {
                    let _ = writeln!(body.text, "  align {boundary};");
                }
                (offset, _) => self.pad(end, offset, &mut body),
            }
            self.note_choice(id);
            end = self.member(id, &mut body)?;
            if let Some(area_end) =
                views.iter().map(|&id| layout.end_of(id)).max().filter(|_| views.len() > 1)
            {
                self.pad(end, area_end, &mut body);
                end = area_end;
            }
        }
        self.pad(end, padded_to.unwrap_or(end), &mut body);
        let _ = write!(self.format.text, "struct {name}\n{{\n{}}}\n\n", body.text);
        Ok(end)
    }

    fn pad(&mut self, from: usize, to: usize, body: &mut OpenStructure) {
        if to > from {
            let name = body.names.claim(&self.fillers.claim("FILLER"));
            let detail = if self.options.show_fillers { "" } else { " high" };
            let _ = writeln!(body.text, "  {:<14} {name}[{}]{detail};", "hex", to - from);
        }
    }

    fn member(&mut self, id: ItemId, body: &mut OpenStructure) -> Result<usize> {
        let item = &self.layout.items[id];
        let wanted = if item.is_filler {
            self.fillers.claim("FILLER")
        } else {
            identifier(self.without_prefix(&item.name))
        };
        let mut end = self.layout.end_of(id);
        let (name, MemberType(kind, length, sign)) = match &item.storage {
            Some(storage) => (body.names.claim(&wanted), self.type_of(id, storage)),
            None => {
                // A structure's one name serves as both its type and its member.
                let name = self.types.claim(&body.names.claim(&wanted));
                let used = self.structure(
                    &name,
                    &item.children,
                    item.offset,
                    item.occurs.map(|_| item.offset + item.size),
                )?;
                end = if item.occurs.is_some() { end } else { used };
                (name, MemberType("struct".into(), None, None))
            }
        };
        let mut line = format!("  {kind:<14} {name}");
        let length =
            length.filter(|&length| length > 1 || item.occurs.is_some()).map(|length| length.to_string());
        for bound in length.into_iter().chain(self.count(id, body)?) {
            let _ = write!(line, "[{bound}]");
        }
        let values = self.enumeration(item, &name, &kind);
        line.extend(values.iter().map(|values| format!("({values})")));
        let options = [
            sign,
            (values.is_some() && self.options.limval).then_some("limval"),
            (item.name.contains("FILLER") && !self.options.show_fillers).then_some("high"),
        ];
        line.extend(options.into_iter().flatten().flat_map(|option| [" ", option]));
        let _ = writeln!(body.text, "{line};");
        body.members.insert(id, name);
        Ok(end)
    }

    fn without_prefix<'n>(&self, name: &'n str) -> &'n str {
        let stripped = self.prefixes.iter().find_map(|prefix| {
            let (head, rest) = name.split_at_checked(prefix.len())?;
            Some(rest.trim_start_matches(['-', '_']))
                .filter(|rest| name_key(head) == name_key(prefix) && !rest.is_empty())
        });
        stripped.unwrap_or(name)
    }

    /// The array bound of a table: a number, or its counter's member name. `None` if the item is not a table.
    fn count(&mut self, id: ItemId, body: &OpenStructure) -> Result<Option<String>> {
        let layout = self.layout;
        let Some(occurs) = layout.items[id].occurs else { return Ok(None) };
        let Some(counter) = occurs.depending_on else { return Ok(Some(occurs.max.to_string())) };
        let mut around = std::iter::once(id).chain(layout.ancestors(id));
        let root = layout.ancestors(id).last().filter(|&root| layout.items[root].is_record);
        let is_followed =
            layout.end_of(id) < root.map_or_else(|| layout.max_length(), |root| layout.end_of(root));
        let is_overlay = |id: ItemId| {
            let next = layout.items.get(layout.subtree(id).end);
            !layout.items[id].is_record
                && (layout.items[id].redefines.is_some()
                    || next.is_some_and(|next| next.redefines == Some(id)))
        };
        if is_followed && (!layout.odo_slides || around.any(is_overlay)) {
            self.warn(id, "is written at its largest size, as the items after it do not move");
            return Ok(Some(occurs.max.to_string()));
        }
        body.members.get(&counter).cloned().map(Some).ok_or_else(|| {
            let table = &layout.items[id].name;
            let counter = &layout.items[counter].name;
            layout
                .error_at(id, format!("MQEdit needs the counter {counter} in the same structure as {table}"))
        })
    }

    fn type_of(&mut self, id: ItemId, storage: &Storage) -> MemberType {
        let item = &self.layout.items[id];
        let bytes = |kind: &str| MemberType(kind.into(), Some(item.size), None);
        let plain = |kind: String| MemberType(kind, None, None);
        let (member, shows_scale) = match storage {
            Storage::Text(Characters::Alphanumeric | Characters::Utf8) => (bytes("char"), true),
            Storage::Edited(edited) if !edited.national => (bytes("char"), true),
            Storage::ExternalFloat { national: false, .. } => (bytes("char"), true),
            Storage::Zoned { number: Number { signed: false, .. }, national: false, .. } => {
                (bytes("char"), true)
            }
            Storage::Zoned { number, sign, national: false } if !self.options.hex_signed => {
                let kind = if matches!(sign, SignPosition::Leading | SignPosition::Trailing) {
                    "opunch"
                } else {
                    "digits"
                };
                let side = if matches!(sign, SignPosition::Leading | SignPosition::LeadingSeparate) {
                    "signleft"
                } else {
                    "signright"
                };
                (
                    MemberType(with_digits(kind, *number), None, item.has_sign_clause.then_some(side)),
                    has_plain_scale(*number),
                )
            }
            Storage::Packed { number, sign_nibble: true } if !self.options.hex_packed => (
                plain(with_digits(if number.signed { "packed" } else { "upacked" }, *number)),
                has_plain_scale(*number),
            ),
            Storage::Binary { number, .. } if matches!(item.size, 1 | 2 | 4 | 8) => {
                let kind = ["int8", "short", "int", "int64"][item.size.ilog2() as usize];
                (plain(format!("{}{kind}", if number.signed { "" } else { "u" })), number.scale == 0)
            }
            Storage::Float { .. } => (plain(if item.size == 4 { "float" } else { "double" }.into()), true),
            _ => (bytes("hex"), true),
        };
        if !shows_scale {
            self.warn(id, "is shown as its stored digits, without its scale");
        }
        member
    }

    /// Writes the enum of the level-88 names that have one value each, and returns its name.
    fn enumeration(&mut self, item: &Item, member: &str, kind: &str) -> Option<String> {
        let entries = item.conditions.iter().filter_map(|condition| match &condition.values[..] {
            [(value, None)] => {
                let value = if kind == "char" {
                    quoted(value, item)
                } else {
                    number(value).filter(|_| !matches!(kind, "struct" | "hex"))
                };
                Some(format!("  {}, \"{}\";\n", value?, identifier(self.without_prefix(&condition.name))))
            }
            _ => None,
        });
        let entries = Some(entries.collect::<String>()).filter(|entries| !entries.is_empty())?;
        let name = self.types.claim(&format!("{member}_enum"));
        let _ = write!(self.format.text, "enum {name}\n{{\n{entries}}}\n\n");
        Some(name)
    }
}

fn has_plain_scale(number: Number) -> bool {
    (0..=number.digits as i8).contains(&number.scale)
}

/// `packed(5.2)` has five digits before the point and two after it.
fn with_digits(kind: &str, number: Number) -> String {
    match number.scale {
        scale @ 1.. if has_plain_scale(number) => format!("{kind}({}.{scale})", number.digits as i8 - scale),
        _ => format!("{kind}({})", number.digits),
    }
}

fn number(value: &Literal) -> Option<String> {
    match value {
        Literal::Number { unscaled, scale } => Some(decimal_text(*unscaled, *scale)),
        Literal::Zeros => Some("0".into()),
        _ => None,
    }
}

/// The characters that a `char` member holds for the value.
fn quoted(value: &Literal, item: &Item) -> Option<String> {
    let repeated = |text: &str| {
        (item.size <= LONGEST_FIGURATIVE).then(|| text.chars().cycle().take(item.size).collect())
    };
    let text: String = match (value, &item.storage) {
        (Literal::Text(text), _) => text.clone(),
        (Literal::Spaces, _) => repeated(" ")?,
        (Literal::Zeros, _) => repeated("0")?,
        (Literal::All(text), _) => repeated(text)?,
        (Literal::Number { unscaled: unscaled @ 0.., scale }, Some(Storage::Zoned { number, .. })) => {
            let shift = u32::try_from(i32::from(number.scale) - i32::from(*scale)).ok()?;
            format!("{:01$}", unscaled.checked_mul(10i128.checked_pow(shift)?)?, item.size)
        }
        (Literal::Number { unscaled, scale }, Some(Storage::Text(_))) => decimal_text(*unscaled, *scale),
        _ => return None,
    };
    (!text.contains('"') && printable(&text) == text).then(|| format!("\"{text}\""))
}
