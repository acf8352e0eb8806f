# The statistical studies: 50 tuned motors, 200 on real benches, baselines, motor types, sweeps.
# They run on the daemon as it ships, which needs half the time for them. Their boards wait for a
# busy host, so several share the cores.
shipped="$installed/bin/rig-daemon"
if [[ ! -x $shipped ]]; then
    cargo build --release --locked --package rig-daemon
    shipped="$PWD/target/release/rig-daemon"
fi
RIG_DAEMON="$shipped" cargo test --locked --workspace --test it -- \
    --ignored --show-output --test-threads 3 tuning_study:: benches:: baselines:: motors:: sweeps::
