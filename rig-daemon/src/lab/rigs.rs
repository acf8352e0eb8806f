//! Finding, stopping and resetting rigs.

use super::{Lab, LabError, RunOrder};
use crate::rig::{Rig, RigState, RigStatus};

impl Lab {
    pub fn rigs(&self) -> &[Rig] {
        &self.rigs
    }

    pub fn rig(&self, name: &str) -> Result<&Rig, LabError> {
        let names = self.rigs.iter().map(|rig| &rig.settings().name);
        let found = self.rigs.iter().find(|rig| rig.settings().name == name);
        found.ok_or_else(|| LabError::unknown("rig", name, names))
    }

    pub async fn stop(&self, name: &str) -> Result<RigStatus, LabError> {
        let rig = self.rig(name)?;
        let unconfirmed = |why| LabError::StopUnconfirmed {
            rig: name.into(),
            why,
        };
        rig.stop().await.map_err(unconfirmed)?;
        Ok(rig.status())
    }

    pub async fn reset(&self, name: &str) -> Result<RigStatus, LabError> {
        let rig = self.rig(name)?;
        let result = rig.reset().await;
        let (status, is_connected, rig) = (rig.status(), rig.is_connected(), name.into());
        match result {
            Ok(()) => Ok(status),
            // Not by its state, in which a stop hides an outage.
            Err(why) if !is_connected => Err(LabError::RigOffline { rig, why }),
            Err(why) => Err(LabError::RigFaulted { rig, why }),
        }
    }

    /// The named rig, or all with the tag: at least one.
    pub(super) fn requested_rigs(&self, request: &RunOrder) -> Result<Vec<&Rig>, LabError> {
        if let Some(id) = &request.lease {
            return Ok(vec![self.leased_rig(id, request)?]);
        }
        match (&request.rig, &request.rig_tag, self.rigs.as_slice()) {
            (Some(name), None, _) => Ok(vec![self.rig(name)?]),
            (None, None, [only]) => Ok(vec![only]),
            (None, Some(tag), rigs) => {
                let tagged =
                    Vec::from_iter(rigs.iter().filter(|rig| rig.settings().tags.contains(tag)));
                let tags = rigs.iter().flat_map(|rig| &rig.settings().tags);
                match tagged.is_empty() {
                    true => Err(LabError::unknown("rig with tag", tag, tags)),
                    false => Ok(tagged),
                }
            }
            (None, None, rigs) => {
                let names: Vec<&str> = rigs
                    .iter()
                    .map(|rig| rig.settings().name.as_str())
                    .collect();
                Err(LabError::bad_field(
                    "rig",
                    format!("is missing; name one of {}", names.join(", ")),
                ))
            }
            (Some(_), Some(_), _) => Err(LabError::bad_field(
                "rig",
                "and `rig_tag` are both set; keep one",
            )),
        }
    }
}

/// Whether the rig can take this run now.
pub(super) fn admit(rig: &Rig, request: &RunOrder) -> Result<(), LabError> {
    let (config, status) = (rig.settings(), rig.status());
    let brings_firmware = request.firmware.is_some();
    // The runs that wait for a lease to end must not crowd its holder out.
    let limit = config
        .max_queue
        .saturating_mul(if request.lease.is_some() { 2 } else { 1 });
    let rig = status.name;
    match (status.state, status.fault) {
        (RigState::Faulted, Some(why)) => Err(LabError::RigFaulted { rig, why }),
        (RigState::Offline, Some(why)) if !brings_firmware => {
            Err(LabError::RigOffline { rig, why })
        }
        _ if status.queue.len() >= limit => Err(LabError::QueueFull { rig, limit }),
        _ => Ok(()),
    }
}
