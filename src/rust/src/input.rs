//! Reads R's lists in place. R has checked their values; this checks every length, so that a
//! damaged object is an error and not a read out of bounds.

use conlasso_core::{
    Concavity, Constraint, Error, Family, Matrix, Method, Norms, PathEnd, PathStart, Problem,
    Quantiles, Subsets, Survival, Task,
};
use extendr_api::prelude::{Attributes, List, Rinternals, Robj};

use crate::guard::{integers, reals};

type Result<T> = std::result::Result<T, Error>;

pub fn malformed(argument: &'static str) -> Error {
    Error::Malformed {
        argument,
        message: "it does not have the type or size that the solver needs",
    }
}

/// A double vector.
pub fn numbers<'a>(value: &'a Robj, name: &'static str) -> Result<&'a [f64]> {
    reals(value)?.ok_or(malformed(name))
}

pub fn list(value: &Robj) -> Result<List> {
    List::try_from(value).map_err(|_| malformed("object"))
}

pub fn method(name: &str) -> Method {
    match name {
        "qp" => Method::Qp,
        "admm" => Method::Admm,
        _ => Method::Auto,
    }
}

/// An R value, with the slots that it has if it is a sparse matrix.
pub struct Operand {
    value: Robj,
    slots: Option<[Robj; 4]>,
}

impl Operand {
    pub fn new(value: Robj) -> Self {
        let slots = value
            .is_s4()
            .then(|| ["Dim", "p", "i", "x"].map(|name| value.get_attrib(name).unwrap_or_default()));
        Self { value, slots }
    }
}

/// A double matrix or a `dgCMatrix` of the given shape, or `None` for `NULL`.
pub fn matrix<'a>(
    operand: &'a Operand,
    name: &'static str,
    rows: Option<usize>,
    columns: Option<usize>,
) -> Result<Option<Matrix<'a>>> {
    if operand.value.is_null() {
        return Ok(None);
    }
    let dim = operand
        .slots
        .as_ref()
        .map_or_else(|| operand.value.get_attrib("dim"), |slots| Some(slots[0].clone()));
    let shape = match dim.as_ref().map(integers).transpose()?.flatten() {
        Some(&[n, p]) if n >= 0 && p > 0 => (n as usize, p as usize),
        _ => return Err(malformed(name)),
    };
    if shape != (rows.unwrap_or(shape.0), columns.unwrap_or(shape.1)) {
        return Err(malformed(name));
    }
    let Some([_, starts, index, values]) = &operand.slots else {
        let values = reals(&operand.value)?.filter(|values| values.len() == shape.0 * shape.1);
        return Ok(Some(Matrix::dense(shape.0, shape.1, values.ok_or(malformed(name))?)));
    };
    match (integers(starts)?, integers(index)?, reals(values)?) {
        (Some(starts), Some(index), Some(values)) => {
            Matrix::sparse(name, shape, starts, index, values).map(Some)
        }
        _ => Err(malformed(name)),
    }
}

/// The elements of a named list; a missing one is `NULL`.
pub struct Fields {
    elements: Vec<(&'static str, Operand)>,
    null: Operand,
}

impl Fields {
    pub fn new(list: &List) -> Self {
        let elements = list.iter().map(|(name, value)| (name, Operand::new(value))).collect();
        Self { elements, null: Operand::new(().into()) }
    }

    pub fn operand(&self, name: &str) -> &Operand {
        self.elements
            .iter()
            .find(|element| element.0 == name)
            .map_or(&self.null, |element| &element.1)
    }

    pub fn get(&self, name: &str) -> &Robj {
        &self.operand(name).value
    }

    pub fn optional_number(&self, name: &str) -> Option<f64> {
        self.get(name).as_real().or_else(|| self.get(name).as_integer().map(f64::from))
    }

    pub fn number(&self, name: &'static str) -> Result<f64> {
        self.optional_number(name).ok_or(malformed(name))
    }

    pub fn flag(&self, name: &'static str) -> Result<bool> {
        self.get(name).as_bool().ok_or(malformed(name))
    }

    fn optional_vector(&self, name: &'static str, length: usize) -> Result<Option<&[f64]>> {
        (!self.get(name).is_null()).then(|| self.vector(name, length)).transpose()
    }

    pub fn vector(&self, name: &'static str, length: usize) -> Result<&[f64]> {
        let has_nan = |values: &[f64]| values.iter().fold(false, |any, value| any | value.is_nan());
        let sound = |values: &&[f64]| values.len() == length && !has_nan(values);
        reals(self.get(name))?.filter(sound).ok_or(malformed(name))
    }

    fn constraint(
        &self,
        name: &'static str,
        bound: &'static str,
        p: usize,
    ) -> Result<Option<Constraint<'_>>> {
        let Some(matrix) =
            matrix(self.operand(name), name, None, Some(p))?.filter(|rows| rows.rows() > 0)
        else {
            return Ok(None);
        };
        Ok(Some(Constraint { bound: self.vector(bound, matrix.rows())?, matrix }))
    }

    fn norms(&self, p: usize) -> Result<Norms<'_>> {
        let limits = reals(self.get("norm_limit"))?.unwrap_or_default();
        let centres = reals(self.get("norm_center"))?.unwrap_or_default();
        let is_sound = centres.len() == p * limits.len();
        is_sound.then_some(Norms { centres, limits }).ok_or(malformed("norm_center"))
    }

    fn quantiles(&self) -> Result<Quantiles<'_>> {
        let levels = numbers(self.get("quantiles"), "quantiles")?;
        let is_sound = !levels.is_empty() && levels.iter().all(|&level| 0.0 < level && level < 1.0);
        let may_cross = self.flag("crossing")?;
        is_sound.then_some(Quantiles { levels, may_cross }).ok_or(malformed("quantiles"))
    }

    fn survival(&self, n: usize) -> Result<Survival<'_>> {
        let (start, stop) = (self.optional_vector("start_time", n)?, self.vector("y", n)?);
        if start.is_some_and(|start| start.iter().zip(stop).any(|(start, stop)| start >= stop)) {
            return Err(malformed("start_time"));
        }
        let (event, strata) = (self.vector("event", n)?, self.optional_vector("strata", n)?);
        Ok(Survival { event, start, strata, efron: self.get("ties").as_str() == Some("efron") })
    }

    fn concavity(&self, penalised: usize) -> Result<Option<Concavity<'_>>> {
        let onset = match self.get("penalty").as_str() {
            Some("mcp") => 0.0,
            Some("scad") => 1.0,
            _ => return Ok(None),
        };
        let (gamma, total_weight) = (self.number("concavity")?, self.number("total_weight")?);
        let row_scale = self.optional_vector("row_scale", penalised)?;
        let concavity = Concavity { gamma, onset, total_weight, row_scale };
        (gamma > onset).then_some(Some(concavity)).ok_or(malformed("concavity"))
    }

    pub fn task(&self) -> Result<Task<'_>> {
        if let Some(sizes) = integers(self.get("size"))? {
            let min_abs = reals(self.get("min_abs"))?.unwrap_or_default();
            let (max_nodes, effort) = (self.optional_number("max_nodes"), self.number("effort")?);
            return Ok(Task::Subsets(Subsets { sizes, min_abs, max_nodes, effort }));
        }
        let start = reals(self.get("start"))?;
        let Some(rho) = self.optional_number("end") else {
            let method = method(self.get("method").as_str().unwrap_or_default());
            return Ok(Task::Fit { rho: numbers(self.get("rho"), "rho")?, method, start });
        };
        let start =
            self.optional_number("from").zip(start).map(|(rho, beta)| PathStart { rho, beta });
        Ok(Task::Path {
            start,
            end: PathEnd { rho, relative: false, max_df: self.number("max_df")? },
        })
    }

    pub fn problem(&self) -> Result<Problem<'_>> {
        let (n, p) = (self.number("n")? as usize, self.number("p")? as usize);
        let classes = reals(self.get("y"))?.map_or(0, <[f64]>::len).checked_div(n).unwrap_or(0);
        let has_reference = self.get("has_reference").as_bool() == Some(true);
        let family = match self.get("family").as_str() {
            Some("multinomial") if classes > usize::from(!has_reference) => {
                Family::Multinomial { classes, has_reference }
            }
            _ if classes != 1 => return Err(malformed("y")),
            Some("gaussian") => Family::Gaussian,
            Some("binomial") => Family::Binomial,
            Some("poisson") => Family::Poisson,
            Some("cox") => Family::Cox(self.survival(n)?),
            Some("squared_hinge") => Family::SquaredHinge,
            Some("quantile") => Family::Quantile(self.quantiles()?),
            Some("glm") => Family::Custom,
            Some("huber") => Family::Huber { delta: self.number("huber_delta")? },
            _ => return Err(malformed("family")),
        };
        let x = matrix(self.operand("x"), "x", Some(n), Some(p))?;
        let penalty = matrix(self.operand("D"), "D", None, Some(p))?;
        let penalised = penalty.as_ref().map_or(p, Matrix::rows);
        Ok(Problem {
            x: x.or_else(|| (n == p).then(|| Matrix::identity(n))).ok_or(malformed("x"))?,
            y: self.vector("y", n * classes)?,
            family,
            weights: self.optional_vector("weights", n)?,
            offset: self.optional_vector("offset", n * classes)?,
            intercept: self.flag("intercept")?,
            equalities: self.constraint("A", "b", p)?,
            inequalities: self.constraint("C", "d", p)?,
            lower: self.optional_vector("lower", p)?,
            upper: self.optional_vector("upper", p)?,
            penalty_factor: self.optional_vector("penalty_factor", penalised)?,
            penalty_centre: self.optional_vector("penalty_center", penalised)?,
            penalty,
            concavity: self.concavity(penalised)?,
            ridge: self.number("ridge")?,
            origin: None,
            alpha: self.number("alpha")?,
            standardize: self.flag("standardize")?,
            scale: self.optional_vector("scale", p)?,
            norms: self.norms(p)?,
            linear: self.optional_vector("linear", p)?,
            constant: self.optional_number("constant").unwrap_or(0.0),
            ridged: p,
            slacks: 0,
        })
    }
}
