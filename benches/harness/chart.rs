//! The speed-ups as bars on a logarithmic scale.

use crate::peers::Peer;
use crate::report::{Row, ratio};

const COLOURS: [&str; 4] = ["", "#d9772b", "#3b6fb6", "#777777"];
const WIDTH: f64 = 760.0;
/// Where a speed-up of one is drawn, and how far apart powers of ten are.
const ORIGIN: f64 = 250.0;
const DECADE: f64 = 130.0;
const BAR: f64 = 11.0;
const TOP: f64 = 56.0;

pub fn draw(rows: &[Row], peers: &[Peer]) -> String {
    let x_of = |speed_up: f64| ORIGIN + DECADE * speed_up.log10();
    let (mut marks, mut y) = (String::new(), TOP);
    for row in rows {
        let bars: Vec<(usize, f64)> =
            (1..peers.len()).filter_map(|peer| Some((peer, row.speed_up(peer)?))).collect();
        if bars.is_empty() {
            continue;
        }
        marks += &format!(
            r#"<text x="10" y="{}">{}</text>"#,
            y + BAR * (bars.len() as f64 + 0.8) / 2.0,
            row.benchmark.label()
        );
        for (peer, speed_up) in bars {
            let (left, right) = (x_of(speed_up.min(1.0)), x_of(speed_up.max(1.0)));
            marks += &format!(
                r#"<rect x="{left:.1}" y="{y}" width="{:.1}" height="{}" fill="{}"/>"#,
                right - left,
                BAR - 1.0,
                COLOURS[peer]
            );
            marks += &format!(
                "<text x=\"{:.1}\" y=\"{}\" font-size=\"10\">{}</text>\n",
                right + 4.0,
                y + BAR - 2.0,
                ratio(Some(speed_up))
            );
            y += BAR;
        }
        y += 6.0;
    }
    let line = |speed_up: f64| {
        let x = x_of(speed_up);
        format!(
            r##"<path d="M{x} {}V{y}" stroke="#ccc"/><text x="{x}" y="{}" text-anchor="middle">{speed_up}×</text>"##,
            TOP - 6.0,
            TOP - 10.0
        )
    };
    let key = |peer: usize| {
        format!(
            r#"<tspan fill="{}" font-weight="bold" dx="10">{}</tspan>"#,
            COLOURS[peer], peers[peer].name
        )
    };
    let (grid, legend): (String, String) =
        ([1.0, 10.0, 100.0, 1000.0].map(line).concat(), (1..peers.len()).map(key).collect());
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{}\" font-family=\"sans-serif\" font-size=\"12\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n\
         <text x=\"10\" y=\"20\" font-size=\"14\">How many times less CPU time effc takes than{legend}</text>\n{grid}\n{marks}</svg>\n",
        y + 6.0
    )
}
