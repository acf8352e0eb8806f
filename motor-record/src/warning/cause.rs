//! Every cause of a warning: its code, its fields, and the message that is made from them.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::WarningCode;
use super::phrases::*;

macro_rules! causes {
    ($($code:ident { $($name:ident $({ $($field:ident: $type:ty),* })? => ($($message:tt)*))* })*) => {
        /// Programs match on these names and their fields: add to them, never rename.
        #[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
        #[serde(tag = "cause", rename_all = "snake_case")]
        #[non_exhaustive]
        pub enum Cause {
            $($($name $({ $($field: $type),* })?,)*)*
        }

        impl Cause {
            pub fn code(&self) -> WarningCode {
                match self {
                    $($(Self::$name { .. } => WarningCode::$code,)*)*
                }
            }
        }

        impl fmt::Display for Cause {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                match self {
                    $($(Self::$name $({ $($field),* })? => write!(f, $($message)*),)*)*
                }
            }
        }

        #[cfg(test)]
        const NAMES: &[(&str, &[&str])] = &[$($((stringify!($name), &[$($(stringify!($field)),*)?]),)*)*];
    };
}

causes! {
    RowsSkipped {
        UnreadableRows { skipped: usize, rows: usize, value: String, place: String } => (
            "skipped {skipped} of {rows} rows that lack a readable time, input or output, such as {} \
             at {place}; mend them if they hold data",
            if value.is_empty() { "an empty cell".into() } else { format!("{value:?}") })
        WildTimes { skipped: usize, rows: usize, place: String } => (
            "skipped {skipped} of {rows} rows whose time is far from that of the rows around them, \
             such as {place}; mend them if they hold data")
    }
    UncertainTime {
        SharedTimes { rows: usize, times: usize } => (
            "the {rows} rows have only {times} different times, so rows that share one were spaced \
             evenly, which blurs the delay; if the rate was steady, give --sample-period")
        ConflictingTicks { in_comment: String, in_name: String } => (
            "the time counts ticks of {in_comment}, as a comment in the file says, but its name says \
             {in_name}; settle it with --time-unit")
        TimeWithoutUnit { column: String, step: f64 } => (
            "the time in {column} has no unit and advances by {step} a row; it was read as seconds; \
             if it is in milliseconds, give --time-unit ms")
        ImplausibleTimeScale { lag_s: f64 } => (
            "the output responds in {} s, which is too {} for a motor, so the time is probably in another \
             unit; give the right one with --time-unit, or check --sample-period",
            short(*lag_s, 3), if *lag_s < 1.0 { "quick" } else { "slow" })
        InputLoggedLate { rows: usize } => (
            "the output moves before the input does, so the input is logged late, by {} or more; it \
             was moved that much earlier, which gives the gain and the ramp time but not the delay; \
             log each input in the row in which it is applied",
            if *rows == 1 { "one row".into() } else { format!("{rows} rows") })
    }
    UncertainColumn {
        OutputNamedLikePosition { column: String } => (
            "{column} was fitted as a speed, despite its name; if it is a position, add --position")
        OutputGuessed { column: String } => (
            "{column} was taken as the output because no column is named like a speed; confirm it, or \
             choose another, with --output")
        OutputNotASpeed { column: String } => (
            "{column} is named like a current, a temperature or the like, so the model and any gains are \
             for that quantity and do not suit a speed loop; for those, log the speed")
        UnsignedInput { direction_column: String } => (
            "{direction_column} changes, but the input has no sign, so a reversal spoils the gain; fit \
             one direction with --from and --until, or log a signed input")
        UnsignedOutput { column: String } => (
            "the input reverses, but {column} never goes below zero, as with a one-channel encoder; \
             fit one direction with --from and --until, or log a signed speed")
        InputNamedLikeSetpoint { column: String } => (
            "the input is named like a setpoint: {column}; if a controller was running, the model is \
             of the closed loop and its gains do not suit the motor: log the duty or voltage instead")
    }
    PoorFit {
        NoisyRecord { fit_pct: f64 } => (
            "the fit is only {fit_pct:.0}%: the rest is noise or disturbance, which the intervals \
             allow for; use larger steps or more of them")
        NotFirstOrder { fit_pct: f64 } => (
            "the fit is only {fit_pct:.0}%: a first-order model with a delay does not suit this \
             record; check the choice of columns, and log open-loop steps between two running speeds \
             at a steady load")
        WideIntervals => (
            "the record leaves the gain or the ramp time uncertain by more than a factor of three; use \
             sharp steps, well above the noise, and let them settle")
        UnexplainedMisfit { fit_pct: f64 } => (
            "the model gives only {fit_pct:.0}% of the speed's course, and noise does not explain the \
             rest; hold each input until the motor has settled, which lets the cause be found, and try \
             any gains with care")
        StepMissed { fit_pct: f64, misfit_pct: f64 } => (
            "the fit is {fit_pct:.0}%, and misses a step by {misfit_pct:.0}% beyond the noise, so the \
             gains are cautious: they stand twice the fitted gain. Rely on them once a trial has proved \
             them, and look for backlash, a loose encoder or a load that varies")
        RangInMarginCheck { kp: f64 } => (
            "the motor rang at a Kp of {kp:.3e}, which its model said it would stand, as backlash makes it do. \
             The gains and their gain margin have been lowered to suit, and the other margins are the \
             model's; take up the play to allow higher gains")
        CautiousGains => (
            "the model is poor, so any gains are cautious; see to the other warnings, and rely on the \
             gains only once a trial has proved them")
    }
    ResidualStructure {
        FollowsSetpoint { column: String } => (
            "the output follows {column}, which is named like a setpoint, so this is probably a \
             closed-loop log; if so, log steps of the duty or voltage with the loop off; if not, \
             `rigctl tune` gives gains for this model")
        UnityGain => (
            "the output settles at the input's own value, so this may be a closed-loop log; if so, log \
             the drive's duty or voltage with the speed loop off; if not, `rigctl tune` gives gains for \
             this model")
        ClosedLoopShape { overshoots: bool, step_pct: f64 } => (
            "the response {} {step_pct:.0}% of the step, so this is probably a closed-loop log, which \
             describes the controller and not the motor; log the drive's duty or voltage as the input, \
             with the speed loop off", departs(*overshoots))
        HigherOrderShape { step_pct: f64 } => (
            "the response {} {step_pct:.0}% of the step, as a second lag, a current limit or a closed \
             loop would make it; log a smaller step with the speed loop off, and try any gains with care",
            departs(false))
        Resonance { frequency_hz: f64 } => (
            "the response is not first order: it swings at {frequency_hz:.0} Hz, as a belt or a soft \
             coupling does. The gains and margins allow for that; gains worked out from gain, delay and \
             ramp time alone may ring")
        NoiseLimitsKp { noise_rpm: f64 } => (
            "noise and ripple of {noise_rpm:.1} rpm in the measured speed limit Kp, which the margins \
             would let be higher; centre the encoder's disc, or lengthen `speed_filter_s`")
        FirstOrderModelOnly => (
            "the run has only its gain, ramp time and delay, so these gains keep the board's own filter \
             in the delay and know of no resonance; run `characterize` again")
    }
    Saturation {
        OutputClipped { limit: f64 } => (
            "the output runs into a limit at {limit:.4} and stays there, so the gain and ramp time both \
             read low; use a smaller step or a wider sensor range")
        FlatAtHighInput { inputs: [f64; 2], gain_pct: f64 } => (
            "the output saturates: {}; keep the input short of that range", low_gain(inputs, gain_pct))
        SpeedLevelsOff { duty: f64, gain_rpm: f64, steepest_gain_rpm: f64 } => (
            "beyond a duty of {duty:.2} the speed rises by only {gain_rpm:.0} rpm per unit duty, against \
             {steepest_gain_rpm:.0} lower down; check the supply's current limit, or stay below that duty")
        CurrentLimiting { step: String, duration_ms: u32 } => (
            "the board held the duty back rather than pass the current limit for {duration_ms} ms of step \
             `{step}`, so that step's metrics are not the motor's alone; use smaller steps. {EASED_COLUMN}")
        RegenerationLimiting { step: String, duration_ms: u32, coasted: bool } => (
            "the board {} rather than pump the bus for {duration_ms} ms of step `{step}`, so that step's \
             metrics are not the motor's alone; slow down more gently, or clamp the bus. {EASED_COLUMN}",
            if *coasted { "let the motor coast" } else { "held the duty up" })
        CodeLimitsOutput { limit: f64, output_max: f64, reason: String } => (
            "the output stops at {limit} of {output_max}, since {reason}; ask again for any other supply")
    }
    Nonlinearity {
        StopsAtZero => (
            "the output stops dead at zero, as dry friction makes it, which a linear model cannot \
             follow; step between two running speeds instead")
        FirstStepIgnored => (
            "the output ignores the first step from rest, which is probably a dead band and not the long \
             delay fitted; start above it, or step down again as well")
        SlowRampFromRest => (
            "the input is a slow ramp from rest, on which a dead band passes for delay; the gain holds, \
             but log a sharp step for the delay and the ramp time")
        FlatAtLowInput { inputs: [f64; 2], gain_pct: f64 } => (
            "there is a dead band: {}; step between inputs beyond that range", low_gain(inputs, gain_pct))
        GainVariesWithInput { inputs: [f64; 2], gain_pct: f64 } => (
            "the gain varies: {}; use smaller steps about the speed you will run at", low_gain(inputs, gain_pct))
        UnequalDirections { is_rising_slower: bool, ratio: f64 } => (
            "the response to a {0} input is about {ratio:.1} times as slow as to a {1} one, and the model \
             averages them; fit a {1} step alone and tune on that",
            way(*is_rising_slower), way(!is_rising_slower))
        SwitchedOff { time_s: f64, used_s: Vec<[f64; 2]> } => (
            "the output falls away at {} s although the input stays, as when the motor is switched off, so \
             the segment used is {}; --from and --until choose another", short(*time_s, 6), segments(used_s))
        InputIsCode { input: f64, used_s: Vec<[f64; 2]> } => (
            "the motor stands still at an input of {}, beyond any that it runs at, so that is probably a \
             code, as for braking; the segment used is {}", short(*input, 6), segments(used_s))
        UndrivenAtZero { lag_ratio: f64 } => (
            "the motor {} at zero input, and stops {} as it speeds up, so only the driven segments were \
             fitted; the model does not hold while the drive is at zero",
            if *lag_ratio > 1.0 { "coasts" } else { "is braked" }, pace(*lag_ratio))
        UndrivenWhenSlowing { lag_ratio: f64 } => (
            "the motor follows a falling input {} as a rising one, so only the steps that drive it were \
             fitted; expect a loop to answer a lower setpoint differently", pace(*lag_ratio))
        DeadBandInLog { input: f64, was_held: bool } => (
            "there is a dead band: {}; the gain is that of the running motor, so a loop will hesitate near \
             standstill unless it has feed-forward",
            match was_held {
                true => format!("an input of {} does not move the motor", short(*input, 4)),
                false => format!("the first {} of the input give no speed", short(*input, 3)),
            })
        VariesAcrossLog { gains: Option<[f64; 2]>, ramp_times_s: Option<[f64; 2]> } => (
            "the motor is nonlinear: {} across the operating points, and the model is their average; any \
             gains suit them all, and steps about one speed would allow higher ones",
            ranges([("gain", gains, ""), ("ramp time", ramp_times_s, " s")]))
        GainVariesAcrossSteps { gains_rpm: [f64; 2] } => (
            "the gain runs from {:.0} to {:.0} rpm per unit duty across the operating points; tune for the \
             highest, or characterise only the range you will use", gains_rpm[0], gains_rpm[1])
        UnequalRampTimes { up_s: f64, down_s: f64 } => (
            "the ramp time is {:.0} ms speeding up and {:.0} ms slowing down; tune on the shorter, which \
             limits stability", 1e3 * up_s, 1e3 * down_s)
        DeadBand { duty: f64 } => (
            "the motor has a dead band of {duty:.2} duty, so a loop will hesitate near standstill; add that \
             much feed-forward if it must start or reverse briskly")
        QuadraticDrag { gains_rpm: [f64; 2], speeds_rpm: [f64; 2] } => (
            "the gain goes from {:.0} rpm per unit duty at {:.0} rpm to {:.0} at {:.0} rpm, as a fan's does, \
             and the ramp time with it. The model is for half way between, and the \
             gains suit the whole range", gains_rpm[0], speeds_rpm[0], gains_rpm[1], speeds_rpm[1])
        NoRisingStep => (
            "the run has no rising step between two running speeds, so the model includes segments where \
             the current reverses; dead time, brush drop and a supply that takes no current back may bend \
             it. Add a step up, or run `characterize`")
        FittedFromRest => (
            "the run has no step between two running speeds, so the model includes standstill, where \
             friction lowers the gain and a slow encoder lengthens the delay; run `characterize` for the \
             values that a speed loop sees")
        FastDecay { speeds_rpm: [f64; 2] } => (
            "fast decay makes the motor nonlinear: its gain and ramp time change with speed and load, and it \
             can only coast down. These are for {:.0} to {:.0} rpm with no load, and are not the motor's \
             own; use `decay = \"slow\"` for those", speeds_rpm[0], speeds_rpm[1])
    }
    ShortRecord {
        NeverSettles => (
            "the output keeps moving and shows no sign of settling; if it is a position, such as encoder \
             counts, add --position; otherwise log for much longer")
        EndsUnsettled { ramp_times: f64 } => (
            "the record ends {ramp_times:.1} ramp times into the response, before it has settled, so the \
             gain and ramp time are extrapolated; log for five ramp times or more")
        StepsTooShort { ramp_times: f64 } => (
            "no step is held for more than {ramp_times:.1} ramp times, so the gain is extrapolated; hold \
             each for five")
        RunTooLong { step: String } => (
            "the run is long, so step `{step}` and those after it have their own metrics but add nothing to \
             the model, the operating points, the relay test or the frequency response; to fit them, put \
             them first or in a run of their own")
        NoStart => (
            "the shaft did not start from rest well within the ramp, so there is no starting voltage; \
             begin the ramp at rest and at no duty, and make it higher or slower")
        NoTorque => (
            "there is no torque curve, which needs the current, the volts, and either a torque meter's \
             reading in the last quarter of each point or a Ke from earlier duty steps; lengthen `hold`")
        StillWarming => (
            "the run ended before the winding's final temperature was known; let the motor cool, and \
             allow more `time`, or less `load` if it reached the allowed rise")
        StayedCold => (
            "the winding's resistance showed no heating that could be measured; use a heavier load, and \
             check the current sensor with `self-test`")
    }
    SlowSampling {
        FewReadings { interval_s: f64 } => (
            "the controller's readings are {:.0} ms apart, which is few for this ramp time and makes \
             the gains cautious; have it report more often", 1e3 * interval_s)
        FewSamples { per_ramp_time: f64 } => (
            "the ramp time spans only {per_ramp_time:.1} samples, so it is hard to tell from the delay; \
             sample at least {:.0} times as fast", (5.0 / per_ramp_time).ceil())
        OutputHeld { update_period_s: f64, sample_period_s: f64 } => (
            "the output is held between updates: it changes only every {}, though a row comes every {}. The \
             delay includes the wait, and a ramp time under that period cannot be measured; update the \
             measurement more often", ms(update_period_s), ms(sample_period_s))
        CoarseEncoder { pulse_hz: f64, speed_rpm: f64, min_speed_rpm: f64 } => (
            "the encoder gives only {pulse_hz:.0} pulses a second at {speed_rpm:.0} rpm, so the delay \
             grows as the speed falls. The gains hold down \
             to {min_speed_rpm:.0} rpm and may ring below that; a finer encoder would allow higher ones")
        SetpointTooSlow { step: String, setpoint_rpm: f64, pulse_s: f64, min_speed_rpm: f64 } => (
            "at the {setpoint_rpm} rpm of step `{step}` the encoder gives a pulse only every {:.0} ms, too \
             seldom for these gains, so the loop may hunt; stay above {min_speed_rpm:.0} rpm, lower the \
             gains, or fit a finer encoder", 1e3 * pulse_s)
        SlowLoop { period_s: f64, lag_s: f64, max_period_s: f64 } => (
            "a period of {} is slow for this motor, which responds in {}, so the loop cannot catch a load \
             before the speed has dropped; use a period of {} or less", ms(period_s), ms(lag_s), ms(max_period_s))
        CoarseCounts { count_rpm: f64, kp_pct: f64, min_edges_per_rev: f64 } => (
            "the encoder is coarse for this period: one count is {count_rpm:.0} rpm, and that noise holds Kp \
             to {kp_pct:.0}% of what the margins allow; count {min_edges_per_rev} edges a turn or more, \
             filter the speed, or time the edges instead")
        SparseEdges { speed_rpm: f64, pulse_s: f64, lag_s: f64, min_edges_per_rev: f64 } => (
            "at {speed_rpm:.0} rpm an edge comes only every {}, and the motor responds in {}; time \
             {min_edges_per_rev} edges a turn or more", ms(pulse_s), ms(lag_s))
    }
    UnknownStepInstant {
        LinkInDelay { link_s: f64, has_echo: bool } => (
            "up to {:.1} ms of the delay may be the link, so its interval reaches that much lower \
             and the gains are for the longest; {}", 1e3 * link_s,
            if *has_echo { "more frequent readings would narrow it" }
            else { "have the device report its `duty` to narrow it" })
        StepNotLogged => (
            "the record does not show when the step was applied, so the delay means nothing; log the input \
             too, or give the instant with --step-at")
        StepPutBeforeLog { output: f64, lead_s: f64 } => (
            "the output is already at {} and rising in the first row, so a step from rest was put {} before \
             it. The gain holds if the output reads 0 at rest, but the delay may be longer than it seems; \
             log from before the step, or give --initial-input if the motor was running",
            short(*output, 4), ms(lead_s))
        StepBeforeLog { output: f64, gain_error_pct: f64 } => (
            "the output is already at {output:.4} when the record begins; if it reads 0 at rest, the step \
             came earlier, the gain is {gain_error_pct:.0}% too low and the delay means nothing; log from \
             before the step, or give --initial-input if the motor was running")
    }
    NoModel {
        NoDutyStep => ("no model could be fitted: the duty never steps while the motor runs; add such a step")
        NoResponse => (
            "no model could be fitted: the speed does not follow the duty by more than its noise; run \
             `self-test`, or use a larger step")
        FitFailed { reason: String } => ("no model could be fitted: {reason}")
    }
    NoRecommendation {
        ModelNotTrusted => ("the model cannot be trusted to tune on; see to the other warnings, then measure again")
        GainSignUnknown => ("No gains are recommended: the gain could be zero or of the opposite sign. {MEASURE_AGAIN}")
        UnboundedInterval => ("No gains are recommended: an interval of the model has no bound. {MEASURE_AGAIN}")
        ModelTooUncertain { ultimate_gain_ratio: f64 } => (
            "No gains are recommended: the model is too uncertain, as a plausible plant oscillates at \
             {ultimate_gain_ratio:.1} times less gain than the best estimate. {MEASURE_AGAIN}")
        NoGainsWithinMs { max_sensitivity: f64 } => (
            "No gains are recommended: none keep Ms within {max_sensitivity} on every plausible plant. {MEASURE_AGAIN}")
        TuningRefused { reason: String } => ("{reason}")
    }
    NoTiWindow {
        NoTiWindow { ramp_time_s: f64, delay_s: f64 } => (
            "The ramp time, {:.3} ms, is under twice the delay, {:.3} ms, so half-limit has no Ti window. Use \
             the robust rule, or shorten the delay with a finer encoder or less filtering.",
            1e3 * ramp_time_s, 1e3 * delay_s)
    }
    DelayFloored {
        DelayFloored { delay_s: f64 } => (
            "The delay is shorter than the sampling can resolve, so the gains assume one sample period, {:.3} \
             ms. Sample faster to justify higher gains.", 1e3 * delay_s)
    }
    PredictionMismatch {
        SpeedMisreported { step: String, reported_rpm: f64, shaft_rpm: f64 } => (
            "in step `{step}` the controller reports {reported_rpm:.0} rpm while the board's encoder \
             counts {shaft_rpm:.0}; check the pulses per turn and the timing in its firmware, and \
             `pulses_per_rev` in the profile")
        OvershootDiffers { measured_pct: f64, predicted_pct: f64 } => (
            "the motor overshot by {measured_pct:.0}% where the model predicts {predicted_pct:.0}%; look for \
             backlash or a resonance, and lower `max_sensitivity` before relying on these gains")
        DipDiffers { measured_rpm: f64, predicted_rpm: f64 } => (
            "the speed dipped by {measured_rpm:.1} rpm under load where the model predicts {predicted_rpm:.1}; \
             look for backlash, a soft coupling or a brake that grabs, and go by the measured dip")
        StillRings { kp: f64 } => (
            "the loop rang at every Kp that its margin was checked with, down to {kp:.3e}, as one does that \
             hunts through backlash, so it has no gain margin; take up the play, or keep a load on the shaft")
        TrialSaturated => (
            "the duty or the current reached its limit in the trial's step, where the prediction no longer \
             holds; use a smaller step, or a lower speed")
        TrialTooNoisy => (
            "noise hides the trial's response, so the gains are not proven; repeat its step more often, allow \
             more current for a larger one, or fit a finer encoder")
        TrialLacksSteps => (
            "the trial has no step that could be set beside a prediction; it needs a stable loop, a shaft \
             that keeps turning, and a step of the setpoint that is held beyond its peak")
        SpeedContradictsPulses { measured_rpm: f64, stated_rpm: f64, pulses_per_rev: u32 } => (
            "the no-load speed measures {measured_rpm:.0} rpm where the type states {stated_rpm}, which would \
             agree with about {:.0} pulses a turn, but `pulses_per_rev` is {pulses_per_rev}; unless a load or \
             a fault explains it, {CORRECT_PULSES}", f64::from(*pulses_per_rev) * measured_rpm / stated_rpm)
        RippleContradictsPulses { period_pulses: f64, pulses_per_rev: u32 } => (
            "ripple that is locked to the shaft repeats about every {period_pulses:.0} pulses, but \
             `pulses_per_rev` is {pulses_per_rev}; unless a gear or a belt explains it, {CORRECT_PULSES}")
        SpeedOutOfTolerance { measured_rpm: f64, stated_rpm: f64 } => (
            "the no-load speed measures {measured_rpm:.0} rpm, {:.0}% {} the {stated_rpm} that the type states, \
             which is more than makers allow; unless a load explains it, characterize the type and set its \
             baseline on another unit",
            100.0 * (measured_rpm / stated_rpm - 1.0).abs(), if measured_rpm < stated_rpm { "under" } else { "over" })
        UnlikeItsType { motor: String, run: i64, ratios: Vec<(String, f64)> } => (
            "this unit has {} that run {run} found for type `{motor}`, so the type keeps the more cautious \
             values of the two. If this is the right motor, run `rigctl motor confirm {motor}`; if not, run \
             `characterize` on the right one",
            Vec::from_iter(ratios.iter().map(|(what, it)| format!("{it:.2} times the {what}"))).join(" and "))
        RampTimeFromConstants { speed_fit_s: f64, constants_s: f64 } => (
            "the speed alone suggests a ramp time of {}, but speed and current together show the motor's own \
             to be {}, and that is the one given. At a low current the bridge's dead time and the brushes act \
             as a resistance, and a coarse encoder blurs a step; a load or a finer encoder brings the two \
             together", ms(speed_fit_s), ms(constants_s))
        FitsDisagree { speed_fit_s: f64, constants_s: f64 } => (
            "the speed alone gives a ramp time of {} and the constants one of {}, so one fit lacks something or \
             has ended in a false minimum. The ramp time's interval covers both; look for backlash, a soft \
             coupling, a current limit or a slow sensor", ms(speed_fit_s), ms(constants_s))
        VoltsAtZeroDuty { has_turned: bool } => (
            "zero duty is not zero volts: {}; make `bridge.drive` in the profile match the driver and its \
             mode pin, and check the wires from D7 and D8", if *has_turned { "the shaft turned" } else { "current flowed" })
    }
    NoRelayResult {
        NoRelayCycle { reason: String } => ("{reason}")
    }
    CapacitorRipple {
        CapacitorRipple { step: String, ripple_a: f64, rating_a: f64 } => (
            "the computed capacitor ripple in step `{step}` is {ripple_a:.2} A RMS, over its rating of \
             {rating_a} A; fit a larger capacitor, or lower the load")
    }
    SamplesLost {
        SamplesLost { lost: u32 } => (
            "{lost} samples were lost on the line, and the results use the rest; check the cable and its shielding")
    }
    SupplyMissing {
        SupplyMissing { bus_v: f64 } => (
            "the supply is missing: the bus reads {bus_v:.1} V; switch it on, and check its fuse and the voltage divider")
        SupplyKeptRunFromStarting { reason: String } => ("{reason}")
    }
    MotorUnconnected {
        MotorUnconnected => (
            "the motor is not connected: no current flows and nothing turns; check its leads and the \
             driver's enable pin")
    }
    EncoderDead {
        EncoderDead => (
            "the encoder is dead: the current falls as a turning motor's does, but no pulses arrive; check \
             its supply and wires")
        NoPulses => (
            "no pulses arrive, and the current does not show why; if the shaft turned, check the encoder's \
             supply and wires, and if not, free it or raise the duty")
        NoPulsesOrCurrentSensor => (
            "no pulses arrive, and without a current sensor the rig cannot tell why; if the shaft turned, \
             check the encoder's supply and wires, and if not, the supply, the motor's leads and the \
             driver's enable pin")
    }
    EncoderReversed {
        EncoderReversed => (
            "the encoder is reversed: it counts against the drive; change `encoder.inverted` in the profile, \
             or swap the motor's leads")
        NegativeGain => (
            "The gain is negative, so Kp and Ki are too: more input gives less output. If the sensor merely \
             counts backwards, reverse it and use the same gains without the sign.")
    }
    CurrentReversed {
        CurrentReversed => (
            "the current sensor is reversed: it reads against the drive; change the sign of \
             `sense.current_a_per_v` in the profile")
    }
    SetpointUnreachable {
        SetpointUnreachable { full_duty_rpm: f64, max_rpm: f64 } => (
            "Full duty gives about {full_duty_rpm:.0} rpm, so the highest setpoint codes, up to {max_rpm} rpm, \
             cannot be reached. Lower max_rpm or raise the supply.")
    }
    TachometerLag {
        TachometerLag { lag_s: f64, delay_s: f64 } => (
            "Cf makes the tachometer lag by {:.1} ms, beside a delay of {:.1} ms. Unless the model was measured \
             through this tachometer the margins are too hopeful: ask for the lag to be added (--add-tach-lag).",
            1e3 * lag_s, 1e3 * delay_s)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_has_every_cause_with_its_fields() {
        let manual = include_str!("../../../docs/codes.md");
        for (name, fields) in super::NAMES {
            let is_its_row = |row: &&str| {
                let cause = row.split(" | ").nth(1).unwrap_or_default();
                cause.replace(['`', '_'], "").eq_ignore_ascii_case(name)
            };
            let row = manual.lines().find(is_its_row).expect(name);
            for field in *fields {
                assert!(row.contains(&format!("`{field}`")), "{name}: {field}");
            }
        }
    }
}
