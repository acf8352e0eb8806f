//! Fitting an uploaded capture and keeping it as a run.

use motor_analysis::Record;
use motor_capture::ReadOptions;
use rig_core::data::{CaptureRow, ChannelSample, Revision, Run, RunState, Setup, now};
use rig_core::evaluation::{self, Refusal};
use tokio::sync::Mutex;

use super::{Lab, LabError, Tags};
use crate::store::Packed;

const ROWS_PER_CHUNK: usize = 4096;

/// A file becomes many times its size, so one at a time is read, fitted and stored.
static IMPORT_TURN: Mutex<()> = Mutex::const_new(());

impl Lab {
    /// A file that cannot be read or fitted is refused, and nothing is stored.
    pub async fn upload_capture(
        &self,
        file: impl AsRef<[u8]> + Send + 'static,
        options: ReadOptions,
        tags: Tags,
        started_by: Option<String>,
    ) -> Result<Result<Run, Box<Refusal>>, LabError> {
        let tags = tags.checked()?;
        // The work takes the turn with it, since it goes on if the caller leaves.
        let turn = IMPORT_TURN.lock().await;
        let work = move || {
            let fitted = evaluation::fit_file(file.as_ref(), &options)?;
            drop(file);
            let packed = |(name, samples): (String, Vec<_>)| (name, ChannelSample::pack(&samples));
            let channels = Vec::from_iter(fitted.channels.into_iter().map(packed));
            Ok((
                fitted.analysis,
                fitted.setup,
                pack(&fitted.record),
                channels,
                turn,
            ))
        };
        let (found, setup, chunks, channels, _turn) =
            match self.closer.analyst().compute(work).await? {
                Ok(parts) => parts,
                Err(refusal) => return Ok(Err(refusal)),
            };
        let mut run = tags.on(Run::new("capture"), started_by);
        (run.state, run.finished_at) = (RunState::Completed, Some(now()));
        let (setup, revision) = (Setup::Capture(Box::new(setup)), Revision::unjudged(found));
        let id = self
            .store()
            .insert_upload(run, &setup, &chunks, &channels, &revision)
            .await?;
        self.get_run(id).await.map(Ok)
    }
}

fn pack(record: &Record) -> Vec<(u32, Vec<u8>)> {
    let row = |index: usize| CaptureRow {
        time_s: record.time_s[index],
        input: record.input[index],
        output: record.output[index],
    };
    let length = record.time_s.len();
    let chunk = |start: usize| {
        let rows: Vec<CaptureRow> = (start..length).take(ROWS_PER_CHUNK).map(row).collect();
        (rows.len() as u32, CaptureRow::pack(&rows))
    };
    (0..length).step_by(ROWS_PER_CHUNK).map(chunk).collect()
}
