//! The parts that a model lets a scenario choose by name, and to which a user's registry can add.

pub(super) mod cpu_policies;
pub(super) mod disk_policies;
mod entry;

use cpu_policies::Scheduling;
use disk_policies::SetPolicy;
pub(super) use entry::{Entries, Entry};

use crate::computer::Profile;

/// The entries of a registry that its models choose among.
#[derive(Clone)]
pub(super) struct Plugins {
    pub(super) policies: Entries<Scheduling>,
    pub(super) disk_policies: Entries<SetPolicy>,
    pub(super) profiles: Entries<Profile>,
}

impl Plugins {
    pub(super) fn built_in() -> Plugins {
        Plugins {
            policies: Entries::built_in("policy", cpu_policies::built_in()),
            disk_policies: Entries::built_in("disk policy", disk_policies::built_in()),
            profiles: Entries::built_in("profile", Vec::new()),
        }
    }
}
