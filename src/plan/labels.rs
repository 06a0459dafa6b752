//! `--field 'NAME: labels'`: a field's level-88 name in place of its code.

use super::{Condition, FieldType, RecordFields, Truth, Types};
use crate::error::{Error, Result};
use crate::kernel::Exception;
use crate::layout::{ItemId, Literal};

#[derive(Debug)]
pub(crate) struct Labels {
    /// How the code is stored: as text or as a number.
    pub stored: FieldType,
    /// Each level-88 name's condition and first value. The narrowest come first, so that a name for one value
    /// wins over a name for all the valid ones.
    labels: Vec<(Condition, Literal)>,
}

struct Alone<'a>(&'a [u8]);

impl RecordFields for Alone<'_> {
    fn bytes(&self, _item: ItemId, _len: usize) -> &[u8] {
        self.0
    }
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
        Ok(Self { stored, labels: labels.collect::<Result<_>>()? })
    }

    /// The label that matches these bytes. If none does, returns the value itself, so that nothing is lost.
    pub fn read(&self, bytes: &[u8]) -> Result<String, Exception> {
        if let Some((label, _)) =
            self.labels.iter().find(|(label, _)| label.truth(&Alone(bytes)) == Truth::Yes)
        {
            return Ok(label.source.clone());
        }
        match &self.stored {
            FieldType::Text(text) => text.read(bytes, &mut String::new()).map(str::to_owned),
            FieldType::Number { format, scale } if bytes.len() == format.len() => {
                Ok(crate::text::decimal_text(format.read(bytes)?, scale.unwrap_or(0)))
            }
            _ => Err(crate::kernel::Problem::Cut.into()),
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
        self.labels.iter().find(|(condition, _)| condition.source == label).map(|(_, value)| value)
    }
}
