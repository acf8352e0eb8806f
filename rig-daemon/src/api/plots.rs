//! Figures of runs, and the charts of their history.

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use rig_core::data::RunId;
use rig_report::Subject;
use rig_report::figures::{
    FigureError, FigureKind, SpreadFigure, View, render_channel, render_curve, trend_figure,
};
use rig_report::html::REPORT_POLICY;
use rig_report::plot::{Figure, spectrum_figure};
use serde::Deserialize;
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::extract::{Pairs, Path};
use super::filter::{Filter, Window};
use super::history::{Metric, find_trend};
use super::runs::RunPath;
use super::statistics::{Question, find_population};
use super::{LabState, Problem, Routes};
use crate::lab::{Lab, Samples};

const DEFAULT_WIDTH_PX: u32 = 960;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(plot_run))
        .routes(routes!(plot_frequency_response))
        .routes(routes!(plot_curve))
        .routes(routes!(plot_trend))
        .routes(routes!(plot_statistics))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Choice {
    /// By default `fit` where there is one in the window, else `samples`.
    #[param(inline)]
    figure: Option<FigureKind>,
    /// The start of the time window, in seconds on the figure's own axis.
    from: Option<f64>,
    /// Its end.
    to: Option<f64>,
    /// Another run to draw over this one.
    #[param(value_type = Option<i64>)]
    overlay: Option<RunId>,
    /// Instead of a `figure`: this named channel alone.
    channel: Option<String>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Frame {
    /// In pixels; by default 960.
    #[param(minimum = 320, maximum = 4000)]
    width: Option<u32>,
    /// `false` leaves the title out.
    title: Option<bool>,
}

/// For refusing the keys that are left.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Nothing {}

impl Frame {
    fn take(query: &mut Pairs) -> Result<View, Problem> {
        let Self { width, title } = query.split_off(&["width", "title"]).parse()?;
        match width.unwrap_or(DEFAULT_WIDTH_PX) {
            width_px @ 320..=4000 => Ok(View {
                from_s: None,
                to_s: None,
                width_px,
                titled: title.unwrap_or(true),
            }),
            other => Err(Problem::bad_request(format!(
                "`width` is {other}; it must be from 320 to 4000"
            ))),
        }
    }
}

/// Draw a run, or as much of it as there is so far.
///
/// `samples` is the whole run, `fit` the data against the model, `speed_duty` the settled speeds,
/// `bode` the recommended loop, and `step` and `load` its responses, measured and predicted.
/// However many samples share a pixel, the highest and the lowest are drawn.
#[utoipa::path(
    get, path = "/api/v1/runs/{id}/plot.svg", tag = "reports", params(RunPath, Choice, Frame),
    responses((status = OK, body = String, content_type = "image/svg+xml"))
)]
async fn plot_run(
    State(lab): LabState,
    Path(RunPath { id }): Path<RunPath>,
    mut query: Pairs,
) -> Result<Response, Problem> {
    let mut view = Frame::take(&mut query)?;
    let choice: Choice = query.parse()?;
    (view.from_s, view.to_s) = (choice.from, choice.to);
    let mut runs = vec![lab.get_run(id).await?];
    if let Some(other) = choice.overlay {
        runs.push(lab.get_run(other).await?);
    }
    if let Some(name) = &choice.channel {
        if choice.figure.is_some() {
            return Err(Problem::invalid("give `figure` or `channel`, not both"));
        }
        for run in &runs {
            lab.channel(run.id, name).await?;
        }
    }
    let samples = match choice.figure {
        Some(FigureKind::SpeedDuty) => Samples::Unneeded,
        _ => Samples::Needed,
    };
    let draw = move |subjects: &[Subject]| {
        let kind = choice
            .figure
            .unwrap_or_else(|| FigureKind::most_telling(subjects, view));
        let of_channel = choice
            .channel
            .and_then(|name| render_channel(&name, subjects, view));
        of_channel.unwrap_or_else(|| kind.render(subjects, view))
    };
    match lab.render(runs, samples, draw).await? {
        Ok(svg) => Ok(picture(svg)),
        Err(error @ FigureError::NoData { run, .. }) => {
            if choice.figure.is_none_or(FigureKind::has_time_axis) {
                lab.store().require_samples(run).await?;
            }
            Err(nothing_to_plot(error))
        }
        Err(error) => Err(Problem::invalid(error)),
    }
}

/// Draw a run's voltage sweep, torque curve or heating, or the drift of its cycles so far.
#[utoipa::path(
    get, path = "/api/v1/runs/{id}/curve.svg", tag = "reports", params(RunPath, Frame),
    responses((status = OK, body = String, content_type = "image/svg+xml"))
)]
async fn plot_curve(
    State(lab): LabState,
    Path(RunPath { id }): Path<RunPath>,
    mut query: Pairs,
) -> Result<Response, Problem> {
    let view = Frame::take(&mut query)?;
    query.parse::<Nothing>()?;
    let svg = render_curve(&lab.get_run(id).await?, view);
    svg.map(picture).ok_or_else(|| {
        nothing_to_plot(format!(
            "run {id} has no curve; run `voltage-sweep`, `torque-curve`, `heat-run` or `endurance`"
        ))
    })
}

/// Draw a run's measured frequency response, with its coherence, beside the model's.
#[utoipa::path(
    get, path = "/api/v1/runs/{id}/frequency-response.svg", tag = "reports", params(RunPath),
    responses((status = OK, body = String, content_type = "image/svg+xml"))
)]
async fn plot_frequency_response(
    State(lab): LabState,
    Path(RunPath { id }): Path<RunPath>,
) -> Result<Response, Problem> {
    let run = lab.get_run(id).await?;
    let response = run
        .analysis
        .and_then(|it| it.frequency_response)
        .ok_or_else(|| {
            nothing_to_plot(format!(
                "run {id} measured no frequency response; run `frequency-response`"
            ))
        })?;
    let figure = spectrum_figure(&response).title(format!("Frequency response: run {id}"));
    Ok(picture(figure.to_svg()))
}

/// Draw one metric over the newest matching runs.
#[utoipa::path(
    get, path = "/api/v1/trends/plot.svg", tag = "reports", params(Metric, Filter, Window, Frame),
    responses((status = OK, body = String, content_type = "image/svg+xml"))
)]
async fn plot_trend(State(lab): LabState, mut query: Pairs) -> Result<Response, Problem> {
    let view = Frame::take(&mut query)?;
    let trend = find_trend(&lab, query).await?;
    draw_history(&lab, view, move || trend_figure(&trend)).await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct SpreadChoice {
    /// By default `histogram`.
    #[param(inline)]
    figure: Option<SpreadFigure>,
}

/// Draw how one metric spreads over the matching runs.
///
/// `histogram` has the limits, `control` is a control chart of the newest 1000 runs, and `groups`
/// sets the 12 largest groups side by side.
#[utoipa::path(
    get, path = "/api/v1/stats/plot.svg", tag = "reports", params(SpreadChoice, Question, Filter, Frame),
    responses((status = OK, body = String, content_type = "image/svg+xml"))
)]
async fn plot_statistics(State(lab): LabState, mut query: Pairs) -> Result<Response, Problem> {
    let view = Frame::take(&mut query)?;
    let SpreadChoice { figure } = query.split_off(&["figure"]).parse()?;
    let (population, limits) = find_population(&lab, query).await?;
    draw_history(&lab, view, move || {
        figure.unwrap_or_default().draw(&population, limits)
    })
    .await
}

async fn draw_history(
    lab: &Lab,
    view: View,
    figure: impl FnOnce() -> Option<Figure<'static>> + Send + 'static,
) -> Result<Response, Problem> {
    let draw = move |_: &[Subject]| match figure()?.width(view.width_px) {
        figure if view.titled => Some(figure.to_svg()),
        figure => Some(figure.title("").to_svg()),
    };
    let svg = lab.render(Vec::new(), Samples::Unneeded, draw).await?;
    svg.map(picture).ok_or_else(|| {
        nothing_to_plot("no matching run has this metric; widen the filters, or choose another")
    })
}

fn nothing_to_plot(detail: impl std::fmt::Display) -> Problem {
    Problem::new(StatusCode::CONFLICT, "nothing_to_plot", detail)
}

fn picture(svg: String) -> Response {
    let headers = [
        (header::CONTENT_TYPE, "image/svg+xml"),
        (header::CONTENT_SECURITY_POLICY, REPORT_POLICY),
    ];
    (headers, svg).into_response()
}
