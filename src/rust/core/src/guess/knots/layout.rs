//! Which rows make the coefficients a spline, and what else there is.

use crate::model::Model;
use crate::terms::{Band, Term, Terms};
use crate::tolerance::ZERO;

/// Pivots move the knots of a shorter band as fast.
const LEAST_BAND: usize = 100;

/// A band whose rows are zero but at the knots. Its `layers` are bands that differ only in their
/// terms, such as a penalty and a shape on the same differences.
pub struct Curve<'t> {
    pub layers: Vec<&'t Band>,
}

/// A term that is not a row of a curve. `factor` times its value has the `common` term, which it
/// shares with the member before if it `continues` a series.
pub struct Member {
    pub term: usize,
    pub factor: f64,
    pub common: Term,
    pub continues: bool,
}

pub struct Layout<'t> {
    pub curves: Vec<Curve<'t>>,
    /// The coefficients outside the curves, but for those that nothing depends on.
    pub outside: Vec<usize>,
    pub members: Vec<Member>,
}

impl Curve<'_> {
    pub fn band(&self) -> &Band {
        self.layers[0]
    }

    /// For each layer, its term at this `place` of the band, and that term's value for a unit jump.
    pub fn terms_at(&self, width: usize, place: usize) -> impl Iterator<Item = (usize, f64)> {
        self.layers.iter().map(move |band| (width + band.first_row + place, band.gains[place]))
    }

    /// The term of the jump there.
    pub fn jump_term(&self, terms: &Terms, place: usize) -> Term {
        Term::sum(self.terms_at(terms.width(), place).map(|(k, gain)| (&terms.list[k], gain)))
    }

    fn has_rows_of(&self, other: &Band) -> bool {
        let own = self.band();
        let is_near = |(a, b): (&f64, &f64)| (a - b).abs() <= ZERO * a.abs();
        (own.order, &own.coefficients) == (other.order, &other.coefficients)
            && own.positions.iter().zip(&other.positions).all(is_near)
    }
}

impl<'t> Layout<'t> {
    pub fn new(model: &Model, terms: &'t Terms) -> Self {
        let width = terms.width();
        let mut bands: Vec<&Band> =
            terms.bands().iter().filter(|band| band.gains.len() >= LEAST_BAND).collect();
        bands.sort_by_key(|band| std::cmp::Reverse(band.order));
        let (mut curves, mut is_in_curve) = (Vec::<Curve>::new(), vec![false; terms.len()]);
        let mut scale = terms.unit.clone();
        scale.resize(terms.len(), 0.0);
        for band in bands {
            let rows = width + band.first_row..width + band.first_row + band.gains.len();
            if let Some(curve) = curves.iter_mut().find(|curve| curve.has_rows_of(band)) {
                curve.layers.push(band);
            } else if band.coefficients.iter().all(|&j| !is_in_curve[j]) {
                band.coefficients.iter().for_each(|&j| is_in_curve[j] = true);
                curves.push(Curve { layers: vec![band] });
            } else {
                rows.zip(&band.gains).for_each(|(k, gain)| scale[k] = gain.recip());
                continue;
            }
            is_in_curve[rows].fill(true);
        }
        let matters = |j: usize| !model.is_idle(terms, j) || terms.list[j] != Term::FREE;
        let outside = (0..width).filter(|&j| !is_in_curve[j] && matters(j)).collect();
        let is_member = |&k: &usize| is_in_curve[k] == (k < width) && terms.list[k] != Term::FREE;
        let mut members: Vec<Member> = Vec::new();
        for k in (0..terms.len()).filter(is_member) {
            let next = Member::new(k, &terms.list[k], scale[k]);
            let follows = |last: &Member| {
                (last.term + 1, last.common) == (k, next.common) && scale[k - 1] != 0.0
            };
            let continues = k != width && scale[k] != 0.0 && members.last().is_some_and(follows);
            members.push(Member { continues, ..next });
        }
        Self { curves, outside, members }
    }

    /// How many coefficients the curves have.
    pub fn covered(&self) -> usize {
        self.curves.iter().map(|curve| curve.band().coefficients.len()).sum()
    }

    pub fn has_series(&self) -> bool {
        self.members.iter().any(|member| member.continues)
    }

    /// The terms that every restricted problem has, beside its knots.
    pub fn overhead(&self) -> usize {
        self.outside.len() + self.members.iter().filter(|member| !member.continues).count()
    }
}

impl Member {
    /// `scale` times the value is in the user's units; it is zero for a row that is in no band.
    fn new(term: usize, own: &Term, scale: f64) -> Self {
        let factor = match scale {
            0.0 => 1.0,
            _ if own.weight > 0.0 && own.bends_at_zero_alone() => own.weight.copysign(scale),
            _ => scale,
        };
        let ends = [own.lower * factor + 0.0, own.upper * factor + 0.0];
        let (lower, upper) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
        let common = Term { weight: own.weight / factor.abs(), lower, upper };
        Self { term, factor, common, continues: false }
    }
}
