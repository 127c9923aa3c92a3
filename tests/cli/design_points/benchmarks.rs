//! The benchmark problems against their reference points and the peers' runs.

use serde_json::{Map, Value};

use super::{analyse, runs};
use crate::support::{Folder, number, repository};

fn references() -> Map<String, Value> {
    let path = repository().join("benchmarks/problems/references.json");
    serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap()
}

fn points(of: &Value) -> &[Value] {
    of["design_points"].as_array().unwrap()
}

fn is_at(point: &Value, reference: &Value) -> bool {
    let ours = point["u"].as_object().unwrap().values();
    let pairs = ours.zip(reference["u"].as_array().unwrap());
    let squares = pairs.map(|(a, b)| (a.as_f64().unwrap() - b.as_f64().unwrap()).powi(2));
    squares.sum::<f64>().sqrt() < 0.06
        && (number(point, "/beta") - number(reference, "/beta")).abs() < 1e-3
}

#[test]
fn form_finds_the_nearest_point_in_fewer_runs_than_openturns() {
    let references = references();
    let (mut nearest, mut log_ratios) = (0, Vec::new());
    for (name, reference) in &references {
        let result = analyse(&Folder::with_problem(name), "form", &[]).json();
        if result["converged"] == false {
            assert_eq!(reference["smooth"], false, "{name}");
            assert!(result["pf"].is_null(), "{name}");
            continue;
        }
        let found = points(reference)
            .iter()
            .find(|known| is_at(&points(&result)[0], known));
        let found = found.unwrap_or_else(|| panic!("{name}: {}", points(&result)[0]));
        if (number(found, "/beta") - number(reference, "/design_points/0/beta")).abs() < 1e-4 {
            nearest += 1;
            let peer = &reference["peers"]["openturns_form"];
            if peer["nearest"] == true {
                log_ratios.push((runs(&result) / number(peer, "/runs")).ln());
            }
        }
    }
    assert!(nearest * 100 >= 85 * references.len(), "{nearest}");
    let ratio = (log_ratios.iter().sum::<f64>() / log_ratios.len() as f64).exp();
    assert!(ratio <= 0.7, "{ratio}");
}

#[test]
fn all_finds_every_point_within_one_of_the_nearest() {
    let (mut complete, mut costs) = (0, Vec::new());
    for (name, reference) in &references() {
        if !(2..=8).contains(&points(reference).len()) {
            continue;
        }
        let result = analyse(&Folder::with_problem(name), "form", &["design_points=all"]).result();
        for point in points(&result) {
            assert!(
                points(reference).iter().any(|known| is_at(point, known)),
                "{name}: {point}"
            );
        }
        let limit = number(reference, "/design_points/0/beta") + 1.0001;
        let mut wanted = points(reference)
            .iter()
            .filter(|known| number(known, "/beta") <= limit);
        complete += usize::from(
            wanted.all(|known| points(&result).iter().any(|point| is_at(point, known))),
        );
        costs.push(runs(&result));
    }
    assert!(
        complete * 100 >= 85 * costs.len(),
        "{complete} of {}",
        costs.len()
    );
    costs.sort_by(f64::total_cmp);
    assert!(costs[costs.len() / 2] <= 200.0, "{costs:?}");
}
