//! Tables back to records.
//!
//! `read` turns any input into columns, `bind` ties those to the layout's items by name, `write` stores them
//! through the plan's field types, `frame` adds what lies between records, and `file` writes it all in order.

mod account;
mod bind;
mod column;
pub(crate) mod fast;
pub(crate) mod field;
pub(crate) mod file;
pub(crate) mod frame;
pub(crate) mod locate;
pub(crate) mod mould;
pub(crate) mod options;
mod read;
mod spelling;
pub(crate) mod value;
mod worker;
mod write;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use account::Account;
use bind::{Binding, Names};
use column::Column;
use file::RecordFile;
use frame::Frame;
use mould::Mould;
use options::{Nulls, RecordOptions, TableOptions};
use spelling::Mark;
use worker::Worker;

use crate::error::{Error, Result};
use crate::framing::format::Framing;
use crate::input::Source;
use crate::kernel::Trim;
use crate::options::{FramingOptions, OnError, Options, RunOptions, Settings};
use crate::pipeline::job::{Notices, load_layout};
use crate::pipeline::ordered::Ordered;
use crate::pipeline::{Report, reported};
use crate::plan::Plan;
use crate::sink::Output;

/// The flags that choose among rows and columns as they are decoded. One config file serves both directions.
const ONLY_FOR_DECODING: [&str; 6] = ["where", "select", "explode", "split", "parent", "expect"];

/// The records that the options describe.
pub(crate) struct Target {
    pub settings: Settings,
    pub mould: Mould,
    pub frame: Frame,
}

impl Target {
    pub fn new(options: &Options, records: &RecordOptions, nulls: Nulls, notices: &Notices) -> Result<Self> {
        for flag in ONLY_FOR_DECODING.into_iter().filter(|flag| options.has(flag)) {
            notices.say(&format!("warning: --{flag} has no effect on writing records"));
        }
        let mut settings = options.without(&ONLY_FOR_DECODING).settings()?;
        let layout = load_layout(&settings, notices)?;
        let codepage = settings.values.codepage.unwrap_or_else(|| frame::usual_codepage(&settings.framing));
        if settings.values.codepage.is_none() {
            notices.say(&format!("writing --codepage {codepage}"));
        }
        // A layout of nothing but fillers has no other columns.
        settings.shape.keep_fillers |=
            layout.items.iter().all(|item| item.is_filler || item.storage.is_none());
        let plan = Arc::new(Plan::compile(&layout, &settings, codepage, true)?);
        plan.notices.iter().for_each(|notice| notices.say(notice));
        let is_spanned = options.given().iter().any(|(flag, value)| {
            flag == "recfm" && ["VS", "VBS"].iter().any(|name| value.eq_ignore_ascii_case(name))
        });
        let frame = Frame::new(&settings.framing, records, is_spanned, &plan)?;
        let mould = Mould::new(plan, &settings, records.fill, nulls, frame.framing == Framing::Text)?;
        Ok(Self { settings, mould, frame })
    }
}

/// What every thread of a run shares.
struct Encoder {
    mould: Mould,
    frame: Frame,
    /// As the options name the columns, and then with the fillers too.
    namings: Vec<Names>,
    options: TableOptions,
    run: RunOptions,
    reading: FramingOptions,
    trims_text: bool,
    notices: Notices,
}

impl Encoder {
    fn new(
        Target { mut settings, mould, frame }: Target,
        options: TableOptions,
        notices: Notices,
    ) -> Result<Self> {
        if settings.run.max_errors.is_some() && settings.run.on_error == OnError::Fail {
            return Err(Error::usage("--max-errors needs --on-error null or --on-error skip"));
        }
        let plan = &mould.plan;
        let mut namings = vec![Names::new(&mould.plan)];
        if !std::mem::replace(&mut settings.shape.keep_fillers, true)
            && plan.layout.items.iter().any(|item| item.is_filler)
        {
            namings.extend(
                Plan::compile(&plan.layout, &settings, plan.codepage, true).map(|plan| Names::new(&plan)),
            );
        }
        let trims_text = settings.values.trim != Trim::None;
        Ok(Self {
            mould,
            frame,
            namings,
            options,
            run: settings.run,
            reading: settings.framing,
            trims_text,
            notices,
        })
    }

    fn bind<'a>(&'a self, columns: &'a [Column]) -> Binding<'a> {
        let given = self.namings[0].bind(&self.mould, columns);
        let with_fillers = self
            .namings
            .get(1)
            .filter(|_| !given.unknown.is_empty())
            .map(|names| names.bind(&self.mould, columns));
        with_fillers.filter(|other| other.unknown.len() < given.unknown.len()).unwrap_or(given)
    }

    fn mark_or(&self, usual: Mark) -> Mark {
        self.options.decimal_mark.map_or(usual, Mark::Known)
    }

    /// How many rows give at most so many bytes of records.
    fn rows_in(&self, bytes: usize) -> usize {
        (bytes / self.frame.longest_unit().max(16)).max(1)
    }

    /// A tile should stay in the second-level cache, but fewer than a few dozen rows do not repay a pass.
    fn tile_rows(&self) -> usize {
        self.rows_in(96 << 10).clamp(self.rows_in(1 << 20).min(48), 1024)
    }

    /// How many rows may be bad.
    fn allowance(&self) -> u64 {
        if self.run.on_error == OnError::Fail { 0 } else { self.run.max_errors.unwrap_or(u64::MAX) }
    }
}

/// Writes the inputs' rows as records to `out`, which appears only if all goes well.
pub(crate) fn encode(
    options: &Options,
    (records, tables): (&RecordOptions, &TableOptions),
    inputs: &[PathBuf],
    out: &Path,
    notices: Notices,
) -> Result<Report> {
    reported(options, inputs, Some(out), |sources| {
        let started = Instant::now();
        let given = options.settings()?.output;
        let output = Output::create(out, given.overwrite)?;
        // These flags are `convert`'s too, so a config file may hold them.
        let delimiter = given.delimiter;
        let null_text = given.null_text;
        let no_header = given.no_header;
        let excel = given.excel;
        let tables = TableOptions { delimiter, null_text, no_header, excel, ..tables.clone() };
        let target = Target::new(options, records, tables.nulls, &notices)?;
        let encoder = Arc::new(Encoder::new(target, tables, notices.clone())?);
        let mut file = RecordFile::new(output, out, &encoder.frame)?;
        let mut account = Account::new(&encoder, Report::new(options, &sources))?;
        let total = sources.iter().map(Source::stored_size).sum();
        let new_worker = || {
            let mut worker = Worker::new(encoder.clone(), file.spares.clone());
            move |task| worker.run(task)
        };
        let tasks = read::Tasks::new(encoder.clone(), sources);
        let written =
            Ordered::spawn(encoder.run.thread_count(), tasks, new_worker)?.try_for_each(|mut outcome| {
                notices.observer.progress(outcome.consumed, total);
                let pieces = std::mem::take(&mut outcome.pieces);
                let booked = account.book(outcome);
                pieces.into_iter().try_for_each(|piece| file.append(piece)).and(booked)
            });
        let (mut report, result) = account.finish(written.and_then(|()| file.finish()));
        report.bytes.read = total.filter(|_| result.is_ok()).unwrap_or(report.bytes.read);
        report.seconds = started.elapsed().as_secs_f64();
        report.notices = notices.all();
        Ok((report, result))
    })
}
