//! Going on with an endurance run that something other than the motor ended.

use rig_core::data::{Endurance, RigSetup, RunId, word};

use super::{Lab, LabError, RunOrder};

impl Lab {
    /// Fills `order` in from run `id`, and returns the cycles that it starts with.
    pub(super) async fn resuming(
        &self,
        id: RunId,
        order: &mut RunOrder,
    ) -> Result<Endurance, LabError> {
        let refuse = |problem: String| Err(LabError::bad_field("resume", problem));
        let has_script = order.script.is_some() || order.script_toml.is_some();
        if has_script || order.motor.is_some() || !order.params.is_empty() {
            return refuse("brings its own script, parameters and motor; leave them out".into());
        }
        let (run, setup) = (self.get_run(id).await?, self.store().get_setup(id).await?);
        let can_resume = run.can_resume();
        let Some((mut so_far, setup)) = run.endurance.zip(setup.of_rig()) else {
            return refuse(format!(
                "names run {id}, which has no cycles; name an endurance run"
            ));
        };
        if let Some(later) = so_far.resumed_by {
            return refuse(format!(
                "names run {id}, which run {later} has resumed; name that one"
            ));
        }
        if !can_resume {
            return refuse(format!(
                "names run {id}, whose state is `{}`; only one that was interrupted, cancelled or \
                 ended by an error has cycles left, so start a new run",
                word(run.state)
            ));
        }
        if order.rig_tag.is_none() && order.lease.is_none() {
            order.rig = order.rig.take().or(run.rig);
        }
        order.script_toml = Some(setup.script.text.clone());
        (order.params, order.motor) = (run.params, run.motor);
        order.dut = order.dut.take().or(run.dut);
        order.labels = run.labels.into_iter().chain(order.labels.clone()).collect();
        so_far.resumes = Some(id);
        Ok(so_far)
    }
}

pub(super) fn check_resumable(
    so_far: Option<&Endurance>,
    setup: &RigSetup,
) -> Result<(), LabError> {
    match so_far.zip(Endurance::of(&setup.plan)) {
        Some((so_far, fresh)) if !so_far.is_like(&fresh) => Err(LabError::bad_field(
            "resume",
            "names a run that followed other metrics than this rig measures; use a rig like its own",
        )),
        _ => Ok(()),
    }
}
