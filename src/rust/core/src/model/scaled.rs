//! The Hessian on some coefficients, scaled to a unit diagonal, for the many products of an
//! iterative solve.

use super::Model;
use crate::tolerance::HALF_PRECISION;

/// Sparse columns of about the same length are interleaved this many at a time, which gives the
/// processor independent sums and few branches to mispredict.
const LANES: usize = 8;

pub struct ScaledHessian {
    pub among: Vec<usize>,
    pub scale: Vec<f64>,
    interleaved: Option<Interleaved>,
}

/// A copy of sparse columns, padded with zeros to the longest of each group.
#[derive(Default)]
struct Interleaved {
    /// For each group, the positions of its columns and the end of its entries.
    groups: Vec<([usize; LANES], usize)>,
    rows: Vec<[u32; LANES]>,
    values: Vec<[f64; LANES]>,
}

impl Interleaved {
    fn new(model: &Model, among: &[usize], scale: &[f64]) -> Self {
        let (design, mut copy) = (model.design, Self::default());
        let column = |at: usize| design.x.column(among[at] % design.x.columns());
        let mut order: Vec<(usize, usize)> =
            (0..among.len()).map(|at| (column(at).0.len(), at)).collect();
        order.sort_unstable();
        for group in order.chunks(LANES) {
            let (first, mut positions) = (copy.rows.len(), [among.len(); LANES]);
            copy.rows.resize(first + group[group.len() - 1].0, [0; LANES]);
            copy.values.resize(copy.rows.len(), [0.0; LANES]);
            for (lane, &(_, at)) in group.iter().enumerate() {
                let ((values, index), (j, block)) = (column(at), design.locate(among[at]));
                let slots = copy.rows[first..].iter_mut().zip(&mut copy.values[first..]);
                for ((row, value), (&i, x)) in
                    slots.zip(index.unwrap_or_default().iter().zip(values))
                {
                    (row[lane], value[lane]) =
                        (block.start as u32 + i as u32, x * design.gain[j] * scale[at]);
                }
                positions[lane] = at;
            }
            copy.groups.push((positions, copy.rows.len()));
        }
        copy
    }

    /// `X' M X v`, where `weigh` applies `M`. A length that is a power of two lets a mask stand in
    /// for the check of every index.
    fn curve(&self, v: &[f64], height: usize, weigh: impl Fn(&mut [f64])) -> Vec<f64> {
        let mask = height.next_power_of_two() - 1;
        let (mut image, mut curved) = (vec![0.0; mask + 1], vec![0.0; v.len() + 1]);
        let (image, mut first) = (&mut image[..=mask], 0);
        for &(positions, end) in &self.groups {
            let by = positions.map(|at| v.get(at).copied().unwrap_or(0.0));
            for (rows, values) in self.rows[first..end].iter().zip(&self.values[first..end]) {
                for lane in 0..LANES {
                    image[rows[lane] as usize & mask] += by[lane] * values[lane];
                }
            }
            first = end;
        }
        weigh(&mut image[..height]);
        first = 0;
        for &(positions, end) in &self.groups {
            let mut sums = [0.0; LANES];
            for (rows, values) in self.rows[first..end].iter().zip(&self.values[first..end]) {
                for lane in 0..LANES {
                    sums[lane] += image[rows[lane] as usize & mask] * values[lane];
                }
            }
            positions.iter().zip(sums).for_each(|(&at, sum)| curved[at] = sum);
            first = end;
        }
        curved.truncate(v.len());
        curved
    }
}

impl ScaledHessian {
    pub fn new(model: &Model, among: Vec<usize>) -> Self {
        let least = HALF_PRECISION * model.stiffness;
        let scale = |h: f64| if h > least { h } else { model.stiffness }.sqrt().recip();
        let scale: Vec<f64> = among.iter().map(|&k| scale(model.measured_diagonal(k))).collect();
        let interleaved =
            (!model.design.x.is_dense()).then(|| Interleaved::new(model, &among, &scale));
        Self { among, scale, interleaved }
    }

    pub fn empty() -> Self {
        Self { among: Vec::new(), scale: Vec::new(), interleaved: None }
    }

    /// `v` times the scale: a step in the solver's units, or a scaled force.
    pub fn rescale(&self, v: &[f64]) -> Vec<f64> {
        v.iter().zip(&self.scale).map(|(v, scale)| v * scale).collect()
    }

    /// The scaled entries of a force on all the coefficients.
    pub fn gather(&self, force: &[f64]) -> Vec<f64> {
        self.among.iter().zip(&self.scale).map(|(&k, scale)| force[k] * scale).collect()
    }

    pub fn apply(&self, model: &Model, v: &[f64]) -> Vec<f64> {
        let weigh = |image: &mut [f64]| model.metric.weigh(image);
        let mut curved = match &self.interleaved {
            Some(columns) => columns.curve(v, model.design.height(), weigh),
            None => {
                let (mut image, mut curved) =
                    (model.design.combine(&self.among, &self.rescale(v)), Vec::new());
                weigh(&mut image);
                model.correlate(&self.among, &image, |_, dot| curved.push(dot));
                self.rescale(&curved)
            }
        };
        let ridges =
            self.among.iter().zip(&self.scale).map(|(&k, scale)| model.ridge[k] * scale * scale);
        curved.iter_mut().zip(ridges.zip(v)).for_each(|(curved, (ridge, v))| *curved += ridge * v);
        curved
    }
}
