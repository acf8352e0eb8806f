//! What is streamed out of the store, since it may be too large to hold.

pub mod cycles_csv;
pub mod runs_csv;
pub mod samples_csv;
