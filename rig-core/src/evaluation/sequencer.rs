//! Which stage comes next: the run so far goes in, and what the board is to do comes out.

use super::trial::adopt_recommendation_from;
use super::{counts_backwards, measure_motor};
use crate::data::{Analysis, ParamValues, RigSetup};
use crate::script::stages::Stages;
use crate::script::{Script, Stage, StageError};

#[derive(Debug)]
pub struct Sequencer {
    stages: Stages,
    seeks_direction: bool,
}

#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct NextStage {
    pub stage: Stage,
    /// The encoder counts against the drive, so the motor must stop and the board be told first.
    pub reverses_encoder: bool,
}

impl Sequencer {
    /// `script` is the one that `setup` was planned from.
    pub fn new(script: &Script, setup: &RigSetup) -> Self {
        let mut stages = Stages::new(script, setup);
        let found = setup.motor.as_ref().map(|it| it.found.as_ref());
        if let Some(Some(found)) = found {
            stages.guard(found, setup.supply_v, &setup.profile);
        }
        Self {
            stages,
            // A controller's own firmware decides which way it counts.
            seeks_direction: found == Some(None) && !setup.has_controller(),
        }
    }

    /// The run's parameters, with what has been measured filled in.
    pub fn params(&self) -> &ParamValues {
        self.stages.params()
    }

    /// Puts the next stage in the plan. Before the first nothing is known `so_far`.
    pub fn next(
        &mut self,
        setup: &mut RigSetup,
        so_far: Option<&Analysis>,
    ) -> Result<Option<NextStage>, StageError> {
        let pulses_per_rev = setup.profile.encoder.pulses_per_rev;
        let reverses_encoder = self.seeks_direction
            && self.stages.is_probing(&setup.plan)
            && so_far.is_some_and(|it| counts_backwards(it, pulses_per_rev));
        let stage = match so_far {
            _ if reverses_encoder => {
                self.seeks_direction = false;
                Some(self.stages.resume(&mut setup.plan))
            }
            Some(so_far) => self.size(setup, so_far)?,
            None => self.stages.next(setup, None)?,
        };
        Ok(stage.map(|stage| NextStage {
            stage,
            reverses_encoder,
        }))
    }

    fn size(
        &mut self,
        setup: &mut RigSetup,
        so_far: &Analysis,
    ) -> Result<Option<Stage>, StageError> {
        self.update_guard(setup, so_far);
        let stage = self.stages.next(setup, Some(so_far))?;
        if let Some(Stage { steps, .. }) = &stage
            && (setup.plan.tune_after).is_some_and(|count| count <= steps.start)
        {
            adopt_recommendation_from(steps.start, setup, so_far)
                .map_err(StageError::NoRecommendation)?;
        }
        Ok(stage)
    }

    fn update_guard(&mut self, setup: &mut RigSetup, so_far: &Analysis) {
        let supply_v = setup.supply_v;
        if let Some(motor) = &setup.motor
            && let Some(mut found) = measure_motor(so_far, Some(motor.facts.rated_v))
        {
            if found.full_load_v == 0.0 {
                found.full_load_v = motor.found.as_ref().map_or(0.0, |it| it.full_load_v);
            }
            found.describe(&mut setup.profile.motor, &motor.facts, supply_v);
            self.stages.guard(&found, supply_v, &setup.profile);
        } else if !setup.wiring.can_coast
            && let Some(fitted) = so_far.sizes.and_then(|it| it.fitted)
            && let Some(found) = measure_motor(so_far, None)
        {
            // With or without a type, the motor must be slowed before such a bridge goes off.
            self.stages.guard(&found, fitted.supply_v, &setup.profile);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::{Drive, Reading, Sample};
    use crate::evaluation::{Series, analyse_so_far, planning::planned};
    use crate::input::Source;
    use crate::script::StageEnd;

    /// The duty of the second stage, once the first has run at `speed_rpm`.
    fn second_duty(speed_rpm: i32) -> Result<f64, StageError> {
        let text = "name = 'two'
            [[stage]]
            step = [{ name = 'first', duty = 0.3, hold = '1s' }]
            [[stage]]
            step = [{ name = 'second', duty = '${first.mean_speed_rpm} / 2000', hold = '1s' }]";
        let script = Script::parse(Source::new("two.toml", text)).unwrap();
        let mut setup = planned(&script);
        let mut sequencer = Sequencer::new(&script, &setup);
        let first = sequencer.next(&mut setup, None)?.unwrap().stage;
        assert_eq!((first.steps, first.end), (0..1, StageEnd::Hold));

        let mut series = Series::default();
        for tick in 0..1000 {
            let pulses = tick * speed_rpm * 32 / 60_000;
            let reading = Reading::new([pulses, 1000 * speed_rpm, 3000, 0, 0, 100, 24_000], None);
            series.push(&Sample::new(tick as u32, 0, tick as u32, reading));
        }
        let so_far = analyse_so_far(&series, &setup);
        let second = sequencer.next(&mut setup, Some(&so_far))?.unwrap().stage;
        assert_eq!((second.steps, second.end), (1..2, StageEnd::Finish));
        let Drive::Duty { duty } = setup.plan.steps[1].drive else {
            panic!("the step sets a duty")
        };
        Ok(duty.to)
    }

    #[test]
    fn the_run_so_far_decides_the_next_stage() {
        assert!((second_duty(800).unwrap() - 0.4).abs() < 1e-6);
        assert!(matches!(second_duty(2400), Err(StageError::Unfit(_))));
    }
}
