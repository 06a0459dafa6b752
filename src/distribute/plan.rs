//! Plans the partitions, deciding once everything that they must agree on.

use super::divide::{Divider, PartitionBounds, can_be_indexed, guesses};
use super::{Partition, PartitionPlan, Partitioning, PlannedFile};
use crate::error::{Code, Error, Notices, Result};
use crate::framing::Framer;
use crate::framing::format::Framing;
use crate::framing::range::INDEX_INSTEAD;
use crate::framing::reader::Body;
use crate::frontend::Bundle;
use crate::input::{Input, Source};
use crate::options::shape::Provenance;
use crate::options::{Action, Flag, FramingOptions, Options, Settings};
use crate::pipeline::job::Job;
use crate::plan::op::Op;
use crate::plan::{Decimals, Plan};
use crate::reshape::{Nesting, Shape};

/// Each option that no partition can honour alone, and what to do instead.
const WHOLE_RUN_OPTIONS: [(Flag, &str); 5] = [
    (Flag::Expect, "check the totals with `copycast check`, or in the query"),
    (Flag::MaxErrors, "`copycast check` counts the bad records"),
    (Flag::Rejects, "`copycast check` writes the bad records"),
    (Flag::Report, "`copycast check` writes the report"),
    (Flag::Split, "to read one record type, use --where with --select"),
];

const MOST_PARTITIONS: u64 = 10_000_000;

pub(super) fn plan(
    options: &Options,
    sources: Vec<Source>,
    partition_bytes: u64,
    mut partitioning: Partitioning,
) -> Result<PartitionPlan> {
    refuse_whole_run_options(options, partitioning)?;
    let files = sources.iter().map(file).collect::<Result<Vec<_>>>()?;
    if files.iter().map(|file| file.size / partition_bytes).sum::<u64>() > MOST_PARTITIONS {
        return Err(Error::usage(format!("this partition size makes over {MOST_PARTITIONS} partitions")));
    }
    let mut options = options.clone();
    if sources.len() > 1 && options.has(Flag::Parent) {
        // Each input numbers its records from 1, so a key needs the input's name too.
        options = options.with(Flag::With, "file")?;
    }
    let (settings, notices) = options.begin(Action::Read)?;
    let bundle = Bundle::remembering();
    let Job { settings, plan, framer, notices, .. } =
        Job::open_bundled(settings, &bundle, sources.clone(), Decimals::Wide, notices)?;
    // The partitions must take on the flags that the layout implies.
    let is_implied = |flag: Flag| plan.layout.implied_flags.iter().any(|(name, _)| *name == flag.name());
    for (flag, value) in settings.options.given().filter(|&(flag, _)| is_implied(flag)) {
        options = options.with(flag, value)?;
    }
    if framer.rejects().is_some() {
        return Err(
            Error::usage("a rejects file cannot be read in partitions").help("`copycast convert` reads it")
        );
    }
    if framer.reads_messages() {
        options = options.with(Flag::Recfm, "mq")?;
        partitioning = Partitioning::Files;
    }
    Shape::new(&plan, &settings.shape, Nesting::Kept)?;
    if let Some(option) =
        numbering_option(&plan, &settings).filter(|_| guesses(partitioning, framer.reading()))
    {
        let reason =
            format!("{option} needs record numbers, which partitions of variable records do not know");
        return Err(Error::usage(reason)
            .help(INDEX_INSTEAD)
            .help("--with file,offset names a record at no cost"));
    }

    let planner = Planner {
        framer: &framer,
        options: &settings.framing,
        notices: &notices,
        partition_bytes,
        partitioning,
    };
    let parts = planner.parts(&sources, &files).map_err(|error| settings.discreet(error))?;
    notices.verdict()?;
    let mut notices = notices.lines();
    notices.dedup();
    let recipe = PartitionPlan {
        options: options.given().map(|(flag, value)| (flag, value.to_owned())).collect(),
        bundle,
        framing: (!framer.reads_messages()).then_some(framer.reading().framing),
        codepage: framer.codepage().to_string(),
        files,
        parts,
        notices,
    };
    serde_json::to_vec(&recipe.bundle)
        .map_err(|cause| Error::usage(format!("the copybook cannot be passed on: {cause}")))?;
    Ok(recipe)
}

fn refuse_whole_run_options(options: &Options, partitioning: Partitioning) -> Result<()> {
    if let Some((flag, help)) = WHOLE_RUN_OPTIONS.into_iter().find(|&(flag, _)| options.has(flag)) {
        return Err(Error::usage(format!("{flag} needs the whole run, and cannot be used with partitions"))
            .help(help));
    }
    if options.has(Flag::Parent) && partitioning != Partitioning::Files {
        return Err(Error::usage(
            "--parent needs each file in order, as a parent may lie in any earlier partition",
        )
        .help("set partitioning to files, which cuts no file"));
    }
    Ok(())
}

fn file(source: &Source) -> Result<PlannedFile> {
    let size = source.stored_size().filter(|_| !matches!(source, Source::Stdin));
    let refuse = || Error::usage(format!("{} is a stream, which partitions cannot share", source.name()));
    Ok(PlannedFile { name: source.name(), size: size.ok_or_else(refuse)?, version: source.version() })
}

/// The first option whose result depends on record numbers.
fn numbering_option(plan: &Plan, settings: &Settings) -> Option<&'static str> {
    let tests_number =
        |op: &Op| matches!(op, Op::Filter { test, .. } if test.condition.reads_record_number());
    if settings.shape.with.contains(&Provenance::Record) {
        Some("--with record")
    } else {
        plan.tape.ops.iter().any(tests_number).then_some("_record in --where or --when")
    }
}

struct Planner<'a> {
    framer: &'a Framer,
    options: &'a FramingOptions,
    notices: &'a Notices,
    partition_bytes: u64,
    partitioning: Partitioning,
}

impl Planner<'_> {
    fn parts(&self, sources: &[Source], files: &[PlannedFile]) -> Result<Vec<Partition>> {
        let mut parts = Vec::new();
        let mut packed_bytes = 0;
        for (file, (source, &PlannedFile { size, .. })) in sources.iter().zip(files).enumerate() {
            let is_large = size > self.partition_bytes && self.partitioning != Partitioning::Files;
            if is_large && let Some((framing, bounds)) = self.cut(source)? {
                parts.extend(bounds.into_iter().map(|bounds| Partition::Cut { file, framing, bounds }));
            } else if let Some(Partition::Whole { files }) = parts.last_mut()
                && packed_bytes + size <= self.partition_bytes
            {
                files.end = file + 1;
                packed_bytes += size;
            } else {
                parts.push(Partition::Whole { files: file..file + 1 });
                packed_bytes = size;
            }
        }
        Ok(parts)
    }

    /// Returns the file's framing and the bounds of its partitions, or `None` if the file stays whole.
    fn cut(&self, source: &Source) -> Result<Option<(Framing, Vec<PartitionBounds>)>> {
        let stays_whole = |why: &str| {
            self.notices.say(Code::WholePartition, format!("{} is one partition: {why}", source.name()))
        };
        let mut body = Body::new(Input::open(source, self.options, self.notices)?, self.options)?;
        let Some(length) = body.length() else {
            stays_whole("it is compressed");
            return Ok(None);
        };
        if length <= self.partition_bytes {
            return Ok(None);
        }
        let reading = self.framer.confirm(&mut body)?;
        let divider = Divider {
            reading: &reading,
            options: self.options,
            length,
            partition_bytes: self.partition_bytes,
        };
        let bounds = divider.divide(body, self.partitioning)?;
        if bounds.is_none() {
            stays_whole(match can_be_indexed(reading.framing) {
                true => "nothing marks the start of a record; to cut it, set partitioning to index",
                false => "its format can be read only from the start",
            });
        }
        Ok(bounds.filter(|bounds| bounds.len() > 1).map(|bounds| (reading.framing, bounds)))
    }
}
