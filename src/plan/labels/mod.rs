//! `--field 'NAME: labels'`: a field's level-88 name in place of its code.

mod index;

use std::collections::HashMap;

use self::index::LabelIndex;
use super::{Condition, FieldType, Types};
use crate::error::{Error, Result};
use crate::kernel::{Exception, Problem};
use crate::layout::{ItemId, Literal};
use crate::text::decimal_text;

#[derive(Debug)]
pub(crate) struct Labels {
    /// How the code is stored: as text or as a number.
    pub stored: FieldType,
    /// Each level-88 name's condition and first value. The narrowest come first, so that a name for one value
    /// wins over a name for all the valid ones.
    labels: Vec<(Condition, Literal)>,
    index: LabelIndex,
    /// The first label with each name.
    by_name: HashMap<String, usize>,
}

impl Labels {
    pub(super) fn new(types: &Types, item: ItemId) -> Result<Self> {
        let stored = types.stored(item)?;
        let name = types.layout.unique_name(item);
        let mut names: Vec<_> =
            types.layout.items[item].conditions.iter().filter(|name| !name.values.is_empty()).collect();
        if names.is_empty() || !matches!(stored, FieldType::Text(_) | FieldType::Number { .. }) {
            return Err(Error::usage(format!(
                "{name} has no labels: it must be text or a number, with level-88 names"
            )));
        }
        names.sort_by_key(|name| {
            (name.values.iter().any(|(_, through)| through.is_some()), name.values.len())
        });
        let labels = names
            .into_iter()
            .map(|name| Ok((Condition::level_88(types, item, name)?, name.values[0].0.clone())));
        let labels: Vec<_> = labels.collect::<Result<_>>()?;
        let index = LabelIndex::new(labels.iter().map(|(condition, _)| condition));
        let by_name =
            labels.iter().enumerate().rev().map(|(rank, (label, _))| (label.source.clone(), rank)).collect();
        Ok(Self { stored, labels, index, by_name })
    }

    /// The label that matches these bytes. If none does, returns the value itself, so that nothing is lost.
    pub fn read(&self, bytes: &[u8]) -> Result<String, Exception> {
        let mut buffer = String::new();
        self.name_of(bytes, None)
            .map_or_else(|| self.unnamed(bytes, None, &mut buffer), Ok)
            .map(str::to_owned)
    }

    /// `number` is the value of the bytes, if the caller has read it.
    pub fn name_of(&self, bytes: &[u8], number: Option<i128>) -> Option<&str> {
        let rank = self.index.find(bytes, number.or_else(|| self.number(bytes).ok()))?;
        Some(&self.labels[rank].0.source)
    }

    /// The text of a value that has no label, built in `buffer`.
    pub fn unnamed<'a>(
        &self,
        bytes: &[u8],
        number: Option<i128>,
        buffer: &'a mut String,
    ) -> Result<&'a str, Exception> {
        let scale = match &self.stored {
            FieldType::Text(text) => return text.read(bytes, buffer),
            FieldType::Number { scale: Some(scale), .. } => *scale,
            _ => 0,
        };
        let number = number.map_or_else(|| self.number(bytes), Ok)?;
        buffer.clear();
        match i64::try_from(number) {
            Ok(whole) if scale == 0 => buffer.push_str(itoa::Buffer::new().format(whole)),
            _ => buffer.push_str(&decimal_text(number, scale)),
        }
        Ok(buffer)
    }

    fn number(&self, bytes: &[u8]) -> Result<i128, Exception> {
        match &self.stored {
            FieldType::Number { format, .. } if bytes.len() == format.len() => format.read(bytes),
            _ => Err(Problem::Cut.into()),
        }
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.labels.iter().map(|(condition, _)| condition.source.as_str())
    }

    /// The label that a literal means. It may be spelled as loosely as any name, unless that makes it a code.
    pub(super) fn named(&self, text: &str) -> Option<&str> {
        let text = text.trim_end();
        let is_code = self
            .labels
            .iter()
            .any(|(_, code)| matches!(code, Literal::Text(code) if code.trim_end() == text));
        let is_alike =
            |name: &&str| !is_code && name.replace('_', "-").eq_ignore_ascii_case(&text.replace('_', "-"));
        self.names().find(|name| *name == text).or_else(|| self.names().find(is_alike))
    }

    /// The first value that a label stands for.
    pub fn value_of(&self, label: &str) -> Option<&Literal> {
        self.by_name.get(label).map(|&rank| &self.labels[rank].1)
    }
}
