# The last release's Rust callers still compile. Its rigctl is built here, and tried later.
release=4ef3e1f
build_programs

# Runs cargo on a copy of the workspace in target/released. The copy shares compiled dependencies with
# the original, while a version of its own keeps their crates apart.
cargo_in_copy() (
    export CARGO_BUILD_BUILD_DIR="$PWD/target" CARGO_TARGET_DIR="$PWD/target/released/$1-target"
    export CARGO_PROFILE_DEV_DEBUG_ASSERTIONS=false CARGO_PROFILE_DEV_OVERFLOW_CHECKS=true
    cp Cargo.lock "target/released/$1"
    cd "target/released/$1"
    sed -i "0,/^version = \"[^\"]*/s//&-$1/" Cargo.toml
    cargo "${@:2}" --workspace
)

rm -rf target/released/{release,callers}
mkdir -p target/released/{release,callers}
git archive "$release" | tar -x -C target/released/release
# An example brings in the features of the tests, with which the dependencies have been built.
cargo_in_copy release build --bin rigctl --example wire --config profile.dev.package.motor-analysis.opt-level=0

# Today's sources under the release's tests, benches and examples.
git ls-files -z --cached --others --exclude-standard ':!:*/tests/*' |
    tar -c --null --ignore-failed-read -T - | tar -x -C target/released/callers
git archive "$release" '*/tests/*' '*/benches/*' '*/examples/*' | tar -x -C target/released/callers
cargo_in_copy callers check --test '*' --example wire \
    --bench fit --bench tuning --bench history --bench load
