//! Rigs and their emergency stop.

use std::collections::BTreeMap;

use axum::extract::State;
use futures_util::future::join_all;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::extract::Path;
use super::leases::Tenancy;
use super::{Answer, LabState, Problem, Routes};
use crate::rig::{Rig, RigStatus, Shortfall};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_rigs))
        .routes(routes!(stop_rig))
        .routes(routes!(stop_every_rig))
        .routes(routes!(reset_rig))
}

#[derive(Debug, Serialize, Deserialize, ToSchema)]
pub struct RigList {
    pub rigs: Vec<RigStatus>,
}

/// List the rigs, with their state, live readings and queue.
#[utoipa::path(get, path = "/api/v1/rigs", tag = "rigs", responses((status = OK, body = RigList)))]
async fn list_rigs(State(lab): LabState) -> axum::Json<impl Serialize> {
    #[derive(Serialize)]
    struct Listed {
        #[serde(flatten)]
        status: RigStatus,
        #[serde(flatten)]
        shortfall: Shortfall,
        #[serde(flatten)]
        tenancy: Tenancy,
        channels: BTreeMap<String, f64>,
    }
    let listed = |rig: &Rig| Listed {
        status: rig.status(),
        shortfall: rig.shortfall(),
        tenancy: Tenancy::of(rig),
        channels: rig.channels(),
    };
    let rigs = Vec::from_iter(lab.rigs().iter().map(listed));
    axum::Json(BTreeMap::from([("rigs", rigs)]))
}

/// Emergency stop.
///
/// Switches the bridge off, cancels the active and the queued runs, and refuses new ones until
/// the rig is reset. Answers once the board has confirmed.
#[utoipa::path(
    post, path = "/api/v1/rigs/{name}/stop", tag = "rigs",
    params(("name" = String, Path, example = "sim")),
    responses((status = OK, body = RigStatus))
)]
async fn stop_rig(State(lab): LabState, Path(name): Path<String>) -> Answer<RigStatus> {
    Ok(lab.stop(&name).await?.into())
}

/// Emergency stop of every rig at once.
///
/// Every rig is latched, whatever becomes of the others. A problem names each one whose board
/// did not confirm.
#[utoipa::path(post, path = "/api/v1/rigs/stop", tag = "rigs", responses((status = OK, body = RigList)))]
async fn stop_every_rig(State(lab): LabState) -> Answer<RigList> {
    let stops = lab.rigs().iter().map(|rig| lab.stop(&rig.settings().name));
    let (mut rigs, mut unconfirmed) = (Vec::new(), None::<Problem>);
    for outcome in join_all(stops).await {
        match (outcome, &mut unconfirmed) {
            (Ok(status), _) => rigs.push(status),
            (Err(error), Some(problem)) => problem.detail += &format!("\n{error}"),
            (Err(error), None) => unconfirmed = Some(error.into()),
        }
    }
    unconfirmed.map_or(Ok(RigList { rigs }.into()), Err)
}

/// Release an emergency stop or a latched fault. Nothing moves.
#[utoipa::path(
    post, path = "/api/v1/rigs/{name}/reset", tag = "rigs",
    params(("name" = String, Path, example = "sim")),
    responses((status = OK, body = RigStatus))
)]
async fn reset_rig(State(lab): LabState, Path(name): Path<String>) -> Answer<RigStatus> {
    Ok(lab.reset(&name).await?.into())
}
