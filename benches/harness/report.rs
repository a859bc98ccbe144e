//! The results as Markdown tables, one for each folder.

use std::fmt::Write;

use crate::catalogue::Benchmark;
use crate::measure::{Missing, Outcome, Sample};
use crate::peers::Peer;

pub struct Row {
    pub benchmark: Benchmark,
    /// One for each peer.
    pub outcomes: [Outcome; 4],
}

impl Row {
    pub fn sample(&self, peer: usize) -> Option<Sample> {
        self.outcomes[peer].as_ref().ok().copied()
    }

    /// How many times faster effc is. Times below a millisecond count as one, which is as fine as they are measured.
    pub fn speed_up(&self, peer: usize) -> Option<f64> {
        Some(self.sample(peer)?.seconds.max(1e-3) / self.sample(0)?.seconds.max(1e-3))
    }
}

pub fn tables(rows: &[Row], peers: &[Peer]) -> String {
    let mut text = String::new();
    for folder in rows.chunk_by(|a, b| a.benchmark.folder == b.benchmark.folder) {
        table(&mut text, folder, peers).expect("writing to memory cannot fail");
    }
    for peer in peers {
        text.extend(
            peer.tool.as_ref().err().map(|reason| format!("{} is missing: {reason}.\n", peer.name)),
        );
    }
    for row in rows {
        for (outcome, peer) in row.outcomes.iter().zip(peers) {
            if let Err(Missing::Failed(reason) | Missing::Refused(reason)) = outcome {
                text += &format!("{} failed on {}: {reason}.\n", peer.name, row.benchmark.label());
            }
        }
    }
    text
}

fn table(text: &mut String, rows: &[Row], peers: &[Peer]) -> std::fmt::Result {
    let applies = |&peer: &usize| {
        rows.iter().any(|row| !matches!(row.outcomes[peer], Err(Missing::NotApplicable)))
    };
    let others: Vec<usize> = (1..peers.len()).filter(applies).collect();
    let mut headings =
        vec![rows[0].benchmark.folder.to_string(), "size".into(), "effc s".into(), "MB".into()];
    headings.extend(
        others
            .iter()
            .flat_map(|&peer| [format!("{} s", peers[peer].name), "MB".into(), "speed-up".into()]),
    );
    writeln!(text, "| {} |\n|---|{}", headings.join(" | "), "--:|".repeat(headings.len() - 1))?;
    for row in rows {
        let mut cells = vec![row.benchmark.name.clone(), row.benchmark.size.clone()];
        cells.extend(figures(&row.outcomes[0]));
        for &peer in &others {
            cells.extend(
                figures(&row.outcomes[peer]).into_iter().chain([ratio(row.speed_up(peer))]),
            );
        }
        writeln!(text, "| {} |", cells.join(" | "))?;
    }
    let (with, without): (Vec<&Row>, Vec<&Row>) =
        rows.iter().partition(|row| row.benchmark.is_named_for_effects());
    if with.is_empty() {
        summary(text, "", &without, &others)?;
    } else {
        summary(text, " without effects", &without, &others)?;
        summary(text, " with effects", &with, &others)?;
    }
    writeln!(text)
}

/// The mean speed-up over each of `peers`, and on how many programs effc is the slower.
fn summary(text: &mut String, kind: &str, rows: &[&Row], peers: &[usize]) -> std::fmt::Result {
    // A loop that is folded away would otherwise decide the mean.
    const CAP: f64 = 20.0;
    if rows.is_empty() {
        return Ok(());
    }
    let (mut means, mut counts) = (String::new(), String::new());
    for &peer in peers {
        let speed_ups: Vec<f64> =
            rows.iter().filter_map(|row| Some(row.speed_up(peer)?.min(CAP))).collect();
        let slower = speed_ups.iter().filter(|&&speed_up| speed_up < 1.0).count();
        write!(means, " | | {} |", ratio(geometric_mean(&speed_ups)))?;
        write!(counts, " | | {slower} of {} |", speed_ups.len())?;
    }
    writeln!(text, "| geometric mean{kind} | | | |{means}\n| slower{kind} | | | |{counts}")
}

fn figures(outcome: &Outcome) -> [String; 2] {
    match outcome {
        Ok(sample) => [format!("{:.3}", sample.seconds), format!("{:.0}", sample.megabytes)],
        Err(Missing::NotApplicable) => [String::new(), String::new()],
        Err(Missing::NoCompiler) => ["missing".into(), String::new()],
        Err(Missing::Refused(_)) => ["refused".into(), String::new()],
        Err(Missing::Failed(_)) => ["failed".into(), String::new()],
    }
}

pub fn geometric_mean(values: &[f64]) -> Option<f64> {
    let logarithms: f64 = values.iter().map(|value| value.ln()).sum();
    (!values.is_empty()).then(|| (logarithms / values.len() as f64).exp())
}

pub fn ratio(value: Option<f64>) -> String {
    value.map_or(String::new(), |value| format!("{value:.*}×", if value < 10.0 { 2 } else { 0 }))
}
