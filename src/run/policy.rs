//! `--on-error`, `--max-errors` and `--rejects`: what becomes of bad records, and when they stop a run.

use std::path::PathBuf;

use super::RecordCounts;
use crate::error::{Code, Error, Notice, Result};
use crate::options::{OnError, RunOptions};
use crate::output::Output;
use crate::text::counted;

/// What the options ask for. Each worker has a copy.
#[derive(Clone, Debug)]
pub(crate) struct ErrorPolicy {
    pub on_error: OnError,
    /// How many bad records a run may have.
    pub allowance: u64,
    pub rejects: Option<PathBuf>,
}

impl ErrorPolicy {
    pub fn new(options: &RunOptions) -> Result<Self> {
        let allowance = match (options.on_error, options.max_errors) {
            (OnError::Fail, Some(_)) => {
                return Err(Error::usage("--max-errors needs --on-error null or --on-error skip"));
            }
            (OnError::Fail, None) => 0,
            (OnError::Null | OnError::Skip, most) => most.unwrap_or(u64::MAX),
        };
        Ok(Self { on_error: options.on_error, allowance, rejects: options.rejects.clone() })
    }
}

/// The bad records of one run, as the workers' results arrive in order.
pub(crate) struct BadRecords {
    policy: ErrorPolicy,
    /// What messages call a record: "record" or "row".
    noun: &'static str,
    pub rejects: Option<Output>,
    first: Option<Error>,
}

impl BadRecords {
    pub fn new(policy: &ErrorPolicy, noun: &'static str) -> Result<Self> {
        let rejects = policy.rejects.as_deref().map(Output::beside_the_main).transpose()?;
        Ok(Self { policy: policy.clone(), noun, rejects, first: None })
    }

    /// Takes the first bad value of the latest result, if it has one. Fails with the first of the whole run
    /// once there are more bad records than the policy allows.
    pub fn enforce(&mut self, latest: Option<Error>, counts: &RecordCounts) -> Result<()> {
        let noun = self.noun;
        let allowance = self.policy.allowance;
        self.first = self.first.take().or(latest);
        let Some(first) = self.first.take_if(|_| counts.bad > allowance) else { return Ok(()) };
        Err(first.help(match self.policy.on_error {
            OnError::Fail => format!(
                "to go on past bad {noun}s, add --on-error null or --on-error skip, with --rejects FILE"
            ),
            OnError::Null | OnError::Skip => {
                format!("more than {allowance} {noun}s are bad (--max-errors); this is the first")
            }
        }))
    }

    /// Commits the rejects file. Call it however the run ended, and before the output is committed, so that
    /// no output appears without its rejects.
    pub fn commit(&mut self) -> Result<()> {
        self.rejects.take().map_or(Ok(()), |rejects| rejects.commit().map(drop))
    }

    /// The warnings of a run that went on past bad records.
    pub fn warnings(&self, counts: &RecordCounts) -> impl Iterator<Item = Notice> {
        let rejects = match &self.policy.rejects {
            Some(path) => format!("see {}", path.display()),
            None => "--rejects FILE lists them".into(),
        };
        let fates =
            [("left out", counts.rejected), ("bad values made null in", counts.bad - counts.rejected)];
        fates.into_iter().filter(|&(_, count)| count > 0).map(move |(fate, count)| {
            let records = counted(count, &format!("bad {}", self.noun));
            let warning = Notice::new(Code::BadRecords, format!("{fate} {records}; {rejects}"));
            warning.counting(count, self.first.as_ref().and_then(Error::record))
        })
    }
}
