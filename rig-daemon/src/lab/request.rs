//! What a client sends to start a run, and the limits on it.

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use rig_core::data::{Labels, ParamValue, Run, RunId};
use rig_core::input::unpadded;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::LabError;
use crate::rig::Image;

pub const MAX_FIRMWARE_BYTES: usize = 8 << 20;
pub const MAX_LABELS: usize = 32;
const MAX_TEXT_CHARS: usize = 200;

#[derive(Debug, Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = RunRequest, examples(json!({"rig": "sim", "script": "characterize", "dut": "SN-0042"})))]
#[non_exhaustive]
pub struct RunOrder {
    /// May be left out when the daemon has only one rig.
    pub rig: Option<String>,
    /// Instead of `rig`: the first rig with this tag that suits the run and comes free.
    pub rig_tag: Option<String>,
    /// The id of a lease that is held. The run goes to its rig, ahead of those that wait for it to end.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lease: Option<String>,
    /// The name of a script that the daemon knows.
    pub script: Option<String>,
    /// Instead of `script`: a script's text.
    pub script_toml: Option<String>,
    /// What error messages call `script_toml`.
    pub script_file: Option<String>,
    #[serde(default)]
    pub params: BTreeMap<String, ParamValue>,
    /// The name of the motor's type. The rig's profile then gives only the bench.
    // Left out when empty, so that an earlier daemon takes the request, and its keys still match.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub motor: Option<String>,
    /// The serial number of the motor under test.
    pub dut: Option<String>,
    #[serde(default)]
    pub labels: BTreeMap<String, String>,
    /// The name of a baseline that the run must match.
    pub baseline: Option<String>,
    /// How long the run may wait for its turn, such as `10min`.
    pub deadline: Option<String>,
    /// An ELF, Intel HEX or raw image to flash first, in base64.
    pub firmware: Option<String>,
    /// Instead of a script: an endurance run to go on with. The new run has its script, parameters,
    /// motor and cycles so far, and by default its rig, serial number and labels.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<i64>)]
    pub resume: Option<RunId>,
}

/// What is known of a request besides its body.
#[derive(Debug, Clone, Default)]
pub struct Caller {
    pub name: Option<String>,
    pub idempotency_key: Option<String>,
}

/// The text by which people find a run again.
#[derive(Debug, Clone, Default)]
pub struct Tags {
    pub dut: Option<String>,
    pub labels: Labels,
}

impl Tags {
    /// As they are to be stored. A blank serial number is none.
    pub(super) fn checked(self) -> Result<Self, LabError> {
        if self.labels.len() > MAX_LABELS {
            let problem = format!("has {} entries; keep to {MAX_LABELS}", self.labels.len());
            return Err(LabError::bad_field("labels", problem));
        }
        for (key, value) in &self.labels {
            if key.is_empty() || key.contains('=') {
                return Err(LabError::bad_field(
                    "labels",
                    "has a key that is empty or holds `=`; rename it",
                ));
            }
            one_line("labels", key)?;
            one_line("labels", value)?;
        }
        let dut = self
            .dut
            .as_deref()
            .map(unpadded)
            .filter(|dut| !dut.is_empty());
        dut.iter().try_for_each(|dut| one_line("dut", dut))?;
        let dut = dut.map(String::from);
        Ok(Self { dut, ..self })
    }

    pub(super) fn on(self, mut run: Run, started_by: Option<String>) -> Run {
        (run.dut, run.labels, run.started_by) = (self.dut, self.labels, started_by);
        run
    }
}

/// Control characters could rewrite a terminal or a log, and XML cannot carry them at all.
pub(super) fn one_line(field: &'static str, text: &str) -> Result<(), LabError> {
    if text.chars().count() > MAX_TEXT_CHARS {
        return Err(LabError::bad_field(
            field,
            format!("is too long; keep to {MAX_TEXT_CHARS} characters"),
        ));
    }
    if text.contains(char::is_control) {
        return Err(LabError::bad_field(
            field,
            "holds a line break or control character; remove it",
        ));
    }
    Ok(())
}

impl RunOrder {
    pub(super) fn image(&self) -> Result<Option<Image>, LabError> {
        let Some(text) = &self.firmware else {
            return Ok(None);
        };
        match BASE64_STANDARD.decode(text.trim()) {
            Ok(bytes) if (1..=MAX_FIRMWARE_BYTES).contains(&bytes.len()) => Ok(Some(Image(bytes))),
            Ok(bytes) => {
                let (size, limit_mib) = (bytes.len(), MAX_FIRMWARE_BYTES >> 20);
                let problem =
                    format!("has {size} bytes; send an image of 1 byte to {limit_mib} MiB");
                Err(LabError::bad_field("firmware", problem))
            }
            Err(error) => {
                let problem = format!("is not base64 ({error}); encode it on one line");
                Err(LabError::bad_field("firmware", problem))
            }
        }
    }
}
