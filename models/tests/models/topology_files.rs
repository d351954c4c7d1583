//! Topologies and matrices in files: clean, awkward and wrong.

use std::fs;

use sojourn::Report;
use sojourn_models::scenario::{Source, TopologyFile};

use crate::support::assert_metrics;

const GML: &str = include_str!("../samples/net.gml");
const GRAPHML: &str = include_str!("../samples/net.graphml");

const EDGES: &str = "source,target,baud\nOslo,Bern,9600.5\nBern,Rome,56000\nRome,Graz,2400\n";
const MATRIX: &str =
    ",Oslo,Bern,Rome,Graz\nOslo,0,1,0,0\nBern,1,0,1,0\nRome,0,1,0,1\nGraz,0,0,1,0\n";
const CHAIN: [(usize, usize); 3] = [(0, 1), (1, 2), (2, 3)];

pub(crate) fn read(content: impl AsRef<[u8]>) -> Result<TopologyFile, String> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("net"), content).unwrap();
    TopologyFile::read(folder.path().join("net")).map_err(|error| error.to_string())
}

pub(crate) fn labels(file: &TopologyFile) -> Vec<&str> {
    (0..file.topology().nodes())
        .filter_map(|node| file.topology().label(node))
        .collect()
}

/// Loads `scenario`, with the files `net` and `demand.csv` beside it.
pub(crate) fn load(
    scenario: &str,
    net: &str,
    demand: &str,
) -> Result<sojourn_models::scenario::Scenario, String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, content) in [("s.toml", scenario), ("net", net), ("demand.csv", demand)] {
        fs::write(folder.path().join(name), content).unwrap();
    }
    Source::open(folder.path().join("s.toml"))
        .and_then(|source| source.load())
        .map_err(|error| error.to_string())
}

pub(crate) fn packet_scenario(network: &str, single: &str) -> String {
    format!(
        "model = 'packet'\n[run]\nduration = '100s'\n[network]\nfile = 'net'\n{network}\n[traffic]\ninterarrival = '2s'\nmessages = 40\nsingle = {single}\n"
    )
}

fn with_demand(demand: &str) -> Result<Report, String> {
    Ok(load(
        &packet_scenario("link_time = '1ms'", "'demand.csv'"),
        EDGES,
        demand,
    )?
    .run()
    .unwrap())
}

#[test]
fn gml_and_graphml_are_read_with_their_oddities() {
    for text in [GML, GRAPHML] {
        let file = read(text).unwrap();
        assert_eq!(file.topology().links(), [(0, 1), (1, 2), (2, 1)]);
        assert_eq!(labels(&file), ["Zürich", "A & B", "A & B"]);
        assert_eq!(
            [0, 1, 2].map(|link| file.baud(link)),
            [Some(8000.0), Some(16_000.0), None]
        );
        assert_eq!(file.topology().place(1).unwrap().longitude(), 90.0);
        assert_eq!(file.topology().place(2), None);
        assert!(file.warnings()[0].ends_with("to itself, which are left out: 1"));
    }
}

#[test]
fn marks_encodings_and_line_ends_change_nothing() {
    for text in [GML, GRAPHML, EDGES, MATRIX] {
        let wide = |order: fn(u16) -> [u8; 2]| {
            format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(order)
                .collect::<Vec<u8>>()
        };
        let variants = [
            format!("\u{feff}{text}").into_bytes(),
            wide(u16::to_le_bytes),
            wide(u16::to_be_bytes),
            text.replace('\n', "\r\n\r\n").into_bytes(),
            text.replace('\n', "\r").into_bytes(),
        ];
        let plain = read(text).unwrap();
        for variant in variants {
            assert_eq!(read(variant).unwrap().topology(), plain.topology());
        }
    }
    assert_eq!(
        read(GML.to_uppercase()).unwrap().topology().links().len(),
        3
    );
    assert_eq!(
        labels(&read(b"from,to\nK\xf6ln,Malm\xf6\n").unwrap()),
        ["Köln", "Malmö"]
    );
}

#[test]
fn a_code_page_is_the_declared_one_or_gets_a_warning() {
    let graph = |start: &str, label: &[u8]| {
        let parts = [
            start.as_bytes(),
            b"<graphml><graph><node id='",
            label,
            b"'/></graph></graphml>",
        ];
        read(parts.concat()).unwrap()
    };
    let declared = graph(
        "<?xml version='1.0' encoding='windows-1251'?>\n",
        b"\xca\xe8\xbf\xe2",
    );
    assert_eq!(
        (labels(&declared), declared.warnings()),
        (vec!["Київ"], &[][..])
    );
    // One letter in UTF-8, and one in Windows-1252.
    let mixed = graph(
        "Our network\n<?xml version='1.0'?>\n",
        b"K\xc3\xb6ln-Malm\xf6",
    );
    assert_eq!(labels(&mixed), ["Köln-Malmö"]);
    assert!(mixed.warnings()[0].contains("net:3: it is not UTF-8"));
}

#[test]
fn markup_may_be_one_long_line() {
    for text in [GRAPHML, &GML.replace("# Gaps in the ids, a label twice, an entity, and a parallel edge that is not declared.", "")] {
        let line = text.replacen('\n', &" ".repeat(2 << 20), 1).replace('\n', " ");
        assert_eq!(read(line).unwrap().topology(), read(text).unwrap().topology());
    }
}

#[test]
fn a_name_is_one_node_however_its_accents_and_spaces_are_stored() {
    let file =
        read("from,to\nZürich,New York\nZu\u{308}rich,Ｒｏｍｅ\nrome,new\u{a0} york\n").unwrap();
    assert_eq!(file.topology().links(), [(0, 1), (0, 2), (2, 1)]);
}

#[test]
fn what_may_be_a_slip_in_a_topology_gets_a_warning() {
    for (text, warning) in [
        (
            EDGES.replace("baud", "buad"),
            "`buad` is not used; did you mean `baud`?",
        ),
        (
            EDGES.replace("\nRome", "\nRome."),
            "`Rome` and `Rome.`, on line 4, are taken for two nodes",
        ),
        (
            GRAPHML.replace(">8000<", ">8,000<"),
            "not a plain number of bits per second: 1",
        ),
    ] {
        let warnings = read(text).unwrap().warnings().join("\n");
        assert!(warnings.contains(warning), "{warnings}");
    }
}

#[test]
fn edge_lists_are_read_as_people_write_them() {
    let lists = [
        EDGES,
        "Links of 2024;;\n;;\nBaud;FROM;To\n9600,5;Oslo;Bern\n\n56000;BERN;Rome\n2400; rome ;\"Graz\"\n",
        "```csv\nsource,target,baud\n-,-,-\nOslo,Bern,\"9,600.5\"\nBern,Rome,\"56,000\"\nRome,Graz\0,2400\nTotal,,68000.5\n```\n",
        "from,to,baud,note\nOslo,Bern,9600.5,\"two\n\nlines\"\nBern,Rome,56000,5\" cable\nRome,Graz,2400\n",
        "sep=;\nOslo;Bern;9.600,5\nBern;Rome;56 000\nRome;Graz;2400\n",
        "# a comment\nOslo\tBern\t9600.5\nBern\tRome\t56000\nRome\tGraz\t2400\n",
        "Our network\nOslo  Bern 9600.5 # old\nBern Rome 56000\nRome Graz 2400\n",
    ];
    for list in lists {
        let file = read(list).unwrap();
        assert_eq!(
            (file.topology().links(), file.baud(0)),
            (&CHAIN[..], Some(9600.5)),
            "{list}"
        );
        assert_eq!(labels(&file), ["Oslo", "Bern", "Rome", "Graz"]);
    }
}

#[test]
fn numbered_nodes_of_an_edge_list_keep_their_order() {
    assert_eq!(
        read("2 3 {'a': 1, 'b': 2}\n0 1 {}\n1 2 {'a': 1, 'b': 2}\n")
            .unwrap()
            .topology()
            .links(),
        [(2, 3), (0, 1), (1, 2)]
    );
    assert_eq!(
        labels(&read("a title\n10 2\n2 5\n").unwrap()),
        ["2", "5", "10"]
    );
}

#[test]
fn edges_both_ways_are_one_link_and_repeated_ones_are_parallel() {
    assert_eq!(
        read("0 1\n1 0\n1 2\n2 1\n").unwrap().topology().links(),
        [(0, 1), (1, 2)]
    );
    assert_eq!(
        read("0 1\n0 1\n1 2\n").unwrap().topology().links(),
        [(0, 1), (0, 1), (1, 2)]
    );
    let directed = read(GML.replace("graph [", "graph [ directed 1")).unwrap();
    assert_eq!(directed.topology().links(), [(0, 1), (1, 2)]);
}

#[test]
fn connectivity_matrices_are_read_with_or_without_labels() {
    let matrices = [
        MATRIX,
        "0 1 0 0\n1 0 1 0\n0 1 0 1\n0 0 1 0\n",
        "CONNECTIVITY MATRIX:\n0 1 0 0\n0 0 1 0\n0 0 0 1\n0 0 0 0\n",
        "A title;;;\n\n-;1,0;;\n1;-;1;\n;1;-;1\n;;1;-\n",
        ",0,1,2,3\n0,0,1,0,0\n1,1,0,1,0\n2,0,1,0,1\n3,0,0,1,0\n",
        "  1 2 3 4\n1 0 1 0 0\n2 1 0 1 0\n3 0 1 0 1\n4 0 0 1 0\n",
        "0,1,2,3\n0,1,0,0\n1,0,1,0\n0,1,0,1\n0,0,1,0\n",
        "a,b,c,d\n0,1,0,0\n1,0,1,0\n0,1,0,1\n0,0,1,0\n",
        ",a,b,c,d,Remarks\na,0,1,0,0,new\nb,1,0,1,0,\nc,0,1,0,1,old\nd,0,0,1,0,\n",
        "Node,To,,,\n,a,b,c,d\n,-,-,-,-\na,0,1,0,0\nb,1,0,1,0\nc,0,1,0,1\nd,0,0,1,0\n",
        "from/to,D,C,B,A\na,0,0,1,0\nb,0,1,0,1\nc,1,0,1,0\nd,0,1,0,0\n",
    ];
    for matrix in matrices {
        assert_eq!(read(matrix).unwrap().topology().links(), CHAIN, "{matrix}");
    }
    assert_eq!(
        read("0 2\n2 0\n").unwrap().topology().links(),
        [(0, 1), (0, 1)]
    );
}

#[test]
fn a_wrong_file_is_refused_with_its_line_and_cause() {
    let nodes: String = (0..5000).map(|id| format!("node [ id {id} ]\n")).collect();
    let cases = [
        (
            GML.replace("id 7", "id 4"),
            "net:7: the node on line 6 has the id `4` too",
        ),
        (
            GML.replace("target 4 Link", "target 5 Link"),
            "net:8: the edge's target is `5`, and no node",
        ),
        (
            GML.replace("90.0 ]", "90.0"),
            "net:6: the `[` of `node` is never closed",
        ),
        (
            GML.replace("source 7 target 7", "source 7 target"),
            "net:11: `target` has no value",
        ),
        (
            format!("graph [ {}", "a [ ".repeat(100_000)),
            "nested over the limit of 100",
        ),
        (
            format!("graph [\n{nodes}]"),
            "net:4098: the nodes are over the limit of 4096",
        ),
        (
            GRAPHML.replace("<node id=\"7\">", "<node>"),
            "net:11: the node has no id",
        ),
        (
            GRAPHML.replace("</graphml>", ""),
            "net:2: the element `graphml` is never closed",
        ),
        ("<a>".repeat(100_000), "nested over the limit of 100"),
        ("<html></html>".to_owned(), "has no `<graph>`"),
        (
            EDGES.replace("Bern,Rome", "Bern,"),
            "net:3: expected two nodes",
        ),
        (
            EDGES.replace("56000", "\"56,000\""),
            "net:3: cell 3 is `56,000`, whose comma may mark thousands or decimals",
        ),
        (EDGES.replace("56000", "n/a"), "net:3: cell 3 is `n/a`"),
        (
            "a;b;1,5\nb;c;1.200\n".to_owned(),
            "net:2: cell 3 is `1.200`, whose point may mark thousands",
        ),
        (
            MATRIX.replace("Rome,0,1", "Rome,1,1"),
            "net:4: node 2 has 1 links to node 0, but that has 0",
        ),
        (
            MATRIX.replace("Bern,1,0,1,0", "Bern,1,0,x,0"),
            "net:3: cell 4 is `x`",
        ),
        (
            MATRIX.replace("Bern,1,0,1,0", "Bern,1,0,1"),
            "net:3: the row has 3 numbers",
        ),
        (
            EDGES.replace("source", "sourse"),
            "net:1: the column `sourse` is not known; did you mean `source`?",
        ),
        (
            MATRIX.replace("\nRome", "\nRoma"),
            "net:4: no column is headed `Roma`, as this row is; did you mean `Rome`?",
        ),
        (
            EDGES.replace("Bern,Rome", "\"Bern,Rome"),
            "net:3: a quote in the row that starts `\"Bern,Rome,56000` is still open",
        ),
        ("PK\x03\x04".to_owned(), "save the sheet as CSV"),
        ("0 1\n".repeat(200_001), "over the limit of 200000 rows"),
        (
            "0,".repeat(4200),
            "net:1: the row is over the limit of 4200 cells",
        ),
        ("0 1\n".repeat(60_000), "over the limit of 50000"),
        ("\n\n".to_owned(), "it is empty"),
    ];
    for (text, expected) in cases {
        let error = read(text).unwrap_err();
        assert!(error.contains(expected), "{expected}: {error}");
    }
}

#[test]
fn a_files_speeds_and_coordinates_count_only_on_request() {
    let delay = |keys: &str| {
        let scenario = packet_scenario(
            &format!("baud = 1024\n{keys}"),
            "[[0, 1, 0], [0, 0, 0], [0, 0, 0]]",
        );
        load(&scenario, GML, "").map(|scenario| scenario.run().unwrap()["packets.delay.mean"])
    };
    assert_eq!(delay(""), Ok(1.0));
    assert_eq!(delay("speeds_from_file = true"), Ok(0.128));
    assert_eq!(
        delay("links = [{ between = ['zürich', 1], baud = 2048 }]"),
        Ok(0.5)
    );
    // A quarter of the equator is 10,007.6 km.
    let far = delay("delays_from_coordinates = true\npropagation = '1s'").unwrap();
    assert!((far - 1.050_038).abs() < 1e-6, "{far}");
    let error = delay("delays_from_coordinates = true").unwrap_err();
    assert!(
        error.contains("no coordinates for 2 of 3 links, such as that between 1 (A & B) and 2"),
        "{error}"
    );
}

#[test]
fn traffic_between_islands_is_refused_unless_the_largest_is_kept() {
    let net = "a b\nc d\nd e\n";
    let error = load(&packet_scenario("baud = 1e6", "'all-pairs'"), net, "").unwrap_err();
    assert!(
        error.contains("2 islands, of the nodes [2 (c), 3 (d), 4 (e)], [0 (a), 1 (b)]"),
        "{error}"
    );

    let largest = load(
        &packet_scenario("baud = 1e6\nislands = 'keep-largest'", "'all-pairs'"),
        net,
        "",
    )
    .unwrap();
    assert!(largest.warnings()[0].contains("3 of 5 nodes"));
    assert_metrics(
        &largest.run().unwrap(),
        &[("packets.delivered", 40.0), ("packets.hops.max", 2.0)],
    );

    let within = load(
        &packet_scenario("baud = 1e6", "'demand.csv'"),
        net,
        "from,to\na,b\ne,c\n",
    )
    .unwrap();
    assert_eq!(within.run().unwrap()["packets.delivered"], 40.0);
}

#[test]
fn an_hpc_network_can_come_from_a_file_and_uses_its_parallel_links() {
    let scenario = "model = 'hpc'\n[run]\nduration = '100s'\n[network]\nfile = 'net'\nbaud = 8000\n\
        [profiles.server]\ncpu_time = '1s'\n[profiles.client]\nrequest_interval = '1s'\nremote_profile = 'server'\n\
        [[processes]]\nnode = 0\nprofile = 'client'\ndestination = 2\n";
    let report = load(scenario, GML, "").unwrap().run().unwrap();
    let [all, first, second] =
        ["0-1", "1-2", "1-2#2"].map(|link| report[&format!("link.{link}.messages")]);
    assert!(all > 20.0 && (first - second).abs() <= 1.0 && (first + second - all).abs() <= 1.0);
    assert!(
        load(scenario, "0 1\n2 3\n", "")
            .unwrap_err()
            .contains("node 2 cannot be reached from node 0: the network has 2 islands")
    );
}

#[test]
fn a_traffic_matrix_means_the_same_however_it_is_written() {
    let inline = packet_scenario(
        "link_time = '1ms'",
        "[[0, 0, 0, 1.5], [0, 0, 0, 0], [0, 3, 0, 0], [0, 0, 0, 0]]",
    );
    let expected = load(&inline, EDGES, "").unwrap().run().unwrap();
    assert_eq!(
        expected["link.0-1.messages"] + expected["link.2-1.messages"],
        40.0
    );
    let files = [
        "0,0,0,1.5\n0,0,0,0\n0,3,0,0\n0,0,0,0\n",
        "\u{feff}Demand, 2024;;;\r\n;;;\r\n0;0;0;1,5\r\n0;0;0;0\r\n0;3,0;0;0\r\n0;0;0;0\r\n",
        ",1,2,3,4\n1,,,,1.5\n2,,,,\n3,,3,,\n4,,,,0\n",
        ",GRAZ,rome,Bern,Oslo\nGraz,0,0,0,0\nRome,0,0,3,0\nBern,0,0,0,0\nOslo,1.5,0,0,0\n",
        ",Oslo,Bern,Rome,Graz,Total\nOslo,,,,1.5,1.5\nBern,,,,,0\nRome,,3,,,3\nGraz,,,,,0\nTotal,0,3,0,1.5,4.5\n",
        "from;to;weight\nOslo;Graz;1.500\nRome;Bern;3.000,0\n",
        "From,To,Packets\nOslo,Graz,1.5\n2,1,1\nrome,bern,2\n",
    ];
    for file in files {
        assert_eq!(with_demand(file).as_ref(), Ok(&expected), "{file}");
    }
}

#[test]
fn a_wrong_traffic_matrix_is_refused() {
    let cases = [
        ("0,1\n1,0\n", "has 2 rows, and the network 4 hosts"),
        (
            "0,1,1,1\n1,0,-1,1\n1,1,0,1\n1,1,1,0\n",
            "demand.csv:2: cell 3 is `-1`",
        ),
        (
            ",Oslo,Bonn\nOslo,0,1\nBonn,1,0\n",
            "demand.csv:3: no host is left whose switch has the label `Bonn`",
        ),
        (
            "from,to\nOslo,Grza\n",
            "nor the label of just one; did you mean `Graz`?",
        ),
        (
            "from,destinatoin\nOslo,Graz\n",
            "demand.csv:1: the column `destinatoin` is not known; did you mean `destination`?",
        ),
        (
            "Oslo,Bern,\n0,1,Oslo\n1,0,Bern\n",
            "demand.csv:2: the row ends in `Oslo`, but labels go in the first column",
        ),
        ("from,to\nOslo,9\n", "demand.csv:2: `9` is not a host"),
    ];
    for (file, expected) in cases {
        let error = with_demand(file).unwrap_err();
        assert!(error.contains(expected), "{expected}: {error}");
    }
}
