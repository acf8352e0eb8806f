//! The checks of a first power-up that only read the board's inputs.

use rig_core::power_up::{self, Check, Finding, Subject};
use rig_core::profile::ProfileFile;

use super::{Lab, LabError};
use crate::link::Fault;

impl Lab {
    pub(crate) async fn check_power_up(
        &self,
        (name, check): (&str, Check),
        motor: Option<&str>,
        from_count: i32,
    ) -> Result<Finding, LabError> {
        let rig = self.rig(name)?;
        if let Some(driver) = rig.settings().profile.devices.driver() {
            let problem = format!(
                "is driven by device `{}`, and these checks are of our own board; use `rigctl device try` and `rigctl conform --device`",
                driver.name
            );
            return Err(LabError::bad_field("rig", problem));
        }
        if let Some(run) = rig.status().active_run {
            return Err(LabError::RunIsOpen(run));
        }
        let motor = match motor {
            Some(name) => Some(self.motor(name).await?),
            None => None,
        };
        let ProfileFile {
            mut profile,
            wiring,
            ..
        } = self.current_profile(rig)?;
        if let Some(motor) = &motor {
            // Not for the supply as it reads: that changes, and new settings restart the count.
            profile = motor.on(&profile, motor.facts.rated_v, motor.is_inverted_on(name));
        }
        let inputs = rig.read_inputs((profile.clone(), wiring)).await;
        let inputs = inputs.map_err(|why| LabError::RigOffline {
            rig: name.into(),
            why,
        })?;
        let subject = Subject::new(&profile, wiring, motor.is_some())
            .with_rated_v(motor.map(|it| it.facts.rated_v));
        let finding = power_up::judge(check, subject, inputs, from_count);

        // Only what the check before this one latched, and never a stop that someone asked for.
        let fault = rig.status().fault;
        if check == Check::StopReleased
            && finding.passed
            && fault.is_some_and(|it| it.code == Fault::EmergencyStop.code())
        {
            self.reset(name).await?;
        }
        Ok(finding)
    }
}
