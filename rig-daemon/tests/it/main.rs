//! The real binaries, driven as their users drive them. One test binary, so that it links once.

mod support;

mod access;
mod baselines;
mod benches;
mod causes;
mod channels;
mod characterize;
mod ci;
mod compatibility;
mod conformance;
#[cfg(target_os = "linux")]
mod crowds;
mod datasheet;
mod design;
mod devices;
mod drivers;
mod faults;
mod fit;
mod flashing;
mod frequency;
mod history;
mod leases;
mod log_variants;
mod logs;
mod manual;
mod motors;
mod newer_daemon;
mod own_loop;
mod packaging;
mod pages;
mod plots;
mod qemu;
mod queries;
mod queue;
mod reaching;
mod real_captures;
mod refusals;
mod scripts;
mod stages;
mod statistics;
mod stopping;
mod tuning_study;
mod uploads;
mod verdicts;
mod webhooks;
