//! The pieces that every page is made of.

use std::fmt::{self, Display, Write};

/// As in `page.js`.
pub(super) const COLOURS: [&str; 8] = [
    "#2f6db5", "#e08a1e", "#b5407a", "#2f9a7c", "#6b5bb5", "#8a6d3b", "#3aa6c9", "#566372",
];

/// Text that stays text, in an element or in a quoted attribute.
#[derive(Clone, Copy)]
pub(super) struct Text<'a>(pub(super) &'a str);

impl Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' | '<' | '>' | '"' | '\'' => write!(f, "&#{};", u32::from(character)),
            _ => f.write_char(character),
        })
    }
}

/// The colour of a load from 0 to 1: pale when light, dark red when full, and so also in order in grey.
pub(super) fn heat(load: Option<f64>) -> String {
    const STOPS: [[f64; 3]; 5] = [
        [176.0, 205.0, 226.0],
        [226.0, 205.0, 140.0],
        [238.0, 160.0, 72.0],
        [214.0, 84.0, 42.0],
        [140.0, 16.0, 36.0],
    ];
    let Some(load) = load else {
        return "#d0d0d0".to_owned();
    };
    let position = load.clamp(0.0, 1.0) * (STOPS.len() - 1) as f64;
    let index = (position as usize).min(STOPS.len() - 2);
    let [red, green, blue] = [0, 1, 2].map(|channel| {
        let (from, to) = (STOPS[index][channel], STOPS[index + 1][channel]);
        (from + (to - from) * (position - index as f64)) as u8
    });
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// A piece of a bar, as a share of its track.
pub(super) fn bar(share: f64, colour: &str, title: &str) -> String {
    format!(
        "<i style=\"width:{:.2}%;background:{colour}\" title=\"{}\"></i>",
        100.0 * share.clamp(0.0, 1.0),
        Text(title)
    )
}

/// Each entry is a CSS background, and what it stands for.
pub(super) fn legend(entries: impl Iterator<Item = (impl Display, impl AsRef<str>)>) -> String {
    let entries = entries.map(|(colour, name)| {
        let name = Text(name.as_ref());
        format!("<span><i style=\"background:{colour}\"></i>{name}</span> ")
    });
    format!("<p class=legend>{}</p>", entries.collect::<String>())
}

#[derive(Default)]
pub(super) struct Page {
    pub(super) links: String,
    /// The last is still open.
    pub(super) sections: String,
}

impl Page {
    pub(super) fn add(&mut self, html: impl Display) {
        writeln!(self.sections, "{html}").expect("a string takes any text");
    }

    pub(super) fn section(&mut self, title: &'static str) {
        let id = title.to_lowercase().replace(' ', "-");
        let closing = if self.sections.is_empty() {
            ""
        } else {
            "</section>"
        };
        self.links += &format!("<a href=#{id}>{title}</a>");
        self.add(format_args!("{closing}<section id={id}><h2>{title}</h2>"));
    }

    pub(super) fn say(&mut self, text: &str) {
        self.add(format_args!("<p>{}</p>", Text(text)));
    }

    /// A table whose first line is its headings, and whose first `names` columns name the rows.
    /// Each of `drawings` is HTML for the end of a row.
    pub(super) fn table(&mut self, lines: &[Vec<String>], names: usize, drawings: &[String]) {
        self.add("<div class=scroll><table>");
        for (index, cells) in lines.iter().enumerate() {
            let cells = cells.iter().enumerate().map(|(column, cell)| {
                let tag = if index == 0 { "th" } else { "td" };
                format!(
                    "<{tag}{}>{}</{tag}>",
                    if column < names { " class=name" } else { "" },
                    Text(cell.trim_start())
                )
            });
            let drawing = match index.checked_sub(1).and_then(|row| drawings.get(row)) {
                Some(drawing) => format!("<td class=drawing><div class=track>{drawing}</div></td>"),
                None if drawings.is_empty() => String::new(),
                None => "<th></th>".to_owned(),
            };
            self.add(format_args!(
                "<tr>{}{drawing}</tr>",
                cells.collect::<String>()
            ));
        }
        self.add("</table></div>");
    }
}
