//! The indexes against a plain look at every run, across blocks, sealings and later changes.

use std::collections::BTreeMap;

use jiff::Timestamp;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rig_core::data::{Analysis, Revision, Run, RunId, RunState, Setup, Verdict};

use super::run_set::RunSet;
use super::term_index::{self, TermChanges};
use super::{Paging, RunSearch, Store};

const GAIN: &str = "model.gain_normalised";
const RELEASED: &[u8] = include_bytes!("../../tests/it/fixtures/format-1.sqlite");

/// The released database, emptied, and a setup from it.
async fn empty_store(folder: &tempfile::TempDir) -> (Store, Setup) {
    let path = folder.path().join("rig.db");
    std::fs::write(&path, RELEASED).unwrap();
    let store = Store::open(&path).await.unwrap();
    let setup = store.get_setup(2).await.unwrap();
    store.remove_baseline("golden").await.unwrap();
    for id in 1..=5 {
        store.delete(id).await.unwrap();
    }
    (store, setup)
}

fn random_revision(random: &mut Pcg64) -> Revision {
    let gain_normalised =
        Some(random.random_range(0..20).into()).filter(|_| random.random_bool(0.8));
    let mut revision = Revision::unjudged(Analysis::default());
    revision.verdict = Some([Verdict::Pass, Verdict::Fail][random.random_range(0..2)]);
    revision.analysis.gain_normalised = gain_normalised;
    revision
}

fn random_serial(random: &mut Pcg64) -> String {
    let length = [1, 2, 3, 5, 24, 26][random.random_range(0..6)];
    (0..length)
        .map(|at| {
            if at % 24 < 3 && random.random() {
                'ö'
            } else {
                '%'
            }
        })
        .collect()
}

fn second(number: i64) -> Timestamp {
    Timestamp::from_second(number).unwrap()
}

fn gain(run: &Run) -> Option<f64> {
    run.analysis.as_ref()?.gain_normalised
}

fn meets(run: &Run, filter: &RunSearch) -> bool {
    let serial = run.dut.as_deref().unwrap();
    (filter.rig.is_none() || filter.rig == run.rig)
        && (filter.verdict.is_none() || filter.verdict == run.verdict)
        && filter.dut_prefix.iter().all(|it| serial.starts_with(it))
        && filter.since.is_none_or(|it| run.created_at >= it)
        && filter.until.is_none_or(|it| run.created_at < it)
        && (filter.conditions.iter())
            .all(|it| gain(run).is_some_and(|gain| it.values.contains(&gain)))
}

fn random_filter(random: &mut Pcg64) -> RunSearch {
    let mut maybe = || random.random_bool(0.3).then(|| random.random_range(0..150));
    let [rig, verdict, prefix, since, until, above, below] = [(); 7].map(|()| maybe());
    let conditions = [(">", above), ("<=", below)].into_iter();
    let conditions =
        conditions.filter_map(|(sign, limit)| format!("{GAIN}{sign}{}", limit? % 20).parse().ok());
    RunSearch {
        rig: rig.map(|it| format!("rig-{}", it % 3)),
        verdict: verdict.map(|_| Verdict::Fail),
        dut_prefix: prefix.map(|_| random_serial(random)),
        since: since.map(second),
        until: until.map(second),
        conditions: conditions.collect(),
        ..RunSearch::default()
    }
}

#[tokio::test]
async fn every_search_finds_what_a_look_at_every_run_does() {
    let (folder, random) = (tempfile::tempdir().unwrap(), &mut Pcg64::seed_from_u64(1));
    let (store, setup) = empty_store(&folder).await;
    let mut runs = BTreeMap::<RunId, Run>::new();
    for number in 0..150 {
        // Gaps in the ids spread a few runs over many blocks.
        let skipped = sqlx::query("UPDATE sqlite_sequence SET seq = seq + ? WHERE name = 'runs'");
        let skipped = skipped.bind([0, 0, 0, 700][random.random_range(0..4)]);
        skipped.execute(&store.writer).await.unwrap();
        let mut run = Run::new("test");
        run.rig = Some(format!("rig-{}", random.random_range(0..3)));
        (run.dut, run.state) = (Some(random_serial(random)), RunState::Completed);
        run.created_at = second(number - [0, 0, 0, 40][random.random_range(0..4)]);
        let revision = random_revision(random);
        let id = store
            .insert_upload(run.clone(), &setup, &[], &[], &revision)
            .await
            .unwrap();
        run.adopt(revision);
        runs.insert(id, run);

        let earlier = *runs.keys().nth(random.random_range(0..runs.len())).unwrap();
        if number % 7 == 6 {
            store.delete(earlier).await.unwrap();
            runs.remove(&earlier);
        } else if number % 3 == 0 {
            let revision = random_revision(random);
            store
                .conclude(earlier, Some(&revision), None, |_| {})
                .await
                .unwrap();
            runs.get_mut(&earlier).unwrap().adopt(revision);
        }
        // So that every state of every block has been in the cache.
        let all = RunSearch::default();
        store.population(&all, Some(GAIN), None).await.unwrap();
    }
    let sql =
        "SELECT (SELECT count(DISTINCT block) FROM figure_blocks), (SELECT count(*) FROM figures)";
    let (blocks, unsealed): (u32, u32) =
        sqlx::query_as(sql).fetch_one(&store.readers).await.unwrap();
    assert!(blocks > 10 && unsealed > 0);

    for filter in (0..200).map(|_| random_filter(random)) {
        let expected = runs.iter().rev().filter(|(_, run)| meets(run, &filter));
        let expected = Vec::from_iter(expected.map(|(id, run)| (*id, gain(run))));
        let (mut found, mut paging) = (
            Vec::new(),
            Paging {
                before: None,
                limit: 25,
            },
        );
        while found.is_empty() || paging.before.is_some() {
            let page = store.search(&filter, paging).await.unwrap();
            found.push(Vec::from_iter(
                page.runs.iter().map(|run| (run.id, gain(run))),
            ));
            paging.before = page.next.map(|next| next.parse().unwrap());
        }
        assert_eq!(found.concat(), expected, "{filter:?}");
        assert_eq!(found.len(), expected.len().div_ceil(25).max(1));

        let population = store.population(&filter, Some(GAIN), None).await.unwrap();
        let observed = population
            .observations
            .iter()
            .rev()
            .map(|it| (it.run, it.value));
        assert_eq!(Vec::from_iter(observed), expected, "{filter:?}");
        let trend = store
            .trend(
                GAIN,
                &filter,
                Paging {
                    before: None,
                    limit: 1000,
                },
            )
            .await
            .unwrap();
        let points = trend.points.iter().rev().map(|it| (it.run, Some(it.value)));
        assert!(points.eq(expected.into_iter().filter(|(_, gain)| gain.is_some())));
        assert_eq!(trend.unmeasured, 0);
    }
}

#[tokio::test]
async fn a_term_keeps_its_runs_as_it_grows_into_a_bitmap_and_shrinks_again() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::open(&folder.path().join("rig.db")).await.unwrap();
    let connection = &mut *store.write().await.unwrap();
    let ids = |count: RunId| (4000..).step_by(3).take(count as usize);
    let mut before = 0;
    for count in [1, 287, 288, 289, 3000, 287, 0] {
        let mut changes = TermChanges::default();
        ids(before).for_each(|id| changes.remove(id, ["term".into()]));
        ids(count).for_each(|id| changes.add(id, ["term".into()]));
        changes.save(connection).await.unwrap();
        let runs: RunSet = term_index::runs_of(connection, "term").await.unwrap();
        assert!(runs.oldest_first().eq(ids(count)), "{count}");
        before = count;
    }
}
