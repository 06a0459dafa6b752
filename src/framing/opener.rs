//! Opens the inputs after the first, and checks each against it. Any thread may do so, before the input's turn.

use std::sync::Arc;

use super::detect::{Detected, Detector};
use super::reader::{Body, Progress};
use crate::error::{Notices, Result};
use crate::input::{Input, Source};
use crate::options::FramingOptions;

#[derive(Clone)]
pub(crate) struct InputOpener {
    pub(super) options: FramingOptions,
    pub(super) detector: Arc<Detector>,
    pub(super) first: Detected,
}

/// An input that is ready to be cut. What opening it found is kept until its turn, so that the order of notices and
/// errors does not depend on the threads.
pub(crate) struct OpenedInput {
    pub(super) notices: Notices,
    pub(super) progress: Progress,
    /// `None` for an input with nothing between its header and its trailer.
    pub(super) body: Result<Option<(Body, Detected)>>,
}

impl InputOpener {
    fn open(&self, source: &Source) -> OpenedInput {
        let notices = Notices::default();
        self.examine(Input::open(source, &self.options, &notices), notices)
    }

    /// Also fetches or decompresses up to `bytes` of the input, and holds a small one in memory.
    pub fn open_early(&self, source: &Source, bytes: usize) -> OpenedInput {
        let notices = Notices::default();
        // A pipe could not be opened a second time.
        let is_stored = !matches!(source, Source::Stdin) && source.stored_size().is_some();
        match is_stored.then(|| Input::open_early(source, &self.options, &notices, bytes)).flatten() {
            Some(input) => self.examine(Ok(input), notices),
            None => self.open(source),
        }
    }

    fn examine(&self, input: Result<Input>, notices: Notices) -> OpenedInput {
        let mut progress = Progress::default();
        let confirm =
            |mut body| self.detector.confirm(&mut body, &self.first, &notices).map(|reading| (body, reading));
        let body =
            input.and_then(|input| body_of(input, &self.options, &mut progress)?.map(confirm).transpose());
        OpenedInput { notices, progress, body }
    }
}

/// `None` if the input has no bytes between its header and its trailer. Counts the bytes that are passed over.
pub(super) fn body_of(
    input: Input,
    options: &FramingOptions,
    progress: &mut Progress,
) -> Result<Option<Body>> {
    let mut body = Body::new(input, options)?;
    progress.skipped_bytes += body.skipped_bytes();
    if body.is_empty()? {
        progress.consumed += body.stored_through(body.start);
        return Ok(None);
    }
    Ok(Some(body))
}
