//! Every figure of Appendix C of Krizan's thesis, in its milliseconds and its order of columns.

use sojourn::prelude::*;
use sojourn_models::hpc::{Load, Profile};

use crate::support::{chain, report_after};

struct Figures {
    /// By node: system, local user, remote user, overhead, idle, remote processing.
    cpu: [[u32; 6]; 3],
    /// By node: greatest length, longest wait, entries, time * length, total wait.
    cpu_wait: [[u32; 5]; 3],
    /// For the links 0-1, 1-0, 1-2 and 2-1: transmitting, idle.
    link: [[u32; 2]; 4],
    link_wait: [[u32; 5]; 4],
}

const MS: f64 = 1000.0;
const CPU: [(&str, f64); 6] = [
    ("cpu.system", MS),
    ("cpu.local_user", MS),
    ("cpu.remote_user", MS),
    ("cpu.overhead", MS),
    ("cpu.idle", MS),
    ("remote_work", MS),
];
const QUEUE: [(&str, f64); 5] = [
    ("max_length", 1.0),
    ("max_wait", MS),
    ("entries", 1.0),
    ("area", MS),
    ("total_wait", MS),
];

impl Figures {
    fn check(&self, report: &Report) {
        let row = |part: String, columns: &[(&str, f64)], figures: &[u32]| {
            for ((column, scale), figure) in columns.iter().zip(figures) {
                let name = format!("{part}.{column}");
                assert_eq!(report[&name], f64::from(*figure) / scale, "{name}");
            }
        };
        for node in 0..3 {
            row(format!("node.{node}"), &CPU, &self.cpu[node]);
            row(
                format!("node.{node}.cpu_wait"),
                &QUEUE,
                &self.cpu_wait[node],
            );
        }
        for (index, ends) in ["0-1", "1-0", "1-2", "2-1"].into_iter().enumerate() {
            row(
                format!("link.{ends}"),
                &[("busy", MS), ("idle", MS)],
                &self.link[index],
            );
            row(format!("link.{ends}.wait"), &QUEUE, &self.link_wait[index]);
        }
    }

    /// Checks the experiment as Rust code, and as the built-in scenario `name`.
    #[cfg_attr(not(feature = "scenario"), allow(unused_variables))]
    fn check_both(&self, load: Load, name: &str) {
        self.check(&report_after(1.mins(), || chain(3).add(0, &load)));
        #[cfg(feature = "scenario")]
        {
            let source = sojourn_models::scenario::Source::built_in(name).unwrap();
            self.check(&source.load().unwrap().run().unwrap());
        }
    }
}

fn client_of(node: u64) -> Load {
    let server = Profile::new().cpu_time(500.millis());
    Load::permanent(1, Profile::new().requests(500.millis(), server)).destination(node)
}

#[test]
fn process_switching() {
    let figures = Figures {
        cpu: [
            [0, 50000, 0, 10000, 0, 0],
            [0, 0, 0, 0, 60000, 0],
            [0, 0, 0, 0, 60000, 0],
        ],
        cpu_wait: [[2, 700, 100, 70000, 69400], [0; 5], [0; 5]],
        link: [[0, 60000]; 4],
        link_wait: [[0; 5]; 4],
    };
    figures.check_both(Load::permanent(2, Profile::new()), "process-switching");
}

#[test]
fn remote_request() {
    let figures = Figures {
        cpu: [
            [9000, 15000, 0, 3000, 33000, 15000],
            [9000, 0, 15000, 3000, 33000, 0],
            [0, 0, 0, 0, 60000, 0],
        ],
        cpu_wait: [[1, 100, 30, 3000, 3000], [1, 100, 30, 3000, 3000], [0; 5]],
        link: [[3000, 57000], [3000, 57000], [0, 60000], [0, 60000]],
        link_wait: [[1, 0, 30, 0, 0], [1, 0, 30, 0, 0], [0; 5], [0; 5]],
    };
    figures.check_both(client_of(1), "remote-request");
}

#[test]
fn store_and_forward() {
    let figures = Figures {
        cpu: [
            [7500, 12500, 0, 2500, 37500, 12500],
            [5000, 0, 0, 0, 55000, 0],
            [7500, 0, 12500, 2500, 37500, 0],
        ],
        cpu_wait: [[1, 100, 25, 2500, 2500], [0; 5], [1, 100, 25, 2500, 2500]],
        link: [[2500, 57500]; 4],
        link_wait: [[1, 0, 25, 0, 0]; 4],
    };
    figures.check_both(client_of(2), "store-and-forward");
}
