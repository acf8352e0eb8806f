//! Taking, renewing and releasing leases.

use std::hash::{BuildHasher, RandomState};
use std::ops::RangeInclusive;
use std::time::Duration;

use rig_core::input::duration;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::request::one_line;
use super::{Lab, LabError, RunOrder};
use crate::rig::{Lease, LeaseOrder, Rig, RigState};

const DEFAULT_TTL: Duration = Duration::from_secs(30);
const TTLS: RangeInclusive<Duration> = Duration::from_secs(1)..=Duration::from_secs(3600);

#[derive(Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"rig": "sim", "holder": "nightly", "ttl": "1s"})))]
pub(crate) struct LeaseRequest {
    /// May be left out when the daemon has only one rig.
    pub rig: Option<String>,
    /// Whom the others are waiting for.
    pub holder: String,
    /// How long it outlives its last renewal: `1s` to `1h`, by default `30s`.
    pub ttl: Option<String>,
}

impl Lab {
    /// It is held at once if the rig is free.
    pub(crate) async fn take_lease(&self, request: LeaseRequest) -> Result<Lease, LabError> {
        let LeaseRequest { rig, holder, ttl } = request;
        one_line("holder", &holder)?;
        let ttl = ttl.as_deref().map_or(Ok(DEFAULT_TTL), duration::parse).ok();
        let ttl = ttl.filter(|ttl| TTLS.contains(ttl));
        let ttl = ttl.ok_or_else(|| {
            LabError::bad_field("ttl", "is wrong; write a duration from `1s` to `1h`")
        })?;
        let rig = self.requested_rigs(&RunOrder {
            rig,
            ..RunOrder::default()
        })?[0];
        let (status, limit) = (rig.status(), rig.settings().max_queue);
        // An offline rig may be leased, to flash it.
        if let (RigState::Faulted, Some(why)) = (status.state, status.fault) {
            return Err(LabError::RigFaulted {
                rig: status.name,
                why,
            });
        }
        if rig.leases().len() > limit {
            return Err(LabError::QueueFull {
                rig: status.name,
                limit,
            });
        }
        let random = || RandomState::new().hash_one(());
        let id = format!("{:016x}{:016x}", random(), random());
        let lease = Lease {
            id: id.clone(),
            rig: status.name,
            holder,
            ttl_s: ttl.as_secs_f64(),
            held: false,
        };
        rig.order_lease(LeaseOrder::Take(lease)).await;
        Ok(self.lease(&id)?.1)
    }

    /// Waits up to `patience` for its turn, but never so long that it would end meanwhile.
    pub(crate) async fn renew_lease(
        &self,
        id: &str,
        patience: Duration,
    ) -> Result<Lease, LabError> {
        let (rig, lease) = self.lease(id)?;
        rig.order_lease(LeaseOrder::Renew(lease.id)).await;
        let patience = patience.min(Duration::from_secs_f64(lease.ttl_s / 3.0));
        tokio::time::timeout(patience, rig.lease_settled(id))
            .await
            .ok();
        Ok(self.lease(id)?.1)
    }

    /// Returns the lease as it was.
    pub(crate) async fn release_lease(&self, id: &str) -> Result<Lease, LabError> {
        self.end_lease(id, LeaseOrder::Release).await
    }

    /// The same, and cancels its runs.
    pub(crate) async fn cancel_lease(&self, id: &str) -> Result<Lease, LabError> {
        self.end_lease(id, LeaseOrder::Cancel).await
    }

    async fn end_lease(
        &self,
        id: &str,
        order: fn(String) -> LeaseOrder,
    ) -> Result<Lease, LabError> {
        let (rig, lease) = self.lease(id)?;
        rig.order_lease(order(id.into())).await;
        Ok(lease)
    }

    /// The rig that a run under this lease goes to.
    pub(super) fn leased_rig(&self, id: &str, request: &RunOrder) -> Result<&Rig, LabError> {
        let (rig, lease) = self.lease(id)?;
        let problem = if request.rig_tag.is_some()
            || request.rig.as_ref().is_some_and(|it| *it != lease.rig)
        {
            format!("is for rig `{}`; leave out `rig` and `rig_tag`", lease.rig)
        } else if !lease.held {
            "still waits for its turn; renew it until it is held".into()
        } else {
            return Ok(rig);
        };
        Err(LabError::bad_field("lease", problem))
    }

    fn lease(&self, id: &str) -> Result<(&Rig, Lease), LabError> {
        let mut all = self
            .rigs
            .iter()
            .flat_map(|rig| rig.leases().into_iter().map(move |it| (rig, it)));
        all.find(|(_, it)| it.id == id)
            .ok_or_else(|| LabError::Unknown {
                kind: "lease",
                name: id.chars().take(80).collect(),
                remedy:
                    "it lapsed, was released or cancelled, or was ended by a stop or a restart; take a new one"
                        .into(),
            })
    }
}
