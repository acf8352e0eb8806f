//! The cycles of an endurance run as CSV, a page at a time.

use futures_util::stream::{self, Stream, StreamExt};
use rig_core::data::RunId;

use crate::store::{CycleRow, Store, StoreError};

pub(crate) fn stream(
    store: &Store,
    id: RunId,
    metrics: &[String],
) -> impl Stream<Item = Result<String, StoreError>> + Send + use<> {
    let header = format!("cycle,elapsed_s,{}\n", metrics.join(","));
    let pages = stream::try_unfold((store.clone(), 0), move |(store, after)| async move {
        let rows = store.cycles_after(id, after).await?;
        Ok((rows.last()).map(|last| (rows.iter().map(line).collect(), (store, last.cycle))))
    });
    stream::once(async { Ok(header) }).chain(pages)
}

fn line(row: &CycleRow) -> String {
    let cell = |value: &Option<f32>| value.map_or(",".into(), |it| format!(",{it}"));
    let cells = String::from_iter(row.metrics.iter().map(cell));
    format!("{},{:.3}{cells}\n", row.cycle, row.elapsed_s)
}
