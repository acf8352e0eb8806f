//! A run's raw samples as CSV, streamed a few chunks at a time.

use std::fmt::Write;
use std::num::NonZeroUsize;
use std::ops::RangeInclusive;

use futures_util::stream::{self, BoxStream, StreamExt, TryStreamExt};

use rig_core::data::{CaptureRow, ChannelSample, RigSetup, RunId, Sample, Setup, word};

use crate::store::{Packed, Store, StoreError};

const RIG_HEADER: &str =
    "time_s,duty,speed_rpm,setpoint_rpm,load,current_a,bus_v,encoder_count,step,drive";
/// A capture's input and output keep the units of its file.
const CAPTURE_HEADER: &str = "time_s,duty,speed_rpm\n";

pub type Csv = BoxStream<'static, Result<String, StoreError>>;

/// Of the rows in a window of time, the first and then one in `every`.
pub(crate) struct Selection {
    pub window_s: RangeInclusive<f64>,
    pub every: NonZeroUsize,
}

impl Selection {
    /// To be shown every row, in order.
    fn filter<T>(self, time_s: fn(&T) -> f64) -> impl FnMut(&T) -> bool {
        let mut places = (0..self.every.get()).cycle();
        move |row| self.window_s.contains(&time_s(row)) && places.next() == Some(0)
    }
}

pub(crate) async fn stream(
    store: &Store,
    id: RunId,
    selection: Selection,
) -> Result<Csv, StoreError> {
    store.require_samples(id).await?;
    match store.get_setup(id).await? {
        Setup::Rig(setup) => {
            let has_limiting = any(store, id, |row: &Sample| row.reading.easing.is_some()).await?;
            let channels = store.channels(id).await?;
            let names: String = channels.keys().map(|name| format!(",{name}")).collect();
            let write = move |text: &mut String, row: &Sample| {
                rig_row(text, row, &setup)?;
                if has_limiting {
                    write!(
                        text,
                        ",{}",
                        row.reading.easing.map(word).unwrap_or_default()
                    )?;
                }
                // Each channel's latest reading, and nothing before its first.
                for samples in channels.values() {
                    let so_far = samples.partition_point(|it| it.time_s <= row.time_s());
                    text.push(',');
                    samples[..so_far]
                        .last()
                        .map_or(Ok(()), |it| write!(text, "{}", it.value))?;
                }
                writeln!(text)
            };
            let last_column = if has_limiting { ",eased" } else { "" };
            let header = format!("{RIG_HEADER}{last_column}{names}\n");
            let wanted = selection.filter(Sample::time_s);
            Ok(rows(store, id, header, wanted, write))
        }
        Setup::Capture(_) => {
            any(store, id, |_: &CaptureRow| false).await?;
            let write = |text: &mut String, row: &CaptureRow| {
                writeln!(text, "{},{},{}", row.time_s, row.input, row.output)
            };
            let wanted = selection.filter(|row: &CaptureRow| row.time_s);
            Ok(rows(store, id, CAPTURE_HEADER.into(), wanted, write))
        }
    }
}

/// One named channel's own readings, at their own times.
pub(crate) fn of_channel(name: &str, samples: &[ChannelSample], selection: Selection) -> String {
    let mut is_wanted = selection.filter(|it: &ChannelSample| it.time_s);
    let rows = samples.iter().filter(|it| is_wanted(it));
    let rows: String = rows
        .map(|it| format!("{},{}\n", it.time_s, it.value))
        .collect();
    format!("time_s,{name}\n{rows}")
}

/// Reads every row: damage that is found in mid-download could only break the connection, and not
/// say why.
async fn any<T: Packed + Send + 'static>(
    store: &Store,
    id: RunId,
    is_wanted: fn(&T) -> bool,
) -> Result<bool, StoreError> {
    let look = async |found: bool, rows: Vec<T>| Ok(found || rows.iter().any(is_wanted));
    store.stream_samples(id).try_fold(false, look).await
}

fn rows<T: Packed + Send + 'static>(
    store: &Store,
    id: RunId,
    header: String,
    mut is_wanted: impl FnMut(&T) -> bool + Send + 'static,
    write: impl Fn(&mut String, &T) -> std::fmt::Result + Send + 'static,
) -> Csv {
    let body = store
        .stream_samples(id)
        .map(move |rows: Result<Vec<T>, _>| {
            let mut text = String::new();
            rows?
                .iter()
                .filter(|row| is_wanted(row))
                .try_for_each(|row| write(&mut text, row))
                .ok();
            Ok(text)
        });
    let header = stream::once(async { Ok(header) });
    header.chain(body).boxed()
}

fn rig_row(text: &mut String, sample: &Sample, setup: &RigSetup) -> std::fmt::Result {
    let RigSetup { plan, wiring, .. } = setup;
    let measured = |has_sensor: bool, value: f64| {
        std::fmt::from_fn(move |f| match has_sensor {
            true => write!(f, "{value}"),
            false => Ok(()),
        })
    };
    let reading = sample.reading;
    let step = plan.steps.get(usize::from(sample.step));
    write!(
        text,
        "{},{},{},{},{},{},{},{},{},{}",
        sample.time_s(),
        measured(step.is_none_or(|it| setup.knows_duty(it)), reading.duty()),
        reading.speed_rpm(),
        reading.setpoint_rpm(),
        reading.load(),
        measured(wiring.has_current_sensor, reading.current_a()),
        measured(wiring.has_bus_sensor(), reading.bus_v()),
        measured(!setup.has_controller(), reading.encoder_count().into()),
        step.map_or("", |step| &step.name),
        step.map_or("", |step| step.drive.word()),
    )
}
