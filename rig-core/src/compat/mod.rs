//! The paths and types of earlier releases, for programs written against them. Each converts to
//! the live type, and calls the live function.

pub mod analysis;
mod inspection;
mod metrics;
pub mod profile;
mod results;
pub mod script;
mod setup;

/// What is now [`data`](crate::data).
pub mod run {
    pub use super::inspection::{
        Control, Findings, Inspected, InspectedRun, Inspection, InspectionFields,
    };
    pub use super::results::{
        Analysis, FlashRecord, Progress, Revision, Run, StepResult, Verification,
    };
    pub use super::setup::{
        CaptureSetup, Drive, Plan, Reference, RigSetup, Setup, Specimen, Step, Yardstick,
    };
    pub use crate::data::*;
    pub use crate::data::{Limiting as Easing, ReferenceValue as ReferenceFigure};

    pub mod metrics {
        pub use super::super::metrics::{
            DefaultTolerance, Figures, Metric, TABLE, constants, find, validate,
        };
        pub use crate::data::metrics::*;
    }
}
