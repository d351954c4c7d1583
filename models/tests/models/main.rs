//! The models' behaviour through their public API, by topic.

mod cpu_preemption;
mod cpu_schedules;
mod cpu_theory;
mod cpu_withdrawal;
mod disks;
mod hpc_load;
mod hpc_reference;
mod hpc_rules;
#[cfg(feature = "scenario")]
mod hpc_studies;
mod hpc_thesis;
mod links;
mod routes;
#[cfg(feature = "scenario")]
mod scenario_errors;
#[cfg(feature = "scenario")]
mod scenario_keys;
#[cfg(feature = "scenario")]
mod scenario_mutations;
mod support;
