//! A run as one rig would perform it. Whatever can be found wrong before the motor moves is found here.

use super::{BaselineRun, PlanError};
use crate::data::{ParamValues, PointOf, RigSetup, Role};
use crate::device::channel;
use crate::profile::{MotorType, ProfileFile, Wiring};
use crate::script::Script;

/// `bench` is a rig's name, its profile, and what its bus reads, if that has any volts.
pub fn plan(
    script: &Script,
    params: &ParamValues,
    bench: (&str, ProfileFile, Option<f64>),
    motor: Option<&MotorType>,
    baseline: Option<&BaselineRun>,
) -> Result<RigSetup, PlanError> {
    let mut setup = set_up(script, bench, motor, baseline.map(|it| &it.setup));
    if motor.is_some() && setup.supply_v == Wiring::UNKNOWN_V {
        let message = "a motor type is held to its rated volts, but this rig's supply is not known; \
                       give the rig its `supply_v`, or have a device report `bus_v`";
        return Err(script.source().error(message).into());
    }
    match baseline {
        Some(_) if script.repeats() => {
            let message = "an endurance run is held to its own first cycles by `[[compare]]`; leave out the baseline";
            return Err(script.source().error(message).into());
        }
        None => setup.plan = script.resolve_for(&setup, params)?,
        Some(baseline) => {
            setup.plan = script.for_baseline(&setup).resolve_for(&setup, params)?;
            if (setup.plan.steps.iter()).any(|it| it.role == Role::Point(PointOf::Heat)) {
                let message = "a baseline's steps would be replayed however hot the winding got; leave out the \
                               baseline, and check the `thermal` metrics in the script";
                return Err(script.source().error(message).into());
            }
            baseline.impose(script, &mut setup)?;
        }
    }
    let sets_supply = setup.devices.setter_of(channel::SUPPLY_V).is_some();
    if sets_supply
        && setup.supply_v == 0.0
        && !setup.plan.steps[0].set.contains_key(channel::SUPPLY_V)
    {
        let message = "nothing says what to set this rig's supply to; give the rig its `supply_v`, name a \
                       motor type, or add `set = { supply_v = 12 }` to the first step";
        return Err(script.source().error(message).into());
    }
    Ok(setup)
}

/// All but the plan: the profile that a rig runs `script` by, and what is known of the motor there.
pub fn set_up(
    script: &Script,
    (rig, file, supply_v): (&str, ProfileFile, Option<f64>),
    motor: Option<&MotorType>,
    baseline: Option<&RigSetup>,
) -> RigSetup {
    let mut setup = RigSetup::new(script.source().clone(), file.clone());
    setup.supply_v = file.supply_v.unwrap_or(0.0);
    let Some(mut motor) = motor.map(MotorType::cautious) else {
        return setup;
    };
    let is_inverted = motor.is_inverted_on(rig);
    // Without a supply the run cannot start, and that is what it should end on.
    let unpowered_v = baseline.map(|it| it.supply_v).filter(|volts| *volts > 0.0);
    // A supply that the rig sets is off until the run begins.
    let to_be_set_v = (file.devices.setter_of(channel::SUPPLY_V)).map(|it| {
        let highest_v = it.range()[1].min(file.profile.bench().max_bus_v);
        file.supply_v.unwrap_or(motor.facts.rated_v.min(highest_v))
    });
    let supply_v = (to_be_set_v.or(file.wiring.stated_supply_v))
        .or(supply_v)
        .or(unpowered_v);
    setup.supply_v = supply_v.unwrap_or(motor.facts.rated_v);
    setup.planned_v = setup.supply_v;
    match baseline.and_then(|it| Some((it.motor.as_ref()?, it.planned_v))) {
        // The same gains and lead-ins as the baseline had, whatever has been found since.
        Some((as_it_was, planned_v)) if as_it_was.name == motor.name => {
            (motor.found, setup.planned_v) = (as_it_was.found.clone(), planned_v);
        }
        _ if script.calibrates() => motor.found = None,
        _ => {}
    }
    // A rig that can keep to the type's current must not go by a guess at it.
    let has_sensor = file.wiring.has_current_sensor && !setup.has_controller();
    (motor.found).take_if(|found| has_sensor && found.inrush_a_per_v.is_none());
    let mut profile = motor.on(&file.profile, setup.planned_v, is_inverted);
    profile.limits = motor.on(&file.profile, setup.supply_v, is_inverted).limits;
    let limits = &mut profile.limits;
    if !has_sensor {
        // Nothing else keeps a jam from overloading the driver.
        limits.stall_duty = limits.stall_duty.min(file.profile.limits.stall_duty);
    }
    if !file.wiring.can_brake() {
        // In fast decay, the first half of the duty's range may give the motor nothing.
        limits.stall_duty = limits.stall_duty.midpoint(limits.max_duty);
    }
    (setup.profile, setup.motor) = (profile, Some(motor));
    setup
}

/// On the reference rig, with no motor type.
#[cfg(test)]
pub fn planned(script: &Script) -> RigSetup {
    let file = ProfileFile::load("reference", "".as_ref()).unwrap();
    plan(script, &ParamValues::new(), ("sim", file, None), None, None).unwrap()
}
