//! The Markdown tables.

use crate::contender::{Contender, Program};
use crate::measure::{Failure, Figures, Row, SLOW_SECONDS};

/// Prints the tables of time, ratio and memory, and the notes that apply to them.
pub fn print(programs: &[Program], rows: &[Row], rounds: u32) {
    let names: Vec<_> = programs
        .iter()
        .map(|program| program.contender.name())
        .collect();
    let ran_once = |figures: &Figures| figures.rounds < rounds as usize;
    let table = |title: &str, cell: &dyn Fn(&Row, &Figures) -> Option<String>| {
        print_table(title, &names, rows, |row, figures| {
            let shortened = if figures.shortened { " †" } else { "" };
            let once = if ran_once(figures) { " ‡" } else { "" };
            Some(format!("{}{shortened}{once}", cell(row, figures)?))
        });
    };

    table(
        &format!("Wall time in seconds, median of {rounds}"),
        &|_, figures| Some(format!("{:.3}", figures.seconds)),
    );
    if let Some(sojourn) = programs
        .iter()
        .position(|p| p.contender == Contender::Sojourn)
    {
        table("Time as a multiple of sojourn's", &|row, figures| {
            let reference = row.outcomes[sojourn].as_ref().ok()?;
            Some(format!("{:.2}", figures.seconds / reference.seconds))
        });
    }
    table("Peak memory in MiB", &|_, figures| {
        Some(format!("{:.1}", figures.peak_bytes / f64::from(1 << 20)))
    });
    table("Bytes per process", &|_, figures| {
        Some(format!("{:.0}", figures.bytes_per_process?))
    });

    let all = || rows.iter().flat_map(|row| row.outcomes.iter().flatten());
    if all().any(|figures| figures.shortened) {
        println!("† Ran a smaller COUNT. Time after set-up is scaled to the full COUNT.\n");
    }
    if all().any(ran_once) {
        println!("‡ Ran once, since it took over {SLOW_SECONDS} s.\n");
    }
}

/// Prints one table, without the rows to which `cell` does not apply.
fn print_table(
    title: &str,
    names: &[&str],
    rows: &[Row],
    cell: impl Fn(&Row, &Figures) -> Option<String>,
) {
    let mut lines = vec![(
        "WORKLOAD N COUNT".to_owned(),
        names.iter().map(|&name| name.to_owned()).collect(),
    )];
    for row in rows {
        let cells = row.outcomes.iter().map(|outcome| match outcome {
            Ok(figures) => cell(row, figures),
            Err(Failure::Crashed) => Some("crashed".to_owned()),
            Err(Failure::TimedOut) => Some("timed out".to_owned()),
            Err(Failure::WrongAnswer) => Some("wrong".to_owned()),
        });
        if let Some(cells) = cells.collect::<Option<Vec<_>>>() {
            lines.push((row.job.to_string(), cells));
        }
    }
    if lines.len() == 1 {
        return;
    }
    lines.insert(
        1,
        ("-".repeat(24), vec!["---------:".to_owned(); names.len()]),
    );

    println!("### {title}\n");
    for (label, cells) in lines {
        let cells: String = cells.iter().map(|cell| format!(" {cell:>10} |")).collect();
        println!("| {label:24} |{cells}");
    }
    println!();
}
