//! The analysis of a capture file, the same for `rigctl fit` and for an upload.

use motor_analysis::constants::{self, Account, Log};
use motor_analysis::logged::{self, FittedLog, LogError};
use motor_analysis::tuning::{DEFAULT_MAX_INPUT_NOISE, TuningRequest};
use motor_analysis::warning::{Cause, Warning, WarningCode};
use motor_analysis::{Model, OutputKind, Record};
use motor_capture::ParsedCapture;

use super::model::{adopt_fit, recommend_if};
use crate::data::{Analysis, CaptureSetup, ChannelSample, Channels};

/// The delay plus the ramp time of any motor. A wrong unit of time is off by a factor of a thousand.
const PLAUSIBLE_LAG_S: std::ops::Range<f64> = 1e-3..60.0;

/// The samples, and what else must be kept to analyse them again.
pub fn split_capture(capture: ParsedCapture) -> (Record, CaptureSetup, Channels) {
    let ParsedCapture {
        record,
        source,
        warnings,
        winding,
        ..
    } = capture;
    let setup = CaptureSetup {
        source,
        warnings,
        initial_input: record.initial_input,
        step_instant_unknown: record.step_instant_unknown,
        scales: winding.as_ref().map(|it| it.scales),
    };
    let current = winding.map(|it| {
        let samples = (record.time_s.iter().zip(it.current_a))
            .map(|(at_s, amps)| ChannelSample::new(*at_s, amps));
        (CaptureSetup::CURRENT.into(), samples.collect())
    });
    (record, setup, Channels::from_iter(current))
}

pub fn analyse_capture(
    record: &Record,
    setup: &CaptureSetup,
    channels: &Channels,
) -> Result<Analysis, LogError> {
    let found = logged::fit_log(record)?;
    let FittedLog { fit, rows, .. } = &found;
    let mut analysis = Analysis {
        source: Some(setup.source.clone()),
        operating: found.operating.clone(),
        ..Analysis::default()
    };
    let initial_input = record.initial_input.filter(|_| rows.start == 0);
    adopt_fit(&mut analysis, fit, rows.clone(), initial_input);
    analysis.warnings = merged(&setup.warnings, &fit.warnings);
    // A response within one sample shows only that the motor is no slower.
    let lag_s = (fit.model.delay_s.value + fit.model.ramp_time_s.value).max(fit.sample_period_s);
    if !PLAUSIBLE_LAG_S.contains(&lag_s) {
        (analysis.warnings).insert(0, Cause::ImplausibleTimeScale { lag_s }.into());
    }

    // A file does not say what full scale is, so the largest input that was fitted stands in.
    let is_speed = record.output_kind == OutputKind::Speed;
    let request = TuningRequest {
        sample_period_s: Some(fit.sample_period_s),
        output_noise_rms: is_speed.then_some(found.noise_rms),
        max_input_noise_rms: DEFAULT_MAX_INPUT_NOISE * found.largest_input(record),
        plausible: found.plausible.clone(),
        ..TuningRequest::new(fit.model.plant())
    };
    // The fit sees two columns, so it can miss a closed loop that the others give away.
    recommend_if(
        &mut analysis,
        fit.suits_data() && !names_a_loop(&setup.warnings),
        &request,
    );
    let caution = tune_cautiously(&mut analysis, &fit.model, &request);

    // A delay of one sample is fitted a hair under it as often as over.
    let delay_s = fit.model.delay_s;
    if delay_s.high >= fit.sample_period_s && delay_s.value >= 0.9 * fit.sample_period_s {
        (analysis.warnings).retain(|warning| warning.code != WarningCode::DelayFloored);
    }
    let noise = noise_note(&analysis, &request);
    if let Some(source) = &mut analysis.source {
        source.notes.extend(caution.into_iter().chain(noise));
    }
    if let Some((scales, samples)) = setup.scales.zip(channels.get(CaptureSetup::CURRENT)) {
        let current_a = Vec::from_iter(samples.iter().map(|it| it.value));
        let log = Log::new(record, &current_a, scales.input_v, scales.output_rpm);
        add_constants(&mut analysis, constants::of_log(&log, fit.model));
    }
    Ok(analysis)
}

fn add_constants(analysis: &mut Analysis, account: Option<Account>) {
    match (account, &mut analysis.source) {
        (Some(account), _) => {
            (analysis.physics, analysis.model) = (Some(account.physics), Some(account.model));
            analysis.warnings.extend(account.cause.map(Into::into));
        }
        (None, Some(source)) => (source.notes).push(
            "there are no constants: they need twenty rows or more in which the shaft turns and a current flows".into(),
        ),
        (None, None) => {}
    }
}

/// Ripple can hide a short delay in a model that is otherwise sure. Gains for the longest delay are
/// then safe and still of use. Gives the note that says so.
fn tune_cautiously(
    analysis: &mut Analysis,
    model: &Model,
    request: &TuningRequest,
) -> Option<String> {
    let is_refusal = |it: &Warning| matches!(it.cause, Some(Cause::ModelTooUncertain { .. }));
    let delay_s = model.delay_s.high;
    if !analysis.warnings.iter().any(is_refusal) || delay_s > model.ramp_time_s.low {
        return None;
    }
    let (mut request, mut cautious) = (request.clone(), analysis.clone());
    request.plant.delay_s = delay_s;
    (cautious.warnings).retain(|it| !is_refusal(it) && it.code != WarningCode::DelayFloored);
    recommend_if(&mut cautious, true, &request);
    cautious.tuning.as_ref()?;
    *analysis = cautious;
    Some(format!(
        "the gains are cautious: ripple or noise leaves the delay uncertain, so they are for the \
         longest that the fit allows, {:.1} ms; more steps would allow higher ones",
        1e3 * delay_s
    ))
}

fn names_a_loop(warnings: &[Warning]) -> bool {
    (warnings.iter()).any(|warning| warning.code == WarningCode::ResidualStructure)
}

/// A closed loop is one cause, however many signs of it the reader and the fit each see.
fn merged(of_reader: &[Warning], of_fit: &[Warning]) -> Vec<Warning> {
    use WarningCode::{Nonlinearity, PoorFit, ResidualStructure, Saturation};
    let is_misfit =
        |it: &Warning| [Nonlinearity, PoorFit, ResidualStructure, Saturation].contains(&it.code);
    let is_settled = |it: &Warning| it.doubts_the_input_is_a_drive() && names_a_loop(of_fit);
    let read = (of_reader.iter()).filter(|it| !is_settled(it));
    let fitted = (of_fit.iter()).filter(|it| !(is_misfit(it) && names_a_loop(of_reader)));
    read.chain(fitted).cloned().collect()
}

/// Says why, where Kp is lower than the margins would allow.
fn noise_note(analysis: &Analysis, request: &TuningRequest) -> Option<String> {
    let (tuning, noise_rms) = (analysis.tuning.as_ref()?, request.output_noise_rms?);
    ((tuning.kp * noise_rms).abs() > 0.9 * request.max_input_noise_rms).then(|| {
        format!(
            "Kp is limited by noise of {noise_rms:.3} RMS in the output, which may shake the input \
             by {:.0}% of its largest value",
            100.0 * DEFAULT_MAX_INPUT_NOISE
        )
    })
}
