//! Accepting a run. Everything that can be wrong with it is found here, before anything moves.

use std::sync::Arc;

use rig_core::data::{RigSetup, Run, RunId};
use rig_core::evaluation::{BaselineRun, plan};
use rig_core::input::{Source, duration};
use rig_core::profile::{MotorType, ProfileFile};
use rig_core::script::Script;
use sha2::{Digest, Sha256};
use tokio::time::Instant;

use super::request::one_line;
use super::resume::check_resumable;
use super::rigs::admit;
use super::{Caller, Lab, LabError, Phase, RunOrder, Tags};
use crate::rig::job::Job;
use crate::rig::{Image, Pool, Rig, hex};
use crate::store::Idempotency;

impl Lab {
    pub async fn start_run(
        self: &Arc<Self>,
        request: RunOrder,
        caller: Caller,
    ) -> Result<Run, LabError> {
        let lab = Arc::clone(self);
        // In a task of its own: a client that hangs up must not leave a run stored but never queued.
        let accepted = tokio::spawn(async move { lab.accept(request, caller).await });
        let id = accepted
            .await
            .map_err(|error| match error.try_into_panic() {
                Ok(panic) => std::panic::resume_unwind(panic),
                Err(_) => LabError::ShuttingDown,
            })??;
        self.get_run(id).await
    }

    async fn accept(&self, mut request: RunOrder, caller: Caller) -> Result<RunId, LabError> {
        let image = request.image()?;
        let deadline = request.deadline.as_deref().map(duration::parse).transpose();
        let deadline = deadline
            .map_err(|error| LabError::bad_field("deadline", format!("is wrong: {error}")))?;
        let idempotency = caller
            .idempotency_key
            .map(|key| idempotency(key, &request))
            .transpose()?;

        let _in_turn = self.admission.lock().await;
        if let Some(id) = self.already_accepted(idempotency.as_ref()).await? {
            return Ok(id);
        }
        if *self.phase.borrow() != Phase::Serving {
            return Err(LabError::ShuttingDown);
        }
        let so_far = match request.resume {
            Some(id) => Some(self.resuming(id, &mut request).await?),
            None => None,
        };
        let (dut, labels) = (request.dut.clone(), request.labels.clone());
        let tags = Tags { dut, labels }.checked()?;
        let script = self.script_of(&request)?;
        let (rigs, mut set_up) = (self.requested_rigs(&request)?, Vec::new());
        let baseline = match &request.baseline {
            Some(name) => Some(self.baseline_run(name).await?),
            None => None,
        };
        let motor = match &request.motor {
            Some(name) => Some(self.motor(name).await?),
            None => None,
        };
        for rig in rigs {
            set_up.push(
                self.set_up(rig, &script, &request, motor.as_ref(), baseline.as_ref())
                    .await
                    .and_then(|setup| {
                        check_resumable(so_far.as_ref(), &setup).map(|()| (rig, setup))
                    }),
            );
        }
        let accepted = Instant::now();
        // Suitability first, so that whether a request is bad never depends on which rigs are free.
        let admitted = any_ok(set_up)?.into_iter().map(|(rig, setup)| {
            let deadline = deadline.unwrap_or(rig.settings().queue_deadline);
            let job = Job {
                id: 0,
                script: script.clone(),
                setup,
                image: None,
                accepted,
                deadline,
            };
            admit(rig, &request).map(|()| (rig, job))
        });
        let mut run = tags.on(Run::new(script.name()), caller.name);
        run.endurance = so_far;
        run.firmware = image.as_ref().map(Image::to_record);
        let pool = Pool::new(any_ok(admitted.collect())?, image);

        let (rig, setup) = pool.likeliest();
        run.place_on(&rig.name, setup);
        let setup = setup.clone().into();
        let id = self
            .store()
            .insert_run(run, &setup, idempotency.as_ref())
            .await?
            .id;
        pool.enqueue(id, request.lease).await;
        if let Some(earlier) = request.resume {
            let mark = |run: &mut Run| {
                run.endurance
                    .iter_mut()
                    .for_each(|it| it.resumed_by = Some(id))
            };
            self.store().update_run(earlier, mark).await?;
        }
        Ok(id)
    }

    /// The run as `rig` would perform it, or why that rig does not suit it.
    async fn set_up(
        &self,
        rig: &Rig,
        script: &Script,
        request: &RunOrder,
        motor: Option<&MotorType>,
        baseline: Option<&BaselineRun>,
    ) -> Result<RigSetup, LabError> {
        let (config, bench) = (rig.settings(), self.bench(rig)?);
        let mut setup = plan(script, &request.params, bench, motor, baseline)?;
        self.borrow_gains(&mut setup).await?;
        if request.firmware.is_some() && config.flash.is_none() {
            let rig = &config.name;
            let problem = format!(
                "cannot be flashed on rig `{rig}`; add `[rig.flash]` to the daemon's config"
            );
            return Err(LabError::bad_field("firmware", problem));
        }
        Ok(setup)
    }

    /// A rig's name, its profile, and the volts of its supply.
    pub(crate) fn bench<'a>(
        &self,
        rig: &'a Rig,
    ) -> Result<(&'a str, ProfileFile, Option<f64>), LabError> {
        Ok((
            &rig.settings().name,
            self.current_profile(rig)?,
            rig.supply_v(),
        ))
    }

    fn script_of(&self, request: &RunOrder) -> Result<Script, LabError> {
        match (&request.script, &request.script_toml) {
            (Some(name), None) => {
                let catalog = self.current_catalog();
                let unknown =
                    || LabError::unknown("script", name, catalog.iter().map(Script::name));
                catalog.find(name)?.cloned().ok_or_else(unknown)
            }
            (None, Some(text)) => {
                let file = request.script_file.as_deref().unwrap_or("script_toml");
                one_line("script_file", file)?;
                Ok(Script::parse(Source::new(file, text))?)
            }
            _ => Err(LabError::bad_field(
                "script",
                "or `script_toml` is needed; send exactly one",
            )),
        }
    }

    async fn already_accepted(
        &self,
        retry: Option<&Idempotency>,
    ) -> Result<Option<RunId>, LabError> {
        let Some(retry) = retry else {
            return Ok(None);
        };
        match self.store().accepted_under(&retry.key).await? {
            Some((id, hash)) if hash != retry.request_sha256 => Err(LabError::KeyReused(id)),
            accepted => Ok(accepted.map(|(id, _)| id)),
        }
    }
}

/// Those that succeeded, or the first error if none did.
fn any_ok<T>(mut results: Vec<Result<T, LabError>>) -> Result<Vec<T>, LabError> {
    if results.iter().any(Result::is_ok) {
        results.retain(Result::is_ok);
    }
    results.into_iter().collect()
}

fn idempotency(key: String, request: &RunOrder) -> Result<Idempotency, LabError> {
    one_line("Idempotency-Key", &key)?;
    let canonical = serde_json::to_vec(request).unwrap_or_default();
    let request_sha256 = hex(&Sha256::digest(canonical));
    Ok(Idempotency {
        key,
        request_sha256,
    })
}
