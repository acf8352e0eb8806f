//! Reads a measurement file from any logger into a [`Record`].
//!
//! ```text
//! bytes ┬ text ─┬ delimited, key_value ┬─ Table ─ roles ─ timebase ─ series ─ Record
//!       │       └ lists, wpilib ───────┤
//!       └ binary: matlab, workbook, ───┘
//!                 wpilog
//! ```
//!
//! Each format becomes a table of numbers with no meaning attached, so the choice of columns and
//! units is made once for all of them. A choice is either reported in [`CaptureSource`], with a
//! warning if the evidence is thin, or refused with the option that settles it.
//!
//! ```
//! let file = b"time (ms);pwm;rpm\n0;0;0\n10;80;0\n20;80;41,5\n30;80;66,2\n40;80;79,9\n50;80;88,4\n";
//! let capture = motor_capture::parse_capture(file, &Default::default())?;
//! assert_eq!(capture.record.time_s[2], 0.02);
//! assert_eq!(capture.record.output[2], 41.5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod advice;
mod binary;
mod cell;
mod clock;
mod column_shape;
mod compat;
mod contents;
mod delimited;
mod error;
mod key_value;
mod limits;
mod line;
mod lists;
mod notation;
mod option_error;
mod options;
mod pick;
mod read_error;
mod reading;
mod remarks;
mod rig_samples;
mod roles;
mod series;
mod size_checks;
mod source;
mod table;
mod text;
mod time_scale;
mod timebase;
mod vocabulary;
mod winding;
mod wpilib;

pub use advice::{Advice, Need, Outline, find_advice};
pub use compat::{Capture, CaptureOptions, advise, doubts_the_input_is_a_drive, load, read};
pub use error::CaptureError;
pub use limits::MAX_BYTES;
pub use notation::{DecimalMark, Delimiter, SpeedUnit, TimeUnit};
pub use option_error::OptionError;
pub use options::ReadOptions;
pub use read_error::ReadError;
pub use reading::{ParsedCapture, parse_capture};

pub use size_checks::check_size;
pub use source::{CaptureSource, ChosenBy, ColumnInfo, Format, Role, TakenColumn};
pub use time_scale::{SamplePeriod, TimeScale};
pub use winding::{Scales, Winding};
