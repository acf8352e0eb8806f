//! Starting, reading and cancelling a run.

use std::num::NonZeroUsize;
use std::time::Duration;

use axum::Extension;
use axum::body::Body;
use axum::extract::State;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use rig_core::data::{Revision, Run, RunId, Setup};
use rig_core::input::duration;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::access::Identity;
use super::extract::{Json, Path, Query};
use super::motors::{MotorFields, OfMotor};
use super::{Answer, LabState, Problem, Routes};
use crate::download::cycles_csv;
use crate::download::samples_csv::{self, Selection};
use crate::lab::{Caller, MAX_FIRMWARE_BYTES, RunOrder};

/// Room for the largest firmware image in base64, and a script.
const MAX_REQUEST_BYTES: usize = MAX_FIRMWARE_BYTES / 2 * 3;
const LONGEST_WAIT: Duration = Duration::from_secs(3600);
pub const CSV: &str = "text/csv; charset=utf-8";

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(start_run))
        .routes(routes!(get_run))
        .routes(routes!(cancel_run))
        .routes(routes!(get_samples))
        .routes(routes!(get_cycles))
        .routes(routes!(get_setup))
        .routes(routes!(list_analyses, reanalyse_run))
}

/// The `{id}` of a route.
#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
pub struct RunPath {
    #[param(value_type = i64, example = 1)]
    pub id: RunId,
}

/// A new run, with its address.
pub fn created(status: StatusCode, run: Run) -> Response {
    let location = format!("/api/v1/runs/{}", run.id);
    (status, [(header::LOCATION, location)], axum::Json(run)).into_response()
}

/// A reply that a browser saves as a file.
pub fn download(media_type: &str, file_name: &str, body: Body) -> Response {
    let disposition = format!("attachment; filename=\"{file_name}\"");
    let headers = [
        (header::CONTENT_TYPE, media_type),
        (header::CONTENT_DISPOSITION, &disposition),
    ];
    (headers, body).into_response()
}

/// Start a run.
///
/// The script is checked whole against the rig's limits, then queued.
#[utoipa::path(
    post, path = "/api/v1/runs", tag = "runs", request_body = RunOrder,
    params(("Idempotency-Key" = Option<String>, Header, nullable = false,
        description = "The same request under the same key answers with the same run.")),
    responses((status = ACCEPTED, body = Run))
)]
async fn start_run(
    State(lab): LabState,
    Extension(Identity(name)): Extension<Identity>,
    headers: HeaderMap,
    Json(request): Json<RunOrder, MAX_REQUEST_BYTES>,
) -> Result<Response, Problem> {
    let key = headers.get("idempotency-key").filter(|key| !key.is_empty());
    let caller = Caller {
        name,
        idempotency_key: key.map(|key| key.as_bytes().escape_ascii().to_string()),
    };
    Ok(created(
        StatusCode::ACCEPTED,
        lab.start_run(request, caller).await?,
    ))
}

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
struct Wait {
    /// Hold the reply until the run ends, for at most this long (and at most an hour).
    #[serde(default, deserialize_with = "duration::optional")]
    #[param(value_type = Option<String>, example = "30s")]
    wait: Option<Duration>,
}

/// Read a run, or wait for it to end.
#[utoipa::path(get, path = "/api/v1/runs/{id}", tag = "runs", params(RunPath, Wait), responses((status = OK, body = Run)))]
async fn get_run(
    State(lab): LabState,
    Path(RunPath { id }): Path<RunPath>,
    Query(query): Query<Wait>,
) -> Answer<Run> {
    let patience = query.wait.unwrap_or_default().min(LONGEST_WAIT);
    Ok(lab.wait_for_run(id, patience).await?.into())
}

/// Cancel a run. One that has ended stays as it is.
#[utoipa::path(post, path = "/api/v1/runs/{id}/cancel", tag = "runs", params(RunPath), responses((status = OK, body = Run)))]
async fn cancel_run(State(lab): LabState, Path(RunPath { id }): Path<RunPath>) -> Answer<Run> {
    Ok(lab.cancel_run(id).await?.into())
}

/// Unknown keys are ignored, as callers of the first releases may send any.
#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Rows {
    /// The earliest `time_s` to keep.
    from: Option<f64>,
    /// The latest.
    to: Option<f64>,
    /// Keep one row in this many, beginning with the first. Nothing is averaged.
    #[param(value_type = Option<u32>, minimum = 1)]
    every: Option<NonZeroUsize>,
    /// Only this named channel's readings, at their own times.
    channel: Option<String>,
}

/// Download a run's raw samples.
#[utoipa::path(
    get, path = "/api/v1/runs/{id}/samples.csv", tag = "runs", params(RunPath, Rows),
    responses((status = OK, body = String, content_type = "text/csv"))
)]
async fn get_samples(
    State(lab): LabState,
    Path(RunPath { id }): Path<RunPath>,
    Query(Rows {
        from,
        to,
        every,
        channel,
    }): Query<Rows>,
) -> Result<Response, Problem> {
    let selection = Selection {
        window_s: from.unwrap_or(f64::NEG_INFINITY)..=to.unwrap_or(f64::INFINITY),
        every: every.unwrap_or(NonZeroUsize::MIN),
    };
    if selection.window_s.is_empty() {
        return Err(Problem::invalid(
            "`from` and `to` are no window; give them in seconds, with `from` no later than `to`",
        ));
    }
    let rows = match channel {
        Some(name) => {
            samples_csv::of_channel(&name, &lab.channel(id, &name).await?, selection).into()
        }
        None => Body::from_stream(samples_csv::stream(lab.store(), id, selection).await?),
    };
    Ok(download(CSV, &format!("run-{id}.csv"), rows))
}

/// Download the metrics of every cycle of an endurance run, so far.
#[utoipa::path(
    get, path = "/api/v1/runs/{id}/cycles.csv", tag = "runs", params(RunPath),
    responses((status = OK, body = String, content_type = "text/csv"))
)]
async fn get_cycles(
    State(lab): LabState,
    Path(RunPath { id }): Path<RunPath>,
) -> Result<Response, Problem> {
    let setup = lab.store().get_setup(id).await?;
    let Some(cycling) = setup.of_rig().and_then(|it| it.plan.endurance.as_ref()) else {
        let detail = format!("run {id} has no cycles; run a script with `[endurance]`");
        return Err(Problem::invalid(detail));
    };
    let rows = Body::from_stream(cycles_csv::stream(lab.store(), id, &cycling.metrics));
    Ok(download(CSV, &format!("run-{id}-cycles.csv"), rows))
}

/// Read what a run was made of.
///
/// For a rig: the script's text, the profile, and the plan with the gains that were used.
/// For a capture: how the file was read.
#[utoipa::path(get, path = "/api/v1/runs/{id}/setup", tag = "runs", params(RunPath), responses((status = OK, body = Object)))]
async fn get_setup(State(lab): LabState, Path(RunPath { id }): Path<RunPath>) -> Answer<Setup> {
    Ok(lab.store().get_setup(id).await?.into())
}

#[derive(Serialize, ToSchema)]
struct RevisionList {
    /// Oldest first. The last is the one that the run shows.
    #[schema(value_type = Vec<Revision>)]
    analyses: Vec<OfMotor<Revision>>,
}

/// List every analysis of a run.
#[utoipa::path(get, path = "/api/v1/runs/{id}/analyses", tag = "runs", params(RunPath), responses((status = OK, body = RevisionList)))]
async fn list_analyses(
    State(lab): LabState,
    Path(RunPath { id }): Path<RunPath>,
) -> Answer<RevisionList> {
    let motor = MotorFields::from(lab.get_run(id).await?);
    let with_motor = |part| OfMotor {
        part,
        motor: motor.clone(),
    };
    let analyses = lab.store().analyses(id).await?.into_iter();
    let analyses = analyses.map(with_motor).collect();
    Ok(RevisionList { analyses }.into())
}

/// Analyse a run again from its samples, keeping the earlier results.
#[utoipa::path(post, path = "/api/v1/runs/{id}/analyses", tag = "runs", params(RunPath), responses((status = OK, body = Run)))]
async fn reanalyse_run(State(lab): LabState, Path(RunPath { id }): Path<RunPath>) -> Answer<Run> {
    Ok(lab.reanalyse_run(id).await?.into())
}
