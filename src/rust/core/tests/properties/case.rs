//! Seeded random problems. Most have small integers for data, so ties and dependent rows are
//! common.

use conlasso_core::{Constraint, Matrix, Problem};
use fastrand::Rng;

/// A matrix by rows.
pub type Table = Vec<Vec<f64>>;

#[derive(Clone, Debug, Default)]
pub struct Case {
    pub x: Table,
    pub y: Vec<f64>,
    pub weights: Vec<f64>,
    pub intercept: bool,
    pub a: Table,
    pub b: Vec<f64>,
    pub c: Table,
    pub d: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub penalty: Option<Table>,
    pub factor: Vec<f64>,
    /// The penalty's centre, or nothing.
    pub centre: Vec<f64>,
    pub ridge: f64,
    pub sparse: bool,
}

pub fn inner(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn unit_row(p: usize, j: usize) -> Vec<f64> {
    (0..p).map(|k| f64::from(k == j)).collect()
}

pub fn differences(p: usize, order: usize) -> Table {
    let once = |rows: Table| {
        rows.windows(2).map(|w| w[1].iter().zip(&w[0]).map(|(a, b)| a - b).collect()).collect()
    };
    (0..order).fold((0..p).map(|j| unit_row(p, j)).collect(), |rows, _| once(rows))
}

struct Draw {
    rng: Rng,
    integer: bool,
}

impl Draw {
    fn chance(&mut self, p: f64) -> bool {
        self.rng.f64() < p
    }

    fn number(&mut self, most: i32) -> f64 {
        let normal = |rng: &mut Rng| (0..4).map(|_| rng.f64() - 0.5).sum::<f64>() * 1.7;
        if self.integer {
            f64::from(self.rng.i32(-most..=most))
        } else {
            normal(&mut self.rng) * f64::from(most)
        }
    }

    fn table(&mut self, rows: usize, p: usize, most: i32) -> Table {
        (0..rows).map(|_| (0..p).map(|_| self.number(most)).collect()).collect()
    }

    fn design(&mut self, n: usize, p: usize) -> Table {
        let mut x = match self.rng.u8(..10) {
            0..=1 => return differences(p, 0),
            2 => return (0..n + p).map(|_| unit_row(p, self.rng.usize(..p))).collect(),
            3 => (0..n).map(|_| (0..p).map(|_| f64::from(self.chance(0.4))).collect()).collect(),
            4..=6 => self.table(n, p, 1),
            _ => self.table(n, p, 3),
        };
        for _ in 0..self.rng.usize(..3) {
            let (to, from, sign) = (self.rng.usize(..p), self.rng.usize(..p), self.rng.i8(-1..=1));
            x.iter_mut().for_each(|row| row[to] = f64::from(sign) * row[from]);
        }
        x
    }

    fn graph(&mut self, p: usize) -> Table {
        let edge = |rng: &mut Rng| {
            let (i, j) = (rng.usize(..p), rng.usize(..p));
            (0..p).map(|k| f64::from(k == i) - f64::from(k == j)).collect()
        };
        (0..self.rng.usize(1..=2 * p)).map(|_| edge(&mut self.rng)).collect()
    }

    fn penalty(&mut self, p: usize) -> Option<Table> {
        let rows = match self.rng.u8(..14) {
            0 => differences(p, 1),
            1 => [differences(p, 1), differences(p, 0)].concat(),
            2 => differences(p, self.rng.usize(2..=3)),
            3 => self.graph(p),
            4 => {
                let count = self.rng.usize(1..=p + 3);
                self.table(count, p, 1)
            }
            _ => Vec::new(),
        };
        (!rows.is_empty()).then_some(rows)
    }

    fn rows(&mut self, p: usize, most: usize) -> Table {
        let count = self.rng.usize(1..=most);
        let mut rows = match self.rng.u8(..9) {
            0 => vec![vec![1.0; p]],
            1 => (0..count)
                .map(|group| (0..p).map(|j| f64::from(j % count == group)).collect())
                .collect(),
            2 | 3 => self.table(count, p, 1),
            4 if most > 3 => differences(p, self.rng.usize(..=2))
                .iter()
                .map(|row| row.iter().map(|m| -m).collect())
                .collect(),
            5 if most > 3 => self.graph(p),
            _ => Vec::new(),
        };
        if rows.len() > 1 && self.chance(0.3) {
            rows.push(rows[0].iter().zip(&rows[1]).map(|(a, b)| a + b).collect());
        }
        rows
    }
}

impl Case {
    /// One seed in eight gives a problem wide enough for screening and first guesses to take part.
    /// Unless `feasible`, the constraints may conflict, and the data are whole numbers.
    pub fn draw(seed: u64, feasible: bool) -> Self {
        let mut rng = Rng::with_seed(seed);
        let (n, p) = if seed % 8 == 7 {
            (rng.usize(5..60), rng.usize(41..70))
        } else {
            (rng.usize(1..16), rng.usize(1..13))
        };
        let mut draw = Draw { integer: rng.f64() < 0.75 || !feasible, rng };
        let x = draw.design(n, p);
        Self::around(x, draw, feasible)
    }

    /// A feasible problem of about this size.
    pub fn sized(seed: u64, n: usize, p: usize) -> Self {
        let mut draw = Draw { integer: seed % 2 == 0, rng: Rng::with_seed(seed) };
        Self::around(draw.design(n, p), draw, true)
    }

    /// A noisy signal under the identity design, with differences as its penalty or constraints.
    pub fn signal(seed: u64, p: usize) -> Self {
        let mut draw = Draw { integer: seed % 2 == 0, rng: Rng::with_seed(seed) };
        let (rows, free) = (differences(p, draw.rng.usize(1..=2)), f64::INFINITY);
        let (c, penalty) = if draw.chance(0.5) { (rows, None) } else { (Vec::new(), Some(rows)) };
        let (a, missing) = (
            vec![vec![1.0; p]; usize::from(draw.chance(0.3))],
            if draw.chance(0.3) { 0.2 } else { 0.0 },
        );
        Self {
            x: differences(p, 0),
            y: (0..p)
                .map(|i| (5.0 * (6.0 * i as f64 / p as f64).sin()).round() + draw.number(2))
                .collect(),
            weights: (0..p).map(|_| f64::from(!draw.chance(missing))).collect(),
            intercept: draw.chance(0.2),
            b: vec![10.0; a.len()],
            d: vec![0.0; c.len()],
            lower: vec![if draw.chance(0.3) { -2.0 } else { -free }; p],
            upper: vec![free; p],
            factor: vec![1.0; penalty.as_ref().map_or(p, Vec::len)],
            sparse: true,
            a,
            c,
            penalty,
            ..Self::default()
        }
    }

    fn around(x: Table, mut draw: Draw, feasible: bool) -> Self {
        let p = x[0].len();
        let inside = if draw.chance(0.5) { vec![0.0; p] } else { draw.table(1, p, 1).remove(0) };
        let (a, c, penalty) = (draw.rows(p, 3), draw.rows(p, 8), draw.penalty(p));
        let slack =
            |draw: &mut Draw| if feasible { draw.number(1).max(0.0) } else { draw.number(1) };
        let bound = |sign: f64, draw: &mut Draw| {
            let share = [0.0, 0.0, 0.0, 0.3, 1.0][draw.rng.usize(..5)];
            let room = |draw: &mut Draw| {
                if draw.chance(share) { draw.number(1).max(0.0) } else { f64::INFINITY }
            };
            inside.iter().map(|at| at + sign * room(draw)).collect()
        };
        let mut factors = |count: usize, chance: f64| match draw.chance(chance) {
            true => (0..count).map(|_| [0.0, 0.5, 1.0, 1.0, 2.0][draw.rng.usize(..5)]).collect(),
            false => vec![1.0; count],
        };
        let (mut weights, factor): (Vec<f64>, _) =
            (factors(x.len(), 0.2), factors(penalty.as_ref().map_or(p, Vec::len), 0.3));
        weights[0] = 1.0;
        let case = Self {
            centre: Vec::new(),
            y: draw.table(1, x.len(), 4).remove(0),
            intercept: draw.chance(0.25),
            b: a.iter().map(|row| inner(row, &inside) + slack(&mut draw).min(0.0)).collect(),
            d: c.iter().map(|row| inner(row, &inside) + slack(&mut draw)).collect(),
            lower: bound(-1.0, &mut draw),
            upper: bound(1.0, &mut draw),
            ridge: if draw.chance(0.12) { [1e-4, 0.5][draw.rng.usize(..2)] } else { 0.0 },
            sparse: draw.chance(0.3),
            x,
            weights,
            a,
            c,
            penalty,
            factor,
        };
        if std::env::var_os("CONLASSO_SEED").is_some() {
            println!("{case:?}");
        }
        case
    }

    /// The same problem with each coefficient, each constraint and the response in other units, and
    /// the factors by which the coefficients and rho then grow.
    pub fn rescaled(&self, seed: u64) -> (Self, Vec<f64>, f64) {
        let mut rng = Rng::with_seed(!seed);
        let mut size = |digits: f64| 10_f64.powf(digits * (2.0 * rng.f64() - 1.0));
        let (mut case, response, common) = (self.clone(), size(6.0), size(6.0));
        let units: Vec<f64> = (0..self.width())
            .map(|_| common * if self.ridge > 0.0 { 1.0 } else { size(3.0) })
            .collect();
        let tables = [&mut case.x, &mut case.a, &mut case.c].into_iter().chain(&mut case.penalty);
        tables
            .flatten()
            .for_each(|row| row.iter_mut().zip(&units).for_each(|(m, unit)| *m *= unit));
        for (row, bound) in
            case.a.iter_mut().zip(&mut case.b).chain(case.c.iter_mut().zip(&mut case.d))
        {
            let factor = size(8.0);
            row.iter_mut().for_each(|m| *m *= factor);
            *bound *= factor * response;
        }
        let growth: Vec<f64> = units.iter().map(|unit| response / unit).collect();
        for bounds in [&mut case.lower, &mut case.upper] {
            bounds.iter_mut().zip(&growth).for_each(|(bound, growth)| *bound *= growth);
        }
        if case.penalty.is_none() {
            case.factor.iter_mut().zip(&units).for_each(|(w, unit)| *w *= unit);
        }
        case.y.iter_mut().for_each(|y| *y *= response);
        case.ridge *= common * common;
        (case, growth, response)
    }

    pub fn width(&self) -> usize {
        self.lower.len()
    }

    /// The same problem with a centre for its penalty, some of it zero.
    pub fn centred(self, seed: u64) -> Self {
        let mut draw = Draw { integer: seed % 2 == 0, rng: Rng::with_seed(!seed) };
        let centre = |_| if draw.chance(0.7) { draw.number(1) } else { 0.0 };
        Self { centre: self.factor.iter().map(centre).collect(), ..self }
    }

    pub fn centre_of(&self, k: usize) -> f64 {
        self.centre.get(k).copied().unwrap_or(0.0)
    }

    /// How far each penalised value is from its centre.
    pub fn penalised(&self, beta: &[f64]) -> Vec<f64> {
        let from_centre = |(k, row): (usize, &Vec<f64>)| inner(row, beta) - self.centre_of(k);
        self.penalty_rows().iter().enumerate().map(from_centre).collect()
    }

    pub fn penalty_rows(&self) -> Table {
        self.penalty.clone().unwrap_or_else(|| differences(self.width(), 0))
    }

    fn matrix(&self, table: &Table) -> Matrix<'static> {
        let (rows, p) = (table.len(), self.width());
        let all = (0..p).flat_map(|j| (0..rows).map(move |i| (i, j, table[i][j])));
        if !self.sparse {
            return Matrix::dense(rows, p, all.map(|entry| entry.2).collect::<Vec<_>>());
        }
        let kept: Vec<_> = all.filter(|entry| entry.2 != 0.0).collect();
        let starts: Vec<i32> =
            (0..=p).map(|j| kept.partition_point(|entry| entry.1 < j) as i32).collect();
        let (index, values): (Vec<i32>, Vec<f64>) =
            kept.iter().map(|entry| (entry.0 as i32, entry.2)).unzip();
        Matrix::sparse("table", (rows, p), starts, index, values).unwrap()
    }

    pub fn problem(&self) -> Problem<'_> {
        Problem {
            weights: self.weights.iter().any(|&w| w != 1.0).then_some(&self.weights[..]),
            intercept: self.intercept,
            equalities: Some(Constraint { matrix: self.matrix(&self.a), bound: &self.b }),
            inequalities: Some(Constraint { matrix: self.matrix(&self.c), bound: &self.d }),
            lower: Some(&self.lower),
            upper: Some(&self.upper),
            penalty: self.penalty.as_ref().map(|table| self.matrix(table)),
            penalty_factor: Some(&self.factor),
            penalty_centre: (!self.centre.is_empty()).then_some(&self.centre),
            ridge: self.ridge,
            ..Problem::new(self.matrix(&self.x), &self.y)
        }
    }
}
