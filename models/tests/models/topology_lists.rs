//! Topologies as other programs save them are read rightly or refused, and never misread.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sojourn_models::scenario::TopologyFile;

use crate::topology_files::{labels, load, packet_scenario, read};

type Links = BTreeSet<(usize, usize)>;

/// How each style names a node.
const NAMES: [fn(usize) -> String; 4] = [
    |node| node.to_string(),
    |node| format!("r{node}"),
    |node| format!("Town{node},NO"),
    |node| format!("({}, {})", node / 3, node % 3),
];

/// The links of `file`, between the numbers that its nodes had before `name` was applied.
fn links_of(file: &TopologyFile, name: fn(usize) -> String) -> Vec<(usize, usize)> {
    let topology = file.topology();
    let number = |node: usize| {
        topology
            .label(node)
            .map_or(Some(node), |label| {
                (0..99).find(|number| name(*number) == label)
            })
            .unwrap_or(usize::MAX)
    };
    let mut links: Vec<(usize, usize)> = topology
        .links()
        .iter()
        .map(|&(a, b)| (number(a).min(number(b)), number(a).max(number(b))))
        .collect();
    links.sort_unstable();
    links
}

/// Each text, and whether it is clear enough that it must be read.
fn spellings(nodes: usize, links: &Links, name: fn(usize) -> String) -> Vec<(String, bool)> {
    let each_link = |row: &dyn Fn(String, String) -> String| -> Vec<String> {
        links.iter().map(|&(a, b)| row(name(a), name(b))).collect()
    };
    let neighbours = |node: usize, is_both_ways: bool| {
        let others = (0..nodes).filter(|other| {
            links.contains(&(node, *other)) || is_both_ways && links.contains(&(*other, node))
        });
        others.map(name).collect::<Vec<String>>().join(" ")
    };
    let each_node = |row: &dyn Fn(usize) -> String| (0..nodes).map(row).collect::<Vec<String>>();
    let plain = each_link(&|a, b| format!("{a} {b}\n")).concat();
    let entry =
        |a: usize, b: usize| format!(",{}", u8::from(links.contains(&(a.min(b), a.max(b)))));
    let matrix_row = |a: usize| {
        format!(
            "\"{}\"{}\n",
            name(a),
            (0..nodes).rev().map(|b| entry(a, b)).collect::<String>()
        )
    };
    vec![
        (
            "source,target\n".to_owned()
                + &each_link(&|a, b| format!("\"{a}\",\"{b}\"\n")).concat(),
            true,
        ),
        (
            format!(
                "{{\"nodes\": [{}],\n\"edges\": [{}]}}",
                each_node(&|node| format!("{{\"id\": \"{}\"}}", name(node))).join(","),
                each_link(&|a, b| format!("{{\"source\": \"{a}\", \"target\": \"{b}\"}}"))
                    .join(",")
            ),
            true,
        ),
        (
            (0..nodes)
                .rev()
                .map(|node| format!(",\"{}\"", name(node)))
                .collect::<String>()
                + "\n"
                + &(0..nodes).rev().map(matrix_row).collect::<String>(),
            true,
        ),
        (each_link(&|a, b| format!("{a} {b} {{}}\n")).concat(), false),
        (format!("{nodes} {}\n{plain}", links.len()), false),
        (format!("{nodes}\n{plain}"), false),
        (
            format!(
                "*Vertices {nodes}\n{}*Edges\n{plain}",
                each_node(&|node| format!("{} \"x{node}\"\n", name(node))).concat()
            ),
            false,
        ),
        (
            each_node(&|node| format!("{} {}\n", name(node), neighbours(node, false))).concat(),
            false,
        ),
        (
            each_node(&|node| format!("{} {}\n", name(node), neighbours(node, true))).concat(),
            false,
        ),
        (
            each_node(&|node| format!("{}: {}\n", name(node), neighbours(node, true))).concat(),
            false,
        ),
        (plain, false),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_graph_is_read_rightly_or_refused(
        parents in prop::collection::vec(0..1000_usize, 3..10),
        more in prop::collection::vec((0..1000_usize, 0..1000_usize), 0..8),
        style in 0..NAMES.len(),
    ) {
        let nodes = parents.len() + 1;
        let tree = (1..).zip(parents).map(|(node, parent)| (parent % node, node));
        let more = more.into_iter().map(|(a, b)| (a % nodes, b % nodes)).filter(|(a, b)| a < b);
        let links: Links = tree.chain(more).collect();
        for (text, is_clear) in spellings(nodes, &links, NAMES[style]) {
            match read(&text) {
                Ok(file) => prop_assert_eq!((file.topology().nodes(), links_of(&file, NAMES[style])), (nodes, Vec::from_iter(links.clone())), "\n{}", text),
                Err(error) => prop_assert!(!is_clear && error.contains("net:"), "{error}\n{text}"),
            }
        }
    }
}

#[test]
fn ordinary_lists_are_read() {
    for text in [
        "Oslo,NO Bern,CH\nBern,CH Rome,IT\nBern,CH Graz,AT\n",
        "a b\nb c d\nc\nd\n",
        "a: b\nb: a, c, d\nc: [b]\nd: b\n",
        "4 4 3\n1 2\n2 3\n2 4\n",
        "{\"nodes\": [{\"name\": \"a\"}, {\"name\": \"b\"}, {\"name\": \"c\"}, {\"name\": \"d\"}],\
          \"links\": [{\"source\": 0, \"target\": 1}, {\"source\": 1, \"target\": 2}, {\"source\": 1, \"target\": 3}]}",
    ] {
        assert_eq!(
            read(text).unwrap().topology().links(),
            [(0, 1), (1, 2), (1, 3)],
            "{text}"
        );
    }
}

#[test]
fn node_link_json_has_labels_speeds_and_lines() {
    let text = "{\"directed\": false, \"nodes\": [\n{\"id\": 7, \"label\": \"Oslo\"},\n{\"id\": 3, \"label\": \"Bern\"}],\n\"links\": [\n{\"source\": 7, \"target\": 3, \"bandwidth\": 1.200}]}";
    let file = read(text).unwrap();
    assert_eq!(
        (labels(&file), file.baud(0)),
        (vec!["Oslo", "Bern"], Some(1.2))
    );
    assert!(
        read(text.replace("\"target\": 3", "\"target\": 4"))
            .unwrap_err()
            .contains("net:5")
    );
}

#[test]
fn graphml_keys_and_nested_graphs_keep_to_their_scope() {
    let file = read(
        "<graphml><key id='n' for='node' attr.name='speed'><default>5</default></key>
        <graph edgedefault='undirected'><node id='a'/><node id='b'><graph edgedefault='directed'>
        <node id='c'/><node id='d'/><edge source='c' target='d'/><edge source='d' target='c'/></graph></node>
        <edge source='a' target='b'/><edge source='b' target='a'/></graph></graphml>",
    )
    .unwrap();
    // The two directed edges are one link, and the two undirected ones are two.
    assert_eq!((file.topology().links().len(), file.baud(0)), (3, None));
}

#[test]
fn two_speeds_for_one_link_get_a_warning() {
    let file = read("source,target,baud\na,b,100\nb,a,200\n").unwrap();
    assert!(
        file.warnings()
            .iter()
            .any(|warning| warning.contains("speed")),
        "{:?}",
        file.warnings()
    );
}

#[test]
fn an_ambiguous_rate_is_refused_where_it_is_used() {
    let net = "source,target,baud\na,b,1.200\nb,c,2.400\n";
    let error = load(
        &packet_scenario("speeds_from_file = true", "'all-pairs'"),
        net,
        "",
    )
    .err()
    .unwrap();
    assert!(error.contains("net:2: the speed `1.200`"), "{error}");
    assert!(load(&packet_scenario("baud = 9600", "'all-pairs'"), net, "").is_ok());
}
