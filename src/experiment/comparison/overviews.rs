//! Carries the overview of each alternative through the one report that a comparison adds up.
//!
//! There, every name begins with the alternative's place and a colon.

use crate::stats::Report;

pub(super) fn add(joined: &mut Report, alternative: usize, overview: Report) {
    let marked = |name: &str| format!("{alternative}:{name}");
    for mut row in overview.rows {
        (row.name, row.class) = (marked(&row.name), row.class.as_deref().map(marked));
        // Only the rows of differences have no table.
        row.table.insert(0, ':');
        joined.add(row);
    }
    for mut shape in overview.shapes {
        shape.name = marked(&shape.name);
        joined.shapes.push(shape);
    }
    for mut schedule in overview.schedules {
        schedule.alternative = alternative;
        joined.schedules.push(schedule);
    }
}

fn unmarked(name: &str) -> Option<(usize, String)> {
    let (alternative, name) = name.split_once(':')?;
    Some((alternative.parse().ok()?, name.to_owned()))
}

pub(super) fn split(joined: &Report, count: usize) -> Vec<Report> {
    let mut blank = Report::new(joined.seed, Default::default(), Default::default());
    (blank.period, blank.replications, blank.batches) =
        (joined.period, joined.replications, joined.batches);
    let mut overviews = vec![blank; count];
    for row in &joined.rows {
        if let Some(table) = row.table.strip_prefix(':')
            && let Some((alternative, name)) = unmarked(&row.name)
            && let Some(overview) = overviews.get_mut(alternative)
        {
            let mut row = row.clone();
            (row.table, row.name) = (table.to_owned(), name);
            row.class = (row.class).and_then(|class| Some(unmarked(&class)?.1));
            overview.add(row);
        }
    }
    for shape in &joined.shapes {
        if let Some((alternative, name)) = unmarked(&shape.name)
            && let Some(overview) = overviews.get_mut(alternative)
        {
            overview.tails.push_mut(shape.tail()).name = name;
        }
    }
    for schedule in &joined.schedules {
        overviews[schedule.alternative]
            .schedules
            .push(schedule.clone());
    }
    overviews
}
