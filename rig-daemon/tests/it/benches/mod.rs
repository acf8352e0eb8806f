//! Real benches: one-way supplies, imperfect bridges, and motors that are not first order.

mod built_in;
mod examination;
mod hard_cases;
mod randomised;
mod ringing;
mod study;
