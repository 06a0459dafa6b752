//! Everything that is settled before the first record is decoded.

use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::model::models;
use super::report::Report;
use crate::error::{Error, Result};
use crate::framing::{Framer, Notify};
use crate::input::Source;
use crate::layout::Layout;
use crate::options::framing::Recfm;
use crate::options::shape::Provenance;
use crate::options::{OnError, Options, Settings};
use crate::plan::Plan;

/// Whoever wants to follow a run as it goes.
pub(crate) trait Observer: Send + Sync {
    fn notice(&self, _text: &str) {}

    /// `done` of the inputs' `total` stored bytes are through.
    fn progress(&self, _done: u64, _total: Option<u64>) {}

    /// Asked after each part.
    fn wants_to_stop(&self) -> bool {
        false
    }
}

impl Observer for () {}

/// Passes notices on, and keeps them for the report.
#[derive(Clone)]
pub(crate) struct Notices {
    pub observer: Arc<dyn Observer>,
    said: Arc<Mutex<Vec<String>>>,
}

impl Notices {
    pub fn new(observer: Arc<dyn Observer>) -> Self {
        Self { observer, said: Arc::default() }
    }

    pub fn say(&self, text: &str) {
        self.observer.notice(text);
        self.said.lock().into_iter().for_each(|mut said| said.push(text.to_owned()));
    }

    pub fn all(&self) -> Vec<String> {
        self.said.lock().map(|said| said.clone()).unwrap_or_default()
    }

    pub fn notify(&self) -> Notify {
        let notices = self.clone();
        Arc::new(move |text| notices.say(text))
    }
}

pub(crate) struct Job {
    pub settings: Settings,
    pub plan: Arc<Plan>,
    pub framer: Framer,
    pub notices: Notices,
    /// With the inputs and the options in force, and no counts yet.
    pub report: Report,
    pub started: Instant,
}

pub(crate) fn load_layout(settings: &Settings, notices: &Notices) -> Result<Arc<Layout>> {
    if settings.layout.copybook.is_empty() {
        return Err(
            Error::usage("no copybook is named").help("give one with -c, or as `copybook` in --config")
        );
    }
    let layout = crate::frontend::load(&settings.layout)?;
    layout.warnings.iter().for_each(|warning| notices.say(&format!("warning: {warning}")));
    Ok(Arc::new(layout))
}

impl Job {
    pub fn open(
        options: &Options,
        sources: Vec<Source>,
        narrow_decimals: bool,
        notices: Notices,
    ) -> Result<Self> {
        Self::with_settings(options, options.settings()?, sources, narrow_decimals, notices)
    }

    pub fn with_settings(
        options: &Options,
        mut settings: Settings,
        sources: Vec<Source>,
        narrow_decimals: bool,
        notices: Notices,
    ) -> Result<Self> {
        let started = Instant::now();
        if sources.len() > 1 && (settings.shape.split || !settings.shape.parent.is_empty()) {
            // Each input numbers its records from 1, so a key needs the input's name too.
            settings.shape.with.push(Provenance::File);
        }
        if settings.run.max_errors.is_some() && settings.run.on_error == OnError::Fail {
            return Err(Error::usage("--max-errors needs --on-error null or --on-error skip"));
        }
        let layout = load_layout(&settings, &notices)?;
        let mut report = Report::new(options, &sources);
        let given_codepage = settings.values.codepage;
        let models = models(&layout, &settings);
        let framer = Framer::open(sources, &settings.framing, given_codepage, models, notices.notify())?;
        if framer.reads_messages() {
            settings.framing.recfm = Some(Recfm::Mq);
        } else if settings.shape.with.contains(&Provenance::Mq) {
            return Err(Error::usage("--with mq needs --recfm mq"));
        }
        let plan = Arc::new(Plan::compile(&layout, &settings, framer.codepage(), narrow_decimals)?);
        plan.notices.iter().for_each(|notice| notices.say(notice));
        report
            .options
            .extend(framer.detected().into_iter().map(|(flag, value)| (flag.to_owned(), value.into())));
        report.options.insert("kernels".into(), settings.run.isa().name().into());
        report.options.entry("threads").or_insert_with(|| settings.run.thread_count().to_string().into());
        Ok(Self { settings, plan, framer, notices, report, started })
    }
}

/// A batch of this much input stays near the cache, and wide records still give each column a good run.
pub(super) fn bytes_per_chunk(plan: &Plan) -> usize {
    (256 * plan.longest_record).clamp(1 << 20, 8 << 20)
}

/// Short records under a wide layout make far more output than input.
pub(super) fn records_per_chunk(plan: &Plan) -> usize {
    ((32 << 20) / plan.record_weight()).clamp(1, 1 << 16)
}
