//! The models' behaviour through their public API, by topic.

use sojourn_models::computer;

/// Compiled here, the scheduler of Linux can use nothing but the public API.
#[allow(unused, unreachable_pub)]
#[path = "../../src/computer/schedulers/linux/mod.rs"]
mod linux_from_outside;

#[cfg(feature = "scenario")]
mod arrivals;
mod batch;
mod breakdown;
mod cpu_and_resource;
mod cpu_cores;
mod cpu_engine;
mod cpu_faults;
mod cpu_linux;
mod cpu_mistakes;
mod cpu_policies;
mod cpu_preemption;
mod cpu_quotas;
mod cpu_schedules;
mod cpu_sharing;
mod cpu_theory;
mod cpu_trace;
mod cpu_withdrawal;
mod disk_scheduling;
mod disks;
mod end_of_time;
mod explanations;
mod false_alarms;
mod groups;
mod hpc_load;
mod hpc_messages;
mod hpc_reference;
mod hpc_rules;
#[cfg(feature = "scenario")]
mod hpc_studies;
mod hpc_thesis;
mod job_logs;
mod links;
mod memory_real;
mod memory_virtual;
mod packet_routing;
mod packet_rules;
#[cfg(feature = "scenario")]
mod packet_scenarios;
mod packet_theory;
#[cfg(feature = "scenario")]
mod partitions;
mod periodic;
mod profiles;
mod queueing;
mod queueing_classes;
mod queueing_random;
#[cfg(feature = "scenario")]
mod queueing_scenarios;
mod queueing_solutions;
mod registry;
mod routes;
#[cfg(feature = "scenario")]
mod rt_app;
#[cfg(feature = "scenario")]
mod scenario_errors;
#[cfg(feature = "scenario")]
mod scenario_keys;
#[cfg(feature = "scenario")]
mod scenario_limits;
#[cfg(feature = "scenario")]
mod scenario_mutations;
mod scenario_schedulers;
mod scenario_schema;
#[cfg(feature = "scenario")]
mod server_scenarios;
mod servers;
mod structure_items;
mod structures;
mod support;
#[cfg(feature = "scenario")]
mod thrashing;
mod ties;
#[cfg(feature = "scenario")]
mod topology_files;
#[cfg(feature = "scenario")]
mod topology_lists;
mod trace_columns;
mod traces;
