//! Responses for every loss, and the gradients of those losses written from their definitions.

use conlasso_core::{Control, Error, Family, Problem, RowLoss, Survival};
use fastrand::Rng;

use crate::case::Case;

/// The first five kinds are the plain forms of their families.
pub const KINDS: u64 = 11;

pub struct Response {
    kind: u64,
    pub y: Vec<f64>,
    event: Vec<f64>,
    start: Option<Vec<f64>>,
    strata: Option<Vec<f64>>,
}

/// Half the Gamma deviance under the inverse link, whose predictor must be positive.
fn gamma(y: f64, eta: f64) -> [f64; 3] {
    [y * eta - (y * eta).ln() - 1.0, y - 1.0 / eta, 1.0 / (eta * eta)]
}

impl Response {
    pub fn draw(case: &mut Case, seed: u64, kind: u64) -> Self {
        let (mut rng, n) = (Rng::with_seed(seed), case.y.len());
        let mut draw = |most: u8| (0..n).map(|_| f64::from(rng.u8(..=most))).collect::<Vec<f64>>();
        let (event, labels) = (draw(1), draw(2));
        let indicators = |classes: u8| {
            (0..classes)
                .flat_map(|class| labels.iter().map(move |&it| f64::from(it == f64::from(class))))
        };
        let y = match kind {
            0 | 5 => draw(1),
            1 => draw(5),
            2 | 10 => case.y.clone(),
            3 => indicators(3).collect(),
            6 => indicators(2).collect(),
            9 => draw(5).iter().map(|y| y + 0.5).collect(),
            _ => draw(6),
        };
        let start =
            (kind == 8).then(|| y.iter().zip(draw(5)).map(|(y, stay)| y - stay - 1.0).collect());
        let strata = (kind >= 7 && seed % 3 == 0).then(|| draw(1));
        case.intercept = (case.intercept && ![4, 7, 8].contains(&kind)) || kind == 9;
        Self { kind, y, event, start, strata }
    }

    pub fn family(&self) -> Family<'_> {
        let (start, strata) = (self.start.as_deref(), self.strata.as_deref());
        let efron = self.kind == 7 || (self.kind == 8 && self.y.len() % 2 == 0);
        match self.kind {
            0 => Family::Binomial,
            1 => Family::Poisson,
            2 => Family::Huber { delta: 0.7 },
            3 => Family::Multinomial { classes: 3, has_reference: false },
            5 => Family::SquaredHinge,
            6 => Family::Multinomial { classes: 2, has_reference: true },
            9 => Family::Custom,
            10 => Family::Gaussian,
            _ => Family::Cox(Survival { event: &self.event, start, strata, efron }),
        }
    }

    /// Runs `job` on the case's problem for this response, with a control that has its loss.
    pub fn pose<T>(
        &self,
        case: &Case,
        control: &Control,
        job: impl FnOnce(&Problem, &Control) -> T,
    ) -> T {
        let rows = |parts: &'static [usize]| {
            move |eta: &[f64]| -> Result<Vec<f64>, Error> {
                let of = |&part: &usize| {
                    self.y.iter().zip(eta).map(move |(&y, &eta)| gamma(y, eta)[part])
                };
                Ok(parts.iter().flat_map(of).collect())
            }
        };
        let (slope, curvature) = (rows(&[0, 1]), rows(&[2]));
        let start: Vec<f64> = self.y.iter().map(|y| 1.0 / y).collect();
        let loss = Some(RowLoss { slope: &slope, curvature: &curvature, start: &start, unit: 0.3 });
        job(
            &Problem { family: self.family(), y: &self.y, ..case.problem() },
            &Control { loss, ..*control },
        )
    }
}

/// The gradient in one class's predictions, given those of all the classes.
pub fn slopes(family: Family, y: &[f64], w: &[f64], eta: &[Vec<f64>], class: usize) -> Vec<f64> {
    let (n, own) = (w.len(), &eta[class]);
    let slope = |i: usize| match family {
        Family::Gaussian => own[i] - y[i],
        Family::Binomial => 1.0 / (1.0 + (-own[i]).exp()) - y[i],
        Family::Poisson => own[i].exp() - y[i],
        Family::Huber { delta } => (own[i] - y[i]).clamp(-delta, delta),
        Family::SquaredHinge if y[i] > 0.0 => (own[i] - 1.0).min(0.0),
        Family::SquaredHinge => (own[i] + 1.0).max(0.0),
        Family::Custom if own[i] <= 0.0 => f64::NAN,
        Family::Custom => gamma(y[i], own[i])[1],
        Family::Quantile(_) => unreachable!("this loss has corners, and an oracle of its own"),
        Family::Multinomial { has_reference, .. } => {
            let all = eta.iter().map(|eta| eta[i]).chain(has_reference.then_some(0.0));
            1.0 / all.map(|eta| (eta - own[i]).exp()).sum::<f64>() - y[class * n + i]
        }
        Family::Cox(data) => {
            let same = |a: usize, b: usize| data.strata.is_none_or(|strata| strata[a] == strata[b]);
            let is_at_risk = |j: usize, e: usize| {
                w[j] > 0.0
                    && same(j, e)
                    && y[j] >= y[e]
                    && data.start.is_none_or(|start| start[j] < y[e])
            };
            let expected = |e: usize| {
                let is_tied = |j: usize| is_at_risk(j, e) && y[j] == y[e] && data.event[j] > 0.0;
                let tied: Vec<usize> = (0..n).filter(|&j| is_tied(j)).collect();
                let rank = tied.iter().position(|&j| j == e).unwrap() as f64;
                let counted = |j: usize| {
                    if data.efron && is_tied(j) { 1.0 - rank / tied.len() as f64 } else { 1.0 }
                };
                let risks = (0..n)
                    .filter(|&j| is_at_risk(j, e))
                    .map(|j| counted(j) * w[j] * (own[j] - own[i]).exp());
                tied.iter().map(|&j| w[j]).sum::<f64>() / tied.len() as f64 * counted(i)
                    / risks.sum::<f64>()
            };
            let events = (0..n).filter(|&e| w[e] * data.event[e] > 0.0 && is_at_risk(i, e));
            events.map(expected).sum::<f64>() - data.event[i]
        }
    };
    (0..n).map(|i| if w[i] > 0.0 { w[i] * slope(i) } else { 0.0 }).collect()
}
