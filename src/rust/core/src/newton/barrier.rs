//! A logarithmic barrier that keeps each row's predictor inside the interval on which the loss is
//! finite. Its curvature is the primal-dual one, so a step follows a sharp fall of its strength.

use crate::linalg::vector::max_abs;
use crate::loss::Loss;
use crate::model::metric::Root;
use crate::tolerance::REFINED;

/// An edge is looked for up to two to this power of the loss's units from its valid predictor.
const FARTHEST_EDGE: i32 = 8;

/// The search for an edge ends at a width of `EPSILON` squared, which an edge at zero needs.
const BISECTIONS: usize = 110;

/// A step leaves at least this share of a row's slack, and of its multiplier.
const LEAST_LEFT: f64 = 0.005;

/// The barrier pushes a row no further than this many units beyond the farthest one. A logarithm
/// alone falls for ever where the loss is flat.
const RANGE: f64 = 16.0;

/// A row is held by the barrier if that is this many times stiffer than a typical row's loss.
const HOLDING_STIFFNESS: f64 = 1e3;

/// An end of the valid predictors, which lie on the side that `inward` points to.
#[derive(Clone, Copy)]
pub struct Edge {
    at: f64,
    inward: f64,
}

impl Edge {
    /// The edges of a loss whose `height` rows all have the same valid interval.
    pub fn find_all(loss: &dyn Loss, height: usize) -> Vec<Self> {
        [1.0, -1.0].into_iter().filter_map(|inward| Self::find(loss, height, inward)).collect()
    }

    fn find(loss: &dyn Loss, height: usize, inward: f64) -> Option<Self> {
        let mut gradient = vec![0.0; height];
        let mut is_valid = |eta: f64| loss.evaluate(&vec![eta; height], &mut gradient).is_finite();
        let mut inside = loss.valid_predictor()?.first().copied().filter(|&eta| is_valid(eta))?;
        let farther = |power: i32| inside - inward * loss.unit() * 2.0_f64.powi(power);
        let mut outside = (0..=FARTHEST_EDGE).map(farther).find(|&eta| !is_valid(eta))?;
        for _ in 0..BISECTIONS {
            let middle = inside.midpoint(outside);
            if middle == inside || middle == outside {
                break;
            }
            *(if is_valid(middle) { &mut inside } else { &mut outside }) = middle;
        }
        Some(Self { at: outside, inward })
    }

    /// The edge with a margin, so that a predictor computed afresh from the coefficients is valid
    /// too. The present one stays inside.
    fn drawn_in(self, unit: f64, eta: &[f64], weights: &[f64]) -> Self {
        let counted = eta.iter().zip(weights).filter(|(_, weight)| **weight > 0.0);
        let margin = counted.map(|(&eta, _)| self.slack(eta) / 2.0).fold(REFINED * unit, f64::min);
        Self { at: self.at + self.inward * margin, ..self }
    }

    fn slack(&self, eta: f64) -> f64 {
        self.inward * (eta - self.at)
    }
}

/// One row against one edge. The multiplier is per unit of weight, and always positive.
struct Contact {
    row: usize,
    weight: f64,
    edge: Edge,
    multiplier: f64,
}

impl Contact {
    fn slack(&self, eta: &[f64]) -> f64 {
        self.edge.slack(eta[self.row])
    }

    fn stiffness(&self, eta: &[f64]) -> f64 {
        self.multiplier / self.slack(eta)
    }
}

/// The default has no contacts, and so changes nothing.
#[derive(Default)]
pub struct Barrier {
    contacts: Vec<Contact>,
    /// What each row's slack times its multiplier is led towards.
    strength: f64,
    /// The slack at which the barrier is least.
    range: f64,
}

impl Barrier {
    pub fn new(edges: &[Edge], strength: f64, unit: f64, eta: &[f64], weights: &[f64]) -> Self {
        let mut contacts = Vec::new();
        let edges: Vec<Edge> = edges.iter().map(|edge| edge.drawn_in(unit, eta, weights)).collect();
        for (row, &weight) in weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0) {
            let multiplier = |edge: Edge| strength / edge.slack(eta[row]);
            let contact =
                |&edge: &Edge| Contact { row, weight, edge, multiplier: multiplier(edge) };
            contacts.extend(edges.iter().map(contact));
        }
        let slacks: Vec<f64> = contacts.iter().map(|contact| contact.slack(eta)).collect();
        Self { contacts, strength, range: max_abs(&slacks) + RANGE * unit }
    }

    pub fn is_raised(&self) -> bool {
        !self.contacts.is_empty()
    }

    pub fn set_strength(&mut self, strength: f64) {
        self.strength = strength;
    }

    /// The barrier's value. Adds its gradient.
    pub fn evaluate(&self, eta: &[f64], gradient: &mut [f64]) -> f64 {
        let mut value = 0.0;
        for contact in &self.contacts {
            let (share, size) = (contact.slack(eta) / self.range, self.strength * contact.weight);
            gradient[contact.row] +=
                contact.edge.inward * size * (1.0 - share.recip()) / self.range;
            value += if share > 0.0 { size * (share - share.ln()) } else { f64::INFINITY };
        }
        value
    }

    /// Adds the barrier's curvature to the loss's.
    pub fn stiffen(&self, root: &mut Root, eta: &[f64]) {
        let Root::Diagonal(roots) = root else { return };
        for contact in &self.contacts {
            let own = (contact.weight * contact.stiffness(eta)).sqrt();
            roots[contact.row] = roots[contact.row].hypot(own);
        }
    }

    /// The share of a step that keeps clear of the edges.
    pub fn room(&self, from: &[f64], to: &[f64]) -> f64 {
        let share = |contact: &Contact| {
            let (slack, fall) = (contact.slack(from), contact.slack(from) - contact.slack(to));
            if fall > 0.0 { (1.0 - LEAST_LEFT) * slack / fall } else { 1.0 }
        };
        self.contacts.iter().map(share).fold(1.0, f64::min)
    }

    /// Takes Newton's step in the multipliers that goes with this one in the predictor.
    pub fn follow(&mut self, from: &[f64], to: &[f64]) {
        for contact in &mut self.contacts {
            let (slack, rise) = (contact.slack(from), contact.slack(to) - contact.slack(from));
            let wanted = (self.strength - contact.multiplier * rise) / slack;
            contact.multiplier = wanted.max(LEAST_LEFT * contact.multiplier);
        }
    }

    /// Whether it is the barrier, and not the loss, that keeps some row from an edge.
    pub fn holds_a_row(&self, loss: &dyn Loss, eta: &[f64]) -> bool {
        let mut own = vec![1.0; eta.len()];
        loss.curvature(eta, 1.0).apply(&mut own);
        self.contacts.iter().any(|contact| {
            let of_loss = own[contact.row].powi(2) / contact.weight;
            contact.stiffness(eta) > of_loss.max(HOLDING_STIFFNESS * loss.typical_curvature())
        })
    }
}
